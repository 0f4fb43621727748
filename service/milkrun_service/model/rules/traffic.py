"""Travel times that vary with the hour. The clock drives through the periods; bounds take each leg at its quickest."""

from dataclasses import replace

import numpy as np

from milkrun_service.model.problem import Problem
from milkrun_service.model.rules.base import Rule
from milkrun_service.model.travel import Matrices


class _Traffic(Rule):
    def relax(self, problem: Problem) -> Problem:
        travel, traffic = problem.travel, problem.traffic
        if not isinstance(travel, Matrices):
            quickest = min([1.0, *(period.factor for period in traffic)])
            vehicles = tuple(replace(vehicle, speed=vehicle.speed / quickest) for vehicle in problem.vehicles)
            return replace(problem, vehicles=vehicles, traffic=())
        durations = []
        for profile, least in enumerate(travel.duration):
            own = [period for period in traffic if profile in period.profiles]
            if (quickest := min([1.0, *(period.factor for period in own)])) < 1:
                least = least * quickest
            for period in own:
                least = least if period.duration is None else np.minimum(least, period.duration)
            durations.append(least)
        return replace(problem, travel=Matrices(travel.distance, tuple(durations)), traffic=())


TRAFFIC = _Traffic(
    "traffic",
    "Instance.traffic",
    *(f"TrafficPeriod.{field}" for field in ("start", "end", "time_factor", "duration", "profiles")),
)
