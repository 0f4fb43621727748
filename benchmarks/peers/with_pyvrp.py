"""PyVRP's iterated local search, with its default parameters. It has hard windows only."""

import time
from typing import Any

import numpy as np
import pyvrp

from benchmarks.peers.day import Day, Routes, exact_scale, whole


class _Recorder(pyvrp.IteratedLocalSearchCallbacks):
    def __init__(self) -> None:
        self.found: list[tuple[float, pyvrp.Solution]] = []

    def on_start(self, ils: pyvrp.IteratedLocalSearch) -> None:
        self.on_best(ils.initial_solution)

    def on_best(self, best: pyvrp.Solution) -> None:
        if best.is_feasible():
            self.found.append((time.perf_counter(), best))


def solve(day: Day, deadline: float, seed: int) -> list[tuple[float, Routes]]:
    recorder = _Recorder()
    params = pyvrp.SolveParams(ils=pyvrp.IteratedLocalSearchParams(callbacks=recorder))
    result = pyvrp.solve(
        _model(day), lambda _: time.perf_counter() >= deadline, seed, collect_stats=False, params=params
    )
    recorder.on_best(result.best)
    return [
        (when, [(r.vehicle_type(), [stop.idx + 1 for stop in r if stop.is_client()]) for r in solution.routes()])
        for when, solution in recorder.found
    ]


def _model(day: Day) -> pyvrp.ProblemData:
    # As in PyVRP's own reader, loads are scaled with distances, which keeps its penalties in their intended range.
    scale = exact_scale(day.travel, 1000)
    money = exact_scale([kind.cost_per_distance for kind in day.fleet], 100)
    travel: Any = whole(day.travel, scale)
    demand, service, earliest, latest = (
        whole(values, scale).tolist() for values in (day.demand, day.service, day.earliest, day.latest_start)
    )

    def window(place: int) -> dict[str, Any]:
        return {"tw_early": earliest[place], "tw_late": latest[place]} if day.has_windows else {}

    return pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in day.points],
        [
            pyvrp.Client(place, delivery=[demand[place]], service_duration=service[place], **window(place))
            for place in range(1, len(demand))
        ],
        [pyvrp.Depot(0)],
        [
            pyvrp.VehicleType(
                kind.available,
                [round(kind.capacity * scale)],
                fixed_cost=round(kind.fixed_cost * scale * money),
                unit_distance_cost=round(kind.cost_per_distance * money),
                **window(0),
            )
            for kind in day.fleet
        ],
        [travel],
        [travel if day.has_windows else np.zeros_like(travel)],
    )
