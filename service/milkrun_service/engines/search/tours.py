"""Translates between the problem's routes and the search's own numbering."""

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from milkrun_service.engines.search.preprocessing import SearchData
from milkrun_service.model.plan import Reload, Route


class Tour(NamedTuple):
    """A route in the search's own numbering."""

    vehicle: int
    customers: tuple[int, ...]
    reloads: tuple[Reload, ...] = ()

    def without(self, dropped: Container[int], under_way: bool) -> "Tour":
        if not self.reloads:
            return Tour(self.vehicle, tuple([c for c in self.customers if c not in dropped]))
        route = Route(0, (), reloads=self.reloads).through(
            [None if c in dropped else c for c in self.customers], under_way
        )
        return Tour(self.vehicle, route.customers, route.reloads)


def to_routes(data: SearchData, tours: Iterable[Tour]) -> list[Route]:
    """Hands out the vehicles, and returns the routes, in the order that the vehicles were listed."""
    vehicles, customer_of = data.problem.vehicles, data.customer_of.tolist()
    first_of = {vehicle.id: v for v, vehicle in reversed(list(enumerate(vehicles)))}
    # A vehicle with a commitment comes before the spares of its own id, which were listed before it.
    ranked = [sorted(members, key=lambda v: (first_of[vehicles[v].id], -v)) for members in data.vehicles_of]
    queues = [(v for v in members for _ in range(vehicles[v].count)) for members in ranked]
    routes = [
        Route(next(queues[tour.vehicle]), tuple([customer_of[c] for c in tour.customers]), reloads=tour.reloads)
        for tour in tours
    ]
    return sorted(routes, key=lambda route: route.vehicle)


def to_columns(data: SearchData, tours: Iterable[Tour]) -> list[Route]:
    """Routes that do not form one plan: each is given to the first vehicle of its type."""
    customer_of = data.customer_of.tolist()
    return [
        Route(data.vehicles_of[t.vehicle][0], tuple([customer_of[c] for c in t.customers]), reloads=t.reloads)
        for t in tours
    ]


def to_tours(data: SearchData, routes: Iterable[Route]) -> list[Tour]:
    """Drops what the search cannot hold at any price: repeats, missing skills, routes beyond the fleet and the like."""
    type_of = {v: t for t, members in enumerate(data.vehicles_of) for v in members}
    node_of = np.argsort(data.customer_of).tolist()
    allowed = data.static.allowed
    tours: list[Tour] = []
    seen: set[int] = set()
    used = Counter[int]()
    for route in routes:
        vehicle = type_of.get(route.vehicle)
        if vehicle is None or used[vehicle] == data.counts[vehicle]:
            continue
        tour = Tour(vehicle, tuple(node_of[c] for c in dict.fromkeys(route.customers)), route.reloads)
        tour = shortened(data, tour, {node for node in tour.customers if node in seen or not allowed[node, vehicle]})
        if tour.customers:
            tours.append(tour)
            seen.update(tour.customers)
            used[vehicle] += 1
    return with_idle_vehicles(data, tours)


def shortened(data: SearchData, tour: Tour, dropped: Container[int]) -> Tour:
    """Without these customers, and reloads beyond its vehicle's. Loading it takes out whoever cannot stay without
    them."""
    vehicle = data.problem.vehicles[data.vehicles_of[tour.vehicle][0]]
    return tour._replace(reloads=tour.reloads[: vehicle.max_trips - 1]).without(dropped, vehicle.under_way)


def with_idle_vehicles(data: SearchData, tours: Sequence[Tour]) -> list[Tour]:
    """A vehicle that is under way has a route in every plan, if only the drive to its end."""
    used = {tour.vehicle for tour in tours}
    under_way = np.flatnonzero(data.static.vehicles["under_way"]).tolist()
    return [*tours, *(Tour(vehicle, ()) for vehicle in under_way if vehicle not in used)]
