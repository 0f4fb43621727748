"""Keeps or undoes a move, and remembers the best plan. Each step costs only as much as the move changed."""

from milkrun_service.engines.compiled import inline, inner
from milkrun_service.engines.search.layout import OVERLOAD, OVERRUN, WARP, Memory, Records, State, World
from milkrun_service.engines.search.routes import head_of, tail_of


@inner
def undo(state: State, memory: Memory) -> None:
    tally = state.tally[0]
    for changed in range(tally.changed_nodes):
        index = state.changed_nodes[changed]
        state.nodes[index] = memory.kept_nodes[index]
    for changed in range(tally.changed_routes):
        route = state.changed_routes[changed]
        state.free[state.routes[route].vehicle] += state.routes[route].in_use
        state.routes[route] = memory.kept_routes[route]
        state.free[state.routes[route].vehicle] -= state.routes[route].in_use
        for dimension in range(len(state.load)):
            state.load[dimension, route] = memory.kept_load[dimension, route]
    tally.changed_nodes = tally.changed_routes = tally.removed = tally.gaps = 0


@inner
def keep(world: World, state: State, memory: Memory) -> None:
    """Accepts the move. Its routes must be settled."""
    tally = state.tally[0]
    missing_changed = False
    for changed in range(tally.changed_nodes):
        index = state.changed_nodes[changed]
        node = state.nodes[index]
        node.changed = False
        if node.absent != memory.kept_nodes[index].absent:
            missing_changed |= node.required
            if not node.required:
                tally.cost += world.skip_cost[index] if node.absent else -world.skip_cost[index]
        memory.kept_nodes[index] = node
    for changed in range(tally.changed_routes):
        route = state.changed_routes[changed]
        totals = state.routes[route]
        tally.cost += totals.cost - memory.kept_routes[route].cost
        _count_broken(state.penalties, memory.kept_routes, route, -1)
        _count_broken(state.penalties, state.routes, route, 1)
        if totals.overload + totals.warp + totals.overrun > 0:
            tally.last_broken = route
        if not totals.unlike_best:
            memory.unlike_best[tally.unlike_best] = route
            tally.unlike_best += 1
        totals.changed, totals.unlike_best = False, True
        memory.kept_routes[route] = totals
        for dimension in range(len(state.load)):
            memory.kept_load[dimension, route] = state.load[dimension, route]
    tally.changed_nodes = tally.changed_routes = tally.removed = tally.gaps = 0
    if missing_changed:
        _list_missing(state, memory)
    if _is_best(state):
        _remember_best(world, state, memory)


@inline
def _count_broken(penalties: Records, routes: Records, route: int, sign: int) -> None:
    penalties[OVERLOAD].broken_routes += sign * (routes[route].overload > 0)
    penalties[WARP].broken_routes += sign * (routes[route].warp > 0)
    penalties[OVERRUN].broken_routes += sign * (routes[route].overrun > 0)


@inline
def _list_missing(state: State, memory: Memory) -> None:
    count = 0
    for active in range(state.tally[0].active):
        customer = memory.active[active]
        if state.nodes[customer].absent and state.nodes[customer].required:
            memory.missing[count] = customer
            count += 1
    state.tally[0].missing = count


@inline
def _is_best(state: State) -> bool:
    tally = state.tally[0]
    for kind in range(len(state.penalties)):
        if state.penalties[kind].broken_routes > 0:
            return False
    if tally.missing != tally.best_missing:
        return bool(tally.missing < tally.best_missing)
    return bool(tally.cost < tally.best_cost * (1 - 1e-10))


@inline
def _remember_best(world: World, state: State, memory: Memory) -> None:
    tally = state.tally[0]
    tally.best_cost, tally.best_missing = tally.cost, tally.missing
    for unlike in range(tally.unlike_best):
        route = memory.unlike_best[unlike]
        totals = state.routes[route]
        totals.unlike_best = memory.kept_routes[route].unlike_best = False
        memory.best_vehicle[route] = totals.vehicle if totals.in_use else -1
        index = head_of(world, route)
        while index != tail_of(world, route):
            memory.best_next[index] = state.nodes[index].next
            index = state.nodes[index].next
    tally.unlike_best = 0
