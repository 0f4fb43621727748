"""An answer as text. The verdict comes last, where it stays in view after a long plan."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, repeat

from rich.cells import cell_len, set_cell_size

from milkrun import EvaluateResponse, Instance, Solution, SolveResponse
from milkrun.v1 import service_pb2 as service
from milkrun.v1.problem_pb2 import TimeWindow
from milkrun.v1.solution_pb2 import Route, Violation
from milkrun_service.cli.terminal import inert
from milkrun_service.files import Day
from milkrun_service.files.clock import format_moment, format_number
from milkrun_service.files.itinerary import Itineraries, Step, fullest_load
from milkrun_service.files.remarks import remarks_on

_WIDEST_NAME = 32
_STOP_REASONS = {
    service.STOP_REASON_PROVED: "finished",
    service.STOP_REASON_GAP_REACHED: "reached the requested gap",
    service.STOP_REASON_TIME_LIMIT: "reached the time limit",
    service.STOP_REASON_DEADLINE: "reached the call's deadline",
    service.STOP_REASON_ITERATION_LIMIT: "reached the iteration limit",
    service.STOP_REASON_EXHAUSTED: "could do no more",
    service.STOP_REASON_DRAINING: "stopped for the server to shut down",
    service.STOP_REASON_WORKER_LOST: "was lost",
    service.STOP_REASON_STALLED: "stopped finding better plans",
}


def is_valid(answer: SolveResponse) -> bool:
    return answer.status in (service.SOLVE_STATUS_OPTIMAL, service.SOLVE_STATUS_FEASIBLE)


def format_gap(answer: SolveResponse) -> str:
    """Rounded up, as the bound is rounded down, so that what is shown is still true."""
    return f"{math.ceil(answer.gap * 1e4) / 1e4:.2%}"


def format_bound(answer: SolveResponse) -> str:
    return f"{answer.lower_bound * 100 // 1 / 100:.2f}"


def closing_remarks(day: Day, solution: Solution) -> list[str]:
    remarks = remarks_on(day.instance, solution, day.details.load_units, day.clock_times)
    return [*remarks, *filter(None, [describe_travel(day.instance)])]


def describe_travel(instance: Instance) -> str:
    """A warning for those who might take the distances for roads."""
    if instance.matrices or not instance.depots:
        return ""
    if instance.depots[0].location.HasField("lat"):
        return "Distances are straight lines, in km. For roads, give --osrm URL."
    return "Distances are straight lines."


def format_answer(day: Day, answer: SolveResponse | EvaluateResponse) -> str:
    solution = answer.solution
    itineraries = Itineraries(day.instance, day.under_way)
    blocks = [_stops(day, solution, itineraries), _routes(day, solution, itineraries), _unserved(day, solution)]
    verdict = list(_solve_verdict(answer) if isinstance(answer, SolveResponse) else _evaluation_verdict(answer))
    if isinstance(answer, SolveResponse):
        blocks.append(_violations(answer, "Limit eased, since it is too late to keep it"))
    if under_way := day.under_way:
        verdict.append(f"The plan and its cost count from {_time(day, under_way.now)}.")
    blocks.append([*verdict, *map(inert, closing_remarks(day, solution))])
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _table(header: Sequence[str], rows: list[list[str]], text_columns: int) -> list[str]:
    """Text to the left, then figures to the right. Columns with nothing in them are left out."""
    if not rows:
        return []
    grid = [list(header), *([inert(cell) for cell in row] for row in rows)]
    widths = {
        index: max(map(cell_len, column)) for index, column in enumerate(zip(*grid, strict=True)) if any(column[1:])
    }
    return [
        "  ".join(
            set_cell_size(row[index], width) if index < text_columns else row[index].rjust(width)
            for index, width in widths.items()
        ).rstrip()
        for row in grid
    ]


def _time(day: Day, value: float) -> str:
    return format_moment(value, day.clock_times, day.instance.time_unit)


def _label(route: Route) -> str:
    return f"{route.vehicle_id} #{route.vehicle_number}"


def _short(name: str) -> str:
    return name if cell_len(name) <= _WIDEST_NAME else set_cell_size(name, _WIDEST_NAME - 3) + "..."


def _unless_zero(value: float, decimals: int = 1) -> str:
    return format_number(value, decimals) if round(value, decimals) else ""


def _stops(day: Day, solution: Solution, itineraries: Itineraries) -> list[str]:
    tracks_load = itineraries.tracks_load(solution.routes)
    rows = []
    for route in solution.routes:
        for position, step in enumerate(itineraries.steps(route)[1:-1]):
            rows.append(
                [
                    "" if position else _label(route),
                    *_what(day, step),
                    step.handover.pairing,
                    _window(day, step.window),
                    _time(day, step.arrival),
                    _unless_zero(step.wait),
                    _time(day, step.end),
                    _unless_zero(step.stop.lateness),
                    _unless_zero(step.stop.late_cost, 2),
                    ", ".join(map(format_number, step.on_board)) if tracks_load else "",
                ]
            )
    header = ("Vehicle", "Stop", "Name", "Shipment", "Window", "Arrive", "Wait", "Done", "Late", "Late cost")
    return _table((*header, "On board"), rows, 5)


def _what(day: Day, step: Step) -> tuple[str, str]:
    """An id and a name."""
    if customer := step.customer:
        return customer.id, "" if customer.name == customer.id else _short(customer.name)
    name = day.details.depot_names.get(step.depot.id) or step.depot.id if step.depot else step.break_id
    return f"({step.kind})", "" if name == step.kind else _short(name)


def _window(day: Day, window: TimeWindow) -> str:
    opens, closes = (_time(day, getattr(window, end)) if window.HasField(end) else "" for end in ("earliest", "latest"))
    if opens and closes:
        return f"{opens}-{closes}"
    return f"from {opens}" if opens else f"by {closes}" if closes else ""


def _routes(day: Day, solution: Solution, itineraries: Itineraries) -> list[str]:
    capacities = {vehicle.id: vehicle.capacity for vehicle in day.instance.vehicles}
    tracks_load = itineraries.tracks_load(solution.routes)
    has_reloads = any(route.reloads for route in solution.routes)
    rows = []
    for route in solution.routes:
        steps = itineraries.steps(route)
        limits = [f"/{format_number(limit)}" if limit < math.inf else "" for limit in capacities[route.vehicle_id]]
        loads = zip(fullest_load(steps) if tracks_load else route.load, chain(limits, repeat("")), strict=False)
        rows.append(
            [
                _label(route),
                str(len(route.stops)),
                str(len(route.reloads) + 1) if has_reloads else "",
                ", ".join(format_number(load) + limit for load, limit in loads),
                _time(day, route.departure),
                _time(day, route.finish),
                _work(route, steps) if solution.cost.balance else "",
                f"{route.distance:.1f}",
                f"{route.cost.total:.2f}",
            ]
        )
    load = "Peak load" if tracks_load else "Load"
    return _table(("Vehicle", "Stops", "Trips", load, "Depart", "Finish", "Work", "Distance", "Cost"), rows, 1)


def _work(route: Route, steps: Sequence[Step]) -> str:
    return f"{route.driving_time + sum(step.end - step.start for step in steps if step.kind != 'break'):.1f}"


def _unserved(day: Day, solution: Solution) -> list[str]:
    names = {customer.id: customer.name for customer in day.instance.customers}
    rows = [[each.customer_id, _short(names[each.customer_id]), each.detail] for each in solution.unserved]
    return _table(("Not served", "Name", "Why"), rows, 3)


def _cost(solution: Solution) -> str:
    cost = solution.cost
    parts = [f"{item.name} {amount:.2f}" for item, amount in cost.ListFields() if item.name != "total"]
    return f"Cost {cost.total:.2f}" + (f" = {' + '.join(parts)}" if len(parts) > 1 else "")


def _solve_verdict(answer: SolveResponse) -> Iterator[str]:
    solution = answer.solution
    served = sum(len(route.stops) for route in solution.routes)
    if answer.status == service.SOLVE_STATUS_OPTIMAL:
        yield _cost(solution)
        yield "OPTIMAL: proved to be within 0.01% of the best possible."
    elif answer.status == service.SOLVE_STATUS_FEASIBLE:
        yield _cost(solution)
        bound = f", at most {format_gap(answer)} from the best possible (lower bound {format_bound(answer)})"
        yield f"FEASIBLE: a valid plan{bound if answer.HasField('gap') else ''}."
    else:
        status, why = "UNKNOWN", "found no plan that serves every required customer, nor a proof that there is none"
        if answer.status == service.SOLVE_STATUS_INFEASIBLE:
            status, why = "INFEASIBLE", "no plan can serve every required customer"
        if served:
            yield _cost(solution)
            everyone = served + len(solution.unserved)
            yield f"PARTIAL: these routes serve {served} of {everyone}, and can be driven as they are."
        yield f"{why.capitalize()} (status {status})." if served else f"{status}: {why}."
    seconds = answer.elapsed.ToTimedelta().total_seconds()
    engine = service.Engine.Name(answer.engine) if answer.engine in service.Engine.values() and answer.engine else ""
    found_by = f"; plan by {engine.removeprefix('ENGINE_').lower().replace('_', '-')}" if engine and served else ""
    if answer.done:
        yield f"The solve {_STOP_REASONS.get(answer.stop_reason, 'stopped')} after {seconds:.2f} s{found_by}."
    else:
        yield f"The solve was stopped early. This is its answer at {seconds:.2f} s{found_by}."


def _violations(answer: SolveResponse | EvaluateResponse, heading: str) -> list[str]:
    rows = [[_vehicle_of(each), each.customer_id, each.detail] for each in answer.violations]
    return _table(("Vehicle", "Stop", heading), rows, 3)


def _vehicle_of(violation: Violation) -> str:
    return violation.vehicle_id + f" #{violation.vehicle_number}" * bool(violation.vehicle_number)


def _evaluation_verdict(answer: EvaluateResponse) -> Iterator[str]:
    if count := len(answer.violations):
        yield from [*_violations(answer, "Broken rule"), ""]
    yield _cost(answer.solution)
    yield f"NOT VALID: {count} broken rule{'s' * (count > 1)}." if count else "VALID: the plan breaks no rule."
