"""Says when more is ordered than the whole fleet holds."""

from collections.abc import Sequence

from milkrun.v1.problem_pb2 import Instance
from milkrun_service.files.clock import format_number
from milkrun_service.files.day import fleet_size


def is_oversized(instance: Instance) -> list[bool]:
    """For each customer, whether its load fits no vehicle. More vehicles would not help then."""
    sizes = {tuple(vehicle.capacity) for vehicle in instance.vehicles if fleet_size(vehicle)}
    return [
        not any(all(a <= b + 1e-6 for load in loads for a, b in zip(load, size, strict=False)) for size in sizes)
        for loads in ((customer.demand, customer.pickup) for customer in instance.customers)
    ]


def describe_shortfall(instance: Instance, load_units: Sequence[str] = ()) -> str:
    """Empty if the fleet holds it all."""
    fleet = [vehicle for vehicle in instance.vehicles if fleet_size(vehicle)]
    if not fleet:
        return ""
    dimensions = min(len(vehicle.capacity) for vehicle in fleet)
    trips = [fleet_size(vehicle) * max(vehicle.max_trips, 1) for vehicle in fleet]
    in_trips = " in all its trips" if any(vehicle.max_trips > 1 for vehicle in fleet) else ""
    customers = [
        each for each, too_large in zip(instance.customers, is_oversized(instance), strict=True) if not too_large
    ]
    besides = ", besides what fits no vehicle" * (len(customers) < len(instance.customers))
    sentences = []
    for index in range(dimensions):
        held = sum(vehicle.capacity[index] * count for vehicle, count in zip(fleet, trips, strict=True))
        unit = f" {load_units[index]}" if load_units and load_units[index] else ""
        which = f" of load {index + 1}" if dimensions > 1 and not unit else ""
        # Shipments are left out, since the room that one takes is free again after its delivery.
        for field, verb in (("demand", "ordered"), ("pickup", "to be collected")):
            total = sum(sum(getattr(customer, field)[index : index + 1]) for customer in customers)
            if total > held + 1e-6:
                sentences.append(
                    f"In all, {format_number(total)}{unit}{which} are {verb}{besides}, "
                    f"and the fleet holds {format_number(held)}{in_trips}."
                )
    return " ".join(sentences)
