"""A validated problem. Customers, vehicles and depots are known by their positions in these lists."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from milkrun_service.clock.layout import TOLERANCE
from milkrun_service.model.route import NOBODY, Reload, Route, Violation
from milkrun_service.model.travel import OPEN_END, Bools, Floats, Ints, Travel, legs
from milkrun_service.model.wording import figure

__all__ = ["NOBODY", "TOLERANCE", "Break", "Customers", "Depot", "Problem", "Vehicle"]


class VehicleTerms(NamedTuple):
    """A customer's, with one type of vehicle."""

    service_cost: float
    service_time: float
    setup_time: float


def _column(neutral: float | None, width: str = "") -> Any:
    """A column that is filled with this value if it is not given."""
    return field(default=None, metadata={"neutral": neutral, "width": width})


@dataclass(frozen=True)
class Customers:
    """One entry per customer. The window rule is already folded into `due`."""

    ids: tuple[str, ...]
    place: Ints
    demand: Floats
    """(customers, load dimensions), with at least one dimension."""
    service_time: Floats
    earliest: Floats
    """When the first window opens."""
    due: Floats
    """The latest start of service that is not late for the last window. May be infinite, or before `earliest`."""
    late_price: Floats
    """Cost per unit of lateness; 0 for a hard window."""
    max_lateness: Floats
    """0 for a hard window, infinite for a soft one without a cap."""
    skip_cost: Floats
    """Infinite for a customer who must be served."""
    skills: tuple[frozenset[str], ...]
    closes: Floats = _column(np.inf, "closures")
    """(customers, closures): the latest start in each window but the last. Padded with infinity."""
    reopens: Floats = _column(np.inf, "closures")
    """When the window after each of those opens."""
    setup_time: Floats = _column(0.0)
    """Only where a place is shared. Elsewhere it is always needed, and is part of `service_time`."""
    release_time: Floats = _column(0.0)
    pickup: Floats = _column(0.0, "loads")
    shipped: Floats = _column(0.0, "loads")
    """What a shipment puts on board here. Negative at its delivery."""
    partner: Ints = _column(NOBODY)
    """The other end of its shipment."""
    receives: Bools = _column(False)
    """Whether it is a shipment's delivery."""
    pinned_to: Ints = _column(NOBODY)
    """The identity of the only vehicle that may serve it, and only before that vehicle reloads."""
    assigned_to: Ints = _column(NOBODY)
    """The identity of the only vehicle that serves it without the reassignment cost."""
    on_board: Floats = _column(0.0, "loads")
    """Its demand, where that is on a vehicle already. It then counts as `shipped`, and not as `demand`."""
    max_ride_time: Floats = _column(np.inf)
    """At a shipment's delivery."""
    max_ride_from_depot: Floats = _column(np.inf)
    max_ride_to_depot: Floats = _column(np.inf)
    riding_since: Floats = _column(np.nan)
    """When its ride from the depot began, if it has."""
    sequence_class: Floats = _column(np.nan)
    goods: Ints = _column(NOBODY)
    """A position in the problem's `goods`."""
    service_cost: Floats = _column(0.0)
    vehicle_terms: NDArray[np.object_] = _column(None)
    """None, or its `VehicleTerms` by vehicle id."""

    def __post_init__(self) -> None:
        widths = {"": (), "loads": self.demand.shape[1:], "closures": (0,)}
        for name, column in self.__dataclass_fields__.items():
            if getattr(self, name) is None:
                shape = (len(self), *widths[column.metadata["width"]])
                object.__setattr__(self, name, np.full(shape, column.metadata["neutral"]))

    def __len__(self) -> int:
        return len(self.ids)

    def subset(self, kept: list[int]) -> "Customers":
        """A shipment with one end left out loses its pairing, and keeps its load."""
        columns = {name: getattr(self, name) for name in self.__dataclass_fields__}
        for name, values in columns.items():
            columns[name] = values[kept] if isinstance(values, np.ndarray) else tuple(values[c] for c in kept)
        renumbered = np.full(len(self) + 1, NOBODY)
        renumbered[kept] = np.arange(len(kept))
        return Customers(**columns | {"partner": renumbered[columns["partner"]]})

    @cached_property
    def last_start(self) -> Floats:
        """The hard limit on the start of service, before tolerance."""
        return self.due + self.max_lateness

    @cached_property
    def required(self) -> Bools:
        return np.isinf(self.skip_cost)

    @cached_property
    def gain(self) -> Floats:
        """What each stop adds to the goods on board that did not come from a depot."""
        return self.pickup + self.shipped

    @cached_property
    def terms_by_vehicle(self) -> Mapping[str, Mapping[int, VehicleTerms]]:
        found: dict[str, dict[int, VehicleTerms]] = {}
        for c in np.flatnonzero(self.vehicle_terms).tolist():
            for id, terms in self.vehicle_terms[c].items():
                found.setdefault(id, {})[c] = terms
        return found


