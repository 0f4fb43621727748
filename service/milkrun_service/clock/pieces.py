"""Extends a piece by a visit, in every way that breaks allow, and keeps the pieces that no other beats.

A set of pieces describes all of a partial route's timetables exactly. The method follows Ibaraki et al. (2005), and
Goel (2012) on breaks.
"""

import numpy as np

from milkrun_service.clock.layout import CUSTOMER, DEPARTURE, NOT_TAKEN, Clock, Line, Piece
from milkrun_service.clock.lines import ROUNDING, at, begin, later, require, valid_until
from milkrun_service.clock.steps import (
    NEVER,
    drive,
    has_traffic,
    late_cost,
    owed_from,
    require_duty,
    require_ride_limits,
    start_after,
    whole_leg,
    window_of,
)
from milkrun_service.jit.decorators import inline, inner, lowest_bit
from milkrun_service.jit.tuples import Element, Records


@inline
def narrowed(piece: Piece, first: float, last: float, added_cost: float) -> Piece:
    return Piece(first, last, piece.time, piece.cost + added_cost, piece.tie, piece.owed, piece.takeable, piece.trace)


@inner
def set_out(clock: Clock, first: float, last: float) -> int:
    """Fills `clock.front` with the pieces of a route that has no visit yet: one for each set of excused breaks."""
    span, size = clock.span[0], 0
    while True:
        owed, next_excuse = owed_from(clock, first)
        begin(span, first, min(last, next_excuse))
        time = later(span, DEPARTURE, complex(clock.duty[0].ready))
        clock.front[size], size = Piece(first, span.last, time, 0j, 0j, owed, owed, NOT_TAKEN), size + 1
        if span.last >= last and (first == last or owed_from(clock, last)[0] == owed):
            return size
        first = span.last


@inner
def extend(clock: Clock, piece: Piece, visit: Element, leg: int) -> int:
    """Fills `clock.children` with every way to make the visit, and returns their number.

    With a `leg` of NOT_TAKEN, they keep no trace of where their breaks were taken.
    """
    undriven, count, position, rested = whole_leg(clock.duty[0], visit), 0, 0, 0
    while True:
        count = _serve(clock, piece, undriven, visit, count)
        if piece.takeable & ~visit.barred_breaks:
            rested = _rest(clock, piece, undriven, visit, leg, rested)
        if position == rested:
            clock.choice[0].effort += 1 + count + rested
            return count
        piece, undriven, position = clock.rested[position], clock.undriven[position], position + 1


@inline
def _serve(clock: Clock, piece: Piece, undriven: Line, visit: Element, count: int) -> int:
    """Later departures move on to later windows."""
    span, first, window = clock.span[0], piece.first, visit.first_closure
    while True:
        opens, closes = window_of(clock.calendar, visit, window, visit.earliest, np.inf)
        closes = visit.due + visit.max_lateness if window == visit.end_closure else closes - visit.lead
        begin(span, first, piece.last)
        arrival = drive(clock, visit, later(span, piece.time, complex(visit.hold)), undriven, NEVER)[0]
        start = later(span, arrival, complex(opens))
        cost, end = piece.cost + late_cost(span, visit, start), start + visit.service_time
        require(span, start, complex(closes))
        in_window_until = valid_until(span) if span.low <= span.high else -np.inf
        require_ride_limits(span, visit, start)
        require_duty(clock, end, piece.owed)
        if span.low <= valid_until(span) and _has_room(clock, clock.children, count):
            tie = piece.tie + start if visit.type == CUSTOMER else piece.tie
            child = Piece(span.low, valid_until(span), end, cost, tie, piece.owed, piece.takeable, piece.trace)
            clock.children[count], count = child, count + 1
        if in_window_until >= piece.last or (in_window_until < span.last and window == visit.end_closure):
            return count
        window, first = window + (in_window_until < span.last), max(first, in_window_until)


