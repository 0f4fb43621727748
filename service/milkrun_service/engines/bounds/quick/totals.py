"""What a planner reads from a day's totals: how many vehicles it needs, and how many orders cannot be served."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from milkrun_service.engines.bounds.quick.access import access_of
from milkrun_service.engines.bounds.quick.knapsack import least_cost
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.explain.reach import barriers
from milkrun_service.model.problem import TOLERANCE, Problem
from milkrun_service.model.rules.load import stop_amounts, stop_limits
from milkrun_service.model.rules.roads import leg_costs
from milkrun_service.model.travel import Floats

ROUNDING = 1e-11
"""The share of a bound that is given up to cover floating-point error."""
_RESIDUAL_TRIPS = 5.0
"""A discounted fixed or skip cost is still worth this many round trips, so that plans still avoid it."""
_TIGHT = 0.01
_PERIOD_ENDS = 5
"""The day is also counted between each two of this many moments, which finds its rush hour."""
_MOST_TESTS = 1_000_000
_LEAST_TESTS = 2000
"""Orders that no vehicle can take are sought up to the first number of tests. A type counts as at least the second."""


class Knapsack(NamedTuple):
    """The customers of a valid route need no more in all than its vehicle has room for."""

    need: Floats
    room: Floats


class Totals:
    """For a problem in which each vehicle makes one trip."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        customers = problem.customers
        self.fleet = [vehicle for vehicle in problem.vehicles if vehicle.count]
        self.counts = np.array([min(vehicle.count, len(customers)) for vehicle in self.fleet], np.int64)
        self.access = {
            profile: access_of(problem, [vehicle for vehicle in self.fleet if vehicle.profile == profile])
            for profile in (sorted({vehicle.profile for vehicle in self.fleet}) if len(customers) else [])
        }
        affordable = len(self.fleet) * max(len(customers), _LEAST_TESTS) <= _MOST_TESTS
        barred = barriers(problem, np.flatnonzero(~customers.required)) if affordable else {}
        self.servable = ~np.isin(np.arange(len(customers)), list(barred))
        self.resources = [*self._loads(), *self._periods()] if self.access else []

    @cached_property
    def unavoidable_cost(self) -> float:
        """No plan pays less in fixed and skip costs."""
        return self.least_fixed_and_skipped(self.problem.customers.skip_cost)

    def least_fixed_and_skipped(self, skip_cost: Floats) -> float:
        """The same if these were the skip costs."""
        fixed = np.array([each.fixed_cost for each in self.fleet])
        under_way = np.array([each.under_way for each in self.fleet], np.bool_)
        certain = fixed[under_way].sum() + skip_cost[~self.servable].sum()
        least = self._least_cost(np.where(under_way, 0.0, fixed), np.where(self.servable, skip_cost, 0.0))
        return float(certain + least) * (1 - ROUNDING)

    @cached_property
    def fewest_routes(self) -> float:
        """That serve anyone."""
        return self._least_cost(np.ones(len(self.fleet)), np.where(self.problem.customers.required, np.inf, 0.0))

    def _least_cost(self, hire: Floats, skip_cost: Floats) -> float:
        if not hire.any() and not skip_cost[np.isfinite(skip_cost)].any():
            return 0.0
        costs = (least_cost(*resource, self.counts, hire, skip_cost) for resource in self.resources)
        return max((cost for cost in costs if cost < np.inf), default=0.0)

    @cached_property
    def residual_share(self) -> float:
        """What share of the fixed and skip costs brings them down to the size of the other costs."""
        problem, customers = self.problem, self.problem.customers
        if not self.unavoidable_cost or not self.access:
            return 1.0
        vehicle = self.fleet[int(self.counts.argmax())]
        trips = 2 * leg_costs(vehicle, *problem.legs(vehicle, vehicle.start, customers.place))
        trips = trips[np.isfinite(trips) & (trips > 0)]
        costs = np.array([each.fixed_cost for each in self.fleet]), customers.skip_cost[~customers.required]
        large = max((float(each[each > 0].min()) for each in costs if each.any()), default=0.0)
        return min(1.0, _RESIDUAL_TRIPS * float(np.median(trips)) / large) if large and len(trips) else 1.0

    def is_tight(self, incumbent: Incumbent) -> bool:
        """Whether the best plan pays next to no fixed and skip costs but the unavoidable."""
        running = incumbent.running_cost
        paid = incumbent.best_cost - running - incumbent.problem.sunk_fixed_cost
        return incumbent.best is not None and paid <= self.unavoidable_cost * (1 + 2 * ROUNDING) + _TIGHT * running

    def discounted(self, share: float) -> Problem:
        """Keeps this share of the fixed and skip costs, and counts the rest of their least sum as sunk."""
        problem, customers = self.problem, self.problem.customers
        if share == 1:
            return problem
        skip_cost = customers.skip_cost.copy()
        skip_cost[~customers.required] *= share
        return replace(
            problem,
            customers=replace(customers, skip_cost=skip_cost),
            vehicles=tuple(replace(each, fixed_cost=each.fixed_cost * share) for each in problem.vehicles),
            sunk_cost=problem.sunk_cost + (1 - share) * self.unavoidable_cost,
        )

    def _loads(self) -> Iterator[Knapsack]:
        """Each load, and then the stops. A vehicle takes no more orders than it could of the smallest ones."""
        amounts = stop_amounts(self.problem)
        limits = np.clip([stop_limits(vehicle) for vehicle in self.fleet], 0.0, amounts.sum(axis=0))
        room = (limits + 1.001 * TOLERANCE) * (1 + ROUNDING)
        fitting = [
            np.sort(need).cumsum().searchsorted(own, "right") for need, own in zip(amounts.T, room.T, strict=True)
        ]
        room[:, -1] = np.min(fitting, axis=0)
        return map(Knapsack, amounts.T, room.T)

    def _periods(self) -> Iterator[Knapsack]:
        """Service and the quickest leg in, of all customers and of those whose hard windows lie within a period."""
        customers, fleet = self.problem.customers, self.fleet
        fastest = {each.profile: each.speed for each in sorted(fleet, key=lambda each: each.speed)}
        leg_in = np.min([self.access[profile].duration_in / speed for profile, speed in fastest.items()], axis=0)
        leg_in[np.isinf(leg_in)] = 0.0
        opens, closes = customers.earliest, customers.last_start + customers.service_time
        begins, ends, longest = np.array([(each.shift_start, each.shift_end, each.max_duration) for each in fleet]).T
        known = np.concatenate([opens, closes[np.isfinite(closes)]])
        moments = np.unique(np.quantile(known, np.linspace(0, 1, _PERIOD_ENDS), method="nearest")).tolist()
        for first, last in [(-np.inf, np.inf), *combinations(moments, 2)]:
            inside = (opens >= first) & (closes <= last)
            need = np.where(inside, customers.service_time + leg_in, 0.0)
            # The leg into the first of them may be driven before the period.
            span = np.minimum(ends, last) - np.maximum(begins, first - leg_in.max(where=inside, initial=0.0))
            margin = 3 * TOLERANCE + 4 * (len(need) + 2) * np.spacing(np.abs(known).max() + begins.max() + need.sum())
            room = (np.clip(np.minimum(span, longest), 0.0, need.sum()) + margin) * (1 + ROUNDING)
            if room.min() < need.sum():
                yield Knapsack(need, room)
