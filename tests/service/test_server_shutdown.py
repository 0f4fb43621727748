"""Draining, old connections, and the private server's ties to its parent."""

import os
import signal
import subprocess
import sys

import grpc
import psutil
import pytest
from faulty.sitecustomize import HANG
from grpc_health.v1 import health_pb2, health_pb2_grpc
from serving import (
    NOT_SERVING,
    PATIENCE,
    SERVING,
    Server,
    failure,
    long_request,
    request,
    served,
    wait_until_gone,
)

from benchmarks.replica import wait_for
from milkrun.v1 import service_pb2 as pb
from milkrun.v1.service_pb2_grpc import DispatchServiceStub
from milkrun_service.rpc.local import ServerCannotStart, local_server


def test_sigterm_lets_short_solves_finish_and_long_ones_hand_back_their_plans():
    with Server("--workers", 2, "--grace-period", 3) as server:
        workers = server.workers()
        watch = health_pb2_grpc.HealthStub(server.channel).Watch(health_pb2.HealthCheckRequest())
        assert next(watch).status == SERVING
        long, first = server.occupy(threads=1)
        short, _ = server.occupy(time_limit=2.5, threads=1)
        queued = server.stub.Solve.future(request())
        wait_for(lambda: server.metric("milkrun_queue_depth") == 1)

        server.process.terminate()
        assert next(watch).status == NOT_SERVING
        assert (server.probe(), server.probe("liveness")) == (NOT_SERVING, SERVING)
        assert queued.exception(PATIENCE).code() == grpc.StatusCode.UNAVAILABLE
        assert failure(server.stub.Solve, request()).code() == grpc.StatusCode.UNAVAILABLE

        assert list(short)[-1].stop_reason == pb.STOP_REASON_TIME_LIMIT
        last = list(long)[-1]
        assert last.done and last.stop_reason == pb.STOP_REASON_DRAINING
        assert served(last) == 120 and last.solution.cost.total <= first.solution.cost.total
        assert server.process.wait(PATIENCE) == 0
        wait_until_gone(*workers)


def test_ctrl_c_hands_back_even_a_hung_solvers_plan_without_waiting_for_the_grace_period():
    with Server("--workers", 1, "--grace-period", 600) as server:
        stream, _ = server.occupy(seed=HANG)
        server.process.send_signal(signal.SIGINT)
        last = list(stream)[-1]
        assert last.stop_reason == pb.STOP_REASON_DRAINING and served(last) == 120
        assert server.process.wait(PATIENCE) == 0


def test_a_starting_server_is_alive_but_not_ready_and_stops_cleanly():
    server = Server("--workers", 1)
    try:
        [worker] = wait_for(server.workers)
        wait_for(lambda: "milkrun_service.workers.main" in worker.cmdline())
        worker.suspend()
        assert (server.probe(), server.probe("liveness")) == (NOT_SERVING, SERVING)
        server.process.terminate()
        assert server.process.wait(PATIENCE) == 0
        wait_until_gone(worker)
    finally:
        server.__exit__()


def test_an_old_connection_closes_only_after_its_running_call():
    with Server("--workers", 1, "--max-connection-age", 1) as server:
        channel = server.connect()
        states = []
        channel.subscribe(states.append)
        response = DispatchServiceStub(channel).Solve(long_request(2.0, threads=1))
        assert response.stop_reason == pb.STOP_REASON_TIME_LIMIT
        wait_for(lambda: states[-1] == grpc.ChannelConnectivity.IDLE)
        channel.unsubscribe(states.append)


PARENT = """
import signal, sys, time
from milkrun_service.rpc.local import local_server
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
with local_server() as address:
    while True:
        try:
            print(address, flush=True)
            while True:  # A signal that comes just before a sleep does not end it.
                time.sleep(0.05)
        except KeyboardInterrupt:
            pass
"""


def test_a_private_server_ignores_ctrl_c_and_shared_settings_and_dies_with_its_parent():
    environment = {**os.environ, "MILKRUN_TOKEN_FILE": "/nowhere", "MILKRUN_LISTEN": "nonsense"}
    command = [sys.executable, "-c", PARENT]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True, env=environment
    ) as parent:
        try:
            address = parent.stdout.readline().strip()
            family = psutil.Process(parent.pid).children(recursive=True)
            os.killpg(parent.pid, signal.SIGINT)
            assert parent.stdout.readline().strip() == address
            with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
                assert DispatchServiceStub(channel).Solve(request()).status == pb.SOLVE_STATUS_OPTIMAL
        finally:
            parent.kill()
    assert len(family) == 2
    wait_until_gone(*family)


def test_a_private_server_that_cannot_start_gives_the_cause(monkeypatch):
    monkeypatch.setenv("MILKRUN_MAX_CUSTOMERS", "many")
    with pytest.raises(ServerCannotStart, match="MILKRUN_MAX_CUSTOMERS"), local_server():
        pass
