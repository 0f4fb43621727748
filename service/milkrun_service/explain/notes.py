"""What a caller should know about a plan and cannot see in its figures."""

from collections.abc import Iterator

import numpy as np

from milkrun_service.explain.proofs import shortages
from milkrun_service.model.plan import Plan
from milkrun_service.model.problem import Problem
from milkrun_service.model.rules.trips import RELOADS
from milkrun_service.model.sentinels import sentinel_floors
from milkrun_service.model.visits import places_of
from milkrun_service.model.wording import counted, figure


def notes_on(problem: Problem, plan: Plan) -> list[str]:
    notes = list(_sentinel_legs(problem, plan))
    if plan.unserved:
        # Where the required orders fit, those that may be skipped can still be too many.
        among = np.flatnonzero(problem.customers.required) if plan.missing else np.arange(len(problem.customers))
        notes += shortages(RELOADS.relax(problem), among)
    return notes


def _sentinel_legs(problem: Problem, plan: Plan) -> Iterator[str]:
    floors = sentinel_floors(problem)
    for timed in plan.routes if np.isfinite(floors).any() else ():
        vehicle = problem.vehicles[timed.route.vehicle]
        places = places_of(problem, vehicle, timed.route)
        distance, time = problem.legs(vehicle, places[:-1], places[1:])
        longest, slowest = floors[vehicle.profile]
        huge = np.flatnonzero(((distance >= longest) | (time * vehicle.speed >= slowest)) & np.isfinite(distance))
        if len(huge):
            leg = huge[0]
            value = distance[leg] if distance[leg] >= longest else time[leg] * vehicle.speed
            example = f"{figure(value)} from matrix_index {places[leg]} to {places[leg + 1]}"
            legs = f"{counted(len(huge), 'leg')} whose size seems to stand for no road, such as {example}"
            yield f"vehicle {vehicle.id} drives {legs}; send Infinity to rule such legs out"
