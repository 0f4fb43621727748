"""Settles, on a small problem, whether a customer that no vehicle can drive straight to is on any valid route."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import surely_exceeds
from milkrun_service.model.rules.clock import starts_of
from milkrun_service.model.rules.leg_limits import LEG_LIMITS
from milkrun_service.model.rules.load import stop_amounts, stop_limits
from milkrun_service.model.rules.skills import may_serve
from milkrun_service.model.travel import Bools, Floats

_MOST_CUSTOMERS = 30
_MOST_ROUTES = 5_000


def on_no_route(problem: Problem, vehicles: Iterable[Vehicle], doubtful: set[int]) -> set[int]:
    """Those of the doubtful that no valid route of these vehicles visits. Empty if there are too many routes to try."""
    if len(problem.customers) > _MOST_CUSTOMERS:
        return set()
    routes = (route for vehicle in vehicles for route in _routes(problem, vehicle))
    for tried, (stops, gets_home) in enumerate(routes):
        if gets_home:
            doubtful = doubtful.difference(stops)
        if not doubtful or tried == _MOST_ROUTES:
            return set()
    return doubtful


def _routes(problem: Problem, vehicle: Vehicle) -> Iterator[tuple[tuple[int, ...], bool]]:
    """Shortest first, each order of stops that keeps the plain rules so far, and whether the route may end there."""
    customers, depot = problem.customers, len(problem.customers)
    distances, times = problem.matrices(vehicle)
    usage = np.stack([limit.use(distances, times) for limit in LEG_LIMITS], axis=-1)
    most_used = np.array([limit.limit(vehicle) for limit in LEG_LIMITS])
    amounts, allowed = stop_amounts(problem), may_serve(problem, vehicle)

    def in_limits(clock: Floats, used: Floats) -> Bools:
        too_much = surely_exceeds(clock, vehicle.shift_end) | surely_exceeds(used, most_used).any(axis=1)
        return np.isfinite(clock) & ~too_much

    waiting: deque[tuple[tuple[int, ...], float, Floats]] = deque([((), vehicle.shift_start, np.zeros(len(most_used)))])
    while waiting:
        stops, clock, used_before = waiting.popleft()
        here = stops[-1] if stops else depot
        start, used = starts_of(customers, clock + times[here, :-1]), used_before + usage[here, :-1]
        end = start + customers.service_time
        fits = allowed & ~surely_exceeds(amounts[list(stops)].sum(axis=0) + amounts, stop_limits(vehicle)).any(axis=1)
        fits &= ~surely_exceeds(start, customers.last_start) & in_limits(end, used)
        fits[list(stops)] = False
        gets_home = in_limits(end + times[:-1, depot], used + usage[:-1, depot])
        for c in np.flatnonzero(fits).tolist():
            yield (*stops, c), bool(gets_home[c])
            waiting.append(((*stops, c), end[c], used[c]))