@inner
def _rest(clock: Clock, piece: Piece, undriven: Line, visit: Element, leg: int, rested: int) -> int:
    """Adds to `clock.rested` each way to take one more break on this leg."""
    duty, span, choice = clock.duty[0], clock.span[0], clock.choice[0]
    open_to_it = piece.takeable & ~visit.barred_breaks
    ends, ends_on_duty = _latest_ends(clock, piece, visit) if duty.may_postpone else (np.inf, np.inf)
    while open_to_it:
        position, open_to_it = lowest_bit(open_to_it), open_to_it & open_to_it - 1
        pause = clock.calendar.breaks[duty.first_break + position]
        owed, takeable = piece.owed & ~(1 << position), piece.takeable >> position + 1 << position + 1
        for window in range(pause.first_closure, pause.end_closure + 1):
            opens, closes = window_of(clock.calendar, pause, window, pause.earliest, pause.latest)
            # Idling for a break that could as well follow the visit gains nothing.
            first = piece.first if opens < (ends_on_duty if pause.on_duty else ends) else np.inf
            while first <= piece.last:
                begin(span, first, piece.last)
                free = later(span, piece.time, complex(visit.hold))
                start = later(span, free, complex(opens, pause.on_duty))
                left = drive(clock, visit, free, undriven, start)[1]
                require(span, start, complex(closes, pause.on_duty))
                require_duty(clock, start + pause.duration, owed)
                if span.low <= valid_until(span) and _has_room(clock, clock.rested, rested):
                    trace = piece.trace
                    if leg != NOT_TAKEN and _has_room(clock, clock.traces, choice.traces):
                        entry, trace, choice.traces = clock.traces[choice.traces], choice.traces, choice.traces + 1
                        entry.parent, entry.position, entry.leg, entry.window = piece.trace, position, leg, window
                    time, last = start + pause.duration, valid_until(span)
                    clock.rested[rested] = Piece(span.low, last, time, piece.cost, piece.tie, owed, takeable, trace)
                    clock.undriven[rested], rested = left, rested + 1
                first = span.last if span.last < piece.last else np.inf
    return rested


@inline
def _latest_ends(clock: Clock, piece: Piece, visit: Element) -> tuple[float, float]:
    """With no further break the visit is over by then: on the clock, and counted from the departure."""
    ends = start_after(clock, visit, at(piece.time, piece.last)) + visit.service_time
    if piece.first == piece.last or visit.end_closure > visit.first_closure or has_traffic(clock.duty[0]):
        return ends, ends - piece.first
    soonest = start_after(clock, visit, at(piece.time, piece.first)) + visit.service_time
    return ends, max(ends - piece.last, soonest - piece.first)


@inline
def _has_room(clock: Clock, records: Records, count: int) -> bool:
    if count >= len(records):
        clock.choice[0].crowded = True
    return count < len(records)


@inline
def unbeaten(piece: Piece, rival: Piece, by_tie: bool) -> tuple[float, float]:
    """The piece's departures, less any at either end where the rival is no later, no dearer and owes no more."""
    first, last = piece.first, piece.last
    low, high = max(first, rival.first), min(last, rival.last)
    if low > high or rival.owed & ~piece.owed or piece.takeable & rival.owed & ~rival.takeable:
        return first, last
    delay, extra = rival.time - piece.time, rival.cost - piece.cost
    rounding = 1e-13 * abs(piece.cost.real) + 1e-13
    is_tied = by_tie and max(at(-delay, low), at(-delay, high)) <= ROUNDING and at(-extra, low) <= rounding
    low, high = _where_within(delay, ROUNDING, low, high)
    low, high = _where_within(extra, rounding, low, high)
    if is_tied:
        low, high = _where_within(rival.tie - piece.tie, ROUNDING, low, high)
    if low > high or (low > first and high < last):
        return first, last
    if low > first:
        return first, low
    return (high, last) if high < last else (np.inf, -np.inf)


@inline
def _where_within(line: Line, rounding: float, low: float, high: float) -> tuple[float, float]:
    if low > high or max(at(line, low), at(line, high)) <= rounding:
        return low, high
    if min(at(line, low), at(line, high)) > rounding:
        return np.inf, -np.inf
    crossing = min(max(-line.real / line.imag, low), high)
    return (low, crossing) if line.imag > 0 else (crossing, high)


@inline
def _continues(piece: Piece, other: Piece) -> bool:
    """Whether they touch, and differ only in where their breaks were taken."""
    if other.first > piece.last + ROUNDING or piece.first > other.last + ROUNDING:
        return False
    if piece.owed != other.owed or piece.takeable != other.takeable:
        return False
    time, cost = piece.time - other.time, piece.cost - other.cost
    is_as_dear = abs(cost.real) <= 1e-13 * abs(piece.cost.real) and abs(cost.imag) <= 1e-13 * abs(piece.cost.imag)
    return abs(time.real) <= ROUNDING and abs(time.imag) <= 1e-14 and is_as_dear


@inner
def admit(clock: Clock, piece: Piece, first_rival: int, end: int, is_traced: bool) -> int:
    """Merges a piece into `clock.front[first_rival:end]`, none of which beats another, and returns their new end."""
    front = clock.front
    for position in range(first_rival, end):
        first, last = unbeaten(piece, front[position], is_traced)
        if first > last:
            return end
        piece = narrowed(piece, first, last, 0.0)
    kept = first_rival
    for position in range(first_rival, end):
        rival = front[position]
        first, last = unbeaten(rival, piece, is_traced)
        if not is_traced and _continues(piece, rival):
            piece = narrowed(piece, min(piece.first, rival.first), max(piece.last, rival.last), 0.0)
        elif first <= last:
            front[kept], kept = narrowed(rival, first, last, 0.0), kept + 1
    clock.choice[0].effort += (end - first_rival) // 4
    if _has_room(clock, front, kept):
        front[kept], kept = piece, kept + 1
    return kept
