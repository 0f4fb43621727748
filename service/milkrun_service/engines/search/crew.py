"""Spreads one walk over several threads: each anneals the routes of one region, and the regions change every step."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from milkrun_service.engines.search.abreast import run_abreast
from milkrun_service.engines.search.terrain import Terrain
from milkrun_service.engines.search.walker import NO_PLAN, Score, Tour, Walker
from milkrun_service.model.travel import Ints

_BATCH = 80
"""Iterations between looks at the clock. Few, as the first thread to end a step waits for the last."""
_FEWEST_ROUTES, _FEWEST_CUSTOMERS = 3, 40
"""For a region to be worth a thread."""


class Crew:
    def __init__(self, lead: Walker, hire: Callable[[int], Walker], seed: int) -> None:
        self.lead = lead
        """Holds the whole of the current plan between steps."""
        self._hire = hire
        self._hands: list[Walker] = []
        self._random = np.random.default_rng(seed)

    def usable_threads(self, threads: int) -> int:
        routes = int(self.lead.state.routes["in_use"].sum())
        return max(1, min(threads, routes // _FEWEST_ROUTES, self.lead.terrain.world.customers // _FEWEST_CUSTOMERS))

    def hands(self, count: int) -> list[Walker]:
        for number in range(len(self._hands), count):
            self._hands.append(self._hire(number + 1))
            self._hands[-1].share_prices(self.lead)
        return self._hands[:count]

    def step(self, pool: Executor, threads: int, seconds: float, temperature: float) -> tuple[int, Score, list[Walker]]:
        """Returns the iterations made, and the score of the plan that joins the returned walkers' best."""
        lead = self.lead
        hands, tours, absent = self.hands(threads), lead.tours(), lead.absent().astype(np.int64)
        tour_region, absent_region = self._regions(lead.terrain, tours, absent, threads)
        free = self._random.multinomial(lead.state.free, [1 / threads] * threads).T

        def walk(region: int) -> Iterator[int]:
            hand = hands[region]
            hand.share_prices(lead)
            own = [tour for tour, where in zip(tours, tour_region.tolist(), strict=True) if where == region]
            hand.load(own, absent[absent_region == region], free[region])
            while True:
                hand.anneal(_BATCH, temperature)
                yield _BATCH

        done = run_abreast(pool, [walk(region) for region in range(threads)], seconds)
        lead.load([tour for hand in hands for tour in hand.tours()])
        prices = np.array([hand.state.penalties["price"] for hand in hands])
        lead.state.penalties["price"] = np.exp(np.log(prices).mean(axis=0))
        if any(hand.best_score == NO_PLAN for hand in hands):
            return done, NO_PLAN, hands
        return done, Score(sum(h.best_score.missing for h in hands), sum(h.best_score.cost for h in hands)), hands

    def _regions(self, terrain: Terrain, tours: Sequence[Tour], absent: Ints, count: int) -> tuple[Ints, Ints]:
        """Cuts the map into bands with equal numbers of customers, across the line between two random ones."""
        one, other = self._random.choice(terrain.world.customers, 2, replace=False)
        side = (terrain.distances_from(one) ** 2 - terrain.distances_from(other) ** 2).tolist()
        groups = [tour.customers for tour in tours] + [(customer,) for customer in absent.tolist()]
        order = np.argsort([sum([side[c] for c in group]) / max(1, len(group)) for group in groups])
        sizes = np.array([len(group) for group in groups])[order]
        region = np.empty(len(groups), np.int64)
        region[order] = np.minimum((np.cumsum(sizes) - sizes / 2) * count // sizes.sum(), count - 1)
        return region[: len(tours)], region[len(tours) :]
