"""Inserts a customer or a shipment on a rich day: drives the shortlisted positions, and takes the cheapest."""

import numpy as np

from milkrun_service.engines.search.kernels import insertion, recreate
from milkrun_service.engines.search.kernels.insertion import near_positions
from milkrun_service.engines.search.kernels.layout import NOWHERE, Roads, State, StaticData
from milkrun_service.engines.search.kernels.rng import below, uniform
from milkrun_service.engines.search.kernels.routes import (
    head_of,
    link,
    penalised,
    rebuild,
    set_vehicle,
    settle,
    spare_route,
    tail_of,
    touch_node,
    touch_route,
)
from milkrun_service.engines.search.parameters import RICH
from milkrun_service.engines.search.rich.pricing import bar, least_price, price_after, quote
from milkrun_service.jit.decorators import inline, inner, int64, replaces
from milkrun_service.model.problem import NOBODY

_CELLS_A_LINE = 8


@replaces(recreate.absence_cost)
@inner
def absence_cost(static: StaticData, state: State, customer: int) -> float:
    partner = static.rich.customers[customer].partner
    price = state.counters[0].missing_price if state.nodes[customer].required else static.skip_cost[customer]
    if partner != NOBODY:
        price += price if state.nodes[customer].required else static.skip_cost[partner]
    return float(price * (1 + state.absences[customer]))


@replaces(recreate.place)
@inner
def place(roads: Roads, static: StaticData, state: State, customer: int, limit: float, everywhere: bool) -> float:
    partner = static.rich.customers[customer].partner
    is_bold = uniform(state.counters) < RICH.bold_insertions + state.counters[0].blink
    _begin(static, state, limit)
    count = _list_positions(static, state, customer, everywhere)
    if partner != NOBODY and roads.mirrored and count * _CELLS_A_LINE > roads.open_end:
        state.offer[0].cost = _fetch_legs(roads, state, customer) + _fetch_legs(roads, state, partner)
    for is_opening in range(2):
        count = _screen(static, state, customer, count, is_bold)
        for position in range(count):
            index = state.positions[position]
            if state.rich.floors[index].whole < bar(static, state):
                price_after(static, state, customer, index, is_bold)
        count = 0
        if not is_opening and bar(static, state) > static.solo_cost[customer]:
            for vehicle in range(len(static.vehicles)):
                state.positions[count] = head_of(static, 1 + vehicle)
                count += state.free[vehicle] > 0
    found = _take_best(roads, static, state, customer, limit)
    state.nodes[customer].absent = not found
    if partner != NOBODY:
        touch_node(state, partner)
        state.nodes[partner].absent = not found
    return float(state.offer[0].cost) if found else absence_cost(static, state, customer)


@replaces(insertion.open_route)
@inner
def open_route(roads: Roads, static: StaticData, state: State, customer: int) -> bool:
    vehicle = below(state.counters, len(static.vehicles))
    _begin(static, state, np.inf)
    state.positions[0] = head_of(static, 1 + vehicle)
    if _screen(static, state, customer, int(state.free[vehicle] > 0), True):
        price_after(static, state, customer, head_of(static, 1 + vehicle), False)
    return _take_best(roads, static, state, customer, np.inf)


@inline
def _begin(static: StaticData, state: State, limit: float) -> None:
    state.counters[0].serial += 1
    for rank in range(len(state.rich.shortlist)):
        state.rich.shortlist[rank].cost, state.rich.shortlist[rank].after = limit, -1


@inline
def _fetch_legs(roads: Roads, state: State, customer: int) -> float:
    """Reads the customer's rows into the cache all at once. Screening would wait for each line in turn."""
    place, total = state.nodes[customer].place, 0.0
    for other in range(0, roads.open_end, _CELLS_A_LINE):
        total += roads.distance[0, place, other] + roads.distance_into[0, place, other]
        total += roads.duration[0, place, other] + roads.duration_into[0, place, other]
    return total


@inner
def _screen(static: StaticData, state: State, customer: int, count: int, is_bold: bool) -> int:
    """Keeps the listed positions that may beat the bar, with the most promising first, so that the bar falls early."""
    positions, floors, partner = state.positions, state.rich.floors, static.rich.customers[customer].partner
    later, route = np.inf, NOWHERE
    # A shipment's routes are listed whole and in order.
    for position in range(count - 1, -1, -1):
        index = positions[position]
        floor, later = floors[index], later if state.nodes[index].route == route else np.inf
        route = int64(state.nodes[index].route)
        if state.quotes[route].serial != state.counters[0].serial:
            quote(static, state, customer, route)
        floor.whole = state.quotes[route].base + (0.0 if is_bold else state.quotes[route].load_cost)
        if is_bold:
            floor.pickup = floor.delivery = floor.later = -np.inf
        elif floor.whole < bar(static, state):
            floor.delivery, floor.later = (
                0.0 if partner == NOBODY else least_price(static, state, partner, index),
                later,
            )
            later = later if partner == NOBODY else min(later, floor.delivery)
            is_hopeless = partner != NOBODY and floor.whole + later >= bar(static, state)
            floor.pickup = np.inf if is_hopeless else least_price(static, state, customer, index)
            together = floor.pickup if partner == NOBODY else max(floor.pickup, floor.delivery)
            floor.whole += min(together, floor.pickup + floor.later) if floor.later < np.inf else together
    kept = 0
    for position in range(count):
        index = positions[position]
        if floors[index].whole < bar(static, state):
            positions[kept], kept = index, kept + 1
            if floors[index].whole < floors[positions[0]].whole:
                positions[0], positions[kept - 1] = index, positions[0]
    return kept


