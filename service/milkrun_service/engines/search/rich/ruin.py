"""What a ruin also does on a rich day: it keeps shipments whole and reloads legal, and varies the trips."""

import numpy as np

from milkrun_service.engines.search.kernels import ruin
from milkrun_service.engines.search.kernels.layout import NOWHERE, Roads, State, StaticData
from milkrun_service.engines.search.kernels.rng import below, uniform
from milkrun_service.engines.search.kernels.routes import head_of, lift, rebuild, settle, touch_node, touch_route
from milkrun_service.engines.search.kernels.ruin import graft, remove
from milkrun_service.engines.search.parameters import RICH
from milkrun_service.jit.decorators import inline, inner, int64, replaces
from milkrun_service.model.problem import NOBODY


@replaces(ruin.complete_ruin)
@inner
def complete_ruin(roads: Roads, static: StaticData, state: State, seed: int) -> None:
    counters = state.counters[0]
    if static.rich.has_reloads and counters.changed_routes:
        route, draw = state.changed_routes[0], uniform(state.counters)
        if draw < RICH.closed_reloads:
            _close_reload(static, state, route)
        elif draw < RICH.closed_reloads + RICH.trip_swaps:
            _swap_trips(roads, static, state, route)
    if static.rich.has_pairs:
        _remove_partners(roads, static, state)
    for changed in range(counters.changed_routes):
        settle(static, state, state.changed_routes[changed])


@inline
def _remove_partners(roads: Roads, static: StaticData, state: State) -> None:
    """Leaves only a shipment's pickup on the list of customers to place, to stand for both ends."""
    terms, counters, listed = static.rich.customers, state.counters[0], 0
    for position in range(counters.removed):
        partner = terms[state.removed[position]].partner
        if partner != NOBODY:
            if state.nodes[partner].route != NOWHERE:
                remove(roads, static, state, partner, 1)
            elif state.nodes[partner].absent:
                lift(static, state, partner)
    for position in range(counters.removed):
        customer = state.removed[position]
        state.removed[listed] = customer
        listed += terms[customer].partner == NOBODY or not terms[customer].receives
    counters.removed = listed


@inner
def _any_reload(static: StaticData, state: State, route: int) -> int:
    """A random customer that starts a later trip, or the route's tail if there is none."""
    index, chosen, seen = int64(state.nodes[head_of(static, route)].next), -1, 0
    while index < static.customers:
        seen += state.nodes[index].reload > 0
        if state.nodes[index].reload and below(state.counters, seen) == 0:
            chosen = index
        index = int64(state.nodes[index].next)
    return index if chosen < 0 else chosen


@inline
def _close_reload(static: StaticData, state: State, route: int) -> None:
    """Joins two trips. If that overloads them, an insertion will part them again at its best place."""
    index = _any_reload(static, state, route)
    touch_node(state, index)
    state.nodes[index].reload, state.rich.summaries[route].stale = 0, True


@inline
def _swap_trips(roads: Roads, static: StaticData, state: State, route: int) -> None:
    """Trades a route's later trips for those of a random other that begin at about the same time."""
    nodes, first_route = state.nodes, 1 + len(static.vehicles)
    other, given = (
        first_route + below(state.counters, len(state.routes) - first_route),
        _any_reload(static, state, route),
    )
    while not state.routes[other].in_use and other != route:
        other = other + 1 if other + 1 < len(state.routes) else first_route
    if other == route or not state.routes[route].in_use:
        return
    moment, index = nodes[nodes[given].prev].depart, int64(nodes[head_of(static, other)].next)
    taken, nearest = index, np.inf
    while True:
        if nodes[index].reload or index >= static.customers:
            apart = abs(nodes[nodes[index].prev].depart - moment) * (0.5 + uniform(state.counters))
            if apart < nearest:
                taken, nearest = index, apart
        if index >= static.customers:
            break
        index = int64(nodes[index].next)
    touch_route(state, other)
    own_cut, other_cut = nodes[given].prev, nodes[taken].prev
    graft(static, state, own_cut, taken, route)
    graft(static, state, other_cut, given, other)
    refit(roads, static, state, route)
    refit(roads, static, state, other)


@replaces(ruin.refit)
@inner
def refit(roads: Roads, static: StaticData, state: State, route: int) -> None:
    """Also drops reloads that the vehicle may not make, pins after a reload, and deliveries without their pickup."""
    rebuild(roads, static, state, route)
    rich, nodes, vehicle = static.rich, state.nodes, state.routes[route].vehicle
    terms, counters, trips = rich.vehicles[vehicle], state.counters[0], 1
    first = index = nodes[head_of(static, route)].next
    counters.serial += 1
    while index < static.customers:
        node, customer = nodes[index], rich.customers[index]
        if trips >= terms.max_trips or (index == first and not static.vehicles[vehicle].under_way):
            node.reload = 0
        is_split = customer.receives and customer.partner != NOBODY
        is_split = is_split and (node.reload > 0 or state.listed[customer.partner] != counters.serial)
        if is_split or not static.allowed[index, vehicle] or (customer.pinned and trips + (node.reload > 0) > 1):
            index = remove(roads, static, state, index, 1)
            continue
        if node.reload:
            trips, counters.serial = trips + 1, counters.serial + 1
            node.reload = _allowed_depot(static, state, vehicle, node.reload)
        state.listed[index], index = counters.serial, node.next


@inline
def _allowed_depot(static: StaticData, state: State, vehicle: int, reload: int) -> int:
    rich = static.rich
    first, end = rich.vehicles[vehicle].first_depot, rich.vehicles[vehicle].end_depot
    for position in range(first, end):
        if rich.reload_depots[position] + 1 == reload:
            return reload
    return int(rich.reload_depots[first + below(state.counters, end - first)] + 1)
