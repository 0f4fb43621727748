"""Times a given route as VROOM's plan mode does: the least earliness and lateness, the shortest day, early starts."""

from collections.abc import Sequence
from typing import Any

import highspy

from milkrun_service.engines.highs import new_highs
from milkrun_service.vroom.errors import invalid
from milkrun_service.vroom.itinerary import TICKS, Visit, gaps
from milkrun_service.vroom.request import NEVER, Vehicle, Window

_SLACK = 1e-3
"""In ticks. Every optimum is a whole number of them."""


def soft_timetable(vehicle: Vehicle, visits: Sequence[Visit]) -> list[int]:
    """When each visit starts. Raises `InvalidInput` if the steps' forced times cannot all be kept."""
    least = gaps(visits)
    _check_forced_times(vehicle, visits, least)
    horizon = _horizon(visits)
    model = new_highs(mip_rel_gap=0.0, mip_feasibility_tolerance=1e-9)
    starts = [_add_start(model, visit, horizon) for visit in visits]
    for start, after in zip(starts, least, strict=True):
        for earlier, gap in after:
            model.addConstr(start - starts[earlier] >= gap)
    misses = [_add_miss(model, visit, start, horizon) for visit, start in zip(visits, starts, strict=True)]
    for objective in (model.qsum(misses), starts[-1] - starts[0]):
        model.addConstr(objective <= _minimum(model, objective) + _SLACK)
    _minimum(model, model.qsum(starts))
    return [horizon.start + round(value) for value in model.vals(starts)]


def _check_forced_times(vehicle: Vehicle, visits: Sequence[Visit], least: list[list[tuple[int, int]]]) -> None:
    starts: list[int] = []
    for visit, after in zip(visits, least, strict=True):
        starts.append(max([TICKS * (visit.step.earliest or 0), *(starts[k] + gap for k, gap in after)]))
        if (latest := visit.step.latest) is not None and starts[-1] > TICKS * latest:
            name = f"{visit.type} {visit.step.what.id}" if visit.step.what else f"the {visit.type}"
            late = f"{name} has to start by {latest}, and cannot before {-(-starts[-1] // TICKS)}"
            raise invalid(f"{vehicle.path}.steps", late)


def _horizon(visits: Sequence[Visit]) -> Window:
    """A span that holds the best timetable. Counting from its start keeps Unix times within the solver's precision."""
    length = sum(visit.ticks + visit.leg.ticks for visit in visits)
    opens = [window.start for visit in visits for window in visit.windows]
    opens += [TICKS * (visit.step.earliest or 0) for visit in visits]
    closes = [window.end for visit in visits for window in visit.windows]
    closes += [TICKS * visit.step.latest for visit in visits if visit.step.latest is not None]
    first = min([*filter(None, opens), *closes]) if any(opens) else 0
    return Window(max(0, first - length), max(opens) + length)


def _add_start(model: Any, visit: Visit, horizon: Window) -> Any:
    earliest = max(horizon.start, TICKS * (visit.step.earliest or 0))
    latest = min(horizon.end, TICKS * (NEVER if visit.step.latest is None else visit.step.latest))
    return model.addVariable(earliest - horizon.start, latest - horizon.start)


def _add_miss(model: Any, visit: Visit, start: Any, horizon: Window) -> Any:
    """By how much the start misses the nearest window."""
    span = horizon.end - horizon.start
    windows = [[min(max(time - horizon.start, 0), span) for time in window] for window in visit.windows]
    opens, closes = windows[0]
    if len(windows) > 1:
        chosen = [model.addBinary() for _ in windows]
        model.addConstr(model.qsum(chosen) == 1)
        opens, closes = (
            model.qsum(window[side] * choice for window, choice in zip(windows, chosen, strict=True)) for side in (0, 1)
        )
    miss = model.addVariable(0)
    model.addConstr(miss + start - opens >= 0)
    model.addConstr(miss - start + closes >= 0)
    return miss


def _minimum(model: Any, objective: Any) -> int:
    model.minimize(objective)
    if (status := model.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"timing a route ended with {model.modelStatusToString(status)}")
    return round(model.getObjectiveValue())
