"""Makes a plan out of two: one parent's routes around a random customer, and the other's elsewhere.

This is a relative of Nagata and Kobayashi's selective route exchange (2010).
"""

from random import Random

import numpy as np

from milkrun_service.engines.search.population import Member
from milkrun_service.engines.search.terrain import Terrain
from milkrun_service.engines.search.tours import with_idle_vehicles
from milkrun_service.engines.search.walker import Tour

_MOST_GIVEN = 0.5
"""As a share of the donor's routes."""


def cross(terrain: Terrain, donor: Member, host: Member, random: Random) -> list[Tour]:
    """The child may break limits, and leaves out the customers that neither part serves."""
    customers = terrain.world.customers
    nearest = donor.tour_means(terrain.distances_from(random.randrange(customers))).argsort(kind="stable").tolist()
    child = [donor.tours[tour] for tour in nearest[: random.randint(1, max(1, int(len(nearest) * _MOST_GIVEN)))]]
    given = {customer for tour in child for customer in tour.customers}
    is_given = np.zeros(customers)
    is_given[list(given)] = 1
    free = terrain.counts.tolist()
    for tour in child:
        free[tour.vehicle] -= 1
    overlap = host.tour_means(is_given)
    for index in overlap.argsort(kind="stable").tolist():
        tour = host.tours[index]
        if overlap[index] <= 0.5 and (vehicle := _free_peer(terrain, free, tour.vehicle)) is not None:
            free[vehicle] -= 1
            child.append(Tour(vehicle, tuple([customer for customer in tour.customers if customer not in given])))
    return with_idle_vehicles(terrain, child)


def _free_peer(terrain: Terrain, free: list[int], vehicle: int) -> int | None:
    """This type of vehicle or, if none is left, the free peer nearest in size."""
    if free[vehicle]:
        return vehicle
    # Capacity is in average orders, so no vehicle needs more than there are customers; this also tames an endless one.
    terms, size = terrain.world.vehicles[vehicle], np.minimum(terrain.world.capacity[0], terrain.world.customers)
    peers = [peer for peer in range(terms["first_peer"], terms["end_peer"]) if free[peer]]
    return min(peers, key=lambda peer: abs(size[peer] - size[vehicle]), default=None)
