"""How a leg, a break and a service move the clock on. Each starts as early as it can."""

import numpy as np

from milkrun_service.clock.layout import DEPARTURE, TOLERANCE, USUAL_TIMES, Calendar, Clock, Line
from milkrun_service.clock.lines import at, begin, is_after, later, require, scaled, valid_until
from milkrun_service.jit.decorators import inline, inner, lowest_bit
from milkrun_service.jit.tuples import Element

NEVER: Line = complex(np.inf)


@inline
def has_traffic(duty: Element) -> bool:
    return bool(duty.end_period > duty.first_period)


@inline
def whole_leg(duty: Element, visit: Element) -> Line:
    """What `drive` has before it on setting off: a time or, in traffic, a share of the leg."""
    return complex(1.0 if has_traffic(duty) else visit.travel_time)


@inline
def drive(clock: Clock, visit: Element, time: Line, undriven: Line, until: Line) -> tuple[Line, Line]:
    """Drives on until then, or to the end of the leg. Returns the time at which it stops, and what is left."""
    if has_traffic(clock.duty[0]):
        return _drive_in_traffic(clock, visit, time, undriven, until)
    if until.real < np.inf and is_after(clock.span[0], time + undriven, until):
        return until, time + undriven - until
    return time + undriven, 0j


@inner
def _drive_in_traffic(clock: Clock, visit: Element, time: Line, undriven: Line, until: Line) -> tuple[Line, Line]:
    """In each period it covers the share of the leg that it has time for (Ichoua, Gendreau and Potvin, 2003)."""
    duty, span = clock.duty[0], clock.span[0]
    for number in range(duty.first_period, duty.end_period):
        period = clock.calendar.periods[number]
        if not is_after(span, complex(period.end), time):
            continue
        leg = period.factor * visit.travel_time
        if period.table != USUAL_TIMES and visit.origin >= 0:
            leg = duty.pace * clock.calendar.period_times[period.table, visit.origin, visit.target]
        stops = until.real < np.inf and not is_after(span, until, complex(period.end))
        edge, arrival = until if stops else complex(period.end), time + scaled(undriven, leg)
        if leg == 0 or not is_after(span, arrival, edge):
            return arrival, 0j
        time, undriven = edge, undriven - scaled(edge - time, 1 / leg)
        if stops:
            break
    return time, undriven


@inline
def arrival_after(clock: Clock, visit: Element, time: float) -> float:
    """For a vehicle that sets off then, and takes no break."""
    begin(clock.span[0], 0.0, 0.0)
    return drive(clock, visit, complex(time), whole_leg(clock.duty[0], visit), NEVER)[0].real


@inner
def departure_for(clock: Clock, visit: Element, arrival: float, first: float, last: float) -> float:
    """The latest departure in that range that arrives by then, or else the first."""
    span = clock.span[0]
    while True:
        begin(span, first, max(first, min(last, arrival)))
        require(span, drive(clock, visit, DEPARTURE, whole_leg(clock.duty[0], visit), NEVER)[0], complex(arrival))
        if span.low > span.high:
            return first
        if span.high <= span.last:
            return valid_until(span)
        first = span.last


@inline
def window_of(calendar: Calendar, owner: Element, number: int, opens: float, closes: float) -> tuple[float, float]:
    """Of a visit or a break, given when its first window opens and its last closes. `number` counts as closures do."""
    if number > owner.first_closure:
        opens = max(opens, calendar.closures[number - 1].reopens)
    return opens, closes if number == owner.end_closure else calendar.closures[number].closes


@inline
def past_closures(calendar: Calendar, owner: Element, start: float, lead: float) -> float:
    """Moves a start on to the first window that it can keep."""
    for number in range(owner.first_closure, owner.end_closure):
        if start + lead - calendar.closures[number].closes <= TOLERANCE:
            break
        start = max(start, calendar.closures[number].reopens)
    return start


