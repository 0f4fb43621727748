"""The problem as column generation sees it: for each vehicle type, the arcs it may drive and the limits it carries."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from milkrun_service.engines.bounds.quick.access import shortest_paths
from milkrun_service.engines.exact.branch_and_price.clock_levels import ClockLevels, clock_levels
from milkrun_service.engines.exact.branch_and_price.kernels.columns import cost_working_days
from milkrun_service.engines.exact.branch_and_price.kernels.labels import LABEL, STOP
from milkrun_service.engines.exact.branch_and_price.kernels.working_time import TimeTerms
from milkrun_service.engines.exact.branch_and_price.parameters import PRICING
from milkrun_service.engines.exact.branch_and_price.working_time import (
    WorkingDay,
    dearest_day,
    time_terms,
    with_prepayments,
    with_tangent,
)
from milkrun_service.engines.exact.extension import Arcs, Records, arcs_of
from milkrun_service.model.problem import TOLERANCE, Customers, Problem, Vehicle
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.clock import latenesses_of, starts_of
from milkrun_service.model.rules.load import stop_amounts, stop_limits, stops_allowed
from milkrun_service.model.rules.skills import may_serve
from milkrun_service.model.travel import Bools, Floats, Ints


@dataclass(frozen=True)
class VehicleKind:
    """A vehicle type that is on the road. Matrices are by [tail, head], with the depot last."""

    position: int
    """In the problem's vehicles."""
    vehicle: Vehicle
    count: int
    """The most of them that a plan can use."""
    arcs: Arcs
    terms: TimeTerms
    arc_cost: Floats
    """With the fixed cost on leaving the depot. Infinite for an arc that no valid route drives."""
    least_late_cost: Floats
    """What lateness at its head costs at least, after each arc."""
    time_into: Floats
    """The travel times by [head, tail]."""
    stops: Records
    idle_cost: float
    """What working time adds to the arc of the empty route."""
    timed: bool
    """Whether the clock or the limit on legs can matter."""
    horizon: float
    """How long most windows have lasted since the first could open. Above zero."""
    top_level: int
    loads: Floats
    load_limits: Floats
    ignores_loads: bool
    """Whether pricing leaves those out, or would if there were any, as by the clock. Enumeration never does."""
    clock: ClockLevels | None
    """If it is set, `top_level` and the stops' weights are its own."""


class Network:
    def __init__(
        self,
        problem: Problem,
        checkpoint: Callable[[], None],
        *,
        by_clock: bool = False,
        levels_only: bool = False,
        days: Sequence[WorkingDay] = (),
        tracks_time: bool = True,
        hires: frozenset[int] = frozenset(),
    ) -> None:
        """`days` has an entry for each vehicle, or none. Unless labels track them, they count by a tangent."""
        self.problem = problem
        self.size = len(problem.customers)
        positions = [v for v, vehicle in enumerate(problem.vehicles) if vehicle.count]
        vehicles = [problem.vehicles[v] for v in positions]
        self.levels = _Levels(problem.customers.demand, vehicles)
        self.kinds: list[VehicleKind] = []
        for position, arcs in zip(positions, arcs_of(problem, vehicles), strict=True):
            checkpoint()
            day = days[position] if days else None
            terms = time_terms(problem.customers, arcs, day if tracks_time else None)
            charged = with_tangent(arcs, day) if day and not tracks_time else with_prepayments(arcs, terms)
            self.kinds.append(_kind(problem, position, charged, terms, self.levels, by_clock, levels_only))
            if position in hires:  # its route is empty
                self.kinds[-1].arc_cost[-1, -1] = arcs.fixed_cost

    def dearest_plan(self) -> float:
        """More than any valid plan costs, sunk cost aside. A bound this high proves that there is none."""
        customers = self.problem.customers
        total = float(customers.skip_cost[~customers.required].sum())
        serving = np.zeros(self.size)
        for kind in self.kinds:
            drivable = np.isfinite(kind.arc_cost)
            dearest_in = kind.arc_cost.max(axis=0, where=drivable, initial=0.0)
            on_the_road = kind.arcs.travel_time.max(axis=0, where=drivable, initial=0.0).sum() * kind.terms.slowest
            resting = 2 * kind.terms.breaks["duration"].sum()  # a break may also excuse a later departure
            last = kind.terms.last_opening + on_the_road + customers.service_time.sum() + resting
            lateness = np.clip(last - customers.due, 0.0, customers.max_lateness + TOLERANCE)
            serving = np.maximum(serving, dearest_in[:-1] + customers.late_price * lateness)
            # A prepaid route's rebate may have hidden the cost of its first arc, so it is added back.
            hidden = kind.vehicle.fixed_cost - kind.arcs.fixed_cost
            total += kind.count * (dearest_in[-1] + hidden + dearest_day(kind.terms, last - kind.arcs.shift_start))
        return 2 * (total + float(serving.sum())) or 1.0

    def typical_cost(self) -> float:
        """The rough size of what one customer costs, which is above zero."""
        costs = [np.minimum(kind.arc_cost[-1], kind.arc_cost[:, -1]) + kind.least_late_cost[-1] for kind in self.kinds]
        every = np.concatenate([*costs, self.problem.customers.skip_cost])
        usual = every[np.isfinite(every) & (every > 0)]
        return float(np.median(usual)) if len(usual) else self.dearest_plan() / (self.size + 1)


