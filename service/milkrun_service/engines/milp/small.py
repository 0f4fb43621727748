"""The exact solution of a few customers: the best order of every subset, then the best split among the vehicles."""

import numpy as np

from milkrun_service.engines.bounds.driving import Drive, Records, drives_of
from milkrun_service.engines.bounds.subsets import PATH, STOP_BITS, TOUR, add_vehicle, order_subsets
from milkrun_service.engines.contract import Engine
from milkrun_service.engines.keeper import Keeper
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import TOLERANCE, Problem, Vehicle
from milkrun_service.model.travel import Bools, Floats, Ints

_MOST_CUSTOMERS = 12
_MOST_SPLITS = 300 * 3**_MOST_CUSTOMERS
"""Each vehicle tries 3^n pairs of subsets. This many take under a second."""
_PATH_LIMITS = (1 << 16, 1 << 21)
"""Nearly every problem fits the first, which is quicker to allocate."""


def is_small(problem: Problem) -> bool:
    size = len(problem.customers)
    vehicles = sum(min(vehicle.count, size) for vehicle in problem.vehicles)
    return size <= _MOST_CUSTOMERS and vehicles * max(3**size, 3**10) <= _MOST_SPLITS


def solve_small(keeper: Keeper) -> None:
    """Offers the optimum with its bound, or proves that there is none and offers the best partial plan.

    Proves nothing if it is interrupted, or if the orders worth keeping outgrow their memory.
    """
    problem = keeper.problem
    size = len(problem.customers)
    members = _subsets(size)
    cost = np.where(members.any(axis=1), np.inf, 0.0)
    choices: list[tuple[int, Records, Ints]] = []
    kinds = [v for v, vehicle in enumerate(problem.vehicles) if vehicle.count]
    for v, drive in zip(kinds, drives_of(problem, [problem.vehicles[v] for v in kinds]), strict=True):
        vehicle = problem.vehicles[v]
        tours = None if keeper.interrupted() else _best_tours(drive, _fits(problem, vehicle, members))
        if tours is None:
            return
        tour_cost = tours["cost"].copy()
        if not vehicle.under_way:
            tour_cost[0] = 0.0
        for _ in range(min(vehicle.count, max(size, 1))):
            before, cost, taken = cost, np.empty_like(cost), np.empty(len(cost), np.int64)
            add_vehicle(tour_cost, before, cost, taken)
            choices.append((v, tours, taken))
            if np.array_equal(before, cost):
                break
    _offer_best(keeper, members, cost, choices)


def best_routes(problem: Problem, v: int) -> dict[Route, float] | None:
    """The cheapest valid route of one vehicle type through each subset, with its cost. None if memory runs out."""
    vehicle = problem.vehicles[v]
    tours = _best_tours(next(drives_of(problem, [vehicle])), _fits(problem, vehicle, _subsets(len(problem.customers))))
    if tours is None:
        return None
    drivable = [(order, cost) for cost, order in tours.tolist() if cost < np.inf and (order or vehicle.under_way)]
    return {Route(v, _unpack(order)): cost for order, cost in drivable}


def _subsets(size: int) -> Bools:
    """By [subset, customer]."""
    return (np.arange(1 << size)[:, None] >> np.arange(size) & 1).astype(np.bool_)


def _fits(problem: Problem, vehicle: Vehicle, members: Bools) -> Bools:
    """For each subset, whether it keeps the rules that do not depend on the order."""
    load = np.einsum("sc,cd->sd", members, problem.customers.demand)
    too_much = (load - vehicle.capacity > TOLERANCE).any(axis=1) | (members.sum(axis=1) > vehicle.max_stops)
    return np.asarray(~too_much & ~members[:, ~problem.skilled_for(vehicle)].any(axis=1))


def _best_tours(drive: Drive, fits: Bools) -> Records | None:
    tours = np.empty(len(fits), TOUR)
    first_path = np.empty(len(fits) * len(drive.distance) + 1, np.int64)
    for limit in _PATH_LIMITS:
        if order_subsets(drive, fits, np.empty(limit, PATH), first_path, tours):
            return tours
    return None


def _offer_best(keeper: Keeper, members: Bools, cost: Floats, choices: list[tuple[int, Records, Ints]]) -> None:
    customers = keeper.problem.customers
    total = cost + np.where(members | customers.required, 0.0, customers.skip_cost).sum(axis=1)
    missing = np.where(np.isfinite(cost), (~members & customers.required).sum(axis=1), np.inf)
    served = int(np.argmin(np.where(missing == missing.min(), total, np.inf)))
    routes, rest = [], served
    if np.isfinite(cost[served]):
        for v, tours, taken in reversed(choices):
            if share := int(taken[rest]):
                routes.append(Route(v, _unpack(int(tours["order"][share]))))
                rest ^= share
    plan = keeper.offer(reversed(routes), Engine.MILP)
    if missing[served]:
        keeper.prove_infeasible()
    else:
        keeper.raise_bound(plan.total if plan.valid else keeper.problem.sunk_cost + float(total[served]))


def _unpack(order: int) -> tuple[int, ...]:
    stops = []
    while order:
        order, stop = divmod(order, 1 << STOP_BITS)
        stops.append(stop - 1)
    return tuple(reversed(stops))
