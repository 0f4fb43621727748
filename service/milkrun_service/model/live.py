"""A day under way. Each vehicle's state becomes a vehicle of its own, which starts there with what its limits have
left."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from milkrun_service.model.evaluator import time_route
from milkrun_service.model.locks import commitment_of, with_pins
from milkrun_service.model.plan import Route, Violation
from milkrun_service.model.problem import NOBODY, Break, Problem, Progress, Vehicle
from milkrun_service.model.rules import breaks
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.catalogue import RULE_OF_KIND
from milkrun_service.model.rules.relations import RELATIONS
from milkrun_service.model.travel import OPEN_END

_MOST_EASINGS = 40
"""Rounds. Easing one limit can bring out another, as when a break that now fits makes the vehicle late."""


class VehicleState(NamedTuple):
    place: int | None = None
    other_load: tuple[float, ...] = ()
    trips_begun: int = 0
    earlier_duty: float = 0.0
    out_of_service: bool = False
    distance: float = 0.0
    driving_time: float = 0.0
    work: float = 0.0
    stops: int = 0
    riding_since: Mapping[int, float] = {}
    unload_by: float = np.inf


def from_now(
    problem: Problem, routes: Sequence[Route], states: Sequence[VehicleState], now: float, *, to_solve: bool
) -> tuple[Problem, tuple[Route, ...]]:
    """The problem that is left, with the limits eased that the facts break, and the routes in its terms.

    For a solve, a vehicle that can no longer go out is taken off the road. An evaluation says what it breaks if it
    does.
    """
    problem = replace(problem, now=now)
    routes = [_with_loaded_locks(route, state) for route, state in zip(routes, states, strict=True)]
    problem = _with_goods_on_board(problem, routes, states)
    fleet = [_not_before(vehicle, now) for vehicle in problem.vehicles]
    numbers, eased, rewritten = Counter[int](), list[Violation](), list[Route]()
    types: dict[Vehicle, int] = {}
    for route, state in zip(routes, states, strict=True):
        v, numbers[route.vehicle] = route.vehicle, numbers[route.vehicle] + 1
        listed, exists = problem.vehicles[v], numbers[v] <= problem.vehicles[v].count
        own, overdue = _vehicle_from(problem, _not_before(listed, now), route, state, now)
        if state.place is not None or route.locked_count:
            own = replace(own, number=numbers[v])
        if own != _not_before(listed, now):
            fleet[v] = replace(fleet[v], count=fleet[v].count - exists)
            if (v := types.setdefault(own, len(fleet))) == len(fleet):
                fleet.append(replace(own, count=0))
            fleet[v] = replace(fleet[v], count=fleet[v].count + (exists or own.under_way))
        eased += (Violation("BREAK", v, None, 1.0, f"vehicle {listed.id} {detail}") for detail in overdue)
        locked_count = 0 if state.out_of_service else route.locked_count
        rewritten.append(
            route._replace(vehicle=v, locked_count=locked_count, resume_time=None, departure=None, breaks_taken=0)
        )
    problem, rewritten = _ease(replace(problem, vehicles=tuple(fleet), eased=tuple(eased)), rewritten)
    problem, pinned = with_pins(problem, rewritten)
    return _without_the_spent(problem, pinned) if to_solve else (problem, pinned)


def _with_loaded_locks(route: Route, state: VehicleState) -> Route:
    """A vehicle on the road has the goods of the locked stops that come before it reloads."""
    loaded = commitment_of(route).trips()[0] if state.place is not None else ()
    return route._replace(pinned_ids=route.pinned_ids.union(loaded))


def _with_goods_on_board(problem: Problem, routes: Sequence[Route], states: Sequence[VehicleState]) -> Problem:
    """Pinned goods take up room whether or not they are delivered, as those of a collected shipment do."""
    customers, since = problem.customers, problem.customers.riding_since.copy()
    on_board, release = np.zeros_like(customers.demand), customers.release_time.copy()
    for route, state in zip(routes, states, strict=True):
        pinned = list(route.pinned_ids)
        on_board[pinned], release[pinned] = customers.demand[pinned], 0.0
        since[pinned] = np.nan if state.place is None else route.departure
        since[list(state.riding_since)] = list(state.riding_since.values())
    loaded = replace(customers, demand=customers.demand - on_board, shipped=customers.shipped - on_board)
    return replace(problem, customers=replace(loaded, on_board=on_board, release_time=release, riding_since=since))


def _not_before(vehicle: Vehicle, time: float) -> Vehicle:
    return replace(vehicle, shift_start=max(vehicle.shift_start, time))


def _vehicle_from(
    problem: Problem, vehicle: Vehicle, route: Route, state: VehicleState, now: float
) -> tuple[Vehicle, list[str]]:
    """Also says which of its breaks are overdue."""
    ready, is_out = max(now, route.resume_time or 0.0), state.place is not None
    carried = problem.customers.on_board[list(route.pinned_ids)].sum(axis=0) + (state.other_load or 0.0)
    on_duty = state.earlier_duty + (now - route.departure if is_out and route.departure is not None else 0.0)
    least = -np.inf if is_out or route.locked_count else 0.0
    vehicle = replace(
        _not_before(vehicle, ready),
        fixed_cost=0.0 if state.trips_begun else vehicle.fixed_cost,
        latest_departure=np.inf if state.trips_begun else vehicle.latest_departure,
        max_trips=max(0, vehicle.max_trips - max(0, state.trips_begun - is_out)),
        overtime_after=max(0.0, vehicle.overtime_after - on_duty),
        max_duration=max(least, vehicle.max_duration - on_duty),
        max_distance=max(least, vehicle.max_distance - state.distance),
        max_driving_time=max(least, vehicle.max_driving_time - state.driving_time),
        max_stops=max(least, vehicle.max_stops - state.stops),
        earlier_work=state.work if vehicle.balance_cost else 0.0,
        breaks=vehicle.breaks[route.breaks_taken :],
        carried=tuple(carried.tolist()) if carried.any() else (),
        unload_by=state.unload_by,
        out_of_service=state.out_of_service,
    )
    if state.place is None or route.departure is None:
        if route.departure is not None and not exceeds(ready, route.departure):
            fixed = max(route.departure, vehicle.shift_start)
            vehicle = replace(
                vehicle, shift_start=fixed, latest_departure=min(vehicle.latest_departure, route.departure)
            )
        return vehicle, []
    stands = {"start": state.place, "shift_start": ready, "under_way": True, "left_at": route.departure}
    if state.out_of_service:
        idle = Vehicle(vehicle.id, 1, (np.inf,) * len(vehicle.capacity), 0, OPEN_END, out_of_service=True)
        return replace(idle, **stands, profile=vehicle.profile, progress=Progress(now, 0.0)), []  # type: ignore[arg-type]
    owed, overdue = _breaks_owed(problem, vehicle.breaks, route.departure, ready)
    vehicle = replace(vehicle, **stands, progress=Progress(now, ready - now), needs_reload=True, breaks=owed)  # type: ignore[arg-type]
    return replace(vehicle, latest_departure=np.inf, depot_hours=(0.0, np.inf, vehicle.depot_hours[2])), overdue


def _breaks_owed(
    problem: Problem, pauses: Sequence[Break], departure: float, ready: float
) -> tuple[tuple[Break, ...], list[str]]:
    """On the clock, since the departure is known. Those that are overdue start at once, one after another."""
    owed, overdue, free = [], [], ready
    for pause in (each for each in pauses if exceeds(breaks.excused_from(each), departure)):
        zero = departure * pause.from_departure
        closures = tuple((closes + zero, reopens + zero) for closes, reopens in pause.closures)
        pause = Break(
            pause.id, pause.duration, pause.earliest + zero, pause.latest + zero, False, closures, pause.max_load, False
        )
        if exceeds(free, pause.latest):
            times = f"was to start by {problem.moment(pause.latest)}, and starts at {problem.moment(free)}"
            overdue.append(f"is overdue for {breaks.name_of(pause)}, which {times}")
            pause, free = pause._replace(earliest=free, latest=free, closures=(), max_load=()), free + pause.duration
        owed.append(pause)
    return tuple(owed), overdue


def _ease(problem: Problem, routes: list[Route]) -> tuple[Problem, list[Route]]:
    """Until each vehicle's state, locked stops and way home are valid. A lock that no easing allows is let go."""
    doubtful = [entry for entry, route in enumerate(routes) if problem.vehicles[route.vehicle].number]
    listed = {(each.kind, each.vehicle, each.customer): each for each in problem.eased}
    overdue = len(problem.eased)
    for _ in range(_MOST_EASINGS):
        facts = {entry: commitment_of(routes[entry]) for entry in doubtful}
        timed = {entry: time_route(problem, route) for entry, route in facts.items() if _drives(problem, route)}
        doubtful = [entry for entry, each in timed.items() if each.violations]
        for entry in doubtful:
            for violation in _first_of_each_rule(timed[entry].violations):
                listed.setdefault((violation.kind, violation.vehicle, violation.customer), violation)
                if (eased := RULE_OF_KIND[violation.kind].ease(problem, timed[entry], violation)) is not None:
                    problem = eased
                else:
                    routes[entry] = routes[entry]._replace(locked_count=max(0, facts[entry].locked_count - 1))
        if not doubtful:
            break
    problem = _ease_relations(problem, routes, listed)
    new = [each for each in listed.values() if each not in problem.eased[:overdue]]
    return replace(problem, eased=(*problem.eased, *new)), routes


