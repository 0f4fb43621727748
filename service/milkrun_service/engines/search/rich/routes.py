"""Edits to routes on a rich day. An edit only marks its route as stale, and `settle` works it out afresh."""

import numpy as np

from milkrun_service.engines.search.kernels import journal, recreate, routes
from milkrun_service.engines.search.kernels.layout import (
    NOWHERE,
    OVERLOAD,
    OVERRUN,
    WARP,
    Journal,
    Roads,
    State,
    StaticData,
)
from milkrun_service.engines.search.kernels.rng import uniform
from milkrun_service.engines.search.kernels.routes import head_of, penalised, tail_of, touch_node, touch_route
from milkrun_service.engines.search.parameters import RICH
from milkrun_service.engines.search.rich.refresh import list_visits, refresh
from milkrun_service.jit.decorators import inline, inner, replaces
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.timetabling import CROWDED, follow, least_cost, timetables

_HAIR = 1e-4
"""The warp of a route that has no valid timetable, although its estimate has none."""


@replaces(routes.link)
@inner
def link(roads: Roads, static: StaticData, state: State, before: int, after: int) -> None:
    touch_node(state, before)
    touch_node(state, after)
    state.nodes[before].next, state.nodes[after].prev = after, before
    state.rich.summaries[state.nodes[before].route].stale = True


@replaces(routes.retime)
@inline
def retime(state: State, first: int, last: int) -> None:
    """`settle` does it."""


@replaces(routes.rebuild)
@inner
def rebuild(roads: Roads, static: StaticData, state: State, route: int) -> None:
    nodes, index, tail = state.nodes, head_of(static, route), tail_of(static, route)
    vehicle, size = static.vehicles[state.routes[route].vehicle], -1
    touch_route(state, route)
    while index != tail:
        touch_node(state, index)
        nodes[index].route = route
        link(roads, static, state, index, nodes[index].next)
        index, size = nodes[index].next, size + 1
    nodes[head_of(static, route)].place, nodes[tail].place = vehicle.start, vehicle.end
    state.routes[route].size = size


@replaces(routes.lift)
@inner
def lift(static: StaticData, state: State, customer: int) -> None:
    """A reload before the customer most often stays where it is, before the next."""
    touch_node(state, customer)
    node = state.nodes[customer]
    if node.route != NOWHERE:
        state.routes[node.route].size -= 1
        if node.reload and state.nodes[node.next].reload == 0 and uniform(state.counters) < RICH.kept_reloads:
            touch_node(state, node.next)
            state.nodes[node.next].reload = node.reload
    node.route, node.reload, node.absent = NOWHERE, 0, False
    state.removed[state.counters[0].removed] = customer
    state.counters[0].removed += 1


@replaces(routes.settle)
@inner
def settle(static: StaticData, state: State, route: int) -> None:
    totals, summary = state.routes[route], state.rich.summaries[route]
    if totals.in_use and totals.size == 0 and not static.vehicles[totals.vehicle].under_way:
        totals.in_use = False
        state.free[totals.vehicle] += 1
    if not totals.in_use:
        summary.cost = summary.overload = summary.warp = summary.overrun = 0.0
        summary.signature, summary.stale = 0, True
    elif summary.stale or summary.vehicle != totals.vehicle:
        refresh(static, state, route)
    totals.cost, totals.overload, totals.warp, totals.overrun = (
        summary.cost,
        summary.overload,
        summary.warp,
        summary.overrun,
    )


@inline
def _estimated(state: State, summaries: np.ndarray, route: int) -> float:
    summary, penalties = summaries[route], state.penalties
    cost = summary.cost + penalties[OVERLOAD].price * summary.overload + penalties[WARP].price * summary.warp
    return float(cost + penalties[OVERRUN].price * summary.overrun)


@replaces(recreate.settle_changed)
@inner
def settle_changed(static: StaticData, state: State, kept: Journal) -> float:
    """Holds estimates against estimates, so that their errors cancel."""
    rise = 0.0
    for changed in range(state.counters[0].changed_routes):
        route = state.changed_routes[changed]
        settle(static, state, route)
        rise += penalised(state.routes, route, state.penalties) - _estimated(state, state.rich.kept_summaries, route)
    return rise


