"""The way into the pool: the queue's bound, the limits on a request and the bound on memory, whatever the transport."""

import time
from collections.abc import Callable
from functools import partial

from milkrun_service.methods import Method
from milkrun_service.rpc import statuses, timing
from milkrun_service.rpc.envelope import read_envelope
from milkrun_service.rpc.observer import Call
from milkrun_service.rpc.uploads import Read, Uploads
from milkrun_service.settings import Settings
from milkrun_service.workers.capacity import JSON_GROWTH, memory_to_parse_json
from milkrun_service.workers.frames import Format, Kind
from milkrun_service.workers.pool import Pool, PoolFull
from milkrun_service.workers.task import Task

_SETTINGS_FOR_WORKERS = (
    "max_customers",
    "max_vehicles",
    "max_fleet",
    "max_time_limit",
    "osrm",
    "osrm_connections",
    "osrm_table_size",
)


class Admission:
    """A server has one, since its bounds hold only for the calls that share it."""

    def __init__(self, settings: Settings, pool: Pool, uploads: Uploads) -> None:
        self._settings = settings
        self._pool = pool
        self._uploads = uploads
        self._limits = {name: getattr(settings, name) for name in _SETTINGS_FOR_WORKERS}

    async def admit(
        self, call: Call, method: Method, read: Read, time_remaining: Callable[[], float | None], format: Format
    ) -> Task:
        """Receives the request and submits it, or raises a `Refusal`. `read` must stop at --max-request-mib."""
        if self._pool.draining:
            raise statuses.draining()
        try:
            with self._pool.reservation(method.is_query):
                request = await self._uploads.receive(read)
            call.request_bytes = len(request)
            if format is Format.PROTOBUF:
                task = self._prepare(call, request, method, time_remaining())
            else:
                task = self._prepare_unread(request, method, format)
            self._pool.submit(task)
        except PoolFull:
            raise statuses.full("every worker is busy and the queue is full", self._pool.retry_delay) from None
        call.task = task
        return task

    def _prepare(self, call: Call, request: bytes, method: Method, time_remaining: float | None) -> Task:
        arrival = time.monotonic()
        envelope = read_envelope(request, method.request, self._limits)
        call.customers = envelope.customers
        if envelope.memory > self._pool.spare_memory:
            raise statuses.out_of_memory(self._pool.capacity.worker_memory)
        if method.is_query:
            schedule = timing.schedule_evaluation(arrival, time_remaining)
            is_small = self._is_small(envelope.memory)
            return Task(method.name, Kind.QUERY, request, schedule, limits=self._limits, is_small_query=is_small)
        time_limit = timing.read_time_limit(envelope.options, self._settings.max_time_limit)
        schedule = timing.schedule_solve(arrival, time_limit, time_remaining, envelope.warm_start)
        return Task(method.name, Kind.SOLVE, request, schedule, envelope.options.threads, limits=self._limits)

    def _prepare_unread(self, request: bytes, method: Method, format: Format) -> Task:
        """JSON cannot be stepped over as protobuf can. So the worker checks its counts, and reports its options."""
        arrival, least_memory = time.monotonic(), JSON_GROWTH * len(request)
        if least_memory > self._pool.spare_memory:
            raise statuses.out_of_memory(self._pool.capacity.worker_memory)
        kind = Kind.QUERY if method.is_query else Kind.SOLVE
        limits = self._limits | {"memory": self._pool.spare_memory}
        reschedule = partial(timing.schedule_from_options, arrival, self._settings.max_time_limit)
        task = Task(method.name, kind, request, timing.schedule_reading(arrival), 1, format, limits, reschedule)
        # The first test keeps a large body from being scanned on the event loop.
        if method.is_query and self._is_small(least_memory):
            task.is_small_query = self._is_small(memory_to_parse_json(request))
        return task

    def _is_small(self, memory_to_read: int) -> bool:
        """Half of what a query worker has is kept for the answer."""
        return 2 * memory_to_read < self._pool.spare_query_memory
