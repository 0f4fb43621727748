"""Builds the further arrays of a rich day."""

import math
from collections import Counter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from milkrun_service.engines.search.kernels.layout import Records, Roads, StaticData
from milkrun_service.engines.search.parameters import RICH
from milkrun_service.engines.search.rich import layout
from milkrun_service.engines.search.rich.layout import Features, RichData, RichState
from milkrun_service.model.problem import NOBODY, Problem, Vehicle
from milkrun_service.model.rules.breaks import excused_from
from milkrun_service.model.rules.catalogue import rules_in
from milkrun_service.model.rules.depot_hours import DEPOT_HOURS
from milkrun_service.model.rules.goods import conflicts_of
from milkrun_service.model.rules.load import on_board, whole_capacity
from milkrun_service.model.rules.relations import KINDS, of_kind
from milkrun_service.model.rules.rides import RIDES
from milkrun_service.model.tables import COMMITMENT, RELATION_MET, commitment_row, new_workspace, stop_rows, tables_of
from milkrun_service.model.travel import Coordinates, Floats, Ints

_SPARE_TOLERANCE = 0.999e-6
"""A little less than the evaluator's, so that rounding cannot make it refuse a load that the search accepts."""
_GOODS_BITS = 62


class Scales(NamedTuple):
    roads: Roads
    number_of: dict[int, int]
    """The search's own number for each place."""
    horizon: float
    leg_distance: float
    leg_time: float


def has_windows(problem: Problem) -> bool:
    """Whether it matters when a stop is served, and not only how long its route takes."""
    customers = problem.customers
    is_limited = np.isfinite(customers.due) | (customers.earliest > 0) | (customers.release_time > 0)
    has_hours = DEPOT_HOURS in rules_in(problem) and any(vehicle.max_trips > 1 for vehicle in problem.vehicles)
    return bool(is_limited.any() or problem.traffic or has_hours or RIDES in rules_in(problem))


def further_time(problem: Problem, last_opening: float, longest_leg: float) -> float:
    """How much longer than a plain route one with the rich rules can last. It is 0 on a plain day."""
    customers, fleet = problem.customers, problem.vehicles
    breaks = [pause for vehicle in fleet for pause in vehicle.breaks]
    openings = [customers.release_time.max(), customers.reopens.max(where=customers.reopens < np.inf, initial=0.0)]
    openings += [*(pause.earliest + pause.duration for pause in breaks), *(depot.opens for depot in problem.depots)]
    openings += [period.end for period in problem.traffic]
    resting = max(
        sum(pause.duration + pause.from_departure * pause.earliest for pause in each.breaks) for each in fleet
    )
    reloading = max(min(each.max_trips - 1, len(customers)) * (each.reload_time + longest_leg) for each in fleet)
    slowest = sum(max(sum(terms[1:]) for terms in own.values()) for own in customers.vehicle_terms if own)
    return float(max(0.0, max(openings) - last_opening) + resting + reloading + customers.setup_time.sum() + slowest)


def most_further_cost(problem: Problem, horizon: float) -> float:
    """More than a route can pay for time, balance, fees and reassignment, and a plan for skipping choices."""
    customers, last_opening = problem.customers, float(problem.customers.earliest.max())

    def cost(vehicle: Vehicle) -> float:
        duration = horizon - vehicle.shift_start + (vehicle.progress.on_duty if vehicle.progress else 0.0)
        work = duration - max(0.0, last_opening - vehicle.shift_start) + vehicle.earlier_work
        rate = vehicle.cost_per_time + vehicle.overtime_cost + vehicle.cost_per_driving_time
        return rate * duration + vehicle.balance_cost * work**2

    fees = np.append(
        customers.service_cost, [terms.service_cost for own in customers.vehicle_terms if own for terms in own.values()]
    )
    all_fees = float(fees[np.isfinite(fees)].sum())
    return max(map(cost, problem.vehicles)) + all_fees + problem.reassignment_cost * len(customers)


