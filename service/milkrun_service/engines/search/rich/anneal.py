"""The search's entry point on a rich day, and the operations that stand in for the plain day's."""

from typing import Any, ClassVar

from milkrun_service.engines.search.kernels import anneal, journal, recreate, routes, ruin
from milkrun_service.engines.search.kernels import insertion as plain_insertion
from milkrun_service.engines.search.kernels.layout import Journal, Roads, State, StaticData
from milkrun_service.engines.search.rich import insertion, jobs, judge, orders, trips
from milkrun_service.engines.search.rich import routes as rich_routes
from milkrun_service.jit.decorators import by_reference, kernel


class RichDayState(State):
    """A function that is called with this state, and is a key of `operations`, gives way to its value there.

    The choice is made while compiling, so a plain day pays nothing for it.
    """

    operations: ClassVar[dict[Any, Any]] = {
        routes.link: rich_routes.link,
        routes.retime: rich_routes.retime,
        routes.rebuild: rich_routes.rebuild,
        routes.lift: rich_routes.lift,
        routes.reverse: rich_routes.reverse,
        routes.settle: rich_routes.settle,
        journal.copy_rich_state: rich_routes.copy_rich_state,
        ruin.refit: rich_routes.rebuild,
        ruin.change_trips: trips.change_trips,
        ruin.is_first_string: trips.is_first_string,
        ruin.may_follow: orders.may_follow,
        ruin.may_reverse: orders.may_reverse,
        ruin.remove_other_member: jobs.remove_other_member,
        ruin.complete_ruin: jobs.complete_ruin,
        anneal.complete_load: jobs.complete_load,
        recreate.absence_cost: jobs.absence_cost,
        recreate.place: insertion.place,
        plain_insertion.open_route: insertion.open_route,
        recreate.settle_changed: judge.settle_changed,
        recreate.settle_finally: judge.settle_finally,
    }


@kernel
def work(roads: Roads, static: StaticData, state: State, journal: Journal, task: int, count: int, level: float) -> None:
    """As on a plain day. Loading also readies the empty routes that price a new one."""
    fixed, changing = by_reference(static), by_reference(state)
    for vehicle in range(len(static.vehicles) if task == anneal.LOAD else 0):
        rich_routes.refresh(fixed, changing, 1 + vehicle)
    anneal.run_task(by_reference(roads), fixed, changing, by_reference(journal), task, count, level)