@inline
def start_after(clock: Clock, visit: Element, time: float) -> float:
    """When the visit starts, for a vehicle that is free then and takes no break."""
    arrival = arrival_after(clock, visit, max(time, visit.hold))
    return past_closures(clock.calendar, visit, max(arrival, visit.earliest), visit.lead)


@inline
def late_cost(span: Element, visit: Element, start: Line) -> Line:
    if visit.late_price > 0 and visit.due < np.inf:
        return scaled(later(span, 0j, start - visit.due), visit.late_price)
    return 0j


@inline
def require_ride_limits(span: Element, visit: Element, start: Line) -> None:
    """Those that no holding back can help."""
    if min(visit.deadline, visit.longest) < np.inf:
        require(span, start, complex(visit.deadline))
        require(span, start, DEPARTURE + visit.longest)


@inline
def require_duty(clock: Clock, time: Line, owed: int) -> None:
    """A break that is still owed is a deadline: by its `latest`, either it has started or the route is over."""
    duty = clock.duty[0]
    deadline, longest = duty.shift_end, duty.max_duration
    while owed:
        pause = clock.calendar.breaks[duty.first_break + lowest_bit(owed)]
        if pause.on_duty:
            longest = min(longest, pause.latest)
        else:
            deadline = min(deadline, pause.latest)
        owed &= owed - 1
    require(clock.span[0], time, complex(deadline))
    require(clock.span[0], time, DEPARTURE + longest)


@inline
def owed_from(clock: Clock, departure: float) -> tuple[int, float]:
    """The breaks that leaving then does not excuse, and the next departure that excuses one of them."""
    duty, owed, next_excuse = clock.duty[0], 0, np.inf
    for position in range(duty.break_count):
        excused_from = clock.calendar.breaks[duty.first_break + position].excused_from
        if excused_from - departure > TOLERANCE:
            owed, next_excuse = owed | 1 << position, min(next_excuse, excused_from)
    return owed, next_excuse


@inline
def pay(terms: Element, duration: float) -> float:
    return float(terms.cost_per_time * duration + terms.overtime_cost * max(0.0, duration - terms.overtime_after))


@inner
def least_cost(duty: Element, first: float, last: float, cost: Line, finish: Line) -> float:
    """With wages, of a route that ends then."""
    least = np.inf
    for corner in range(4):
        least = min(least, total_at(duty, cost, finish, corner_of(duty, corner, first, last, finish)))
    return least


@inline
def corner_of(duty: Element, corner: int, first: float, last: float, finish: Line) -> float:
    """The cheapest departure is one of four: either end, where overtime begins, or where a priced shift ends."""
    excess = finish - (DEPARTURE + duty.overtime_after if corner == 2 else complex(duty.finish_due))
    if corner == 0 or (corner > 1 and excess.imag == 0):
        return first
    return last if corner == 1 else min(max(-excess.real / excess.imag, first), last)


@inline
def total_at(duty: Element, cost: Line, finish: Line, departure: float) -> float:
    total = at(cost, departure) + pay(duty, at(finish - DEPARTURE, departure))
    return float(total + duty.finish_price * max(0.0, at(finish, departure) - duty.finish_due))


@inner
def consider(clock: Clock, first: float, last: float, cost: Line, finish: Line, tie: Line) -> bool:
    """Makes a finished timetable the choice if it is cheaper, or else has a lower `tie`, or else leaves later."""
    duty, choice, is_chosen = clock.duty[0], clock.choice[0], False
    for corner in range(4 if first < last else 1):
        departure = corner_of(duty, corner, first, last, finish)
        total, rank, ends = total_at(duty, cost, finish, departure), at(tie, departure), at(finish, departure)
        lead = choice.cost - total
        if abs(lead) <= 1e-9 * abs(total) + 1e-11:
            lead = choice.tie - rank
            if abs(lead) <= 1e-7:
                lead = (
                    departure - choice.departure if abs(departure - choice.departure) > 1e-9 else choice.finish - ends
                )
        if lead > 0:
            choice.cost, choice.tie, choice.departure, choice.finish, is_chosen = total, rank, departure, ends, True
    return is_chosen
