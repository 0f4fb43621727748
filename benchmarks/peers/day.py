"""A benchmark instance as the arrays that the peers take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from google.protobuf.message import Message
from numpy.typing import ArrayLike, NDArray

from milkrun.v1 import problem_pb2 as pb

Routes = list[tuple[int, list[int]]]
"""Each route's vehicle type and places. A depot among them is a reload."""

_RATES = {pb.CUSTOMER_KIND_SCHOOL: 0.4, pb.CUSTOMER_KIND_FAMILY: 0.1}


class VehicleType(NamedTuple):
    """A limit that is not set is infinite."""

    available: int
    capacity: float
    cost_per_distance: float
    fixed_cost: float
    depot: int
    earliest: float
    latest: float
    allowed: NDArray[np.bool_]  # the places that its skills let it visit
    cost_per_time: float
    overtime_after: float
    overtime_cost: float
    max_duration: float
    breaks: list[pb.Break]
    max_trips: int
    reload_depots: list[int]
    reload_time: float


class Shipment(NamedTuple):
    pickup: int
    delivery: int
    load: float
    max_ride: float


@dataclass(frozen=True)
class Day:
    """Covers what the benchmark sets use: one load, round trips, and time equal to distance. Depots come first."""

    depots: int
    points: NDArray[np.float64]
    travel: NDArray[np.float64]
    demand: NDArray[np.float64]
    pickup: NDArray[np.float64]
    service: NDArray[np.float64]
    release: NDArray[np.float64]
    earliest: NDArray[np.float64]
    latest_start: NDArray[np.float64]  # where there is no limit, later than any route can last
    late_cost: NDArray[np.float64]  # infinite for a hard window
    skip_cost: NDArray[np.float64]  # infinite for a required customer
    horizon: float
    has_windows: bool
    fleet: list[VehicleType]
    shipments: list[Shipment]
    has_traffic: bool
    sequence_class: NDArray[np.float64]  # NaN for a place that has none
    groups: list[list[int]]  # exactly one of each is served
    has_other_relations: bool

    @classmethod
    def of(cls, instance: pb.Instance) -> "Day":
        depots = len(instance.depots)

        def column(value: Callable[[pb.Customer], float], at_depots: float = 0.0) -> NDArray[np.float64]:
            return np.array([at_depots] * depots + [value(customer) for customer in instance.customers], dtype=float)

        def late_cost(customer: pb.Customer) -> float:
            if customer.kind and not customer.HasField("late_cost"):
                return instance.unit_storage_cost * _amount(customer.demand) * _RATES[customer.kind]
            return _given(customer, "late_cost", np.inf)

        points, travel = _geometry(instance)
        fleet = [_vehicle_type(instance, vehicle) for vehicle in instance.vehicles]
        service, release = column(lambda each: each.service_time), column(lambda each: each.release_time)
        earliest = column(lambda each: each.window.earliest, min(kind.earliest for kind in fleet))
        latest = column(lambda each: _given(each.window, "latest", np.inf), max(kind.latest for kind in fleet))
        if instance.window_rule != pb.WINDOW_RULE_START_BY:
            latest -= service
        longest = max(earliest.max(), release.max()) + service.sum() + _longest_way(fleet, travel)
        horizon = float(min(latest[0], np.ceil(longest)))
        place = {customer.id: index for index, customer in enumerate(instance.customers, depots)}
        groups = [
            each
            for each in instance.relations
            if each.kind == pb.RELATION_KIND_ONE_OF and not each.HasField("skip_cost")
        ]
        return cls(
            depots=depots,
            points=points,
            travel=travel,
            demand=column(lambda each: _amount(each.demand)),
            pickup=column(lambda each: _amount(each.pickup)),
            service=service,
            release=release,
            earliest=earliest,
            latest_start=np.minimum(latest, horizon),
            late_cost=column(late_cost, np.inf),
            skip_cost=column(lambda each: _given(each, "skip_cost", np.inf), np.inf),
            horizon=horizon,
            has_windows=bool(np.isfinite(latest).any()),
            fleet=fleet,
            sequence_class=column(lambda each: _given(each, "sequence_class", np.nan), np.nan),
            groups=[[place[name] for name in each.customer_ids] for each in groups],
            has_other_relations=len(groups) < len(instance.relations),
            has_traffic=bool(instance.traffic),
            shipments=[
                Shipment(
                    place[each.pickup_customer_id],
                    place[each.delivery_customer_id],
                    _amount(each.load),
                    _given(each, "max_ride_time", np.inf),
                )
                for each in instance.shipments
            ],
        )

    def rules(self) -> set[str]:
        """What a peer must model, beyond hard windows and a mixed fleet, for a race on this day to be fair."""
        fleet, breaks = self.fleet, [rest for kind in self.fleet for rest in kind.breaks]
        used = {
            "priced lateness": np.isfinite(self.late_cost).any(),
            "skip costs": np.isfinite(self.skip_cost).any(),
            "several depots": self.depots > 1,
            "skills": not all(kind.allowed.all() for kind in fleet),
            "paid time": any(kind.cost_per_time for kind in fleet),
            "overtime": any(kind.overtime_cost for kind in fleet),
            "max duration": any(kind.max_duration < np.inf for kind in fleet),
            "breaks by the clock": any(not rest.from_departure for rest in breaks),
            "breaks from departure": any(rest.from_departure for rest in breaks),
            "pickups": self.pickup.any(),
            "shipments": bool(self.shipments),
            "shipments beside demands": bool(self.shipments) and self.demand.any(),
            "ride limits": any(each.max_ride < np.inf for each in self.shipments),
            "traffic": self.has_traffic,
            "sequence classes": not np.isnan(self.sequence_class).all(),
            "groups": bool(self.groups),
            "other relations": self.has_other_relations,
            "reloads": any(kind.max_trips > 1 for kind in fleet),
            "reload time": any(kind.reload_time for kind in fleet),
            "release times": self.release.any(),
        }
        return {rule for rule, is_used in used.items() if is_used}

    def is_timed(self) -> bool:
        """Whether a peer needs a clock. They are faster without one."""
        rules = {"paid time", "overtime", "max duration", "breaks by the clock", "breaks from departure", "ride limits"}
        return self.has_windows or bool(rules & self.rules())

    def unpaired(self) -> list[int]:
        """The customers that are in no shipment."""
        paired = {place for shipment in self.shipments for place in shipment[:2]}
        return [place for place in range(self.depots, len(self.demand)) if place not in paired]

    def vehicles(self) -> list[int]:
        """The type of each single vehicle."""
        return [index for index, kind in enumerate(self.fleet) for _ in range(kind.available)]