def marginal_wage(problem: Problem, fleet: list[Vehicle], leg_time: float) -> Floats:
    """For each vehicle, roughly what one more unit of driving time costs on a typical route."""
    customers = problem.customers
    routes = min(sum(each.count for each in problem.vehicles), math.sqrt(len(customers)))
    work = (float(customers.service_time.sum()) + len(customers) * leg_time) / routes
    return np.array([each.cost_per_time + each.cost_per_driving_time + 2 * each.balance_cost * work for each in fleet])


def worth_of(problem: Problem, order: Ints, servable: Any) -> Floats:
    """Each node's skip cost. A ONE_OF's is its leader's, and a locked member of an ALL_OR_NONE needs all the others."""
    skip_cost, node_of = problem.customers.skip_cost[order], _nodes_of(problem, order)
    for relation in of_kind(problem.as_sent, "ONE_OF", "ALL_OR_NONE"):
        nodes = node_of[list(relation.customers)]
        if relation.kind == "ALL_OR_NONE" and (nodes == NOBODY).any():
            skip_cost[nodes[nodes != NOBODY]] = np.inf
        elif relation.kind == "ONE_OF" and len(nodes) and (nodes != NOBODY).all():
            skip_cost[_in_turn(nodes, servable)[0]] = relation.skip_cost
    return skip_cost


def _nodes_of(problem: Problem, order: Ints) -> Ints:
    """For each customer as sent, and for NOBODY."""
    node_of = np.full(len(problem.as_sent.customers) + 1, NOBODY)
    node_of[problem.sent_positions()[order]] = np.arange(len(order))
    return node_of


def _in_turn(members: Ints, servable: Any) -> Ints:
    return members[np.argsort(~servable[members], kind="stable")]


def with_rich_data(static: StaticData, problem: Problem, chosen: list[int], order: Ints, scales: Scales) -> StaticData:
    """`chosen` has one of the problem's vehicles for each type."""
    sent, (tables, calendar) = problem.as_sent, tables_of(problem)
    types, commitments = [problem.vehicles[v] for v in chosen], [problem.commitment(v) for v in chosen]
    rows, vehicles = _tightened(problem, tables.customers[order], order), tables.vehicles[chosen]
    # A missing road shows as a finish past the horizon.
    static.vehicles["shift_end"] = np.minimum(vehicles["shift_end"], scales.horizon - tables.origin) * static.timed
    jobs, relations = _jobs(problem, order, static.allowed.any(axis=1))
    locked_stops, locked_starts = stop_rows(commitments)
    outsets = _outsets(problem, chosen, vehicles, _goods_bits(sent))
    outsets["first_locked"], outsets["end_locked"] = locked_starts[:-1], locked_starts[1:]
    has = _features(problem, types, jobs, relations[1], static.timed)
    if has.loads:
        static, (demand, gain, first_loads, ballast) = _with_loads(static, problem, chosen, order)
    else:
        demand = gain = ballast = np.zeros((0, 0))
        first_loads = np.zeros((len(types), len(static.demand)), layout.LOADS)
    places = np.array(list(scales.number_of), np.int64)
    memberships, relation_rows, members = relations
    rich = RichData(
        has,
        scales.roads,
        tables,
        calendar,
        rows,
        vehicles,
        outsets,
        np.array([commitment_row(sent, each) for each in commitments], COMMITMENT),
        locked_stops,
        jobs,
        memberships,
        relation_rows,
        members,
        np.array([scales.number_of.get(depot.place, 0) for depot in problem.depots], np.int64),
        places,
        _addresses(problem, places) if has.terms else places,
        demand,
        gain,
        first_loads,
        ballast,
        scales.leg_distance / scales.leg_time,
        scales.leg_time,
        min([1.0, *(period.factor * (period.duration is None) for period in problem.traffic)]),
    )
    return static._replace(rich=rich)


