"""The search's best plan, and its traffic with the incumbent."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from milkrun_service.engines.contract import Engine
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.engines.search.annealer import NO_PLAN, Annealer, Score
from milkrun_service.engines.search.parameters import EFFORT
from milkrun_service.engines.search.preprocessing import SearchData
from milkrun_service.engines.search.tours import Tour, to_columns, to_routes, to_tours
from milkrun_service.model.plan import Route


class SearchIncumbent:
    def __init__(self, incumbent: Incumbent, data: SearchData, *, debug: bool) -> None:
        self._incumbent, self._data, self._debug = incumbent, data, debug
        self.score = self._offered = NO_PLAN
        self._parts: list[Callable[[], list[Tour]]] = []
        self._next_offer = 0.0
        self._dear = np.zeros(data.static.customers, np.bool_)
        self._dear[data.customer_of] = (data.static.skip_cost >= data.dear) & np.isfinite(data.static.skip_cost)
        self._dear_skipped = 0
        self._met: deque[list[Tour]] = deque(
            maxlen=1 + min(EFFORT.plans_kept, EFFORT.stops_kept // data.static.customers)
        )

    def note(self, score: Score, annealers: Sequence[Annealer]) -> None:
        """Takes the plan that joins these annealers' best, if it is better."""
        if self._debug and any(annealer.counters["mispriced"] for annealer in annealers):
            raise AssertionError("an insertion did not cost what was predicted")
        if score._replace(cost=score.cost * (1 + 1e-10)) < self.score:
            self.score, self._parts = score, [annealer.best_snapshot() for annealer in annealers]
            self._incumbent.note_improvement()

    def beats(self, score: Score) -> bool:
        return self.score < score

    def tours(self) -> list[Tour]:
        return [tour for part in self._parts for tour in part()]

    @property
    def left_out(self) -> int:
        """How many are absent who are required or, as of the last offer, dear to skip."""
        return self.score.missing + self._dear_skipped

    def offer(self, *, now: bool = False) -> None:
        began = time.monotonic()
        first_complete = self._offered.missing and not self.score.missing
        if self.score == self._offered or not (now or first_complete or self._debug or began >= self._next_offer):
            return
        working = time.thread_time()
        self._offered, tours = self.score, self.tours()
        plan = self._incumbent.offer(to_routes(self._data, tours), Engine.SEARCH, is_sure=self.score != NO_PLAN)
        self._met.append(tours)
        self._dear_skipped = int(self._dear[list(plan.unserved)].sum())
        took = time.thread_time() - working
        pause = min(EFFORT.longest_offer_pause, EFFORT.offer_pause * took)
        self._next_offer = began + max(pause, EFFORT.least_offer_pause * took)
        expected = self.score.cost + self._data.constant_cost
        # On a rich day the search may have settled for a timetable that is not the cheapest.
        is_as_expected = math.isclose(plan.total, expected, rel_tol=1e-6, abs_tol=1e-5)
        if self._debug and not (
            plan.drivable and (is_as_expected or (self._data.static.rich and plan.total < expected))
        ):
            raise AssertionError(f"the search expected {expected}; the evaluator found {plan.total}, {plan.violations}")

    def adopt(self) -> None:
        """Takes over the incumbent's plan if another engine has found a better one."""
        best = self._incumbent.best
        if best is not None and (0, 0, (cost := best.total - self._data.constant_cost) * (1 + 1e-9)) < self.score:
            tours = to_tours(self._data, best.bare_routes())
            self.score = self._offered = Score(0, 0, cost)
            self._dear_skipped = int(self._dear[list(best.unserved)].sum())
            self._parts = [lambda: tours]

    def routes_met(self) -> list[Route]:
        """The routes of the plans offered since the last call. Any thread may ask."""
        plans = [self._met.popleft() for _ in range(len(self._met))]
        return to_columns(self._data, dict.fromkeys(tour for plan in plans for tour in plan))