class _Levels:
    """Whole weights for the customers, at least 1 each, that follow the tightest load dimension."""

    def __init__(self, demand: Floats, vehicles: list[Vehicle]) -> None:
        total = demand.sum(axis=0)
        room = np.clip([vehicle.capacity for vehicle in vehicles], 0.0, total)
        self.dimension = int(np.argmax((total / (room + TOLERANCE)).sum(axis=0)))
        self._amounts = amounts = demand[:, self.dimension]
        largest = float(room[:, self.dimension].max(initial=0.0))
        self._unit = (largest + TOLERANCE) / PRICING.levels
        self._whole = False
        if largest == 0 or (room[:, self.dimension] == total[self.dimension]).all():
            self._unit = math.inf
        elif (amounts == np.floor(amounts)).all() and amounts.max() < 2**53:
            step = float(np.gcd.reduce(amounts.astype(np.int64)))
            if largest <= 1.5 * PRICING.levels * step:
                self._unit, self._whole = step, bool(amounts.all())
        self._steps = np.floor(np.minimum(amounts / self._unit, 2 * PRICING.levels)).astype(np.int64)
        self.weights: Ints = np.maximum(self._steps, 1)

    def top(self, vehicle: Vehicle, able: Bools) -> int:
        """No valid route of this vehicle weighs more."""
        heaviest = np.sort(self.weights[able])[::-1][: int(min(stops_allowed(vehicle), len(able)))]
        capacity = min(vehicle.capacity[self.dimension], self._amounts.sum())
        steps = math.floor((capacity + TOLERANCE) / self._unit + 1e-9)
        if self._whole and steps * self._unit - capacity > TOLERANCE:
            steps -= 1
        return max(0, min(int(heaviest.sum()), steps + int((self._steps[able] == 0).sum())))

    def hold_exactly(self, dimension: int) -> bool:
        return dimension == self.dimension and self._whole


