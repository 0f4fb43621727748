"""A request's distinct places, and the matrices between just those."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from milkrun_service.vroom.errors import TooLarge, invalid
from milkrun_service.vroom.request import Matrices, Matrix, Place, Request, Task, Vehicle
from milkrun_service.vroom.roads import Roads
from milkrun_service.vroom.vehicles import DEFAULT_PER_HOUR

_BYTES_PER_CELL = 104
"""A profile's pair of matrices, with the copies that are made of them on the way to the solver.

Protobuf's buffers double, so this is the worst case, just past a power of two.
"""
_MEMORY_BESIDES = 100 << 20
"""For the threads that fetch, and the rest of the request."""


class Tables(NamedTuple):
    durations: Matrix
    distances: Matrix | None
    costs: Matrix | None


class Leg(NamedTuple):
    ticks: int
    """Hundredths of a second."""
    metres: int
    cost: int
    """From the matrix of costs, if there is one."""


@dataclass(frozen=True)
class Travel:
    rows: dict[object, int]
    profiles: dict[str, Tables]
    estimated: bool = False
    """Whether the tables only bound the legs, and the solver is to go by coordinates."""

    @property
    def has_distances(self) -> bool:
        return all(tables.distances is not None for tables in self.profiles.values())

    def row(self, place: Place) -> int:
        return self.rows[_key(place)]

    def leg(self, vehicle: Vehicle, start: Place | None, end: Place | None) -> Leg:
        """The open side of a route takes no travel."""
        if start is None or end is None:
            return Leg(0, 0, 0)
        cell = self.row(start), self.row(end)
        seconds, metres, cost = (0 if each is None else int(each[cell]) for each in self.profiles[vehicle.profile])
        return Leg(seconds * vehicle.pace, metres, cost)


def distinct_places(request: Request) -> dict[object, Place]:
    places: dict[object, Place] = {}
    for place in request.places():
        if request.matrices and place.row is None:
            raise invalid(place.row_path, "is required, since the request has matrices")
        if not request.matrices and place.row is not None:
            raise invalid(place.row_path, "needs matrices, and the request has none")
        places.setdefault(_key(place), place)
    return places


def load_travel(request: Request, roads: Roads, memory: float) -> Travel:
    """Asks OSRM for whatever is needed and was not given."""
    by_key = distinct_places(request)
    places = list(by_key.values())
    fleets: dict[str, list[Vehicle]] = {}
    for vehicle in request.vehicles:
        fleets.setdefault(vehicle.profile, []).append(vehicle)
    rows = {key: row for row, key in enumerate(by_key)}
    if not request.options.plan_mode:
        _check_size(len(places), fleets, memory)
    given = {profile: _cut(request.matrices.get(profile, Matrices()), profile, places) for profile in fleets}
    needs = {profile: _need_of_roads(request, fleet, given[profile]) for profile, fleet in fleets.items()}
    if any(needs.values()) or any(each.distances is not None for each in given.values()):
        # An answer has distances everywhere or nowhere.
        for profile in (profile for profile in fleets if given[profile].distances is None and not needs[profile]):
            needs[profile] = f"matrices.{profile}.distances", "is needed, as another profile has distances"
    for profile, fleet in fleets.items():
        _check_costs(fleet, given[profile])
        if request.options.geometry:
            roads.check(fleet[0], request.places(), "options.g", "needs roads")
        if need := needs[profile]:
            roads.check(fleet[0], places, *need)

    def fetch(profile: str) -> Matrices:
        if not request.options.plan_mode:
            return roads.matrices(profile, places)
        routes = [[rows[_key(place)] for place in _places_on_route(each)] for each in fleets[profile] if each.steps]
        # Plan mode reads single cells, and only these.
        return Matrices(*cast(tuple[Matrix, Matrix], roads.legs(profile, places, routes)))

    profiles = {
        profile: _tables(given[profile], fetch(profile) if need else Matrices()) for profile, need in needs.items()
    }
    return Travel(rows, profiles)


def _check_size(places: int, fleets: Mapping[str, Sequence[Vehicle]], memory: float) -> None:
    """Before anything is fetched. A profile makes two matrices if only some of its vehicles go by distance."""
    by_distance = {
        (name, bool(each.costs.per_km) or each.max_distance is not None) for name in fleets for each in fleets[name]
    }
    most = math.sqrt(max(0, memory - _MEMORY_BESIDES) / (_BYTES_PER_CELL * max(1, len(by_distance))))
    if places > most:
        room = f"a worker's memory holds the matrices of {int(most):,} (--worker-memory-mib)"
        raise TooLarge(f"there are {places:,} places, and {room}")


def _places_on_route(vehicle: Vehicle) -> list[Place]:
    tasks = [step.what.place for step in vehicle.steps if isinstance(step.what, Task)]
    return [place for place in (vehicle.start, *tasks, vehicle.end) if place]


def _key(place: Place) -> object:
    return place.coordinates if place.row is None else place.row


def _cut(given: Matrices, profile: str, places: Sequence[Place]) -> Matrices:
    def cut(name: str, matrix: Matrix | None) -> Matrix | None:
        if matrix is None:
            return None
        rows = [place.row or 0 for place in places]
        if (last := max(rows)) >= len(matrix):
            size = f'the {name} of the profile "{profile}" are {len(matrix)} x {len(matrix)}'
            raise invalid(places[rows.index(last)].row_path, f"is {last}, but {size} and count from 0")
        return matrix[np.ix_(rows, rows)]

    return Matrices(*map(cut, Matrices._fields, given))


def _need_of_roads(request: Request, fleet: Sequence[Vehicle], given: Matrices) -> tuple[str, str] | None:
    """The field that makes this profile need OSRM's matrices, and why."""
    if given.durations is None:
        return f"matrices.{fleet[0].profile}.durations", "is not given"
    if given.distances is not None:
        return None
    for vehicle in fleet:
        if vehicle.costs.per_km:
            return f"{vehicle.path}.costs.per_km", "needs a matrix of distances"
        if vehicle.max_distance is not None:
            return f"{vehicle.path}.max_distance", "needs a matrix of distances"
    return ("options.g", "needs roads") if request.options.geometry else None


def _check_costs(fleet: Sequence[Vehicle], given: Matrices) -> None:
    for vehicle in fleet if given.costs is not None else ():
        if vehicle.costs.per_km or vehicle.costs.per_hour != DEFAULT_PER_HOUR:
            key = "per_km" if vehicle.costs.per_km else "per_hour"
            raise invalid(f"{vehicle.path}.costs.{key}", "cannot go with a matrix of costs, which replaces it")


def _tables(given: Matrices, fetched: Matrices) -> Tables:
    durations, distances, costs = (other if own is None else own for own, other in zip(given, fetched, strict=True))
    assert durations is not None
    return Tables(durations, distances, costs)
