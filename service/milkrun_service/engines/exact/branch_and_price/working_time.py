"""Gives pricing back the rules of working time that `Rule.relax` leaves out, as far as they hold for one trip."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from milkrun_service.engines.exact.branch_and_price.kernels.traffic import SLOWDOWN
from milkrun_service.engines.exact.branch_and_price.kernels.working_time import OWED_BREAK, TIMING, TimeTerms
from milkrun_service.engines.exact.branch_and_price.parameters import WORKING_TIME
from milkrun_service.engines.exact.extension import Arcs, Records
from milkrun_service.model.plan import Plan
from milkrun_service.model.problem import TOLERANCE, Break, Customers, Problem, Progress, Vehicle
from milkrun_service.model.travel import Floats, Matrices


class WorkingDay(NamedTuple):
    """Of one vehicle of the relaxed problem. The default is that of a driver whose time is free."""

    wage: float = 0.0
    overtime_after: float = np.inf
    overtime_cost: float = 0.0
    balance_cost: float = 0.0
    max_duration: float = np.inf
    latest_departure: float = np.inf
    breaks: tuple[Break, ...] = ()
    slowdowns: tuple[tuple[float, float], ...] = ()
    typical_work: float = 0.0
    typical_duration: float = 0.0
    spare_trips: float = np.inf
    """Guesses, the last for each trip in use. Any values give a valid bound, and good ones give it sooner."""

    def matters(self, customers: Customers) -> bool:
        """Whether labels that track it could see more than those that do not."""
        has_limits = self.overtime_cost or self.balance_cost or self.breaks or self.max_duration < np.inf
        has_waits = (self.wage and customers.earliest.any()) or np.isfinite(customers.closes).any()
        return bool(has_limits or has_waits or self.slowdowns)


def working_days(sent: Problem, relaxed: Problem, plan: Plan | None) -> tuple[WorkingDay, ...]:
    """For each vehicle of the relaxed problem. Those beyond the ones sent are further trips, known by their ids."""
    namesakes = defaultdict(list)
    for v, vehicle in enumerate(sent.vehicles):
        namesakes[vehicle.id].append(v)
    typical, days = _typical_trips(sent, plan), []
    slowdowns = {profile: _slowdowns(sent, relaxed, profile) for profile in {each.profile for each in relaxed.vehicles}}
    for v, vehicle in enumerate(relaxed.vehicles):
        sources = [v] if v < len(sent.vehicles) else namesakes[vehicle.id]
        own = {_working_day(sent.vehicles[source]) for source in sources}
        work, duration, spare = typical[sources[0]] if sources else (0.0, 0.0, np.inf)
        day = own.pop() if len(own) == 1 else WorkingDay()
        day = day._replace(typical_work=work, typical_duration=duration, spare_trips=spare)
        days.append(day._replace(slowdowns=slowdowns[vehicle.profile]))
    return tuple(days)


def _working_day(vehicle: Vehicle) -> WorkingDay:
    """Overtime and squares of trips add up to no more than the route's. A break by the clock binds each trip too."""
    one_trip = vehicle.max_trips <= 1
    if vehicle.under_way or vehicle.progress:
        if not (vehicle.under_way and vehicle.progress):
            return WorkingDay()
        vehicle = _as_if_leaving(vehicle, vehicle.progress, vehicle.progress.on_duty * one_trip)
    breaks = [pause for pause in vehicle.breaks if pause.duration > 0 and (one_trip or not pause.from_departure)]
    longest = sorted(range(len(breaks)), key=lambda b: -breaks[b].duration)[: WORKING_TIME.most_breaks]
    has_overtime = vehicle.overtime_cost > 0 and vehicle.overtime_after < np.inf
    return WorkingDay(
        wage=vehicle.cost_per_time,
        overtime_after=max(0.0, vehicle.overtime_after) if has_overtime else np.inf,
        overtime_cost=vehicle.overtime_cost * has_overtime,
        balance_cost=vehicle.balance_cost,
        max_duration=vehicle.max_duration,
        latest_departure=vehicle.latest_departure if one_trip else np.inf,
        breaks=tuple(breaks[b] for b in sorted(longest)),
    )


def _as_if_leaving(vehicle: Vehicle, progress: Progress, on_duty: float) -> Vehicle:
    """For the rest of a day under way. Its fixed cost pays for its duty so far, and its shift limits the whole."""
    paid_from = max(vehicle.shift_start, progress.departure + progress.on_duty)
    return replace(
        vehicle,
        latest_departure=paid_from,
        overtime_after=vehicle.overtime_after - on_duty,
        max_duration=np.inf,
        breaks=tuple(pause for pause in vehicle.breaks if not pause.from_departure and pause.earliest >= paid_from),
    )