def _drives(problem: Problem, route: Route) -> bool:
    return bool(route.customers) or problem.vehicles[route.vehicle].under_way


def _first_of_each_rule(violations: Sequence[Violation]) -> list[Violation]:
    """A timetable that misses a break says nothing true of the other limits, so that is eased alone."""
    missed = [each for each in violations if each.kind == "BREAK"]
    return missed[:1] or list(violations)


def _ease_relations(
    problem: Problem, routes: Sequence[Route], listed: dict[tuple[str, int | None, int | None], Violation]
) -> Problem:
    """Those that locked stops on different vehicles break."""
    facts = [commitment_of(route) for route in routes]
    locked = {c for route in facts for c in route.customers}
    for _ in locked if problem.relations else ():
        broken = RELATIONS.plan_violations(problem, facts, np.zeros(0, np.int64))
        if (violation := next((each for each in broken if each.customer in locked), None)) is None:
            break
        listed[violation.kind, None, violation.customer] = violation
        problem = RELATIONS.release(problem, violation)
    return problem


def _without_the_spent(problem: Problem, routes: Sequence[Route]) -> tuple[Problem, tuple[Route, ...]]:
    def is_spent(vehicle: Vehicle) -> bool:
        too_late = exceeds(vehicle.shift_start, min(vehicle.latest_departure, vehicle.shift_end))
        return not vehicle.under_way and bool(too_late or vehicle.max_trips == 0 or vehicle.out_of_service)

    vehicles = tuple(replace(each, count=0, max_trips=1) if is_spent(each) else each for each in problem.vehicles)
    left, kept = Counter({v: each.count for v, each in enumerate(vehicles)}), []
    for route in routes:
        left[route.vehicle] -= 1
        is_gone = left[route.vehicle] < 0 and not route.locked_count
        kept.append(Route(route.vehicle, (), identity=NOBODY) if is_gone else route)
    return replace(problem, vehicles=vehicles), tuple(kept)
