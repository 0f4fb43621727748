"""A real server with its HTTP port open, and bare calls to that port. The tests use it too."""

import json
import ssl
from collections.abc import Mapping
from contextlib import closing
from http.client import HTTPConnection, HTTPMessage, HTTPSConnection
from typing import Any, NamedTuple

from benchmarks.replica import Replica

_PATIENCE = 3700
"""Above the longest time limit."""


class Reply(NamedTuple):
    status: int
    headers: HTTPMessage
    body: bytes

    @property
    def json(self) -> Any:
        return json.loads(self.body)


class HttpReplica(Replica):
    def __init__(self, *flags: object, tls: ssl.SSLContext | None = None, env: Mapping[str, str] | None = None) -> None:
        """`tls` is what callers use, if the flags turn TLS on."""
        super().__init__("--http-listen", "127.0.0.1:0", *flags, env=env)
        self.tls = tls

    @property
    def http_address(self) -> str:
        return self.event("starting")["http_listen"]

    def connect(self) -> HTTPConnection:
        if self.tls:
            return HTTPSConnection(self.http_address, timeout=_PATIENCE, context=self.tls)
        return HTTPConnection(self.http_address, timeout=_PATIENCE)

    def call(self, path: str, body: Any = None, headers: Mapping[str, str] | None = None) -> Reply:
        """A GET if there is no body. A dict is sent as JSON."""
        with closing(self.connect()) as connection:
            data = json.dumps(body).encode() if isinstance(body, dict) else body
            connection.request("GET" if body is None else "POST", path, data, dict(headers or {}))
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
