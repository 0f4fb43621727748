"""Prices a position on a rich day in constant time, and keeps a shortlist of the cheapest.

A cursor leaves a node, makes the new visits, and joins the rest of the route. Durations are joined as in Vidal et al.
(2013), loads likewise, and lateness as on a plain day. The route's breaks keep their legs, whatever their windows.
"""

from typing import NamedTuple

import numpy as np

from milkrun_service.engines.search.kernels.insertion import added_lateness
from milkrun_service.engines.search.kernels.layout import OVERLOAD, OVERRUN, WARP, State, StaticData
from milkrun_service.engines.search.kernels.rng import below, uniform
from milkrun_service.engines.search.kernels.roads import distance_between, duration_between, leg_into
from milkrun_service.engines.search.kernels.routes import head_of, hire_cost, overload_of, spare_distance
from milkrun_service.engines.search.rich.estimate import excess, last_free_start
from milkrun_service.engines.search.rich.refresh import reassignment_of, setup_of, travel, visit_to
from milkrun_service.jit.decorators import inline, inner, int64
from milkrun_service.model.problem import NOBODY
from milkrun_service.model.rules.clock import lateness_of, past_closures, start_of
from milkrun_service.model.rules.duration import balance_pay, pay
from milkrun_service.model.rules.load import extend_load


class Cursor(NamedTuple):
    place: int
    time: float
    busy: float
    last: float
    """As in a node's view."""
    pause: float
    """Breaks of the opened leg that are still to be taken."""
    cost: float
    distance: float
    driving: float
    """What the new visits have added so far."""


@inline
def bar(static: StaticData, state: State) -> float:
    """Only a position cheaper than this gets on the shortlist."""
    return float(state.rich.shortlist[static.rich.shortlist - 1].cost)


@inner
def quote(static: StaticData, state: State, customer: int, route: int) -> None:
    """What a route asks wherever the customer goes, and a free peer that may take the load more cheaply."""
    rich, quoted, totals = static.rich, state.quotes[route], state.routes[route]
    vehicle, partner = int64(totals.vehicle), rich.customers[customer].partner
    quoted.serial, quoted.vehicle, quoted.base = state.counters[0].serial, vehicle, np.inf
    if not static.allowed[customer, vehicle] or (partner != NOBODY and not static.allowed[partner, vehicle]):
        return
    quoted.base = reassignment_of(rich, customer, vehicle) + (
        0.0 if totals.in_use else static.vehicles[vehicle].fixed_cost
    )
    quoted.base += 0.0 if partner == NOBODY else reassignment_of(rich, partner, vehicle)
    own = static.vehicles[vehicle]
    quoted.profile, quoted.pace, quoted.rate = own.profile, own.pace, own.cost_per_distance
    quoted.load_cost = _least_load_cost(static, state, customer, route)
    if not totals.in_use or static.vehicles[vehicle].end_peer - static.vehicles[vehicle].first_peer == 1:
        return
    cheapest = now = hire_cost(static, state, route, vehicle, _overload_with(static, state, route, vehicle, customer))
    if now > hire_cost(static, state, route, vehicle, overload_of(static, state, route, vehicle)):
        for peer in range(static.vehicles[vehicle].first_peer, static.vehicles[vehicle].end_peer):
            if state.free[peer] > 0:
                cost = hire_cost(static, state, route, peer, _overload_with(static, state, route, peer, customer))
                if cost < cheapest:
                    cheapest, quoted.vehicle = cost, peer
    if quoted.vehicle != vehicle:
        quoted.load_cost = min(quoted.load_cost, _peer_cost(static, state, route, quoted.vehicle, 1))


