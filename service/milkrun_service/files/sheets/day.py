"""A sheet of stops and a sheet of vehicles as an instance."""

from collections import Counter
from dataclasses import replace
from math import isclose
from pathlib import Path

from milkrun.v1.problem_pb2 import (
    CUSTOMER_KIND_FAMILY,
    CUSTOMER_KIND_SCHOOL,
    Customer,
    Instance,
    Location,
    TimeWindow,
    Vehicle,
)
from milkrun_service.files.day import Day, ReadOptions
from milkrun_service.files.errors import FileError, quoted
from milkrun_service.files.sheets.columns import FLEET, STOPS, Kind, key
from milkrun_service.files.sheets.numbers import readings
from milkrun_service.files.sheets.record import BLANKS, Record
from milkrun_service.files.sheets.sheet import Column, Findings, Sheet, as_text, choose_table, load_tables
from milkrun_service.files.sheets.table import Table
from milkrun_service.files.sheets.times import TimeStyle, split_window, time_style

_KINDS = {
    **dict.fromkeys(("depot", "warehouse", "depo"), "depot"),
    **dict.fromkeys(("school", "okul", "customerkindschool"), "school"),
    **dict.fromkeys(("family", "household", "aile", "customerkindfamily"), "family"),
    **dict.fromkeys(("customer", "stop", "delivery", "musteri"), "customer"),
}
_CUSTOMER_KINDS = {"school": CUSTOMER_KIND_SCHOOL, "family": CUSTOMER_KIND_FAMILY}
_YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "true", "t", "1", "x", "evet", "dogru"), True),
    **dict.fromkeys(("no", "n", "false", "f", "0", "hayir", "yanlis"), False),
}
_PRICES = ("rejection_rate", "late_cost", "max_lateness", "skip_cost")
_TOTALS = ("total", "totals", "sum", "grandtotal", "toplam")


def read_sheets(path: Path, content: str | bytes, fleet_content: str | bytes | None, options: ReadOptions) -> Day:
    findings = Findings()
    stops, fleet = _find_sheets(path, content, fleet_content, options, findings)
    axes = _axes(stops)
    capacities = _capacity_columns(stops, fleet)
    findings.raise_faults()
    style = _time_style(stops, fleet, on_the_globe=axes[0] == "lat")
    day = Day(Instance(name=path.stem.encode(errors="replace").decode()), clock_times=style.clock)
    depot_hours = _add_stops(day, _records(stops, style), axes)
    if not day.instance.depots:
        findings.faults.append(f'{stops.source}: no depot. Add its row, with "depot" in a column named kind')
    _add_fleet(day, _records(fleet, style), capacities, depot_hours)
    if not day.instance.vehicles:
        findings.faults.append(f"{fleet.source}: no vehicles under the header in row {fleet.header_row}")
    findings.raise_faults()
    day.notes.extend(findings.notes.values())
    return day


def _find_sheets(
    path: Path, content: str | bytes, fleet_content: str | bytes | None, options: ReadOptions, findings: Findings
) -> tuple[Sheet, Sheet]:
    tables = load_tables(path, content, STOPS, options)
    stops_table = tables[0] if len(tables) == 1 else choose_table(tables, STOPS, FLEET, options)
    if stops_table is None:
        raise FileError(f'{path}: found no sheet of stops; name it "stops"')
    stops = Sheet(stops_table, STOPS, options, findings)
    fleet_table: Table | None
    if options.fleet and fleet_content is not None:
        others = load_tables(options.fleet, fleet_content, FLEET, options)
        fleet_table = others[0] if len(others) == 1 else choose_table(others, FLEET, STOPS, options)
    else:
        fleet_table = choose_table([table for table in tables if table is not stops_table], FLEET, STOPS, options)
    if fleet_table is None:
        raise FileError(
            *findings.faults,
            f'{options.fleet or path}: found no vehicles. Give --fleet FILE, or a workbook with a sheet "fleet", '
            "with columns such as id, count, capacity, cost_per_distance",
        )
    for table in tables:
        if table.source not in (stops_table.source, fleet_table.source):
            findings.note(f"{table.source} is not read.")
    return stops, Sheet(fleet_table, FLEET, options, findings)


