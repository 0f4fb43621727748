"""The HTTP port's socket and connections."""

import asyncio
import logging
import socket
import time
import weakref
from collections.abc import Awaitable, Callable

from aiohttp import web

from milkrun_service.rpc.http.liveness import find_vanished_callers
from milkrun_service.rpc.security import certificates
from milkrun_service.settings import Address, Settings, SettingsError

Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]

_READ_AHEAD = 1 << 16
"""A body that waits for its turn is buffered up to twice this, and one read of the socket more."""

# The library's own log names peers and quotes their requests.
_silence = logging.Logger("aiohttp", logging.CRITICAL + 1)


class HttpPort:
    def __init__(self, address: Address, settings: Settings, handler: Handler) -> None:
        self._tls = tls.ssl_context() if (tls := certificates(settings)) else None
        self._socket = _bind(address)
        self.address = address._replace(port=self._socket.getsockname()[1])
        self._handler = handler
        self._most_age = settings.max_connection_age
        self._first_seen = weakref.WeakKeyDictionary[asyncio.Task[None], float]()
        self._listener: asyncio.Server | None = None
        self._connections = web.Server(
            self._handle,
            handler_cancellation=True,  # A caller that hangs up stops its solve.
            auto_decompress=False,  # That would be work for the event loop, on a body of any size.
            read_bufsize=_READ_AHEAD,
            keepalive_timeout=self._most_age,
            access_log=None,
            logger=_silence,
        )

    async def open(self) -> None:
        loop = asyncio.get_running_loop()
        self._listener = await loop.create_server(self._connections, sock=self._socket, ssl=self._tls, backlog=1024)

    def stop_listening(self) -> None:
        (self._listener or self._socket).close()

    async def close(self, grace: float) -> None:
        """`grace` is for the last answers to reach their callers."""
        self.stop_listening()
        self._connections.pre_shutdown()
        await self._connections.shutdown(grace)

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        first_seen = self._first_seen.setdefault(request.task, time.monotonic())
        response = await self._handler(request)
        # A caller that asked first and was refused sends no body, and its next request would be read as that body.
        is_body_owed = "Expect" in request.headers and not request.content.is_eof()
        if is_body_owed or time.monotonic() - first_seen > self._most_age:
            response.force_close()
        return response


def _bind(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        listener = socket.create_server(address, family=family, dualstack_ipv6=address.host == "::")
    except (OSError, ValueError):
        raise SettingsError(
            f"cannot listen on {address} (--http-listen): it is in use, or not this machine's"
        ) from None
    find_vanished_callers(listener)
    return listener