@inline
def _least_load_cost(static: StaticData, state: State, customer: int, route: int) -> float:
    """On a single trip, all the demand is on board at the start, wherever the customer goes."""
    vehicle, first = state.routes[route].vehicle, state.nodes[head_of(static, route)].next
    overload = 0.0
    for dimension in range(len(state.load) if static.rich.vehicles[vehicle].max_trips == 1 else 0):
        demand = state.rich.loads[first, dimension].demand_ahead + static.demand[dimension, customer]
        overload += max(0.0, demand - max(state.load[dimension, route], static.capacity[dimension, vehicle]))
    return float(state.penalties[OVERLOAD].price * overload)


@inline
def _overload_with(static: StaticData, state: State, route: int, vehicle: int, customer: int) -> float:
    """At worst."""
    overload = max(0.0, state.routes[route].size + 1 - static.rich.vehicles[vehicle].stops_allowed)
    for dimension in range(len(state.load)):
        added = max(static.demand[dimension, customer], static.rich.gain[dimension, customer])
        overload += max(0.0, state.load[dimension, route] + added - static.capacity[dimension, vehicle])
    return overload


@inline
def least_price(static: StaticData, state: State, customer: int, index: int) -> float:
    """A quick floor under what a visit after this node adds to the quote. It spares most positions the full price."""
    rich, before, node, terms = static.rich, state.nodes[index], state.nodes[customer], static.rich.customers[customer]
    after, quoted, summary = state.nodes[before.next], state.quotes[before.route], state.rich.summaries[before.route]
    totals = state.routes[before.route]
    # A reload may mend an overload, and a stop on its leg adds less than it seems to.
    if after.reload or (summary.overload > 0 and rich.has_reloads):
        return -np.inf if summary.overload > 0 else 0.0
    warp = max(before.depart - terms.due - terms.max_lateness, terms.earliest - max(after.arrival, after.latest_hard))
    if warp > 0 and state.penalties[WARP].price * warp >= bar(static, state):
        return np.inf
    overload = 0.0
    for dimension in range(len(state.load) if quoted.vehicle == totals.vehicle and not rich.has_reloads else 0):
        on_board = state.rich.loads[index, dimension].collected + state.rich.loads[before.next, dimension].demand_ahead
        room = max(state.load[dimension, before.route], static.capacity[dimension, totals.vehicle])
        overload += max(0.0, on_board + rich.gain[dimension, customer] - room)
    load_cost = max(0.0, state.penalties[OVERLOAD].price * overload - quoted.load_cost) if overload else 0.0
    if load_cost >= bar(static, state) > 0:
        return np.inf
    inward, duration = leg_into(rich.roads, quoted.profile, node.place, before.place)
    onward = distance_between(rich.roads, quoted.profile, node.place, after.place)
    time_in = quoted.pace * duration
    time_out = quoted.pace * duration_between(rich.roads, quoted.profile, node.place, after.place, onward)
    wanted = max(before.depart + time_in, terms.earliest)
    start = min(wanted, terms.due + terms.max_lateness)
    saved = state.rich.views[before.next].setup
    arrival = start + terms.service_time + time_out - saved
    warp = wanted - start + max(arrival, after.latest_hard) - max(after.arrival, after.latest_hard)
    cost = load_cost + quoted.rate * (inward + onward - before.leg_distance)
    cost += state.penalties[WARP].price * warp + terms.late_price * max(0.0, start - terms.due)
    driving = time_in + time_out - state.rich.views[before.next].driving
    cost += rich.vehicles[quoted.vehicle].cost_per_driving_time * driving
    cost += rich.duties[quoted.vehicle].cost_per_time * max(0.0, driving + terms.service_time - saved - summary.waiting)
    return float(cost)


