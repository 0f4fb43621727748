"""The way into the pool: the queue's bound, the limits on a request and the bound on memory, whatever the transport."""

import time
from collections.abc import Callable
from functools import partial

from milkrun.v1 import service_pb2 as pb
from milkrun_service.rpc import statuses, timing
from milkrun_service.rpc.envelope import read_envelope
from milkrun_service.rpc.observer import Call
from milkrun_service.rpc.uploads import Read, Uploads
from milkrun_service.settings import Settings
from milkrun_service.workers.capacity import JSON_GROWTH
from milkrun_service.workers.frames import Format, Kind
from milkrun_service.workers.pool import Pool, PoolFull
from milkrun_service.workers.task import Task

_SETTINGS_FOR_WORKERS = ("max_customers", "max_vehicles", "max_fleet", "max_time_limit", "osrm")


class Admission:
    """A server has one, since its bounds hold only for the calls that share it."""

    def __init__(self, settings: Settings, pool: Pool, uploads: Uploads) -> None:
        self._settings = settings
        self._pool = pool
        self._uploads = uploads
        self._limits = {name: getattr(settings, name) for name in _SETTINGS_FOR_WORKERS}

    async def admit(
        self, call: Call, kind: Kind, read: Read, time_remaining: Callable[[], float | None], format: Format
    ) -> Task:
        """Receives the request and submits it, or raises a `Refusal`. `read` must stop at --max-request-mib."""
        if self._pool.draining:
            raise statuses.draining()
        try:
            with self._pool.reservation():
                request = await self._uploads.receive(read)
            call.request_bytes = len(request)
            if format is Format.PROTOBUF:
                task = self._prepare(call, request, kind, time_remaining())
            else:
                task = self._prepare_unread(request, kind, format)
            self._pool.submit(task)
        except PoolFull:
            raise statuses.full("every worker is busy and the queue is full", self._pool.retry_delay) from None
        call.task = task
        return task

    def _prepare(self, call: Call, request: bytes, kind: Kind, time_remaining: float | None) -> Task:
        arrival = time.monotonic()
        envelope = read_envelope(request, pb.SolveRequest if kind is Kind.SOLVE else pb.EvaluateRequest, self._limits)
        call.customers = envelope.customers
        if envelope.memory > self._pool.spare_memory:
            raise statuses.out_of_memory(self._pool.capacity.worker_memory)
        if kind is Kind.EVALUATE:
            return Task(kind, request, timing.schedule_evaluation(arrival, time_remaining), limits=self._limits)
        time_limit = timing.read_time_limit(envelope.options, self._settings.max_time_limit)
        schedule = timing.schedule_solve(arrival, time_limit, time_remaining, envelope.warm_start)
        return Task(kind, request, schedule, envelope.options.threads, limits=self._limits)

    def _prepare_unread(self, request: bytes, kind: Kind, format: Format) -> Task:
        """JSON cannot be stepped over as protobuf can. So the worker checks its counts, and reports its options."""
        arrival, settings = time.monotonic(), self._settings
        if JSON_GROWTH * len(request) > self._pool.spare_memory:
            raise statuses.out_of_memory(self._pool.capacity.worker_memory)
        limits = self._limits | {"memory": self._pool.spare_memory}
        reschedule = partial(timing.schedule_from_options, arrival, settings.max_time_limit)
        return Task(kind, request, timing.schedule_reading(arrival), 1, format, limits, reschedule)
