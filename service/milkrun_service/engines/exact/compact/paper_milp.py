"""The paper's mixed-integer model, (3.1) to (3.10), on HiGHS.

It departs from the paper only to be right on every input. Start times have upper bounds, for hard windows. Shifts limit
each vehicle's first and last arc. Arcs that take next to no time also carry an order, since (3.8) alone would let
customers at one address form a loop that no vehicle drives.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial

import highspy
import numpy as np

from milkrun_service.engines.contract import Formulation, Options
from milkrun_service.engines.declarations import PAPER_MILP
from milkrun_service.engines.exact.compact.graph import CompactNetwork, VehicleGraph
from milkrun_service.engines.exact.compact.lazy_cuts import Cut, LazyCuts
from milkrun_service.engines.exact.compact.refusals import check_paper
from milkrun_service.engines.highs import new_highs
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.model.plan import Plan, Route
from milkrun_service.model.problem import Problem
from milkrun_service.model.travel import Floats

_SPAN = 1000.0
"""Times are scaled to lie within this, and plans to cost about `_COST`, where HiGHS's absolute tolerances suit them."""
_COST = 1e5
_DOUBT = 1e-8 * _COST
"""Taken off every bound, for what those tolerances may have added."""
_DEAREST = 1e3 * _COST
"""Scaled prices are capped here, which leaves bounds true and keeps HiGHS's arithmetic sound."""
_SLACK = 1e-5
"""Added to scaled limits, so that a plan which meets one exactly does not hang on those tolerances."""
_INSTANT = 1e-3 * _SPAN
"""An arc quicker than this could close a loop within HiGHS's tolerance on integers."""


def check(problem: Problem, options: Options) -> None:
    """Raises `InvalidInput` if the model cannot hold this problem."""
    check_paper(problem)


def run(incumbent: Incumbent, options: Options) -> None:
    """Offers plans and bounds until the incumbent says stop. HiGHS searches on one thread."""
    LazyCuts(incumbent, PAPER_MILP).repeat(partial(_solve, seed=options.seed))


