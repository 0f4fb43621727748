"""What the search needs of a rich day, beyond a plain one's arrays."""

import math
from typing import NamedTuple

import numpy as np

from milkrun_service.engines.search.kernels.layout import Roads, StaticData
from milkrun_service.engines.search.kernels.rich_layout import (
    CUSTOMER_TERMS,
    FLOORS,
    LOADS,
    POSITION,
    SUMMARY,
    VEHICLE_TERMS,
    VIEW,
    Clock,
    RichData,
    RichState,
)
from milkrun_service.engines.search.parameters import RICH
from milkrun_service.engines.tables import TimeTables, table_of, time_tables
from milkrun_service.jit.decorators import array_of
from milkrun_service.model.problem import NOBODY, Problem, Vehicle
from milkrun_service.model.rules.breaks import MOST_BREAKS
from milkrun_service.model.rules.leg_limits import MAX_DRIVING_TIME
from milkrun_service.model.rules.load import first_load, stops_allowed
from milkrun_service.model.rules.schedules import Duty, Schedule, Visit
from milkrun_service.model.timetable import has_choices
from milkrun_service.model.travel import Coordinates, Ints

_SPARE_TOLERANCE = 0.999e-6
"""A little less than the evaluator's, so that rounding cannot make it refuse a load that the search accepts."""


class Scales(NamedTuple):
    roads: Roads
    number_of: dict[int, int]
    """The search's own number for each place."""
    horizon: float
    leg_distance: float
    leg_time: float


def further_time(problem: Problem, last_opening: float, longest_leg: float) -> float:
    """How much longer than a plain route one with the rich rules can last. It is 0 on a plain day."""
    customers, fleet = problem.customers, problem.vehicles
    breaks = [pause for vehicle in fleet for pause in vehicle.breaks]
    openings = [customers.release_time.max(), customers.reopens.max(where=customers.reopens < np.inf, initial=0.0)]
    openings += [pause.earliest + pause.duration for pause in breaks]
    openings += [state.time for each in fleet if each.progress for state in each.progress.states]
    resting = max(
        sum(pause.duration + pause.from_departure * pause.earliest for pause in each.breaks) for each in fleet
    )
    reloading = max(min(each.max_trips - 1, len(customers)) * (each.reload_time + longest_leg) for each in fleet)
    return float(max(0.0, max(openings) - last_opening) + resting + reloading + customers.setup_time.sum())


def most_time_cost(problem: Problem, horizon: float) -> float:
    """More than a route can pay for time, balance and reassignment."""
    last_opening = float(problem.customers.earliest.max())

    def cost(vehicle: Vehicle) -> float:
        progress = vehicle.progress
        duration = horizon - (progress.departure if progress else vehicle.shift_start)
        work = horizon - max(last_opening, vehicle.shift_start) + (progress.work if progress else 0.0)
        rate = vehicle.cost_per_time + vehicle.overtime_cost + vehicle.cost_per_driving_time
        return rate * duration + vehicle.balance_cost * work**2

    return max(map(cost, problem.vehicles)) + problem.reassignment_cost * len(problem.customers)


def marginal_wage(problem: Problem, vehicle: Vehicle, leg_time: float) -> float:
    """Roughly what one more unit of driving time costs on a typical route."""
    customers = problem.customers
    routes = min(sum(each.count for each in problem.vehicles), math.sqrt(len(customers)))
    work = (float(customers.service_time.sum()) + len(customers) * leg_time) / routes
    return vehicle.cost_per_time + vehicle.cost_per_driving_time + 2 * vehicle.balance_cost * work


