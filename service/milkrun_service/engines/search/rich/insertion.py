"""Inserts a job on a rich day: shortlists positions by their price, and takes the cheapest that keeps its promise."""

import numpy as np

from milkrun_service.engines.search.kernels.insertion import list_position, near_positions
from milkrun_service.engines.search.kernels.layout import NOWHERE, OVERLOAD, WARP, Roads, State, StaticData
from milkrun_service.engines.search.kernels.rng import below, uniform
from milkrun_service.engines.search.kernels.routes import (
    head_of,
    set_vehicle,
    shift_load,
    spare_route,
    tail_of,
    touch_node,
)
from milkrun_service.engines.search.parameters import RECREATE, RICH
from milkrun_service.engines.search.rich import loads
from milkrun_service.engines.search.rich.jobs import absence_cost, set_absent
from milkrun_service.engines.search.rich.judge import exact_cost
from milkrun_service.engines.search.rich.pricing import bar, least_price, price_after, quote
from milkrun_service.engines.search.rich.relations import group_worth, tied_route
from milkrun_service.engines.search.rich.routes import estimated, link, rebuild, settle, unlink
from milkrun_service.jit.decorators import inline, inner, int64
from milkrun_service.jit.tuples import Element
from milkrun_service.model.problem import NOBODY


@inner
def place(roads: Roads, static: StaticData, state: State, customer: int, limit: float, everywhere: bool) -> float:
    rich, counters, move = static.rich, state.counters[0], state.rich.move[0]
    absence = absence_cost(static, state, customer)
    # A first plan has no second chance, and a move that overlooks many positions may as well doubt the estimate.
    is_first_plan, is_lone = counters.blink == 0, move.is_lone and rich.has.is_rough and counters.blink > 0
    move.is_blind = is_lone or (counters.blink > RECREATE.blink and uniform(state.counters) < RICH.blind)
    move.is_careful |= is_first_plan
    move.is_thorough = move.is_blind or (move.is_thorough and not is_first_plan)
    if rich.has.all_or_none:
        worth = group_worth(static, state, customer)
        limit = (
            -np.inf
            if worth < 0
            else max(limit, min(worth, counters.missing_price))
            if move.keeps_groups or is_first_plan
            else limit
        )
    _begin(state, limit)
    stop = customer
    is_settled = limit == -np.inf or (counters.whole_lots and _rides_along(static, state, customer))
    while not is_settled:
        counters.serial += 1
        _price_positions(static, state, stop, _list_positions(static, state, stop, everywhere))
        if bar(state) > static.solo_cost[stop] and state.rich.shortlist[0].cost > static.solo_cost[stop]:
            count = 0
            for vehicle in range(len(static.vehicles)):
                state.positions[count] = head_of(static, 1 + vehicle)
                count += state.free[vehicle] > 0
            _price_positions(static, state, stop, count)
        stop = rich.jobs[stop].next
        is_settled = stop == customer or rich.jobs[stop].is_shipment
    is_placed = _take_best(roads, static, state, limit)
    set_absent(static, state, customer, not is_placed)
    return float(state.offer[0].cost) if is_placed else absence


@inner
def open_route(roads: Roads, static: StaticData, state: State, customer: int) -> bool:
    vehicle = below(state.counters, len(static.vehicles))
    _begin(state, np.inf)
    state.counters[0].serial += 1
    state.positions[0], state.rich.move[0].is_blind = head_of(static, 1 + vehicle), False
    _price_positions(static, state, customer, int(state.free[vehicle] > 0))
    is_placed = _take_best(roads, static, state, np.inf)
    if is_placed:
        set_absent(static, state, customer, False)
    return is_placed


@inline
def _begin(state: State, limit: float) -> None:
    for rank in range(len(state.rich.shortlist)):
        state.rich.shortlist[rank].cost, state.rich.shortlist[rank].stop = limit, NOBODY


@inline
def _rides_along(static: StaticData, state: State, pickup: int) -> bool:
    """Prices a shipment beside another of its lot. Tells whether that costs next to nothing but its own service."""
    rich, site, other = static.rich, static.sites[pickup], NOBODY
    for member in range(site.first_of_lot, min(site.end_of_lot, site.first_of_lot + RICH.most_removed)):
        if state.nodes[member].changed and state.nodes[member].route != NOWHERE and rich.jobs[member].leader == member:
            other = member
    if other == NOBODY or not (rich.jobs[pickup].is_shipment and rich.jobs[other].is_shipment):
        return False
    index, last, count = other, int64(rich.jobs[other].next), 0
    state.counters[0].serial += 1
    while state.nodes[index].next != index and (count == 0 or state.nodes[index].prev != last):
        count, index = list_position(state, count, index, True), int64(state.nodes[index].next)
    _price_positions(static, state, pickup, count)
    service = rich.customers[pickup].service_time + rich.customers[rich.jobs[pickup].next].service_time
    wage = rich.vehicles[state.routes[state.nodes[other].route].vehicle].cost_per_time
    best = state.rich.shortlist[0]
    return bool(
        best.stop != NOBODY and best.cost <= wage * service + RICH.next_to_nothing * state.counters[0].temperature
    )


