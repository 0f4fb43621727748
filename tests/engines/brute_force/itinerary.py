"""All about a route that does not depend on the clock: its legs, its loads, and the rules that they break."""

import math
from typing import NamedTuple

from engines.brute_force.reading import (
    NO_LOCK,
    TOLERANCE,
    end_depot,
    given,
    is_reload,
    locked_ids,
    reload_depots,
    same_place,
    start_depot,
    term,
    trip,
    with_id,
)
from engines.brute_force.relations import classes_fall, goods_clash, route_breaks
from engines.brute_force.traffic import Road, road


class Leg(NamedTuple):
    target: object
    """A customer, a depot to reload at, or None for the end depot."""
    after_stop: int
    distance: float
    time: float
    """The usual travel time."""
    road: Road
    stay: float
    """Setup and service, or reloading."""
    release: float
    """When a depot is open, and has the goods of the trip that starts there."""


def most_of(loads):
    return [max(amounts) for amounts in zip(*loads, strict=True)]


class Itinerary:
    """A vehicle's visits, which are customers and depots to reload at.

    `lock` is the initial route that binds it, and `eased` says how far the facts of a day under way raise its limits.
    """

    def __init__(self, instance, vehicle, visits, lock=None, now=None, eased=None):
        self.instance, self.vehicle, self.lock = instance, vehicle, lock or NO_LOCK
        self.now, self.eased, self.state = now, eased or {}, self.lock.state
        self.on_road = self.state.HasField("location")
        self.ready = None if now is None else max(now, self.lock.resume_time)
        self.customers = [visit for visit in visits if not is_reload(visit)]
        self.depots = [visit for visit in visits if is_reload(visit)]
        self.trips = [[]]
        for visit in visits:
            self.trips.append([]) if is_reload(visit) else self.trips[-1].append(visit)
        self.broken = set()
        self.excess = {}
        """By how much each limit is passed, by (rule, what it is a limit on)."""
        self.beyond_mending = False
        """Whether it breaks a rule that it would still break with more visits at its end."""
        self.undelivered = False
        """Whether the delivery of a locked pickup is missing, which only a partial plan may allow."""
        self.legs = list(self.lay_legs(visits))
        self.in_traffic = any(leg.road.corners for leg in self.legs)
        self.distance = sum(leg.distance for leg in self.legs)
        self.driving_time = sum(leg.time for leg in self.legs)
        self.work = self.driving_time + sum(leg.stay for leg in self.legs)
        self.trip_loads = list(self.carry())
        self.loads = [load for loads in self.trip_loads for load in loads[1:]]
        self.leg_loads = [load for loads in self.trip_loads for load in loads][: len(self.legs)]
        self.peak = most_of(load for loads in self.trip_loads for load in loads)
        self.check_limits()
        self.check_shipments()
        self.check_pins()
        self.check_company(visits)

    def breaks_rule(self, rule, for_good=True):
        self.broken.add(rule)
        self.beyond_mending |= for_good

    def limit(self, rule, excess, subject=None, for_good=True):
        self.excess[rule, subject] = excess
        if excess > self.eased.get((rule, subject), 0.0) + TOLERANCE:
            self.breaks_rule(rule, for_good)

    def lay_legs(self, visits):
        instance, vehicle = self.instance, self.vehicle
        home, end = start_depot(instance, vehicle), end_depot(instance, vehicle)
        here, served, later_trips = self.state.location if self.on_road else home.location, 0, iter(self.trips[1:])
        for visit in visits if vehicle.open_end else [*visits, None]:
            there = (end if visit is None else visit).location
            distance, time = trip(instance, vehicle, here, there)
            if math.inf in (distance, time):
                self.breaks_rule("NO_ROAD", for_good=visit is not None)
                distance, time, way = 0.0, 0.0, Road(0.0)
            else:
                way = road(instance, vehicle, here, there, time)
            if visit is None:
                yield Leg(None, served, distance, time, way, 0.0, 0.0)
            elif is_reload(visit):
                release = max(visit.window.earliest, *(customer.release_time for customer in next(later_trips)))
                yield Leg(visit, served, distance, time, way, vehicle.reload_time, release)
            else:
                setup = 0.0 if same_place(instance, here, there) else term(visit, vehicle, "setup_time")
                yield Leg(visit, served, distance, time, way, setup + term(visit, vehicle, "service_time"), 0.0)
                served += 1
            here = there

    def idle_goods(self):
        """What rides through the first trip for no one on it."""
        if self.now is None:
            return []
        left = set(self.lock.pinned_ids) - {customer.id for customer in self.trips[0]}
        return [self.state.other_load, *(with_id(self.instance.customers, name).demand for name in sorted(left))]

    def carry(self):
        """For each trip, what is on board at its start and on leaving each customer."""
        shipments, idle = self.instance.shipments, self.idle_goods()
        amounts = [self.vehicle.capacity, *idle, *(shipment.load for shipment in shipments)]
        amounts += [amount for customer in self.customers for amount in (customer.demand, customer.pickup)]
        dimensions = range(max(map(len, amounts)))

        def on_board(done, ahead):
            names = {customer.id for customer in done}
            goods = idle + [customer.demand for customer in ahead] + [customer.pickup for customer in done]
            for shipment in shipments:
                if shipment.pickup_customer_id in names and shipment.delivery_customer_id not in names:
                    goods.append(shipment.load)
            return [sum(amount[dimension] for amount in goods if amount) for dimension in dimensions]

        for customers in self.trips:
            yield [on_board(customers[:done], customers[done:]) for done in range(len(customers) + 1)]
            idle = []

    def check_limits(self):
        vehicle, state = self.vehicle, self.state
        for number, loads in enumerate(self.trip_loads):
            for dimension, (most, held) in enumerate(zip(most_of(loads), vehicle.capacity, strict=False)):
                self.limit("CAPACITY", most - held, (number, dimension))
        if not {skill for customer in self.customers for skill in customer.skills} <= set(vehicle.skills):
            self.breaks_rule("SKILLS")
        if state.out_of_service:
            self.breaks_rule("OUT_OF_SERVICE")
        self.limit("MAX_STOPS", state.stops + len(self.customers) - given(vehicle, "max_stops", math.inf))
        trips_over = max(1, state.trips_begun) - 1 if self.on_road else state.trips_begun
        self.limit("MAX_TRIPS", trips_over + len(self.trips) - given(vehicle, "max_trips", 1))
        if any(depot not in reload_depots(self.instance, vehicle) for depot in self.depots):
            self.breaks_rule("RELOAD_DEPOT")
        # A further stop can shorten the way home.
        driven = {"distance": state.distance + self.distance, "driving_time": state.driving_time + self.driving_time}
        for name, total in driven.items():
            self.limit(f"MAX_{name.upper()}", total - given(vehicle, f"max_{name}", math.inf), for_good=False)

    def trip_under_way(self):
        """The trip of the last locked stop, or else the first."""
        return sum(is_reload(leg.target) and leg.after_stop < self.lock.locked_count for leg in self.legs)

    def places(self):
        """Each customer's (trip, position in it)."""
        return {stop.id: (t, p) for t, stops in enumerate(self.trips) for p, stop in enumerate(stops)}

    def check_shipments(self):
        places = self.places()
        for shipment in self.instance.shipments:
            pickup, delivery = places.get(shipment.pickup_customer_id), places.get(shipment.delivery_customer_id)
            if delivery:
                if not (pickup and pickup[0] == delivery[0] and pickup < delivery):
                    self.breaks_rule("SHIPMENT")
            elif pickup:
                if shipment.pickup_customer_id in locked_ids(self.lock) and pickup[0] == self.trip_under_way():
                    self.undelivered = True
                else:
                    self.breaks_rule("SHIPMENT", for_good=pickup[0] < len(self.trips) - 1)

    def check_pins(self):
        last_trip = self.trip_under_way() if self.now is None else 0
        for name, (number, _) in self.places().items():
            if name in self.lock.pinned_ids and number > last_trip:
                self.breaks_rule("PINNED")
        if self.on_road and any(any(stop.demand) and stop.id not in self.lock.pinned_ids for stop in self.trips[0]):
            self.breaks_rule("NOT_ON_BOARD")

    def service_costs(self):
        return [term(customer, self.vehicle, "service_cost") for customer in self.customers]

    def check_company(self, visits):
        if math.inf in self.service_costs():
            self.breaks_rule("VEHICLE_FORBIDDEN")
        if any(map(classes_fall, self.trips)):
            self.breaks_rule("SEQUENCE_CLASS")
        if any(goods_clash(self.instance, stops) for stops in self.trips):
            self.breaks_rule("INCOMPATIBLE_GOODS")
        if any(route_breaks(relation, visits) for relation in self.instance.relations):
            self.breaks_rule("RELATION")

    def cost(self):
        """The items that no timetable changes. Of `time`, that is the pay for driving."""
        vehicle, state = self.vehicle, self.state
        return {
            "fixed": 0.0 if state.trips_begun else vehicle.fixed_cost,
            "fuel": given(vehicle, "cost_per_distance", 1) * self.distance,
            "time": vehicle.cost_per_driving_time * self.driving_time,
            "service": sum(self.service_costs()),
            "balance": vehicle.balance_cost * ((state.work + self.work) ** 2 - state.work**2),
        }
