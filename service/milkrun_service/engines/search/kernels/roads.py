"""Travel inside the kernels, and each customer's neighbours."""

import math

import numpy as np

from milkrun_service.engines.search.kernels.layout import Element, Floats, Indices, Records, Roads
from milkrun_service.engines.search.parameters import NEIGHBOURS
from milkrun_service.jit.decorators import by_reference, inline, inner, kernel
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


@kernel
def find_neighbours(
    roads: Roads, nodes: Records, typical: tuple[int, float, float], first: int, lists: Indices, scores: Floats
) -> None:
    """For customers from `first` on, fills `lists[:, 0]` (adjacent), `[:, 1]` (predecessors), `[:, 2]` (successors).

    `typical` is a typical vehicle's profile, its pace, and the distance it covers in a unit of time.
    """
    profile, pace, speed = typical
    count, network = len(nodes), by_reference(roads)
    near = min(NEIGHBOURS.most_near, scores.shape[1]) - 1
    for row in range(len(lists)):
        customer = nodes[first + row]
        for kind in range(3):
            for rank in range(scores.shape[1]):
                scores[kind, rank] = np.inf
        for step in range(1, count):
            # Close numbers are close on the map, so going outwards fills the lists with good entries first.
            index = first + row + ((step + 1) >> 1 if step & 1 else -(step >> 1))
            index += count if index < 0 else -count if index >= count else 0
            other = nodes[index]
            out = distance_between(network, profile, customer.place, other.place)
            back, back_duration = (
                leg_into(network, profile, customer.place, other.place) if roads.tabled else (out, out)
            )
            if out + back < scores[0, scores.shape[1] - 1]:
                _rank(lists, scores, row, 0, index, out + back)
            if back < scores[1, near]:
                time = pace * back_duration
                _rank(lists, scores, row, 1, index, back + _misfit(other, customer, time) * speed)
            if out < scores[2, near]:
                time = pace * duration_between(network, profile, customer.place, other.place, out)
                _rank(lists, scores, row, 2, index, out + _misfit(customer, other, time) * speed)


@inline
def _misfit(before: Element, after: Element, time: float) -> float:
    """The waiting and lateness, in units of time, of serving one customer right after the other."""
    gap = before.service_time + time
    wait = max(0.0, after.earliest - gap - max(before.due, before.earliest))
    late = max(0.0, before.earliest + gap - max(after.due, after.earliest))
    return float(NEIGHBOURS.wait_weight * wait + late)


@inner
def _rank(lists: Indices, scores: Floats, row: int, kind: int, customer: int, score: float) -> None:
    rank = (scores.shape[1] if kind == 0 else min(NEIGHBOURS.most_near, scores.shape[1])) - 1
    if score >= scores[kind, rank]:
        return
    while rank > 0 and scores[kind, rank - 1] > score:
        scores[kind, rank], lists[row, kind, rank] = scores[kind, rank - 1], lists[row, kind, rank - 1]
        rank -= 1
    scores[kind, rank], lists[row, kind, rank] = score, customer
