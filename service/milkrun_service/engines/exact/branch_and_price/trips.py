"""Keeps the trips of a vehicle that reloads from running all at once.

`RELOADS.relax` makes each trip a vehicle of its own. Here a few moments cut the day into periods, and such a vehicle
becomes one for each first and last period. No more trips can span a moment than there are vehicles in use.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from milkrun_service.engines.exact.branch_and_price.working_time import WorkingDay
from milkrun_service.model.plan import Plan
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.load import without_stops
from milkrun_service.model.travel import OPEN_END

_MARGIN = 2e-6


class FleetLimit(NamedTuple):
    """The routes of some vehicles, each with its weight, add up to at most so much."""

    weights: dict[int, float]
    most: float


class TimedTrips(NamedTuple):
    problem: Problem
    """Each vehicle keeps its position, for the trips that span all moments. More follow."""
    days: tuple[WorkingDay, ...]
    limits: tuple[FleetLimit, ...]
    hires: frozenset[int]
    """Vehicles whose routes are empty. Each route stands for a real vehicle in use, and pays its fixed cost."""


def busy_moments(problem: Problem, plan: Plan, count: int) -> list[float]:
    """They cut the goods that the plan delivers into equal parts."""
    stops = [stop for timed in plan.routes for stop in timed.stops]
    if not stops:
        return []
    demand = problem.customers.demand[[stop.customer for stop in stops]]
    weights = (demand / np.maximum(demand.sum(axis=0), 1e-300)).sum(axis=1) + 1e-9
    parts = np.arange(1, count + 1) / (count + 1)
    moments = np.quantile([stop.start for stop in stops], parts, method="inverted_cdf", weights=weights)
    return sorted(set(moments.tolist()))


def timed_trips(
    sent: Problem, relaxed: Problem, days: Sequence[WorkingDay], moments: Sequence[float], enough: float
) -> TimedTrips:
    """A type is left as it is if it has `enough` vehicles for a trip each, and they have no fixed cost."""
    vehicles, own_days, limits, hires = list(relaxed.vehicles), list(days), [], set()
    trips_of, ids = defaultdict(list), Counter(vehicle.id for vehicle in sent.vehicles)
    for v, trip in enumerate(relaxed.vehicles):
        trips_of[trip.id].append(v)
    for position, vehicle in enumerate(sent.vehicles):
        is_scarce = vehicle.count and (vehicle.count < enough or vehicle.fixed_cost > 0)
        most_trips = min(vehicle.max_trips, len(sent.customers))
        if not (moments and is_scarce and most_trips > 1 and ids[vehicle.id] == 1 and not vehicle.under_way):
            continue
        # Groups of variants, with how many trips of each group one real vehicle can drive.
        shares: list[tuple[list[int], int]] = [([], 1) for _ in moments]
        for v in trips_of[vehicle.id]:
            trip, variants = replace(relaxed.vehicles[v], fixed_cost=0.0), []
            for first, last in combinations(range(-1, len(moments) + 1), 2):
                inside = range(first + 1, last)
                variant = _within(trip, [-np.inf, *moments][first + 1], [*moments, np.inf][last] - vehicle.reload_time)
                variant = replace(variant, count=min(trip.count, vehicle.count)) if inside else variant
                if len(inside) == len(moments):
                    vehicles[v] = variant
                    variants.append(v)
                elif variant.shift_start <= variant.shift_end:
                    variants.append(len(vehicles))
                    vehicles.append(variant)
                    own_days.append(days[v])
                else:
                    continue
                for m in inside:
                    shares[m][0].append(variants[-1])
            shares.append((variants, -(-trip.count // vehicle.count)))
        fixed_cost = min(relaxed.vehicles[position].fixed_cost * most_trips, vehicle.fixed_cost)
        if not fixed_cost:
            limits += [FleetLimit(dict.fromkeys(own, 1.0), each * vehicle.count) for own, each in shares]
            continue
        if len(trips_of[vehicle.id]) > 1:
            shares.append(([v for own, _ in shares[len(moments) :] for v in own], most_trips))
        limits += [FleetLimit(dict.fromkeys(own, 1.0) | {len(vehicles): -each}, 0.0) for own, each in shares]
        hires.add(len(vehicles))
        idle = Vehicle("", vehicle.count, vehicles[position].capacity, OPEN_END, OPEN_END, fixed_cost=fixed_cost)
        vehicles.append(without_stops(replace(idle, profile=vehicle.profile)))
        own_days.append(WorkingDay())
    return TimedTrips(replace(relaxed, vehicles=tuple(vehicles)), tuple(own_days), tuple(limits), frozenset(hires))


def _within(trip: Vehicle, first: float, last: float) -> Vehicle:
    return replace(
        trip, shift_start=max(trip.shift_start, first - _MARGIN), shift_end=min(trip.shift_end, last + _MARGIN)
    )
