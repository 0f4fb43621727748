"""Runs a solve inside a worker, and reports its progress, whatever the format of the request."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from milkrun.v1.service_pb2 import STOP_REASON_UNSPECIFIED, SolveResponse
from milkrun_service.engines.contract import Job, Outcome
from milkrun_service.engines.solve import solve
from milkrun_service.messages.responses import ResponseWriter
from milkrun_service.workers.frames import Frame, Kind
from milkrun_service.workers.publisher import Publisher

_EXPLAINING_SHARE, _MOST_FOR_EXPLAINING = 0.1, 0.1
"""Of the time limit, and in seconds: what is kept back from the engines while their plan leaves someone out."""
_LEAST_FOR_EXPLAINING = 0.03
"""Seconds, even if the engines have run over."""

Write = Callable[[SolveResponse, bool], bytes]
"""Writes a response, given whether it is the last."""


class Line(NamedTuple):
    """One call's contact with the server."""

    stop: threading.Event
    send: Callable[[Frame], None]
    ask_terms: Callable[[dict[str, Any]], dict[str, Any]]


def run_solve(job: Job, terms: Mapping[str, Any], line: Line, write: Write) -> Frame:
    """Returns the call's last frame, having sent any progress."""
    job = replace(job, options=replace(job.options, threads=terms["threads"]))
    deadline = terms["deadline"]
    withdrawals, writer = _Withdrawals(line.send), ResponseWriter(job)
    for_explaining = min(_EXPLAINING_SHARE * max(0.0, deadline - time.monotonic()), _MOST_FOR_EXPLAINING)
    leaves_some_out = out_of_time = False

    def progress(outcome: Outcome) -> Frame:
        return _frame(Kind.PROGRESS, writer.write(outcome), write)

    with Publisher(progress, writer.learn_lasting_reasons, line.send, deadline) as publisher:

        def publish(outcome: Outcome) -> None:
            nonlocal leaves_some_out
            leaves_some_out = bool(outcome.plan and outcome.plan.unserved)
            withdrawals.report(outcome)
            publisher.publish(outcome)

        def cancelled() -> bool:
            nonlocal out_of_time
            # The solve ends early by what its answer will take to write and to explain.
            out_of_time |= time.monotonic() + publisher.headroom + leaves_some_out * for_explaining > deadline
            return out_of_time or line.stop.is_set()

        outcome = solve(job, deadline=deadline, cancelled=cancelled, publish=publish)
    withdrawals.report(outcome)
    return _conclude(writer, outcome, deadline, line, write)


def _conclude(writer: ResponseWriter, outcome: Outcome, deadline: float, line: Line, write: Write) -> Frame:
    """One timetable can take longer than is left, so the server gets the plan before each slow step."""
    response, plan = writer.write(outcome), writer.plan_of(outcome)
    assert plan is not None
    if plan.unserved:
        line.send(_frame(Kind.DRAFT, response, write))
    writer.add_notes(response, plan)
    if plan.unserved:
        if response.solution.notes:
            line.send(_frame(Kind.DRAFT, response, write))
        now = time.monotonic()
        deadline = min(deadline, now + _MOST_FOR_EXPLAINING) if line.stop.is_set() else deadline
        writer.add_reasons(response, plan, max(deadline, now + _LEAST_FOR_EXPLAINING))
    return _frame(Kind.DONE, response, write)


class _Withdrawals:
    """Tells the server of each withdrawn proof at once, so that it counts even if the call ends badly."""

    def __init__(self, send: Callable[[Frame], None]) -> None:
        self._send = send
        self._sent = 0
        self._sending = threading.Lock()

    def report(self, outcome: Outcome) -> None:
        with self._sending:
            for engine, kind, detail in outcome.withdrawn[self._sent :]:
                self._send(Frame(Kind.WITHDRAWN, {"engine": engine.name, "kind": kind, "detail": detail}))
                self._sent += 1


def _frame(kind: Kind, response: SolveResponse, write: Write) -> Frame:
    done, stop_reason = response.done, response.stop_reason
    gap = response.gap if response.HasField("gap") else None
    # The server appends these two, as only it knows when and why a call ends.
    response.done, response.stop_reason = False, STOP_REASON_UNSPECIFIED
    payload = write(response, kind is Kind.DONE)
    response.done, response.stop_reason = done, stop_reason
    return Frame(kind, {"status": response.status, "gap": gap, "stop_reason": stop_reason}, payload)
