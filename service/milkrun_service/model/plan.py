"""Routes as engines offer them, and plans as the evaluator returns them."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple


class Route(NamedTuple):
    """One vehicle's customers in order, as positions in the problem's lists."""

    vehicle: int
    customers: tuple[int, ...]
    locked_count: int = 0
    """Engines never see locks: they solve a problem that starts where the locked stops end."""
    resume_time: float | None = None


class Rule(Enum):
    CAPACITY = auto()
    TIME_WINDOW = auto()
    SHIFT = auto()
    MAX_DISTANCE = auto()
    MAX_STOPS = auto()
    SKILLS = auto()
    NO_ROAD = auto()
    VEHICLE_COUNT = auto()
    UNSERVED = auto()
    REPEATED = auto()


class Violation(NamedTuple):
    rule: Rule
    vehicle: int | None
    customer: int | None
    amount: float
    detail: str


class Stop(NamedTuple):
    customer: int
    arrival: float
    start: float
    end: float
    lateness: float
    late_cost: float


@dataclass(frozen=True)
class TimedRoute:
    route: Route
    stops: tuple[Stop, ...]
    departure: float
    finish: float
    distance: float
    load: tuple[float, ...]
    fuel: float
    lateness_cost: float
    fixed: float
    violations: tuple[Violation, ...]

    @property
    def total(self) -> float:
        return self.fuel + self.lateness_cost + self.fixed


@dataclass(frozen=True)
class Plan:
    routes: tuple[TimedRoute, ...]
    """Vehicles that drive; idle ones are left out."""
    unserved: tuple[int, ...]
    """Every customer on no route, required or not."""
    skipped_cost: float
    total: float
    violations: tuple[Violation, ...]

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def missing(self) -> int:
        """How many required customers are left out."""
        return sum(violation.rule is Rule.UNSERVED for violation in self.violations)

    @property
    def drivable(self) -> bool:
        """Valid, except that required customers may be left out."""
        return self.missing == len(self.violations)

    def bare_routes(self) -> list[Route]:
        return [timed.route for timed in self.routes]
