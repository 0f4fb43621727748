"""The strong model for a few customers: choose among the best orders of all subsets, so that each is served once.

Times and limits are settled in the routes, so CP-SAT has only a set partitioning left, whose LP is nearly exact.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from milkrun_service.engines.exact.compact.cpsat.arc_model import weighted
from milkrun_service.engines.exact.compact.cpsat.units import Unit
from milkrun_service.model.plan import Plan, Route
from milkrun_service.model.problem import NOBODY, Problem
from milkrun_service.model.rules.relations import SHARE_A_ROUTE


class RouteModel:
    def __init__(self, problem: Problem, costs: dict[Route, float], best: Plan | None) -> None:
        self.model = model = CpModel()
        budget = np.inf if best is None else best.total * (1 + 1e-9) - problem.sunk_cost
        driven = {_key(timed.route): timed.total for timed in best.routes} if best else {}
        # At Unix times these costs round otherwise than the evaluator's, and the best plan must stay within the budget.
        budget += sum(max(0.0, cost - driven.get(_key(route), np.inf)) for route, cost in costs.items())
        costs = _within(problem, costs, budget)
        self._chosen = {route: model.new_bool_var("") for route in costs}
        serving: dict[int, list[IntVar]] = defaultdict(list)
        driving: dict[int, list[IntVar]] = defaultdict(list)
        for route, chosen in self._chosen.items():
            driving[route.vehicle].append(chosen)
            for c in route.customers:
                serving[c].append(chosen)
        terms = [(self._chosen[route], cost) for route, cost in costs.items()]
        for c, skip_cost in enumerate(problem.customers.skip_cost.tolist()):
            if skip_cost < np.inf and skip_cost <= budget:
                terms.append((model.new_bool_var(""), skip_cost))
                serving[c].append(terms[-1][0])
            model.add_exactly_one(serving[c])
        for v, vehicle in enumerate(problem.vehicles):
            model.add_linear_constraint(LinearExpr.sum(driving[v]), int(vehicle.under_way), vehicle.count)
        terms += self._relate(problem)
        self.money = Unit.dividing(sum(cost for _, cost in terms), 2.0**52)
        model.minimize(weighted([(chosen, self.money.down(cost)) for chosen, cost in terms]))
        if best is not None:
            for route, chosen in self._chosen.items():
                model.add_hint(chosen, _key(route) in driven)

    def _relate(self, problem: Problem) -> list[tuple[IntVar, float]]:
        """Adds what relations ask of the plan as a whole, and returns the costs of skipping them."""
        model, positions, terms = self.model, problem.sent_positions(), []
        served = [(chosen, positions[list(route.customers)]) for route, chosen in self._chosen.items()]

        def serving(c: int, without: int = NOBODY) -> LinearExpr:
            own = [chosen for chosen, stops in served if c in stops and without not in stops]
            return LinearExpr.sum(own) + (c not in positions)

        for relation in problem.as_sent.relations:
            if relation.kind in SHARE_A_ROUTE:
                for one, other in combinations((c for c in relation.customers if c in positions), 2):
                    model.add(serving(one, other) + serving(other, one) <= 1)
            elif relation.kind == "ALL_OR_NONE":
                for one, other in pairwise(relation.customers):
                    model.add(serving(one) == serving(other))
            elif relation.kind == "ONE_OF":
                skipped = [(model.new_bool_var(""), relation.skip_cost)] if relation.skip_cost < np.inf else []
                model.add(LinearExpr.sum([*map(serving, relation.customers), *(each for each, _ in skipped)]) == 1)
                terms += skipped
        return terms

    def routes(self, values: Sequence[int]) -> list[Route]:
        return [route for route, chosen in self._chosen.items() if values[chosen.index]]


def _key(route: Route) -> tuple[int, frozenset[int]]:
    return route.vehicle, frozenset(route.customers)


def _within(problem: Problem, costs: dict[Route, float], budget: float) -> dict[Route, float]:
    """Drops routes that are in no plan within the budget.

    Each customer in turn takes as large a share as leaves every route paying for its customers' shares. A plan then
    costs all the shares, and what its routes cost beyond them.
    """
    if not costs or budget == np.inf:
        return costs
    serves = np.zeros((len(problem.customers), len(costs)), dtype=np.bool_)
    for column, route in enumerate(costs):
        serves[list(route.customers), column] = True
    beyond, stops = np.array(list(costs.values())), np.maximum(serves.sum(axis=0), 1)
    unshared = problem.customers.skip_cost.copy()
    for divisor in (stops, stops, stops, 1):
        for c, routes in enumerate(serves):
            share = min(unshared[c], (beyond / divisor)[routes].min(initial=budget))
            beyond[routes] -= share
            unshared[c] -= share
            budget -= share
    return {route: cost for (route, cost), extra in zip(costs.items(), beyond, strict=True) if extra <= budget}
