"""Limits on what a route's legs add up to. Everything but the search treats them alike, as resources."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from milkrun_service.model.plan import TimedRoute, Violation
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import Rule, breach, exceeds
from milkrun_service.model.wording import figure

_Amount = TypeVar("_Amount")


class LegLimit(Rule):
    def __init__(self, field: str, *, timed: bool) -> None:
        super().__init__(field, f"Vehicle.{field}", kinds=field.upper())
        self.kind = field.upper()
        self.timed = timed
        """Whether it adds up travel times, and not distances."""

    def limit(self, vehicle: Vehicle) -> float:
        return float(getattr(vehicle, self.name))

    def use(self, distance: _Amount, time: _Amount) -> _Amount:
        return time if self.timed else distance

    def used(self, timed: TimedRoute) -> float:
        return self.use(timed.distance, timed.driving_time)

    def writer(self, problem: Problem) -> Callable[[float], str]:
        return problem.span if self.timed else figure

    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        used, limit, write = self.used(timed), self.limit(vehicle), self.writer(problem)
        if exceeds(used, limit):
            yield breach(self.kind, vehicle, timed, used - limit, f"drives {write(used)} and may drive {write(limit)}")

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        return problem.with_vehicle(timed.route.vehicle, **{self.name: self.used(timed)})

    def resume(self, problem: Problem, vehicle: Vehicle, done: TimedRoute) -> dict[str, Any]:
        """A limit that was passed within the tolerance goes below 0, so that the tolerance is not granted twice."""
        return {self.name: self.limit(vehicle) - self.used(done)}


MAX_DISTANCE = LegLimit("max_distance", timed=False)
MAX_DRIVING_TIME = LegLimit("max_driving_time", timed=True)
LEG_LIMITS = (MAX_DISTANCE, MAX_DRIVING_TIME)
