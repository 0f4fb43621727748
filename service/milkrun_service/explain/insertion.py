"""Tries customers in every position of a plan: between two stops, at either end of a route, and on an idle vehicle.

Arrays test all positions at once against the plain rules. On a day with other rules, the evaluator then drives those
that pass.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from milkrun_service.model.locks import commitment_of, is_committed
from milkrun_service.model.plan import Plan, Route, TimedRoute
from milkrun_service.model.problem import TOLERANCE, Problem
from milkrun_service.model.rules.clock import Window, lateness_of, latenesses_of, start_of, starts_of
from milkrun_service.model.rules.leg_limits import LEG_LIMITS
from milkrun_service.model.rules.load import stops_allowed
from milkrun_service.model.travel import Bools, Floats, Ints, legs

_TESTS_AT_ONCE = 30_000
"""Few enough for the arrays to stay in the processor's cache."""
_LARGEST_BATCH = 200
_ROOM_TESTS_PER_TEST = 20
"""Checking a route's room is about this much cheaper than trying a position."""
_CAUSES = ("would need a missing road", *(f"would break {limit.name}" for limit in LEG_LIMITS))
TOO_LATE = "would break a hard window or a shift"


class Trial(NamedTuple):
    """What adding one customer to a plan would meet, with every other stop left in its route and order."""

    customer: int
    added_cost: float
    """Infinite if it fits nowhere. If below an optional customer's skip cost, what adding it to `vehicle` costs.
    Otherwise no position is cheaper than this. For a required customer it only says whether it fits."""
    vehicle: int
    open_routes: int
    """Routes, idle vehicles included, that have the skills and may make another stop."""
    most_room: float
    """The most room on one of those, in the first load dimension."""
    misfits: Counter[str]
    """Of the positions in those that have room, how many fail for each cause."""


class _Positions(NamedTuple):
    """One entry per position, those of a route side by side and in order. "Next" is the stop, or the end, after it."""

    route: Ints
    rank: Ints
    """How many of the route's stops come before."""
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


