"""Which vehicles may serve a stop, and which goods may not travel with its own."""

import math
from collections.abc import Mapping

from milkrun_service.files.day import Day
from milkrun_service.files.errors import quoted, suggestion
from milkrun_service.files.sheets.record import Record
from milkrun_service.files.sheets.words import key

_DRIVER_HEADERS = ("driver", "drivername")


def assign_vehicles(day: Day, records: Mapping[str, Record]) -> None:
    """After the fleet. A cell names vehicles by their ids, or by their drivers."""
    by_name: dict[str, list[str]] = {}
    for id, carried in day.details.vehicles.items():
        for name in (id, *(text for header, text in carried.items() if key(header) in _DRIVER_HEADERS)):
            by_name.setdefault(name.casefold(), []).append(id)
    for customer in day.instance.customers:
        record, ids = records[customer.id], list[str]()
        whole = record.text("vehicle_terms")  # "Smith, Ann" may be one driver
        for name in [whole] if whole and whole.casefold() in by_name else record.items("vehicle_terms"):
            ids += [name] if name in day.details.vehicles else by_name.get(name.casefold(), [])
            if name.casefold() not in by_name:
                hint = suggestion(name, day.details.vehicles)
                record.fault("vehicle_terms", f"{quoted(name)} is neither a vehicle's id nor its driver{hint}")
        for id in dict.fromkeys(ids):
            customer.service_cost = math.inf
            customer.vehicle_terms.add(vehicle_id=id, service_cost=0)


def keep_goods_apart(day: Day, records: Mapping[str, Record]) -> None:
    """Each kind is kept from those that its row lists, which may still travel with one another."""
    pairs: dict[tuple[str, ...], None] = {}
    for customer in day.instance.customers:
        customer.goods = customer.goods.casefold()  # "Milk" must not slip past a rule on milk
    kinds = {customer.goods for customer in day.instance.customers}
    for customer in day.instance.customers:
        record = records[customer.id]
        if record.items("goods")[1:]:
            record.fault("goods", "a stop has one kind of goods; give it a row for each")
        for other in map(str.casefold, record.items("incompatible_goods")):
            if not customer.goods or other == customer.goods:
                record.fault("incompatible_goods", f"this row needs a kind under goods, other than {quoted(other)}")
            elif other in kinds:
                pairs[tuple(sorted((customer.goods, other)))] = None
            else:
                absent = f"no row has the goods {quoted(other)}{suggestion(other, sorted(kinds))}"
                record.sheet.findings.note(f"{record.place('incompatible_goods')}: {absent}", ("goods", other))
    for pair in pairs:
        day.instance.incompatible_goods.add(goods=pair)
