"""Holds one route that the service returns to the definitions."""

import math

import numpy as np

from engines.brute_force.departures import fixed_departure
from engines.brute_force.easing import easing
from engines.brute_force.itinerary import Itinerary
from engines.brute_force.plain import is_plain
from engines.brute_force.reading import NO_LOCK, given, is_driving_home, is_reload, locked_ids, visits_of, with_id
from engines.brute_force.timetables import Timetables


def assert_close(what, stated, true, noise=0.0):
    assert math.isclose(stated, true, rel_tol=1e-9, abs_tol=1e-5 + noise), f"{what} is given as {stated} and is {true}"


def time_noise(time):
    """Not relative, since a billionth of a Unix time is more than a second."""
    return 1e-5 + 8 * math.ulp(time)


def assert_same_time(what, stated, true, noise):
    assert abs(stated - true) <= noise, f"{what} is given as {stated} and is {true}"


def cost_noise(tables, finish):
    """What the rounding of times can cost."""
    vehicle = tables.route.vehicle
    rates = vehicle.cost_per_time + vehicle.overtime_cost + sum(price for price, _, _ in tables.lateness_terms())
    return rates * 8 * math.ulp(finish)


def stated_times(route, tables, row):
    """(what, stated, true) for each time of a returned route, against one timetable."""
    for stop, figures in zip(route.stops, tables.stops, strict=True):
        for name, true in figures.items():
            yield f"{name} at {stop.customer_id}", getattr(stop, name), true[row]
    for reload, figures in zip(route.reloads, tables.reloads, strict=True):
        for name, true in figures.items():
            yield f"{name} of the reload after stop {reload.after_stop}", getattr(reload, name), true[row]
    for rest, (_, _, start, end) in zip(route.breaks, tables.breaks(row), strict=True):
        yield f"start of break {rest.break_id}", rest.start, start
        yield f"end of break {rest.break_id}", rest.end, end
    yield "traffic_delay", route.traffic_delay, tables.traffic_delay[row]
    yield "finish", route.finish, tables.finish[row]


def stated_row(route, tables):
    """The placing of breaks that a route states. Only its times tell the leg into a reload from the leg out of it."""
    stated = [(rest.break_id, rest.after_stop) for rest in route.breaks]
    rows = [row for row in range(len(tables.total)) if [taken[:2] for taken in tables.breaks(row)] == stated]
    assert rows, f"{route.vehicle_id} cannot take the breaks {stated}"

    def misfit(row):
        error = sum(abs(said - true) for _, said, true in stated_times(route, tables, row))
        return round(error, 3), not tables.valid[row]

    return min(rows, key=misfit)


def check_timetable(route, itinerary, what):
    """Asserts that the stated timetable is valid and follows from its departure. Returns its cost items."""
    noise = time_noise(route.finish)
    if (fixed := fixed_departure(itinerary)) is not None:
        assert_same_time(f"departure of {what}", route.departure, fixed, noise)
    tables = Timetables(itinerary, [route.departure])
    row = stated_row(route, tables)
    broken = sorted(itinerary.broken | {rule for rule, rows in tables.broken.items() if rows[row]})
    assert not broken, f"route {what} breaks {broken}"
    for name, stated, true in stated_times(route, tables, row):
        assert_same_time(f"{name} on {what}", stated, true, noise)
    money = cost_noise(tables, route.finish)
    for stop, (price, _, lateness) in zip(route.stops, tables.lateness_terms(), strict=True):
        assert_same_time(f"wait at {stop.customer_id}", stop.wait, stop.start - stop.arrival, noise)
        assert_close(f"late_cost at {stop.customer_id}", stop.late_cost, price * lateness[row], money)
    return {name: amounts[row] for name, amounts in tables.cost.items()}, money


