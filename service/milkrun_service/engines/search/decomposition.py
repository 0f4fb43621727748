"""Spreads one walk over several threads: each anneals the routes of one region, and the regions change every step."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from milkrun_service.engines.search.annealer import NO_PLAN, Annealer, Score
from milkrun_service.engines.search.parallel import run_in_parallel
from milkrun_service.engines.search.parameters import THREADS
from milkrun_service.engines.search.preprocessing import SearchData
from milkrun_service.engines.search.tours import Tour
from milkrun_service.model.travel import Ints


class SpatialDecomposition:
    def __init__(self, lead: Annealer, hire: Callable[[int], Annealer], seed: int) -> None:
        self.lead = lead
        """Holds the whole of the current plan between steps."""
        self._hire = hire
        self._assistants: list[Annealer] = []
        self._random = np.random.default_rng(seed)

    def usable_threads(self, threads: int) -> int:
        routes = int(self.lead.state.routes["in_use"].sum()) * self.lead.data.is_divisible
        return max(
            1,
            min(threads, routes // THREADS.fewest_routes, self.lead.data.static.customers // THREADS.fewest_customers),
        )

    def assistants(self, count: int) -> list[Annealer]:
        for number in range(len(self._assistants), count):
            self._assistants.append(self._hire(number + 1))
            self._assistants[-1].share_prices(self.lead)
        return self._assistants[:count]

    def share_prices(self) -> None:
        for assistant in self._assistants:
            assistant.share_prices(self.lead)

    def step(
        self, pool: Executor, threads: int, seconds: float, temperature: float
    ) -> tuple[int, Score, list[Annealer]]:
        """Returns the iterations made, and the score of the plan that joins the returned annealers' best."""
        lead = self.lead
        assistants, tours, absent = self.assistants(threads), lead.tours(), lead.absent().astype(np.int64)
        tour_region, absent_region = self._regions(lead.data, tours, absent, threads)
        free = self._random.multinomial(lead.state.free, [1 / threads] * threads).T
        until = time.monotonic() + seconds

        def walk(region: int) -> Iterator[int]:
            assistant = assistants[region]
            assistant.share_prices(lead)
            own = [tour for tour, where in zip(tours, tour_region.tolist(), strict=True) if where == region]
            assistant.load(own, absent[absent_region == region], free[region])
            while True:
                yield assistant.anneal(2**62, temperature, until - time.monotonic())

        done = run_in_parallel(pool, [walk(region) for region in range(threads)], seconds)
        lead.load(
            [tour for assistant in assistants for tour in assistant.tours()],
            free=np.sum([each.state.free for each in assistants], axis=0),
        )
        prices = np.array([assistant.state.penalties["price"] for assistant in assistants])
        lead.state.penalties["price"] = np.exp(np.log(prices).mean(axis=0))
        if any(assistant.best_score == NO_PLAN for assistant in assistants):
            return done, NO_PLAN, assistants
        return done, Score(*map(sum, zip(*(each.best_score for each in assistants), strict=True))), assistants

    def _regions(self, data: SearchData, tours: Sequence[Tour], absent: Ints, count: int) -> tuple[Ints, Ints]:
        """Cuts the map into bands with equal numbers of customers, across the line between two random ones."""
        one, other = self._random.choice(data.static.customers, 2, replace=False)
        side = (data.distances_from(one) ** 2 - data.distances_from(other) ** 2).tolist()
        groups = [tour.customers for tour in tours] + [(customer,) for customer in absent.tolist()]
        order = np.argsort([sum([side[c] for c in group]) / max(1, len(group)) for group in groups])
        sizes = np.array([len(group) for group in groups])[order]
        region = np.empty(len(groups), np.int64)
        region[order] = np.minimum((np.cumsum(sizes) - sizes / 2) * count // sizes.sum(), count - 1)
        by_customer = np.zeros(data.static.customers, np.int64)
        by_customer[absent] = region[len(tours) :]
        if rich := data.static.rich:
            # The two ends of a shipment stay with one thread.
            absent = rich.jobs["leader"][absent]
        return region[: len(tours)], by_customer[absent]
