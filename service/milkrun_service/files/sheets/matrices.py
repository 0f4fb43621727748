"""Distances and driving times from sheets that have ids along both sides."""

import csv
import math
from collections.abc import Container, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from milkrun.v1.problem_pb2 import Location
from milkrun_service.files.day import Day, ReadOptions
from milkrun_service.files.distances import MAX_MATRIX_NODES, Floats
from milkrun_service.files.errors import FileError, quoted
from milkrun_service.files.legs import kilometres_apart
from milkrun_service.files.sheets.numbers import CellError, decimal_marks, parse_number
from milkrun_service.files.sheets.table import DELIMITERS, Cell, Row, as_text, column_letter, csv_records, tidy
from milkrun_service.files.sheets.times import TimeStyle, parse_duration
from milkrun_service.files.sheets.units import KILOMETRES_IN, MINUTES_IN, split_unit
from milkrun_service.files.sheets.words import key, words

Content = str | bytes

_NO_ROAD = ("inf", "infinity", "∞", "x", "-", "–", "—", "n/a", "none")
_KMH = 30.0  # of a vehicle with no speed
_LONGEST_LIKELY_LEG = 10 * 60


def add_matrices(day: Day, distances: Content | None, durations: Content | None, options: ReadOptions) -> None:
    instance = day.instance
    locations = [each.location for each in instance.depots] + [each.location for each in instance.customers]
    if len(locations) > MAX_MATRIX_NODES:
        raise FileError(f"a matrix holds {MAX_MATRIX_NODES} places at most, and the day has {len(locations)}")
    on_plane = locations[0].HasField("x")
    matrix = instance.matrices.add()
    if options.distances and distances is not None:
        lengths = _MatrixSheet(options.distances, {} if on_plane else KILOMETRES_IN, options, day).read(distances)
        matrix.distance.extend(lengths.ravel().tolist())
        _check_distances(day, options.distances, lengths[0], locations)
    if options.durations and durations is not None:
        times = _MatrixSheet(options.durations, MINUTES_IN, options, day).read(durations)
        (matrix.duration if matrix.distance else matrix.distance).extend(times.ravel().tolist())
        _use_durations(day, options, times[0], on_plane)
    elif not on_plane:
        _drive_at_kmh(day)
    for index, location in enumerate(locations):
        location.matrix_index = index


def _drive_at_kmh(day: Day) -> None:
    """Beside a matrix a speed divides the distance, so it has to be in km a minute."""
    if not all(vehicle.HasField("speed") for vehicle in day.instance.vehicles):
        day.notes.append(f"Distances are taken as km, driven at {_KMH:g} km/h. --durations gives driving times.")
    for vehicle in day.instance.vehicles:
        vehicle.speed = (vehicle.speed if vehicle.HasField("speed") else _KMH) / 60


def _use_durations(day: Day, options: ReadOptions, from_depot: Floats, on_plane: bool) -> None:
    if not options.distances:
        day.notes.append("Without --distances, each minute of driving counts as one unit of distance.")
    if on_plane:
        return
    if any(vehicle.HasField("speed") for vehicle in day.instance.vehicles):
        day.notes.append(f"{options.durations}: these times replace the vehicles' speeds.")
    for vehicle in day.instance.vehicles:
        vehicle.ClearField("speed")
    if _LONGEST_LIKELY_LEG < (longest := from_depot[np.isfinite(from_depot)].max()):
        day.notes.append(f'{options.durations}: {longest:g} is read as minutes. For seconds, put "s" in the corner.')


def _check_distances(day: Day, path: Path, from_depot: Floats, locations: list[Location]) -> None:
    reached = np.flatnonzero(np.isfinite(from_depot))
    if locations[0].HasField("lat"):
        straight = sum(kilometres_apart(locations[0], locations[index]) for index in reached)
        doubtful = 0 < 100 * straight < from_depot[reached].sum()
    else:
        doubtful = not locations[0].HasField("x") and from_depot[reached].max() > 2000
    if doubtful:
        day.notes.append(f'{path}: distances are read as km. For metres, write "m" in the corner cell.')


