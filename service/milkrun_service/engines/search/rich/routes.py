"""Edits to routes on a rich day. An edit keeps the sums over legs up to date, and `settle` then the resources."""

import numpy as np

from milkrun_service.clock.steps import pay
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
from milkrun_service.engines.search.kernels.rng import uniform
from milkrun_service.engines.search.kernels.routes import (
    head_of,
    overload_of,
    shift_load,
    spare_distance,
    tail_of,
    touch_node,
    touch_route,
)
from milkrun_service.engines.search.parameters import RICH
from milkrun_service.engines.search.rich import loads, orders, rides, times
from milkrun_service.engines.search.rich.legs import by_way_of, service_of, travel
from milkrun_service.jit.decorators import inline, inner, int64
from milkrun_service.jit.tuples import Element
from milkrun_service.model.rules.duration import balance_pay


@inline
def measure(static: StaticData, state: State, vehicle: int, origin: int, reload: int, node: int, leg: Element) -> float:
    """Fills in the leg from a place to a node, and returns its distance."""
    if reload or static.rich.has.terms:
        return _measure_fully(static, state, vehicle, origin, reload, node, leg)
    distance, time = travel(static, vehicle, origin, state.nodes[node].place)
    stay = static.rich.customers[node].service_time if node < static.customers else 0.0
    leg.to_depot, leg.time, leg.stay, leg.work, leg.fee = 0.0, time, stay, time + stay, 0.0
    return distance


@inner
def _measure_fully(
    static: StaticData, state: State, vehicle: int, origin: int, reload: int, node: int, leg: Element
) -> float:
    distance, leg.to_depot, leg.time = by_way_of(static, vehicle, origin, reload, state.nodes[node].place)
    leg.stay, leg.fee = service_of(static, state, vehicle, origin, reload, node)
    leg.work = leg.to_depot + leg.time + leg.stay + (static.rich.vehicles[vehicle].reload_time if reload else 0.0)
    return distance


@inline
def _count_leg(state: State, index: int, sign: float) -> None:
    node, leg = state.nodes[index], state.rich.legs[index]
    summary = state.rich.summaries[node.route]
    state.routes[node.route].distance += sign * node.leg_distance
    summary.driving += sign * (leg.to_depot + leg.time)
    summary.work += sign * leg.work
    summary.fees += sign * leg.fee
    summary.is_stale = True


@inline
def _clear_leg(state: State, index: int) -> None:
    leg = state.rich.legs[index]
    state.nodes[index].leg_distance = leg.to_depot = leg.time = leg.work = leg.fee = 0.0


@inner
def link(roads: Roads, static: StaticData, state: State, before: int, after: int) -> None:
    touch_node(state, before)
    touch_node(state, after)
    origin, target = state.nodes[before], state.nodes[after]
    vehicle = int64(state.routes[origin.route].vehicle)
    origin.next, target.prev = after, before
    # No trip is empty, though a vehicle under way has a trip behind it.
    if after >= static.customers or (before >= static.customers and not static.vehicles[vehicle].under_way):
        target.reload = 0
    _count_leg(state, before, -1.0)
    origin.leg_distance = measure(static, state, vehicle, origin.place, target.reload, after, state.rich.legs[before])
    _count_leg(state, before, 1.0)
    state.rich.legs[before].is_stale = True


@inline
def retime(state: State, first: int, last: int) -> None:
    """`settle` does it."""


@inner
def rebuild(roads: Roads, static: StaticData, state: State, route: int) -> None:
    """The route may then break rules on the order of its stops, which `repair` sees to."""
    nodes, index, tail = state.nodes, head_of(static, route), tail_of(static, route)
    totals, summary = state.routes[route], state.rich.summaries[route]
    touch_route(state, route)
    touch_node(state, index)
    touch_node(state, tail)
    nodes[index].place, nodes[tail].place = static.vehicles[totals.vehicle].start, static.vehicles[totals.vehicle].end
    totals.size, totals.distance, summary.driving = 0, 0.0, 0.0
    summary.work, summary.fees, summary.needs_repair = 0.0, 0.0, True
    for dimension in range(len(state.load)):
        state.load[dimension, route] = 0.0
    while index != tail:
        _clear_leg(state, index)
        link(roads, static, state, index, nodes[index].next)
        index = int64(nodes[index].next)
        if index != tail:
            nodes[index].route = route
            shift_load(static, state, route, index, 1)


@inline
def unlink(static: StaticData, state: State, customer: int) -> None:
    """Takes a customer off its route's sums. The caller closes the hole."""
    node = state.nodes[customer]
    shift_load(static, state, node.route, customer, -1)
    _count_leg(state, customer, -1.0)
    _clear_leg(state, customer)
    node.route, node.reload = NOWHERE, 0