@inline
def _list_positions(static: StaticData, state: State, stop: int, everywhere: bool) -> int:
    """A shipment's routes are listed whole and in order: those that the move has changed, or that pass near an end."""
    rich, counters, job, count = static.rich, state.counters[0], static.rich.jobs[stop], 0
    if rich.has.relations:
        tied = tied_route(static, state, stop) or (tied_route(static, state, job.next) if job.is_shipment else NOWHERE)
        if tied != NOWHERE:
            return _list_route(static, state, 0, tied)
    if everywhere:
        for route in range(1 + len(static.vehicles), len(state.routes)):
            count = _list_route(static, state, count, route)
        return count
    if not job.is_shipment:
        count = near_positions(static, state, stop)
        for changed in range(counters.changed_routes if (rich.has.trips and static.timed) or rich.has.classes else 0):
            count = _list_stage_ends(static, state, count, state.changed_routes[changed])
        return count
    for rank in range(min(RICH.pair_neighbours, static.successors.shape[1])):
        for end in (stop, job.next):
            count = _list_route(static, state, count, state.nodes[static.predecessors[end, rank]].route)
            count = _list_route(static, state, count, state.nodes[static.successors[end, rank]].route)
    for changed in range(max(0, counters.changed_routes - RICH.pair_routes), counters.changed_routes):
        count = _list_route(static, state, count, state.changed_routes[changed])
    return count


@inner
def _list_route(static: StaticData, state: State, count: int, route: int) -> int:
    """All its positions, unless they are listed already."""
    index = head_of(static, route)
    if not state.routes[route].in_use or state.listed[index] == state.counters[0].serial:
        return count
    while index != tail_of(static, route):
        count, index = list_position(state, count, index, True), int64(state.nodes[index].next)
    return count


@inline
def _list_stage_ends(static: StaticData, state: State, count: int, route: int) -> int:
    """A stop may fit at a reload or between two classes, and have no neighbour there."""
    index = int64(state.nodes[head_of(static, route)].next)
    while state.routes[route].in_use and index < static.customers:
        last = int64(state.rich.suffixes[index].stage_end)
        count, index = list_position(state, count, last, True), int64(state.nodes[last].next)
    return count


@inner
def _price_positions(static: StaticData, state: State, stop: int, count: int) -> None:
    """The most promising first, so that the bar falls early. Few branches here could be predicted, so there are few."""
    positions, floors, serial, highest = state.positions, state.rich.floors, state.counters[0].serial, bar(state)
    open_count = 0
    for position in range(count):
        index = positions[position]
        own = state.quotes[state.nodes[index].route]
        if own.serial != serial:
            quote(static, state, stop, int64(state.nodes[index].route))
        positions[open_count], floors[index, 2] = index, own.base + own.least_overload
        open_count += own.base + own.least_overload < highest
    is_shipment = static.rich.jobs[stop].is_shipment
    if state.rich.move[0].is_thorough and not (is_shipment and open_count > RICH.most_unscreened):
        for position in range(open_count):
            floors[positions[position], 0] = floors[positions[position], 1] = -np.inf
    elif is_shipment:
        _screen_for_shipment(static, state, stop, open_count)
    else:
        for position in range(open_count):
            index = positions[position]
            floors[index, 2] += least_price(static, state, stop, index, highest - floors[index, 2])
    kept, first, lowest = 0, 0, highest
    for position in range(open_count):
        index = positions[position]
        least, positions[kept] = floors[index, 2], index
        first, lowest, kept = kept if least < lowest else first, min(least, lowest), kept + (least < highest)
    positions[0], positions[first] = positions[first], positions[0]
    for position in range(kept):
        if floors[positions[position], 2] < bar(state):
            price_after(static, state, stop, positions[position])


@inline
def _screen_for_shipment(static: StaticData, state: State, pickup: int, count: int) -> None:
    """Goes backwards along each listed route, with the least that the delivery costs further on.

    `laden` is that with the worst overload on the way there.
    """
    floors, delivery = state.rich.floors, static.rich.jobs[pickup].next
    later, laden, route = np.inf, np.inf, NOWHERE
    for position in range(count - 1, -1, -1):
        after = state.positions[position]
        if state.nodes[after].route != route:
            later, laden, route = np.inf, np.inf, int64(state.nodes[after].route)
        budget, here, least = bar(state) - floors[after, 2], np.inf, np.inf
        overload = state.penalties[OVERLOAD].price * loads.rise_on_leg(static, state, after, pickup)
        if overload < budget and not _is_within_visit(static, state, pickup, after):
            here = least_price(static, state, delivery, after, budget)
            # Among stops at one address, it is best to load last and to unload first.
            if min(laden, here) < budget and not _is_interchangeable(static, state, pickup, state.nodes[after].next):
                own = least_price(static, state, pickup, after, budget)
                least = min(max(own, here) + overload, own + max(laden, overload))
            here = np.inf if _is_interchangeable(static, state, delivery, after) else here
        later, laden = min(later, here) if overload < budget else np.inf, max(min(laden, here + overload), overload)
        floors[after, 0], floors[after, 1] = here, later
        floors[after, 2] += least