class _Model:
    def __init__(self, network: CompactNetwork) -> None:
        self.network = network
        self.depot = network.depot
        self.time, self.money = _SPAN / network.span, _COST / network.cost_scale
        self.columns: list[tuple[float, float, float, bool]] = []
        self.rows: list[tuple[float, dict[int, float], float]] = []
        self.vehicles: list[tuple[VehicleGraph, dict[tuple[int, int], int]]] = []
        # (3.6) and (3.10)
        windows = zip(network.ready * self.time, network.latest * self.time + _SLACK, strict=True)
        self.start = [self._column(0.0, ready, latest) for ready, latest in windows]
        # (3.7); `due` already allows for the service time.
        for start, price, due in zip(self.start, network.late_price, network.due * self.time, strict=True):
            late = self._column(price * self.money / self.time, 0.0, math.inf)
            self.rows.append((-due, {late: 1.0, start: -1.0}, math.inf))

    def _column(self, cost: float, lower: float, upper: float, binary: bool = False) -> int:
        self.columns.append((min(cost, _DEAREST), lower, upper, binary))
        return len(self.columns) - 1

    def add_vehicle(self, graph: VehicleGraph) -> None:
        # (3.9)
        y = {arc: self._column(graph.cost[arc] * self.money, 0.0, 1.0, binary=True) for arc in graph.arcs()}
        self.vehicles.append((graph, y))
        leaving, entering = defaultdict(list), defaultdict(list)
        for (tail, head), column in y.items():
            leaving[tail].append(column)
            entering[head].append(column)
        # (3.2)
        demand, capacity = graph.resources[0]
        if 0 < capacity < math.inf:
            self.rows.append((-math.inf, {column: demand[arc] / capacity for arc, column in y.items()}, 1 + _SLACK))
        # (3.3) and (3.5)
        for at_depot in (leaving[self.depot], entering[self.depot]):
            self.rows.append((1.0, dict.fromkeys(at_depot, 1.0), 1.0))
        # (3.4)
        for c in range(self.depot):
            self.rows.append((0.0, dict.fromkeys(entering[c], 1.0) | dict.fromkeys(leaving[c], -1.0), 0.0))
        # (3.8), where the depot's start times are the vehicle's shift.
        big_m = 2 * _SPAN + 1
        for (tail, head), column in y.items():
            if tail != head:
                terms, least = {column: -big_m}, graph.lead[tail, head] * self.time - big_m
                if tail == self.depot:
                    least += graph.shift_start * self.time
                else:
                    terms[self.start[tail]] = -1.0
                if head == self.depot:
                    least -= graph.shift_end * self.time + _SLACK
                else:
                    terms[self.start[head]] = 1.0
                self.rows.append((least, terms, math.inf))

    def link_vehicles(self, cuts: Iterable[Cut]) -> None:
        n = self.depot
        leaving, instant = defaultdict(list), defaultdict(list)
        for graph, y in self.vehicles:
            for arc, column in y.items():
                leaving[arc[0]].append(column)
                if n not in arc and graph.lead[arc] * self.time < _INSTANT:
                    instant[arc].append(column)
        # (3.1)
        self.rows += [(1.0, dict.fromkeys(leaving[c], 1.0), 1.0) for c in range(n)]
        order = {c: self._column(0.0, 0.0, n - 1) for c in sorted({c for arc in instant for c in arc})}
        for (tail, head), columns in instant.items():
            self.rows.append((1 - n, {order[head]: 1.0, order[tail]: -1.0} | dict.fromkeys(columns, -n), math.inf))
        for cut in cuts:
            columns = [
                y[arc[1:]]
                for graph, y in self.vehicles
                for arc in cut.arcs
                if arc.vehicle == graph.vehicle and arc[1:] in y
            ]
            self.rows.append((-math.inf, dict.fromkeys(columns, 1.0), cut.most))

    def load_into(self, highs: highspy.Highs) -> None:
        cost, lower, upper, binary = np.array(self.columns).T
        highs.addVars(len(cost), lower, upper)
        every = np.arange(len(cost), dtype=np.int32)
        highs.changeColsCost(len(cost), every, cost)
        highs.changeColsIntegrality(len(cost), every, binary.astype(np.uint8))
        least, rows, most = zip(*self.rows, strict=True)
        offsets = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        columns = np.array([column for row in rows for column in row], dtype=np.int32)
        weights = np.array([weight for row in rows for weight in row.values()], dtype=np.float64)
        highs.addRows(len(rows), np.array(least), np.array(most), len(columns), offsets[:-1], columns, weights)

    def start_from(self, plan: Plan, highs: highspy.Highs) -> None:
        """Gives the arcs of a plan, from which HiGHS works out the times."""
        waiting, values = plan.bare_routes(), {}
        for graph, y in self.vehicles:
            route = next((route for route in waiting if route.vehicle == graph.vehicle), Route(graph.vehicle, ()))
            waiting = [other for other in waiting if other is not route]
            driven = set(self.network.arcs_of(route))
            values.update({column: float(arc in driven) for arc, column in y.items()})
        highs.setSolution(len(values), np.array(list(values), dtype=np.int32), np.array(list(values.values())))

    def routes(self, values: Sequence[float] | Floats) -> list[Route]:
        routes = []
        for graph, y in self.vehicles:
            routes += self.network.routes_along(graph.vehicle, [arc for arc in y if values[y[arc]] > 0.5])
        return routes


def _solve(lazy_cuts: LazyCuts, seed: int) -> None:
    incumbent = lazy_cuts.incumbent
    best = incumbent.best
    model = _Model(lazy_cuts.network(Formulation.PAPER))
    for graph in model.network.graphs:
        for _ in range(graph.units):
            if incumbent.should_stop():
                return
            model.add_vehicle(graph)
    model.link_vehicles(lazy_cuts.cuts)

    # HiGHS's presolve has been known to cut off the optimum. The incumbent, not HiGHS, decides when the gap is closed.
    highs = new_highs(presolve="off", mip_rel_gap=0.0, random_seed=seed % 2**31, time_limit=incumbent.time_left())
    model.load_into(highs)
    if best is not None:
        model.start_from(best, highs)

    def on_progress(event: highspy.HighsCallbackEvent) -> None:
        if math.isfinite(bound := event.data_out.mip_dual_bound):
            lazy_cuts.bound((bound - _DOUBT) / model.money)
        event.interrupt(lazy_cuts.round_over())

    def on_plan(event: highspy.HighsCallbackEvent) -> None:
        lazy_cuts.offer(model.routes(event.data_out.mip_solution))

    highs.cbMipImprovingSolution.subscribe(on_plan)
    highs.cbMipInterrupt.subscribe(on_progress)
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        lazy_cuts.bound(math.inf)
    elif status == highspy.HighsModelStatus.kOptimal:
        plan = lazy_cuts.offer(model.routes(highs.getSolution().col_value))
        lazy_cuts.bound((highs.getInfo().mip_dual_bound - _DOUBT) / model.money)
        lazy_cuts.retire(plan)
