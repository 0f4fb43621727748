"""Limits on time on board for the days of `random_days`. Each leaves little more than the direct trip takes."""

import math

from engines.brute_force.one_route import itinerary_of
from engines.brute_force.reading import start_depot, trip, windows_of, with_id
from engines.brute_force.rides import rides_of, without_waits
from engines.brute_force.timetables import Timetables
from milkrun.v1 import problem_pb2 as pb


def little_more(draw, origin, target):
    time = trip(draw.instance, draw.instance.vehicles[0], origin.location, target.location)[1]
    return (time if time < math.inf else 20) + draw.amount(5)


def open_late(draw, customer):
    """A wait with goods on board is what makes a route hold back an earlier visit."""
    if draw.chance(0.4) and not customer.windows and not customer.window.earliest:
        customer.window.earliest = draw.offset + 20 + draw.amount(30)
        if customer.window.HasField("latest"):
            customer.window.latest = customer.window.earliest + 10 + draw.amount(30)


def add_rides(draw):
    instance = draw.instance
    home = start_depot(instance, instance.vehicles[0])
    for shipment in instance.shipments:
        if draw.chance(0.85):
            pickup = with_id(instance.customers, shipment.pickup_customer_id)
            delivery = with_id(instance.customers, shipment.delivery_customer_id)
            shipment.max_ride_time = little_more(draw, pickup, delivery)
            open_late(draw, delivery)
    deliveries = {shipment.delivery_customer_id for shipment in instance.shipments}
    pickups = {shipment.pickup_customer_id for shipment in instance.shipments}
    for customer in instance.customers:
        if draw.chance(0.1 if customer.id in deliveries else 0.7):
            customer.max_ride_from_depot = little_more(draw, home, customer)
            open_late(draw, customer)
        if draw.chance(0.1 if customer.id in pickups else 0.55):
            customer.max_ride_to_depot = little_more(draw, customer, home)
        if draw.chance(0.5):
            windows_of(customer)[-1].ClearField("latest")


def add_rides_under_way(draw, routes, now):
    """Goods on board have mostly been given the time that they have already ridden."""
    for customer in draw.instance.customers:
        if not any(customer.demand):
            customer.ClearField("max_ride_from_depot")  # Nothing says when a trip that it joins left the depot.
    for route in routes:
        if not route.state.HasField("location"):
            continue
        for name in route.pinned_ids:
            customer, since = with_id(draw.instance.customers, name), route.departure
            if customer.HasField("max_ride_from_depot"):
                if draw.chance(0.6):
                    since = max(since, now - draw.amount(10))
                    route.state.rides.add(customer_id=name, since=since)
                elif draw.chance(0.3):
                    route.state.rides.add(customer_id=name)
                if draw.chance(0.85):
                    customer.max_ride_from_depot += now - since + draw.amount(15)
        if draw.chance(0.3):
            route.state.unload_by = now + draw.amount(40)


def with_rides_fitted_to(instance, route, chance):
    """A copy in which this route has limits that it keeps if it hardly waits with goods on board, and few others."""
    fitted = pb.Instance()
    fitted.CopyFrom(instance)
    for name in ("capacity", "max_distance", "max_driving_time", "max_duration", "max_stops"):
        with_id(fitted.vehicles, route.vehicle_id).ClearField(name)
    itinerary = itinerary_of(fitted, route)
    brisk = without_waits(Timetables(itinerary, [0.0]))
    for ride in list(rides_of(itinerary)):
        kind, name = ride.subject
        limit = ride.limit + float(ride.excess(brisk, 0.0).min()) + chance.choice([0, 0, 3, 8, 15])
        if kind == "shipment":
            next(each for each in fitted.shipments if each.delivery_customer_id == name).max_ride_time = limit
        else:
            setattr(with_id(fitted.customers, name), f"max_ride_{kind.replace(' ', '_')}", limit)
    return fitted
