"""Records each call in the log, the metrics and the trace. Records hold sizes and outcomes, never content."""

import re
import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import grpc

from milkrun.v1 import service_pb2 as pb
from milkrun_service.logs import log
from milkrun_service.rpc import answers
from milkrun_service.rpc.metrics import Metrics
from milkrun_service.workers.frames import Format, Kind
from milkrun_service.workers.task import Task

if TYPE_CHECKING:
    from opentelemetry.trace import Span

    from milkrun_service.rpc.tracing import Tracing

_REQUEST_ID = re.compile(r"[\w.:-]{1,64}", re.ASCII)


@dataclass
class Call:
    method: str
    request_id: str
    span: "Span | None"
    began: float = field(default_factory=time.monotonic)
    code: grpc.StatusCode = grpc.StatusCode.UNKNOWN
    request_bytes: int | None = None
    customers: int | None = None
    task: Task | None = None
    first_plan: float | None = None
    http_path: str | None = None

    async def next_change(self, task: Task) -> None:
        """Waits for news of the call's task, and notes when that first held a valid plan."""
        await task.changed.wait()
        task.changed.clear()
        if self.first_plan is None and task.kind is Kind.SOLVE and answers.has_valid_plan(task):
            self.first_plan = time.monotonic()


class Observer:
    def __init__(self, metrics: Metrics, tracing: "Tracing | None") -> None:
        self._metrics = metrics
        self._tracing = tracing

    def begin(self, method: str, metadata: Iterable[tuple[str, Any]] | None, http_path: str | None = None) -> Call:
        headers = dict(metadata or ())
        request_id = headers.get("x-request-id", "")
        if not _REQUEST_ID.fullmatch(request_id):
            request_id = secrets.token_hex(8)
        span = self._tracing.begin(method, headers, http_path) if self._tracing else None
        return Call(method, request_id, span, http_path=http_path)

    def finish(self, call: Call) -> None:
        facts = {name: value for name, value in _facts(call).items() if value is not None}
        self._metrics.record(facts)
        if self._tracing and call.span:
            facts["trace_id"] = self._tracing.finish(call.span, call.code, facts)
        if "fallback" in facts:
            log.warning("answer_fell_back", request_id=call.request_id, cause=facts["fallback"], status=facts["status"])
        failure = call.task.failure if call.task else None
        if failure and failure.kind is Kind.FAILED:
            # An exception's message may quote the request, so it goes to the caller alone.
            log.error("call", **facts, error=failure.note["error"], trace=failure.note["trace"])
        else:
            log.info("call", **facts)


def _facts(call: Call) -> dict[str, Any]:
    def since(start: float, moment: float | None) -> float | None:
        return None if moment is None else round(moment - start, 6)

    facts: dict[str, Any] = {
        "request_id": call.request_id,
        "method": call.method,
        "http_path": call.http_path,
        "code": call.code.name,
        "seconds": since(call.began, time.monotonic()),
        "request_bytes": call.request_bytes,
        "customers": call.customers,
    }
    if (task := call.task) is None:
        return facts
    if task.customers is not None:
        facts["customers"] = task.customers
    if task.kind is Kind.QUERY and task.format is Format.VROOM:
        facts["method"] = "Evaluate"  # Plan mode arrives as a solve.
    arrival = task.schedule.arrival
    facts["queue_seconds"] = since(arrival, task.started or task.ended)
    if task.kind is Kind.SOLVE and task.started:
        facts |= {"threads": task.threads, "first_plan_seconds": since(arrival, call.first_plan)}
    if task.kind is Kind.SOLVE and call.code is grpc.StatusCode.OK:
        facts |= {
            "solve_seconds": since(arrival, task.ended),
            "status": pb.SolveStatus.Name(answers.status(task)).removeprefix("SOLVE_STATUS_"),
            "stop_reason": pb.StopReason.Name(answers.stop_reason(task)).removeprefix("STOP_REASON_"),
            "gap": task.newest.note["gap"] if task.newest else None,
            "fallback": answers.fallback_cause(task),
        }
    return facts
