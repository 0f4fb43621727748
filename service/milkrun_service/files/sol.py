"""VRPLIB .sol plans. Route k belongs to the fleet's k-th vehicle, counting through each type in turn."""

import re
from bisect import bisect_left
from itertools import accumulate
from pathlib import Path

from milkrun.v1.problem_pb2 import Instance, PlannedRoute
from milkrun.v1.solution_pb2 import Solution
from milkrun_service.files.day import fleet_size
from milkrun_service.files.errors import FileError
from milkrun_service.files.sol_reloads import read_route, route_numbers


def read_sol(path: Path, text: str, instance: Instance, is_under_way: bool) -> tuple[list[PlannedRoute], list[int]]:
    """The routes and, on a day under way, their vehicle numbers. Only then may one reload before its first stop."""
    customer_ids = {number: customer_id for customer_id, number in _customer_numbers(instance).items()}
    last_of_type = _last_vehicle_numbers(instance)
    routes, vehicle_numbers = [], []
    position = 0
    for line_number, line in enumerate(text.split("\n"), 1):
        place = f"{path}, line {line_number}"
        if not re.match(r"\s*(route\s*[#:\d]|\d)", line, re.IGNORECASE):
            continue  # the cost, and other remarks
        route = re.fullmatch(r"\s*route\s*#?\s*(\d{0,9})\s*:(.*)", line, re.IGNORECASE)
        if route is None:
            raise FileError(f'{place}: expected a line such as "Route #1: 5 3 7"')
        position = int(route[1] or position + 1)
        numbers = route[2].split()
        vehicle = bisect_left(last_of_type, position) if len(last_of_type) > 1 else 0
        if numbers and (vehicle >= len(last_of_type) or (position == 0 and len(last_of_type) > 1)):
            raise FileError(f"{place}: route {position} belongs to vehicle {position}, which the fleet does not have")
        if numbers:
            routes.append(read_route(place, numbers, instance, instance.vehicles[vehicle], customer_ids, is_under_way))
            vehicle_numbers.append(position - (last_of_type[vehicle - 1] if vehicle else 0))
    return routes, vehicle_numbers if is_under_way else []


def format_sol(instance: Instance, solution: Solution) -> str:
    numbers = _customer_numbers(instance)
    before_type = dict(
        zip((each.id for each in instance.vehicles), [0, *_last_vehicle_numbers(instance)], strict=False)
    )
    routes = {
        before_type[route.vehicle_id] + route.vehicle_number: route_numbers(route, instance, numbers)
        for route in solution.routes
    }
    counts = {vehicle.id: fleet_size(vehicle) for vehicle in instance.vehicles}
    if len(counts) > 1 and any(route.vehicle_number > counts[route.vehicle_id] for route in solution.routes):
        raise FileError("a .sol file cannot hold a plan that uses more vehicles of a type than the fleet has")
    # Other readers go by a line's position, so idle vehicles get empty lines unless the fleet is practically unlimited.
    last = max(routes, default=0)
    positions = range(1, last + 1) if last <= 100_000 else sorted(routes)
    lines = [" ".join([f"Route #{position}:", *routes.get(position, [])]) for position in positions]
    return "\n".join([*lines, f"Cost: {solution.cost.total:.12g}", ""])


def _customer_numbers(instance: Instance) -> dict[str, str]:
    """Ids serve as they are if all are numbers; otherwise customers are counted from 1."""
    ids = [customer.id for customer in instance.customers]
    numeric = all(re.fullmatch(r"0|[1-9][0-9]*", each) for each in ids)
    return {each: each if numeric else str(position) for position, each in enumerate(ids, 1)}


def _last_vehicle_numbers(instance: Instance) -> list[int]:
    return list(accumulate(map(fleet_size, instance.vehicles)))