def _kind(
    problem: Problem, position: int, arcs: Arcs, terms: TimeTerms, levels: _Levels, by_clock: bool, levels_only: bool
) -> VehicleKind:
    vehicle, customers = problem.vehicles[position], problem.customers
    size = len(customers)
    able = may_serve(problem, vehicle) & ~exceeds(stop_amounts(problem), stop_limits(vehicle)).any(axis=1)
    stops = np.zeros(size, STOP)
    stops["weight"], stops["soonest_end"] = levels.weights, _soonest_ends(customers, arcs)
    stops["latest_end"] = _latest_ends(arcs)
    able &= np.isfinite(stops["soonest_end"])

    leaves = np.append(np.where(able, stops["soonest_end"], arcs.shift_start), arcs.shift_start)
    drivable = np.isfinite(arcs.cost) & np.append(able, True) & np.append(able, True)[:, None]
    np.fill_diagonal(drivable, False)
    drivable[size, size] = vehicle.under_way and np.isfinite(arcs.cost[size, size])
    start = starts_of(customers, leaves[:, None] + np.where(drivable, arcs.travel_time, 0.0)[:, :size])
    lateness = latenesses_of(customers, start)
    drivable[:, :size] &= ~exceeds(lateness, customers.max_lateness)
    drivable[:, :size] &= start + customers.service_time <= stops["latest_end"]
    if np.isfinite(arcs.shift_end):
        drivable[:, size] &= ~exceeds(leaves + arcs.travel_time[:, size], arcs.shift_end)
    if np.isfinite(arcs.usage_limit):
        drivable &= ~exceeds(arcs.usage, arcs.usage_limit)
    arc_cost = np.where(drivable, arcs.cost, np.inf)
    arc_cost[size] += arcs.fixed_cost

    top_level = levels.top(vehicle, able)
    if clock := clock_levels(arcs, stops, drivable) if by_clock else None:
        top_level, stops["weight"] = clock.top_level, clock.weights
    limits = [
        (customers.demand[:, d], capacity)
        for d, capacity in enumerate(vehicle.capacity)
        if customers.demand[able, d].sum() > capacity and (clock or not levels.hold_exactly(d))
    ]
    if stops_allowed(vehicle) < min(able.sum(), np.inf if clock else top_level // levels.weights.min()):
        limits.append((np.ones(size), stops_allowed(vehicle)))
    return VehicleKind(
        position=position,
        vehicle=vehicle,
        count=min(vehicle.count, size),
        arcs=arcs,
        terms=terms,
        arc_cost=arc_cost,
        least_late_cost=np.pad(customers.late_price * lateness, ((0, 0), (0, 1))),
        time_into=arcs.travel_time.T.copy(),
        stops=stops,
        idle_cost=_idle_cost(arcs, terms) if terms.tracked and drivable[size, size] else 0.0,
        timed=terms.tracked or bool(np.isfinite([arcs.shift_end, arcs.usage_limit, customers.due.min()]).any()),
        horizon=_horizon(arcs, stops),
        top_level=top_level,
        loads=np.ascontiguousarray(np.reshape([amounts for amounts, _ in limits], (-1, size)).T, np.float64),
        load_limits=np.array([limit for _, limit in limits], np.float64),
        ignores_loads=bool(clock or (levels_only and limits)),
        clock=clock,
    )


def _idle_cost(arcs: Arcs, terms: TimeTerms) -> float:
    cost, route = np.empty(1), np.array([[len(arcs.windows)]], np.int16)
    cost_working_days(arcs, terms, route, np.empty((2, len(terms.departures)), LABEL), cost)
    return float(cost[0] - arcs.fixed_cost - arcs.cost[-1, -1])


def _horizon(arcs: Arcs, stops: Records) -> float:
    closes = np.minimum(arcs.windows["due"] + arcs.windows["service_time"], stops["latest_end"])
    known = np.isfinite(closes) & np.isfinite(stops["soonest_end"])
    if not known.any():
        return 1.0
    return max(float(np.quantile(closes[known], 0.9) - stops["soonest_end"].min()), 1e-6)


def _soonest_ends(customers: Customers, arcs: Arcs) -> Floats:
    """When each service ends at the earliest, by any chain of stops, with the same rounding as a route's times."""
    soonest, waiting = np.full(len(customers), np.inf), np.ones(len(customers), np.bool_)
    tail, leaves = len(customers), arcs.shift_start
    for _ in range(len(customers)):
        np.minimum(
            soonest, starts_of(customers, leaves + arcs.travel_time[tail, :-1]) + customers.service_time, out=soonest
        )
        tail = int(np.argmin(np.where(waiting, soonest, np.inf)))
        leaves, waiting[tail] = soonest[tail], False
    return soonest


def _latest_ends(arcs: Arcs) -> Floats:
    size = len(arcs.windows)
    if arcs.shift_end == np.inf:
        return np.full(size, np.inf)
    steps = arcs.travel_time + np.append(arcs.windows["service_time"], 0.0)
    home = shortest_paths(steps, np.arange(size), steps[:size, size], backward=True)
    return arcs.shift_end + 2 * TOLERANCE + 1e-12 * abs(arcs.shift_end) - home
