"""The one judge of plans: times, costs and broken rules. No solver's own figures reach a user."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from milkrun_service.clock.layout import CUSTOMER, NOT_TAKEN, RELOAD
from milkrun_service.jit.decorators import call
from milkrun_service.model import driving
from milkrun_service.model.plan import Cost, Plan, Route, Stop, TimedBreak, TimedReload, TimedRoute
from milkrun_service.model.problem import NOBODY, TOLERANCE, Locks, Problem, Vehicle
from milkrun_service.model.rules import breaks, duration, fleet, relations
from milkrun_service.model.rules.base import Rule
from milkrun_service.model.rules.catalogue import RULES, rules_in
from milkrun_service.model.tables import FEWEST_PIECES, Workspace, commitment_row, workspace_for

_MOST_PIECES = 64 * FEWEST_PIECES
_ROUTE_RULES = [rule for rule in RULES if any(field.startswith("PlannedRoute.") for field in rule.fields)]
"""A route can call for these where its problem does not."""


def evaluate(problem: Problem, routes: Iterable[Route], known: Mapping[Route, TimedRoute] | None = None) -> Plan:
    """Judges a whole plan. Routes in `known` were timed before, for this problem, and are not timed again.

    What locks leave of a problem is judged as part of the problem as sent, so the two never disagree.
    """
    driven = [route for route in routes if route.customers or problem.vehicles[route.vehicle].under_way]
    used = {route.vehicle for route in driven}
    driven += [Route(v, ()) for v, vehicle in enumerate(problem.vehicles) if vehicle.under_way and v not in used]
    timed = tuple((known or {}).get(route) or time_route(problem, route) for route in driven)
    if problem.locks is None:
        return _judge(problem, timed)
    whole = _judge(problem.locks.sent, tuple(each.whole or each for each in timed))
    position = _positions(problem, problem.locks)
    # Two routes of one committed vehicle look, as sent, like two vehicles.
    counts = fleet.too_many(problem, driven)
    violations = (each._replace(customer=position.get(each.customer)) for each in whole.violations)
    unserved = tuple(position[c] for c in whole.unserved)
    return Plan(timed, unserved, whole.skipped_cost, whole.total, (*counts, *violations), whole)


def _judge(problem: Problem, timed: tuple[TimedRoute, ...]) -> Plan:
    customers, routes = problem.customers, [each.route for each in timed]
    served = np.array([customer for route in routes for customer in route.customers], dtype=np.int64)
    visits = np.bincount(served, minlength=len(customers))
    is_left, (skipped_cost, spared) = visits == 0, relations.choices_left_out(problem, visits)
    is_left[spared] = False
    skipped_cost += float(customers.skip_cost[is_left & ~customers.required].sum())
    violations = [violation for route in timed for violation in route.violations]
    violations += (each for rule in _rules_of(problem) for each in rule.plan_violations(problem, routes, visits))
    total = math.fsum([problem.sunk_cost, skipped_cost, *(route.total for route in timed)])
    return Plan(timed, tuple(np.flatnonzero(is_left).tolist()), skipped_cost, total, tuple(violations))


def _rules_of(problem: Problem) -> list[Rule]:
    if "checked rules" not in problem.memo:
        used = {*rules_in(problem), *_ROUTE_RULES}
        problem.memo["checked rules"] = [rule for rule in RULES if rule.kinds and rule in used]
    return problem.memo["checked rules"]  # type: ignore[no-any-return]


def _positions(problem: Problem, locks: Locks) -> Mapping[int | None, int]:
    """Of the customers as sent, in what the locks leave."""
    if "positions" not in problem.memo:
        problem.memo["positions"] = {c: position for position, c in enumerate(locks.kept)}
    return problem.memo["positions"]  # type: ignore[no-any-return]


def cost_rounding(problem: Problem) -> float:
    """The most by which two right ways to cost a plan can differ, beyond their last digits.

    A limit may be passed by the tolerance, a time near 1e9 is rounded almost as much, and each has its price.
    """
    customers, vehicles = problem.as_sent.customers, problem.as_sent.vehicles
    latest = max([float(customers.earliest.max(initial=0.0)), *(each.shift_start for each in problem.vehicles)])
    wages = sum(min(each.count, len(customers) + 1) * (each.cost_per_time + each.overtime_cost) for each in vehicles)
    has_choices = wages or any(each.breaks or each.max_duration < math.inf for each in vehicles)
    has_choices = has_choices or any(rule.spans_locks for rule in rules_in(problem))
    slip = 2 * TOLERANCE * bool(has_choices) + 4 * (len(customers) + 1) * math.ulp(latest)
    return slip * (float(customers.late_price.sum()) + wages) + 1e-12


def time_route(problem: Problem, route: Route, travel_times: Sequence[float] = ()) -> TimedRoute:
    """Drives one route through the rules. Its last legs take `travel_times` in place of their own."""
    if problem.locks:
        return _time_remainder(problem, problem.locks, route)
    vehicle, pieces, times = problem.vehicles[route.vehicle], FEWEST_PIECES, np.array(travel_times, np.float64)
    while True:
        work = workspace_for(problem, len(route.customers), pieces)
        stops, work.commitment[0] = work.stops[: len(route.customers)], commitment_row(problem, route)
        stops["customer"], stops["reload"] = route.customers, 0
        for after_stop, depot in route.reloads:
            stops["reload"][after_stop] = depot + 1
        call(driving.time_stops, work, len(stops), times, problem.now is not None)
        if not work.clock.choice["crowded"][0] or (pieces := 8 * len(work.clock.front)) > _MOST_PIECES:
            break
    timed = _read_timetable(problem, vehicle, route, work)
    violations = tuple(each for rule in _rules_of(problem) for each in rule.violations(problem, vehicle, timed))
    return replace(timed, violations=violations) if violations else timed


def _time_remainder(problem: Problem, locks: Locks, route: Route) -> TimedRoute:
    whole, position = time_route(locks.sent, locks.restore(route)), _positions(problem, locks)
    added = route.vehicle - len(locks.sent.vehicles)
    cost = (
        whole.cost
        if added < 0
        else Cost(*(item - sunk for item, sunk in zip(whole.cost, locks.sunk[added], strict=True)))
    )
    stops = tuple(Stop(position[stop[0]], *stop[1:]) for stop in whole.stops[whole.route.locked_count :])
    violations = tuple(
        each._replace(vehicle=route.vehicle, customer=position.get(each.customer)) for each in whole.violations
    )
    return replace(whole, route=route, stops=stops, cost=cost, violations=violations, whole=whole)


def _read_timetable(problem: Problem, vehicle: Vehicle, route: Route, work: Workspace) -> TimedRoute:
    customers, origin, totals, choice = problem.customers, work.tables.origin, work.totals[0], work.clock.choice[0]
    visits, served = work.clock.visits[: work.clock.duty["visits"][0]], list(route.customers)
    arrival, start = visits["arrival"].real + origin, visits["start"].real + origin
    end, is_stop = start + visits["service_time"], visits["type"] == CUSTOMER
    lateness = np.maximum(0.0, start[is_stop] - (customers.due[served] - visits["lead"][is_stop]))
    late_cost = (customers.late_price[served] * lateness).tolist()
    times = arrival[is_stop].tolist(), start[is_stop].tolist(), end[is_stop].tolist(), lateness.tolist()
    reloads = [
        TimedReload(*reload, float(arrival[leg]), float(start[leg]), float(end[leg]))
        for reload, leg in zip(
            route.reloads, np.flatnonzero(visits["type"] == RELOAD) if route.reloads else (), strict=True
        )
    ]
    departure, finish = float(choice["departure"]) + origin, float(choice["finish"]) + origin
    taken, missed = [], []
    for position, pause in enumerate(vehicle.breaks[route.breaks_taken :], route.breaks_taken):
        leg, _, begins = work.clock.placing[position - route.breaks_taken].item()
        if leg != NOT_TAKEN:
            begins = begins.real + origin
            taken.append(TimedBreak(int(is_stop[:leg].sum()), position, begins, begins + pause.duration))
        elif breaks.is_needed(pause, departure, finish):
            missed.append(position)
    distance, usual = float(totals["distance"]), float(totals["travel_time"])
    driving_time = float(totals["driving_time"]) if problem.traffic else usual
    work_done = usual + float(totals["service_time"])
    on_duty = float(choice["finish"] - choice["departure"])
    cost = Cost(
        fuel=vehicle.cost_per_distance * distance,
        lateness=math.fsum(late_cost),
        fixed=vehicle.fixed_cost,
        time=vehicle.cost_per_time * on_duty + vehicle.cost_per_driving_time * driving_time,
        overtime=duration.overtime_pay(vehicle, on_duty),
        balance=duration.balance_pay(vehicle, work_done),
        reassignment=float(totals["reassignment"]),
        service=float(totals["service_cost"]),
    )
    load = customers.demand[served] if problem.now is None else customers.demand[served] + customers.on_board[served]
    return TimedRoute(
        route=route,
        stops=tuple(map(Stop, served, *times, late_cost)),
        reloads=tuple(reloads),
        breaks=tuple(taken),
        missed_breaks=tuple(missed),
        departure=departure,
        finish=finish,
        distance=distance,
        driving_time=driving_time,
        traffic_delay=driving_time - usual,
        work=work_done,
        load=tuple(load.sum(axis=0).tolist()),
        roadless_legs=tuple(np.flatnonzero(visits["origin"] == NOBODY).tolist()) if totals["roadless"] else (),
        cost=cost,
    )
