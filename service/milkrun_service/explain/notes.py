"""What a caller should know about a plan and cannot see in its figures."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from milkrun_service.explain.proofs import shortages
from milkrun_service.model.plan import Plan
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.breaks import excused_from, name_of
from milkrun_service.model.rules.catalogue import SINGLE_TRIPS
from milkrun_service.model.rules.roads import places_of
from milkrun_service.model.sentinels import sentinel_floors
from milkrun_service.model.wording import counted, figure

_MOST_OF_A_KIND = 5


def notes_on(problem: Problem, plan: Plan) -> list[str]:
    notes = list[str]()
    if plan.unserved:
        # Where the required orders fit, those that may be skipped can still be too many.
        is_wanted = problem.customers.required if plan.missing else problem.customers.skip_cost > 0
        if is_wanted.any():
            notes += shortages(SINGLE_TRIPS.relax(problem), np.flatnonzero(is_wanted))
    # On a day under way, a vehicle's limits are only what is left of them.
    fleet = [vehicle for vehicle in problem.vehicles if vehicle.count and problem.now is None]
    for kind in (
        problem.remarks,
        _goods_taken_back(problem, plan),
        _sentinel_legs(problem, plan),
        (note for vehicle in fleet for note in _breaks_out_of_order(problem, vehicle)),
        (note for vehicle in fleet for note in _rests_out_of_reach(problem, vehicle)),
        _missed_breaks(problem, plan),
    ):
        notes += islice(kind, _MOST_OF_A_KIND)
    return notes


def _goods_taken_back(problem: Problem, plan: Plan) -> Iterator[str]:
    """Limits are eased for locked stops and not for pinned ones, so whether to overrun them is the caller's choice."""
    for timed in plan.routes if problem.now is not None else ():
        vehicle, customers = problem.vehicles[timed.route.vehicle], problem.customers
        kept = sorted(timed.route.pinned_ids.intersection(plan.unserved))
        left = [customers.ids[c] for c in kept if customers.required[c]]
        if left and vehicle.under_way and not vehicle.out_of_service:
            named = ", ".join(left[:_MOST_OF_A_KIND]) + " and others" * (len(left) > _MOST_OF_A_KIND)
            yield (
                f"vehicle {vehicle.id} keeps the goods of {named} on board; to have them delivered all the same, "
                "put those stops within its locked_count, which eases its shift and their windows as far as they need"
            )


def _breaks_out_of_order(problem: Problem, vehicle: Vehicle) -> Iterator[str]:
    for one, other in combinations(vehicle.breaks, 2):
        if one.from_departure == other.from_departure and exceeds(over := one.earliest + one.duration, other.latest):
            write = problem.span if one.from_departure else problem.moment
            yield (
                f"vehicle {vehicle.id} takes its breaks in the order listed, and {name_of(other)} must start by "
                f"{write(other.latest)} while {name_of(one)} before it cannot be over until {write(over)}; "
                "no route can have both, so list them in the order of the day"
            )
            return


def _rests_out_of_reach(problem: Problem, vehicle: Vehicle) -> Iterator[str]:
    longest = min(vehicle.max_duration, vehicle.shift_end - vehicle.shift_start)
    for pause in vehicle.breaks:
        if pause.from_departure and exceeds(pause.earliest + pause.duration, longest):
            yield (
                f"vehicle {vehicle.id} is out for at most {problem.span(longest)}, so no route reaches "
                f"{name_of(pause)} after {problem.span(pause.earliest)} on duty; "
                "with from_departure, a window is not a time of day"
            )


def _missed_breaks(problem: Problem, plan: Plan) -> Iterator[str]:
    for timed in plan.routes:
        vehicle, taken = problem.vehicles[timed.route.vehicle], {each.position for each in timed.breaks}
        for position, pause in enumerate(vehicle.breaks[timed.route.breaks_taken :], timed.route.breaks_taken):
            is_chosen = abs(timed.departure - excused_from(pause)) < 1e-5 < timed.departure - vehicle.shift_start
            if is_chosen and position not in taken and exceeds(timed.finish, pause.latest):
                yield (
                    f"vehicle {vehicle.id} leaves at {problem.moment(timed.departure)}, just late enough to do without "
                    f"{name_of(pause)}, and is then out for {problem.span(timed.finish - timed.departure)}; for a rest "
                    "after so long on duty give a break from_departure, or set latest_departure"
                )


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
