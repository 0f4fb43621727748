"""Run sheets: a plan as one row for each stop, break and reload, to hand to drivers or to edit and read back."""

import csv
import io
import re
from collections.abc import Sequence

from milkrun.v1.problem_pb2 import Customer, Depot, TimeWindow
from milkrun.v1.solution_pb2 import Route, Solution
from milkrun_service.files.clock import format_number, format_time
from milkrun_service.files.day import Day, windows_of
from milkrun_service.files.itinerary import Itineraries, Step
from milkrun_service.files.links import navigation_link
from milkrun_service.files.sheets.header import LAST_OWN_COLUMN

_COLUMNS = (
    *("vehicle_id", "vehicle_number", "stop", "customer_id", "name", "demand", "pickup", "shipment", "on_board"),
    *("earliest", "latest", "arrival", "wait", "start", "end", "lateness", "late_cost", "reload_at", "note"),
    LAST_OWN_COLUMN,
)

_Row = dict[str, str]


def as_inert_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, and an apostrophe stops that."""
    return f"'{text}" if re.match(r"\s*[=+\-@']|[\t\r\n]", text) else text


def format_run_sheet(day: Day, solution: Solution) -> str:
    rows = _Rows(day, solution)
    customers = {customer.id: customer for customer in day.instance.customers}
    out = io.StringIO()
    out.write("\ufeff")  # without it Excel takes UTF-8 for the local code page
    writer = csv.DictWriter(out, [*rows.columns, *rows.headers.values()])
    writer.writeheader()
    for route in solution.routes:
        writer.writerows(rows.of_route(route))
    for unserved in solution.unserved:
        writer.writerow(rows.of_unserved(customers[unserved.customer_id], unserved.detail))
    return out.getvalue()


class _Rows:
    def __init__(self, day: Day, solution: Solution) -> None:
        self._day = day
        self._itineraries = Itineraries(day.instance, day.under_way)
        needed = {
            "pickup": self._itineraries.collects,
            "shipment": bool(day.instance.shipments),
            "on_board": self._itineraries.tracks_load(solution.routes),
            "reload_at": any(route.reloads for route in solution.routes),
        }
        self.columns = [name for name in _COLUMNS if needed.get(name, True)]
        self.headers = _carried_headers(day.details.headers, self.columns)

    def of_route(self, route: Route) -> list[_Row]:
        vehicle = {"vehicle_id": as_inert_text(route.vehicle_id), "vehicle_number": str(route.vehicle_number)}
        rows = [vehicle | self._of_step(step) for step in self._itineraries.steps(route)]
        rows[0] |= self._carried(self._day.details.vehicles.get(route.vehicle_id))
        return rows

    def of_unserved(self, customer: Customer, why: str) -> _Row:
        return self._about(customer, windows_of(customer)[-1]) | {"note": f"not served: {why}"}

    def _of_step(self, step: Step) -> _Row:
        row = {"stop": str(step.number), **self._times(step), **self._optional(on_board=_amounts(step.on_board))}
        if step.customer:
            late = {name: format_number(getattr(step.stop, name)) for name in ("lateness", "late_cost")}
            return row | self._about(step.customer, step.window) | late
        if step.depot:
            row |= self._at(step.depot)
            row |= {"reload_at": as_inert_text(step.depot.id)} if step.kind == "reload" else {}
        return row | {"name": row.get("name", as_inert_text(step.break_id)), "note": step.kind}

    def _times(self, step: Step) -> _Row:
        if step.kind in ("departure", "finish"):
            return {"end" if step.kind == "departure" else "arrival": self._time(step.end)}
        names = ("start", "end") if step.kind == "break" else ("arrival", "start", "end")
        return {name: self._time(getattr(step, name)) for name in names} | {"wait": format_number(step.wait)}

    def _about(self, customer: Customer, window: TimeWindow) -> _Row:
        handover = self._itineraries.handovers[customer.id]
        return {
            "customer_id": as_inert_text(customer.id),
            "name": as_inert_text(customer.name),
            "demand": _amounts(handover.delivered),
            **self._optional(pickup=_amounts(handover.collected), shipment=handover.pairing),
            **{end: self._time(getattr(window, end)) for end in ("earliest", "latest") if window.HasField(end)},
            LAST_OWN_COLUMN: navigation_link(customer.location),
            **self._carried(self._day.details.customers.get(customer.id)),
        }

    def _at(self, depot: Depot) -> _Row:
        details = self._day.details
        return {
            "name": as_inert_text(details.depot_names.get(depot.id) or depot.id),
            LAST_OWN_COLUMN: navigation_link(depot.location),
            **self._carried(details.depots.get(depot.id)),
        }

    def _optional(self, **cells: str) -> _Row:
        return {name: text for name, text in cells.items() if name in self.columns}

    def _carried(self, texts: dict[str, str] | None) -> _Row:
        return {self.headers[header]: as_inert_text(text) for header, text in (texts or {}).items()}

    def _time(self, value: float) -> str:
        return format_time(value, self._day.clock_times, 6)


def _amounts(load: Sequence[float]) -> str:
    return " | ".join(format_number(amount, 6) for amount in load)


def _carried_headers(headers: list[str], own: list[str]) -> dict[str, str]:
    """Each under a name that no other column has."""
    names: dict[str, str] = {}
    for header in headers:
        name = as_inert_text(header)
        while name in own or name in names.values():
            name += " (sheet)"
        names[header] = name
    return names
