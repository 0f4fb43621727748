"""Holds the best plan and bound of one solve, and alone decides its status. Safe to call from any thread."""

import math
import threading
import time
from collections.abc import Callable, Iterable

from milkrun_service.engines.contract import OPTIMAL_GAP, Engine, Outcome, Status, StopReason
from milkrun_service.model.evaluator import evaluate
from milkrun_service.model.plan import Plan, Route
from milkrun_service.model.problem import Problem

_ROUNDING = 1e-12
"""Relative differences in cost below this come from the order of additions."""


class Keeper:
    def __init__(
        self,
        problem: Problem,
        *,
        deadline: float,
        relative_gap: float = OPTIMAL_GAP,
        cancelled: Callable[[], bool] = lambda: False,
        publish: Callable[[Outcome], None] = lambda outcome: None,
    ) -> None:
        """`deadline` is on the `time.monotonic` clock. `publish` hears of each better plan or bound, in order."""
        self.problem = problem
        self.relative_gap = relative_gap
        self._deadline = deadline
        self._cancelled = cancelled
        self._publish = publish
        self._lock = threading.RLock()
        self._plan: Plan | None = None
        self._engine: Engine | None = None
        self._bound: float | None = None
        self._infeasible = False

    @property
    def best(self) -> Plan | None:
        """The cheapest valid plan."""
        plan = self._plan
        return plan if plan is not None and plan.valid else None

    @property
    def best_drivable(self) -> Plan | None:
        """The cheapest valid plan or, while there is none, the best partial one."""
        return self._plan

    @property
    def best_cost(self) -> float:
        best = self.best
        return math.inf if best is None else best.total

    @property
    def bound(self) -> float:
        """The best lower bound on a plan's total, sunk cost included."""
        return self._bound or 0.0

    @property
    def infeasible(self) -> bool:
        return self._infeasible and self.best is None

    def offer(self, routes: Iterable[Route], engine: Engine | None) -> Plan:
        """Judges the routes, keeps them if they are the best so far, and returns the judgement."""
        held = self._plan
        plan = evaluate(self.problem, routes, {timed.route: timed for timed in held.routes} if held else None)
        with self._lock:
            if plan.drivable and _improves(plan, self._plan):
                self._plan, self._engine = plan, engine
                self._publish(self.outcome())
        return plan

    def raise_bound(self, bound: float) -> None:
        """Takes a proved lower bound on the total of every valid plan, `problem.sunk_cost` included."""
        if not math.isfinite(bound):
            return
        with self._lock:
            bound = max(bound, 0.0)
            if self._bound is None or bound > self._bound * (1 + _ROUNDING):
                self._bound = bound
                self._publish(self.outcome())

    def prove_infeasible(self) -> None:
        """Takes a proof that no plan serves every required customer."""
        self._infeasible = True

    def time_left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def interrupted(self) -> bool:
        """Whether the time is up or the caller has gone."""
        return self.time_left() == 0 or self._cancelled()

    def settled(self) -> bool:
        """Whether the requested gap is met, or infeasibility proved."""
        gap = self._gap()
        return self.infeasible or (gap is not None and gap <= max(self.relative_gap, _ROUNDING))

    def should_stop(self) -> bool:
        return self.interrupted() or self.settled()

    def outcome(self, stop_reason: StopReason | None = None) -> Outcome:
        with self._lock:
            gap = self._gap()
            if self.best is None:
                status = Status.INFEASIBLE if self._infeasible else Status.UNKNOWN
            else:
                status = Status.OPTIMAL if gap is not None and gap <= OPTIMAL_GAP else Status.FEASIBLE
            bound = None if self._bound is None or self.infeasible else min(self._bound, self.best_cost)
            return Outcome(status, self._plan, bound, gap, self._engine, stop_reason)

    def _gap(self) -> float | None:
        cost = self.best_cost
        if cost == 0:
            return 0.0
        if self._bound is None or cost == math.inf:
            return None
        return max(0.0, (cost - self._bound) / cost)


def _improves(plan: Plan, held: Plan | None) -> bool:
    if held is None or plan.missing < held.missing:
        return True
    return plan.missing == held.missing and plan.total < held.total * (1 - _ROUNDING)
