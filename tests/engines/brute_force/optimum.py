"""The cheapest plan: every route of every vehicle, and then every way to share out the customers."""

import math
from dataclasses import dataclass
from functools import partial

from engines.brute_force.easing import easing
from engines.brute_force.itinerary import Itinerary
from engines.brute_force.plain import cheapest_plain_routes, is_plain
from engines.brute_force.reading import (
    choices_not_made,
    given,
    is_driving_home,
    locked_ids,
    locks_by_vehicle,
    may_gain_by_a_fraction,
    missing,
    owners,
    reload_depots,
    required_ids,
    trip,
    visits_of,
    windows_of,
    with_id,
)
from engines.brute_force.relations import is_half_served, is_split
from engines.brute_force.rides import rides_too_far
from engines.brute_force.timetables import Timetables


@dataclass(frozen=True)
class Truth:
    optimum: float | None
    """None if no plan serves every required customer."""
    most_served: int | None
    """The most of `required_ids`, locked ones included, on valid routes. None if the locks allow no routes at all."""
    servable: frozenset[str]
    """Customers that some valid route visits."""
    fewest_missing: tuple[int, int] | None
    """The least `missing` of any valid routes: the rank of the best partial plan, or (0, 0) with a whole one."""
    exact: bool = True
    """If not, departures came from a grid. All that it found exists, but there may be more plans, and cheaper ones."""


def cheapest_routes(instance, vehicle, lock, free, now=None):
    """For each set of customer ids that this vehicle can serve, the least cost of doing so."""
    pinned = [name for name in lock.pinned_ids if name not in locked_ids(lock)] if lock else []
    customers = [with_id(instance.customers, name) for name in (*free, *pinned)]
    ways_on = [[], *([depot] for depot in reload_depots(instance, vehicle))]
    cheapest, eased = {}, easing(instance, lock, now)

    def extend(visits):
        route = Itinerary(instance, vehicle, visits, lock, now, eased)
        if route.beyond_mending:
            return
        served = frozenset(customer.id for customer in route.customers)
        best = cheapest.get(served, math.inf)
        worth_timing = not route.broken and sum(route.cost().values()) < best and not rides_too_far(route)
        if worth_timing and (total := Timetables(route).least()) < best:
            cheapest[served] = total
        may_reload = len(route.trips) < given(vehicle, "max_trips", 1)
        for customer in customers:
            if customer.id not in served:
                for reload in ways_on if may_reload else [[]]:
                    extend([*visits, *reload, customer])

    if lock and (lock.locked_count or is_driving_home(lock)):
        extend(visits_of(instance, vehicle, locked_ids(lock), lock.reloads))
    else:
        cheapest[frozenset()] = 0.0
        for customer in customers:
            extend([customer])
    return cheapest


def assert_whole_times(instance, initial_routes, now):
    """Whole departures alone are tried, so fractions would give a false optimum."""
    places = [item.location for item in (*instance.depots, *instance.customers)]
    for vehicle in filter(partial(may_gain_by_a_fraction, instance), instance.vehicles):
        windows = [vehicle.shift, *(depot.window for depot in instance.depots)]
        windows += [window for rest in vehicle.breaks for window in windows_of(rest)]
        times = [vehicle.overtime_after, vehicle.max_duration, vehicle.latest_departure, vehicle.reload_time]
        times += [rest.duration for rest in vehicle.breaks] + [route.resume_time for route in initial_routes]
        times += [now or 0.0] + [route.state.earlier_duty for route in initial_routes]
        times += [trip(instance, vehicle, origin, target)[1] for origin in places for target in places]
        times += [shipment.max_ride_time for shipment in instance.shipments]
        for customer in instance.customers:
            times += [customer.max_ride_from_depot, customer.max_ride_to_depot]
            times += [time for terms in customer.vehicle_terms for time in (terms.service_time, terms.setup_time)]
            windows += windows_of(customer)
            times += [customer.service_time, customer.setup_time, customer.release_time, customer.max_lateness]
        times += [time for window in windows for time in (window.earliest, window.latest)]
        assert all(time == math.inf or float(time).is_integer() for time in times), (
            f"{vehicle.id} needs whole-number times"
        )


def fleet_choices(instance, initial_routes, owner, reassignment_cost, now):
    """For each single vehicle that could be of use, the cost of each set of customers that it can serve."""
    locks = locks_by_vehicle(initial_routes, now)
    bound = {name for lock in locks.values() for name in (*locked_ids(lock), *lock.pinned_ids)}
    free = [customer.id for customer in instance.customers if customer.id not in bound]
    plain = now is None and is_plain(instance, initial_routes)
    routes_of = cheapest_plain_routes if plain else partial(cheapest_routes, now=now)

    def with_moves(routes, key):
        moved = {name for name, own in owner.items() if own != key}
        return {served: cost + reassignment_cost * len(served & moved) for served, cost in routes.items()}

    for vehicle in instance.vehicles:
        own = sorted(key for key in {*locks, *owner.values()} if key[0] == vehicle.id)
        keys = own + [None] * min(given(vehicle, "count", 1) - len(own), len(free))
        unbound = routes_of(instance, vehicle, None, free) if any(key not in locks for key in keys) else None
        for key in keys:
            yield with_moves(routes_of(instance, vehicle, locks[key], free) if key in locks else unbound, key)


def skipped(instance, served):
    left = [customer for customer in instance.customers if customer.id not in served]
    return sum(each.skip_cost for each in (*left, *choices_not_made(instance, served)))


def solve(instance, initial_routes=(), reassignment_cost=0.0, assigned_routes=(), now=None):
    """Tries all orders of all subsets: seven customers are about the most on a plain day, and five on any other."""
    assert_whole_times(instance, initial_routes, now)
    owner = owners(instance, assigned_routes or initial_routes) if reassignment_cost else {}
    plans, servable, relations = {frozenset(): 0.0}, set(), list(instance.relations)
    for routes in fleet_choices(instance, initial_routes, owner, reassignment_cost, now):
        servable.update(*routes)
        grown = {}
        for served, cost in plans.items():
            for visited, price in routes.items():
                if served.isdisjoint(visited) and not any(is_split(each, (served, visited)) for each in relations):
                    grown[served | visited] = min(cost + price, grown.get(served | visited, math.inf))
        plans = grown
    if relations:
        plans = {ids: cost for ids, cost in plans.items() if not any(is_half_served(each, ids) for each in relations)}
        servable = set().union(*plans)
    required = required_ids(instance, initial_routes, now)
    ranks = {served: missing(instance, served, initial_routes, now) for served in plans}
    totals = [cost + skipped(instance, served) for served, cost in plans.items() if not any(ranks[served])]
    most_served = max((len(served & required) for served in plans), default=None)
    fewest_missing = min(ranks.values(), default=None)
    return Truth(min(totals, default=None), most_served, frozenset(servable), fewest_missing, not instance.traffic)
