"""A VROOM request once it has been checked. Times are seconds, and distances metres."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NEVER = 2**32 - 1
"""VROOM's largest number, at which a window that was not given closes."""

Load = tuple[int, ...]
Matrix = NDArray[np.uint32]


class Window(NamedTuple):
    start: int
    end: int


ANY_TIME = Window(0, NEVER)


class Place(NamedTuple):
    """At least one of `row` and `coordinates` is set."""

    row: int | None
    """In the request's matrices."""
    coordinates: tuple[float, float] | None
    """Longitude, then latitude."""
    path: str
    row_path: str

    @property
    def is_on_earth(self) -> bool:
        return self.coordinates is not None and abs(self.coordinates[0]) <= 180 and abs(self.coordinates[1]) <= 90


@dataclass(frozen=True, eq=False)
class Task:
    """A job, or one end of a shipment."""

    path: str
    type: str
    id: int
    description: str
    place: Place
    setup: int
    service: int
    setup_per_type: dict[str, int]
    service_per_type: dict[str, int]
    windows: list[Window]
    delivery: Load
    pickup: Load
    skills: frozenset[int]
    priority: int

    def setup_by(self, vehicle_type: str) -> int:
        return self.setup_per_type.get(vehicle_type, self.setup)

    def service_by(self, vehicle_type: str) -> int:
        return self.service_per_type.get(vehicle_type, self.service)


class Shipment(NamedTuple):
    pickup: Task
    delivery: Task


@dataclass(frozen=True, eq=False)
class Break:
    path: str
    id: int
    description: str
    service: int
    windows: list[Window]
    max_load: Load | None


class Step(NamedTuple):
    """What a vehicle does next. `earliest` and `latest` are plan mode's hard limits on its start."""

    what: Task | Break | None
    """None for the route's start and end."""
    earliest: int | None = None
    latest: int | None = None


class Costs(NamedTuple):
    fixed: int
    per_hour: int
    per_task_hour: int
    per_km: int


@dataclass(frozen=True, eq=False)
class Vehicle:
    path: str
    id: int
    description: str
    profile: str
    type: str
    start: Place | None
    end: Place | None
    capacity: Load
    skills: frozenset[int]
    window: Window
    breaks: list[Break]
    costs: Costs
    pace: int
    """Hundredths of a second for each second in the matrix, which is how VROOM rounds a speed factor."""
    max_tasks: int | None
    max_travel_time: int | None
    max_distance: int | None
    steps: list[Step]
    """Empty, or from its start to its end."""


class Options(NamedTuple):
    geometry: bool
    plan_mode: bool
    threads: int
    """0 leaves it to the server."""
    exploration: float
    limit: float | None


class Matrices(NamedTuple):
    durations: Matrix | None = None
    distances: Matrix | None = None
    costs: Matrix | None = None


@dataclass(frozen=True)
class Request:
    vehicles: list[Vehicle]
    tasks: list[Task]
    shipments: list[Shipment]
    matrices: dict[str, Matrices]
    options: Options
    warnings: list[str]

    def places(self) -> list[Place]:
        ends = [place for vehicle in self.vehicles for place in (vehicle.start, vehicle.end) if place]
        return ends + [task.place for task in self.tasks]
