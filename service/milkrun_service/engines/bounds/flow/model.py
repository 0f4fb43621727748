"""The single-commodity flow model (Gavish and Graves, 1978), with all but its spanning tree priced by multipliers.

Without their last legs, a plan's routes are a tree from a root, on which a skipped customer hangs directly.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from milkrun_service.engines.bounds.flow.kernels import GROUP, NODE, FlowGraph
from milkrun_service.engines.bounds.quick.access import read_only
from milkrun_service.engines.bounds.quick.totals import ROUNDING, Totals
from milkrun_service.model.problem import Problem
from milkrun_service.model.rules.clock import Window, latenesses_of, starts_of
from milkrun_service.model.rules.roads import leg_costs, stop_costs
from milkrun_service.model.rules.skills import may_serve
from milkrun_service.model.travel import EARTH_RADIUS_KM, Floats, Ints, Matrices

_MOST_GROUPS = 4
_DEAREST_SKIP = 20
"""In the dearest round trips. Letting anyone be skipped for that much keeps every number finite."""


class Multipliers(NamedTuple):
    """One for each constraint that is priced. A subgradient has the same shape."""

    visit: Floats
    """Each customer is entered once, or skipped."""
    balance: Floats
    """[customer, group]: the group that enters also leaves."""
    load: Floats
    """What flows in, less what flows out, is the customer's need."""
    fleet: Floats
    """No group has more routes than vehicles, and then: all have at least the fewest. These may not be negative."""


class FlowModel:
    """Vehicles form a few groups, each as good as its best member. One resource flows: the scarcest."""

    def __init__(self, totals: Totals, share: float, should_stop: Callable[[], bool]) -> None:
        """It keeps `share` of the fixed and skip costs. Raises `TimeoutError` if told to stop before it is built."""
        problem = totals.discounted(share)
        customers, size = problem.customers, len(problem.customers)
        fleet = [vehicle for vehicle in problem.vehicles if vehicle.count]
        need, room = max(totals.resources, key=lambda each: each.need.sum() / (totals.counts @ each.room + 1e-9))
        rates = [(each.cost_per_distance, each.cost_per_driving_time / each.speed) for each in fleet]
        group_of = _groups(np.column_stack([room, rates]))
        groups = np.zeros(group_of.max() + 1, GROUP)
        groups["cost_per_distance"] = groups["cost_per_duration"] = np.inf
        np.maximum.at(groups["room"], group_of, room)
        for field, values in zip(("cost_per_distance", "cost_per_duration"), np.transpose(rates), strict=True):
            np.minimum.at(groups[field], group_of, values)

        self.stop_cost, self.first_leg, self.last_leg = np.full((3, size, len(groups)), np.inf)
        soonest = np.full(size, np.inf)
        for vehicle, g, own_room in zip(fleet, group_of, room, strict=True):
            if should_stop():
                raise TimeoutError
            able = may_serve(problem, vehicle) & totals.servable & (need <= own_room)
            out = problem.legs(vehicle, vehicle.start, customers.place)
            lateness = latenesses_of(
                customers, starts_of(customers, vehicle.shift_start + np.nan_to_num(out[1], posinf=0))
            )
            first = leg_costs(vehicle, *out) + customers.late_price * lateness
            last = leg_costs(vehicle, *problem.legs(vehicle, customers.place, vehicle.end))
            own = stop_costs(problem, vehicle), first + vehicle.fixed_cost * (not vehicle.under_way), last
            for least, costs in zip((self.stop_cost, self.first_leg, self.last_leg), own, strict=True):
                least[able, g] = np.minimum(least[able, g], costs[able])
            arrival = vehicle.shift_start + totals.access[vehicle.profile].duration_out / vehicle.speed
            soonest = np.minimum(soonest, arrival)

        self.sunk_cost = problem.sunk_cost + sum(vehicle.fixed_cost for vehicle in fleet if vehicle.under_way)
        self.trip = self.first_leg + self.stop_cost + self.last_leg
        dearest = self.trip.max(where=np.isfinite(self.trip), initial=0.0)
        self.skip_cost = np.minimum(customers.skip_cost, _DEAREST_SKIP * dearest)
        self.fleet_limits = np.append(-np.bincount(group_of, totals.counts), totals.fewest_routes)
        self.graph = _graph(problem, groups, need, np.where(np.isfinite(soonest), soonest, 0.0))

    def price(self, multipliers: Multipliers) -> float:
        """Sets the graph's costs. Returns the Lagrangian's value without the tree, less a margin for rounding."""
        visit, balance, load, fleet = multipliers
        graph, need = self.graph, self.graph.nodes["need"]
        graph.nodes["potential"] = load
        graph.entering[:] = self.stop_cost + balance - visit[:, None]
        graph.leaving[:] = np.where(np.isfinite(self.stop_cost), -balance, np.inf)
        self._first_load = np.where(load[:, None] > 0, graph.groups["room"], need[:, None])
        starting = self.first_leg + graph.entering + (fleet[:-1] - fleet[-1]) - self._first_load * load[:, None]
        self._root_costs = np.column_stack([starting, self.skip_cost - visit - load * need])
        graph.from_root[:] = self._root_costs.min(axis=1)
        self._ending = self.last_leg - balance
        self._terms = visit + load * need + self._ending.min(axis=1, initial=0.0)
        return float(self._terms.sum() + fleet @ self.fleet_limits)

    def rounding(self, multipliers: Multipliers, weights: Floats) -> float:
        """More than the error in a value with these weights in its tree."""
        visit, balance, load, fleet = (float(np.abs(each).max()) for each in multipliers)
        largest = visit + 2 * balance + 2 * load * self.graph.groups["room"].max() + 2 * fleet
        return float(ROUNDING * (np.abs(weights).sum() + (len(weights) + np.abs(self.fleet_limits).sum()) * largest))

    def subgradient(self, arcs: Floats) -> Multipliers:
        """By how much a tree for the last prices breaks each constraint."""
        size, count = self.stop_cost.shape
        need, load = self.graph.nodes["need"], arcs[3].copy()
        tail, head, group = arcs[:3].astype(np.int64)
        first = tail == size
        group[first] = self._root_costs[head[first]].argmin(axis=1)
        # A skip counts as a group of its own, which brings the customer just its need.
        skipped = group == count
        load[first] = self._first_load[head[first], np.minimum(group[first], count - 1)]
        load[skipped] = need[head[skipped]]
        entered, left = (
            np.bincount(end * (count + 1) + group, minlength=(size + 1) * (count + 1)) for end in (head, tail)
        )
        balance = (entered - left).reshape(size + 1, count + 1)[:size, :count]
        last = np.flatnonzero(self._ending.min(axis=1) < 0)
        balance[last, self._ending[last].argmin(axis=1)] -= 1
        routes = np.bincount(group[first], minlength=count + 1)[:count]
        return Multipliers(
            visit=np.ones(size) - np.bincount(head, minlength=size),
            balance=balance.astype(np.float64),
            load=need - np.bincount(head, load, size) + np.bincount(tail, load, size + 1)[:size],
            fleet=np.append(routes, -routes.sum()) + self.fleet_limits,
        )


