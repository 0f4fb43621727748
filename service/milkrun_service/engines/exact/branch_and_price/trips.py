"""Keeps the trips of a vehicle that reloads from running all at once.

`RELOADS.relax` makes each trip a vehicle of its own. Here a few moments cut the day into periods, and such a vehicle
becomes one for each first and last period. No more trips can span a moment than there are vehicles to drive them.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from milkrun_service.model.plan import Plan
from milkrun_service.model.problem import Problem, Vehicle

_MARGIN = 2e-6


class FleetLimit(NamedTuple):
    """These vehicles together drive at most so many routes."""

    vehicles: tuple[int, ...]
    most: int


class TimedTrips(NamedTuple):
    problem: Problem
    """Each vehicle keeps its position, for the trips that span all moments. More follow."""
    sources: tuple[int, ...]
    """For each of its vehicles, the one that it came from."""
    limits: tuple[FleetLimit, ...]


def busy_moments(plan: Plan, count: int) -> list[float]:
    """They cut the plan's stops into equal parts."""
    starts = [stop.start for timed in plan.routes for stop in timed.stops]
    return sorted(set(np.quantile(starts, np.arange(1, count + 1) / (count + 1)).tolist())) if starts else []


def timed_trips(sent: Problem, relaxed: Problem, plan: Plan, moments: Sequence[float]) -> TimedTrips:
    """The plan only tells for which vehicles this is worth it, and where their fixed costs weigh most."""
    vehicles, sources, limits = list(relaxed.vehicles), list(range(len(relaxed.vehicles))), []
    trips_of, ids = defaultdict(list), Counter(vehicle.id for vehicle in sent.vehicles)
    for v, trip in enumerate(relaxed.vehicles):
        trips_of[trip.id].append(v)
    for position, vehicle in enumerate(sent.vehicles):
        routes = [timed for timed in plan.routes if timed.route.vehicle == position]
        is_scarce = vehicle.count and (len(routes) >= vehicle.count or (routes and vehicle.fixed_cost > 0))
        most_trips = min(vehicle.max_trips, len(sent.customers))
        if not (moments and is_scarce and most_trips > 1 and ids[vehicle.id] == 1 and not vehicle.under_way):
            continue
        # A fixed cost can be shared among all of a route's trips, or among those that span the moments.
        spanned = sum(timed.departure < moment < timed.finish for timed in routes for moment in moments)
        by_moments = spanned / len(moments) > sum(len(timed.reloads) + 1 for timed in routes) / most_trips
        spanning: list[list[int]] = [[] for _ in moments]
        for v in trips_of[vehicle.id]:
            trip, variants = relaxed.vehicles[v], []
            for first, last in combinations(range(-1, len(moments) + 1), 2):
                inside = range(first + 1, last)
                variant = _within(trip, [-np.inf, *moments][first + 1], [*moments, np.inf][last] - vehicle.reload_time)
                if inside:
                    variant = replace(variant, count=min(trip.count, vehicle.count))
                if by_moments:
                    whole = min(trip.fixed_cost * most_trips, vehicle.fixed_cost)
                    variant = replace(variant, fixed_cost=whole * len(inside) / len(moments))
                if len(inside) == len(moments):
                    vehicles[v] = variant
                    variants.append(v)
                elif variant.shift_start <= variant.shift_end:
                    variants.append(len(vehicles))
                    vehicles.append(variant)
                    sources.append(v)
                else:
                    continue
                for m in inside:
                    spanning[m].append(variants[-1])
            limits.append(FleetLimit(tuple(variants), trip.count))
        limits += [FleetLimit(tuple(own), vehicle.count) for own in spanning if len(own) > 1]
    return TimedTrips(replace(relaxed, vehicles=tuple(vehicles)), tuple(sources), tuple(limits))


def _within(trip: Vehicle, first: float, last: float) -> Vehicle:
    return replace(
        trip, shift_start=max(trip.shift_start, first - _MARGIN), shift_end=min(trip.shift_end, last + _MARGIN)
    )
