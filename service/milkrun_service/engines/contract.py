"""What goes into a solve and what comes out. Imports no solver."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from milkrun_service.model.plan import Plan, Route
from milkrun_service.model.problem import Problem

OPTIMAL_GAP = 1e-4
"""A plan within this share of its running cost of the bound is optimal, whatever gap the caller asked for."""


class Engine(Enum):
    AUTO = auto()
    MILP = auto()
    CP_SAT = auto()
    SEARCH = auto()


class Formulation(Enum):
    STRONG = auto()
    PAPER = auto()


class Status(Enum):
    OPTIMAL = auto()
    FEASIBLE = auto()
    INFEASIBLE = auto()
    UNKNOWN = auto()


class StopReason(Enum):
    PROVED = auto()
    GAP_REACHED = auto()
    TIME_LIMIT = auto()
    ITERATION_LIMIT = auto()
    EXHAUSTED = auto()
    STALLED = auto()


@dataclass(frozen=True)
class Options:
    engine: Engine = Engine.AUTO
    formulation: Formulation = Formulation.STRONG
    time_limit: float = 10.0
    """As requested. Engines go by the incumbent's clock, which also knows the call's deadline."""
    relative_gap: float | None = None
    """None asks for an optimal plan."""
    stall_limit: float = math.inf
    seed: int = 0
    threads: int = 1
    iteration_limit: int = 0
    """0 is no limit."""


@dataclass(frozen=True)
class Job:
    problem: Problem
    """As sent, before locks."""
    options: Options = Options()
    initial_routes: tuple[Route, ...] = ()


class Withdrawal(NamedTuple):
    """A proof that a valid plan has refuted, or a plan that the evaluator has. Each is a fault in milkrun."""

    engine: Engine
    kind: str
    """One of "bound", "infeasibility" and "plan"."""
    detail: str


@dataclass(frozen=True)
class Outcome:
    """The state of a solve, in terms of the problem as sent."""

    status: Status
    plan: Plan | None
    """The cheapest valid plan; failing that, the drivable one that leaves out the fewest required customers."""
    lower_bound: float | None
    gap: float | None
    engine: Engine | None
    """The engine that found the plan; none for the caller's own."""
    stop_reason: StopReason | None = None
    """Set on the final outcome only."""
    withdrawn: tuple[Withdrawal, ...] = ()
    """All since the solve began."""
