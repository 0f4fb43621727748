"""Reloads in .sol plans, where a depot's number between two customers stands for one."""

from collections.abc import Mapping, Sequence

from milkrun.v1.problem_pb2 import Instance, PlannedRoute, Vehicle
from milkrun.v1.solution_pb2 import Route
from milkrun_service.files.errors import FileError, quoted


def read_route(
    place: str,
    numbers: Sequence[str],
    instance: Instance,
    vehicle: Vehicle,
    customer_ids: Mapping[str, str],
    may_reload_first: bool,
) -> PlannedRoute:
    depot_ids = _reload_depots(instance, vehicle, customer_ids) if vehicle.max_trips > 1 else {}
    route = PlannedRoute(vehicle_id=vehicle.id)
    for number, following in zip(numbers, [*numbers[1:], None], strict=True):
        if number in customer_ids:
            route.customer_ids.append(customer_ids[number])
        elif number not in depot_ids:
            raise FileError(f"{place}: there is no customer {quoted(number)}; routes leave the depot out")
        elif (route.customer_ids or may_reload_first) and following in customer_ids:
            route.reloads.add(after_stop=len(route.customer_ids), depot_id=depot_ids[number])
        else:
            raise FileError(f"{place}: depot {number} stands for a reload, and so belongs between two customers")
    return route


def route_numbers(route: Route, instance: Instance, customer_numbers: Mapping[str, str]) -> list[str]:
    numbers = [customer_numbers[stop.customer_id] for stop in route.stops]
    if not route.reloads:
        return numbers
    vehicle = next(each for each in instance.vehicles if each.id == route.vehicle_id)
    customer_ids = {number: name for name, number in customer_numbers.items()}
    depot_numbers = {name: number for number, name in _reload_depots(instance, vehicle, customer_ids).items()}
    for reload in reversed(route.reloads):
        if reload.depot_id not in depot_numbers:
            raise FileError(
                f"a .sol file has no number for the reload at {quoted(reload.depot_id)}; "
                "give each depot a number as its id, which no customer has"
            )
        numbers.insert(reload.after_stop, depot_numbers[reload.depot_id])
    return numbers


def _reload_depots(instance: Instance, vehicle: Vehicle, customer_ids: Mapping[str, str]) -> dict[str, str]:
    """Depots go by their ids if all are numbers that no customer has. Otherwise 0 is the vehicle's usual one."""
    ids = [depot.id for depot in instance.depots]
    if all(name.isascii() and name.isdigit() and name not in customer_ids for name in ids):
        return {name: name for name in ids}
    usual = vehicle.reload_depots[0] if vehicle.reload_depots else vehicle.start_depot or ids[0]
    return {} if "0" in customer_ids else {"0": usual}
