"""Takes a tiny rich day through the search, which compiles or loads its kernel."""

from milkrun_service.engines.search import warm_up
from milkrun_service.model.tiny import tiny_problem


def run() -> None:
    warm_up.run(tiny_problem(cost_per_time=1.0))
