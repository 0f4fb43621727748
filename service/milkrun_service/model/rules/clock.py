"""Time windows, setup, and the ends of a shift. Every service starts as early as it can."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import Customers, Problem, Vehicle
from milkrun_service.model.rules.base import Rule, Use, breach, customer_uses, exceeds
from milkrun_service.model.travel import Floats


class Window(NamedTuple):
    """What `serve` reads of a visit. `Customers` has a column for each."""

    earliest: float
    service_time: float
    due: float
    late_price: float
    max_lateness: float


def start_of(visit: Any, arrival: float) -> float:
    """For a visit with one window. With several, service starts no sooner."""
    return max(arrival, visit.earliest)  # type: ignore[no-any-return]


def lateness_of(visit: Any, start: float) -> float:
    return max(0.0, start - visit.due)  # type: ignore[no-any-return]


def serve(visit: Any, arrival: float) -> tuple[float, float]:
    """When the service ends, and what its lateness costs: infinite if the customer refuses it."""
    start = start_of(visit, arrival)
    lateness = lateness_of(visit, start)
    late_cost = np.inf if exceeds(lateness, visit.max_lateness) else visit.late_price * lateness
    return start + visit.service_time, late_cost


def starts_of(customers: Customers, arrival: Floats | float, among: Any = slice(None)) -> Floats:
    """`start_of`, for many customers at once."""
    return np.asarray(np.maximum(arrival, customers.earliest[among]))


def latenesses_of(customers: Customers, start: Floats, among: Any = slice(None)) -> Floats:
    """`lateness_of`, for many customers at once."""
    return np.asarray(np.maximum(start - customers.due[among], 0.0))


class _Windows(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        customers = problem.customers
        for c, _, _, _, lateness, _ in timed.stops:
            if lateness > 0 and exceeds(lateness, accepted := float(customers.max_lateness[c])):
                detail = (
                    f"vehicle {vehicle.id} is {problem.span(lateness)} late at customer {customers.ids[c]}, "
                    f"who accepts {problem.span(accepted)}"
                )
                yield Violation("TIME_WINDOW", timed.route.vehicle, c, lateness - accepted, detail)

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        assert violation.customer is not None
        accepted = problem.customers.max_lateness[violation.customer] + violation.amount
        return problem.with_customer(violation.customer, max_lateness=accepted)


class _Shift(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        if exceeds(timed.finish, vehicle.shift_end):
            detail = (
                f"finishes at {problem.moment(timed.finish)} and its shift ends at {problem.moment(vehicle.shift_end)}"
            )
            yield breach("SHIFT", vehicle, timed, timed.finish - vehicle.shift_end, detail)

    def resume(self, problem: Problem, vehicle: Vehicle, done: TimedRoute) -> dict[str, Any]:
        """`shift_start` becomes the soonest that it can go on."""
        return {"shift_start": max(done.finish, done.route.resume_time or 0.0)}

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        return problem.with_vehicle(timed.route.vehicle, shift_end=timed.finish)


class _Departure(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        if vehicle.under_way:
            return
        leaves = f"leaves at {problem.moment(timed.departure)}"
        if exceeds(soonest := soonest_departure(vehicle, timed.route), timed.departure):
            detail = f"{leaves} and may not leave before {problem.moment(soonest)}"
            yield breach("DEPARTURE", vehicle, timed, soonest - timed.departure, detail)
        if exceeds(timed.departure, vehicle.latest_departure):
            detail = f"{leaves} and must leave by {problem.moment(vehicle.latest_departure)}"
            yield breach("DEPARTURE", vehicle, timed, timed.departure - vehicle.latest_departure, detail)

    def resume(self, problem: Problem, vehicle: Vehicle, done: TimedRoute) -> dict[str, Any]:
        return {"latest_departure": np.inf}

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        return problem.with_vehicle(timed.route.vehicle, latest_departure=timed.departure)


def soonest_departure(vehicle: Vehicle, route: Route) -> float:
    return max(vehicle.shift_start, 0.0 if route.locked_count else route.resume_time or 0.0)


class _SeveralWindows(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        return customer_uses(problem.customers, "windows", np.isfinite(problem.customers.closes).any(axis=1))


WINDOWS = _Windows(
    "a hard time window",
    *("Instance.window_rule", "Instance.unit_storage_cost", "TimeWindow.earliest", "TimeWindow.latest"),
    *(f"Customer.{field}" for field in ("service_time", "window", "kind", "rejection_rate", "late_cost")),
    "Customer.max_lateness",
    kinds="TIME_WINDOW",
    always=True,
)
SHIFT = _Shift("the shift", "Vehicle.shift", kinds="SHIFT", always=True)
DEPARTURE = _Departure(
    "the limits on departure", "Vehicle.latest_departure", "PlannedRoute.departure", kinds="DEPARTURE"
)
SEVERAL_WINDOWS = _SeveralWindows("several windows", "Customer.windows")
SETUP = Rule("setup", "Customer.setup_time")
