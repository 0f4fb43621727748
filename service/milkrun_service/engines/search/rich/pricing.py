"""Prices a job's insertion: extends each resource over the new stops and the next one, and joins the route's rest."""

import numpy as np

from milkrun_service.clock.layout import TOLERANCE
from milkrun_service.engines.search.kernels.insertion import quote_route
from milkrun_service.engines.search.kernels.layout import OVERLOAD, OVERRUN, WARP, State, StaticData
from milkrun_service.engines.search.kernels.rng import uniform
from milkrun_service.engines.search.kernels.roads import distance_between, duration_between, leg_into
from milkrun_service.engines.search.kernels.routes import hire_cost, overload_of, spare_distance, tail_of
from milkrun_service.engines.search.rich import loads, orders, relations, rides, times
from milkrun_service.engines.search.rich.routes import measure
from milkrun_service.jit.decorators import inline, inner, int64
from milkrun_service.jit.tuples import Element
from milkrun_service.model.rules.duration import balance_pay

ROWS = CARRYING, DELIVERED, CLOSED = range(3)
"""The scratch rows: with the job's first stop and any old ones after it, with its last stop, and with the next one."""


@inline
def bar(state: State) -> float:
    """What an insertion must beat to make the shortlist."""
    return float(state.rich.shortlist[len(state.rich.shortlist) - 2].cost)


@inner
def quote(static: StaticData, state: State, node: int, route: int) -> None:
    """What the route asks wherever in it the stop goes. A larger peer of its vehicle may take it over."""
    rich, own, totals = static.rich, state.quotes[route], state.routes[route]
    quote_route(static, state, node, route)
    own.least_overload = 0.0
    if rich.jobs[node].is_shipment and not static.allowed[rich.jobs[node].next, totals.vehicle]:
        own.base = np.inf
    if rich.has.loads and own.base < np.inf:
        # Here the overload depends on the position.
        if rich.vehicles[totals.vehicle].max_trips > 1:
            own.vehicle = totals.vehicle
        own.base = hire_cost(static, state, route, own.vehicle, overload_of(static, state, route, own.vehicle))
        if totals.in_use:
            own.base -= hire_cost(
                static, state, route, totals.vehicle, overload_of(static, state, route, totals.vehicle)
            )
        stops = max(0.0, totals.size + 1 + rich.jobs[node].is_shipment - rich.vehicles[own.vehicle].max_stops)
        own.base += state.penalties[OVERLOAD].price * (
            stops - max(0.0, totals.size - rich.vehicles[totals.vehicle].max_stops)
        )
        if rich.vehicles[totals.vehicle].max_trips == 1 and not rich.jobs[node].is_shipment:
            own.least_overload = state.penalties[OVERLOAD].price * loads.least_rise(
                static, state, own.vehicle, route, node
            )
        own.rate = static.vehicles[own.vehicle].cost_per_distance
        own.spare_distance = spare_distance(static, own.vehicle, totals.distance)
    terms = rich.vehicles[totals.vehicle]
    own.wage = (terms.cost_per_time + terms.cost_per_driving_time) / terms.speed


@inline
def least_price(static: StaticData, state: State, node: int, after: int, budget: float) -> float:
    """For the detour and the windows alone, which rule out most positions. It need not count beyond the budget."""
    before, place, roads = state.nodes[after], state.nodes[node].place, static.rich.roads
    own, target = state.quotes[before.route], state.nodes[before.next]
    customer = static.rich.customers[node]
    last, has_terms = customer.due + customer.max_lateness, customer.first_terms < customer.end_terms
    if static.timed and not has_terms and budget > 0:
        # Most positions are at the wrong time of day, which shows without looking up a leg.
        too_late = max(before.depart, customer.earliest) - min(last, max(target.latest_hard, target.arrival))
        if state.penalties[WARP].price * (too_late - TOLERANCE) >= 2 * budget:
            return np.inf
    if target.reload:
        return _least_at_reload(static, state, node, after)
    inward, time_in = leg_into(roads, own.profile, place, before.place)
    onward = distance_between(roads, own.profile, place, target.place)
    cost = own.rate * (inward + onward - before.leg_distance)
    if static.rich.has.classes:
        cost = cost if orders.fits_between(static, state, node, after) else np.inf
    if has_terms or not (static.timed or own.wage > 0) or cost >= budget:
        return float(cost)
    time_on = duration_between(roads, own.profile, place, target.place, onward)
    if static.timed:
        pace = own.pace * static.rich.least_factor
        wanted = max(before.depart + pace * time_in, customer.earliest)
        start = min(wanted, last)
        arrival = start + customer.service_time + pace * time_on
        warp = times.excess(wanted, last) + times.excess(arrival, max(target.latest_hard, target.arrival))
        cost += state.penalties[WARP].price * warp + customer.late_price * max(0.0, start - customer.due)
    if own.wage > 0:
        # Waits may absorb the time.
        terms = static.rich.vehicles[own.vehicle]
        driving = own.wage * (time_in + time_on - state.rich.legs[after].time * terms.speed)
        wages = terms.cost_per_time * (customer.service_time - state.rich.summaries[before.route].waiting)
        cost += max(driving + wages, min(0.0, driving))
    return float(cost)


