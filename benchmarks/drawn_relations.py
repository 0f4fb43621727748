"""Relations drawn from a good plan, so that the plan stays valid and a solver that starts cold has one to match.

Each function adds one kind to a day of one vehicle type. It may change the routes' vehicle ids to suit.
"""

import math
import random
from collections.abc import Callable
from functools import partial

import milkrun
from milkrun.v1 import problem_pb2 as pb

Routes = list[pb.PlannedRoute]


def _relate(day: pb.Instance, kind: str, members: list[str]) -> None:
    day.relations.append(milkrun.relation(kind, members, id=f"{kind} {len(day.relations) + 1}"))


def _on_one_route(kind: str, day: pb.Instance, routes: Routes, draw: random.Random) -> None:
    """Half of each route's stops, in threes from anywhere along it."""
    for route in routes:
        names = list(route.customer_ids)
        chosen = draw.sample(names, len(names) // 6 * 3)
        for first in range(0, len(chosen), 3):
            members = chosen[first : first + 3]
            _relate(day, kind, sorted(members, key=names.index) if kind == "in_order" else members)


def consecutive(day: pb.Instance, routes: Routes, draw: random.Random) -> None:
    for route in routes:
        for first in range(draw.randrange(3), len(route.customer_ids) - 1, 6):
            _relate(day, "consecutive", route.customer_ids[first : first + draw.randint(2, 4)])


def different_vehicles(day: pb.Instance, routes: Routes, draw: random.Random) -> None:
    """Near neighbours whom the plan keeps apart, and whom most other plans would not."""
    van = {name: number for number, route in enumerate(routes) for name in route.customer_ids}
    places = {stop.id: (stop.location.x, stop.location.y) for stop in day.customers}
    for name in draw.sample(list(van), len(van) // 4):
        members = {van[name]: name}
        for other in sorted(van, key=lambda other: math.dist(places[name], places[other])):
            members.setdefault(van[other], other)
        _relate(day, "different_vehicles", list(members.values())[: draw.randint(2, 3)])


def all_or_none(day: pb.Instance, routes: Routes, draw: random.Random) -> None:
    """Threes from anywhere, in which one order pays for two that would be skipped by themselves."""
    chosen = draw.sample(list(day.customers), len(day.customers) // 6 * 3)
    for first in range(0, len(chosen), 3):
        for stop, skip_cost in zip(chosen[first : first + 3], (100, 0.1, 0.1), strict=True):
            stop.skip_cost = skip_cost
        _relate(day, "all_or_none", [stop.id for stop in chosen[first : first + 3]])


def one_of(day: pb.Instance, routes: Routes, draw: random.Random) -> None:
    """A third of the orders may go to one of two lockers instead. Those lie beyond the town, so few are worth it."""
    reach = 1.1 * max(math.hypot(stop.location.x, stop.location.y) for stop in day.customers)
    for stop in draw.sample(list(day.customers), len(day.customers) // 3):
        members = [stop.id, f"{stop.id} locker 1", f"{stop.id} locker 2"]
        for name in members[1:]:
            angle = draw.uniform(0, math.tau)
            x, y = reach * math.cos(angle), reach * math.sin(angle)
            day.customers.append(milkrun.customer(name, x=x, y=y, demand=stop.demand, service_time=stop.service_time))
        _relate(day, "one_of", draw.sample(members, 3))


def sequence_classes(day: pb.Instance, routes: Routes, draw: random.Random) -> None:
    stops = {stop.id: stop for stop in day.customers}
    for route in routes:
        for name, rank in zip(
            route.customer_ids, sorted(draw.choices(range(3), k=len(route.customer_ids))), strict=True
        ):
            if draw.random() < 0.7:
                stops[name].sequence_class = rank


def incompatible_goods(day: pb.Instance, routes: Routes, draw: random.Random) -> None:
    stops, kinds = {stop.id: stop for stop in day.customers}, ["food", "bleach", "feed"]
    day.incompatible_goods.add(goods=kinds)
    for route in routes:
        goods = draw.choice(kinds)
        for name in draw.sample(list(route.customer_ids), len(route.customer_ids) // 2):
            stops[name].goods = goods


def vehicle_terms(day: pb.Instance, routes: Routes, draw: random.Random) -> None:
    """Every van has a name. Some stops must have their own, some prefer it, and some bar or slow down others."""
    van, stops = day.vehicles.pop(), {stop.id: stop for stop in day.customers}
    names = [f"van {number + 1}" for number in range(van.count)]
    for name in names:
        van.id, van.count = name, 1
        day.vehicles.append(van)
    for route, own in zip(routes, draw.sample(names, len(routes)), strict=True):
        route.vehicle_id = own
        for stop in (stops[name] for name in route.customer_ids):
            luck, (barred, slow) = draw.random(), draw.sample([name for name in names if name != own], 2)
            if luck < 0.3:
                stop.service_cost = math.inf if luck < 0.1 else 10
                stop.vehicle_terms.add(vehicle_id=own, service_cost=0)
            elif luck < 0.6:
                stop.vehicle_terms.add(vehicle_id=barred, service_cost=math.inf)
                stop.vehicle_terms.add(vehicle_id=slow, service_time=3 * stop.service_time)


KINDS: dict[str, Callable[[pb.Instance, Routes, random.Random], None]] = {
    "same-vehicle": partial(_on_one_route, "same_vehicle"),
    "in-order": partial(_on_one_route, "in_order"),
    "consecutive": consecutive,
    "different-vehicles": different_vehicles,
    "all-or-none": all_or_none,
    "one-of": one_of,
    "sequence-classes": sequence_classes,
    "incompatible-goods": incompatible_goods,
    "vehicle-terms": vehicle_terms,
}


def with_relations(kind: str, day: pb.Instance, plan: milkrun.Solution, seed: int) -> tuple[pb.Instance, Routes]:
    """A copy of the day with this kind of relation, and the plan as routes that are valid for it."""
    related, routes = pb.Instance.FromString(day.SerializeToString()), milkrun.planned_routes(plan)
    KINDS[kind](related, routes, random.Random(seed))
    return related, routes
