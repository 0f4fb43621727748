"""Tries customers in every gap of a plan: between two stops, at either end of a route, and on an idle vehicle."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from milkrun_service.model.locks import is_pinned, pin_of
from milkrun_service.model.plan import Plan, Route, TimedRoute
from milkrun_service.model.problem import TOLERANCE, Problem
from milkrun_service.model.travel import Floats, Ints, legs

_TESTS_AT_ONCE = 30_000
"""Few enough for the arrays to stay in the processor's cache."""
_LARGEST_BATCH = 200
_ROOM_TESTS_PER_TEST = 20
"""Checking a route's room is about this much cheaper than trying a gap."""


class Trial(NamedTuple):
    """What adding one customer to a plan would meet, with every other stop left in its route and order."""

    customer: int
    added_cost: float
    """Infinite if it fits nowhere. If below an optional customer's skip cost, what adding it to `vehicle` costs.
    Otherwise no gap is cheaper than this. For a required customer it only says whether it fits."""
    vehicle: int
    open_routes: int
    """Routes, idle vehicles included, that have the skills and may make another stop."""
    most_room: float
    """The most room on one of those, in the first load dimension."""
    gaps: int
    """Gaps in those of them that have room."""
    without_road: int
    too_far: int
    """Of those gaps, the ones ruled out for these reasons. Time rules out the others."""


class _Gaps(NamedTuple):
    """One entry per gap, those of a route side by side and in order. "Next" is the stop, or the end, after a gap."""

    route: Ints
    before: Ints
    after: Ints
    leave: Floats
    """When the vehicle is free to leave the place before."""
    last_arrival: Floats
    """The latest arrival at the next that keeps the rest of the route valid, tolerance included."""
    next_customer: Ints
    """-1 for the end."""
    next_start: Floats
    late_cost_ahead: Floats
    """What lateness costs from the next on."""
    distance: Floats
    time: Floats