@inner
def _least_at_reload(static: StaticData, state: State, node: int, after: int) -> float:
    """The detour on the better side of the depot. Another depot could make it less."""
    before, place, roads = state.nodes[after], state.nodes[node].place, static.rich.roads
    own, target = state.quotes[before.route], state.nodes[before.next]
    terms, depot = static.rich.vehicles[own.vehicle], static.rich.depot_places[target.reload - 1]
    if terms.end_depot - terms.first_depot > 1:
        return 0.0
    least = np.inf
    for side in range(2):
        origin, onward = (depot, int64(target.place)) if side else (int64(before.place), depot)
        detour = distance_between(roads, own.profile, origin, place) + distance_between(
            roads, own.profile, place, onward
        )
        least = min(least, detour - distance_between(roads, own.profile, origin, onward))
    return float(own.rate * least)


@inline
def _detour_price(static: StaticData, state: State, node: int, after: int) -> float:
    before, place, roads = state.nodes[after], state.nodes[node].place, static.rich.roads
    own, target = state.quotes[before.route], state.nodes[before.next]
    inward = leg_into(roads, own.profile, place, before.place)[0]
    onward = distance_between(roads, own.profile, place, target.place)
    return 0.0 if target.reload else float(own.rate * (inward + onward - before.leg_distance))


@inner
def price_after(static: StaticData, state: State, node: int, after: int) -> None:
    """Shortlists the ways to put a job's first stop after a node: on either side of a reload there, or with a new
    one."""
    route, there = int64(state.nodes[after].route), int64(state.nodes[state.nodes[after].next].reload)
    terms, is_strained = static.rich.vehicles[state.routes[route].vehicle], False
    spare = terms.max_trips - 1 - state.rich.prefixes[tail_of(static, route)].reloads if static.rich.has.trips else 0
    for way in range(2 + (terms.end_depot - terms.first_depot if spare > 0 else 0)):
        before = (
            0 if way == 0 else there if way == 1 else static.rich.tables.reload_depots[terms.first_depot + way - 2] + 1
        )
        if way >= 2 and not (is_strained or state.rich.move[0].is_thorough):
            break
        may_reload = after < static.customers or terms.under_way
        if way == 0 or (before and may_reload and (way == 1 or before != there)):
            is_strained |= _price_way(static, state, node, after, before, spare)


