"""VROOM, through pyvroom. It has hard windows only, and gives one plan, at the end."""

import time
from datetime import timedelta

import numpy as np
import vroom

from benchmarks.peers.day import Day, Routes, exact_scale, whole


def solve(day: Day, deadline: float, seed: int) -> list[tuple[float, Routes]]:
    scale = exact_scale(day.travel, 100)
    service, earliest, latest = (whole(v, scale).tolist() for v in (day.service, day.earliest, day.latest_start))
    windows = [vroom.TimeWindow(*span) if day.has_windows else None for span in zip(earliest, latest, strict=True)]
    # VROOM prices an hour of driving at a whole number, so the dearest vehicle gets about its default of 3,600.
    money = 3600 // max(kind.cost_per_distance for kind in day.fleet)

    problem = vroom.Input()
    problem.set_durations_matrix("car", whole(day.travel, scale).astype(np.uint32))
    vehicles = day.vehicles()
    for number, kind in enumerate(day.fleet[index] for index in vehicles):
        costs = vroom.VehicleCosts(round(kind.fixed_cost * scale * money / 3600), round(kind.cost_per_distance * money))
        problem.add_vehicle(
            vroom.Vehicle(number, start=0, end=0, capacity=[int(kind.capacity)], time_window=windows[0], costs=costs)
        )
    for place in range(1, len(service)):
        problem.add_job(
            vroom.Job(
                place,
                location=place,
                default_service=service[place],
                delivery=vroom.Amount([int(day.demand[place])]),
                time_windows=[windows[place]] if day.has_windows else [],
            )
        )

    seconds = max(deadline - time.perf_counter(), 0.001)
    solution = problem.solve(_exploration(day, seconds), nb_threads=1, timeout=timedelta(seconds=seconds))
    finished = time.perf_counter()
    steps = solution.routes
    jobs = steps[steps["type"] == "job"].groupby("vehicle_id")["id"]
    return [(finished, [(vehicles[number], places.tolist()) for number, places in jobs])]


def _exploration(day: Day, seconds: float) -> int:
    """A higher level splits the time among more searches, which pays only where each of them can finish."""
    return 0 if day.has_windows else min(5, round(70 * seconds / len(day.demand)))
