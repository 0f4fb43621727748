"""Reads travel matrices without a Python step for each cell."""

import math
from collections.abc import Sequence
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from milkrun.v1.problem_pb2 import Instance, TravelMatrix
from milkrun_service.messages.checks import LARGEST, Faults, Item, complaint_about
from milkrun_service.model.travel import Floats, Matrices
from milkrun_service.model.wording import counted
from milkrun_service.wire import fields_of


class MatrixReader:
    def __init__(self, faults: Faults, messages: Sequence[TravelMatrix], as_sent: Sequence[memoryview]) -> None:
        self.profiles: dict[str, int] = {}
        self.size: int | None = None
        """Rows in each matrix; unknown if none is square."""
        self.longest: list[tuple[float, float]] = []
        """For each profile, the greatest distance and duration of a road."""
        self._distance: list[Floats] = []
        self._duration: list[Floats] = []
        for index, (message, sent) in enumerate(zip_longest(messages, as_sent)):
            item = Item(faults, "instance.matrices", index, "matrix", message.profile)
            if (first := self.profiles.setdefault(message.profile, index)) != index:
                item.fault("profile", f"is a duplicate of instance.matrices[{first}].profile")
            self._read(item, message, sent)

    def travel(self) -> Matrices:
        return Matrices(tuple(self._distance), tuple(self._duration))

    def _read(self, item: Item, message: TravelMatrix, sent: memoryview | None) -> None:
        cells = len(message.distance)
        size = math.isqrt(cells)
        square = cells > 0 and size * size == cells
        if not square:
            item.fault("distance", f"has {counted(cells, 'value')}; a square matrix of n places has n x n, row by row")
        elif self.size is None:
            self.size = size
        elif size != self.size:
            item.fault("distance", f"is {size} x {size}, but an earlier matrix is {self.size} x {self.size}")
        paired = len(message.duration) in (0, cells)
        if not paired:
            values = counted(len(message.duration), "value")
            item.fault("duration", f"has {values} and distance has {cells}; give as many, or none")

        distance, duration = _cells(message, sent)
        longest_distance = longest_duration = check_cells(item, "distance", distance)
        if len(duration):
            longest_duration = check_cells(item, "duration", duration)
        self.longest.append((longest_distance, longest_duration))
        if not (square and paired):
            return
        self._distance.append(distance.reshape(size, size))
        if len(duration):
            no_road = np.isinf(distance) | np.isinf(duration)
            distance[no_road] = duration[no_road] = np.inf
        self._duration.append(duration.reshape(size, size) if len(duration) else self._distance[-1])


def matrices_as_sent(request: Any, wire: bytes) -> list[memoryview]:
    """Each matrix in the bytes that the request was parsed from. To write one out again takes three times its size."""
    if not request.instance.matrices:
        return []
    instance = request.DESCRIPTOR.fields_by_name["instance"].number
    parts = (content for number, content in fields_of(memoryview(wire)) if number == instance)
    return [matrix for part in parts for number, matrix in fields_of(part) if number == Instance.MATRICES_FIELD_NUMBER]


def _cells(message: TravelMatrix, sent: memoryview | None) -> list[Floats]:
    """Distance, then duration. An encoder may send the values in pieces, and protobuf's own never does."""
    sizes = {
        TravelMatrix.DISTANCE_FIELD_NUMBER: 8 * len(message.distance),
        TravelMatrix.DURATION_FIELD_NUMBER: 8 * len(message.duration),
    }
    fields = dict(islice(fields_of(sent), len(message.DESCRIPTOR.fields))) if sent else {}
    if any(len(fields.get(number, b"")) != size for number, size in sizes.items()):
        fields = dict(fields_of(memoryview(message.SerializeToString())))
    return [np.frombuffer(fields.get(number, b""), "<f8").astype(np.float64) for number in sizes]


def check_cells(item: Item, field: str, cells: Floats) -> float:
    """Returns the greatest finite value. All the bad cells of a matrix make one fault."""
    longest = float(cells.max(initial=0.0))
    if longest == math.inf:
        longest = float(cells.max(initial=0.0, where=cells != np.inf))
    if longest <= LARGEST and cells.min(initial=0.0) >= 0:
        return longest
    bad = ~((cells >= 0) & ((cells <= LARGEST) | (cells == np.inf)))
    first, others = int(bad.argmax()), int(bad.sum()) - 1
    row, column = divmod(first, math.isqrt(len(cells)))
    complaint = f"at row {row}, column {column} {complaint_about(float(cells[first]), 0, LARGEST)}"
    if others:
        complaint += f" (and {counted(others, 'more bad cell')})"
    item.fault(field, f"{complaint}; use Infinity for no road")
    return 0.0