@inline
def _is_within_visit(static: StaticData, state: State, pickup: int, after: int) -> bool:
    """Whether the position parts two stops at one address, which neither end of the shipment has a reason to do."""
    following, sites = state.nodes[after].next, static.sites
    if max(after, following) >= static.customers or sites[after].address != sites[following].address:
        return False
    is_own = sites[after].address in (sites[pickup].address, sites[static.rich.jobs[pickup].next].address)
    return state.nodes[following].reload == 0 and (static.rich.has.free_order or not is_own)


@inline
def _is_interchangeable(static: StaticData, state: State, stop: int, other: int) -> bool:
    """Whether the order of the two matters to the load alone."""
    if other >= static.customers or not static.rich.has.free_order:
        return False
    return bool(static.sites[stop].address == static.sites[other].address and state.nodes[other].reload == 0)


@inner
def _take_best(roads: Roads, static: StaticData, state: State, limit: float) -> bool:
    """Leaves what the insertion costs in `state.offer`. Most often the first position costs what it promised."""
    entries, offer, best, size = state.rich.shortlist, state.offer[0], NOBODY, len(state.rich.shortlist) - 1
    offer.cost = limit
    for attempt in range(size + 1):
        is_last = attempt == size or entries[attempt].stop == NOBODY or entries[attempt].cost >= offer.cost
        if is_last and best == NOBODY:
            break
        entry = entries[best if is_last else attempt]
        vehicle = state.routes[state.nodes[entry.after].route].vehicle
        there = state.nodes[state.nodes[entry.after].next].reload
        further = state.nodes[state.nodes[entry.second_after].next].reload
        cost = _insert(roads, static, state, entry, is_last)
        if is_last or cost < offer.cost:
            offer.cost, best = offer.cost if is_last else cost, attempt
            if (
                is_last
                or attempt + 1 == size
                or entries[attempt + 1].stop == NOBODY
                or cost <= entries[attempt + 1].cost + 1e-9
            ):
                return True
        _take_out(roads, static, state, entry.stop, vehicle, there, further)
    return False


@inline
def _insert(roads: Roads, static: StaticData, state: State, entry: Element, is_known: bool) -> float:
    """Returns the rise in the route's estimate."""
    nodes, job, move, route, before = (
        state.nodes,
        static.rich.jobs[entry.stop],
        state.rich.move[0],
        int64(state.nodes[entry.after].route),
        0.0,
    )
    after, second, is_new = entry.after, entry.second_after, not state.routes[route].in_use
    if is_new:
        route = spare_route(static, state)
        after = second = head_of(static, route)
        touch_node(state, after)
        nodes[after].next = tail_of(static, route)
    else:
        before = estimated(state, state.rich.summaries, route)
    set_vehicle(state, route, entry.vehicle)
    if is_new:
        rebuild(roads, static, state, route)
        state.rich.summaries[route].needs_repair = False
    first_old, next_old = nodes[after].next, nodes[second].next
    for index in (first_old, next_old):
        touch_node(state, index)
    nodes[first_old].reload, nodes[next_old].reload = 0, entry.reload_behind
    if job.is_shipment:
        _link_after(roads, static, state, job.next, second, 0)
    _link_after(roads, static, state, entry.stop, after, entry.reload_before)
    settle(static, state, route)
    rise, is_warped = estimated(state, state.rich.summaries, route) - before, state.routes[route].warp > 0
    if move.is_blind:
        return float(entry.cost)
    if move.is_careful and not is_known and not is_warped and exact_cost(static, state, route, False) == np.inf:
        rise += state.penalties[WARP].price * RICH.hidden_warp * static.rich.leg_time
    return rise


@inline
def _link_after(roads: Roads, static: StaticData, state: State, customer: int, before: int, reload: int) -> None:
    touch_node(state, customer)
    route, following = state.nodes[before].route, state.nodes[before].next
    state.nodes[customer].route, state.nodes[customer].reload = route, reload
    shift_load(static, state, route, customer, 1)
    link(roads, static, state, before, customer)
    link(roads, static, state, customer, following)


@inline
def _take_out(
    roads: Roads, static: StaticData, state: State, stop: int, vehicle: int, there: int, further: int
) -> None:
    """Undoes `_insert`, back to this vehicle and these reloads on the opened legs."""
    nodes, job, route = state.nodes, static.rich.jobs[stop], int64(state.nodes[stop].route)
    for step in range(int(job.is_shipment), -1, -1):
        index = job.next if step else stop
        before, after = nodes[index].prev, nodes[index].next
        nodes[after].reload = further if step else there
        unlink(static, state, index)
        link(roads, static, state, before, after)
    set_vehicle(state, route, vehicle)
    settle(static, state, route)
