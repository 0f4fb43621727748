"""A run sheet as a plan. Only the order of stops and reloads is read: times and breaks follow from that."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from milkrun.v1.problem_pb2 import Instance, PlannedRoute
from milkrun_service.files.day import Day, PlanFile, ReadOptions
from milkrun_service.files.errors import quoted
from milkrun_service.files.run_sheet import as_inert_text
from milkrun_service.files.sheets.doubts import settle_unknown_columns
from milkrun_service.files.sheets.header import check_named_columns, choose_table, load_tables, open_sheet
from milkrun_service.files.sheets.record import Record
from milkrun_service.files.sheets.sheet import Findings, Sheet
from milkrun_service.files.sheets.vocabulary import RUN_SHEET

_NOUNS = {"vehicle_id": "vehicle", "customer_id": "customer", "reload_at": "depot"}


class _Call(NamedTuple):
    """In this order, a reload comes after the stop whose number it bears."""

    position: float
    is_reload: bool
    row: int
    id: str


def read_run_sheet(path: Path, content: str | bytes, day: Day, options: ReadOptions, notes: list[str]) -> PlanFile:
    sheet = _open(path, content, options, Findings(headers_found=set(day.headers_found)))
    calls = _calls_by_vehicle(sheet, day.instance)
    sheet.findings.raise_faults()
    routes = [_route(sheet, vehicle, sorted(each), bool(day.under_way)) for (vehicle, _), each in calls.items()]
    numbers = [int(number) if number.isdecimal() and len(number) < 10 else 0 for _, number in calls]
    return PlanFile(routes, [*notes, *sheet.findings.notes.values()], vehicle_numbers=numbers)


def _open(path: Path, content: str | bytes, options: ReadOptions, findings: Findings) -> Sheet:
    table = choose_table(load_tables(path, content, RUN_SHEET, options), RUN_SHEET, path, options)
    sheet = open_sheet(table, RUN_SHEET, options, findings)
    settle_unknown_columns(sheet)
    check_named_columns(replace(options, plan_follows=False), findings)
    if not {"vehicle_id", "customer_id"} <= set(sheet.columns):
        findings.faults.append(f"{sheet.place(sheet.header_row)}: a plan needs the columns vehicle_id and customer_id")
    findings.raise_faults()
    return sheet


def _calls_by_vehicle(sheet: Sheet, instance: Instance) -> dict[tuple[str, str], list[_Call]]:
    known = {field: _spellings([each.id for each in getattr(instance, f"{noun}s")]) for field, noun in _NOUNS.items()}
    calls: dict[tuple[str, str], list[_Call]] = {}
    for row, cells in sheet.rows:
        record = Record(sheet, row, cells)
        if not (fields := _called_at(record)):
            continue
        ids = {field: known[field].get(record.text(field), "") for field in ("vehicle_id", *fields)}
        position = record.number("stop") if "stop" in sheet.columns else row
        if unknown := next((field for field, id in ids.items() if not id), None):
            record.fault(unknown, f"there is no {_NOUNS[unknown]} {quoted(record.text(unknown))}")
        elif position is not None:
            route = calls.setdefault((ids["vehicle_id"], record.text("vehicle_number")), [])
            route += [_Call(position, field == "reload_at", row, ids[field]) for field in fields]
        elif not record.filled("stop"):
            record.fault("stop", "the stop's number is missing")
    return calls


def _called_at(record: Record) -> list[str]:
    """The fields that name a place in this row. A customer's row may name the reload that follows it."""
    fields = [field for field in ("customer_id", "reload_at") if record.text(field)]
    if fields == ["customer_id"] and not (record.text("vehicle_id") or record.filled("stop")):
        record.sheet.findings.note(
            f"{record.place()}: a row without a vehicle is a customer left unserved.", "unserved"
        )
        return []
    return fields


def _route(sheet: Sheet, vehicle_id: str, calls: list[_Call], may_reload_first: bool) -> PlannedRoute:
    route = PlannedRoute(vehicle_id=vehicle_id)
    for call, following in zip(calls, [*calls[1:], None], strict=True):
        if not call.is_reload:
            route.customer_ids.append(call.id)
        elif (route.customer_ids or may_reload_first) and following and not following.is_reload:
            route.reloads.add(after_stop=len(route.customer_ids), depot_id=call.id)
        else:
            sheet.findings.note(f"{sheet.place(call.row)}: this reload is not between two stops, so it is left out.")
    return route


def _spellings(ids: list[str]) -> dict[str, str]:
    """Each id as it is, and as a run sheet has it."""
    return {name: name for name in ids} | {" ".join(as_inert_text(name).split()): name for name in ids}
