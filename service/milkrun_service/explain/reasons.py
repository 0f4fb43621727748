"""Says truly why each unserved customer is left out."""

import math
import time
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from milkrun_service.explain.alone import Alone
from milkrun_service.explain.driven_insertion import try_driving
from milkrun_service.explain.insertion import Trial, try_adding
from milkrun_service.explain.reach import Barrier, barriers, on_the_road
from milkrun_service.model.faults import InvalidInput
from milkrun_service.model.locks import Replan, apply_locks, commitment_of, is_committed
from milkrun_service.model.plan import Plan, Route
from milkrun_service.model.problem import NOBODY, Problem
from milkrun_service.model.rules.catalogue import PLAIN_RULES, rules_in
from milkrun_service.model.rules.leg_limits import LEG_LIMITS
from milkrun_service.model.rules.load import MAX_STOPS, on_board_alone
from milkrun_service.model.rules.trips import RELOADS
from milkrun_service.model.wording import counted, figure

_QUICK_BUDGET, _THOROUGH_BUDGET = 300_000, 1_500_000
"""Tests of a customer in a position, for one plan. They bound the delay to a streamed message and to the last."""
_TESTS_A_SECOND = 5e6
_LEG_LIMITS = {limit.kind: limit for limit in LEG_LIMITS}
OF_ONE_PLAN = DID_NOT_FIT, CHEAPER_TO_SKIP, NOT_PLANNED = "DID_NOT_FIT", "CHEAPER_TO_SKIP", "NOT_PLANNED"
"""Every other reason says that no plan at all serves the customer."""


class Unserved(NamedTuple):
    customer: int
    reason: str
    """As in the contract's `UnservedReason`, without the prefix."""
    detail: str


class Explainer:
    """Explains plans for one problem as sent. What depends on the problem alone is worked out once."""

    def __init__(self, problem: Problem, initial_routes: Sequence[Route] = ()) -> None:
        self._problem = problem
        self._commitments = [commitment_of(route) for route in initial_routes if is_committed(route)]

    def explain(self, plan: Plan, *, thorough: bool = True, deadline: float = math.inf) -> list[Unserved]:
        """Customers that there is no time to try in the plan's positions are simply NOT_PLANNED.

        After `deadline`, on the `time.monotonic` clock, it gives only the reasons that take no timetable to find.
        """
        if not plan.unserved:
            return []
        reasons = {
            c: reason for c in plan.unserved if (reason := self._never(c, thorough and time.monotonic() < deadline))
        }
        others = np.array([c for c in plan.unserved if c not in reasons], dtype=np.int64)
        locked = {each for each in self._commitments if each.customers}
        affordable = max(0.0, deadline - time.monotonic()) * _TESTS_A_SECOND
        budget = int(min(_THOROUGH_BUDGET if thorough else _QUICK_BUDGET, affordable))
        if budget and len(others) and plan.drivable and locked <= set(map(commitment_of, plan.bare_routes())):
            plain = PLAIN_RULES.issuperset(rules_in(self._problem, self._commitments))
            for trial in (try_adding if plain else try_driving)(self._problem, plan, self._commitments, others, budget):
                reasons[trial.customer] = Unserved(trial.customer, *_verdict(self._problem, trial))
                if not plain and time.monotonic() > deadline:
                    break
        return [reasons.get(c) or Unserved(c, NOT_PLANNED, "is on no route of this plan") for c in plan.unserved]

    def _never(self, customer: int, thorough: bool) -> Unserved | None:
        if (c := self._positions.get(customer)) is None:
            return None
        rest = self._single_trips
        partner = int(rest.customers.partner[c])
        if c in self._barriers:
            reason, detail = self._barriers[c].obstacle, _barrier_sentence(rest, c, self._barriers[c])
        elif partner in self._barriers:
            sentence = _barrier_sentence(rest, partner, self._barriers[partner])
            reason, detail = "SHIPMENT", f"shares a shipment with {rest.customers.ids[partner]}, which {sentence}"
        elif thorough and (refusal := self._alone.refusal(c)):
            reason, detail = refusal.reason, f"is on no valid route: even with no other stop, {refusal.detail}"
        else:
            return None
        if self._replan.commitments:
            detail = f"given the locked stops and resume times, it {detail}"
        return Unserved(customer, reason, detail)

    @cached_property
    def _replan(self) -> Replan:
        try:
            return apply_locks(self._problem, self._commitments)
        except InvalidInput:
            # A plan sent for evaluation may have broken locks. What is impossible without them stays so.
            return apply_locks(self._problem, ())

    @cached_property
    def _positions(self) -> dict[int, int]:
        """Of the customers in what the locks leave. Where the locks were broken, pins have no vehicle."""
        rest = self._replan.problem
        known = np.isin(rest.customers.pinned_to, [NOBODY, *(vehicle.identity for vehicle in rest.vehicles)])
        return {customer: c for c, customer in enumerate(self._replan.kept) if known[c]}

    @cached_property
    def _single_trips(self) -> Problem:
        return RELOADS.relax(self._replan.problem)

    @cached_property
    def _barriers(self) -> dict[int, Barrier]:
        return barriers(self._single_trips, np.arange(len(self._replan.kept)))

    @cached_property
    def _alone(self) -> Alone:
        return Alone(self._replan.problem)


