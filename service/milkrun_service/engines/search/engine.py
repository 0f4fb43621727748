"""The search, as the rest of the service calls it."""

from collections.abc import Callable, Sequence

from milkrun_service.engines.contract import Engine, Options
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.engines.search.driver import Driver
from milkrun_service.engines.search.parameters import EFFORT, SCHEDULE
from milkrun_service.engines.search.preprocessing import preprocess
from milkrun_service.model.plan import Route


class Search:
    """Offers a first plan as it is made. With `debug`, raises if a move or plan does not cost what was predicted."""

    def __init__(
        self, incumbent: Incumbent, options: Options, start_routes: Sequence[Route] = (), *, debug: bool = False
    ) -> None:
        self._incumbent, self._options = incumbent, options
        self._customers = len(incumbent.problem.customers)
        has_fleet = any(vehicle.count for vehicle in incumbent.problem.vehicles)
        data = preprocess(incumbent.problem, incumbent.interrupted) if has_fleet else None
        self._driver = None if data is None else Driver(incumbent, options, data, debug=debug)
        if self._driver is None:
            incumbent.offer((), Engine.SEARCH)
        else:
            self._driver.construct(start_routes)

    def improve(self, cores_taken: Callable[[], int] = lambda: 0) -> None:
        """Searches to the limit of time or iterations, on the threads that nobody else is using at the moment."""
        if self._driver is not None:
            self._driver.search(self._incumbent.time_left(), self._options.iteration_limit, cores_taken)

    def improve_briefly(self) -> None:
        """A good plan for an exact engine to start from, in a small part of the time."""
        affordable = EFFORT.brief_share * self._incumbent.time_left() * SCHEDULE.typical_speed
        iterations = min(EFFORT.brief_iterations * self._customers**2, affordable)
        if self._driver is not None:
            self._driver.search(self._incumbent.time_left(), 1 + int(iterations), lambda: 0)

    def pool(self) -> list[Route]:
        """Valid routes met since the last call."""
        return [] if self._driver is None else self._driver.best.routes_met()
