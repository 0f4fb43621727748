"""What a label knows of a driver's day: paid waits, breaks, overtime, its length, balance, closed hours and traffic.

A label stands for a range of departures. Its last service can end at `end`, or up to `until` by leaving later, which
costs `rate` a unit in lateness; any later, the driver has waited for pay. Likewise the time on duty is at least `duty`,
and grows with waits past `duty_until`. Waits may be voluntary, so all this also holds where real travel is slower.

Wages for driving and service are in the arcs' costs. All that is added here is at least 0, so bounds that know only
the arcs still hold.
"""

from typing import NamedTuple

import numpy as np

from milkrun_service.engines.exact.branch_and_price.kernels.traffic import least_delay, soonest_arrival
from milkrun_service.engines.exact.extension import Element, Records
from milkrun_service.jit.decorators import inline, inner
from milkrun_service.model.problem import TOLERANCE
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.travel import Floats

TIMING = [*((name, "f8") for name in ("end", "until", "rate", "duty", "duty_until", "work")), ("owed", "i4")]
"""Fields of a label. `owed` has a bit for each break that is neither taken nor excused."""
OWED_BREAK = np.dtype([(name, "f8") for name in ("duration", "earliest", "latest", "latest_on_duty")])
NO_MORE = -1
"""In place of the next way to make a step."""


class TimeTerms(NamedTuple):
    """Of one kind of vehicle."""

    tracked: bool
    """If not, labels carry none of this."""
    departures: Records
    """The timing of the labels that a pass starts from: one for each set of breaks that leaving late excuses."""
    breaks: Records
    closes: Floats
    reopens: Floats
    slowdowns: Records
    """Empty if there is no traffic."""
    slowest: float
    """The highest of their factors."""
    last_opening: float
    """Of any window, break or period of traffic. Nobody gains by waiting after it."""
    wage: float
    counts_duty: bool
    max_duration: float
    steep_price: float
    """Lateness at this price costs more than a shorter duty can save."""
    overtime_after: float
    overtime_cost: float
    prepaid: bool
    """Whether the arcs charge all time as overtime, less the regular hours. A shorter day pays back at its end."""
    balance_cost: float
    typical_work: float
    """The arcs charge the tangent to the square at this much work, and labels what the square adds to it."""
    work_spread: float
    """Further than this from the typical work, the square goes on as a straight line."""


@inline
def copy_timing(source: Element, target: Element) -> None:
    target.end, target.until, target.rate, target.owed = source.end, source.until, source.rate, source.owed
    target.duty, target.duty_until, target.work = source.duty, source.duty_until, source.work


@inner
def make_step(
    terms: TimeTerms, window: Element, travel_time: float, label: Element, longer: Element, way: int
) -> tuple[float, int]:
    """Times one way to drive to `longer.node` and serve it. Returns its cost beyond the arc's, and the next way.

    The first way is 0. Bit 0 chooses the departures that are late here, and the others the breaks on this leg.
    """
    copy_timing(label, longer)
    taken = way >> 1
    # A break may sit out the traffic.
    delay = 0.0 if taken or not len(terms.slowdowns) else _delay_to(terms, window, label, travel_time)
    _spend(longer, travel_time + delay)
    cost = terms.wage * delay
    for b in range(len(terms.breaks) if taken else 0):
        if taken >> b & 1:
            cost += _wait(terms, longer, terms.breaks[b].earliest) + terms.wage * terms.breaks[b].duration
            _spend(longer, terms.breaks[b].duration)
    longer.owed = label.owed & ~taken
    start = _opening(
        terms, window, longer.node, max(longer.end, soonest_arrival(terms.slowdowns, label.end, travel_time))
    )
    waits = start > longer.end or delay > 0
    cost += _wait(terms, longer, start)
    following = (taken - label.owed) & label.owed  # the next subset, or 0 after the last
    if exceeds(start - window.due, window.max_lateness):
        return np.inf, 2 * following if taken and following else NO_MORE
    _limit(longer, window.due + window.max_lateness + TOLERANCE)
    late_cost, is_split = _be_late(terms, window, longer, way & 1)
    _spend(longer, window.service_time)
    is_pressed, is_valid = _keep_deadlines(terms, longer)
    # A break that neither uses up a wait nor is due can be put off until the next leg, at no loss.
    wants_break = following > 0 and (taken > 0 or waits or is_pressed)
    way = way + 1 if is_split else 2 * following if wants_break else NO_MORE
    if not is_valid:
        return np.inf, way
    return cost + late_cost + _close_step(terms, label, longer, travel_time + window.service_time), way


