"""Routes on a plain day: one trip, one window for each customer, and time that is free. There is nothing to choose."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from engines.brute_force.reading import TOLERANCE, given, lateness_terms, trip
from milkrun.v1 import problem_pb2 as pb


def is_plain(instance, initial_routes=()):
    """Whether `drive` knows every field that is set. Fields are numbered in the order in which they were added."""
    last_known = (
        ([instance], pb.Instance.UNIT_STORAGE_COST_FIELD_NUMBER),
        (instance.depots, pb.Depot.LOCATION_FIELD_NUMBER),
        (instance.customers, pb.Customer.SKILLS_FIELD_NUMBER),
        (instance.vehicles, pb.Vehicle.PROFILE_FIELD_NUMBER),
        (initial_routes, pb.PlannedRoute.RESUME_TIME_FIELD_NUMBER),
    )
    return all(known.number <= last for items, last in last_known for item in items for known, _ in item.ListFields())


@dataclass
class Drive:
    """A route's figures. `stops` holds (arrival, start, end, lateness, late cost)."""

    stops: list = field(default_factory=list)
    load: dict = field(default_factory=lambda: defaultdict(float))
    departure: float = 0.0
    finish: float = 0.0
    distance: float = 0.0
    fuel: float = 0.0
    lateness: float = 0.0
    fixed: float = 0.0
    broken_on_the_way: list = field(default_factory=list)
    """Rules broken by the end of the last service. No further stop mends these."""
    broken: list = field(default_factory=list)

    @property
    def total(self):
        return self.fuel + self.lateness + self.fixed


def drive(instance, vehicle, customers, lock=None):
    """Takes a vehicle to these customers, at least one. `lock` is the initial route that it is bound by."""
    depots = {depot.id: depot.location for depot in instance.depots}
    home = vehicle.start_depot or instance.depots[0].id
    result = Drive(fixed=vehicle.fixed_cost)
    here, clock = depots[home], vehicle.shift.earliest

    def go(target):
        distance, time = trip(instance, vehicle, here, target)
        if math.inf in (distance, time):
            result.broken.append("NO_ROAD")
            distance = time = 0.0
        result.distance += distance
        held = lock is not None and len(result.stops) == lock.locked_count
        return (max(clock, lock.resume_time) if held else clock), time

    def check_limits():
        if clock > given(vehicle.shift, "latest", math.inf) + TOLERANCE:
            result.broken.append("SHIFT")
        if result.distance > given(vehicle, "max_distance", math.inf) + TOLERANCE:
            result.broken.append("MAX_DISTANCE")

    for customer in customers:
        leaves, time = go(customer.location)
        arrival = leaves + time
        start = max(arrival, customer.window.earliest)
        if not result.stops:
            result.departure, arrival = start - time, start
        here, clock = customer.location, start + customer.service_time
        measured = start if instance.window_rule == pb.WINDOW_RULE_START_BY else clock
        lateness = max(0.0, measured - given(customer.window, "latest", math.inf))
        price, cap = lateness_terms(instance, customer)
        if lateness > cap + TOLERANCE:
            result.broken.append("TIME_WINDOW")
        if customer.skills and not set(customer.skills) <= set(vehicle.skills):
            result.broken.append("SKILLS")
        for dimension, amount in enumerate(customer.demand[:]):
            result.load[dimension] += amount
        result.lateness += price * lateness
        result.stops.append((arrival, start, clock, lateness, price * lateness))
    if any(result.load[dimension] > held + TOLERANCE for dimension, held in enumerate(vehicle.capacity[:])):
        result.broken.append("CAPACITY")
    if len(customers) > given(vehicle, "max_stops", math.inf):
        result.broken.append("MAX_STOPS")
    check_limits()
    result.broken_on_the_way = list(result.broken)
    if not vehicle.open_end:
        clock = sum(go(depots[vehicle.end_depot or home]))
        check_limits()
    result.finish, result.fuel = clock, given(vehicle, "cost_per_distance", 1) * result.distance
    return result


def cheapest_plain_routes(instance, vehicle, lock, free):
    """For each set of customer ids that this vehicle can serve, the least cost of doing so."""
    by_id = {customer.id: customer for customer in instance.customers}
    cheapest = {}

    def extend(ids):
        if not ids:
            cheapest[frozenset()] = 0.0
        else:
            driven = drive(instance, vehicle, [by_id[name] for name in ids], lock)
            if driven.broken_on_the_way:
                return
            if not driven.broken:
                cheapest[frozenset(ids)] = min(driven.total, cheapest.get(frozenset(ids), math.inf))
        for name in free:
            if name not in ids:
                extend([*ids, name])

    extend(lock.customer_ids[: lock.locked_count] if lock else [])
    return cheapest
