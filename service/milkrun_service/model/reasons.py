"""Says truly why each unserved customer is left out."""

import math
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from milkrun_service.model.faults import InvalidInput
from milkrun_service.model.gaps import Trial, try_adding
from milkrun_service.model.locks import Replan, apply_locks, is_pinned, pin_of
from milkrun_service.model.plan import Plan, Route
from milkrun_service.model.problem import Problem
from milkrun_service.model.reach import Barrier, Obstacle, barriers, on_the_road
from milkrun_service.model.wording import counted, figure

_QUICK_BUDGET, _THOROUGH_BUDGET = 300_000, 1_500_000
"""Tests of a customer in a gap, for one plan. They bound the delay to a streamed message and to the last."""


class Reason(Enum):
    """Up to MAX_DISTANCE, no plan at all serves the customer. The others speak of one plan."""

    NO_VEHICLE = auto()
    SKILLS = auto()
    CAPACITY = auto()
    NO_ROAD = auto()
    TIME_WINDOW = auto()
    SHIFT = auto()
    MAX_DISTANCE = auto()
    DID_NOT_FIT = auto()
    CHEAPER_TO_SKIP = auto()
    NOT_PLANNED = auto()


class Unserved(NamedTuple):
    customer: int
    reason: Reason
    detail: str


class Explainer:
    """Explains plans for one problem as sent. What depends on the problem alone is worked out once."""

    def __init__(self, problem: Problem, initial_routes: Sequence[Route] = ()) -> None:
        self._problem = problem
        self._pins = [pin_of(route) for route in initial_routes if is_pinned(route)]

    def explain(self, plan: Plan, *, thorough: bool = True) -> list[Unserved]:
        """Customers that there is no time to try in the plan's gaps are simply NOT_PLANNED."""
        if not plan.unserved:
            return []
        reasons = {c: self._never[c] for c in plan.unserved if c in self._never}
        others = np.array([c for c in plan.unserved if c not in reasons], dtype=np.int64)
        keeps_locks = {pin for pin in self._pins if pin.customers} <= {pin_of(route) for route in plan.bare_routes()}
        if len(others) and plan.drivable and keeps_locks:
            budget = _THOROUGH_BUDGET if thorough else _QUICK_BUDGET
            for trial in try_adding(self._problem, plan, self._pins, others, budget):
                reasons[trial.customer] = Unserved(trial.customer, *_verdict(self._problem, trial))
        return [reasons.get(c) or Unserved(c, Reason.NOT_PLANNED, "is on no route of this plan") for c in plan.unserved]

    @cached_property
    def _never(self) -> dict[int, Unserved]:
        replan = self._replan()
        rest, never = replan.problem, {}
        for c, barrier in barriers(rest, np.arange(len(rest.customers))).items():
            detail = _barrier_sentence(rest, c, barrier)
            if replan.pins:
                detail = f"given the locked stops and resume times, it {detail}"
            never[replan.kept[c]] = Unserved(replan.kept[c], Reason[barrier.obstacle.name], detail)
        return never

    def _replan(self) -> Replan:
        try:
            return apply_locks(self._problem, self._pins)
        except InvalidInput:
            # A plan sent for evaluation may have broken locks. What is impossible without them stays so.
            return apply_locks(self._problem, ())


def _barrier_sentence(problem: Problem, c: int, barrier: Barrier) -> str:
    customers = problem.customers
    if barrier.direct:
        return (
            f"is on no valid route: {_direct_trip_sentence(problem, c, barrier)}, and every other way breaks a rule too"
        )
    if barrier.obstacle is Obstacle.NO_VEHICLE:
        return "has no vehicle to serve it: none is available to make a stop"
    if barrier.obstacle is Obstacle.SKILLS:
        offered = frozenset().union(*(vehicle.skills for vehicle in problem.vehicles if on_the_road(vehicle)))
        if lacking := customers.skills[c] - offered:
            return f"needs {_skills(lacking)}, which no available vehicle has"
        return f"needs {_skills(customers.skills[c])}, and no available vehicle has them all"
    if barrier.obstacle is Obstacle.CAPACITY:
        return _capacity_sentence(problem, c, barrier)
    if barrier.obstacle is Obstacle.NO_ROAD:
        return "lacks a usable road: no vehicle that could carry it can get there and on to its end"

    vehicle, needed = problem.vehicles[barrier.vehicle], figure(barrier.needed)
    if barrier.obstacle is Obstacle.TIME_WINDOW:
        limit = customers.last_start[c]
        if limit < customers.earliest[c] == barrier.needed:
            return (
                f"opens at {needed}, and its service of {figure(customers.service_time[c])} "
                f"would have to start by {figure(limit)}, {figure(barrier.needed - limit)} sooner"
            )
        return (
            f"needs service to start by {figure(limit)}, and no vehicle that could carry it can start before {needed}, "
            f"{figure(barrier.needed - limit)} too late"
        )
    if barrier.obstacle is Obstacle.SHIFT:
        return (
            f"fits the shift of no vehicle that could carry it and arrive in time: the nearest, {vehicle.id}, "
            f"cannot finish before {needed}, {figure(barrier.needed - vehicle.shift_end)} after its shift ends at "
            f"{figure(vehicle.shift_end)}"
        )
    more = " more" if vehicle.under_way else ""
    return (
        f"is too far for every vehicle that could otherwise serve it: the nearest, {vehicle.id}, would drive at least "
        f"{needed}{more} and may drive {figure(max(vehicle.max_distance, 0.0))}{more}"
    )


