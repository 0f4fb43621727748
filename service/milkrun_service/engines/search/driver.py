"""Runs the search for one solve: a first plan, then rounds of improvement, offering the incumbent each better plan."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from random import Random

import numpy as np

from milkrun_service.engines.contract import Options
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.engines.search.annealer import Annealer
from milkrun_service.engines.search.decomposition import SpatialDecomposition
from milkrun_service.engines.search.genetic.breeder import Breeder
from milkrun_service.engines.search.incumbent import SearchIncumbent
from milkrun_service.engines.search.parameters import PACKING, PENALTIES, RECREATE, SCHEDULE, SQUEEZING, THREADS
from milkrun_service.engines.search.preprocessing import SearchData
from milkrun_service.engines.search.savings import savings_tours
from milkrun_service.engines.search.schedule import (
    Budget,
    Cooling,
    Round,
    price_cap,
    reordering_heat,
    round_ends,
    round_until,
)
from milkrun_service.engines.search.tours import Tour, to_tours
from milkrun_service.model.plan import Route
from milkrun_service.model.travel import Ints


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
            if len(data.counts) == 1 and not self.best.left_out and data.nodes["required"].all():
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
        if region.any():
            annealer.construct(annealer.absent(), markup)
        self.best.note(annealer.best_score, [annealer])
        self.best.offer(now=True)
        return len(absent)

    def search(self, seconds: float, iterations: int, cores_taken: Callable[[], int]) -> None:
        incumbent, best, threads = self._incumbent, self.best, max(1, self._options.threads)
        stop = incumbent.interrupted if incumbent.infeasible else incumbent.should_stop
        budget = Budget(seconds, iterations, threads, incumbent.stall_limit)

        def round_to(ends: float, *, may_breed: bool = False) -> Round:
            return round_until(self.data, budget, ends, self._annealer.mean_route_size(), may_breed=may_breed)

        def run(round_: Round, is_done: Callable[[], bool]) -> None:
            self._annealer.size_ruins(round_.iterations)
            self._decomposition.share_prices()
            breeder = Breeder(round_.population, best, self._random) if round_.population else None
            while (progress := round_.progress(budget.spent())) < 1 and not is_done() and not stop():
                if (cores := threads - cores_taken()) <= 0:
                    time.sleep(0.005)
                elif breeder:
                    budget.done += self._breed(pool, cores, breeder, round_, progress)
                else:
                    budget.done += self._cool(pool, cores, budget, round_, progress)
                best.offer()

        def pack(tours: Sequence[Tour], free: Ints | None, ends: float, is_done: Callable[[], bool]) -> None:
            """Looks for room for whoever these routes leave out, breaking no limit."""
            self._annealer.forbid_breaches()
            self._annealer.load(tours, free=free)
            round_ = round_to(ends)
            scale = self._annealer.soften_absences(round_.iterations)
            cooling = Cooling(PACKING.hot * scale, PACKING.cold * scale)
            run(replace(round_, full=cooling, gentle=cooling), is_done)
            self._annealer.price_absences_fully()
            self._annealer.construct(self._annealer.absent())
            best.note(self._annealer.best_score, [self._annealer])

        def squeeze(ends: float) -> None:
            """Serves everyone, and cools until the limits hold. If they never do, it keeps what fits."""
            annealer = self._annealer
            annealer.price_breaches()
            annealer.cap_prices(price_cap(0.0))
            annealer.load(best.tours())
            annealer.construct(annealer.absent())
            round_ = replace(round_to(ends), caps_prices=True)
            run(round_, lambda: best.left_out > 0 and round_.progress(budget.spent()) > SQUEEZING.patience)
            if best.left_out and not stop():
                annealer.forbid_breaches()
                self._complete(annealer.tours(), 1.0)

        def improve(ends: float) -> None:
            """Where not everyone fits, priced limits would only swing between plans that are not valid."""
            best.adopt()
            is_short = best.left_out > 0
            self._annealer.forbid_breaches() if is_short else self._annealer.price_breaches()
            self._annealer.load(best.tours())
            run(round_to(ends, may_breed=not best.score.missing), lambda: is_short and not best.left_out)

        with ThreadPoolExecutor(threads, "search") as pool:
            # Only plans that serve every required customer join a population.
            for number, ends in enumerate(round_ends(self.data, budget, lambda: not best.score.missing)):
                # Packing goes first, since it most often finds room at once.
                if number and best.left_out and not stop() and self._needs_squeezing(budget):
                    squeeze(ends)
                length = ends - budget.spent()
                if best.left_out and not stop():
                    pack(best.tours(), None, ends - (1 - PACKING.share) * length, lambda: not best.left_out)
                until = ends - (1 - PACKING.fleet_share) * length
                while budget.spent() < until and not stop() and (fewer := self._with_one_route_fewer()):
                    pack(fewer, 0 * self.data.counts, until, partial(best.beats, best.score))
                while budget.spent() < ends and not stop():
                    improve(ends)
                best.offer(now=True)
                if stop():
                    return
                is_hopeless = self._annealer.counters["cost"] > SCHEDULE.hopeless_heat * best.score.cost
                self._gently = self._warm and not self._gently and bool(is_hopeless)

    def _needs_squeezing(self, budget: Budget) -> bool:
        """Whether it may be the order of long routes that leaves someone out, which packing is too cool to change."""
        data, heat = self.data, reordering_heat(self.data, self._annealer.mean_route_size())
        if self._gently or budget.expected_iterations() < SQUEEZING.least_effort * data.static.customers:
            return False
        return heat > SQUEEZING.least_heat * data.leg_cost and data.fill(data.counts) <= 1

    def _with_one_route_fewer(self) -> list[Tour]:
        """The best plan less its shortest route, if fixed costs rule the day and the others might hold its load."""
        vehicles = self.data.static.vehicles
        if self.best.left_out or vehicles["fixed_cost"].max() < PACKING.ruling_cost * self.data.trip_cost:
            return []
        tours = sorted(self.best.tours(), key=lambda tour: (vehicles["under_way"][tour.vehicle], len(tour.customers)))
        if len(tours) < 2 or vehicles["under_way"][tours[0].vehicle]:
            return []
        counts = np.bincount([tour.vehicle for tour in tours[1:]], minlength=len(vehicles))
        return tours[1:] if self.data.fill(counts) <= 1 else []

    def _breed(self, pool: Executor, cores: int, breeder: Breeder, round_: Round, progress: float) -> int:
        self.best.adopt()
        seconds = self._step_seconds(cores, round_.iterations) if cores > 1 else 0.0
        return breeder.step(pool, [self._annealer, *self._decomposition.assistants(cores - 1)], seconds, progress)

    def _cool(self, pool: Executor, cores: int, budget: Budget, round_: Round, progress: float) -> int:
        annealer, temperature = self._annealer, (round_.gentle if self._gently else round_.full).temperature(progress)
        length = round_.iterations
        annealer.want_validity(urgently=progress > PENALTIES.urgent_after or length < PENALTIES.urgent_round)
        if round_.caps_prices:
            annealer.cap_prices(price_cap(progress))
        is_long = length > THREADS.fewest_steps * SCHEDULE.step
        if (threads := self._decomposition.usable_threads(cores) if cores > 1 and is_long else 1) > 1:
            seconds = self._step_seconds(cores, length)
            done, score, assistants = self._decomposition.step(pool, threads, seconds, temperature)
            self.best.note(score, assistants)
            return done
        # What a step costs besides its iterations grows with the day.
        scale = max(1.0, self.data.static.customers / SCHEDULE.step_size)
        step = min(SCHEDULE.step * scale, length / SCHEDULE.fewest_steps, (budget.iterations or math.inf) - budget.done)
        seconds = math.inf if budget.iterations else SCHEDULE.longest_step * scale
        done = annealer.anneal(max(1, int(step)), temperature, seconds)
        self.best.note(annealer.best_score, [annealer])
        return done

    def _step_seconds(self, cores: int, round_iterations: float) -> float:
        """How long threads work apart."""
        shortest = THREADS.shortest_step + THREADS.step_a_customer * self.data.static.customers
        longest = max(shortest, THREADS.longest_step)
        wanted = round_iterations / (cores * SCHEDULE.typical_speed) / THREADS.meetings
        return min(max(shortest, wanted), longest, self._incumbent.time_left())
