"""What callers cannot make a server hold: more uploads than it has memory for, or a worker once they have gone."""

import asyncio
import contextlib
import queue
import select
import socket
import threading
from pathlib import Path

import grpc
import pytest
from grpc_health.v1 import health_pb2
from serving import PATIENCE, SERVING, Server, health, linux_only, long_request, request

from milkrun.v1.service_pb2_grpc import DispatchServiceStub
from milkrun_service.rpc import uploads
from milkrun_service.rpc.statuses import Refusal
from milkrun_service.workers.capacity import UPLOADS_AT_ONCE


def test_slow_uploads_never_outnumber_what_memory_is_kept_for(monkeypatch):
    monkeypatch.setattr(uploads, "_TURN_SECONDS", 0.001)
    monkeypatch.setattr(uploads, "_CLOSING_SECONDS", 0.01)
    reading, counts = set(), []

    async def burst():
        door, last_began = uploads.Uploads(), asyncio.Event()

        async def read():
            reading.add(asyncio.current_task())
            counts.append(len(reading))
            if len(counts) == 10:
                last_began.set()
            try:
                await last_began.wait()
            finally:
                reading.remove(asyncio.current_task())
            return b"request"

        return await asyncio.gather(*(door.receive(read) for _ in range(10)), return_exceptions=True)

    first, *displaced, last = asyncio.run(burst())
    assert max(counts) == UPLOADS_AT_ONCE
    assert first == last == b"request" and all(isinstance(each, Refusal) for each in displaced)


@contextlib.contextmanager
def cable(address):
    """Relays one connection. Once its event is set, it drops everything and closes nothing, as a pulled cable does."""
    pulled = threading.Event()

    def relay():
        host, port = address.split(":")
        ends = [sockets.enter_context(end) for end in (listener.accept()[0], socket.create_connection((host, port)))]
        while not pulled.is_set():
            for end in select.select(ends, [], [], 0.01)[0]:
                ends[end is ends[0]].sendall(end.recv(1 << 16))

    with contextlib.ExitStack() as sockets:
        listener = sockets.enter_context(socket.create_server(("127.0.0.1", 0)))
        threading.Thread(target=relay, daemon=True).start()
        try:
            yield f"127.0.0.1:{listener.getsockname()[1]}", pulled
        finally:
            pulled.set()


def test_a_caller_that_vanishes_is_given_up_after_the_ping_timeout():
    with Server("--workers", 1, env={"PING_MS": "1000"}) as server, cable(server.address) as (address, pulled):
        stream = DispatchServiceStub(server.connect(address)).SolveStream(long_request())
        next(stream)
        pulled.set()
        # Half of the minute that gRPC would wait by itself.
        assert server.event("call", seconds=30)["code"] == "CANCELLED"
        server.settle()


def test_a_server_without_room_for_a_burst_says_so():
    with Server("--workers", 1, "--worker-memory-mib", 1 << 30) as server:
        assert "--max-request-mib" in server.event("memory_overcommitted")["detail"]


STANDARD = [
    "/grpc.health.v1.Health/Check",
    "/grpc.health.v1.Health/Watch",
    "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
]


@pytest.fixture(scope="module")
def without_queue():
    with Server("--workers", 1, "--queue", 0, "--max-request-mib", 32) as server:
        yield server


@contextlib.contextmanager
def stalled(server, *methods):
    never = queue.SimpleQueue()
    calls = [server.channel.stream_stream(method)(iter(never.get, None)) for method in methods]
    assert health(server.channel) == SERVING  # On the same connection, so the server has seen the calls.
    yield
    for call in calls:
        call.cancel()
        never.put(None)


@linux_only
@pytest.mark.parametrize("method", STANDARD)
def test_health_and_reflection_keep_to_the_memory_bound(without_queue, method):
    server, huge = without_queue, health_pb2.HealthCheckRequest(service="x" * (31 << 20)).SerializeToString()
    calls = [server.connect().unary_unary(method).future(huge, timeout=PATIENCE) for _ in range(16)]
    # A check that gets no turn to be read is answered unread.
    assert {call.code().name for call in calls} <= {"INVALID_ARGUMENT", "RESOURCE_EXHAUSTED", "OK"}
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    assert 1024 * int(status.split("VmHWM:")[1].split()[0]) < server.event("starting")["server_memory"]


@pytest.mark.parametrize(
    "methods", [["/milkrun.v1.DispatchService/Solve"] * count for count in (1, 2)] + [STANDARD * 2]
)
def test_stalled_uploads_keep_no_call_from_an_idle_worker(without_queue, methods):
    without_queue.settle()
    with stalled(without_queue, *methods):
        assert without_queue.stub.Solve(request(), timeout=PATIENCE).done


def test_with_no_queue_a_request_that_arrives_second_is_refused(without_queue):
    without_queue.settle()
    later = queue.SimpleQueue()
    call = without_queue.channel.stream_unary("/milkrun.v1.DispatchService/Solve").future(iter(later.get, None))
    stream, _ = without_queue.occupy()
    later.put(request().SerializeToString())
    assert call.exception(PATIENCE).code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    later.put(None)
    stream.cancel()
