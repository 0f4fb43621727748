"""Keeps jobs whole, and routes within the rules on order, as stops leave a plan."""

from milkrun_service.engines.search.kernels.layout import NOWHERE, Journal, Roads, State, StaticData
from milkrun_service.engines.search.kernels.rng import below, uniform
from milkrun_service.engines.search.kernels.routes import head_of, touch_node
from milkrun_service.engines.search.kernels.ruin import remove
from milkrun_service.engines.search.parameters import RICH
from milkrun_service.engines.search.rich import orders, relations
from milkrun_service.engines.search.rich.routes import lift, link, outdate
from milkrun_service.jit.decorators import inline, inner, int64
from milkrun_service.model.rules.relations import ALL_OR_NONE, CONSECUTIVE, DIFFERENT_VEHICLES


@inner
def absence_cost(static: StaticData, state: State, customer: int) -> float:
    job, is_required = static.rich.jobs[customer], state.nodes[customer].required
    price = state.counters[0].missing_price if is_required else static.skip_cost[customer]
    if job.is_shipment:
        price += state.counters[0].missing_price if state.nodes[job.next].required else static.skip_cost[job.next]
    return float(price * (1 + state.absences[customer]))


@inline
def set_absent(static: StaticData, state: State, leader: int, is_absent: bool) -> None:
    """Of a choice's members, only the leader is ever absent."""
    job = static.rich.jobs[leader]
    touch_node(state, leader)
    state.nodes[leader].absent = is_absent
    if job.is_shipment:
        touch_node(state, job.next)
        state.nodes[job.next].absent = is_absent


@inline
def remove_other_member(static: StaticData, state: State, customer: int) -> bool:
    other = int64(static.rich.jobs[customer].next)
    if (
        not static.rich.has.choices
        or static.rich.jobs[customer].is_shipment
        or uniform(state.counters) > RICH.other_members
    ):
        return False
    while other != customer and state.nodes[other].route == NOWHERE:
        other = int64(static.rich.jobs[other].next)
    _take_out(static, state, other, True)
    return other != customer


@inner
def complete_ruin(roads: Roads, static: StaticData, state: State, seed: int) -> None:
    move = state.rich.move[0]
    move.is_careful = uniform(state.counters) < RICH.care * move.refusals
    move.is_thorough = uniform(state.counters) < RICH.thorough * state.counters[0].exploring_share
    move.is_lone = state.counters[0].changed_routes == 0 and state.counters[0].scanned_size == 0
    move.keeps_groups = uniform(state.counters) < RICH.kept_groups
    _take_out_the_rest(static, state, uniform(state.counters) < RICH.whole_relations)


@inner
def _take_out_the_rest(static: StaticData, state: State, moves_relations: bool) -> None:
    """Adds those who may not stay without the removed, and then leaves only the leader of each job on the list."""
    rich, counters, done, changed = static.rich, state.counters[0], 0, 0
    has_jobs = rich.has.shipments or rich.has.choices or rich.has.relations
    while changed < counters.changed_routes or (has_jobs and done < counters.removed):
        while changed < counters.changed_routes:
            if state.rich.summaries[state.changed_routes[changed]].needs_repair:
                _repair(static, state, state.changed_routes[changed])
            changed += 1
        while has_jobs and done < counters.removed:
            _take_out_with(static, state, state.removed[done], moves_relations)
            done, changed = done + 1, 0
    listed, counters.serial = 0, counters.serial + 1
    for position in range(counters.removed if has_jobs else 0):
        leader = rich.jobs[state.removed[position]].leader
        if state.listed[leader] != counters.serial:
            touch_node(state, leader)
            state.removed[listed], state.listed[leader], listed = leader, counters.serial, listed + 1
    counters.removed = listed if has_jobs else counters.removed


@inline
def _take_out_with(static: StaticData, state: State, node: int, moves_relations: bool) -> None:
    """A relation can change its route only as a whole, and those who are skipped together come back together."""
    rich, job = static.rich, static.rich.jobs[node]
    if job.is_shipment:
        _take_out(static, state, job.next, True)
    for number in range(job.first_membership, job.end_membership):
        relation = rich.relations[rich.memberships[number].relation]
        is_whole = moves_relations or (relation.kind == CONSECUTIVE and uniform(state.counters) < RICH.whole_chains)
        if relation.kind == ALL_OR_NONE:
            is_whole = not state.rich.move[0].keeps_groups
        is_whole &= relation.kind != DIFFERENT_VEHICLES and state.counters[0].removed < RICH.most_removed
        for position in range(
            relation.first_member, relation.end_member if is_whole or relation.kind == ALL_OR_NONE else 0
        ):
            member = rich.members[position].node
            _take_out(static, state, member, is_whole)
            if rich.jobs[member].leader != member and not rich.jobs[member].is_shipment:
                _take_out(static, state, rich.jobs[member].leader, False)


