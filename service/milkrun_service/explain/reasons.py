"""Says truly why each unserved customer is left out."""

import math
import time
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from milkrun_service.explain.alone import Alone
from milkrun_service.explain.reach import Barrier, barriers, on_the_road
from milkrun_service.model.faults import InvalidInput
from milkrun_service.model.insertions import Insertions, Trial
from milkrun_service.model.locks import apply_locks, commitment_of, is_committed
from milkrun_service.model.plan import Plan, Route
from milkrun_service.model.problem import NOBODY, Problem, Relation
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.catalogue import RULE_OF_KIND, SINGLE_TRIPS
from milkrun_service.model.rules.leg_limits import LEG_LIMITS
from milkrun_service.model.rules.load import MAX_STOPS, on_board, on_board_alone, stops_allowed
from milkrun_service.model.rules.relations import name_of, relations_of
from milkrun_service.model.travel import Floats
from milkrun_service.model.wording import counted, figure

_LONGEST_EXPLAINING = 2.0
"""Seconds, where there is no deadline."""
_STEPS_A_SECOND = 2e7
"""Of the clock, at a low guess. A trial cannot look at the time, so it is told how many it may take."""
_LEG_LIMITS = {limit.kind: limit for limit in LEG_LIMITS}
_MISFITS = {"TIME_WINDOW": "would break a hard window or a shift", "NO_ROAD": "would need a missing road"}
OF_ONE_PLAN = DID_NOT_FIT, CHEAPER_TO_SKIP, NOT_PLANNED = "DID_NOT_FIT", "CHEAPER_TO_SKIP", "NOT_PLANNED"
"""Every other reason says that no plan at all serves the customer."""


class Unserved(NamedTuple):
    customer: int
    reason: str
    """As in the contract's `UnservedReason`, without the prefix."""
    detail: str


def job_of(problem: Problem, c: int) -> tuple[int, ...]:
    """The customer, or both ends of its shipment in order."""
    partner = int(problem.customers.partner[c])
    return (c,) if partner == NOBODY else (partner, c) if problem.customers.receives[c] else (c, partner)


