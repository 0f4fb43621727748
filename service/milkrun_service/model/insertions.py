"""Tries a job in every position of a plan, with the other stops left as they are, by driving each route that results.

A job is a customer, or the two ends of a shipment. A vehicle with a trip to spare is also tried with a reload beside
it.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from milkrun_service.clock.steps import has_traffic, start_after
from milkrun_service.jit.decorators import by_reference, call, inline, inner, kernel
from milkrun_service.jit.tuples import Element, Records, record
from milkrun_service.model.driving import CAUSES, TOO_LATE, VALID, lay_out, route_cost, travel, untimed_cost
from milkrun_service.model.locks import commitment_of, is_committed
from milkrun_service.model.plan import Plan, Reload, Route
from milkrun_service.model.problem import NOBODY, TOLERANCE, Problem
from milkrun_service.model.rules.duration import balance_pay
from milkrun_service.model.rules.relations import SHARE_A_ROUTE, relations_of
from milkrun_service.model.rules.skills import access_of, may_serve
from milkrun_service.model.rules.vehicle_terms import terms_with
from milkrun_service.model.tables import COMMITMENT, Workspace, commitment_row, stop_rows, workspace_for
from milkrun_service.model.travel import Bools, Floats, Ints

# The job's first stop goes in before stop `first` of the route, and its second before stop `second`. `reload_before` is
# on the way to the job's first stop, and `reload_behind` on the way on from its last, each as in a STOP.
FIT = record(cost="f8", first="i8", second="i8", reload_before="i8", reload_behind="i8")
# What rules most positions out without driving. Each holds of every timetable, so it leaves breaks and setups aside.
OUTLINE = record(least_cost="f8", work="f8", is_known="?")
GAP = record(free="f8", latest_arrival="f8")
_MARGIN = 2 * TOLERANCE


class PlanRows(NamedTuple):
    commitments: Records
    costs: Floats
    stops: Records
    starts: Ints
    outlines: Records
    gaps: Records
    """For each route, one before each stop and one before its end."""
    eligible: Bools
    fits: Records
    """For each route, the cheapest insertion."""
    misfits: Ints
    """How many positions fail, for each of `CAUSES`."""


class Trial(NamedTuple):
    added_costs: Floats
    """For each route. Infinite where the job fits nowhere, or was not tried since it had fitted well enough."""
    eligible: Bools
    misfits: Counter[str]
    is_complete: bool
    """False if the effort ran out."""


class Insertions:
    def __init__(self, problem: Problem, plan: Plan, commitments: Sequence[Route]) -> None:
        """The routes are those of the plan, and an empty one for each kind of idle vehicle."""
        self.routes = plan.bare_routes()
        idle = Counter(commitments) - Counter(commitment_of(each) for each in self.routes if is_committed(each))
        used = Counter(route.vehicle for route in (*self.routes, *idle.elements()))
        self.routes += [route for route in idle if not route.customers]
        self.routes += [Route(v, ()) for v, vehicle in enumerate(problem.vehicles) if used[v] < vehicle.count]
        self._route_of = {c: number for number, route in enumerate(self.routes) for c in route.customers}
        costs, (stops, starts) = np.zeros(len(self.routes)), stop_rows(self.routes)
        costs[: len(plan.routes)] = [timed.total for timed in plan.routes]
        self._rows = PlanRows(
            commitments=np.array([commitment_row(problem, route) for route in self.routes], COMMITMENT),
            costs=costs,
            stops=stops,
            starts=starts,
            outlines=np.zeros(len(self.routes), OUTLINE),
            gaps=np.zeros(len(stops) + len(self.routes), GAP),
            eligible=np.zeros(len(self.routes), np.bool_),
            fits=np.zeros(len(self.routes), FIT),
            misfits=np.zeros(len(CAUSES), np.int64),
        )
        self._longest = int(np.diff(starts).max(initial=0))
        self._access, self._access_of = _access_table(problem, self.routes)

    def trial(
        self, problem: Problem, job: Sequence[int], enough: float = -np.inf, effort: int = 2**62, each: bool = False
    ) -> Trial:
        """Stops at an insertion that costs less than `enough`. Only with `each` is the cost of every route its least.

        The problem may differ from the plan's in the windows of the job.
        """
        rows = self._rows
        rows.eligible[:] = self._access[:, job][self._access_of].all(axis=1)
        for number, _ in (membership for c in job for membership in relations_of(problem).get(c, ())):
            relation = problem.relations[number]
            for other in relation.customers if relation.kind in SHARE_A_ROUTE else ():
                if other in self._route_of:
                    rows.eligible[np.arange(len(self.routes)) != self._route_of[other]] = False
        work, second = workspace_for(problem, self._longest + 2), job[1] if job[1:] else NOBODY
        is_complete = call(try_job, work, rows, int(job[0]), int(second), float(enough), int(effort), each)
        misfits = Counter({cause: count for cause, count in zip(CAUSES, rows.misfits.tolist(), strict=True) if count})
        return Trial(rows.fits["cost"] - rows.costs, rows.eligible.copy(), misfits, bool(is_complete))

    def with_job(self, number: int, job: Sequence[int]) -> Route:
        """That route, with the job where the last trial found it cheapest."""
        route, (_, first, second, before, behind) = self.routes[number], self._rows.fits[number].item()
        stops = [[c, dict(route.reloads).get(position, NOBODY)] for position, c in enumerate(route.customers)]
        for position in {first, second} - {len(stops)}:
            stops[position][1] = behind - 1 if position == second else NOBODY
        stops[second:second] = [[c, NOBODY] for c in job[1:]]
        stops.insert(first, [job[0], before - 1])
        reloads = tuple(Reload(position, depot) for position, (_, depot) in enumerate(stops) if depot != NOBODY)
        return route._replace(customers=tuple(c for c, _ in stops), reloads=reloads)


def _access_table(problem: Problem, routes: Sequence[Route]) -> tuple[Bools, Ints]:
    """By [class of vehicle, customer], and the class of each route."""
    classes: dict[Hashable, int] = {}
    table, class_of = [np.zeros(len(problem.customers), np.bool_)], []
    for route in routes:
        vehicle = problem.vehicles[route.vehicle]
        vehicle = replace(vehicle, identity=route.identity) if route.identity != NOBODY else vehicle
        if (key := access_of(vehicle)) not in classes:
            classes[key] = len(table)
            table.append(may_serve(problem, vehicle))
        class_of.append(classes[key])
    return np.array(table), np.array(class_of, np.int64)


@kernel
def try_job(
    workspace: Workspace, plan: PlanRows, first: int, second: int, enough: float, effort: int, each: bool
) -> bool:
    work, rows, least = by_reference(workspace), by_reference(plan), np.inf
    work.clock.choice[0].effort = 0
    for cause in range(len(rows.misfits)):
        rows.misfits[cause] = 0
    for route in range(len(rows.fits)):
        rows.fits[route].cost = np.inf
    for route in range(len(rows.fits)):
        if rows.eligible[route] and least >= enough:
            ceiling = np.inf if each else rows.costs[route] + least
            if not _try_route(work, rows, route, first, second, ceiling, rows.costs[route] + enough, effort):
                return False
            least = min(least, rows.fits[route].cost - rows.costs[route])
    return True


@inline
def _try_route(
    work: Workspace, rows: PlanRows, route: int, one: int, other: int, ceiling: float, enough: float, effort: int
) -> bool:
    """False if the effort runs out first."""
    work.commitment[0] = rows.commitments[route]
    vehicle, fit, start = work.tables.vehicles[work.commitment[0].vehicle], rows.fits[route], rows.starts[route]
    count, reloads = rows.starts[route + 1] - start, 0
    for position in range(count):
        reloads += rows.stops[start + position].reload > 0
    if not rows.outlines[route].is_known:
        _outline(work, rows, route, count)
    end_depot = vehicle.end_depot if reloads + 1 < vehicle.max_trips else vehicle.first_depot
    for first in range(work.commitment[0].locked_count, count + 1):
        for second in range(first, count + 1 if other != NOBODY else first + 1):
            _try_reloads(work, rows, route, one, other, first, second, end_depot, ceiling)
            if fit.cost < enough or work.clock.choice[0].effort > effort:
                return bool(fit.cost < enough)
            if first < second < count and rows.stops[start + second].reload:
                break  # A shipment stays within one trip.
    return True


@inline
def _try_reloads(
    work: Workspace,
    rows: PlanRows,
    route: int,
    one: int,
    other: int,
    first: int,
    second: int,
    end_depot: int,
    ceiling: float,
) -> None:
    """Tries one position with each way into the job and on from it. Any reload that is there is kept."""
    vehicle, fit, start = work.tables.vehicles[work.commitment[0].vehicle], rows.fits[route], rows.starts[route]
    count = rows.starts[route + 1] - start
    at_first = rows.stops[start + first].reload if first < count else 0
    at_second = rows.stops[start + second].reload if second < count else 0
    # The two choices before the depots are no reload, and the one that is there.
    for way_in in range(vehicle.first_depot - 2, end_depot):
        before = _reload_of(work, vehicle, way_in, at_first, first > 0 or vehicle.under_way)
        if before < 0:
            continue
        for way_on in range(vehicle.first_depot - 2, end_depot):
            behind = _reload_of(work, vehicle, way_on, at_second, second < count)
            added = (before > 0) + (behind > 0) - (at_first > 0) - (second > first and at_second > 0)
            is_kept = (at_first == 0 or before == at_first) and (at_second == 0 or behind == at_second)
            is_kept |= second == first and (before == at_first or behind == at_first)
            if behind < 0 or not is_kept or added > (end_depot > vehicle.first_depot):
                continue
            cause, cost = TOO_LATE, np.inf
            if _may_fit(work, rows, route, one, first, before, behind, other != NOBODY, min(ceiling, fit.cost)):
                size = _put_in(work, rows, route, one, other, first, second, before, behind)
                cause, cost = route_cost(work, size, min(ceiling, fit.cost))
            rows.misfits[cause] += cause != VALID
            if cost < fit.cost:
                fit.cost, fit.first, fit.second = cost, first, second
                fit.reload_before, fit.reload_behind = before, behind


@inline
def _reload_of(work: Workspace, vehicle: Element, way: int, there: int, may_reload: bool) -> int:
    """As in a STOP, or -1 if this way is not open or repeats another."""
    if way < vehicle.first_depot:
        return 0 if way == vehicle.first_depot - 2 else there or -1
    reload = work.tables.reload_depots[way] + 1
    return reload if may_reload and reload != there else -1


@inline
def _put_in(
    work: Workspace, rows: PlanRows, route: int, one: int, other: int, first: int, second: int, before: int, behind: int
) -> int:
    size, count = 0, rows.starts[route + 1] - rows.starts[route]
    for position in range(count + 1):
        if position == first:
            work.stops[size].customer, work.stops[size].reload, size = one, before, size + 1
        if position == second and other != NOBODY:
            work.stops[size].customer, work.stops[size].reload, size = other, 0, size + 1
        if position < count:
            stop = rows.stops[rows.starts[route] + position]
            reload = behind if position == second else 0 if position == first else stop.reload
            work.stops[size].customer, work.stops[size].reload, size = stop.customer, reload, size + 1
    return size


@inner
def _outline(work: Workspace, rows: PlanRows, route: int, count: int) -> None:
    _put_in(work, rows, route, NOBODY, NOBODY, NOBODY, NOBODY, 0, 0)
    lay_out(work, count)
    clock, totals, outline, gap = work.clock, work.totals[0], rows.outlines[route], rows.starts[route] + route
    vehicle, duty = work.tables.vehicles[work.commitment[0].vehicle], clock.duty[0]
    # Goods that are not ready hold up a trip, which a new reload may split. So the vehicle waits for none here.
    time, position, setups = max(vehicle.first_departure, vehicle.ready), 0, 0.0
    rows.gaps[gap].free = time
    for leg in range(duty.visits):
        visit = clock.visits[leg]
        is_stop = position < count and work.stops[position].leg == leg
        visit.earliest = visit.earliest if is_stop else -np.inf
        time = start_after(clock, visit, time) + visit.service_time
        if is_stop:
            customer, position = work.tables.customers[work.stops[position].customer], position + 1
            service_time = terms_with(work.tables, customer, vehicle)[1]
            # A new stop at the same place can spare the next one its setup, and a job has two.
            setups = max(setups, 2 * (visit.service_time - service_time))
            rows.gaps[gap + position].free = time
    latest = rows.gaps[gap + count].latest_arrival = duty.shift_end
    for leg in range(duty.visits - 1, -1, -1):
        visit = clock.visits[leg]
        if position > 0 and work.stops[position - 1].leg == leg:
            position -= 1
            rows.gaps[gap + position].latest_arrival = (
                min(latest - visit.service_time, visit.due + visit.max_lateness) + setups
            )
        latest = min(latest - visit.service_time, visit.due + visit.max_lateness) - visit.travel_time
    outline.work, outline.is_known = totals.travel_time + totals.service_time - setups, True
    outline.least_cost = untimed_cost(work) - balance_pay(vehicle, outline.work + setups)
    if has_traffic(duty) or totals.roadless:
        outline.least_cost = -np.inf


@inline
def _may_fit(
    work: Workspace,
    rows: PlanRows,
    route: int,
    job: int,
    first: int,
    before: int,
    behind: int,
    is_pair: bool,
    ceiling: float,
) -> bool:
    """False only if, by the outline, putting the job's first stop there is too late or dearer than the ceiling."""
    tables, outline, gap = work.tables, rows.outlines[route], rows.gaps[rows.starts[route] + route + first]
    vehicle, customer = tables.vehicles[work.commitment[0].vehicle], tables.customers[job]
    stop = rows.starts[route] + first
    if outline.least_cost == -np.inf:
        return True
    origin = tables.customers[rows.stops[stop - 1].customer].place if first else vehicle.start
    is_last = stop == rows.starts[route + 1]
    target = vehicle.end if is_last else tables.customers[rows.stops[stop].customer].place
    inward, time_in = _by_way_of(work, vehicle, origin, before, customer.place)
    if inward == np.inf:
        return True
    service_time = terms_with(tables, customer, vehicle)[1]
    start = max(gap.free + time_in, customer.earliest)
    if (
        start + (service_time - customer.service_time) * tables.finish_by
        > customer.due + customer.max_lateness + _MARGIN
    ):
        return False
    # With matrices, the second stop of a pair may be a short cut.
    if is_pair and len(tables.points) == 0:
        return True
    onward, time_on = _by_way_of(work, vehicle, customer.place, 0 if is_pair else behind, target)
    direct, time_direct = _by_way_of(work, vehicle, origin, 0 if is_last else rows.stops[stop].reload, target)
    if onward == np.inf:
        return True
    delay = time_in + time_on - time_direct
    duration = outline.work + delay + service_time
    cost = (
        outline.least_cost + vehicle.cost_per_distance * (inward + onward - direct) + vehicle.cost_per_time * duration
    )
    cost += min(0.0, vehicle.cost_per_driving_time * (delay - vehicle.reload_time))
    is_late = start + service_time + time_on > gap.latest_arrival + _MARGIN
    return not is_late and duration <= vehicle.max_duration + _MARGIN and cost <= ceiling


@inline
def _by_way_of(work: Workspace, vehicle: Element, origin: int, reload: int, target: int) -> tuple[float, float]:
    depot = work.tables.depots[reload - 1].place if reload else origin
    distance, time = travel(work.tables, vehicle, depot, target)
    if reload:
        further, longer = travel(work.tables, vehicle, origin, depot)
        return distance + further, time + longer + vehicle.reload_time
    return distance, time