class _MatrixSheet:
    """Reads row by row, since the text of a large matrix takes many times the room of its numbers."""

    def __init__(self, path: Path, units: dict[str, float], options: ReadOptions, day: Day) -> None:
        self._path, self._units, self._notes = path, units, day.notes
        self._decimal = options.decimal
        self._factor = 1.0
        depots, customers = day.instance.depots, day.instance.customers
        self._ids = [each.id for each in depots] + [each.id for each in customers]  # in the order of the matrix
        names = [day.details.depot_names.get(each.id, "") for each in depots] + [each.name for each in customers]
        exact = {text: index for texts in (names, self._ids) for index, text in enumerate(texts) if text}
        self._positions = {text.casefold(): index for text, index in exact.items()} | exact

    def _find(self, cell: Cell) -> int | None:
        label = tidy(as_text(cell))
        return self._positions.get(label, self._positions.get(label.casefold()))

    def read(self, content: Content) -> Floats:
        rows = self._rows(content)
        columns = self._header(rows)
        size = len(self._ids)
        matrix, seen = np.full((size, size), np.nan), set()
        for number, cells in rows:
            origin = self._find(cells[0])
            if origin in seen:
                raise FileError(f"{self._path}, row {number}: {quoted(as_text(cells[0]))} has a row already")
            if origin is not None:
                seen.add(origin)
                matrix[origin, list(columns)] = self._values(number, cells, list(columns.values()))
        self._require("row", seen)
        np.fill_diagonal(matrix, 0)
        return self._completed(matrix, self._ids)

    def _rows(self, content: Content) -> Iterator[Row]:
        if isinstance(content, bytes):
            from milkrun_service.files.sheets.workbook import workbook_tables

            tables = workbook_tables(self._path, content, MAX_MATRIX_NODES + 1)
            titles = ("durations", "times") if self._units is MINUTES_IN else ("distances",)
            fitting = tables if len(tables) == 1 else [table for table in tables if key(table.title) in titles]
            if len(fitting) != 1:
                raise FileError(f"{self._path}: name the sheet that holds this matrix {quoted(titles[0])}")
            return iter(fitting[0].rows)
        head = content[:1_000_000].split("\n")[:50]

        def ids_found(delimiter: str) -> int:
            records = (next(csv.reader([line[:100_000]], delimiter=delimiter), []) for line in head)
            return max(sum(self._find(cell) is not None for cell in record) for record in records)

        delimiter = max(DELIMITERS, key=ids_found)
        marks = decimal_marks(tidy(cell.strip('" ')) for line in head[1:] for cell in line.split(delimiter)[1:])
        self._decimal = self._decimal or ("." if delimiter == "," else marks.pop() if len(marks) == 1 else None)
        return ((n, list(cells)) for n, cells in enumerate(csv_records(self._path, content, delimiter), 1) if cells)

    def _header(self, rows: Iterable[Row]) -> dict[int, int]:
        """The sheet's column for each place."""
        for number, cells in rows:
            labels = [(self._find(cell), index) for index, cell in enumerate(cells) if index]
            found = [(place, index) for place, index in labels if place is not None]
            if found:
                if len(dict(found)) < len(found):
                    raise FileError(f"{self._path}, row {number}: a stop has two columns")
                columns = dict(found)
                self._require("column", columns)
                units = [word for word in words(as_text(cells[0])) if word in self._units]
                self._factor = self._units[units[-1]] if units else 1.0
                return columns
        raise FileError(f"{self._path}: a matrix needs the stops' ids along its first row and down its first column")

    def _require(self, side: str, found: Container[int]) -> None:
        if missing := [id for index, id in enumerate(self._ids) if index not in found]:
            more = f" and {len(missing) - 5} more" if missing[5:] else ""
            raise FileError(f"{self._path}: there is no {side} for {', '.join(map(quoted, missing[:5]))}{more}")

    def _values(self, number: int, cells: Sequence[Cell], indices: list[int]) -> list[float]:
        values = []
        for index in indices:
            try:
                values.append(self._value(cells[index] if index < len(cells) else ""))
            except CellError as error:
                raise FileError(f"{self._path}, row {number}, column {column_letter(index)}: {error}") from error
        return values

    def _value(self, cell: Cell) -> float:
        text = " ".join(as_text(cell).split())
        is_plain = len(text) < 20 and text.replace(".", "", 1).isdecimal()
        if is_plain and self._decimal != "," and (self._decimal or "." not in text):
            return float(text) * self._factor  # most cells
        if not text or text.lower() in _NO_ROAD:
            return math.inf if text else math.nan
        if self._units is MINUTES_IN and (minutes := parse_duration(text, TimeStyle(), longest=math.inf)) is not None:
            return minutes
        amount, unit = split_unit(text)
        factor = self._units.get(key(unit))
        value = parse_number(amount if factor else text, self._decimal) if isinstance(cell, str) else cell
        if value < 0:
            raise CellError(f"{quoted(text)} is negative")
        return value * (factor or self._factor)

    def _completed(self, matrix: Floats, ids: list[str]) -> Floats:
        """A road atlas prints only one triangle."""
        empty = np.isnan(matrix)
        if empty.any():
            origin, target = (quoted(ids[index]) for index in np.unravel_index(empty.argmax(), empty.shape))
            self._notes.append(f"{self._path}: an empty cell, as from {origin} to {target}, takes the way back.")
            matrix = np.where(empty, matrix.T, matrix)
        for row, column in np.argwhere(np.isnan(matrix))[:1]:
            raise FileError(
                f"{self._path}: nothing is given between {quoted(ids[row])} and {quoted(ids[column])}; "
                'write "inf" if there is no road'
            )
        return matrix
