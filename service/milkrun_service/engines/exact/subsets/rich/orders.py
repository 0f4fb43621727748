"""Sets up the labelling of one vehicle type, runs it in slices, and reads its routes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from milkrun_service.engines.exact.subsets.orders import Orders
from milkrun_service.engines.exact.subsets.rich import kernels
from milkrun_service.engines.exact.subsets.rich.kernels import LEGS, NO_RELOAD, NOT_RELEASED, WORK, Day, Labels
from milkrun_service.engines.tables import TimeTables, table_of, time_tables
from milkrun_service.jit.decorators import array_of
from milkrun_service.model.plan import Reload, Route
from milkrun_service.model.problem import NOBODY, Problem, Vehicle
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.breaks import MOST_BREAKS, terms_of
from milkrun_service.model.rules.leg_limits import LEG_LIMITS
from milkrun_service.model.rules.load import first_load, stops_allowed
from milkrun_service.model.rules.roads import leg_costs, stop_costs
from milkrun_service.model.rules.schedules import MOST_SUCCESSORS, Duty, Schedule, Visit, set_out
from milkrun_service.model.rules.skills import may_serve
from milkrun_service.model.timetable import duty_of
from milkrun_service.model.travel import Bools, Floats
from milkrun_service.model.visits import customer_visits

_LABEL_BYTES = (1 << 21, 200 << 20)
"""Most days fit the first, which is quicker to allocate."""


def best_orders(
    problem: Problem, v: int, members: Bools, most: float, interrupted: Callable[[], bool]
) -> Orders | None:
    """Leaves out routes that are in no plan that costs at most `most`. None if interrupted or out of memory."""
    vehicle = problem.vehicles[v]
    tables = time_tables(problem, [vehicle], np.arange(len(problem.customers)))
    day = _day(problem, vehicle, tables, members, most)
    for room in _LABEL_BYTES:
        labels, status = _first_labels(problem, vehicle, day, tables, room), kernels.PAUSED
        while status == kernels.PAUSED and not interrupted():
            status = kernels.order_subsets(day, labels)
        if status == kernels.DONE:
            origins = labels.origins[: labels.progress["count"][0]].copy()
            return Orders(
                labels.best["cost"].copy(), _route_reader(v, vehicle, day.size, origins, labels.best["label"])
            )
    return None


def _route_reader(v: int, vehicle: Vehicle, size: int, origins: Any, ends: Any) -> Callable[[int], Route]:
    def route(subset: int) -> Route:
        steps: list[tuple[int, int]] = []
        label, node, reload = origins[ends[subset]].item()
        while node < size:
            steps.insert(0, (node, reload))
            label, node, reload = origins[label].item()
        depots = ((k, reload - size - 1) for k, (_, reload) in enumerate(steps) if reload != NO_RELOAD)
        reloads = tuple(Reload(after_stop, vehicle.reload_depots[depot]) for after_stop, depot in depots)
        return Route(v, tuple(node for node, _ in steps), reloads=reloads)

    return route


def _day(problem: Problem, vehicle: Vehicle, tables: TimeTables, members: Bools, most: float) -> Day:
    customers, size = problem.customers, len(problem.customers)
    depots = [problem.depots[depot].place for depot in vehicle.reload_depots]
    tails, heads = (np.append(customers.place, [end, *depots]) for end in (vehicle.start, vehicle.end))
    distance, time = (np.array(matrix, np.float64) for matrix in problem.legs(vehicle, tails[:, None], heads[None, :]))
    cost = leg_costs(vehicle, distance, time)
    cost[:, :size] += stop_costs(problem, vehicle)
    usage = [
        limit.use(distance, time) if limit.limit(vehicle) < np.inf else np.zeros_like(time) for limit in LEG_LIMITS
    ]
    # From its own place, a visit has no setup.
    visits, _ = customer_visits(problem, np.arange(size), customers.place, np.zeros(size))
    binding = _binding(problem, vehicle)
    paired = np.flatnonzero(customers.receives & (customers.partner != NOBODY))
    delivered, collected = members[:, paired], members[:, customers.partner[paired]]
    fits = ~members[:, ~may_serve(problem, vehicle)].any(axis=1) & (members.sum(axis=1) <= stops_allowed(vehicle))
    return Day(
        size=size,
        cost=cost,
        travel_time=time,
        usage=np.array(usage),
        usage_limits=np.array([limit.limit(vehicle) for limit in LEG_LIMITS]),
        setup=np.ascontiguousarray(~problem.travel.same_place(tails[:, None], customers.place) * customers.setup_time),
        finish_by=float(problem.finish_by),
        visits=table_of(Visit, visits),
        breaks=tables.breaks,
        closures=tables.closures,
        duty=table_of(Duty, tables.duties),
        release=customers.release_time.astype(np.float64),
        releases=np.unique(customers.release_time).astype(np.float64),
        pinned=customers.pinned_to != NOBODY,
        demand=np.ascontiguousarray(customers.demand[:, binding]),
        gain=np.ascontiguousarray(customers.gain[:, binding]),
        capacity=np.array(vehicle.capacity, np.float64)[binding],
        empty=first_load(vehicle)[1][binding],
        most_reloads=vehicle.max_trips - 1,
        reload_time=float(vehicle.reload_time),
        balance_cost=float(vehicle.balance_cost),
        hold=float(vehicle.progress.resume_time) if vehicle.progress else -np.inf,
        ends_open=vehicle.ends_open,
        under_way=vehicle.under_way,
        fits=np.asarray(fits & (collected | ~delivered).all(axis=1)),
        unladen=np.asarray((collected == delivered).all(axis=1)),
        budget=most - ~members @ _least_charges(problem) * (1 - 1e-9),
    )


def _binding(problem: Problem, vehicle: Vehicle) -> Bools:
    """For each load dimension. One in which all the goods fit at once would only keep labels apart."""
    return np.asarray(
        exceeds((problem.customers.demand + np.abs(problem.customers.gain)).sum(axis=0), vehicle.capacity)
    )


def _least_charges(problem: Problem) -> Floats:
    """For each customer, no less than this is paid for the leg into it and its service, or to skip it."""
    if "least charges" not in problem.memo:
        customers, size = problem.customers, len(problem.customers)
        least = customers.skip_cost.copy()
        for vehicle in problem.vehicles:
            tails = np.append(
                customers.place, [vehicle.start, *(problem.depots[d].place for d in vehicle.reload_depots)]
            )
            distance, time = problem.legs(vehicle, tails[:, None], customers.place)
            work = np.where(np.isfinite(time), time, 0.0) + customers.service_time
            cost = leg_costs(vehicle, distance, time) + vehicle.cost_per_time * work
            cost[np.arange(size), np.arange(size)] = np.inf
            least = np.minimum(least, cost.min(axis=0))
        problem.memo["least charges"] = np.where(np.isfinite(least), least, 0.0)
    return np.asarray(problem.memo["least charges"])


def _first_labels(problem: Problem, vehicle: Vehicle, day: Day, tables: TimeTables, room: int) -> Labels:
    """Holds those of the empty subset."""
    starts = _starts(vehicle, day, tables)
    loads = LEGS + len(day.usage_limits)
    width = loads + 2 * len(day.capacity)
    most = len(starts) + MOST_SUCCESSORS + room // (8 * (len(Schedule._fields) + width + 1))
    labels = Labels(
        schedules=array_of(Schedule, most),
        resources=np.zeros((most, width)),
        origins=np.zeros(most, kernels.ORIGIN),
        first=np.zeros(len(day.fits) * (day.size + 1) + 1, np.int64),
        best=np.zeros(len(day.fits), kernels.BEST),
        progress=np.array([(day.size, len(starts), 0)], kernels.PROGRESS),
        at_depot=array_of(Schedule, MOST_SUCCESSORS),
        at_stop=array_of(Schedule, MOST_SUCCESSORS),
        longer=np.zeros(width),
    )
    labels.best["cost"] = np.inf
    collected = first_load(vehicle)[0][_binding(problem, vehicle)]
    for label, (state, released) in enumerate(starts):
        labels.schedules[label], labels.origins[label] = tuple(state), (0, day.size, NO_RELOAD)
        labels.resources[label, NOT_RELEASED], labels.resources[label, loads + 1 :: 2] = -released, collected
        labels.resources[label, WORK] = vehicle.progress.work if vehicle.progress and vehicle.balance_cost else 0.0
    return labels


def _starts(vehicle: Vehicle, day: Day, tables: TimeTables) -> list[tuple[Schedule, float]]:
    """Each with the time by which the first trip's goods must be ready."""
    if vehicle.progress:
        return [
            (Schedule(*state), released)
            for state, released in zip(tables.starts.tolist(), tables.released, strict=True)
        ]
    breaks = [terms_of(pause) for pause in vehicle.breaks]
    # Leaving after the last opening shortens no wait and excuses no break.
    openings = [*day.visits["earliest"], *day.closures["reopens"], *day.releases]
    last_opening = max([*openings, *(pause.earliest + pause.duration for pause in breaks), vehicle.shift_start])
    pays_to_wait = vehicle.cost_per_time or vehicle.overtime_cost or vehicle.max_duration < np.inf
    pays_to_wait = pays_to_wait or any(pause.from_departure for pause in vehicle.breaks)
    starts = []
    for first in np.unique(np.append(day.releases, vehicle.shift_start).clip(min=vehicle.shift_start)).tolist():
        if not exceeds(first, vehicle.latest_departure):
            pool: list[Any] = [None] * (MOST_BREAKS + 1)
            last = max(first, min(vehicle.latest_departure, last_opening))
            for state in pool[: set_out(first, last, float(vehicle.fixed_cost), duty_of(vehicle), breaks, pool, 0)]:
                released = day.releases.max(where=day.releases <= first, initial=0.0)
                starts.append((state if pays_to_wait else state._replace(last=state.first), float(released)))
    return starts
