"""Spends a round on a population: founders cooled from full heat, then their children, each warmed only briefly."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from random import Random

from milkrun_service.engines.search.annealer import Annealer
from milkrun_service.engines.search.genetic.crossover import cross
from milkrun_service.engines.search.genetic.population import Member, Population
from milkrun_service.engines.search.incumbent import SearchIncumbent
from milkrun_service.engines.search.parallel import run_in_parallel
from milkrun_service.engines.search.parameters import BREEDING
from milkrun_service.engines.search.schedule import PopulationParameters


class Breeder:
    """Each thread works on a plan of its own. Only plans that serve everyone join the population."""

    def __init__(self, parameters: PopulationParameters, best: SearchIncumbent, random: Random) -> None:
        self._parameters, self._best, self._random = parameters, best, random
        self._population = Population()
        self._lock = threading.Lock()
        self._work: dict[Annealer, Iterator[int]] = {}
        self._progress = 0.0
        self._founder_iterations = parameters.founder_iterations

    def step(self, pool: Executor, annealers: Sequence[Annealer], seconds: float, progress: float) -> int:
        """Gives each annealer at least one batch, and returns the iterations made."""
        self._progress = progress
        for annealer in annealers:
            if annealer not in self._work:
                self._work[annealer] = self._breed(annealer)
        return run_in_parallel(pool, [self._work[annealer] for annealer in annealers], seconds)

    def _breed(self, annealer: Annealer) -> Iterator[int]:
        """Makes plan after plan, pausing after each batch with its number of iterations."""
        annealer.want_validity(urgently=True)
        annealer.load(self._best.tours())
        while True:
            # Read once, as another thread may shrink the population at any moment.
            members = self._population.members
            if self._parameters.is_founding(self._progress) or len(members) < 2:
                yield from self._found(annealer)
            else:
                yield from self._raise_child(annealer, *self._random.sample(members, 2))
            if not annealer.best_score.missing:
                self._admit(annealer)

    def _found(self, annealer: Annealer) -> Iterator[int]:
        for batch, temperature in self._parameters.founder.batches(self._founder_iterations, BREEDING.batch):
            # Or the founder would often be the plan that it started from.
            if temperature > self._parameters.child.hot:
                annealer.forget_best()
            yield self._anneal(annealer, batch, temperature)
        # A tight fleet may need a longer cooling to end on a valid plan.
        if annealer.best_score.missing:
            self._founder_iterations *= 2

    def _raise_child(self, annealer: Annealer, donor: Member, host: Member) -> Iterator[int]:
        annealer.load(cross(annealer.data, donor, host, self._random))
        absent = annealer.absent()
        annealer.construct(absent[self._random.sample(range(len(absent)), len(absent))])
        for batch, temperature in self._parameters.child.batches(self._parameters.child_iterations, BREEDING.batch):
            yield self._anneal(annealer, batch, temperature)

    def _anneal(self, annealer: Annealer, iterations: int, temperature: float) -> int:
        iterations = annealer.anneal(iterations, temperature)
        with self._lock:
            self._best.note(annealer.best_score, [annealer])
        return iterations

    def _admit(self, annealer: Annealer) -> None:
        """Adds the annealer's best plan, and the search's best if that came from an earlier round or another engine."""
        customers = annealer.data.static.customers
        member = Member.of(annealer.best_score.cost, annealer.best_snapshot()(), customers)
        with self._lock:
            room, difference = self._parameters.room(self._progress), self._parameters.least_difference(self._progress)
            self._population.admit(member, room, difference)
            best = self._best.score.cost
            if best * (1 + 1e-9) < self._population.members[0].cost:
                self._population.admit(Member.of(best, self._best.tours(), customers), room, difference)
