"""Moves that do for trips what the plain ones do for routes: swap their tails, carry them elsewhere, and join them."""

import numpy as np

from milkrun_service.engines.search.kernels.layout import NOWHERE, Roads, State, StaticData
from milkrun_service.engines.search.kernels.rng import below, uniform
from milkrun_service.engines.search.kernels.routes import (
    head_of,
    set_vehicle,
    spare_route,
    tail_of,
    touch_node,
    touch_route,
)
from milkrun_service.engines.search.parameters import RICH, RUIN
from milkrun_service.engines.search.rich.jobs import reload_for
from milkrun_service.engines.search.rich.legs import travel
from milkrun_service.engines.search.rich.routes import link, rebuild, reverse
from milkrun_service.jit.decorators import inline, inner, int64


@inline
def is_first_string(static: StaticData, state: State, customer: int) -> bool:
    """One string is removed from each trip."""
    node, serial = state.nodes[customer], state.counters[0].serial
    trip = state.rich.prefixes[customer].trip if static.rich.has.trips else head_of(static, node.route)
    is_first, state.listed[trip] = state.listed[trip] != serial, serial
    return bool(is_first)


@inner
def change_trips(roads: Roads, static: StaticData, state: State, seed: int) -> bool:
    route, draw = int64(state.nodes[seed].route), uniform(state.counters)
    if not static.rich.has.trips or draw > RICH.trip_moves:
        return False
    first, last, draw = _first_of_trip(static, state, seed), _last_of_trip(static, state, seed), draw / RICH.trip_moves
    before = int64(state.nodes[first].prev)
    if draw < RICH.trip_tail_swaps:
        _swap_trip_tails(roads, static, state, seed, last)
    elif draw < RICH.trip_tail_swaps + RICH.trip_joins:
        # If that overloads them, an insertion will part them again at its best place.
        touch_route(state, route)
        touch_node(state, first)
        state.nodes[first].reload, state.rich.summaries[route].needs_repair = 0, True
        link(roads, static, state, before, first)
    elif draw < RICH.trip_tail_swaps + RICH.trip_joins + RICH.trip_reversals:
        touch_route(state, route)
        reverse(roads, static, state, before, last)
    elif draw < 1 - RICH.spread_routes:
        _carry_trip(roads, static, state, first, _any_route(static, state), True)
    else:
        # A vehicle's fixed cost is saved only when its last trip has gone.
        while state.routes[route].size > 0:
            other = _least_busy(static, state, route)
            if other == route:
                break
            _carry_trip(roads, static, state, state.nodes[head_of(static, route)].next, other, False)
    return True


@inline
def _first_of_trip(static: StaticData, state: State, index: int) -> int:
    while state.nodes[index].reload == 0 and state.nodes[index].prev < static.customers:
        index = int64(state.nodes[index].prev)
    return index


@inline
def _last_of_trip(static: StaticData, state: State, index: int) -> int:
    while state.nodes[index].next < static.customers and state.nodes[state.nodes[index].next].reload == 0:
        index = int64(state.nodes[index].next)
    return index


@inline
def _swap_trip_tails(roads: Roads, static: StaticData, state: State, seed: int, last: int) -> None:
    """Lets a good successor on another trip follow the seed, up to the end of that trip."""
    nodes, vehicle = state.nodes, int64(state.routes[state.nodes[seed].route].vehicle)
    taken, cheapest, given = seed, RUIN.hopeless_swap * state.counters[0].temperature, int64(nodes[seed].next)
    depot = static.vehicles[vehicle].start
    onward = nodes[given].place if seed != last else depot
    for rank in range(static.successors.shape[1]):
        near = int64(static.successors[seed, rank])
        if nodes[near].route != NOWHERE and state.rich.prefixes[near].trip != state.rich.prefixes[seed].trip:
            cut = depot if nodes[near].reload else nodes[nodes[near].prev].place
            rise = (
                travel(static, vehicle, nodes[seed].place, nodes[near].place)[0]
                + travel(static, vehicle, cut, onward)[0]
            )
            rise -= (
                travel(static, vehicle, nodes[seed].place, onward)[0]
                + travel(static, vehicle, cut, nodes[near].place)[0]
            )
            rise *= static.vehicles[vehicle].cost_per_distance
            if rise < cheapest and uniform(state.counters) < RUIN.swap_candidates:
                taken, cheapest = near, rise
    if taken != seed and nodes[taken].prev != last:
        touch_node(state, taken)
        touch_node(state, given)
        if seed != last:
            nodes[given].reload = nodes[taken].reload
        nodes[taken].reload = 0
        _swap_chains(roads, static, state, seed, last, nodes[taken].prev, _last_of_trip(static, state, taken))


