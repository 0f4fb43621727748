"""The strong MILP engine: what the rest of the service calls."""

from collections.abc import Callable
from contextlib import suppress

from milkrun_service.engines.contract import Options
from milkrun_service.engines.keeper import Keeper
from milkrun_service.engines.milp.proof import Proof, Stopped, Tactics
from milkrun_service.engines.milp.quick import quick_bound
from milkrun_service.engines.milp.small import is_small, solve_small
from milkrun_service.engines.milp.tree import explore
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import Problem

__all__ = ["can_price", "is_small", "quick_bound", "run", "solve_small"]

_MOST_ARCS = 3_500_000
"""Over all vehicle types. Each takes about 70 bytes."""
_MOST_CUSTOMERS = 1200


def can_price(problem: Problem) -> bool:
    """Whether `run` can hold this problem. If not, it returns at once and the quick bound stands."""
    size = len(problem.customers)
    kinds = sum(vehicle.count > 0 for vehicle in problem.vehicles)
    return 0 < size <= _MOST_CUSTOMERS and kinds * max(size + 1, 100) ** 2 <= _MOST_ARCS


def run(keeper: Keeper, options: Options, pool: Callable[[], list[Route]], tactics: Tactics | None = None) -> None:
    """Raises the bound and offers better plans, on this thread, until the keeper says stop or no more can be done."""
    problem = keeper.problem
    if not any(vehicle.count for vehicle in problem.vehicles) or not len(problem.customers):
        plan = keeper.offer((), None)
        if plan.valid:
            keeper.raise_bound(plan.total)
        else:
            keeper.prove_infeasible()
    elif can_price(problem):
        with suppress(Stopped, MemoryError):
            explore(Proof(keeper, pool, tactics or Tactics()))
