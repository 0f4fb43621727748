"""The least that it takes to get to each customer, and back."""

from typing import NamedTuple

import numpy as np

from milkrun_service.engines.bounds.quick.kernels import find_nearest, shorten_paths
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.travel import EARTH_RADIUS_KM, OPEN_END, Coordinates, Floats, Ints, Matrices, legs

_ROWS_AT_ONCE = 128


class Access(NamedTuple):
    """For each customer, lower limits that hold for every vehicle of one profile. Durations are at speed 1."""

    leg_in: Floats
    duration_in: Floats
    round_trip: Floats
    duration_out: Floats


def access_of(problem: Problem, fleet: list[Vehicle]) -> Access:
    starts, ends = np.unique([vehicle.start for vehicle in fleet]), np.unique([vehicle.end for vehicle in fleet])
    travel, places = problem.travel, problem.customers.place
    if isinstance(travel, Matrices):
        return _access_by_road(travel, fleet[0].profile, places, starts, ends)
    out = _nearest_distance(travel, places, starts)
    back = 0.0 if OPEN_END in ends else _nearest_distance(travel, places, ends)
    leg_in = np.minimum(out, _nearest_distance(travel, places, places)) if len(places) > 1 else out
    return Access(leg_in, leg_in, out + back, out)


def _nearest_distance(travel: Coordinates, places: Ints, others: Ints) -> Floats:
    """At most that from each place to the nearest of the others; the nearest but itself if they are one array."""
    widest_first = np.argsort(-travel.points[others].std(axis=0))
    points = np.ascontiguousarray(travel.points[:, widest_first], np.float64)
    order = np.argsort(points[others, 0])
    ranked, own = others[order], places is others
    position = np.argsort(order) if own else np.searchsorted(points[ranked, 0], points[places, 0])
    nearest, unseen = np.zeros(len(places), np.int64), np.full(len(places), np.inf)
    find_nearest(points[places], points[ranked], position, own, nearest, unseen)
    return np.minimum(legs(travel, 0, places, ranked[nearest])[0], unseen * (EARTH_RADIUS_KM if travel.on_globe else 1))


def _access_by_road(travel: Matrices, profile: int, customer_places: Ints, starts: Ints, ends: Ints) -> Access:
    distance, duration = travel.distance[profile], travel.duration[profile]
    places, place_of, sharing = np.unique(customer_places, return_inverse=True, return_counts=True)
    leg_in = _shortest_legs_in(distance, starts, places, sharing)
    time_in = leg_in if duration is distance else _shortest_legs_in(duration, starts, places, sharing)
    out = shortest_paths(distance, places, _least_from(distance, starts, places))
    back = np.zeros(len(places))
    if OPEN_END not in ends:
        back = shortest_paths(distance, places, _least_from(distance.T, ends, places), backward=True)
    time_out = out if duration is distance else shortest_paths(duration, places, _least_from(duration, starts, places))
    return Access(leg_in[place_of], time_in[place_of], (out + back)[place_of], time_out[place_of])


def _shortest_legs_in(matrix: Floats, starts: Ints, places: Ints, sharing: Ints) -> Floats:
    """`sharing` counts the customers at each place. Only a second one can come from the place itself."""
    least = _least_from(matrix, starts, places)
    for first in range(0, len(places), _ROWS_AT_ONCE):
        rows = np.arange(first, min(first + _ROWS_AT_ONCE, len(places)))
        block = matrix[places[rows]][:, places]
        alone = rows[sharing[rows] == 1]
        block[alone - first, alone] = np.inf
        least = np.minimum(least, block.min(axis=0))
    return least


def _least_from(matrix: Floats, origins: Ints, places: Ints) -> Floats:
    least = np.full(len(places), np.inf)
    for origin in origins:
        least = np.minimum(least, matrix[origin, places])
    return least


def shortest_paths(matrix: Floats, places: Ints, direct: Floats, *, backward: bool = False) -> Floats:
    """The shortest way from a source to each place, or back: a detour can beat the `direct` road."""
    length = np.array(direct, np.float64)
    shorten_paths(read_only(matrix), places, backward, length, np.empty(len(places), np.bool_))
    return length


def read_only(matrix: Floats) -> Floats:
    """Kernels are compiled for one kind of array. A read-only view makes every matrix that kind without a copy."""
    frozen = np.require(matrix, np.float64, ["C", "A"]).view()
    frozen.flags.writeable = False
    return frozen
