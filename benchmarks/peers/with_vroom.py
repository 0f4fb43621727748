"""VROOM, through pyvroom. It has hard windows only, and gives one plan, at the end."""

import time
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import vroom

from benchmarks.peers.day import Day, Routes, VehicleType, exact_scale, whole, whole_up

RULES = {"several depots", "breaks by the clock", "pickups", "shipments", "shipments beside demands"}

_LEVELS = range(6)
_OVERRUN = 1.1  # its construction cannot be interrupted, so a run may pass the limit by this factor and still count


class _Trial(NamedTuple):
    unassigned: int
    cost: int
    seconds: float
    routes: Routes


def solve(day: Day, deadline: float, seed: int) -> list[tuple[float, Routes]]:
    """Gives each exploration level the whole time, and reports the best as if it alone had run.

    A higher level splits the time among more searches, and no rule tells beforehand where that stops paying.
    """
    began = time.perf_counter()
    limit = max(deadline - began, 0.001)
    best = last = _try_level(day, 0, limit)
    for level in _LEVELS[1:]:
        if last.seconds > _OVERRUN * limit or (last is not best and last.seconds > limit / _OVERRUN):
            break
        last = _try_level(day, level, limit)
        if last.seconds <= _OVERRUN * limit and (last.unassigned, last.cost) < (best.unassigned, best.cost):
            best = last
    return [(began + best.seconds, best.routes)]


def _try_level(day: Day, level: int, limit: float) -> _Trial:
    began = time.perf_counter()
    problem = _Model(day).problem()
    left = timedelta(seconds=max(began + limit - time.perf_counter(), 0.001))
    solution = problem.solve(level, nb_threads=1, timeout=left)
    seconds, steps, vehicles = time.perf_counter() - began, solution.routes, day.vehicles()
    visits = steps[steps["type"].isin(["job", "pickup", "delivery"])].groupby("vehicle_id")["id"]
    routes = [(vehicles[number], places.tolist()) for number, places in visits]
    return _Trial(solution.summary.unassigned, solution.summary.cost, seconds, routes)


class _Model:
    """With a full matrix, VROOM calls no routing server."""

    def __init__(self, day: Day) -> None:
        self.day, self.timed = day, day.is_timed()
        self.scale = exact_scale(day.travel, 1000 if self.timed else 100)
        # VROOM prices an hour of driving at a whole number, so the dearest vehicle gets about its default of 3,600.
        self.money = 3600 // max(kind.cost_per_distance for kind in day.fleet)

    def problem(self) -> vroom.Input:
        day, problem = self.day, vroom.Input()
        travel = (whole_up if self.timed else whole)(day.travel, self.scale)
        problem.set_durations_matrix("car", travel.astype(np.uint32))
        for number, index in enumerate(day.vehicles()):
            problem.add_vehicle(self.vehicle(number, day.fleet[index]))
        for place in day.unpaired():
            delivery, pickup = (vroom.Amount([int(loads[place])]) for loads in (day.demand, day.pickup))
            problem.add_job(vroom.Job(place, delivery=delivery, pickup=pickup, **self.visit(place)))
        for shipment in day.shipments:
            steps = (vroom.ShipmentStep(place, **self.visit(place)) for place in (shipment.pickup, shipment.delivery))
            problem.add_shipment(*steps, amount=vroom.Amount([int(shipment.load)]))
        return problem

    def window(self, earliest: float, latest: float) -> vroom.TimeWindow:
        return vroom.TimeWindow(round(earliest * self.scale), round(latest * self.scale))

    def visit(self, place: int) -> dict[str, Any]:
        day = self.day
        windows = [self.window(day.earliest[place], day.latest_start[place])] if self.timed else []
        return {"location": place, "default_service": round(day.service[place] * self.scale), "time_windows": windows}

    def vehicle(self, number: int, kind: VehicleType) -> vroom.Vehicle:
        # It takes every break, but may do so at the depot before or after the route, which is as good as not at all.
        breaks = [
            vroom.Break(
                index, [self.window(rest.window.earliest, rest.window.latest)], round(rest.duration * self.scale)
            )
            for index, rest in enumerate(kind.breaks)
        ]
        fixed, per_hour = kind.fixed_cost * self.scale * self.money / 3600, kind.cost_per_distance * self.money
        return vroom.Vehicle(
            number,
            start=kind.depot,
            end=kind.depot,
            capacity=[int(kind.capacity)],
            time_window=self.window(kind.earliest, min(kind.latest, self.day.horizon)) if self.timed else None,
            breaks=breaks,
            costs=vroom.VehicleCosts(round(fixed), round(per_hour)),
        )
