"""Rules a customer out by the rules that `reach` leaves aside, by driving it through them with no other stop.

Each leg takes the least time that any way there could, and loads and distances are left out. So if this route is not
valid, no route that serves the customer is.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from milkrun_service.explain.reach import on_the_road
from milkrun_service.model.detours import Detours
from milkrun_service.model.evaluator import time_route
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import NOBODY, Problem, Vehicle
from milkrun_service.model.rules import breaks, clock, duration, shipments, trips
from milkrun_service.model.rules.catalogue import rules_in
from milkrun_service.model.rules.load import may_carry
from milkrun_service.model.travel import OPEN_END, Bools, Floats, Matrices

RULES = (clock.SEVERAL_WINDOWS, shipments.SHIPMENTS, trips.RELEASE_TIMES, duration.MAX_DURATION, breaks.BREAKS)
_CAUSES = {"BREAK": "with its breaks, ", "RELEASE_TIME": "after waiting for its goods, "}
_MOST_ROUTES = 3000
"""Driven for one problem. Past this, nobody more is ruled out."""


class Refusal(NamedTuple):
    """By the vehicle that comes nearest."""

    rules_kept: int
    reason: str
    detail: str


class _LeastLegs(NamedTuple):
    """For each customer, on one vehicle."""

    carries: Bools
    time_out: Floats
    time_home: Floats


class Alone:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._detours = problem, Detours(problem)
        self._routes_left = _MOST_ROUTES if set(RULES) & set(rules_in(problem)) else 0
        self._access: dict[int, _LeastLegs] = {}
        self._known: dict[int, Refusal | None] = {}

    def refusal(self, customer: int) -> Refusal | None:
        """None if some route may serve the customer."""
        if customer not in self._known:
            self._known[customer] = self._test(customer)
        return self._known[customer]

    def _test(self, customer: int) -> Refusal | None:
        customers = self._problem.customers
        stops, partner = [customer], int(customers.partner[customer])
        if partner != NOBODY:
            stops.insert(0 if customers.receives[customer] else 1, partner)
        nearest = Refusal(-1, "SHIPMENT", "no vehicle may carry both ends of its shipment") if stops[1:] else None
        for v, vehicle in enumerate(self._problem.vehicles):
            if self._routes_left <= 0:
                return None
            if on_the_road(vehicle) and self._access_of(v).carries[stops].all():
                if (refusal := self._drive(v, stops)) is None:
                    return None
                nearest = max(refusal, nearest or refusal, key=lambda each: each.rules_kept)
        return nearest

    def _access_of(self, v: int) -> _LeastLegs:
        if v not in self._access:
            problem, vehicle = self._problem, self._problem.vehicles[v]
            single_trips = trips.as_single_trips(problem, vehicle)
            # Straight lines have no short cut by way of a reload.
            ways = single_trips if self._detours.possible(vehicle) else [vehicle]
            carries = may_carry(problem, single_trips[0])
            out = np.min([self._detours.used_out(way, carries, timed=True) for way in ways], axis=0)
            home = np.min([self._detours.used_home(way, carries, timed=True) for way in ways], axis=0)
            self._access[v] = _LeastLegs(carries, out, home)
        return self._access[v]

    def _drive(self, v: int, stops: list[int]) -> Refusal | None:
        """Takes the rules away one by one, until the route is valid. The last to go is to blame."""
        refusal = None
        stages = list(self._stages(self._short_problem(v, stops)))
        for rules_kept, (reason, problem) in reversed(list(enumerate(stages))):
            self._routes_left -= 1
            violations = time_route(problem, Route(0, tuple(range(len(stops))))).violations
            if not violations:
                break
            kind = violations[0].kind if not stops[1:] else "SHIPMENT"
            refusal = Refusal(rules_kept, reason or kind, _CAUSES.get(reason, "") + violations[0].detail)
        return refusal

    def _stages(self, problem: Problem) -> Iterator[tuple[str, Problem]]:
        (vehicle,), customers = problem.vehicles, problem.customers
        released = problem
        if vehicle.max_trips > 1:
            released = trips.RELEASE_TIMES.relax(problem)
            released = replace(released, customers=replace(released.customers, release_time=0 * customers.release_time))
        unbroken = replace(vehicle, breaks=())
        if progress := vehicle.progress:
            states = tuple(state._replace(owed=0, takeable=0) for state in progress.states)
            unbroken = replace(unbroken, progress=progress._replace(states=states))
        unlimited = (replace(unbroken, max_duration=np.inf),)
        ready = replace(customers, release_time=0 * customers.release_time)
        yield "", replace(problem, customers=ready, vehicles=unlimited)
        yield "RELEASE_TIME", replace(released, vehicles=unlimited)
        yield "MAX_DURATION", replace(released, vehicles=(unbroken,))
        yield "BREAK", released

    def _short_problem(self, v: int, stops: list[int]) -> Problem:
        """Its places are the stops, the start and the end."""
        problem, vehicle, access, size = self._problem, self._problem.vehicles[v], self._access_of(v), len(stops)
        times = np.zeros((size + 2, size + 2))
        times[size, 0], times[size - 1, -1] = access.time_out[stops[0]], access.time_home[stops[-1]]
        if size > 1 and not isinstance(problem.travel, Matrices):
            times[0, 1] = problem.legs(vehicle, *problem.customers.place[stops])[1]
        own = problem.customers.subset(stops)
        nothing = 0 * own.demand
        customers = replace(
            own, place=np.arange(size), demand=nothing, pickup=nothing, shipped=nothing, setup_time=0 * own.setup_time
        )
        end = OPEN_END if vehicle.ends_open else size + 1
        vehicle = replace(vehicle, start=size, end=end, speed=1.0, profile=0)
        travel = Matrices((np.where(np.isinf(times), np.inf, 0.0),), (times,))
        return replace(problem, customers=customers, vehicles=(_empty(vehicle),), travel=travel)


def _empty(vehicle: Vehicle) -> Vehicle:
    return replace(vehicle, capacity=(np.inf,) * len(vehicle.capacity), peak_load=(), collected=())
