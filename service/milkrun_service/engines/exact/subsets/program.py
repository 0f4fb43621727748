"""The exact solution of a few customers: the best order of every subset, then the best split among the vehicles."""

import importlib
from typing import cast

import numpy as np

from milkrun_service.engines.contract import Engine
from milkrun_service.engines.declarations import RICH_SUBSETS, SUBSETS
from milkrun_service.engines.exact.subsets.kernels import add_vehicle
from milkrun_service.engines.exact.subsets.orders import Orders, all_subsets, best_orders
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.model.evaluator import evaluate
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import NOBODY, Problem
from milkrun_service.model.rules import relations
from milkrun_service.model.rules.breaks import BREAK_LOADS
from milkrun_service.model.rules.catalogue import rules_in
from milkrun_service.model.travel import Bools, Floats, Ints

MOST_CUSTOMERS = 12
_MOST_SPLITS = 300 * 3**MOST_CUSTOMERS
"""Each vehicle tries 3^n pairs of subsets. This many take under a second."""
_RICH_ORDERS = "milkrun_service.engines.exact.subsets.rich.orders"
"""Imported on demand, so that a plain day need not wait for its kernel."""


def is_small(problem: Problem) -> bool:
    size = len(problem.customers)
    vehicles = sum(min(vehicle.count, size) for vehicle in problem.vehicles)
    return size <= MOST_CUSTOMERS and vehicles * max(3**size, 3**10) <= _MOST_SPLITS and RICH_SUBSETS.holds(problem)


def solve_small(incumbent: Incumbent) -> bool:
    """Offers the optimum with its bound, or proves that there is none and offers the best partial plan.

    Returns False, having proved nothing, if it is interrupted or the orders worth keeping outgrow their memory.
    """
    # Where the labels relax a rule, their plan is most often valid all the same.
    return any(_solve(incumbent, bool(keeps_paths)) for keeps_paths in range(1 + _needs_paths(incumbent.problem)))


def _needs_paths(problem: Problem) -> bool:
    """Whether labels alone would relax a rule: they keep only the ride limits that count from the departure."""
    sent = problem.as_sent
    limits: list[Floats] = [
        sent.customers.max_ride_time,
        sent.customers.max_ride_to_depot,
        np.array([each.unload_by for each in sent.vehicles]),
    ]
    limits += [sent.customers.max_ride_from_depot] * any(each.max_trips > 1 for each in sent.vehicles)
    return bool(np.isfinite(np.concatenate(limits)).any()) or BREAK_LOADS in rules_in(sent)


def _solve(incumbent: Incumbent, keeps_paths: bool) -> bool:
    problem = incumbent.problem
    size = len(problem.customers)
    members = all_subsets(size)
    cost, tied = np.where(members.any(axis=1), np.inf, 0.0), _tied(problem, members)
    choices: list[tuple[Orders, Ints]] = []
    for v, vehicle in enumerate(problem.vehicles):
        if not vehicle.count:
            continue
        if (orders := _orders(incumbent, v, members, keeps_paths)) is None:
            return False
        if not vehicle.under_way:
            orders.cost[0] = 0.0
        for _ in range(min(vehicle.count, max(size, 1))):
            before, cost, taken = cost, np.empty_like(cost), np.empty(len(cost), np.int64)
            add_vehicle(orders.cost, tied, before, cost, taken)
            choices.append((orders, taken))
            if np.array_equal(before, cost):
                break
    return _offer_best(incumbent, members, cost, choices, keeps_paths or not _needs_paths(problem))


def _tied(problem: Problem, members: Bools) -> Ints:
    tied, positions = np.zeros(len(members), np.int64), problem.sent_positions()
    for relation in relations.of_kind(problem.as_sent, *relations.SHARE_A_ROUTE):
        own = np.isin(positions, relation.customers)
        tied[members[:, own].any(axis=1)] |= (1 << np.flatnonzero(own)).sum()
    return tied


def best_routes(incumbent: Incumbent, v: int) -> dict[Route, float] | None:
    """The cheapest valid route of one vehicle type through each subset, with its cost. None as for `solve_small`."""
    members = all_subsets(len(incumbent.problem.customers))
    if (orders := _orders(incumbent, v, members, _needs_paths(incumbent.problem))) is None:
        return None
    under_way = incumbent.problem.vehicles[v].under_way
    subsets = [subset for subset in np.flatnonzero(orders.cost < np.inf).tolist() if subset or under_way]
    return {orders.route(subset): float(orders.cost[subset]) for subset in subsets}


def _orders(incumbent: Incumbent, v: int, members: Bools, keeps_paths: bool) -> Orders | None:
    problem = incumbent.problem
    if incumbent.interrupted():
        return None
    if SUBSETS.holds(problem):
        return best_orders(problem, v, members)
    most = incumbent.refuting_bound - problem.sunk_cost
    return cast(
        Orders | None,
        importlib.import_module(_RICH_ORDERS).best_orders(
            problem, v, members, most, incumbent.interrupted, keeps_paths
        ),
    )


def _offer_best(
    incumbent: Incumbent, members: Bools, cost: Floats, choices: list[tuple[Orders, Ints]], is_exact: bool
) -> bool:
    """Tells whether that settles the day. In a partial plan, goods and riders on board come before other customers."""
    problem = incumbent.problem
    customers, source = problem.customers, SUBSETS if SUBSETS.holds(problem) else RICH_SUBSETS
    total = cost + np.where(members | customers.required, 0.0, customers.skip_cost).sum(axis=1)
    weights = np.where(customers.pinned_to == NOBODY, 1.0, 1.0 + MOST_CUSTOMERS)
    missing = (~members & customers.required).astype(np.float64) @ weights
    if problem.as_sent.relations:
        everyone = np.ones((len(members), len(problem.as_sent.customers)), np.bool_)
        everyone[:, problem.sent_positions()] = members
        allowed, skipped, unchosen = relations.judge_served(problem.as_sent, everyone)
        total, missing = np.where(allowed, total + skipped, np.inf), missing + unchosen
    missing = np.where(np.isfinite(total), missing, np.inf)
    served = int(np.argmin(np.where(missing == missing.min(), total, np.inf)))
    routes, rest, least = list[Route](), served, problem.sunk_cost + float(total[served])
    for orders, taken in reversed(choices) if least < np.inf else ():
        if share := int(taken[rest]):
            routes.insert(0, orders.route(share))
            rest ^= share
    if not is_exact:
        plan = evaluate(problem, routes)
        is_exact = least == np.inf or (plan.drivable and plan.total <= least * (1 + 1e-9) + 1e-9)
    if is_exact and least < np.inf:
        incumbent.offer(routes, Engine.MILP, is_sure=True)
    if missing[served]:
        incumbent.prove_infeasible(source)
    else:
        incumbent.raise_bound(least, source)
    return is_exact and incumbent.settled()
