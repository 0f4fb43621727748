"""Workers that die, hang, fail or run out of memory."""

from pathlib import Path

import grpc
import pytest
from faulty.sitecustomize import CRASH, CRASH_AT_ONCE, FALSE_PROOFS, HANG, HOG_AT_ONCE
from serving import (
    EARLY_DELIVERY,
    FAULTY_PATH,
    NOT_SERVING,
    PATIENCE,
    SERVING,
    Server,
    failure,
    linux_only,
    long_request,
    request,
    retry_delay,
    served,
    wait_until_gone,
)

from benchmarks.replica import FalseProof, wait_for
from milkrun.v1 import service_pb2 as pb
from milkrun_service.cli import main


@pytest.fixture(scope="module")
def broken(tmp_path_factory):
    """While this file exists, no worker can start."""
    return tmp_path_factory.mktemp("workers") / "broken"


@pytest.fixture(scope="module")
def running(broken):
    environment = {"BROKEN_WHILE_EXISTS": str(broken)} | EARLY_DELIVERY
    with Server("--workers", 1, "--worker-memory-mib", 768, env=environment) as server:
        yield server


@pytest.fixture
def service(running):
    running.settle()
    return running


def test_a_killed_worker_loses_no_plan_and_the_pool_heals(service, broken):
    [worker] = service.workers()
    stream, first = service.occupy()
    broken.touch()
    worker.kill()
    last = list(stream)[-1]
    assert last.done and last.stop_reason == pb.STOP_REASON_WORKER_LOST
    assert served(last) == 120 and last.solution.cost.total <= first.solution.cost.total

    service.event("worker_cannot_start")
    assert (service.probe(), service.probe("liveness")) == (NOT_SERVING, SERVING)
    broken.unlink()
    assert service.stub.Solve(request()).status == pb.SOLVE_STATUS_OPTIMAL
    assert service.probe() == SERVING
    assert service.metric('milkrun_worker_restarts_total{cause="died"}') == 1
    assert service.metric('milkrun_fallbacks_total{cause="worker_lost"}') == 1


def test_a_solver_that_ignores_its_time_limit_is_cut_off_and_killed(service):
    [worker] = service.workers()
    response = service.stub.Solve(long_request(1.0, seed=HANG), timeout=PATIENCE)
    assert response.done and response.stop_reason == pb.STOP_REASON_TIME_LIMIT and served(response) == 120
    assert service.event("worker_lost", pid=worker.pid)["cause"] == "unresponsive"


def test_a_solver_that_ignores_cancellation_is_killed(service):
    [worker] = service.workers()
    stream, _ = service.occupy(seed=HANG)
    stream.cancel()
    assert service.event("worker_lost", pid=worker.pid)["cause"] == "unresponsive"


def test_a_frozen_worker_cannot_hold_a_call_past_its_deadline(service):
    [worker] = service.workers()
    worker.suspend()
    response = service.stub.Solve(request(), timeout=3)
    assert (response.status, response.stop_reason) == (pb.SOLVE_STATUS_UNKNOWN, pb.STOP_REASON_DEADLINE)
    wait_until_gone(worker)


def test_an_error_after_a_plan_still_delivers_it(service):
    response = service.stub.Solve(long_request(seed=CRASH))
    assert response.stop_reason == pb.STOP_REASON_WORKER_LOST and served(response) == 120
    assert service.event("call", error="KeyError")["level"] == "error"
    assert "stop-0" not in "".join(service.lines)


def test_an_error_before_any_plan_is_internal(service):
    error = failure(service.stub.Solve, long_request(seed=CRASH_AT_ONCE))
    assert error.code() == grpc.StatusCode.INTERNAL and "KeyError" in error.details()


@linux_only
def test_an_allocation_past_the_memory_limit_is_refused(service):
    error = failure(service.stub.Solve, long_request(seed=HOG_AT_ONCE))
    assert retry_delay(error) is None and "768 MiB" in error.details()
    wait_for(lambda: service.metric('milkrun_worker_restarts_total{cause="memory"}') == 1)


def test_a_small_request_that_parses_into_a_gigabyte_never_reaches_a_worker(service):
    [worker] = service.workers()

    def field(tag, content):
        size = bytes(len(content) >> shift & 0x7F | 0x80 for shift in (0, 7, 14, 21)) + b"\0"
        return bytes([tag << 3 | 2]) + size + content

    empty_customer_ids = field(3, b"\x12\x00" * 30_000_000)
    solve = service.channel.unary_unary("/milkrun.v1.DispatchService/Solve")
    error = failure(solve, request().SerializeToString() + empty_customer_ids)
    assert retry_delay(error) is None and "768 MiB" in error.details()
    assert service.workers() == [worker]


@linux_only
def test_not_even_a_hung_worker_outlives_a_killed_server():
    with Server("--workers", 1) as server:
        workers = server.workers()
        stream, _ = server.occupy(seed=HANG)
        # A worker that can run notices the closed socket by itself.
        workers[0].suspend()
        server.kill()
        wait_until_gone(*workers)
        assert stream.exception(PATIENCE).code() == grpc.StatusCode.UNAVAILABLE


def test_each_withdrawn_proof_is_counted_and_logged_once_and_fails_the_tests():
    def counts():
        labels = ['engine="MILP",kind="bound"', 'engine="CP_SAT",kind="infeasibility"', 'engine="SEARCH",kind="bound"']
        return [server.metric(f"milkrun_proofs_withdrawn_total{{{each}}}") for each in labels]

    with pytest.raises(FalseProof), Server("--workers", 1) as server:
        before = counts()
        response = server.stub.Solve(long_request(seed=FALSE_PROOFS))
        after = counts()
    assert (before, after, served(response)) == ([0, 0, 0], [1, 1, 0], 120)
    logged = [(event["level"], event["detail"]) for event in server.events("proof_withdrawn")]
    assert logged == [("error", "12 > 10"), ("error", "10")]


def test_a_private_servers_withdrawn_proof_reaches_the_terminal_and_the_tests(monkeypatch, withdrawals, capsys):
    monkeypatch.setenv("PYTHONPATH", FAULTY_PATH)
    day = Path(__file__).parents[2] / "examples/izmir.json"
    assert main(["solve", str(day), "--engine", "search", "--seed", str(FALSE_PROOFS)]) == 0
    assert "MILP's bound was false, and has been withdrawn (12 > 10)" in capsys.readouterr().err
    with pytest.raises(AssertionError, match="withdrew a proof"):
        withdrawals.check()


def test_a_server_whose_workers_cannot_start_says_so(tmp_path):
    server = Server("--workers", 1, env={"BROKEN_WHILE_EXISTS": str(tmp_path)})
    assert server.process.wait(PATIENCE) == 3
    wait_for(lambda: "a worker could not start" in "".join(server.lines))
