"""Minimum spanning trees under Lagrangian costs. Nodes are the n customers and the root, node n."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.jit.decorators import by_reference, inline, inner, kernel
from milkrun_service.model.rules.clock import serve
from milkrun_service.model.travel import Floats, Ints

NODE = np.dtype(
    [
        *((name, "f8") for name in ("earliest", "service_time", "due", "late_price", "max_lateness")),
        ("soonest_end", "f8"),
        ("need", "f8"),  # of the resource that flows
        ("potential", "f8"),  # the multiplier of its flow
        *((axis, "f8") for axis in "xyz"),
        ("place", "i8"),
    ]
)
GROUP = np.dtype([("cost_per_distance", "f8"), ("cost_per_duration", "f8"), ("room", "f8")])


class FlowGraph(NamedTuple):
    nodes: NDArray[Any]
    groups: NDArray[Any]
    distance: Floats
    """By place. If it is empty, legs are straight lines."""
    duration: Floats
    pace: float
    """Of the fastest vehicle."""
    entering: Floats
    """[customer, group]: what costs and multipliers add to an arc with this head. Infinite if it may not serve."""
    leaving: Floats
    from_root: Floats
    """For each customer, the cheaper of starting a route there and skipping it."""


class Forest(NamedTuple):
    """Scratch for `sparse_tree`."""

    weight: Floats
    open_edges: Ints
    leader: Ints
    lightest: Ints


class Sweep(NamedTuple):
    """The state of Prim's algorithm."""

    waiting: Ints
    """The customers that are not in the tree come first."""
    weight: Floats
    parent: Ints
    near: Ints
    """[customer, rank]: the other ends of its lightest edges."""
    near_weight: Floats


@inline
def _arc(graph: FlowGraph, tail: int, head: int, distance: float, duration: float) -> tuple[float, int, float]:
    """The least reduced cost of an arc, with the group that gives it and the load on board."""
    origin, target = graph.nodes[tail], graph.nodes[head]
    least, best, carried, rise = np.inf, 0, 0.0, target.potential - origin.potential
    late_cost = serve(target, origin.soonest_end + graph.pace * duration)[1] if distance < np.inf else np.inf
    if late_cost < np.inf:
        for g in range(len(graph.groups)):
            group = graph.groups[g]
            load = group.room - origin.need if rise > 0 else target.need
            cost = group.cost_per_distance * distance + group.cost_per_duration * duration - load * rise
            cost += graph.leaving[tail, g] + graph.entering[head, g]
            if cost < least and origin.need + target.need <= group.room:
                least, best, carried = cost, g, load
    return least + late_cost, best, carried


@inner
def _edge(graph: FlowGraph, one: int, other: int) -> tuple[float, int, float, bool]:
    """As `_arc` for the cheaper direction, and whether that is from `one`."""
    a, b = graph.nodes[one], graph.nodes[other]
    if len(graph.distance):
        out, out_time = graph.distance[a.place, b.place], graph.duration[a.place, b.place]
        back, back_time = graph.distance[b.place, a.place], graph.duration[b.place, a.place]
    else:
        out = out_time = back = back_time = math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2 + (a.z - b.z) ** 2)
    cost, group, load = _arc(graph, one, other, out, out_time)
    back_cost, back_group, back_load = _arc(graph, other, one, back, back_time)
    return (cost, group, load, True) if cost <= back_cost else (back_cost, back_group, back_load, False)


@inline
def _leader(forest: Forest, node: int) -> int:
    while forest.leader[node] != node:
        forest.leader[node] = forest.leader[forest.leader[node]]
        node = forest.leader[node]
    return node


@kernel
def sparse_tree(flow_graph: FlowGraph, edges: Ints, scratch: Forest, arcs: Floats) -> None:
    """Boruvka's algorithm on these edges, which include all of the root's.

    Fills `arcs` with the tree's tails, heads, groups, loads and costs. The root's have no group or load.
    """
    graph, forest, root = by_reference(flow_graph), by_reference(scratch), len(flow_graph.nodes)
    for e in range(len(edges)):
        forest.open_edges[e] = e
        one, other = edges[e, 0], edges[e, 1]
        forest.weight[e] = graph.from_root[one] if other == root else _edge(graph, one, other)[0]
    for node in range(root + 1):
        forest.leader[node], forest.lightest[node] = node, -1
    count, found = len(edges), 0
    while count:
        kept = 0
        for position in range(count):
            e = forest.open_edges[position]
            one, other = _leader(forest, edges[e, 0]), _leader(forest, edges[e, 1])
            if one != other:
                forest.open_edges[kept] = e
                kept += 1
                for end in (one, other):
                    if forest.lightest[end] < 0 or forest.weight[e] < forest.weight[forest.lightest[end]]:
                        forest.lightest[end] = e
        count = kept
        for node in range(root + 1):
            e, forest.lightest[node] = forest.lightest[node], -1
            if e >= 0 and _leader(forest, edges[e, 0]) != _leader(forest, edges[e, 1]):
                one, other = edges[e, 0], edges[e, 1]
                forest.leader[_leader(forest, one)] = _leader(forest, other)
                _, group, load, onward = (0.0, 0, 0.0, False) if other == root else _edge(graph, one, other)
                arcs[0, found], arcs[1, found] = (one, other) if onward else (other, one)
                arcs[2, found], arcs[3, found], arcs[4, found] = group, load, forest.weight[e]
                found += 1


@kernel
def grow_tree(flow_graph: FlowGraph, state: Sweep, left: int, until: int) -> None:
    """Prim's algorithm on all edges, from `left` waiting customers down to `until`. Each keeps its edge's weight."""
    graph, sweep = by_reference(flow_graph), by_reference(state)
    for count in range(left, until, -1):
        nearest = 0
        for position in range(count):
            if sweep.weight[sweep.waiting[position]] < sweep.weight[sweep.waiting[nearest]]:
                nearest = position
        joined = sweep.waiting[nearest]
        for position in range(nearest, count - 1):  # keeping their order keeps the reads below in sequence
            sweep.waiting[position] = sweep.waiting[position + 1]
        for position in range(count - 1):
            other = sweep.waiting[position]
            weight = _edge(graph, joined, other)[0]
            if weight < sweep.weight[other]:
                sweep.weight[other], sweep.parent[other] = weight, joined
            _rank(sweep, joined, other, weight)
            _rank(sweep, other, joined, weight)


@inline
def _rank(sweep: Sweep, node: int, other: int, weight: float) -> None:
    rank = sweep.near.shape[1] - 1
    if weight < sweep.near_weight[node, rank]:
        while rank > 0 and sweep.near_weight[node, rank - 1] > weight:
            sweep.near_weight[node, rank] = sweep.near_weight[node, rank - 1]
            sweep.near[node, rank] = sweep.near[node, rank - 1]
            rank -= 1
        sweep.near_weight[node, rank], sweep.near[node, rank] = weight, other
