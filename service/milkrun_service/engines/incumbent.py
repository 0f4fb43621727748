"""Holds the best plan and bound of one solve, and alone decides its status. Safe to call from any thread."""

import math
import threading
import time
from collections.abc import Callable, Iterable

from milkrun_service.engines.contract import OPTIMAL_GAP, Engine, Outcome, Status, StopReason, Withdrawal
from milkrun_service.engines.declarations import Declaration
from milkrun_service.model.evaluator import cost_rounding, evaluate
from milkrun_service.model.plan import Plan, Route
from milkrun_service.model.problem import NOBODY, Problem

_ROUNDING = 1e-12
"""Relative differences in cost below this come from the order of additions."""
BOUND_MARGIN = 1e-8
"""Bounds give up less than this share of a cost to cover rounding. For a caller who wants no gap, it counts as none."""
_USUAL_MARGIN = 1e-10
"""For any other caller, this share does. It matters only where a huge cost dwarfs the running cost."""
REFUTING_SHARE = 1e-7
"""A valid plan refutes a bound that is above it by this share, and by what rounded times can cost."""
_RESERVE, _MOST_RESERVE = 2.0, 0.15
"""The time kept for the last plan: as a multiple of the slowest offer's, and at most as a share of the limit."""


class Incumbent:
    def __init__(
        self,
        problem: Problem,
        *,
        deadline: float,
        relative_gap: float | None = None,
        stall_limit: float = math.inf,
        cancelled: Callable[[], bool] = lambda: False,
        publish: Callable[[Outcome], None] = lambda outcome: None,
    ) -> None:
        """`deadline` is on the `time.monotonic` clock. `publish` hears of each better plan or bound, in order."""
        self.problem = problem
        self.relative_gap = relative_gap
        self.stall_limit = stall_limit
        self._deadline = self._due = deadline
        """Engines stop sooner than the answer is due, by what it takes to judge and send their last plan."""
        self._most_reserve = _MOST_RESERVE * max(0.0, deadline - time.monotonic())
        self._cancelled = cancelled
        self._publish = publish
        self._lock = threading.RLock()
        self._rounding = cost_rounding(problem)
        self._plan: Plan | None = None
        self._best: Plan | None = None
        self._running_cost = 0.0
        self._engine: Engine | None = None
        self._improved_at = math.inf
        self._stalled = False
        self._claims: dict[Declaration, float] = {}
        """The best bound from each source. Infinite for a proof that there is no valid plan."""
        self._bound: float | None = None
        self._withdrawn: dict[Declaration | Engine, Withdrawal] = {}

    @property
    def best(self) -> Plan | None:
        """The cheapest valid plan."""
        return self._best

    @property
    def best_drivable(self) -> Plan | None:
        """The cheapest valid plan or, while there is none, the best partial one."""
        return self._plan

    @property
    def best_cost(self) -> float:
        best = self._best
        return math.inf if best is None else best.total

    @property
    def running_cost(self) -> float:
        """Of the best plan: all but its fixed and skip costs."""
        return self._running_cost

    @property
    def bound(self) -> float:
        """The best lower bound on a plan's total, sunk cost included."""
        return self._bound or 0.0

    @property
    def infeasible(self) -> bool:
        return self._bound == math.inf

    @property
    def refuting_bound(self) -> float:
        """The best plan shows that any bound above this is wrong."""
        return self.best_cost * (1 + REFUTING_SHARE) + self._rounding

    def offer(self, routes: Iterable[Route], engine: Engine | None, *, is_sure: bool = False) -> Plan:
        """Judges the routes, keeps them if they are the best so far, and returns the judgement.

        An engine that `is_sure` of its routes has a fault if they are refused. That counts as a withdrawn proof does.
        """
        held, began = self._plan, time.monotonic()
        plan = evaluate(self.problem, routes, {timed.route: timed for timed in held.routes} if held else None)
        with self._lock:
            if plan.drivable and _improves(self.problem, plan, self._plan):
                self._plan, self._engine = plan, engine
                if plan.valid:
                    fixed = math.fsum([self.problem.sunk_fixed_cost, *(timed.cost.fixed for timed in plan.routes)])
                    self._running_cost, self._best = max(0.0, plan.total - fixed - plan.skipped_cost), plan
                    self._withdraw_refuted()
                self.note_improvement()
                self._publish(self.outcome())
            elif is_sure and engine and not plan.drivable and engine not in self._withdrawn:
                refusal = next(each.detail for each in plan.violations if not each.is_absence)
                self._withdrawn[engine] = Withdrawal(engine, "plan", f"the evaluator refused an offer: {refusal}")
                self._publish(self.outcome())
            reserve = min(_RESERVE * (time.monotonic() - began), self._most_reserve)
            self._deadline = min(self._deadline, self._due - reserve)
        return plan

    def note_improvement(self) -> None:
        """Restarts the stall limit's clock. An engine calls it for a better plan that it has yet to offer."""
        self._improved_at = time.monotonic()

    def raise_bound(self, bound: float, source: Declaration) -> None:
        """Takes the source's own lower bound on the total of every valid plan, `problem.sunk_cost` included."""
        if math.isfinite(bound):
            self._claim(max(bound, 0.0), source)

    def prove_infeasible(self, source: Declaration) -> None:
        """Takes a proof that no plan serves every required customer."""
        self._claim(math.inf, source)

    def _claim(self, bound: float, source: Declaration) -> None:
        with self._lock:
            if source in self._withdrawn or bound <= self._claims.get(source, -1.0) * (1 + _ROUNDING):
                return
            before, self._claims[source] = self._bound, bound
            self._withdraw_refuted()
            if source in self._withdrawn or (bound < math.inf and self._bound != before):
                self._publish(self.outcome())

    def _withdraw_refuted(self) -> None:
        """A source that was wrong once is not believed again in this solve."""
        for source, bound in list(self._claims.items()):
            if bound > self.refuting_bound:
                del self._claims[source]
                kind, claim = ("bound", f"a bound of {bound!r}") if bound < math.inf else ("infeasibility", "no plan")
                detail = f"{source.name} proved {claim}, and a valid plan costs {self.best_cost!r}"
                self._withdrawn[source] = Withdrawal(source.engine, kind, detail)
        self._bound = max(self._claims.values(), default=None)

    def time_left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def stalled(self) -> bool:
        """Whether the stall limit has passed since the last better plan. It does not run before the first."""
        self._stalled |= min(time.monotonic(), self._deadline) - self._improved_at > self.stall_limit
        return self._stalled

    def interrupted(self) -> bool:
        """Whether the time is up, the solve has stalled or the caller has gone."""
        return self.time_left() == 0 or self.stalled() or self._cancelled()

    def allowed_gap(self) -> float:
        """In money: how far below the best plan a bound may be and settle the solve."""
        if self.relative_gap is None:
            return max(self._optimal_gap(), self._margin())
        return max(self.relative_gap * self.best_cost, self._margin())

    def _optimal_gap(self) -> float:
        """Of the running cost, so that a large cost which no plan avoids does not make a poor plan look finished."""
        return OPTIMAL_GAP * self._running_cost

    def _margin(self) -> float:
        wants_none = self.relative_gap is not None and self.relative_gap < 2 * BOUND_MARGIN
        return (BOUND_MARGIN if wants_none or not self._running_cost else _USUAL_MARGIN) * self.best_cost

    def settled(self) -> bool:
        """Whether the requested gap is met, or infeasibility proved."""
        with self._lock:
            bound = self._reported_bound()
            return self.infeasible or (self._best is not None and self.best_cost - (bound or 0) <= self.allowed_gap())

    def should_stop(self) -> bool:
        return self.interrupted() or self.settled()

    def outcome(self, stop_reason: StopReason | None = None) -> Outcome:
        with self._lock:
            bound, cost, gap = self._reported_bound(), self.best_cost, None
            if self._best is None:
                status = Status.INFEASIBLE if self.infeasible else Status.UNKNOWN
            else:
                gap = 0.0 if cost == 0 else None if bound is None else (cost - bound) / cost
                status = Status.OPTIMAL if cost - (bound or 0.0) <= self._optimal_gap() else Status.FEASIBLE
            return Outcome(status, self._plan, bound, gap, self._engine, stop_reason, tuple(self._withdrawn.values()))

    def _reported_bound(self) -> float | None:
        """One that differs from the plan's cost only by rounding is given as equal to it."""
        if self._bound is None or self.infeasible:
            return None
        is_equal = self._best is not None and self._bound >= self.best_cost - self._margin()
        return self.best_cost if is_equal else self._bound


def _improves(problem: Problem, plan: Plan, held: Plan | None) -> bool:
    """Goods and riders on board come first, then other required customers, and then cost."""

    def missing(of: Plan) -> tuple[int, int]:
        left = list(of.unserved)
        return int((problem.customers.required[left] & (problem.customers.pinned_to[left] != NOBODY)).sum()), of.missing

    return held is None or (missing(plan), plan.total) < (missing(held), held.total * (1 - _ROUNDING))
