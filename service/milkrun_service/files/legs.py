"""The length and the driving time of one leg, which an answer does not state."""

import math
from collections.abc import Sequence

from milkrun.v1.problem_pb2 import TIME_UNIT_HOURS, TIME_UNIT_SECONDS, Instance, Location, TrafficPeriod, Vehicle

_EARTH_RADIUS_KM = 6371.0088
_USUAL_KMH = 30.0
_UNITS_AN_HOUR = {TIME_UNIT_SECONDS: 3600, TIME_UNIT_HOURS: 1}


def kilometres_apart(a: Location, b: Location) -> float:
    north, east = math.radians(b.lat - a.lat), math.radians(b.lng - a.lng)
    share = (
        math.sin(north / 2) ** 2
        + math.cos(math.radians(a.lat)) * math.cos(math.radians(b.lat)) * math.sin(east / 2) ** 2
    )
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(abs(share), 1)))


def straight_distance(a: Location, b: Location) -> float:
    return kilometres_apart(a, b) if a.HasField("lat") else math.hypot(a.x - b.x, a.y - b.y)


def travel_time(instance: Instance, vehicle: Vehicle, a: Location, b: Location) -> float:
    """The usual one, without traffic."""
    if instance.matrices:
        matrix = next(each for each in instance.matrices if each.profile == vehicle.profile)
        return _cell(matrix.duration or matrix.distance, a, b) / (vehicle.speed or 1)
    if a.HasField("lat"):
        return kilometres_apart(a, b) / ((vehicle.speed or _USUAL_KMH) / _UNITS_AN_HOUR.get(instance.time_unit, 60))
    return straight_distance(a, b) / (vehicle.speed or 1)


def traffic_for(instance: Instance, vehicle: Vehicle) -> list[TrafficPeriod]:
    return [period for period in instance.traffic if not period.profiles or vehicle.profile in period.profiles]


def drive(
    instance: Instance, vehicle: Vehicle, leg: tuple[Location, Location], share: float, clock: float, until: float
) -> tuple[float, float]:
    """Drives this share of a leg through any traffic. Returns when it arrives or has to stop, and the share left."""
    usual, periods = travel_time(instance, vehicle, *leg), traffic_for(instance, vehicle)
    changes = sorted(time for period in periods for time in (period.start, period.end) if clock < time < until)
    for end in [*changes, until]:
        whole = usual
        if period := next((each for each in periods if each.start <= clock < each.end), None):
            whole = (
                _cell(period.duration, *leg) / (vehicle.speed or 1) if period.duration else usual * period.time_factor
            )
        if not share or not whole or clock + share * whole <= end:
            return clock + (share and share * whole), 0.0
        share, clock = share - (end - clock) / whole, end
    return until, share


def _cell(cells: Sequence[float], a: Location, b: Location) -> float:
    return cells[a.matrix_index * math.isqrt(len(cells)) + b.matrix_index]
