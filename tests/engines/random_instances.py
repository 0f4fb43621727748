"""Seeded small instances that are awkward on purpose. About a third are infeasible.

`core_case` uses only what the paper's models accept. `rules_case` adds the depot rules, locks and resume times.
"""

import math
import random
from typing import NamedTuple

from engines.brute_force import drive, given
from milkrun.v1 import problem_pb2 as pb

SKILLS = ("chilled", "lift")


class Case(NamedTuple):
    instance: pb.Instance
    initial_routes: list[pb.PlannedRoute]


def core_case(seed, max_customers=6):
    return Draw(f"core-{seed}", max_customers, rules=False).case()


def rules_case(seed, max_customers=6):
    return Draw(f"rules-{seed}", max_customers, rules=True).case()


def with_huge_numbers(case, seed):
    """Puts in the stand-ins for "never" that callers use, next to ordinary numbers. Drops the initial routes."""
    draw, instance = random.Random(seed), case.instance

    def sometimes(probability):
        return draw.choice([1e6, 1e9]) if draw.random() < probability else 0

    for matrix in instance.matrices:
        for cells in (matrix.distance, matrix.duration):
            cells[:] = [cell + sometimes(0.15) if cell < math.inf else cell for cell in cells]
    for customer in instance.customers:
        if sometimes(0.2):
            customer.late_cost = 1e6
        if customer.HasField("skip_cost"):
            customer.skip_cost += sometimes(0.5)
        if not customer.window.HasField("latest"):
            customer.window.earliest += sometimes(0.3)
            customer.window.latest = 1e11
    for vehicle in instance.vehicles:
        vehicle.fixed_cost += sometimes(0.2)
        vehicle.capacity[:] = [held + sometimes(0.2) for held in vehicle.capacity]
    return Case(instance, [])


