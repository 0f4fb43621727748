"""The OR-Tools routing library. Travel is registered as matrices, so that it never calls Python for an arc."""

import dataclasses
import math
import time

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2  # type: ignore[import-untyped]

from benchmarks.peers.day import Day, Routes, VehicleType, exact_scale, whole, whole_up

RULES = {
    *("priced lateness", "paid time", "overtime", "breaks by the clock", "breaks from departure"),
    *("shipments", "ride limits"),
}

_SAVINGS_FROM = 600  # places; insertion builds better first plans, but takes too long from here on


def solve(day: Day, deadline: float, seed: int) -> list[tuple[float, Routes]]:
    day = _with_windows_of_rides(day)
    if np.isinf(day.late_cost).all():
        return _search(day, deadline)
    began = time.perf_counter()
    found: list[tuple[float, Routes]] = []
    for stage, share in _stages(day):
        hand_over = began + share * (deadline - began)
        if found:
            found += _search(stage, min(hand_over, deadline), start=found[-1][1])
        else:
            found = _search(stage, deadline, hand_over=hand_over)
        if not found or time.perf_counter() >= deadline:
            break
    return found


def _with_windows_of_rides(day: Day) -> Day:
    """A window at one end of a limited ride implies one at the other. Its filters see only what is spelt out."""
    earliest, latest = day.earliest.copy(), day.latest_start.copy()
    for pickup, delivery, _, max_ride in day.shipments:
        if max_ride < np.inf:
            longest, shortest = day.service[pickup] + max_ride, day.service[pickup] + day.travel[pickup, delivery]
            earliest[pickup] = max(earliest[pickup], earliest[delivery] - longest)
            latest[delivery] = min(latest[delivery], latest[pickup] + longest)
            earliest[delivery] = max(earliest[delivery], earliest[pickup] + shortest)
            latest[pickup] = min(latest[pickup], latest[delivery] - shortest)
    return dataclasses.replace(day, earliest=earliest, latest_start=latest)


def _stages(day: Day) -> list[tuple[Day, float]]:
    """Ever truer models, each with the share of the time by which it hands over its plan.

    It searches much faster under hard windows than soft ones, and slower still with wages and then breaks. While
    lateness is allowed, any route can be given its breaks afterwards.
    """
    reachable = np.maximum.reduce([day.latest_start, day.earliest, day.travel[0] + 0.01])
    restless = [kind._replace(breaks=[]) for kind in day.fleet]
    paid_to_drive = [
        kind._replace(cost_per_distance=kind.cost_per_distance + kind.cost_per_time, cost_per_time=0, overtime_cost=0)
        for kind in restless
    ]
    hard = np.full_like(day.late_cost, np.inf)
    on_time = dataclasses.replace(day, latest_start=reachable, late_cost=hard, fleet=paid_to_drive)
    if any(kind.breaks for kind in day.fleet):
        return [(on_time, 0.25), (dataclasses.replace(day, fleet=restless), 0.75), (day, math.inf)]
    return [(on_time, 0.5), (day, math.inf)]


def _search(
    day: Day, deadline: float, *, start: Routes | None = None, hand_over: float = math.inf
) -> list[tuple[float, Routes]]:
    """Guided local search until the deadline, or until `hand_over` if it has a plan by then."""
    vehicles = day.vehicles()
    manager = pywrapcp.RoutingIndexManager(len(day.demand), len(vehicles), 0)
    model = _model(day, manager)
    found: list[tuple[float, Routes]] = []
    cheapest, restoring = math.inf, bool(start)

    def record() -> None:
        nonlocal cheapest
        if model.CostVar().Min() < cheapest:
            cheapest = model.CostVar().Min()
            found.append((time.perf_counter(), [(kind, stops(number)) for number, kind in enumerate(vehicles)]))
        # Left to run, reading the start would spend the whole time limit on other timetables for the same routes.
        if restoring or time.perf_counter() > hand_over:
            model.solver().FinishCurrentSearch()

    def stops(vehicle: int) -> list[int]:
        places, index = [], model.Start(vehicle)
        while not model.IsEnd(index := model.NextVar(index).Value()):
            places.append(manager.IndexToNode(index))
        return places

    model.AddAtSolutionCallback(record)
    search = pywrapcp.DefaultRoutingSearchParameters()
    first = routing_enums_pb2.FirstSolutionStrategy
    large = len(day.demand) >= _SAVINGS_FROM
    search.first_solution_strategy = first.SAVINGS if large else first.PARALLEL_CHEAPEST_INSERTION
    search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.FromMilliseconds(max(1, round(1000 * (deadline - time.perf_counter()))))
    model.CloseModelWithParameters(search)
    if start:
        routes = [[manager.NodeToIndex(place) for place in places] for _, places in start]
        assignment, restoring = model.ReadAssignmentFromRoutes(routes, True), False
        model.SolveFromAssignmentWithParameters(assignment, search)
    else:
        model.SolveWithParameters(search)
    return [*found, (time.perf_counter(), found[-1][1])] if found else []