def _barrier_sentence(problem: Problem, c: int, barrier: Barrier) -> str:
    customers, moment = problem.customers, problem.moment
    if barrier.direct:
        return f"is on no valid route: {_direct_trip_sentence(problem, barrier)}, and every other way breaks a rule too"
    if barrier.obstacle == "NO_VEHICLE":
        if customers.pinned_to[c] != NOBODY:
            return "has its goods on a vehicle that may make no further stop"
        return "has no vehicle to serve it: none is available to make a stop"
    if barrier.obstacle == "SKILLS":
        offered = frozenset().union(*(vehicle.skills for vehicle in problem.vehicles if on_the_road(vehicle)))
        if lacking := customers.skills[c] - offered:
            return f"needs {_skills(lacking)}, which no available vehicle has"
        if customers.pinned_to[c] != NOBODY:
            return f"needs {_skills(customers.skills[c])}, and has its goods on a vehicle without"
        return f"needs {_skills(customers.skills[c])}, and no available vehicle has them all"
    if barrier.obstacle == "CAPACITY":
        return _capacity_sentence(problem, c, barrier)
    if barrier.obstacle == "NO_ROAD":
        return "lacks a usable road: no vehicle that could carry it can get there and on to its end"

    vehicle, needed, limit = problem.vehicles[barrier.vehicle], barrier.needed, barrier.limit
    if barrier.obstacle == "TIME_WINDOW":
        if limit < customers.earliest[c] == needed:
            return (
                f"opens at {moment(needed)}, and its service of {problem.span(customers.service_time[c])} "
                f"would have to start by {moment(limit)}, {problem.span(needed - limit)} sooner"
            )
        return (
            f"needs service to start by {moment(limit)}, and no vehicle that could carry it can start before "
            f"{moment(needed)}, {problem.span(needed - limit)} too late"
        )
    if barrier.obstacle == "SHIFT":
        return (
            f"fits the shift of no vehicle that could carry it and arrive in time: the nearest, {vehicle.id}, cannot "
            f"finish before {moment(needed)}, {problem.span(needed - limit)} after its shift ends at {moment(limit)}"
        )
    write, more = _LEG_LIMITS[barrier.obstacle].writer(problem), " more" if vehicle.progress else ""
    return (
        f"is too far for every vehicle that could otherwise serve it: the nearest, {vehicle.id}, would drive at least "
        f"{write(needed)}{more} and may drive {write(max(limit, 0.0))}{more}"
    )