def _axes(stops: Sheet) -> tuple[str, str]:
    given = tuple(field for field in ("lat", "lng", "x", "y") if field in stops.columns)
    if given not in (("lat", "lng"), ("x", "y")):
        stops.findings.faults.append(
            f"{stops.place(stops.header_row)}: stops need the columns lat and lng, or else x and y; "
            f"found {', '.join(given) or 'none of them'}"
        )
    return ("x", "y") if "x" in given else ("lat", "lng")


def _capacity_columns(stops: Sheet, fleet: Sheet) -> list[Column]:
    """The fleet's capacity columns in the order of the demand columns that they limit."""
    demands, capacities = stops.columns.get("demand", []), fleet.columns.get("capacity", [])
    if not demands or not capacities:
        if demands or capacities:
            sheet, missing = (fleet, "capacity") if demands else (stops, "demand")
            sheet.findings.note(f"{sheet.source}: there is no {missing} column, so loads are not limited.")
        return capacities
    by_unit = {column.meaning.unit: column for column in capacities}
    units = [column.meaning.unit for column in demands]
    if sorted(units) == sorted(by_unit):
        return [by_unit[unit] for unit in units]
    if len(demands) == len(capacities) == 1:
        both = {*units, *by_unit}
        if "" in both or both in ({"weight", "kg"}, {"volume", "l"}):
            return capacities
    fleet.findings.faults.append(
        f"{fleet.place(fleet.header_row, capacities[0])}: the capacity columns "
        f"({', '.join(each.header for each in capacities)}) do not pair up with the demand columns of {stops.source} "
        f'({", ".join(each.header for each in demands)}). End each pair in the same word: "demand kg", "capacity kg"'
    )
    return []


def _time_style(stops: Sheet, fleet: Sheet, on_the_globe: bool) -> TimeStyle:
    texts = [as_text(cell) for sheet in (stops, fleet) for cell in sheet.cells(Kind.TIME)]
    texts += [
        part for sheet in (stops, fleet) for cell in sheet.cells(Kind.WINDOW) for part in split_window(as_text(cell))
    ]
    style = time_style(text for text in texts if text.lower() not in BLANKS)
    # On a plane the units are the planner's own, and a day that ends at 20 is nothing to wonder at.
    return style if on_the_globe else replace(style, only_small_numbers=False)


def _records(sheet: Sheet, style: TimeStyle) -> dict[str, Record]:
    """The rows by their ids. Without an id column, names serve if they differ, and otherwise row numbers."""
    records = []
    for row, cells in sheet.rows:
        record = Record(sheet, row, cells, style)
        if _is_row_of_totals(record):
            sheet.findings.note(f"{record.place()}: taken for a row of totals, and not read.")
        elif len(cells) == 1 and len(sheet.columns) > 2:
            # Among vehicles, a remark under the table would otherwise be one that carries anything.
            record.fault("", f"{quoted(as_text(cells[0]))} is alone in its row; fill the row in, or delete it")
        else:
            records.append(record)
    field = "id"
    if field not in sheet.columns:
        names = Counter(record.text("name") for record in records)
        field = "name" if "" not in names and len(names) == len(records) else ""
        sheet.findings.note(f"{sheet.source}: there is no id column, so {field or 'row number'}s serve as ids.")
    by_id: dict[str, Record] = {}
    for record in records:
        name = record.text(field) if field else str(record.row)
        if not name:
            record.fault(field, "the id is missing")
        elif by_id.setdefault(name, record) is not record:
            record.fault(field, f"{quoted(name)} is already the id in row {by_id[name].row}")
    return by_id


def _is_row_of_totals(record: Record) -> bool:
    """A stop may be called Total too, so the figures must be sums, or the row must have no place."""
    labels = (cell for cell in record.cells if isinstance(cell, str) and cell and not readings(cell))
    if key(next(labels, "")) not in _TOTALS or any(labels):
        return False
    columns = record.sheet.columns.get("lat") or record.sheet.columns.get("x")
    if not columns or not record.filled(columns[0].meaning.field):
        return True
    index = columns[0].index
    values = {
        row: min(readings(as_text(cells[index])).values(), key=abs, default=0)
        for row, cells in record.sheet.rows
        if index < len(cells)
    }
    return len(values) > 2 and isclose(2 * values[record.row], sum(values.values()), rel_tol=1e-4)


def _window(record: Record, field: str) -> TimeWindow | None:
    earliest, latest = record.window(field)
    return None if earliest is None and latest is None else TimeWindow(earliest=earliest, latest=latest)