def with_rich_data(
    static: StaticData, problem: Problem, types: list[Vehicle], order: Ints, scales: Scales
) -> StaticData:
    customers = problem.customers
    tables = time_tables(problem, types, order)
    # A missing road shows as a finish past the horizon.
    duties = table_of(Duty, [duty._replace(shift_end=min(duty.shift_end, scales.horizon)) for duty in tables.duties])
    collected, empty = np.transpose([first_load(vehicle) for vehicle in types], (1, 0, 2))
    capacity = np.array([vehicle.capacity for vehicle in types]) + _SPARE_TOLERANCE
    # As on a plain day, loads that cannot bind are dropped, all but one, and the unit is an average order.
    sizes = np.maximum(customers.demand, np.abs(customers.gain))
    binding = (customers.demand + np.abs(customers.gain)).sum(axis=0) > capacity.min(axis=0)
    binding[0] |= not binding.any()
    unit = np.where(sizes.any(axis=0), sizes.mean(axis=0), 1.0)

    def scaled(amounts: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((amounts / unit)[:, binding].T)

    typical = types[0].cost_per_distance * scales.leg_distance / scales.leg_time + float(customers.late_price.mean())
    has_releases, has_windows = bool(customers.release_time.any()), bool(len(tables.closures))
    is_rough = has_releases or has_windows or any(vehicle.breaks for vehicle in types)
    rich = RichData(
        roads=scales.roads,
        customers=_customer_terms(problem, order, tables),
        vehicles=_vehicle_terms(problem, types, tables),
        duties=duties,
        breaks=tables.breaks,
        closures=tables.closures,
        starts=tables.starts,
        released=tables.released,
        reload_depots=np.array([depot for vehicle in types for depot in vehicle.reload_depots], np.int64),
        depot_places=np.array([scales.number_of.get(depot.place, 0) for depot in problem.depots], np.int64),
        address=_addresses(problem, np.array(list(scales.number_of))),
        gain=scaled(customers.gain[order]),
        first_collected=scaled(collected),
        empty=scaled(empty),
        finish_by=float(problem.finish_by),
        reassignment_cost=float(problem.reassignment_cost),
        speed=scales.leg_distance / scales.leg_time,
        time_value=RICH.time_value * typical or 1e-6,
        shortlist=RICH.shortlist if is_rough or len(order) < RICH.exact_size else 1,
        has_releases=has_releases,
        has_pairs=bool((customers.partner != NOBODY).any()),
        has_reloads=any(vehicle.max_trips > 1 for vehicle in types),
    )
    return static._replace(demand=scaled(customers.demand[order]), capacity=scaled(capacity), rich=rich)


def _customer_terms(problem: Problem, order: Ints, tables: TimeTables) -> np.ndarray:
    customers, terms = problem.customers, np.zeros(len(order), CUSTOMER_TERMS)
    for field in set(CUSTOMER_TERMS.names or ()) & set(customers.__dataclass_fields__):
        terms[field] = getattr(customers, field)[order]
    terms["partner"] = np.append(np.argsort(order), NOBODY)[terms["partner"]]
    terms["pinned"] = customers.pinned_to[order] != NOBODY
    terms["first_closure"], terms["end_closure"] = tables.closure_ends[:-1], tables.closure_ends[1:]
    return terms


def _vehicle_terms(problem: Problem, types: list[Vehicle], tables: TimeTables) -> np.ndarray:
    customers, terms = problem.customers, np.zeros(len(types), VEHICLE_TERMS)
    for field in set(VEHICLE_TERMS.names or ()) & set(Vehicle.__dataclass_fields__):
        terms[field] = [getattr(vehicle, field) for vehicle in types]
    terms["stops_allowed"] = [stops_allowed(vehicle) for vehicle in types]
    terms["driving_limit"] = [MAX_DRIVING_TIME.limit(vehicle) for vehicle in types]
    terms["ends_open"] = [vehicle.ends_open for vehicle in types]
    terms["hold"] = [vehicle.progress.resume_time if vehicle.progress else -np.inf for vehicle in types]
    terms["work_done"] = [vehicle.progress.work if vehicle.progress else 0.0 for vehicle in types]
    terms["first_start"], terms["end_start"] = tables.start_ends[:-1], tables.start_ends[1:]
    depot_ends = np.cumsum([0, *(len(vehicle.reload_depots) for vehicle in types)])
    terms["first_depot"], terms["end_depot"] = depot_ends[:-1], depot_ends[1:]
    # Otherwise no timetable beats the estimate: the latest departure that makes nobody later.
    is_soft = bool(customers.late_price.any() or len(tables.closures))
    terms["needs_exact_times"] = [bool(each.breaks) or (has_choices(each) and is_soft) for each in types]
    terms["needs_exact_times"] |= np.diff(tables.start_ends) > 1
    return terms


def _addresses(problem: Problem, places: Ints) -> Ints:
    """Equal for places where no setup is needed in between."""
    if isinstance(problem.travel, Coordinates) and problem.customers.setup_time.any():
        return np.unique(problem.travel.points[places] + 0.0, axis=0, return_inverse=True)[1].ravel().astype(np.int64)
    return np.arange(len(places))


def rich_state(static: StaticData, nodes: int, routes: int) -> RichState:
    dimensions, visits = len(static.demand), 2 * static.customers + 2
    return RichState(
        views=np.zeros(nodes, VIEW),
        kept_views=np.zeros(nodes, VIEW),
        loads=np.zeros((nodes, dimensions), LOADS),
        kept_loads=np.zeros((nodes, dimensions), LOADS),
        summaries=np.zeros(routes, SUMMARY),
        kept_summaries=np.zeros(routes, SUMMARY),
        visits=array_of(Visit, visits),
        clocks=array_of(Clock, MOST_BREAKS + 1),
        schedules=array_of(Schedule, RICH.schedules),
        cursor_loads=np.zeros(dimensions, LOADS),
        floors=np.zeros(nodes, FLOORS),
        shortlist=np.zeros(RICH.shortlist + 1, POSITION),
    )


def forget_routes(state: RichState) -> None:
    for records in (state.summaries, state.kept_summaries):
        records.view(np.uint8)[:] = 0