@inner
def price_after(static: StaticData, state: State, customer: int, index: int, with_idle_reloads: bool) -> None:
    """Prices the customer, or its shipment, after this node: as the route is, on a larger peer, and with a reload."""
    rich, nodes, route = static.rich, state.nodes, state.nodes[index].route
    own, following = int64(state.routes[route].vehicle), int64(nodes[index].next)
    terms, view, there = rich.vehicles[own], state.rich.views[index], int64(nodes[following].reload)
    pinned = rich.customers[customer].pinned
    if pinned and view.reloads:
        return
    crowded = _price(static, state, customer, index, own, 0, there)
    if state.quotes[route].vehicle != own:
        _price(static, state, customer, index, state.quotes[route].vehicle, 0, there)
    if terms.max_trips == 1 or view.on_board:
        return
    if there and not pinned:
        crowded &= _price(static, state, customer, index, own, there, 0)
    may_end_trip = index < static.customers or static.vehicles[own].under_way
    if state.rich.summaries[route].trips >= terms.max_trips or state.rich.views[following].pinned_ahead:
        return
    if crowded or with_idle_reloads:
        depot = _depot_near(static, state, own, nodes[customer].place, with_idle_reloads)
        if may_end_trip and not pinned:
            _price(static, state, customer, index, own, depot, there)
        if following < static.customers and not there:
            _price(static, state, customer, index, own, 0, depot)


@inline
def _depot_near(static: StaticData, state: State, vehicle: int, place: int, at_random: bool) -> int:
    rich = static.rich
    first, end = rich.vehicles[vehicle].first_depot, rich.vehicles[vehicle].end_depot
    chosen, least = first, np.inf
    for position in range(first, end if end - first > 1 else first):
        distance = travel(rich, static.vehicles[vehicle], rich.depot_places[rich.reload_depots[position]], place)[0]
        if distance < least:
            chosen, least = position, distance
    return int(rich.reload_depots[first + below(state.counters, end - first) if at_random else chosen] + 1)


@inner
def _price(static: StaticData, state: State, customer: int, index: int, vehicle: int, before: int, behind: int) -> bool:
    """With these reloads before the new visits and behind them. Tells whether load or a release time is in the way."""
    rich, nodes, views = static.rich, state.nodes, state.rich.views
    following, partner = int64(nodes[index].next), rich.customers[customer].partner
    route, view, prices = nodes[index].route, views[index], state.penalties
    base = state.quotes[route].base + _peer_cost(static, state, route, vehicle, 1 if partner == NOBODY else 2)
    overload = _open_loads(static, state, index, vehicle, before)
    _add_load(static, state, customer)
    if partner == NOBODY:
        overload += _close_loads(static, state, following, vehicle, behind, True)
        if base + prices[OVERLOAD].price * overload >= bar(static, state):
            return overload > 0

    release = rich.customers[customer].release_time
    release = release if partner == NOBODY else max(release, rich.customers[partner].release_time)
    delays = release > view.trip_start and before == 0
    time, cost = nodes[index].depart, base
    if behind and index >= static.customers and not static.vehicles[vehicle].under_way:
        # A first trip of its own need not wait for the goods of the next.
        time, delays = max(rich.vehicles[vehicle].shift_start, release), False
    if delays:
        time, cost = max(time, release + view.trip_busy), cost + prices[WARP].price * excess(release, view.trip_latest)
    opened = views[following]
    cursor = Cursor(
        int64(nodes[index].place),
        time,
        view.busy,
        view.last,
        opened.pause,
        cost,
        -nodes[index].leg_distance,
        -opened.driving,
    )
    if before:
        cursor = _reload(static, cursor, vehicle, before, release if behind else max(release, opened.release_ahead))
    cursor = _visit(static, state, cursor, vehicle, customer)
    if partner == NOBODY:
        cost = _join(static, state, cursor, index, vehicle, behind, overload)
        _shortlist(static, state, cost, index, index, vehicle, before, behind)
        return overload > 0 or delays
    return _price_delivery(static, state, cursor, partner, index, vehicle, before, behind, overload) or delays


