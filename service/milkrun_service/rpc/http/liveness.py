"""Tells a caller that has vanished from one that has only paused in its reading."""

import asyncio
import contextlib
import socket
import struct
import sys
from collections.abc import Iterator

from aiohttp import web

_SILENCE_MS = 50_000
_PAUSE_MS = 600_000
"""How long a stream's reader may pause. Its unread events take memory meanwhile."""
_TCP_INFO = struct.Struct("3xB20xI28xI")
"""Of Linux's struct tcp_info: unanswered probes, unacknowledged segments, and milliseconds since the last ACK."""
_MOST_PROBES = 2


def find_vanished_callers(listener: socket.socket) -> None:
    """As gRPC's pings do. Connections inherit these options."""
    options = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 4, "TCP_USER_TIMEOUT": _SILENCE_MS}
    for name, value in options.items():
        if hasattr(socket, name):
            listener.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


@contextlib.contextmanager
def patient_with_pauses(request: web.BaseRequest) -> Iterator[None]:
    """TCP_USER_TIMEOUT also cuts off a peer whose window is full, though it answers. So a stream checks for itself."""
    transport, loop = request.transport, asyncio.get_running_loop()
    if sys.platform != "linux" or transport is None or transport.is_closing():
        yield
        return
    connection = transport.get_extra_info("socket")
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _PAUSE_MS)
    interval = _SILENCE_MS / 1000 / 20

    timer: asyncio.TimerHandle

    def check(was_awaiting: bool) -> None:
        nonlocal timer
        if transport.is_closing():
            return
        info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
        probes, unacknowledged, silence = _TCP_INFO.unpack(info)
        # Twice running, since a segment may be on its way just as a long pause ends.
        is_awaiting = (unacknowledged or probes > _MOST_PROBES) and silence > _SILENCE_MS
        if is_awaiting and was_awaiting:
            transport.abort()
        timer = loop.call_later(interval, check, is_awaiting)

    timer = loop.call_later(interval, check, False)
    try:
        yield
    finally:
        timer.cancel()
