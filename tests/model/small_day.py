"""A small day on a straight road, where every distance can be checked by eye."""

import numpy as np

import milkrun
from milkrun_service.explain.reach import barriers
from milkrun_service.messages.instances import read_instance
from milkrun_service.model.plan import Route


def unservable(problem):
    return np.array(sorted(barriers(problem, np.arange(len(problem.customers)))), dtype=int)


def stop(id, x, **fields):
    return milkrun.customer(id, x=x, y=0, **fields)


def road_day(customers, vehicles=None, **fields):
    """The depot is at 0."""
    vehicles = [milkrun.vehicle("van")] if vehicles is None else vehicles
    return milkrun.instance([milkrun.depot("dairy", x=0, y=0)], customers, vehicles, **fields)


def on_road(customers, vehicles=None, **fields):
    return read_instance(road_day(customers, vehicles, **fields))


def on_matrix(distance, customers, vehicles=None):
    """Row 0 is the depot, and the customers follow."""
    vehicles = [milkrun.vehicle("van")] if vehicles is None else vehicles
    return read_instance(milkrun.instance([milkrun.depot("dairy")], customers, vehicles, [milkrun.matrix(distance)]))


def route(*customers, vehicle=0, locked=0, resume=None):
    return Route(vehicle, customers, locked, resume)


SHORT_CUT = [[0, 1, 50], [1, 0, 1], [50, 1, 0]]
"""The second customer is 50 from the depot by the direct road, and 2 by way of the first."""
