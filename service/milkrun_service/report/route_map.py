"""Places on the drawing. Degrees are drawn in the Mercator projection, as map tiles are."""

import math
from collections.abc import Iterable
from itertools import groupby

from milkrun.v1.problem_pb2 import Instance, Location
from milkrun_service.files.itinerary import RoadPaths
from milkrun_service.report.axes import round_up

_KM_PER_DEGREE = 111.195
_MARGIN = 36

Point = tuple[float, float]


class RouteMap:
    width, height = 760, 560

    def __init__(self, instance: Instance, roads: RoadPaths = (), positions: Iterable[Location] = ()) -> None:
        locations = [depot.location for depot in instance.depots] + [each.location for each in instance.customers]
        locations += positions
        on_globe = [location for location in locations if location.HasField("lat")]
        self.unit = "km" if on_globe else "units"
        self._meridian = on_globe[0].lng if on_globe else 0.0
        latitudes = [location.lat for location in on_globe] or [0.0]
        self._narrowing = math.cos(math.radians((min(latitudes) + max(latitudes)) / 2))

        points = [point for location in locations if (point := self._flatten(location))]
        self.drawn, self.missing = len(points), len(locations) - len(points)
        bends = [self._project(lng, lat) for road in roads for lng, lat in road]
        xs, ys = zip(*points + bends or [(0.0, 0.0)], strict=True)
        self._centre = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
        across = (max(xs) - min(xs)) / (self.width - 2 * _MARGIN)
        down = (max(ys) - min(ys)) / (self.height - 2 * _MARGIN)
        self.units_per_pixel = max(across, down) if max(across, down) > 1e-12 else 0.01
        self.bar_length = round_up(self.units_per_pixel * self.width / 12)
        self.dot_radius = round(min(5.5, max(1.8, 75 / math.sqrt(len(points) + 1))), 1)

    def place(self, location: Location) -> Point | None:
        return None if (point := self._flatten(location)) is None else self._pixel(point)

    def _pixel(self, point: Point) -> Point:
        x = self.width / 2 + (point[0] - self._centre[0]) / self.units_per_pixel
        y = self.height / 2 - (point[1] - self._centre[1]) / self.units_per_pixel
        return round(x, 2), round(y, 2)

    def line(self, locations: Iterable[Location]) -> str:
        """The points of an SVG polyline."""
        return " ".join(f"{point[0]},{point[1]}" for location in locations if (point := self.place(location)))

    def road(self, positions: Iterable[Point]) -> str:
        """The same for (lng, lat) pairs. Bends too close together to see are left out, to keep the page small."""
        pixels = (self._pixel(self._project(lng, lat)) for lng, lat in positions)
        return " ".join(point for point, _ in groupby(f"{x:.1f},{y:.1f}" for x, y in pixels))

    def world(self) -> tuple[float, float, float]:
        """The left, the top and the side of the square that tiles divide."""
        degree = self._narrowing * _KM_PER_DEGREE
        return *self._pixel(((-180 - self._meridian) * degree, 180 * degree)), 360 * degree / self.units_per_pixel

    def _project(self, lng: float, lat: float) -> Point:
        # Measured from a nearby meridian, a day that spans the date line stays in one piece.
        east = (lng - self._meridian + 180) % 360 - 180
        north = math.degrees(math.asinh(math.tan(math.radians(max(-89.9, min(lat, 89.9))))))
        return east * self._narrowing * _KM_PER_DEGREE, north * self._narrowing * _KM_PER_DEGREE

    def _flatten(self, location: Location) -> Point | None:
        if location.HasField("lat"):
            return self._project(location.lng, location.lat)
        return (location.x, location.y) if location.HasField("x") else None
