"""The cheapest timetable of a route on which ride limits may hold services back.

What is held depends on later visits, which a sweep cannot know. So the sweep gives a bound and a first placing of the
breaks, and placings are replayed over all departures until one meets that bound or all have been tried.
"""

import numpy as np

from milkrun_service.clock.layout import ANY_WINDOW, CLOCK_ZERO, NOT_TAKEN, TOLERANCE, Clock
from milkrun_service.clock.lines import at, valid_until
from milkrun_service.clock.replay import least_ride, replay
from milkrun_service.clock.steps import consider
from milkrun_service.clock.sweep import sweep
from milkrun_service.jit.decorators import inline, inner

_TIE_EFFORT = 50_000
"""Steps to spend on looking for earlier services, once the cost is known to be the least."""


@inner
def cheapest_with_holds(clock: Clock, first: float, last: float, ceiling: float, effort: int, finely: bool) -> float:
    """As `cheapest`. It gives up after so many steps, and then says that it was crowded."""
    duty, choice, bound = clock.duty[0], clock.choice[0], 0.0
    if duty.break_count:
        _tighten(clock, first)
        if sweep(clock, first, last, ceiling, False) == np.inf:
            return np.inf
        bound = sweep(clock, choice.departure, choice.departure, choice.cost, True)
    choice.cost, effort, is_guess = np.inf, choice.effort + effort, True
    while True:
        if _scan_departures(clock, first, last):
            for position in range(duty.break_count):
                clock.best_legs[position] = clock.placing[position].leg
        is_least = choice.cost <= bound * (1 + 1e-9) + 1e-9
        if is_least:
            effort = min(effort, choice.effort + _TIE_EFFORT * finely)
        if choice.effort >= effort or not _next_placing(clock, is_guess):
            choice.crowded |= choice.effort >= effort and duty.break_count > 0 and not is_least
            break
        is_guess = False
    for position in range(duty.break_count):
        clock.placing[position].leg, clock.placing[position].window = clock.best_legs[position], ANY_WINDOW
    return float(choice.cost)


@inline
def _tighten(clock: Clock, first: float) -> None:
    """Tells the sweep what holds of every placing: the holds that there are without breaks, and the rides too tight
    for one."""
    duty = clock.duty[0]
    duty.may_postpone = False
    for position in range(duty.break_count):
        clock.placing[position].leg = NOT_TAKEN
    replay(clock, first, first)
    for leg in range(duty.visits):
        clock.visits[leg].earliest = max(clock.visits[leg].earliest, at(clock.visits[leg].held, first))
    for number in range(duty.rides):
        ride = clock.rides[number]
        slack = np.inf if ride.source == CLOCK_ZERO else ride.limit - least_ride(clock, ride)
        for position in range(duty.break_count):
            if clock.calendar.breaks[duty.first_break + position].duration - slack > TOLERANCE:
                for leg in range(ride.source + 1, ride.target + 1):
                    clock.visits[leg].barred_breaks |= 1 << position


@inline
def _scan_departures(clock: Clock, first: float, last: float) -> bool:
    """Considers each piece of the placing in hand, and tells whether one became the choice."""
    span, is_chosen = clock.span[0], False
    for position in range(clock.duty[0].break_count):
        clock.placing[position].window = ANY_WINDOW
    while True:
        result = replay(clock, first, last)
        if span.low <= valid_until(span):
            is_chosen |= consider(clock, span.low, valid_until(span), result.cost, result.finish, result.tie)
        if first >= last:
            return is_chosen
        # Where a window closes, the next piece starts just past its tolerance.
        first = min(last, span.last if span.last > first else first + 2 * TOLERANCE * (1 + abs(first) * 1e-9))


@inline
def _next_placing(clock: Clock, restart: bool) -> bool:
    """Counts through the legs of the breaks as an odometer does, skipping those that are barred or out of order."""
    duty = clock.duty[0]
    for position in range(duty.break_count - 1, -1, -1):
        leg = NOT_TAKEN if restart else clock.placing[position].leg + 1
        for earlier in range(0 if restart else position):
            leg = max(leg, clock.placing[earlier].leg)
        while 0 <= leg < duty.visits and clock.visits[leg].barred_breaks >> position & 1:
            leg += 1
        clock.placing[position].leg = leg if leg < duty.visits else NOT_TAKEN
        if not restart and leg < duty.visits:
            return True
    return restart and duty.break_count > 0
