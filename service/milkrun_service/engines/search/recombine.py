"""A pool of the routes that the search has met, and the best plan that set partitioning on HiGHS makes of them.

Annealing often finds all the routes of a better plan without ever holding them at the same time.
"""

from collections.abc import Callable, Sequence
from itertools import chain, islice

import highspy
import numpy as np

from milkrun_service.engines.search.terrain import KNOBS, Terrain
from milkrun_service.engines.search.walker import Tour, Walker
from milkrun_service.model.travel import Floats, Ints

_CAPACITY = 20_000


class RoutePool:
    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain
        self._routes: dict[tuple[int, frozenset[int]], tuple[float, float, Tour]] = {}
        """For a vehicle type and a set of customers: the cost, the distance and the order. The newest come last."""

    def __len__(self) -> int:
        return len(self._routes)

    def collect(self, walker: Walker) -> None:
        for tour, cost, distance in walker.sound_tours():
            key, entry = (tour.vehicle, frozenset(tour.customers)), (cost, distance, tour)
            self._routes[key] = min(self._routes.pop(key, entry), entry)
        if len(self._routes) > _CAPACITY:
            self._routes = dict(islice(self._routes.items(), _CAPACITY // 4, None))

    def recombine(self, best: Sequence[Tour], cost: float, seconds: float, stop: Callable[[], bool]) -> list[Tour] | None:
        """A plan that costs less than `best`, whose routes must be in the pool, if one turns up in time."""
        known = {(tour.vehicle, frozenset(tour.customers)) for tour in best}
        entries = list(self._routes.values())[-int(KNOBS["pool"]) :] + [self._routes[key] for key in known]
        costs, _, tours = zip(*entries, strict=True)
        prices, tours = np.array(costs), list(tours)
        scale = self._terrain.leg_cost
        began = __import__("time").monotonic()
        relaxed = _model(self._terrain, tours, prices, scale, seconds)
        relaxed.run()
        if relaxed.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        gap = cost / scale - relaxed.getObjectiveValue()
        if gap < 1e-7 * cost / scale:
            return None
        reduced = np.array(relaxed.getSolution().col_dual[: len(tours) - len(known)])
        kept = np.argsort(reduced)[: min(int(KNOBS["columns"]), int((reduced < gap).sum()))].tolist()
        kept += range(len(reduced), len(tours))
        tours = [tours[column] for column in kept]
        lp = __import__("time").monotonic() - began
        exact = _model(self._terrain, tours, prices[kept], scale, seconds - lp)
        columns = np.arange(len(tours), dtype=np.int32)
        exact.changeColsIntegrality(len(tours), columns, np.ones(len(tours), np.uint8))
        exact.setSolution(len(tours), columns, (columns >= len(tours) - len(known)).astype(float))
        exact.run()
        self.info = f"pool {len(entries)} lp {lp:.2f}s gap {100*gap*scale/cost:.2f}% cols {len(tours)}"
        if not exact.getSolution().value_valid or exact.getObjectiveValue() * scale >= cost * (1 - 1e-9):
            return None
        return [tour for tour, share in zip(tours, exact.getSolution().col_value, strict=False) if share > 0.5]


def _model(terrain: Terrain, tours: Sequence[Tour], prices: Floats, scale: float, seconds: float) -> highspy.Highs:
    """A row for each customer, then one for each vehicle type. Skipping shows as a row that need not be filled."""
    world = terrain.world
    required, under_way = terrain.nodes["required"], world.vehicles["under_way"]
    skipping = np.where(required, 0.0, world.skip_cost)
    rows: Ints = np.fromiter(chain.from_iterable((*t.customers, world.customers + t.vehicle) for t in tours), np.int32)
    starts = np.cumsum([0] + [len(tour.customers) + 1 for tour in tours], dtype=np.int32)[:-1]
    saved = np.add.reduceat(np.append(skipping, np.zeros(len(under_way)))[rows], starts)

    model = highspy.Highs()
    settings = {"output_flag": False, "threads": 1, "time_limit": max(seconds, 1e-3), "presolve": "off"}
    if KNOBS["y"]:
        settings |= {"mip_heuristic_run_feasibility_jump": False, "mip_detect_symmetry": False, "mip_heuristic_run_rins": False, "mip_heuristic_run_rens": False, "mip_heuristic_run_root_reduced_cost": False, "mip_pscost_minreliable": 0}
    for name, value in settings.items():
        model.setOptionValue(name, value)
    lower = np.append(required, under_way).astype(float)
    upper = np.append(np.ones(world.customers), terrain.counts)
    nothing = np.zeros(0, np.int32)
    model.addRows(len(lower), lower, upper, 0, nothing, nothing, np.zeros(0))
    count = len(tours)
    model.addCols(count, (prices - saved) / scale, np.zeros(count), np.ones(count), len(rows), starts, rows, np.ones(len(rows)))
    model.changeObjectiveOffset(skipping.sum() / scale)
    return model
