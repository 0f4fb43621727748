"""A sheet of stops, with its vehicles and matrices, as an instance."""

from collections.abc import Callable
from pathlib import Path

from milkrun.v1.problem_pb2 import Instance
from milkrun_service.files.day import ColumnReading, Day, ReadOptions
from milkrun_service.files.errors import FileError
from milkrun_service.files.sheets.axes import PLANE, settle_axes
from milkrun_service.files.sheets.columns import BY_DISTANCE, Column, Kind
from milkrun_service.files.sheets.doubts import may_be_load, settle_unknown_columns
from milkrun_service.files.sheets.fleet import add_fleet, fleet_of_flags
from milkrun_service.files.sheets.guesses import complete_pairs, read_in_own_words
from milkrun_service.files.sheets.header import check_named_columns, choose_table, load_tables, only_table, open_sheet
from milkrun_service.files.sheets.loads import find_loads, pair_loads
from milkrun_service.files.sheets.restrictions import assign_vehicles, keep_goods_apart
from milkrun_service.files.sheets.rows import records_by_id
from milkrun_service.files.sheets.sense import check_sense
from milkrun_service.files.sheets.sheet import COMMAND_LINE, Findings, Sheet
from milkrun_service.files.sheets.shipments import add_shipments
from milkrun_service.files.sheets.stops import add_given_depot, add_stops, pickup_kinds
from milkrun_service.files.sheets.time_style import settle_times
from milkrun_service.files.sheets.traffic import add_traffic
from milkrun_service.files.sheets.vocabulary import FLEET, STOPS

Loader = Callable[[Path], str | bytes]


def read_sheets(path: Path, content: str | bytes, load: Loader, options: ReadOptions) -> Day:
    """`load` fetches the other files that the options name."""
    findings = Findings()
    stops, fleet = _find_sheets(path, content, load, options, findings)
    day = Day(Instance(name=path.stem.encode(errors="replace").decode()), headers_found=findings.headers_found)
    axes = settle_axes(stops)
    stops.on_plane = fleet.on_plane = axes == PLANE
    find_loads(stops, fleet)
    for sheet, other in ((stops, fleet), (fleet, stops)):
        read_in_own_words(sheet)
        complete_pairs(sheet)
        other_has_load = bool(other.of_kind(Kind.LOAD)) or any(map(may_be_load, other.unread))
        settle_unknown_columns(sheet, wants_load=other_has_load and not sheet.of_kind(Kind.LOAD))
    pickups = pickup_kinds(stops)
    pair_loads(stops, fleet)
    check_named_columns(options, findings)
    findings.raise_faults()

    style = settle_times((stops, fleet), stops.on_plane)
    day.clock_times, day.details.date = style.clock, style.date
    places, vehicles = records_by_id(stops, style), records_by_id(fleet, style)
    depots_named = {record.text(field) for record in vehicles.values() for field in ("start_depot", "end_depot")}
    hours = add_stops(day, stops, places, axes, depots_named - {""}, pickups)
    if not day.instance.depots and (options.depot or not all(each.filled("start_lat") for each in vehicles.values())):
        add_given_depot(day, stops, places, axes)
    add_shipments(day, places)
    add_fleet(day, vehicles, hours)
    assign_vehicles(day, places)
    keep_goods_apart(day, places)
    add_traffic(day, places)
    if not day.instance.vehicles:
        findings.faults.append(f"{fleet.source}: no vehicles under the header in row {fleet.header_row}")
    findings.raise_faults()
    check_sense(day, stops, fleet, places)
    findings.raise_faults()

    day.notes.extend(findings.notes.values())
    _describe_columns(day, stops, fleet)
    if options.has_matrices:
        from milkrun_service.files.sheets.matrices import add_matrices  # numpy is slow to import

        distances, durations = (load(each) if each else None for each in (options.distances, options.durations))
        add_matrices(day, distances, durations, options)
    return day


def _find_sheets(
    path: Path, content: str | bytes, load: Loader, options: ReadOptions, findings: Findings
) -> tuple[Sheet, Sheet]:
    if options.fleet and options.has_fleet_flags:
        raise FileError("--vehicles, --capacity and --shift stand in for a fleet, so they cannot go with --fleet")
    tables = load_tables(path, content, STOPS, options)
    used = [choose_table(tables, STOPS, path, options)]
    stops = open_sheet(used[0], STOPS, options, findings)
    if options.fleet:
        fleet_tables = load_tables(options.fleet, load(options.fleet), FLEET, options)
        used.append(choose_table(fleet_tables, FLEET, options.fleet, options))
    elif not options.has_fleet_flags:
        used += filter(None, [only_table([each for each in tables if each is not used[0]], FLEET, options)])
    for table in tables:
        holds_matrix = options.has_matrices and table.title.lower() in ("distances", "durations", "times")
        if table.source not in [each.source for each in used] and not holds_matrix:
            findings.note(f"{table.source} is not read.")
    if used[1:] and options.wage:
        raise FileError(f'{used[1].source}: instead of --wage, give this sheet a column "wage per hour"')
    return stops, open_sheet(used[1], FLEET, options, findings) if used[1:] else fleet_of_flags(options, findings)


def _describe_columns(day: Day, stops: Sheet, fleet: Sheet) -> None:
    day.details.load_units = [next(iter(columns.values())).meaning.load.unit for columns in stops.dimensions]
    for sheet in (stops, fleet):
        carried = [sheet.carried[index] for index in sorted(sheet.carried)]
        day.details.headers += [column.header for column in carried if column.header not in day.details.headers]
        if sheet.source != COMMAND_LINE:
            used = sheet.of_kind(*Kind)
            day.readings[sheet.source] = [
                *(ColumnReading(column.header, column.meaning.field, _unit(sheet, column)) for column in used),
                *(ColumnReading(column.header, "", "") for column in carried),
            ]


def _unit(sheet: Sheet, column: Column) -> str:
    meaning = column.meaning
    if meaning.kind is Kind.MONEY_PER_TIME and meaning.unit:
        return f"per {meaning.unit.removesuffix('ly')}"
    return "" if sheet.on_plane and meaning.kind in BY_DISTANCE else meaning.unit or str(meaning.load)
