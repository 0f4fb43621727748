"""Rules a customer out by the rules that `reach` leaves aside, by driving it through them with no other stop.

Each leg takes the least time that any way there could, and only the rules of time are asked. So if this route is not
valid, no route that serves the customer is.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from milkrun_service.explain.reach import on_the_road
from milkrun_service.model.detours import Detours
from milkrun_service.model.evaluator import time_route
from milkrun_service.model.plan import TimedRoute, Violation
from milkrun_service.model.problem import NOBODY, Problem
from milkrun_service.model.rules import breaks, clock, duration, rides, shipments, trips
from milkrun_service.model.rules.catalogue import LEAST_TIMES, rules_in
from milkrun_service.model.rules.load import may_carry
from milkrun_service.model.travel import Bools, Floats, Matrices

RULES = (
    clock.SEVERAL_WINDOWS,
    shipments.SHIPMENTS,
    trips.RELEASE_TIMES,
    duration.MAX_DURATION,
    breaks.BREAKS,
    rides.RIDES,
)
_STAGES = ("", "RELEASE_TIME", "MAX_DURATION", "RIDE_TIME", "BREAK")
"""Each has one more rule than the one before."""
_OF_TIME = {*_STAGES, "TIME_WINDOW", "SHIFT", "DEPARTURE", "DEPOT_WINDOW"}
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
        """The problem may be what locks leave. Each route then starts with its locked stops."""
        self._problem, self._sent = LEAST_TIMES.relax(problem), problem.sent_positions()
        self._detours, self._stage = Detours(self._problem), cache(self._stage_of)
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
            self._routes_left -= 1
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
        problem, vehicle, access = self._problem, self._problem.vehicles[v], self._access_of(v)
        times = [access.time_out[stops[0]]]
        if stops[1:]:
            places = problem.customers.place[stops]
            times.append(0.0 if isinstance(problem.travel, Matrices) else problem.legs(vehicle, *places)[1])
        times += [access.time_home[stops[-1]]] * (not vehicle.ends_open)
        if np.isinf(times).any():
            return Refusal(-1, "SHIPMENT" if stops[1:] else "NO_ROAD", f"vehicle {vehicle.id} has no road there and on")
        route = problem.commitment(v)
        route = route._replace(customers=(*route.customers, *self._sent[stops].tolist()))
        if route.locked_count and vehicle.progress and problem.now is None:
            route = route._replace(departure=vehicle.progress.departure)
        refusal = None
        for rules_kept, reason in reversed(list(enumerate(_STAGES))):
            route = route if reason == "BREAK" else route._replace(breaks_taken=0)
            timed = time_route(self._stage(rules_kept, vehicle.max_trips > 1), route, times)
            if (violation := _first_of_time(timed)) is None:
                if refusal and refusal.reason == "RELEASE_TIME" and timed.reloads:
                    left = f"vehicle {vehicle.id} leaves on its last trip at {problem.moment(timed.reloads[-1].end)}"
                    refusal = refusal._replace(detail=f"{left}; {refusal.detail}")
                break
            kind = "SHIPMENT" if stops[1:] else "SHIFT" if violation.kind.startswith("DEP") else violation.kind
            refusal = Refusal(rules_kept, reason or kind, _CAUSES.get(reason, "") + violation.detail)
        return refusal

    def _stage_of(self, rules_kept: int, may_reload: bool) -> Problem:
        """The problem as sent, with the first so many rules. With a reload, the customer could be on a later trip."""
        problem, rules = LEAST_TIMES.relax(self._problem.as_sent), _STAGES[: rules_kept + 1]
        problem = trips.RELEASE_TIMES.relax(problem) if may_reload and "RELEASE_TIME" in rules else problem
        never, customers = np.full(len(problem.customers), np.inf), problem.customers
        customers = replace(customers, setup_time=np.zeros_like(never), vehicle_terms=None)  # type: ignore[arg-type]
        if may_reload or "RELEASE_TIME" not in rules:
            customers = replace(customers, release_time=np.zeros_like(never))
        if may_reload or "RIDE_TIME" not in rules:
            customers = replace(customers, max_ride_from_depot=never, max_ride_to_depot=never)
        customers = customers if "RIDE_TIME" in rules else replace(customers, max_ride_time=never)
        vehicles = tuple(
            replace(
                vehicle,
                breaks=tuple(pause._replace(max_load=()) for pause in vehicle.breaks if "BREAK" in rules),
                max_duration=vehicle.max_duration if "MAX_DURATION" in rules else np.inf,
                unload_by=np.inf if may_reload or "RIDE_TIME" not in rules else vehicle.unload_by,
            )
            for vehicle in problem.vehicles
        )
        return replace(problem, customers=customers, vehicles=vehicles)


def _first_of_time(timed: TimedRoute) -> Violation | None:
    return next((each for each in timed.violations if each.kind in _OF_TIME), None)
