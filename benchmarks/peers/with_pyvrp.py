"""PyVRP's iterated local search, with its default parameters. It has hard windows only, and no breaks."""

import time
from typing import Any

import numpy as np
import pyvrp
import pyvrp.constants

from benchmarks.peers.day import Day, Routes, VehicleType, exact_scale, whole, whole_up

RULES = {
    *("skip costs", "several depots", "skills", "paid time", "max duration"),
    *("pickups", "shipments", "shipments beside demands", "reloads", "release times"),
    *("groups", "sequence classes"),
}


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
        _Model(day).data(), lambda _: time.perf_counter() >= deadline, seed, collect_stats=False, params=params
    )
    recorder.on_best(result.best)
    unpaired = day.unpaired()

    def place(visit: pyvrp.Activity) -> int:
        if visit.is_shipment():
            return day.shipments[visit.idx].pickup if visit.is_pickup() else day.shipments[visit.idx].delivery
        return unpaired[visit.idx] if visit.is_client() else visit.idx

    return [
        (when, [(route.vehicle_type(), [place(visit) for visit in route][1:-1]) for route in solution.routes()])
        for when, solution in recorder.found
    ]


class _Model:
    """As in PyVRP's own reader, loads are scaled with distances, which keeps its penalties in their intended range."""

    def __init__(self, day: Day) -> None:
        # Only the clock makes a visit that is out of reach infeasible, and not just dear.
        self.day, self.timed = day, day.is_timed() or "skills" in day.rules()
        self.scale = exact_scale(day.travel, 1000)
        self.money = exact_scale([(kind.cost_per_distance, kind.cost_per_time) for kind in day.fleet], 100)
        self.profiles = list(dict.fromkeys(kind.allowed.tobytes() for kind in day.fleet))
        self.group_of = {place: number for number, group in enumerate(day.groups) for place in group}

    def data(self) -> pyvrp.ProblemData:
        day = self.day
        # As in its own reader of backhauls, a leg back to a lower class is very long.
        backwards = day.sequence_class[:, None] > day.sequence_class
        distances = self.matrices(np.where(backwards, pyvrp.constants.MAX_VALUE, whole(day.travel, self.scale)))
        clients = {place: index for index, place in enumerate(day.unpaired())}
        return pyvrp.ProblemData(
            [pyvrp.Location(x, y) for x, y in day.points],
            [self.client(place) for place in day.unpaired()],
            [pyvrp.Depot(place) for place in range(day.depots)],
            [self.vehicle_type(kind) for kind in day.fleet],
            distances,
            self.matrices(whole_up(day.travel, self.scale)) if self.timed else [np.zeros_like(distances[0])],
            groups=[pyvrp.ClientGroup([clients[place] for place in group]) for group in day.groups],
            shipments=[self.shipment(*shipment[:3]) for shipment in day.shipments],
        )

    def matrices(self, travel: Any) -> list[Any]:
        """It has no skills. Its own reader, too, puts the clients that a vehicle may not serve out of its reach."""
        # No route lasts this long. With its reader's far larger number, its search can hang.
        out_of_reach = 2 * self.scaled(self.day.horizon) + 1
        matrices = []
        for profile in self.profiles:
            allowed = np.frombuffer(profile, dtype=bool)
            matrices.append(np.where(np.outer(allowed, allowed), travel, out_of_reach))
            np.fill_diagonal(matrices[-1], 0)
        return matrices

    def scaled(self, value: float) -> int:
        return round(value * self.scale)

    def times(self, place: int, prefix: str = "") -> dict[str, Any]:
        day = self.day
        times = {"service_duration": day.service[place]}
        if self.timed:
            times |= {"tw_early": day.earliest[place], "tw_late": day.latest_start[place]}
        return {prefix + name: self.scaled(value) for name, value in times.items()}

    def prize(self, *places: int) -> dict[str, Any]:
        cost = self.day.skip_cost[list(places)].sum()
        return {"prize": self.scaled(cost * self.money), "required": False} if cost < np.inf else {}

    def client(self, place: int) -> pyvrp.Client:
        day = self.day
        return pyvrp.Client(
            place,
            delivery=[self.scaled(day.demand[place])],
            pickup=[self.scaled(day.pickup[place])],
            release_time=self.scaled(day.release[place]),
            **self.times(place),
            **({"required": False, "group": self.group_of[place]} if place in self.group_of else self.prize(place)),
        )

    def shipment(self, pickup: int, delivery: int, load: float) -> pyvrp.Shipment:
        times = self.times(pickup, "pickup_") | self.times(delivery, "delivery_")
        return pyvrp.Shipment(pickup, delivery, amount=[self.scaled(load)], **times, **self.prize(pickup, delivery))

    def vehicle_type(self, kind: VehicleType) -> pyvrp.VehicleType:
        limits: dict[str, Any] = {}
        if self.timed:
            limits |= {
                "tw_early": self.scaled(kind.earliest),
                "tw_late": self.scaled(min(kind.latest, self.day.horizon)),
            }
        if kind.max_duration < np.inf:
            limits["shift_duration"] = self.scaled(kind.max_duration)
        if kind.max_trips > 1:
            limits |= {"reload_depots": kind.reload_depots, "max_reloads": kind.max_trips - 1}
        return pyvrp.VehicleType(
            kind.available,
            [self.scaled(kind.capacity)],
            start_depot=kind.depot,
            end_depot=kind.depot,
            fixed_cost=self.scaled(kind.fixed_cost * self.money),
            unit_distance_cost=round(kind.cost_per_distance * self.money),
            unit_duration_cost=round(kind.cost_per_time * self.money),
            profile=self.profiles.index(kind.allowed.tobytes()),
            **limits,
        )
