"""Which vehicle may serve whom: skills, and customers pinned to the vehicle that has their goods."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import NOBODY, Problem, Vehicle
from milkrun_service.model.rules.base import Rule, Use, customer_uses, vehicle_uses
from milkrun_service.model.rules.vehicle_terms import is_forbidden
from milkrun_service.model.travel import Bools


def has_skills(problem: Problem, vehicle: Vehicle) -> Bools:
    if not any(problem.customers.skills):
        return np.ones(len(problem.customers), np.bool_)
    return np.array([needed <= vehicle.skills for needed in problem.customers.skills], dtype=np.bool_)


def not_pinned_elsewhere(problem: Problem, identity: int) -> Bools:
    pinned_to = problem.customers.pinned_to
    return np.asarray((pinned_to == NOBODY) | (pinned_to == identity))


def may_serve(problem: Problem, vehicle: Vehicle) -> Bools:
    """For each customer. It is the same for vehicles with the same `access_of`."""
    return has_skills(problem, vehicle) & is_available(problem, vehicle) & ~is_forbidden(problem, vehicle)


def access_of(vehicle: Vehicle) -> Hashable:
    stage = (vehicle.out_of_service, min(vehicle.max_trips, 1), vehicle.needs_reload and vehicle.max_trips == 1)
    return vehicle.skills, vehicle.identity, vehicle.barred, vehicle.terms_id, stage


def is_available(problem: Problem, vehicle: Vehicle) -> Bools:
    """For each customer, whether pins, locks and the vehicle's state leave it free to serve it."""
    customers = problem.customers
    available = not_pinned_elsewhere(problem, vehicle.identity) & (vehicle.max_trips > 0 and not vehicle.out_of_service)
    if vehicle.needs_reload and vehicle.max_trips == 1:
        available &= ~customers.demand.any(axis=1)
    if vehicle.barred:
        available &= np.array([id not in vehicle.barred for id in customers.ids], np.bool_)
    return available


def reloads_before_a_pin(work: Any, count: int) -> bool:
    has_reloaded = False
    for position in range(work.commitment[0].locked_count, count):
        has_reloaded |= work.stops[position].reload > 0
        if has_reloaded and work.tables.customers[work.stops[position].customer].pinned_to != NOBODY:
            return True
    return False


class _Skills(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        yield from customer_uses(problem.customers, "skills", np.fromiter(map(bool, problem.customers.skills), bool))
        yield from vehicle_uses(problem, "skills", (bool(vehicle.skills) for vehicle in problem.vehicles))

    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        customers = problem.customers
        for c in timed.route.customers:
            if customers.skills[c] and (lacking := customers.skills[c] - vehicle.skills):
                detail = (
                    f"customer {customers.ids[c]} needs {', '.join(sorted(lacking))}, which vehicle {vehicle.id} lacks"
                )
                yield Violation("SKILLS", timed.route.vehicle, c, float(len(lacking)), detail)

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        skills = [frozenset() if c == violation.customer else own for c, own in enumerate(problem.customers.skills)]
        return replace(problem, customers=replace(problem.customers, skills=tuple(skills)))


class _Pins(Rule):
    def is_used(self, problem: Problem, routes: Sequence[Route] = ()) -> bool:
        return bool((problem.customers.pinned_to != NOBODY).any())

    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        route, customers = timed.route, problem.customers
        identity, pinned_to = max(route.identity, vehicle.identity), customers.pinned_to[list(route.customers)]
        for position in np.flatnonzero(pinned_to != NOBODY).tolist():
            c = route.customers[position]
            if pinned_to[position] != identity:
                detail = f"customer {customers.ids[c]} is on vehicle {vehicle.id}, and its goods are on another"
            elif any(route.locked_count <= reload.after_stop <= position for reload in route.reloads):
                detail = f"customer {customers.ids[c]} has goods on vehicle {vehicle.id}, which reloads before it"
            else:
                continue
            yield Violation("PINNED", route.vehicle, c, 1.0, detail)


SKILLS = _Skills("the rule on skills", "Customer.skills", "Vehicle.skills", kinds="SKILLS")
PINS = _Pins("a pin", "PlannedRoute.pinned_ids", kinds="PINNED")
