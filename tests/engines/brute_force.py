"""The truth about a small instance, by trying every route. It reads the messages alone and shares no service code.

`solve` gives the optimum, `check_solution` audits a returned plan, and `check_response` holds an answer to the truth.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from milkrun.v1 import problem_pb2 as pb
from milkrun.v1 import service_pb2, solution_pb2

TOLERANCE = 1e-6
RATES = {pb.CUSTOMER_KIND_SCHOOL: 0.4, pb.CUSTOMER_KIND_FAMILY: 0.1}


@dataclass(frozen=True)
class Truth:
    optimum: float | None
    """None if no plan serves every required customer."""
    most_served: int | None
    """The most required customers, locked ones included, on valid routes. None if the locks allow no routes at all."""
    servable: frozenset[str]
    """Customers that some valid route visits."""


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
        return kilometres, 60 * kilometres / given(vehicle, "speed", 30)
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


def locks_by_vehicle(initial_routes):
    """The initial routes that bind their vehicle, by (vehicle id, vehicle number)."""
    taken, locks = Counter(), {}
    for route in initial_routes:
        taken[route.vehicle_id] += 1
        if route.locked_count or route.HasField("resume_time"):
            locks[route.vehicle_id, taken[route.vehicle_id]] = route
    return locks


def cheapest_routes(instance, vehicle, lock, free):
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


def solve(instance, initial_routes=()):
    """Tries all orders of all subsets, so seven customers are about the most it can take."""
    locks = locks_by_vehicle(initial_routes)
    locked = {name for lock in locks.values() for name in lock.customer_ids[: lock.locked_count]}
    free = [customer.id for customer in instance.customers if customer.id not in locked]
    plans, servable = {frozenset(): 0.0}, set()
    for vehicle in instance.vehicles:
        own = [lock for (name, _), lock in locks.items() if name == vehicle.id]
        choices = [cheapest_routes(instance, vehicle, lock, free) for lock in own]
        if spare := min(given(vehicle, "count", 1) - len(own), len(free)):
            choices += [cheapest_routes(instance, vehicle, None, free)] * spare
        for routes in choices:
            servable.update(*routes)
            grown = {}
            for served, cost in plans.items():
                for visited, price in routes.items():
                    if served.isdisjoint(visited):
                        grown[served | visited] = min(cost + price, grown.get(served | visited, math.inf))
            plans = grown
    required = {customer.id for customer in instance.customers if not customer.HasField("skip_cost")}
    totals = [
        cost + sum(customer.skip_cost for customer in instance.customers if customer.id not in served)
        for served, cost in plans.items()
        if required <= served
    ]
    most_served = max((len(served & required) for served in plans), default=None)
    return Truth(min(totals, default=None), most_served, frozenset(servable))


def assert_close(what, stated, true):
    assert math.isclose(stated, true, rel_tol=1e-9, abs_tol=1e-5), f"{what} is given as {stated} and is {true}"


def check_route(instance, route, lock):
    """Asserts that a returned route keeps every rule and states true figures."""
    customers = {customer.id: customer for customer in instance.customers}
    vehicle = next(vehicle for vehicle in instance.vehicles if vehicle.id == route.vehicle_id)
    ids = [stop.customer_id for stop in route.stops]
    assert ids, f"idle vehicle {vehicle.id} is listed"
    assert 1 <= route.vehicle_number <= given(vehicle, "count", 1), f"there is no {vehicle.id} {route.vehicle_number}"
    if lock:
        assert ids[: lock.locked_count] == lock.customer_ids[: lock.locked_count], f"{vehicle.id} lost locked stops"
    driven = drive(instance, vehicle, [customers[name] for name in ids], lock)
    assert not driven.broken, f"route {ids} of {vehicle.id} breaks {driven.broken}"
    for name in ("departure", "finish", "distance"):
        assert_close(f"{name} of {ids}", getattr(route, name), getattr(driven, name))
    for name in ("total", "fuel", "lateness", "fixed"):
        assert_close(f"{name} cost of {ids}", getattr(route.cost, name), getattr(driven, name))
    assert len(route.load) >= len(driven.load), f"the load of {ids} lacks a dimension"
    for dimension, load in enumerate(route.load):
        assert_close(f"load of {ids}", load, driven.load[dimension])
    for stop, figures in zip(route.stops, driven.stops, strict=True):
        for name, true in zip(("arrival", "start", "end", "lateness", "late_cost"), figures, strict=True):
            assert_close(f"{name} at {stop.customer_id}", getattr(stop, name), true)
        assert_close(f"wait at {stop.customer_id}", stop.wait, stop.start - stop.arrival)


def check_solution(instance, solution, initial_routes=()):
    """Asserts that the routes are valid and all figures true. Returns the ids of required customers left out."""
    locks = locks_by_vehicle(initial_routes)
    used = [(route.vehicle_id, route.vehicle_number) for route in solution.routes]
    assert len(set(used)) == len(used), f"a vehicle drives twice in {used}"
    assert all(key in used for key, lock in locks.items() if lock.locked_count), "a vehicle with locks has no route"
    for key, route in zip(used, solution.routes, strict=True):
        check_route(instance, route, locks.get(key))
    served = [stop.customer_id for route in solution.routes for stop in route.stops]
    assert len(set(served)) == len(served), f"a customer is served twice in {served}"
    left = [customer for customer in instance.customers if customer.id not in served]
    assert sorted(entry.customer_id for entry in solution.unserved) == sorted(customer.id for customer in left)
    cost = solution.cost
    for name in ("fuel", "lateness", "fixed"):
        assert_close(f"{name} cost", getattr(cost, name), sum(getattr(route.cost, name) for route in solution.routes))
    assert_close("skipped cost", cost.skipped, sum(customer.skip_cost for customer in left))
    assert_close("total cost", cost.total, cost.fuel + cost.lateness + cost.fixed + cost.skipped)
    return [customer.id for customer in left if not customer.HasField("skip_cost")]


def check_response(instance, response, truth, initial_routes=()):
    """Asserts that nothing in one message, final or not, contradicts the truth."""
    has_plan = response.status in (service_pb2.SOLVE_STATUS_OPTIMAL, service_pb2.SOLVE_STATUS_FEASIBLE)
    if has_plan or response.solution.routes:
        missing = check_solution(instance, response.solution, initial_routes)
        assert has_plan == (not missing), f"the status is {response.status} with {missing} left out"
    for entry in response.solution.unserved:
        assert entry.reason and entry.detail, f"no reason is given for {entry.customer_id}"
        if entry.reason <= solution_pb2.UNSERVED_REASON_MAX_DISTANCE:
            assert entry.customer_id not in truth.servable, f"{entry.customer_id} can be served, yet: {entry.detail}"
    if truth.optimum is None:
        assert not has_plan, "a plan is given for an infeasible instance"
        return
    assert response.status != service_pb2.SOLVE_STATUS_INFEASIBLE, f"INFEASIBLE, but the optimum is {truth.optimum}"
    noise = 1e-7 * truth.optimum + 1e-6
    assert response.lower_bound <= truth.optimum + noise, f"bound {response.lower_bound} is above {truth.optimum}"
    total = response.solution.cost.total
    if has_plan:
        assert total >= truth.optimum - noise, f"cost {total} is below the optimum {truth.optimum}"
    if has_plan and response.HasField("lower_bound"):
        assert_close("gap", response.gap, (total - response.lower_bound) / total if total else 0.0)
    if response.status == service_pb2.SOLVE_STATUS_OPTIMAL:
        assert response.HasField("gap") and response.gap <= 1e-4, f"OPTIMAL with a gap of {response.gap}"
        assert total - truth.optimum <= 1e-4 * total + noise, f"OPTIMAL at {total}, but the optimum is {truth.optimum}"
