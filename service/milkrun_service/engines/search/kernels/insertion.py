"""Finds the cheapest position for a customer, and puts it there."""

import numpy as np

from milkrun_service.engines.search.kernels.layout import NOWHERE, OVERRUN, WARP, Records, Roads, State, StaticData
from milkrun_service.engines.search.kernels.rng import below, uniform
from milkrun_service.engines.search.kernels.roads import distance_between, duration_between, leg_into
from milkrun_service.engines.search.kernels.routes import (
    head_of,
    hire_cost,
    link,
    overload_of,
    rebuild,
    retime,
    set_vehicle,
    shift_load,
    some_peers,
    spare_distance,
    spare_route,
    tail_of,
    touch_node,
)
from milkrun_service.engines.search.parameters import RECREATE
from milkrun_service.jit.decorators import inline, inner, int64


@inner
def find_position(
    roads: Roads, static: StaticData, state: State, customer: int, limit: float, everywhere: bool
) -> None:
    """Leaves in `state.offer` the cheapest insertion under `limit`, if there is one."""
    state.counters[0].serial += 1
    state.offer[0].cost, state.offer[0].found = limit, False
    count = _all_positions(static, state, customer) if everywhere else near_positions(static, state, customer)
    _choose(roads, static, state, customer, count)
    if state.offer[0].cost > static.solo_cost[customer]:
        count = 0
        for vehicle in range(len(static.vehicles)):
            state.positions[count] = head_of(static, 1 + vehicle)
            count += state.free[vehicle] > 0
        _choose(roads, static, state, customer, count)


@inline
def near_positions(static: StaticData, state: State, customer: int) -> int:
    """Lists the nodes worth following: in the holes just made, around neighbours, and next to the move's depots."""
    nodes, count = state.nodes, 0
    for gap in range(state.counters[0].gaps):
        count = list_position(state, count, state.gaps[gap], state.routes[nodes[state.gaps[gap]].route].in_use)
    for rank in range(static.predecessors.shape[1]):
        before, after = int64(static.predecessors[customer, rank]), int64(static.successors[customer, rank])
        if static.shared_addresses > RECREATE.many_shared:
            before, after = (
                _end_of_visit(static, nodes, before, customer, True),
                _end_of_visit(static, nodes, after, customer, False),
            )
        count = list_position(state, count, before, nodes[before].route != NOWHERE)
        count = list_position(state, count, nodes[after].prev, nodes[after].route != NOWHERE)
    for changed in range(state.counters[0].changed_routes):
        route = state.changed_routes[changed]
        index, last, totals = head_of(static, route), nodes[tail_of(static, route)].prev, state.routes[route]
        count = list_position(state, list_position(state, count, index, totals.in_use), last, totals.in_use)
        for _ in range(totals.size if totals.size <= state.counters[0].scanned_size else 0):
            index = nodes[index].next
            count = list_position(state, count, index, True)
    return count


@inline
def _end_of_visit(static: StaticData, nodes: Records, index: int, customer: int, onward: bool) -> int:
    """The last, or first, of the orders served in a row with this one. Nobody from elsewhere fits between them."""
    address = static.sites[index].address
    while address != static.sites[customer].address and nodes[index].route != NOWHERE:
        beside = nodes[index].next if onward else nodes[index].prev
        if beside >= static.customers or static.sites[beside].address != address:
            break
        index = beside
    return index


@inline
def list_position(state: State, count: int, node: int, wanted: bool) -> int:
    """Lists a node once, if wanted. Written without a branch, which the processor could not predict."""
    serial, listed = state.counters[0].serial, state.listed[node]
    state.positions[count] = node
    state.listed[node] = max(listed, serial * wanted)
    return count + int(wanted & (listed != serial))


@inline
def _all_positions(static: StaticData, state: State, customer: int) -> int:
    count = 0
    for route in range(1 + len(static.vehicles), len(state.routes)):
        if state.routes[route].in_use:
            quote_route(static, state, customer, route)
            if state.quotes[route].base < state.offer[0].cost:
                index = head_of(static, route)
                while index != tail_of(static, route):
                    state.positions[count] = index
                    count += 1
                    index = state.nodes[index].next
    return count


@inline
def quote_route(static: StaticData, state: State, customer: int, route: int) -> None:
    """Prices the extra load on a route, changing to a free peer vehicle if that is cheaper than overloading."""
    quote, totals = state.quotes[route], state.routes[route]
    quote.serial = state.counters[0].serial
    vehicle = totals.vehicle
    if static.has_skills and not static.allowed[customer, vehicle]:
        quote.base = np.inf
        return
    terms = static.vehicles[vehicle]
    overload = _overload_with(static, state, route, vehicle, customer)
    quote.base = 0.0 if totals.in_use else hire_cost(static, state, route, vehicle, overload)
    if totals.in_use and overload > 0:
        cheapest = hire_cost(static, state, route, vehicle, overload)
        for peer in some_peers(static, state, totals.vehicle):
            if state.free[peer] > 0 and peer != totals.vehicle:
                cost = hire_cost(static, state, route, peer, _overload_with(static, state, route, peer, customer))
                if cost < cheapest:
                    cheapest, vehicle = cost, peer
        now = hire_cost(static, state, route, totals.vehicle, overload_of(static, state, route, totals.vehicle))
        quote.base = cheapest - now
    quote.vehicle, quote.profile, quote.pace = vehicle, terms.profile, terms.pace
    quote.rate = static.vehicles[vehicle].cost_per_distance
    quote.spare_distance = spare_distance(static, vehicle, totals.distance)


