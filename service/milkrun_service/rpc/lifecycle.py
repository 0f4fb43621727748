"""A server's life: start the workers, serve until a signal, drain, and exit."""

import asyncio
import gc
import os
import signal
import time
from dataclasses import asdict
from typing import TYPE_CHECKING

from milkrun_service.logs import configure_logs, log
from milkrun_service.settings import MIB, Settings
from milkrun_service.workers.capacity import Capacity, plan_capacity
from milkrun_service.workers.pool import Pool
from milkrun_service.workers.worker import STOP_GRACE

if TYPE_CHECKING:
    from milkrun_service.rpc.server import Server

_NOTICE_SECONDS = 2.0
"""How long a draining server keeps its main port open, to tell health checks there that it is not serving."""
_DELIVERY_SECONDS = 1.0
_POLL_SECONDS = 0.02


class Shutdown:
    """SIGTERM lets solves run on for the grace period. Ctrl-C, or a second signal, asks for their plans at once."""

    def __init__(self, grace_period: float) -> None:
        loop = asyncio.get_running_loop()
        self.requested: asyncio.Future[None] = loop.create_future()
        self.hand_back_at = 0.0
        loop.add_signal_handler(signal.SIGTERM, self.request, grace_period)
        loop.add_signal_handler(signal.SIGINT, self.request, 0.0)

    def request(self, grace: float) -> None:
        if self.requested.done():
            self.hand_back_at = 0.0
        else:
            self.hand_back_at = time.monotonic() + grace
            self.requested.set_result(None)

    def follow(self, parent: int) -> None:
        """Shuts down once that process has gone."""
        if os.getppid() == parent:
            asyncio.get_running_loop().call_later(0.2, self.follow, parent)
        else:
            self.request(0.0)


def serve(settings: Settings, parent: int | None = None) -> None:
    """Returns after a drain. Raises `SettingsError` or `WorkerCannotStart`."""
    configure_logs(settings.log_level)
    asyncio.run(_serve(settings, parent))


async def _serve(settings: Settings, parent: int | None) -> None:
    shutdown = Shutdown(settings.grace_period)
    if parent:
        shutdown.follow(parent)
    pool = Pool(plan_capacity(settings))
    try:
        warm = await pool.start()
        # Imported only now, so that gRPC loads while the workers do.
        from milkrun_service.rpc.server import Server

        server = Server(settings, pool)
        try:
            addresses = {name: str(address) for name, address in server.addresses.items()}
            await server.answer_probes()
            log.info("starting", **addresses, **asdict(pool.capacity))
            _warn_of_risks(settings, pool.capacity)
            await asyncio.wait([warm, shutdown.requested], return_when=asyncio.FIRST_COMPLETED)
            if warm.done():
                warm.result()
                await server.answer_calls()
                gc.freeze()
                log.info("ready", **addresses)
                await shutdown.requested
                await _drain(server, pool, shutdown, settings.grace_period)
        finally:
            await server.close(_DELIVERY_SECONDS)
    finally:
        await pool.close()
    log.info("stopped")


def _warn_of_risks(settings: Settings, capacity: Capacity) -> None:
    if settings.token_file and not settings.tls_cert and settings.exposed:
        log.warning("tokens_without_tls", detail="tokens can be read in transit unless a proxy adds TLS")
    if capacity.memory_needed > capacity.memory_limit:
        log.warning(
            "memory_overcommitted",
            detail=f"a burst of large requests can take {capacity.memory_needed // MIB:,} MiB, and the limit is "
            f"{capacity.memory_limit // MIB:,}; lower --max-request-mib, --workers, --query-workers "
            "or --worker-memory-mib",
        )


async def _drain(server: "Server", pool: Pool, shutdown: Shutdown, grace_period: float) -> None:
    began = time.monotonic()
    pool.drain()
    log.info("draining", running=pool.running_calls)
    while pool.running_calls:
        if time.monotonic() >= shutdown.hand_back_at:
            pool.hand_back()
        if time.monotonic() >= began + _NOTICE_SECONDS:
            server.send_clients_away(grace_period + STOP_GRACE + _DELIVERY_SECONDS)
        await asyncio.sleep(_POLL_SECONDS)