@inline
def _price_way(static: StaticData, state: State, node: int, after: int, before: int, spare: int) -> bool:
    """Tells whether a reload might help, since the stop breaks a limit of its trip there."""
    rich, nodes, changes, route = static.rich, state.nodes, state.rich.changes, int64(state.nodes[after].route)
    job, following, change = rich.jobs[node], int64(nodes[after].next), state.rich.changes[CARRYING]
    change.place, change.distance, change.driving, change.work, change.fees = nodes[after].place, 0.0, 0.0, 0.0, 0.0
    _drop_leg(state, after, change)
    if not _extend(static, state, route, after, CARRYING, node, before):
        return True
    if rich.has.rides and before == 0:
        state.rich.prefixes[_row(state, CARRYING)].warp += _delay_to_riders(static, state, node, after)
    entry, there = state.rich.shortlist[len(state.rich.shortlist) - 1], int64(nodes[following].reload)
    entry.stop, entry.after, entry.second_after, entry.reload_before = node, after, after, before
    # The reload that is there stays before the next old stop, unless it has moved to before the new one.
    owed, spare = 0 if before == there else there, spare - (before > 0 and before != there)
    if not job.is_shipment:
        return _close(static, state, CARRYING, node, following, owed, spare)
    if rich.has.relations and not relations.allows(static, state, node, after, before, 0):
        return False
    carrying, is_strained = _row(state, CARRYING), False
    picked_up, least = state.rich.prefixes[carrying].busy, state.quotes[route].base
    least += _detour_price(static, state, node, after)
    while True:
        index = entry.second_after
        if index == after or least + state.rich.floors[index, 0] < bar(state):
            changes[DELIVERED] = change
            if _extend(static, state, route, carrying, DELIVERED, job.next, 0):
                if rich.has.rides:
                    delivered = state.rich.prefixes[_row(state, DELIVERED)]
                    ride = delivered.busy - rich.customers[job.next].service_time - picked_up
                    delivered.warp += times.excess(ride, rich.customers[job.next].max_ride_time)
                    delivered.warp += _delay_to_riders(static, state, job.next, index) if index != after else 0.0
                is_strained |= _close(static, state, DELIVERED, job.next, following, owed, spare)
        if (
            following >= static.customers
            or owed
            or job.is_adjacent
            or least + state.rich.floors[following, 1] >= bar(state)
        ):
            return is_strained
        if not _extend(static, state, route, carrying, CARRYING, following, 0):
            return True
        _drop_leg(state, following, change)
        if least + _strain(static, state, route, carrying, following) + state.rich.floors[following, 1] >= bar(state):
            return True
        if (
            rich.has.rides
            and state.rich.prefixes[carrying].busy - picked_up > rich.customers[job.next].max_ride_time + rich.leg_time
        ):
            return is_strained
        entry.second_after, following = following, int64(nodes[following].next)
        owed = int64(nodes[following].reload)


@inline
def _row(state: State, level: int) -> int:
    return len(state.rich.prefixes) - len(state.rich.changes) + level


@inline
def _drop_leg(state: State, index: int, change: Element) -> None:
    leg = state.rich.legs[index]
    change.distance -= state.nodes[index].leg_distance
    change.driving -= leg.to_depot + leg.time
    change.work -= leg.work
    change.fees -= leg.fee


@inner
def _extend(static: StaticData, state: State, route: int, origin: int, level: int, node: int, reload: int) -> bool:
    """Takes every resource from the row `origin` over a node, into a scratch row. Tells whether it may come there."""
    has, change, row = static.rich.has, state.rich.changes[level], _row(state, level)
    leg = state.rich.legs[len(state.nodes)]
    vehicle, place = int64(state.quotes[route].vehicle), change.place
    if has.orders and not orders.extend(static, state, vehicle, origin, row, node, reload):
        return False
    change.distance += measure(static, state, vehicle, place, reload, node, leg)
    change.driving += leg.to_depot + leg.time
    change.work += leg.work
    change.fees += leg.fee
    change.place = state.nodes[node].place
    if has.loads:
        loads.extend(static, state, vehicle, origin, row, node, reload)
    if static.timed:
        absorbed, own = state.rich.prefixes[origin].wait, state.rich.prefixes[row]
        times.arrive(static, state, route, origin, row, place, node, reload, leg)
        is_old = state.nodes[node].route == route
        if is_old:
            times.pause(
                own,
                state.rich.suffixes[node].pause,
                absorbed if place != state.nodes[state.nodes[node].prev].place else 0.0,
            )
        times.serve(static, state, vehicle, row, node, leg.stay)
        if has.rides and not is_old:
            own.warp += rides.own_excess(static, state, vehicle, row, node, leg.stay)
    return True


@inline
def _delay_to_riders(static: StaticData, state: State, node: int, after: int) -> float:
    """By how much the detour from that node makes a ride too long, the stop's own to the depot among them."""
    nodes, vehicle, leg = (
        state.nodes,
        int64(state.routes[state.nodes[after].route].vehicle),
        state.rich.legs[len(state.nodes)],
    )
    following = int64(nodes[after].next)
    if nodes[following].reload:
        return 0.0
    delay = leg.work - state.rich.legs[after].work
    measure(static, state, vehicle, nodes[node].place, 0, following, leg)
    to_depot = leg.work + (state.rich.suffixes[following].to_depot if following < static.customers else 0.0)
    own = times.excess(to_depot, static.rich.customers[node].max_ride_to_depot)
    return own + times.excess(delay + leg.work, state.rich.suffixes[after].ride_slack)


