"""A plan as GeoJSON (RFC 7946): a line for each route, and a point for each depot and customer."""

import json
import math
from typing import Any

from milkrun.v1.problem_pb2 import Instance, Location
from milkrun.v1.solution_pb2 import Solution
from milkrun_service.files.clock import format_clock
from milkrun_service.files.day import Day


def is_on_the_globe(instance: Instance) -> bool:
    locations = [depot.location for depot in instance.depots] + [each.location for each in instance.customers]
    return all(location.HasField("lat") and location.HasField("lng") for location in locations)


def format_geojson(day: Day, solution: Solution) -> str:
    instance = day.instance
    depots = {depot.id: depot.location for depot in instance.depots}
    customers = {customer.id: customer for customer in instance.customers}
    vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}

    def times(message: object, *names: str) -> dict[str, Any]:
        return {name: (format_clock if day.clock_times else float)(getattr(message, name)) for name in names}

    def point(customer_id: str, **properties: Any) -> dict[str, Any]:
        customer = customers[customer_id]
        return _feature("Point", _position(customer.location), id=customer.id, name=customer.name, **properties)

    features = [_feature("Point", _position(location), kind="depot", id=name) for name, location in depots.items()]
    for route in solution.routes:
        vehicle = vehicles[route.vehicle_id]
        start = vehicle.start_depot or instance.depots[0].id
        path = [depots[start], *(customers[stop.customer_id].location for stop in route.stops)]
        if not vehicle.open_end:
            path.append(depots[vehicle.end_depot or start])
        driver: dict[str, Any] = {"vehicle_id": route.vehicle_id, "vehicle_number": route.vehicle_number}
        totals = {"distance": route.distance, "cost": route.cost.total, "load": list(route.load)}
        line = [_position(location) for location in path]
        features.append(
            _feature("LineString", line, kind="route", **driver, **totals, **times(route, "departure", "finish"))
        )
        for number, stop in enumerate(route.stops, 1):
            visit = {"stop": number, **times(stop, "arrival", "start", "end"), "lateness": stop.lateness}
            features.append(point(stop.customer_id, kind="stop", **driver, **visit))
    features += [point(each.customer_id, kind="unserved", reason=each.detail) for each in solution.unserved]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"


def _position(location: Location) -> list[float]:
    return [location.lng, location.lat]


def _feature(geometry: str, coordinates: object, **properties: Any) -> dict[str, Any]:
    # An evaluated plan may take a road that does not exist, and JSON has no infinity.
    properties |= {
        name: None for name, value in properties.items() if isinstance(value, float) and not math.isfinite(value)
    }
    return {"type": "Feature", "geometry": {"type": geometry, "coordinates": coordinates}, "properties": properties}
