"""Collects a request's faults, so that the caller hears of all of them at once."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from google.protobuf.internal.enum_type_wrapper import EnumTypeWrapper

from milkrun.v1 import problem_pb2
from milkrun_service.model.faults import Fault, InvalidInput
from milkrun_service.model.wording import figure, quoted

LARGEST = 1e12
"""The largest finite number in a request. Unix time in seconds is well below it."""
LARGEST_COST = 1e18
"""The most that one trip or one late service may cost. HiGHS reads 1e20 as infinite."""

_MOST_FAULTS = 50_000
_FIRST_OF_A_KIND = 5


class Faults:
    def __init__(self) -> None:
        self._found: list[Fault] = []

    def __len__(self) -> int:
        return len(self._found)

    def add(self, field: str, description: str) -> None:
        self._found.append(Fault(field, description))
        if len(self._found) == _MOST_FAULTS:
            self.raise_any()

    def raise_any(self) -> None:
        """An error has room for few faults, so one that every customer shares must not hide the others."""
        if not self._found:
            return
        seen = Counter[str]()
        first: list[Fault] = []
        repeats: list[Fault] = []
        for fault in self._found:
            kind = re.sub(r"\d+", "", fault.field)
            seen[kind] += 1
            (first if seen[kind] <= _FIRST_OF_A_KIND else repeats).append(fault)
        raise InvalidInput(first + repeats)


class Item:
    """Checks the fields of one message. A faulty value is replaced by a harmless one, so that checking can go on."""

    __slots__ = ("_faults", "_id", "_index", "_noun", "_path")

    def __init__(self, faults: Faults, path: str, index: int | None = None, noun: str = "", id: str = "") -> None:
        self._faults, self._path, self._index, self._noun, self._id = faults, path, index, noun, id

    @property
    def path(self) -> str:
        return self._path if self._index is None else f"{self._path}[{self._index}]"

    def within(self, field: str) -> "Item":
        return Item(self._faults, f"{self.path}.{field}", None, self._noun, self._id)

    def fault(self, field: str, complaint: str) -> None:
        """`complaint` is a predicate whose subject is the field."""
        owner = f"{self._noun} {quoted(self._id)}: " if self._id else ""
        self._faults.add(f"{self.path}.{field}".lstrip("."), f"{owner}{field} {complaint}")

    def amount(self, field: str, value: float) -> float:
        if 0 <= value <= LARGEST:
            return value
        self.fault(field, complaint_about(value, 0, LARGEST))
        return 0.0

    def limit(self, field: str, value: float) -> float:
        """An upper limit, for which Infinity means none."""
        if 0 <= value <= LARGEST or value == math.inf:
            return value
        hint = "; use Infinity for no limit" if value > LARGEST else ""
        self.fault(field, complaint_about(value, 0, LARGEST) + hint)
        return math.inf

    def between(self, field: str, value: float, low: float, high: float) -> float:
        if low <= value <= high:
            return value
        self.fault(field, complaint_about(value, low, high))
        return min(max(low, 1.0), high)

    def window(self, field: str, window: problem_pb2.TimeWindow) -> tuple[float, float]:
        earliest, latest = window.earliest, window.latest if window.HasField("latest") else math.inf
        if 0 <= earliest <= latest <= LARGEST:
            return earliest, latest
        earliest, latest = self.amount(f"{field}.earliest", earliest), self.limit(f"{field}.latest", latest)
        if latest < earliest:
            self.fault(f"{field}.latest", f"is {latest:.15g}, before {field}.earliest, which is {earliest:.15g}")
            return earliest, math.inf
        return earliest, latest

    def choice(self, field: str, value: int, enum: EnumTypeWrapper) -> int:
        if value in enum.DESCRIPTOR.values_by_number:
            return value
        self.fault(field, f"has the unknown value {value}; use {' or '.join(enum.keys()[1:])}")
        return 0


def complaint_about(value: float, low: float, high: float) -> str:
    if math.isnan(value):
        return "must be a number, not NaN"
    if math.isinf(value) and value > 0:
        return "must be finite, not Infinity"
    if value < low:
        return f"must not be negative, but is {figure(value)}" if low == 0 else f"is {value:.15g}, below {low:g}"
    return f"is {value:.15g}, above {high:g}" + (", the most that the solvers can hold" if high == LARGEST else "")


def positions_by_id(faults: Faults, path: str, noun: str, ids: Sequence[str]) -> dict[str, int]:
    """Checks that the ids of a list are present and unique."""
    positions: dict[str, int] = {}
    for index, id in enumerate(ids):
        if not id:
            faults.add(f"{path}[{index}].id", f"every {noun} needs an id")
        elif (first := positions.setdefault(id, index)) != index:
            faults.add(f"{path}[{index}].id", f"{noun} {quoted(id)}: id is a duplicate of {path}[{first}].id")
    return positions


def choices(names: Iterable[str]) -> str:
    """A few of the names that the caller could have meant."""
    known = [name for name, _ in zip(names, range(6), strict=False)]
    return ", ".join(map(quoted, known[:5])) + (", ..." if len(known) > 5 else "") if known else "none"
