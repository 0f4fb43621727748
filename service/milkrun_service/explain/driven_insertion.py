"""Tries customers in a plan of a day with any rules, by having the evaluator drive each position that may fit."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

from milkrun_service.explain.insertion import TOO_LATE, Openings, Trial, idle_routes
from milkrun_service.model.evaluator import time_route
from milkrun_service.model.plan import Plan, Reload, Route, TimedRoute
from milkrun_service.model.problem import NOBODY, Problem
from milkrun_service.model.rules.catalogue import RULE_OF_KIND
from milkrun_service.model.rules.load import stops_allowed
from milkrun_service.model.travel import Ints

_TESTS_A_ROUTE, _TESTS_A_STOP = 1000, 50
"""What driving a route counts for in a budget of tests."""
_TESTS_A_SECOND = 5e6
"""A timetable with breaks and several windows can cost far more than its count, so CPU time is limited too."""


def try_driving(
    problem: Problem, plan: Plan, commitments: Sequence[Route], among: Ints, budget: int
) -> Iterator[Trial]:
    """As `try_adding`. A shipment goes in whole, and a vehicle that may reload is also tried with one more reload."""
    routes = [*idle_routes(problem, plan, commitments), *plan.routes]
    reloading = [timed for timed in routes if problem.vehicles[timed.route.vehicle].max_trips > 1]
    openings = Openings(problem, [timed for timed in routes if problem.vehicles[timed.route.vehicle].max_trips == 1])
    unserved, deadline = set(plan.unserved), time.thread_time() + budget / _TESTS_A_SECOND
    for customer in among.tolist():
        stops, partner = [customer], int(problem.customers.partner[customer])
        if partner in unserved:
            stops.insert(0 if problem.customers.receives[customer] else 1, partner)
        trial, candidates = _candidates(problem, openings, routes if partner != NOBODY else reloading, stops)
        skip_cost = float(problem.customers.skip_cost[stops].sum())
        for timed, route in candidates:
            openings.tests += _TESTS_A_ROUTE + _TESTS_A_STOP * len(route.customers) * (1 + 8 * len(timed.breaks))
            if openings.tests > budget or time.thread_time() > deadline:
                return
            longer = time_route(problem, route)
            if longer.violations:
                kind = longer.violations[0].kind
                trial.misfits[
                    TOO_LATE if kind in ("TIME_WINDOW", "SHIFT") else f"would break {RULE_OF_KIND[kind]}"
                ] += 1
            elif (cost := longer.total - timed.total) < trial.added_cost:
                trial = trial._replace(added_cost=cost, vehicle=route.vehicle)
                if cost < skip_cost * (1 - 1e-6):
                    break
        yield trial._replace(customer=customer)


def _candidates(
    problem: Problem, openings: Openings, unscreened: list[TimedRoute], stops: list[int]
) -> tuple[Trial, Iterator[tuple[TimedRoute, Route]]]:
    trial = Trial(stops[0], math.inf, -1, 0, 0.0, Counter())
    positions: list[tuple[TimedRoute, int]] = []
    if problem.customers.partner[stops[0]] == NOBODY:
        trial, positions = openings.shortlist(stops[0])
    skills = frozenset().union(*(problem.customers.skills[c] for c in stops))
    fleet = [problem.vehicles[timed.route.vehicle] for timed in unscreened]
    unscreened = [
        timed
        for timed, vehicle in zip(unscreened, fleet, strict=True)
        if skills <= vehicle.skills and len(timed.stops) + len(stops) <= stops_allowed(vehicle)
    ]

    def routes() -> Iterator[tuple[TimedRoute, Route]]:
        for timed, index in positions:
            yield timed, _inserted(timed.route, stops, (index,), ())
        for timed in unscreened:
            for route in _all_ways(problem, timed.route, stops):
                yield timed, route

    return trial._replace(open_routes=trial.open_routes + len(unscreened)), routes()


def _all_ways(problem: Problem, route: Route, stops: list[int]) -> Iterator[Route]:
    vehicle, size = problem.vehicles[route.vehicle], len(route.customers)
    depots = vehicle.reload_depots if len(route.reloads) + 1 < vehicle.max_trips else ()
    for indices in product(range(route.locked_count, size + 1), repeat=len(stops)):
        if indices[0] > indices[-1]:
            continue
        # A reload at the very position may come before the new stops or after them.
        at_reload = [index for index, _ in route.reloads if index in indices]
        for behind in {(), tuple(at_reload), tuple(at_reload[:1])}:
            longer = _inserted(route, stops, indices, behind)
            yield longer
            taken = {0, len(longer.customers), *(index for index, _ in longer.reloads)}
            for index, depot in product({indices[0], indices[-1] + len(stops)} - taken, depots):
                yield longer._replace(reloads=tuple(sorted([*longer.reloads, Reload(index, depot)])))


def _inserted(route: Route, stops: list[int], indices: tuple[int, ...], behind: tuple[int, ...]) -> Route:
    """Each stop goes in after that many others and, unless the index is in `behind`, before a reload there."""
    customers = list(route.customers)
    for stop, index in reversed(list(zip(stops, indices, strict=True))):
        customers.insert(index, stop)
    reloads = (
        Reload(after + sum(index < after or (index == after and after not in behind) for index in indices), depot)
        for after, depot in route.reloads
    )
    return route._replace(customers=tuple(customers), reloads=tuple(reloads))
