"""Inserts a job on a rich day: shortlists positions by their price, and takes the cheapest that keeps its promise."""

import numpy as np

from milkrun_service.engines.search.kernels.layout import WARP, Roads, State, StaticData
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
from milkrun_service.engines.search.rich.jobs import absence_cost, set_absent
from milkrun_service.engines.search.rich.judge import exact_cost
from milkrun_service.engines.search.rich.positions import list_positions, price_positions, rides_along
from milkrun_service.engines.search.rich.pricing import bar
from milkrun_service.engines.search.rich.relations import group_worth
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
    is_settled = limit == -np.inf or (counters.whole_lots and rides_along(static, state, customer))
    while not is_settled:
        counters.serial += 1
        price_positions(static, state, stop, list_positions(static, state, stop, everywhere))
        if bar(state) > static.solo_cost[stop] and state.rich.shortlist[0].cost > static.solo_cost[stop]:
            count = 0
            for vehicle in range(len(static.vehicles)):
                state.positions[count] = head_of(static, 1 + vehicle)
                count += state.free[vehicle] > 0
            price_positions(static, state, stop, count)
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
    price_positions(static, state, customer, int(state.free[vehicle] > 0))
    is_placed = _take_best(roads, static, state, np.inf)
    if is_placed:
        set_absent(static, state, customer, False)
    return is_placed


@inline
def _begin(state: State, limit: float) -> None:
    for rank in range(len(state.rich.shortlist)):
        state.rich.shortlist[rank].cost, state.rich.shortlist[rank].stop = limit, NOBODY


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