@inner
def _take_out(static: StaticData, state: State, node: int, even_if_served: bool) -> None:
    if state.nodes[node].absent:
        lift(static, state, node)
    elif even_if_served and state.nodes[node].route != NOWHERE:
        remove(static.rich.roads, static, state, node, 1)


@inner
def _repair(static: StaticData, state: State, route: int) -> None:
    """Drops the reloads that the vehicle may not make, and removes each stop that may not follow those before it."""
    rich, nodes, counters, vehicle = static.rich, state.nodes, state.counters[0], int64(state.routes[route].vehicle)
    before, counters.serial = head_of(static, route), counters.serial + 1
    walk, index = counters.serial, int64(nodes[before].next)
    if rich.has.orders:
        touch_node(state, before)
        orders.begin(static, state, vehicle, before)
    while index < static.customers and (rich.has.orders or static.has_skills):
        node, job, may_stay = nodes[index], rich.jobs[index], static.allowed[index, vehicle]
        if rich.has.orders:
            touch_node(state, index)
            if node.reload:
                has_trips = state.rich.prefixes[before].reloads + 1 < rich.vehicles[vehicle].max_trips
                node.reload = reload_for(static, state, vehicle, node.reload) if has_trips else 0
                link(rich.roads, static, state, before, index)
            # A pickup that a reload parts from its delivery leaves with that.
            state.rich.prefixes[before].on_board = 0
            may_stay &= orders.extend(static, state, vehicle, before, index, index, node.reload)
            if job.is_shipment and job.leader != index:
                is_collected = state.listed[job.leader] == walk and nodes[job.leader].route == route
                may_stay &= (
                    is_collected and state.rich.prefixes[job.leader].reloads == state.rich.prefixes[index].reloads
                )
            elif job.is_shipment:
                may_stay &= nodes[job.next].route == route
            may_stay = may_stay and (not rich.has.relations or relations.may_stay(static, state, index, walk))
        if may_stay:
            state.listed[index], before, index = walk, index, int64(node.next)
        else:
            index = remove(rich.roads, static, state, index, 1)
    state.rich.summaries[route].needs_repair = False
    outdate(static, state, route)


@inline
def reload_for(static: StaticData, state: State, vehicle: int, reload: int) -> int:
    """This one if the vehicle may make it, and else any that it may."""
    terms, depots = static.rich.vehicles[vehicle], static.rich.tables.reload_depots
    for position in range(terms.first_depot, terms.end_depot):
        if depots[position] + 1 == reload:
            return reload
    count = terms.end_depot - terms.first_depot
    return int(depots[terms.first_depot + below(state.counters, count)] + 1) if count else 0


@inner
def _leave_out_the_removed(static: StaticData, state: State) -> float:
    """Returns what that costs."""
    _take_out_the_rest(static, state, False)
    cost = 0.0
    for position in range(state.counters[0].removed):
        set_absent(static, state, state.removed[position], True)
        cost += absence_cost(static, state, state.removed[position])
    state.counters[0].removed = 0
    return cost


@inner
def drop_partial_groups(static: StaticData, state: State) -> float:
    """Leaves out the rest of each ALL_OR_NONE that a move has served in part. Returns what that costs."""
    rich, counters, cost, changed = static.rich, state.counters[0], 0.0, 0
    while changed < counters.changed_nodes:
        node, changed, counters.removed = state.changed_nodes[changed], changed + 1, 0
        if node >= static.customers:
            continue
        for number in range(rich.jobs[node].first_membership, rich.jobs[node].end_membership):
            relation, is_partial = rich.relations[rich.memberships[number].relation], False
            for position in range(relation.first_member, relation.end_member if relation.kind == ALL_OR_NONE else 0):
                is_partial |= state.nodes[rich.members[position].node].route == NOWHERE
            for position in range(relation.first_member, relation.end_member if is_partial else 0):
                if state.nodes[rich.members[position].node].route != NOWHERE:
                    remove(rich.roads, static, state, rich.members[position].node, 1)
        if counters.removed:
            cost, changed = cost + _leave_out_the_removed(static, state), 0
    return cost


@inner
def complete_load(static: StaticData, state: State, journal: Journal) -> None:
    """Takes out of a loaded plan whoever breaks a rule on order, or is one member of a choice too many."""
    rich, nodes = static.rich, state.nodes
    for active in range(state.counters[0].active if rich.has.choices else 0):
        node = int64(journal.active[active])
        job, other = rich.jobs[node], rich.jobs[node].next
        if nodes[node].absent and job.leader != node and not job.is_shipment:
            touch_node(state, node)
            nodes[node].absent = False
        while other != node and not job.is_shipment and nodes[node].route != NOWHERE:
            _take_out(static, state, other, True)
            other, state.counters[0].removed = rich.jobs[other].next, 0
    _leave_out_the_removed(static, state)
