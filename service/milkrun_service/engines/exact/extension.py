"""A vehicle type in the form that the exact kernels read, and the resource extension that they share.

Nodes are the n customers and the depot, node n: the vehicle's start as a tail, and its end as a head. A partial route's
resources are its `time` and its `usage` of one limit on legs.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.jit.decorators import inline
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.clock import Window
from milkrun_service.model.rules.leg_limits import LEG_LIMITS
from milkrun_service.model.rules.roads import arc_costs
from milkrun_service.model.travel import Floats

Records = NDArray[Any]
Element = Any
"""Of an array of records."""


class Arcs(NamedTuple):
    cost: Floats
    """Without lateness or the fixed cost. Infinite where there is no road."""
    travel_time: Floats
    usage: Floats
    usage_limit: float
    """Of the first limit on legs that the vehicle has."""
    windows: Records
    fixed_cost: float
    shift_start: float
    shift_end: float


def arcs_of(problem: Problem, vehicles: list[Vehicle]) -> Iterator[Arcs]:
    """For each of these vehicles. Those that travel alike share their matrices."""
    windows = np.zeros(len(problem.customers), [(field, "f8") for field in Window._fields])
    for field in Window._fields:
        windows[field] = getattr(problem.customers, field)
    matrices = {}
    for vehicle in vehicles:
        if (key := (vehicle.profile, vehicle.speed, vehicle.start, vehicle.end)) not in matrices:
            matrices[key] = [np.ascontiguousarray(matrix, np.float64) for matrix in problem.matrices(vehicle)]
        distance, travel_time = matrices[key]
        limit = min(LEG_LIMITS, key=lambda each: each.limit(vehicle) == np.inf)
        yield Arcs(
            cost=arc_costs(problem, vehicle, distance, travel_time),
            travel_time=travel_time,
            usage=limit.use(distance, travel_time),
            usage_limit=limit.limit(vehicle),
            windows=windows,
            fixed_cost=float(vehicle.fixed_cost),
            shift_start=float(vehicle.shift_start),
            shift_end=float(vehicle.shift_end),
        )


@inline
def uses_no_more(label: Element, other: Element) -> bool:
    """Lateness only grows with time, so such a label does as well on every way of going on."""
    return bool((label.time <= other.time) & (label.usage <= other.usage))


@inline
def can_finish(arcs: Arcs, node: int, time: float, usage: float) -> bool:
    """Whether a vehicle that leaves `node` at `time` may go straight to its end."""
    depot = len(arcs.windows)
    late = exceeds(time + arcs.travel_time[node, depot], arcs.shift_end)
    too_far = exceeds(usage + arcs.usage[node, depot], arcs.usage_limit)
    return bool(arcs.cost[node, depot] < np.inf and not late and not too_far)