def _model(day: Day, manager: pywrapcp.RoutingIndexManager) -> pywrapcp.RoutingModel:
    model = pywrapcp.RoutingModel(manager)
    scale = exact_scale(day.travel, 10_000 if day.shipments else 100)
    soft = np.isfinite(day.late_cost)
    rates = [rate for kind in day.fleet for rate in (kind.cost_per_distance, kind.cost_per_time, kind.overtime_cost)]
    money = exact_scale([*rates, *day.late_cost[soft]], 100)

    fuel = [
        model.RegisterTransitMatrix(whole(day.travel, scale * money * kind.cost_per_distance).tolist())
        for kind in day.fleet
    ]
    capacities = []
    for number, index in enumerate(day.vehicles()):
        model.SetArcCostEvaluatorOfVehicle(fuel[index], number)
        model.SetFixedCostOfVehicle(round(day.fleet[index].fixed_cost * scale * money), number)
        capacities.append(int(day.fleet[index].capacity))
    changes = day.demand.copy()
    for shipment in day.shipments:
        changes[[shipment.pickup, shipment.delivery]] = shipment.load, -shipment.load
    load = model.RegisterUnaryTransitVector(whole(changes, 1).tolist())
    model.AddDimensionWithVehicleCapacity(load, 0, capacities, True, "load")

    if day.is_timed():
        horizon = round(day.horizon * scale)
        # Rides are often exactly as long as they may be, so their times must not be rounded down.
        transit = model.RegisterTransitMatrix(
            (whole_up if day.shipments else whole)(day.travel + day.service[:, None], scale).tolist()
        )
        model.AddDimension(transit, horizon, horizon, False, "time")
        clock = model.GetDimensionOrDie("time")
        earliest, latest = whole(day.earliest, scale).tolist(), whole(day.latest_start, scale).tolist()
        service = whole(day.service, scale).tolist()
        visits = [service[manager.IndexToNode(index)] for index in range(model.Size())]
        for number, index in enumerate(day.vehicles()):
            _add_pay(model, number, day.fleet[index], scale, money)
            _add_breaks(model, number, day.fleet[index], scale, visits)
        for place in range(1, len(earliest)):
            index = manager.NodeToIndex(place)
            clock.CumulVar(index).SetRange(earliest[place], horizon if soft[place] else latest[place])
            if soft[place]:
                clock.SetCumulVarSoftUpperBound(index, max(0, latest[place]), round(day.late_cost[place] * money))
    _add_shipments(model, manager, day, scale)

    # With a tight fleet it often finds no first plan, unless it may begin by leaving customers out at a high price.
    rates = [kind.cost_per_distance + kind.cost_per_time for kind in day.fleet]
    dearest = max(2 * day.travel.max() * rate + kind.fixed_cost for rate, kind in zip(rates, day.fleet, strict=True))
    for place in range(1, len(day.demand)):
        model.AddDisjunction([manager.NodeToIndex(place)], round(100 * dearest * scale * money))
    return model


def _add_shipments(model: pywrapcp.RoutingModel, manager: pywrapcp.RoutingIndexManager, day: Day, scale: int) -> None:
    solver = model.solver()
    for shipment in day.shipments:
        pickup, delivery = manager.NodeToIndex(shipment.pickup), manager.NodeToIndex(shipment.delivery)
        model.AddPickupAndDelivery(pickup, delivery)
        solver.Add(model.VehicleVar(pickup) == model.VehicleVar(delivery))
        if day.is_timed():
            starts = model.GetDimensionOrDie("time").CumulVar
            longest = min(day.service[shipment.pickup] + shipment.max_ride, day.horizon)
            solver.Add(starts(pickup) <= starts(delivery))
            solver.Add(starts(delivery) <= starts(pickup) + round(longest * scale))


def _add_pay(model: pywrapcp.RoutingModel, number: int, kind: VehicleType, scale: int, money: int) -> None:
    clock = model.GetDimensionOrDie("time")
    departure = clock.CumulVar(model.Start(number))
    departure.SetMin(round(kind.earliest * scale))
    if not (kind.cost_per_time or kind.overtime_cost or kind.breaks):
        departure.SetValue(departure.Min())
    if kind.cost_per_time:
        clock.SetSpanCostCoefficientForVehicle(round(kind.cost_per_time * money), number)
    if kind.overtime_cost:
        overtime = pywrapcp.BoundCost(round(kind.overtime_after * scale), round(kind.overtime_cost * money))
        clock.SetSoftSpanUpperBoundForVehicle(overtime, number)


def _add_breaks(model: pywrapcp.RoutingModel, number: int, kind: VehicleType, scale: int, visits: list[int]) -> None:
    """A break that is not needed can lie before or after the route, where it costs nothing."""
    solver, clock = model.solver(), model.GetDimensionOrDie("time")
    departure, intervals = clock.CumulVar(model.Start(number)), []
    for rest in kind.breaks:
        earliest, latest, duration = whole([rest.window.earliest, rest.window.latest, rest.duration], scale).tolist()
        last = latest + departure.Max() if rest.from_departure else latest
        intervals.append(solver.FixedDurationIntervalVar(earliest, last, duration, False, f"break of {number}"))
        if rest.from_departure:
            solver.Add(intervals[-1].StartExpr() >= departure + earliest)
            solver.Add(intervals[-1].StartExpr() <= departure + latest)
    if intervals:
        clock.SetBreakIntervalsOfVehicle(intervals, number, visits)
