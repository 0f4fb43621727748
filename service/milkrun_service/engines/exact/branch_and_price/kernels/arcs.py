"""Chooses arcs: those that a route below the threshold could drive, and those that heuristic pricing keeps."""

import numpy as np

from milkrun_service.engines.exact.branch_and_price.kernels.labels import (
    PricingGraph,
    least_by_clock,
    least_to_finish,
    level_after,
)
from milkrun_service.engines.exact.extension import Arcs, Records
from milkrun_service.jit.decorators import by_reference, kernel
from milkrun_service.model.rules.clock import serve
from milkrun_service.model.travel import Bools, Floats, Ints


@kernel
def mark_useful_arcs(arcs: Arcs, pricing_graph: PricingGraph, labels: Records, timed: bool, useful: Bools) -> None:
    """`useful` is by [tail, head]. The start of any such route is no better than one of a whole pass's labels."""
    graph, depot = by_reference(pricing_graph), len(pricing_graph.stops)
    for number in range(len(labels)):
        label = labels[number]
        tail = label.node
        useful[tail, depot] |= label.cost + graph.arc_cost[depot, tail] < graph.threshold
        for head in range(depot):
            cost = label.cost + graph.arc_cost[head, tail]
            if useful[tail, head] or cost == np.inf or label.memory & graph.slot_bit[tail, head]:
                continue
            time = late_cost = 0.0
            if timed:
                time, late_cost = serve(arcs.windows[head], label.time + arcs.travel_time[tail, head])
            level = level_after(graph, label.level, head, time)
            if level <= graph.top_level:
                rest = least_to_finish(graph, head, level, graph.slot_bit[head, tail])
                rest = max(rest, least_by_clock(graph, head, level, time))
                useful[tail, head] = cost + late_cost + rest < graph.threshold


@kernel
def rank_arcs(cost: Floats, late_cost: Floats, duals: Floats, ends: Ints, promise: Floats) -> None:
    """Finds each customer's most promising arcs out, in `ends[0]`, and in, in `ends[1]`. `promise` starts infinite."""
    worst = ends.shape[2] - 1
    for tail in range(len(duals)):
        for head in range(len(duals)):
            value = cost[tail, head] + late_cost[tail, head] + (duals[head] - duals[tail]) / 2
            for side in range(2):
                node, other = (head, tail) if side else (tail, head)
                if value < promise[side, worst, node]:
                    rank = worst
                    while rank > 0 and promise[side, rank - 1, node] > value:
                        promise[side, rank, node] = promise[side, rank - 1, node]
                        ends[side, node, rank] = ends[side, node, rank - 1]
                        rank -= 1
                    promise[side, rank, node], ends[side, node, rank] = value, other
