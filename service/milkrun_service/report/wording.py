"""The page's sentences and number formats."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import NamedTuple

from milkrun.v1 import service_pb2 as service
from milkrun.v1.problem_pb2 import (
    TIME_UNIT_HOURS,
    TIME_UNIT_MINUTES,
    TIME_UNIT_SECONDS,
    TIME_UNIT_UNSPECIFIED,
    WINDOW_RULE_START_BY,
    Instance,
    TimeUnit,
    TimeWindow,
)
from milkrun.v1.solution_pb2 import Cost
from milkrun_service.files.clock import format_moment

_ENDINGS = {
    service.STOP_REASON_GAP_REACHED: "Reached the requested gap",
    service.STOP_REASON_TIME_LIMIT: "Stopped at the time limit",
    service.STOP_REASON_DEADLINE: "Stopped at the call's deadline",
    service.STOP_REASON_ITERATION_LIMIT: "Stopped at the iteration limit",
    service.STOP_REASON_DRAINING: "Cut short by the server shutting down",
    service.STOP_REASON_WORKER_LOST: "Cut short by the loss of the solver process",
    service.STOP_REASON_STALLED: "Stopped finding better plans",
    service.STOP_REASON_STOPPED: "Stopped by its caller",
}
_MINUTES_IN = {TIME_UNIT_SECONDS: 1 / 60, TIME_UNIT_MINUTES: 1, TIME_UNIT_HOURS: 60}


class CostItem(NamedTuple):
    field: str
    label: str
    heading: str  # of a narrow column


_COST_ITEMS = (
    CostItem("fuel", "Fuel", "Fuel"),
    CostItem("time", "Paid time", "Time"),
    CostItem("overtime", "Overtime", "Overtime"),
    CostItem("lateness", "Lateness", "Lateness"),
    CostItem("fixed", "Vehicles, fixed", "Fixed"),
    CostItem("service", "Service at stops", "Service"),
    CostItem("balance", "Balance of work", "Balance"),
    CostItem("reassignment", "Reassigned stops", "Reassigned"),
    CostItem("skipped", "Skipped customers", ""),
)


def cost_items(cost: Cost) -> list[CostItem]:
    """Those that every day has, and any other that this plan pays."""
    return [item for item in _COST_ITEMS if item.field in ("fuel", "lateness", "fixed") or getattr(cost, item.field)]


class Verdict(NamedTuple):
    tone: str
    label: str
    sentence: str


def verdict(instance: Instance, response: service.SolveResponse | service.EvaluateResponse) -> Verdict:
    if isinstance(response, service.EvaluateResponse):
        if response.violations:
            return Verdict("bad", "Not valid", f"This plan breaks {counted(len(response.violations), 'rule')}.")
        return Verdict("good", "Valid plan", "It keeps every hard rule.")
    if not instance.customers and not response.solution.routes:
        return Verdict("good", "Nothing to deliver", "There are no customers, so no vehicle goes out.")
    if response.status == service.SOLVE_STATUS_OPTIMAL:
        return Verdict("good", "Optimal", "Proved: no plan is more than 0.01% cheaper.")
    if response.status == service.SOLVE_STATUS_FEASIBLE:
        keeps = "It keeps every hard rule" + " that can still be kept" * bool(response.violations)
        if not response.HasField("gap"):
            return Verdict("good", "Valid plan", f"{keeps}. A cheaper plan may exist.")
        percent = math.ceil(response.gap * 10_000 - 1e-9) / 100  # up, so that the claim stays true
        return Verdict("good", "Valid plan", f"{keeps}, and no plan is more than {percent:g}% cheaper.")
    proved = response.status == service.SOLVE_STATUS_INFEASIBLE
    if served := sum(len(route.stops) for route in response.solution.routes):
        label = f"{counted(len(response.solution.unserved), 'customer')} left out"
        rest = "No plan can serve" if proved else "No plan was found that serves"
        usable = f"These routes serve {served:,} of {len(instance.customers):,}, and can be driven as they are."
        return Verdict("partial", label, f"{usable} {rest} all who are required.")
    if proved:
        return Verdict("bad", "Infeasible", "Proved: no plan serves all the required customers.")
    return Verdict("bad", "No valid plan", "None was found for all the required customers; one may exist.")


def ending(response: service.SolveResponse | service.EvaluateResponse) -> str:
    if isinstance(response, service.EvaluateResponse):
        return "It was checked as given."
    how = _ENDINGS.get(response.stop_reason, "Finished") if response.done else "Interrupted"
    return f"{how} after {number(response.elapsed.ToTimedelta().total_seconds(), 2)} s."


def lateness_rule(instance: Instance) -> str:
    moment = "starts" if instance.window_rule == WINDOW_RULE_START_BY else "ends"
    return f"A stop is late if its service {moment} after its window closes."


def number(value: float, decimals: int = 1) -> str:
    """Without trailing zeros. A small value keeps two significant digits, so that it does not pass for nothing."""
    if 1e-6 < abs(value) < 1:
        decimals = max(decimals, 1 - math.floor(math.log10(abs(value))))
    text = f"{value:z,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def money(value: float) -> str:
    return f"{value:z,.2f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass(frozen=True)
class Units:
    """Units are the caller's own, except with clock times, a `time_unit`, or with degrees and no matrix."""

    clock_times: bool
    kilometres: bool
    load_units: Sequence[str] = ()
    time_unit: TimeUnit = TIME_UNIT_UNSPECIFIED

    @property
    def minute(self) -> float:
        """Its length, where times may be shown as on a clock, and otherwise 0."""
        return 60 if self.time_unit == TIME_UNIT_SECONDS else self.clock_times

    def loads(self, values: Sequence[float]) -> str:
        named = zip(values, chain(self.load_units, repeat("")), strict=False)
        return ", ".join(f"{number(v, 2)} {unit}".strip() if v < math.inf else "no limit" for v, unit in named) or "0"

    def time(self, value: float) -> str:
        return format_moment(value, self.clock_times, self.time_unit)

    def duration(self, value: float) -> str:
        if minutes := _MINUTES_IN.get(self.time_unit):
            return f"{number(value * minutes)} min"
        return number(value) + (" min" if self.clock_times or self.kilometres else "")

    def distance(self, value: float) -> str:
        return (f"{value:,.1f}" if value >= 1 else number(value)) + (" km" if self.kilometres else "")

    def window(self, window: TimeWindow) -> str:
        if not window.HasField("latest") or math.isinf(window.latest):
            return f"from {self.time(window.earliest)}" if window.earliest else "any time"
        if not window.earliest:
            return f"by {self.time(window.latest)}"
        return f"{self.time(window.earliest)}–{self.time(window.latest)}"