@inner
def lift(static: StaticData, state: State, customer: int) -> None:
    """A reload before the customer most often stays where it is, before the next."""
    touch_node(state, customer)
    node = state.nodes[customer]
    if node.route != NOWHERE:
        if node.reload and state.nodes[node.next].reload == 0:
            touch_node(state, node.next)
            state.nodes[node.next].reload = node.reload
            if uniform(state.counters) > RICH.kept_reloads:
                state.nodes[node.next].reload, state.rich.summaries[node.route].needs_repair = 0, True
        unlink(static, state, customer)
    node.absent = False
    state.removed[state.counters[0].removed] = customer
    state.counters[0].removed += 1


@inner
def reverse(roads: Roads, static: StaticData, state: State, before: int, last: int) -> None:
    """Each reload within the stretch stays between its two stops."""
    nodes, index, after = state.nodes, int64(state.nodes[before].next), int64(state.nodes[last].next)
    state.rich.summaries[nodes[before].route].needs_repair = True
    first_reload = nodes[index].reload
    while after != last:
        following = int64(nodes[index].next)
        touch_node(state, index)
        nodes[index].reload = nodes[following].reload if index != last else first_reload
        link(roads, static, state, index, after)
        index, after = following, index
    link(roads, static, state, before, last)


@inner
def settle(static: StaticData, state: State, route: int) -> None:
    """Gives the route's record its estimate."""
    totals, summary = state.routes[route], state.rich.summaries[route]
    if totals.in_use and totals.size == 0 and not static.vehicles[totals.vehicle].under_way:
        totals.in_use = False
        state.free[totals.vehicle] += 1
    if not totals.in_use:
        summary.cost = summary.overload = summary.warp = summary.overrun = 0.0
        summary.is_stale, summary.exact_departure = True, -np.inf
    elif summary.is_stale or summary.vehicle != totals.vehicle:
        refresh(static, state, route)
    totals.cost, totals.overload, totals.warp = summary.cost, summary.overload, summary.warp
    totals.overrun = summary.overrun


@inner
def refresh(static: StaticData, state: State, route: int) -> None:
    """Takes only the resources that the day has along the route. An idle one is left ready to go, at no cost."""
    rich, totals, summary = static.rich, state.routes[route], state.rich.summaries[route]
    vehicle, terms, tail = int64(totals.vehicle), rich.vehicles[totals.vehicle], tail_of(static, route)
    has_trips, first = rich.has.loads or rich.has.orders or rich.has.releases, head_of(static, route)
    if has_trips or static.timed:
        first = _add_up_legs(static, state, route)
    summary.is_stale, summary.vehicle = False, vehicle
    if has_trips:
        _refresh_trips(static, state, route, first)
    if rich.has.loads:
        summary.overload = loads.overload(static, state, vehicle, tail, tail) + max(0.0, totals.size - terms.max_stops)
    else:
        summary.overload = overload_of(static, state, route, vehicle)
    late_cost = 0.0
    if static.timed:
        _refresh_times(static, state, route, first)
        end = state.rich.prefixes[tail]
        summary.duration, summary.departure = max(end.busy, end.now - end.last), min(end.last, end.now - end.busy)
        summary.waiting, late_cost = summary.duration - end.busy, end.late_cost
        summary.warp = end.warp + times.excess(summary.duration, terms.max_duration)
        summary.warp += rides.refresh(static, state, route) if rich.has.rides else 0.0
    else:
        summary.duration, summary.warp, summary.slack, summary.departure = times.without_windows(
            static, vehicle, summary.work
        )
    summary.overrun = max(0.0, -spare_distance(static, vehicle, totals.distance))
    summary.overrun += rich.speed * times.excess(summary.driving, terms.max_driving_time)
    summary.time_cost = late_cost + pay(terms, summary.duration)
    summary.cost = static.vehicles[vehicle].fixed_cost + static.vehicles[vehicle].cost_per_distance * totals.distance
    summary.cost += terms.cost_per_driving_time * summary.driving + balance_pay(terms, summary.work)
    summary.cost += summary.fees + summary.time_cost


@inline
def outdate(static: StaticData, state: State, route: int) -> None:
    """Has the next `refresh` start from the route's head."""
    touch_node(state, head_of(static, route))
    state.rich.legs[head_of(static, route)].is_stale = state.rich.summaries[route].is_stale = True


