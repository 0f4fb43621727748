"""Chooses a route's departure and the legs of its breaks."""

import numpy as np

from milkrun_service.clock.holds import cheapest_with_holds
from milkrun_service.clock.layout import CUSTOMER, NOT_TAKEN, TOLERANCE, Clock
from milkrun_service.clock.lines import at, valid_until
from milkrun_service.clock.replay import replay
from milkrun_service.clock.steps import arrival_after, departure_for, has_traffic, start_after, total_at
from milkrun_service.clock.sweep import sweep
from milkrun_service.jit.decorators import inline, inner

FULL_EFFORT = 30_000_000
"""Steps, or some tenths of a second. Only ride limits together with several breaks on a long route need more."""
_BREACH_PRICE = 1e6
"""Times the dearest real rate: what passing a limit costs in the timetable of a route that has no valid one."""


@inner
def has_choices(clock: Clock) -> bool:
    """If not, no timetable beats leaving as early as possible."""
    duty = clock.duty[0]
    is_limited = duty.max_duration < np.inf or duty.rides > 0
    for leg in range(duty.visits):
        is_limited |= clock.visits[leg].longest < np.inf
    return bool(is_limited or duty.break_count > 0 or duty.cost_per_time > 0 or duty.overtime_cost > 0)


@inner
def last_useful_departure(clock: Clock, first: float, last: float) -> float:
    """Once everything has opened and the traffic is over, leaving later only moves the same day nearer to its
    limits."""
    duty, calendar, opening = clock.duty[0], clock.calendar, first
    for leg in range(duty.visits):
        visit = clock.visits[leg]
        opening = max(opening, visit.earliest, visit.hold)
        if visit.end_closure > visit.first_closure:
            opening = max(opening, calendar.closures[visit.end_closure - 1].reopens)
    for position in range(duty.first_break, duty.first_break + duty.break_count):
        pause = calendar.breaks[position]
        opening = max(opening, -np.inf if pause.on_duty else pause.earliest + pause.duration)
    if has_traffic(duty):
        opening = max(opening, calendar.periods[duty.end_period - 2].end)
    return float(max(first, min(last, opening, duty.shift_end)))


@inner
def cheapest(clock: Clock, first: float, last: float, ceiling: float, effort: int, finely: bool) -> float:
    """The least cost of lateness and wages. Infinite if no timetable is valid, and perhaps if none is within the
    ceiling.

    Leaves the departure in `clock.choice` and the breaks in `clock.placing`. Of equally cheap timetables, `finely`
    picks that with the earliest services and then the latest departure.
    """
    duty, choice, span = clock.duty[0], clock.choice[0], clock.span[0]
    if not has_choices(clock):
        result = replay(clock, first, first)
        choice.departure, choice.finish = first, at(result.finish, first)
        return total_at(duty, result.cost, result.finish, first) if span.low <= valid_until(span) else np.inf
    limit, last = last, last_useful_departure(clock, first, last)
    if duty.rides:
        return cheapest_with_holds(clock, first, last, ceiling, effort, finely)
    if first < last:
        if duty.break_count and ceiling == np.inf:
            ceiling = _cost_of_a_guess(clock, first, last)
        ceiling = sweep(clock, first, last, ceiling, False)
        if ceiling == np.inf:
            return np.inf
        first = choice.departure
        if not duty.break_count and not finely:
            return ceiling
    cost = sweep(clock, first, first, ceiling, True)
    if finely and cost < np.inf and first < limit and duty.visits:
        # A later departure may be as cheap and delay nobody, or even let a rest fall later.
        replay(clock, first, first)
        if sweep(clock, first, min(limit, at(clock.visits[0].start, first)), cost, True) == np.inf:
            sweep(clock, first, first, ceiling, True)
    return cost


@inline
def _cost_of_a_guess(clock: Clock, first: float, last: float) -> float:
    """Of leaving when it would be best without breaks. The lower a sweep's ceiling, the less its work."""
    duty = clock.duty[0]
    count, duty.break_count = duty.break_count, 0
    guess = clock.choice[0].departure if sweep(clock, first, last, np.inf, False) < np.inf else first
    duty.break_count = count
    return sweep(clock, guess, guess, np.inf, False)