@inline
def _list_positions(static: StaticData, state: State, customer: int, everywhere: bool) -> int:
    """For a shipment, all of each route that the move has changed or that passes near either end."""
    partner, counters, count = static.rich.customers[customer].partner, state.counters[0], 0
    if not everywhere and partner == NOBODY:
        return near_positions(static, state, customer)
    for rank in range(min(RICH.pair_neighbours, static.successors.shape[1]) if not everywhere else 0):
        for end in (int64(customer), partner):
            state.quotes[state.nodes[static.predecessors[end, rank]].route].serial = -counters.serial
            state.quotes[state.nodes[static.successors[end, rank]].route].serial = -counters.serial
    for route in range(1 + len(static.vehicles), len(state.routes)):
        if state.routes[route].in_use and (
            everywhere or state.routes[route].changed or state.quotes[route].serial == -counters.serial
        ):
            index = head_of(static, route)
            while index != tail_of(static, route):
                state.positions[count], count = index, count + 1
                index = state.nodes[index].next
    return count


@inner
def _take_best(roads: Roads, static: StaticData, state: State, customer: int, limit: float) -> bool:
    """Leaves what the insertion costs in `state.offer`. Most often the first position costs what it promised."""
    entries, offer, best = state.rich.shortlist, state.offer[0], -1
    offer.cost = limit
    for attempt in range(len(entries) + 1):
        is_last = attempt == len(entries) or entries[attempt].after < 0 or entries[attempt].cost >= offer.cost
        rank = best if is_last else attempt
        if rank < 0:
            break
        route = state.nodes[entries[rank].after].route
        own, was_there = state.routes[route].vehicle, state.nodes[state.nodes[entries[rank].after].next].reload
        cost = _insert(roads, static, state, customer, rank)
        if is_last or cost < offer.cost:
            offer.cost, best = cost, rank
            if is_last or entries[rank + 1].after < 0 or cost <= entries[rank + 1].cost:
                return True
        _take_out(roads, static, state, customer, own, was_there)
    return False


@inline
def _insert(roads: Roads, static: StaticData, state: State, customer: int, rank: int) -> float:
    """Returns the rise in the route's estimate."""
    nodes, entry, partner = state.nodes, state.rich.shortlist[rank], static.rich.customers[customer].partner
    after, second, route, before = entry.after, entry.second_after, int64(nodes[entry.after].route), 0.0
    if state.routes[route].in_use:
        touch_route(state, route)
        settle(static, state, route)
        before = penalised(state.routes, route, state.penalties)
    else:
        route = spare_route(static, state)
        after = second = head_of(static, route)
        touch_node(state, after)
        nodes[after].next = tail_of(static, route)
    set_vehicle(state, route, entry.vehicle)
    following = nodes[after].next
    if partner != NOBODY:
        _link_after(roads, static, state, partner, second)
    _link_after(roads, static, state, customer, after)
    touch_node(state, following)
    nodes[customer].reload, nodes[following].reload = entry.reload_before, entry.reload_behind
    if after >= static.customers and following >= static.customers:
        rebuild(roads, static, state, route)
    settle(static, state, route)
    return penalised(state.routes, route, state.penalties) - before


@inline
def _link_after(roads: Roads, static: StaticData, state: State, customer: int, before: int) -> None:
    touch_node(state, customer)
    route, following = state.nodes[before].route, state.nodes[before].next
    state.nodes[customer].route = route
    state.routes[route].size += 1
    link(roads, static, state, before, customer)
    link(roads, static, state, customer, following)


@inline
def _take_out(roads: Roads, static: StaticData, state: State, customer: int, vehicle: int, reload: int) -> None:
    """Undoes `_insert`, back to this vehicle and this reload on the opened leg."""
    nodes, route, before = state.nodes, state.nodes[customer].route, state.nodes[customer].prev
    for index in (int64(customer), static.rich.customers[customer].partner):
        if index != NOBODY:
            link(roads, static, state, nodes[index].prev, nodes[index].next)
            nodes[index].route, nodes[index].reload = NOWHERE, 0
            state.routes[route].size -= 1
    nodes[nodes[before].next].reload = reload
    set_vehicle(state, route, vehicle)
    settle(static, state, route)