@inner
def finish_cost(terms: TimeTerms, label: Element, travel_time: float, shift_end: float) -> float:
    """Of the last leg beyond its arc's, with the breaks that the route then needs. Infinite if it ends too late."""
    owed, before, rest = label.owed, -1, 0.0
    while owed != before:
        before = owed
        for b in range(len(terms.breaks)):
            pause, spent = terms.breaks[b], travel_time + rest
            is_needed = exceeds(label.end + spent, pause.latest) or exceeds(label.duty + spent, pause.latest_on_duty)
            if owed >> b & 1 and is_needed:
                owed, rest = owed & ~(1 << b), rest + pause.duration
    rest = max(rest, least_delay(terms.slowdowns, label.end, max(label.until, label.duty_until), travel_time))
    duty, work = label.duty + travel_time + rest, label.work + travel_time
    if exceeds(label.end + travel_time + rest, shift_end) or exceeds(duty, terms.max_duration):
        return np.inf
    cost = terms.wage * rest + _overtime(terms, label.duty, duty, travel_time)
    if terms.prepaid:
        cost += terms.overtime_cost * max(0.0, terms.overtime_after - duty)
    return float(cost + _imbalance(terms, work) - _imbalance(terms, max(label.work, terms.typical_work)))


@inline
def handicap(terms: TimeTerms, label: Element, other: Element) -> float:
    """The most by which any way of going on costs the label more than the other. Infinite if it may lack one."""
    if label.end > other.end or label.owed & ~other.owed:
        return np.inf
    calm = max(terms.last_opening, label.end)
    # The label's cost of being free at a time is convex and the other's is linear, so the ends of the range decide.
    first, last = min(other.end, calm), min(other.until, calm)
    risk = max(_waiting_cost(terms, label, first), _waiting_cost(terms, label, last) - other.rate * (last - first))
    if terms.counts_duty:
        lag = max(0.0, min(other.duty_until, calm) - label.duty_until)
        if label.duty + lag > other.duty and _duty_is_limited(terms, label.owed):
            return np.inf
        longer, shorter = (other.duty, label.duty) if terms.prepaid else (label.duty, other.duty)
        risk += terms.overtime_cost * (lag + max(0.0, min(longer, terms.overtime_after) - shorter))
    if terms.balance_cost:
        own, others = label.work, other.work
        paid = _imbalance(terms, max(own, terms.typical_work)) - _imbalance(terms, max(others, terms.typical_work))
        steepest = 2 * terms.balance_cost * terms.work_spread * (own - others)
        risk += max(0.0, max(_imbalance(terms, own) - _imbalance(terms, others), steepest) - paid)
    return float(risk)


@inline
def _delay_to(terms: TimeTerms, window: Element, label: Element, travel_time: float) -> float:
    """What no useful departure escapes. The rest of a delay counts as a wait.

    It is of no use to be early and wait, nor to be late at a price that a quicker road cannot make up for.
    """
    closes = window.due + (0.0 if window.late_price >= terms.steep_price * terms.slowest else window.max_lateness)
    last = min(max(label.until, label.duty_until), max(label.end, closes + 2 * TOLERANCE - travel_time))
    first = min(last, max(label.end, window.earliest - travel_time * terms.slowest))
    return least_delay(terms.slowdowns, first, last, travel_time)


