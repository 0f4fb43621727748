"""Tells a file's format from its content, and hands it to that format's reader.

Readers are imported as needed, since numpy and openpyxl take longer to import than most files take to read.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from milkrun.v1.problem_pb2 import Instance, PlannedReload, PlannedRoute
from milkrun.v1.service_pb2 import EvaluateRequest, SolveRequest
from milkrun.v1.solution_pb2 import Route, Solution
from milkrun_service.files.day import Day, PlanFile, ReadOptions
from milkrun_service.files.errors import FileError
from milkrun_service.files.foreign import refuse_foreign_bytes, refuse_foreign_json, refuse_foreign_text
from milkrun_service.files.paper_fleet import with_paper_fleet
from milkrun_service.files.protojson import load_json, to_message
from milkrun_service.files.sol import read_sol
from milkrun_service.files.stated_cost import stated_cost
from milkrun_service.files.text import decode, is_workbook, read_bytes
from milkrun_service.model.faults import InvalidInput
from milkrun_service.vroom.shapes import is_answer, is_request

_JSON = re.compile(r'\s*(\{|\[\s*[\[{\]"]|//|/\*|```(json)?\s*\{)')
_SOLOMON = re.compile(r"^[^\S\n]*(NUMBER[^\S\n]+CAPACITY[^\S\n]*$|CUST[^\S\n]+NO\.[^\S\n]+XCOORD)", re.I | re.M)
_VRPLIB = re.compile(r"^[^\S\n]*(DIMENSION[^\S\n]*:|[A-Z_]+_SECTION[^\S\n]*:?[^\S\n]*$)", re.I | re.M)
_SHIPMENTS = re.compile(
    r"\A\s*([\d.]+[ \t]+){2}[\d.]+[^\S\n]*\n\s*0([ \t]+-?[\d.]+){8}[^\S\n]*$|^ROUTE-TIME[^\S\n]*:", re.I | re.M
)
_SOL = re.compile(r"^[^\S\n]*(route[^\S\n]*#?[^\S\n]*\d+[^\S\n]*:|cost:?[^\S\n]+[\d.]+[^\S\n]*$)", re.I | re.M)
_SHEET_OPTIONS = ("depot", "vehicles", "capacity", "shift", "wage", "distances", "durations")
_HEAD = 20_000  # characters in which a format shows itself


def read_instance(path: str | PathLike[str], *, rounding: str | None = None, paper_fleet: bool = False) -> Instance:
    """The instance in a file of any supported format. `read_day` has more options and tells what it assumed."""
    return read_day(Path(path), ReadOptions(rounding=rounding, paper_fleet=paper_fleet)).instance


def read_day(path: Path, options: ReadOptions) -> Day:
    notes: list[str] = []
    content = _content(path, options, notes)
    if isinstance(content, str) and _JSON.match(content):
        _refuse(path, "a JSON file", options, sheet_flags=True, benchmark_flags=True)
        document = load_json(path, content)
        refuse_foreign_json(path, document)
        day = _vroom_day(path, document) if is_request(document) else _json_day(path, document)
    elif isinstance(content, str) and any(each.search(content, 0, _HEAD) for each in (_SOLOMON, _VRPLIB, _SHIPMENTS)):
        _refuse(path, "a benchmark file", options, sheet_flags=True)
        day = _read_benchmark(path, content, options)
    else:
        from milkrun_service.files.sheets.day import read_sheets

        _refuse(path, "a sheet", options, benchmark_flags=True)
        day = read_sheets(path, content, lambda other: _content(other, options, notes), options)
    day.notes[:0] = notes
    return day


def read_plan(
    path: str | PathLike[str], instance: Instance, options: ReadOptions | None = None, notes: list[str] | None = None
) -> list[PlannedRoute]:
    """The routes in a .sol file, a JSON file or a run sheet. What was assumed is added to `notes`."""
    plan = read_plan_file(Path(path), Day(instance), options or ReadOptions())
    if notes is not None:
        notes += plan.notes
    return plan.routes


def read_plan_file(path: Path, day: Day, options: ReadOptions) -> PlanFile:
    notes: list[str] = []
    content = _content(path, options, notes)
    if isinstance(content, str) and _JSON.match(content):
        return _json_plan(path, content, notes)
    if isinstance(content, str) and _SOL.search(content, 0, _HEAD):
        routes, numbers = read_sol(path, content, day.instance, bool(day.under_way))
        return PlanFile(routes, notes, stated_cost(content), numbers)
    from milkrun_service.files.run_sheet_reader import read_run_sheet

    return read_run_sheet(path, content, day, options, notes)


def _content(path: Path, options: ReadOptions, notes: list[str]) -> str | bytes:
    """A workbook's bytes, or any other file's text."""
    data = read_bytes(path)
    refuse_foreign_bytes(path, data)
    if is_workbook(data):
        return data
    text = decode(path, data, options.encoding, notes)
    refuse_foreign_text(path, text)
    return text


def _refuse(
    path: Path, kind: str, options: ReadOptions, *, sheet_flags: bool = False, benchmark_flags: bool = False
) -> None:
    """No option is accepted and then ignored."""
    if sheet_flags and options.fleet:
        raise FileError(f"{path}: --fleet goes with a sheet of stops, and this is {kind} with its own vehicles")
    given = [f"--{name}" for name in _SHEET_OPTIONS if getattr(options, name) not in (None, (), [])]
    if any(options.columns.values()) and not options.plan_follows:
        given.append("--column")
    if options.saved_columns and not options.plan_follows:
        given.append("--columns")
    if sheet_flags and given:
        raise FileError(f"{path}: {given[0]} goes with a sheet of stops, and this is {kind}")
    if benchmark_flags and (options.rounding or options.paper_fleet):
        raise FileError(f"{path}: --rounding and --paper-fleet are for Solomon and VRPLIB files, and this is {kind}")


def _read_benchmark(path: Path, text: str, options: ReadOptions) -> Day:
    from milkrun_service.files.benchmark import read_solomon, read_vrplib
    from milkrun_service.files.pickup_delivery import read_shipments

    read = read_solomon if _SOLOMON.search(text, 0, _HEAD) else read_vrplib
    if _SHIPMENTS.search(text, 0, _HEAD):
        read = read_shipments
    if not options.paper_fleet:
        return read(path, text, options.rounding)
    if options.rounding not in (None, "exact"):
        raise FileError("--paper-fleet uses unrounded distances, so it cannot go with --rounding")
    day = read(path, text, "exact")
    if day.instance.shipments or any(customer.skills for customer in day.instance.customers):
        raise FileError(f"{path}: --paper-fleet has no room for this file's shipments or allowed clients")
    if day.instance.relations or any(customer.pickup for customer in day.instance.customers):
        raise FileError(f"{path}: --paper-fleet has no room for this file's groups or backhauls")
    day.instance, day.rounding = with_paper_fleet(day.instance), None
    if day.instance.matrices:
        day.notes.append(
            f"{path}: --paper-fleet takes the matrix and all times as seconds, and turns them into minutes."
        )
    return day


def _json_day(path: Path, document: Any) -> Day:
    """An instance, or a whole request to solve or to evaluate."""
    if not isinstance(document, dict) or "instance" not in document:
        return Day(to_message(path, document, Instance()))
    rest = {**document, "instance": None}
    if "routes" in document:
        given = to_message(path, rest, EvaluateRequest())
        now = given.now if given.HasField("now") else None
        request = SolveRequest(initial_routes=given.routes, clock_times=given.clock_times, now=now)
    else:
        request = to_message(path, rest, SolveRequest())
    instance = to_message(path, {"instance": document["instance"]}, SolveRequest()).instance
    return Day(instance, clock_times=request.clock_times, request=request)


def _vroom_day(path: Path, document: dict[str, Any]) -> Day:
    from milkrun_service.vroom.documents import read_day

    with _as_file_error(path):
        instance, notes = read_day(document)
    return Day(instance, [f"{path}: {note}." for note in notes])


@contextmanager
def _as_file_error(path: Path) -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        raise FileError(f"{path}: {error}") from None


def _json_plan(path: Path, text: str, notes: list[str]) -> PlanFile:
    """Either planned routes, as a request holds them, or an answer that was saved earlier."""
    document = load_json(path, text)
    if is_request(document) or is_answer(document):
        from milkrun_service.vroom.documents import read_routes

        with _as_file_error(path):
            return PlanFile(read_routes(document), notes)
    if isinstance(document, list):
        document = {"routes": document}
    if "solution" in document:
        document = document["solution"]
    elif "status" in document:
        raise FileError(f"{path}: this answer holds no plan")
    elif "instance" in document:
        raise FileError(f'{path}: this is a whole request; a plan is just {{"routes": [...]}}')
    elif "cost" not in document:
        return PlanFile(list(to_message(path, document, EvaluateRequest()).routes), notes)
    routes = to_message(path, document, Solution()).routes
    return PlanFile(list(map(_as_planned, routes)), notes, vehicle_numbers=[each.vehicle_number for each in routes])


def _as_planned(route: Route) -> PlannedRoute:
    return PlannedRoute(
        vehicle_id=route.vehicle_id,
        customer_ids=[stop.customer_id for stop in route.stops],
        reloads=[PlannedReload(after_stop=each.after_stop, depot_id=each.depot_id) for each in route.reloads],
    )