class Explainer:
    """Explains plans for one problem as sent. What depends on the problem alone is worked out once."""

    def __init__(self, problem: Problem, initial_routes: Sequence[Route] = ()) -> None:
        self._problem = problem
        self._commitments = [commitment_of(route) for route in initial_routes if is_committed(route)]

    def explain(self, plan: Plan, *, thorough: bool = True, deadline: float = math.inf) -> list[Unserved]:
        """After `deadline`, on the `time.monotonic` clock, it gives only the reasons that take no timetable to find.

        Others are then simply NOT_PLANNED. Only if `thorough` does it look for those that take a lone route.
        """
        deadline = min(deadline, time.monotonic() + _LONGEST_EXPLAINING)
        reasons = {c: reason for c in plan.unserved if (reason := self._never(c, False))}
        others = [c for c in plan.unserved if c not in reasons]
        locked = {each for each in self._commitments if each.customers}
        if (
            others
            and time.monotonic() < deadline
            and plan.drivable
            and locked <= set(map(commitment_of, plan.bare_routes()))
        ):
            reasons |= self._try(plan, others, deadline)
        for c in others if thorough else ():
            if time.monotonic() < deadline and (c not in reasons or reasons[c].reason == DID_NOT_FIT):
                reasons |= {c: reason} if (reason := self._never(c, True)) else {}
        return [reasons.get(c) or Unserved(c, NOT_PLANNED, "is on no route of this plan") for c in plan.unserved]

    def explain_one(self, plan: Plan, customer: int) -> Unserved:
        """Whatever other rules the plan breaks."""
        return self._never(customer, True) or self._try(plan, [customer], math.inf)[customer]

    def _try(self, plan: Plan, among: Sequence[int], deadline: float) -> dict[int, Unserved]:
        problem, unserved, reasons = self._problem, set(plan.unserved), dict[int, Unserved]()
        insertions = Insertions(problem, plan, self._commitments)
        verdicts = _Verdicts(problem, insertions.routes)
        for c in (c for c in among if c not in reasons):
            job = tuple(each for each in job_of(problem, c) if each in unserved) or (c,)
            skip_cost = verdicts.skip_cost(job)
            effort = min((deadline - time.monotonic()) * _STEPS_A_SECOND, 1e15)
            if (
                effort < 0
                or not (trial := insertions.trial(problem, job, skip_cost * (1 - 1e-6), int(effort))).is_complete
            ):
                break
            reasons |= {each: Unserved(each, *verdicts.of(each, job, trial)) for each in job}
        return reasons

    def _never(self, customer: int, thorough: bool) -> Unserved | None:
        if found := self._never_by_itself(customer, thorough):
            return found
        for relation in _relations_with(self._problem, customer, "ALL_OR_NONE"):
            for other in relation.customers:
                if found := self._never_by_itself(other, False):
                    name = f"customer {self._problem.customers.ids[other]}, by {name_of(relation)}"
                    return Unserved(customer, "RELATION", f"is served only with {name}, and that one {found.detail}")
        return None

    def _never_by_itself(self, customer: int, thorough: bool) -> Unserved | None:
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
        if self._problem.now is not None:
            detail = f"from where things stand, it {detail}"
        elif self._rest.locks:
            detail = f"given the locked stops and resume times, it {detail}"
        return Unserved(customer, reason, detail)

    @cached_property
    def _rest(self) -> Problem:
        """What the locks leave."""
        try:
            return apply_locks(self._problem, self._commitments).problem
        except InvalidInput:
            # A plan sent for evaluation may have broken locks. What is impossible without them stays so.
            return self._problem

    @cached_property
    def _positions(self) -> dict[int, int]:
        """Of the customers in what the locks leave. Where the locks were broken, pins have no vehicle."""
        are_broken = self._commitments and not self._rest.locks
        pinned_to = self._rest.customers.pinned_to.tolist()
        positions = enumerate(self._rest.sent_positions().tolist())
        return {customer: c for c, customer in positions if not are_broken or pinned_to[c] == NOBODY}

    @cached_property
    def _single_trips(self) -> Problem:
        return SINGLE_TRIPS.relax(self._rest)

    @cached_property
    def _barriers(self) -> dict[int, Barrier]:
        return barriers(self._single_trips, np.arange(len(self._rest.customers)))

    @cached_property
    def _alone(self) -> Alone:
        return Alone(self._rest)


def _relations_with(problem: Problem, c: int, kind: str) -> list[Relation]:
    relations = (problem.relations[number] for number, _ in relations_of(problem).get(c, ()))
    return [relation for relation in relations if relation.kind == kind]


def _barrier_sentence(problem: Problem, c: int, barrier: Barrier) -> str:
    customers, moment = problem.customers, problem.moment
    if barrier.direct:
        return f"is on no valid route: {_direct_trip_sentence(problem, barrier)}, and every other way breaks a rule too"
    if barrier.obstacle == "NO_VEHICLE":
        if customers.pinned_to[c] != NOBODY:
            return "has its goods on a vehicle that may make no further stop"
        if any(map(on_the_road, problem.vehicles)):
            return "has no vehicle to serve it: a relation, or the need to reload for it, rules out each one"
        return "has no vehicle to serve it: none is available to make a stop"
    if barrier.obstacle == "SKILLS":
        offered = frozenset().union(*(vehicle.skills for vehicle in problem.vehicles if on_the_road(vehicle)))
        if lacking := customers.skills[c] - offered:
            return f"needs {_skills(lacking)}, which no available vehicle has"
        if customers.pinned_to[c] != NOBODY:
            return f"needs {_skills(customers.skills[c])}, and has its goods on a vehicle without"
        return f"needs {_skills(customers.skills[c])}, and no available vehicle has them all"
    if barrier.obstacle == "VEHICLE_FORBIDDEN":
        return "has a service_cost of Infinity for every vehicle that has its skills"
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


