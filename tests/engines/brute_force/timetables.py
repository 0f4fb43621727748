"""Every timetable of a route: each departure with each placing of its breaks, side by side in arrays."""

import math
from functools import cache
from itertools import product

import numpy as np

from engines.brute_force.departures import departures, depot_hours, first_allowed, first_release, last_allowed
from engines.brute_force.reading import TOLERANCE, end_depot, given, is_reload, lateness_terms, windows_of
from engines.brute_force.rides import earliest_holds, is_stop, rides_of, unloading
from engines.brute_force.windows import serve

NOT_TAKEN = -1


@cache
def placings(windows, legs):
    """Each way to give the breaks their legs, in order, or to leave them out, and to give each one of its windows.

    `windows` says how many each break has. The result is indexed by [0 for the leg or 1 for the window][break][way].
    """
    ways = []
    for row in product(range(NOT_TAKEN, legs), repeat=len(windows)):
        taken = [leg for leg in row if leg != NOT_TAKEN]
        if taken == sorted(taken):
            choices = [range(1 if leg == NOT_TAKEN else count) for leg, count in zip(row, windows, strict=True)]
            ways += [(row, chosen) for chosen in product(*choices)]
    return np.array(ways, dtype=int).reshape(len(ways), 2, len(windows)).transpose(1, 2, 0)


