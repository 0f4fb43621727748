"""Plans as the evaluator returns them."""

from dataclasses import dataclass
from typing import NamedTuple

from milkrun_service.model.route import Reload, Route, Violation

__all__ = ["Cost", "Plan", "Reload", "Route", "Stop", "TimedBreak", "TimedReload", "TimedRoute", "Violation"]


class Stop(NamedTuple):
    customer: int
    arrival: float
    start: float
    end: float
    lateness: float
    late_cost: float


class TimedReload(NamedTuple):
    after_stop: int
    depot: int
    arrival: float
    start: float
    end: float


class TimedBreak(NamedTuple):
    after_stop: int
    position: int
    """In the vehicle's breaks."""
    start: float
    end: float


class Cost(NamedTuple):
    """A route's, under the contract's names."""

    fuel: float = 0.0
    lateness: float = 0.0
    fixed: float = 0.0
    time: float = 0.0
    overtime: float = 0.0
    balance: float = 0.0
    reassignment: float = 0.0
    service: float = 0.0


@dataclass(frozen=True)
class TimedRoute:
    route: Route
    stops: tuple[Stop, ...] = ()
    reloads: tuple[TimedReload, ...] = ()
    breaks: tuple[TimedBreak, ...] = ()
    missed_breaks: tuple[int, ...] = ()
    departure: float = 0.0
    finish: float = 0.0
    distance: float = 0.0
    driving_time: float = 0.0
    traffic_delay: float = 0.0
    work: float = 0.0
    load: tuple[float, ...] = ()
    """The demand of all its trips."""
    roadless_legs: tuple[int, ...] = ()
    cost: Cost = Cost()
    violations: tuple[Violation, ...] = ()
    whole: "TimedRoute | None" = None
    """In what the locks leave of a problem: the route as sent, whose times these are."""

    @property
    def total(self) -> float:
        return sum(self.cost)


@dataclass(frozen=True)
class Plan:
    routes: tuple[TimedRoute, ...]
    """Vehicles that drive; idle ones are left out."""
    unserved: tuple[int, ...]
    """Every customer on no route, required or not, but for those in whose place another is served."""
    skipped_cost: float
    total: float
    violations: tuple[Violation, ...]
    whole: "Plan | None" = None
    """In what the locks leave of a problem: the plan for the problem as sent."""

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def missing(self) -> int:
        """How many required customers are left out."""
        return sum(violation.is_absence for violation in self.violations)

    @property
    def drivable(self) -> bool:
        """Valid, except that required customers may be left out."""
        return self.missing == len(self.violations)

    def bare_routes(self) -> list[Route]:
        return [timed.route for timed in self.routes]
