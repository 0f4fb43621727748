"""The problem as column generation sees it: for each vehicle type, the arcs it may drive and the limits it carries."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from milkrun_service.engines.bounds.driving import Drive, Records, drives_of
from milkrun_service.engines.bounds.labels import STOP
from milkrun_service.engines.milp.quick import shortest_paths
from milkrun_service.model.problem import TOLERANCE, Problem, Vehicle
from milkrun_service.model.travel import Bools, Floats, Ints

_LEVELS = 400
"""Into how many steps the largest capacity is cut, unless its own whole units are about as few."""


@dataclass(frozen=True)
class Kind:
    """A vehicle type that is on the road. Matrices are by [tail, head], with the depot last."""

    position: int
    """In the problem's vehicles."""
    vehicle: Vehicle
    count: int
    """The most of them that a plan can use."""
    drive: Drive
    arc_cost: Floats
    """Fuel, plus the fixed cost on leaving the depot. Infinite for an arc that no valid route drives."""
    least_late_cost: Floats
    """What lateness at its head costs at least, after each arc."""
    time_into: Floats
    """The travel times by [head, tail]."""
    stops: Records
    timed: bool
    """Whether the clock or the odometer can matter."""
    horizon: float
    """How long most windows have lasted since the first could open. Above zero."""
    top_level: int
    loads: Floats
    load_limits: Floats


class Network:
    def __init__(self, problem: Problem, checkpoint: Callable[[], None]) -> None:
        self.problem = problem
        self.size = len(problem.customers)
        positions = [v for v, vehicle in enumerate(problem.vehicles) if vehicle.count]
        vehicles = [problem.vehicles[v] for v in positions]
        self.levels = _Levels(problem.customers.demand, vehicles)
        self.kinds: list[Kind] = []
        for position, drive in zip(positions, drives_of(problem, vehicles), strict=True):
            checkpoint()
            self.kinds.append(_kind(problem, position, drive, self.levels))

    def dearest_plan(self) -> float:
        """More than any valid plan costs, sunk cost aside. A bound this high proves that there is none."""
        customers = self.problem.customers
        total = float(customers.skip_cost[~customers.required].sum())
        serving = np.zeros(self.size)
        for kind in self.kinds:
            drivable = np.isfinite(kind.arc_cost)
            dearest_in = kind.arc_cost.max(axis=0, where=drivable, initial=0.0)
            on_the_road = kind.drive.travel_time.max(axis=0, where=drivable, initial=0.0).sum()
            last = customers.earliest.max(initial=kind.drive.shift_start) + on_the_road + customers.service_time.sum()
            lateness = np.clip(last - customers.due, 0.0, customers.max_lateness + TOLERANCE)
            serving = np.maximum(serving, dearest_in[:-1] + customers.late_price * lateness)
            total += kind.count * dearest_in[-1]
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
        self._unit = (largest + TOLERANCE) / _LEVELS
        self._whole = False
        if largest == 0 or (room[:, self.dimension] == total[self.dimension]).all():
            self._unit = math.inf
        elif (amounts == np.floor(amounts)).all() and amounts.max() < 2**53:
            step = float(np.gcd.reduce(amounts.astype(np.int64)))
            if largest <= 1.5 * _LEVELS * step:
                self._unit, self._whole = step, bool(amounts.all())
        self._steps = np.floor(np.minimum(amounts / self._unit, 2 * _LEVELS)).astype(np.int64)
        self.weights: Ints = np.maximum(self._steps, 1)

    def top(self, vehicle: Vehicle, able: Bools) -> int:
        """No valid route of this vehicle weighs more."""
        heaviest = np.sort(self.weights[able])[::-1][: int(min(vehicle.max_stops, len(able)))]
        capacity = min(vehicle.capacity[self.dimension], self._amounts.sum())
        steps = math.floor((capacity + TOLERANCE) / self._unit + 1e-9)
        if self._whole and steps * self._unit - capacity > TOLERANCE:
            steps -= 1
        return max(0, min(int(heaviest.sum()), steps + int((self._steps[able] == 0).sum())))

    def hold_exactly(self, dimension: int) -> bool:
        return dimension == self.dimension and self._whole


