"""Spends a round on a population: founders cooled from full heat, then their children, each warmed only briefly."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from random import Random

from milkrun_service.engines.search.abreast import run_abreast
from milkrun_service.engines.search.crossover import cross
from milkrun_service.engines.search.population import Member, Population
from milkrun_service.engines.search.record import Record
from milkrun_service.engines.search.schedule import Brood
from milkrun_service.engines.search.walker import Walker

_BATCH = 250
"""The most iterations between looks at the clock."""


class Breeder:
    """Each thread works on a plan of its own. Only plans that serve everyone join the population."""

    def __init__(self, brood: Brood, record: Record, random: Random) -> None:
        self._brood, self._record, self._random = brood, record, random
        self._population = Population()
        self._lock = threading.Lock()
        self._work: dict[Walker, Iterator[int]] = {}
        self._progress = 0.0
        self._founder_iterations = brood.founder_iterations

    def step(self, pool: Executor, walkers: Sequence[Walker], seconds: float, progress: float) -> int:
        """Gives each walker at least one batch, and returns the iterations made."""
        self._progress = progress
        for walker in walkers:
            if walker not in self._work:
                self._work[walker] = self._breed(walker)
        return run_abreast(pool, [self._work[walker] for walker in walkers], seconds)

    def _breed(self, walker: Walker) -> Iterator[int]:
        """Makes plan after plan, pausing after each batch with its number of iterations."""
        walker.want_validity(urgently=True)
        walker.load(self._record.tours())
        while True:
            # Read once, as another thread may shrink the population at any moment.
            members = self._population.members
            if self._brood.is_founding(self._progress) or len(members) < 2:
                yield from self._found(walker)
            else:
                yield from self._raise_child(walker, *self._random.sample(members, 2))
            if not walker.best_score.missing:
                self._admit(walker)

    def _found(self, walker: Walker) -> Iterator[int]:
        for batch, temperature in self._brood.founder.batches(self._founder_iterations, _BATCH):
            # Or the founder would often be the plan that it started from.
            if temperature > self._brood.child.hot:
                walker.forget_best()
            yield self._anneal(walker, batch, temperature)
        # A tight fleet may need a longer cooling to end on a valid plan.
        if walker.best_score.missing:
            self._founder_iterations *= 2

    def _raise_child(self, walker: Walker, donor: Member, host: Member) -> Iterator[int]:
        walker.load(cross(walker.terrain, donor, host, self._random))
        absent = walker.absent()
        walker.construct(absent[self._random.sample(range(len(absent)), len(absent))])
        for batch, temperature in self._brood.child.batches(self._brood.child_iterations, _BATCH):
            yield self._anneal(walker, batch, temperature)

    def _anneal(self, walker: Walker, iterations: int, temperature: float) -> int:
        walker.anneal(iterations, temperature)
        with self._lock:
            self._record.note(walker.best_score, [walker])
        return iterations

    def _admit(self, walker: Walker) -> None:
        """Adds the walker's best plan, and the record if that came from an earlier round or from another engine."""
        customers = walker.terrain.world.customers
        member = Member.of(walker.best_score.cost, walker.best_snapshot()(), customers)
        with self._lock:
            room, difference = self._brood.room(self._progress), self._brood.least_difference(self._progress)
            self._population.admit(member, room, difference)
            best = self._record.score.cost
            if best * (1 + 1e-9) < self._population.members[0].cost:
                self._population.admit(Member.of(best, self._record.tours(), customers), room, difference)