@inline
def _price_delivery(
    static: StaticData,
    state: State,
    cursor: Cursor,
    delivery: int,
    index: int,
    vehicle: int,
    before: int,
    behind: int,
    overload: float,
) -> bool:
    """Tries the delivery straight after its pickup, and then after each further stop of that trip."""
    rich, nodes, loads, prices = static.rich, state.nodes, state.rich.cursor_loads, state.penalties
    floors, quoted, second, crowded = state.rich.floors, state.quotes[nodes[index].route], index, False
    pickup_floor = quoted.base + quoted.load_cost + floors[index].pickup
    while True:
        following = int64(nodes[second].next)
        ends_trip = behind if second == index else int64(nodes[following].reload)
        for dimension in range(len(loads)):
            # The last two fields hold the cursor's load while the delivery is tried.
            loads[dimension].peak_ahead, loads[dimension].demand_ahead = (
                loads[dimension].peak,
                loads[dimension].collected,
            )
        if second == index or pickup_floor + floors[second].delivery < bar(static, state):
            _add_load(static, state, delivery)
            whole = overload + _close_loads(static, state, following, vehicle, ends_trip, second == index)
            crowded |= whole > 0
            if cursor.cost + prices[OVERLOAD].price * whole < bar(static, state):
                delivered = _visit(static, state, cursor, vehicle, delivery)
                cost = _join(static, state, delivered, second, vehicle, ends_trip, whole)
                _shortlist(static, state, cost, index, second, vehicle, before, behind)
        if following >= static.customers or ends_trip or pickup_floor + floors[second].later >= bar(static, state):
            return crowded
        carrying = overload
        for dimension in range(len(loads)):
            load, demand, gain = loads[dimension], static.demand[dimension, following], rich.gain[dimension, following]
            load.peak, load.collected = extend_load(load.peak_ahead, load.demand_ahead, demand, gain)
            carrying += max(0.0, load.peak - static.capacity[dimension, vehicle])
        cursor, unavoidable = _pass(static, state, cursor, vehicle, following, second == index)
        unavoidable += prices[WARP].price * excess(
            cursor.time, rich.customers[delivery].due + rich.customers[delivery].max_lateness
        )
        if cursor.cost + unavoidable + prices[OVERLOAD].price * carrying >= bar(static, state):
            return crowded
        second = following


@inline
def _peer_cost(static: StaticData, state: State, route: int, vehicle: int, stops: int) -> float:
    """Of changing to this vehicle, and of any stops beyond its limit."""
    totals, terms = state.routes[route], static.rich.vehicles
    excess_stops = max(0.0, totals.size + stops - terms[vehicle].stops_allowed)
    cost = state.penalties[OVERLOAD].price * (
        excess_stops - max(0.0, totals.size - terms[totals.vehicle].stops_allowed)
    )
    if vehicle != totals.vehicle:
        cost += hire_cost(static, state, route, vehicle, 0.0) - hire_cost(static, state, route, totals.vehicle, 0.0)
    return float(cost)


@inline
def _open_loads(static: StaticData, state: State, index: int, vehicle: int, before: int) -> float:
    """Sets the cursor's loads. Returns the overload of the trip that a reload ends, less that of the trips touched."""
    rich, loads, following, overload = static.rich, state.rich.loads, state.nodes[index].next, 0.0
    own = state.routes[state.nodes[index].route].vehicle
    for dimension in range(len(static.demand)):
        left, right, cursor = loads[index, dimension], loads[following, dimension], state.rich.cursor_loads[dimension]
        held, empty = static.capacity[dimension, own], rich.empty[dimension, own]
        if state.nodes[following].reload:
            overload -= max(0.0, left.peak - held) + max(0.0, empty + right.peak_ahead - held)
        else:
            overload -= max(0.0, max(left.peak + right.demand_ahead, left.collected + right.peak_ahead) - held)
        cursor.peak, cursor.collected = (empty, empty) if before else (left.peak, left.collected)
        overload += max(0.0, left.peak - static.capacity[dimension, vehicle]) if before else 0.0
    return overload


