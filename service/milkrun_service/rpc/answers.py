"""Turns what a worker sent into what the caller gets.

Responses stay bytes: protobuf merges messages that are joined end to end, so the server only appends its own fields.
It adds them to JSON just before the closing brace.
"""

import json
import time

import grpc
from google.protobuf.json_format import MessageToDict

from milkrun.v1 import service_pb2 as pb
from milkrun_service.rpc import statuses
from milkrun_service.workers.frames import Format, Frame, Kind
from milkrun_service.workers.pool import Pool
from milkrun_service.workers.task import Ending, Interruption, Task


def has_valid_plan(task: Task) -> bool:
    return status(task) in (pb.SOLVE_STATUS_OPTIMAL, pb.SOLVE_STATUS_FEASIBLE)


def status(task: Task) -> pb.SolveStatus:
    return task.newest.note["status"] if task.newest else pb.SOLVE_STATUS_UNKNOWN


def progress(task: Task) -> bytes:
    return _with_fields(task, pb.SolveResponse())


def last_response(task: Task, pool: Pool) -> bytes:
    """The best plan, however the solve ended. Raises a `Refusal` where that would say nothing useful."""
    _check_started(task, pool)
    if task.failure and not (task.failure.kind is Kind.FAILED and has_valid_plan(task)):
        raise _refusal(task.failure, pool)
    if task.newest is None and task.format is Format.VROOM:
        # VROOM's answer has no way to say that nothing is known yet.
        raise _no_answer(task, pool, "no plan was found in time")
    known = None if task.newest else pb.SOLVE_STATUS_UNKNOWN
    return _with_fields(task, pb.SolveResponse(status=known, done=True, stop_reason=stop_reason(task)))


def query_response(task: Task, pool: Pool) -> bytes:
    _check_started(task, pool)
    if task.failure:
        raise _refusal(task.failure, pool)
    if task.newest:
        return task.newest.payload
    raise _no_answer(task, pool, "there was no answer in time")


def _no_answer(task: Task, pool: Pool, too_late: str) -> statuses.Refusal:
    if pool.draining:
        return statuses.draining()
    if task.ending is Ending.CUT_OFF:
        return statuses.Refusal(grpc.StatusCode.DEADLINE_EXCEEDED, too_late)
    return statuses.Refusal(grpc.StatusCode.UNAVAILABLE, "the worker process died; try again")


def stop_reason(task: Task) -> pb.StopReason:
    if task.ending is Ending.WORKER_LOST or task.failure:
        return pb.STOP_REASON_WORKER_LOST
    # Engines cannot tell one interruption from another, and call them all the time limit.
    if task.newest and task.has_final_plan and task.newest.note["stop_reason"] != pb.STOP_REASON_TIME_LIMIT:
        return task.newest.note["stop_reason"]
    if task.interruption and task.ended < task.schedule.stop_at:
        return pb.STOP_REASON_DRAINING if task.interruption is Interruption.DRAINING else pb.STOP_REASON_STOPPED
    return pb.STOP_REASON_DEADLINE if task.schedule.by_deadline else pb.STOP_REASON_TIME_LIMIT


def fallback_cause(task: Task) -> str | None:
    """Why the answer is not the solve's last plan, if it may not be."""
    if task.has_final_plan:
        return None
    return "late" if task.ending is Ending.CUT_OFF else "worker_lost"


def _with_fields(task: Task, fields: pb.SolveResponse) -> bytes:
    fields.elapsed.FromNanoseconds(round((time.monotonic() - task.schedule.arrival) * 1e9))
    payload = task.newest.payload if task.newest else b""
    if task.format is Format.PROTOBUF:
        return payload + fields.SerializeToString()
    if task.format is Format.VROOM:
        # Our own key comes last, so this lands inside it.
        reason = pb.StopReason.Name(fields.stop_reason).removeprefix("STOP_REASON_").lower()
        return b'%b,"stop_reason":"%b"}}' % (payload[:-2], reason.encode())
    added = json.dumps(MessageToDict(fields), separators=(",", ":")).encode()
    return b"%b,%b" % (payload[:-1], added[1:]) if payload else added


def _check_started(task: Task, pool: Pool) -> None:
    if task.ending is Ending.TURNED_AWAY:
        raise statuses.draining()
    if task.ending is Ending.NO_WORKER:
        raise statuses.full("no worker came free within the call's time", pool.retry_delay)


def _refusal(failure: Frame, pool: Pool) -> statuses.Refusal:
    note = failure.note
    if failure.kind is Kind.INVALID:
        if cause := note.get("cause"):
            return {"too_large": statuses.too_large, "no_roads": statuses.no_roads}[cause](note["message"])
        return statuses.invalid(note["faults"], note["count"])
    if note["out_of_memory"]:
        return statuses.out_of_memory(pool.capacity.worker_memory)
    return statuses.Refusal(grpc.StatusCode.INTERNAL, f"the solver failed: {note['error']}: {note['message']}")