def _features(problem: Problem, types: list[Vehicle], jobs: Records, relations: Records, timed: bool) -> Features:
    customers, has_rides = problem.customers, RIDES in rules_in(problem)
    has_trips, has_shipments = any(each.max_trips > 1 for each in types), bool(jobs["is_shipment"].any())
    has_releases = bool(customers.release_time.any())
    is_ordered = jobs["conflicts"].any() or not np.isnan(customers.sequence_class).all() or len(relations) > 0
    has_terms = customers.setup_time.any() or customers.service_cost.any() or customers.terms_by_vehicle
    has_stages = customers.closes.size or any(each.breaks or each.under_way for each in types)
    is_simple = not (timed or problem.locks or len(relations) or len(problem.goods) > _GOODS_BITS)
    is_exact = is_simple and not customers.terms_by_vehicle and _breaks_always_fit(problem, types)
    return Features(
        trips=has_trips,
        loads=bool(has_trips or customers.gain.any() or any(each.carried for each in problem.as_sent.vehicles)),
        orders=bool(has_trips or has_shipments or has_rides or is_ordered),
        classes=not (has_trips or np.isnan(customers.sequence_class).all()),
        shipments=has_shipments,
        choices=bool(((jobs["next"] != np.arange(len(jobs))) & ~jobs["is_shipment"]).any()),
        relations=len(relations) > 0,
        all_or_none=bool((relations["kind"] == KINDS.index("ALL_OR_NONE")).any()),
        rides=has_rides,
        traffic=bool(problem.traffic),
        releases=has_releases,
        terms=bool(has_terms or problem.reassignment_cost),
        free_order=not (timed or is_ordered),
        is_exact=bool(is_exact),
        is_rough=bool(has_releases or has_rides or has_stages or problem.traffic) and not is_exact,
    )


def _breaks_always_fit(problem: Problem, types: list[Vehicle]) -> bool:
    """Whether a route that never waits can take each break in its window, wherever its stops fall."""
    stay = float((problem.customers.service_time + problem.customers.setup_time).max())

    def fit(vehicle: Vehicle) -> bool:
        pauses = vehicle.breaks
        width = max(stay, vehicle.reload_time) + sum(each.duration for each in pauses[:-1])
        are_apart = all(a.from_departure == b.from_departure and a.latest <= b.earliest for a, b in pairwise(pauses))
        are_wide = all(each.latest - each.earliest >= width and not (each.closures or each.max_load) for each in pauses)
        return are_apart and are_wide and vehicle.progress is None

    return all(map(fit, types))


def _tightened(problem: Problem, rows: Records, order: Ints) -> Records:
    """A shipment's ride limit passes a window at either end on to the other."""
    pickups = np.argsort(order)[problem.customers.partner[order]]
    limited = np.flatnonzero(np.isfinite(rows["max_ride_time"]) & (problem.customers.partner[order] != NOBODY))
    if problem.customers.terms_by_vehicle or not len(limited):
        return rows
    pickup, delivery = rows[pickups[limited]], rows[limited]
    reach = delivery["max_ride_time"] + pickup["service_time"] + pickup["setup_time"]
    rows["earliest"][pickups[limited]] = np.maximum(pickup["earliest"], delivery["earliest"] - reach)
    is_hard = (delivery["max_lateness"] == 0) & (delivery["first_closure"] == delivery["end_closure"])
    latest = np.where(is_hard, pickup["due"] + pickup["max_lateness"] + reach + delivery["setup_time"], np.inf)
    rows["due"][limited] = np.minimum(delivery["due"], latest)
    return rows


def _goods_bits(sent: Problem) -> Ints:
    """For each kind, and for NOBODY. The rarest beyond a word's bits are left to the exact pass."""
    bits = np.zeros(len(sent.goods) + 1, np.int64)
    for bit, (kind, _) in enumerate(
        Counter(sent.customers.goods[sent.customers.goods != NOBODY].tolist()).most_common(_GOODS_BITS)
    ):
        bits[kind] = 1 << bit
    return bits