@replaces(recreate.settle_finally)
@inner
def settle_finally(static: StaticData, state: State, kept: Journal, most: float) -> float:
    rise, error = settle_changed(static, state, kept), 0.0
    for changed in range(state.counters[0].changed_routes):
        route = state.changed_routes[changed]
        error += abs(
            _estimated(state, state.rich.kept_summaries, route) - penalised(kept.kept_routes, route, state.penalties)
        )
    is_thorough = static.customers < RICH.exact_size or most == np.inf
    if rise - RICH.doubt * error > most and not is_thorough:
        return rise
    rise = 0.0
    for changed in range(state.counters[0].changed_routes):
        route = state.changed_routes[changed]
        totals, before = state.routes[route], kept.kept_routes[route]
        if totals.in_use and static.rich.vehicles[totals.vehicle].needs_exact_times:
            summary = state.rich.summaries[route]
            if summary.signature == state.rich.kept_summaries[route].signature:
                totals.cost, totals.warp, totals.overrun = before.cost, before.warp, before.overrun
            elif is_thorough or summary.warp + summary.too_long + summary.overload == 0:
                _time_exactly(static, state, route)
        rise += penalised(state.routes, route, state.penalties) - penalised(kept.kept_routes, route, state.penalties)
    return rise


@inline
def _time_exactly(static: StaticData, state: State, route: int) -> None:
    """Replaces the estimate in a settled route's record by its cheapest timetable, if it has a valid one."""
    rich, totals, summary = static.rich, state.routes[route], state.rich.summaries[route]
    terms, duty, pool, visits = (
        rich.vehicles[totals.vehicle],
        rich.duties[totals.vehicle],
        state.rich.schedules,
        state.rich.visits,
    )
    count = list_visits(static, state, route)
    summary.cost = totals.cost
    first = state.nodes[head_of(static, route)].next
    release = 0.0 if state.nodes[first].reload else state.rich.views[first].release_ahead
    size, ceiling = 0, np.inf if summary.warp + summary.too_long > 0 else summary.time_cost
    for start in range(terms.first_start, min(terms.end_start, terms.first_start + len(pool) // 2)):
        if not exceeds(release, rich.released[start]):
            pool[size], size = rich.starts[start], size + 1
    soonest = max(terms.shift_start, release)
    if size:
        size = follow(visits, count, duty, rich.breaks, rich.closures, pool, size, np.inf)
    elif terms.first_start == terms.end_start and not exceeds(soonest, terms.latest_departure):
        latest = max(soonest, terms.latest_departure)
        size = timetables(visits, count, duty, rich.breaks, rich.closures, pool, soonest, latest, ceiling)
    if size > 0:
        totals.cost += least_cost(duty, pool, size)[0] - summary.time_cost
        totals.warp, totals.overrun = 0.0, totals.overrun - summary.too_long
    elif size != CROWDED:
        totals.warp = max(totals.warp, _HAIR)


@replaces(journal.copy_rich_state)
@inner
def copy_rich_state(state: State, keeping: bool) -> None:
    rich, counters = state.rich, state.counters[0]
    views, loads, summaries = (
        (rich.views, rich.loads, rich.summaries) if keeping else (rich.kept_views, rich.kept_loads, rich.kept_summaries)
    )
    to_views, to_loads, to_summaries = (
        (rich.kept_views, rich.kept_loads, rich.kept_summaries) if keeping else (rich.views, rich.loads, rich.summaries)
    )
    for changed in range(counters.changed_nodes):
        index = state.changed_nodes[changed]
        to_views[index] = views[index]
        for dimension in range(loads.shape[1]):
            to_loads[index, dimension] = loads[index, dimension]
    for changed in range(counters.changed_routes):
        route = state.changed_routes[changed]
        to_summaries[route] = summaries[route]
