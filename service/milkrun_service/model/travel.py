"""Distance and duration between places, from matrices or from coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

EARTH_RADIUS_KM = 6371.0088
OPEN_END = -1
"""The place where an open route ends. Reaching it takes no time or distance."""


@dataclass(frozen=True)
class Matrices:
    """One square matrix per profile; a place is a row. A missing road is infinite in both arrays.

    `duration[p]` is the same object as `distance[p]` when the caller gave no durations.
    """

    distance: tuple[Floats, ...]
    duration: tuple[Floats, ...]

    def measure(self, profile: int, origin: Ints, target: Ints) -> tuple[Floats, Floats]:
        distance = self.distance[profile][origin, target]
        if self.duration[profile] is self.distance[profile]:
            return distance, distance
        return distance, self.duration[profile][origin, target]

    def same_place(self, origin: Ints, target: Ints) -> Bools:
        return np.asarray(origin == target)

    @cached_property
    def stacked(self) -> tuple[Floats, Floats]:
        """Distance and duration by [profile, origin, target], for kernels."""
        distance = stack(self.distance)
        is_same = all(one is other for one, other in zip(self.distance, self.duration, strict=True))
        return distance, distance if is_same else stack(self.duration)


def stack(matrices: Sequence[Floats]) -> Floats:
    """A single matrix is not copied."""
    if not matrices:
        return np.zeros((0, 0, 0))
    return np.require(matrices[0][None] if len(matrices) == 1 else np.stack(matrices), np.float64, ["C", "W"])


@dataclass(frozen=True)
class Coordinates:
    """Straight lines, computed on demand so that memory stays linear. A place is a row of `points`."""

    points: Floats
    """(places, 3): x, y and 0 on a plane, or a unit vector on the globe."""
    on_globe: bool

    @classmethod
    def from_plane(cls, x: ArrayLike, y: ArrayLike) -> "Coordinates":
        return cls(np.column_stack([x, y, np.zeros(np.shape(x))]), on_globe=False)

    @classmethod
    def from_degrees(cls, lat: ArrayLike, lng: ArrayLike) -> "Coordinates":
        north, east = np.radians(lat), np.radians(lng)
        points = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        return cls(points, on_globe=True)

    def measure(self, profile: int, origin: Ints, target: Ints) -> tuple[Floats, Floats]:
        axes = self.points.T[: 3 if self.on_globe else 2]
        distance = np.sqrt(sum((axis[origin] - axis[target]) ** 2 for axis in axes))
        if self.on_globe:
            distance = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(distance / 2, 1.0))
        return distance, distance

    def same_place(self, origin: Ints, target: Ints) -> Bools:
        return np.asarray((self.points[origin] == self.points[target]).all(axis=-1))


Travel = Matrices | Coordinates


def legs(travel: Travel, profile: int, origin: ArrayLike, target: ArrayLike) -> tuple[Floats, Floats]:
    """Distance and duration (at speed 1) from places to places, broadcast against each other."""
    origins, targets = np.asarray(origin, np.int64), np.asarray(target, np.int64)
    distance, duration = travel.measure(profile, origins, targets)
    free = (origins == OPEN_END) | (targets == OPEN_END)
    if free.any():
        return np.where(free, 0.0, distance), np.where(free, 0.0, duration)
    return distance, duration
