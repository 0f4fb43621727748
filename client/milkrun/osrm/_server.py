"""Requests to one OSRM server, and the ways in which they fail."""

import json
import re
import threading
import time
import urllib.request
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPException
from typing import Any, TypeVar
from urllib.error import HTTPError
from urllib.parse import urlsplit

from milkrun.errors import MilkrunError, invalid

TIMEOUT = 30.0
_BYTES_PER_CELL = 64  # far more than a reply needs; with the next, it bounds what a wrong server can make us hold
_BYTES_PER_REPLY = 4 * 2**20
_SHORT_URL = 2000  # no server or proxy refuses one of this length
_PROXY_SAYS_TOO_LONG = (400, 413, 414, 431)
_PASSING_TROUBLE = (429, 502, 503, 504)
_RETRY_PAUSES = (0.2, 1.0)
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class OsrmError(MilkrunError):
    """The OSRM server could not be reached, refused a request, or did not answer as OSRM does."""


class TooBig(OsrmError):
    """A smaller request may succeed."""


class NoSegment(OsrmError):
    """A coordinate has no road within the server's --default-radius."""


class NoRoute(OsrmError):
    pass


_REFUSALS = {"TooBig": TooBig, "NoSegment": NoSegment, "NoRoute": NoRoute}


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Customers' addresses go to the server that was named and to no other."""

    def redirect_request(self, *args: Any, **kwargs: Any) -> None:
        return None


class Server:
    def __init__(
        self, url: str, table_size: int, timeout: float, connections: int = 1, stop: threading.Event | None = None
    ) -> None:
        """Once `stop` is set, no further request is sent."""
        if not re.fullmatch(r"https?://[^/?#@\s]+(/[^?#\s]*)?", url) or not url.isascii():
            raise invalid("url", "expected an address such as http://localhost:5000, with no password or query")
        try:
            host = urlsplit(url).hostname or ""
        except ValueError as error:
            raise invalid("url", str(error)) from None
        self._url = url.rstrip("/")
        self.name = f"OSRM at {urlsplit(url).netloc}"
        self.tile = table_size
        """The most places along one side of a table. It only shrinks."""
        self._timeout, self._connections, self._stop = timeout, connections, stop or threading.Event()
        is_local = re.fullmatch(r"localhost|127(\.\d+){3}|::1", host)
        self._opener = urllib.request.build_opener(_NoRedirects, urllib.request.ProxyHandler({} if is_local else None))

    @contextmanager
    def shrinking(self, side: int) -> Iterator[None]:
        """Halves the tile if a table with this side turns out too big. The caller then asks again."""
        try:
            yield
        except TooBig:
            if side == 1:
                raise
            self.tile = side // 2

    @contextmanager
    def reading(self, wanted: str) -> Iterator[None]:
        """Blames the server for a reply of the wrong shape."""
        try:
            yield
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            raise OsrmError(f"{self.name} did not send the {wanted} that were asked for") from error

    def side_by_side(self, ask: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        """The first failure cancels what has not begun."""
        with ThreadPoolExecutor(self._connections, "osrm") as threads:
            return list(threads.map(ask, items))

    def get(self, service: str, coordinates: Sequence[str], query: str, cells: int = 0) -> dict[str, Any]:
        """`cells` is how many numbers or points the reply may hold."""
        # The server's data decides the profile, whatever name the path has.
        url = f"{self._url}/{service}/v1/driving/{';'.join(coordinates)}?{query}&generate_hints=false"
        is_long = len(url) > _SHORT_URL
        try:
            status, body = self._fetch_with_retries(url, _BYTES_PER_REPLY + _BYTES_PER_CELL * cells)
        except (OSError, HTTPException, ValueError) as error:
            raise self._failure(getattr(error, "reason", error), is_long) from error
        try:
            reply = json.loads(body)
        except (ValueError, RecursionError):
            reply = None
        code = reply.get("code") if isinstance(reply, dict) else None
        if not isinstance(code, str):
            too_long = status == 414 or (is_long and status in _PROXY_SAYS_TOO_LONG)
            message = f"{self.name} answered with HTTP status {status}, and not as an OSRM server does"
            raise (TooBig if too_long else OsrmError)(message)
        if code != "Ok":
            message = f"{self.name} refused the request: {code}: {reply.get('message', 'no reason given')}"
            raise _REFUSALS.get(code, OsrmError)(message[:500])
        return dict(reply)

    def _failure(self, reason: object, url_is_long: bool) -> OsrmError:
        if isinstance(reason, TimeoutError):
            return OsrmError(f"{self.name} did not answer within {self._timeout:g} s")
        # OSRM hangs up on a URL past its --max-header-size, without a word.
        if url_is_long and isinstance(reason, ConnectionResetError | ConnectionAbortedError | BrokenPipeError):
            return TooBig(f"{self.name} closed the connection")
        return OsrmError(f"{self.name} cannot be reached: {reason}")

    def _fetch_with_retries(self, url: str, most_bytes: int) -> tuple[int, bytes]:
        for pause in _RETRY_PAUSES:
            try:
                if (reply := self._fetch(url, most_bytes))[0] not in _PASSING_TROUBLE:
                    return reply
            except ConnectionResetError:
                if len(url) > _SHORT_URL:
                    raise
            self._stop.wait(pause)
        return self._fetch(url, most_bytes)

    def _fetch(self, url: str, most_bytes: int) -> tuple[int, bytes]:
        if self._stop.is_set():
            raise OsrmError(f"the requests to {self.name} were stopped")
        deadline = time.monotonic() + self._timeout
        try:
            response = self._opener.open(url, timeout=self._timeout)
        except HTTPError as refusal:  # OSRM explains a refusal in the body
            response = refusal
        body = bytearray()
        with response:
            while block := response.read1(2**16):
                body += block
                if time.monotonic() > deadline:  # the socket's timeout alone would let a trickle go on for ever
                    raise TimeoutError
                if len(body) > most_bytes:
                    raise OsrmError(f"{self.name} sent far more than a table or route of this size")
            return response.status, bytes(body)
