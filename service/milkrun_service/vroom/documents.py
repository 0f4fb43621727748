"""VROOM's requests and answers as files for the command line. Each function raises `InvalidInput`."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from milkrun.v1.problem_pb2 import Instance, PlannedRoute, TimeWindow
from milkrun_service.vroom.encoding import customer_id, encode, vehicle_id
from milkrun_service.vroom.errors import invalid
from milkrun_service.vroom.fields import Fields
from milkrun_service.vroom.reading import read_request
from milkrun_service.vroom.request import Place, Request, Vehicle
from milkrun_service.vroom.roads import Roads, check_coordinates
from milkrun_service.vroom.travel import Tables, Travel, distinct_places, load_travel

_KMH = 30
"""The contract's default, for straight lines."""
_METRES_PER_DEGREE = 111_200
_DETOUR = 3
"""Skip costs have to outweigh the dearest leg, even if roads later replace the straight lines."""


class Converted(NamedTuple):
    instance: Instance
    notes: list[str]


class _NoRoads(Roads):
    def check(self, vehicle: Vehicle, places: Sequence[Place], field: str, need: str) -> None:
        raise invalid(field, f"{need}; give every matrix that is needed, or none and --osrm")


def read_day(document: dict[str, Any]) -> Converted:
    """In seconds and metres with matrices. Without, in the minutes and kilometres that lat/lng implies."""
    # Plan mode, because steps with forced times do no harm to the day itself.
    request = read_request(document | {"options": {"c": True}})
    notes = [*request.warnings, "every task may be left out, at a skip cost that stands for its priority"]
    if document.get("options"):
        notes.append("its options are not read; the command's flags take their place")
    if any(vehicle.steps for vehicle in request.vehicles):
        notes.append("its steps count only if it is also given as the plan, or with --initial")
    travel = load_travel(request, _NoRoads({}), math.inf) if request.matrices else _longest_legs(request)
    encoding = encode(request, travel, for_people=True)
    if request.matrices:
        notes.append("times are seconds and distances metres, so --osrm does not suit it")
    else:
        _to_minutes_and_km(encoding.instance)
        notes.append("it has no matrices, so times become minutes and distances kilometres")
    return Converted(encoding.instance, notes + encoding.doubts)


def read_routes(document: dict[str, Any]) -> list[PlannedRoute]:
    """The routes of an answer, or the steps of a request."""
    top, seen, routes = Fields(document, "", {}), Counter[int](), []
    if top.has("error"):
        raise top.fault("error", "is all that this answer holds, so it is no plan")
    for route in top.children("routes" if top.has("routes") else "vehicles"):
        id = vehicle_id(route.id("vehicle" if top.has("routes") else "id"), seen)
        steps = [step for step in route.children("steps") if step.text("type") in ("job", "pickup", "delivery")]
        if stops := [customer_id(step.text("type"), step.id()) for step in steps]:
            routes.append(PlannedRoute(vehicle_id=id, customer_ids=stops))
    return routes


def _longest_legs(request: Request) -> Travel:
    """Stands in for the matrices, with every leg as long as any could be."""
    places = distinct_places(request)
    check_coordinates(list(places.values()), "the request has no matrices")
    if open_start := next((vehicle for vehicle in request.vehicles if vehicle.start is None), None):
        raise invalid(f"{open_start.path}.start", "is required in a file that has no matrices")
    metres = _DETOUR * _METRES_PER_DEGREE * np.ptp(np.array([each.coordinates for each in places.values()]), 0).sum()
    durations, distances = (np.broadcast_to(np.uint32(n), (len(places),) * 2) for n in (metres * 3.6 / _KMH, metres))
    tables = {vehicle.profile: Tables(durations, distances, None) for vehicle in request.vehicles}
    return Travel({key: row for row, key in enumerate(places)}, tables, estimated=True)


def _to_minutes_and_km(instance: Instance) -> None:
    for customer in instance.customers:
        customer.setup_time /= 60
        customer.service_time /= 60
        for terms in customer.vehicle_terms:
            terms.setup_time /= 60
            terms.service_time /= 60
        _in_minutes(customer.window, *customer.windows)
    has_one_profile = len({vehicle.profile for vehicle in instance.vehicles}) == 1
    for vehicle in instance.vehicles:
        vehicle.cost_per_distance *= 1000
        vehicle.cost_per_driving_time *= 60
        _in_minutes(vehicle.shift)
        for pause in vehicle.breaks:
            pause.duration /= 60
            _in_minutes(pause.window, *pause.windows)
        _scale_if_set(vehicle, "latest_departure", 1 / 60)
        for field, factor in (("speed", _KMH), ("max_driving_time", 1 / 60), ("max_distance", 1 / 1000)):
            _scale_if_set(vehicle, field, factor)
        if has_one_profile:
            vehicle.ClearField("profile")


def _in_minutes(*windows: TimeWindow) -> None:
    for window in windows:
        _scale_if_set(window, "earliest", 1 / 60)
        _scale_if_set(window, "latest", 1 / 60)


def _scale_if_set(message: Any, field: str, factor: float) -> None:
    if message.HasField(field):
        setattr(message, field, getattr(message, field) * factor)
