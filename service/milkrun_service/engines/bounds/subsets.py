"""Dynamic programs over all subsets of a few customers. A subset is a bit mask."""

import numpy as np

from milkrun_service.engines.bounds.driving import Drive, Record, Records, can_finish, exceeds, serve
from milkrun_service.engines.compiled import inline, kernel
from milkrun_service.engines.references import by_reference
from milkrun_service.model.travel import Bools, Floats, Ints

STOP_BITS = 4
"""An order is packed into one integer, its last stop lowest, each stop as its customer plus one."""

PATH = np.dtype([("cost", "f8"), ("time", "f8"), ("distance", "f8"), ("order", "i8")])
TOUR = np.dtype([("cost", "f8"), ("order", "i8")])


@kernel
def order_subsets(vehicle: Drive, fits: Bools, paths: Records, first_path: Ints, tours: Records) -> bool:
    """Finds the cheapest valid order of every subset that fits. Returns False if `paths` is too short.

    A state is a subset and its last stop. Its paths, none of which beats another, start at `first_path[state]`.
    """
    drive = by_reference(vehicle)
    depot = len(drive.windows)
    nodes = depot + 1
    origin = paths[0]
    origin.cost, origin.time, origin.distance, origin.order = drive.fixed_cost, drive.shift_start, 0.0, 0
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
                        if _extend(drive, paths[p], tail, last, paths[count]):
                            count = _keep_unbeaten(paths, first, count, drive.max_distance < np.inf)
            for p in range(first, count):
                path = paths[p]
                cost = path.cost + drive.cost_per_distance * drive.distance[last, depot]
                if cost < tour.cost and can_finish(drive, last, path.time, path.distance):
                    tour.cost, tour.order = cost, path.order
        first_path[(subset + 1) * nodes] = count
    return True


@inline
def _extend(drive: Drive, path: Record, tail: int, head: int, longer: Record) -> bool:
    leg = drive.distance[tail, head]
    longer.time, late_cost = serve(drive.windows[head], path.time + drive.travel_time[tail, head])
    longer.cost = path.cost + drive.cost_per_distance * leg + late_cost
    longer.distance = path.distance + leg
    longer.order = path.order << STOP_BITS | head + 1
    return bool(longer.cost < np.inf and not exceeds(longer.distance, drive.max_distance))


@inline
def _keep_unbeaten(paths: Records, first: int, newest: int, by_distance: bool) -> int:
    """Merges the newest path into those from `first` on, and returns their new end."""
    for p in range(first, newest):
        if _beats(paths[p], paths[newest], by_distance):
            return newest
    end = first
    for p in range(first, newest + 1):
        if p == newest or not _beats(paths[newest], paths[p], by_distance):
            paths[end] = paths[p]
            end += 1
    return end


@inline
def _beats(path: Record, other: Record, by_distance: bool) -> bool:
    shorter = not by_distance or path.distance <= other.distance
    return bool(path.cost <= other.cost and path.time <= other.time and shorter)


@kernel
def add_vehicle(tour_cost: Floats, before: Floats, after: Floats, taken: Ints) -> None:
    """From the least cost of serving each subset, finds that with one more vehicle, and what that vehicle takes."""
    everyone = len(before) - 1
    for subset in range(everyone + 1):
        after[subset] = np.inf
        taken[subset] = 0
    for share in range(everyone + 1):
        cost = tour_cost[share]
        others = rest = everyone ^ share
        while cost < np.inf:
            if cost + before[rest] < after[rest | share]:
                after[rest | share] = cost + before[rest]
                taken[rest | share] = share
            if rest == 0:
                break
            rest = (rest - 1) & others
