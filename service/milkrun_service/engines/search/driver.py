"""Runs the search for one solve: a first plan, then rounds of annealing, offering the keeper each better plan."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from milkrun_service.engines.contract import Engine, Options
from milkrun_service.engines.keeper import Keeper
from milkrun_service.engines.search.schedule import Budget, rounds
from milkrun_service.engines.search.terrain import KNOBS, survey
from milkrun_service.engines.search.tours import to_columns, to_routes, to_tours
from milkrun_service.engines.search.walker import Tour, Walker
from milkrun_service.model.plan import Route


class Search:
    def __init__(self, keeper: Keeper, options: Options, start_routes: Sequence[Route] = (), *, debug: bool = False) -> None:
        self.keeper, self.options = keeper, options
        self._offered = (math.inf, math.inf)
        self._next_offer = 0.0
        self._pool: set[Tour] = set()
        has_fleet = any(vehicle.count for vehicle in keeper.problem.vehicles)
        self.terrain = survey(keeper.problem, keeper.interrupted) if has_fleet else None
        if self.terrain is None:
            keeper.offer((), Engine.SEARCH)
            return
        self.walker = Walker(self.terrain, [options.seed, 0], debug=debug)
        self.walker.load(to_tours(self.terrain, start_routes))
        absent = self.walker.absent()
        self.walker.construct(absent[np.argsort(self.terrain.world.sort_keys[absent, 0], kind="stable")])
        self._offer(self.walker, True)

    def pool(self):
        met, self._pool = self._pool, set()
        return to_columns(self.terrain, met)

    def run(self, iterations: int = 0) -> None:
        if self.terrain is None:
            return
        keeper, walker = self.keeper, self.walker
        n = self.terrain.world.customers
        proved = keeper.infeasible
        budget = Budget(keeper.time_left(), iterations or self.options.iteration_limit or (keeper.infeasible and 500 * n))
        unit = self.terrain.leg_cost
        if not keeper.infeasible:
            walker.price_breaches(unit)
        walker.tally["clean_share"], walker.tally["price_step"] = KNOBS["clean"], KNOBS["step"]
        for round_ in rounds(budget, n):
            while (spent := budget.spent()) < round_.ends:
                if keeper.interrupted() or (keeper.settled() and not proved):
                    break
                walker.anneal(300, unit * round_.temperature(spent))
                budget.done += 300
                self._offer(walker, False)
        self._offer(walker, True)

    def _offer(self, walker: Walker, now: bool) -> None:
        if walker.has_best and walker.best_score < self._offered and (now or time.monotonic() >= self._next_offer):
            began = time.monotonic()
            self._offered = walker.best_score
            tours = walker.best_tours()
            self._pool.update(tours)
            self.keeper.offer(to_routes(self.terrain, tours), Engine.SEARCH)
            self._next_offer = began + 30 * (time.monotonic() - began)

    def improve(self, cores_taken: Callable[[], int] = lambda: 0) -> None:
        self.run()

    def improve_briefly(self) -> None:
        self.run(min(300 * len(self.keeper.problem.customers), int(self.keeper.time_left() * 10000) + 1))

    def serve_the_most(self) -> None:
        if self.terrain:
            self.walker.forbid_breaches()
            self.walker.load(self.walker.best_tours())
            self.run()