class _Verdicts:
    """Says what trying jobs in one plan has shown."""

    def __init__(self, problem: Problem, routes: Sequence[Route]) -> None:
        self._problem, self._routes = problem, routes
        self._fleet = [problem.vehicles[route.vehicle] for route in routes]
        self._may_stop = np.array(
            [len(r.customers) < stops_allowed(v) for r, v in zip(routes, self._fleet, strict=True)], np.bool_
        )

    def skip_cost(self, job: Sequence[int]) -> float:
        """What serving it would save, with those who are served only together with it."""
        problem = self._problem
        for relation in _relations_with(problem, job[0], "ONE_OF"):
            return relation.skip_cost
        others = (
            c for each in job for relation in _relations_with(problem, each, "ALL_OR_NONE") for c in relation.customers
        )
        return float(problem.customers.skip_cost[list({*job, *others})].sum())

    def of(self, c: int, job: Sequence[int], trial: Trial) -> tuple[str, str]:
        added_cost, skip_cost = float(trial.added_costs.min(initial=math.inf)), self.skip_cost(job)
        if math.isinf(added_cost):
            return DID_NOT_FIT, f"does not fit beside the others: {self._misfit_sentence(c, trial)}"
        vehicle = self._fleet[int(trial.added_costs.argmin())]
        if math.isinf(skip_cost):
            return NOT_PLANNED, f"is on no route of this plan, though vehicle {vehicle.id} could take it"
        costs = f"costs {figure(skip_cost)} to skip" + " with the other end of its shipment" * (len(job) > 1) + ", and"
        # A tie is a tie however the two sums were rounded.
        if added_cost >= skip_cost - 1e-9 * max(1.0, skip_cost):
            return CHEAPER_TO_SKIP, f"{costs} at least {figure(added_cost)} to add to this plan"
        if relations := _relations_with(self._problem, c, "ALL_OR_NONE"):
            return NOT_PLANNED, f"is left out with the other members of {name_of(relations[0])}"
        return NOT_PLANNED, f"{costs} only {figure(added_cost)} to add to vehicle {vehicle.id}"

    @cached_property
    def _room(self) -> Floats:
        """By [route, dimension], in its emptiest trip. A vehicle that may reload again has all of its room."""
        room = np.array([vehicle.capacity for vehicle in self._fleet])
        for number, (route, vehicle) in enumerate(zip(self._routes, self._fleet, strict=True)):
            if len(route.reloads) + 1 >= vehicle.max_trips:
                room[number] -= np.min([trip[0] for trip in on_board(self._problem, vehicle, route)], axis=0)
        return room

    def _misfit_sentence(self, c: int, trial: Trial) -> str:
        demand, skills = self._problem.customers.demand[c], self._problem.customers.skills[c]
        kind, is_open = f"vehicle with {_skills(skills)}" if skills else "vehicle", trial.eligible & self._may_stop
        if not trial.eligible.any():
            return f"no {kind} that is free to serve it may, given its pins and relations"
        if not is_open.any():
            return f"every available {kind} has reached its {MAX_STOPS.name}"
        room = self._room[is_open]
        if exceeds(demand, room).any(axis=1).all():
            needs, such = f"it needs {_load(demand)}, and", f"{kind} that may make another stop"
            if len(demand) > 1:
                return f"{needs} no {such} has that much room left"
            return f"{needs} the most room left on a {such} is {figure(max(0.0, room.max()))}"
        causes = (
            f"{count} {_MISFITS.get(cause) or f'would break {RULE_OF_KIND[cause]}'}"
            for cause, count in trial.misfits.most_common()
        )
        return f"of the {counted(trial.misfits.total(), 'position')} open to it on a {kind}, {' and '.join(causes)}"


def _skills(skills: frozenset[str]) -> str:
    return f"{'skill' if len(skills) == 1 else 'skills'} {', '.join(sorted(skills))}"


def _load(amounts: Iterable[float]) -> str:
    figures = [figure(amount) for amount in amounts]
    return figures[0] if len(figures) == 1 else f"[{', '.join(figures)}]"