def _direct_trip_sentence(problem: Problem, barrier: Barrier) -> str:
    vehicle = problem.vehicles[barrier.vehicle]
    if barrier.obstacle == "NO_ROAD":
        return f"vehicle {vehicle.id} has no direct road there and on to its end"
    verb = {"TIME_WINDOW": "start service at", "SHIFT": "finish at"}.get(barrier.obstacle, "drive")
    write = _LEG_LIMITS[barrier.obstacle].writer(problem) if barrier.obstacle in _LEG_LIMITS else problem.moment
    limit = write(max(barrier.limit, 0.0))
    return f"going straight, vehicle {vehicle.id} would {verb} {write(barrier.needed)} with a limit of {limit}"


def _capacity_sentence(problem: Problem, c: int, barrier: Barrier) -> str:
    vehicle, skills = problem.vehicles[barrier.vehicle], problem.customers.skills[c]
    demand = np.maximum(problem.customers.demand[c], on_board_alone(problem)[c])
    kind = f"vehicle with {_skills(skills)}" if skills else "vehicle"
    needs, room = _load(demand), _load(max(held, 0.0) for held in vehicle.capacity)
    if len(demand) > 1:
        return f"needs {needs}, and no {kind} has room for it all: the nearest, {vehicle.id}, has room for {room}"
    if any(each.under_way for each in problem.vehicles):
        return f"needs {needs}, and the most room left on a {kind} is {room}"
    return f"needs {needs}, and the largest {kind} holds {room}"


def _verdict(problem: Problem, trial: Trial) -> tuple[str, str]:
    if math.isinf(trial.added_cost):
        return DID_NOT_FIT, f"does not fit beside the others: {_misfit_sentence(problem, trial)}"
    customers, vehicle = problem.customers, problem.vehicles[trial.vehicle]
    skip_cost, partner = float(customers.skip_cost[trial.customer]), customers.partner[trial.customer]
    if math.isinf(skip_cost):
        return NOT_PLANNED, f"is on no route of this plan, though vehicle {vehicle.id} could take it"
    costs = f"costs {figure(skip_cost)} to skip, and"
    if partner != NOBODY:
        skip_cost += customers.skip_cost[partner]
        costs = f"costs {figure(skip_cost)} to skip with the other end of its shipment, and"
    # A tie is a tie however the two sums were rounded.
    if trial.added_cost >= skip_cost - 1e-9 * max(1.0, skip_cost):
        return CHEAPER_TO_SKIP, f"{costs} at least {figure(trial.added_cost)} to add to this plan"
    return NOT_PLANNED, f"{costs} only {figure(trial.added_cost)} to add to vehicle {vehicle.id}"


def _misfit_sentence(problem: Problem, trial: Trial) -> str:
    demand, skills = problem.customers.demand[trial.customer], problem.customers.skills[trial.customer]
    kind, positions = f"vehicle with {_skills(skills)}" if skills else "vehicle", trial.misfits.total()
    if not trial.open_routes:
        return f"every available {kind} has reached its {MAX_STOPS.name}"
    if not positions and len(demand) > 1:
        return f"it needs {_load(demand)}, and no {kind} that may make another stop has that much room left"
    if not positions:
        return (
            f"it needs {_load(demand)}, and the most room left on a {kind} that may make another stop is "
            f"{figure(trial.most_room)}"
        )
    listed = " and ".join(f"{number} {cause}" for cause, number in reversed(trial.misfits.items()) if number)
    return f"of the {counted(positions, 'position')} open to it on a {kind} with room, {listed}"


def _skills(skills: frozenset[str]) -> str:
    return f"{'skill' if len(skills) == 1 else 'skills'} {', '.join(sorted(skills))}"


def _load(amounts: Iterable[float]) -> str:
    figures = [figure(amount) for amount in amounts]
    return figures[0] if len(figures) == 1 else f"[{', '.join(figures)}]"
