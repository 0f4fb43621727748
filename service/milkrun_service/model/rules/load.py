"""What is on board, and how many stops are made.

A trip's state is its `peak`, the most that it has held so far, and what it has `collected` on the way. A further stop's
demand was on board from the depot, so it raises the whole of the peak.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import Rule, Use, breach, customer_uses, exceeds, surely_exceeds, vehicle_uses
from milkrun_service.model.rules.skills import may_serve
from milkrun_service.model.travel import Bools, Floats
from milkrun_service.model.wording import figure


def extend_load(peak: float, collected: float, demand: float, gain: float) -> tuple[float, float]:
    return max(peak + demand, collected + gain), collected + gain


def first_load(vehicle: Vehicle) -> tuple[Floats, Floats]:
    """What counts as collected at the vehicle's start, where the peak counts as 0; and both after a reload."""
    empty = np.zeros(len(vehicle.capacity)) - (vehicle.peak_load or 0.0)
    return empty + (vehicle.collected or 0.0), empty


def on_board(problem: Problem, trip: Sequence[int]) -> Floats:
    """By [moment, dimension], for a trip that starts with nothing collected: at the depot, then after each stop."""
    demand, gain = problem.customers.demand[list(trip)], problem.customers.gain[list(trip)]
    nothing = np.zeros((1, demand.shape[1]))
    still_to_deliver = np.concatenate([demand[::-1].cumsum(axis=0)[::-1], nothing])
    return np.asarray(still_to_deliver + np.concatenate([nothing, gain.cumsum(axis=0)]))


def peaks(problem: Problem, vehicle: Vehicle, route: Route) -> Floats:
    """By [trip, dimension], to be held against the vehicle's `capacity`."""
    collected, empty = first_load(vehicle)
    first, *later = (on_board(problem, trip) for trip in route.trips())
    first[1:] += collected
    return np.array([first.max(axis=0), *(loads.max(axis=0) + empty for loads in later)])


def stop_amounts(problem: Problem) -> Floats:
    """By [customer, resource]: what adds up stop by stop on a single trip. These are each load, and then the stops."""
    return np.column_stack([problem.customers.demand, np.ones(len(problem.customers))])


def stop_limits(vehicle: Vehicle) -> Floats:
    """For `stop_amounts`."""
    return np.array([*vehicle.capacity, vehicle.max_stops], np.float64)


def stops_allowed(vehicle: Vehicle) -> float:
    return vehicle.max_stops


def without_stops(vehicle: Vehicle) -> Vehicle:
    return replace(vehicle, max_stops=0)


def on_board_alone(problem: Problem) -> Floats:
    """By [customer, dimension]: its own goods on arriving or on leaving, whichever are more."""
    customers = problem.customers
    arriving = customers.demand - np.minimum(customers.shipped, 0.0)
    return np.asarray(np.maximum(arriving, customers.pickup + np.maximum(customers.shipped, 0.0)))


def too_big(problem: Problem, vehicle: Vehicle) -> Bools:
    """For each customer, whether its goods alone overload the trip that the vehicle starts with."""
    customers = problem.customers
    overloads = surely_exceeds(customers.demand, np.array(vehicle.capacity))
    if customers.gain.any():
        overloads |= surely_exceeds(on_board_alone(problem), vehicle.capacity - first_load(vehicle)[1])
    return np.asarray(overloads.any(axis=1))


def may_carry(problem: Problem, vehicle: Vehicle) -> Bools:
    """For each customer, whether the vehicle has the skills and the room."""
    return may_serve(problem, vehicle) & ~too_big(problem, vehicle)


class _Capacity(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        for trip, peak in enumerate(peaks(problem, vehicle, timed.route).tolist(), 1):
            for dimension, (carried, held) in enumerate(zip(peak, vehicle.capacity, strict=True)):
                if exceeds(carried, held):
                    detail = f"carries {figure(carried)} and holds {figure(held)}"
                    detail += f" in dimension {dimension}" * (len(peak) > 1) + f" on trip {trip}" * bool(timed.reloads)
                    yield breach("CAPACITY", vehicle, timed, carried - held, detail)

    def resume(self, problem: Problem, vehicle: Vehicle, done: TimedRoute) -> dict[str, Any]:
        loads = on_board(problem, done.route.trips()[-1])
        peak, collected = loads.max(axis=0), loads[-1]
        capacity = tuple((vehicle.capacity - peak).tolist())
        return {"capacity": capacity, "peak_load": tuple(peak.tolist()), "collected": tuple(collected.tolist())}


class _Dimensions(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        if problem.customers.demand.shape[1] > 1:
            yield from customer_uses(problem.customers, "demand", problem.customers.demand.any(axis=1))
            yield from vehicle_uses(problem, "capacity", (min(each.capacity) < np.inf for each in problem.vehicles))


class _Stops(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        if (excess := len(timed.stops) - vehicle.max_stops) > 0:
            detail = f"makes {len(timed.stops)} stops and may make {figure(vehicle.max_stops)}"
            yield breach("MAX_STOPS", vehicle, timed, excess, detail)

    def resume(self, problem: Problem, vehicle: Vehicle, done: TimedRoute) -> dict[str, Any]:
        return {"max_stops": vehicle.max_stops - len(done.stops)}


class _Pickups(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        return customer_uses(problem.customers, "pickup", problem.customers.pickup.any(axis=1))

    def relax(self, problem: Problem) -> Problem:
        """All of a trip's pickups are on board at its end, so they are further load dimensions."""
        customers = problem.customers
        used = customers.pickup.any(axis=0)
        demand = np.column_stack([customers.demand, customers.pickup[:, used]])
        vehicles = []
        for vehicle in problem.vehicles:
            whole = (vehicle.capacity - first_load(vehicle)[1])[used]
            vehicles.append(replace(vehicle, capacity=(*vehicle.capacity, *whole), peak_load=(), collected=()))
        nothing = np.zeros_like(demand)
        customers = replace(customers, demand=demand, pickup=nothing, shipped=nothing)
        return replace(problem, customers=customers, vehicles=tuple(vehicles))


CAPACITY = _Capacity("capacity", "Customer.demand", "Vehicle.capacity", kinds="CAPACITY", always=True)
LOAD_DIMENSIONS = _Dimensions("several load dimensions", "Customer.demand", "Vehicle.capacity")
MAX_STOPS = _Stops("max_stops", "Vehicle.max_stops", kinds="MAX_STOPS")
PICKUPS = _Pickups("pickups", "Customer.pickup")
