"""What VRPLIB files say about longest durations, allowed clients, release times, reloads, groups and backhauls."""

from pathlib import Path

import numpy as np

from milkrun.v1.problem_pb2 import RELATION_KIND_ONE_OF, Instance, Vehicle
from milkrun_service.files.benchmark_text import Fields
from milkrun_service.files.errors import FileError

VEHICLE_RULE_KEYS = ("vehicles_allowed_clients", "vehicles_reload_depot", "vehicles_max_reloads")


def settle_distance(path: Path, fields: Fields) -> list[str]:
    """Beside service times, DISTANCE limits driving and service together. Returns the notes on what was assumed."""
    if "distance" not in fields:
        return []
    is_duration = bool(np.any(fields.get("service_time", 0)))
    key = "vehicles_max_duration" if is_duration else "vehicles_max_distance"
    if key in fields:
        raise FileError(f"{path}: DISTANCE beside {key.upper()} may mean a route's length or its duration; drop one")
    fields[key] = fields.pop("distance")
    note = f"{path}: beside service times, DISTANCE is a route's longest duration. VEHICLES_MAX_DISTANCE is a length."
    return [note] if is_duration else []


def add_customer_rules(path: Path, instance: Instance, fields: Fields) -> None:
    if "release_time" in fields:
        for customer in instance.customers:
            customer.release_time = fields["release_time"][int(customer.id)]
    elif str(fields.get("type")).endswith("TWR"):
        raise FileError(f"{path}: TYPE is {fields['type']}, but RELEASE_TIME_SECTION is missing")
    for skill, allowed in _skills(instance, fields).items():
        for customer in instance.customers:
            if int(customer.id) not in allowed:
                customer.skills.append(skill)
    if "backhaul" in fields:
        _add_pickups(path, instance, fields)
    elif fields.get("type") in ("VRPB", "VRPSPD"):
        raise FileError(f"{path}: TYPE is {fields['type']}, but BACKHAUL_SECTION is missing")
    if fields.get("type") == "GVRP" and not fields.get("groups"):
        raise FileError(f"{path}: TYPE is GVRP, but MUTUALLY_EXCLUSIVE_GROUP_SECTION is missing")
    for number, nodes in fields.get("groups", {}).items():
        instance.relations.add(id=f"group-{number}", kind=RELATION_KIND_ONE_OF, customer_ids=map(str, nodes))


def _add_pickups(path: Path, instance: Instance, fields: Fields) -> None:
    """They come after all deliveries, unless the type says that the two are simultaneous."""
    amounts = np.reshape(fields["backhaul"], (fields["dimension"], -1))
    if any(amounts[int(depot.id)].any() for depot in instance.depots):
        raise FileError(f"{path}: the depot has a backhaul, which is not supported")
    for customer in instance.customers:
        customer.pickup.extend(amounts[int(customer.id)].tolist())
        if fields.get("type") == "VRPSPD":
            continue
        if any(customer.pickup) and any(customer.demand):
            raise FileError(
                f"{path}: node {int(customer.id) + 1} has a demand and a backhaul, which needs TYPE : VRPSPD"
            )
        if any(customer.pickup) or any(customer.demand):
            customer.sequence_class = 1 + any(customer.pickup)


def add_vehicle_rules(
    path: Path, instance: Instance, fields: Fields, row: dict[str, list[float]], vehicle: Vehicle
) -> None:
    """`row` holds the vehicle's values, and for a section of lists the number of its list."""
    if "vehicles_allowed_clients" in row:
        own = _skill(int(row["vehicles_allowed_clients"][0]))
        vehicle.skills.extend(skill for skill in _skills(instance, fields) if skill != own)
    elif str(fields.get("type")).startswith("SD"):
        raise FileError(f"{path}: TYPE is {fields['type']}, but VEHICLES_ALLOWED_CLIENTS_SECTION is missing")
    if "vehicles_reload_depot" in row:
        _allow_reloads(path, instance, fields, row, vehicle)
    elif "vehicles_max_reloads" in row or str(fields.get("type")).startswith("MT"):
        raise FileError(f"{path}: vehicles may reload, but VEHICLES_RELOAD_DEPOT_SECTION is missing")


def _skill(list_number: int) -> str:
    return f"not-group-{list_number + 1}"


def _skills(instance: Instance, fields: Fields) -> dict[str, frozenset[int]]:
    """Vehicles with one list of clients are a group. Those whom it leaves out need a skill that only it lacks."""
    everyone = {int(customer.id) for customer in instance.customers}
    lists = map(frozenset, fields.get("vehicles_allowed_clients_lists", []))
    return {_skill(number): allowed for number, allowed in enumerate(lists) if not everyone <= allowed}


def _allow_reloads(
    path: Path, instance: Instance, fields: Fields, row: dict[str, list[float]], vehicle: Vehicle
) -> None:
    nodes = fields["vehicles_reload_depot_lists"][int(row["vehicles_reload_depot"][0])]
    for node in nodes:
        if str(node) not in [depot.id for depot in instance.depots]:
            raise FileError(f"{path}: VEHICLES_RELOAD_DEPOT_SECTION names node {node + 1}, which is not a depot")
    (reloads,) = row.get("vehicles_max_reloads", [len(instance.customers)])
    if reloads % 1 or reloads < 0:
        raise FileError(f"{path}: VEHICLES_MAX_RELOADS is {reloads:g}, and must be a whole number from 0")
    # No trip is empty, so a trip for each customer is as good as no limit.
    trips = min(int(reloads) + 1, len(instance.customers))
    if nodes and trips > 1:
        vehicle.max_trips = trips
        vehicle.reload_depots.extend(map(str, nodes))
