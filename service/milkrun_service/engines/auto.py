"""Chooses and combines the engines for a job."""

from collections.abc import Sequence

from milkrun_service.engines import cpsat
from milkrun_service.engines.contract import Engine, Formulation, Options
from milkrun_service.engines.keeper import Keeper
from milkrun_service.engines.milp import paper, strong
from milkrun_service.engines.prover import Prover
from milkrun_service.engines.search import Search
from milkrun_service.model.faults import Fault, InvalidInput
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import Problem


def check(problem: Problem, options: Options) -> None:
    """Raises `InvalidInput` if the chosen engine cannot hold the problem."""
    if options.engine is Engine.CP_SAT:
        cpsat.check(problem, options)
    elif options.formulation is Formulation.PAPER:
        paper.check(problem, options)
    elif options.engine is Engine.MILP and not strong.is_small(problem) and not strong.can_price(problem):
        size = f"{len(problem.customers)} customers and {len(problem.vehicles)} vehicle types"
        raise InvalidInput([Fault("options.engine", f"ENGINE_MILP cannot hold {size}; ENGINE_AUTO can")])


def run(keeper: Keeper, options: Options, start_routes: Sequence[Route]) -> None:
    strong_milp = options.engine in (Engine.AUTO, Engine.MILP) and options.formulation is Formulation.STRONG
    if strong_milp and strong.is_small(keeper.problem):
        strong.solve_small(keeper)
        if keeper.settled():
            return
    search = Search(keeper, options, start_routes)
    if not keeper.infeasible:
        if options.engine is Engine.SEARCH:
            search.improve()
        elif options.engine is Engine.AUTO:
            _search_and_prove(keeper, options, search)
        else:
            _prove(keeper, options, search)
    if keeper.infeasible:
        search.serve_the_most()


def _search_and_prove(keeper: Keeper, options: Options, search: Search) -> None:
    strong.quick_bound(keeper)
    if not strong.can_price(keeper.problem):
        search.improve()
        return
    share = _proving_share(len(keeper.problem.customers), options.threads)
    with Prover(keeper, lambda paced: strong.run(paced, options, search.pool), share) as prover:
        search.improve(cores_taken=prover.cores_taken)


def _proving_share(customers: int, threads: int) -> float:
    """How much of one core goes on the bound: less where a proof is out of reach and plans still have far to go."""
    if threads == 1:
        return 0.7 if customers <= 60 else 0.4 if customers <= 150 else 0.15
    return 1.0 if customers <= 150 or threads > 2 else 0.4


def _prove(keeper: Keeper, options: Options, search: Search) -> None:
    """The paper's models start from the search's first plan alone, so that they show what they can do themselves."""
    if options.formulation is Formulation.STRONG:
        strong.quick_bound(keeper)
        search.improve_briefly()
    if keeper.should_stop():
        return
    if options.engine is Engine.CP_SAT:
        cpsat.run(keeper, options)
    elif options.formulation is Formulation.PAPER:
        paper.run(keeper, options)
    else:
        strong.run(keeper, options, search.pool)
