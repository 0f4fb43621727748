"""Every timetable of a route: each departure with each placing of its breaks, side by side in arrays.

Whole departures are tried on every day, whatever is paid for. That is exact if all the times are whole, since cost is
then linear between two of them. On other days the cheapest timetable may be missed, but each one listed is true.
"""

import math
from dataclasses import dataclass, field
from functools import cache
from itertools import product

import numpy as np

from engines.brute_force.itinerary import Itinerary
from engines.brute_force.reading import (
    TOLERANCE,
    given,
    is_reload,
    lateness_terms,
    locked_ids,
    may_gain_by_a_fraction,
    visits_of,
    windows_of,
    with_id,
)
from milkrun.v1 import problem_pb2 as pb

NOT_TAKEN = -1
MOST_DEPARTURES = 1_000_000


def serve(instance, leg, ready):
    """The start of service and its lateness, for a vehicle that is ready at the leg's customer."""
    measured_after = 0.0 if instance.window_rule == pb.WINDOW_RULE_START_BY else leg.stay
    *earlier, last = windows_of(leg.target)
    start = np.maximum(ready, last.earliest)
    lateness = np.maximum(0.0, start + measured_after - given(last, "latest", math.inf))
    for window in reversed(earlier):
        within = np.maximum(ready, window.earliest)
        kept = within + measured_after <= window.latest + TOLERANCE
        start, lateness = np.where(kept, within, start), np.where(kept, 0.0, lateness)
    return start, lateness


def unhurried(route, earliest):
    """The last departure that starts the first service as early as leaving at `earliest` does, without breaks."""
    first = route.legs[0]
    start, _ = serve(route.instance, first, earliest + first.time)
    return max(earliest, min(given(route.vehicle, "latest_departure", math.inf), float(start) - first.time))


def fixed_departure(route):
    """None if the route may choose."""
    lock = route.lock
    if lock.HasField("departure"):
        return lock.departure
    if not lock.locked_count:
        return None
    releases = [customer.release_time for customer in route.trips[0] if customer.id in locked_ids(lock)]
    return unhurried(route, max([route.vehicle.shift.earliest, *releases]))


def first_allowed(route):
    return max(route.vehicle.shift.earliest, 0.0 if route.lock.locked_count else route.lock.resume_time)


def first_release(route):
    return max(customer.release_time for customer in route.trips[0])


def named_times(route):
    """Each time by the clock at which anything about this route changes."""
    vehicle = route.vehicle
    windows = [vehicle.shift, *(rest.window for rest in vehicle.breaks if not rest.from_departure)]
    times = [route.lock.resume_time, vehicle.latest_departure]
    for customer in route.customers:
        windows += windows_of(customer)
        times += [customer.release_time, windows[-1].latest + customer.max_lateness]
    return {*times, *(time for window in windows for time in (window.earliest, window.latest))} - {math.inf}


def reach(route):
    """No sum of the route's spans of time is longer, so a departure further than this from a named time meets none."""
    vehicle = route.vehicle
    spans = [vehicle.overtime_after, vehicle.max_duration]
    spans += [rest.window.latest for rest in vehicle.breaks if rest.from_departure]
    spans = sum(rest.duration for rest in vehicle.breaks) + max({*spans, 0.0} - {math.inf})
    # A leg that stands in for "no road" is too long to try all departures. That is allowed where it costs no optimum.
    endless = route.work > MOST_DEPARTURES / 10 and not may_gain_by_a_fraction(vehicle)
    return (100 if endless else route.work) + spans + 1


def departures(route):
    """The first that is allowed, and every whole one within reach of a named time, before it or after."""
    if (fixed := fixed_departure(route)) is not None:
        return [fixed]
    vehicle, earliest, near = route.vehicle, max(first_allowed(route), first_release(route)), reach(route)
    last = min(given(vehicle, "latest_departure", math.inf), given(vehicle.shift, "latest", math.inf))
    tried, untried = [[earliest, unhurried(route, earliest)]], math.ceil(earliest)
    for time in sorted(named_times(route)):
        first, beyond = max(untried, math.floor(time - near)), math.floor(min(time + near, last)) + 1
        assert beyond - first < MOST_DEPARTURES, f"{vehicle.id} has too many departures to try"
        tried.append(np.arange(first, beyond))
        untried = max(untried, beyond)
    return np.concatenate(tried)


@cache
def placings(breaks, legs):
    """A row for each way to give the breaks their legs, in order, or to leave them out."""
    rows = []
    for row in product(range(NOT_TAKEN, legs), repeat=breaks):
        taken = [leg for leg in row if leg != NOT_TAKEN]
        if taken == sorted(taken):
            rows.append(row)
    return np.array(rows, dtype=int).reshape(len(rows), breaks)