def _slowdowns(sent: Problem, relaxed: Problem, profile: int) -> tuple[tuple[float, float], ...]:
    """Rows of `SLOWDOWN`, against the relaxed problem's times. With a matrix, the road that slows the least counts."""
    periods = sorted((each for each in sent.traffic if profile in each.profiles), key=lambda each: each.start)
    if not periods:
        return ()
    if isinstance(sent.travel, Matrices) and isinstance(relaxed.travel, Matrices):
        usual, least = sent.travel.duration[profile], relaxed.travel.duration[profile]
        roads = np.isfinite(least) & (least > 0)

        def slowness(times: Floats) -> float:
            return float((times[roads] / least[roads]).min()) if roads.any() else 1.0

        calm = slowness(usual)
        factors = [each.factor * calm if each.duration is None else slowness(each.duration) for each in periods]
    else:
        calm = 1 / min(1.0, *(each.factor for each in periods))
        factors = [each.factor * calm for each in periods]
    rows: list[tuple[float, float]] = []
    for period, factor in zip(periods, factors, strict=True):
        if not rows or rows[-1][0] < period.start:
            rows.append((period.start, calm))
        rows.append((period.end, factor))
    return (*rows, (np.inf, calm)) if max(calm, *factors) > 1 else ()


def _typical_trips(problem: Problem, plan: Plan | None) -> list[tuple[float, float, float]]:
    """The guesses of `WorkingDay`. A type that the plan leaves idle gets everyone's means, as far as it has room."""
    totals, loads = np.zeros((len(problem.vehicles), 3)), np.zeros(problem.customers.demand.shape[1])
    for timed in plan.routes if plan else ():
        totals[timed.route.vehicle] += timed.work, timed.finish - timed.departure, len(timed.route.trips())
        loads += problem.customers.demand[list(timed.route.customers)].sum(axis=0)
    everyone, used = totals.sum(axis=0), totals[:, 2].tolist()
    spare = [
        each.count * each.max_trips / n - 1 if n else np.inf for each, n in zip(problem.vehicles, used, strict=True)
    ]
    for v in np.flatnonzero(totals[:, 2] == 0):
        room = np.clip(problem.vehicles[v].capacity, 0.0, loads)[loads > 0] * everyone[2] / loads[loads > 0]
        totals[v] = *(everyone[:2] * room.min(initial=1.0)), everyone[2]
    means = totals[:, :2] / np.maximum(totals[:, 2:], 1)
    return [(work, duration, own) for (work, duration), own in zip(means.tolist(), spare, strict=True)]


def time_terms(customers: Customers, arcs: Arcs, day: WorkingDay | None) -> TimeTerms:
    """With no day, nothing is tracked."""
    tracked, day = day is not None and day.matters(customers), day or WorkingDay()
    breaks = np.zeros(len(day.breaks), OWED_BREAK)
    for b, pause in enumerate(day.breaks):
        by_clock = pause.duration, pause.earliest, pause.latest, np.inf
        on_duty = pause.duration, arcs.shift_start + pause.earliest - 2 * TOLERANCE, np.inf, pause.latest
        breaks[b] = on_duty if pause.from_departure else by_clock
    slowdowns = np.array(list(day.slowdowns), SLOWDOWN)
    openings = np.concatenate([customers.earliest, customers.reopens.ravel(), breaks["earliest"], slowdowns["end"]])
    last_opening = float(openings.max(where=np.isfinite(openings), initial=arcs.shift_start))
    is_limited = day.max_duration < np.inf or any(pause.from_departure for pause in day.breaks)
    counts_duty = is_limited or day.overtime_cost > 0
    work = day.typical_work or _fair_work(arcs)
    return TimeTerms(
        tracked=tracked,
        departures=_departures(arcs, day, last_opening),
        breaks=breaks,
        closes=np.array(customers.closes, np.float64, order="C"),
        reopens=np.array(customers.reopens, np.float64, order="C"),
        slowdowns=slowdowns,
        slowest=float(slowdowns["factor"].max(initial=1.0)),
        last_opening=last_opening,
        wage=float(day.wage),
        counts_duty=bool(counts_duty),
        max_duration=float(day.max_duration),
        steep_price=np.inf if is_limited else float(day.wage + day.overtime_cost),
        overtime_after=float(day.overtime_after),
        overtime_cost=float(day.overtime_cost),
        prepaid=bool(day.typical_duration > day.overtime_after),
        balance_cost=float(day.balance_cost),
        typical_work=float(work),
        work_spread=float(work * WORKING_TIME.work_spread),
    )


def _fair_work(arcs: Arcs) -> float:
    """A guess for want of a plan: the longest round trip."""
    trips = arcs.travel_time[-1, :-1] + arcs.windows["service_time"] + arcs.travel_time[:-1, -1]
    return float(trips.max(where=np.isfinite(trips), initial=0.0))


def _departures(arcs: Arcs, day: WorkingDay, last_opening: float) -> Records:
    excused_from = [
        np.inf if pause.from_departure else pause.earliest + pause.duration - 1.001 * TOLERANCE for pause in day.breaks
    ]
    latest = max(arcs.shift_start, day.latest_departure + 1.001 * TOLERANCE)
    rows = []
    for leaves in sorted({arcs.shift_start, *(at for at in excused_from if arcs.shift_start < at < np.inf)}):
        owed = [b for b, at in enumerate(excused_from) if leaves < at]
        deadlines = [day.breaks[b].latest + 1.001 * TOLERANCE for b in owed if not day.breaks[b].from_departure]
        if leaves <= (last := min([latest, *deadlines])):
            until = max(leaves, min(last, last_opening))
            rows.append((leaves, until if day.wage else leaves, 0.0, 0.0, until, 0.0, sum(1 << b for b in owed)))
    # With none, the vehicle cannot leave at all, and it does no harm to let it.
    return np.array(rows or [(arcs.shift_start, arcs.shift_start, 0.0, 0.0, arcs.shift_start, 0.0, 0)], TIMING)


