"""The rules of time as flat arrays, for the kernels that call them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.jit.decorators import array_of
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.breaks import BreakTerms, terms_of
from milkrun_service.model.rules.clock import Closure
from milkrun_service.model.rules.schedules import Duty, Schedule, under_way
from milkrun_service.model.timetable import duty_of
from milkrun_service.model.travel import Floats, Ints


class TimeTables(NamedTuple):
    duties: list[Duty]
    breaks: NDArray[Any]
    closures: NDArray[Any]
    closure_ends: Ints
    """Customer c's closures run from entry c to entry c + 1."""
    starts: NDArray[Any]
    released: Floats
    """The saved states of the vehicles that are under way."""
    start_ends: Ints


def time_tables(problem: Problem, vehicles: Sequence[Vehicle], order: Ints) -> TimeTables:
    """For these vehicles, and the customers in this order."""
    first_breaks = np.cumsum([0, *(len(vehicle.breaks) for vehicle in vehicles)]).tolist()
    closes, reopens = problem.customers.closes[order], problem.customers.reopens[order]
    closed = np.isfinite(closes)
    saved = [[(each.progress, state) for state in each.progress.states] if each.progress else [] for each in vehicles]
    states = [state for own in saved for state in own]
    return TimeTables(
        duties=[duty_of(each)._replace(first_break=first) for each, first in zip(vehicles, first_breaks, strict=False)],
        breaks=table_of(BreakTerms, [terms_of(pause) for vehicle in vehicles for pause in vehicle.breaks]),
        closures=table_of(Closure, list(zip(closes[closed], reopens[closed], strict=True))),
        closure_ends=np.append(0, closed.sum(axis=1).cumsum()),
        starts=table_of(Schedule, [under_way(progress.departure, *state[:4]) for progress, state in states]),
        released=np.array([state.released for _, state in states], np.float64),
        start_ends=np.cumsum([0, *map(len, saved)]),
    )


def table_of(tuple_class: Any, rows: Sequence[tuple[Any, ...]]) -> NDArray[Any]:
    table = array_of(tuple_class, len(rows))
    table[:] = [tuple(row) for row in rows]
    return table
