"""Finds the ng-routes of least reduced cost.

Every customer weighs at least one level, so the labels of one level and customer all come from a single lower level.
They are gathered together and sifted through that customer's front, and no label is ever queued.
"""

import numpy as np

from milkrun_service.engines.bounds.driving import Drive, Record, Records, can_finish, exceeds, serve
from milkrun_service.engines.bounds.labels import (
    DONE,
    FULL,
    NEAR_SLOTS,
    PAUSED,
    WORK_SLICE,
    Graph,
    Store,
    Sweep,
    can_load,
    least_to_finish,
    lowest_bit,
    pass_cuts,
    penalty_of,
)
from milkrun_service.engines.compiled import inline, kernel
from milkrun_service.model.travel import Floats


@kernel
def grow_labels(drive: Drive, graph: Graph, sweep: Sweep, store: Store) -> int:
    """Carries on from `store.progress`. Returns DONE, PAUSED or FULL."""
    depot = len(graph.stops)
    progress = store.progress[0]
    progress.work = 0
    while progress.level <= graph.top_level:
        level = progress.level
        while progress.node < depot:
            if progress.work > WORK_SLICE:
                return PAUSED
            head = progress.node
            store.first[level, head] = progress.count
            store.cheapest[level, head] = np.inf
            if progress.count + store.fronts.shape[1] >= len(store.labels):
                return FULL
            gathered = _gather(drive, graph, sweep, store, level, head)
            if gathered < 0:
                return FULL
            if gathered:
                _settle(drive, graph, sweep, store, level, head)
            progress.node += 1
        store.first[level, depot] = progress.count
        store.cheapest[level, depot] = np.inf
        progress.level, progress.node = level + 1, 0
    return DONE


@inline
def _gather(drive: Drive, graph: Graph, sweep: Sweep, store: Store, level: int, head: int) -> int:
    """Extends labels to `head`, into its front. Returns how many got in, or -1 if the front is full."""
    source = level - graph.stops[head].weight
    if source < 0:
        return 0
    progress = store.progress[0]
    allowance = min(graph.threshold - least_to_finish(graph, head, level, 0), store.ceiling[head])
    longer = store.labels[progress.count]
    longer.node, longer.level = head, level
    gathered = 0
    for rank in range(sweep.tails.shape[1]):
        tail = sweep.tails[head, rank]
        arc_cost = graph.arc_cost[head, tail]
        if not store.level_floor[source] + sweep.potential[tail] + arc_cost < allowance:
            break
        progress.work += 1
        if store.cheapest[source, tail] + arc_cost >= allowance:
            continue
        for parent in range(store.first[source, tail], store.first[source, tail + 1]):
            label = store.labels[parent]
            if label.cost + arc_cost >= allowance:
                break
            progress.work += 4
            longer.parent = parent
            if not _extend(drive, graph, sweep, label, longer) or not can_load(graph, store.loads, parent, head):
                continue
            if longer.cost + least_to_finish(graph, head, level, longer.memory) >= graph.threshold:
                continue
            if len(sweep.useful):
                sweep.useful[head, tail] = True
            if store.front_size[head] == store.fronts.shape[1]:
                return -1
            gathered += _sift(graph, store, longer, sweep.beam == 0)
    return gathered


@inline
def _extend(drive: Drive, graph: Graph, sweep: Sweep, label: Record, longer: Record) -> bool:
    tail, head = label.node, longer.node
    if label.memory & graph.slot_bit[tail, head]:
        return False
    stop = graph.stops[head]
    cost = label.cost + graph.arc_cost[head, tail] + pass_cuts(graph.cut_penalty, stop, label, longer)
    longer.time = longer.distance = 0.0
    if sweep.timed:
        longer.time, late_cost = serve(drive.windows[head], label.time + drive.travel_time[tail, head])
        cost += late_cost
        if drive.max_distance < np.inf:
            longer.distance = label.distance + drive.distance[tail, head]
        if cost == np.inf or longer.time > stop.latest_end or exceeds(longer.distance, drive.max_distance):
            return False
    memory, before = graph.slot_bit[head, tail], label.memory
    while before:
        memory |= graph.slot_bit[head, graph.neighbours[tail, lowest_bit(before)]]
        before &= before - 1
    longer.cost, longer.memory = cost, memory & sweep.slots
    return True


