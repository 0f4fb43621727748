"""The records that the clock reads and writes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.jit.tuples import Records, array_of, record

TOLERANCE = 1e-6
"""How far a valid plan may pass a hard limit."""
MOST_BREAKS = MOST_WINDOWS = 32
CUSTOMER, RELOAD, END = range(3)
"""The types of visit. An open route has no END."""
NOT_TAKEN = ANY_WINDOW = CLOCK_ZERO = USUAL_TIMES = -1

Line = complex
"""A time or a cost that is linear in the departure: its value for a departure at 0, and its slope as the imaginary
part.

Lines add and subtract as complex numbers do, so a timetable reads as if the departure were known.
"""
DEPARTURE: Line = 1j

# A customer, a reload or a route's end, with the leg that leads to it.
VISIT = record(
    type="i8",
    hold="f8",  # the leg starts no sooner
    travel_time="f8",  # outside any period of traffic
    origin="i8",
    target="i8",
    barred_breaks="i8",  # a bit for each that may not be taken on this leg
    earliest="f8",
    due="f8",
    late_price="f8",
    max_lateness="f8",
    deadline="f8",  # a further limit on the start, whatever the window
    longest="f8",  # and one on the time from the departure to the start
    service_time="f8",  # with any setup
    lead="f8",  # how far a longer service brings the ends of its windows forward; `due` has it already
    first_closure="i8",
    end_closure="i8",
    # Written by `replay`.
    held="c16",
    arrival="c16",
    start="c16",
)

# The time between two windows.
CLOSURE = record(closes="f8", reopens="f8")

# `on_duty` is 1 if the times count from the departure, and so is their slope. `latest` ends its last window.
BREAK = record(
    duration="f8", earliest="f8", latest="f8", on_duty="f8", excused_from="f8", first_closure="i8", end_closure="i8"
)
PLACING = record(leg="i8", window="i8", start="c16")

# A profile's periods follow one another without a gap, and the last never ends.
PERIOD = record(end="f8", factor="f8", table="i8")

# At most `limit` from the end of one visit, or from CLOCK_ZERO, to the start of another or the arrival there.
RIDE = record(source="i8", target="i8", limit="f8", to_arrival="?", allowed="f8")

# What the route in hand goes by.
DUTY = record(
    visits="i8",
    rides="i8",
    ready="f8",  # a vehicle on the road goes on no sooner
    shift_end="f8",
    max_duration="f8",
    cost_per_time="f8",
    overtime_after="f8",
    overtime_cost="f8",
    finish_due="f8",  # a shift's end that has a price, on a route that cannot keep it
    finish_price="f8",
    first_break="i8",
    break_count="i8",
    may_postpone="?",  # whether a break that can be taken on one leg can always wait for the next
    first_period="i8",
    end_period="i8",
    pace="f8",  # time for each unit of a period's own table
)

# The step in hand is the same lines from `first` to `last`, and keeps its limits from `low` to `high`.
SPAN = record(first="f8", last="f8", low="f8", high="f8")

# The best timetable so far. `effort` counts steps, and `crowded` says that some were dropped for lack of room.
CHOICE = record(cost="f8", tie="f8", departure="f8", finish="f8", trace="i8", traces="i8", effort="i8", crowded="?")
TRACE = record(parent="i8", position="i8", leg="i8", window="i8")


class Piece(NamedTuple):
    """One way to have made a route's first visits, over departures for which all its figures are linear."""

    first: float
    last: float
    time: complex
    cost: complex
    """Wages aside."""
    tie: complex
    """The sum of the starts of service, which decides between equally cheap timetables."""
    owed: int
    """A bit for each break that is neither taken nor excused."""
    takeable: int
    """Those of them that no later break has overtaken."""
    trace: int
    """Of the last break taken."""


class Calendar(NamedTuple):
    """The day's windows, breaks and traffic. Threads share it."""

    breaks: Records
    closures: Records
    periods: Records
    period_times: NDArray[Any]
    """By [table, origin, target]."""


class Clock(NamedTuple):
    """One thread's route in hand, and its scratch."""

    calendar: Calendar
    duty: Records
    visits: Records
    rides: Records
    placing: Records
    """For each of the duty's breaks."""
    choice: Records
    span: Records
    front: Records
    children: Records
    rested: Records
    """Pieces that have taken a break on the leg in hand."""
    undriven: NDArray[np.complex128]
    """What is left of the leg for each of those."""
    traces: Records
    best_legs: NDArray[np.int64]


def new_clock(calendar: Calendar, visits: int, pieces: int) -> Clock:
    return Clock(
        calendar=calendar,
        duty=np.zeros(1, DUTY),
        visits=np.zeros(visits, VISIT),
        rides=np.zeros(3 * visits, RIDE),
        placing=np.zeros(MOST_BREAKS, PLACING),
        choice=np.zeros(1, CHOICE),
        span=np.zeros(1, SPAN),
        front=array_of(Piece, pieces),
        children=array_of(Piece, pieces),
        rested=array_of(Piece, pieces),
        undriven=np.zeros(pieces, np.complex128),
        traces=np.zeros(16 * pieces, TRACE),
        best_legs=np.zeros(MOST_BREAKS, np.int64),
    )
