"""Initial routes for the days of `random_rules`: locks, pins, reloads, departures and breaks that are over."""

import math

from engines.brute_force.one_route import best_timetable, itinerary_of
from engines.brute_force.reading import given, reload_depots
from engines.brute_force.timetables import Timetables
from milkrun.v1 import problem_pb2 as pb


def initial_routes(draw):
    """Partial, and free to break rules outside their locks. The locks always allow some valid routes."""
    waiting = [customer.id for customer in draw.instance.customers]
    fleet = [vehicle for vehicle in draw.instance.vehicles for _ in range(min(3, given(vehicle, "count", 1)))]
    chosen = draw.random.sample(fleet, min(len(fleet), draw.random.randint(1, 3)))
    return [
        initial_route(draw, vehicle, take_customers(draw, waiting, draw.random.choice([0, 1, 2, 2, 3, 3, 4])))
        for vehicle in chosen
    ]


def take_customers(draw, waiting, count):
    """Removes about `count` ids from `waiting`. Shipments stay whole, and most have their pickup first."""
    taken = draw.random.sample(waiting, min(count, len(waiting)))
    for shipment in draw.instance.shipments:
        ends = [shipment.pickup_customer_id, shipment.delivery_customer_id]
        if set(ends) & set(taken):
            taken += [name for name in ends if name not in taken]
            if draw.chance(0.9):
                first, second = sorted(map(taken.index, ends))
                taken[first], taken[second] = ends
    waiting[:] = [name for name in waiting if name not in taken]
    return taken


def reloads_for(draw, vehicle, ids, depots):
    cuts = [cut for cut in range(1, len(ids)) if draw.chance(0.5)][: given(vehicle, "max_trips", 1) - 1]
    return [pb.PlannedReload(after_stop=cut, depot_id=draw.random.choice(depots).id) for cut in cuts]


def likely_route(draw, vehicle, ids):
    """Of a few orders and placings of reloads, the first that is valid, so that long locks survive."""
    for _ in range(6):
        reloads = reloads_for(draw, vehicle, ids, reload_depots(draw.instance, vehicle))
        route = pb.PlannedRoute(vehicle_id=vehicle.id, customer_ids=ids, reloads=reloads)
        if best_timetable(draw.instance, route).valid:
            break
        ids = take_customers(draw, list(ids), len(ids))
    return route


def initial_route(draw, vehicle, ids):
    route = likely_route(draw, vehicle, ids)
    for reload in route.reloads:
        if draw.chance(0.2):
            reload.ClearField("depot_id")
    if draw.chance(0.2):
        return route
    if draw.chance(0.4):
        route.resume_time = draw.offset + draw.amount(45)
    if draw.chance(0.4):
        route.departure = min(max(vehicle.shift.earliest, draw.offset) + draw.amount(20), last_departure(vehicle))
    if vehicle.breaks and draw.chance(0.4):
        route.breaks_taken = draw.random.randint(1, len(vehicle.breaks))
    if draw.chance(0.75):
        route.locked_count = draw.random.randint(min(1, len(ids)), len(ids))
        if route.reloads and draw.chance(0.5):
            route.locked_count = route.reloads[0].after_stop + 1
    # Now and then goods on board cannot be delivered, which makes the day infeasible.
    stranded = draw.chance(0.15)
    while route.locked_count and not can_go_on(draw.instance, route, stranded):
        route.locked_count -= 1
    if not route.locked_count and route.departure < route.resume_time:
        route.ClearField("departure")
    if draw.load_rule(0.6):
        pin(draw, route, stranded)
    return route


def last_departure(vehicle):
    return min(given(vehicle, "latest_departure", math.inf), given(vehicle.shift, "latest", math.inf))


def is_valid_up_to(instance, route, stops, stranded):
    front = pb.PlannedRoute()
    front.CopyFrom(route)
    del front.customer_ids[stops:]
    itinerary = itinerary_of(instance, front)
    return Timetables(itinerary).valid.any() and (stranded or not itinerary.undelivered)


def can_go_on(instance, route, stranded):
    """A vehicle may be left where only a further stop gets it home."""
    lengths = range(route.locked_count, len(route.customer_ids) + 1)
    return any(is_valid_up_to(instance, route, stops, stranded) for stops in lengths)


def pin(draw, route, stranded):
    """Pins some of the trip under way, and now and then a stop that is locked anyway."""
    cuts = [reload.after_stop for reload in route.reloads if reload.after_stop >= route.locked_count]
    stops = min(cuts, default=len(route.customer_ids))
    while stops and not stranded and not is_valid_up_to(draw.instance, route, max(stops, route.locked_count), False):
        stops -= 1
    for position, name in enumerate(route.customer_ids[:stops]):
        if draw.chance(0.1 if position < route.locked_count else 0.7):
            route.pinned_ids.append(name)
