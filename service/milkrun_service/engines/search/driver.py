"""Runs the search for one solve: a first plan, then rounds of improvement, offering the keeper each better plan."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from random import Random

import numpy as np

from milkrun_service.engines.contract import Options
from milkrun_service.engines.keeper import Keeper
from milkrun_service.engines.search.breeder import Breeder
from milkrun_service.engines.search.crew import Crew
from milkrun_service.engines.search.record import Record
from milkrun_service.engines.search.schedule import TYPICAL_SPEED, Budget, Round, rounds
from milkrun_service.engines.search.terrain import Terrain
from milkrun_service.engines.search.tours import to_tours
from milkrun_service.engines.search.walker import Walker
from milkrun_service.model.plan import Route

_STEP = 500
"""Iterations on one thread between looks at the clock and the keeper: a few milliseconds."""
_STEPS_A_ROUND = 150
"""With several threads, enough for the temperature to fall smoothly and the regions to mix."""
_HOPELESS_HEAT = 1.02
"""A round from full heat that ends this far above the best plan shows that there is no time to rebuild such a plan."""


class Driver:
    def __init__(self, keeper: Keeper, options: Options, terrain: Terrain, *, debug: bool) -> None:
        self._keeper, self._options, self._terrain, self._debug = keeper, options, terrain, debug
        self._walker = self._new_walker(0)
        self._crew = Crew(self._walker, self._new_walker, options.seed)
        self._random = Random(options.seed)
        self._packer: Walker | None = None
        self.record = Record(keeper, terrain, debug=debug)
        self._warm = self._gently = False

    def _new_walker(self, number: int) -> Walker:
        return Walker(self._terrain, [self._options.seed, number], debug=self._debug)

    def construct(self, start_routes: Sequence[Route]) -> None:
        """Makes a first plan out of the parts of the start routes that break no limit."""
        walker, terrain = self._walker, self._terrain
        walker.load(to_tours(terrain, start_routes))
        walker.mend()
        self._warm = self._gently = len(walker.absent()) < terrain.world.customers / 2
        for boldness in (1.0, 1e9):
            absent = walker.absent()
            absent = absent[np.argsort(terrain.world.sort_keys[absent, 0], kind="stable")]
            for batch in np.array_split(absent, 1 + len(absent) * terrain.world.customers // 5_000_000):
                walker.construct(batch, boldness)
                if self._keeper.interrupted():
                    break
            self.record.note(walker.best_score, [walker])
            self.record.offer(now=True)
            # Customers who may be skipped often pay only together, so a cold start also tries serving them all.
            if self._gently or terrain.nodes["required"].all():
                break

    def search(self, seconds: float, iterations: int, cores_taken: Callable[[], int]) -> None:
        """Once the problem is known to be infeasible, looks for the plan that serves the most instead."""
        keeper, walker, threads = self._keeper, self._walker, max(1, self._options.threads)
        packing = keeper.infeasible
        stop = keeper.interrupted if packing else keeper.should_stop
        if packing:
            walker.forbid_breaches()
            self._resume_from_best()
        else:
            walker.price_breaches()
        budget = Budget(seconds, iterations, threads)
        with ThreadPoolExecutor(threads, "search") as pool:
            for round_ in rounds(self._terrain, budget, may_breed=not packing):
                breeder = Breeder(round_.brood, self.record, self._random) if round_.brood else None
                while (spent := budget.spent()) < round_.ends and not stop():
                    if (cores := threads - cores_taken()) <= 0:
                        time.sleep(0.005)
                    elif breeder:
                        budget.done += self._breed(pool, cores, breeder, round_, round_.progress(spent))
                    else:
                        budget.done += self._cool(pool, cores, budget, round_, round_.progress(spent))
                    if not packing and self.record.score.missing and budget.done > 5 * _STEP:
                        self._pack(round_.full.cold)
                    self.record.offer()
                self.record.offer(now=True)
                if stop():
                    return
                self._between_rounds()

    def _breed(self, pool: Executor, cores: int, breeder: Breeder, round_: Round, progress: float) -> int:
        self.record.adopt()
        seconds = self._step_seconds(cores, round_.iterations) if cores > 1 else 0.0
        return breeder.step(pool, [self._walker, *self._crew.hands(cores - 1)], seconds, progress)

    def _cool(self, pool: Executor, cores: int, budget: Budget, round_: Round, progress: float) -> int:
        walker, temperature = self._walker, (round_.gentle if self._gently else round_.full).temperature(progress)
        length = round_.iterations
        # The stream rests on its first plan until the opening round reaches a valid one.
        opening = round_.begins == 0 and round_.ends < 1
        walker.want_validity(urgently=progress > 0.9 or length < 10_000 or opening)
        if (threads := self._crew.usable_threads(cores)) > 1 and length > 50 * _STEP:
            seconds = self._step_seconds(cores, length)
            done, score, hands = self._crew.step(pool, threads, seconds, temperature)
            self.record.note(score, hands)
        else:
            done = max(1, int(min(_STEP, length / 40, budget.iterations_left())))
            walker.anneal(done, temperature)
            self.record.note(walker.best_score, [walker])
        return done

    def _step_seconds(self, cores: int, round_iterations: float) -> float:
        """How long threads work apart. Each meeting costs time, and more for a larger plan."""
        shortest = 0.015 + 3e-5 * self._terrain.world.customers
        longest = max(shortest, 0.08)
        wanted = round_iterations / (cores * TYPICAL_SPEED) / _STEPS_A_ROUND
        return min(max(shortest, wanted), longest, self._keeper.time_left())

    def _pack(self, temperature: float) -> None:
        """While no plan serves everyone, a second walk that breaks no limit keeps the best partial plan improving."""
        if self._packer is None:
            self._packer = self._new_walker(2**32)
            self._packer.load(self.record.tours() or self._walker.tours())
        self._packer.anneal(_STEP // 2, 10 * temperature)
        self.record.note(self._packer.best_score, [self._packer])
        if not self._packer.best_score.missing:
            self._resume_from_best()

    def _between_rounds(self) -> None:
        reached = float(self._walker.tally["cost"])
        self.record.adopt()
        self._gently = self._warm and not self._gently and reached > _HOPELESS_HEAT * self.record.score.cost
        if not self.record.score.missing:
            self._resume_from_best()

    def _resume_from_best(self) -> None:
        if self.record.score.cost < np.inf:
            self._walker.load(self.record.tours())
