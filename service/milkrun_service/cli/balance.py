"""`--balance`: prices that even out work, on the day's own scales.

A route pays b x work². Alone, that pays for splitting routes, and leaves them as uneven as they were. So where there
are vehicles to spare, each one used also pays b x W², W being a typical route's work. Together they are b x (work - W)²
and a flat rate for work, so a short route pays as a long one does. b is the weight x (cost per unit of work) / W.
"""

import math
from typing import NamedTuple

import numpy as np

from milkrun.v1.problem_pb2 import Instance
from milkrun.v1.solution_pb2 import Cost, Solution
from milkrun_service.cli.terminal import say
from milkrun_service.messages.instances import read_instance
from milkrun_service.model.faults import InvalidInput
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.travel import Floats

_WEIGHT = 2.0
"""What a route with no work, or twice the typical work, pays for that, in running costs of a typical route."""
_SAMPLE = 200
_NEIGHBOURS = 5
"""Loads and windows seldom let a route go on to the very nearest stop."""


class _TypicalRoute(NamedTuple):
    work: float
    running_cost: float
    leaves_vehicles_idle: bool


class BalancePrices(NamedTuple):
    balance_cost: float = 0.0
    per_vehicle: float = 0.0

    def applied_to(self, instance: Instance) -> Instance:
        priced = Instance()
        priced.CopyFrom(instance)
        for vehicle in priced.vehicles:
            vehicle.balance_cost = self.balance_cost
            vehicle.fixed_cost += self.per_vehicle
        return priced


def suitable_balance_prices(instance: Instance) -> BalancePrices:
    """To two significant digits. Nothing for a day with no work."""
    problem = read_instance(instance)
    fleet = [vehicle for vehicle in problem.vehicles if vehicle.count]
    if not fleet or not len(problem.customers):
        return BalancePrices()
    # Plans lean on the large vehicles, and it is their routes that grow long.
    route = _typical_route(problem, max(fleet, key=lambda each: each.capacity), sum(each.count for each in fleet))
    if route.work < 1e-6:
        return BalancePrices()
    price = _WEIGHT * (route.running_cost or route.work)  # where driving is free, work counts as money
    return BalancePrices(float(f"{price / route.work**2:.2g}"), float(f"{price:.2g}") * route.leaves_vehicles_idle)


def with_balance(instance: Instance) -> Instance:
    """The instance to solve. A note says what was added."""
    if any(vehicle.balance_cost for vehicle in instance.vehicles):
        say("note: --balance keeps the balance_cost that the file gives.")
        return instance
    try:
        prices = suitable_balance_prices(instance)
    except InvalidInput:
        return instance  # the solve will say what is wrong
    added = f", and adds {prices.per_vehicle:g} to each fixed_cost" if prices.per_vehicle else ""
    chosen = f"balance_cost to {prices.balance_cost:g}{added}"
    say(f'note: --balance sets {chosen}. That shows as "balance", and is not money.')
    return prices.applied_to(instance)


def count_as_balance(solution: Solution, instance: Instance) -> None:
    """Moves what was added to the fixed costs of `instance` into the balance item, so that the others stay money."""
    fixed_costs = {vehicle.id: vehicle.fixed_cost for vehicle in instance.vehicles}
    for route in solution.routes:
        _lower_fixed(route.cost, fixed_costs[route.vehicle_id])
    if solution.routes:
        _lower_fixed(solution.cost, sum(route.cost.fixed for route in solution.routes))


def _lower_fixed(cost: Cost, fixed: float) -> None:
    if fixed < cost.fixed:
        cost.balance += cost.fixed - fixed
        cost.fixed = fixed


def _typical_route(problem: Problem, vehicle: Vehicle, fleet_size: int) -> _TypicalRoute:
    """Out from the depot, from neighbour to neighbour until the vehicle is full or its day is over, and back."""
    customers = problem.customers
    sample = customers.place[:: math.ceil(len(customers) / _SAMPLE)]
    hop_distance, hop_time = map(_to_neighbours, problem.legs(vehicle, sample[:, None], customers.place[None, :]))
    out_distance, out_time = map(_finite_mean, problem.legs(vehicle, vehicle.start, sample))
    service = float(np.mean(customers.service_time + customers.setup_time))

    per_trip = _stops_that_fit(problem, vehicle)
    hours = min(vehicle.shift_end - vehicle.shift_start, vehicle.max_duration)
    in_time = (hours - 2 * out_time) / (hop_time + service) if hop_time + service else math.inf
    most = min(per_trip * vehicle.max_trips, in_time, vehicle.max_stops)
    # Whoever asks for balance where one vehicle could do it all wants the fleet to share the work.
    needed = math.ceil(len(customers) / max(most, 1))
    used = min(needed, fleet_size) if needed > 1 else fleet_size
    stops = max(len(customers) / used, 1)
    trips = min(max(stops / per_trip, 1), vehicle.max_trips)

    distance = 2 * trips * out_distance + (stops - trips) * hop_distance
    driving = 2 * trips * out_time + (stops - trips) * hop_time
    work = driving + stops * service + (trips - 1) * vehicle.reload_time
    cost = distance * vehicle.cost_per_distance + driving * vehicle.cost_per_driving_time + work * vehicle.cost_per_time
    return _TypicalRoute(work, cost, used < fleet_size)


def _stops_that_fit(problem: Problem, vehicle: Vehicle) -> float:
    loads = np.maximum(problem.customers.demand.mean(axis=0), problem.customers.pickup.mean(axis=0))
    fitting = (limit / load for limit, load in zip(vehicle.capacity, loads.tolist(), strict=False) if load)
    return float(max(min(fitting, default=math.inf), 1))


def _to_neighbours(legs: Floats) -> float:
    return _finite_mean(np.sort(legs, axis=1)[:, 1 : _NEIGHBOURS + 1])


def _finite_mean(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if finite.size else 0.0
