"""What the server's tests share. They call through bare stubs, since the client's retries would hide the answers."""

import contextlib
import os
import random
from pathlib import Path

import grpc
import psutil
import pytest
from google.rpc import error_details_pb2, status_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc

import milkrun
from benchmarks.replica import Replica, wait_for
from milkrun.v1 import service_pb2 as pb
from milkrun.v1.service_pb2_grpc import DispatchServiceStub

SERVING, NOT_SERVING = health_pb2.HealthCheckResponse.SERVING, health_pb2.HealthCheckResponse.NOT_SERVING
FOREVER = 600
"""A time limit that no test waits for, so that a call which ends was ended by what the test did."""
PATIENCE = 60
EARLY_DELIVERY = {"DELIVERY_MS": "600"}
"""For tests of a deadline of 3 s. A busy machine can hold an answer up for longer than the usual 100 ms."""
FAULTY_PATH = os.pathsep.join(filter(None, [str(Path(__file__).parent / "faulty"), os.environ.get("PYTHONPATH")]))

linux_only = pytest.mark.skipif(not psutil.LINUX, reason="needs Linux's process limits")


class Server(Replica):
    """A server whose workers can be made to misbehave; see faulty/sitecustomize.py."""

    def __init__(self, *flags, env=None):
        super().__init__(*flags, env={"PYTHONPATH": FAULTY_PATH, **(env or {})})
        self._channels = contextlib.ExitStack()

    def __enter__(self):
        super().__enter__()
        self.channel = self.connect()
        self.stub = DispatchServiceStub(self.channel)
        return self

    def __exit__(self, *_):
        self._channels.close()
        super().__exit__()

    def connect(self, address=None, credentials=None, options=()):
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1), *options]
        if credentials:
            return self._channels.enter_context(grpc.secure_channel(address or self.address, credentials, options))
        return self._channels.enter_context(grpc.insecure_channel(address or self.address, options))

    def probe(self, service=""):
        return health(self.connect(self.event("starting")["health_listen"]), service)

    def settle(self, workers=1):
        """Waits until that many workers are warm and none is busy."""
        wait_for(lambda: self.metric("milkrun_busy_workers") == 0 and self.metric("milkrun_workers") == workers)

    def occupy(self, metadata=None, **options):
        """Starts a long solve, and returns its stream and first valid plan."""
        stream = self.stub.SolveStream(long_request(**options), metadata=metadata)
        return stream, next(response for response in stream if response.status == pb.SOLVE_STATUS_FEASIBLE)


def day(size):
    rng = random.Random(size)
    customers = [
        milkrun.customer(
            f"stop-{i}",
            name=f"Secret School {i}",
            x=rng.uniform(0, 100),
            y=rng.uniform(0, 100),
            demand=rng.randint(5, 30),
            latest=rng.uniform(50, 300),
            kind="family",
        )
        for i in range(size)
    ]
    return milkrun.instance(
        [milkrun.depot("dairy", x=50, y=50)], customers, [milkrun.vehicle("van", count=size, capacity=200)]
    )


def request(size=4, time_limit=PATIENCE, **options):
    solve = pb.SolveRequest(instance=day(size), options=pb.SolveOptions(**options))
    solve.options.time_limit.FromMilliseconds(round(time_limit * 1000))
    return solve


def long_request(time_limit=FOREVER, size=120, **options):
    """Uses all the time it is given."""
    return request(size, time_limit, engine=pb.ENGINE_SEARCH, relative_gap=0, **options)


def served(response):
    return sum(len(route.stops) for route in response.solution.routes)


def health(channel, service=""):
    return (
        health_pb2_grpc.HealthStub(channel)
        .Check(health_pb2.HealthCheckRequest(service=service), timeout=PATIENCE)
        .status
    )


def failure(method, message, **arguments):
    with pytest.raises(grpc.RpcError) as raised:
        method(message, **{"timeout": PATIENCE, **arguments})
    return raised.value


def detail(error, message):
    """The message filled from the error's details, or None."""
    status = status_pb2.Status.FromString(dict(error.trailing_metadata()).get("grpc-status-details-bin", b""))
    return message if any(packed.Unpack(message) for packed in status.details) else None


def faults(error):
    assert error.code() == grpc.StatusCode.INVALID_ARGUMENT
    return {fault.field: fault.description for fault in detail(error, error_details_pb2.BadRequest()).field_violations}


def retry_delay(error):
    assert error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    info = detail(error, error_details_pb2.RetryInfo())
    return info and info.retry_delay.ToNanoseconds() / 1e9


def wait_until_gone(*processes):
    def gone(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert processes
    wait_for(lambda: all(map(gone, processes)))