class Timetables:
    """Each array has one entry for each timetable. `leaving` narrows them to these departures."""

    def __init__(self, route, leaving=None):
        self.route = route
        self.rests = route.vehicle.breaks[route.lock.breaks_taken :]
        leaving = np.array(departures(route) if leaving is None else leaving, dtype=float)
        ways = placings(len(self.rests), len(route.legs))
        self.departure = np.tile(leaving, len(ways))
        self.break_legs = np.repeat(ways, len(leaving), axis=0).T
        self.break_starts = [np.zeros_like(self.departure) for _ in self.rests]
        self.stops, self.reloads = [], []
        """Figures by the names that they have in the answer."""
        self.finish = self.drive()
        self.cost = self.cost_items()
        self.total = sum(self.cost.values())
        self.broken = self.time_rules()
        self.valid = ~np.any(list(self.broken.values()), axis=0) & (not route.broken)

    def window(self, rest):
        origin = self.departure if rest.from_departure else 0.0
        return origin + rest.window.earliest, origin + rest.window.latest

    def travel(self, number, leaves, time):
        """When the vehicle is ready at the end of a leg."""
        ready, free = leaves + time, leaves
        for k, rest in enumerate(self.rests):
            here = self.break_legs[k] == number
            start = np.maximum(free, self.window(rest)[0])
            ready = np.where(here, np.maximum(ready, start) + rest.duration, ready)
            free = np.where(here, start + rest.duration, free)
            self.break_starts[k] = np.where(here, start, self.break_starts[k])
        return ready

    def drive(self):
        route, lock, clock = self.route, self.route.lock, self.departure
        for number, leg in enumerate(route.legs):
            if lock.locked_count and leg.after_stop >= lock.locked_count:
                clock = np.maximum(clock, lock.resume_time)
            clock = ready = self.travel(number, clock, leg.time)
            if is_reload(leg.target):
                start = np.maximum(ready, leg.release)
                clock = start + leg.stay
                self.reloads.append({"arrival": ready, "start": start, "end": clock})
            elif leg.target is not None:
                start, lateness = serve(route.instance, leg, ready)
                clock = start + leg.stay
                self.stops.append({"arrival": ready, "start": start, "end": clock, "lateness": lateness})
        return clock

    def lateness_terms(self):
        """(price, most allowed, lateness) for each stop."""
        for customer, stop in zip(self.route.customers, self.stops, strict=True):
            yield *lateness_terms(self.route.instance, customer), stop["lateness"]

    def cost_items(self):
        vehicle, duration = self.route.vehicle, self.finish - self.departure
        cost = {name: np.full_like(duration, amount) for name, amount in self.route.cost().items()}
        cost["time"] += vehicle.cost_per_time * duration
        cost["overtime"] = vehicle.overtime_cost * np.maximum(
            0.0, duration - given(vehicle, "overtime_after", math.inf)
        )
        cost["lateness"] = sum(price * lateness for price, _, lateness in self.lateness_terms())
        return cost

    def misses_a_break(self):
        missed = np.zeros(len(self.departure), dtype=bool)
        for rest, leg, start in zip(self.rests, self.break_legs, self.break_starts, strict=True):
            earliest, latest = self.window(rest)
            needed = (earliest + rest.duration > self.departure + TOLERANCE) & (self.finish > latest + TOLERANCE)
            missed |= np.where(leg == NOT_TAKEN, needed, start > latest + TOLERANCE)
        return missed

    def time_rules(self):
        """For each rule, the timetables that break it."""
        route, vehicle, departure = self.route, self.route.vehicle, self.departure
        too_late = departure > given(vehicle, "latest_departure", math.inf) + TOLERANCE
        return {
            "DEPARTURE": too_late | (departure < first_allowed(route) - TOLERANCE),
            "RELEASE_TIME": departure < first_release(route) - TOLERANCE,
            "TIME_WINDOW": np.any([late > cap + TOLERANCE for _, cap, late in self.lateness_terms()], axis=0),
            "SHIFT": self.finish > given(vehicle.shift, "latest", math.inf) + TOLERANCE,
            "MAX_DURATION": self.finish - departure > given(vehicle, "max_duration", math.inf) + TOLERANCE,
            "BREAK": self.misses_a_break(),
        }

    def least(self):
        """The least total of a valid timetable, or infinity."""
        return float(self.total.min(where=self.valid, initial=math.inf))

    def cheapest(self):
        """The valid timetables that cost the least, but for rounding."""
        return np.flatnonzero(self.valid & (self.total <= self.least() * (1 + 1e-13)))

    def starts(self, row):
        return [float(stop["start"][row]) for stop in self.stops]

    def breaks(self, row):
        """The breaks that one timetable takes, as (id, after_stop, start, end)."""
        return [
            (rest.id, self.route.legs[leg[row]].after_stop, float(start[row]), float(start[row] + rest.duration))
            for rest, leg, start in zip(self.rests, self.break_legs, self.break_starts, strict=True)
            if leg[row] != NOT_TAKEN
        ]


@dataclass(frozen=True)
class Timetable:
    valid: bool
    broken: frozenset[str] = frozenset()
    """Rules, named as in ViolationKind, that every timetable breaks. None need be, if each breaks a different one."""
    total: float | None = None
    cost: dict = field(default_factory=dict)
    """Fixed, fuel, lateness, time, overtime and balance. Equally cheap timetables may split the total differently."""
    departure: float | None = None
    finish: float | None = None
    starts: list = field(default_factory=list)
    breaks: list = field(default_factory=list)


def itinerary_of(instance, planned_route):
    vehicle = with_id(instance.vehicles, planned_route.vehicle_id)
    visits = visits_of(instance, vehicle, planned_route.customer_ids, planned_route.reloads)
    return Itinerary(instance, vehicle, visits, planned_route)


def best_timetable(instance, planned_route):
    """Whether a PlannedRoute is valid and, if so, its cheapest timetable. Ties go to early services."""
    if not planned_route.customer_ids:
        return Timetable(valid=True, total=0.0)
    route = itinerary_of(instance, planned_route)
    tables = Timetables(route)
    if route.undelivered or not tables.valid.any():
        broken = route.broken | {rule for rule, rows in tables.broken.items() if rows.all()}
        return Timetable(valid=False, broken=frozenset(broken | {"SHIPMENT"} if route.undelivered else broken))
    row = min(tables.cheapest(), key=lambda row: (np.round(tables.starts(row), 6).tolist(), -tables.departure[row]))
    return Timetable(
        valid=True,
        total=float(tables.total[row]),
        cost={name: float(amounts[row]) for name, amounts in tables.cost.items()},
        departure=float(tables.departure[row]),
        finish=float(tables.finish[row]),
        starts=tables.starts(row),
        breaks=tables.breaks(row),
    )
