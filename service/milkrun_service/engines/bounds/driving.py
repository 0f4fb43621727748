"""What one vehicle type may do, in the form that kernels read, and the timing rules that they share.

Nodes are the n customers and the depot, node n: the vehicle's start as a tail, and its end as a head.
Hard limits are tested with the evaluator's own expressions, so that both round alike.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.engines.compiled import inline
from milkrun_service.model.problem import TOLERANCE, Problem, Vehicle
from milkrun_service.model.travel import Floats

Records = NDArray[Any]
Record = Any

WINDOW = np.dtype(
    [("earliest", "f8"), ("service_time", "f8"), ("due", "f8"), ("late_price", "f8"), ("max_lateness", "f8")]
)


class Drive(NamedTuple):
    distance: Floats
    travel_time: Floats
    windows: Records
    cost_per_distance: float
    fixed_cost: float
    shift_start: float
    shift_end: float
    max_distance: float


def drives_of(problem: Problem, vehicles: list[Vehicle]) -> Iterator[Drive]:
    """One drive for each vehicle type. Types that travel alike share their matrices."""
    customers = problem.customers
    windows = np.zeros(len(customers), WINDOW)
    for field in WINDOW.names or ():
        windows[field] = getattr(customers, field)
    matrices = {}
    for vehicle in vehicles:
        if (key := (vehicle.profile, vehicle.speed, vehicle.start, vehicle.end)) not in matrices:
            tails, heads = np.append(customers.place, vehicle.start), np.append(customers.place, vehicle.end)
            legs = problem.legs(vehicle, tails[:, None], heads[None, :])
            matrices[key] = [np.ascontiguousarray(matrix, np.float64) for matrix in legs]
        distance, travel_time = matrices[key]
        yield Drive(distance, travel_time, windows, *(float(getattr(vehicle, field)) for field in Drive._fields[3:]))


@inline
def exceeds(used: float, limit: float) -> bool:
    return used - limit > TOLERANCE


@inline
def serve(window: Record, arrival: float) -> tuple[float, float]:
    """When the service ends, and what its lateness costs: infinite if the customer refuses it."""
    start = max(arrival, window.earliest)
    lateness = max(0.0, start - window.due)
    late_cost = np.inf if exceeds(lateness, window.max_lateness) else window.late_price * lateness
    return start + window.service_time, late_cost


@inline
def can_finish(drive: Drive, node: int, time: float, distance: float) -> bool:
    """Whether a vehicle that leaves `node` at `time`, having driven `distance`, may go straight to its end."""
    depot = len(drive.windows)
    leg = drive.distance[node, depot]
    late = exceeds(time + drive.travel_time[node, depot], drive.shift_end)
    return bool(leg < np.inf and not late and not exceeds(distance + leg, drive.max_distance))
