"""Lists every route below a reduced cost that visits nobody twice, keeping the best orders of each set."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.engines.bounds.driving import Drive, Record, Records, can_finish, exceeds, serve
from milkrun_service.engines.bounds.labels import (
    DONE,
    FULL,
    NEAR_SLOTS,
    PAUSED,
    WORK_SLICE,
    Graph,
    can_load,
    least_to_finish,
    pass_cuts,
)
from milkrun_service.engines.compiled import inline, kernel
from milkrun_service.engines.references import by_reference
from milkrun_service.model.travel import Floats, Ints

MOST_CUSTOMERS = 128
MOST_MARKS = 63

TRAIL = np.dtype(
    [
        ("cost", "f8"),  # reduced cost
        ("true_cost", "f8"),
        ("route_cost", "f8"),  # the true cost if it ends here and is wanted, else infinite
        ("time", "f8"),
        ("distance", "f8"),
        ("odd_low", "i8"),
        ("odd_high", "i8"),
        ("visited_low", "i8"),
        ("visited_high", "i8"),
        ("marks", "i8"),
        ("parent", "i4"),
        ("node", "i4"),
        ("level", "i4"),
        ("next_in_bucket", "i4"),
    ]
)


class Listing(NamedTuple):
    trails: Records
    """In order of their number of stops. A beaten trail has an infinite cost."""
    loads: Floats
    buckets: NDArray[np.int32]
    """A hash table of trails, whose size is a power of two. 0 is empty."""
    arc_marks: Ints
    """By [head, tail], a bit for each branching row on that arc. Only trails with the same marks are compared."""
    progress: Records


@kernel
def grow_trails(drive: Drive, graph: Graph, listing: Listing) -> int:
    """Carries on from the trail numbered `progress.node`. Returns DONE, PAUSED or FULL."""
    return _grow(by_reference(drive), by_reference(graph), by_reference(listing))


@inline
def _grow(drive: Drive, graph: Graph, listing: Listing) -> int:
    depot = len(graph.stops)
    progress, trails = listing.progress[0], listing.trails
    progress.work = 0
    while progress.node < progress.count:
        if progress.work > WORK_SLICE:
            return PAUSED
        if progress.count + depot >= len(trails):
            return FULL
        parent = progress.node
        progress.node += 1
        trail = trails[parent]
        if trail.cost == np.inf:
            continue
        tail = trail.node
        wanted = trail.cost + graph.arc_cost[depot, tail] < graph.threshold
        if wanted and can_finish(drive, tail, trail.time, trail.distance):
            trail.route_cost = trail.true_cost + drive.cost_per_distance * drive.distance[tail, depot]
        progress.work += 2 * depot
        for head in range(depot):
            longer = trails[progress.count]
            if _extend(drive, graph, trail, head, longer) and can_load(graph, listing.loads, parent, head):
                longer.parent, longer.marks = parent, trail.marks | listing.arc_marks[head, tail]
                progress.work += 30
                if _file(listing, progress.count):
                    for d in range(listing.loads.shape[1]):
                        listing.loads[progress.count, d] = listing.loads[parent, d] + graph.loads[head, d]
                    progress.count += 1
    return DONE


@inline
def _has_visited(trail: Record, customer: int) -> int:
    return int((trail.visited_low if customer < 64 else trail.visited_high) >> (customer & 63) & 1)


@inline
def _extend(drive: Drive, graph: Graph, trail: Record, head: int, longer: Record) -> bool:
    tail, stop = trail.node, graph.stops[head]
    cost, level = trail.cost + graph.arc_cost[head, tail], trail.level + stop.weight
    if cost == np.inf or level > graph.top_level or _has_visited(trail, head):
        return False
    if cost + least_to_finish(graph, head, level, 0) >= graph.threshold:
        return False
    longer.time, late_cost = serve(drive.windows[head], trail.time + drive.travel_time[tail, head])
    longer.cost = cost + late_cost + pass_cuts(graph.cut_penalty, stop, trail, longer)
    barred = 0
    for slot in range(NEAR_SLOTS):
        if graph.neighbours[head, slot] >= 0:
            barred |= _has_visited(trail, graph.neighbours[head, slot]) << slot
    if not longer.cost + least_to_finish(graph, head, level, barred) < graph.threshold:
        return False
    leg = drive.distance[tail, head]
    longer.true_cost, longer.route_cost = trail.true_cost + drive.cost_per_distance * leg + late_cost, np.inf
    longer.distance = trail.distance + leg if drive.max_distance < np.inf else 0.0
    longer.node, longer.level = head, level
    longer.visited_low = trail.visited_low | (1 << head if head < 64 else 0)
    longer.visited_high = trail.visited_high | (1 << head - 64 if head >= 64 else 0)
    return not (longer.time > stop.latest_end or exceeds(longer.distance, drive.max_distance))


@inline
def _file(listing: Listing, number: int) -> bool:
    """Enters a new trail in the hash table unless one there beats it, and strikes out those that it beats."""
    trail = listing.trails[number]
    mixed = (trail.visited_low ^ trail.visited_low >> 29) * 0x2545F4914F6CDD1D + trail.visited_high
    mixed = (mixed ^ mixed >> 31) * 0x5851F42D4C957F2D + trail.node
    mixed = (mixed ^ mixed >> 33) * 0x2545F4914F6CDD1D
    bucket = mixed >> 32 & len(listing.buckets) - 1
    other = listing.buckets[bucket]
    while other:
        rival = listing.trails[other]
        same_set = rival.visited_low == trail.visited_low and rival.visited_high == trail.visited_high
        if same_set and rival.node == trail.node and rival.marks == trail.marks:
            if _beats(rival, trail):
                return False
            if _beats(trail, rival):
                rival.cost = np.inf
        other = rival.next_in_bucket
    trail.next_in_bucket = listing.buckets[bucket]
    listing.buckets[bucket] = number
    return True


@inline
def _beats(trail: Record, other: Record) -> bool:
    return bool(trail.true_cost <= other.true_cost and trail.time <= other.time and trail.distance <= other.distance)
