"""A first bound for a problem of any size, which charges each customer the least that serving it can cost."""

import numpy as np

from milkrun_service.engines.bounds.quick.totals import ROUNDING, Totals
from milkrun_service.engines.declarations import QUICK_BOUND
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.model.problem import TOLERANCE, Problem, Vehicle
from milkrun_service.model.rules.clock import latenesses_of, starts_of
from milkrun_service.model.rules.load import stops_allowed
from milkrun_service.model.rules.skills import has_skills
from milkrun_service.model.travel import OPEN_END, Floats, Matrices

_MOST_TYPES = 32
_MOST_CHARGES = 400_000
"""Past this many types of one profile, or this many times customers, they count as one that has the best of each."""


def quick_bound(incumbent: Incumbent) -> None:
    problem = QUICK_BOUND.relax(incumbent.problem)
    totals, skip_cost = Totals(problem), problem.customers.skip_cost
    committed = sum(vehicle.fixed_cost for vehicle in totals.fleet if vehicle.under_way)
    bounds = [committed + charges.sum() for charges in _least_charges(totals, with_fixed_costs=True)]
    if totals.unavoidable_cost:
        # Vehicles and orders are whole, so fixed costs and what skipping costs beyond serving are better counted.
        for charges in _least_charges(totals, with_fixed_costs=False):
            bounds.append(charges.sum() + totals.least_fixed_and_skipped(skip_cost - charges))
    incumbent.raise_bound(problem.sunk_cost + float(max(bounds)) * (1 - ROUNDING), QUICK_BOUND)


def _least_charges(totals: Totals, *, with_fixed_costs: bool) -> list[Floats]:
    """Two ways to charge each customer, such that every plan costs at least the sum of either."""
    problem, customers = totals.problem, totals.problem.customers
    # A route's distance covers the legs into its customers, and also the round trip to any one of them.
    by_legs, by_trips = customers.skip_cost.copy(), customers.skip_cost.copy()
    for profile, access in totals.access.items():
        fleet = [vehicle for vehicle in totals.fleet if vehicle.profile == profile]
        for vehicle in fleet if len(fleet) <= min(_MOST_TYPES, _MOST_CHARGES / len(customers)) else [_best_of(fleet)]:
            start = starts_of(customers, vehicle.shift_start + access.duration_out / vehicle.speed)
            able = has_skills(problem, vehicle) & totals.servable & np.isfinite(access.round_trip) & np.isfinite(start)
            lateness = latenesses_of(customers, start[able] * (1 - ROUNDING), able)
            share = _shares(problem, vehicle)[able]
            charge = customers.late_price[able] * lateness
            charge += share * vehicle.fixed_cost * (with_fixed_costs and not vehicle.under_way)
            charge += vehicle.cost_per_service_time * customers.service_time[able]
            rate = _cost_per_distance(problem, vehicle)
            for charges, distance in ((by_legs, access.leg_in[able]), (by_trips, share * access.round_trip[able])):
                charges[able] = np.minimum(charges[able], charge + rate * distance)
    return [np.where(np.isfinite(charges), charges, 0.0) for charges in (by_legs, by_trips)]


def _cost_per_distance(problem: Problem, vehicle: Vehicle) -> float:
    """With the cost of driving time, where that follows from the distance."""
    travel = problem.travel
    if isinstance(travel, Matrices) and travel.duration[vehicle.profile] is not travel.distance[vehicle.profile]:
        return vehicle.cost_per_distance
    return vehicle.cost_per_distance + vehicle.cost_per_driving_time / vehicle.speed


def _shares(problem: Problem, vehicle: Vehicle) -> Floats:
    """Each customer's share of this vehicle. The shares of a valid route add up to at most 1."""
    demand = problem.customers.demand
    room = np.clip(vehicle.capacity, 0.0, demand.sum(axis=0)) + TOLERANCE
    by_stops = np.full(len(demand), 1 / max(1.0, min(len(demand), stops_allowed(vehicle))))
    return np.asarray(max([by_stops, *(demand / room).T], key=np.sum))


def _best_of(fleet: list[Vehicle]) -> Vehicle:
    """A vehicle at least as good as each of these in every respect. What is not named is free or unlimited."""
    return Vehicle(
        id="",
        count=1,
        start=OPEN_END,
        end=OPEN_END,
        profile=fleet[0].profile,
        cost_per_driving_time=min(vehicle.cost_per_driving_time for vehicle in fleet),
        cost_per_service_time=min(vehicle.cost_per_service_time for vehicle in fleet),
        capacity=tuple(np.max([vehicle.capacity for vehicle in fleet], axis=0)),
        cost_per_distance=min(vehicle.cost_per_distance for vehicle in fleet),
        fixed_cost=min(vehicle.fixed_cost for vehicle in fleet),
        shift_start=min(vehicle.shift_start for vehicle in fleet),
        speed=max(vehicle.speed for vehicle in fleet),
        max_stops=max(stops_allowed(vehicle) for vehicle in fleet),
        skills=frozenset().union(*(vehicle.skills for vehicle in fleet)),
        under_way=any(vehicle.under_way for vehicle in fleet),
    )
