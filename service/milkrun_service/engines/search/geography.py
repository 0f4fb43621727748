"""Where customers lie: their order on the map, who shares an address, and each one's neighbours."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from milkrun_service.engines.search.kernels.layout import SITE, Indices, Records, Roads
from milkrun_service.engines.search.kernels.neighbours import ADJACENT, LEAF, STOP, find_neighbours
from milkrun_service.engines.search.parameters import RUIN
from milkrun_service.model.problem import NOBODY, Customers, Problem, Vehicle
from milkrun_service.model.travel import EARTH_RADIUS_KM, Coordinates, Floats, Ints, Travel, legs


def arrange(problem: Problem, profile: int) -> tuple[Ints, Records]:
    """The customers in map order, with each address and each lot together, and their `SITE`s in that order."""
    customers, travel = problem.customers, problem.travel
    if isinstance(travel, Coordinates):
        names = travel.points[customers.place] + 0.0
    else:
        is_here = travel.distance[profile] == 0
        names = ((is_here & is_here.T) | np.eye(len(is_here), dtype=bool)).argmax(axis=1)[customers.place]
    _, first, address = np.unique(names, axis=0, return_index=True, return_inverse=True)
    address = np.argsort(_map_order(travel, profile, customers.place[first]))[address.ravel()]
    lot = address * (len(first) + 1) + np.where(customers.partner == NOBODY, 0, 1 + address[customers.partner])
    order = np.lexsort((customers.earliest, lot))
    sites, lot = np.zeros(len(order), SITE), lot[order]
    sites["address"], sites["first_of_lot"] = address[order], lot.searchsorted(lot)
    sites["end_of_lot"] = lot.searchsorted(lot, "right")
    _, lots = np.unique(address[order[np.unique(sites["first_of_lot"])]], return_counts=True)
    other = np.where(customers.partner == NOBODY, np.arange(len(order)), customers.partner)[order]
    is_hub = lots[address[order]] > RUIN.hub_ratio * lots[address[other]]
    sites["stand_in"] = np.argsort(order)[np.where(is_hub, other, order)]
    return order, sites


def _map_order(travel: Travel, profile: int, places: Ints) -> Ints:
    """Splits the places between two that lie far apart, and each half again, down to the tree's leaves."""
    order: Ints = np.arange(LEAF * _leaves(len(places)))

    def squares_from(group: Ints, pivots: Ints) -> Floats:
        pivot = np.take_along_axis(group, pivots[:, None], 1)
        return np.nan_to_num(legs(travel, profile, pivot, group)[0], posinf=0.0) ** 2

    for level in range(_leaves(len(places)).bit_length() - 1):
        order = order.reshape(2**level, -1)
        # Padding stands where its group's first place does, and is sorted to the end.
        group = places.take(np.where(order < len(places), order, order[:, :1]), mode="clip")
        one_side = squares_from(group, squares_from(group, np.zeros(len(group), np.int64)).argmax(axis=1))
        side = np.where(order < len(places), one_side - squares_from(group, one_side.argmax(axis=1)), np.inf)
        order = np.take_along_axis(order, side.argsort(axis=1, kind="stable"), 1)
    return order.ravel()[: len(places)]


def _leaves(count: int) -> int:
    return 1 << ((count - 1) // LEAF).bit_length()


def typical_leg(problem: Problem, vehicle: Vehicle, addresses: Ints) -> tuple[float, float]:
    """The mean distance and time from a sample of these places to their nearest others."""
    places = np.append(addresses, vehicle.start)
    distance, time = problem.legs(vehicle, addresses[:: 1 + len(addresses) // 50, None], places)
    distance = np.where(distance > 0, distance, np.inf)
    nearest = np.argpartition(distance, min(4, len(addresses)), axis=1)[:, :5]
    distance, time = np.take_along_axis(distance, nearest, 1), np.take_along_axis(time, nearest, 1)
    real = np.isfinite(distance)
    return (float(distance[real].mean()), float(time[real].mean()) or 1.0) if real.any() else (1.0, 1.0)


@dataclass(frozen=True)
class Neighbourhood:
    """The arguments of `find_neighbours`, for customers in map order."""

    roads: Roads
    stops: Records
    windows: Floats
    typical: tuple[int, float, float, float]

    @classmethod
    def of(
        cls,
        roads: Roads,
        customers: Customers,
        order: Ints,
        places: Indices,
        address: Indices,
        typical: tuple[int, float, float, float],
    ) -> "Neighbourhood":
        stops, first = np.zeros(len(order), STOP), address.searchsorted(address)
        stops["place"], stops["service_time"] = places, customers.service_time[order]
        stops["sequence_class"] = customers.sequence_class[order]
        stops["orders"] = address.searchsorted(address, "right") - first
        # Each address is turned by another fraction of an order, so that its neighbours do not all list the same ones.
        stops["rank"] = (np.arange(len(order)) - first + address * 0.618034 % 1) / stops["orders"]
        opens = np.column_stack([customers.earliest, customers.reopens])
        closes = np.minimum(np.column_stack([customers.closes, customers.due]), customers.due[:, None])
        opens = np.where(np.isinf(opens), opens.max(axis=1, where=opens < np.inf, initial=-np.inf)[:, None], opens)
        return cls(roads, stops, np.stack([opens, np.maximum(opens, closes)], axis=2)[order], typical)

    def nearest(self, kind: int, width: int, interrupted: Callable[[], bool]) -> Indices:
        """Once interrupted, it lists customer 0 for the rest."""
        count, scores = len(self.stops), np.zeros(min(width, len(self.stops) - 1))
        lists = np.zeros((count, len(scores)), np.uint32)
        batch = 1 + 2_000_000 // (count if self.roads.tabled else min(count, 2000)) // self.windows.shape[1]
        for first in range(0, count if len(scores) else 0, batch):
            if first and interrupted():
                break
            part = lists[first : first + batch]
            find_neighbours(
                self.roads, self.stops, self.windows, self._boxes, self.typical, (kind, first), part, scores
            )
        return lists

    def around(self, stop: int, count: int) -> Indices:
        found, scores = np.zeros((1, count), np.uint32), np.zeros(count)
        find_neighbours(
            self.roads, self.stops, self.windows, self._boxes, self.typical, (ADJACENT, stop), found, scores
        )
        return found.ravel()

    def among(self, kept: Ints) -> "Neighbourhood":
        return replace(self, stops=self.stops[kept], windows=self.windows[kept])

    @cached_property
    def _boxes(self) -> Floats:
        """(node, lowest or highest, axis). Node k of the tree has children 2k and 2k + 1."""
        leaves = _leaves(len(self.stops))
        boxes = np.full((2 * leaves, 2, 3), EARTH_RADIUS_KM if self.roads.on_globe else 1.0)
        if not self.roads.tabled:
            points = self.roads.points[self.stops["place"].take(np.arange(leaves * LEAF), mode="clip")]
            low = high = points.reshape(leaves, LEAF, 3)
            while leaves:
                low, high = low.reshape(leaves, -1, 3).min(axis=1), high.reshape(leaves, -1, 3).max(axis=1)
                boxes[leaves : 2 * leaves], leaves = np.stack([low, high], axis=1), leaves // 2
        return boxes
