"""Breaks. One that is still owed is a deadline: by its `latest`, either it has started or the route is over."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import Break, Problem, Vehicle
from milkrun_service.model.rules.base import Rule, Use, breach, exceeds, vehicle_uses
from milkrun_service.model.wording import quoted


def excused_from(pause: Break) -> float:
    """A route that leaves this late does not need it."""
    over = pause.earliest + pause.duration
    if pause.from_departure:
        return np.inf if over else -np.inf
    return over if pause.is_excusable else np.inf


def name_of(pause: Break) -> str:
    return f"break {quoted(pause.id)}" if pause.id else "a break"


def is_needed(pause: Break, departure: float, finish: float) -> bool:
    too_long = exceeds(finish - pause.from_departure * departure, pause.latest)
    return bool(too_long and exceeds(excused_from(pause), departure))


class _Breaks(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        for position in timed.missed_breaks:
            pause = vehicle.breaks[position]
            latest = pause.latest + pause.from_departure * timed.departure
            lacks = "no time for it" + " with so little on board" * bool(pause.max_load)
            detail = f"needs {name_of(pause)} that starts by {problem.moment(latest)}, and has {lacks}"
            yield breach("BREAK", vehicle, timed, 1.0, detail)

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        """Each may wait for those before it, and for no load. Where that is not enough, the first one missed is
        waived."""
        vehicle, breaks = problem.vehicles[timed.route.vehicle], []
        free = vehicle.shift_start
        for pause in vehicle.breaks:
            start = max(free, pause.earliest)
            is_late = not pause.from_departure and start > pause.latest
            breaks.append(pause._replace(latest=start if is_late else pause.latest, max_load=()))
            free = free if pause.from_departure else start + pause.duration
        if tuple(breaks) == vehicle.breaks:
            del breaks[timed.missed_breaks[0]]
        return problem.with_vehicle(timed.route.vehicle, breaks=tuple(breaks))

    def resume(self, problem: Problem, vehicle: Vehicle, done: TimedRoute) -> dict[str, Any]:
        return {"breaks": vehicle.breaks[done.route.breaks_taken :]}


class _BreakLoads(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        return vehicle_uses(problem, "breaks", (any(pause.max_load for pause in v.breaks) for v in problem.vehicles))


BREAK_LOADS = _BreakLoads("a limit on the load during a break", "Break.max_load")
BREAKS = _Breaks(
    "the rule on breaks",
    *(
        "Vehicle.breaks",
        "Break.duration",
        "Break.window",
        "Break.windows",
        "Break.from_departure",
        "PlannedRoute.breaks_taken",
    ),
    kinds="BREAK",
)
