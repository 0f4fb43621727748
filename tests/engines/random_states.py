"""A day under way for the days of `random_days`: the time, and where each vehicle stands.

Only states are kept whose facts can be eased in just one way.
"""

from engines.brute_force.easing import Ambiguous, easing
from engines.brute_force.reading import given, reload_depots, windows_of
from engines.random_replans import likely_route, take_customers
from milkrun.v1 import problem_pb2 as pb


def day_under_way(draw, add_facts=None):
    """The initial routes, and `now`. `add_facts` is given both, and may add to the states."""
    instance, now = draw.instance, draw.offset + 2 + draw.amount(20)
    for customer in instance.customers:
        if not any(customer.demand):
            customer.ClearField("release_time")  # Nothing says whether it could then join a trip that has left.
    waiting = [customer.id for customer in instance.customers]
    own = [vehicle for vehicle in instance.vehicles if vehicle.id != "hired"]
    fleet = [vehicle for vehicle in own for _ in range(min(3, given(vehicle, "count", 1)))]
    chosen = draw.random.sample(fleet, min(len(fleet), draw.random.randint(1, 3)))
    routes = [live_route(draw, vehicle, waiting, now) for vehicle in chosen]
    if add_facts:
        add_facts(draw, routes, now)
    for vehicle, route in zip(chosen, routes, strict=True):
        settle(instance, vehicle, route, now)
    return routes, now


def use_time_unit(draw):
    """Speeds are scaled with the unit, so that trips stay as long beside the windows."""
    draw.instance.time_unit = draw.random.choice(pb.TimeUnit.values())
    if draw.instance.depots[0].location.HasField("lat"):
        scale = {pb.TIME_UNIT_SECONDS: 60, pb.TIME_UNIT_HOURS: 1 / 60}.get(draw.instance.time_unit, 1)
        for vehicle in draw.instance.vehicles:
            vehicle.speed = scale * given(vehicle, "speed", 30)


def live_route(draw, vehicle, waiting, now):
    route = likely_route(draw, vehicle, take_customers(draw, waiting, draw.random.choice([0, 1, 2, 2, 3])))
    add_past(draw, vehicle, route, now)
    (put_on_road if draw.chance(0.7) else keep_at_depot)(draw, vehicle, route, now)
    pin(draw, route)
    if draw.chance(0.07):
        route.state.out_of_service = True
    elif draw.chance(0.6):
        route.locked_count = draw.random.randint(min(1, len(route.customer_ids)), len(route.customer_ids))
    return route


def add_past(draw, vehicle, route, now):
    if draw.chance(0.5):
        route.resume_time = max(0.0, now - 3 + draw.amount(12))
    if vehicle.breaks and draw.chance(0.3):
        route.breaks_taken = draw.random.randint(1, len(vehicle.breaks))
    if draw.chance(0.85):
        state = route.state
        state.trips_begun = min(draw.random.choice([0, 1, 1, 1, 1, 2]), given(vehicle, "max_trips", 1))
        state.distance, state.driving_time, state.work = draw.amount(30), draw.amount(20), draw.amount(25)
        state.stops, state.earlier_duty = draw.random.randint(0, 3), draw.amount(25, zero=0.6)


def put_on_road(draw, vehicle, route, now):
    instance, location = draw.instance, route.state.location
    location.CopyFrom(draw.random.choice([*instance.depots, *instance.customers]).location)
    if location.HasField("x") and draw.chance(0.6):
        location.x = draw.amount(24) - 12
    route.departure = max(0.0, now - draw.amount(30))
    if draw.chance(0.4):
        route.state.other_load.extend(draw.goods(14))
    if route.customer_ids and len(route.reloads) + 1 < given(vehicle, "max_trips", 1) and draw.chance(0.3):
        route.reloads.insert(0, pb.PlannedReload(depot_id=draw.random.choice(reload_depots(instance, vehicle)).id))
    # Some are held up so long that they will be home late.
    if draw.chance(0.15):
        rested = [windows_of(rest)[-1].earliest + rest.duration for rest in vehicle.breaks if not rest.from_departure]
        vehicle.shift.latest = max(now + draw.amount(10), vehicle.shift.earliest, *rested)


def keep_at_depot(draw, vehicle, route, now):
    if draw.chance(0.4):
        route.departure = max(vehicle.shift.earliest, now - 10 + draw.amount(25))


def pin(draw, route):
    """Pins some of the present trip, but no end of a shipment: one that has been collected is sent as a demand."""
    ends = {name for each in draw.instance.shipments for name in (each.pickup_customer_id, each.delivery_customer_id)}
    stops = min((reload.after_stop for reload in route.reloads), default=len(route.customer_ids))
    route.pinned_ids.extend(name for name in route.customer_ids[:stops] if name not in ends and draw.chance(0.8))
    for customer in draw.instance.customers:
        if customer.id in route.pinned_ids:
            customer.ClearField("release_time")
    if route.pinned_ids and not route.reloads and draw.chance(0.2):
        route.customer_ids.remove(draw.random.choice(route.pinned_ids))


def is_unambiguous(instance, route, now):
    try:
        easing(instance, route, now)
    except Ambiguous:
        return False
    return True


def settle(instance, vehicle, route, now):
    """Takes facts away until they are unambiguous."""
    while not is_unambiguous(instance, route, now):
        if route.locked_count:
            route.locked_count -= 1
        elif route.breaks_taken < len(vehicle.breaks):
            route.breaks_taken += 1
        else:
            route.CopyFrom(pb.PlannedRoute(vehicle_id=vehicle.id, customer_ids=list(route.customer_ids)))
