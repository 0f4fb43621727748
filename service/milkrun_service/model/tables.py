"""A problem as the arrays that `model.driving` and the clock read, and a thread's room to drive a route in."""

import math
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from milkrun_service.clock.layout import BREAK, CLOSURE, PERIOD, USUAL_TIMES, Calendar, Clock, new_clock
from milkrun_service.jit.tuples import Records, record
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import NOBODY, Problem
from milkrun_service.model.rules.breaks import excused_from
from milkrun_service.model.rules.catalogue import rules_in
from milkrun_service.model.rules.goods import conflicts_of
from milkrun_service.model.rules.relations import KINDS, relations_of
from milkrun_service.model.rules.rides import RIDES
from milkrun_service.model.travel import Bools, Coordinates, Floats, Ints, stack

_FAR_FROM_ZERO = 1e6
"""A day that opens later is timed from its first opening. At Unix times, adding up would round by near the
tolerance."""
FEWEST_PIECES = 256


def _fields(kind: str, names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), kind)


_CUSTOMER_TIMES = "earliest due release_time riding_since"
CUSTOMER_ROW = record(
    **_fields("i8", "place partner pinned_to assigned_to goods"),
    **_fields("f8", f"{_CUSTOMER_TIMES} late_price max_lateness service_time setup_time service_cost sequence_class"),
    **_fields("f8", "max_ride_time max_ride_from_depot max_ride_to_depot"),
    **_fields("i8", "first_closure end_closure first_terms end_terms first_membership end_membership"),
    **_fields("?", "receives has_demand"),
)
VEHICLE_ROW = record(
    **_fields("i8", "start end profile max_trips first_break end_break first_period end_period first_depot end_depot"),
    **_fields("f8", "speed first_departure last_departure ready shift_end unload_by reload_time earlier_work"),
    **_fields("f8", "fixed_cost cost_per_distance cost_per_driving_time cost_per_time overtime_after overtime_cost"),
    **_fields("f8", "balance_cost max_duration max_distance max_driving_time max_stops"),
    **_fields("?", "ends_open under_way needs_reload has_break_loads"),
    terms_key="i8",
)
DEPOT_ROW = record(place="i8", opens="f8", closes="f8")
TERMS_ROW = record(key="i8", service_cost="f8", service_time="f8", setup_time="f8")
MEMBERSHIP = record(relation="i8", kind="i8", place="i8")

# `reload` is one more than the depot where the vehicle reloads on the way here, or 0. `leg` is the number of its visit.
STOP = record(customer="i8", reload="i8", leg="i8")
# What a caller has fixed of a route. Times that are not given are NaN.
COMMITMENT = record(**_fields("i8", "vehicle identity locked_count breaks_taken"), departure="f8", resume_time="f8")
TOTALS = record(
    **_fields("f8", "distance travel_time service_time service_cost reassignment first_departure last_departure"),
    **_fields("f8", "too_soon driving_time"),  # by how much its departure misses its limits, and the time at the wheel
    **_fields("i8", "roadless serial"),
)
RELATION_MET = record(serial="i8", place="i8", leg="i8")


class Tables(NamedTuple):
    """Points in time count from `origin`."""

    origin: float
    on_globe: bool
    points: Floats
    """Empty where there are matrices."""
    distance: Floats
    duration: Floats
    customers: Records
    demand: Floats
    gain: Floats
    vehicles: Records
    capacity: Floats
    """By [vehicle, whether it has reloaded, dimension]."""
    carried: Floats
    break_loads: Floats
    depots: Records
    reload_depots: Ints
    vehicle_terms: Records
    memberships: Records
    conflicts: Bools
    finish_by: float
    reassignment_cost: float
    has_rides: bool
    has_orders: bool
    """Whether any rule but the clock's and the load's cares for the order of stops."""
    locks_fix_departure: bool


class Workspace(NamedTuple):
    """One thread's. A route is put into `stops` and `commitment`, and the rest is worked out."""

    tables: Tables
    clock: Clock
    stops: Records
    commitment: Records
    totals: Records
    positions: Ints
    """For each customer, where it last stood in `stops`."""
    relations_met: Records
    goods_met: Ints


def new_workspace(problem: Problem, stops: int, pieces: int = FEWEST_PIECES) -> Workspace:
    tables, calendar = tables_of(problem)
    return Workspace(
        tables=tables,
        clock=new_clock(calendar, 2 * stops + 2, pieces),
        stops=np.zeros(stops + 1, STOP),
        commitment=np.zeros(1, COMMITMENT),
        totals=np.zeros(1, TOTALS),
        positions=np.zeros(len(problem.customers), np.int64),
        relations_met=np.zeros(len(problem.relations), RELATION_MET),
        goods_met=np.zeros(len(problem.goods), np.int64),
    )


