"""A sheet of vehicles, or the flags that stand in for one, as a fleet."""

from dataclasses import replace

from milkrun.v1.problem_pb2 import Instance, Location, TimeWindow, Vehicle
from milkrun_service.files.day import Day, ReadOptions
from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.breaks import read_breaks
from milkrun_service.files.sheets.columns import Basis, Column
from milkrun_service.files.sheets.record import Record
from milkrun_service.files.sheets.sheet import COMMAND_LINE, Findings, Sheet
from milkrun_service.files.sheets.table import Table
from milkrun_service.files.sheets.units import Load
from milkrun_service.files.sheets.vocabulary import FLEET


def fleet_of_flags(options: ReadOptions, findings: Findings) -> Sheet:
    """A sheet with one row, so that a flag takes whatever a cell would."""
    given = [
        ("", "id", "vehicle"),
        ("--vehicles", "count", "" if options.vehicles is None else str(options.vehicles)),
        *(("--capacity", "capacity", amount) for amount in options.capacity),
        ("--shift", "shift", options.shift or ""),
        ("--wage", "cost_per_time", options.wage or ""),
    ]
    given = [(flag, field, " ".join(text.split())) for flag, field, text in given if text]
    table = Table(COMMAND_LINE, [(1, []), (2, [text for *_, text in given])], delimiter=",")
    sheet = Sheet(table, 0, FLEET, options, findings)
    for index, (flag, field, text) in enumerate(given):
        meaning = FLEET.bare(field, Basis.GIVEN)
        if field == "capacity" and len(options.capacity) > 1:
            meaning = replace(meaning, load=Load(label=str(len(sheet.columns.get(field, [])) + 1)))
        sheet.assign(Column(index, flag, meaning, [text]), meaning)
    if not options.has_fleet_flags:
        advice = "Give --vehicles, --capacity and --shift, or --fleet FILE"
        findings.note(f"No fleet is given, so one vehicle without limits serves all. {advice}.", "no capacity")
    elif options.vehicles is None:
        findings.note("There is one vehicle. --vehicles gives more.")
    return sheet


def add_fleet(day: Day, records: dict[str, Record], hours: dict[str, TimeWindow]) -> None:
    """`hours` are the depots'."""
    own = {(each.location.lat, each.location.lng): each.id for each in day.instance.depots}
    depots = {name: id for id, name in day.details.depot_names.items() if name}
    depots |= {depot.id: depot.id for depot in day.instance.depots}
    for name, record in records.items():
        if not name:
            record.fault("id", "the id is missing")
        vehicle = Vehicle(id=name, shift=record.window("shift"))
        record.fill(vehicle)
        _add_capacity(vehicle, record)
        _settle_overtime(vehicle, record)
        _settle_trips(vehicle, record)
        for field in ("count", "cost_per_distance"):
            if field in record.sheet.columns and not record.filled(field):
                record.sheet.findings.note(f"{record.place(field)}: empty, so it is 1.", field)
        for end in ("start", "end"):
            _add_own_depot(day, vehicle, record, end, own, depots)
        if depots:
            _find_depots(vehicle, record, depots)
            _keep_to_depot_hours(vehicle, hours, day.instance.depots[0].id)
        vehicle.breaks.extend(read_breaks(record, vehicle.shift.earliest))
        for field in ("max_duration", "max_driving_time"):
            if record.number(field) == 0:  # some exports write that for no limit
                record.note(field, "0 keeps this vehicle off the road. An empty cell is no limit.")
        day.places[f"vehicles[{len(day.instance.vehicles)}]"] = record.place()
        day.details.vehicles[name] = record.carried()
        day.instance.vehicles.append(vehicle)
    _limit_reloads(day.instance, hours)


def _add_own_depot(
    day: Day, vehicle: Vehicle, record: Record, end: str, own: dict[tuple[float, float], str], depots: dict[str, str]
) -> None:
    """A vehicle's own coordinates are a depot. `own` has the id of the one at each place."""
    lat, lng = record.number(f"{end}_lat"), record.number(f"{end}_lng")
    if lat is None or lng is None:
        if record.filled(f"{end}_lat") != record.filled(f"{end}_lng"):
            record.fault(f"{end}_{'lng' if lat is None else 'lat'}", f"give both {end}_lat and {end}_lng")
        return
    name = getattr(vehicle, f"{end}_depot")
    if name in depots:  # its row says where it is
        return
    if record.sheet.on_plane:
        record.fault(f"{end}_lat", "the stops have no lat and lng; give this place a depot's row among them")
    if (lat, lng) not in own:
        name = own[lat, lng] = name or f"{vehicle.id} {end}"
        depots[name], day.places[f"depots[{len(day.instance.depots)}]"] = name, record.place()
        day.instance.depots.add(id=name, location=Location(lat=lat, lng=lng))
        record.note("start_lat", "a vehicle is loaded where it starts, and returns there unless it has an end.")
    setattr(vehicle, f"{end}_depot", own[lat, lng])


