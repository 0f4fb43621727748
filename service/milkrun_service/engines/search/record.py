"""The search's best plan, and its traffic with the keeper."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence

from milkrun_service.engines.contract import Engine
from milkrun_service.engines.keeper import Keeper
from milkrun_service.engines.search.terrain import Terrain
from milkrun_service.engines.search.tours import to_columns, to_routes, to_tours
from milkrun_service.engines.search.walker import NO_PLAN, Score, Tour, Walker
from milkrun_service.model.plan import Route

_PAUSE_FACTOR = 60
"""After an offer, the next waits this many times as long as it took, so that streaming barely slows the search."""
_LONGEST_PAUSE = 1.0


class Record:
    def __init__(self, keeper: Keeper, terrain: Terrain, *, debug: bool) -> None:
        self._keeper, self._terrain, self._debug = keeper, terrain, debug
        self.score = self._offered = NO_PLAN
        self._parts: list[Callable[[], list[Tour]]] = []
        self._next_offer = 0.0
        self._met: deque[list[Tour]] = deque(maxlen=200)

    def note(self, score: Score, walkers: Sequence[Walker]) -> None:
        """Takes the plan that joins these walkers' best, if it is better."""
        if self._debug and any(walker.tally["mispriced"] for walker in walkers):
            raise AssertionError("an insertion did not cost what was predicted")
        if (score.missing, score.cost * (1 + 1e-10)) < self.score:
            self.score, self._parts = score, [walker.best_snapshot() for walker in walkers]

    def tours(self) -> list[Tour]:
        return [tour for part in self._parts for tour in part()]

    def offer(self, *, now: bool = False) -> None:
        began = time.monotonic()
        first_complete = self._offered.missing and not self.score.missing
        if self.score == self._offered or not (now or first_complete or self._debug or began >= self._next_offer):
            return
        working = time.thread_time()
        self._offered, tours = self.score, self.tours()
        plan = self._keeper.offer(to_routes(self._terrain, tours), Engine.SEARCH)
        self._met.append(tours)
        self._next_offer = began + min(_LONGEST_PAUSE, _PAUSE_FACTOR * (time.thread_time() - working))
        expected = self.score.cost + self._terrain.problem.sunk_cost
        if self._debug and not (plan.drivable and math.isclose(plan.total, expected, rel_tol=1e-6, abs_tol=1e-5)):
            raise AssertionError(f"the search expected {expected}; the evaluator found {plan.total}, {plan.violations}")

    def adopt(self) -> None:
        """Takes over the keeper's plan if another engine has found a better one."""
        best = self._keeper.best
        if best is not None and (0, (cost := best.total - self._terrain.problem.sunk_cost) * (1 + 1e-9)) < self.score:
            tours = to_tours(self._terrain, best.bare_routes())
            self.score = self._offered = Score(0, cost)
            self._parts = [lambda: tours]

    def routes_met(self) -> list[Route]:
        """The routes of the plans offered since the last call. Any thread may ask."""
        plans = [self._met.popleft() for _ in range(len(self._met))]
        return to_columns(self._terrain, dict.fromkeys(tour for plan in plans for tour in plan))
