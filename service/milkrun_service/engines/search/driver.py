"""Runs the search for one solve: a first plan, then rounds of improvement, offering the incumbent each better plan."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from random import Random

import numpy as np

from milkrun_service.engines.contract import Options
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.engines.search.annealer import Annealer
from milkrun_service.engines.search.decomposition import SpatialDecomposition
from milkrun_service.engines.search.genetic.breeder import Breeder
from milkrun_service.engines.search.incumbent import SearchIncumbent
from milkrun_service.engines.search.packing import Packer
from milkrun_service.engines.search.parameters import PACKING, PENALTIES, SCHEDULE, THREADS
from milkrun_service.engines.search.preprocessing import SearchData
from milkrun_service.engines.search.schedule import Budget, Round, rounds
from milkrun_service.engines.search.tours import to_tours
from milkrun_service.explain.proofs import shortages
from milkrun_service.model.plan import Route
from milkrun_service.model.rules.trips import RELOADS


class Driver:
    def __init__(self, incumbent: Incumbent, options: Options, data: SearchData, *, debug: bool) -> None:
        self._incumbent, self._options, self.data, self._debug = incumbent, options, data, debug
        self._deadline = time.monotonic() + incumbent.time_left()
        self._annealer = self._new_annealer(0)
        self._decomposition = SpatialDecomposition(self._annealer, self._new_annealer, options.seed)
        self._random = Random(options.seed)
        self._packer: Packer | None = None
        self._is_packing = False
        self.best = SearchIncumbent(incumbent, data, debug=debug)
        self._warm = self._gently = False

    def _new_annealer(self, number: int) -> Annealer:
        return Annealer(self.data, [self._options.seed, number], deadline=self._deadline, debug=self._debug)

    def construct(self, start_routes: Sequence[Route]) -> None:
        """Makes a first plan out of the parts of the start routes that break no limit."""
        annealer, data = self._annealer, self.data
        annealer.forbid_breaches()
        annealer.load(to_tours(data, start_routes))
        annealer.mend()
        self._warm = self._gently = len(annealer.absent()) < data.static.customers / 2
        for boldness in (1.0, 1e9):
            absent = annealer.absent()
            absent = absent[np.argsort(data.static.sort_keys[absent, 0], kind="stable")]
            for batch in np.array_split(absent, 1 + len(absent) * data.static.customers // 5_000_000):
                annealer.construct(batch, boldness)
                if self._incumbent.interrupted():
                    break
            self.best.note(annealer.best_score, [annealer])
            self.best.offer(now=True)
            # Customers who may be skipped often pay only together, so a cold start also tries serving them all.
            if self._gently or data.nodes["required"][data.servable].all():
                break

    def search(self, seconds: float, iterations: int, cores_taken: Callable[[], int]) -> None:
        incumbent, threads = self._incumbent, max(1, self._options.threads)
        stop = incumbent.interrupted if incumbent.infeasible else incumbent.should_stop
        self._annealer.price_breaches()
        self._is_packing = False
        if self._annealer.best_score > self.best.score:
            self._resume_from_best()
        budget = Budget(seconds, iterations, threads, incumbent.stall_limit)
        is_overfull = bool(self.best.absence) and self._is_overfull()
        # Only plans that serve every required customer join a population.
        may_breed = not (is_overfull and self.best.score.missing)
        with ThreadPoolExecutor(threads, "search") as pool:
            for round_ in rounds(self.data, budget, may_breed=may_breed):
                breeder = Breeder(round_.population, self.best, self._random) if round_.population else None
                while (spent := budget.spent()) < round_.ends and not stop():
                    if self._choose_mode(is_overfull or spent > PACKING.give_up_after) and round_.population:
                        breeder = Breeder(round_.population, self.best, self._random)
                    done = 0
                    if (cores := threads - cores_taken()) <= 0:
                        time.sleep(0.005)
                    elif breeder and not (self._is_packing and self.best.score.missing):
                        done = self._breed(pool, cores, breeder, round_, round_.progress(spent))
                    else:
                        done = self._cool(pool, cores, budget, round_, round_.progress(spent))
                    budget.done += done
                    if self.best.absence and budget.done > PACKING.after:
                        budget.done += self._pack(done, round_.full.cold, is_overfull)
                    self.best.offer()
                self.best.offer(now=True)
                if stop():
                    return
                self._between_rounds()

    def _is_overfull(self) -> bool:
        data = self.data
        wanted = data.customer_of[data.static.skip_cost >= data.dear]
        return any(shortages(RELOADS.relax(data.problem), wanted))

    def _choose_mode(self, may_pack: bool) -> bool:
        """Where not everyone fits, priced limits only swing between plans that are not valid. Tells of a change."""
        if (is_packing := may_pack and bool(self.best.absence)) == self._is_packing:
            return False
        self._is_packing = is_packing
        self._annealer.forbid_breaches() if is_packing else self._annealer.price_breaches()
        self._decomposition.share_prices()
        self._resume_from_best()
        return True

    def _breed(self, pool: Executor, cores: int, breeder: Breeder, round_: Round, progress: float) -> int:
        self.best.adopt()
        seconds = self._step_seconds(cores, round_.iterations) if cores > 1 else 0.0
        return breeder.step(pool, [self._annealer, *self._decomposition.assistants(cores - 1)], seconds, progress)

    def _cool(self, pool: Executor, cores: int, budget: Budget, round_: Round, progress: float) -> int:
        annealer, temperature = self._annealer, (round_.gentle if self._gently else round_.full).temperature(progress)
        length = round_.iterations
        # The stream rests on its first plan until the opening round reaches a valid one.
        opening = round_.begins == 0 and round_.ends < 1
        annealer.want_validity(urgently=progress > PENALTIES.urgent_after or length < PENALTIES.urgent_round or opening)
        if (threads := self._decomposition.usable_threads(cores)) > 1 and length > THREADS.fewest_steps * SCHEDULE.step:
            seconds = self._step_seconds(cores, length)
            done, score, assistants = self._decomposition.step(pool, threads, seconds, temperature)
            self.best.note(score, assistants)
        else:
            done = max(1, int(min(SCHEDULE.step, length / SCHEDULE.fewest_steps, budget.iterations_left())))
            done = annealer.anneal(done, temperature, math.inf if budget.iterations else SCHEDULE.longest_step)
            self.best.note(annealer.best_score, [annealer])
        return done

    def _step_seconds(self, cores: int, round_iterations: float) -> float:
        """How long threads work apart."""
        shortest = THREADS.shortest_step + THREADS.step_a_customer * self.data.static.customers
        longest = max(shortest, THREADS.longest_step)
        wanted = round_iterations / (cores * SCHEDULE.typical_speed) / THREADS.meetings
        return min(max(shortest, wanted), longest, self._incumbent.time_left())

    def _pack(self, iterations: int, temperature: float, is_overfull: bool) -> int:
        self._packer = self._packer or Packer(self.data, self.best, self._new_annealer)
        before = self.best.absence
        done = self._packer.step(iterations, temperature, is_overfull)
        if self.best.absence < before and (self._is_packing or not self.best.absence):
            self._resume_from_best()
        return done

    def _between_rounds(self) -> None:
        reached = float(self._annealer.counters["cost"])
        self.best.adopt()
        self._gently = self._warm and not self._gently and reached > SCHEDULE.hopeless_heat * self.best.score.cost
        if self._is_packing or not self.best.score.missing:
            self._resume_from_best()

    def _resume_from_best(self) -> None:
        if self.best.score.cost < np.inf:
            self._annealer.load(self.best.tours())
