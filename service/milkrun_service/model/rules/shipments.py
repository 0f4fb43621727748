"""Shipments: one trip serves both ends, the pickup first. Their loads are part of `load`."""

from collections.abc import Iterator, Sequence
from typing import Any

from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import NOBODY, Problem, Vehicle
from milkrun_service.model.rules.base import Rule, Use


def splits_a_shipment(work: Any, count: int) -> bool:
    """The pickup of a shipment that is locked may still lack its delivery."""
    trip_start = 0
    for position in range(count):
        customer = work.tables.customers[work.stops[position].customer]
        trip_start = position if work.stops[position].reload else trip_start
        if customer.partner != NOBODY:
            other = position_of(work, customer.partner, count)
            if not trip_start <= other < position if customer.receives else other == NOBODY:
                if customer.receives or position >= work.commitment[0].locked_count:
                    return True
    return False


def position_of(work: Any, customer: int, count: int) -> int:
    """In the laid-out route, or NOBODY."""
    position = work.positions[customer]
    return position if position < count and work.stops[position].customer == customer else NOBODY  # type: ignore[no-any-return]


class _Shipments(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        if problem.customers.receives.any():
            yield Use("instance", "shipments")

    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        route, customers = timed.route, problem.customers
        if customers.partner[list(route.customers)].max(initial=NOBODY) == NOBODY:
            return
        where = {c: (trip, position) for trip, stops in enumerate(route.trips()) for position, c in enumerate(stops)}
        for position, c in enumerate(route.customers):
            if (partner := int(customers.partner[c])) == NOBODY:
                continue
            ends = (partner, c) if customers.receives[c] else (c, partner)
            pickup, delivery = (f"customer {customers.ids[end]}" for end in ends)
            if partner not in where:
                # A locked pickup has pinned its delivery, and that is what a plan without it breaks.
                if position < route.locked_count and where[c][0] == route.current_trip and c == ends[0]:
                    continue
                fault = f"serves {pickup} and not {delivery}" if c == ends[0] else f"serves {delivery} and not {pickup}"
            elif c == ends[0]:
                continue
            elif where[c] < where[partner]:
                fault = f"serves {delivery} before {pickup}"
            elif where[c][0] != where[partner][0]:
                fault = f"reloads between {pickup} and {delivery}"
            else:
                continue
            yield Violation("SHIPMENT", route.vehicle, c, 1.0, f"vehicle {vehicle.id} {fault}, who share a shipment")


SHIPMENTS = _Shipments(
    "a shipment",
    *("Instance.shipments", "Shipment.pickup_customer_id", "Shipment.delivery_customer_id", "Shipment.load"),
    kinds="SHIPMENT",
)
