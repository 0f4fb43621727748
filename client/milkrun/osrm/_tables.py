"""A travel matrix, put together from as many of OSRM's tables as it takes."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from milkrun.osrm._server import NoRoute, Server
from milkrun.v1.problem_pb2 import TIME_UNIT_HOURS, TIME_UNIT_SECONDS, TimeUnit, TravelMatrix

_Table = list[list[float]]

_METRES_PER_KM = 1000
_SECONDS_PER_MINUTE = 60
_UNITS_PER_MINUTE = {TIME_UNIT_SECONDS: 60, TIME_UNIT_HOURS: 1 / 60}
_LEGS_AT_ONCE = 20


def fill(matrix: TravelMatrix, server: Server, points: Sequence[str], unit: TimeUnit) -> None:
    scale = _UNITS_PER_MINUTE.get(unit, 1)
    for rows, tiles in bands(server, points):
        for row in range(len(rows)):
            for kilometres, minutes in tiles:
                matrix.distance.extend(kilometres[row])
                matrix.duration.extend([scale * each for each in minutes[row]])


def bands(server: Server, points: Sequence[str]) -> Iterator[tuple[range, list[tuple[_Table, _Table]]]]:
    """Some rows at a time, with their tiles from left to right. The points are on roads, so no tile moves them."""
    indices, done = range(len(points)), 0
    while rows := indices[done : done + server.tile]:
        with server.shrinking(side := min(server.tile, len(points))):
            columns = [indices[first : first + side] for first in indices[::side]]
            yield rows, server.side_by_side(partial(_tile, server, points, rows), columns)
            done = rows.stop


def measure_legs(server: Server, points: Sequence[str], legs: Sequence[tuple[int, int]]) -> list[tuple[float, float]]:
    """Each leg's kilometres and minutes. They are the diagonals of small tables, so they agree with a whole matrix."""

    def diagonal(batch: Sequence[tuple[int, int]]) -> list[tuple[float, float]]:
        kilometres, minutes = _tile(server, points, [start for start, _ in batch], [end for _, end in batch])
        return [(kilometres[k][k], minutes[k][k]) for k in range(len(batch))]

    while True:
        with server.shrinking(side := min(server.tile, _LEGS_AT_ONCE)):
            batches = [legs[first : first + side] for first in range(0, len(legs), side)]
            return [leg for batch in server.side_by_side(diagonal, batches) for leg in batch]


def _tile(server: Server, points: Sequence[str], rows: Sequence[int], columns: Sequence[int]) -> tuple[_Table, _Table]:
    positions = {index: position for position, index in enumerate(sorted({*rows, *columns}))}
    # OSRM wants two coordinates at least, even for a table of one cell.
    coordinates = [points[index] for index in positions] * (2 if len(positions) == 1 else 1)
    sources, destinations = (";".join(str(positions[index]) for index in side) for side in (rows, columns))
    query = f"sources={sources}&destinations={destinations}&annotations=distance,duration"
    reply = server.get("table", coordinates, query, len(rows) * len(columns))
    with server.reading("distances and durations"):
        kilometres = _scaled(reply["distances"], len(rows), len(columns), _METRES_PER_KM)
        minutes = _scaled(reply["durations"], len(rows), len(columns), _SECONDS_PER_MINUTE)
    for start, distances, durations in zip(rows, kilometres, minutes, strict=True):
        if min(distances + durations) >= 0 and max(distances + durations) < math.inf:
            continue
        for column, (distance, duration) in enumerate(zip(distances, durations, strict=True)):
            if distance < 0 or duration < 0:
                distances[column], durations[column] = _drive(server, points[start], points[columns[column]])
            elif math.inf in (distance, duration):
                distances[column] = durations[column] = math.inf
    return kilometres, minutes


def _drive(server: Server, start: str, end: str) -> tuple[float, float]:
    """For a negative cell. A table can go backwards along a street for a step, where the way is round the block."""
    try:
        reply = server.get("route", [start, end], "overview=false")
    except NoRoute:
        return math.inf, math.inf
    with server.reading("distances and durations"):
        route = reply["routes"][0]
        return max(route["distance"], 0) / _METRES_PER_KM, max(route["duration"], 0) / _SECONDS_PER_MINUTE


def _scaled(table: Any, rows: int, columns: int, per_unit: float) -> _Table:
    """null is no road."""
    if len(table) != rows or any(len(row) != columns for row in table):
        raise ValueError("wrong size")
    return [[math.inf if value is None else value / per_unit for value in row] for row in table]
