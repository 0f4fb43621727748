"""Runs one job from start to finish: locks, cheap proofs, the chosen engine, and the final outcome."""

from collections.abc import Callable
from dataclasses import replace

from milkrun_service.engines import compiled
from milkrun_service.engines.contract import Job, Outcome, Status, StopReason
from milkrun_service.engines.keeper import Keeper
from milkrun_service.model.locks import apply_locks
from milkrun_service.model.proofs import proves_infeasible


def warm_up() -> None:
    """Loads the kernels, so that the first solve is as quick as any other."""
    from milkrun_service.engines import auto  # noqa: F401

    for package in compiled.PACKAGES:
        compiled.load(package)


def solve(
    job: Job,
    *,
    deadline: float,
    cancelled: Callable[[], bool] = lambda: False,
    publish: Callable[[Outcome], None] = lambda outcome: None,
) -> Outcome:
    """Solves until `deadline`, on the `time.monotonic` clock. Raises `InvalidInput` if the engine refuses the job."""
    from milkrun_service.engines import auto

    auto.check(job.problem, job.options)
    replan = apply_locks(job.problem, job.initial_routes)

    def as_sent(outcome: Outcome) -> Outcome:
        return outcome if outcome.plan is None else replace(outcome, plan=replan.restore(outcome.plan))

    keeper = Keeper(
        replan.problem,
        deadline=deadline,
        relative_gap=job.options.relative_gap,
        cancelled=cancelled,
        publish=lambda outcome: publish(as_sent(outcome)),
    )
    if replan.routes or not len(replan.problem.customers):
        keeper.offer(replan.routes, None)
    if keeper.best is None and proves_infeasible(replan.problem):
        keeper.prove_infeasible()
    if len(replan.problem.customers):
        auto.run(keeper, job.options, replan.routes)
    elif keeper.best is None:
        keeper.prove_infeasible()
    else:
        keeper.raise_bound(keeper.best_cost)
    if keeper.best_drivable is None:
        keeper.offer((), None)
    return as_sent(keeper.outcome(_stop_reason(keeper, job)))


def _stop_reason(keeper: Keeper, job: Job) -> StopReason:
    if keeper.settled():
        return StopReason.GAP_REACHED if keeper.outcome().status is Status.FEASIBLE else StopReason.PROVED
    if keeper.interrupted():
        return StopReason.TIME_LIMIT
    return StopReason.ITERATION_LIMIT if job.options.iteration_limit else StopReason.EXHAUSTED
