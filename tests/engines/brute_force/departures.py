"""When a route may leave, and which of those departures are tried.

Whole departures are tried on every day, whatever is paid for. That is exact if all the times are whole, since cost is
then linear between two of them. Under traffic a finer grid is tried. There, and on days with fractions, the cheapest
timetable may be missed, but each one listed is true.
"""

import math

import numpy as np

from engines.brute_force.reading import given, locked_ids, may_gain_by_a_fraction, start_depot, windows_of
from engines.brute_force.rides import rides_of
from engines.brute_force.windows import serve

MOST_DEPARTURES = 1_000_000
STEP_IN_TRAFFIC = 0.25


def first_allowed(route):
    if route.now is not None:
        return max(route.vehicle.shift.earliest, route.ready)
    return max(route.vehicle.shift.earliest, 0.0 if route.lock.locked_count else route.lock.resume_time)


def last_allowed(route):
    return math.inf if route.state.trips_begun else given(route.vehicle, "latest_departure", math.inf)


def first_release(route):
    return max(customer.release_time for customer in route.trips[0])


def depot_hours(route):
    window = start_depot(route.instance, route.vehicle).window
    return window.earliest, given(window, "latest", math.inf)


def unhurried(route, earliest):
    """The last departure that starts the first service as early as leaving at `earliest` does, without breaks."""
    first = route.legs[0]
    start, _ = serve(route.instance, first, first.road.arrival(earliest, first.time))
    return max(earliest, min(last_allowed(route), depot_hours(route)[1], float(first.road.departure(start))))


def fixed_departure(route):
    """None if the route may choose."""
    lock = route.lock
    if lock.HasField("departure") and (route.now is None or route.on_road or lock.departure >= route.ready):
        return lock.departure
    if route.now is not None or not lock.locked_count:
        return None
    releases = [customer.release_time for customer in route.trips[0] if customer.id in locked_ids(lock)]
    return unhurried(route, max(route.vehicle.shift.earliest, depot_hours(route)[0], *releases))


def named_times(route):
    """Each time by the clock at which anything about this route changes."""
    vehicle = route.vehicle
    windows = [vehicle.shift, *(depot.window for depot in route.instance.depots)]
    windows += [window for rest in vehicle.breaks if not rest.from_departure for window in windows_of(rest)]
    times = [first_allowed(route), route.lock.resume_time, vehicle.latest_departure]
    times += [corner for leg in route.legs for corner in leg.road.corners]
    times += [route.state.unload_by, *(ride.since for ride in route.state.rides)]
    for customer in route.customers:
        windows += windows_of(customer)
        times += [customer.release_time, windows[-1].latest + customer.max_lateness]
    return {*times, *(time for window in windows for time in (window.earliest, window.latest))} - {math.inf}


def reach(route):
    """No sum of the route's spans of time is longer, so a departure further than this from a named time meets none."""
    vehicle = route.vehicle
    spans = [vehicle.overtime_after, vehicle.max_duration]
    spans += [windows_of(rest)[-1].latest for rest in vehicle.breaks if rest.from_departure]
    jams = sum(leg.road.slowest - leg.time for leg in route.legs)
    rides = sum(ride.limit for ride in rides_of(route) if ride.limit < math.inf)
    rests = sum(rest.duration for rest in vehicle.breaks)
    # A leg that stands in for "no road" is too long to try all departures. That is allowed where it costs no optimum.
    endless = route.work > MOST_DEPARTURES / 10 and not may_gain_by_a_fraction(route.instance, vehicle)
    return (100 if endless else route.work) + jams + rides + rests + max({*spans, 0.0} - {math.inf}) + 1


def departures(route):
    """The first that is allowed, and every one on the grid within reach of a named time, before it or after."""
    if (fixed := fixed_departure(route)) is not None:
        return [fixed]
    vehicle, near = route.vehicle, reach(route)
    earliest = max(first_allowed(route), first_release(route), depot_hours(route)[0])
    last = min(last_allowed(route), given(vehicle.shift, "latest", math.inf))
    tried, untried = [[earliest, unhurried(route, earliest)]], math.ceil(earliest)
    step = STEP_IN_TRAFFIC if route.in_traffic else 1
    for time in sorted(named_times(route)):
        first, beyond = max(untried, math.floor(time - near)), math.floor(min(time + near, last)) + 1
        assert beyond - first < MOST_DEPARTURES, f"{vehicle.id} has too many departures to try"
        tried.append(np.arange(first, beyond, step))
        untried = max(untried, beyond)
    return np.concatenate(tried)
