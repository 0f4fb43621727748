"""Re-planning. Locked stops are rewritten out of the problem, so that bounds and plain engines need not know of them.

A route's commitment is the part of it that every plan must keep. Each rule says what is left of a vehicle after it. On
a plain day that is exact. On a rich one it is a relaxation, and exact engines drive the locked stops along with the
rest.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from milkrun_service.model import lock_faults
from milkrun_service.model.evaluator import time_route
from milkrun_service.model.faults import InvalidInput
from milkrun_service.model.plan import Cost, Plan, Route, TimedRoute
from milkrun_service.model.problem import NOBODY, Locks, Problem, Progress, Vehicle
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.catalogue import RULES
from milkrun_service.model.rules.load import without_stops
from milkrun_service.model.rules.relations import barred_by_locks
from milkrun_service.model.travel import OPEN_END


def commitment_of(route: Route) -> Route:
    reloads = tuple(reload for reload in route.reloads if reload.after_stop < route.locked_count)
    return route._replace(customers=route.customers[: route.locked_count], reloads=reloads)


def is_committed(route: Route) -> bool:
    """Whether the route belongs to one particular vehicle, where others only suggest an order of stops."""
    return commitment_of(route) != Route(route.vehicle, ())


def with_pins(problem: Problem, routes: Sequence[Route]) -> tuple[Problem, tuple[Route, ...]]:
    """Ties customers whose goods are on board to their route, which gets its position as its identity."""
    customers, identified = problem.customers, list(routes)
    pinned_to, skip_cost = customers.pinned_to.copy(), customers.skip_cost.copy()
    for entry, route in enumerate(routes):
        locked = route.customers[: route.locked_count]
        collected = [c for c in commitment_of(route).trips()[-1] if not customers.receives[c]]
        pinned = {*route.pinned_ids, *customers.partner[[*route.pinned_ids, *collected]].tolist()} - {NOBODY, *locked}
        if pinned:
            identified[entry] = route._replace(identity=entry)
            pinned_to[list(pinned)] = entry
            # On a day under way a pin keeps its skip cost, unless the pickup of its shipment is locked.
            skip_cost[[c for c in pinned if problem.now is None or customers.partner[c] in locked]] = np.inf
    if (pinned_to == NOBODY).all():
        return problem, tuple(routes)
    return replace(problem, customers=replace(customers, pinned_to=pinned_to, skip_cost=skip_cost)), tuple(identified)


class Replan(NamedTuple):
    """What is left to decide."""

    problem: Problem
    routes: tuple[Route, ...]
    """The unlocked part of the initial routes, with each customer once at most. It may break other rules."""

    def restore(self, plan: Plan) -> Plan:
        """A plan for `problem` as a plan for the problem as sent."""
        return plan.whole or plan


def apply_locks(problem: Problem, initial_routes: Sequence[Route]) -> Replan:
    """Takes what `with_pins` returns. Raises `InvalidInput` if the locks themselves break a hard rule."""
    everyone = range(len(problem.customers))
    commitments = {entry: commitment_of(route) for entry, route in enumerate(initial_routes) if is_committed(route)}
    if not commitments:
        return Replan(problem, _remainders(problem, initial_routes, everyone, {}) if initial_routes else ())

    locked_on = {c: entry for entry, each in commitments.items() for c in each.customers}
    kept = [c for c in everyone if c not in locked_on]
    taken = Counter(each.vehicle for each in commitments.values())
    barred = barred_by_locks(problem, locked_on, None)
    vehicles = [
        replace(each, count=max(0, each.count - taken[v]), under_way=each.under_way and not taken[v], barred=barred)
        for v, each in enumerate(problem.vehicles)
    ]
    faults = [*lock_faults.too_many(problem, commitments), *lock_faults.locked_twice(problem, commitments)]
    faults += lock_faults.broken_relations(problem, commitments)
    # With an open end, the evaluator judges the locked stops without the way home.
    one_way = replace(problem, vehicles=tuple(replace(each, end=OPEN_END) for each in problem.vehicles))
    unhindered = replace(one_way, vehicles=tuple(map(_unhindered, one_way.vehicles)))
    # Idle vehicles that resume together stay one type, which engines handle far better than many alike.
    alike, sunk = Counter(commitments.values()), list[Cost]()
    added: dict[Route, int] = {}
    left: dict[int, tuple[TimedRoute, int]] = {}
    for entry, commitment in commitments.items():
        if commitment in added:
            continue
        added[commitment] = len(vehicles)
        vehicle = problem.vehicles[commitment.vehicle]
        vehicle = replace(vehicle, count=alike[commitment], identity=commitment.identity, barred=barred)
        if not commitment.customers:
            vehicles.append(_at_its_depot(vehicle, commitment))
            sunk.append(Cost())
            continue
        faults += lock_faults.broken_rules(entry, time_route(one_way, commitment))
        done = time_route(unhindered, commitment._replace(breaks_taken=0))
        left[entry] = replace(done, route=commitment), len(vehicles)
        vehicle = replace(vehicle, barred=barred_by_locks(problem, locked_on, entry))
        vehicles.append(_under_way(problem, vehicle, left[entry][0]))
        # Its time on duty, and the balance of its work, are paid at its end.
        sunk.append(done.cost._replace(balance=0.0))
    if faults:
        raise InvalidInput(faults)
    rest = replace(
        problem,
        customers=problem.customers.subset(kept),
        vehicles=tuple(vehicles),
        sunk_cost=math.fsum([problem.sunk_cost, *map(sum, sunk)]),
        sunk_fixed_cost=math.fsum([problem.sunk_fixed_cost, *(cost.fixed for cost in sunk)]),
        relations=(),
        locks=Locks(problem, kept, tuple(added), tuple(sunk)),
    )
    if faults := lock_faults.stranded(rest, left):
        raise InvalidInput(faults)
    return Replan(rest, _remainders(rest, initial_routes, kept, added))


def _remainders(
    rest: Problem, routes: Sequence[Route], kept: Sequence[int], added: dict[Route, int]
) -> tuple[Route, ...]:
    unplaced = {c: position for position, c in enumerate(kept)}
    remainders = []
    for route in routes:
        v = added.get(commitment_of(route), route.vehicle)
        if rest.vehicles[v].count == 0:
            continue
        stops = [unplaced.pop(c, None) for c in route.customers]
        remainder = Route(v, (), reloads=route.reloads[route.current_trip :])
        remainder = remainder.through(stops, rest.vehicles[v].under_way)
        if remainder.customers or rest.vehicles[v].under_way:
            remainders.append(remainder)
    return tuple(remainders)


def _at_its_depot(vehicle: Vehicle, commitment: Route) -> Vehicle:
    """It is off the road if there is no moment at which it may leave."""
    if vehicle.under_way:
        return vehicle
    first, last = max(vehicle.shift_start, commitment.resume_time or 0.0), vehicle.latest_departure
    if commitment.departure is not None:
        first, last = max(first, commitment.departure), min(last, commitment.departure)
    if exceeds(first, min(last, vehicle.shift_end)):
        return replace(vehicle, count=0)
    first = first if commitment.departure is None else commitment.departure
    breaks = vehicle.breaks[commitment.breaks_taken :]
    return replace(vehicle, shift_start=first, latest_departure=max(first, last), breaks=breaks)


def _unhindered(vehicle: Vehicle) -> Vehicle:
    """No timetable serves its stops sooner than this vehicle's does."""
    return replace(vehicle, breaks=(), cost_per_time=0.0, overtime_cost=0.0, max_duration=np.inf)


def _least_duty(problem: Problem, vehicle: Vehicle, done: TimedRoute) -> float:
    """Whenever it leaves. Work goes by the usual travel times, and some hours may be quicker."""
    factors = [each.factor * (each.duration is None) for each in problem.traffic if vehicle.profile in each.profiles]
    usual = done.driving_time - done.traffic_delay
    return max(0.0, done.work - usual * (1 - min([1.0, *factors])))


def _under_way(problem: Problem, vehicle: Vehicle, done: TimedRoute) -> Vehicle:
    """The vehicle that goes on from these stops, at the soonest."""
    progress = Progress(done.departure, done.finish - done.departure)
    if problem.now is not None and not vehicle.under_way:
        progress = Progress(vehicle.latest_departure, _least_duty(problem, vehicle, done))
    changes = {name: value for rule in RULES for name, value in rule.resume(problem, vehicle, done).items()}
    vehicle = replace(vehicle, count=1, under_way=True, progress=progress, **changes)
    if vehicle.ends_open and exceeds(vehicle.shift_start, vehicle.shift_end):
        # It may not go on, but its route ended in time with its last service.
        vehicle = replace(without_stops(vehicle), shift_start=done.finish)
    return vehicle
