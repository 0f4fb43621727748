"""Reads travel matrices without a Python step for each cell."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from milkrun.v1.problem_pb2 import TravelMatrix
from milkrun_service.messages.checks import LARGEST, Faults, Item, complaint_about
from milkrun_service.model.travel import Floats, Matrices
from milkrun_service.model.wording import counted


class MatrixReader:
    def __init__(self, faults: Faults, messages: Sequence[TravelMatrix]) -> None:
        self.profiles: dict[str, int] = {}
        self.size: int | None = None
        """Rows in each matrix; unknown if none is square."""
        self.longest: list[tuple[float, float]] = []
        """For each profile, the greatest distance and duration of a road."""
        self._distance: list[Floats] = []
        self._duration: list[Floats] = []
        for index, message in enumerate(messages):
            item = Item(faults, "instance.matrices", index, "matrix", message.profile)
            if (first := self.profiles.setdefault(message.profile, index)) != index:
                item.fault("profile", f"is a duplicate of instance.matrices[{first}].profile")
            self._read(item, message)

    def travel(self) -> Matrices:
        return Matrices(tuple(self._distance), tuple(self._duration))

    def _read(self, item: Item, message: TravelMatrix) -> None:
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

        distance, duration = _cells(message)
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


def _cells(message: TravelMatrix) -> Iterator[Floats]:
    """Distance, then duration, copied from the wire format: fields in order, each a tag, a length and the doubles."""
    wire, offset = message.SerializeToString(), 0
    for count in (len(message.distance), len(message.duration)):
        if count:
            offset += 1 + math.ceil((8 * count).bit_length() / 7)
        yield np.frombuffer(wire, "<f8", count, offset).astype(np.float64)
        offset += 8 * count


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