def with_prepayments(arcs: Arcs, terms: TimeTerms) -> Arcs:
    """Charges the tangents to overtime and balance on the arcs, where completion bounds see them."""
    overtime = terms.overtime_cost * terms.prepaid
    rebate = terms.balance_cost * terms.typical_work**2 + (overtime * terms.overtime_after if overtime else 0.0)
    return _charged_for_work(arcs, overtime + 2 * terms.balance_cost * terms.typical_work, rebate)


def with_tangent(arcs: Arcs, day: WorkingDay) -> Arcs:
    """Charges a straight line under all that a route's work alone forces it to pay, for labels that track none of it.

    The line is as high as it can be at the typical work. A steep one would pay short routes for being driven, so it is
    lowered until a typical round trip to one customer still costs something. The line under overtime and breaks gains
    little, so with vehicles to spare it may not even pay for cutting a route in two at a customer near the depot.
    """
    trips = arcs.cost[-1, :-1] + arcs.cost[:-1, -1] + arcs.fixed_cost
    if not (possible := np.isfinite(trips)).any():
        return arcs
    work = (arcs.travel_time[-1, :-1] + arcs.windows["service_time"] + arcs.travel_time[:-1, -1])[possible]
    rate, rebate = _line_under_duty(arcs, day)
    split = max(0.0, float(np.quantile(trips[possible], WORKING_TIME.cheap_trips)))
    if rebate > split and day.spare_trips * rebate > rate * day.typical_work - rebate:
        rate, rebate = rate * split / rebate, split
    for share in np.linspace(1, 0, WORKING_TIME.tangents):
        touches = share * day.typical_work
        own = share * rate + 2 * day.balance_cost * touches, share * rebate + day.balance_cost * touches**2
        if np.median(trips[possible] + own[0] * work) >= own[1]:
            break
    return _charged_for_work(arcs, *own)


def _line_under_duty(arcs: Arcs, day: WorkingDay) -> tuple[float, float]:
    """A rate for work and a rebate, that never come to more than overtime and the breaks that such work needs."""
    margin = 4 * TOLERANCE + 1e-12 * abs(arcs.shift_start)
    longest = max(0.0, min(arcs.shift_end - arcs.shift_start, day.max_duration)) + margin
    needed_after = np.array([_longest_without(pause, arcs, day) + margin for pause in day.breaks])
    rests = np.array([pause.duration for pause in day.breaks])
    # The pay is piecewise linear in the work. At a jump it has the lower value.
    rested = np.append(0.0, rests[np.argsort(needed_after)].cumsum())
    corners = np.concatenate([[0.0, longest], needed_after, day.overtime_after - rested])
    corners = corners[np.isfinite(corners) & (corners >= 0) & (corners <= longest)]
    rest = (corners[:, None] > needed_after) @ rests
    pay = day.wage * rest + day.overtime_cost * np.maximum(corners + rest - day.overtime_after, 0.0)
    rise, run = pay[:, None] - pay, corners[:, None] - corners
    rates = np.append(rise[run > 0] / run[run > 0], [0.0, day.overtime_cost])
    steepest = day.overtime_cost + (day.wage + day.overtime_cost) * (longest < np.inf)
    rates = np.sort(rates[rates <= steepest])
    rebates = (rates[:, None] * corners - pay).max(axis=1)
    best = int(np.argmax(rates * day.typical_work - rebates))
    return float(rates[best]), float(rebates[best] * (1 + 1e-12))


def _longest_without(pause: Break, arcs: Arcs, day: WorkingDay) -> float:
    """The longest day that does without this break, by ending before it or by beginning after it."""
    if pause.from_departure:
        return pause.latest
    over = pause.earliest + pause.duration
    is_excusable = max(day.latest_departure, arcs.shift_start) + 4 * TOLERANCE >= over
    return max(0.0, pause.latest - arcs.shift_start, arcs.shift_end - over if is_excusable else 0.0)


def _charged_for_work(arcs: Arcs, rate: float, rebate: float) -> Arcs:
    if not rate:
        return arcs
    work = arcs.travel_time + np.append(arcs.windows["service_time"], 0.0)
    return arcs._replace(cost=arcs.cost + rate * work, fixed_cost=arcs.fixed_cost - rebate)


def dearest_day(terms: TimeTerms, span: float) -> float:
    """No route that lasts at most this long pays more for its time than its arcs say."""
    rate = terms.wage + terms.overtime_cost + terms.balance_cost * (span + 2 * terms.typical_work)
    return rate * span + terms.balance_cost * terms.typical_work**2