@inline
def _sift(graph: Graph, store: Store, label: Record, exact: bool) -> int:
    """Puts the label into its front unless one there beats it, and drops those that it beats."""
    head, progress = label.node, store.progress[0]
    size = store.front_size[head]
    place = 0
    while place < size and store.fronts[head, place].cost <= label.cost:
        rival = store.fronts[head, place]
        if _beats(graph.cut_penalty, rival, label, exact) and _no_fuller(store.loads, rival, label):
            progress.work += place
            return 0
        place += 1
    end = place
    for p in range(place, size):
        rival = store.fronts[head, p]
        # A label of a lower level is stored already. It leaves the front whatever its loads, which can only
        # let through a label that it would have stopped.
        beaten = _beats(graph.cut_penalty, label, rival, exact)
        if not (beaten and (rival.level < label.level or _no_fuller(store.loads, label, rival))):
            if end < p:
                store.fronts[head, end] = rival
            end += 1
    for p in range(end, place, -1):
        store.fronts[head, p] = store.fronts[head, p - 1]
    store.fronts[head, place] = label
    store.front_size[head] = end + 1
    progress.work += 3 * size
    return 1


@inline
def _beats(penalties: Floats, label: Record, other: Record, exact: bool) -> bool:
    """For a label that costs no more than the other: whether it does as well on every way of going on."""
    if (label.time > other.time) | (label.distance > other.distance) | (exact & (label.memory & ~other.memory != 0)):
        return False
    risk = penalty_of(penalties, label.odd_low & ~other.odd_low, 0)
    risk += penalty_of(penalties, label.odd_high & ~other.odd_high, 64)
    return bool(label.cost + risk <= other.cost)


@inline
def _no_fuller(loads: Floats, label: Record, other: Record) -> bool:
    for d in range(loads.shape[1]):  # noqa: SIM110
        if loads[label.parent, d] > loads[other.parent, d]:
            return False
    return True


@inline
def _settle(drive: Drive, graph: Graph, sweep: Sweep, store: Store, level: int, head: int) -> None:
    """Stores the labels of this level that are left in the front, and tries each as a whole route."""
    depot = len(graph.stops)
    progress = store.progress[0]
    first, end = progress.count, 0
    for p in range(store.front_size[head]):
        label = store.fronts[head, p]
        if label.level == level:
            if sweep.beam and progress.count - first == sweep.beam:
                continue
            number = progress.count
            progress.count += 1
            store.labels[number] = label
            for d in range(store.loads.shape[1]):
                store.loads[number, d] = store.loads[label.parent, d] + graph.loads[head, d]
            cost = label.cost + graph.arc_cost[depot, head]
            if cost < graph.threshold and (not sweep.timed or can_finish(drive, head, label.time, label.distance)):
                if cost < store.finish_cost[level, head]:
                    store.finish_cost[level, head], store.finish[level, head] = cost, number
                if len(sweep.useful):
                    sweep.useful[depot, head] = True
            unburdened = not (label.memory | label.odd_low | label.odd_high | store.loads.shape[1] | len(sweep.useful))
            if unburdened and label.distance == 0 and label.time <= graph.stops[head].soonest_end:
                store.ceiling[head] = min(store.ceiling[head], label.cost)
        if end < p:
            store.fronts[head, end] = label
        end += 1
    store.front_size[head] = end
    progress.work += end
    store.cheapest[level, head] = store.labels[first].cost
    store.level_floor[level] = min(store.level_floor[level], store.labels[first].cost - sweep.potential[head])


@kernel
def tabulate_completions(labels: Records, completion: Floats) -> None:
    """Turns the labels of a backward pass into a graph's completion bounds. The table starts out infinite."""
    for number in range(1, len(labels)):
        label = labels[number]
        for slot in range(NEAR_SLOTS + 1):
            if not label.memory >> slot & 1:
                completion[label.node, label.level, slot] = min(completion[label.node, label.level, slot], label.cost)
    for node in range(completion.shape[0]):
        for level in range(1, completion.shape[1]):
            for slot in range(NEAR_SLOTS + 1):
                completion[node, level, slot] = min(completion[node, level, slot], completion[node, level - 1, slot])
