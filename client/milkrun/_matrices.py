"""Travel matrices and periods of traffic, from tables of any kind."""

import math
import struct
from collections.abc import Iterable
from typing import Any

from milkrun._values import Moment, Names, as_names, as_time
from milkrun.errors import invalid
from milkrun.v1.problem_pb2 import TrafficPeriod, TravelMatrix

Table = Iterable[Iterable[float | None]]


def matrix(distance: Table, duration: Table | None = None, *, profile: str = "") -> TravelMatrix:
    """Travel from square tables: lists of rows, NumPy arrays or data frames. None or infinity means no road."""
    travel = TravelMatrix(profile=profile)
    _fill(travel, "distance", distance)
    _fill(travel, "duration", duration)
    if duration is not None and len(travel.duration) != len(travel.distance):
        sizes = math.isqrt(len(travel.duration)), math.isqrt(len(travel.distance))
        raise invalid("duration", "has {} rows, but distance has {}".format(*sizes))
    return travel


def traffic_period(
    start: Moment, end: Moment, time_factor: float | None = None, *, duration: Table | None = None, profiles: Names = ()
) -> TrafficPeriod:
    """A span in which travel takes `time_factor` times as long as usual, or the times in the table `duration`."""
    period = TrafficPeriod(start=as_time(start), end=as_time(end), time_factor=time_factor, profiles=as_names(profiles))
    _fill(period, "duration", duration)
    return period


def _fill(message: TravelMatrix | TrafficPeriod, field: str, table: Table | None) -> None:
    if table is not None:
        # Parsing the wire format copies the cells in one go; assigning them would box each in turn.
        cells = _packed_cells(table, field)
        tag = message.DESCRIPTOR.fields_by_name[field].number << 3 | 2
        message.MergeFromString(_varint(tag) + _varint(len(cells)) + cells)


def _packed_cells(table: Any, field: str) -> bytes:
    """The cells of a square table as little-endian doubles, row by row."""
    if hasattr(table, "__array__"):
        table = table.__array__()
        if table.ndim != 2 or table.shape[0] != table.shape[1]:
            raise invalid(field, f"must be square, but its shape is {table.shape}")
        if table.dtype.kind in "fiu":
            return table.astype("<f8", copy=False).tobytes(order="C")
    rows = list(table)
    row_format = struct.Struct(f"<{len(rows)}d")
    packed = []
    for position, row in enumerate(rows):
        try:
            packed.append(row_format.pack(*[math.inf if cell is None else cell for cell in row]))
        except (struct.error, TypeError):
            raise invalid(f"{field}[{position}]", f"must be a row of {len(rows)} numbers, one for each row") from None
    return b"".join(packed)


def _varint(number: int) -> bytes:
    low, high = number & 0x7F, number >> 7
    return bytes([low | 0x80]) + _varint(high) if high else bytes([low])
