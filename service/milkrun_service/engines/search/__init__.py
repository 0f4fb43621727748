"""Ruin and recreate under simulated annealing, for a mixed fleet with soft and hard windows."""

import math
from collections.abc import Callable, Sequence

from milkrun_service.engines.contract import Engine, Options
from milkrun_service.engines.keeper import Keeper
from milkrun_service.engines.search.driver import Driver
from milkrun_service.engines.search.schedule import TYPICAL_SPEED
from milkrun_service.engines.search.terrain import survey
from milkrun_service.engines.tiny import tiny_problem
from milkrun_service.model.plan import Route

__all__ = ["Search", "run", "warm_up"]


class Search:
    """Offers a first plan as it is made. With `debug`, raises if a move or plan does not cost what was predicted."""

    def __init__(
        self, keeper: Keeper, options: Options, start_routes: Sequence[Route] = (), *, debug: bool = False
    ) -> None:
        self._keeper, self._options = keeper, options
        self._customers = len(keeper.problem.customers)
        has_fleet = any(vehicle.count for vehicle in keeper.problem.vehicles)
        terrain = survey(keeper.problem, keeper.interrupted) if has_fleet else None
        self._driver = None if terrain is None else Driver(keeper, options, terrain, debug=debug)
        if self._driver is None:
            keeper.offer((), Engine.SEARCH)
        else:
            self._driver.construct(start_routes)

    def improve(self, cores_taken: Callable[[], int] = lambda: 0) -> None:
        """Searches to the limit of time or iterations, on the threads that nobody else is using at the moment."""
        if self._driver is not None:
            self._driver.search(self._keeper.time_left(), self._options.iteration_limit, cores_taken)

    def improve_briefly(self) -> None:
        """A good plan for an exact engine to start from, in a small part of the time."""
        self._search_for(min(4 * self._customers**2, 0.1 * self._keeper.time_left() * TYPICAL_SPEED))

    def serve_the_most(self) -> None:
        """For a problem proved infeasible. The caller has an answer already, so this need not use all the time."""
        iterations = min(3000 + 400 * self._customers, 0.5 * self._keeper.time_left() * TYPICAL_SPEED)
        self._search_for(self._options.iteration_limit or iterations)

    def pool(self) -> list[Route]:
        """Valid routes met since the last call."""
        return [] if self._driver is None else self._driver.record.routes_met()

    def _search_for(self, iterations: float) -> None:
        if self._driver is not None:
            self._driver.search(self._keeper.time_left(), 1 + int(iterations), lambda: 0)


def run(keeper: Keeper, options: Options, start_routes: Sequence[Route] = ()) -> None:
    Search(keeper, options, start_routes).improve()


def warm_up() -> None:
    run(Keeper(tiny_problem(), deadline=math.inf), Options(iteration_limit=10))
