"""What a vehicle's driving costs. Our matrices have one length besides time, so each vehicle chooses its measure."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.vroom.fitting import fit
from milkrun_service.vroom.request import Matrix, Request, Vehicle
from milkrun_service.vroom.travel import Travel

_TIE_BREAK = 1e-6
"""For each second that a vehicle drives for free. Of equally cheap plans, VROOM prefers the quickest."""


class Rates(NamedTuple):
    profile: str
    measure: Literal["durations", "distances", "costs"]
    per_length: float
    per_second: float
    doubt: str = ""
    """A warning, if these rates only come near the real cost."""

    def lengths(self, travel: Travel) -> Matrix:
        return getattr(travel.profiles[self.profile], self.measure)

    def longest_into(self, travel: Travel) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        """For each place, the greatest length and duration of a leg that ends there."""
        return self.lengths(travel).max(axis=0), travel.profiles[self.profile].durations.max(axis=0)

    def dearest_route(self, vehicle: Vehicle) -> float:
        """By the vehicle's own limits, which may be no help."""
        seconds = _longest_drive(vehicle)
        lengths = {"durations": seconds * 100 / vehicle.pace, "distances": _or_infinity(vehicle.max_distance)}
        return self.per_second * seconds + (self.per_length and self.per_length * lengths.get(self.measure, math.inf))


def find_rates(request: Request, travel: Travel, overruns: Sequence[int], prefer_metres: bool) -> list[Rates]:
    """One for each vehicle. One with an overrun cannot pay by the second, since it would pay for that too."""
    stops = [travel.row(task.place) for task in request.tasks]

    @cache
    def fitted(profile: str, target: str, *measures: str) -> tuple[list[float], bool]:
        tables = travel.profiles[profile]
        return fit(getattr(tables, target), [getattr(tables, measure) for measure in measures])

    @cache
    def reach(profile: str) -> tuple[float, float]:
        """The most metres in a route, and in a second of the matrix."""
        seconds, metres, _ = travel.profiles[profile]
        assert metres is not None
        speed = max(np.max(row / np.maximum(times, 1e-9)) for row, times in zip(metres, seconds, strict=True))
        return float(metres.max(axis=0)[stops].sum() + metres.max()), float(speed)

    def rates(vehicle: Vehicle, overrun: int) -> Rates:
        profile, costs, tables = vehicle.profile, vehicle.costs, travel.profiles[vehicle.profile]
        pace, has_range = vehicle.pace / 100, vehicle.max_distance is not None
        if has_range and (overrun or tables.costs is not None):
            metres, speed = reach(profile)
            has_range = _or_infinity(vehicle.max_distance) < min(metres, speed * _longest_drive(vehicle) / pace)
        if tables.costs is not None:
            if not has_range:
                return Rates(profile, "costs", 1.0, 0.0)
            weights, is_exact = fitted(profile, "costs", "distances", *["durations"] * (not overrun))
            doubt = f"{vehicle.path}.max_distance makes the search estimate the matrix of costs"
            return Rates(profile, "distances", weights[0], sum(weights[1:]) / pace, "" if is_exact else doubt)
        per_second = costs.per_hour / 3600 if costs.per_hour or costs.per_km else _TIE_BREAK
        if not (costs.per_km or has_range or (prefer_metres and tables.distances is not None)):
            # With time as the length, a day with no rule on paid time keeps the quicker search and the stronger bounds.
            return Rates(profile, "durations", per_second * pace, 0.0)
        if not (overrun and per_second):
            return Rates(profile, "distances", costs.per_km / 1000, per_second)
        [slowness], is_exact = fitted(profile, "durations", "distances")
        doubt = f"{vehicle.path}.breaks has a max_load that makes the search estimate per_hour from distance"
        per_metre = costs.per_km / 1000 + per_second * pace * slowness
        return Rates(profile, "distances", per_metre, 0.0, "" if is_exact else doubt)

    return list(map(rates, request.vehicles, overruns))


def fixed_cost(vehicle: Vehicle) -> float:
    """A vehicle that is used takes every break, and VROOM's answer prices those as it does tasks."""
    return vehicle.costs.fixed + vehicle.costs.per_task_hour * sum(pause.service for pause in vehicle.breaks) / 3600


def _longest_drive(vehicle: Vehicle) -> float:
    return min(vehicle.window.end - vehicle.window.start, _or_infinity(vehicle.max_travel_time))


def _or_infinity(limit: int | None) -> float:
    return math.inf if limit is None else limit
