"""Kernels that walk along many routes. A route is a row of stops, padded with at least one depot."""

import numpy as np
from numpy.typing import NDArray

from milkrun_service.engines.exact.branch_and_price.kernels.remainders import pass_cuts
from milkrun_service.engines.exact.branch_and_price.kernels.working_time import (
    NO_MORE,
    TimeTerms,
    copy_timing,
    finish_cost,
    handicap,
    make_step,
)
from milkrun_service.engines.exact.extension import Arcs, Element, Records
from milkrun_service.jit.decorators import by_reference, inline, kernel
from milkrun_service.model.rules.clock import serve
from milkrun_service.model.travel import Bools, Floats, Ints

Stops = NDArray[np.int16]


@kernel
def cost_routes(arcs: Arcs, routes: Stops, cost: Floats) -> None:
    depot = len(arcs.windows)
    for r in range(len(routes)):
        tail, time, total = depot, arcs.shift_start, arcs.fixed_cost
        for head in routes[r]:
            total += arcs.cost[tail, head]
            if head == depot:
                break
            time, late_cost = serve(arcs.windows[head], time + arcs.travel_time[tail, head])
            tail, total = head, total + late_cost
        cost[r] = total


@kernel
def cost_working_days(roads: Arcs, time_terms: TimeTerms, routes: Stops, labels: Records, cost: Floats) -> None:
    """`cost_routes` where working time is tracked. `labels` is two rows of scratch, for one stop and the next."""
    arcs, terms, depot = by_reference(roads), by_reference(time_terms), len(roads.windows)
    for r in range(len(routes)):
        tail, row, count, total = depot, 0, len(terms.departures), arcs.fixed_cost
        for p in range(count):
            copy_timing(terms.departures[p], labels[0, p])
            labels[0, p].cost = 0.0
        for stop in range(routes.shape[1]):
            head = routes[r, stop]
            total += arcs.cost[tail, head]
            if head == depot:
                break
            kept = 0
            for p in range(count):
                way = 0
                while way != NO_MORE and kept < labels.shape[1]:
                    label, longer = labels[row, p], labels[1 - row, kept]
                    longer.node = head
                    added, way = make_step(terms, arcs.windows[head], arcs.travel_time[tail, head], label, longer, way)
                    longer.cost = label.cost + added
                    kept += added < np.inf and not _is_beaten(terms, labels, 1 - row, kept, longer)
            tail, row, count = head, 1 - row, kept
        cost[r] = np.inf
        for p in range(count):
            last = finish_cost(terms, labels[row, p], arcs.travel_time[tail, depot], arcs.shift_end)
            cost[r] = min(cost[r], total + labels[row, p].cost + last)


@inline
def _is_beaten(terms: TimeTerms, labels: Records, row: int, count: int, label: Element) -> bool:
    for p in range(count):
        if labels[row, p].cost + handicap(terms, labels[row, p], label) <= label.cost:
            return True
    return False


@kernel
def add_arc_values(routes: Stops, vehicle: Ints, values: Floats, total: Floats) -> None:
    """Adds up `values[vehicle, tail, head]` along each route."""
    depot = values.shape[1] - 1
    for r in range(len(routes)):
        tail = depot
        for head in routes[r]:
            total[r] += values[vehicle[r], tail, head]
            if head == depot:
                break
            tail = head


@kernel
def add_cut_penalties(routes: Stops, stops: Records, penalties: Floats, scratch: Records, total: Floats) -> None:
    """Adds what one batch of subset-row cuts, marked on the stops, charges each route."""
    label = scratch[0]
    for r in range(len(routes)):
        label.odd_low = label.odd_high = label.ones = label.twos = 0
        for head in routes[r]:
            if head == len(stops):
                break
            total[r] += pass_cuts(penalties, stops[head], label, label)


@kernel
def count_crossings(routes: Stops, tails: Bools, heads: Bools, count: Stops) -> None:
    """For each route and row, how many arcs lead from the row's tails to its heads, both marked by [node, row]."""
    depot = len(tails) - 1
    for r in range(len(routes)):
        tail = depot
        for head in routes[r]:
            for row in range(tails.shape[1]):
                count[r, row] += tails[tail, row] & heads[head, row]
            if head == depot:
                break
            tail = head


@kernel
def count_wholes(routes: Stops, shares: Stops, recall: Bools, denominators: Stops, rest: Stops, count: Stops) -> None:
    """For each route and subset-row cut, how many wholes its visits' shares make within the cut's recall."""
    for r in range(len(routes)):
        for head in routes[r]:
            # Nobody recalls the depot, which clears `rest` for the next route.
            for cut in range(len(rest)):
                total = rest[cut] * recall[head, cut] + shares[head, cut]
                is_whole = total >= denominators[cut]
                count[r, cut] += is_whole
                rest[cut] = total - is_whole * denominators[cut]
            if head == len(shares) - 1:
                break


@kernel
def spread_duals(tails: Bools, heads: Bools, duals: Floats, arcs: Floats) -> None:
    """Adds each row's dual to its arcs. Here the marks are by [row, node]."""
    for row in range(len(duals)):
        for tail in range(len(arcs)):
            if duals[row] != 0 and tails[row, tail]:
                for head in range(len(arcs)):
                    arcs[tail, head] += duals[row] * heads[row, head]


@kernel
def choose_varied(routes: Stops, turns: Ints, chosen: Bools) -> None:
    """Chooses routes in order, each if a third of its customers still have turns left."""
    for r in range(len(routes)):
        stops = fresh = 0
        while routes[r, stops] < len(turns):
            fresh += turns[routes[r, stops]] > 0
            stops += 1
        chosen[r] = 3 * fresh >= stops
        for s in range(stops):
            turns[routes[r, s]] -= chosen[r]
