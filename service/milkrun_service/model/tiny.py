"""The problem that each package of kernels solves in order to compile or load them."""

import numpy as np

from milkrun_service.model.problem import Customers, Problem, Vehicle
from milkrun_service.model.travel import Coordinates


def tiny_problem(cost_per_time: float = 0.0) -> Problem:
    """With a wage, it is a rich day."""
    ones, places = np.ones(3), np.arange(1, 4)
    customers = Customers(
        ids=("a", "b", "c"),
        place=places,
        demand=ones[:, None],
        service_time=ones,
        earliest=ones,
        due=ones,
        late_price=ones,
        max_lateness=ones * np.inf,
        skip_cost=ones * np.inf,
        skills=(frozenset(),) * 3,
    )
    van = Vehicle("van", count=2, capacity=(2.0,), start=0, end=0, shift_end=100.0, cost_per_time=cost_per_time)
    return Problem(customers, (van,), Coordinates.from_plane([0, 1, 2, 3], [0, 1, 0, 1]))