@inline
def _overload_with(static: StaticData, state: State, route: int, vehicle: int, customer: int) -> float:
    overload = max(0.0, state.load[0, route] + static.demand[0, customer] - static.capacity[0, vehicle])
    for dimension in range(1, len(state.load)):
        load = state.load[dimension, route] + static.demand[dimension, customer]
        overload += max(0.0, load - static.capacity[dimension, vehicle])
    return overload


@inner
def _choose(roads: Roads, static: StaticData, state: State, customer: int, count: int) -> None:
    """Prices the listed positions, and makes the cheapest the offer if it beats the one there."""
    offer, node, serial, open_count = state.offer[0], state.nodes[customer], state.counters[0].serial, 0
    for position in range(count):
        index = state.positions[position]
        route = state.nodes[index].route
        if state.quotes[route].serial != serial:
            quote_route(static, state, customer, route)
        state.positions[open_count] = index
        open_count += state.quotes[route].base < offer.cost

    warp_price, overrun_price = state.penalties[WARP].price, state.penalties[OVERRUN].price
    for position in range(open_count):
        before = state.nodes[state.positions[position]]
        after, quote = state.nodes[before.next], state.quotes[before.route]
        inward, duration = leg_into(roads, quote.profile, node.place, before.place)
        onward = distance_between(roads, quote.profile, node.place, after.place)
        detour, arrival = inward + onward - before.leg_distance, 0.0
        cost = quote.base + quote.rate * detour
        if static.timed:
            wanted = max(before.depart + quote.pace * duration, node.earliest)
            start = min(wanted, node.last_start)
            arrival = start + node.service_time
            arrival += quote.pace * duration_between(roads, quote.profile, node.place, after.place, onward)
            warp = wanted - start + (max(arrival, after.latest_hard) - max(after.arrival, after.latest_hard))
            cost += warp_price * warp + node.late_price * max(0.0, start - node.due)
        if cost >= offer.cost:
            continue
        cost += overrun_price * (max(0.0, detour - quote.spare_distance) - max(0.0, -quote.spare_distance))
        cost += added_lateness(state.nodes, before.next, arrival, offer.cost - cost)
        if cost < offer.cost and uniform(state.counters) >= state.counters[0].blink:
            offer.cost, offer.after, offer.vehicle, offer.found = cost, state.positions[position], quote.vehicle, True


@inline
def added_lateness(nodes: Records, index: int, arrival: float, budget: float) -> float:
    """What a new arrival time at a node adds to the lateness cost from there on; at least `budget` if it is more."""
    added, node = 0.0, nodes[index]
    while (arrival > node.latest_free or arrival < node.arrival) and added < budget and node.next != index:
        start = min(max(arrival, node.earliest), node.last_start)
        added += node.late_price * max(0.0, start - node.due) - node.late_cost
        arrival = start + node.service_time + node.leg_time
        index = node.next
        node = nodes[index]
    return added


@inner
def open_route(roads: Roads, static: StaticData, state: State, customer: int) -> bool:
    """Tries a free vehicle drawn at random: greedy insertion alone would hardly ever start a large or distant one."""
    state.counters[0].serial += 1
    state.offer[0].cost, state.offer[0].found = np.inf, False
    vehicle = below(state.counters, len(static.vehicles))
    if state.free[vehicle] > 0:
        state.positions[0] = head_of(static, 1 + vehicle)
        _choose(roads, static, state, customer, 1)
    if state.offer[0].found:
        take_offer(roads, static, state, customer)
    return bool(state.offer[0].found)


@inner
def take_offer(roads: Roads, static: StaticData, state: State, customer: int) -> None:
    nodes, before = state.nodes, state.offer[0].after
    route = nodes[before].route
    if not state.routes[route].in_use:
        opened = spare_route(static, state)
        set_vehicle(state, opened, state.offer[0].vehicle)
        head = head_of(static, opened)
        touch_node(state, head)
        nodes[head].next, nodes[customer].next = customer, tail_of(static, opened)
        rebuild(roads, static, state, opened)
        return
    set_vehicle(state, route, state.offer[0].vehicle)
    after = nodes[before].next
    nodes[customer].route = route
    shift_load(static, state, route, customer, 1)
    link(roads, static, state, before, customer)
    link(roads, static, state, customer, after)
    retime(state, before, after)
