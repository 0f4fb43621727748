"""Travel inside the kernels."""

import math

from milkrun_service.engines.search.kernels.layout import Floats, Roads
from milkrun_service.jit.decorators import inline
from milkrun_service.model.travel import EARTH_RADIUS_KM


@inline
def distance_between(roads: Roads, profile: int, origin: int, target: int) -> float:
    if roads.tabled:
        return float(roads.distance[profile, origin, target])
    if target == roads.open_end:
        return 0.0
    return _straight_line(roads.points, origin, target, roads.on_globe)


@inline
def duration_between(roads: Roads, profile: int, origin: int, target: int, distance: float) -> float:
    return float(roads.duration[profile, origin, target]) if roads.tabled else distance


@inline
def leg_into(roads: Roads, profile: int, target: int, origin: int) -> tuple[float, float]:
    """Distance and duration, for a loop that tries many origins for one target."""
    if roads.mirrored:
        return roads.distance_into[profile, target, origin], roads.duration_into[profile, target, origin]
    distance = distance_between(roads, profile, origin, target)
    return distance, duration_between(roads, profile, origin, target, distance)


@inline
def _straight_line(points: Floats, origin: int, target: int, on_globe: bool) -> float:
    square = (points[origin, 0] - points[target, 0]) ** 2 + (points[origin, 1] - points[target, 1]) ** 2
    if not on_globe:
        return math.sqrt(square)
    square = (square + (points[origin, 2] - points[target, 2]) ** 2) / 4
    if square > 4e-4:
        return 2 * EARTH_RADIUS_KM * math.asin(min(math.sqrt(square), 1.0))
    # Up to 250 km the arcsine's series is exact to the last digit, and several times faster.
    return 2 * EARTH_RADIUS_KM * math.sqrt(square) * (1 + square * (1 / 6 + square * (3 / 40 + square * 15 / 336)))
