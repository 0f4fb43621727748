"""A benchmark instance as the arrays that the peers take."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from milkrun.v1 import problem_pb2 as pb

Routes = list[tuple[int, list[int]]]
"""Each route's vehicle type and places."""

_RATES = {pb.CUSTOMER_KIND_SCHOOL: 0.4, pb.CUSTOMER_KIND_FAMILY: 0.1}


class VehicleType(NamedTuple):
    available: int
    capacity: float
    cost_per_distance: float
    fixed_cost: float


@dataclass(frozen=True)
class Day:
    """Covers what the benchmark sets use: one depot (place 0), one load, one shift, and time equal to distance."""

    points: NDArray[np.float64]
    travel: NDArray[np.float64]
    demand: NDArray[np.float64]
    service: NDArray[np.float64]
    earliest: NDArray[np.float64]
    latest_start: NDArray[np.float64]  # where there is no limit, later than any route can last
    late_cost: NDArray[np.float64]  # infinite for a hard window
    horizon: float
    has_windows: bool
    fleet: list[VehicleType]

    @classmethod
    def of(cls, instance: pb.Instance) -> "Day":
        customers = instance.customers
        locations = [instance.depots[0].location, *(customer.location for customer in customers)]
        points = np.array([(location.x, location.y) for location in locations])
        if instance.matrices:
            cells = np.array(instance.matrices[0].distance)
            index = [location.matrix_index for location in locations]
            travel = cells.reshape(round(len(cells) ** 0.5), -1)[np.ix_(index, index)]
        else:
            travel = np.hypot(*(axis[:, None] - axis for axis in points.T))

        windows = [instance.vehicles[0].shift, *(customer.window for customer in customers)]
        demand = np.array([0, *(customer.demand[0] for customer in customers)])
        service = np.array([0, *(customer.service_time for customer in customers)])
        earliest = np.array([window.earliest for window in windows])
        latest = np.array([window.latest if window.HasField("latest") else np.inf for window in windows])
        if instance.window_rule != pb.WINDOW_RULE_START_BY:
            latest -= service
        horizon = float(min(latest[0], np.ceil(earliest.max() + service.sum() + travel.max(axis=1).sum())))
        prices = [instance.unit_storage_cost * c.demand[0] * _RATES[c.kind] if c.kind else np.inf for c in customers]
        fleet = [
            VehicleType(
                vehicle.count if vehicle.HasField("count") else 1,
                vehicle.capacity[0],
                vehicle.cost_per_distance if vehicle.HasField("cost_per_distance") else 1,
                vehicle.fixed_cost,
            )
            for vehicle in instance.vehicles
        ]
        late_cost, has_windows = np.array([np.inf, *prices]), bool(np.isfinite(latest).any())
        return cls(
            points,
            travel,
            demand,
            service,
            earliest,
            np.minimum(latest, horizon),
            late_cost,
            horizon,
            has_windows,
            fleet,
        )

    def vehicles(self) -> list[int]:
        """The type of each single vehicle."""
        return [index for index, kind in enumerate(self.fleet) for _ in range(kind.available)]


def exact_scale(values: ArrayLike, most: int) -> int:
    """The least power of ten that makes the values whole, or else `most`."""
    scale = 1
    while scale < most and not np.allclose(np.multiply(values, scale), whole(values, scale), rtol=0, atol=1e-6):
        scale *= 10
    return scale


def whole(values: ArrayLike, scale: float) -> NDArray[np.int64]:
    return np.rint(np.multiply(values, scale)).astype(np.int64)
