"""How long each list in a request may be. A repeated field that is missing here fails the tests."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from milkrun_service.settings import flag

_CUSTOMERS, _VEHICLES = ("max_customers",), ("max_vehicles",)
_ROUTES = _CUSTOMERS + _VEHICLES
_DIMENSIONS = 64
_NAMES = 1_000_000
BY_REQUEST_SIZE = None
"""For a matrix's cells, which only --max-request-mib limits."""

MOST_ITEMS: dict[str, int | tuple[str, ...] | None] = {
    # A number, or the settings whose sum it is.
    "SolveRequest.initial_routes": _ROUTES,
    "SolveRequest.assigned_routes": _ROUTES,
    "EvaluateRequest.routes": _ROUTES,
    "SuggestRequest.routes": _ROUTES,
    "SuggestRequest.windows": 256,
    "Instance.depots": _CUSTOMERS,
    "Instance.customers": _CUSTOMERS,
    "Instance.shipments": _CUSTOMERS,
    "Instance.vehicles": _VEHICLES,
    "Instance.matrices": _VEHICLES,
    "Instance.traffic": 10_000,
    "Instance.relations": _NAMES,
    "Instance.incompatible_goods": 10_000,
    "Relation.customer_ids": _CUSTOMERS,
    "GoodsSet.goods": 10_000,
    "Customer.demand": _DIMENSIONS,
    "Customer.pickup": _DIMENSIONS,
    "Customer.skills": _NAMES,
    "Customer.windows": 32,
    "Customer.vehicle_terms": _VEHICLES,
    "Shipment.load": _DIMENSIONS,
    "Vehicle.capacity": _DIMENSIONS,
    "Vehicle.skills": _NAMES,
    "Vehicle.breaks": 32,
    "Vehicle.reload_depots": 16,
    "Break.windows": 32,
    "Break.max_load": _DIMENSIONS,
    "TravelMatrix.distance": BY_REQUEST_SIZE,
    "TravelMatrix.duration": BY_REQUEST_SIZE,
    "TrafficPeriod.duration": BY_REQUEST_SIZE,
    "TrafficPeriod.profiles": _VEHICLES,
    "PlannedRoute.customer_ids": _NAMES,
    "PlannedRoute.pinned_ids": _NAMES,
    "PlannedRoute.reloads": _NAMES,
    "VehicleState.other_load": _DIMENSIONS,
    "VehicleState.rides": _CUSTOMERS,
}


class Limit(NamedTuple):
    most: float
    complaint: str


def limit_of(field: Any, settings: Mapping[str, Any]) -> Limit:
    """`field` is the descriptor of a repeated field."""
    entry = MOST_ITEMS[f"{field.containing_type.name}.{field.name}"]
    if entry is BY_REQUEST_SIZE:
        return Limit(float("inf"), "")
    if isinstance(entry, int):
        return Limit(entry, f"this server takes at most {entry:,} of these")
    most = sum(settings[name] for name in entry)
    return Limit(most, f"this server takes at most {most:,} of these ({' plus '.join(map(flag, entry))})")


@cache
def holds_matrices(message_type: Any) -> bool:
    """Whether a message of this type may be too large to copy lightly."""
    return any(
        MOST_ITEMS.get(f"{message_type.name}.{field.name}", 0) is BY_REQUEST_SIZE
        or (field.message_type and holds_matrices(field.message_type))
        for field in message_type.fields
    )
