"""The search's entry points: load a plan, complete it, and improve it by ruin and recreate under annealing."""

import math

from milkrun_service.engines.compiled import inline, inner, kernel
from milkrun_service.engines.references import by_reference
from milkrun_service.engines.search.chance import below, uniform
from milkrun_service.engines.search.fleet import resize
from milkrun_service.engines.search.insertion import find_position, offer_new_route, take_offer
from milkrun_service.engines.search.journal import keep, undo
from milkrun_service.engines.search.layout import Memory, Roads, State, World
from milkrun_service.engines.search.routes import lift, penalised, rebuild, settle
from milkrun_service.engines.search.ruin import ruin

_PRICE_PERIOD = 50
_PRICE_STEP = 0.12
_ACCEPTANCE = 0.35
"""The share of accepted moves to aim at. Most only put the customers back, so a higher share calls for larger ruins."""
_FEWEST_REMOVED, _MOST_REMOVED = 6.0, 24.0
_BLINK, _BOLD_BLINK = 0.01, 0.4
"""The chance of overlooking a position, which keeps greedy insertion from always repeating itself."""
_NEW_ROUTES, _BOLD_NEW_ROUTES = 0.04, 0.3
_FULL_SCANS = 3
"""Of as many insertions as there are customers, about this many look at every position."""


LOAD, CONSTRUCT, ANNEAL = range(3)


@kernel
def work(roads: Roads, world: World, state: State, memory: Memory, task: int, count: int, level: float) -> None:
    """The one entry point, since Numba compiles all that a kernel calls again for each kernel.

    `count` and `level` are the customers and the boldness for CONSTRUCT, the iterations and the temperature for ANNEAL.
    """
    shared = by_reference(roads), by_reference(world), by_reference(state), by_reference(memory)
    if task == LOAD:
        _load(*shared)
    elif task == CONSTRUCT:
        _construct(*shared, count, level)
    else:
        _anneal(*shared, count, level)


@inline
def _load(roads: Roads, world: World, state: State, memory: Memory) -> None:
    """Completes the state from the vehicles and `next` links of the routes in use."""
    for route in range(1 + len(world.vehicles), len(state.routes)):
        if state.routes[route].in_use:
            rebuild(roads, world, state, route)
            settle(world, state, route)
    keep(world, state, memory)


@inline
def _construct(roads: Roads, world: World, state: State, memory: Memory, count: int, boldness: float) -> None:
    """Inserts the absent customers listed in `state.removed`, each at the cheapest position of all."""
    state.tally[0].blink = 0.0
    for position in range(count):
        customer = state.removed[position]
        lift(world, state, customer)
        _place(roads, world, state, customer, _absence_cost(world, state, customer) * boldness, True)
    _settle_changed(world, state, memory)
    keep(world, state, memory)


@inline
def _anneal(roads: Roads, world: World, state: State, memory: Memory, iterations: int, temperature: float) -> None:
    tally = state.tally[0]
    tally.temperature = temperature
    for _ in range(iterations):
        allowance = -temperature * math.log(1.0 - uniform(state.tally))
        ruin(roads, world, state, memory)
        accepted = _recreate(roads, world, state, memory, allowance)
        if accepted:
            keep(world, state, memory)
        else:
            undo(state, memory)
        tally.iterations += 1
        size = tally.mean_removed * (1 + 3e-4 * (accepted - _ACCEPTANCE))
        tally.mean_removed = min(max(size, _FEWEST_REMOVED), _MOST_REMOVED)
        if tally.adaptive:
            _adapt_prices(state)


