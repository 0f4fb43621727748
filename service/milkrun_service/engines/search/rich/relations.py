"""Relations: where a stop may go given the members that are placed, and who leaves a plan along with it."""

from milkrun_service.engines.search.kernels.layout import NOWHERE, State, StaticData
from milkrun_service.jit.decorators import inline, inner
from milkrun_service.model.problem import NOBODY
from milkrun_service.model.rules.relations import ALL_OR_NONE, CONSECUTIVE, DIFFERENT_VEHICLES, IN_ORDER


@inner
def tied_route(static: StaticData, state: State, node: int) -> int:
    """That of a placed member with whom it must share a route, or NOWHERE."""
    rich = static.rich
    for number in range(rich.jobs[node].first_membership, rich.jobs[node].end_membership):
        relation = rich.relations[rich.memberships[number].relation]
        for position in range(relation.first_member, relation.end_member if relation.kind <= CONSECUTIVE else 0):
            if state.nodes[rich.members[position].node].route != NOWHERE:
                return int(state.nodes[rich.members[position].node].route)
    return NOWHERE


@inner
def allows(static: StaticData, state: State, node: int, after: int, before: int, behind: int) -> bool:
    """Whether the stop may follow that node, with these reloads on its way in and on."""
    rich, nodes, route = static.rich, state.nodes, state.nodes[after].route
    chain = chain_of(static, after, nodes[after].next)
    is_in_chain = chain == NOBODY
    for number in range(rich.jobs[node].first_membership, rich.jobs[node].end_membership):
        own = rich.memberships[number]
        relation, is_apart, is_beside = rich.relations[own.relation], False, False
        is_in_chain |= own.relation == chain and before + behind == 0
        for position in range(relation.first_member, relation.end_member if relation.kind != ALL_OR_NONE else 0):
            member = rich.members[position]
            if nodes[member.node].route == NOWHERE:
                continue
            if (nodes[member.node].route == route) == (relation.kind == DIFFERENT_VEHICLES):
                return False
            comes_first = state.rich.prefixes[member.node].rank <= state.rich.prefixes[after].rank
            if IN_ORDER <= relation.kind <= CONSECUTIVE and comes_first != (member.place < own.place):
                return False
            is_apart = relation.kind == CONSECUTIVE
            is_beside |= (member.node == after and before == 0) or (member.node == nodes[after].next and behind == 0)
        if is_apart and not is_beside:
            return False
    return is_in_chain


@inline
def chain_of(static: StaticData, one: int, other: int) -> int:
    """A CONSECUTIVE relation that both nodes are in, or NOBODY."""
    rich = static.rich
    if max(one, other) >= static.customers:
        return NOBODY
    for own in range(rich.jobs[one].first_membership, rich.jobs[one].end_membership):
        relation = rich.memberships[own].relation
        for theirs in range(rich.jobs[other].first_membership, rich.jobs[other].end_membership):
            if rich.memberships[theirs].relation == relation and rich.relations[relation].kind == CONSECUTIVE:
                return int(relation)
    return NOBODY


@inner
def may_stay(static: StaticData, state: State, node: int, walk: int) -> bool:
    """For a walk along a route that was put together anew, which has kept the nodes before this one."""
    rich, nodes = static.rich, state.nodes
    for is_noting in range(2):
        for number in range(rich.jobs[node].first_membership, rich.jobs[node].end_membership):
            own = rich.memberships[number]
            relation, met = rich.relations[own.relation], state.rich.relations_met[own.relation]
            if is_noting:
                met.serial, met.place, met.leg = walk, own.place, node
            elif met.serial == walk:
                is_apart = relation.kind == CONSECUTIVE and (met.leg != nodes[node].prev or nodes[node].reload > 0)
                is_early = IN_ORDER <= relation.kind <= CONSECUTIVE and own.place < met.place
                if is_apart or is_early or relation.kind == DIFFERENT_VEHICLES:
                    return False
            else:
                for position in range(
                    relation.first_member, relation.end_member if relation.kind <= CONSECUTIVE else 0
                ):
                    if NOWHERE != nodes[rich.members[position].node].route != nodes[node].route:
                        return False
    return True


@inline
def group_worth(static: StaticData, state: State, node: int) -> float:
    """What it costs to skip those who are served only together with it. Below 0 if one of them has been left out."""
    rich, worth = static.rich, 0.0
    for number in range(rich.jobs[node].first_membership, rich.jobs[node].end_membership):
        relation = rich.relations[rich.memberships[number].relation]
        for position in range(relation.first_member, relation.end_member if relation.kind == ALL_OR_NONE else 0):
            other = state.nodes[rich.members[position].node]
            if other.absent and other.changed and rich.members[position].node != node:
                return -1.0
        worth = max(worth, relation.skip_cost if relation.kind == ALL_OR_NONE else 0.0)
    return worth
