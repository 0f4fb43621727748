"""Reads whole requests. Each function raises `InvalidInput` with all the faults it finds.

`wire` is what the request was parsed from, if that is at hand. Matrices are then read in less time and memory.
"""

from collections.abc import Sequence

from milkrun.v1.problem_pb2 import PlannedRoute
from milkrun.v1.service_pb2 import EvaluateRequest, EvaluateResponse, SolveRequest, SuggestRequest
from milkrun_service.engines.contract import Formulation, Job
from milkrun_service.engines.declarations import PAPER_MILP
from milkrun_service.messages.checks import Faults, Item
from milkrun_service.messages.clock import on_the_clock
from milkrun_service.messages.instances import InstanceReader
from milkrun_service.messages.matrices import matrices_as_sent
from milkrun_service.messages.options import read_options
from milkrun_service.messages.responses import write_evaluation
from milkrun_service.messages.routes import RouteReader, is_from_a_day_under_way, with_assignments
from milkrun_service.messages.states import read_states
from milkrun_service.model.evaluator import evaluate
from milkrun_service.model.faults import Fault, InvalidInput
from milkrun_service.model.live import VehicleState, from_now
from milkrun_service.model.locks import with_pins
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import Problem

_Request = SolveRequest | EvaluateRequest | SuggestRequest


def read_solve_request(request: SolveRequest, wire: bytes = b"") -> Job:
    """Whether the locked stops keep the hard rules is judged later, by `apply_locks`."""
    faults = Faults()
    options = read_options(faults, request.options)
    if not request.HasField("instance"):
        faults.add("instance", "instance is required")
        faults.raise_any()
    reader = InstanceReader(faults, request.instance, matrices_as_sent(request, wire))
    cost = Item(faults, "").amount("reassignment_cost", request.reassignment_cost)
    has_now = request.HasField("now")
    replanning = cost > 0 or has_now or any(map(is_from_a_day_under_way, request.initial_routes))
    route_reader = RouteReader(faults, reader, to_solve=True, drop_cancelled=replanning, has_now=has_now)
    routes = route_reader.read("initial_routes", request.initial_routes)
    stops = [
        PlannedRoute(vehicle_id=each.vehicle_id, customer_ids=each.customer_ids) for each in request.assigned_routes
    ]
    assigned = route_reader.read("assigned_routes", stops) or routes
    states = read_states(faults, reader, "initial_routes", request.initial_routes, has_now)
    problem, routes = with_assignments(_problem(faults, reader, request, states), routes, assigned, cost)
    if options.formulation is Formulation.PAPER and has_now:
        raise InvalidInput([Fault("now", "now cannot be honoured by FORMULATION_PAPER; use FORMULATION_STRONG")])
    problem, routes = _as_it_stands(request, problem, routes, states)
    if options.formulation is Formulation.PAPER:
        instead = "FORMULATION_STRONG with ENGINE_AUTO, ENGINE_MILP, ENGINE_CP_SAT or ENGINE_SEARCH"
        if refusals := list(PAPER_MILP.refusals(problem, routes, instead)):
            raise InvalidInput(refusals)
    return Job(problem, options, routes)


def evaluate_request(request: EvaluateRequest, wire: bytes = b"") -> EvaluateResponse:
    problem, routes = read_plan(Faults(), request, request.routes, wire)
    return write_evaluation(problem, routes, evaluate(problem, routes))


def read_plan(
    faults: Faults, request: EvaluateRequest | SuggestRequest, messages: Sequence[PlannedRoute], wire: bytes
) -> tuple[Problem, tuple[Route, ...]]:
    if not request.HasField("instance"):
        raise InvalidInput([Fault("instance", "instance is required")])
    reader, has_now = InstanceReader(faults, request.instance, matrices_as_sent(request, wire)), request.HasField("now")
    any_pins = isinstance(request, SuggestRequest)
    route_reader = RouteReader(
        faults, reader, to_solve=False, drop_cancelled=has_now, has_now=has_now, any_pins=any_pins
    )
    routes, states = route_reader.read("routes", messages), read_states(faults, reader, "routes", messages, has_now)
    return _as_it_stands(request, _problem(faults, reader, request, states), routes, states)


def _problem(faults: Faults, reader: InstanceReader, request: _Request, states: Sequence[VehicleState]) -> Problem:
    now = Item(faults, "").amount("now", request.now)
    faults.raise_any()
    problem = reader.problem([state.place for state in states if state.place is not None], now)
    return on_the_clock(problem, reader.units_an_hour) if request.clock_times else problem


def _as_it_stands(
    request: _Request, problem: Problem, routes: Sequence[Route], states: Sequence[VehicleState]
) -> tuple[Problem, tuple[Route, ...]]:
    if not request.HasField("now"):
        return with_pins(problem, routes)
    states = [*states, *[VehicleState()] * (len(routes) - len(states))]
    return from_now(problem, routes, states, request.now, to_solve=isinstance(request, SolveRequest))
