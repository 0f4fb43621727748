"""Edits to routes. Each keeps the times up to date, and notes what it changed so that it can be undone."""

from milkrun_service.engines.search.kernels.layout import (
    NOWHERE,
    OVERLOAD,
    OVERRUN,
    WARP,
    Records,
    Roads,
    State,
    StaticData,
)
from milkrun_service.engines.search.kernels.rng import below
from milkrun_service.engines.search.kernels.roads import distance_between, duration_between
from milkrun_service.engines.search.parameters import RECREATE
from milkrun_service.jit.decorators import inline, inner, int64


@inline
def head_of(static: StaticData, route: int) -> int:
    return static.customers + 2 * route


@inline
def tail_of(static: StaticData, route: int) -> int:
    return static.customers + 2 * route + 1


@inline
def touch_node(state: State, node: int) -> None:
    if not state.nodes[node].changed:
        state.nodes[node].changed = True
        state.changed_nodes[state.counters[0].changed_nodes] = node
        state.counters[0].changed_nodes += 1


@inline
def touch_route(state: State, route: int) -> None:
    if not state.routes[route].changed:
        state.routes[route].changed = True
        state.changed_routes[state.counters[0].changed_routes] = route
        state.counters[0].changed_routes += 1


@inner
def link(roads: Roads, static: StaticData, state: State, before: int, after: int) -> None:
    """Makes one node follow another. `retime` must come next."""
    touch_node(state, before)
    touch_node(state, after)
    origin, target = state.nodes[before], state.nodes[after]
    route = state.routes[origin.route]
    vehicle = static.vehicles[route.vehicle]
    distance = distance_between(roads, vehicle.profile, origin.place, target.place)
    route.distance += distance - origin.leg_distance
    origin.next, target.prev = after, before
    origin.leg_distance = distance
    origin.leg_time = vehicle.pace * duration_between(roads, vehicle.profile, origin.place, target.place, distance)


@inner
def retime(state: State, first: int, last: int) -> None:
    """Updates times after the legs from `first` to `last` changed, going only as far as the change is felt."""
    if not state.counters[0].timed:
        return
    nodes, index, beyond = state.nodes, first, False
    while nodes[index].next != index:
        before = nodes[index]
        index = before.next
        touch_node(state, index)
        node = nodes[index]
        node.arrival = before.depart + before.leg_time
        wanted = max(node.arrival, node.earliest)
        start = min(wanted, node.last_start)
        node.warp = wanted - start
        node.late_cost = node.late_price * max(0.0, start - node.due)
        beyond |= index == last
        if beyond and node.depart == start + node.service_time:
            break
        node.depart = start + node.service_time

    if nodes[index].next == index:
        index = nodes[index].prev
    beyond = False
    while nodes[index].prev != index:
        node = nodes[index]
        after = nodes[node.next]
        onward = node.service_time + node.leg_time
        hard = max(node.earliest, min(node.last_start, after.latest_hard - onward))
        free = after.latest_free - onward
        if node.late_price > 0:
            free = min(free, max(node.due, node.depart - node.service_time))
        beyond |= index == first
        if beyond and hard == node.latest_hard and free == node.latest_free:
            break
        touch_node(state, index)
        node.latest_hard, node.latest_free = hard, free
        index = node.prev


@inline
def reverse(roads: Roads, static: StaticData, state: State, before: int, last: int) -> None:
    """Turns round the stretch after `before`, up to `last`."""
    index, after = int64(state.nodes[before].next), int64(state.nodes[last].next)
    beyond = after
    while after != last:
        following = int64(state.nodes[index].next)
        link(roads, static, state, index, after)
        index, after = following, index
    link(roads, static, state, before, last)
    retime(state, before, beyond)


@inline
def shift_load(static: StaticData, state: State, route: int, customer: int, sign: int) -> None:
    state.routes[route].size += sign
    state.load[0, route] += sign * static.demand[0, customer]
    for dimension in range(1, len(state.load)):
        state.load[dimension, route] += sign * static.demand[dimension, customer]


@inline
def overload_of(static: StaticData, state: State, route: int, vehicle: int) -> float:
    """The first dimension stands outside the loop, here and elsewhere, because most problems have no other."""
    overload = max(0.0, state.load[0, route] - static.capacity[0, vehicle])
    for dimension in range(1, len(state.load)):
        overload += max(0.0, state.load[dimension, route] - static.capacity[dimension, vehicle])
    return overload


@inline
def spare_distance(static: StaticData, vehicle: int, distance: float) -> float:
    """Below 0 for a route that has overrun."""
    return float(static.vehicles[vehicle].max_distance - distance)


