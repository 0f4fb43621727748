"""Dynamic programs over all subsets of a few customers, after Held and Karp (1962). A subset is a bit mask."""

import numpy as np

from milkrun_service.engines.exact.extension import Arcs, Element, Records, can_finish, uses_no_more
from milkrun_service.jit.decorators import by_reference, inline, kernel
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.clock import serve
from milkrun_service.model.travel import Bools, Floats, Ints

STOP_BITS = 4
"""An order is packed into one integer, its last stop lowest, each stop as its customer plus one."""

PATH = np.dtype([("cost", "f8"), ("time", "f8"), ("usage", "f8"), ("order", "i8")])
TOUR = np.dtype([("cost", "f8"), ("order", "i8")])


@kernel
def order_subsets(vehicle: Arcs, fits: Bools, paths: Records, first_path: Ints, tours: Records) -> bool:
    """Finds the cheapest valid order of every subset that fits. Returns False if `paths` is too short.

    A state is a subset and its last stop. Its paths, none of which beats another, start at `first_path[state]`.
    """
    arcs = by_reference(vehicle)
    depot = len(arcs.windows)
    nodes = depot + 1
    origin = paths[0]
    origin.cost, origin.time, origin.usage, origin.order = arcs.fixed_cost, arcs.shift_start, 0.0, 0
    count = 0
    for subset in range(len(fits)):
        tour = tours[subset]
        tour.cost = np.inf
        for last in range(nodes):
            first = first_path[subset * nodes + last] = count
            if subset == 0 and last == depot:
                count = 1
            elif fits[subset] and subset >> last & 1:
                before = (subset ^ 1 << last) * nodes
                for tail in range(nodes):
                    for p in range(first_path[before + tail], first_path[before + tail + 1]):
                        if count == len(paths):
                            return False
                        if _extend(arcs, paths[p], tail, last, paths[count]):
                            count = _keep_unbeaten(paths, first, count)
            for p in range(first, count):
                path = paths[p]
                cost = path.cost + arcs.cost[last, depot]
                if cost < tour.cost and can_finish(arcs, last, path.time, path.usage):
                    tour.cost, tour.order = cost, path.order
        first_path[(subset + 1) * nodes] = count
    return True


@inline
def _extend(arcs: Arcs, path: Element, tail: int, head: int, longer: Element) -> bool:
    longer.time, late_cost = serve(arcs.windows[head], path.time + arcs.travel_time[tail, head])
    longer.cost = path.cost + arcs.cost[tail, head] + late_cost
    longer.usage = path.usage + arcs.usage[tail, head] if arcs.usage_limit < np.inf else 0.0
    longer.order = path.order << STOP_BITS | head + 1
    return bool(longer.cost < np.inf and not exceeds(longer.usage, arcs.usage_limit))


@inline
def _keep_unbeaten(paths: Records, first: int, newest: int) -> int:
    """Merges the newest path into those from `first` on, and returns their new end."""
    for p in range(first, newest):
        if _beats(paths[p], paths[newest]):
            return newest
    end = first
    for p in range(first, newest + 1):
        if p == newest or not _beats(paths[newest], paths[p]):
            paths[end] = paths[p]
            end += 1
    return end


@inline
def _beats(path: Element, other: Element) -> bool:
    return bool(path.cost <= other.cost and uses_no_more(path, other))


@kernel
def add_vehicle(tour_cost: Floats, tied: Ints, before: Floats, after: Floats, taken: Ints) -> None:
    """From the least cost of serving each subset, finds that with one more vehicle, and what that vehicle takes.

    `tied` has, for each subset, the customers whom no other vehicle may serve if one serves that.
    """
    everyone = len(before) - 1
    for subset in range(everyone + 1):
        after[subset] = np.inf
        taken[subset] = 0
    for share in range(everyone + 1):
        cost = tour_cost[share]
        others = rest = (everyone ^ share) & ~tied[share]
        while cost < np.inf:
            if cost + before[rest] < after[rest | share]:
                after[rest | share] = cost + before[rest]
                taken[rest | share] = share
            if rest == 0:
                break
            rest = (rest - 1) & others
