"""Checks relations: each by itself, and then against one another."""

import graphlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from milkrun.v1 import problem_pb2 as pb
from milkrun_service.messages.checks import Faults, Item
from milkrun_service.model.problem import NOBODY, Customers, Relation
from milkrun_service.model.rules.relations import KINDS, SHARE_A_ROUTE
from milkrun_service.model.wording import quoted


def read_relations(
    faults: Faults, instance: pb.Instance, customers: Customers, positions: Mapping[str, int]
) -> tuple[tuple[Relation, ...], Customers]:
    """The members of a ONE_OF become free to skip."""
    if not instance.relations:
        return (), customers
    items = [
        Item(faults, "instance.relations", index, "relation", each.id) for index, each in enumerate(instance.relations)
    ]
    relations, ids, choice_of = [], dict[str, int](), dict[int, int]()
    for index, (item, message) in enumerate(zip(items, instance.relations, strict=True)):
        if message.id and ids.setdefault(message.id, index) != index:
            item.fault("id", f"is a duplicate of instance.relations[{ids[message.id]}].id")
        if not message.kind:
            item.fault("kind", "is required")
        kind = KINDS[max(0, item.choice("kind", message.kind, pb.RelationKind) - 1)]
        if not message.customer_ids:
            item.fault("customer_ids", "must hold at least one customer")
        members: dict[int, None] = {}
        for k, id in enumerate(message.customer_ids):
            field, c = f"customer_ids[{k}]", positions.get(id)
            if c is None or c in members:
                item.fault(field, f"{quoted(id)} is {'an unknown customer' if c is None else 'listed twice'}")
                continue
            members[c] = None
            if kind == "ONE_OF" and instance.customers[c].HasField("skip_cost"):
                item.fault(field, f"{quoted(id)} has a skip_cost of its own; give the relation one instead")
            elif kind == "ONE_OF" and customers.partner[c] != NOBODY:
                item.fault(field, f"{quoted(id)} is in a shipment, which a member of a ONE_OF may not be")
            elif kind == "ONE_OF" and choice_of.setdefault(c, index) != index:
                item.fault(field, f"{quoted(id)} is in another ONE_OF, instance.relations[{choice_of[c]}]")
        relation = Relation(message.id, kind, tuple(members))
        if message.HasField("skip_cost") and kind != "ONE_OF":
            item.fault("skip_cost", "is only for RELATION_KIND_ONE_OF; give the customers theirs")
        elif message.HasField("skip_cost"):
            relation = relation._replace(skip_cost=item.amount("skip_cost", message.skip_cost))
        relations.append(relation)
    skip_cost = customers.skip_cost.copy()
    skip_cost[list(choice_of)] = 0.0
    customers = replace(customers, skip_cost=skip_cost)
    if not faults:
        _check_order(items, relations, customers)
        _check_routes(items, relations, customers, choice_of)
    return tuple(relations), customers


def _shipments(customers: Customers) -> list[tuple[int, int]]:
    return [(int(customers.partner[c]), c) for c in customers.receives.nonzero()[0].tolist()]


def _check_order(items: Sequence[Item], relations: Sequence[Relation], customers: Customers) -> None:
    """No order may run in a circle, and no two who must be served may both come right beside a third on one side."""
    before: dict[int, dict[int, int | None]] = defaultdict(dict)
    beside: dict[tuple[int, bool], int] = {}
    for pickup, delivery in _shipments(customers):
        before[delivery][pickup] = None
    for index, relation in enumerate(relations):
        for one, other in pairwise(relation.customers) if relation.kind in ("IN_ORDER", "CONSECUTIVE") else ():
            before[other][one] = index
            is_certain = relation.kind == "CONSECUTIVE" and customers.required[[one, other]].all()
            for c, neighbour, is_next in ((one, other, True), (other, one, False)) if is_certain else ():
                if (rival := beside.setdefault((c, is_next), neighbour)) != neighbour:
                    own, first, second = (quoted(customers.ids[each]) for each in (c, neighbour, rival))
                    side = "after" if is_next else "before"
                    items[index].fault(
                        "customer_ids", f"put {first} right {side} {own}, and another relation puts {second} there"
                    )
    try:
        graphlib.TopologicalSorter(before).prepare()
    except graphlib.CycleError as error:
        circle = error.args[1]
        index = max(index for one, other in pairwise(circle) if (index := before[other][one]) is not None)  # type: ignore[assignment]
        order = " before ".join(quoted(customers.ids[c]) for c in circle[:8]) + " ..." * (len(circle) > 8)
        items[index].fault("customer_ids", f"complete an order that runs in a circle: {order}")


def _check_routes(
    items: Sequence[Item], relations: Sequence[Relation], customers: Customers, choice_of: Mapping[int, int]
) -> None:
    """Two customers may not be kept both together and apart, nor both be served with each other and in each other's
    place."""
    together = [*_shipments(customers), *(each.customers for each in relations if each.kind in SHARE_A_ROUTE)]
    # Only a customer who must be served ties two groups into one.
    leader = list(range(len(together)))

    def find(group: int) -> int:
        while leader[group] != group:
            leader[group] = leader[leader[group]]
            group = leader[group]
        return group

    groups_of: dict[int, list[int]] = defaultdict(list)
    for group, members in enumerate(together):
        for c in members:
            if customers.required[c] and groups_of[c]:
                leader[find(group)] = find(groups_of[c][0])
            groups_of[c].append(group)
    for item, relation in zip(items, relations, strict=True):
        first_in: dict[int, int] = {}
        for c in relation.customers if relation.kind in ("DIFFERENT_VEHICLES", "ALL_OR_NONE") else ():
            is_apart = relation.kind == "DIFFERENT_VEHICLES"
            keys = map(find, groups_of[c]) if is_apart else [choice_of[c]] if c in choice_of else []
            if (other := next((first_in[key] for key in keys if first_in.setdefault(key, c) != c), None)) is not None:
                pair = " and ".join(quoted(customers.ids[each]) for each in (other, c))
                clash = (
                    "a shipment or another relation keeps them on one vehicle"
                    if is_apart
                    else "a ONE_OF serves only one of them"
                )
                item.fault("customer_ids", f"hold {pair}, and {clash}")
                break
