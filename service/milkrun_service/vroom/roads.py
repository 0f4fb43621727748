"""Matrices and route geometry from the operator's OSRM servers. A request only chooses among them, by profile."""

import re
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from typing import TypeVar

import numpy as np
import polyline

from milkrun.errors import Fault, InvalidInput
from milkrun.osrm import OsrmError
from milkrun.osrm._paths import path_through
from milkrun.osrm._places import MOST_KM_TO_A_ROAD, list_places, points_on_roads
from milkrun.osrm._server import TIMEOUT, Server
from milkrun.osrm._tables import bands, measure_legs
from milkrun.v1.problem_pb2 import Instance, Location
from milkrun_service.vroom.errors import Interrupted, NoRoads, invalid
from milkrun_service.vroom.request import Matrices, Place, Vehicle

_MOST_MOVED = 20
_POLL_SECONDS = 0.05
_Result = TypeVar("_Result")
Cells = dict[tuple[int, int], int]
"""A few cells of a matrix."""


class Roads:
    def __init__(
        self,
        addresses: Mapping[str, str],
        table_size: int = 100,
        connections: int = 1,
        stop: threading.Event | None = None,
    ) -> None:
        """Once `stop` is set, fetching raises `Interrupted`."""
        self._stop = stop or threading.Event()
        self._servers = {
            profile: Server(url, table_size, TIMEOUT, connections, stop) for profile, url in addresses.items()
        }
        self.warnings: list[str] = []

    def check(self, vehicle: Vehicle, places: Sequence[Place], field: str, need: str) -> None:
        """Refuses the `field` that has this need of roads, unless it can be met."""
        if vehicle.profile not in self._servers:
            raise invalid(field, f'{need}, and this server has no OSRM for the profile "{vehicle.profile}" (--osrm)')
        check_coordinates(places, f"{field} {need}")

    def matrices(self, profile: str, places: Sequence[Place]) -> Matrices:
        def fetch(server: Server, points: list[str]) -> Matrices:
            seconds, metres = (np.empty((len(points), len(points)), np.uint32) for _ in range(2))
            for rows, tiles in bands(server, points):
                km, minutes = (np.hstack(each) for each in zip(*tiles, strict=True))
                if np.isinf(minutes).any():
                    row, end = np.argwhere(np.isinf(minutes))[0]
                    raise _no_road(places[rows[row]], places[end])
                seconds[rows], metres[rows] = np.rint(60 * minutes), np.rint(1000 * km)
            return Matrices(seconds, metres)

        return self._ask(profile, places, fetch, self.warnings)

    def legs(self, profile: str, places: Sequence[Place], routes: Sequence[Sequence[int]]) -> tuple[Cells, Cells]:
        """The seconds and metres of just the legs that the routes drive. They list positions in `places`."""
        visited = sorted({row for route in routes for row in route})
        position = {row: k for k, row in enumerate(visited)}
        legs = list(dict.fromkeys(leg for route in routes for leg in pairwise(route)))

        def fetch(server: Server, points: list[str]) -> tuple[Cells, Cells]:
            seconds, metres = {}, {}
            measures = measure_legs(server, points, [(position[start], position[end]) for start, end in legs])
            for (start, end), (km, minutes) in zip(legs, measures, strict=True):
                if np.isinf(minutes):
                    raise _no_road(places[start], places[end])
                seconds[start, end], metres[start, end] = round(60 * minutes), round(1000 * km)
            return seconds, metres

        return self._ask(profile, [places[row] for row in visited], fetch, self.warnings) if legs else ({}, {})

    def geometry(self, profile: str, places: Sequence[Place]) -> str:
        """The line through the places, as an encoded polyline."""
        return str(polyline.encode(self._ask(profile, places, path_through, []), geojson=True))

    def _ask(
        self, profile: str, places: Sequence[Place], fetch: Callable[[Server, list[str]], _Result], warnings: list[str]
    ) -> _Result:
        """`fetch` gets each place's point on the roads. It has a thread of its own, so a stop waits for no reply."""

        def warn(moved: Fault) -> None:
            if len(warnings) < _MOST_MOVED and (warning := _in_callers_terms(places, moved)):
                warnings.append(warning)

        def work(server: Server) -> _Result:
            distinct = list_places(_tour(places))
            points = points_on_roads(server, distinct, MOST_KM_TO_A_ROAD, warn)
            by_position = {
                stop.position: point for each, point in zip(distinct, points, strict=True) for stop in each.stops
            }
            return fetch(server, [by_position[k] for k in range(len(places))])

        thread = ThreadPoolExecutor(1, "roads")
        result = thread.submit(work, self._servers[profile])
        thread.shutdown(wait=False)
        while not wait([result], _POLL_SECONDS).done:
            if self._stop.is_set():
                raise Interrupted
        try:
            return result.result()
        except InvalidInput as error:
            raise NoRoads(
                next(filter(None, (_in_callers_terms(places, f) for f in error.faults)), str(error))
            ) from None
        except OsrmError as error:
            raise (Interrupted() if self._stop.is_set() else NoRoads(str(error))) from None


def check_coordinates(places: Sequence[Place], why: str) -> None:
    for place in places:
        if place.coordinates is None:
            raise invalid(place.path, f"is required, since {why}")
        if not place.is_on_earth:
            raise invalid(place.path, "must be [longitude, latitude], in degrees")


def _tour(places: Sequence[Place]) -> Instance:
    """The places in the form that the OSRM client takes."""
    locations = [Location(lng=each.coordinates[0], lat=each.coordinates[1]) for each in places if each.coordinates]
    return Instance(customers=[{"id": str(k), "location": location} for k, location in enumerate(locations)])


def _no_road(start: Place, end: Place) -> NoRoads:
    return NoRoads(f"there is no road from {start.path} to {end.path}")


def _in_callers_terms(places: Sequence[Place], fault: Fault) -> str | None:
    match = re.fullmatch(r'customer "(\d+)" (.*)', fault.description)
    return f"{places[int(match[1])].path} {match[2]}" if match else None