class Draw:
    def __init__(self, name, max_customers, rules):
        self.random = random.Random(name)
        self.rules = rules
        self.instance = pb.Instance(name=name)
        self.size = max(self.random.randint(1, max_customers) for _ in range(2))
        # Whole numbers make ties, tenths and thirds make sums that floats miss, and None is any real number.
        self.step = self.random.choice([1, 1, 5, 0.1, 1 / 3, None, None])
        self.offset = self.random.choice([0, 0, 0, 0, 480, 86_400, 1_700_000_000])
        self.money = self.random.choice([1, 1, 1, 1, 1e-3, 1e3])
        self.dimensions = self.random.choice([1, 2, 3]) if rules else 1
        self.profiles = [""]

    def chance(self, probability):
        return self.random.random() < probability

    def rule(self, probability):
        return self.rules and self.chance(probability)

    def amount(self, most, zero=0.1):
        if self.chance(zero):
            return 0.0
        value = self.random.uniform(0, most)
        return value if self.step is None else round(value / self.step) * self.step

    def case(self):
        instance = self.instance
        instance.window_rule = self.random.choice(pb.WindowRule.values())
        if self.money != 1 or self.chance(0.5):
            instance.unit_storage_cost = self.money * self.random.choice([0, 0.1, 0.1, 2.5])
        for number in range(self.random.randint(1, 3) if self.rules else 1):
            instance.depots.add(id=f"d{number}")
        for number in range(self.size):
            self.add_customer(f"c{number}")
        self.place_everyone()
        for number in range(self.random.choice([1, 2, 2, 3])):
            self.add_vehicle(f"v{number}")
        if self.chance(0.4):
            self.meet_limits_exactly()
        return Case(instance, self.initial_routes() if self.chance(0.6 if self.rules else 0.2) else [])

    def add_customer(self, name):
        customer = self.instance.customers.add(id=name, service_time=self.amount(8, zero=0.4))
        if self.chance(0.9):
            customer.demand.extend(self.amount(10) for _ in range(self.dimensions))
        if self.chance(0.6):
            customer.window.earliest = self.offset + self.amount(50)
        soft = self.chance(0.7)
        if self.chance(0.8):
            width = self.amount(25) if soft else 10 + self.amount(70)
            customer.window.latest = max(customer.window.earliest, self.offset) + width
        if soft:
            if self.chance(0.4):
                customer.late_cost = self.money * self.amount(4)
            elif self.chance(0.3):
                customer.rejection_rate = self.random.choice([0, 0.25, 1])
            else:
                customer.kind = self.random.choice([pb.CUSTOMER_KIND_SCHOOL, pb.CUSTOMER_KIND_FAMILY])
            if self.chance(0.2):
                customer.max_lateness = self.amount(60)
        if self.rule(0.35):
            customer.skip_cost = self.money * self.amount(60)
        customer.skills.extend(skill for skill in SKILLS if self.rule(0.1))

    def place_everyone(self):
        locations = [item.location for item in (*self.instance.depots, *self.instance.customers)]
        kind = self.random.choice(["plane", "plane", "globe", "matrix", "matrix", "matrix"])
        sharing = self.random.choice([0, 0.15, 0.6])
        for index, location in enumerate(locations):
            if index and self.chance(sharing):
                location.CopyFrom(self.random.choice(locations[:index]))
            elif kind == "plane":
                location.x, location.y = self.amount(20) - 10, self.amount(20) - 10
            elif kind == "globe":
                location.lat, location.lng = 38.4 + self.amount(20) / 200, 27.1 + self.amount(20) / 200
            else:
                location.matrix_index = index
        if kind == "matrix":
            if self.rule(0.5):
                self.profiles.append("bike")
            for profile in self.profiles:
                self.add_matrix(profile, len(locations))

    def add_matrix(self, profile, size):
        closed, diagonal = self.random.choice([0, 0, 0.1, 0.3]), self.random.choice([0, 0, 0, 3])
        cells = [(origin, target) for origin in range(size) for target in range(size)]
        no_road = {cell for cell in cells if cell[0] != cell[1] and self.chance(closed)}

        def entry(cell):
            if cell in no_road:
                return math.inf
            return self.amount(diagonal if cell[0] == cell[1] else self.random.choice([10, 20, 20, 60]))

        matrix = self.instance.matrices.add(profile=profile, distance=map(entry, cells))
        if self.chance(0.5):
            matrix.duration.extend(map(entry, cells))

    def add_vehicle(self, name):
        vehicle = self.instance.vehicles.add(id=name, profile=self.random.choice(self.profiles))
        if self.chance(0.7):
            vehicle.count = self.random.choice([0, 1, 1, 2, 2, 2, 3, 3, 50])
        if self.chance(0.75):
            vehicle.capacity.extend(5 + self.amount(30, zero=0.02) for _ in range(self.dimensions))
        if self.money != 1 or self.chance(0.7):
            vehicle.cost_per_distance = self.money * self.random.choice([0, 0.45, 0.6, 0.75, 1, 1, 2, 2])
        vehicle.fixed_cost = self.money * self.amount(30, zero=0.5)
        if self.chance(0.9 if self.offset else 0.3):
            vehicle.shift.earliest = self.offset + self.amount(15, zero=0.4)
        if self.chance(0.35):
            vehicle.shift.latest = self.offset + 50 + self.amount(100)
        if self.chance(0.3):
            on_globe = self.instance.depots[0].location.HasField("lat")
            vehicle.speed = self.random.choice([0.5, 1.5, 3]) * (30 if on_globe else 1)
        if self.rule(0.6):
            vehicle.start_depot = self.random.choice(self.instance.depots).id
        if self.rule(0.25):
            vehicle.open_end = True
        elif self.rule(0.4):
            vehicle.end_depot = self.random.choice(self.instance.depots).id
        if self.rule(0.3):
            vehicle.max_distance = 15 + self.amount(60)
        if self.rule(0.3):
            vehicle.max_stops = self.random.choice([0, 1, 2, 2, 3, 3, 4])
        vehicle.skills.extend(skill for skill in SKILLS if self.rule(0.7))

    def meet_limits_exactly(self):
        """Sets limits to what one route needs, or a hair to either side of their tolerance."""
        vehicle = self.random.choice(self.instance.vehicles)
        customers = self.random.sample(list(self.instance.customers), self.random.randint(1, self.size))
        driven = drive(self.instance, vehicle, customers)
        # At 1.7e9 a float's own step is a quarter of the tolerance, so times there get no hair that close to it.
        hairs = [0, 0, 0, 0, 1e-4] if self.offset > 1e6 else [0, 0, 0, 0, 5e-7, 3e-6, 1e-4]

        def limit(needed, least=0.0):
            return max(least, needed - self.random.choice(hairs))

        if self.chance(0.6):
            vehicle.capacity[:] = [limit(driven.load[dimension]) for dimension in range(self.dimensions)]
        if self.chance(0.5):
            vehicle.shift.latest = limit(driven.finish, vehicle.shift.earliest)
        if self.rule(0.5):
            vehicle.max_distance = limit(driven.distance)
        for customer, (_, start, end, _, _) in zip(customers, driven.stops, strict=True):
            if self.chance(0.4):
                measured = start if self.instance.window_rule == pb.WINDOW_RULE_START_BY else end
                customer.window.latest = limit(measured, customer.window.earliest)

    def initial_routes(self):
        """Partial, and free to break rules outside their locks. The locks always allow some valid routes."""
        waiting = self.random.sample(list(self.instance.customers), self.size)
        fleet = [vehicle for vehicle in self.instance.vehicles for _ in range(min(3, given(vehicle, "count", 1)))]
        routes = []
        for vehicle in self.random.sample(fleet, min(len(fleet), self.random.randint(1, 3))):
            customers = [waiting.pop() for _ in range(min(len(waiting), self.random.randint(0, 4)))]
            route = pb.PlannedRoute(vehicle_id=vehicle.id, customer_ids=[customer.id for customer in customers])
            if self.rule(0.5):
                route.resume_time = self.offset + self.amount(60)
            if self.rule(0.8):
                route.locked_count = self.random.randint(min(1, len(customers)), len(customers))
            # A vehicle may be left where only a further stop gets it home.
            while route.locked_count and all(
                drive(self.instance, vehicle, customers[:stops], route).broken
                for stops in (route.locked_count, len(customers))
            ):
                route.locked_count -= 1
            routes.append(route)
        return routes
