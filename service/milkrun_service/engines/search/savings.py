"""A first plan by the savings method, for days on which the order of a route matters little to its validity."""

from collections.abc import Callable

import numpy as np

from milkrun_service.engines.search.kernels.neighbours import ADJACENT
from milkrun_service.engines.search.kernels.savings import join_routes
from milkrun_service.engines.search.parameters import SAVINGS
from milkrun_service.engines.search.preprocessing import SearchData
from milkrun_service.engines.search.tours import Tour
from milkrun_service.model.problem import NOBODY
from milkrun_service.model.rules.leg_limits import LEG_LIMITS
from milkrun_service.model.rules.load import stop_amounts, stop_limits
from milkrun_service.model.travel import Bools, Floats, Ints


def savings_tours(data: SearchData, interrupted: Callable[[], bool]) -> list[Tour]:
    """For the types of vehicle that carry a load most cheaply, in turn. They may break limits, and leave some out."""
    static, customers = data.static, data.problem.customers
    has_windows = np.isfinite(customers.due).mean() > SAVINGS.most_windows
    if has_windows or data.has_missing_roads or (customers.partner != NOBODY).any():
        return []
    orders = np.clip(static.capacity.min(axis=0), 1e-9, static.customers)
    driving = static.vehicles["cost_per_distance"] * (2 * data.trip_distance + orders * data.leg_distance)
    ranking = np.argsort((static.vehicles["fixed_cost"] + driving) / orders)
    ranking = ranking[(orders * data.counts)[ranking] >= SAVINGS.least_share * static.customers]
    left, tours = np.ones(static.customers, np.bool_), []
    for vehicle in ranking[: SAVINGS.most_types].tolist():
        if (wanted := left & static.allowed[:, vehicle]).any() and not interrupted():
            routes = _Savings(data, vehicle, wanted, interrupted).routes(int(orders[vehicle]))
            for route in sorted(routes, key=len, reverse=True)[: data.counts[vehicle]]:
                tours.append(Tour(vehicle, tuple(route)))
                left[route] = False
    return tours


class _Savings:
    def __init__(self, data: SearchData, vehicle_type: int, wanted: Bools, interrupted: Callable[[], bool]) -> None:
        problem, customers = data.problem, data.problem.customers
        self._data, self._wanted, self._interrupted = data, wanted, interrupted
        self._vehicle = vehicle = problem.vehicles[data.vehicles_of[vehicle_type][0]]
        self._places = places = customers.place[data.customer_of]
        self._trips, time = np.add(
            problem.legs(vehicle, vehicle.start, places), problem.legs(vehicle, places, vehicle.end)
        )
        self._loads = np.maximum(stop_amounts(problem), np.pad(customers.pickup, ((0, 0), (0, 1))))[data.customer_of]
        work = time + (customers.service_time + customers.setup_time)[data.customer_of]
        self._used = np.column_stack([self._loads, work, *(limit.use(self._trips, time) for limit in LEG_LIMITS)])
        hours = min(vehicle.shift_end - vehicle.shift_start, vehicle.max_duration)
        hours -= sum(each.duration for each in vehicle.breaks)
        self._limits, unit = np.zeros((2, self._used.shape[1])), np.array([1.0, data.leg_time / data.leg_distance])
        self._limits[0] = *stop_limits(vehicle), hours, *(limit.limit(vehicle) for limit in LEG_LIMITS)
        self._limits[1, self._loads.shape[1] :] = unit[1], *(limit.use(*unit) for limit in LEG_LIMITS)
        self._near_pairs = self._ranked(np.arange(len(places)), data.static.adjacent[:, : SAVINGS.neighbours])

    def _ranked(self, ends: Ints, near: np.ndarray) -> tuple[Ints, Floats]:
        """The pairs worth joining, best first, and the distance that each saves."""
        one, other = ends.repeat(near.shape[1]), near.ravel()
        saved = (self._trips[one] + self._trips[other]) / 2
        saved -= self._data.problem.legs(self._vehicle, self._places[one], self._places[other])[0]
        best = np.flatnonzero((saved >= 0) & (one != other) & self._wanted[one] & self._wanted[other])
        # Ties go to consecutive numbers, which makes one chain of the orders at an address.
        best = best[np.argsort((1e-9 * self._data.leg_distance * np.abs(one - other) - saved)[best])]
        return np.column_stack([one[best], other[best]]), saved[best]

    def routes(self, orders: int) -> list[list[int]]:
        """`orders` is about how many fill a vehicle."""
        plans = [self._join(np.zeros(len(self._places), np.int64))]
        # Savings leaves some vehicles part empty, which far from the depot costs more than untidy routes do.
        if orders < self._wanted.sum() < orders * SAVINGS.most_loads:
            plans.append(self._join(self._full_loads(orders)))
        _, firsts, beside = max(plans, key=lambda plan: plan[0])
        # A customer's next is the sum of its two neighbours less the one before.
        sums, routes = beside.sum(axis=1).tolist(), [[-1, first] for first in firsts.tolist()]
        for route in routes:
            while route[-1] >= 0:
                route.append(sums[route[-1]] - route[-2])
        return [route[1:-1] for route in routes]

    def _join(self, group: Ints) -> tuple[float, Ints, Ints]:
        """Within each group. Returns the money saved, each route's first customer, and each customer's neighbours."""
        everyone = np.arange(len(group))
        used, far_end, beside = self._used.copy(), everyone.copy(), np.full((len(group), 2), -1)
        saved = join_routes(*self._near_pairs, group, self._limits, used, far_end, beside)
        for _ in range(SAVINGS.further_passes):
            # An end that is far from any other needs neighbours among the ends.
            ends = np.flatnonzero((beside[:, 1] < 0) & self._wanted)
            near = self._data.neighbourhood.among(ends).nearest(ADJACENT, SAVINGS.neighbours, self._interrupted)
            saved += join_routes(*self._ranked(ends, ends[near]), group, self._limits, used, far_end, beside)
        ends = np.flatnonzero((beside[:, 1] < 0) & self._wanted)
        ends = ends[np.argsort(group[ends], kind="stable")]
        of_its_group = np.column_stack([np.roll(ends, step) for step in range(1, 6)])
        saved += join_routes(*self._ranked(ends, of_its_group), group, self._limits, used, far_end, beside)
        firsts = np.flatnonzero((beside[:, 1] < 0) & (far_end >= everyone) & self._wanted)
        return saved * self._vehicle.cost_per_distance - len(firsts) * self._vehicle.fixed_cost, firsts, beside

    def _full_loads(self, orders: int) -> Ints:
        """A group for each customer: fills one vehicle after another around the farthest stop that is left."""
        group, left = np.arange(len(self._loads)), int(self._wanted.sum())
        neighbourhood = self._data.neighbourhood.among(group)
        taken, room = neighbourhood.stops["taken"], self._limits[0, : self._loads.shape[1]]
        taken[:] = ~self._wanted
        for seed in np.argsort(-self._trips).tolist():
            if not taken[seed] and left > 1 and not self._interrupted():
                near = np.append(
                    seed, neighbourhood.around(seed, min(orders * 5 // 4 + 4, left - 1, SAVINGS.largest_load))
                )
                near = near[: max(1, (self._loads[near].cumsum(axis=0) <= room).all(axis=1).sum())]
                group[near], taken[near], left = seed, True, left - len(near)
        return group