def workspace_for(problem: Problem, stops: int, pieces: int = FEWEST_PIECES) -> Workspace:
    """This thread's own, with at least that much room."""
    key = f"workspace {threading.get_ident()}"
    work: Workspace | None = problem.memo.get(key)
    if work is None or len(work.stops) <= stops or len(work.clock.front) < pieces:
        work = problem.memo[key] = new_workspace(problem, 2 * stops + 8, pieces)
    return work


def commitment_row(problem: Problem, route: Route) -> tuple[Any, ...]:
    origin, identity = tables_of(problem)[0].origin, max(route.identity, problem.vehicles[route.vehicle].identity)
    times = (math.nan if time is None else time - origin for time in (route.departure, route.resume_time))
    return route.vehicle, identity, route.locked_count, route.breaks_taken, *times


def stop_rows(routes: Sequence[Route]) -> tuple[Records, Ints]:
    """One route's after another's, and where each route's begin."""
    starts = np.cumsum([0, *(len(route.customers) for route in routes)])
    rows = np.zeros(starts[-1], STOP)
    rows["customer"] = [c for route in routes for c in route.customers]
    for start, route in zip(starts, routes, strict=False):
        for after_stop, depot in route.reloads:
            rows["reload"][start + after_stop] = depot + 1
    return rows, starts


def tables_of(problem: Problem) -> tuple[Tables, Calendar]:
    if "tables" not in problem.memo:
        problem.memo["tables"] = _build(problem)
    return problem.memo["tables"]  # type: ignore[no-any-return]


def _build(problem: Problem) -> tuple[Tables, Calendar]:
    customers, fleet, travel, origin = problem.customers, problem.vehicles, problem.travel, _origin_of(problem)
    keys = {id: key for key, id in enumerate(customers.terms_by_vehicle)}
    customer_rows, closures = _customer_rows(problem, origin)
    terms = [
        (c, keys[id], *each)
        for c in np.flatnonzero(customers.vehicle_terms).tolist()
        for id, each in customers.vehicle_terms[c].items()
    ]
    memberships = [
        (c, number, KINDS.index(problem.relations[number].kind), place)
        for c, own in relations_of(problem).items()
        for number, place in own
    ]
    vehicle_rows = _vehicle_rows(problem, origin)
    vehicle_rows["terms_key"] = [keys.get(vehicle.terms_id, NOBODY) for vehicle in fleet]
    calendar = _calendar(problem, origin, vehicle_rows, closures)
    width, nothing = customers.demand.shape[1], np.zeros((0, 0, 0))
    distance, duration = (nothing, nothing) if isinstance(travel, Coordinates) else travel.stacked
    ordered = (customers.partner != NOBODY) | (customers.pinned_to != NOBODY) | ~np.isnan(customers.sequence_class)

    def loads(rows: Any, *shape: int) -> Floats:
        return np.require(np.reshape(rows, (-1, *shape, width)), np.float64, ["C", "W"])

    return Tables(
        origin=origin,
        on_globe=isinstance(travel, Coordinates) and bool(travel.on_globe),
        points=np.require(travel.points, np.float64, ["C", "W"])
        if isinstance(travel, Coordinates)
        else np.zeros((0, 3)),
        distance=distance,
        duration=duration,
        customers=customer_rows,
        demand=loads(customers.demand),
        gain=loads(customers.gain),
        vehicles=vehicle_rows,
        capacity=loads([(each.capacity, each.later_capacity or each.capacity) for each in fleet], 2),
        carried=loads([each.carried or (0.0,) * width for each in fleet]),
        break_loads=loads([pause.max_load or (np.inf,) * width for each in fleet for pause in each.breaks]),
        depots=np.array([(d.place, d.opens - origin, d.closes - origin) for d in problem.depots], DEPOT_ROW),
        reload_depots=np.array([depot for each in fleet for depot in each.reload_depots], np.int64),
        vehicle_terms=_by_customer(terms, TERMS_ROW, customer_rows, "terms"),
        memberships=_by_customer(memberships, MEMBERSHIP, customer_rows, "membership"),
        conflicts=conflicts_of(problem),
        finish_by=float(problem.finish_by),
        reassignment_cost=float(problem.reassignment_cost),
        has_rides=RIDES in rules_in(problem),
        has_orders=bool(ordered.any() or problem.relations or problem.goods or problem.now is not None),
        locks_fix_departure=problem.now is None,
    ), calendar


def _origin_of(problem: Problem) -> float:
    openings = np.concatenate([problem.customers.earliest, [vehicle.shift_start for vehicle in problem.vehicles]])
    first = float(openings.min(where=openings > 0, initial=np.inf))
    return float(math.floor(first)) if _FAR_FROM_ZERO < first < np.inf else 0.0


