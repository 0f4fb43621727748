"""Checks what a day under way says of each vehicle."""

import math
from collections import Counter
from collections.abc import Sequence

from milkrun.v1.problem_pb2 import PlannedRoute
from milkrun_service.messages.checks import Faults, Item
from milkrun_service.messages.instances import InstanceReader
from milkrun_service.model.live import VehicleState
from milkrun_service.model.wording import counted, quoted

_AMOUNTS = ("trips_begun", "earlier_duty", "distance", "driving_time", "work", "stops")


def read_states(
    faults: Faults, instance: InstanceReader, path: str, messages: Sequence[PlannedRoute], has_now: bool
) -> list[VehicleState]:
    """One for each route."""
    states, numbers = [], Counter[str]()
    for index, message in enumerate(messages):
        item = Item(faults, path, index, "route of vehicle", message.vehicle_id)
        numbers[message.vehicle_id] += 1
        if message.HasField("state") and not has_now:
            item.fault("state", "needs now, the time at which it holds")
        state = _read_state(item, instance, message) if message.HasField("state") and has_now else VehicleState()
        v = instance.vehicle_positions.get(message.vehicle_id)
        if v is not None and state.place is not None and not state.out_of_service:
            if numbers[message.vehicle_id] > (count := instance.vehicles[v].count):
                routes = counted(numbers[message.vehicle_id], "route")
                item.fault("vehicle_id", f"has a count of {count}, and this makes {routes} with it on the road")
        states.append(state)
    return states


def _read_state(item: Item, instance: InstanceReader, route: PlannedRoute) -> VehicleState:
    message, place, since = route.state, None, {}
    if message.HasField("location"):
        place = instance.places.add(item.within("state"), message.location)
        if not route.HasField("departure"):
            item.fault("departure", "is required with state.location, to say when this spell of duty began")
    for k, ride in enumerate(message.rides):
        if ride.customer_id not in route.pinned_ids:
            item.fault(
                f"state.rides[{k}].customer_id", f"{quoted(ride.customer_id)} is not among the route's pinned_ids"
            )
        elif ride.HasField("since") and ride.customer_id in instance.customer_positions:
            since[instance.customer_positions[ride.customer_id]] = item.amount(f"state.rides[{k}].since", ride.since)
    unload_by = item.limit("state.unload_by", message.unload_by) if message.HasField("unload_by") else math.inf
    if instance.traffic and unload_by < math.inf:
        item.fault("state.unload_by", "cannot be used together with instance.traffic")
    return VehicleState(
        place=place,
        other_load=tuple(instance.read_load(item, "state.other_load", message.other_load[:], 0.0)),
        out_of_service=message.out_of_service,
        riding_since=since,
        unload_by=unload_by,
        **{field: item.amount(f"state.{field}", getattr(message, field)) for field in _AMOUNTS},  # type: ignore[arg-type]
    )
