"""A call's arguments as a request message."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import TypedDict, TypeVar

from milkrun._routes import planned_routes
from milkrun._values import Moment, Windows, as_time, as_windows, enum_value
from milkrun.errors import invalid
from milkrun.v1.problem_pb2 import TIME_UNIT_SECONDS, Instance, PlannedRoute
from milkrun.v1.service_pb2 import Engine, EvaluateRequest, Formulation, SolveRequest, SuggestRequest
from milkrun.v1.solution_pb2 import Solution

Routes = Iterable[PlannedRoute] | Solution
Seconds = float | timedelta
_Request = TypeVar("_Request", SolveRequest, EvaluateRequest, SuggestRequest)

_LONGEST_DURATION = 315_576_000_000  # What google.protobuf.Duration holds, in seconds.


class SolveArguments(TypedDict, total=False):
    """The keywords of `solve` and `stream`. Those left out or None take the defaults of `SolveOptions`."""

    initial_routes: Routes
    now: Moment | None
    engine: str | int
    formulation: str | int
    time_limit: Seconds | None
    relative_gap: float | None
    seed: int
    threads: int
    iteration_limit: int
    stall_limit: Seconds | None
    reassignment_cost: float
    assigned_routes: Routes
    clock_times: bool


def solve_request(instance: Instance, arguments: SolveArguments) -> SolveRequest:
    if unknown := arguments.keys() - SolveArguments.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    routes, now = _routes(arguments.get("initial_routes", ())), _now(arguments.get("now"), instance)
    request = _with_instance(SolveRequest(initial_routes=routes, now=now), instance)
    request.clock_times = bool(arguments.get("clock_times"))
    request.reassignment_cost = arguments.get("reassignment_cost") or 0.0
    request.assigned_routes.extend(_routes(arguments.get("assigned_routes", ())))
    options = request.options
    options.engine = enum_value(Engine, arguments.get("engine"), "options.engine")
    options.formulation = enum_value(Formulation, arguments.get("formulation"), "options.formulation")
    for field, span in (("time_limit", arguments.get("time_limit")), ("stall_limit", arguments.get("stall_limit"))):
        if (limit := seconds(span, f"options.{field}")) is not None:
            getattr(options, field).FromNanoseconds(round(limit * 1e9))
    for field in ("relative_gap", "seed", "threads", "iteration_limit"):
        if (value := arguments.get(field)) is not None:
            try:
                setattr(options, field, value)
            except (TypeError, ValueError):
                raise invalid(f"options.{field}", f"cannot be {value!r}") from None
    return request


def evaluate_request(instance: Instance, routes: Routes, clock_times: bool, now: Moment | None) -> EvaluateRequest:
    request = EvaluateRequest(routes=_routes(routes), clock_times=clock_times, now=_now(now, instance))
    return _with_instance(request, instance)


def suggest_request(
    instance: Instance,
    routes: Routes,
    customer_id: str,
    windows: Windows,
    limit: int,
    clock_times: bool,
    now: Moment | None,
) -> SuggestRequest:
    request = SuggestRequest(
        routes=_routes(routes),
        customer_id=customer_id,
        windows=as_windows(windows),
        limit=limit,
        clock_times=clock_times,
        now=_now(now, instance),
    )
    return _with_instance(request, instance)


def _with_instance(request: _Request, instance: Instance) -> _Request:
    """A constructor would write the instance out and parse it again, which takes several times a matrix's size."""
    if isinstance(instance, Instance):
        request.instance.CopyFrom(instance)
    else:
        request.MergeFrom(type(request)(instance=instance))  # It takes a dict too.
    return request


def seconds(span: Seconds | None, field: str) -> float | None:
    if isinstance(span, timedelta):
        span = span.total_seconds()
    if span is not None and (math.isnan(span) or abs(span) > _LONGEST_DURATION):
        raise invalid(field, f"must be a finite number of seconds, not {span}")
    return span


def _now(now: Moment | None, instance: Instance) -> float | None:
    if isinstance(now, datetime | timedelta) and instance.time_unit != TIME_UNIT_SECONDS:
        raise invalid("now", f'is a {type(now).__name__}, which needs an instance with time_unit="seconds"')
    return as_time(now)


def _routes(routes: Routes) -> Iterable[PlannedRoute]:
    return planned_routes(routes) if isinstance(routes, Solution) else routes
