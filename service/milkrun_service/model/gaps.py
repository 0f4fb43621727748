"""Tries customers in every gap of a plan: between two stops, at either end of a route, and on an idle vehicle."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from milkrun_service.model.locks import is_pinned, pin_of
from milkrun_service.model.plan import Plan, Route, TimedRoute
from milkrun_service.model.problem import TOLERANCE, Problem
from milkrun_service.model.travel import Floats, Ints, legs

_WORK_BUDGET = 100_000_000
"""For one plan, counted in cheap tests of a customer against a gap. It bounds the delay to a streamed message."""
_TRIP_WORK = 50
"""What measuring one detour costs, in those tests."""
_STEP_WORK = 25
"""What passing one delay on to one more stop costs."""
_TESTS_AT_ONCE = 200_000


class Trial(NamedTuple):
    """What adding one customer to a plan would meet, with every other stop left in its route and order."""

    customer: int
    added_cost: float
    """The least; infinite if it fits nowhere. Lateness passed on to others is counted for optional customers only."""
    vehicle: int
    """Where that is, if it fits."""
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


def try_adding(problem: Problem, plan: Plan, pins: Sequence[Route], customers: Ints) -> Iterator[Trial]:
    """The plan must be drivable. Where the work would take too long, the last customers get no trial."""
    openings = _Openings(problem, [*plan.routes, *_idle_routes(problem, plan, pins)])
    at_once = max(1, _TESTS_AT_ONCE // max(1, len(openings.gaps.route)))
    for first in range(0, len(customers), at_once):
        if openings.work > _WORK_BUDGET:
            return
        yield from openings.try_adding(customers[first : first + at_once])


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
        self.work = 0
        self.gaps = _gaps_of(problem, routes)
        self._problem = problem
        self._vehicle = [timed.route.vehicle for timed in routes]
        self._skills = [vehicle.skills for vehicle in vehicles]
        self._skilled: dict[frozenset[str], list[bool]] = {}
        self._gap_count = np.bincount(self.gaps.route, minlength=len(routes))
        shape = (len(routes), problem.customers.demand.shape[1])
        self._room = np.reshape([v.capacity for v in vehicles], shape) - np.reshape([t.load for t in routes], shape)
        self._range = np.array([vehicle.max_distance - timed.distance for vehicle, timed in pairs])
        self._opening_cost = np.array([0.0 if timed.stops else vehicle.fixed_cost for vehicle, timed in pairs])
        self._fuel_price = np.array([vehicle.cost_per_distance for vehicle in vehicles])
        self._speed = np.array([vehicle.speed for vehicle in vehicles])
        self._profile = np.array([vehicle.profile for vehicle in vehicles], dtype=np.int64)

    def try_adding(self, batch: Ints) -> Iterator[Trial]:
        customers, gaps = self._problem.customers, self.gaps
        skilled = np.array([self._skilled_for(customers.skills[c]) for c in batch.tolist()], dtype=np.bool_)
        roomy = skilled & (customers.demand[batch, None] <= self._room + TOLERANCE).all(axis=2)
        self.work += roomy.size * self._room.shape[1]

        # Most gaps fail on room, or on time before any travel is counted.
        near = np.flatnonzero(roomy.any(axis=0)[gaps.route])
        worth_measuring = roomy[:, gaps.route[near]]
        worth_measuring &= gaps.leave[near] <= customers.last_start[batch, None] + TOLERANCE
        worth_measuring &= (customers.earliest + customers.service_time)[batch, None] <= gaps.last_arrival[near]
        row, column = np.nonzero(worth_measuring)
        self.work += worth_measuring.size + _TRIP_WORK * len(row)

        gap, customer = near[column], batch[row]
        route = gaps.route[gap]
        distance_in, time_in = self._legs(route, gaps.before[gap], customers.place[customer])
        distance_out, time_out = self._legs(route, customers.place[customer], gaps.after[gap])
        detour = distance_in + distance_out - gaps.distance[gap]
        start = np.maximum(gaps.leave[gap] + time_in, customers.earliest[customer])
        arrival = start + customers.service_time[customer] + time_out
        no_road = np.isinf(detour)
        too_far = ~no_road & (detour > self._range[route] + TOLERANCE)
        in_time = (start <= customers.last_start[customer] + TOLERANCE) & (arrival <= gaps.last_arrival[gap])
        fit = np.flatnonzero(in_time & ~no_road & ~too_far)

        cost = self._opening_cost[route[fit]] + self._fuel_price[route[fit]] * detour[fit]
        cost += customers.late_price[customer[fit]] * np.maximum(start[fit] - customers.due[customer[fit]], 0.0)
        least, best_gap = self._cheapest(batch, row[fit], gap[fit], cost, arrival[fit])
        columns = (
            batch.tolist(),
            least.tolist(),
            [self._vehicle[gaps.route[g]] if g >= 0 else -1 for g in best_gap.tolist()],
            skilled.sum(axis=1).tolist(),
            np.where(skilled, self._room[:, 0], 0.0).max(axis=1, initial=0.0).tolist(),
            (roomy @ self._gap_count).tolist(),
            np.bincount(row[no_road], minlength=len(batch)).tolist(),
            np.bincount(row[too_far], minlength=len(batch)).tolist(),
        )
        return map(Trial._make, zip(*columns, strict=True))

    def _skilled_for(self, needed: frozenset[str]) -> list[bool]:
        if needed not in self._skilled:
            self._skilled[needed] = [needed <= skills for skills in self._skills]
        return self._skilled[needed]

    def _legs(self, route: Ints, origin: Ints, target: Ints) -> tuple[Floats, Floats]:
        travel, profiles = self._problem.travel, set(self._profile.tolist())
        if len(profiles) == 1:
            distance, duration = legs(travel, profiles.pop(), origin, target)
        else:
            distance, duration = np.empty(len(route)), np.empty(len(route))
            for profile in profiles:
                own = self._profile[route] == profile
                distance[own], duration[own] = legs(travel, profile, origin[own], target[own])
        return distance, duration / self._speed[route]

    def _cheapest(self, batch: Ints, row: Ints, gap: Ints, cost: Floats, arrival: Floats) -> tuple[Floats, Ints]:
        """Each customer's least cost and its gap. Lateness passed on is worked out only where it could matter."""
        gaps, optional = self.gaps, ~self._problem.customers.required[batch][row]
        # A stop can bring later ones forward where the triangle inequality fails.
        floor = cost - np.where(optional & (arrival < gaps.next_start[gap]), gaps.late_cost_ahead[gap], 0.0)
        least = np.full(len(batch), np.inf)
        np.minimum.at(least, row, floor)
        exact = np.where(optional, np.inf, cost)
        for _ in range(2):
            # First each customer's most promising gap, then all that could still beat it.
            due = np.flatnonzero(np.isinf(exact) & (floor <= least[row]))
            exact[due] = cost[due] + self._lateness_passed_on(gap[due], arrival[due])
            least.fill(np.inf)
            np.minimum.at(least, row, exact)
        best_gap = np.full(len(batch), -1)
        winners = exact == least[row]
        best_gap[row[winners]] = gap[winners]
        return least, best_gap

    def _lateness_passed_on(self, gap: Ints, arrival: Floats) -> Floats:
        """The change in lateness cost when the stop after each gap is reached at a new time."""
        customers, gaps = self._problem.customers, self.gaps
        change, trial = np.zeros(len(gap)), np.arange(len(gap))
        while len(trial) and customers.late_price.any():
            self.work += _STEP_WORK * len(trial)
            c = gaps.next_customer[gap]
            start = np.maximum(arrival, customers.earliest[c])
            moved = (c >= 0) & (start != gaps.next_start[gap])
            trial, gap, c, start = trial[moved], gap[moved], c[moved], start[moved]
            was, now = (np.maximum(time - customers.due[c], 0.0) for time in (gaps.next_start[gap], start))
            change[trial] += customers.late_price[c] * (now - was)
            gap = gap + 1
            arrival = start + customers.service_time[c] + gaps.time[gap]
        return change