@inline
def _add_load(static: StaticData, state: State, customer: int) -> None:
    for dimension in range(len(static.demand)):
        own, demand = state.rich.cursor_loads[dimension], static.demand[dimension, customer]
        own.peak, own.collected = extend_load(own.peak, own.collected, demand, static.rich.gain[dimension, customer])


@inline
def _close_loads(static: StaticData, state: State, following: int, vehicle: int, behind: int, with_next: bool) -> float:
    """The overload of the cursor's trip and, if a reload ends it and `with_next`, of the next."""
    overload = 0.0
    for dimension in range(len(static.demand)):
        own, right, held = (
            state.rich.cursor_loads[dimension],
            state.rich.loads[following, dimension],
            static.capacity[dimension, vehicle],
        )
        if behind:
            overload += max(0.0, own.peak - held)
            overload += max(0.0, static.rich.empty[dimension, vehicle] + right.peak_ahead - held) if with_next else 0.0
        else:
            overload += max(0.0, max(own.peak + right.demand_ahead, own.collected + right.peak_ahead) - held)
    return overload


@inline
def _reload(static: StaticData, cursor: Cursor, vehicle: int, reload: int, release: float) -> Cursor:
    rich = static.rich
    place, reload_time = rich.depot_places[reload - 1], rich.vehicles[vehicle].reload_time
    distance, time = travel(rich, static.vehicles[vehicle], cursor.place, place)
    leaves, busy = max(cursor.time + time, release) + reload_time, cursor.busy + time + reload_time
    return Cursor(
        place, leaves, busy, cursor.last, cursor.pause, cursor.cost, cursor.distance + distance, cursor.driving + time
    )


@inline
def _visit(static: StaticData, state: State, cursor: Cursor, vehicle: int, customer: int) -> Cursor:
    """The leg's breaks come first if that does not make the customer late."""
    rich, place = static.rich, int64(state.nodes[customer].place)
    distance, duration = leg_into(rich.roads, static.vehicles[vehicle].profile, place, cursor.place)
    time = static.vehicles[vehicle].pace * duration
    visit = visit_to(rich, customer, 0.0, time, setup_of(rich, customer, cursor.place, place))
    pause = cursor.pause if cursor.time + time + cursor.pause <= visit.due else 0.0
    wanted = past_closures(visit, start_of(visit, cursor.time + time + pause), rich.closures)
    warp, busy = excess(wanted, visit.due + visit.max_lateness), cursor.busy + time + pause
    start = wanted - warp
    last = min(cursor.last, max(start, last_free_start(rich, visit, start)) - busy)
    cost = cursor.cost + state.penalties[WARP].price * warp + visit.late_price * lateness_of(visit, start)
    ends, added = (
        (start + visit.service_time, busy + visit.service_time),
        (cursor.distance + distance, cursor.driving + time),
    )
    return Cursor(place, ends[0], ends[1], last, cursor.pause - pause, cost, added[0], added[1])


@inline
def _pass(
    static: StaticData, state: State, cursor: Cursor, vehicle: int, index: int, is_first: bool
) -> tuple[Cursor, float]:
    """Serves a customer who is on the route already, and opens the leg after. Also says what must follow from it."""
    node, view, ahead = state.nodes[index], state.rich.views[index], state.rich.views[state.nodes[index].next]
    distance, time = state.nodes[node.prev].leg_distance, view.driving
    if is_first:
        distance, time = travel(static.rich, static.vehicles[vehicle], cursor.place, node.place)
    arrival, busy, warp_price = (
        cursor.time + time + cursor.pause,
        cursor.busy + time + cursor.pause,
        state.penalties[WARP].price,
    )
    wanted = max(arrival, node.earliest)
    start = min(wanted, node.last_start)
    own_warp = warp_price * (wanted - start - node.warp)
    cost = cursor.cost + own_warp + node.late_price * max(0.0, start - node.due) - node.late_cost
    last = min(cursor.last, max(start, node.due if node.late_price > 0 else node.last_start) - busy)
    all_warp = warp_price * (max(arrival, node.latest_hard) - max(node.arrival, node.latest_hard))
    unavoidable = all_warp - own_warp + static.vehicles[vehicle].cost_per_distance * (cursor.distance + distance)
    ends = start + node.service_time, busy + node.service_time
    added = cursor.distance + distance - node.leg_distance, cursor.driving + time - ahead.driving
    return Cursor(int64(node.place), ends[0], ends[1], last, ahead.pause, cost, added[0], added[1]), unavoidable


