"""Other open solvers, given the same instances. Each runs on one thread."""

import importlib
import time
from pathlib import Path

from benchmarks.peers import with_kayros
from benchmarks.peers.day import Day, Routes
from milkrun.v1 import problem_pb2 as pb

NAMES = {"ortools": "OR-Tools", "pyvrp": "PyVRP", "vroom": "VROOM", "hgs": "HGS-CVRP", "kayros": "KAYROS"}
UNSEEDED = ("ortools", "vroom")

TimedPlan = tuple[float, list[pb.PlannedRoute]]


def solve(name: str, instance: pb.Instance, time_limit: float, seed: int) -> tuple[list[TimedPlan], float]:
    """The peer's plans with the seconds at which it had them, and the seconds it took. Importing it is not timed."""
    peer = importlib.import_module(f"{__name__}.with_{name}")
    began = time.perf_counter()
    day = Day.of(instance)
    if unknown := day.rules() - peer.RULES:
        raise ValueError(f"{NAMES[name]} is not given {', '.join(sorted(unknown))} here")
    found: list[tuple[float, Routes]] = peer.solve(day, began + time_limit, seed)
    seconds = (found[-1][0] if found else time.perf_counter()) - began
    plans = [(when - began, [_planned(instance, *route) for route in routes if route[1]]) for when, routes in found]
    return plans, seconds


def solve_with_kayros(
    instance: pb.Instance, source: Path, time_limit: float, seed: int
) -> tuple[list[TimedPlan], float]:
    """As `solve`, from the file that the instance was read from."""
    found = with_kayros.solve_file(source, time_limit, seed)
    return [(when, [_planned(instance, 0, stops) for stops in routes]) for when, routes in found], found[-1][0]


def _planned(instance: pb.Instance, vehicle_type: int, places: list[int]) -> pb.PlannedRoute:
    route, depots = pb.PlannedRoute(vehicle_id=instance.vehicles[vehicle_type].id), len(instance.depots)
    for place, following in zip(places, [*places[1:], 0], strict=True):
        if place >= depots:
            route.customer_ids.append(instance.customers[place - depots].id)
        elif route.customer_ids and following >= depots:  # a peer may leave a trip empty, and a plan may not
            route.reloads.add(after_stop=len(route.customer_ids), depot_id=instance.depots[place].id)
    return route
