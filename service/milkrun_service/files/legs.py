"""The length and the driving time of one leg, which an answer does not state."""

import math

from milkrun.v1.problem_pb2 import TIME_UNIT_HOURS, TIME_UNIT_SECONDS, Instance, Location, Vehicle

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
    if instance.matrices:
        matrix = next(each for each in instance.matrices if each.profile == vehicle.profile)
        cells = matrix.duration or matrix.distance
        return cells[a.matrix_index * math.isqrt(len(cells)) + b.matrix_index] / (vehicle.speed or 1)
    if a.HasField("lat"):
        return kilometres_apart(a, b) / ((vehicle.speed or _USUAL_KMH) / _UNITS_AN_HOUR.get(instance.time_unit, 60))
    return straight_distance(a, b) / (vehicle.speed or 1)
