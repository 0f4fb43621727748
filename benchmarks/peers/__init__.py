"""Other open solvers, given the same instances. Each runs on one thread."""

import importlib
import time

from benchmarks.peers.day import Day, Routes
from milkrun.v1 import problem_pb2 as pb

NAMES = {"ortools": "OR-Tools", "pyvrp": "PyVRP", "vroom": "VROOM"}
UNSEEDED = ("ortools", "vroom")

TimedPlan = tuple[float, list[pb.PlannedRoute]]


def solve(name: str, instance: pb.Instance, time_limit: float, seed: int) -> tuple[list[TimedPlan], float]:
    """The peer's plans with the seconds at which it had them, and the seconds it took. Importing it is not timed."""
    peer = importlib.import_module(f"{__name__}.with_{name}")
    began = time.perf_counter()
    found: list[tuple[float, Routes]] = peer.solve(Day.of(instance), began + time_limit, seed)
    seconds = (found[-1][0] if found else time.perf_counter()) - began

    def planned(vehicle_type: int, customers: list[int]) -> pb.PlannedRoute:
        ids = [instance.customers[place - 1].id for place in customers]
        return pb.PlannedRoute(vehicle_id=instance.vehicles[vehicle_type].id, customer_ids=ids)

    return [(when - began, [planned(*route) for route in routes if route[1]]) for when, routes in found], seconds
