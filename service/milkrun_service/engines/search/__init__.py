"""Ruin and recreate under simulated annealing, for a mixed fleet with soft and hard windows."""

import time
from collections.abc import Sequence

import numpy as np

from milkrun_service.engines.contract import Options
from milkrun_service.engines.keeper import Keeper
from milkrun_service.engines.search.driver import Search
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import Customers, Problem, Vehicle
from milkrun_service.model.travel import Coordinates

__all__ = ["Search", "run", "warm_up"]


def run(keeper: Keeper, options: Options, start_routes: Sequence[Route] = ()) -> None:
    Search(keeper, options, start_routes).run()


def warm_up() -> None:
    zeros, ones = np.zeros(2), np.ones(2)
    customers = Customers(
        ids=("a", "b"),
        place=np.arange(2),
        demand=np.ones((2, 1)),
        service_time=zeros,
        earliest=zeros,
        due=ones,
        late_price=ones,
        max_lateness=ones * np.inf,
        skip_cost=ones * np.inf,
        skills=(frozenset(), frozenset()),
    )
    van = Vehicle("van", count=2, capacity=(1.0,), start=2, end=2)
    problem = Problem(customers, (van,), Coordinates.from_plane([1.0, 2.0, 0.0], [0.0, 1.0, 0.0]))
    run(Keeper(problem, deadline=time.monotonic() + 3600), Options(iteration_limit=10))
