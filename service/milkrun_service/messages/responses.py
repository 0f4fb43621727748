"""Writes plans, with their reasons and broken rules, as messages."""

import math
from collections.abc import Sequence

from milkrun.v1 import service_pb2, solution_pb2
from milkrun_service.engines.contract import Engine, Job, Outcome, Status, StopReason
from milkrun_service.explain.notes import notes_on
from milkrun_service.explain.reasons import NOT_PLANNED, OF_ONE_PLAN, Explainer, Unserved
from milkrun_service.messages.numbering import vehicle_numbers
from milkrun_service.model.evaluator import evaluate
from milkrun_service.model.locks import is_committed
from milkrun_service.model.plan import Cost, Plan, Route, TimedRoute, Violation
from milkrun_service.model.problem import Problem
from milkrun_service.model.rules.load import on_board

_STATUSES = {each: f"SOLVE_STATUS_{each.name}" for each in Status}
_ENGINES = {each: f"ENGINE_{each.name}" for each in Engine}
_STOP_REASONS = {each: f"STOP_REASON_{each.name}" for each in StopReason}
_UNEXPLAINED = NOT_PLANNED, "is on no route of this plan"


class ResponseWriter:
    """Writes one job's responses. A plan is written without waiting for its explanation, which can be added to it."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._explainer = Explainer(job.problem, job.initial_routes)
        self._lasting: dict[int, Unserved] = {}
        """Reasons that hold for every plan."""

    def plan_of(self, outcome: Outcome) -> Plan | None:
        if outcome.plan is None and outcome.stop_reason is not None:
            # Even with no routes to show, the last message says who is left out.
            return evaluate(self._job.problem, ())
        return outcome.plan

    def write(self, outcome: Outcome) -> service_pb2.SolveResponse:
        """It has only the reasons that are known already. An outcome with a stop reason makes the last message."""
        job = self._job
        response = service_pb2.SolveResponse(
            status=_STATUSES[outcome.status],
            lower_bound=outcome.lower_bound,
            gap=outcome.gap,
            engine=_ENGINES[outcome.engine] if outcome.engine else None,
            done=outcome.stop_reason is not None,
            stop_reason=_STOP_REASONS[outcome.stop_reason] if outcome.stop_reason else None,
        )
        _write_violations(response, job.problem, job.problem.eased)
        if (plan := self.plan_of(outcome)) is not None:
            numbers = vehicle_numbers(job.problem, job.initial_routes, plan.bare_routes(), is_committed)
            _write_solution(response.solution, job.problem, plan, numbers)
            known = [self._lasting.get(c) or Unserved(c, *_UNEXPLAINED) for c in plan.unserved]
            _write_unserved(response.solution, job.problem, known)
        return response

    def learn_lasting_reasons(self, plan: Plan) -> bool:
        """Finds the quick ones, for all later messages. Tells whether there are any."""
        found = self._explainer.explain(plan, thorough=False, deadline=-math.inf)
        self._lasting = {each.customer: each for each in found if each.reason not in OF_ONE_PLAN}
        return bool(self._lasting)

    def add_notes(self, response: service_pb2.SolveResponse, plan: Plan) -> None:
        response.solution.notes.extend(notes_on(self._job.problem, plan))

    def add_reasons(self, response: service_pb2.SolveResponse, plan: Plan, deadline: float = math.inf) -> None:
        reasons = self._explainer.explain(plan, thorough=response.done, deadline=deadline)
        _write_unserved(response.solution, self._job.problem, reasons)


def write_response(job: Job, outcome: Outcome, elapsed_seconds: float) -> service_pb2.SolveResponse:
    """A whole response, however long it takes to explain."""
    writer = ResponseWriter(job)
    response = writer.write(outcome)
    response.elapsed.FromNanoseconds(round(elapsed_seconds * 1e9))
    if (plan := writer.plan_of(outcome)) is not None:
        writer.add_reasons(response, plan)
        if response.done:
            writer.add_notes(response, plan)
    return response


def write_evaluation(problem: Problem, routes: Sequence[Route], plan: Plan) -> service_pb2.EvaluateResponse:
    response = service_pb2.EvaluateResponse()
    numbers = vehicle_numbers(problem, routes, plan.bare_routes(), lambda route: True)
    _write_solution(response.solution, problem, plan, numbers)
    _write_unserved(response.solution, problem, Explainer(problem, routes).explain(plan))
    response.solution.notes.extend(notes_on(problem, plan))
    _write_violations(response, problem, problem.eased)
    for timed, number in zip(plan.routes, numbers, strict=True):
        _write_violations(response, problem, timed.violations, number)
    _write_violations(response, problem, plan.violations[sum(len(timed.violations) for timed in plan.routes) :])
    return response


def _write_violations(
    response: service_pb2.SolveResponse | service_pb2.EvaluateResponse,
    problem: Problem,
    violations: Sequence[Violation],
    number: int = 0,
) -> None:
    for violation in violations:
        vehicle = None if violation.vehicle is None else problem.vehicles[violation.vehicle]
        response.violations.add(
            kind=f"VIOLATION_KIND_{violation.kind}",
            vehicle_id=vehicle.id if vehicle else None,
            vehicle_number=number or (vehicle.number if vehicle else 0),
            customer_id=None if violation.customer is None else problem.customers.ids[violation.customer],
            relation_id=violation.relation,
            amount=violation.amount,
            detail=violation.detail,
        )


def _write_solution(solution: solution_pb2.Solution, problem: Problem, plan: Plan, numbers: list[int]) -> None:
    for timed, number in zip(plan.routes, numbers, strict=True):
        _write_route(solution, problem, timed, number)
    cost = solution.cost
    cost.total, cost.skipped = plan.total, plan.skipped_cost
    for item in Cost._fields:
        setattr(cost, item, math.fsum(getattr(timed.cost, item) for timed in plan.routes))


def _write_unserved(solution: solution_pb2.Solution, problem: Problem, unserved: list[Unserved]) -> None:
    del solution.unserved[:]
    for customer, reason, detail in unserved:
        solution.unserved.add(
            customer_id=problem.customers.ids[customer], reason=f"UNSERVED_REASON_{reason}", detail=detail
        )


def _write_route(solution: solution_pb2.Solution, problem: Problem, timed: TimedRoute, number: int) -> None:
    vehicle = problem.vehicles[timed.route.vehicle]
    route = solution.routes.add(
        vehicle_id=vehicle.id,
        vehicle_number=number,
        departure=timed.departure if vehicle.left_at is None else vehicle.left_at,
        finish=timed.finish,
        distance=timed.distance,
        load=timed.load,
        driving_time=timed.driving_time,
        traffic_delay=timed.traffic_delay,
        cost=solution_pb2.Cost(total=timed.total, **timed.cost._asdict()),
    )
    for after_stop, position, start, end in timed.breaks:
        break_id = vehicle.breaks[position].id
        route.breaks.add(after_stop=after_stop, start=start, end=end, break_id=break_id)
    for after_stop, depot, arrival, start, end in timed.reloads:
        route.reloads.add(
            after_stop=after_stop, start=start, end=end, depot_id=problem.depots[depot].id, arrival=arrival
        )
    ids, add_stop = problem.customers.ids, route.stops.add
    loads = [load for trip in on_board(problem, vehicle, timed.route) for load in trip[1:].tolist()]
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
