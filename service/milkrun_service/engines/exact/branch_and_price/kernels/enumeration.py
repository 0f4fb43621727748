"""Lists every route below a reduced cost that visits nobody twice, keeping the best orders of each set."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.engines.exact.branch_and_price.kernels.labels import (
    DONE,
    FULL,
    NEAR_SLOTS,
    PAUSED,
    WORK_SLICE,
    PricingGraph,
    can_load,
    has_time_to_pay,
    least_to_finish,
    level_after,
)
from milkrun_service.engines.exact.branch_and_price.kernels.remainders import REMAINDERS, pass_cuts
from milkrun_service.engines.exact.branch_and_price.kernels.working_time import (
    NO_MORE,
    TIMING,
    finish_cost,
    handicap,
    make_step,
)
from milkrun_service.engines.exact.extension import Arcs, Element, Records, can_finish, uses_no_more
from milkrun_service.jit.decorators import by_reference, inline, kernel
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.clock import serve
from milkrun_service.model.travel import Floats, Ints

MOST_CUSTOMERS = 128
MOST_MARKS = 63

ELEMENTARY_LABEL = np.dtype(
    [
        ("cost", "f8"),  # reduced cost
        ("true_cost", "f8"),
        ("route_cost", "f8"),  # the true cost if it ends here and is wanted, else infinite
        ("time", "f8"),
        ("usage", "f8"),
        *REMAINDERS,
        ("visited_low", "i8"),
        ("visited_high", "i8"),
        ("marks", "i8"),
        ("parent", "i4"),
        ("node", "i4"),
        ("level", "i4"),
        ("next_in_bucket", "i4"),
        *TIMING,
    ]
)


class Enumeration(NamedTuple):
    labels: Records
    """In order of their number of stops. A beaten label has an infinite cost."""
    loads: Floats
    buckets: NDArray[np.int32]
    """A hash table of labels, whose size is a power of two. 0 is empty."""
    arc_marks: Ints
    """By [head, tail], a bit for each branching row on that arc. Only labels with the same marks are compared."""
    progress: Records


@kernel
def enumerate_labels(arcs: Arcs, graph: PricingGraph, enumeration: Enumeration) -> int:
    """Carries on from the label numbered `progress.node`. Returns DONE, PAUSED or FULL."""
    return _grow(by_reference(arcs), by_reference(graph), by_reference(enumeration))


@inline
def _grow(arcs: Arcs, graph: PricingGraph, enumeration: Enumeration) -> int:
    depot = len(graph.stops)
    progress, labels = enumeration.progress[0], enumeration.labels
    progress.work = 0
    while progress.node < progress.count:
        if progress.work > WORK_SLICE:
            return PAUSED
        if progress.count + depot * (2 << len(graph.terms.breaks)) >= len(labels):
            return FULL
        parent = progress.node
        progress.node += 1
        label = labels[parent]
        if label.cost == np.inf:
            continue
        tail = label.node
        last = 0.0
        if graph.terms.tracked:
            last = finish_cost(graph.terms, label, arcs.travel_time[tail, depot], arcs.shift_end)
        wanted = label.cost + graph.arc_cost[depot, tail] + last < graph.threshold
        if wanted and can_finish(arcs, tail, label.time, label.usage):
            label.route_cost = label.true_cost + arcs.cost[tail, depot] + last
        progress.work += 2 * depot
        for head in range(depot):
            way = NO_MORE if graph.arc_cost[head, tail] == np.inf or _has_visited(label, head) else 0
            while way != NO_MORE:
                longer = labels[progress.count]
                late_cost, way = _arrive(arcs, graph, label, head, longer, way)
                if _extend(arcs, graph, label, late_cost, longer) and can_load(graph, enumeration.loads, parent, head):
                    longer.parent, longer.marks = parent, label.marks | enumeration.arc_marks[head, tail]
                    progress.work += 30
                    if _file(graph, enumeration, progress.count):
                        for d in range(enumeration.loads.shape[1]):
                            enumeration.loads[progress.count, d] = enumeration.loads[parent, d] + graph.loads[head, d]
                        progress.count += 1
    return DONE


@inline
def _arrive(arcs: Arcs, graph: PricingGraph, label: Element, head: int, longer: Element, way: int) -> tuple[float, int]:
    """Sets the stop and its time. Returns what lateness and working time cost, and the next way to make the step."""
    longer.node, travel_time = head, arcs.travel_time[label.node, head]
    if graph.terms.tracked:
        cost, way = make_step(graph.terms, arcs.windows[head], travel_time, label, longer, way)
        longer.time = longer.end
        return cost, way
    longer.time, cost = serve(arcs.windows[head], label.time + travel_time)
    return cost, NO_MORE


@inline
def _has_visited(label: Element, customer: int) -> int:
    return int((label.visited_low if customer < 64 else label.visited_high) >> (customer & 63) & 1)


@inline
def _extend(arcs: Arcs, graph: PricingGraph, label: Element, late_cost: float, longer: Element) -> bool:
    tail, head = label.node, longer.node
    stop, cost = graph.stops[head], label.cost + graph.arc_cost[head, tail]
    level = level_after(graph, label.level, head, longer.time)
    if level > graph.top_level or cost + late_cost + least_to_finish(graph, head, level, 0) >= graph.threshold:
        return False
    longer.cost = cost + late_cost + pass_cuts(graph.cut_penalty, stop, label, longer)
    barred = 0
    for slot in range(NEAR_SLOTS):
        if graph.neighbours[head, slot] >= 0:
            barred |= _has_visited(label, graph.neighbours[head, slot]) << slot
    if not longer.cost + least_to_finish(graph, head, level, barred) < graph.threshold:
        return False
    if not has_time_to_pay(graph, longer, level, barred):
        return False
    longer.true_cost, longer.route_cost = label.true_cost + arcs.cost[tail, head] + late_cost, np.inf
    longer.usage = label.usage + arcs.usage[tail, head] if arcs.usage_limit < np.inf else 0.0
    longer.level = level
    longer.visited_low = label.visited_low | (1 << head if head < 64 else 0)
    longer.visited_high = label.visited_high | (1 << head - 64 if head >= 64 else 0)
    return not (longer.time > stop.latest_end or exceeds(longer.usage, arcs.usage_limit))


@inline
def _file(graph: PricingGraph, enumeration: Enumeration, number: int) -> bool:
    """Enters a new label in the hash table unless one there beats it, and strikes out those that it beats."""
    label = enumeration.labels[number]
    mixed = (label.visited_low ^ label.visited_low >> 29) * 0x2545F4914F6CDD1D + label.visited_high
    mixed = (mixed ^ mixed >> 31) * 0x5851F42D4C957F2D + label.node
    mixed = (mixed ^ mixed >> 33) * 0x2545F4914F6CDD1D
    bucket = mixed >> 32 & len(enumeration.buckets) - 1
    other = enumeration.buckets[bucket]
    while other:
        rival = enumeration.labels[other]
        same_set = rival.visited_low == label.visited_low and rival.visited_high == label.visited_high
        if same_set and rival.node == label.node and rival.marks == label.marks:
            if _beats(graph, rival, label):
                return False
            if _beats(graph, label, rival):
                rival.cost = np.inf
        other = rival.next_in_bucket
    label.next_in_bucket = enumeration.buckets[bucket]
    enumeration.buckets[bucket] = number
    return True


@inline
def _beats(graph: PricingGraph, label: Element, other: Element) -> bool:
    if not (label.true_cost <= other.true_cost and uses_no_more(label, other)):
        return False
    return not graph.terms.tracked or bool(label.true_cost + handicap(graph.terms, label, other) <= other.true_cost)
