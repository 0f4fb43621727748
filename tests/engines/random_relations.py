"""Relations for the days of `random_days`.

No two of them, nor one and a shipment, share more than one customer or close a ring, so none contradict each other.
"""

from engines.brute_force.reading import choices, locked_ids, on_board_ids, required_ids, with_id
from engines.random_replans import is_valid_up_to
from milkrun.v1 import problem_pb2 as pb

KINDS = pb.RelationKind.values()[1:]


def add_relations(draw):
    instance = draw.instance
    ends = [{shipment.pickup_customer_id, shipment.delivery_customer_id} for shipment in instance.shipments]
    shipped = set().union(*ends)
    groups = ends + [{customer.id} for customer in instance.customers if customer.id not in shipped]
    for kind in draw.random.sample(KINDS, draw.random.choice([1, 1, 2, 2, 3])):
        free = [group for group in groups if kind != pb.RELATION_KIND_ONE_OF or group - shipped]
        if len(free) < 2:
            continue
        joined = draw.random.sample(free, draw.random.randint(2, min(3, len(free))))
        groups = [group for group in groups if group not in joined] + [set().union(*joined)]
        allowed = [group - shipped for group in joined] if kind == pb.RELATION_KIND_ONE_OF else joined
        members = [draw.random.choice(sorted(group)) for group in allowed]
        relation = instance.relations.add(id=f"r{len(instance.relations)}", kind=kind, customer_ids=members)
        if kind == pb.RELATION_KIND_ONE_OF and draw.chance(0.4):
            relation.skip_cost = draw.money * draw.amount(100)
    settle_skip_costs(draw)


def settle_skip_costs(draw):
    """The members of an ALL_OR_NONE are all required or all optional, so it is plain how many a plan misses."""
    instance = draw.instance
    alternatives = {name for choice in choices(instance) for name in choice.customer_ids}
    for name in alternatives:
        with_id(instance.customers, name).ClearField("skip_cost")
    for relation in instance.relations:
        if relation.kind == pb.RELATION_KIND_ALL_OR_NONE:
            members = [with_id(instance.customers, name) for name in relation.customer_ids if name not in alternatives]
            for customer in members:
                customer.skip_cost = draw.money * draw.amount(90)
            if draw.chance(0.2) or required_ids(instance) & set(relation.customer_ids):
                for customer in members:
                    customer.ClearField("skip_cost")


def drop_relations_against_locks(instance, routes, now):
    """Locks and pins must leave some valid routes, and must not be what makes a member required."""
    bound = [on_board_ids(instance, [route]) | set(locked_ids(route)) for route in routes]
    # Such a vehicle gets home only by way of a further stop, which no relation may keep from it.
    stranded = now is None and any(
        route.locked_count and not is_valid_up_to(instance, route, route.locked_count, True) for route in routes
    )

    def fits(relation):
        members = set(relation.customer_ids)
        if relation.kind == pb.RELATION_KIND_ONE_OF:
            return not members & on_board_ids(instance, routes) and len(members & set().union(*bound)) <= 1
        vehicles = sum(bool(members & ids) for ids in bound)
        return vehicles <= (0 if relation.kind == pb.RELATION_KIND_ALL_OR_NONE else 1)

    for relation in [relation for relation in instance.relations if stranded or not fits(relation)]:
        instance.relations.remove(relation)
