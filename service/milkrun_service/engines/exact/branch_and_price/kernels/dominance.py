"""Dominance among the labels that end at one customer."""

import numpy as np

from milkrun_service.engines.exact.branch_and_price.kernels.labels import BLOCK, MOST_SLOTS, Fronts, PricingGraph, Store
from milkrun_service.engines.exact.branch_and_price.kernels.remainders import penalty_ahead
from milkrun_service.engines.exact.branch_and_price.kernels.working_time import handicap
from milkrun_service.engines.exact.extension import Element, uses_no_more
from milkrun_service.jit.decorators import inline, inner, int64, lowest_bit
from milkrun_service.model.travel import Floats


@inline
def _beats(graph: PricingGraph, label: Element, other: Element) -> bool:
    """Whether the label does as well as the other on every way of going on, loads aside."""
    if (not uses_no_more(label, other)) | (label.memory & ~other.memory != 0):
        return False
    cost = label.cost + handicap(graph.terms, label, other) if graph.terms.tracked else label.cost
    if cost > other.cost:
        return False
    return bool(cost + penalty_ahead(graph.cut_penalty, label, other) <= other.cost)


@inline
def _no_fuller(loads: Floats, label: Element, other: Element) -> bool:
    for d in range(loads.shape[1]):
        if loads[label.parent, d] > loads[other.parent, d]:
            return False
    return True


@inline
def sift(graph: PricingGraph, store: Store, count: int, label: Element, ignores_loads: bool) -> int:
    """Puts the label among the `count` fresh ones unless one beats it, drops those it beats, and counts again."""
    fresh, place = store.fresh, 0
    while place < count and fresh[place].cost <= label.cost:
        rival = fresh[place]
        if _beats(graph, rival, label) and (ignores_loads or _no_fuller(store.loads, rival, label)):
            return count
        place += 1
    end = place
    for p in range(place, count):
        rival = fresh[p]
        if not (_beats(graph, label, rival) and (ignores_loads or _no_fuller(store.loads, label, rival))):
            if end < p:
                fresh[end] = rival
            end += 1
    for p in range(end, place, -1):
        fresh[p] = fresh[p - 1]
    fresh[place] = label
    return end + 1


@inline
def _burdens(label: Element) -> int:
    return int(label.memory | label.owed << MOST_SLOTS)


@inline
def _rivals(fronts: Fronts, label: Element, block: int, are_better: bool) -> int:
    """A bit for each entry in this block of the label's front that may beat it, or else that it may beat.

    The compiler turns the loop into vector instructions. Rounding keeps the order of numbers, so it misses none.
    """
    cost, time, burdens = np.float32(label.cost), np.float32(label.time), np.int32(_burdens(label))
    head, hits = np.uint64(label.node), 0
    for bit in range(BLOCK):
        p = np.uint64(block * BLOCK + bit)
        if are_better:
            is_rival = (fronts.cost[head, p] <= cost) & (fronts.time[head, p] <= time)
            hits |= int64(is_rival & (np.int32(fronts.burdens[head, p] & ~burdens) == 0)) << bit
        else:
            is_rival = (fronts.cost[head, p] >= cost) & (fronts.time[head, p] >= time)
            hits |= int64(is_rival & (np.int32(burdens & ~fronts.burdens[head, p]) == 0)) << bit
    return int(np.uint32(hits)) & (1 << min(BLOCK, fronts.size[head] - block * BLOCK)) - 1


@inner
def is_beaten(graph: PricingGraph, store: Store, label: Element) -> bool:
    """By a label of a lower level. The latest are tried first, as they tend to be the cheapest."""
    fronts = store.fronts
    for block in range((fronts.size[label.node] - 1) // BLOCK, -1, -1):
        hits = _rivals(fronts, label, block, True)
        while hits:
            rival = store.labels[fronts.number[label.node, block * BLOCK + lowest_bit(hits)]]
            if _beats(graph, rival, label) and _no_fuller(store.loads, rival, label):
                return True
            hits &= hits - 1
    return False


@inner
def join_front(graph: PricingGraph, store: Store, first: int, count: int) -> None:
    """Adds the fresh labels, which are stored by now from `first` on, and strikes out those that they beat.

    A label leaves the front whatever its loads, which can only let through one that it would have stopped.
    """
    fronts, head = store.fronts, store.fresh[0].node
    for p in range(count):
        label = store.fresh[p]
        if graph.level_time:
            # All labels to come are later than these, so only those that are best in other ways are needed.
            label.time = np.inf
            if p and is_beaten(graph, store, label):
                continue
            label.time = -np.inf
        for block in range((fronts.size[head] + BLOCK - 1) // BLOCK):
            hits = _rivals(fronts, label, block, False)
            while hits:
                place, hits = block * BLOCK + lowest_bit(hits), hits & hits - 1
                if _beats(graph, label, store.labels[fronts.number[head, place]]):
                    fronts.cost[head, place] = np.nan
                    fronts.struck[head] += 1
        place = fronts.size[head]
        fronts.cost[head, place], fronts.time[head, place] = label.cost, label.time
        fronts.burdens[head, place], fronts.number[head, place] = _burdens(label), first + p
        fronts.size[head] += 1
    if 4 * fronts.struck[head] > fronts.size[head]:
        _close_ranks(fronts, head)


@inline
def _close_ranks(fronts: Fronts, head: int) -> None:
    end = 0
    for p in range(fronts.size[head]):
        cost = fronts.cost[head, p]
        fronts.cost[head, end], fronts.time[head, end] = cost, fronts.time[head, p]
        fronts.burdens[head, end], fronts.number[head, end] = fronts.burdens[head, p], fronts.number[head, p]
        end += not np.isnan(cost)
    fronts.size[head], fronts.struck[head] = end, 0
