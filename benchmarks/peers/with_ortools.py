"""The OR-Tools routing library. Travel is registered as matrices, so that it never calls Python for an arc."""

import dataclasses
import math
import time

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2  # type: ignore[import-untyped]

from benchmarks.peers.day import Day, Routes, exact_scale, whole

_SAVINGS_FROM = 600  # places; insertion builds better first plans, but takes too long from here on


def solve(day: Day, deadline: float, seed: int) -> list[tuple[float, Routes]]:
    if np.isinf(day.late_cost).all():
        return _search(day, deadline)
    # It searches much faster under hard windows than soft ones, so half the time goes on a start that is on time.
    reachable = np.maximum.reduce([day.latest_start, day.earliest, day.travel[0] + 0.01])
    on_time = dataclasses.replace(day, latest_start=reachable, late_cost=np.full_like(day.late_cost, np.inf))
    found = _search(on_time, deadline, hand_over=(time.perf_counter() + deadline) / 2)
    if found and time.perf_counter() < deadline:
        found += _search(day, deadline, start=found[-1][1])
    return found


def _search(
    day: Day, deadline: float, *, start: Routes | None = None, hand_over: float = math.inf
) -> list[tuple[float, Routes]]:
    """Guided local search until the deadline, or until `hand_over` if it has a plan by then."""
    vehicles = day.vehicles()
    manager = pywrapcp.RoutingIndexManager(len(day.demand), len(vehicles), 0)
    model = _model(day, manager)
    found: list[tuple[float, Routes]] = []
    cheapest = math.inf

    def record() -> None:
        nonlocal cheapest
        if model.CostVar().Min() < cheapest:
            cheapest = model.CostVar().Min()
            found.append((time.perf_counter(), [(kind, stops(number)) for number, kind in enumerate(vehicles)]))
        if time.perf_counter() > hand_over:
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
        model.SolveFromAssignmentWithParameters(model.ReadAssignmentFromRoutes(routes, True), search)
    else:
        model.SolveWithParameters(search)
    return [*found, (time.perf_counter(), found[-1][1])] if found else []


def _model(day: Day, manager: pywrapcp.RoutingIndexManager) -> pywrapcp.RoutingModel:
    model = pywrapcp.RoutingModel(manager)
    scale = exact_scale(day.travel, 100)
    soft = np.isfinite(day.late_cost)
    money = exact_scale([*(kind.cost_per_distance for kind in day.fleet), *day.late_cost[soft]], 100)

    fuel = [
        model.RegisterTransitMatrix(whole(day.travel, scale * money * kind.cost_per_distance).tolist())
        for kind in day.fleet
    ]
    capacities = []
    for number, index in enumerate(day.vehicles()):
        model.SetArcCostEvaluatorOfVehicle(fuel[index], number)
        model.SetFixedCostOfVehicle(round(day.fleet[index].fixed_cost * scale * money), number)
        capacities.append(int(day.fleet[index].capacity))
    load = model.RegisterUnaryTransitVector(whole(day.demand, 1).tolist())
    model.AddDimensionWithVehicleCapacity(load, 0, capacities, True, "load")

    if day.has_windows:
        horizon = round(day.horizon * scale)
        transit = model.RegisterTransitMatrix(whole(day.travel + day.service[:, None], scale).tolist())
        model.AddDimension(transit, horizon, horizon, False, "time")
        clock = model.GetDimensionOrDie("time")
        earliest, latest = whole(day.earliest, scale).tolist(), whole(day.latest_start, scale).tolist()
        for number in range(len(capacities)):
            clock.CumulVar(model.Start(number)).SetValue(earliest[0])
        for place in range(1, len(earliest)):
            index = manager.NodeToIndex(place)
            clock.CumulVar(index).SetRange(earliest[place], horizon if soft[place] else latest[place])
            if soft[place]:
                clock.SetCumulVarSoftUpperBound(index, max(0, latest[place]), round(day.late_cost[place] * money))

    # With a tight fleet it often finds no first plan, unless it may begin by leaving customers out at a high price.
    dearest = max(2 * day.travel.max() * kind.cost_per_distance + kind.fixed_cost for kind in day.fleet)
    for place in range(1, len(day.demand)):
        model.AddDisjunction([manager.NodeToIndex(place)], round(100 * dearest * scale * money))
    return model