@inline
def _spend(label: Element, time: float) -> None:
    label.end, label.until = label.end + time, label.until + time
    label.duty, label.duty_until = label.duty + time, label.duty_until + time


@inline
def _waiting_cost(terms: TimeTerms, label: Element, time: float) -> float:
    return float(label.rate * (min(time, label.until) - label.end) + terms.wage * max(0.0, time - label.until))


@inline
def _wait(terms: TimeTerms, label: Element, time: float) -> float:
    if time <= label.end:
        return 0.0
    cost = _waiting_cost(terms, label, time)
    label.duty += max(0.0, time - label.duty_until)
    label.end, label.until, label.duty_until = time, max(label.until, time), max(label.duty_until, time)
    if label.until == time:
        label.rate = 0.0
    return cost


@inline
def _limit(label: Element, latest: float) -> None:
    latest = max(latest, label.end)
    label.until, label.duty_until = min(label.until, latest), min(label.duty_until, latest)


@inline
def _opening(terms: TimeTerms, window: Element, customer: int, arrival: float) -> float:
    """Closed hours hold up the soonest start, and do not narrow the later ones."""
    start = max(arrival, window.earliest)
    for number in range(terms.closes.shape[1]):
        if start <= terms.closes[customer, number] + 2 * TOLERANCE:
            break
        start = max(start, terms.reopens[customer, number])
    return float(start)


@inline
def _be_late(terms: TimeTerms, window: Element, label: Element, late_part: int) -> tuple[float, bool]:
    """What lateness costs, and whether the departures that are late here are left to a label of their own."""
    price, begins = window.late_price, max(window.due, label.end)
    cost, is_split = price * max(0.0, label.end - window.due), False
    if price >= terms.steep_price:
        label.duty_until = min(label.duty_until, begins)
    if price > 0 and label.until > begins:
        if label.rate + price >= terms.wage:
            label.until = begins
        elif late_part or begins == label.end:
            cost += _wait(terms, label, begins)
            label.rate += price
        else:
            label.until, is_split = begins, True
    return cost, is_split


@inline
def _keep_deadlines(terms: TimeTerms, label: Element) -> tuple[bool, bool]:
    """Whether the breaks that are owed rule out some departures, and whether any is left."""
    is_pressed, is_valid = False, not exceeds(label.duty, terms.max_duration)
    for b in range(len(terms.breaks) if label.owed else 0):
        pause = terms.breaks[b]
        if label.owed >> b & 1:
            is_pressed |= max(label.until, label.duty_until * terms.counts_duty) > pause.latest
            if exceeds(label.end, pause.latest) or exceeds(label.duty, pause.latest_on_duty):
                is_pressed, is_valid = True, False
            _limit(label, pause.latest + TOLERANCE)
    return is_pressed, is_valid


@inline
def _close_step(terms: TimeTerms, label: Element, longer: Element, work: float) -> float:
    """Charges the overtime and imbalance that are now certain."""
    _limit(longer, terms.last_opening)
    longer.work += work
    cost = _overtime(terms, label.duty, longer.duty, work)
    if terms.balance_cost and longer.work > terms.typical_work:
        cost += _imbalance(terms, longer.work) - _imbalance(terms, max(label.work, terms.typical_work))
    return cost


@inline
def _overtime(terms: TimeTerms, before: float, duty: float, work: float) -> float:
    unpaid = duty - before - work if terms.prepaid else duty - max(before, terms.overtime_after)
    return terms.overtime_cost * max(0.0, unpaid)


@inline
def _imbalance(terms: TimeTerms, work: float) -> float:
    excess = abs(work - terms.typical_work)
    curved = min(excess, terms.work_spread)
    return terms.balance_cost * curved * (2 * excess - curved)


@inline
def _duty_is_limited(terms: TimeTerms, owed: int) -> bool:
    is_limited = terms.max_duration < np.inf
    for b in range(len(terms.breaks) if owed else 0):
        is_limited |= owed >> b & 1 > 0 and terms.breaks[b].latest_on_duty < np.inf
    return is_limited
