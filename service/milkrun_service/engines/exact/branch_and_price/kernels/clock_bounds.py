"""Completion bounds by the clock: the least that the rest of a route costs, from each customer at each time of day.

A dynamic program over periods, from the last to the first. It knows windows, lateness, paid waits and a few of the
neighbours that may not come next. It knows loads only by a toll on each level, which a label gets back for its room.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.engines.exact.extension import Element, Records
from milkrun_service.jit.decorators import by_reference, inline, int64, kernel
from milkrun_service.model.rules.clock import Window
from milkrun_service.model.travel import Floats, Ints

ROUGHNESS = 1e-6
"""A number is lowered by this share before it is cut to single precision."""
Rough = NDArray[np.float32]
_EARLIEST, _SERVICE_TIME, _DUE, _LATE_PRICE, _MAX_LATENESS = map(
    Window._fields.index, ("earliest", "service_time", "due", "late_price", "max_lateness")
)


class ClockBounds(NamedTuple):
    least: Rough
    """[state, period, barred slots], for a service that ends in this period or the next. May be empty.

    A state is a customer or, from their number on, one at whom a break is owed. The last period has no end."""
    from_then_on: Floats
    """[customer, period]: the least of that period and all later ones."""
    toll: float
    first_time: float
    period: float
    break_bit: int
    """Of the one break that the table knows, or 0."""


class PeriodGraph(NamedTuple):
    """What the program reads. Matrices are by [tail, head], with the depot last."""

    arc_cost: Floats
    travel_time: Floats
    windows: Floats
    """A row for each field of `Window`, so that loops are vectorised. A little wider, to cover rounding."""
    stops: Records
    wage: float
    shift_end: float
    break_earliest: float
    break_latest: float
    break_duration: float
    first_time: float
    period: float
    slot_bit: NDArray[np.int32]
    recalled: NDArray[np.uint8]
    """[tail, head, barred slots at the tail]: those at the head."""
    following: Floats
    """Scratch, like the rest. [state, barred slots]: the value of the period after the one in hand."""
    own: Floats
    step_cost: Floats
    step_period: NDArray[np.int32]
    targets: Ints


@kernel
def tabulate_periods(day: PeriodGraph, least: Rough, plainest: Floats, last: int, first: int) -> None:
    """Fills in the periods from `last` down to `first`. `plainest` is by [period, state], with none barred."""
    graph, size = by_reference(day), len(day.stops)
    for period in range(last, first - 1, -1):
        leaves = graph.first_time + period * graph.period
        for state in range(len(least) if leaves <= graph.break_latest else size):
            stop = graph.stops[state % size]
            if leaves + 3 * graph.period < stop.soonest_end or leaves - graph.period > stop.latest_end:
                continue
            _best_ways_on(graph, least, plainest, state, leaves)
            for barred in range(len(graph.own)):
                value = min(graph.own[barred], graph.following[state, barred])
                graph.following[state, barred] = graph.own[barred]
                least[state, period, barred] = value * (1 - ROUGHNESS if value > 0 else 1 + ROUGHNESS)
            plainest[period, state] = least[state, period, 0]


@inline
def _best_ways_on(graph: PeriodGraph, least: Rough, plainest: Floats, state: int, leaves: float) -> None:
    depot, everyone = len(graph.stops), len(graph.own) - 1
    tail, owes = state % depot, state >= depot
    finish = leaves + graph.travel_time[tail, depot]
    worst = graph.arc_cost[tail, depot] if finish <= graph.shift_end else np.inf
    if owes:
        worst += graph.wage * graph.break_duration * (finish > graph.break_latest)
        _list_steps(graph, tail, leaves, 0, graph.break_earliest, graph.break_duration, len(plainest) - 1)
    _list_steps(graph, tail, leaves, depot * owes, -np.inf, 0.0, len(plainest) - 1)
    # Only a step that may beat the best with all slots barred can matter.
    count = 0
    for target in range(depot * (1 + owes)):
        cost, period = graph.step_cost[target], graph.step_period[target]
        if cost + plainest[period, target] < worst:
            graph.targets[count], count, head = target, count + 1, target % depot
            if not graph.slot_bit[tail, head] & everyone:
                worst = min(worst, cost + least[target, period, graph.recalled[tail, head, everyone]])
    for barred in range(everyone + 1):
        graph.own[barred] = worst
    for listed in range(count):
        target = graph.targets[listed]
        cost, period, head = graph.step_cost[target], graph.step_period[target], target % depot
        if cost + plainest[period, target] < worst:
            bit = graph.slot_bit[tail, head]
            for barred in range(everyone + 1):
                value = np.inf if barred & bit else cost + least[target, period, graph.recalled[tail, head, barred]]
                graph.own[barred] = min(graph.own[barred], value)


@inline
def _list_steps(
    graph: PeriodGraph, tail: int, leaves: float, offset: int, opens: float, rest: float, last: int
) -> None:
    """To the states from `offset` on, with a rest on the way. Lateness goes by the period's start, waits by its end."""
    first_time, period, wage, windows = graph.first_time, graph.period, graph.wage, graph.windows
    arc_cost, travel_time, step_cost, step_period = (
        graph.arc_cost,
        graph.travel_time,
        graph.step_cost,
        graph.step_period,
    )
    pace = 1 / period
    for head in range(len(graph.stops)):
        arrival, soonest = leaves + travel_time[tail, head], max(opens + rest, windows[_EARLIEST, head])
        start = max(arrival + rest, soonest)
        lateness, idle = max(0.0, start - windows[_DUE, head]), max(rest, soonest - arrival - period)
        cost = arc_cost[tail, head] + windows[_LATE_PRICE, head] * lateness + wage * idle
        step_cost[offset + head] = cost if lateness <= windows[_MAX_LATENESS, head] else np.inf
        step_period[offset + head] = np.int32(min((start + windows[_SERVICE_TIME, head] - first_time) * pace, last))


@inline
def _period_at(bounds: ClockBounds, time: float) -> int:
    return int(min(max(time - bounds.first_time, 0.0) / bounds.period, bounds.least.shape[1] - 1))


@inline
def can_cost_less(bounds: ClockBounds, label: Element, room: int, barred: int, is_tracked: bool, than: float) -> bool:
    """Whether the rest of the label's route can, with room for this many levels."""
    if len(bounds.least) == 0:
        return True
    state, first = int64(label.node), _period_at(bounds, label.end if is_tracked else label.time)
    if is_tracked and label.owed & bounds.break_bit:
        state += len(bounds.from_then_on)
    for period in range(first, 1 + (_period_at(bounds, label.until) if is_tracked else first), 2):
        if bounds.least[state, period, barred & bounds.least.shape[2] - 1] < than + bounds.toll * room:
            return True
    return False


@inline
def least_from(bounds: ClockBounds, customer: int, room: int, time: float) -> float:
    """For a service that ends at this time or later."""
    if len(bounds.least) == 0:
        return -np.inf
    return float(bounds.from_then_on[customer, _period_at(bounds, time)] - bounds.toll * room)
