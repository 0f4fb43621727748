"""The server's ports, from binding to closing."""

import asyncio
from typing import TYPE_CHECKING

import grpc

from milkrun_service.rpc.admission import Admission
from milkrun_service.rpc.dispatch import Dispatch
from milkrun_service.rpc.metrics import Metrics
from milkrun_service.rpc.observer import Observer
from milkrun_service.rpc.security import Tokens, certificates
from milkrun_service.rpc.standard import Health, add_reflection
from milkrun_service.rpc.uploads import Uploads
from milkrun_service.settings import MIB, Address, Settings, SettingsError
from milkrun_service.workers.capacity import READ_AHEAD
from milkrun_service.workers.pool import Pool

if TYPE_CHECKING:
    from milkrun_service.rpc.http.port import HttpPort
    from milkrun_service.rpc.tracing import Tracing

_OWN_PORT = ("grpc.so_reuseport", 0)
_PING_EVERY_MS = 30_000
_PING_TIMEOUT_MS = 20_000


class Server:
    def __init__(self, settings: Settings, pool: Pool) -> None:
        """Binds every port, so that a bad setting shows before the workers have loaded."""
        tokens = Tokens(settings.token_file) if settings.token_file else None
        credentials = tls.credentials() if (tls := certificates(settings)) else None
        metrics = Metrics(pool)
        self._tracing = _tracing(settings.otlp_endpoint) if settings.otlp_endpoint else None
        self._health = Health(pool)
        uploads = Uploads()
        self._closing: asyncio.Task[None] | None = None

        self._calls = grpc.aio.server(options=_options(settings))
        shared = Admission(settings, pool, uploads), pool, tokens, Observer(metrics, self._tracing)
        self._calls.add_generic_rpc_handlers([Dispatch(*shared).handler()])
        self._health.add_to(self._calls, uploads)
        add_reflection(self._calls, tokens, uploads)
        self.addresses = {"listen": _bind(self._calls, settings.listen, "--listen", credentials)}

        self._http: HttpPort | None = None
        if settings.http_listen:
            # Imported only if wanted, as a private server has to start quickly.
            from milkrun_service.rpc.http import port, routes

            self._http = port.HttpPort(settings.http_listen, settings, routes.Routes(settings, *shared).handle)
            self.addresses["http_listen"] = self._http.address

        self._probes = None
        if settings.health_listen:
            self._probes = grpc.aio.server(options=[_OWN_PORT, ("grpc.max_receive_message_length", 1024)])
            self._health.add_to(self._probes)
            self.addresses["health_listen"] = _bind(self._probes, settings.health_listen, "--health-listen")
        if settings.metrics_listen:
            self.addresses["metrics_listen"] = metrics.serve(settings.metrics_listen)

    async def answer_probes(self) -> None:
        if self._probes:
            await self._probes.start()
        if self._http:
            await self._http.open()

    async def answer_calls(self) -> None:
        await self._calls.start()

    def send_clients_away(self, grace: float) -> None:
        """Closes the ports for calls, and tells clients to make their next calls elsewhere. Running calls go on."""
        self._closing = self._closing or asyncio.create_task(self._calls.stop(grace))
        if self._http:
            self._http.stop_listening()

    async def close(self, grace: float) -> None:
        """`grace` is for the last answers to reach their callers."""
        self._health.close()
        await asyncio.gather(self._calls.stop(grace), *([self._http.close(grace)] if self._http else []))
        if self._probes:
            await self._probes.stop(grace)
        if self._tracing:
            await asyncio.to_thread(self._tracing.close)


def _options(settings: Settings) -> list[tuple[str, int]]:
    return [
        _OWN_PORT,
        ("grpc.max_receive_message_length", settings.max_request_mib * MIB),
        # Left to tune the window itself, gRPC would buffer more and more of each request that waits for its turn.
        ("grpc.http2.bdp_probe", 0),
        ("grpc.http2.lookahead_bytes", READ_AHEAD),
        # With no grace set, an old connection takes no new calls but keeps its running ones.
        ("grpc.max_connection_age_ms", round(settings.max_connection_age * 1000)),
        # Half the 10 s at which clients may ping, as pings can bunch up on the way.
        ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
        ("grpc.keepalive_permit_without_calls", 1),
        # Pings of our own find callers that vanished, whose solves would otherwise run on.
        ("grpc.keepalive_time_ms", _PING_EVERY_MS),
        ("grpc.keepalive_timeout_ms", _PING_TIMEOUT_MS),
        # gRPC waits for a ping's answer by this one, which is a minute unless set.
        ("grpc.http2.ping_timeout_ms", _PING_TIMEOUT_MS),
        ("grpc.http2.max_pings_without_data", 0),
    ]


def _bind(
    server: grpc.aio.Server, address: Address, flag: str, credentials: grpc.ServerCredentials | None = None
) -> Address:
    try:
        if credentials:
            return address._replace(port=server.add_secure_port(str(address), credentials))
        return address._replace(port=server.add_insecure_port(str(address)))
    except RuntimeError:
        raise SettingsError(f"cannot listen on {address} ({flag}): it is in use, or not this machine's") from None


def _tracing(endpoint: str) -> "Tracing":
    try:
        from milkrun_service.rpc.tracing import Tracing
    except ImportError:
        raise SettingsError("--otlp-endpoint needs milkrun installed with its `tracing` extra") from None
    return Tracing(endpoint)