class Depot(NamedTuple):
    id: str
    place: int
    opens: float = 0.0
    closes: float = np.inf


class Break(NamedTuple):
    id: str
    duration: float
    earliest: float
    latest: float
    """Of its first window and its last."""
    from_departure: bool
    closures: tuple[tuple[float, float], ...] = ()
    """Between its windows."""
    max_load: tuple[float, ...] = ()
    is_excusable: bool = True
    """By a late departure. It is not for a vehicle that has left already."""


class TrafficPeriod(NamedTuple):
    start: float
    end: float
    factor: float
    duration: Floats | None
    """Instead of the factor."""
    profiles: frozenset[int]


class Relation(NamedTuple):
    id: str
    kind: str
    """As in the contract's `RelationKind`, without the prefix."""
    customers: tuple[int, ...]
    skip_cost: float = np.inf
    """Of a ONE_OF, whose members are each free to skip."""


class Progress(NamedTuple):
    """Of a vehicle that has left. Its `shift_start` is the soonest that it can go on."""

    departure: float
    """When its paid time began or, if that is still open, the latest that it could."""
    on_duty: float
    """The least time for which it is paid already."""


@dataclass(frozen=True)
class Vehicle:
    """`count` identical vehicles. A limit that is not set is infinite."""

    id: str
    count: int
    capacity: tuple[float, ...]
    """For a vehicle that is under way, less `peak_load`."""
    start: int
    """A place."""
    end: int
    """A place, or `OPEN_END`."""
    cost_per_distance: float = 1.0
    fixed_cost: float = 0.0
    shift_start: float = 0.0
    shift_end: float = np.inf
    speed: float = 1.0
    """Divides the travel duration. On the globe it is in kilometres a minute."""
    profile: int = 0
    max_distance: float = np.inf
    max_stops: float = np.inf
    skills: frozenset[str] = frozenset()
    cost_per_time: float = 0.0
    overtime_after: float = np.inf
    overtime_cost: float = 0.0
    cost_per_driving_time: float = 0.0
    cost_per_service_time: float = 0.0
    balance_cost: float = 0.0
    max_duration: float = np.inf
    max_driving_time: float = np.inf
    latest_departure: float = np.inf
    breaks: tuple[Break, ...] = ()
    max_trips: int = 1
    reload_depots: tuple[int, ...] = ()
    reload_time: float = 0.0
    identity: int = NOBODY
    """Tells one vehicle from others of its type, for pins and reassignment."""
    under_way: bool = False
    """One vehicle that has left. It drives from `start` to `end`, and pays, even if it serves no more."""
    progress: Progress | None = None
    peak_load: tuple[float, ...] = ()
    """The most on board among its locked stops, in the trip that it is on."""
    barred: frozenset[str] = frozenset()
    """Ids of customers whom the locked stops, its own or another's, keep off it."""
    terms_id: str = ""
    """Its id, if any customer has terms for it."""
    depot_hours: tuple[float, float, float] = (0.0, np.inf, np.inf)
    """When its start depot opens and closes, and when its end depot closes."""
    carried: tuple[float, ...] = ()
    """This and the rest are for a day under way: what is on board as it starts."""
    later_capacity: tuple[float, ...] = ()
    """After a reload, where `capacity` is eased."""
    needs_reload: bool = False
    """Before it can serve any demand."""
    out_of_service: bool = False
    earlier_work: float = 0.0
    unload_by: float = np.inf
    left_at: float | None = None
    """The departure that answers show."""
    number: int = 0
    """Among the vehicles of its id, where it is one in particular."""

    @property
    def ends_open(self) -> bool:
        return self.end == OPEN_END