def _given(message: Message, name: str, default: float) -> float:
    return getattr(message, name) if message.HasField(name) else default


def _amount(load: Sequence[float]) -> float:
    return load[0] if load else 0.0


def _geometry(instance: pb.Instance) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    locations = [*(depot.location for depot in instance.depots), *(each.location for each in instance.customers)]
    points = np.array([(location.x, location.y) for location in locations])
    if not instance.matrices:
        return points, np.hypot(*(axis[:, None] - axis for axis in points.T))
    cells = np.array(instance.matrices[0].distance)
    index = [location.matrix_index for location in locations]
    return points, cells.reshape(round(len(cells) ** 0.5), -1)[np.ix_(index, index)]


def _vehicle_type(instance: pb.Instance, vehicle: pb.Vehicle) -> VehicleType:
    depots, skills = [depot.id for depot in instance.depots], set(vehicle.skills)
    home = depots.index(vehicle.start_depot or depots[0])
    return VehicleType(
        available=int(_given(vehicle, "count", 1)),
        # Peers have no way to say that there is no limit.
        capacity=vehicle.capacity[0] if vehicle.capacity else _all_goods(instance),
        cost_per_distance=_given(vehicle, "cost_per_distance", 1),
        fixed_cost=vehicle.fixed_cost,
        depot=home,
        earliest=vehicle.shift.earliest,
        latest=_given(vehicle.shift, "latest", np.inf),
        allowed=np.array([True] * len(depots) + [skills.issuperset(each.skills) for each in instance.customers]),
        cost_per_time=vehicle.cost_per_time,
        overtime_after=_given(vehicle, "overtime_after", np.inf),
        overtime_cost=vehicle.overtime_cost,
        max_duration=_given(vehicle, "max_duration", np.inf),
        breaks=list(vehicle.breaks),
        max_trips=int(_given(vehicle, "max_trips", 1)),
        reload_depots=[depots.index(name) for name in vehicle.reload_depots] or [home],
        reload_time=vehicle.reload_time,
    )


def _all_goods(instance: pb.Instance) -> float:
    own = sum(_amount(customer.demand) + _amount(customer.pickup) for customer in instance.customers)
    return own + sum(_amount(shipment.load) for shipment in instance.shipments)


def _longest_way(fleet: Sequence[VehicleType], travel: NDArray[np.float64]) -> float:
    """No route spends longer on driving, reloading and breaks."""
    return travel.max(axis=1).sum() + max(
        (kind.max_trips - 1) * (travel[kind.reload_depots].max() + kind.reload_time)
        + sum(rest.window.latest + rest.duration for rest in kind.breaks)
        for kind in fleet
    )


def exact_scale(values: ArrayLike, most: int) -> int:
    """The least power of ten that makes the values whole, or else `most`."""
    scale = 1
    while scale < most and not np.allclose(np.multiply(values, scale), whole(values, scale), rtol=0, atol=1e-6):
        scale *= 10
    return scale


def whole(values: ArrayLike, scale: float) -> NDArray[np.int64]:
    return np.rint(np.multiply(values, scale)).astype(np.int64)


def whole_up(values: ArrayLike, scale: float) -> NDArray[np.int64]:
    """For times, where rounding down would let a peer make plans that are late by a hair."""
    return np.ceil(np.multiply(values, scale) - 1e-6).astype(np.int64)