def _jobs(problem: Problem, order: Ints, servable: Any) -> tuple[Records, tuple[Records, Records, Records]]:
    """Also returns the memberships, the relations and their members. Locked members are left to the exact pass."""
    sent, customers, node_of = problem.as_sent, problem.customers, _nodes_of(problem, order)
    nodes = np.arange(len(order))
    jobs, bits = np.zeros(len(order), layout.JOB), _goods_bits(sent)
    jobs["sent"], jobs["is_pinned"] = problem.sent_positions()[order], customers.pinned_to[order] != NOBODY
    jobs["goods"], jobs["conflicts"] = bits[customers.goods[order]], (conflicts_of(sent) @ bits)[customers.goods[order]]
    partner = node_of[sent.customers.partner[jobs["sent"]]]
    jobs["is_shipment"], jobs["next"] = partner != NOBODY, np.where(partner == NOBODY, nodes, partner)
    jobs["leader"] = np.where(customers.receives[order], jobs["next"], nodes)
    memberships, relations, members = [], list[tuple[Any, ...]](), list[tuple[int, int]]()
    for relation in sent.relations:
        own = node_of[list(relation.customers)]
        is_free = own != NOBODY
        if relation.kind == "ONE_OF" and is_free.all() and len(own):
            own = _in_turn(own, servable)
            jobs["leader"][own], jobs["next"][own] = own[0], np.roll(own, -1)
        elif relation.kind != "ONE_OF" and (is_free.all() or relation.kind != "ALL_OR_NONE"):
            listed = list(zip(own[is_free].tolist(), np.flatnonzero(is_free).tolist(), strict=True))
            memberships += [(node, len(relations), place) for node, place in listed]
            worth = sent.customers.skip_cost[list(relation.customers)].sum()
            relations.append((KINDS.index(relation.kind), len(members), len(members) + len(listed), worth))
            members += listed
            if relation.kind == "CONSECUTIVE":
                jobs["is_adjacent"][own[:-1][partner[own[:-1]] == own[1:]]] = True
    memberships.sort()
    owners = np.array([node for node, _, _ in memberships], np.int64)
    jobs["first_membership"], jobs["end_membership"] = owners.searchsorted(nodes), owners.searchsorted(nodes, "right")
    tables = np.array([each[1:] for each in memberships], layout.MEMBERSHIP), np.array(relations, layout.RELATION)
    return jobs, (*tables, np.array(members, layout.MEMBER))


def _outsets(problem: Problem, chosen: list[int], rows: Records, goods_bits: Ints) -> Records:
    sent, origin, outsets = problem.as_sent, tables_of(problem)[0].origin, np.zeros(len(chosen), layout.OUTSET)
    for field in ("departure", "now", "excused_departure", "released"):
        outsets[field] = rows["first_departure"]
    outsets["last_departure"] = np.maximum(rows["first_departure"], rows["last_departure"])
    outsets["first_break"], outsets["highest_class"] = rows["first_break"], -np.inf
    outsets["identity"] = [problem.vehicles[v].identity for v in chosen]
    for outset, row, v in zip(outsets, rows, chosen, strict=True):
        vehicle = problem.vehicles[v]
        if vehicle.progress is None:
            excuses = (excused_from(pause) - origin for pause in vehicle.breaks)
            outset["excused_departure"] = max(
                [outset["departure"], *(each for each in excuses if each <= row["last_departure"] and each < np.inf)]
            )
            continue
        departure = min(vehicle.progress.departure, vehicle.shift_start - vehicle.progress.on_duty)
        commitment = problem.commitment(v)
        for field in ("departure", "last_departure", "excused_departure", "released"):
            outset[field] = departure - origin
        outset["now"], trip = row["ready"], list(commitment.trips()[-1])
        if commitment.reloads or departure < vehicle.progress.departure:
            outset["released"] = np.inf
        for pause in vehicle.breaks:
            # Its locked stops have seen to a break whose time is over.
            if (
                pause.latest + pause.from_departure * departure >= vehicle.shift_start
                and excused_from(pause) > departure
            ):
                break
            outset["first_break"] += 1
        outset["highest_class"] = np.fmax.reduce(sent.customers.sequence_class[trip], initial=-np.inf)
        outset["goods"] = np.bitwise_or.reduce(goods_bits[sent.customers.goods[trip]], initial=0)
        if problem.locks and v >= len(sent.vehicles):
            outset["sunk_cost"] = sum(problem.locks.sunk[v - len(sent.vehicles)])
    return outsets