class Locks(NamedTuple):
    """Leads back from what locks leave of a problem. Vehicles keep their positions, and committed ones follow them."""

    sent: "Problem"
    kept: Sequence[int]
    """For each customer, its position in `sent`."""
    commitments: tuple[Route, ...]
    """For each added vehicle, in terms of `sent`."""
    sunk: tuple[tuple[float, ...], ...]
    """And the items of its cost that are in `sunk_cost`."""

    def commitment(self, v: int) -> Route:
        added = v - len(self.sent.vehicles)
        return Route(v, ()) if added < 0 else self.commitments[added]

    def restore(self, route: Route) -> Route:
        done, customers = self.commitment(route.vehicle), tuple([self.kept[c] for c in route.customers])
        reloads = tuple(Reload(done.locked_count + after_stop, depot) for after_stop, depot in route.reloads)
        return done._replace(customers=done.customers + customers, reloads=done.reloads + reloads)


@dataclass(frozen=True)
class Problem:
    customers: Customers
    vehicles: tuple[Vehicle, ...]
    travel: Travel
    sunk_cost: float = 0.0
    """What locked stops have cost already. It is part of every plan's total."""
    sunk_fixed_cost: float = 0.0
    """The part of that which is fixed costs."""
    depots: tuple[Depot, ...] = ()
    finish_by: bool = True
    """Whether a window is held against the end of service, so that a setup brings `due` forward."""
    reassignment_cost: float = 0.0
    traffic: tuple[TrafficPeriod, ...] = ()
    goods: tuple[str, ...] = ()
    incompatible_goods: tuple[frozenset[int], ...] = ()
    relations: tuple[Relation, ...] = ()
    """Only in the problem as sent, since locked stops may be members."""
    now: float | None = None
    eased: tuple[Violation, ...] = ()
    """The limits that the facts of a day under way break. The rest of the problem has them eased."""
    remarks: tuple[str, ...] = ()
    """Notes on the request, from reading it."""
    locks: Locks | None = None
    moment: Callable[[float], str] = figure
    """How sentences write a point in time."""
    span: Callable[[float], str] = figure
    """How sentences write a length of time."""
    memo: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    """What other modules have worked out from the rest."""

    @property
    def as_sent(self) -> "Problem":
        return self.locks.sent if self.locks else self

    def commitment(self, v: int) -> Route:
        """What every route of this vehicle starts with, in terms of the problem as sent."""
        return self.locks.commitment(v) if self.locks else Route(v, ())

    def sent_positions(self) -> Ints:
        """For each customer."""
        return np.array(self.locks.kept, np.int64) if self.locks else np.arange(len(self.customers))

    def with_vehicle(self, v: int, **changes: Any) -> "Problem":
        return replace(
            self, vehicles=(*self.vehicles[:v], replace(self.vehicles[v], **changes), *self.vehicles[v + 1 :])
        )

    def with_customer(self, c: int, **changes: Any) -> "Problem":
        columns = {name: getattr(self.customers, name).copy() for name in changes}
        for name, value in changes.items():
            columns[name][c] = value
        return replace(self, customers=replace(self.customers, **columns))

    def legs(self, vehicle: Vehicle, origin: ArrayLike, target: ArrayLike) -> tuple[Floats, Floats]:
        """Distance and travel time for this vehicle between places, broadcast against each other."""
        distance, duration = legs(self.travel, vehicle.profile, origin, target)
        return distance, duration / vehicle.speed

    def matrices(self, vehicle: Vehicle) -> tuple[Floats, Floats]:
        """Distance and travel time by [tail, head]. The last node is the start as a tail, and the end as a head."""
        places = self.customers.place
        return self.legs(vehicle, np.append(places, vehicle.start)[:, None], np.append(places, vehicle.end)[None, :])
