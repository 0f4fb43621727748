"""Translates between the problem's routes and the search's own numbering."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from milkrun_service.engines.search.terrain import Terrain
from milkrun_service.engines.search.walker import Tour
from milkrun_service.model.plan import Route


def to_routes(terrain: Terrain, tours: Iterable[Tour]) -> list[Route]:
    """Hands out the vehicles, and returns the routes, in the order that the vehicles were listed."""
    vehicles, customer_of = terrain.problem.vehicles, terrain.customer_of.tolist()
    queues = [(v for v in members for _ in range(vehicles[v].count)) for members in terrain.vehicles_of]
    routes = [Route(next(queues[tour.vehicle]), tuple([customer_of[c] for c in tour.customers])) for tour in tours]
    return sorted(routes, key=lambda route: route.vehicle)


def to_columns(terrain: Terrain, tours: Iterable[Tour]) -> list[Route]:
    """Routes that do not form one plan: each is given to the first vehicle of its type."""
    customer_of = terrain.customer_of.tolist()
    return [Route(terrain.vehicles_of[t.vehicle][0], tuple([customer_of[c] for c in t.customers])) for t in tours]


def to_tours(terrain: Terrain, routes: Iterable[Route]) -> list[Tour]:
    """Drops what the search cannot hold at any price: repeats, missing skills, and routes beyond the fleet."""
    type_of = {v: t for t, members in enumerate(terrain.vehicles_of) for v in members}
    node_of = np.argsort(terrain.customer_of).tolist()
    allowed = terrain.world.allowed
    tours: list[Tour] = []
    seen: set[int] = set()
    used = Counter[int]()
    for route in routes:
        vehicle = type_of.get(route.vehicle)
        if vehicle is None or used[vehicle] == terrain.counts[vehicle]:
            continue
        nodes = dict.fromkeys(node_of[c] for c in route.customers)
        if customers := tuple(node for node in nodes if node not in seen and allowed[node, vehicle]):
            tours.append(Tour(vehicle, customers))
            seen.update(customers)
            used[vehicle] += 1
    return with_idle_vehicles(terrain, tours)


def with_idle_vehicles(terrain: Terrain, tours: list[Tour]) -> list[Tour]:
    """A vehicle that is under way has a route in every plan, if only the drive to its end."""
    used = {tour.vehicle for tour in tours}
    under_way = np.flatnonzero(terrain.world.vehicles["under_way"]).tolist()
    return tours + [Tour(vehicle, ()) for vehicle in under_way if vehicle not in used]
