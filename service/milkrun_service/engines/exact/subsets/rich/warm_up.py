"""Takes a tiny rich day through the subset program, which compiles or loads its kernel."""

import math

from milkrun_service.engines.exact.subsets.orders import all_subsets
from milkrun_service.engines.exact.subsets.rich.orders import best_orders
from milkrun_service.model.tiny import tiny_problem


def run() -> None:
    problem = tiny_problem(cost_per_time=1.0)
    best_orders(problem, 0, all_subsets(len(problem.customers)), math.inf, lambda: False, False)