def _kind(problem: Problem, position: int, drive: Drive, levels: _Levels) -> Kind:
    vehicle, customers = problem.vehicles[position], problem.customers
    size = len(customers)
    able = problem.skilled_for(vehicle) & (customers.demand - vehicle.capacity <= TOLERANCE).all(axis=1)
    stops = np.zeros(size, STOP)
    stops["weight"], stops["soonest_end"] = levels.weights, _soonest_ends(drive)
    stops["latest_end"] = _latest_ends(drive)
    able &= np.isfinite(stops["soonest_end"]) & (vehicle.max_stops >= 1)

    leaves = np.append(np.where(able, stops["soonest_end"], drive.shift_start), drive.shift_start)
    drivable = np.isfinite(drive.distance) & np.append(able, True) & np.append(able, True)[:, None]
    np.fill_diagonal(drivable, False)
    drivable[size, size] = vehicle.under_way and np.isfinite(drive.distance[size, size])
    start = np.maximum(leaves[:, None] + np.where(drivable, drive.travel_time, 0.0)[:, :size], customers.earliest)
    lateness = np.maximum(start - customers.due, 0.0)
    drivable[:, :size] &= lateness - customers.max_lateness <= TOLERANCE
    drivable[:, :size] &= start + customers.service_time <= stops["latest_end"]
    if np.isfinite(drive.shift_end):
        drivable[:, size] &= leaves + drive.travel_time[:, size] - drive.shift_end <= TOLERANCE
    fuel = vehicle.cost_per_distance * np.where(drivable, drive.distance, 0.0)
    fuel[size] += vehicle.fixed_cost
    if np.isfinite(drive.max_distance):
        drivable &= drive.distance - drive.max_distance <= TOLERANCE

    top_level = levels.top(vehicle, able)
    limits = [
        (customers.demand[:, d], capacity)
        for d, capacity in enumerate(vehicle.capacity)
        if customers.demand[able, d].sum() > capacity and not levels.hold_exactly(d)
    ]
    if vehicle.max_stops < min(able.sum(), top_level // levels.weights.min()):
        limits.append((np.ones(size), vehicle.max_stops))
    return Kind(
        position=position,
        vehicle=vehicle,
        count=min(vehicle.count, size),
        drive=drive,
        arc_cost=np.where(drivable, fuel, np.inf),
        least_late_cost=np.pad(customers.late_price * lateness, ((0, 0), (0, 1))),
        time_into=drive.travel_time.T.copy(),
        stops=stops,
        timed=bool(np.isfinite([drive.shift_end, drive.max_distance, customers.due.min()]).any()),
        horizon=_horizon(drive, stops),
        top_level=top_level,
        loads=np.ascontiguousarray(np.reshape([amounts for amounts, _ in limits], (-1, size)).T, np.float64),
        load_limits=np.array([limit for _, limit in limits], np.float64),
    )


def _horizon(drive: Drive, stops: Records) -> float:
    closes = np.minimum(drive.windows["due"] + drive.windows["service_time"], stops["latest_end"])
    known = np.isfinite(closes) & np.isfinite(stops["soonest_end"])
    if not known.any():
        return 1.0
    return max(float(np.quantile(closes[known], 0.9) - stops["soonest_end"].min()), 1e-6)


def _soonest_ends(drive: Drive) -> Floats:
    """When each service ends at the earliest, by any chain of stops, with the same rounding as a route's times."""
    earliest, service_time = drive.windows["earliest"].copy(), drive.windows["service_time"].copy()
    soonest, waiting = np.full(len(earliest), np.inf), np.ones(len(earliest), np.bool_)
    tail, leaves = len(earliest), drive.shift_start
    for _ in range(len(earliest)):
        np.minimum(soonest, np.maximum(leaves + drive.travel_time[tail, :-1], earliest) + service_time, out=soonest)
        tail = int(np.argmin(np.where(waiting, soonest, np.inf)))
        leaves, waiting[tail] = soonest[tail], False
    return soonest


def _latest_ends(drive: Drive) -> Floats:
    size = len(drive.windows)
    if drive.shift_end == np.inf:
        return np.full(size, np.inf)
    steps = drive.travel_time + np.append(drive.windows["service_time"], 0.0)
    home = shortest_paths(steps, np.arange(size), steps[:size, size], backward=True)
    return drive.shift_end + 2 * TOLERANCE + 1e-12 * abs(drive.shift_end) - home
