"""Places on the drawing, with one scale in both directions."""

import math
from collections.abc import Iterable

from milkrun.v1.problem_pb2 import Instance, Location
from milkrun_service.report.axes import round_up

_KM_PER_DEGREE = 111.195
_MARGIN = 36

Point = tuple[float, float]


class RouteMap:
    width, height = 760, 560

    def __init__(self, instance: Instance) -> None:
        locations = [depot.location for depot in instance.depots] + [each.location for each in instance.customers]
        on_globe = [location for location in locations if location.HasField("lat")]
        self.unit = "km" if on_globe else "units"
        self._meridian = on_globe[0].lng if on_globe else 0.0
        latitudes = [location.lat for location in on_globe] or [0.0]
        self._narrowing = math.cos(math.radians((min(latitudes) + max(latitudes)) / 2))

        points = [point for location in locations if (point := self._flatten(location))]
        self.drawn, self.missing = len(points), len(locations) - len(points)
        xs, ys = zip(*points or [(0.0, 0.0)], strict=True)
        self._centre = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
        across = (max(xs) - min(xs)) / (self.width - 2 * _MARGIN)
        down = (max(ys) - min(ys)) / (self.height - 2 * _MARGIN)
        self.units_per_pixel = max(across, down) if max(across, down) > 1e-12 else 0.01
        self.bar_length = round_up(self.units_per_pixel * self.width / 12)
        self.dot_radius = round(min(5.5, max(1.8, 75 / math.sqrt(len(points) + 1))), 1)

    def place(self, location: Location) -> Point | None:
        if (point := self._flatten(location)) is None:
            return None
        x = self.width / 2 + (point[0] - self._centre[0]) / self.units_per_pixel
        y = self.height / 2 - (point[1] - self._centre[1]) / self.units_per_pixel
        return round(x, 2), round(y, 2)

    def line(self, locations: Iterable[Location]) -> str:
        """The points of an SVG polyline."""
        return " ".join(f"{point[0]},{point[1]}" for location in locations if (point := self.place(location)))

    def _flatten(self, location: Location) -> Point | None:
        if location.HasField("lat"):
            # Measured from a nearby meridian, a day that spans the date line stays in one piece.
            east = (location.lng - self._meridian + 180) % 360 - 180
            return east * self._narrowing * _KM_PER_DEGREE, location.lat * _KM_PER_DEGREE
        return (location.x, location.y) if location.HasField("x") else None