def _groups(traits: Floats) -> Ints:
    """Numbers the vehicles so that those alike in size and rates are together."""
    kinds, kind_of = np.unique(traits, axis=0, return_inverse=True)
    return np.asarray(kind_of.ravel() * min(len(kinds), _MOST_GROUPS) // len(kinds))


def _graph(problem: Problem, groups: np.ndarray, need: Floats, soonest: Floats) -> FlowGraph:
    customers, travel = problem.customers, problem.travel
    nodes = np.zeros(len(customers), NODE)
    for field in Window._fields:
        nodes[field] = getattr(customers, field)
    ends = starts_of(customers, soonest) + customers.service_time
    nodes["soonest_end"], nodes["need"], nodes["place"] = ends - ROUNDING * np.abs(ends), need, customers.place
    distance = duration = np.zeros((0, 0))
    if isinstance(travel, Matrices):
        profiles = {vehicle.profile for vehicle in problem.vehicles if vehicle.count}
        distance, duration = (
            reduce(np.minimum, [each[p] for p in profiles]) for each in (travel.distance, travel.duration)
        )
    else:
        # On the globe the chord stands in for the arc, which is never shorter.
        points = travel.points[customers.place]
        points = (points - points[0]) * EARTH_RADIUS_KM * (1 - 1e-9) if travel.on_globe else points
        nodes["x"], nodes["y"], nodes["z"] = points.T
    pace = (1 - ROUNDING) / max(vehicle.speed for vehicle in problem.vehicles if vehicle.count)
    entering, leaving = np.zeros((2, len(nodes), len(groups)))
    return FlowGraph(
        nodes, groups, read_only(distance), read_only(duration), pace, entering, leaving, np.zeros(len(nodes))
    )