def _direct_trip_sentence(problem: Problem, c: int, barrier: Barrier) -> str:
    vehicle = problem.vehicles[barrier.vehicle]
    if barrier.obstacle is Obstacle.NO_ROAD:
        return f"vehicle {vehicle.id} has no direct road there and on to its end"
    verb, limit = {
        Obstacle.TIME_WINDOW: ("start service at", float(problem.customers.last_start[c])),
        Obstacle.SHIFT: ("finish at", vehicle.shift_end),
        Obstacle.MAX_DISTANCE: ("drive", max(vehicle.max_distance, 0.0)),
    }[barrier.obstacle]
    return f"going straight, vehicle {vehicle.id} would {verb} {figure(barrier.needed)} with a limit of {figure(limit)}"


def _capacity_sentence(problem: Problem, c: int, barrier: Barrier) -> str:
    vehicle, demand, skills = (
        problem.vehicles[barrier.vehicle],
        problem.customers.demand[c],
        problem.customers.skills[c],
    )
    kind = f"vehicle with {_skills(skills)}" if skills else "vehicle"
    needs, room = _load(demand), _load(max(held, 0.0) for held in vehicle.capacity)
    if len(demand) > 1:
        return f"needs {needs}, and no {kind} has room for it all: the nearest, {vehicle.id}, has room for {room}"
    if any(each.under_way for each in problem.vehicles):
        return f"needs {needs}, and the most room left on a {kind} is {room}"
    return f"needs {needs}, and the largest {kind} holds {room}"


def _verdict(problem: Problem, trial: Trial) -> tuple[Reason, str]:
    if math.isinf(trial.added_cost):
        return Reason.DID_NOT_FIT, f"does not fit beside the others: {_misfit_sentence(problem, trial)}"
    skip_cost, vehicle = float(problem.customers.skip_cost[trial.customer]), problem.vehicles[trial.vehicle]
    if math.isinf(skip_cost):
        return Reason.NOT_PLANNED, f"is on no route of this plan, though vehicle {vehicle.id} could take it"
    costs = f"costs {figure(skip_cost)} to skip, and"
    # A tie is a tie however the two sums were rounded.
    if trial.added_cost >= skip_cost - 1e-9 * max(1.0, skip_cost):
        return Reason.CHEAPER_TO_SKIP, f"{costs} at least {figure(trial.added_cost)} to add to this plan"
    return Reason.NOT_PLANNED, f"{costs} only {figure(trial.added_cost)} to add to vehicle {vehicle.id}"


def _misfit_sentence(problem: Problem, trial: Trial) -> str:
    demand, skills = problem.customers.demand[trial.customer], problem.customers.skills[trial.customer]
    kind = f"vehicle with {_skills(skills)}" if skills else "vehicle"
    if not trial.open_routes:
        return f"every available {kind} has reached its max_stops"
    if not trial.gaps and len(demand) > 1:
        return f"it needs {_load(demand)}, and no {kind} that may make another stop has that much room left"
    if not trial.gaps:
        return (
            f"it needs {_load(demand)}, and the most room left on a {kind} that may make another stop is "
            f"{figure(trial.most_room)}"
        )
    causes = (
        (trial.gaps - trial.without_road - trial.too_far, "would break a hard window or a shift"),
        (trial.too_far, "would break max_distance"),
        (trial.without_road, "would need a missing road"),
    )
    listed = " and ".join(f"{number} {cause}" for number, cause in causes if number)
    return f"of the {counted(trial.gaps, 'position')} open to it on a {kind} with room, {listed}"


def _skills(skills: frozenset[str]) -> str:
    return f"{'skill' if len(skills) == 1 else 'skills'} {', '.join(sorted(skills))}"


def _load(amounts: Iterable[float]) -> str:
    figures = [figure(amount) for amount in amounts]
    return figures[0] if len(figures) == 1 else f"[{', '.join(figures)}]"
