"""Who is served with whom, and by which vehicle."""

from collections.abc import Iterable

from milkrun._values import Span, as_names, as_time, enum_value
from milkrun.v1.problem_pb2 import Relation, RelationKind, VehicleTerms


def relation(kind: str | int, customer_ids: Iterable[str], *, id: str = "", skip_cost: float | None = None) -> Relation:
    """A hard rule about several customers.

    `kind` is "same_vehicle", "in_order", "consecutive", "different_vehicles", "all_or_none" or "one_of".
    """
    return Relation(
        id=id, kind=enum_value(RelationKind, kind, "kind"), customer_ids=as_names(customer_ids), skip_cost=skip_cost
    )


def vehicle_terms(
    vehicle_id: str,
    *,
    service_cost: float | None = None,
    service_time: Span | None = None,
    setup_time: Span | None = None,
) -> VehicleTerms:
    """What replaces a customer's own terms for one vehicle id. A `service_cost` of infinity forbids it."""
    return VehicleTerms(
        vehicle_id=vehicle_id,
        service_cost=service_cost,
        service_time=as_time(service_time),
        setup_time=as_time(setup_time),
    )
