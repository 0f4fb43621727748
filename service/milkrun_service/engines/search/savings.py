"""A first plan by the savings method, for days on which the order of a route matters little to its validity."""

from collections.abc import Callable

import numpy as np

from milkrun_service.engines.search.kernels.neighbours import ADJACENT
from milkrun_service.engines.search.kernels.savings import join_routes
from milkrun_service.engines.search.parameters import NEIGHBOURS
from milkrun_service.engines.search.preprocessing import SearchData
from milkrun_service.engines.search.tours import Tour
from milkrun_service.model.problem import NOBODY
from milkrun_service.model.rules.leg_limits import LEG_LIMITS
from milkrun_service.model.rules.load import stop_amounts, stop_limits
from milkrun_service.model.travel import Ints

_PASSES = 3


def savings_tours(data: SearchData, interrupted: Callable[[], bool]) -> list[Tour]:
    """For the type of vehicle that carries a load most cheaply. They may break limits, and leave customers out."""
    problem, static, customers = data.problem, data.static, data.problem.customers
    if np.isfinite(customers.due).mean() > 0.1 or (customers.partner != NOBODY).any() or data.has_missing_roads:
        return []
    orders = np.minimum(static.capacity.min(axis=0), static.customers)
    driving = static.vehicles["cost_per_distance"] * (2 * data.trip_distance + orders * data.leg_distance)
    chosen = int(np.argmin((static.vehicles["fixed_cost"] + driving) / np.maximum(orders, 1e-9)))
    vehicle, places = problem.vehicles[data.vehicles_of[chosen][0]], customers.place[data.customer_of]
    distance, time = np.add(problem.legs(vehicle, vehicle.start, places), problem.legs(vehicle, places, vehicle.end))
    work = time + (customers.service_time + customers.setup_time)[data.customer_of]
    amounts = np.maximum(stop_amounts(problem), np.pad(customers.pickup, ((0, 0), (0, 1))))
    used = np.column_stack([amounts[data.customer_of], work, *(limit.use(distance, time) for limit in LEG_LIMITS)])
    hours = min(vehicle.shift_end - vehicle.shift_start, vehicle.max_duration)
    hours -= sum(each.duration for each in vehicle.breaks)
    limits, unit = np.zeros((2, used.shape[1])), np.array([1.0, data.leg_time / data.leg_distance])
    limits[0] = *stop_limits(vehicle), hours, *(limit.limit(vehicle) for limit in LEG_LIMITS)
    limits[1, amounts.shape[1] :] = unit[1], *(limit.use(*unit) for limit in LEG_LIMITS)
    far_end, beside = np.arange(len(places)), np.full((len(places), 2), -1)
    ends, near = far_end.copy(), static.adjacent[:, : NEIGHBOURS.savings].astype(np.int64)
    for number in range(_PASSES):
        # Where a route ends far from any other, its end needs neighbours among the other ends.
        if number:
            ends = np.flatnonzero(beside[:, 1] < 0)
            among = data.neighbourhood._replace(stops=data.neighbourhood.stops[ends])
            near = ends[among.nearest(ADJACENT, NEIGHBOURS.savings, interrupted)]
        if interrupted():
            return []
        pairs = np.column_stack([ends.repeat(near.shape[1]), near.ravel()])
        pairs = pairs[static.allowed[pairs, chosen].all(axis=1)]
        saved = distance[pairs].mean(axis=1) - problem.legs(vehicle, *places[pairs.T])[0]
        # Ties go to consecutive numbers, which makes one chain of the orders at an address.
        best = np.argsort(1e-9 * data.leg_distance * np.abs(pairs[:, 0] - pairs[:, 1]) - saved)[
            : np.count_nonzero(saved >= 0)
        ]
        join_routes(pairs[best], saved[best], limits, used, far_end, beside)
    firsts = np.flatnonzero((beside[:, 1] < 0) & (far_end >= np.arange(len(places))) & static.allowed[:, chosen])
    tours = sorted(_walk(firsts, beside), key=len, reverse=True)
    return [Tour(chosen, tour) for tour in tours[: data.counts[chosen]]]


def _walk(firsts: Ints, beside: Ints) -> list[tuple[int, ...]]:
    # A customer's next is the sum of its two neighbours less the one before.
    sums, tours = beside.sum(axis=1).tolist(), []
    for customer in firsts.tolist():
        tour = [-1]
        while customer >= 0:
            tour.append(customer)
            customer = sums[customer] - tour[-2]
        tours.append(tuple(tour[1:]))
    return tours