def check_choice(route, itinerary, total, money, what):
    """Asserts that no timetable is cheaper, and that none as cheap has earlier services or else a later departure."""
    tables, noise = Timetables(itinerary), time_noise(route.finish)
    least = tables.least()
    slack = 1e-9 * total + 1e-5 + money
    assert total <= least + slack, f"the timetable of {what} costs {total}, and another costs {least}"
    if total < least - (1e-10 * total if itinerary.in_traffic else slack):
        return  # Its times are not whole numbers, and it beats all that were tried.
    for row in tables.cheapest():
        gains = np.array([stop.start for stop in route.stops]) - tables.starts(row)
        if gains.min(initial=0.0) >= -noise:
            other = f"leaving at {tables.departure[row]} with breaks {tables.breaks(row)}"
            assert gains.max(initial=0.0) <= noise, f"{what} could serve earlier, at {tables.starts(row)}, by {other}"
            assert tables.departure[row] <= route.departure + noise, f"{what} could set out later, by {other}"


def assert_same_load(what, stated, true):
    assert len(stated) >= len(true) or not any(true), f"{what} lacks a dimension"
    for dimension, load in enumerate(stated):
        assert_close(what, load, true[dimension] if dimension < len(true) else 0.0)


def check_loads_and_legs(instance, route, itinerary, what):
    assert_close(f"distance of {what}", route.distance, itinerary.distance)
    demands = [customer.demand for customer in itinerary.customers if customer.demand]
    assert len(route.load) >= max(map(len, demands), default=0), f"the load of {what} lacks a dimension"
    assert_same_load(f"load of {what}", route.load, [sum(amounts) for amounts in zip(*demands, strict=True)])
    # Answers that were saved before these fields existed are audited too.
    if route.driving_time or any(stop.load for stop in route.stops) or not is_plain(instance):
        assert_close(f"driving_time of {what}", route.driving_time, itinerary.driving_time + route.traffic_delay)
        for stop, load in zip(route.stops, itinerary.loads, strict=True):
            assert_same_load(f"load at {stop.customer_id}", stop.load, load)


def stated_itinerary(instance, route, lock, now):
    vehicle = with_id(instance.vehicles, route.vehicle_id)
    ids = [stop.customer_id for stop in route.stops]
    assert ids or is_driving_home(lock), f"idle vehicle {vehicle.id} is listed"
    assert 1 <= route.vehicle_number <= given(vehicle, "count", 1), f"there is no {vehicle.id} {route.vehicle_number}"
    cuts = [-1 if is_driving_home(lock) else 0, *(reload.after_stop for reload in route.reloads), len(ids)]
    assert cuts == sorted(set(cuts)), f"{vehicle.id} has an empty trip, or reloads out of order"
    assert all(reload.depot_id for reload in route.reloads), f"a reload of {vehicle.id} names no depot"
    visits = visits_of(instance, vehicle, ids, route.reloads)
    locked = visits_of(instance, vehicle, locked_ids(lock), lock.reloads)
    names = [[(is_reload(visit), visit.id) for visit in each] for each in (visits[: len(locked)], locked)]
    assert names[0] == names[1], f"{vehicle.id} lost locked stops or reloads"
    return Itinerary(instance, vehicle, visits, lock, now, easing(instance, lock, now))


def check_route(instance, route, lock, reassignment=0.0, now=None):
    """Asserts that a returned route keeps every rule, has the best timetable and states true figures."""
    if lock and lock.state.out_of_service:
        assert lock.state.HasField("location"), f"idle vehicle {route.vehicle_id} is listed"
        assert not (route.stops or route.distance or route.cost.total), f"{route.vehicle_id} is out of service"
        return
    itinerary = stated_itinerary(instance, route, lock or NO_LOCK, now)
    what = f"{[stop.customer_id for stop in route.stops]} of {route.vehicle_id}"
    cost, money = check_timetable(route, itinerary, what)
    total = sum(cost.values())
    check_choice(route, itinerary, total, money, what)
    check_loads_and_legs(instance, route, itinerary, what)
    for name, true in {**cost, "reassignment": reassignment, "skipped": 0.0, "total": total + reassignment}.items():
        assert_close(f"{name} cost of {what}", getattr(route.cost, name), true, money)
