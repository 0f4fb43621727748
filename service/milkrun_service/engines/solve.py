"""Runs one job from start to finish: locks, cheap proofs, the chosen engine, and the final outcome."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from milkrun_service.engines.contract import Job, Outcome, Status, StopReason
from milkrun_service.engines.declarations import CHEAP_PROOFS
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.explain.proofs import proves_infeasible
from milkrun_service.jit import cache
from milkrun_service.model.locks import apply_locks


def warm_up(units: Iterable[str] = cache.UNITS) -> None:
    """Loads the kernels, so that the first solve is as quick as any other."""
    from milkrun_service.engines import auto  # noqa: F401

    for unit in units:
        cache.load(unit)


def solve(
    job: Job,
    *,
    deadline: float,
    cancelled: Callable[[], bool] = lambda: False,
    publish: Callable[[Outcome], None] = lambda outcome: None,
) -> Outcome:
    """Solves until `deadline`, on the `time.monotonic` clock. Raises `InvalidInput` if the engine refuses the job."""
    from milkrun_service.engines import auto

    replan = apply_locks(job.problem, job.initial_routes)
    auto.check(job, replan.problem)

    def as_sent(outcome: Outcome) -> Outcome:
        return outcome if outcome.plan is None else replace(outcome, plan=replan.restore(outcome.plan))

    incumbent = Incumbent(
        replan.problem,
        deadline=deadline,
        relative_gap=job.options.relative_gap,
        stall_limit=job.options.stall_limit,
        cancelled=cancelled,
        publish=lambda outcome: publish(as_sent(outcome)),
    )
    if replan.routes or not len(replan.problem.customers):
        incumbent.offer(replan.routes, None)
    if incumbent.best is None and proves_infeasible(CHEAP_PROOFS.relax(replan.problem)):
        incumbent.prove_infeasible(CHEAP_PROOFS)
    if len(replan.problem.customers):
        auto.run(incumbent, job.options, replan.routes)
    elif incumbent.best is None:
        incumbent.prove_infeasible(CHEAP_PROOFS)
    else:
        # With nobody left to place, this plan is the only one.
        incumbent.raise_bound(incumbent.best_cost, CHEAP_PROOFS)
    if incumbent.best_drivable is None:
        incumbent.offer((), None)
    return as_sent(incumbent.outcome(_stop_reason(incumbent, job)))


def _stop_reason(incumbent: Incumbent, job: Job) -> StopReason:
    if incumbent.settled():
        return StopReason.GAP_REACHED if incumbent.outcome().status is Status.FEASIBLE else StopReason.PROVED
    if incumbent.stalled():
        return StopReason.STALLED
    if incumbent.interrupted():
        return StopReason.TIME_LIMIT
    return StopReason.ITERATION_LIMIT if job.options.iteration_limit else StopReason.EXHAUSTED
