"""Good plans made without milkrun, around which a generator can draw windows and shifts.

Places are rows of a distance table, with the depot first. The heuristics are fixed, so a seed fixes its day.
"""

import numpy as np

from milkrun.v1 import problem_pb2 as pb


def points_of(day: pb.Instance) -> np.ndarray:
    return np.array([(each.location.x, each.location.y) for each in (day.depots[0], *day.customers)])  # type: ignore[attr-defined]


def distances(points: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.norm(points[:, None] - points, axis=2))


def length(distance: np.ndarray, route: list[int]) -> float:
    return float(distance[[0, *route], [*route, 0]].sum())


def sectors(points: np.ndarray, count: int) -> list[list[int]]:
    """Routes of equal size, each through one slice of the map."""
    east, north = (points[1:] - points[0]).T
    distance = distances(points)
    slices = np.array_split(1 + np.argsort(np.arctan2(north, east)), count)
    return [_shortest_order(distance, part.tolist()) for part in slices]


def savings(distance: np.ndarray, demands: list[float], capacity: float) -> list[list[int]]:
    """Clarke and Wright's trips. `demands` starts with the first customer's."""
    trip_of = {place: [place] for place in range(1, len(distance))}
    saved = np.triu(distance[0, 1:, None] + distance[0, 1:] - distance[1:, 1:], 1)
    for flat in np.argsort(-saved, axis=None, kind="stable")[: np.count_nonzero(saved)]:
        last, first = (1 + index for index in divmod(int(flat), len(saved)))
        head, tail = trip_of[last], trip_of[first]
        if head is tail or last not in (head[0], head[-1]) or first not in (tail[0], tail[-1]):
            continue
        if sum(demands[place - 1] for place in head + tail) <= capacity:
            joined = (head if head[-1] == last else head[::-1]) + (tail if tail[0] == first else tail[::-1])
            trip_of.update(dict.fromkeys(joined, joined))
    return [_two_opt(distance, trip) for place, trip in trip_of.items() if trip[0] == place]


def drive(day: pb.Instance, route: list[int]) -> tuple[list[float], float]:
    """When each service starts and the route ends, if the first vehicle leaves as its shift begins and never waits.

    Each break comes after the first service that ends within its window.
    """
    van, points = day.vehicles[0], points_of(day)
    legs = np.linalg.norm(np.diff(points[[0, *route, 0]], axis=0), axis=1) / van.speed
    clock, starts, rests = van.shift.earliest, [], list(van.breaks)
    for place, leg in zip(route, legs, strict=False):
        stop = day.customers[place - 1]
        starts.append(clock + leg)
        clock += leg + stop.service_time + (stop.setup_time if leg else 0)
        if rests and clock - van.shift.earliest * rests[0].from_departure >= rests[0].window.earliest:
            clock += rests.pop(0).duration
    return starts, clock + legs[-1]


def _shortest_order(distance: np.ndarray, places: list[int]) -> list[int]:
    """The best of a few farthest insertions, each untangled."""
    orders = (_two_opt(distance, _inserted(distance, places, first)) for first in places[:: len(places) // 4 + 1])
    return min(orders, key=lambda order: length(distance, order))


def _inserted(distance: np.ndarray, places: list[int], first: int) -> list[int]:
    tour, left = [0, first, 0], [place for place in places if place != first]
    while left:
        place = left.pop(int(distance[np.ix_(left, tour)].min(axis=1).argmax()))
        added = distance[tour[:-1], place] + distance[place, tour[1:]] - distance[tour[:-1], tour[1:]]
        tour.insert(int(added.argmin()) + 1, place)
    return tour[1:-1]


def _two_opt(distance: np.ndarray, route: list[int]) -> list[int]:
    tour = np.array([0, *route, 0])
    while True:
        tails, heads = tour[:-1], tour[1:]
        legs = distance[tails, heads]
        change = np.triu(distance[np.ix_(tails, tails)] + distance[np.ix_(heads, heads)] - legs[:, None] - legs, 1)
        first, last = np.unravel_index(change.argmin(), change.shape)
        if change[first, last] > -1e-9:
            return [int(place) for place in tour[1:-1]]
        tour[first + 1 : last + 1] = tour[last:first:-1].copy()