class Timetables:
    """Each array has one entry for each timetable. `leaving` narrows them to these departures."""

    def __init__(self, route, leaving=None):
        self.route = route
        self.rests = route.vehicle.breaks[route.lock.breaks_taken :]
        leaving = np.array(departures(route) if leaving is None else leaving, dtype=float)
        ways = placings(tuple(len(windows_of(rest)) for rest in self.rests), len(route.legs))
        self.departure = np.tile(leaving, ways.shape[2])
        self.break_legs, chosen = np.repeat(ways, len(leaving), axis=2)
        self.break_windows = [self.window(rest, which) for rest, which in zip(self.rests, chosen, strict=True)]
        self.break_starts = [np.zeros_like(self.departure) for _ in self.rests]
        self.times = self.drive([0.0] * len(route.legs))
        """For each leg, figures by the names that they have in the answer."""
        self.rides = list(rides_of(route))
        self.holds = earliest_holds(self, self.rides)
        if self.holds is not None:
            self.times = self.drive(self.holds)
        self.stops = [times for leg, times in zip(route.legs, self.times, strict=True) if is_stop(leg)]
        self.reloads = [times for leg, times in zip(route.legs, self.times, strict=True) if is_reload(leg.target)]
        self.finish = self.times[-1]["end"] if self.times else self.sets_off()
        self.cost = self.cost_items()
        self.total = sum(self.cost.values())
        self.excess = dict(self.time_limits())
        """By how much each limit is passed, by (rule, what it is a limit on)."""
        self.broken = {}
        for (rule, subject), excess in self.excess.items():
            passed = excess > route.eased.get((rule, subject), 0.0) + TOLERANCE
            self.broken[rule] = passed | self.broken.get(rule, False)
        self.valid = ~np.any(list(self.broken.values()), axis=0) & (not route.broken)

    def window(self, rest, which):
        origin = self.departure if rest.from_departure else 0.0
        earliest, latest = np.array([(window.earliest, window.latest) for window in windows_of(rest)]).T
        return origin + earliest[which], origin + latest[which]

    def sets_off(self):
        return np.full_like(self.departure, self.route.ready) if self.route.on_road else self.departure

    def travel(self, number, free):
        """When the vehicle is ready at the end of a leg. It drives until each break, and the rest afterwards."""
        leg = self.route.legs[number]
        road, left, at_wheel = leg.road, leg.time, 0.0
        for k, rest in enumerate(self.rests):
            here = self.break_legs[k] == number
            start = np.where(here, np.maximum(free, self.break_windows[k][0]), free)
            if road.corners:
                at_wheel += np.minimum(start, road.arrival(free, left)) - free
            left = np.maximum(0.0, left - (road.progress(start) - road.progress(free)))
            free = start + here * rest.duration
            self.break_starts[k] = np.where(here, start, self.break_starts[k])
        ready = road.arrival(free, left)
        if road.corners:
            self.traffic_delay += at_wheel + (ready - free) - leg.time
        return ready

    def drive(self, holds):
        """Times each leg, where no visit starts before its hold. Also sets `break_starts` and `traffic_delay`."""
        route, lock, clock, times = self.route, self.route.lock, self.sets_off(), []
        self.traffic_delay = np.zeros_like(clock)
        for number, (leg, hold) in enumerate(zip(route.legs, holds, strict=True)):
            if route.now is None and lock.locked_count and leg.after_stop >= lock.locked_count:
                clock = np.maximum(clock, lock.resume_time)
            visit = {"arrival": self.travel(number, clock)}
            visit["start"] = np.maximum(np.maximum(visit["arrival"], leg.release), hold)
            if is_stop(leg):
                visit["start"], visit["lateness"] = serve(route.instance, leg, visit["start"])
            clock = visit["end"] = visit["start"] + leg.stay
            times.append(visit)
        return times

    def lateness_terms(self):
        """(price, most allowed, lateness) for each stop."""
        for customer, stop in zip(self.route.customers, self.stops, strict=True):
            yield *lateness_terms(self.route.instance, customer), stop["lateness"]

    def duty(self, until):
        return self.route.state.earlier_duty + (until - self.departure)

    def overtime(self, until):
        return np.maximum(0.0, self.duty(until) - given(self.route.vehicle, "overtime_after", math.inf))

    def cost_items(self):
        route, vehicle = self.route, self.route.vehicle
        paid_from = route.now if route.on_road else self.departure
        cost = {name: np.full_like(self.departure, amount) for name, amount in route.cost().items()}
        cost["time"] += vehicle.cost_per_time * (self.finish - paid_from)
        cost["overtime"] = vehicle.overtime_cost * (self.overtime(self.finish) - self.overtime(paid_from))
        cost["lateness"] = sum((price * late for price, _, late in self.lateness_terms()), 0 * self.departure)
        return cost

    def excused(self, k):
        """Whether the departure does away with a break."""
        return self.window(self.rests[k], 0)[0] + self.rests[k].duration <= self.departure + TOLERANCE

    def closes(self, k):
        return self.window(self.rests[k], -1)[1]

    def overdue(self, k):
        if not self.route.on_road:
            return np.zeros(len(self.departure), dtype=bool)
        return ~self.excused(k) & (self.closes(k) < self.route.ready - TOLERANCE)

    def break_limits(self):
        for k, (rest, leg, start) in enumerate(zip(self.rests, self.break_legs, self.break_starts, strict=True)):
            left_out = np.where(self.excused(k), 0.0, self.finish - self.closes(k))
            excess = np.where(leg == NOT_TAKEN, left_out, start - self.break_windows[k][1])
            misplaced = (self.overdue(k) & (leg != 0)) | np.isin(leg, self.too_laden(rest))
            yield ("BREAK", k), np.where(misplaced, math.inf, excess)

    def too_laden(self, rest):
        """The legs on which there is too much on board for a break."""
        return [
            number
            for number, load in enumerate(self.route.leg_loads)
            if any(amount > most + TOLERANCE for amount, most in zip(load, rest.max_load, strict=False))
        ]

    def depot_limits(self):
        route = self.route
        if not route.on_road:
            opens, closes = depot_hours(route)
            yield ("DEPOT_WINDOW", "start"), np.maximum(opens - self.departure, self.departure - closes)
        for number, (leg, times) in enumerate(zip(route.legs, self.times, strict=True)):
            if not is_stop(leg):
                depot = end_depot(route.instance, route.vehicle) if leg.target is None else leg.target
                subject = "end" if leg.target is None else number
                yield ("DEPOT_WINDOW", subject), times["end"] - given(depot.window, "latest", math.inf)

    def time_limits(self):
        route, vehicle, departure = self.route, self.route.vehicle, self.departure
        if not route.on_road:
            yield ("DEPARTURE", None), np.maximum(first_allowed(route) - departure, departure - last_allowed(route))
            yield ("RELEASE_TIME", None), first_release(route) - departure
        for customer, (_, cap, lateness) in zip(route.customers, self.lateness_terms(), strict=True):
            yield ("TIME_WINDOW", customer.id), lateness - cap
        yield ("SHIFT", None), self.finish - given(vehicle.shift, "latest", math.inf)
        yield ("MAX_DURATION", None), self.duty(self.finish) - given(vehicle, "max_duration", math.inf)
        yield from self.break_limits()
        yield from self.depot_limits()
        for ride in self.rides:
            yield ("RIDE_TIME", ride.subject), ride.excess(self.times, departure)
        if route.state.HasField("unload_by"):
            leg, moment = unloading(route.legs, 0)
            unloads = self.times[leg][moment] if self.times else self.finish
            yield ("RIDE_TIME", "unload_by"), unloads - route.state.unload_by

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
