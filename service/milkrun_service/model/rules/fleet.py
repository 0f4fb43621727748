"""The rules of a whole plan: each customer is served once or skipped, by vehicles that exist."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from milkrun_service.model.plan import Route, Violation
from milkrun_service.model.problem import Problem
from milkrun_service.model.rules.base import Rule, Use, customer_uses
from milkrun_service.model.travel import Ints


def too_many(problem: Problem, routes: Sequence[Route]) -> Iterator[Violation]:
    for v, used in Counter(route.vehicle for route in routes).items():
        vehicle = problem.vehicles[v]
        if used > vehicle.count:
            detail = f"the plan uses {used} of vehicle {vehicle.id}, and there are {vehicle.count}"
            yield Violation("VEHICLE_COUNT", v, None, float(used - vehicle.count), detail)


class _Fleet(Rule):
    def plan_violations(self, problem: Problem, routes: Sequence[Route], visits: Ints) -> Iterator[Violation]:
        customers = problem.customers
        yield from too_many(problem, routes)
        for c in np.flatnonzero(visits > 1).tolist():
            detail = f"customer {customers.ids[c]} is visited {visits[c]} times"
            yield Violation("REPEATED", None, c, float(visits[c] - 1), detail)
        for c in np.flatnonzero((visits == 0) & customers.required).tolist():
            detail = f"customer {customers.ids[c]} must be served and is on no route"
            yield Violation("UNSERVED", None, c, 1.0, detail, is_absence=True)


class _Skipping(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        return customer_uses(problem.customers, "skip_cost", ~problem.customers.required)


FLEET = _Fleet(
    "the fleet",
    *("Instance.customers", "Instance.vehicles", "Vehicle.count", "PlannedRoute.vehicle_id"),
    "PlannedRoute.customer_ids",
    kinds="VEHICLE_COUNT REPEATED UNSERVED",
    always=True,
)
SKIPPING = _Skipping("skipping", "Customer.skip_cost")
LOCKS = Rule("locks", "PlannedRoute.locked_count", "PlannedRoute.resume_time")