@inline
def _add_up_legs(static: StaticData, state: State, route: int) -> int:
    """Returns the last node whose prefix still holds.

    The sums start afresh, since a missing road has so large a figure that taking it off again would leave a trace.
    """
    nodes, legs, summary, index = state.nodes, state.rich.legs, state.rich.summaries[route], head_of(static, route)
    first, distance, driving, work = index, 0.0, 0.0, 0.0
    # Goods that are released late hold up the stops before theirs too.
    holds = summary.vehicle == state.routes[route].vehicle and not static.rich.has.releases
    while nodes[index].next != index:
        touch_node(state, index)
        leg, first = legs[index], index if holds else first
        holds, leg.is_stale = holds and not leg.is_stale, False
        distance, driving = distance + nodes[index].leg_distance, driving + leg.to_depot + leg.time
        work, index = work + leg.work, int64(nodes[index].next)
    touch_node(state, index)
    state.routes[route].distance, summary.driving, summary.work = distance, driving, work
    return first


@inline
def _refresh_trips(static: StaticData, state: State, route: int, index: int) -> None:
    """From that node on. A route's `load` is that of its fullest trip."""
    has, nodes, vehicle = static.rich.has, state.nodes, int64(state.routes[route].vehicle)
    if index >= static.customers:
        loads.begin(static, state, vehicle, index)
        orders.begin(static, state, vehicle, index)
    while nodes[index].next != index:
        before, index = index, int64(nodes[index].next)
        if has.loads:
            loads.extend(static, state, vehicle, before, index, index, nodes[index].reload)
        if has.orders:
            orders.extend(static, state, vehicle, before, index, index, nodes[index].reload)
    for dimension in range(len(state.load) if has.loads else 0):
        state.load[dimension, route] = state.rich.loads[nodes[index].prev, dimension].peak
    while nodes[index].prev < static.customers:
        after, index = index, int64(nodes[index].prev)
        goes_on = after < static.customers and nodes[after].reload == 0
        if has.loads:
            loads.look_ahead(static, state, index, goes_on)
            for dimension in range(len(state.load) if nodes[index].reload else 0):
                peak = state.rich.loads[nodes[index].prev, dimension].peak
                state.load[dimension, route] = max(state.load[dimension, route], peak)
        if has.orders:
            orders.look_ahead(static, state, index, goes_on)
        later = state.rich.suffixes[after].release if goes_on else -np.inf
        state.rich.suffixes[index].release = max(static.rich.customers[index].release_time, later)


@inline
def _refresh_times(static: StaticData, state: State, route: int, index: int) -> None:
    """From that node on."""
    nodes, vehicle = state.nodes, int64(state.routes[route].vehicle)
    end_break = static.rich.vehicles[vehicle].end_break * state.routes[route].in_use
    if index >= static.customers:
        times.begin(static, state, vehicle, index)
        nodes[index].depart = state.rich.prefixes[index].now
    while nodes[index].next != index:
        before, index = index, int64(nodes[index].next)
        leg, own, previous = state.rich.legs[before], state.rich.prefixes[index], state.rich.prefixes[before]
        times.arrive(static, state, route, before, index, nodes[before].place, index, nodes[index].reload, leg)
        own.next_break, own.wanted_rests = previous.next_break, previous.wanted_rests | state.rich.suffixes[index].rests
        state.rich.suffixes[index].pause = 0.0
        if own.next_break < end_break and times.may_rest(static, state, vehicle, index, leg.stay):
            times.take_breaks(static, state, vehicle, index)
        times.serve(static, state, vehicle, index, index, leg.stay)
        times.note(static, state, index)
    times.look_ahead(static, state, vehicle, index)


@inline
def estimated(state: State, summaries: Records, route: int) -> float:
    summary, penalties = summaries[route], state.penalties
    cost = summary.cost + penalties[OVERLOAD].price * summary.overload + penalties[WARP].price * summary.warp
    return float(cost + penalties[OVERRUN].price * summary.overrun)


@inner
def copy_rich_state(state: State, keeping: bool) -> None:
    rich, counters = state.rich, state.counters[0]
    for changed in range(counters.changed_nodes):
        index = state.changed_nodes[changed]
        _copy(rich.legs, rich.kept_legs, index, keeping)
        if len(rich.kept_prefixes):
            _copy(rich.prefixes, rich.kept_prefixes, index, keeping)
            _copy(rich.suffixes, rich.kept_suffixes, index, keeping)
        for dimension in range(rich.kept_loads.shape[1]):
            if keeping:
                rich.kept_loads[index, dimension] = rich.loads[index, dimension]
            else:
                rich.loads[index, dimension] = rich.kept_loads[index, dimension]
    for changed in range(counters.changed_routes):
        _copy(rich.summaries, rich.kept_summaries, state.changed_routes[changed], keeping)


@inline
def _copy(records: Records, kept: Records, index: int, keeping: bool) -> None:
    if keeping:
        kept[index] = records[index]
    else:
        records[index] = kept[index]
