"""Finds the ng-routes of least reduced cost.

Every customer weighs at least one level, so the labels of one level and customer all come from a single lower level.
By the clock they come from a few. They are gathered together and sifted through that customer's front, and no
label is ever queued.
"""

import numpy as np

from milkrun_service.engines.exact.branch_and_price.kernels.clock_bounds import (
    ROUGHNESS,
)
from milkrun_service.engines.exact.branch_and_price.kernels.dominance import is_beaten, join_front, sift
from milkrun_service.engines.exact.branch_and_price.kernels.labels import (
    BLOCK,
    CROWDED,
    DONE,
    FULL,
    NEAR_SLOTS,
    PAUSED,
    TIME_BANDS,
    WORK_SLICE,
    PassSettings,
    PricingGraph,
    Store,
    can_load,
    has_time_to_pay,
    least_by_clock,
    least_to_finish,
    level_at,
)
from milkrun_service.engines.exact.branch_and_price.kernels.remainders import pass_cuts, penalty_ahead
from milkrun_service.engines.exact.branch_and_price.kernels.working_time import NO_MORE, finish_cost, make_step
from milkrun_service.engines.exact.extension import Arcs, Element, Records, can_finish
from milkrun_service.jit.decorators import by_reference, inline, inner, int64, kernel, lowest_bit
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.clock import serve
from milkrun_service.model.travel import Floats

_NEAR = 1e-3
"""A time within this share of a level's edge might be rounded to either side."""


@kernel
def grow_labels(arcs: Arcs, graph: PricingGraph, settings: PassSettings, store: Store) -> int:
    """Carries on from `store.progress`. Returns DONE, PAUSED, FULL or CROWDED."""
    return _grow(by_reference(arcs), by_reference(graph), by_reference(settings), by_reference(store))


@inline
def _grow(arcs: Arcs, graph: PricingGraph, settings: PassSettings, store: Store) -> int:
    depot = len(graph.stops)
    progress = store.progress[0]
    progress.work = 0
    while progress.level <= graph.top_level and progress.work < WORK_SLICE:
        level, head = progress.level, progress.node
        store.first[level, head] = progress.count
        store.cheapest[level, head] = np.inf
        if head == depot:
            progress.level, progress.node = level + 1, 0
            if graph.level_time:
                store.level_floor[level] = min(store.level_floor[level], store.level_floor[level - 1])
            continue
        progress.node += 1
        if not _can_end_at(arcs, graph, level, head):
            continue
        if progress.count + len(store.fresh) >= len(store.labels):
            return FULL
        gathered = _gather(arcs, graph, settings, store, level, head)
        if gathered < 0:
            return CROWDED
        if gathered:
            _settle(arcs, graph, settings, store, gathered)
    return DONE if progress.level > graph.top_level else PAUSED


@inline
def _can_end_at(arcs: Arcs, graph: PricingGraph, level: int, head: int) -> bool:
    if not graph.level_time:
        return bool(level >= graph.stops[head].weight)
    window = arcs.windows[head]
    last = window.due + window.max_lateness + window.service_time
    return level_at(graph, window.earliest + window.service_time) <= level <= level_at(graph, last) + 1


@inline
def _gather(arcs: Arcs, graph: PricingGraph, settings: PassSettings, store: Store, level: int, head: int) -> int:
    """Extends labels to `head`, into `store.fresh`. Returns how many are there, or -1 if they do not fit."""
    progress, window = store.progress[0], arcs.windows[head]
    first = last = level - (1 if graph.level_time else graph.stops[head].weight)
    begins, band, may_wait = graph.first_time + level * graph.level_time, 0, False
    if graph.level_time:
        band = _band(graph, settings, head, begins - _NEAR * graph.level_time)
        may_wait = level == level_at(graph, window.earliest + window.service_time)
    allowance = min(graph.threshold - least_to_finish(graph, head, level, 0), store.ceiling[head, band])
    longer = store.labels[progress.count]
    longer.node, longer.level, longer.owed = head, level, 0
    count, floor, near, far = 0, store.level_floor[last], settings.tails.shape[1], 0
    for rank in range(len(graph.stops) + 1):
        if rank < near:
            tail, step = settings.tails[head, rank], settings.least_step[head, rank]
            if not floor + step < allowance:
                break
        else:
            if rank == near and len(settings.far_step):
                far = _list_far_tails(settings, store, last, head, allowance)
                progress.work += len(graph.stops) // 16
            if rank == near + far:
                break
            tail = store.far_tails[rank - near]
            step = settings.far_step[head, tail]
        progress.work += 1
        if graph.level_time:
            leaves = begins - window.service_time - settings.travel_time[head, tail]
            first = 0 if may_wait else level_at(graph, leaves - _NEAR * graph.level_time)
            last = min(level - 1, level_at(graph, leaves + (1 + _NEAR) * graph.level_time))
        for source in range(first, last + 1):
            if store.cheapest[source, tail] - settings.potential[tail] + step < allowance:
                count = _extend_all(arcs, graph, settings, store, source, tail, allowance, count)
                if count < 0:
                    return count
                if 0 < settings.beam <= count:
                    count, allowance = settings.beam, min(allowance, store.fresh[settings.beam - 1].cost)
    return count


