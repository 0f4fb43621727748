"""What the messages say: defaults, travel, prices, and what the initial routes bind."""

import math
from collections import Counter

from milkrun.v1 import problem_pb2 as pb

TOLERANCE = 1e-6
RATES = {pb.CUSTOMER_KIND_SCHOOL: 0.4, pb.CUSTOMER_KIND_FAMILY: 0.1}
NO_LOCK = pb.PlannedRoute()
PER_HOUR = {pb.TIME_UNIT_SECONDS: 3600, pb.TIME_UNIT_HOURS: 1}


def given(message, name, default):
    return getattr(message, name) if message.HasField(name) else default


def trip(instance, vehicle, origin, target):
    """Distance and travel time between two locations."""
    if instance.matrices:
        matrix = next(matrix for matrix in instance.matrices if matrix.profile == vehicle.profile)
        cell = origin.matrix_index * math.isqrt(len(matrix.distance)) + target.matrix_index
        return matrix.distance[cell], (matrix.duration or matrix.distance)[cell] / given(vehicle, "speed", 1)
    if origin.HasField("lat"):
        north, east = math.radians(target.lat - origin.lat), math.radians(target.lng - origin.lng)
        shrink = math.cos(math.radians(origin.lat)) * math.cos(math.radians(target.lat))
        kilometres = 2 * 6371.0088 * math.asin(math.sqrt(math.sin(north / 2) ** 2 + shrink * math.sin(east / 2) ** 2))
        return kilometres, PER_HOUR.get(instance.time_unit, 60) * kilometres / given(vehicle, "speed", 30)
    distance = math.hypot(target.x - origin.x, target.y - origin.y)
    return distance, distance / given(vehicle, "speed", 1)


def lateness_terms(instance, customer):
    """The price of lateness, and the most that is allowed."""
    cap = given(customer, "max_lateness", math.inf)
    if customer.HasField("late_cost"):
        return customer.late_cost, cap
    rate = given(customer, "rejection_rate", RATES.get(customer.kind))
    if rate is None:
        return 0.0, 0.0
    return given(instance, "unit_storage_cost", 1) * (customer.demand[0] if customer.demand else 0) * rate, cap


def may_gain_by_a_fraction(instance, vehicle):
    """Whether a departure between two whole ones could beat them and the first that is allowed."""
    timed = vehicle.cost_per_time or vehicle.overtime_cost or vehicle.breaks or vehicle.HasField("max_duration")
    return bool(timed) or any(customer.HasField("max_ride_from_depot") for customer in instance.customers)


def same_place(instance, one, other):
    if instance.matrices:
        return one.matrix_index == other.matrix_index
    return (one.x, one.y, one.lat, one.lng) == (other.x, other.y, other.lat, other.lng)


def windows_of(customer_or_break):
    return list(customer_or_break.windows) or [customer_or_break.window]


def term(customer, vehicle, name):
    """A customer's service_cost, service_time or setup_time with this vehicle."""
    own = getattr(customer, name)
    return next((given(terms, name, own) for terms in customer.vehicle_terms if terms.vehicle_id == vehicle.id), own)


def with_id(items, name):
    return next(item for item in items if item.id == name)


def start_depot(instance, vehicle):
    return with_id(instance.depots, vehicle.start_depot or instance.depots[0].id)


def end_depot(instance, vehicle):
    return with_id(instance.depots, vehicle.end_depot or start_depot(instance, vehicle).id)


def reload_depots(instance, vehicle):
    return [with_id(instance.depots, name) for name in vehicle.reload_depots] or [start_depot(instance, vehicle)]


def is_reload(visit):
    return isinstance(visit, pb.Depot)


def visits_of(instance, vehicle, customer_ids, reloads):
    """The customers in order, with a depot wherever one of the reloads falls before one of them."""
    visits = []
    for served, name in enumerate(customer_ids):
        for reload in reloads:
            if reload.after_stop == served:
                visits.append(with_id(instance.depots, reload.depot_id or reload_depots(instance, vehicle)[0].id))
        visits.append(with_id(instance.customers, name))
    return visits


def locked_ids(lock):
    return lock.customer_ids[: lock.locked_count]


def is_driving_home(lock):
    """Whether the vehicle drives even with no one to serve."""
    return lock.state.HasField("location") and not lock.state.out_of_service


def numbered(routes):
    """Routes by (vehicle id, vehicle number)."""
    taken, by_vehicle = Counter(), {}
    for route in routes:
        taken[route.vehicle_id] += 1
        by_vehicle[route.vehicle_id, taken[route.vehicle_id]] = route
    return by_vehicle


def locks_by_vehicle(initial_routes, now=None):
    """The initial routes that bind their vehicle, by (vehicle id, vehicle number)."""
    return {
        key: route
        for key, route in numbered(initial_routes).items()
        if now is not None
        or route.locked_count
        or route.breaks_taken
        or route.pinned_ids
        or route.HasField("resume_time")
        or route.HasField("departure")
    }


def owners(instance, routes):
    """The (vehicle id, vehicle number) that each customer of these routes is assigned to."""
    return {
        name: (vehicle_id, number)
        for (vehicle_id, number), route in numbered(routes).items()
        if number <= given(with_id(instance.vehicles, vehicle_id), "count", 1)
        for name in route.customer_ids
    }


def choices(instance):
    return [relation for relation in instance.relations if relation.kind == pb.RELATION_KIND_ONE_OF]


def choices_not_made(instance, served):
    return [choice for choice in choices(instance) if set(served).isdisjoint(choice.customer_ids)]


def required_ids(instance, initial_routes=(), now=None):
    """Those with no skip_cost, pins without `now`, deliveries of locked pickups, and their shipments' other ends."""
    required = {customer.id for customer in instance.customers if not customer.HasField("skip_cost")}
    required.difference_update(*(choice.customer_ids for choice in choices(instance)))
    if now is None:
        required.update(name for route in initial_routes for name in route.pinned_ids)
    locked = {name for route in initial_routes for name in locked_ids(route)}
    for shipment in instance.shipments:
        ends = {shipment.pickup_customer_id, shipment.delivery_customer_id}
        if ends & required or shipment.pickup_customer_id in locked:
            required |= ends
    return required


def on_board_ids(instance, initial_routes=()):
    """Pinned customers, and the other ends of shipments that have a pinned or locked end."""
    held = {name for route in initial_routes for name in route.pinned_ids}
    locked = {name for route in initial_routes for name in locked_ids(route)}
    for shipment in instance.shipments:
        ends = {shipment.pickup_customer_id, shipment.delivery_customer_id}
        if ends & (held | locked):
            held |= ends
    return held


def missing(instance, served, initial_routes=(), now=None):
    """The rank of a partial plan, where less is better: the required left out who are on board, and then the others."""
    left = required_ids(instance, initial_routes, now) - set(served)
    on_board = len(left & on_board_ids(instance, initial_routes))
    not_made = sum(not choice.HasField("skip_cost") for choice in choices_not_made(instance, served))
    return on_board, len(left) - on_board + not_made
