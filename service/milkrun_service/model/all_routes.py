"""Settles, on a small problem, whether a customer that no vehicle can drive straight to is on any valid route."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from milkrun_service.model.detours import loosened
from milkrun_service.model.problem import Problem, Vehicle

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
    """Shortest first, each order of stops that keeps the rules so far, and whether the route may end there."""
    customers = problem.customers
    start, end = len(customers), len(customers) + 1
    distances, times = (matrix.tolist() for matrix in problem.matrices(vehicle))
    earliest, service = customers.earliest.tolist(), customers.service_time.tolist()
    last_start, capacity = loosened(customers.last_start).tolist(), loosened(np.array(vehicle.capacity))
    shift_end, max_distance = loosened(np.array([vehicle.shift_end, vehicle.max_distance])).tolist()
    skilled = problem.skilled_for(vehicle)

    def in_limits(clock: float, distance: float) -> bool:
        return distance < math.inf and distance <= max_distance and clock <= shift_end

    waiting: deque[tuple[tuple[int, ...], float, float]] = deque([((), vehicle.shift_start, 0.0)])
    while waiting:
        stops, clock, driven = waiting.popleft()
        here, load = stops[-1] if stops else start, customers.demand[list(stops)].sum(axis=0)
        for c in np.flatnonzero(skilled & (load + customers.demand <= capacity).all(axis=1)).tolist():
            begin, distance = max(clock + times[here][c], earliest[c]), driven + distances[here][c]
            if c in stops or begin > last_start[c] or not in_limits(begin + service[c], distance):
                continue
            yield (*stops, c), in_limits(begin + service[c] + times[c][end], distance + distances[c][end])
            if len(stops) + 1 < vehicle.max_stops:
                waiting.append(((*stops, c), begin + service[c], distance))
