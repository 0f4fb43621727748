"""Nearest points and shortest paths, in memory that is linear in the number of places."""

import numpy as np

from milkrun_service.jit.decorators import kernel
from milkrun_service.model.travel import Bools, Floats, Ints

LONGEST_SWEEP = 1000
"""Points that lie along a line across the first axis would otherwise all be compared with each other."""


@kernel
def find_nearest(points: Floats, others: Floats, position: Ints, skip_own: bool, nearest: Ints, unseen: Floats) -> None:
    """For each point, the nearest of `others`, which are sorted by their first axis.

    The sweep goes both ways from `position[point]`. With `skip_own`, the entry there is the point itself.
    Where it is cut short, `unseen` is lowered to the least straight distance that the rest could have.
    """
    for p in range(len(points)):
        least = np.inf
        for step in (1, -1):
            other = position[p] - 1 if step < 0 else position[p] + skip_own
            while 0 <= other < len(others):
                squared = (points[p, 0] - others[other, 0]) ** 2
                if squared >= least:
                    break
                if abs(other - position[p]) > LONGEST_SWEEP:
                    unseen[p] = min(unseen[p], np.sqrt(squared))
                    break
                squared += (points[p, 1] - others[other, 1]) ** 2 + (points[p, 2] - others[other, 2]) ** 2
                if squared < least:
                    least, nearest[p] = squared, other
                other += step


@kernel
def shorten_paths(matrix: Floats, places: Ints, backward: bool, length: Floats, settled: Bools) -> None:
    """Dijkstra's algorithm: lowers the direct `length` to each place (or from it) by way of the other places."""
    closest = 0
    for p in range(len(places)):
        settled[p] = False
        if length[p] < length[closest]:
            closest = p
    for _ in range(len(places)):
        settled[closest] = True
        via, reached, least = places[closest], length[closest], np.inf
        for p in range(len(places)):
            if not settled[p]:
                length[p] = min(length[p], reached + (matrix[places[p], via] if backward else matrix[via, places[p]]))
                if length[p] < least:
                    least, closest = length[p], p
        if least == np.inf:
            break
