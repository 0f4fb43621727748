"""Keeps or undoes a move, and remembers the best plan. Each step costs only as much as the move changed."""

from milkrun_service.engines.search.kernels.layout import OVERLOAD, OVERRUN, WARP, Journal, Records, State, StaticData
from milkrun_service.engines.search.kernels.routes import head_of, tail_of
from milkrun_service.jit.decorators import inline, inner


@inline
def copy_rich_state(state: State, keeping: bool) -> None:
    """Keeps or restores what only a rich day has of the changed nodes and routes."""


@inner
def undo(state: State, journal: Journal) -> None:
    copy_rich_state(state, False)
    counters = state.counters[0]
    for changed in range(counters.changed_nodes):
        index = state.changed_nodes[changed]
        state.nodes[index] = journal.kept_nodes[index]
    for changed in range(counters.changed_routes):
        route = state.changed_routes[changed]
        state.free[state.routes[route].vehicle] += state.routes[route].in_use
        state.routes[route] = journal.kept_routes[route]
        state.free[state.routes[route].vehicle] -= state.routes[route].in_use
        for dimension in range(len(state.load)):
            state.load[dimension, route] = journal.kept_load[dimension, route]
    counters.changed_nodes = counters.changed_routes = counters.removed = counters.gaps = 0


@inner
def keep(static: StaticData, state: State, journal: Journal) -> None:
    """Accepts the move. Its routes must be settled."""
    counters = state.counters[0]
    found_room = False
    copy_rich_state(state, True)
    for changed in range(counters.changed_nodes):
        index = state.changed_nodes[changed]
        node = state.nodes[index]
        node.changed = False
        if node.absent != journal.kept_nodes[index].absent:
            counters.missing_pinned += node.pinned * (1 if node.absent else -1)
            if not node.required:
                counters.cost += static.skip_cost[index] if node.absent else -static.skip_cost[index]
            elif node.absent:
                journal.missing[counters.missing] = index
                counters.missing += 1
            else:
                found_room = True
        journal.kept_nodes[index] = node
    for changed in range(counters.changed_routes):
        route = state.changed_routes[changed]
        totals = state.routes[route]
        counters.cost += totals.cost - journal.kept_routes[route].cost
        _count_broken(state.penalties, journal.kept_routes, route, -1)
        _count_broken(state.penalties, state.routes, route, 1)
        if totals.overload + totals.warp + totals.overrun > 0:
            counters.last_broken = route
        if not totals.unlike_best:
            journal.unlike_best[counters.unlike_best] = route
            counters.unlike_best += 1
        totals.changed, totals.unlike_best = False, True
        journal.kept_routes[route] = totals
        for dimension in range(len(state.load)):
            journal.kept_load[dimension, route] = state.load[dimension, route]
    counters.changed_nodes = counters.changed_routes = counters.removed = counters.gaps = 0
    if found_room:
        _prune_missing(state, journal)
    if _is_best(state):
        _remember_best(static, state, journal)


@inline
def _count_broken(penalties: Records, routes: Records, route: int, sign: int) -> None:
    penalties[OVERLOAD].broken_routes += sign * (routes[route].overload > 0)
    penalties[WARP].broken_routes += sign * (routes[route].warp > 0)
    penalties[OVERRUN].broken_routes += sign * (routes[route].overrun > 0)


@inline
def _prune_missing(state: State, journal: Journal) -> None:
    count = 0
    for position in range(state.counters[0].missing):
        journal.missing[count] = journal.missing[position]
        count += state.nodes[journal.missing[position]].absent
    state.counters[0].missing = count


@inline
def _is_best(state: State) -> bool:
    counters = state.counters[0]
    for kind in range(len(state.penalties)):
        if state.penalties[kind].broken_routes > 0:
            return False
    if counters.missing_pinned != counters.best_missing_pinned:
        return bool(counters.missing_pinned < counters.best_missing_pinned)
    if counters.missing != counters.best_missing:
        return bool(counters.missing < counters.best_missing)
    return bool(counters.cost < counters.best_cost * (1 - 1e-10))


@inline
def _remember_best(static: StaticData, state: State, journal: Journal) -> None:
    counters = state.counters[0]
    counters.best_cost, counters.best_missing = counters.cost, counters.missing
    counters.best_missing_pinned = counters.missing_pinned
    for unlike in range(counters.unlike_best):
        route = journal.unlike_best[unlike]
        totals = state.routes[route]
        totals.unlike_best = journal.kept_routes[route].unlike_best = False
        journal.best_vehicle[route] = totals.vehicle if totals.in_use else -1
        index = head_of(static, route)
        while index != tail_of(static, route):
            journal.best_next[index], journal.best_reload[index] = state.nodes[index].next, state.nodes[index].reload
            index = state.nodes[index].next
    counters.unlike_best = 0
