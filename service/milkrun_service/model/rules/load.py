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


def whole_capacity(vehicle: Vehicle) -> Floats:
    """With the room that locked stops have taken from `capacity`."""
    return np.array(vehicle.capacity) + (vehicle.peak_load or 0.0)


def on_board(problem: Problem, vehicle: Vehicle, route: Route) -> list[Floats]:
    """For each trip, by [moment, dimension]: at the depot, then after each stop."""
    loads = list[Floats]()
    for trip in map(list, route.trips()):
        demand, gain = problem.customers.demand[trip], problem.customers.gain[trip]
        load = np.zeros((len(trip) + 1, demand.shape[1]))
        load[:-1] = demand[::-1].cumsum(axis=0)[::-1]
        load[1:] += gain.cumsum(axis=0)
        loads.append(load if loads or not vehicle.carried else load + vehicle.carried)
    return loads


def carry(work: Any, count: int, bars_breaks: bool) -> bool:
    """Tells whether the laid-out route is ever overloaded. It can also bar breaks from the legs that are too heavy."""
    tables, v, duty, is_overloaded = work.tables, work.commitment[0].vehicle, work.clock.duty[0], False
    for dimension in range(tables.demand.shape[1]):
        load, capacity, loaded_to = tables.carried[v, dimension], tables.capacity[v, 0, dimension], 0
        for position in range(count + 1):
            leg = work.stops[position].leg if position < count else duty.visits - 1
            if position < count and work.stops[position].reload:
                _bar_breaks(work, leg - 1, dimension, load if bars_breaks else -np.inf)
                is_overloaded |= exceeds(load, capacity)
                load, capacity = 0.0, tables.capacity[v, 1, dimension]
            # As a trip starts, all of its demand comes on board.
            while loaded_to < count and (loaded_to == position or not work.stops[loaded_to].reload):
                load, loaded_to = load + tables.demand[work.stops[loaded_to].customer, dimension], loaded_to + 1
            is_overloaded |= exceeds(load, capacity)
            if position < count or not tables.vehicles[v].ends_open:
                _bar_breaks(work, leg, dimension, load if bars_breaks else -np.inf)
            if position < count:
                customer = work.stops[position].customer
                load += tables.gain[customer, dimension] - tables.demand[customer, dimension]
    return is_overloaded


def _bar_breaks(work: Any, leg: int, dimension: int, load: float) -> None:
    duty = work.clock.duty[0]
    for position in range(duty.break_count if load > 0 else 0):
        if exceeds(load, work.tables.break_loads[duty.first_break + position, dimension]):
            work.clock.visits[leg].barred_breaks |= 1 << position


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
        overloads |= surely_exceeds(on_board_alone(problem), whole_capacity(vehicle))
    return np.asarray(overloads.any(axis=1))


def may_carry(problem: Problem, vehicle: Vehicle) -> Bools:
    """For each customer, whether the vehicle has the skills and the room."""
    return may_serve(problem, vehicle) & ~too_big(problem, vehicle)


class _Capacity(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        for trip, loads in enumerate(on_board(problem, vehicle, timed.route), 1):
            peak, capacity = loads.max(axis=0).tolist(), (trip > 1 and vehicle.later_capacity) or vehicle.capacity
            for dimension, (carried, held) in enumerate(zip(peak, capacity, strict=True)):
                if exceeds(carried, held):
                    detail = f"carries {figure(carried)} and holds {figure(held)}"
                    detail += f" in dimension {dimension}" * (len(peak) > 1) + f" on trip {trip}" * bool(timed.reloads)
                    yield breach("CAPACITY", vehicle, timed, carried - held, detail)

    def resume(self, problem: Problem, vehicle: Vehicle, done: TimedRoute) -> dict[str, Any]:
        peak = on_board(problem, vehicle, done.route)[-1].max(axis=0)
        return {"capacity": tuple((vehicle.capacity - peak).tolist()), "peak_load": tuple(peak.tolist()), "carried": ()}

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        vehicle = problem.vehicles[timed.route.vehicle]
        first, *others = (loads.max(axis=0) for loads in on_board(problem, vehicle, timed.route))
        later = np.max([vehicle.later_capacity or vehicle.capacity, *others], axis=0)
        capacity = tuple(np.max([vehicle.capacity, first, later], axis=0).tolist())
        return problem.with_vehicle(timed.route.vehicle, capacity=capacity, later_capacity=tuple(later.tolist()))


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

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        return problem.with_vehicle(timed.route.vehicle, max_stops=float(len(timed.stops)))


class _Pickups(Rule):
    def relax(self, problem: Problem) -> Problem:
        """All of a trip's pickups are on board at its end, so they are further load dimensions."""
        customers = problem.customers
        used = customers.pickup.any(axis=0)
        demand = np.column_stack([customers.demand, customers.pickup[:, used]])
        vehicles = []
        for vehicle in problem.vehicles:
            capacity = (*vehicle.capacity, *whole_capacity(vehicle)[used])
            # A vehicle on the road needs no reload to collect, though pickups now look like demand.
            vehicles.append(replace(vehicle, capacity=capacity, peak_load=(), carried=(), needs_reload=False))
        nothing = np.zeros_like(demand)
        customers = replace(customers, demand=demand, pickup=nothing, shipped=nothing, on_board=nothing)
        return replace(problem, customers=customers, vehicles=tuple(vehicles))


CAPACITY = _Capacity("capacity", "Customer.demand", "Vehicle.capacity", kinds="CAPACITY", always=True)
LOAD_DIMENSIONS = _Dimensions("several load dimensions", "Customer.demand", "Vehicle.capacity")
MAX_STOPS = _Stops("max_stops", "Vehicle.max_stops", kinds="MAX_STOPS")
PICKUPS = _Pickups("pickups", "Customer.pickup")
