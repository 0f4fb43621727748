"""Turns locations into places: rows of the matrices, or of a table of coordinates."""

import math
from collections.abc import Sequence

from milkrun.v1.problem_pb2 import Location, TravelMatrix
from milkrun_service.messages.checks import LARGEST, Faults, Item
from milkrun_service.messages.matrices import MatrixReader
from milkrun_service.model.travel import EARTH_RADIUS_KM, Coordinates, Travel

_PLANE, _GLOBE = ("x", "y"), ("lat", "lng")
_EXTENT = {"x": LARGEST, "y": LARGEST, "lat": 90.0, "lng": 180.0}


class Places:
    def __init__(self, faults: Faults, matrices: Sequence[TravelMatrix], as_sent: Sequence[memoryview]) -> None:
        self._matrices = MatrixReader(faults, matrices, as_sent) if matrices else None
        self._axes: tuple[str, str] | None = None
        self._first_with_axes = ""
        self._points: list[tuple[float, float]] = []
        self._diagonal: float | None = None

    @property
    def profiles(self) -> dict[str, int] | None:
        """None without matrices."""
        return self._matrices.profiles if self._matrices else None

    @property
    def size(self) -> int | None:
        """Rows in each matrix."""
        return self._matrices.size if self._matrices else None

    @property
    def on_globe(self) -> bool:
        """Whether travel is by great circles."""
        return self._matrices is None and self._axes is _GLOBE

    def add(self, item: Item, location: Location) -> int:
        point = self._point(item, location)
        if self._matrices is None:
            if point is None:
                item.fault("location", "needs x and y, or lat and lng, since the instance has no matrices")
            self._points.append(point or (0.0, 0.0))
            return len(self._points) - 1
        index, size = location.matrix_index, self._matrices.size
        if not location.HasField("matrix_index"):
            item.fault("location.matrix_index", "is required, since the instance has matrices")
        elif index < 0:
            item.fault("location.matrix_index", f"must not be negative, but is {index}")
        elif size is not None and index >= size:
            item.fault("location.matrix_index", f"is {index}, but the matrices are {size} x {size} and count from 0")
        return index

    def longest_trip(self, profile: int) -> tuple[float, float]:
        """No distance, and no duration at speed 1, is greater. Ask once every location is added."""
        if self._matrices:
            return self._matrices.longest[profile]
        if self._diagonal is None:
            sides = (max(axis) - min(axis) for axis in zip(*self._points, strict=True))
            self._diagonal = math.pi * EARTH_RADIUS_KM if self.on_globe else math.hypot(*sides)
        return self._diagonal, self._diagonal

    def travel(self) -> Travel:
        if self._matrices:
            return self._matrices.travel()
        first, second = zip(*self._points, strict=True)
        return Coordinates.from_degrees(first, second) if self.on_globe else Coordinates.from_plane(first, second)

    def _point(self, item: Item, location: Location) -> tuple[float, float] | None:
        has = location.HasField
        has_x, has_y, has_lat, has_lng = has("x"), has("y"), has("lat"), has("lng")
        if has_x or has_y:
            if has_lat or has_lng:
                item.fault("location", "mixes x/y with lat/lng; give one pair")
                return 0.0, 0.0
            axes, point, complete = _PLANE, (location.x, location.y), has_x and has_y
        elif has_lat or has_lng:
            axes, point, complete = _GLOBE, (location.lat, location.lng), has_lat and has_lng
        else:
            return None

        if self._axes is None:
            self._axes, self._first_with_axes = axes, item.path
        elif axes is not self._axes:
            theirs = f"{self._first_with_axes} has {'/'.join(self._axes)}"
            item.fault("location", f"has {'/'.join(axes)}, but {theirs}; coordinates cannot be mixed")
        if complete and abs(point[0]) <= _EXTENT[axes[0]] and abs(point[1]) <= _EXTENT[axes[1]]:
            return point
        for axis, other, value in zip(axes, reversed(axes), point, strict=True):
            if not has(axis):  # type: ignore[arg-type]
                item.fault(f"location.{axis}", f"is required with {other}")
            item.between(f"location.{axis}", value, -_EXTENT[axis], _EXTENT[axis])
        return 0.0, 0.0