@inline
def hire_cost(static: StaticData, state: State, route: int, vehicle: int, overload: float) -> float:
    """The part of a route's penalised cost that differs between peer vehicles."""
    terms, distance = static.vehicles[vehicle], state.routes[route].distance
    cost = terms.fixed_cost + terms.cost_per_distance * distance + state.penalties[OVERLOAD].price * overload
    return float(cost + state.penalties[OVERRUN].price * max(0.0, distance - terms.max_distance))


@inline
def some_peers(static: StaticData, state: State, vehicle: int) -> range:
    """All the vehicle's peers or, if there are many, a sample that changes with each insertion."""
    first, end = int64(static.vehicles[vehicle].first_peer), int64(static.vehicles[vehicle].end_peer)
    stride = 1 + (end - first) // RECREATE.most_peers
    return range(first + state.counters[0].serial % stride if stride > 1 else first, end, stride)


@inline
def set_vehicle(state: State, route: int, vehicle: int) -> None:
    """Enough for a peer of the route's vehicle; any other needs `rebuild` next."""
    touch_route(state, route)
    if state.routes[route].in_use:
        state.free[state.routes[route].vehicle] += 1
    state.free[vehicle] -= 1
    state.routes[route].vehicle, state.routes[route].in_use = vehicle, True


@inner
def rebuild(roads: Roads, static: StaticData, state: State, route: int) -> None:
    """Recomputes a whole route from its vehicle and its `next` links."""
    nodes, head, tail = state.nodes, head_of(static, route), tail_of(static, route)
    vehicle = static.vehicles[state.routes[route].vehicle]
    touch_route(state, route)
    touch_node(state, head)
    touch_node(state, tail)
    nodes[head].place, nodes[head].depart = vehicle.start, vehicle.shift_start
    nodes[tail].place = vehicle.end
    nodes[tail].last_start = nodes[tail].latest_hard = vehicle.shift_end
    state.routes[route].size = 0
    for dimension in range(len(state.load)):
        state.load[dimension, route] = 0.0
    distance, index = 0.0, head
    while index != tail:
        link(roads, static, state, index, nodes[index].next)
        distance += nodes[index].leg_distance
        index = nodes[index].next
        if index != tail:
            nodes[index].route = route
            shift_load(static, state, route, index, 1)
    state.routes[route].distance = distance
    retime(state, head, tail)


@inline
def spare_route(static: StaticData, state: State) -> int:
    """A route that is not in use. There is one whenever a vehicle is free and a customer is on no route."""
    first = 1 + len(static.vehicles)
    route = first + below(state.counters, len(state.routes) - first)
    while state.routes[route].in_use:
        route = route + 1 if route + 1 < len(state.routes) else first
    return route


@inline
def lift(static: StaticData, state: State, customer: int) -> None:
    """Puts a customer on the list to be placed. The caller closes the hole it leaves."""
    touch_node(state, customer)
    node = state.nodes[customer]
    if node.route != NOWHERE:
        shift_load(static, state, node.route, customer, -1)
        state.routes[node.route].distance -= node.leg_distance
    node.route, node.leg_distance, node.absent = NOWHERE, 0.0, False
    state.removed[state.counters[0].removed] = customer
    state.counters[0].removed += 1


@inline
def note_gap(state: State, node: int) -> None:
    """Has the move's insertions try the position after this node. In a full list, it takes the last place."""
    counters = state.counters[0]
    counters.gaps = min(counters.gaps + 1, len(state.gaps))
    state.gaps[counters.gaps - 1] = node


@inner
def settle(static: StaticData, state: State, route: int) -> None:
    """Adds up a route's cost and broken limits afresh, and frees its vehicle if it has nothing left to do."""
    totals = state.routes[route]
    vehicle = static.vehicles[totals.vehicle]
    if totals.in_use and totals.size == 0 and not vehicle.under_way:
        totals.in_use = False
        state.free[totals.vehicle] += 1
    if not totals.in_use:
        totals.cost = totals.overload = totals.warp = totals.overrun = 0.0
        return
    distance = late_cost = warp = 0.0
    index, tail = head_of(static, route), tail_of(static, route)
    if static.only_distance and totals.size > 0:
        distance, index = totals.distance, tail
    while index != tail:
        distance += state.nodes[index].leg_distance
        index = state.nodes[index].next
        late_cost += state.nodes[index].late_cost
        warp += state.nodes[index].warp
    totals.distance, totals.warp = distance, warp
    totals.cost = vehicle.fixed_cost + vehicle.cost_per_distance * distance + late_cost
    totals.overload = overload_of(static, state, route, totals.vehicle)
    totals.overrun = max(0.0, distance - vehicle.max_distance)


@inline
def penalised(routes: Records, route: int, penalties: Records) -> float:
    """The cost of a settled route with its broken limits priced in."""
    totals = routes[route]
    cost = totals.cost + penalties[OVERLOAD].price * totals.overload + penalties[WARP].price * totals.warp
    return float(cost + penalties[OVERRUN].price * totals.overrun)
