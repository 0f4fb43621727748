"""The rows of a sheet of stops as depots and customers."""

from collections.abc import Collection

from milkrun.v1.problem_pb2 import CUSTOMER_KIND_FAMILY, CUSTOMER_KIND_SCHOOL, Customer, Location, TimeWindow
from milkrun_service.files.day import Day
from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.axes import location_given
from milkrun_service.files.sheets.columns import Basis
from milkrun_service.files.sheets.depots import DEPOT_WORDS, find_depots
from milkrun_service.files.sheets.opening_hours import read_windows
from milkrun_service.files.sheets.record import Record
from milkrun_service.files.sheets.sheet import Sheet
from milkrun_service.files.sheets.values import is_pickup
from milkrun_service.files.sheets.words import key, keys, senses

_KINDS = dict.fromkeys(keys("cells", "school"), CUSTOMER_KIND_SCHOOL)
_KINDS |= dict.fromkeys(keys("cells", "family"), CUSTOMER_KIND_FAMILY)


def add_stops(
    day: Day, sheet: Sheet, records: dict[str, Record], axes: tuple[str, ...], starts: set[str], pickups: set[str]
) -> dict[str, TimeWindow]:
    """Returns the depots' opening hours. The fleet names `starts`, and `pickups` are the kinds that mark one."""
    depots = set(find_depots(sheet, records, starts))
    _carry_other_kinds(sheet, pickups)
    hours = {}
    for name, record in records.items():
        customer = _customer(record, name, axes)
        if name in depots:
            customer.id = name or _unused_id(records)
            _add_depot(day, record, customer)
            hours[customer.id] = customer.window
            continue
        if not name:
            record.fault("id", "the id is missing")
        if any(customer.demand) and (found := pickups.intersection(record.texts("kind"))):
            _turn_into_pickup(record, customer, min(found))
        day.places[f"customers[{len(day.instance.customers)}]"] = record.place()
        day.details.customers[name] = record.carried()
        day.instance.customers.append(customer)
    return hours


def _customer(record: Record, name: str, axes: tuple[str, ...]) -> Customer:
    kind = next((_KINDS[key(text)] for text in record.texts("kind") if key(text) in _KINDS), None)
    windows = read_windows(record)
    customer = Customer(id=name, name=record.text("name"), location=Location(), kind=kind)
    customer.MergeFrom(Customer(window=windows[0]) if len(windows) == 1 else Customer(windows=windows))
    for axis in axes:
        setattr(customer.location, axis, record.number(axis) or 0)
    if missing := [axis for axis in axes if not record.filled(axis)]:
        record.fault(missing[0], f"{quoted(name)} has no {' or '.join(missing)}")
    if record.filled("demand"):
        customer.demand.extend(_load(record, "demand"))
    if any(pickup := _load(record, "pickup")):
        customer.pickup.extend(pickup)
    record.fill(customer)
    return customer


def _load(record: Record, field: str) -> list[float]:
    return [record.number_in(columns.get(field)) or 0 for columns in record.sheet.dimensions]


def _turn_into_pickup(record: Record, customer: Customer, kind: str) -> None:
    if customer.pickup:
        record.fault("kind", f"{quoted(kind)} makes this row's demand a pickup, and it has one already")
        return
    customer.pickup.extend(customer.demand)
    del customer.demand[:]
    record.note("kind", f"{quoted(kind)} is a pickup, so the vehicle collects this row's load there.")


def _add_depot(day: Day, record: Record, row: Customer) -> None:
    for field, value in row.ListFields():
        is_set = any(value) if field.is_repeated else value
        if is_set and field.name not in ("id", "name", "location", "window", "kind"):
            record.fault(field.name, f"a depot cannot have {field.name}; leave the cell empty")
    for name in filter(record.filled, ("max_ride_time", "incompatible_goods", "vehicle_terms")):
        record.fault(name, f"a depot cannot have {name}; leave the cell empty")
    day.places[f"depots[{len(day.instance.depots)}]"] = record.place()
    day.instance.depots.add(id=row.id, location=row.location)
    day.details.depots[row.id], day.details.depot_names[row.id] = record.carried(), row.name
    if row.HasField("window"):
        record.sheet.findings.note(
            f"{record.place()}: the depot's hours limit the vehicles' shifts and reloads.", "hours"
        )


def add_given_depot(day: Day, sheet: Sheet, records: dict[str, Record], axes: tuple[str, ...]) -> None:
    given, faults, pair = sheet.options.depot, sheet.findings.faults, ",".join(axes).upper()
    if given is None:
        ways = f"Give --depot with {pair + ' or ' if axes else ''}a row's id, or add its row"
        faults.append(f'{sheet.source}: no depot. {ways}, with "depot" in a column named kind')
        return
    near = day.instance.customers[0].location if day.instance.customers else None
    day.places["depots[0]"] = "--depot"
    if not axes:  # the matrices must know it
        day.instance.depots.add(id=given)
    elif location := location_given(given, sheet, axes, near):
        day.instance.depots.add(id=_unused_id(records), location=location)
    else:
        faults.append(f"--depot: {quoted(given)} is neither {pair} nor the id of a row in {sheet.source}")


def _unused_id(taken: Collection[str]) -> str:
    name = "depot"
    while name in taken:
        name += "_"
    return name


def _carry_other_kinds(sheet: Sheet, pickups: Collection[str]) -> None:
    for column in sheet.columns.get("kind", []):
        known = {*_KINDS, *keys("cells", "ordinary"), *keys("cells", "fetched"), *DEPOT_WORDS}
        if others := [text for text in sheet.texts(column) if key(text) not in known]:
            sheet.carry(column)
        if others := [text for text in others if text not in pickups]:
            some = ", ".join(map(quoted, others[:3])) + " and others" * (len(others) > 3)
            are = "are ordinary customers" if others[1:] else "is an ordinary customer"
            sheet.note(column, f"only depot, pickup, school and family bear on the plan, so {some} {are}.")


def pickup_kinds(sheet: Sheet) -> set[str]:
    """The texts that mark a pickup. Some planners write D, P and T for delivery, pickup and task."""
    found = set()
    for column in sheet.columns.get("kind", []):
        texts = [text for text in sheet.texts(column) if key(text) not in keys("cells", "fetched")]
        lettered = {key(text) for text in texts} <= {"d", "p", "t", "depot"}
        named = [text for text in texts if senses(text) & {"pickup", "collect"} or (lettered and key(text) == "p")]
        found |= set(named)
        unsure = [text for text in named if not lettered and not is_pickup(text)]
        if unsure and "demand" in sheet.columns and column.meaning.basis is not Basis.GIVEN:
            sheet.ask(column, ["kind"], predicate=f"has {quoted(unsure[0])}, which as a kind makes its load a pickup")
    return found
