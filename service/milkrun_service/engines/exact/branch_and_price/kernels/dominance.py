"""Dominance among the labels that end at one customer. A front lists them in order of cost."""

import numpy as np

from milkrun_service.engines.exact.branch_and_price.kernels.labels import PricingGraph, Store, penalty_of
from milkrun_service.engines.exact.branch_and_price.kernels.working_time import handicap
from milkrun_service.engines.exact.extension import Element, uses_no_more
from milkrun_service.jit.decorators import inline
from milkrun_service.model.travel import Floats


@inline
def _beats(graph: PricingGraph, label: Element, other: Element) -> bool:
    """For a label that costs no more than the other: whether it does as well on every way of going on, loads aside."""
    if (not uses_no_more(label, other)) | (label.memory & ~other.memory != 0):
        return False
    cost = label.cost + handicap(graph.terms, label, other) if graph.terms.tracked else label.cost
    if cost > other.cost:
        return False
    risk = penalty_of(graph.cut_penalty, label.odd_low & ~other.odd_low, label.odd_high & ~other.odd_high)
    return bool(cost + risk <= other.cost)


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
def is_beaten(graph: PricingGraph, store: Store, label: Element) -> bool:
    """By a label of a lower level."""
    for p in range(store.front_size[label.node]):
        rival = store.fronts[label.node, p]
        if rival.cost > label.cost:
            break
        if _beats(graph, rival, label) and _no_fuller(store.loads, rival, label):
            return True
    return False


@inline
def join_front(graph: PricingGraph, store: Store, head: int, count: int) -> None:
    """Merges the fresh labels, which are stored by now, into the front.

    A label leaves the front whatever its loads, which can only let through one that it would have stopped.
    """
    fresh = store.fresh
    if graph.level_time:
        # All labels to come are later than these, so only those that are best in other ways are needed.
        kept = 0
        for p in range(count):
            fresh[p].time = -np.inf
            if not _is_beaten_afresh(graph, store, kept, fresh[p]):
                fresh[kept] = fresh[p]
                kept += 1
        count = kept
    end = 0
    for p in range(store.front_size[head]):
        if not _is_beaten_afresh(graph, store, count, store.fronts[head, p]):
            if end < p:
                store.fronts[head, end] = store.fronts[head, p]
            end += 1
    store.front_size[head] = end + count
    while count:
        if end and store.fronts[head, end - 1].cost > fresh[count - 1].cost:
            store.fronts[head, end + count - 1] = store.fronts[head, end - 1]
            end -= 1
        else:
            store.fronts[head, end + count - 1] = fresh[count - 1]
            count -= 1


@inline
def _is_beaten_afresh(graph: PricingGraph, store: Store, count: int, label: Element) -> bool:
    for p in range(count):
        if store.fresh[p].cost > label.cost:
            break
        if _beats(graph, store.fresh[p], label):
            return True
    return False
