"""Takes a part of the plan apart: strings of customers from routes that pass near one seed customer.

String removal follows SISR (Christiaens and Vanden Berghe, 2020). Before it, a move may swap two routes' tails
(2-opt*) or vehicles, reverse a stretch (2-opt) or take out a cluster, which no series of small steps would find.
"""

import math

import numpy as np

from milkrun_service.engines.search.kernels.insertion import added_lateness
from milkrun_service.engines.search.kernels.layout import NOWHERE, WARP, Journal, Roads, State, StaticData
from milkrun_service.engines.search.kernels.rng import below, uniform
from milkrun_service.engines.search.kernels.roads import distance_between, duration_between
from milkrun_service.engines.search.kernels.routes import (
    head_of,
    lift,
    link,
    note_gap,
    rebuild,
    retime,
    reverse,
    set_vehicle,
    spare_route,
    tail_of,
    touch_node,
    touch_route,
)
from milkrun_service.engines.search.parameters import RUIN
from milkrun_service.jit.decorators import inline, inner


@inner
def ruin(roads: Roads, static: StaticData, state: State, journal: Journal) -> None:
    counters = state.counters
    # Seeds come from a window that drifts over the map, so the nodes and legs in use stay in the cache.
    seed = journal.active[(counters[0].iterations // 2 + below(counters, RUIN.seed_window)) % counters[0].active]
    if counters[0].missing > 0 and uniform(counters) < RUIN.missing_seeds:
        seed = journal.missing[below(counters, counters[0].missing)]
    broken = state.routes[counters[0].last_broken]
    if broken.overload + broken.warp + broken.overrun > 0 and broken.size > 0 and uniform(counters) < RUIN.repairs:
        seed = any_customer(static, state, counters[0].last_broken)
    counters[0].scanned_size = 0
    site = static.sites[seed]
    lots = 1.0 if site.end_of_lot - site.first_of_lot > 1 or site.stand_in != seed else static.shared_addresses
    counters[0].whole_lots = lots > 0 and uniform(counters) < RUIN.whole_lots * lots
    seed = site.stand_in if counters[0].whole_lots else seed
    route, draw = state.nodes[seed].route, uniform(counters)
    if 1 - draw < counters[0].cluster_share:
        _remove_cluster(roads, static, state, seed)
    elif route != NOWHERE and not change_trips(roads, static, state, seed):
        if draw < RUIN.tail_swaps:
            _swap_tails(roads, static, state, seed)
        elif draw < RUIN.tail_swaps + RUIN.vehicle_changes and len(static.vehicles) > 1:
            _change_vehicle(roads, static, state, route)
        elif draw < RUIN.tail_swaps + RUIN.vehicle_changes + RUIN.splits:
            _split_route(roads, static, state, seed)
        elif static.reversible and draw < RUIN.tail_swaps + RUIN.vehicle_changes + RUIN.splits + RUIN.reversals:
            _reverse_stretch(roads, static, state, seed)
    if state.nodes[seed].absent and draw < RUIN.lone_insertions:
        lift(static, state, seed)
    else:
        _remove_strings(roads, static, state, seed)
    for _ in range(min(counters[0].missing, RUIN.missing_tries)):
        customer = journal.missing[below(counters, counters[0].missing)]
        if state.nodes[customer].absent:
            lift(static, state, customer)
    complete_ruin(roads, static, state, seed)


@inline
def change_trips(roads: Roads, static: StaticData, state: State, seed: int) -> bool:
    """Tells whether it made the move's larger change. On a plain day, a route is one trip."""
    return False


@inline
def is_first_string(static: StaticData, state: State, customer: int) -> bool:
    """One string is removed from each route."""
    quote, serial = state.quotes[state.nodes[customer].route], state.counters[0].serial
    is_first, quote.serial = quote.serial != serial, serial
    return bool(is_first)


@inline
def may_follow(static: StaticData, state: State, origin: int, target: int) -> bool:
    """Whether the rules on order let one route's start, up to `origin`, go on with another's rest."""
    return True


@inline
def may_reverse(static: StaticData, state: State, before: int, last: int) -> bool:
    """Whether they let the stretch after `before`, up to `last`, be turned round."""
    return True


@inline
def remove_other_member(static: StaticData, state: State, customer: int) -> bool:
    """For a customer who is on no route because another is served in its place. A plain day has none."""
    return False


@inline
def complete_ruin(roads: Roads, static: StaticData, state: State, seed: int) -> None:
    """On a plain day, no customer's removal calls for another's."""


@inline
def _remove_cluster(roads: Roads, static: StaticData, state: State, seed: int) -> None:
    """Spreads from the seed to neighbours, and on to theirs, over those left out, those served, or whole routes.

    A far village pays for its trip only as a whole, and a truck only in place of several vans.
    """
    counters, nodes, is_absent = state.counters[0], state.nodes, state.nodes[seed].absent
    most = min(RUIN.largest_cluster, RUIN.smallest_cluster / (1e-9 + uniform(state.counters)))
    by_routes, position = uniform(state.counters) < RUIN.route_clusters, -1
    counters.scanned_size = RUIN.largest_cluster
    while position < counters.removed < most:
        for rank in range(1 if position < 0 else min(RUIN.cluster_links, static.adjacent.shape[1])):
            customer = seed if position < 0 else static.adjacent[state.removed[position], rank]
            route = nodes[customer].route
            if is_absent and nodes[customer].absent:
                lift(static, state, customer)
            elif is_absent or route == NOWHERE or counters.removed >= most:
                continue
            elif not by_routes:
                remove(roads, static, state, customer, 1)
            elif state.routes[route].size <= RUIN.route_allowance * most:
                remove(roads, static, state, nodes[head_of(static, route)].next, state.routes[route].size)
        position += 1


@inner
def _remove_strings(roads: Roads, static: StaticData, state: State, seed: int) -> None:
    counters = state.counters
    longest = min(RUIN.longest_string, counters[0].mean_route_size)
    strings = int(1 + uniform(counters) * max(1.0, 4 * counters[0].mean_removed / (1 + longest) - 1))
    counters[0].serial += 1
    tries = 0
    for rank in range(-1, static.adjacent.shape[1]):
        customer = seed if rank < 0 else static.adjacent[seed, rank]
        route = state.nodes[customer].route
        if route == NOWHERE:
            if state.nodes[customer].absent and tries < RUIN.absent_tries:
                lift(static, state, customer)
                tries += 1
            elif tries < RUIN.absent_tries:
                tries += remove_other_member(static, state, customer)
        elif is_first_string(static, state, customer):
            length = int(1 + uniform(counters) * min(longest, state.routes[route].size))
            if counters[0].whole_lots:
                _remove_lots(roads, static, state, customer, length)
            else:
                _remove_around(roads, static, state, customer, min(length, state.routes[route].size))
            strings -= 1
            if strings == 0:
                return


@inline
def _remove_lots(roads: Roads, static: StaticData, state: State, customer: int, length: int) -> None:
    """Removes a string that starts or ends here, and with each order all that the route has of its lot."""
    nodes, route, onward = state.nodes, state.nodes[customer].route, uniform(state.counters) < 0.5
    left = float(length)
    while left > 0 and customer < static.customers:
        before, site = state.counters[0].removed, static.sites[customer]
        for other in range(site.first_of_lot, site.end_of_lot):
            if nodes[other].route == route and other != customer and state.counters[0].removed < RUIN.largest_cluster:
                remove(roads, static, state, other, 1)
        after = remove(roads, static, state, customer, 1)
        customer = after if onward else nodes[after].prev
        left -= math.sqrt(state.counters[0].removed - before)


@inline
def _remove_around(roads: Roads, static: StaticData, state: State, customer: int, length: int) -> None:
    """Removes `length` customers from a stretch that holds this one; at times the middle of the stretch is spared."""
    nodes, counters = state.nodes, state.counters
    size = state.routes[nodes[customer].route].size
    spared = 0
    if 1 < length < size and uniform(counters) < RUIN.split_strings:
        spared = 1
        while length + spared < size and uniform(counters) > RUIN.split_depth:
            spared += 1
    first = last = customer
    backwards = below(counters, length + spared)
    for step in range(length + spared - 1):
        if nodes[last].next >= static.customers or (step < backwards and nodes[first].prev < static.customers):
            first = nodes[first].prev
        else:
            last = nodes[last].next
    early = 1 + below(counters, length - 1) if spared else length
    resume = remove(roads, static, state, first, early)
    if spared:
        for _ in range(spared):
            resume = nodes[resume].next
        remove(roads, static, state, resume, length - early)


@inner
def remove(roads: Roads, static: StaticData, state: State, first: int, length: int) -> int:
    """Removes consecutive customers and returns the node after them."""
    before, index = state.nodes[first].prev, first
    touch_route(state, state.nodes[first].route)
    for _ in range(length):
        lift(static, state, index)
        index = state.nodes[index].next
    link(roads, static, state, before, index)
    retime(state, before, index)
    note_gap(state, before)
    return index


@inline
def _swap_tails(roads: Roads, static: StaticData, state: State, seed: int) -> None:
    """Lets a good successor on another route follow the seed; the seed's own tail goes to that route."""
    nodes, route = state.nodes, state.nodes[seed].route
    given, taken, cheapest = nodes[seed].next, seed, RUIN.hopeless_swap * state.counters[0].temperature
    for rank in range(static.successors.shape[1]):
        successor = static.successors[seed, rank]
        if (
            nodes[successor].route != NOWHERE
            and nodes[successor].route != route
            and may_follow(static, state, seed, successor)
            and may_follow(static, state, nodes[successor].prev, given)
            and uniform(state.counters) < RUIN.swap_candidates
        ):
            cost = _rejoin_cost(roads, static, state, seed, successor)
            cost += _rejoin_cost(roads, static, state, nodes[successor].prev, given)
            if cost < cheapest:
                taken, cheapest = successor, cost
    if taken == seed:
        return
    cut, other = nodes[taken].prev, nodes[taken].route
    graft(static, state, seed, taken, route)
    graft(static, state, cut, given, other)
    refit(roads, static, state, route)
    refit(roads, static, state, other)


@inner
def _rejoin_cost(roads: Roads, static: StaticData, state: State, origin: int, target: int) -> float:
    """Roughly what it costs for one node to be followed by another and all that follows that one. Ignores loads."""
    before, after = state.nodes[origin], state.nodes[target]
    vehicle = static.vehicles[state.routes[before.route].vehicle]
    distance = distance_between(roads, vehicle.profile, before.place, after.place)
    arrival = before.depart + vehicle.pace * duration_between(
        roads, vehicle.profile, before.place, after.place, distance
    )
    cost = vehicle.cost_per_distance * (distance - before.leg_distance)
    cost += state.penalties[WARP].price * (max(arrival, after.latest_hard) - max(after.arrival, after.latest_hard))
    return float(cost + added_lateness(state.nodes, target, arrival, math.inf))


@inline
def _reverse_stretch(roads: Roads, static: StaticData, state: State, seed: int) -> None:
    """2-opt: joins the seed to a neighbour on its own route, and their successors or predecessors to each other."""
    nodes, route = state.nodes, state.nodes[seed].route
    profile, cheapest = static.vehicles[state.routes[route].vehicle].profile, np.inf
    one = other = seed
    onward = uniform(state.counters) < 0.5
    for rank in range(static.successors.shape[1]):
        near = static.successors[seed, rank]
        if nodes[near].route == route and near != nodes[seed].next and near != nodes[seed].prev:
            a, b = (seed, near) if onward else (nodes[seed].prev, nodes[near].prev)
            rise = distance_between(roads, profile, nodes[a].place, nodes[b].place) - nodes[a].leg_distance
            # An open end has the highest number, and no road leads from it.
            here, there = nodes[nodes[a].next].place, nodes[nodes[b].next].place
            rise += distance_between(roads, profile, min(here, there), max(here, there)) - nodes[b].leg_distance
            if rise < cheapest and uniform(state.counters) < RUIN.swap_candidates:
                one, other, cheapest = a, b, rise
    rate = static.vehicles[state.routes[route].vehicle].cost_per_distance
    if one == other or rate * cheapest > RUIN.hopeless_reversal * state.counters[0].temperature:
        return
    # Walking on from both finds which comes first in as many steps as the stretch is long.
    from_one, from_other, steps = one, other, 0
    longest = RUIN.usual_reversal / (1e-9 + uniform(state.counters))
    while from_one != other and from_other != one:
        from_one, from_other, steps = nodes[from_one].next, nodes[from_other].next, steps + 1
        if steps > longest and cheapest >= 0:
            return
    before, last = (one, other) if from_one == other else (other, one)
    if not may_reverse(static, state, before, last) or (static.timed and not _suits_reversal(state, before, last)):
        return
    touch_route(state, route)
    reverse(roads, static, state, before, last)


@inline
def _suits_reversal(state: State, before: int, last: int) -> bool:
    """Whether, roughly, each stop after `before` up to `last` would keep its window at the mirrored time."""
    index, mirror = before, state.nodes[state.nodes[before].next].arrival + state.nodes[last].depart
    while index != last:
        index = state.nodes[index].next
        node = state.nodes[index]
        if not node.earliest <= mirror - node.depart <= node.due:
            return False
    return True


@inline
def _split_route(roads: Roads, static: StaticData, state: State, seed: int) -> None:
    """Gives the customers after the seed to a free vehicle."""
    route, vehicle = state.nodes[seed].route, below(state.counters, len(static.vehicles))
    if state.free[vehicle] == 0 or state.nodes[seed].next >= static.customers:
        return
    other = spare_route(static, state)
    set_vehicle(state, other, vehicle)
    graft(static, state, head_of(static, other), state.nodes[seed].next, other)
    graft(static, state, seed, tail_of(static, route), route)
    refit(roads, static, state, route)
    refit(roads, static, state, other)


@inner
def graft(static: StaticData, state: State, before: int, first: int, route: int) -> None:
    """Points `before` at the segment of customers from `first` on, and that segment at the route's tail."""
    while first < static.customers:
        touch_node(state, before)
        state.nodes[before].next = first
        before, first = first, state.nodes[first].next
    touch_node(state, before)
    state.nodes[before].next = tail_of(static, route)


@inline
def _change_vehicle(roads: Roads, static: StaticData, state: State, route: int) -> None:
    """Gives a route a free vehicle of another type, or trades vehicles with another route."""
    counters, own = state.counters, state.routes[route].vehicle
    vehicle = below(counters, len(static.vehicles))
    if vehicle == own:
        return
    other = NOWHERE
    if state.free[vehicle] == 0:
        other = _route_with(static, state, vehicle)
        if other == NOWHERE:
            return
    elif static.vehicles[own].under_way:
        other = spare_route(static, state)
    set_vehicle(state, route, vehicle)
    refit(roads, static, state, route)
    if other != NOWHERE:
        set_vehicle(state, other, own)
        refit(roads, static, state, other)
        if state.routes[other].size > 0:
            _remove_strings(roads, static, state, any_customer(static, state, other))


@inner
def any_customer(static: StaticData, state: State, route: int) -> int:
    customer = state.nodes[head_of(static, route)].next
    for _ in range(below(state.counters, state.routes[route].size)):
        customer = state.nodes[customer].next
    return int(customer)


@inline
def _route_with(static: StaticData, state: State, vehicle: int) -> int:
    """A random route that uses this type of vehicle."""
    chosen, seen = NOWHERE, 0
    for route in range(1 + len(static.vehicles), len(state.routes)):
        if state.routes[route].in_use and state.routes[route].vehicle == vehicle:
            seen += 1
            if below(state.counters, seen) == 0:
                chosen = route
    return chosen


@inner
def refit(roads: Roads, static: StaticData, state: State, route: int) -> None:
    """Rebuilds a route that has a new vehicle or new customers, and removes those whom its vehicle may not serve."""
    rebuild(roads, static, state, route)
    index = state.nodes[head_of(static, route)].next
    while index < static.customers:
        if static.allowed[index, state.routes[route].vehicle]:
            index = state.nodes[index].next
        else:
            index = remove(roads, static, state, index, 1)
