"""Limits on time on board, and the earliest timetable that keeps them.

Once each service is given one of its windows, a timetable is a set of differences between times. Its earliest solution
is a longest path, found here by Floyd and Warshall's method. Every choice of windows is tried.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from engines.brute_force.reading import TOLERANCE, given, is_reload, windows_of


class Ride(NamedTuple):
    subject: tuple
    limit: float
    first_leg: int | None
    """It begins on leaving this leg's target, which can be held back. None if it begins at `since`."""
    last_leg: int
    moment: str
    """Whether it is over at the arrival, start or end of the last leg's visit."""
    since: float | None = None
    """None stands for the route's departure."""

    def excess(self, times, departure):
        since = departure if self.since is None else self.since
        began = since if self.first_leg is None else times[self.first_leg]["end"]
        return times[self.last_leg][self.moment] - began - self.limit

    def is_put_off_by(self, leg):
        return leg < self.last_leg or (leg == self.last_leg and self.moment != "arrival")


def is_stop(leg):
    return leg.target is not None and not is_reload(leg.target)


def unloading(legs, number):
    """The leg and the moment at which the trip that this leg belongs to is over."""
    depots = (later for later in range(number, len(legs)) if not is_stop(legs[later]))
    return next(((later, "arrival") for later in depots), (len(legs) - 1, "end"))


def rides_of(route):
    legs, loaded = route.legs, None
    since = {ride.customer_id: given(ride, "since", None) for ride in route.state.rides}
    for number, leg in enumerate(legs):
        if is_reload(customer := leg.target):
            loaded = number
        elif customer is not None:
            if customer.HasField("max_ride_from_depot"):
                limit = customer.max_ride_from_depot
                yield Ride(("from depot", customer.id), limit, loaded, number, "start", since.get(customer.id))
            if customer.HasField("max_ride_to_depot"):
                yield Ride(("to depot", customer.id), customer.max_ride_to_depot, number, *unloading(legs, number))
    leg_of = {leg.target.id: number for number, leg in enumerate(legs) if is_stop(leg)}
    for shipment in route.instance.shipments:
        first, last = leg_of.get(shipment.pickup_customer_id, math.inf), leg_of.get(shipment.delivery_customer_id, -1)
        if shipment.HasField("max_ride_time") and first < last:
            yield Ride(("shipment", shipment.delivery_customer_id), shipment.max_ride_time, first, last, "start")


def rides_too_far(route):
    """Whether the driving and the visits within some ride take longer than its limit, whatever the timetable."""
    for ride in rides_of(route):
        if ride.first_leg is not None or (ride.since is None and not route.on_road):
            legs = route.legs[0 if ride.first_leg is None else ride.first_leg + 1 : ride.last_leg + 1]
            least = sum(leg.time for leg in legs) + sum(leg.stay for leg in legs[:-1])
            if least > ride.limit + route.eased.get(("RIDE_TIME", ride.subject), 0.0) + TOLERANCE:
                return True
    return False


def without_waits(tables):
    """For each leg, the times that it would have if the route set off at 0 and never waited."""
    times, clock = [], np.zeros_like(tables.departure)
    for number, leg in enumerate(tables.route.legs):
        resting = sum(rest.duration * (on == number) for rest, on in zip(tables.rests, tables.break_legs, strict=True))
        arrival = clock + leg.time + resting
        clock = arrival + leg.stay
        times.append({"arrival": arrival, "start": arrival, "end": clock})
    return times


def least_delays(unheld, brisk, openings):
    """For each leg, how far its times must lie behind those without waits."""
    delays, delay = [], -math.inf
    for times, least, opening in zip(unheld, brisk, openings, strict=True):
        on_arrival = np.maximum(delay, times["arrival"] - least["arrival"])
        delay = np.maximum(on_arrival, np.maximum(times["start"], opening) - least["start"])
        delays.append({"arrival": on_arrival, "start": delay, "end": delay})
    return delays


def longest_paths(rides, spare):
    """[p][q]: the start of ride q is delayed by at least this much more than the end of ride p."""
    pushes = np.array([[0.0 if other.is_put_off_by(one.first_leg) else -math.inf for other in rides] for one in rides])
    paths = pushes[:, :, None] - spare[None, :, :]
    paths[np.diag_indices(len(rides))] = 0.0
    for via in range(len(rides)):
        paths = np.maximum(paths, paths[:, via, None] + paths[None, via, :])
    return paths - spare[:, None, :]


def holds_to_try(tables, rides, unheld):
    """For each choice of windows, the least start of each leg's visit that keeps the rides that can be kept."""
    legs, brisk = tables.route.legs, without_waits(tables)
    paths = longest_paths(rides, np.array([np.maximum(0.0, -ride.excess(brisk, None)) for ride in rides]))
    choices = [[window.earliest for window in windows_of(leg.target)] if is_stop(leg) else [0.0] for leg in legs]
    for openings in product(*choices):
        delays = least_delays(unheld, brisk, openings)
        at_ends = np.array([delays[ride.last_leg][ride.moment] for ride in rides])
        holds = np.zeros((len(legs), len(tables.departure)))
        for ride, delay in zip(rides, (at_ends[:, None, :] + paths).max(axis=0), strict=True):
            holds[ride.first_leg] = np.maximum(holds[ride.first_leg], brisk[ride.first_leg]["start"] + delay)
        yield holds


def earliest_holds(tables, rides):
    """When each leg's visit may start at the soonest, in each timetable. None if no visit needs holding back."""
    eased, unheld = tables.route.eased, tables.times
    rides = [ride for ride in rides if ride.first_leg is not None]
    rides = [ride._replace(limit=ride.limit + eased.get(("RIDE_TIME", ride.subject), 0.0)) for ride in rides]
    if not any((ride.excess(unheld, None) > TOLERANCE).any() for ride in rides):
        return None
    best, least_excess, least_starts = 0.0, math.inf, math.inf
    for holds in holds_to_try(tables, rides, unheld):
        times = tables.drive(holds)
        excess = sum(np.maximum(0.0, ride.excess(times, None) - TOLERANCE) for ride in rides)
        starts = sum(visit["start"] - tables.departure for visit in times)
        better = (excess < least_excess) | ((excess == least_excess) & (starts < least_starts))
        best = np.where(better, holds, best)
        least_excess, least_starts = np.where(better, excess, least_excess), np.where(better, starts, least_starts)
    return best