@inline
def _strain(static: StaticData, state: State, route: int, row: int, index: int) -> float:
    """What the row has cost so far in overload, warp and lateness, beyond the node's own state."""
    own, old, cost = state.rich.prefixes[row], state.rich.prefixes[index], 0.0
    if static.rich.has.loads:
        vehicle, end = int64(state.quotes[route].vehicle), static.customers
        rise = loads.overload(static, state, vehicle, row, end) - loads.overload(static, state, vehicle, index, end)
        cost += state.penalties[OVERLOAD].price * (rise if rise > 1e-9 else 0.0)
    if static.timed and not state.rich.move[0].is_blind:
        cost += state.penalties[WARP].price * times.excess(own.warp, old.warp) + own.late_cost - old.late_cost
    return cost


@inline
def _sums_price(static: StaticData, state: State, route: int, change: Element) -> float:
    own, summary = state.quotes[route], state.rich.summaries[route]
    terms = static.rich.vehicles[state.routes[route].vehicle]
    cost = own.base + own.rate * change.distance + terms.cost_per_driving_time * change.driving + change.fees
    cost += balance_pay(terms, summary.work + change.work) - balance_pay(terms, summary.work)
    overrun = max(0.0, change.distance - own.spare_distance) - max(0.0, -own.spare_distance)
    longer = times.excess(summary.driving + change.driving, terms.max_driving_time) - times.excess(
        summary.driving, terms.max_driving_time
    )
    return float(cost + state.penalties[OVERRUN].price * (overrun + static.rich.speed * longer))


@inner
def _close(static: StaticData, state: State, level: int, node: int, following: int, owed: int, spare: int) -> bool:
    """Goes on from the job's last stop to the next old node, if need be by a new reload, and shortlists the result."""
    rich, changes, entry = static.rich, state.rich.changes, state.rich.shortlist[len(state.rich.shortlist) - 1]
    route, row, is_strained = int64(state.nodes[following].route), _row(state, CLOSED), False
    vehicle, terms = int64(state.quotes[route].vehicle), rich.vehicles[state.routes[route].vehicle]
    rest = (
        int64(state.nodes[following].next) if state.nodes[state.nodes[following].next].reload == 0 else static.customers
    )
    for way in range(
        1 + (terms.end_depot - terms.first_depot if spare > 0 and owed == 0 and following < static.customers else 0)
    ):
        if way and not (is_strained or state.rich.move[0].is_thorough):
            break
        behind = rich.tables.reload_depots[terms.first_depot + way - 1] + 1 if way else owed
        before = entry.reload_before if level == CARRYING else 0
        if rich.has.relations and not relations.allows(static, state, node, entry.second_after, before, behind):
            continue
        changes[CLOSED] = changes[level]
        is_allowed = _extend(static, state, route, _row(state, level), CLOSED, following, behind)
        if not is_allowed or (rich.has.orders and not orders.joins(static, state, row, rest)):
            is_strained = True
            continue
        cost = _sums_price(static, state, route, changes[CLOSED])
        if rich.has.loads:
            rise = loads.overload(static, state, vehicle, row, rest) - loads.overload(
                static, state, vehicle, following, rest
            )
            cost = cost + state.penalties[OVERLOAD].price * (rise if abs(rise) > 1e-9 else 0.0)
            is_strained = is_strained or rise > 1e-9
        if rich.has.releases or rich.has.rides:
            own, old = state.rich.prefixes[row], state.rich.prefixes[following]
            is_strained |= own.trip_start > old.trip_start or own.warp > old.warp
        if state.rich.move[0].is_blind:
            cost += abs(cost) * uniform(state.counters)
        elif static.timed:
            cost += times.join(static, state, route, row, following, bar(state) - cost)
        else:
            cost += times.added_work(static, state, route, changes[CLOSED].work)
        if cost < bar(state) and uniform(state.counters) >= state.counters[0].blink:
            entry.cost, entry.vehicle, entry.reload_behind = cost, vehicle, behind
            _shortlist(state)
    return is_strained


@inline
def _shortlist(state: State) -> None:
    """Takes in the entry at its end, which is scratch."""
    entries, rank = state.rich.shortlist, len(state.rich.shortlist) - 2
    while rank > 0 and entries[rank - 1].cost > entries[len(entries) - 1].cost:
        entries[rank], rank = entries[rank - 1], rank - 1
    entries[rank] = entries[len(entries) - 1]