@inline
def unhurried(clock: Clock, first: float, last: float) -> float:
    """The last departure that does not delay the first service, without breaks."""
    if clock.duty[0].visits == 0 or first >= last:
        return first
    visit = clock.visits[0]
    start = start_after(clock, visit, first)
    return departure_for(clock, visit, start, first, last) if start > arrival_after(clock, visit, first) else first


@inner
def least_broken(clock: Clock, first: float, last: float, keeps_breaks: bool) -> None:
    """For a route with no valid timetable: puts a price on more and more of its limits, until it has one."""
    duty, choice, count = clock.duty[0], clock.choice[0], clock.duty[0].break_count
    price = max(1.0, duty.cost_per_time, duty.overtime_cost)
    for leg in range(duty.visits):
        price = max(price, clock.visits[leg].late_price)
    price, rides = price * _BREACH_PRICE, duty.rides
    for attempt in range(6):
        if attempt == 0 and duty.max_duration < np.inf:
            duty.overtime_after, duty.overtime_cost, duty.max_duration = duty.max_duration, price, np.inf
        elif attempt == 1 and duty.shift_end < np.inf:
            duty.finish_due, duty.finish_price, duty.shift_end = duty.shift_end, 10 * price, np.inf
        elif attempt == 2:
            # Holding back still shortens the rides as far as it can, once the departure and the breaks are chosen.
            duty.rides = 0
            for leg in range(duty.visits):
                visit = clock.visits[leg]
                visit.deadline, visit.longest = np.inf, np.inf
                visit.barred_breaks = visit.barred_breaks if rides == 0 else 0
        elif attempt == 4:
            for leg in range(duty.visits):
                visit = clock.visits[leg]
                if visit.max_lateness < np.inf:
                    visit.due, visit.late_price, visit.max_lateness = visit.due + visit.max_lateness, 10 * price, np.inf
        duty.break_count = 0 if attempt == 5 or (attempt == 3 and not keeps_breaks) else count
        if cheapest(clock, first, last, np.inf, FULL_EFFORT // 10, True) < np.inf:
            break
        choice.departure = first
    for position in range(duty.break_count, count):
        clock.placing[position].leg = NOT_TAKEN
    duty.break_count, duty.rides = count, rides


@inline
def is_needed(clock: Clock, position: int, departure: float, finish: float) -> bool:
    pause = clock.calendar.breaks[clock.duty[0].first_break + position]
    is_over = finish - pause.on_duty * departure - pause.latest > TOLERANCE
    return bool(is_over and pause.excused_from - departure > TOLERANCE)


@inner
def write_times(clock: Clock, first: float, last: float, waits_at_depot: bool) -> float:
    """Replays the choice, without any break that only fills a wait and is not needed. Returns the time at the wheel."""
    duty, choice = clock.duty[0], clock.choice[0]
    departure, has_spare = choice.departure, True
    while has_spare:
        result, has_spare = replay(clock, departure, departure), False
        choice.finish = at(result.finish, departure)
        for position in range(duty.break_count):
            if clock.placing[position].leg != NOT_TAKEN and not is_needed(clock, position, departure, choice.finish):
                clock.placing[position].leg, has_spare = NOT_TAKEN, True
    driving_time = at(result.driving_time, departure)
    for leg in range(duty.visits):
        visit = clock.visits[leg]
        visit.arrival, visit.start = at(visit.arrival, departure), at(visit.start, departure)
    for position in range(duty.break_count):
        clock.placing[position].start = at(clock.placing[position].start, departure)
    if waits_at_depot and duty.visits and clock.visits[0].type == CUSTOMER:
        visit, choice.departure = clock.visits[0], unhurried(clock, first, last)
        if choice.departure > departure:
            arrival = visit.start.real if choice.departure < last else arrival_after(clock, visit, last)
            driving_time += (arrival - choice.departure) - (visit.arrival.real - departure)
            visit.arrival = min(arrival, visit.start.real)
    return driving_time
