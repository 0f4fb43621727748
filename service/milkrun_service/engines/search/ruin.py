"""Takes a part of the plan apart: strings of customers from routes that pass near one seed customer.

String removal follows Christiaens and Vanden Berghe (2020). Before it, a move may swap two routes' tails or vehicles,
which no series of single insertions would find.
"""

from milkrun_service.engines.compiled import inline, inner
from milkrun_service.engines.search.chance import below, uniform
from milkrun_service.engines.search.layout import NOWHERE, Memory, Roads, State, World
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

_ABSENT_TRIES = 8


@inner
def ruin(roads: Roads, world: World, state: State, memory: Memory) -> None:
    tally = state.tally
    seed = memory.active[below(tally, tally[0].active)]
    if tally[0].missing > 0 and uniform(tally) < 0.5:
        seed = memory.missing[below(tally, tally[0].missing)]
    route, draw = state.nodes[seed].route, uniform(tally)
    if route != NOWHERE:
        if draw < world.knobs[4]:
            _swap_tails(roads, world, state, seed)
        elif draw < world.knobs[4] + world.knobs[5] and len(world.vehicles) > 1:
            _change_vehicle(roads, world, state, memory, route)
        elif draw > 1 - world.knobs[6]:
            _remove(roads, world, state, state.nodes[head_of(world, route)].next, state.routes[route].size)
    _remove_strings(roads, world, state, seed)
    for _ in range(min(tally[0].missing, 2)):
        customer = memory.missing[below(tally, tally[0].missing)]
        if state.nodes[customer].absent:
            lift(world, state, customer)


@inner
def _remove_strings(roads: Roads, world: World, state: State, seed: int) -> None:
    tally = state.tally
    longest = min(world.knobs[1], tally[0].mean_route_size)
    strings = int(1 + uniform(tally) * max(1.0, 4 * world.knobs[0] / (1 + longest) - 1))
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
    if 1 < length < size and uniform(tally) < world.knobs[2]:
        spared = 1
        while length + spared < size and uniform(tally) > world.knobs[3]:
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
    if world.successors.shape[1] == 0:
        return
    taken = world.successors[seed, int(uniform(state.tally) ** 2 * world.successors.shape[1])]
    other = nodes[taken].route
    if other == NOWHERE or route == other:
        return
    given, cut = nodes[seed].next, nodes[taken].prev
    _graft(world, state, seed, taken, route)
    _graft(world, state, cut, given, other)
    _refit(roads, world, state, route)
    _refit(roads, world, state, other)


@inline
def _graft(world: World, state: State, stock: int, scion: int, route: int) -> None:
    """Points `stock` at the chain of customers from `scion` on, and that chain at the route's tail."""
    while scion < world.customers:
        touch_node(state, stock)
        state.nodes[stock].next = scion
        stock, scion = scion, state.nodes[scion].next
    touch_node(state, stock)
    state.nodes[stock].next = tail_of(world, route)


@inline
def _change_vehicle(roads: Roads, world: World, state: State, memory: Memory, route: int) -> None:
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
        size = state.routes[other].size
        if size > 0:
            customer = state.nodes[head_of(world, other)].next
            for _ in range(below(tally, size)):
                customer = state.nodes[customer].next
            _remove_strings(roads, world, state, customer)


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
