"""Takes a tiny problem through the search's kernels, which compiles or loads them."""

import math
from dataclasses import replace

from milkrun_service.engines.contract import Options
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.engines.search.engine import Search
from milkrun_service.model.problem import Problem
from milkrun_service.model.tiny import tiny_problem


def run(problem: Problem | None = None) -> None:
    problem = problem or tiny_problem()
    # Only a day without windows starts from savings.
    unlimited = replace(problem, customers=replace(problem.customers, due=problem.customers.due + math.inf))
    for day in (problem, unlimited):
        Search(Incumbent(day, deadline=math.inf), Options(iteration_limit=10)).improve()
