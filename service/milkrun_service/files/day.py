"""A delivery day as read from a file, and the choices that steer the reading."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from milkrun.v1.problem_pb2 import Customer, Instance, PlannedRoute, TimeWindow, Vehicle
from milkrun.v1.service_pb2 import SolveRequest
from milkrun_service.files.under_way import UnderWay

_MOST_NUMBERED = 10_000  # a fleet may be practically unlimited, and each gap in its numbers takes a route


@dataclass(frozen=True)
class ReadOptions:
    """What a file does not say about itself."""

    fleet: Path | None = None
    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    columns: Mapping[str, str | None] = field(default_factory=dict)  # header -> field, or None to leave it out
    rounding: str | None = None
    paper_fleet: bool = False
    depot: str | None = None  # coordinates, or a row's id
    vehicles: int | None = None
    capacity: Sequence[str] = ()  # one for each load dimension, as a cell would hold it
    shift: str | None = None
    distances: Path | None = None
    durations: Path | None = None
    strict: bool = False
    plan_follows: bool = False  # and `columns` may name its headers
    saved_columns: Mapping[str, str | None] = field(default_factory=dict)  # as `columns`, but the sheets may lack them
    wage: str | None = None  # as a cell would hold it

    @property
    def all_columns(self) -> Mapping[str, str | None]:
        return {**self.saved_columns, **self.columns}

    @property
    def has_fleet_flags(self) -> bool:
        return self.vehicles is not None or bool(self.capacity) or self.shift is not None

    @property
    def has_matrices(self) -> bool:
        return bool(self.distances or self.durations)


class ColumnReading(NamedTuple):
    header: str
    field: str  # empty for a column that goes to the run sheets
    unit: str


@dataclass
class Details:
    """What the sheets hold for drivers, and an instance has no room for. By id, and then by header."""

    customers: dict[str, dict[str, str]] = field(default_factory=dict)
    depots: dict[str, dict[str, str]] = field(default_factory=dict)
    vehicles: dict[str, dict[str, str]] = field(default_factory=dict)
    headers: list[str] = field(default_factory=list)  # all of those, in the sheets' order
    depot_names: dict[str, str] = field(default_factory=dict)
    load_units: list[str] = field(default_factory=list)  # one for each load dimension, empty where it has no name
    date: str = ""  # of the deliveries, as the sheet writes it


@dataclass
class Day:
    instance: Instance
    notes: list[str] = field(default_factory=list)  # every assumption made in reading, for the user to check
    clock_times: bool = False  # times are minutes from midnight
    places: dict[str, str] = field(default_factory=dict)  # "customers[3]" -> "stops.csv, row 6"
    flags: dict[str, str] = field(default_factory=dict)  # "traffic" -> "--traffic", for each field that a flag has set
    details: Details = field(default_factory=Details)
    readings: dict[str, list[ColumnReading]] = field(default_factory=dict)  # for each sheet
    headers_found: set[str] = field(default_factory=set)  # of those that the options name
    rounding: str | None = None  # of a benchmark's distances, if they come from its coordinates
    request: SolveRequest | None = None  # the rest of it, where the file holds a whole request

    @property
    def under_way(self) -> UnderWay | None:
        request = self.request
        return UnderWay(request.now, request.initial_routes) if request and request.HasField("now") else None

    def place_of(self, field_path: str) -> str | None:
        """The row that a field of the instance came from, to point at when the server rejects the field."""
        item = re.match(r"(?:instance\.)?(\w+\[\d+\])", field_path)
        return self.places.get(item[1]) if item else None

    def flag_of(self, field_path: str) -> str | None:
        """The flag that set this field of the instance, or the message that it is in."""
        path = field_path.removeprefix("instance.")
        return self.flags.get(path) or self.flags.get(path.partition(".")[0])


@dataclass
class PlanFile:
    routes: list[PlannedRoute]
    notes: list[str]
    stated_cost: str | None = None  # as a .sol file writes it
    vehicle_numbers: Sequence[int] = ()  # one for each route, where the file gives them

    def by_vehicle_number(self, instance: Instance) -> list[PlannedRoute]:
        """A request's k-th route of an id is vehicle k's, so idle vehicles get empty routes."""
        numbers = self.vehicle_numbers
        numbered = {(route.vehicle_id, number): route for route, number in zip(self.routes, numbers, strict=False)}
        sizes = {vehicle.id: min(fleet_size(vehicle), _MOST_NUMBERED) for vehicle in instance.vehicles}
        if len(numbered) < len(self.routes) or any(not 0 < number <= sizes.get(id, 0) for id, number in numbered):
            return self.routes
        last = dict(sorted(numbered))
        return [
            numbered.get((id, number), PlannedRoute(vehicle_id=id)) for id in last for number in range(1, last[id] + 1)
        ]


def fleet_size(vehicle: Vehicle) -> int:
    return vehicle.count if vehicle.HasField("count") else 1


def windows_of(customer: Customer) -> Sequence[TimeWindow]:
    """At least one, which may be open at both ends."""
    return customer.windows or [customer.window]
