"""The channel settings that the blocking and the asyncio client share."""

import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import grpc

DEFAULT_TARGET = "127.0.0.1:50051"

Pem = bytes | str | os.PathLike[str]

_LOOPBACK = re.compile(r"(dns:/*|ipv[46]:)?(localhost|127(\.\d+){3}|\[::1\])(:|$)")
_OPTIONS: dict[str, int | str] = {
    # The server sets the limits, and says so when one is passed.
    "grpc.max_send_message_length": -1,
    "grpc.max_receive_message_length": -1,
    # Kubernetes balances connections, so calls are spread here, over every address of the name.
    "grpc.service_config": json.dumps({"loadBalancingConfig": [{"round_robin": {}}]}),
    "grpc.service_config_disable_resolution": 1,
    # Replicas come and go in seconds. By default gRPC would wait 30 s to look again, and up to 120 s to reconnect.
    "grpc.dns_min_time_between_resolutions_ms": 1_000,
    "grpc.initial_reconnect_backoff_ms": 200,
    "grpc.max_reconnect_backoff_ms": 2_000,
    "grpc.use_local_subchannel_pool": 1,
    # A stream may be silent for most of an hour. Pings keep it open through proxies, and notice a vanished peer.
    "grpc.keepalive_time_ms": 30_000,
    "grpc.keepalive_timeout_ms": 20_000,
    "grpc.http2.ping_timeout_ms": 20_000,
    "grpc.http2.max_pings_without_data": 0,
    # A blocking stream is then read on the caller's thread, which saves a millisecond of handing messages over.
    "SingleThreadedUnaryStream": 1,
}


@dataclass(frozen=True, kw_only=True)
class Tls:
    """TLS settings. Each of `ca`, `cert` and `key` is the path of a PEM file, or PEM bytes.

    `ca` verifies the server (default: gRPC's public roots). `cert` and `key` identify the client for mutual TLS.
    `server_name` is the name to expect in the server's certificate, where that is not the target's.
    """

    ca: Pem | None = None
    cert: Pem | None = None
    key: Pem | None = field(default=None, repr=False)
    server_name: str | None = None

    def __post_init__(self) -> None:
        if (self.cert is None) != (self.key is None):
            raise ValueError("mutual TLS needs both cert and key")


class Connection:
    """Where and how to call."""

    def __init__(self, target: str | None, tls: Tls | bool, token: str | None, retries: int) -> None:
        if retries < 0:
            raise ValueError(f"retries must be at least 0, not {retries}")
        self.target = target or os.environ.get("MILKRUN_SERVER") or DEFAULT_TARGET
        self.retries = retries
        self.metadata = () if token is None else (("authorization", _bearer(token)),)
        self.closed = False
        self.options = list(_OPTIONS.items())
        if _LOOPBACK.match(self.target):
            self.options.append(("grpc.enable_http_proxy", 0))
        self.credentials = None
        if tls:
            tls = Tls() if tls is True else tls
            self.credentials = grpc.ssl_channel_credentials(_read(tls.ca), _read(tls.key), _read(tls.cert))
            if tls.server_name:
                self.options.append(("grpc.ssl_target_name_override", tls.server_name))

    def channel(self) -> grpc.Channel:
        if self.credentials is None:
            return grpc.insecure_channel(self.target, self.options)
        return grpc.secure_channel(self.target, self.credentials, self.options)

    def async_channel(self) -> grpc.aio.Channel:
        if self.credentials is None:
            return grpc.aio.insecure_channel(self.target, self.options)
        return grpc.aio.secure_channel(self.target, self.credentials, self.options)


def _bearer(token: str) -> str:
    token = token.strip()  # A token read from a file ends in a newline.
    if not (token and token.isascii() and token.isprintable()):
        raise ValueError("the token must be one non-empty line of ASCII")
    return f"Bearer {token}"


def _read(pem: Pem | None) -> bytes | None:
    if pem is None or isinstance(pem, bytes):
        return pem
    if isinstance(pem, str) and "-----BEGIN" in pem:
        return pem.encode()  # Taken for a path, a private key would end up in the error message.
    return Path(pem).read_bytes()