def _ranges(rows: Records, name: str, counts: Any, first: int = 0) -> None:
    ends = first + np.cumsum(counts, dtype=np.int64)
    rows[f"first_{name}"], rows[f"end_{name}"] = ends - counts, ends


def _by_customer(entries: list[Any], dtype: np.dtype[Any], customer_rows: Records, name: str) -> Records:
    """Each entry starts with its customer."""
    entries.sort()
    if entries:
        _ranges(customer_rows, name, np.bincount([entry[0] for entry in entries], minlength=len(customer_rows)))
    return np.array([entry[1:] for entry in entries], dtype)


def _customer_rows(problem: Problem, origin: float) -> tuple[Records, Records]:
    customers, rows = problem.customers, np.zeros(len(problem.customers), CUSTOMER_ROW)
    for name in set(CUSTOMER_ROW.names or ()) & set(customers.__dataclass_fields__):
        rows[name] = getattr(customers, name) - origin if name in _CUSTOMER_TIMES.split() else getattr(customers, name)
    rows["has_demand"] = customers.demand.any(axis=1)
    is_closed = np.isfinite(customers.closes)
    _ranges(rows, "closure", is_closed.sum(axis=1))
    closures = np.zeros(is_closed.sum(), CLOSURE)
    closures["closes"] = customers.closes[is_closed] - origin
    closures["reopens"] = customers.reopens[is_closed] - origin
    return rows, closures


def _vehicle_rows(problem: Problem, origin: float) -> Records:
    fleet, rows = problem.vehicles, np.zeros(len(problem.vehicles), VEHICLE_ROW)
    for name in VEHICLE_ROW.names or ():
        if fleet and hasattr(fleet[0], name):
            rows[name] = [getattr(vehicle, name) for vehicle in fleet]
    times = np.zeros((len(fleet), 4))
    for v, vehicle in enumerate(fleet):
        opens, closes, end_closes = vehicle.depot_hours
        shift_end = vehicle.shift_end if vehicle.ends_open else min(vehicle.shift_end, end_closes)
        if vehicle.progress:
            times[v] = vehicle.progress.departure, vehicle.progress.departure, vehicle.shift_start, shift_end
        else:
            times[v] = max(vehicle.shift_start, opens), min(vehicle.latest_departure, closes), -np.inf, shift_end
    rows["first_departure"], rows["last_departure"], rows["ready"], rows["shift_end"] = times.T - origin
    rows["unload_by"] -= origin
    rows["has_break_loads"] = [any(pause.max_load for pause in vehicle.breaks) for vehicle in fleet]
    _ranges(rows, "break", [len(vehicle.breaks) for vehicle in fleet])
    _ranges(rows, "depot", [len(vehicle.reload_depots) for vehicle in fleet])
    return rows


def _calendar(problem: Problem, origin: float, vehicle_rows: Records, closures: Records) -> Calendar:
    """Also tells each vehicle its periods."""
    breaks, gaps = [], list[tuple[float, float]]()
    for pause in (pause for vehicle in problem.vehicles for pause in vehicle.breaks):
        zero, first = 0.0 if pause.from_departure else origin, len(closures) + len(gaps)
        gaps += ((closes - zero, reopens - zero) for closes, reopens in pause.closures)
        times = pause.earliest - zero, pause.latest - zero, pause.from_departure, excused_from(pause) - origin
        breaks.append((pause.duration, *times, first, len(closures) + len(gaps)))
    matrices = {id(period.duration): period.duration for period in problem.traffic if period.duration is not None}
    table_of, periods = {key: table for table, key in enumerate(matrices)}, list[tuple[float, float, int]]()
    for profile in sorted({profile for period in problem.traffic for profile in period.profiles}):
        first = len(periods)
        for period in sorted(
            (each for each in problem.traffic if profile in each.profiles), key=lambda each: each.start
        ):
            if len(periods) == first or periods[-1][0] < period.start - origin:
                periods.append((period.start - origin, 1.0, USUAL_TIMES))
            periods.append((period.end - origin, period.factor, table_of.get(id(period.duration), USUAL_TIMES)))
        periods.append((np.inf, 1.0, USUAL_TIMES))
        is_own = vehicle_rows["profile"] == profile
        vehicle_rows["first_period"][is_own], vehicle_rows["end_period"][is_own] = first, len(periods)
    closures = np.concatenate([closures, np.array(gaps, CLOSURE)], dtype=CLOSURE)
    return Calendar(np.array(breaks, BREAK), closures, np.array(periods, PERIOD), stack(list(matrices.values())))
