"""Chooses and combines the engines for a job."""

from collections.abc import Sequence

from milkrun_service.engines.contract import Engine, Formulation, Job, Options
from milkrun_service.engines.declarations import CHEAP_PROOFS, RICH_SEARCH, SUBSETS
from milkrun_service.engines.exact import strong
from milkrun_service.engines.exact.compact import cpsat, paper_milp
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.engines.prover import Prover
from milkrun_service.engines.search.engine import Search
from milkrun_service.explain.alone import Alone
from milkrun_service.model.faults import Fault, InvalidInput
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import Problem

_PROVING_SHARES = ((60, 0.7, 1.0), (150, 0.4, 1.0), (float("inf"), 0.15, 0.3))
"""Up to each number of customers, how much of a core goes on the bound with one thread and with two. It is less where a
proof is out of reach and plans still have far to go."""
_PROVING_LEAD, _LARGEST_WITH_LEAD = 0.5, 2000
"""With two threads, the bound first has a whole core for this share of the time, up to this many customers."""


def check(job: Job, problem: Problem) -> None:
    """Raises `InvalidInput` if the chosen engine cannot hold the problem that the locks leave."""
    sent, options = job.problem, job.options
    if refusals := list(RICH_SEARCH.refusals(sent, job.initial_routes, "a later release")):
        raise InvalidInput(refusals)
    if options.engine is Engine.CP_SAT:
        cpsat.check(problem, options, job)
    elif options.formulation is Formulation.PAPER:
        paper_milp.check(problem, options)
    elif options.engine is Engine.MILP and not any(strong.is_small(p) or strong.can_price(p) for p in (problem, sent)):
        size = f"{len(sent.customers)} customers and {len(sent.vehicles)} vehicle types"
        raise InvalidInput([Fault("options.engine", f"ENGINE_MILP cannot hold {size}; ENGINE_AUTO can")])


def run(incumbent: Incumbent, options: Options, start_routes: Sequence[Route]) -> None:
    strong_milp = options.engine in (Engine.AUTO, Engine.MILP) and options.formulation is Formulation.STRONG
    is_small, is_plain = strong_milp and strong.is_small(incumbent.problem), SUBSETS.holds(incumbent.problem)
    if is_small and is_plain and strong.solve_small(incumbent):
        return
    search = Search(incumbent, options, start_routes)
    if is_small and not is_plain:
        # On a rich day the subsets have many labels, and a good plan prunes most of them.
        search.improve_briefly()
        strong.quick_bound(incumbent)
        if strong.solve_small(incumbent):
            return
    _rule_out_the_missing(incumbent)
    if not incumbent.infeasible:
        if options.engine is Engine.SEARCH:
            search.improve()
        elif options.engine is Engine.AUTO:
            _search_and_prove(incumbent, options, search)
        else:
            _prove(incumbent, options, search)
    if incumbent.infeasible:
        _serve_the_most(incumbent, options, search)


def _serve_the_most(incumbent: Incumbent, options: Options, search: Search) -> None:
    """An overfull day is everyday work, and its partial plan gets all the time that a whole one would."""
    if options.engine is Engine.SEARCH or not (strong.is_small(incumbent.problem) and strong.solve_small(incumbent)):
        search.improve()


def _rule_out_the_missing(incumbent: Incumbent) -> None:
    """A proof that is too slow to try on everyone, for those whom the first plan leaves out."""
    plan, problem = incumbent.best_drivable, incumbent.problem
    if plan is not None and not plan.valid and not incumbent.infeasible and CHEAP_PROOFS.holds(problem):
        alone = Alone(problem)
        missing = (c for c in plan.unserved if problem.customers.required[c])
        if any(not incumbent.interrupted() and alone.refusal(c) for c in missing):
            incumbent.prove_infeasible(CHEAP_PROOFS)


def _search_and_prove(incumbent: Incumbent, options: Options, search: Search) -> None:
    def prove(paced: Incumbent) -> None:
        strong.quick_bound(paced)
        strong.run(paced, options, search.pool)

    customers = len(incumbent.problem.customers)
    lead = _PROVING_LEAD * (options.threads > 1 and customers <= _LARGEST_WITH_LEAD)
    with Prover(incumbent, prove, _proving_share(customers, options.threads), lead) as prover:
        search.improve(cores_taken=prover.cores_taken)


def _proving_share(customers: int, threads: int) -> float:
    if threads > 2:
        return 1.0
    return next(shares[threads > 1] for most, *shares in _PROVING_SHARES if customers <= most)


def _prove(incumbent: Incumbent, options: Options, search: Search) -> None:
    """The paper's models start from the search's first plan alone, so that they show what they can do themselves."""
    if options.formulation is Formulation.STRONG:
        strong.quick_bound(incumbent)
        search.improve_briefly()
    if incumbent.should_stop():
        return
    if options.engine is Engine.CP_SAT:
        cpsat.run(incumbent, options)
    elif options.formulation is Formulation.PAPER:
        paper_milp.run(incumbent, options)
    else:
        strong.run(incumbent, options, search.pool)
        if not strong.can_prove(incumbent.problem):
            search.improve()