def _with_loads(
    static: StaticData, problem: Problem, chosen: list[int], order: Ints
) -> tuple[StaticData, tuple[Any, ...]]:
    """As on a plain day, loads that cannot bind are dropped, all but one, and the unit is an average order."""
    sent, customers, types = problem.as_sent, problem.customers, [problem.vehicles[v] for v in chosen]
    capacity = np.array([whole_capacity(each) for each in types])
    first = np.zeros((2, len(types), customers.demand.shape[1]))
    ballast = np.zeros_like(capacity)
    for t, v in enumerate(chosen):
        commitment = problem.commitment(v)
        vehicle = sent.vehicles[commitment.vehicle]
        if vehicle.later_capacity:
            np.subtract(capacity[t], vehicle.later_capacity, out=ballast[t], where=np.isfinite(capacity[t]))
        if vehicle.carried or commitment.customers:
            loads = on_board(sent, vehicle, commitment)[-1] + ballast[t] * bool(commitment.reloads)
            first[:, t] = loads.max(axis=0), loads[-1]
    sizes = np.maximum(customers.demand, np.abs(customers.gain))
    binding = (customers.demand + np.abs(customers.gain)).sum(axis=0) > (capacity - first[0] - ballast).min(axis=0)
    binding[0] |= not binding.any()
    unit = np.where(sizes.any(axis=0), sizes.mean(axis=0), 1.0)

    def scaled(amounts: Floats) -> Floats:
        return np.ascontiguousarray((amounts / unit)[:, binding])

    first_loads = np.zeros((len(types), binding.sum()), layout.LOADS)
    first_loads["peak"], first_loads["collected"] = scaled(first[0]), scaled(first[1])
    # The plain arrays only choose among peers here.
    largest = scaled(np.maximum(customers.demand, customers.gain)[order]).T.copy()
    static = static._replace(demand=largest, capacity=scaled(capacity + _SPARE_TOLERANCE).T.copy())
    return static, (scaled(customers.demand[order]), scaled(customers.gain[order]), first_loads, scaled(ballast))


def _addresses(problem: Problem, places: Ints) -> Ints:
    if isinstance(problem.travel, Coordinates):
        return np.unique(problem.travel.points[places] + 0.0, axis=0, return_inverse=True)[1].ravel().astype(np.int64)
    return places


def rich_state(problem: Problem, static: StaticData, nodes: int, routes: int) -> RichState:
    rich, rows = static.rich, nodes + 3
    is_walked = static.timed or rich.has.loads or rich.has.orders
    kept, dimensions = nodes * is_walked, len(static.demand)
    return RichState(
        work=new_workspace(problem.as_sent, len(problem.as_sent.customers), RICH.pieces),
        legs=np.zeros(nodes + 1, layout.LEG),
        kept_legs=np.zeros(nodes, layout.LEG),
        prefixes=np.zeros(rows, layout.PREFIX),
        kept_prefixes=np.zeros(kept, layout.PREFIX),
        suffixes=np.zeros(nodes, layout.SUFFIX),
        kept_suffixes=np.zeros(kept, layout.SUFFIX),
        loads=np.zeros((rows, dimensions), layout.LOADS),
        kept_loads=np.zeros((nodes, dimensions * rich.has.loads), layout.LOADS),
        summaries=np.zeros(routes, layout.SUMMARY),
        kept_summaries=np.zeros(routes, layout.SUMMARY),
        changes=np.zeros(3, layout.CHANGE),
        shortlist=np.zeros(1 + (RICH.shortlist if rich.has.is_rough else 1), layout.POSITION),
        floors=np.zeros((nodes, 3)),
        relations_met=np.zeros(len(rich.relations), RELATION_MET),
        move=np.zeros(1, layout.MOVE),
    )


def forget_routes(state: RichState) -> None:
    for records in (state.summaries, state.kept_summaries, state.legs, state.kept_legs):
        records.view(np.uint8)[:] = 0
    state.summaries["exact_departure"] = state.kept_summaries["exact_departure"] = -np.inf
