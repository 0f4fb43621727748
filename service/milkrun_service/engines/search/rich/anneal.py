"""The search's entry point on a rich day."""

from milkrun_service.engines.search.kernels.anneal import LOAD, run_task
from milkrun_service.engines.search.kernels.layout import Journal, Roads, State, StaticData
from milkrun_service.engines.search.rich import insertion, routes, ruin  # noqa: F401 (each replaces plain parts)
from milkrun_service.engines.search.rich.refresh import refresh
from milkrun_service.jit.decorators import by_reference, kernel


@kernel
def work(roads: Roads, static: StaticData, state: State, journal: Journal, task: int, count: int, level: float) -> None:
    """As on a plain day. Loading also readies the empty routes that price a new one."""
    fixed, changing = by_reference(static), by_reference(state)
    for vehicle in range(len(static.vehicles) if task == LOAD else 0):
        refresh(fixed, changing, 1 + vehicle)
    run_task(by_reference(roads), fixed, changing, by_reference(journal), task, count, level)
