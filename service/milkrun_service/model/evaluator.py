"""The one judge of plans: times, costs and broken rules. No solver's own figures reach a user."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from milkrun_service.model.plan import Plan, Route, Rule, Stop, TimedRoute, Violation
from milkrun_service.model.problem import TOLERANCE, Problem
from milkrun_service.model.wording import figure


def evaluate(problem: Problem, routes: Iterable[Route], known: Mapping[Route, TimedRoute] | None = None) -> Plan:
    """Judges a whole plan. Routes in `known` were timed before, for this problem, and are not timed again."""
    driven = [route for route in routes if route.customers or problem.vehicles[route.vehicle].under_way]
    used = {route.vehicle for route in driven}
    driven += [Route(v, ()) for v, vehicle in enumerate(problem.vehicles) if vehicle.under_way and v not in used]
    timed = tuple((known or {}).get(route) or time_route(problem, route) for route in driven)

    customers = problem.customers
    served = np.array([customer for route in driven for customer in route.customers], dtype=np.int64)
    visits = np.bincount(served, minlength=len(customers))
    skipped_cost = float(customers.skip_cost[(visits == 0) & ~customers.required].sum())
    violations = [violation for route in timed for violation in route.violations]
    violations += _fleet_violations(problem, driven)
    for c in np.flatnonzero(visits > 1).tolist():
        detail = f"customer {customers.ids[c]} is visited {visits[c]} times"
        violations.append(Violation(Rule.REPEATED, None, c, float(visits[c] - 1), detail))
    for c in np.flatnonzero((visits == 0) & customers.required).tolist():
        detail = f"customer {customers.ids[c]} must be served and is on no route"
        violations.append(Violation(Rule.UNSERVED, None, c, 1.0, detail))
    total = math.fsum([problem.sunk_cost, skipped_cost, *(route.total for route in timed)])
    return Plan(timed, tuple(np.flatnonzero(visits == 0).tolist()), skipped_cost, total, tuple(violations))


def time_route(problem: Problem, route: Route) -> TimedRoute:
    """Drives one route. A missing road is reported and counts as no distance or time, so all figures stay finite."""
    vehicle, customers = problem.vehicles[route.vehicle], problem.customers
    visited = np.array(route.customers, dtype=np.int64)
    places = np.concatenate(([vehicle.start], customers.place[visited], [vehicle.end]))
    distances, times = problem.legs(vehicle, places[:-1], places[1:])
    no_road = np.isinf(distances)
    distance = float(np.where(no_road, 0.0, distances).sum())
    departure, stops, finish = _schedule(problem, route, np.where(no_road, 0.0, times).tolist())
    load = tuple(customers.demand[visited].sum(axis=0).tolist())
    violations = (
        *(_no_road(problem, route, leg) for leg in np.flatnonzero(no_road).tolist()),
        *_stop_violations(problem, route, stops),
        *_limit_violations(problem, route, load, distance, finish),
    )
    return TimedRoute(
        route=route,
        stops=tuple(stops),
        departure=departure,
        finish=finish,
        distance=distance,
        load=load,
        fuel=vehicle.cost_per_distance * distance,
        lateness_cost=math.fsum(stop.late_cost for stop in stops),
        fixed=vehicle.fixed_cost,
        violations=violations,
    )


def _schedule(problem: Problem, route: Route, leg_times: list[float]) -> tuple[float, list[Stop], float]:
    """Departure, stops and finish, with every service as early as it can be."""
    customers, visited = problem.customers, list(route.customers)
    columns = (customers.earliest, customers.service_time, customers.due, customers.late_price)
    terms = zip(visited, *(column[visited].tolist() for column in columns), strict=True)
    clock = problem.vehicles[route.vehicle].shift_start

    def leave(position: int) -> float:
        if position == route.locked_count and route.resume_time is not None:
            return max(clock, route.resume_time)
        return clock

    departure = leave(0)
    stops = []
    for position, (customer, earliest, service_time, due, price) in enumerate(terms):
        arrival = leave(position) + leg_times[position]
        start = max(arrival, earliest)
        if position == 0 and start > arrival:
            # The wait for the first window is spent at the depot.
            departure, arrival = max(departure, start - leg_times[0]), start
        clock = start + service_time
        lateness = max(0.0, start - due)
        stops.append(Stop(customer, arrival, start, clock, lateness, price * lateness))
    if problem.vehicles[route.vehicle].ends_open:
        return departure, stops, clock
    return departure, stops, leave(len(stops)) + leg_times[-1]


def _no_road(problem: Problem, route: Route, leg: int) -> Violation:
    names = ["its start", *(f"customer {problem.customers.ids[c]}" for c in route.customers), "its end"]
    detail = f"vehicle {problem.vehicles[route.vehicle].id} has no road from {names[leg]} to {names[leg + 1]}"
    customer = route.customers[min(leg, len(route.customers) - 1)] if route.customers else None
    return Violation(Rule.NO_ROAD, route.vehicle, customer, 1.0, detail)


def _stop_violations(problem: Problem, route: Route, stops: list[Stop]) -> Iterator[Violation]:
    vehicle, customers = problem.vehicles[route.vehicle], problem.customers
    for stop in stops:
        c = stop.customer
        if stop.lateness > 0 and (excess := stop.lateness - float(customers.max_lateness[c])) > TOLERANCE:
            detail = (
                f"vehicle {vehicle.id} is {figure(stop.lateness)} late at customer {customers.ids[c]}, "
                f"who accepts {figure(customers.max_lateness[c])}"
            )
            yield Violation(Rule.TIME_WINDOW, route.vehicle, c, excess, detail)
        if lacking := customers.skills[c] - vehicle.skills:
            detail = f"customer {customers.ids[c]} needs {', '.join(sorted(lacking))}, which vehicle {vehicle.id} lacks"
            yield Violation(Rule.SKILLS, route.vehicle, c, float(len(lacking)), detail)


def _limit_violations(
    problem: Problem, route: Route, load: tuple[float, ...], distance: float, finish: float
) -> Iterator[Violation]:
    vehicle = problem.vehicles[route.vehicle]
    limits = [
        (Rule.CAPACITY, carried, held, "carries {} and holds {}" + (f" in dimension {d}" if len(load) > 1 else ""))
        for d, (carried, held) in enumerate(zip(load, vehicle.capacity, strict=True))
    ]
    limits += [
        (Rule.SHIFT, finish, vehicle.shift_end, "finishes at {} and its shift ends at {}"),
        (Rule.MAX_DISTANCE, distance, vehicle.max_distance, "drives {} and may drive {}"),
        (Rule.MAX_STOPS, len(route.customers), vehicle.max_stops, "makes {} stops and may make {}"),
    ]
    for rule, used, limit, sentence in limits:
        if used - limit > TOLERANCE:
            detail = f"vehicle {vehicle.id} {sentence.format(figure(used), figure(limit))}"
            yield Violation(rule, route.vehicle, None, float(used - limit), detail)


def _fleet_violations(problem: Problem, routes: list[Route]) -> Iterator[Violation]:
    for v, used in Counter(route.vehicle for route in routes).items():
        vehicle = problem.vehicles[v]
        if used > vehicle.count:
            detail = f"the plan uses {used} of vehicle {vehicle.id}, and there are {vehicle.count}"
            yield Violation(Rule.VEHICLE_COUNT, v, None, float(used - vehicle.count), detail)