def try_adding(problem: Problem, plan: Plan, pins: Sequence[Route], customers: Ints, budget: int) -> list[Trial]:
    """The plan must be drivable. After about `budget` tests of a customer in a gap, the rest get no trial."""
    idle = list(_idle_routes(problem, plan, pins))
    trials = []
    required = customers[problem.customers.required[customers]]
    if idle and plan.routes and len(required):
        # Any one gap settles a required customer, and these are few.
        fits = _Openings(problem, idle).try_adding(required, budget // 4)
        trials = [trial for trial in fits if trial.added_cost < np.inf]
        customers = np.setdiff1d(customers, [trial.customer for trial in trials])
    if len(customers):
        trials += _Openings(problem, [*plan.routes, *idle]).try_adding(customers, budget)
    return trials


def _idle_routes(problem: Problem, plan: Plan, pins: Sequence[Route]) -> Iterator[TimedRoute]:
    """An empty route for each distinct vehicle that the plan leaves at its depot."""
    routes = plan.bare_routes()
    taken = Counter(route.vehicle for route in [*pins, *(route for route in routes if not is_pinned(route))])
    idle = [Route(v, ()) for v, vehicle in enumerate(problem.vehicles) if vehicle.count > taken[v]]
    idle += Counter(pins) - Counter(pin_of(route) for route in routes)
    empty = (0.0,) * problem.customers.demand.shape[1]
    return (TimedRoute(route, (), 0.0, 0.0, 0.0, empty, 0.0, 0.0, 0.0, ()) for route in idle if not route.customers)


def _gaps_of(problem: Problem, routes: list[TimedRoute]) -> _Gaps:
    customers = problem.customers
    place, service = customers.place.tolist(), customers.service_time.tolist()
    last_start = customers.last_start.tolist()
    rows = []
    for r, timed in enumerate(routes):
        route, vehicle, stops = timed.route, problem.vehicles[timed.route.vehicle], timed.stops
        places = [vehicle.start, *(place[c] for c in route.customers), vehicle.end]
        free = [vehicle.shift_start, *(stop.end for stop in stops)]
        free[route.locked_count] = max(free[route.locked_count], route.resume_time or 0.0)
        # An idle vehicle does not drive from its start to its end.
        distances, times = [0.0], [0.0]
        if stops:
            distances, times = (each.tolist() for each in problem.legs(vehicle, places[:-1], places[1:]))
        last_arrival, following, start, late_cost = vehicle.shift_end + TOLERANCE, -1, 0.0, 0.0
        backwards = []
        for position in range(len(stops), route.locked_count - 1, -1):
            if position < len(stops):
                following, start = stops[position].customer, stops[position].start
                late_cost += stops[position].late_cost
                onward = last_arrival - times[position + 1] - service[following]
                last_arrival = min(last_start[following] + TOLERANCE, onward)
            ends = (r, places[position], places[position + 1], free[position], last_arrival)
            backwards.append((*ends, following, start, late_cost, distances[position], times[position]))
        rows += reversed(backwards)
    columns = np.array(rows, dtype=np.float64).reshape(-1, len(_Gaps._fields)).T.copy()
    whole = ("route", "before", "after", "next_customer")
    named = zip(_Gaps._fields, columns, strict=True)
    return _Gaps._make(column.astype(np.int64) if name in whole else column for name, column in named)


class _Openings:
    """The routes that may make another stop, as arrays."""

    def __init__(self, problem: Problem, routes: list[TimedRoute]) -> None:
        routes = [timed for timed in routes if len(timed.stops) < problem.vehicles[timed.route.vehicle].max_stops]
        vehicles = [problem.vehicles[timed.route.vehicle] for timed in routes]
        pairs = list(zip(vehicles, routes, strict=True))
        self._tests = 0
        self._gaps = _gaps_of(problem, routes)
        self._problem = problem
        self._vehicle = [timed.route.vehicle for timed in routes]
        self._skills = [vehicle.skills for vehicle in vehicles]
        self._skilled: dict[frozenset[str], list[bool]] = {}
        self._gap_count = np.bincount(self._gaps.route, minlength=len(routes))
        shape = (len(routes), problem.customers.demand.shape[1])
        self._room = np.reshape([v.capacity for v in vehicles], shape) - np.reshape([t.load for t in routes], shape)
        self._range = np.array([vehicle.max_distance - timed.distance for vehicle, timed in pairs])
        self._opening_cost = np.array([0.0 if timed.stops else vehicle.fixed_cost for vehicle, timed in pairs])
        self._fuel_price = np.array([vehicle.cost_per_distance for vehicle in vehicles])
        self._speed = np.array([vehicle.speed for vehicle in vehicles])
        self._profile = np.array([vehicle.profile for vehicle in vehicles], dtype=np.int64)

    def try_adding(self, customers: Ints, budget: int) -> Iterator[Trial]:
        demand = self._problem.customers.demand
        # Orders of a like size have room on the same routes, so a batch of them passes over the same full ones.
        customers = customers[np.argsort(-demand[customers, 0], kind="stable")]
        first = 0
        while first < len(customers) and self._tests <= budget:
            smallest = demand[customers[first : first + _LARGEST_BATCH][-1], 0]
            most_gaps = self._gap_count @ (smallest <= self._room[:, 0] + TOLERANCE)
            size = min(_TESTS_AT_ONCE // max(1, most_gaps, len(self._room)) + 1, _LARGEST_BATCH)
            yield from self._try_batch(customers[first : first + size])
            first += size

    def _try_batch(self, batch: Ints) -> Iterator[Trial]:
        """Arrays have a row for each customer, and a column for each route or gap."""
        customers, c = self._problem.customers, batch[:, None]
        skilled = np.array([self._skilled_for(customers.skills[each]) for each in batch.tolist()], dtype=np.bool_)
        roomy = skilled & (customers.demand[c] <= self._room + TOLERANCE).all(axis=2)
        near = np.flatnonzero(roomy.any(axis=0)[self._gaps.route])
        gaps = _Gaps._make(column[near] for column in self._gaps)
        has_room = roomy[:, gaps.route]
        self._tests += has_room.size + len(batch) * self._room.size // _ROOM_TESTS_PER_TEST

        distance_in, time_in = self._legs(gaps.route, gaps.before[None, :], customers.place[c])
        distance_out, time_out = self._legs(gaps.route, customers.place[c], gaps.after[None, :])
        detour = distance_in + distance_out - gaps.distance
        start = np.maximum(gaps.leave + time_in, customers.earliest[c])
        arrival = start + customers.service_time[c] + time_out
        has_road = has_room & (detour < np.inf)
        in_range = has_road & (detour <= self._range[gaps.route] + TOLERANCE)
        fits = in_range & (start <= customers.last_start[c] + TOLERANCE) & (arrival <= gaps.last_arrival)

        with np.errstate(invalid="ignore"):  # A missing road at a price of 0; such a gap does not fit anyway.
            cost = self._opening_cost[gaps.route] + self._fuel_price[gaps.route] * detour
            cost += customers.late_price[c] * np.maximum(start - customers.due[c], 0.0)
        cost[~fits] = np.inf
        if len(near) and not customers.required[batch].all():
            cost = self._with_lateness_passed_on(batch, near, cost, arrival)
        cheapest = gaps.route[cost.argmin(axis=1)].tolist() if len(near) else [None] * len(batch)
        with_room, with_road = roomy @ self._gap_count, np.count_nonzero(has_road, axis=1)
        columns = (
            batch.tolist(),
            cost.min(axis=1, initial=np.inf).tolist(),
            [-1 if route is None else self._vehicle[route] for route in cheapest],
            skilled.sum(axis=1).tolist(),
            np.where(skilled, self._room[:, 0], 0.0).max(axis=1, initial=0.0).tolist(),
            with_room.tolist(),
            (with_room - with_road).tolist(),
            (with_road - np.count_nonzero(in_range, axis=1)).tolist(),
        )
        return map(Trial._make, zip(*columns, strict=True))

    def _skilled_for(self, needed: frozenset[str]) -> list[bool]:
        if needed not in self._skilled:
            self._skilled[needed] = [needed <= skills for skills in self._skills]
        return self._skilled[needed]

    def _legs(self, route: Ints, origin: Ints, target: Ints) -> tuple[Floats, Floats]:
        travel, profiles = self._problem.travel, self._profile[route]
        first, *others = np.unique(profiles).tolist() or [0]
        distance, duration = legs(travel, first, origin, target)
        for profile in others:
            own_distance, own_duration = legs(travel, profile, origin, target)
            distance = np.where(profiles == profile, own_distance, distance)
            duration = np.where(profiles == profile, own_duration, duration)
        return distance, duration / self._speed[route]

    def _with_lateness_passed_on(self, batch: Ints, near: Ints, cost: Floats, arrival: Floats) -> Floats:
        """Exact in each gap that could beat skipping, and a lower bound in the others."""
        customers, gaps = self._problem.customers, self._gaps
        skip_cost = np.where(customers.required[batch], -np.inf, customers.skip_cost[batch])
        # A stop can bring later ones forward where the triangle inequality fails.
        bound = cost - (arrival < gaps.next_start[near]) * gaps.late_cost_ahead[near]
        row, column = np.nonzero(bound < skip_cost[:, None])
        bound[row, column] = cost[row, column] + self._lateness_passed_on(near[column], arrival[row, column])
        return bound

    def _lateness_passed_on(self, gap: Ints, arrival: Floats) -> Floats:
        """The change in lateness cost when the stop after each gap is reached at a new time."""
        customers, gaps = self._problem.customers, self._gaps
        change, trial = np.zeros(len(gap)), np.arange(len(gap))
        while len(trial) and customers.late_price.any():
            self._tests += len(trial)
            c = gaps.next_customer[gap]
            start = np.maximum(arrival, customers.earliest[c])
            moved = (c >= 0) & (start != gaps.next_start[gap])
            trial, gap, c, start = trial[moved], gap[moved], c[moved], start[moved]
            was, now = (np.maximum(time - customers.due[c], 0.0) for time in (gaps.next_start[gap], start))
            change[trial] += customers.late_price[c] * (now - was)
            gap = gap + 1
            arrival = start + customers.service_time[c] + gaps.time[gap]
        return change
