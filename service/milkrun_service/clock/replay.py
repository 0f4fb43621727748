"""The timetable for one placing of the breaks: everything as early as it can be without breaking a ride limit."""

from typing import NamedTuple

import numpy as np

from milkrun_service.clock.layout import ANY_WINDOW, CLOCK_ZERO, CUSTOMER, DEPARTURE, NOT_TAKEN, TOLERANCE, Clock, Line
from milkrun_service.clock.lines import ROUNDING, at, begin, is_after, later, require
from milkrun_service.clock.steps import (
    NEVER,
    drive,
    late_cost,
    owed_from,
    require_duty,
    require_ride_limits,
    whole_leg,
    window_of,
)
from milkrun_service.jit.decorators import inline, inner
from milkrun_service.jit.tuples import Element


class Replay(NamedTuple):
    finish: Line
    cost: Line
    """Of lateness."""
    tie: Line
    driving_time: Line


@inner
def replay(clock: Clock, first: float, last: float) -> Replay:
    """Writes the times into the visits and the placing, as lines. `clock.span` says for which departures they hold.

    Each ride that is too long has its first service held back by the excess, until none is. No valid timetable has any
    service sooner, so that is the earliest one.
    """
    duty, span = clock.duty[0], clock.span[0]
    owed, next_excuse = owed_from(clock, first)
    last, can_ride = min(last, next_excuse), _allow_rides(clock)
    for leg in range(duty.visits):
        clock.visits[leg].held = -NEVER
    while True:
        begin(span, first, last)
        result, is_settled = _drive_through(clock, owed), True
        for number in range(duty.rides):
            ride = clock.rides[number]
            target = clock.visits[ride.target]
            ends = target.arrival if ride.to_arrival else target.start
            if ride.source == CLOCK_ZERO:
                require(span, ends, complex(ride.limit))
                continue
            source = clock.visits[ride.source]
            needed = ends - ride.allowed - source.service_time
            if is_after(span, needed, source.start + ROUNDING * (1 + abs(at(needed, first)) * 1e-5)):
                source.held, is_settled = later(span, source.held, needed), False
        last = span.last
        if is_settled:
            span.low = span.low if can_ride else np.inf
            return result


@inline
def _allow_rides(clock: Clock) -> bool:
    """Allows each ride the time that it takes with no wait, so that holding back ends. Tells if all are within
    limits."""
    are_valid = True
    for number in range(clock.duty[0].rides):
        ride = clock.rides[number]
        if ride.source != CLOCK_ZERO:
            least = least_ride(clock, ride)
            ride.allowed, are_valid = max(ride.limit, least), are_valid and least - ride.limit <= TOLERANCE
    return are_valid


@inner
def least_ride(clock: Clock, ride: Element) -> float:
    duty, least = clock.duty[0], -clock.visits[ride.target].service_time
    for leg in range(ride.source + 1, ride.target + 1):
        least += clock.visits[leg].travel_time + clock.visits[leg].service_time
    for position in range(duty.break_count):
        if ride.source < clock.placing[position].leg <= ride.target:
            least += clock.calendar.breaks[duty.first_break + position].duration
    return float(least)


@inline
def _drive_through(clock: Clock, owed: int) -> Replay:
    duty, span = clock.duty[0], clock.span[0]
    time, cost, tie, driving, position = later(span, DEPARTURE, complex(duty.ready)), 0j, 0j, 0j, 0
    for leg in range(duty.visits):
        visit = clock.visits[leg]
        time, undriven = later(span, time, complex(visit.hold)), whole_leg(duty, visit)
        while position < duty.break_count and clock.placing[position].leg <= leg:
            placing, pause = clock.placing[position], clock.calendar.breaks[duty.first_break + position]
            if placing.leg != NOT_TAKEN:
                number = pause.end_closure if placing.window == ANY_WINDOW else placing.window
                opens, closes = window_of(clock.calendar, pause, number, pause.earliest, pause.latest)
                opens, origin = pause.earliest if placing.window == ANY_WINDOW else opens, complex(0.0, pause.on_duty)
                start = later(span, time, origin + opens)
                if placing.window == ANY_WINDOW:
                    start = _in_a_window(clock, pause, start, origin)
                require(span, start, origin + closes)
                stopped, undriven = drive(clock, visit, time, undriven, start)
                placing.start, driving, time = start, driving + stopped - time, start + pause.duration
                owed &= ~(1 << position)
            position += 1
        visit.arrival = drive(clock, visit, time, undriven, NEVER)[0]
        start = later(span, later(span, visit.arrival, complex(visit.earliest)), visit.held)
        visit.start = start = _in_a_window(clock, visit, start, complex(-visit.lead))
        require(span, start, complex(visit.due + visit.max_lateness))
        require_ride_limits(span, visit, start)
        cost, driving = cost + late_cost(span, visit, start), driving + visit.arrival - time
        time, tie = start + visit.service_time, tie + start if visit.type == CUSTOMER else tie
    require_duty(clock, time, owed)
    clock.choice[0].effort += duty.visits
    return Replay(time, cost, tie, driving)


@inline
def _in_a_window(clock: Clock, owner: Element, start: Line, origin: Line) -> Line:
    """The first that it can keep. The ends of the windows count from `origin`, and their openings from its slope."""
    span = clock.span[0]
    for number in range(owner.first_closure, owner.end_closure):
        closure = clock.calendar.closures[number]
        excess = start - origin - closure.closes
        is_kept = at(excess, span.first) <= TOLERANCE
        if excess.imag > 0 if is_kept else excess.imag < 0:
            span.last = max(span.first, min(span.last, -excess.real / excess.imag))
        if is_kept:
            break
        start = later(span, start, complex(closure.reopens, origin.imag))
    return start
