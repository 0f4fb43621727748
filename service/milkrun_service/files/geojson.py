"""A plan as GeoJSON (RFC 7946): a line for each route, and a point for each depot, customer and reload."""

import json
import math
from collections.abc import Iterator
from typing import Any

from milkrun.v1.problem_pb2 import Instance, Location
from milkrun.v1.solution_pb2 import Route, Solution
from milkrun_service.files.clock import format_clock
from milkrun_service.files.day import Day
from milkrun_service.files.itinerary import Itineraries, RoadPaths, Step


def is_on_the_globe(instance: Instance) -> bool:
    locations = [depot.location for depot in instance.depots] + [each.location for each in instance.customers]
    return all(location.HasField("lat") and location.HasField("lng") for location in locations)


def format_geojson(day: Day, solution: Solution, roads: RoadPaths = ()) -> str:
    customers = {customer.id: customer for customer in day.instance.customers}
    itineraries = Itineraries(day.instance, day.under_way)
    features = [_point(depot.location, kind="depot", id=depot.id) for depot in day.instance.depots]
    for index, route in enumerate(solution.routes):
        line = roads[index] if roads else [_position(location) for location in itineraries.path(route)]
        features += _route_features(day, route, itineraries.steps(route), line)
    for each in solution.unserved:
        customer = customers[each.customer_id]
        features.append(
            _point(customer.location, id=customer.id, name=customer.name, kind="unserved", reason=each.detail)
        )
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"


def _route_features(day: Day, route: Route, steps: list[Step], line: object) -> Iterator[dict[str, Any]]:
    """Breaks have no place, so they are a property of the line."""
    driver: dict[str, Any] = {"vehicle_id": route.vehicle_id, "vehicle_number": route.vehicle_number}
    totals: dict[str, Any] = {"distance": route.distance, "cost": route.cost.total, "load": list(route.load)}
    if route.breaks:
        totals["breaks"] = [
            {"id": each.break_id, "after_stop": each.after_stop, **_times(day, each, "start", "end")}
            for each in route.breaks
        ]
    yield _feature("LineString", line, kind="route", **driver, **totals, **_times(day, route, "departure", "finish"))
    for step in steps:
        visit = {**driver, **_times(day, step, "arrival", "start", "end"), "on_board": list(step.on_board)}
        if customer := step.customer:
            visit |= {end: id for end in ("shipment_to", "shipment_from") if (id := getattr(step.handover, end))}
            visit |= {"stop": step.number, "lateness": step.stop.lateness}
            yield _point(customer.location, id=customer.id, name=customer.name, kind="stop", **visit)
        elif step.position:
            yield _point(step.position, kind="vehicle", **visit)
        elif step.kind == "reload" and step.depot:
            yield _point(step.depot.location, id=step.depot.id, kind="reload", after_stop=step.number, **visit)


def _times(day: Day, event: object, *names: str) -> dict[str, Any]:
    times = {name: getattr(event, name) for name in names}
    if day.clock_times:
        return {name: format_clock(time) for name, time in times.items()}
    return {name: time if math.isfinite(time) else None for name, time in times.items()}


def _point(location: Location, **properties: Any) -> dict[str, Any]:
    return _feature("Point", _position(location), **properties)


def _position(location: Location) -> list[float]:
    return [location.lng, location.lat]


def _feature(geometry: str, coordinates: object, **properties: Any) -> dict[str, Any]:
    # An evaluated plan may take a road that does not exist, and JSON has no infinity.
    properties |= {
        name: None for name, value in properties.items() if isinstance(value, float) and not math.isfinite(value)
    }
    return {"type": "Feature", "geometry": {"type": geometry, "coordinates": coordinates}, "properties": properties}