@inline
def _any_route(static: StaticData, state: State) -> int:
    """That of a random customer, or at times one for a free vehicle."""
    vehicle = below(state.counters, len(static.vehicles))
    if state.free[vehicle] > 0 and uniform(state.counters) < RICH.trips_to_spares:
        route = spare_route(static, state)
        set_vehicle(state, route, vehicle)
        touch_node(state, head_of(static, route))
        state.nodes[head_of(static, route)].next = tail_of(static, route)
        rebuild(static.rich.roads, static, state, route)
        return route
    return int(state.nodes[below(state.counters, static.customers)].route)


@inline
def _least_busy(static: StaticData, state: State, route: int) -> int:
    """Of a sample of the other routes."""
    chosen, least = route, np.inf
    for _ in range(RICH.spread_sample):
        other = int64(state.nodes[below(state.counters, static.customers)].route)
        if other != NOWHERE and other != route and state.rich.summaries[other].work < least:
            chosen, least = other, state.rich.summaries[other].work
    return chosen


@inner
def _carry_trip(roads: Roads, static: StaticData, state: State, first: int, route: int, may_swap: bool) -> None:
    """Puts a trip between two of that route's, or in place of one, at about its own time of day."""
    if route == NOWHERE:
        return
    nodes, last, index = state.nodes, _last_of_trip(static, state, first), head_of(static, route)
    before, cut, nearest = int64(nodes[first].prev), index, np.inf
    while nodes[index].next != index:
        after = int64(nodes[index].next)
        if index >= static.customers or after >= static.customers or nodes[after].reload:
            apart = (abs(nodes[index].depart - nodes[before].depart) + static.rich.leg_time) * uniform(state.counters)
            if apart < nearest:
                cut, nearest = index, apart
        index = after
    is_swap = may_swap and nodes[cut].next < static.customers and uniform(state.counters) < 0.5
    other_last = _last_of_trip(static, state, nodes[cut].next) if is_swap else cut
    if cut == before or cut == last or other_last == before:
        return
    # Wherever a trip ends up, a reload comes before it. `link` drops that of a route's first.
    for start in (first, int64(nodes[cut].next)):
        if start < static.customers and nodes[start].reload == 0:
            touch_node(state, start)
            nodes[start].reload = reload_for(static, state, state.routes[route].vehicle, 0)
    _swap_chains(roads, static, state, before, last, cut, other_last)


@inner
def _swap_chains(
    roads: Roads, static: StaticData, state: State, before: int, last: int, other_before: int, other_last: int
) -> None:
    """Each is the nodes after one up to another, and may be empty. They neither overlap nor touch."""
    nodes, route, other = state.nodes, int64(state.nodes[before].route), int64(state.nodes[other_before].route)
    first, after, other_first = nodes[before].next, nodes[last].next, nodes[other_before].next
    other_after = nodes[other_last].next
    for index in (before, last, other_before, other_last):
        touch_node(state, index)
    nodes[before].next = after if other_last == other_before else other_first
    nodes[other_before].next = other_after if last == before else first
    if last != before:
        nodes[last].next = other_after
    if other_last != other_before:
        nodes[other_last].next = after
    rebuild(roads, static, state, route)
    if other != route:
        rebuild(roads, static, state, other)
