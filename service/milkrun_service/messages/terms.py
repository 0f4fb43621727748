"""Checks what few customers have: limits on their ride, a class, a kind of goods, and terms with particular
vehicles."""

import math
from collections.abc import Mapping
from dataclasses import replace

from milkrun.v1 import problem_pb2 as pb
from milkrun_service.messages.checks import Faults, Item, choices
from milkrun_service.model.problem import Customers, VehicleTerms
from milkrun_service.model.wording import quoted

MOST_GOODS = 1024
_COLUMNS = ("max_ride_from_depot", "max_ride_to_depot", "sequence_class", "goods", "service_cost", "vehicle_terms")


def read_goods(faults: Faults, instance: pb.Instance) -> tuple[dict[str, int], tuple[frozenset[int], ...]]:
    """A number for each kind that some set names, and the sets."""
    numbers: dict[str, int] = {}
    sets = []
    for index, message in enumerate(instance.incompatible_goods):
        if "" in message.goods:
            Item(faults, "instance.incompatible_goods", index).fault("goods", "holds an empty name")
        sets.append(frozenset(numbers.setdefault(name, len(numbers)) for name in message.goods))
    if len(numbers) > MOST_GOODS:
        kinds = f"{len(numbers)} kinds of goods, and {MOST_GOODS} is the most"
        faults.add("instance.incompatible_goods", f"incompatible_goods names {kinds}")
    return numbers, tuple(sets)


def with_terms(
    faults: Faults,
    messages: list[pb.Customer],
    customers: Customers,
    goods: Mapping[str, int],
    vehicles: Mapping[str, int],
) -> Customers:
    columns = {name: getattr(customers, name).copy() for name in _COLUMNS}
    for c, message in enumerate(messages):
        has = message.HasField
        if not (
            has("max_ride_from_depot")
            or has("max_ride_to_depot")
            or has("sequence_class")
            or message.goods
            or message.service_cost
            or message.vehicle_terms
        ):
            continue
        item = Item(faults, "instance.customers", c, "customer", message.id)
        for field in ("max_ride_from_depot", "max_ride_to_depot"):
            columns[field][c] = item.limit(field, getattr(message, field)) if has(field) else math.inf  # type: ignore[arg-type]
        columns["sequence_class"][c] = message.sequence_class if has("sequence_class") else math.nan
        columns["goods"][c] = goods.get(message.goods, columns["goods"][c])
        columns["service_cost"][c] = item.limit("service_cost", message.service_cost)
        usual = VehicleTerms(columns["service_cost"][c], customers.service_time[c], customers.setup_time[c])
        columns["vehicle_terms"][c] = _vehicle_terms(item, message, usual, vehicles) or None
    return replace(customers, **columns)


def _vehicle_terms(
    item: Item, message: pb.Customer, usual: VehicleTerms, vehicles: Mapping[str, int]
) -> dict[str, VehicleTerms]:
    found = {}
    for k, terms in enumerate(message.vehicle_terms):
        path, id = f"vehicle_terms[{k}]", terms.vehicle_id
        if id not in vehicles:
            item.fault(
                f"{path}.vehicle_id", f"{quoted(id)} is an unknown vehicle; the instance has {choices(vehicles)}"
            )
        elif id in found:
            item.fault(f"{path}.vehicle_id", f"{quoted(id)} has terms already")
        given = {
            field: (item.limit if field == "service_cost" else item.amount)(f"{path}.{field}", getattr(terms, field))
            for field in VehicleTerms._fields
            if terms.HasField(field)  # type: ignore[arg-type]
        }
        found[id] = usual._replace(**given)
    return found
