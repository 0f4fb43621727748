"""Writes plans, with their reasons and broken rules, as messages."""

import math
import weakref
from collections.abc import Sequence

from milkrun.v1 import service_pb2, solution_pb2
from milkrun_service.engines.contract import Engine, Job, Outcome, Status, StopReason
from milkrun_service.explain.notes import notes_on
from milkrun_service.explain.reasons import Explainer, Unserved
from milkrun_service.messages.numbering import vehicle_numbers
from milkrun_service.model.evaluator import evaluate
from milkrun_service.model.locks import is_committed
from milkrun_service.model.plan import Cost, Plan, Route, TimedRoute
from milkrun_service.model.problem import Problem
from milkrun_service.model.rules.load import on_board

_STATUSES = {each: f"SOLVE_STATUS_{each.name}" for each in Status}
_ENGINES = {each: f"ENGINE_{each.name}" for each in Engine}
_STOP_REASONS = {each: f"STOP_REASON_{each.name}" for each in StopReason}

_explainers: dict[int, Explainer] = {}
"""By the identity of a living job, so that the messages of one stream share the work."""


def write_response(job: Job, outcome: Outcome, elapsed_seconds: float) -> service_pb2.SolveResponse:
    """An outcome with a stop reason makes the last message."""
    response = service_pb2.SolveResponse(
        status=_STATUSES[outcome.status],
        lower_bound=outcome.lower_bound,
        gap=outcome.gap,
        engine=_ENGINES[outcome.engine] if outcome.engine else None,
        done=outcome.stop_reason is not None,
        stop_reason=_STOP_REASONS[outcome.stop_reason] if outcome.stop_reason else None,
    )
    response.elapsed.FromNanoseconds(round(elapsed_seconds * 1e9))
    plan = outcome.plan
    if plan is None and response.done:
        # Even with no routes to show, the last message says who is left out.
        plan = evaluate(job.problem, ())
    if plan is not None:
        numbers = vehicle_numbers(job.problem, job.initial_routes, plan.bare_routes(), is_committed)
        _write_solution(
            response.solution, job.problem, plan, numbers, _explainer(job).explain(plan, thorough=response.done)
        )
        if response.done:
            response.solution.notes.extend(notes_on(job.problem, plan))
    return response


def write_evaluation(problem: Problem, routes: Sequence[Route], plan: Plan) -> service_pb2.EvaluateResponse:
    response = service_pb2.EvaluateResponse()
    numbers = vehicle_numbers(problem, routes, plan.bare_routes(), lambda route: True)
    _write_solution(response.solution, problem, plan, numbers, Explainer(problem, routes).explain(plan))
    response.solution.notes.extend(notes_on(problem, plan))
    for violation in plan.violations:
        response.violations.add(
            kind=f"VIOLATION_KIND_{violation.kind}",
            vehicle_id=None if violation.vehicle is None else problem.vehicles[violation.vehicle].id,
            customer_id=None if violation.customer is None else problem.customers.ids[violation.customer],
            amount=violation.amount,
            detail=violation.detail,
        )
    return response


def _explainer(job: Job) -> Explainer:
    if id(job) not in _explainers:
        _explainers[id(job)] = Explainer(job.problem, job.initial_routes)
        weakref.finalize(job, _explainers.pop, id(job), None)
    return _explainers[id(job)]


def _write_solution(
    solution: solution_pb2.Solution, problem: Problem, plan: Plan, numbers: list[int], unserved: list[Unserved]
) -> None:
    for timed, number in zip(plan.routes, numbers, strict=True):
        _write_route(solution, problem, timed, number)
    cost = solution.cost
    cost.total, cost.skipped = plan.total, plan.skipped_cost
    for item in Cost._fields:
        setattr(cost, item, math.fsum(getattr(timed.cost, item) for timed in plan.routes))
    for customer, reason, detail in unserved:
        solution.unserved.add(
            customer_id=problem.customers.ids[customer], reason=f"UNSERVED_REASON_{reason}", detail=detail
        )


def _write_route(solution: solution_pb2.Solution, problem: Problem, timed: TimedRoute, number: int) -> None:
    route = solution.routes.add(
        vehicle_id=problem.vehicles[timed.route.vehicle].id,
        vehicle_number=number,
        departure=timed.departure,
        finish=timed.finish,
        distance=timed.distance,
        load=timed.load,
        driving_time=timed.driving_time,
        cost=solution_pb2.Cost(total=timed.total, **timed.cost._asdict()),
    )
    for after_stop, position, start, end in timed.breaks:
        break_id = problem.vehicles[timed.route.vehicle].breaks[position].id
        route.breaks.add(after_stop=after_stop, start=start, end=end, break_id=break_id)
    for after_stop, depot, arrival, start, end in timed.reloads:
        route.reloads.add(
            after_stop=after_stop, start=start, end=end, depot_id=problem.depots[depot].id, arrival=arrival
        )
    ids, add_stop = problem.customers.ids, route.stops.add
    loads = [load for trip in timed.route.trips() for load in on_board(problem, trip)[1:].tolist()]
    for (customer, arrival, start, end, lateness, late_cost), load in zip(timed.stops, loads, strict=True):
        add_stop(
            customer_id=ids[customer],
            arrival=arrival,
            wait=start - arrival,
            start=start,
            end=end,
            lateness=lateness,
            late_cost=late_cost,
            load=load,
        )
