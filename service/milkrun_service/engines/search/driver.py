"""Runs the search for one solve: a first plan, then rounds of improvement, offering the incumbent each better plan."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from random import Random

import numpy as np

from milkrun_service.engines.contract import Options
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.engines.search.annealer import Annealer
from milkrun_service.engines.search.decomposition import SpatialDecomposition
from milkrun_service.engines.search.genetic.breeder import Breeder
from milkrun_service.engines.search.incumbent import SearchIncumbent
from milkrun_service.engines.search.parameters import PACKING, PENALTIES, RECREATE, SCHEDULE, THREADS
from milkrun_service.engines.search.preprocessing import SearchData
from milkrun_service.engines.search.savings import savings_tours
from milkrun_service.engines.search.schedule import Budget, Cooling, Round, round_ends, round_until
from milkrun_service.engines.search.tours import Tour, to_tours
from milkrun_service.model.plan import Route


class Driver:
    def __init__(self, incumbent: Incumbent, options: Options, data: SearchData, *, debug: bool) -> None:
        self._incumbent, self._options, self.data, self._debug = incumbent, options, data, debug
        self._annealer = self._new_annealer(0)
        self._decomposition = SpatialDecomposition(self._annealer, self._new_annealer, options.seed)
        self._random = Random(options.seed)
        self.best = SearchIncumbent(incumbent, data, debug=debug)
        self._warm = self._gently = False

    def _new_annealer(self, number: int) -> Annealer:
        return Annealer(self.data, [self._options.seed, number], self._incumbent.interrupted, debug=self._debug)

    def construct(self, start_routes: Sequence[Route]) -> None:
        """Makes a first plan from the start routes or, without any, the best of those by savings and by insertion."""
        data, start = self.data, to_tours(self.data, start_routes)
        is_cold = not any(tour.customers for tour in start)
        if is_cold and (saved := savings_tours(data, self._incumbent.interrupted)):
            self._complete(saved, 1.0)
            if len(data.counts) == 1 and not self.best.is_short and data.nodes["required"].all():
                return
        self._warm = self._gently = self._complete(start, 1.0) < data.static.customers / 2
        # Customers who may be skipped often pay only together, so a cold start also tries serving them all.
        if not self._warm and not data.nodes["required"][data.servable].all():
            self._complete(self._annealer.tours(), 1e9)

    def _complete(self, tours: Sequence[Tour], markup: float) -> int:
        """Inserts everyone else into the parts of these routes that break no limit. Returns how many that was."""
        annealer, nodes = self._annealer, self.data.nodes
        annealer.load(tours)
        annealer.mend()
        absent = annealer.absent()
        region = absent // RECREATE.region * (len(absent) > 2 * RECREATE.region)
        keys = (self.data.static.sort_keys[absent, 0], region, ~nodes["required"][absent], ~nodes["pinned"][absent])
        annealer.construct(absent[np.lexsort(keys)], markup)
        self.best.note(annealer.best_score, [annealer])
        self.best.offer(now=True)
        return len(absent)

    def search(self, seconds: float, iterations: int, cores_taken: Callable[[], int]) -> None:
        incumbent, threads = self._incumbent, max(1, self._options.threads)
        stop = incumbent.interrupted if incumbent.infeasible else incumbent.should_stop
        budget = Budget(seconds, iterations, threads, incumbent.stall_limit)

        def run(round_: Round, *, packing: bool) -> None:
            """To the round's end, or until the best plan is short no more."""
            is_short = self.best.is_short
            self._restart(packing=packing)
            breeder = Breeder(round_.population, self.best, self._random) if round_.population else None
            while (spent := budget.spent()) < round_.ends and self.best.is_short >= is_short and not stop():
                if (cores := threads - cores_taken()) <= 0:
                    time.sleep(0.005)
                elif breeder:
                    budget.done += self._breed(pool, cores, breeder, round_, round_.progress(spent))
                else:
                    budget.done += self._cool(pool, cores, budget, round_, round_.progress(spent))
                self.best.offer()

        with ThreadPoolExecutor(threads, "search") as pool:
            # Only plans that serve every required customer join a population.
            for ends in round_ends(self.data, budget, lambda: not self.best.score.missing):
                if self.best.is_short and not stop():
                    run(self._packing_round(budget, ends), packing=True)
                while budget.spent() < ends and not stop():
                    run(round_until(self.data, budget, ends, may_breed=not self.best.score.missing), packing=False)
                self.best.offer(now=True)
                if stop():
                    return
                is_hopeless = self._annealer.counters["cost"] > SCHEDULE.hopeless_heat * self.best.score.cost
                self._gently = self._warm and not self._gently and bool(is_hopeless)

    def _packing_round(self, budget: Budget, ends: float) -> Round:
        ends -= (1 - PACKING.share) * (ends - budget.spent())
        cooling = Cooling(PACKING.hot * self.data.leg_cost, PACKING.cold * self.data.leg_cost)
        return replace(round_until(self.data, budget, ends, may_breed=False), full=cooling, gentle=cooling)

    def _restart(self, *, packing: bool) -> None:
        """From the best plan. Where not everyone fits, priced limits would only swing between invalid plans."""
        annealer = self._annealer
        self.best.adopt()
        if self.best.is_short:
            annealer.forbid_breaches()
        elif not annealer.counters["adaptive"]:
            annealer.price_breaches()
        annealer.weigh_absences(packing=packing)
        self._decomposition.share_prices()
        annealer.load(self.best.tours())

    def _breed(self, pool: Executor, cores: int, breeder: Breeder, round_: Round, progress: float) -> int:
        self.best.adopt()
        seconds = self._step_seconds(cores, round_.iterations) if cores > 1 else 0.0
        return breeder.step(pool, [self._annealer, *self._decomposition.assistants(cores - 1)], seconds, progress)

    def _cool(self, pool: Executor, cores: int, budget: Budget, round_: Round, progress: float) -> int:
        annealer, temperature = self._annealer, (round_.gentle if self._gently else round_.full).temperature(progress)
        length = round_.iterations
        annealer.want_validity(urgently=progress > PENALTIES.urgent_after or length < PENALTIES.urgent_round)
        if (
            cores > 1
            and length > THREADS.fewest_steps * SCHEDULE.step
            and (threads := self._decomposition.usable_threads(cores)) > 1
        ):
            done, score, assistants = self._decomposition.step(
                pool, threads, self._step_seconds(cores, length), temperature
            )
            self.best.note(score, assistants)
            return done
        # What a step costs besides its iterations grows with the day.
        scale = max(1.0, self.data.static.customers / SCHEDULE.step_size)
        step = min(SCHEDULE.step * scale, length / SCHEDULE.fewest_steps, (budget.iterations or math.inf) - budget.done)
        done = annealer.anneal(
            max(1, int(step)), temperature, math.inf if budget.iterations else SCHEDULE.longest_step * scale
        )
        self.best.note(annealer.best_score, [annealer])
        return done

    def _step_seconds(self, cores: int, round_iterations: float) -> float:
        """How long threads work apart."""
        shortest = THREADS.shortest_step + THREADS.step_a_customer * self.data.static.customers
        longest = max(shortest, THREADS.longest_step)
        wanted = round_iterations / (cores * SCHEDULE.typical_speed) / THREADS.meetings
        return min(max(shortest, wanted), longest, self._incumbent.time_left())
