"""The brute force's clock against slower ways that need no algebra: small steps through traffic, and through holds."""

import random

import numpy as np
import pytest

from engines.brute_force.itinerary import Itinerary
from engines.brute_force.reading import visits_of
from engines.brute_force.timetables import Timetables
from engines.brute_force.traffic import Road
from engines.random_days import rides_case
from milkrun.v1 import problem_pb2 as pb


def test_a_road_agrees_with_driving_it_in_small_steps():
    periods = [(5, 12, 30), (12, 20, 4), (26, 40, 17)]
    road = Road(10, periods)
    for leaves in range(45):
        clock, share = leaves, 0.0
        while share < 1:
            share += 2**-7 / next((time for start, end, time in periods if start <= clock < end), 10)
            clock += 2**-7
        assert road.arrival(leaves, 10) == pytest.approx(clock, abs=0.01)
        assert road.departure(road.arrival(leaves, 10)) == pytest.approx(leaves)


def held_minute_by_minute(tables):
    """The times once no ride is too long, and the timetables in which that is reached."""
    rides = [ride for ride in tables.rides if ride.first_leg is not None]
    holds = np.zeros((len(tables.route.legs), len(tables.departure)))
    for _ in range(150):
        times, kept = tables.drive(holds), True
        for ride in rides:
            too_long = ride.excess(times, None) > 0
            holds[ride.first_leg][too_long] = times[ride.first_leg]["start"][too_long] + 1
            kept &= ~too_long
    return times, kept, np.all([ride.excess(tables.times, None) <= 0 for ride in rides], axis=0)


def test_holds_are_the_least_that_keep_the_rides():
    held = 0
    for seed in range(120):
        instance, chance = rides_case(seed).instance, random.Random(seed)
        vehicle, ids = instance.vehicles[0], [customer.id for customer in instance.customers]
        for customer in instance.customers:  # so that a route through everyone can keep them
            for name in filter(customer.HasField, ("max_ride_from_depot", "max_ride_to_depot")):
                setattr(customer, name, getattr(customer, name) + 30)
        reloads = [pb.PlannedReload(after_stop=chance.randint(1, 3))]
        route = Itinerary(instance, vehicle, visits_of(instance, vehicle, chance.sample(ids, len(ids)), reloads))
        tables = Timetables(route, [vehicle.shift.earliest])
        if tables.holds is not None:
            times, kept, kept_at_once = held_minute_by_minute(tables)
            assert (kept == kept_at_once).all(), seed
            for slow, quick in zip(times, tables.times, strict=True):
                assert (slow["start"] == quick["start"])[kept].all(), seed
            held += kept.any()
    assert held > 10
