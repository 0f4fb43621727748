"""Checks shipments, and a vehicle's trips."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from milkrun.v1 import problem_pb2 as pb
from milkrun_service.messages.checks import Faults, Item, choices
from milkrun_service.model.problem import NOBODY, Customers
from milkrun_service.model.wording import quoted

MOST_RELOAD_DEPOTS = 16


def with_shipments(
    faults: Faults,
    messages: Sequence[pb.Shipment],
    customers: Customers,
    positions: Mapping[str, int],
    read_load: Callable[[Item, list[float]], Sequence[float]],
) -> Customers:
    if not messages:
        return customers
    shipped, partner, receives = customers.shipped.copy(), customers.partner.copy(), customers.receives.copy()
    max_ride_time = customers.max_ride_time.copy()
    first_use: dict[str, str] = {}
    for index, message in enumerate(messages):
        item, ends = Item(faults, "instance.shipments", index), []
        load = read_load(item, message.load[:])
        for field in ("pickup_customer_id", "delivery_customer_id"):
            id, path = getattr(message, field), f"{item.path}.{field}"
            if id not in positions:
                item.fault(field, f"{quoted(id)} is an unknown customer" if id else "is required")
            elif first_use.setdefault(id, path) != path:
                item.fault(field, f"{quoted(id)} is already {first_use[id]}; a customer is in one shipment, at one end")
            else:
                ends.append(positions[id])
        limit = item.limit("max_ride_time", message.max_ride_time) if message.HasField("max_ride_time") else np.inf
        if len(ends) == 2:
            max_ride_time[ends[1]] = limit
            partner[ends], receives[ends[1]], shipped[ends] = ends[::-1], True, np.outer([1, -1], load)
    # Neither end may be skipped unless both may.
    skip_cost = np.where((partner != NOBODY) & customers.required[partner], np.inf, customers.skip_cost)
    return replace(
        customers, shipped=shipped, partner=partner, receives=receives, skip_cost=skip_cost, max_ride_time=max_ride_time
    )


def read_trips(item: Item, message: pb.Vehicle, depots: Mapping[str, int]) -> dict[str, Any]:
    """Fields of the model's vehicle."""
    max_trips = message.max_trips if message.HasField("max_trips") else 1
    if max_trips < 1:
        item.fault("max_trips", f"must be at least 1, but is {max_trips}")
    if len(message.reload_depots) > MOST_RELOAD_DEPOTS:
        item.fault("reload_depots", f"holds {len(message.reload_depots)} depots, and {MOST_RELOAD_DEPOTS} is the most")
    for k, id in enumerate(message.reload_depots[:MOST_RELOAD_DEPOTS]):
        if id not in depots:
            item.fault(f"reload_depots[{k}]", f"{quoted(id)} is an unknown depot; the instance has {choices(depots)}")
    reload_time = item.amount("reload_time", message.reload_time)
    if max_trips <= 1:
        return {}
    allowed = dict.fromkeys(depots.get(id, 0) for id in message.reload_depots or [message.start_depot])
    return {"max_trips": max_trips, "reload_depots": tuple(allowed), "reload_time": reload_time}
