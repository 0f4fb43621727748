"""Puts a move's removed customers back, each at its cheapest position, and judges the result."""

from milkrun_service.engines.search.kernels.fleet import resize
from milkrun_service.engines.search.kernels.insertion import find_position, open_route, take_offer
from milkrun_service.engines.search.kernels.layout import Journal, Roads, State, StaticData
from milkrun_service.engines.search.kernels.rng import below, uniform
from milkrun_service.engines.search.kernels.routes import note_gap, penalised, settle
from milkrun_service.engines.search.parameters import PACKING, RECREATE
from milkrun_service.jit.decorators import inline, inner


@inline
def recreate(roads: Roads, static: StaticData, state: State, journal: Journal, allowance: float) -> bool:
    """Places the removed customers. Tells whether the plan's cost rose by no more than the allowance."""
    counters = state.counters
    if uniform(counters) < RECREATE.resizing:
        for changed in range(counters[0].changed_routes):
            resize(static, state, state.changed_routes[changed], False)
    _sort_removed(static, state)
    if counters[0].whole_lots:
        _gather_lots(static, state)
    credit = 0.0
    for position in range(counters[0].removed):
        customer = state.removed[position]
        if journal.kept_nodes[customer].absent:
            if static.skip_cost[customer] >= counters[0].dear and state.absences[customer] < PACKING.most_weight:
                state.absences[customer] += counters[0].absence_step * (1 + state.absences[customer])
            credit += absence_cost(static, state, customer)
    slack = allowance + credit - settle_changed(static, state, journal)

    # Insertions seldom lower the cost, so most moves can be given up as soon as the slack is spent. An exploring move
    # goes on, and serves customers at a loss: some can be reached only through each other.
    exploring, is_cluster = uniform(counters) < counters[0].exploring_share, counters[0].scanned_size > 0
    markup = 1.0 / (1e-9 + uniform(counters) ** 4) if exploring else 1.0
    is_blinking = exploring and uniform(counters) < RECREATE.exploring_blinks
    counters[0].blink = RECREATE.exploring_blink if is_blinking else RECREATE.blink
    opening = uniform(counters) < (RECREATE.exploring_new_routes if exploring or is_cluster else RECREATE.new_routes)
    for position in range(counters[0].removed):
        customer = state.removed[position]
        absence = absence_cost(static, state, customer)
        if opening and position == 0 and open_route(roads, static, state, customer):
            slack -= state.offer[0].cost
        else:
            # The first of a cluster that was left out may spend on its trip what all of them are worth.
            leads = is_cluster and position == 0 and journal.kept_nodes[customer].absent
            limit = slack if leads else absence * markup if exploring else min(absence, slack)
            everywhere = leads or uniform(counters) * static.customers < RECREATE.full_scans
            slack -= place(roads, static, state, customer, limit, everywhere)
        if state.nodes[customer].absent:
            credit -= absence
        elif counters[0].whole_lots:
            note_gap(state, customer)
        if slack < 0 and not exploring:
            return False
    for changed in range(counters[0].changed_routes):
        resize(static, state, state.changed_routes[changed], True)
    return settle_finally(static, state, journal, allowance + credit) - credit <= allowance


@inner
def place(roads: Roads, static: StaticData, state: State, customer: int, limit: float, everywhere: bool) -> float:
    """Inserts a customer for less than `limit`, or leaves it out. Returns what that costs."""
    find_position(roads, static, state, customer, limit, everywhere)
    offer = state.offer[0]
    if not offer.found:
        state.nodes[customer].absent = True
        return absence_cost(static, state, customer)
    route, before = state.nodes[offer.after].route, 0.0
    if state.counters[0].debug and state.routes[route].size > 0:
        settle(static, state, route)
        before = penalised(state.routes, route, state.penalties)
    checked = state.counters[0].debug and (state.routes[route].size > 0 or not state.routes[route].in_use)
    take_offer(roads, static, state, customer)
    if checked:
        route = state.nodes[customer].route
        settle(static, state, route)
        after = penalised(state.routes, route, state.penalties)
        state.counters[0].mispriced += abs(after - before - offer.cost) > 1e-6 * (1 + after + before)
    return float(offer.cost)


@inline
def absence_cost(static: StaticData, state: State, customer: int) -> float:
    price = state.counters[0].missing_price if state.nodes[customer].required else static.skip_cost[customer]
    return float(price * (1 + state.absences[customer]))


@inner
def settle_changed(static: StaticData, state: State, journal: Journal) -> float:
    """Settles the move's routes, and returns how much their penalised cost has risen."""
    rise = 0.0
    for changed in range(state.counters[0].changed_routes):
        route = state.changed_routes[changed]
        settle(static, state, route)
        rise += penalised(state.routes, route, state.penalties) - penalised(journal.kept_routes, route, state.penalties)
    return rise


@inline
def settle_finally(static: StaticData, state: State, journal: Journal, most: float) -> float:
    """As `settle_changed`, before a move is kept. Where the rise is above `most`, it may be an estimate."""
    return settle_changed(static, state, journal)


@inline
def _sort_removed(static: StaticData, state: State) -> None:
    """Shuffles the removed customers, and most often then sorts them by one of the keys."""
    removed, count = state.removed, state.counters[0].removed
    for position in range(1, count):
        other = below(state.counters, position + 1)
        removed[position], removed[other] = removed[other], removed[position]
    if uniform(state.counters) < RECREATE.unsorted:
        return
    key = below(state.counters, static.sort_keys.shape[1])
    for position in range(1, count):
        customer, hole = removed[position], position
        while hole > 0 and static.sort_keys[removed[hole - 1], key] > static.sort_keys[customer, key]:
            removed[hole] = removed[hole - 1]
            hole -= 1
        removed[hole] = customer


@inline
def _gather_lots(static: StaticData, state: State) -> None:
    """Brings the rest of each lot up behind its first order."""
    removed, gathered = state.removed, 0
    while gathered < state.counters[0].removed:
        lot = static.sites[removed[gathered]].first_of_lot
        for position in range(gathered, state.counters[0].removed):
            if static.sites[removed[position]].first_of_lot == lot:
                removed[gathered], removed[position] = removed[position], removed[gathered]
                gathered += 1