def _add_stops(day: Day, records: dict[str, Record], axes: tuple[str, str]) -> dict[str, TimeWindow]:
    """Returns the depots' opening hours."""
    instance = day.instance
    depot_hours = {}
    for name, record in records.items():
        location = Location()
        for axis in axes:
            setattr(location, axis, record.number(axis) or 0)
        if missing := [axis for axis in axes if not record.filled(axis)]:
            record.fault(missing[0], f"{quoted(name)} has no {' or '.join(missing)}")
        kind = record.choice("kind", _KINDS, "depot, school, family or customer")
        customer = _customer(record, name, location, kind)
        if kind != "depot":
            day.places[f"customers[{len(instance.customers)}]"] = record.place()
            instance.customers.append(customer)
            continue
        for field in ("demand", "service_time", "skills", *_PRICES):
            value = getattr(customer, field)
            if value if isinstance(value, float) else any(value):
                record.fault(field, f"a depot cannot have {field}; leave the cell empty")
        day.places[f"depots[{len(instance.depots)}]"] = record.place()
        instance.depots.add(id=name, location=location)
        if customer.HasField("window"):
            depot_hours[name] = customer.window
            record.sheet.findings.note(f"{record.place()}: the depot's hours limit the vehicles' shifts.", "hours")
    return depot_hours


def _customer(record: Record, name: str, location: Location, kind: str | None) -> Customer:
    customer = Customer(
        id=name,
        name=record.text("name"),
        location=location,
        kind=_CUSTOMER_KINDS.get(kind or ""),
        service_time=record.number("service_time"),
        window=_window(record, "window"),
        skills=record.items("skills"),
    )
    if record.filled("demand"):
        customer.demand.extend(record.number_in(column) or 0 for column in record.sheet.columns["demand"])
    for field in _PRICES:
        if (value := record.number(field)) is not None:
            setattr(customer, field, value)
    return customer


def _add_fleet(day: Day, records: dict[str, Record], capacities: list[Column], hours: dict[str, TimeWindow]) -> None:
    depots = [depot.id for depot in day.instance.depots]
    for name, record in records.items():
        vehicle = Vehicle(
            id=name,
            count=record.count("count"),
            cost_per_distance=record.number("cost_per_distance"),
            fixed_cost=record.number("fixed_cost"),
            shift=_window(record, "shift"),
            speed=record.number("speed"),
            start_depot=record.optional_text("start_depot"),
            end_depot=record.optional_text("end_depot"),
            open_end=record.choice("open_end", _YES_OR_NO, "yes or no") or False,
            max_distance=record.number("max_distance"),
            max_stops=record.count("max_stops"),
            skills=record.items("skills"),
            profile=record.optional_text("profile"),
        )
        if record.filled("capacity"):
            limits = [record.number_in(column) for column in capacities]
            vehicle.capacity.extend(limit for limit in limits if limit is not None)
            if 0 < len(vehicle.capacity) < len(limits):
                record.fault("capacity", "fill in every capacity column, or none for a vehicle without limits")
        elif capacities:
            record.sheet.findings.note(f"{record.place('capacity')}: empty, so {quoted(name)} can carry any load.")
        for field in ("count", "cost_per_distance"):
            if field in record.sheet.columns and not record.filled(field):
                record.sheet.findings.note(f"{record.place(field)}: empty, so it is 1.", field)
        for field in ("start_depot", "end_depot"):
            if depots and getattr(vehicle, field) not in ("", *depots):
                record.fault(field, f"{quoted(getattr(vehicle, field))} is not a depot's id: {', '.join(depots[:10])}")
        if depots:
            _keep_to_depot_hours(vehicle, hours, depots[0])
        day.places[f"vehicles[{len(day.instance.vehicles)}]"] = record.place()
        day.instance.vehicles.append(vehicle)


def _keep_to_depot_hours(vehicle: Vehicle, hours: dict[str, TimeWindow], first_depot: str) -> None:
    start = vehicle.start_depot or first_depot
    opening, closing = hours.get(start), None if vehicle.open_end else hours.get(vehicle.end_depot or start)
    if opening and opening.HasField("earliest"):
        vehicle.shift.earliest = max(vehicle.shift.earliest, opening.earliest)
    if closing and closing.HasField("latest"):
        own = vehicle.shift.latest if vehicle.shift.HasField("latest") else closing.latest
        vehicle.shift.latest = min(own, closing.latest)