def try_adding(problem: Problem, plan: Plan, commitments: Sequence[Route], customers: Ints, budget: int) -> list[Trial]:
    """For a plain day and a drivable plan. After about `budget` tests of a position, the rest get no trial."""
    idle = list(idle_routes(problem, plan, commitments))
    trials = []
    required = customers[problem.customers.required[customers]]
    if idle and plan.routes and len(required):
        # Any one position settles a required customer, and these are few.
        fits = Openings(problem, idle).try_adding(required, budget // 4)
        trials = [trial for trial in fits if trial.added_cost < np.inf]
        customers = np.setdiff1d(customers, [trial.customer for trial in trials])
    if len(customers):
        trials += Openings(problem, [*plan.routes, *idle]).try_adding(customers, budget)
    return trials


def idle_routes(problem: Problem, plan: Plan, commitments: Sequence[Route]) -> Iterator[TimedRoute]:
    """An empty route for each distinct vehicle that the plan leaves at its depot."""
    routes = plan.bare_routes()
    taken = Counter(route.vehicle for route in [*commitments, *(each for each in routes if not is_committed(each))])
    idle = [Route(v, ()) for v, vehicle in enumerate(problem.vehicles) if vehicle.count > taken[v]]
    idle += Counter(commitments) - Counter(commitment_of(route) for route in routes)
    empty = (0.0,) * problem.customers.demand.shape[1]
    return (TimedRoute(route, load=empty) for route in idle if not route.customers)


def _positions_of(problem: Problem, routes: list[TimedRoute]) -> _Positions:
    customers = problem.customers
    place, last_start = customers.place.tolist(), customers.last_start.tolist()
    windows = list(map(Window, *(getattr(customers, field).tolist() for field in Window._fields)))
    rows = []
    for r, timed in enumerate(routes):
        route, vehicle, stops = timed.route, problem.vehicles[timed.route.vehicle], timed.route.customers
        places = [vehicle.start, *(place[c] for c in stops), vehicle.end]
        # An idle vehicle does not drive from its start to its end.
        distances, times = [0.0], [0.0]
        if stops:
            distances, times = (each.tolist() for each in problem.legs(vehicle, places[:-1], places[1:]))
        free, starts = [vehicle.shift_start], []
        for index in range(len(stops) + 1):
            free[index] = max(free[index], route.resume_time or 0.0) if index == route.locked_count else free[index]
            if index < len(stops):
                starts.append(start_of(windows[stops[index]], free[index] + times[index]))
                free.append(starts[-1] + windows[stops[index]].service_time)
        last_arrival, following, start, late_cost = vehicle.shift_end + TOLERANCE, -1, 0.0, 0.0
        backwards = []
        for index in range(len(stops), route.locked_count - 1, -1):
            if index < len(stops):
                following, start, window = stops[index], starts[index], windows[stops[index]]
                late_cost += window.late_price * lateness_of(window, start)
                onward = last_arrival - times[index + 1] - window.service_time
                last_arrival = min(last_start[following] + TOLERANCE, onward)
            ends = (r, index, places[index], places[index + 1], free[index], last_arrival)
            backwards.append((*ends, following, start, late_cost, distances[index], times[index]))
        rows += reversed(backwards)
    columns = np.array(rows, dtype=np.float64).reshape(-1, len(_Positions._fields)).T.copy()
    whole = ("route", "rank", "before", "after", "next_customer")
    named = zip(_Positions._fields, columns, strict=True)
    return _Positions._make(column.astype(np.int64) if name in whole else column for name, column in named)


class _Screening(NamedTuple):
    """Arrays have a row for each customer of a batch, and a column for each position in `near`."""

    trials: list[Trial]
    """Without their costs."""
    near: Ints
    fits: Bools
    cost: Floats
    arrival: Floats
    """At the next."""


class Openings:
    """The routes that may make another stop, as arrays. None of their vehicles may reload."""

    def __init__(self, problem: Problem, routes: list[TimedRoute]) -> None:
        routes = [each for each in routes if len(each.stops) < stops_allowed(problem.vehicles[each.route.vehicle])]
        vehicles = [problem.vehicles[timed.route.vehicle] for timed in routes]
        pairs = list(zip(vehicles, routes, strict=True))
        self.tests = 0
        self._problem, self._routes = problem, routes
        self._positions = _positions_of(problem, routes)
        self._skills = [vehicle.skills for vehicle in vehicles]
        self._skilled: dict[frozenset[str], list[bool]] = {}
        self._position_count = np.bincount(self._positions.route, minlength=len(routes))
        shape = (len(routes), problem.customers.demand.shape[1])
        self._room = np.reshape([v.capacity for v in vehicles], shape) - np.reshape([t.load for t in routes], shape)
        self._spare = [np.array([limit.limit(v) - limit.used(timed) for v, timed in pairs]) for limit in LEG_LIMITS]
        self._opening_cost = np.array([0.0 if timed.stops else vehicle.fixed_cost for vehicle, timed in pairs])
        self._fuel_price = np.array([vehicle.cost_per_distance for vehicle in vehicles])
        self._speed = np.array([vehicle.speed for vehicle in vehicles])
        self._profile = np.array([vehicle.profile for vehicle in vehicles], dtype=np.int64)

    def try_adding(self, customers: Ints, budget: int) -> Iterator[Trial]:
        demand = self._problem.customers.demand
        # Orders of a like size have room on the same routes, so a batch of them passes over the same full ones.
        customers = customers[np.argsort(-demand[customers, 0], kind="stable")]
        first = 0
        while first < len(customers) and self.tests <= budget:
            smallest = demand[customers[first : first + _LARGEST_BATCH][-1], 0]
            most_positions = self._position_count @ (smallest <= self._room[:, 0] + TOLERANCE)
            size = min(_TESTS_AT_ONCE // max(1, most_positions, len(self._room)) + 1, _LARGEST_BATCH)
            yield from self._try_batch(customers[first : first + size])
            first += size

    def shortlist(self, customer: int) -> tuple[Trial, list[tuple[TimedRoute, int]]]:
        """The positions that keep the plain rules, the cheapest by those first, and a trial that counts the others."""
        (trial,), near, fits, cost, _ = self._screen(np.array([customer]))
        passed = near[fits[0]][np.argsort(cost[0, fits[0]], kind="stable")]
        routes, indices = self._positions.route[passed].tolist(), self._positions.rank[passed].tolist()
        return trial, [(self._routes[route], index) for route, index in zip(routes, indices, strict=True)]

    def _try_batch(self, batch: Ints) -> Iterator[Trial]:
        trials, near, _, cost, arrival = self._screen(batch)
        if not len(near):
            yield from trials
            return
        if not self._problem.customers.required[batch].all():
            cost = self._with_lateness_passed_on(batch, near, cost, arrival)
        cheapest = self._positions.route[near[cost.argmin(axis=1)]].tolist()
        for trial, least, route in zip(trials, cost.min(axis=1).tolist(), cheapest, strict=True):
            yield trial._replace(added_cost=least, vehicle=self._routes[route].route.vehicle)

    def _screen(self, batch: Ints) -> _Screening:
        customers, c = self._problem.customers, batch[:, None]
        skilled = np.array([self._skilled_for(customers.skills[each]) for each in batch.tolist()], dtype=np.bool_)
        roomy = skilled & (customers.demand[c] <= self._room + TOLERANCE).all(axis=2)
        near = np.flatnonzero(roomy.any(axis=0)[self._positions.route])
        at = _Positions._make(column[near] for column in self._positions)
        passed = [roomy[:, at.route]]
        self.tests += passed[0].size + len(batch) * self._room.size // _ROOM_TESTS_PER_TEST

        distance_in, time_in = self._legs(at.route, at.before[None, :], customers.place[c])
        distance_out, time_out = self._legs(at.route, customers.place[c], at.after[None, :])
        detour = distance_in + distance_out - at.distance
        start = starts_of(customers, at.leave + time_in, c)
        arrival = start + customers.service_time[c] + time_out
        passed.append(passed[-1] & (detour < np.inf))
        for limit, spare in zip(LEG_LIMITS, self._spare, strict=True):
            within = (
                np.isinf(spare).all() or limit.use(detour, time_in + time_out - at.time) <= spare[at.route] + TOLERANCE
            )
            passed.append(passed[-1] & within)
        passed.append(passed[-1] & (start <= customers.last_start[c] + TOLERANCE) & (arrival <= at.last_arrival))

        with np.errstate(invalid="ignore"):  # A missing road at a price of 0; such a position does not fit anyway.
            cost = self._opening_cost[at.route] + self._fuel_price[at.route] * detour
            cost += customers.late_price[c] * latenesses_of(customers, start, c)
        cost[~passed[-1]] = np.inf
        failed = -np.diff([np.count_nonzero(each, axis=1) for each in passed], axis=0).T
        columns = (
            batch,
            skilled.sum(axis=1),
            np.where(skilled, self._room[:, 0], 0.0).max(axis=1, initial=0.0),
            failed,
        )
        trials = [
            Trial(customer, np.inf, -1, routes, room, Counter(dict(zip((*_CAUSES, TOO_LATE), counts, strict=True))))
            for customer, routes, room, counts in zip(*(column.tolist() for column in columns), strict=True)
        ]
        return _Screening(trials, near, passed[-1], cost, arrival)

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
        """Exact in each position that could beat skipping, and a lower bound in the others."""
        customers, positions = self._problem.customers, self._positions
        skip_cost = np.where(customers.required[batch], -np.inf, customers.skip_cost[batch])
        # A stop can bring later ones forward where the triangle inequality fails.
        bound = cost - (arrival < positions.next_start[near]) * positions.late_cost_ahead[near]
        row, column = np.nonzero(bound < skip_cost[:, None])
        bound[row, column] = cost[row, column] + self._lateness_passed_on(near[column], arrival[row, column])
        return bound

    def _lateness_passed_on(self, position: Ints, arrival: Floats) -> Floats:
        """The change in lateness cost when the stop after each position is reached at a new time."""
        customers, positions = self._problem.customers, self._positions
        change, trial = np.zeros(len(position)), np.arange(len(position))
        while len(trial) and customers.late_price.any():
            self.tests += len(trial)
            c = positions.next_customer[position]
            start = starts_of(customers, arrival, c)
            moved = (c >= 0) & (start != positions.next_start[position])
            trial, position, c, start = trial[moved], position[moved], c[moved], start[moved]
            was, now = (latenesses_of(customers, time, c) for time in (positions.next_start[position], start))
            change[trial] += customers.late_price[c] * (now - was)
            position = position + 1
            arrival = start + customers.service_time[c] + positions.time[position]
        return change
