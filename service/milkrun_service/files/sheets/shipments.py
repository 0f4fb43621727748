"""Shipments: a row whose goods come from another stop names that stop under pickup_from."""

from collections.abc import Mapping

from milkrun.v1.problem_pb2 import Customer, Instance
from milkrun_service.files.day import Day
from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.record import Record


def add_shipments(day: Day, records: Mapping[str, Record]) -> None:
    instance = day.instance
    customers = {customer.id: customer for customer in instance.customers}
    rows_of_shipments: dict[str, int] = {}
    for receiver in instance.customers:
        record = records[receiver.id]
        source = record.text("pickup_from")
        if not record.filled("pickup_from") or _is_the_only_depot(source, day):
            continue
        if source not in customers or source == receiver.id:
            record.fault("pickup_from", f"{quoted(source)} is not the id of another stop")
        elif taken := next((id for id in (source, receiver.id) if id in rows_of_shipments), None):
            where = f"is already in the shipment of row {rows_of_shipments[taken]}"
            record.fault("pickup_from", f"{quoted(taken)} {where}; give it a row for each shipment")
        else:
            rows_of_shipments |= {source: record.row, receiver.id: record.row}
            day.places[f"shipments[{len(instance.shipments)}]"] = record.place()
            _add_shipment(instance, record, customers[source], receiver)
            limits = [each.number("max_ride_time") for each in (records[source], record)]
            if given := [limit for limit in limits if limit is not None]:
                instance.shipments[-1].max_ride_time = min(given)
    for name in customers:
        if name not in rows_of_shipments and records[name].filled("max_ride_time"):
            records[name].fault("max_ride_time", "this row is in no shipment; did you mean max_ride_from_depot?")


def _is_the_only_depot(source: str, day: Day) -> bool:
    depots = day.instance.depots
    return len(depots) == 1 and source in (depots[0].id, day.details.depot_names.get(depots[0].id))


def _add_shipment(instance: Instance, record: Record, sender: Customer, receiver: Customer) -> None:
    """Either row may give the load, which then neither comes from a depot nor goes to one."""
    sent, received = list(sender.pickup), list(receiver.demand)
    if any(sent) and any(received) and sent != received:
        record.fault("pickup_from", f"this row's demand differs from the pickup at {quoted(sender.id)}")
    if any(sender.demand) and list(sender.demand) == received and not any(sent):
        doubt = f"{quoted(sender.id)} has the same demand, which is brought to it from the depot"
        record.note("pickup_from", f'{doubt}. If that is the shipment, empty it or give that row the kind "pickup".')
    load = received if any(received) else sent
    instance.shipments.add(pickup_customer_id=sender.id, delivery_customer_id=receiver.id, load=load)
    del sender.pickup[:], receiver.demand[:]
