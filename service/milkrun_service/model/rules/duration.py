"""The length of a driver's day: its wages, overtime and limit, and the cost that evens out work."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from milkrun_service.model.plan import TimedRoute, Violation
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import Rule, breach, exceeds


def overtime_pay(terms: Any, duration: float) -> float:
    return terms.overtime_cost * max(0.0, duration - terms.overtime_after)  # type: ignore[no-any-return]


def balance_pay(terms: Any, work: float) -> float:
    """The rise over what its earlier work has cost."""
    return terms.balance_cost * work * (work + 2 * terms.earlier_work)  # type: ignore[no-any-return]


class _PaidTime(Rule):
    def relax(self, problem: Problem) -> Problem:
        """Pays for driving and service, and not for waits, breaks or overtime."""
        return replace(problem, vehicles=tuple(map(_paid_for_work, problem.vehicles)))


def _paid_for_work(vehicle: Vehicle) -> Vehicle:
    wage, so_far = vehicle.cost_per_time, vehicle.progress.on_duty if vehicle.progress else 0.0
    return replace(
        vehicle,
        fixed_cost=vehicle.fixed_cost + wage * so_far,
        cost_per_driving_time=vehicle.cost_per_driving_time + wage,
        cost_per_service_time=vehicle.cost_per_service_time + wage,
        cost_per_time=0.0,
        overtime_cost=0.0,
    )


class _MaxDuration(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        if exceeds(duration := timed.finish - timed.departure, vehicle.max_duration):
            detail = f"is out for {problem.span(duration)} and may be out for {problem.span(vehicle.max_duration)}"
            yield breach("MAX_DURATION", vehicle, timed, duration - vehicle.max_duration, detail)

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        return problem.with_vehicle(timed.route.vehicle, max_duration=timed.finish - timed.departure)

    def relax(self, problem: Problem) -> Problem:
        """Leaves a limit on the finish, if the departure has one."""
        return replace(problem, vehicles=tuple(map(_without_max_duration, problem.vehicles)))


def _without_max_duration(vehicle: Vehicle) -> Vehicle:
    departure = vehicle.progress.departure if vehicle.progress else vehicle.latest_departure
    # Each of the two limits has its own tolerance, which the margin covers.
    finish = (departure + vehicle.max_duration) * (1 + 1e-14) + 2e-6
    return replace(vehicle, shift_end=min(vehicle.shift_end, max(finish, vehicle.shift_start)))


PAID_TIME = _PaidTime("paid time", "Vehicle.cost_per_time", "Vehicle.overtime_cost", "Vehicle.overtime_after")
BALANCE = Rule("balanced work", "Vehicle.balance_cost")
MAX_DURATION = _MaxDuration("max_duration", "Vehicle.max_duration", kinds="MAX_DURATION")
