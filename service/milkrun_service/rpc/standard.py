"""gRPC's standard services: health and reflection."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from functools import partial
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2

from milkrun_service.methods import SERVICE
from milkrun_service.rpc import statuses
from milkrun_service.rpc.security import Tokens
from milkrun_service.rpc.uploads import Uploads
from milkrun_service.workers import memory
from milkrun_service.workers.pool import Pool

LIVENESS = "liveness"
"""The health service name that is serving for as long as the event loop turns, even while starting or draining."""

_HEALTH_SERVICES = ("", SERVICE, LIVENESS)
_Health = health_pb2.HealthCheckResponse
_Context = grpc.aio.ServicerContext[Any, Any]
# The two versions of reflection differ only in name, and gRPC's Python package knows only the older.
_REFLECTION_SERVICES = ("grpc.reflection.v1.ServerReflection", reflection.SERVICE_NAME)
_HEALTH = "grpc.health.v1.Health"
_MOST_BYTES = 1024
_NO_REQUEST = b"\xff"
"""Not a valid message."""
_CHECK_PATIENCE = 0.4
"""Seconds to wait for a turn to read. Probes often allow one second in all."""
_STREAM_PATIENCE = 60.0


class Health(health_pb2_grpc.HealthServicer):
    """Reads the pool's state afresh for each answer, and lets any number of clients watch it.

    The base class answers UNIMPLEMENTED for any method that a later version of the protocol adds.
    """

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._changed = asyncio.Event()
        self._closed = False
        pool.on_health = self._wake

    def add_to(self, server: grpc.aio.Server, uploads: Uploads | None = None) -> None:
        """A port that takes large messages needs `uploads`, so that these count against its memory like any other."""
        if uploads is None:
            health_pb2_grpc.add_HealthServicer_to_server(self, server)
            return

        async def check(_requests: object, context: _Context) -> bytes:
            try:
                request = await _health_request(uploads, context, _CHECK_PATIENCE)
            except statuses.Refusal:
                # Being busy is no reason to fail a probe, and every name has the same answer while the server serves.
                request = health_pb2.HealthCheckRequest()
            return (await self.Check(request, context)).SerializeToString()

        async def list_all(_requests: object, context: _Context) -> bytes:
            return (await self.List(None, context)).SerializeToString()

        async def watch(_requests: object, context: _Context) -> None:
            try:
                request = await _health_request(uploads, context, _STREAM_PATIENCE)
            except statuses.Refusal as refusal:
                await context.abort(refusal.code, refusal.message, tuple(refusal.trailers))
            async for response in self.Watch(request, context):
                await context.write(response.SerializeToString())

        # Declared as streaming, so that gRPC leaves each request unread until asked.
        methods: dict[str, Any] = {
            "Check": grpc.stream_unary_rpc_method_handler(check),
            "Watch": grpc.stream_stream_rpc_method_handler(watch),
        }
        if hasattr(health_pb2, "HealthListResponse"):
            methods["List"] = grpc.stream_unary_rpc_method_handler(list_all)
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(_HEALTH, methods)])

    def close(self) -> None:
        """Ends the watches, which would otherwise hold up the server's exit."""
        self._closed = True
        self._wake()

    async def Check(self, request: health_pb2.HealthCheckRequest, context: _Context) -> _Health:
        response = self._response(request.service)
        if response.status == _Health.SERVICE_UNKNOWN:
            await context.abort(grpc.StatusCode.NOT_FOUND, "unknown service")
        return response

    async def List(self, request: object, context: _Context) -> Any:
        """Served with grpcio-health-checking 1.85 or later. Earlier ones have neither the method nor its messages."""
        response = vars(health_pb2)["HealthListResponse"]
        return response(statuses={service: self._response(service) for service in _HEALTH_SERVICES})

    async def Watch(self, request: health_pb2.HealthCheckRequest, context: _Context) -> AsyncIterator[_Health]:
        sent = None
        while True:
            changed, closed = self._changed, self._closed
            if (response := self._response(request.service)) != sent:
                yield (sent := response)
            if closed:
                return
            await changed.wait()

    def _response(self, service: str) -> _Health:
        if service not in _HEALTH_SERVICES:
            return _Health(status=_Health.SERVICE_UNKNOWN)
        return _Health(status=_Health.SERVING if service == LIVENESS or self._pool.serving else _Health.NOT_SERVING)

    def _wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()


async def _health_request(uploads: Uploads, context: _Context, patience: float) -> health_pb2.HealthCheckRequest:
    async def read_to_the_end() -> bytes:
        request = await _read(context)
        # A watch lasts, and so would anything that was sent after its request.
        return request if len(request) > _MOST_BYTES or await context.read() is grpc.aio.EOF else _NO_REQUEST

    return await _parse(health_pb2.HealthCheckRequest, await uploads.receive_small(read_to_the_end, patience), context)


async def _read(context: _Context) -> bytes:
    request = await context.read()
    if not isinstance(request, bytes):
        return _NO_REQUEST
    # An error's traceback would keep all of it alive.
    if len(request) > _MOST_BYTES:
        request = request[: _MOST_BYTES + 1]
        memory.trim()
    return request


async def _parse(message_type: Any, request: bytes, context: _Context) -> Any:
    with contextlib.suppress(DecodeError):
        if len(request) <= _MOST_BYTES:
            return message_type.FromString(request)
    complaint = f"the request must be one {message_type.__name__} of at most {_MOST_BYTES:,} bytes"
    await context.abort(grpc.StatusCode.INVALID_ARGUMENT, complaint)


def add_reflection(server: grpc.aio.Server, tokens: Tokens | None, uploads: Uploads) -> None:
    servicer: Any = reflection.aio.ReflectionServicer([SERVICE, _HEALTH, reflection.SERVICE_NAME])

    async def questions(context: _Context) -> AsyncIterator[Any]:
        while (request := await uploads.receive_small(partial(_read, context), _STREAM_PATIENCE)) != _NO_REQUEST:
            yield await _parse(reflection_pb2.ServerReflectionRequest, request, context)

    async def reflect(_requests: object, context: _Context) -> None:
        try:
            if tokens and not tokens.admit(context.invocation_metadata()):
                raise statuses.unauthenticated()
            async for response in servicer.ServerReflectionInfo(questions(context), context):
                await context.write(response.SerializeToString())
        except statuses.Refusal as refusal:
            await context.abort(refusal.code, refusal.message, tuple(refusal.trailers))

    handler: Any = grpc.stream_stream_rpc_method_handler(reflect)
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(name, {"ServerReflectionInfo": handler}) for name in _REFLECTION_SERVICES]
    )
