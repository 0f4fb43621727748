"""Takes a tiny problem through the model's kernels, which compiles or loads them."""

from milkrun_service.model.evaluator import evaluate
from milkrun_service.model.insertions import Insertions
from milkrun_service.model.plan import Route
from milkrun_service.model.tiny import tiny_problem


def run() -> None:
    problem = tiny_problem()
    Insertions(problem, evaluate(problem, [Route(0, (0,))]), ()).trial(problem, (1,))
