"""Takes a part of the plan apart: strings of customers from routes that pass near one seed customer.

String removal follows Christiaens and Vanden Berghe (2020). Before it, a move may swap two routes' tails or vehicles,
which no series of single insertions would find.
"""

import math

from milkrun_service.engines.compiled import inline, inner
from milkrun_service.engines.search.chance import below, uniform
from milkrun_service.engines.search.insertion import added_lateness
from milkrun_service.engines.search.layout import NOWHERE, WARP, Memory, Roads, State, World
from milkrun_service.engines.search.roads import distance_between, duration_between
from milkrun_service.engines.search.routes import (
    head_of,
    lift,
    link,
    rebuild,
    retime,
    set_vehicle,
    spare_route,
    tail_of,
    touch_node,
    touch_route,
)

# The shares of moves that begin with each larger change.
_TAIL_SWAPS, _VEHICLE_CHANGES, _SPLITS, _EMPTIED_ROUTES = 0.12, 0.04, 0.02, 0.004
_REPAIRS = 0.12
"""The share of moves aimed at a route that breaks a limit, when there is one."""
_LONGEST_STRING = 9
_SPARING = 0.45
"""The share of strings whose middle stays in the route."""
_HOPELESS_SWAP = 15
"""In temperatures. A tail swap that looks dearer than this is not tried."""
_ABSENT_TRIES = 8
_WINDOW = 48