@inner
def _list_far_tails(settings: PassSettings, store: Store, source: int, head: int, allowance: float) -> int:
    """Tests the tails in blocks, with a loop that the compiler turns into vector instructions."""
    most, count = np.float32(allowance + ROUGHNESS * abs(allowance)), 0
    for block in range(settings.far_step.shape[1] // BLOCK):
        hits = 0
        for bit in range(BLOCK):
            tail = block * BLOCK + bit
            hits |= int64(settings.far_step[head, tail] + store.rough[source, tail] < most) << bit
        while hits:
            store.far_tails[count] = block * BLOCK + lowest_bit(hits)
            hits, count = hits & hits - 1, count + 1
    return count


@inline
def _extend_all(
    arcs: Arcs,
    graph: PricingGraph,
    settings: PassSettings,
    store: Store,
    source: int,
    tail: int,
    allowance: float,
    count: int,
) -> int:
    """For the labels of one level and tail. The slot after the last stored label has the head and the new level."""
    progress = store.progress[0]
    longer = store.labels[progress.count]
    head = longer.node
    arc_cost, travel_time = graph.arc_cost[head, tail], settings.travel_time[head, tail] if settings.timed else 0.0
    # No label at this tail gets here sooner than the soonest of them, nor pays less for lateness.
    time, late_cost = _arrive(arcs, settings, head, store.soonest[source, tail] + travel_time)
    allowance = min(allowance, graph.threshold - least_by_clock(graph, head, longer.level, time))
    limit = min(allowance, store.ceiling[head, _band(graph, settings, head, time)]) - late_cost - arc_cost
    for parent in range(store.first[source, tail], store.first[source, tail + 1]):
        label = store.labels[parent]
        if not label.cost < limit:
            break
        progress.work += 4
        longer.time, late_cost = _arrive(arcs, settings, head, label.time + travel_time)
        longer.cost, longer.parent = label.cost + arc_cost + late_cost, parent
        beaten = longer.cost >= store.ceiling[head, _band(graph, settings, head, longer.time)]
        if beaten or (graph.level_time and level_at(graph, longer.time) != longer.level):
            continue
        if not (_extend(arcs, graph, settings, label, longer) and can_load(graph, store.loads, parent, head)):
            continue
        way, untimed = 0, longer.cost - late_cost
        while way != NO_MORE:
            is_wanted, way = _time(arcs, graph, label, longer, untimed, way) if graph.terms.tracked else (True, NO_MORE)
            if is_wanted and has_time_to_pay(graph, longer, longer.level, longer.memory):
                if count + store.fronts.size[head] == len(store.fresh):
                    return -1
                progress.work += 2 * count + store.fronts.size[head] // 8
                if not settings.beam and is_beaten(graph, store, longer):
                    continue
                count = sift(graph, store, count, longer, settings.beam > 0)
    return count


@inline
def _time(arcs: Arcs, graph: PricingGraph, label: Element, longer: Element, cost: float, way: int) -> tuple[bool, int]:
    """Adds one way of working the step to its other costs. Returns whether that is of use, and the next way."""
    head = longer.node
    added, way = make_step(graph.terms, arcs.windows[head], arcs.travel_time[label.node, head], label, longer, way)
    longer.cost, level = cost + added, int64(longer.level)
    if added == np.inf or longer.end > graph.stops[head].latest_end:
        return False, way
    # Levels by the clock go by a time that knows nothing of breaks, so that a level still comes from a few others.
    if graph.level_time:
        level = min(level_at(graph, longer.end), graph.top_level)
    else:
        longer.time = longer.end
    return bool(longer.cost + least_to_finish(graph, head, level, longer.memory) < graph.threshold), way


@inline
def _arrive(arcs: Arcs, settings: PassSettings, head: int, arrival: float) -> tuple[float, float]:
    return serve(arcs.windows[head], arrival) if settings.timed else (0.0, 0.0)


@inline
def _band(graph: PricingGraph, settings: PassSettings, head: int, time: float) -> int:
    return int(min(max(0.0, time - graph.stops[head].soonest_end) * settings.bands_per_time, TIME_BANDS - 1))


@inline
def _extend(arcs: Arcs, graph: PricingGraph, settings: PassSettings, label: Element, longer: Element) -> bool:
    """Completes a label whose time and cost before cuts are set. Returns whether it is allowed, and of use."""
    tail, head = label.node, longer.node
    stop = graph.stops[head]
    limited = settings.timed and arcs.usage_limit < np.inf
    longer.usage = label.usage + arcs.usage[tail, head] if limited else 0.0
    too_far = settings.timed and (longer.time > stop.latest_end or exceeds(longer.usage, arcs.usage_limit))
    if too_far or label.memory & graph.slot_bit[tail, head]:
        return False
    memory, before = graph.slot_bit[head, tail], label.memory
    while before:
        memory |= graph.slot_bit[head, graph.neighbours[tail, lowest_bit(before)]]
        before &= before - 1
    longer.memory = memory & settings.slots
    longer.cost += pass_cuts(graph.cut_penalty, stop, label, longer)
    return bool(longer.cost + least_to_finish(graph, head, longer.level, longer.memory) < graph.threshold)


@inline
def _settle(arcs: Arcs, graph: PricingGraph, settings: PassSettings, store: Store, gathered: int) -> None:
    """Stores the fresh labels, and tries each as a whole route."""
    depot, level, head = len(graph.stops), store.fresh[0].level, store.fresh[0].node
    progress = store.progress[0]
    first, soonest = progress.count, np.inf
    for p in range(gathered):
        label = store.fresh[p]
        number = progress.count
        progress.count += 1
        store.labels[number] = label
        for d in range(store.loads.shape[1]):
            store.loads[number, d] = store.loads[label.parent, d] + graph.loads[head, d]
        cost = label.cost + graph.arc_cost[depot, head]
        to_beat = min(graph.threshold, store.finish_cost[level, head])
        if graph.terms.tracked and cost < to_beat:
            cost += finish_cost(graph.terms, label, arcs.travel_time[head, depot], arcs.shift_end)
        if cost < to_beat and (not settings.timed or can_finish(arcs, head, label.time, label.usage)):
            store.finish_cost[level, head], store.finish[level, head] = cost, number
        soonest = min(soonest, label.time)
        unburdened = not (label.usage or label.memory | store.loads.shape[1] or graph.terms.tracked)
        if unburdened or settings.beam:
            _lower_ceiling(graph, settings, store.ceiling, label, 0.0 if unburdened else settings.margin)
    if not settings.beam:  # in a heuristic, the ceiling alone stands for the lower levels
        join_front(graph, store, first, gathered)
    store.cheapest[level, head], store.soonest[level, head] = store.labels[first].cost, soonest
    least = store.labels[first].cost - settings.potential[head]
    store.level_floor[level] = min(store.level_floor[level], least)
    store.rough[level, head] = least - ROUGHNESS * abs(least)


@inline
def _lower_ceiling(graph: PricingGraph, settings: PassSettings, ceiling: Floats, label: Element, margin: float) -> None:
    """Exact for a label that remembers nobody. A rival is compared before it pays the cuts that its last stop is in."""
    head = label.node
    stop = graph.stops[head]
    cost = label.cost + penalty_ahead(graph.cut_penalty, label, stop) + margin
    band = (
        0
        if label.time <= stop.soonest_end or not settings.timed
        else _band(graph, settings, head, label.time) + (settings.beam == 0)
    )
    if graph.terms.tracked:
        for later in range(band, TIME_BANDS):
            time = min(stop.soonest_end + (later + 0.5) / settings.bands_per_time, graph.terms.last_opening)
            ceiling[head, later] = min(ceiling[head, later], cost + graph.terms.wage * max(0.0, time - label.until))
        return
    while band < TIME_BANDS and cost < ceiling[head, band]:
        ceiling[head, band] = cost
        band += 1


@kernel
def tabulate_completions(labels: Records, stops: Records, penalties: Floats, completion: Floats) -> None:
    """Turns the labels of a backward pass into a graph's completion bounds. The table starts out infinite."""
    for number in range(1, len(labels)):
        label = labels[number]
        stop = stops[label.node]
        # The forward part counts the visit that both parts share, so the cuts may not charge for it here.
        cost = label.cost - penalty_ahead(penalties, stop, label)
        for slot in range(NEAR_SLOTS + 1):
            if not label.memory >> slot & 1:
                completion[label.node, label.level, slot] = min(completion[label.node, label.level, slot], cost)
    for node in range(completion.shape[0]):
        for level in range(1, completion.shape[1]):
            for slot in range(NEAR_SLOTS + 1):
                completion[node, level, slot] = min(completion[node, level, slot], completion[node, level - 1, slot])
