"""A good timetable for a route, in one pass. If it has no warp it is valid, and the cheapest costs no more.

It leaves as late as makes nobody later. For each number of breaks taken, it keeps one way to have got this far.
"""

import numpy as np

from milkrun_service.engines.search.kernels.layout import State, StaticData
from milkrun_service.engines.search.kernels.rich_layout import Clock, RichData
from milkrun_service.engines.search.parameters import RICH
from milkrun_service.jit.decorators import inline, inner, lowest_bit
from milkrun_service.model.problem import TOLERANCE
from milkrun_service.model.rules.breaks import deadlines, take_break
from milkrun_service.model.rules.clock import lateness_of, past_closures, start_of
from milkrun_service.model.rules.duration import pay
from milkrun_service.model.rules.schedules import LEG_BITS, Duty, Visit

_SPARE_TOLERANCE = 0.9 * TOLERANCE
"""Less than the evaluator's, so that rounding cannot make it refuse a time that the search accepts."""


@inline
def excess(amount: float, limit: float) -> float:
    return amount - limit if amount - limit > _SPARE_TOLERANCE else 0.0


@inline
def duration_of(clock: Clock) -> float:
    return max(clock.busy, clock.now - clock.last)


@inner
def first_clock(rich: RichData, vehicle: int, origin: int, release: float) -> Clock:
    """At the route's start, from this saved state or with this many breaks excused by leaving late."""
    terms = rich.vehicles[vehicle]
    if terms.end_start > terms.first_start:
        saved, warp = (
            rich.starts[terms.first_start + origin],
            excess(release, rich.released[terms.first_start + origin]),
        )
        return Clock(saved.first, saved.first, saved.busy, saved.floor, saved.cost, warp, 0, origin)
    wanted = max(terms.shift_start, release)
    for k in range(origin):
        wanted = max(wanted, rich.breaks[rich.duties[vehicle].first_break + k].excused_from)
    first = min(wanted, terms.latest_departure)
    return Clock(first, terms.latest_departure, 0.0, first, 0.0, excess(wanted, first), 0, origin)


@inline
def advance(rich: RichData, clock: Clock, visit: Visit, leg: int, first_break: int, taken: int, count: int) -> Clock:
    """Drives the leg, with the vehicle's breaks from number `taken` up to `count` on it, and makes the visit."""
    first, last, warp, legs = clock.first, clock.last, clock.warp, clock.legs
    free, free_busy = max(clock.now, visit.hold), clock.busy
    arrival, busy = free + visit.travel_time, free_busy + visit.travel_time
    for k in range(taken, count):
        pause = rich.breaks[first_break + k]
        warp += excess(free, pause.latest) + excess(max(free_busy, free - last), pause.latest_on_duty)
        first = max(first, min(last, free - pause.latest_on_duty))
        last = max(first, min(last, pause.latest - free_busy))
        free, arrival = take_break(free, arrival, max(pause.earliest, first + pause.earliest_on_duty), pause.duration)
        free_busy, busy = take_break(free_busy, busy, pause.earliest_on_duty, pause.duration)
        legs |= leg + 1 << k * LEG_BITS
    wanted = past_closures(visit, start_of(visit, arrival), rich.closures)
    late = excess(wanted, visit.due + visit.max_lateness)
    start = wanted - late
    last = max(first, min(last, max(start, last_free_start(rich, visit, start)) - busy))
    late_cost = clock.late_cost + visit.late_price * lateness_of(visit, start)
    ends = busy + visit.service_time, start + visit.service_time
    return Clock(first, last, ends[0], ends[1], late_cost, warp + late, legs, clock.origin)


@inline
def last_free_start(rich: RichData, visit: Visit, start: float) -> float:
    """How late a service that starts then could start, in the same window and at no cost."""
    for number in range(visit.first_closure, visit.end_closure):
        if start + visit.setup_lead <= rich.closures[number].closes + TOLERANCE:
            return float(rich.closures[number].closes - visit.setup_lead)
    return visit.due if visit.late_price > 0 else visit.due + visit.max_lateness


@inline
def closing_warp(rich: RichData, duty: Duty, clock: Clock, taken: int) -> float:
    """For finishing then, with the breaks from number `taken` on left out."""
    owed = (1 << duty.break_count) - (1 << taken)
    deadline, longest = deadlines(rich.breaks, duty.first_break, owed, duty.shift_end, np.inf)
    return excess(clock.now, deadline) + excess(duration_of(clock), longest)


@inline
def breaks_behind(rich: RichData, vehicle: int, origin: int) -> int:
    terms = rich.vehicles[vehicle]
    if terms.end_start == terms.first_start:
        return origin
    return lowest_bit(rich.starts[terms.first_start + origin].owed | 1 << rich.duties[vehicle].break_count)


@inner
def place_breaks(static: StaticData, state: State, vehicle: int, count: int, release: float) -> tuple[int, int, int]:
    """For the listed visits: the origin to start from, the legs of the breaks, and how many are then behind."""
    rich, clocks, visits = static.rich, state.rich.clocks, state.rich.visits
    terms, duty = rich.vehicles[vehicle], rich.duties[vehicle]
    for taken in range(duty.break_count + 1):
        clocks[taken] = Clock(0.0, 0.0, 0.0, 0.0, 0.0, np.inf, 0, 0)
    for origin in range(terms.end_start - terms.first_start or duty.break_count + 1):
        clock, taken = first_clock(rich, vehicle, origin, release), breaks_behind(rich, vehicle, origin)
        if clock.first < np.inf and _promise(rich, duty, clock) < _promise(rich, duty, clocks[taken]):
            clocks[taken] = clock
    for leg in range(count):
        for taken in range(duty.break_count, -1, -1):
            least = np.inf
            for before in range(taken, -1, -1):
                if clocks[before].warp < np.inf:
                    clock = advance(rich, clocks[before], visits[leg], leg, duty.first_break, before, taken)
                    promise = _promise(rich, duty, clock)
                    if promise < least:
                        least, clocks[taken] = promise, clock
    chosen = _best_finish(state, rich, duty)
    return clocks[chosen].origin, clocks[chosen].legs, chosen


@inline
def _best_finish(state: State, rich: RichData, duty: Duty) -> int:
    clocks, least, chosen = state.rich.clocks, np.inf, 0
    for taken in range(duty.break_count + 1):
        clock, duration = clocks[taken], duration_of(clocks[taken])
        warp = clock.warp + closing_warp(rich, duty, clock, taken) + excess(duration, duty.max_duration)
        cost = clock.late_cost + pay(duty, duration) + _warp_value(rich, duty) * warp
        if cost < least:
            least, chosen = cost, taken
    return chosen


@inline
def _promise(rich: RichData, duty: Duty, clock: Clock) -> float:
    """Lower is better, among ways to have made the same visits and breaks."""
    on_duty = duty.cost_per_time + (rich.time_value if duty.max_duration < np.inf else 0.0)
    cost = clock.late_cost + rich.time_value * clock.now + on_duty * duration_of(clock)
    return float(cost + _warp_value(rich, duty) * clock.warp)


@inline
def _warp_value(rich: RichData, duty: Duty) -> float:
    return RICH.warp_value * (rich.time_value + duty.cost_per_time + duty.overtime_cost)