@inner
def ruin(roads: Roads, world: World, state: State, memory: Memory) -> None:
    tally = state.tally
    # Seeds come from a window that drifts over the map, so the nodes and legs in use stay in the cache.
    seed = memory.active[(tally[0].iterations // 2 + below(tally, _WINDOW)) % tally[0].active]
    if tally[0].missing > 0 and uniform(tally) < 0.5:
        seed = memory.missing[below(tally, tally[0].missing)]
    broken = state.routes[tally[0].last_broken]
    if broken.overload + broken.warp + broken.overrun > 0 and broken.size > 0 and uniform(tally) < _REPAIRS:
        seed = _any_customer(world, state, tally[0].last_broken)
    route, draw = state.nodes[seed].route, uniform(tally)
    if route != NOWHERE:
        if draw < _TAIL_SWAPS:
            _swap_tails(roads, world, state, seed)
        elif draw < _TAIL_SWAPS + _VEHICLE_CHANGES and len(world.vehicles) > 1:
            _change_vehicle(roads, world, state, route)
        elif draw < _TAIL_SWAPS + _VEHICLE_CHANGES + _SPLITS:
            _split_route(roads, world, state, seed)
        elif draw > 1 - _EMPTIED_ROUTES:
            _remove(roads, world, state, state.nodes[head_of(world, route)].next, state.routes[route].size)
    _remove_strings(roads, world, state, seed)
    for _ in range(min(tally[0].missing, 2)):
        customer = memory.missing[below(tally, tally[0].missing)]
        if state.nodes[customer].absent:
            lift(world, state, customer)


@inner
def _remove_strings(roads: Roads, world: World, state: State, seed: int) -> None:
    tally = state.tally
    longest = min(_LONGEST_STRING, tally[0].mean_route_size)
    strings = int(1 + uniform(tally) * max(1.0, 4 * tally[0].mean_removed / (1 + longest) - 1))
    tally[0].serial += 1
    tries = 0
    for rank in range(-1, world.adjacent.shape[1]):
        customer = seed if rank < 0 else world.adjacent[seed, rank]
        route = state.nodes[customer].route
        if route == NOWHERE:
            if state.nodes[customer].absent and tries < _ABSENT_TRIES:
                lift(world, state, customer)
                tries += 1
        elif state.quotes[route].serial != tally[0].serial:
            state.quotes[route].serial = tally[0].serial
            length = int(1 + uniform(tally) * min(longest, state.routes[route].size))
            _remove_around(roads, world, state, customer, min(length, state.routes[route].size))
            strings -= 1
            if strings == 0:
                return


@inline
def _remove_around(roads: Roads, world: World, state: State, customer: int, length: int) -> None:
    """Removes `length` customers from a stretch that holds this one; at times the middle of the stretch is spared."""
    nodes, tally = state.nodes, state.tally
    size = state.routes[nodes[customer].route].size
    spared = 0
    if 1 < length < size and uniform(tally) < _SPARING:
        spared = 1
        while length + spared < size and uniform(tally) > 0.01:
            spared += 1
    first = last = customer
    backwards = below(tally, length + spared)
    for step in range(length + spared - 1):
        if nodes[last].next >= world.customers or (step < backwards and nodes[first].prev < world.customers):
            first = nodes[first].prev
        else:
            last = nodes[last].next
    early = 1 + below(tally, length - 1) if spared else length
    resume = _remove(roads, world, state, first, early)
    if spared:
        for _ in range(spared):
            resume = nodes[resume].next
        _remove(roads, world, state, resume, length - early)


@inner
def _remove(roads: Roads, world: World, state: State, first: int, length: int) -> int:
    """Removes consecutive customers and returns the node after them."""
    before, index = state.nodes[first].prev, first
    touch_route(state, state.nodes[first].route)
    for _ in range(length):
        lift(world, state, index)
        index = state.nodes[index].next
    link(roads, world, state, before, index)
    retime(state, before, index)
    if state.tally[0].gaps < len(state.gaps):
        state.gaps[state.tally[0].gaps] = before
        state.tally[0].gaps += 1
    return index


@inline
def _swap_tails(roads: Roads, world: World, state: State, seed: int) -> None:
    """Lets a good successor on another route follow the seed; the seed's own tail goes to that route."""
    nodes, route = state.nodes, state.nodes[seed].route
    given, taken, cheapest = nodes[seed].next, seed, _HOPELESS_SWAP * state.tally[0].temperature
    for rank in range(world.successors.shape[1]):
        successor = world.successors[seed, rank]
        if nodes[successor].route != NOWHERE and nodes[successor].route != route and uniform(state.tally) < 0.7:
            cost = _rejoin_cost(roads, world, state, seed, successor)
            cost += _rejoin_cost(roads, world, state, nodes[successor].prev, given)
            if cost < cheapest:
                taken, cheapest = successor, cost
    if taken == seed:
        return
    cut, other = nodes[taken].prev, nodes[taken].route
    _graft(world, state, seed, taken, route)
    _graft(world, state, cut, given, other)
    _refit(roads, world, state, route)
    _refit(roads, world, state, other)


@inner
def _rejoin_cost(roads: Roads, world: World, state: State, origin: int, target: int) -> float:
    """Roughly what it costs for one node to be followed by another and all that follows that one. Ignores loads."""
    before, after = state.nodes[origin], state.nodes[target]
    vehicle = world.vehicles[state.routes[before.route].vehicle]
    distance = distance_between(roads, vehicle.profile, before.place, after.place)
    arrival = before.depart + vehicle.pace * duration_between(
        roads, vehicle.profile, before.place, after.place, distance
    )
    cost = vehicle.cost_per_distance * (distance - before.leg_distance)
    cost += state.penalties[WARP].price * (max(arrival, after.latest_hard) - max(after.arrival, after.latest_hard))
    return float(cost + added_lateness(state.nodes, target, arrival, math.inf))


@inline
def _split_route(roads: Roads, world: World, state: State, seed: int) -> None:
    """Gives the customers after the seed to a free vehicle."""
    route, vehicle = state.nodes[seed].route, below(state.tally, len(world.vehicles))
    if state.free[vehicle] == 0 or state.nodes[seed].next >= world.customers:
        return
    other = spare_route(world, state)
    set_vehicle(state, other, vehicle)
    _graft(world, state, head_of(world, other), state.nodes[seed].next, other)
    _graft(world, state, seed, tail_of(world, route), route)
    _refit(roads, world, state, route)
    _refit(roads, world, state, other)


@inner
def _graft(world: World, state: State, stock: int, scion: int, route: int) -> None:
    """Points `stock` at the chain of customers from `scion` on, and that chain at the route's tail."""
    while scion < world.customers:
        touch_node(state, stock)
        state.nodes[stock].next = scion
        stock, scion = scion, state.nodes[scion].next
    touch_node(state, stock)
    state.nodes[stock].next = tail_of(world, route)


@inline
def _change_vehicle(roads: Roads, world: World, state: State, route: int) -> None:
    """Gives a route a free vehicle of another type, or trades vehicles with another route."""
    tally, own = state.tally, state.routes[route].vehicle
    vehicle = below(tally, len(world.vehicles))
    if vehicle == own:
        return
    other = NOWHERE
    if state.free[vehicle] == 0:
        other = _route_with(world, state, vehicle)
        if other == NOWHERE:
            return
    elif world.vehicles[own].under_way:
        other = spare_route(world, state)
    set_vehicle(state, route, vehicle)
    _refit(roads, world, state, route)
    if other != NOWHERE:
        set_vehicle(state, other, own)
        _refit(roads, world, state, other)
        if state.routes[other].size > 0:
            _remove_strings(roads, world, state, _any_customer(world, state, other))


@inner
def _any_customer(world: World, state: State, route: int) -> int:
    customer = state.nodes[head_of(world, route)].next
    for _ in range(below(state.tally, state.routes[route].size)):
        customer = state.nodes[customer].next
    return int(customer)


@inline
def _route_with(world: World, state: State, vehicle: int) -> int:
    """A random route that uses this type of vehicle."""
    chosen, seen = NOWHERE, 0
    for route in range(1 + len(world.vehicles), len(state.routes)):
        if state.routes[route].in_use and state.routes[route].vehicle == vehicle:
            seen += 1
            if below(state.tally, seen) == 0:
                chosen = route
    return chosen


@inner
def _refit(roads: Roads, world: World, state: State, route: int) -> None:
    """Rebuilds a route that has a new vehicle or new customers, and removes those whom its vehicle may not serve."""
    rebuild(roads, world, state, route)
    index = state.nodes[head_of(world, route)].next
    while index < world.customers:
        if world.allowed[index, state.routes[route].vehicle]:
            index = state.nodes[index].next
        else:
            index = _remove(roads, world, state, index, 1)
