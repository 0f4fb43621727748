"""Rules between customers: what one trip or route may hold, and what a whole plan may."""

from engines.brute_force.reading import is_reload
from milkrun.v1 import problem_pb2 as pb

ORDERED = (pb.RELATION_KIND_IN_ORDER, pb.RELATION_KIND_CONSECUTIVE)
ONE_TO_A_ROUTE = (pb.RELATION_KIND_DIFFERENT_VEHICLES, pb.RELATION_KIND_ONE_OF)
ON_ONE_ROUTE = (pb.RELATION_KIND_SAME_VEHICLE, pb.RELATION_KIND_ONE_OF, *ORDERED)


def classes_fall(trip):
    classes = [customer.sequence_class for customer in trip if customer.HasField("sequence_class")]
    return classes != sorted(classes)


def goods_clash(instance, trip):
    goods = {customer.goods for customer in trip}
    return any(len(goods & set(apart.goods)) > 1 for apart in instance.incompatible_goods)


def route_breaks(relation, visits):
    """Whether these visits of one route break it, whatever is added at their end or on other routes."""
    names = [None if is_reload(visit) else visit.id for visit in visits]
    positions = [names.index(name) for name in relation.customer_ids if name in names]
    if len(positions) < 2:
        return False
    if relation.kind == pb.RELATION_KIND_CONSECUTIVE:
        return positions != list(range(positions[0], positions[0] + len(positions)))
    return relation.kind in ONE_TO_A_ROUTE or (relation.kind in ORDERED and positions != sorted(positions))


def is_split(relation, routes):
    """Whether routes, each a set of ids, share out members that belong on one."""
    return relation.kind in ON_ONE_ROUTE and sum(not ids.isdisjoint(relation.customer_ids) for ids in routes) > 1


def is_half_served(relation, served):
    members = set(relation.customer_ids)
    return relation.kind == pb.RELATION_KIND_ALL_OR_NONE and set() < members & served < members