def _add_capacity(vehicle: Vehicle, record: Record) -> None:
    columns = record.sheet.columns.get("capacity", [])
    if record.filled("capacity"):
        vehicle.capacity.extend(limit for column in columns if (limit := record.number_in(column)) is not None)
        if 0 < len(vehicle.capacity) < len(columns):
            record.fault("capacity", "fill in every capacity column, or none for a vehicle without limits")
    elif columns:
        record.sheet.findings.note(f"{record.place('capacity')}: empty, so {quoted(vehicle.id)} can carry any load.")


def _settle_overtime(vehicle: Vehicle, record: Record) -> None:
    """Payrolls state the whole rate for overtime, and the instance what it costs on top of the wage."""
    if rate := record.number("overtime_rate"):
        if vehicle.overtime_cost:
            record.fault("overtime_rate", "given both here and as overtime_cost")
        elif rate < vehicle.cost_per_time:
            record.fault("overtime_rate", 'this is less than the wage. Give the whole rate, or an "overtime premium"')
        vehicle.overtime_cost = max(rate - vehicle.cost_per_time, 0)
    elif vehicle.overtime_cost and vehicle.cost_per_time:
        record.note("overtime_cost", 'paid on top of the wage. The whole rate goes under "overtime rate".')
    elif vehicle.HasField("overtime_after") and not vehicle.overtime_cost:
        record.note("overtime_after", "overtime has no rate, so it costs nothing more.")


def _settle_trips(vehicle: Vehicle, record: Record) -> None:
    for field in ("reload_depots", "reload_time"):
        if vehicle.max_trips <= 1 and getattr(vehicle, field):
            vehicle.ClearField(field)
            if not record.filled("max_trips"):
                record.note(field, f"without max_trips, {quoted(vehicle.id)} makes one trip and never reloads.")


def _find_depots(vehicle: Vehicle, record: Record, depots: dict[str, str]) -> None:
    """`depots` has the id for each id or name."""
    for field in ("start_depot", "end_depot", "reload_depots"):
        given = list(vehicle.reload_depots) if field == "reload_depots" else [getattr(vehicle, field)]
        for name in (name for name in given if name and name not in depots):
            known = ", ".join(list(dict.fromkeys(depots.values()))[:10])
            record.fault(field, f"{quoted(name)} is not a depot's id: {known}")
    vehicle.start_depot, vehicle.end_depot = depots.get(vehicle.start_depot, ""), depots.get(vehicle.end_depot, "")
    vehicle.reload_depots[:] = [depots.get(name, name) for name in vehicle.reload_depots]


def _keep_to_depot_hours(vehicle: Vehicle, hours: dict[str, TimeWindow], first_depot: str) -> None:
    start = vehicle.start_depot or first_depot
    opening, closing = hours.get(start), None if vehicle.open_end else hours.get(vehicle.end_depot or start)
    if opening and opening.HasField("earliest"):
        vehicle.shift.earliest = max(vehicle.shift.earliest, opening.earliest)
    if closing and closing.HasField("latest"):
        own = vehicle.shift.latest if vehicle.shift.HasField("latest") else closing.latest
        vehicle.shift.latest = min(own, closing.latest)


def _limit_reloads(instance: Instance, hours: dict[str, TimeWindow]) -> None:
    """Where nobody reloads, the shifts say it all, and a day without Depot.window keeps the quicker search."""
    reloading = [vehicle for vehicle in instance.vehicles if vehicle.max_trips > 1]
    for position, depot in enumerate(instance.depots):
        names = {depot.id, ""} if position == 0 else {depot.id}
        is_used = any(names.intersection(vehicle.reload_depots or [vehicle.start_depot]) for vehicle in reloading)
        if is_used and depot.id in hours and hours[depot.id].ListFields():
            depot.window.CopyFrom(hours[depot.id])