@inline
def _recreate(roads: Roads, world: World, state: State, memory: Memory, allowance: float) -> bool:
    """Places the removed customers. Tells whether the plan's cost rose by no more than the allowance."""
    tally = state.tally
    if uniform(tally) < 0.9:
        for changed in range(tally[0].changed_routes):
            resize(world, state, state.changed_routes[changed], False)
    _sort_removed(world, state)
    credit = 0.0
    for position in range(tally[0].removed):
        customer = state.removed[position]
        if memory.kept_nodes[customer].absent:
            credit += _absence_cost(world, state, customer)
    slack = allowance + credit - _settle_changed(world, state, memory)

    # Insertions seldom lower the cost, so most moves can be given up as soon as the slack is spent. A bold move goes
    # on, and serves customers at a loss: some pay only together, and some can be reached only through each other.
    bold = uniform(tally) < tally[0].bold_share
    boldness = 1.0 / (1e-9 + uniform(tally) ** 4) if bold else 1.0
    tally[0].blink = _BOLD_BLINK if bold and uniform(tally) < 0.5 else _BLINK
    opening = uniform(tally) < (_BOLD_NEW_ROUTES if bold else _NEW_ROUTES)
    for position in range(tally[0].removed):
        customer = state.removed[position]
        absence = _absence_cost(world, state, customer)
        if opening and position == 0:
            offer_new_route(roads, world, state, customer)
            if state.offer[0].found:
                take_offer(roads, world, state, customer)
                slack -= state.offer[0].cost
                continue
        limit = absence * boldness if bold else min(absence, slack)
        slack -= _place(roads, world, state, customer, limit, uniform(tally) * world.customers < _FULL_SCANS)
        if state.nodes[customer].absent:
            credit -= absence
        if slack < 0 and not bold:
            return False
    for changed in range(tally[0].changed_routes):
        resize(world, state, state.changed_routes[changed], True)
    return _settle_changed(world, state, memory) - credit <= allowance


@inner
def _place(roads: Roads, world: World, state: State, customer: int, limit: float, everywhere: bool) -> float:
    """Inserts a customer for less than `limit`, or leaves it out. Returns what that costs."""
    find_position(roads, world, state, customer, limit, everywhere)
    offer = state.offer[0]
    if not offer.found:
        state.nodes[customer].absent = True
        return _absence_cost(world, state, customer)
    route, before = state.nodes[offer.after].route, 0.0
    if state.tally[0].debug and state.routes[route].size > 0:
        settle(world, state, route)
        before = penalised(state.routes, route, state.penalties)
    checked = state.tally[0].debug and (state.routes[route].size > 0 or not state.routes[route].in_use)
    take_offer(roads, world, state, customer)
    if checked:
        route = state.nodes[customer].route
        settle(world, state, route)
        after = penalised(state.routes, route, state.penalties)
        state.tally[0].mispriced += abs(after - before - offer.cost) > 1e-6 * (1 + after + before)
    return float(offer.cost)


@inline
def _absence_cost(world: World, state: State, customer: int) -> float:
    return float(state.tally[0].missing_price if state.nodes[customer].required else world.skip_cost[customer])


@inner
def _settle_changed(world: World, state: State, memory: Memory) -> float:
    """Settles the move's routes, and returns how much their penalised cost has risen."""
    rise = 0.0
    for changed in range(state.tally[0].changed_routes):
        route = state.changed_routes[changed]
        settle(world, state, route)
        rise += penalised(state.routes, route, state.penalties) - penalised(memory.kept_routes, route, state.penalties)
    return rise


@inline
def _sort_removed(world: World, state: State) -> None:
    """Shuffles the removed customers, and most often then sorts them by one of the keys."""
    removed, count = state.removed, state.tally[0].removed
    for position in range(1, count):
        other = below(state.tally, position + 1)
        removed[position], removed[other] = removed[other], removed[position]
    if uniform(state.tally) < 0.3:
        return
    key = below(state.tally, world.sort_keys.shape[1])
    for position in range(1, count):
        customer, hole = removed[position], position
        while hole > 0 and world.sort_keys[removed[hole - 1], key] > world.sort_keys[customer, key]:
            removed[hole] = removed[hole - 1]
            hole -= 1
        removed[hole] = customer


@inline
def _adapt_prices(state: State) -> None:
    """Steers the penalties' prices so that the plan keeps all limits for a set share of the time."""
    tally, clean = state.tally[0], True
    for kind in range(len(state.penalties)):
        state.penalties[kind].dirty_iterations += state.penalties[kind].broken_routes > 0
        clean &= state.penalties[kind].broken_routes == 0
    tally.clean_iterations += clean
    if tally.iterations % _PRICE_PERIOD > 0:
        return
    # A tiny breach yields only to a huge price, so the rise speeds up for as long as no plan is valid.
    tally.drought = 0 if tally.clean_iterations > 0 else min(tally.drought + 1, 100)
    change = (
        _PRICE_STEP * (tally.clean_share - tally.clean_iterations / _PRICE_PERIOD) * (1 + tally.drought * tally.haste)
    )
    for kind in range(len(state.penalties)):
        penalty = state.penalties[kind]
        blame = penalty.dirty_iterations / _PRICE_PERIOD
        price = penalty.price * math.exp(change * (blame if change > 0 else 1 - blame))
        penalty.price, penalty.dirty_iterations = min(max(price, penalty.floor), penalty.ceiling), 0
    tally.clean_iterations = 0
