"""Finds each customer's nearest others, in a binary tree of bounding boxes over customers that are in map order."""

import math

import numpy as np

from milkrun_service.engines.search.kernels.layout import Floats, Indices, Records, Roads, record
from milkrun_service.engines.search.kernels.roads import distance_between, duration_between, leg_into
from milkrun_service.engines.search.parameters import NEIGHBOURS
from milkrun_service.jit.decorators import by_reference, inline, kernel

LEAF = 16
ADJACENT, PREDECESSORS, SUCCESSORS = range(3)
# `rank` is its place among the `orders` at its address, from 0 to 1. One that is `taken` is passed over.
STOP = record(place="u4", orders="u4", rank="f8", service_time="f8", sequence_class="f8", taken="?")


@kernel
def find_neighbours(
    roads: Roads,
    stops: Records,
    windows: Floats,
    boxes: Floats,
    typical: tuple[int, float, float, float],
    rows: tuple[int, int],
    lists: Indices,
    scores: Floats,
) -> None:
    """Fills the lists, best first. `rows` is their kind, and the stop that the first is for.

    `typical` is a typical vehicle's profile, its pace, the distance it covers in a unit of time, and a leg's length.
    """
    (profile, pace, speed, leg), (kind, first) = typical, rows
    network, leaves, last = by_reference(roads), len(boxes) // 2, len(scores) - 1
    for row in range(len(lists)):
        own, step, span, examined = first + row, 0, 1, 0
        for rank in range(len(scores)):
            scores[rank] = np.inf
        # Leaves are numbered outwards from its own, and `span` of them from `step` on make up one subtree.
        while step < leaves and (roads.tabled or examined < NEIGHBOURS.most_examined):
            leaf = (own // LEAF) ^ step
            is_near = (
                roads.tabled or _gap(boxes, (leaves + leaf) // span, roads.points, stops[own].place) < scores[last]
            )
            if is_near and span > 1:
                span //= 2
                continue
            for other in range(leaf * LEAF, min(leaf * LEAF + LEAF, len(stops)) if is_near else 0):
                if stops[other].taken or other == own:
                    continue
                examined += 1
                if kind == PREDECESSORS:
                    score, duration = leg_into(network, profile, stops[own].place, stops[other].place)
                else:
                    score = distance_between(network, profile, stops[own].place, stops[other].place)
                    duration = duration_between(network, profile, stops[own].place, stops[other].place, score)
                if kind == ADJACENT and roads.tabled and score < 2 * scores[last]:
                    score = (score + leg_into(network, profile, stops[own].place, stops[other].place)[0]) / 2
                # Each further order at an address counts as a leg further off, so that no address fills a list.
                score += (
                    leg
                    * max(0.0, abs(stops[own].rank - stops[other].rank) * stops[other].orders - 0.5)
                    * (stops[other].orders > 1)
                )
                if abs(stops[own].sequence_class - stops[other].sequence_class) > 0:
                    score *= NEIGHBOURS.other_class
                if score < scores[last] and kind != ADJACENT:
                    before, after = (other, own) if kind == PREDECESSORS else (own, other)
                    score += speed * _misfit(windows, before, after, stops[before].service_time + pace * duration)
                if score < scores[last]:
                    rank = last
                    while rank > 0 and scores[rank - 1] > score:
                        scores[rank], lists[row, rank] = scores[rank - 1], lists[row, rank - 1]
                        rank -= 1
                    scores[rank], lists[row, rank] = score, other
            step += span
            span = step & -step


@inline
def _gap(boxes: Floats, box: int, points: Floats, place: int) -> float:
    """No point in the box is nearer. `boxes[0]` holds the length of a unit of the coordinates."""
    square = 0.0
    for axis in range(3):
        square += max(0.0, boxes[box, 0, axis] - points[place, axis], points[place, axis] - boxes[box, 1, axis]) ** 2
    return float(boxes[0, 0, 0] * math.sqrt(square))


@inline
def _misfit(windows: Floats, before: int, after: int, time: float) -> float:
    """The waiting and lateness of starting one customer this long after the other, in the windows that suit best."""
    least = np.inf
    for one in range(windows.shape[1]):
        for other in range(windows.shape[1]):
            wait = max(0.0, windows[after, other, 0] - time - windows[before, one, 1])
            late = max(0.0, windows[before, one, 0] + time - windows[after, other, 1])
            least = min(least, NEIGHBOURS.wait_weight * wait + late)
    return least
