"""The HTTP routes: admits each call, hands it to the pool, and relays the answers."""

import asyncio
import contextlib
import traceback
from typing import NamedTuple

from aiohttp import web
from grpc import StatusCode

from milkrun_service.logs import log
from milkrun_service.methods import METHODS, Method
from milkrun_service.rpc import answers, statuses
from milkrun_service.rpc.admission import Admission
from milkrun_service.rpc.http import openapi
from milkrun_service.rpc.http.body import Body
from milkrun_service.rpc.http.compression import Encoder, compress
from milkrun_service.rpc.http.cors import Cors
from milkrun_service.rpc.http.errors import error_body, error_response
from milkrun_service.rpc.http.liveness import patient_with_pauses
from milkrun_service.rpc.observer import Call, Observer
from milkrun_service.rpc.security import Tokens
from milkrun_service.settings import Settings
from milkrun_service.workers.frames import Format, Kind
from milkrun_service.workers.pool import Pool
from milkrun_service.workers.task import Ending, Task


class _Route(NamedTuple):
    method: Method
    """The gRPC method that it counts as."""
    format: Format


_ROUTES = {
    **{openapi.path_of(method): _Route(method, Format.JSON) for method in METHODS.values()},
    **dict.fromkeys(("/", "/optimization", "/vroom/v0"), _Route(METHODS["Solve"], Format.VROOM)),
}
_STREAM_HEADERS = {
    "Content-Type": "text/event-stream; charset=utf-8",
    "Cache-Control": "no-store",
    "X-Accel-Buffering": "no",
}
_HEARTBEAT_SECONDS = 5
"""A proxy or a client would close a stream that stays silent for long."""


class Routes:
    def __init__(
        self, settings: Settings, admission: Admission, pool: Pool, tokens: Tokens | None, observer: Observer
    ) -> None:
        self._most_mib = settings.max_request_mib
        self._cors = Cors(settings.http_allow_origin or frozenset())
        self._admission = admission
        self._pool = pool
        self._tokens = tokens
        self._observer = observer

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        response = self._cors.preflight() if self._cors.is_preflight(request) else await self._route(request)
        if not response.prepared:
            response.headers.extend(self._cors.headers(request))
            await compress(request, response)
        return response

    async def _route(self, request: web.BaseRequest) -> web.StreamResponse:
        path = request.path.rstrip("/") or "/"
        if path in ("/health", openapi.PATH) and request.method not in ("GET", "HEAD"):
            return _wrong_method("GET, HEAD", Format.VROOM if path == "/health" else Format.JSON)
        if path == "/health":
            return web.Response(status=200 if self._pool.serving else 503)
        if path == openapi.PATH:
            return self._describe(request)
        if (route := _ROUTES.get(path)) is None:
            missing = f"there is no such path; POST to one of {', '.join(_ROUTES)}"
            return error_response(statuses.Refusal(StatusCode.NOT_FOUND, missing), Format.JSON)
        if request.method != "POST":
            return _wrong_method("POST", route.format)
        return await self._observe(request, path, route)

    async def _observe(self, request: web.BaseRequest, path: str, route: _Route) -> web.StreamResponse:
        headers = _headers(request)
        call = self._observer.begin(route.method.name, headers, path)
        try:
            if self._tokens and not self._tokens.admit(headers, bare=True):
                raise statuses.unauthenticated()
            response = await self._answer(request, route, call)
        except (asyncio.CancelledError, ConnectionError):
            call.code = StatusCode.CANCELLED
            raise
        except Exception as error:
            refusal = _as_refusal(error)
            call.code, response = refusal.code, error_response(refusal, route.format)
        finally:
            if call.task:
                self._pool.end(call.task, Ending.ABANDONED)
            # Once the answer is on its way.
            asyncio.get_running_loop().call_soon(self._observer.finish, call)
        if not response.prepared:
            response.headers["X-Request-Id"] = call.request_id
        return response

    async def _answer(self, request: web.BaseRequest, route: _Route, call: Call) -> web.StreamResponse:
        task = await self._admit(request, route, call)
        if route.method.streams:
            # A short wait lets a bad request still get its HTTP status.
            await _await_news(call, task)
            if task.newest or not task.ending:
                return await self._stream(request, call, task)
        while not task.ending:
            await call.next_change(task)
        finish = answers.last_response if task.kind is Kind.SOLVE else answers.query_response
        body, call.code = finish(task, self._pool), StatusCode.OK
        if route.method.streams:
            return web.Response(body=_event(body), headers=_STREAM_HEADERS)
        return web.Response(body=body, content_type="application/json")

    def _describe(self, request: web.BaseRequest) -> web.Response:
        """Tokens guard this, as they do gRPC's reflection."""
        if self._tokens and not self._tokens.admit(_headers(request), bare=True):
            return error_response(statuses.unauthenticated(), Format.JSON)
        return web.Response(body=openapi.document(), content_type="application/json")

    async def _admit(self, request: web.BaseRequest, route: _Route, call: Call) -> Task:
        body = Body(request, self._most_mib)
        body.check_headers()
        if not (self._pool.serving or self._pool.draining):
            raise statuses.Refusal(StatusCode.UNAVAILABLE, "this server is not ready; try again")
        try:
            return await self._admission.admit(call, route.method, body.read, lambda: None, route.format)
        finally:
            await body.abandon()

    async def _stream(self, request: web.BaseRequest, call: Call, task: Task) -> web.StreamResponse:
        """Server-sent events, with a comment whenever there has been no news for a while."""
        response = web.StreamResponse(headers=_STREAM_HEADERS | {"X-Request-Id": call.request_id})
        response.headers.extend(self._cors.headers(request))
        encoder = Encoder(request, response)
        await response.prepare(request)
        sent = None
        with patient_with_pauses(request):
            while not task.ending:
                is_news, sent = task.newest is not sent, task.newest
                await response.write(await encoder.encode(_event(answers.progress(task)) if is_news else b":\n\n"))
                await _await_news(call, task)
        try:
            last, call.code = _event(answers.last_response(task, self._pool)), StatusCode.OK
        except statuses.Refusal as refusal:
            last, call.code = b"event: error\n" + _event(error_body(refusal, task.format)), refusal.code
        await response.write(await encoder.encode(last, is_last=True))
        return response


async def _await_news(call: Call, task: Task) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_HEARTBEAT_SECONDS):
            await call.next_change(task)


def _headers(request: web.BaseRequest) -> list[tuple[str, str]]:
    return [(name.lower(), value) for name, value in request.headers.items()]


def _event(data: bytes) -> bytes:
    return b"data: %b\n\n" % data


def _wrong_method(allowed: str, format: Format) -> web.Response:
    response = error_response(statuses.Refusal(StatusCode.UNIMPLEMENTED, f"this path takes only {allowed}"), format)
    response.headers["Allow"] = allowed
    return response


def _as_refusal(error: Exception) -> statuses.Refusal:
    if isinstance(error, statuses.Refusal):
        # Its frames hold the request, which would stay in memory until the next garbage collection.
        error.__traceback__ = error.__context__ = None
        return error
    # Not its message, which may quote the request.
    log.error("http_failed", error=type(error).__name__, trace=traceback.format_tb(error.__traceback__))
    return statuses.Refusal(StatusCode.INTERNAL, f"the server failed: {type(error).__name__}")
