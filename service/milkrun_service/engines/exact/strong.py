"""The strong MILP engine: what the rest of the service calls."""

from collections.abc import Callable
from contextlib import suppress

from milkrun_service.engines.bounds.flow.bound import flow_bound
from milkrun_service.engines.bounds.quick.bound import quick_bound
from milkrun_service.engines.contract import Options
from milkrun_service.engines.declarations import BRANCH_AND_PRICE
from milkrun_service.engines.exact.branch_and_price.proof import Proof, ProofParameters, Stopped
from milkrun_service.engines.exact.branch_and_price.relaxations import can_price, can_prove, relaxations
from milkrun_service.engines.exact.branch_and_price.tree import explore
from milkrun_service.engines.exact.subsets.program import is_small, solve_small
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.model.plan import Route

__all__ = ["can_price", "can_prove", "is_small", "quick_bound", "run", "solve_small"]

_FLOW_CUSTOMERS = 60
"""With no more than these, column generation has its bound as soon as the flow model."""


def run(
    incumbent: Incumbent, options: Options, pool: Callable[[], list[Route]], parameters: ProofParameters | None = None
) -> None:
    """Raises the bound and offers better plans, on this thread, until told to stop or no more can be done."""
    problem = incumbent.problem
    if not any(vehicle.count for vehicle in problem.vehicles) or not len(problem.customers):
        if is_small(problem):
            solve_small(incumbent)
        elif problem.customers.required.any():
            incumbent.prove_infeasible(BRANCH_AND_PRICE)
        else:
            incumbent.raise_bound(problem.sunk_cost + float(problem.customers.skip_cost.sum()), BRANCH_AND_PRICE)
        return
    if len(problem.customers) > _FLOW_CUSTOMERS:
        flow_bound(incumbent)
    if can_price(problem):
        parameters = parameters or ProofParameters()
        for relaxation in relaxations(incumbent, parameters):
            with suppress(Stopped, MemoryError):
                explore(Proof(incumbent, pool, parameters, relaxation))
            if incumbent.should_stop():
                return