@inline
def _join(
    static: StaticData, state: State, cursor: Cursor, last: int, vehicle: int, behind: int, overload: float
) -> float:
    """The whole price, for a cursor that goes on to the node after `last`."""
    rich, nodes, prices, index = static.rich, state.nodes, state.penalties, state.nodes[last].next
    node, view, terms, duty = nodes[index], state.rich.views[index], rich.vehicles[vehicle], rich.duties[vehicle]
    if behind:
        cursor = _reload(static, cursor, vehicle, behind, view.release_ahead)
    distance, time = travel(rich, static.vehicles[vehicle], cursor.place, node.place)
    setup = setup_of(rich, index, cursor.place, node.place) if index < static.customers else 0.0
    delay = time + cursor.pause + setup - view.setup
    arrival, busy = cursor.time + delay, cursor.busy + delay
    distance, driving = distance + cursor.distance, time + cursor.driving
    cost = cursor.cost + prices[OVERLOAD].price * overload + static.vehicles[vehicle].cost_per_distance * distance
    cost += prices[WARP].price * (max(arrival, node.latest_hard) - max(node.arrival, node.latest_hard))
    cost += terms.cost_per_driving_time * driving
    if cost >= bar(static, state) and duty.cost_per_time == 0:
        return float(cost)

    summary, left = state.rich.summaries[node.route], state.rich.views[last]
    was_busy, latest = left.busy + nodes[last].leg_time, min(node.latest_hard, node.latest_free)
    longer = _duration(arrival, busy, cursor.last, latest, view.busy_ahead, view.floor_ahead)
    longer += summary.duration - _duration(node.arrival, was_busy, left.last, latest, view.busy_ahead, view.floor_ahead)
    cost += pay(duty, longer) - pay(duty, summary.duration)
    cost += balance_pay(terms, summary.work + busy - was_busy) - balance_pay(terms, summary.work)
    spare = spare_distance(static, vehicle, state.routes[node.route].distance)
    overtime = excess(longer, duty.max_duration) - excess(summary.duration, duty.max_duration)
    overtime += excess(summary.driving + driving, terms.driving_limit) - excess(summary.driving, terms.driving_limit)
    cost += prices[OVERRUN].price * (max(0.0, distance - spare) - max(0.0, -spare) + rich.speed * overtime)
    return float(cost + added_lateness(nodes, index, arrival, bar(static, state) - cost))


@inline
def _duration(arrival: float, busy: float, last: float, latest: float, busy_ahead: float, floor_ahead: float) -> float:
    """Of a route that gets to a node at `arrival`, if it leaves as late as makes nobody later."""
    departure = min(last, max(latest, arrival) - busy)
    return max(busy + busy_ahead, max(arrival + busy_ahead, floor_ahead) - departure)


@inline
def _shortlist(
    static: StaticData, state: State, cost: float, after: int, second: int, vehicle: int, before: int, behind: int
) -> None:
    if cost < bar(static, state) and uniform(state.counters) >= state.counters[0].blink:
        entries, rank = state.rich.shortlist, static.rich.shortlist - 1
        while rank > 0 and entries[rank - 1].cost > cost:
            entries[rank] = entries[rank - 1]
            rank -= 1
        entry = entries[rank]
        entry.cost, entry.after, entry.second_after = cost, after, second
        entry.vehicle, entry.reload_before, entry.reload_behind = vehicle, before, behind
