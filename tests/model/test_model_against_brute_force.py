"""The evaluator, locks, proofs and reasons, held to a brute force that shares no code with them."""

import itertools
import math
import random
from collections import Counter
from functools import cache

import pytest

from engines import brute_force, random_instances
from milkrun.v1.service_pb2 import SolveRequest
from milkrun_service.engines.contract import Outcome, Status
from milkrun_service.explain.proofs import proves_infeasible
from milkrun_service.explain.reach import OBSTACLES
from milkrun_service.explain.reasons import OF_ONE_PLAN, Explainer
from milkrun_service.messages.requests import read_solve_request
from milkrun_service.messages.responses import write_response
from milkrun_service.model import detours
from milkrun_service.model.evaluator import evaluate, time_route
from milkrun_service.model.faults import InvalidInput
from milkrun_service.model.locks import apply_locks
from milkrun_service.model.plan import Route
from model.small_day import unservable

SEEDS = range(400)


def read(instance, initial):
    return read_solve_request(SolveRequest(instance=instance, initial_routes=initial))


@cache
def case(seed):
    instance, initial = random_instances.rules_case(seed, max_customers=5)
    return instance, initial, read(instance, initial), brute_force.solve(instance, initial)


def insertions(problem, routes, customer):
    """Every way to add one customer to these routes."""
    for r, route in enumerate(routes):
        for position in range(len(route.customers) + 1):
            stops = (*route.customers[:position], customer, *route.customers[position:])
            yield [*routes[:r], route._replace(customers=stops), *routes[r + 1 :]]
    for v, vehicle in enumerate(problem.vehicles):
        if not vehicle.under_way:
            yield [*routes, Route(v, (customer,))]


def some_drivable_plan(problem, rng):
    """None if a vehicle under way needs a further stop to get home."""
    plan = evaluate(problem, ())
    for c in rng.sample(range(len(problem.customers)), rng.randint(0, len(problem.customers))):
        plans = [evaluate(problem, routes) for routes in insertions(problem, plan.bare_routes(), c)]
        plan = rng.choice([each for each in plans if each.drivable] or [plan])
    return plan if plan.drivable else None


def test_the_evaluator_agrees_on_any_route():
    for seed in SEEDS:
        instance, _, job, _ = case(seed)
        rng = random.Random(seed)
        v, size = rng.randrange(len(instance.vehicles)), len(instance.customers)
        stops = rng.sample(range(size), rng.randint(1, size))
        timed = time_route(job.problem, Route(v, tuple(stops)))
        driven = brute_force.drive(instance, instance.vehicles[v], [instance.customers[c] for c in stops])
        assert {violation.kind for violation in timed.violations} == set(driven.broken), seed
        assert (timed.total, timed.distance) == pytest.approx((driven.total, driven.distance), abs=1e-5), seed
        assert timed.finish == pytest.approx(driven.finish, rel=0, abs=1e-5), seed


def test_proofs_are_true_and_catch_most_infeasible_cases():
    infeasible = proved = 0
    for seed in SEEDS:
        _, _, job, truth = case(seed)
        rest = apply_locks(job.problem, job.initial_routes).problem
        assert not {rest.customers.ids[c] for c in unservable(rest)} & truth.servable, seed
        infeasible += truth.optimum is None
        if proves_infeasible(rest):
            assert truth.optimum is None, seed
            proved += 1
    assert proved > 0.7 * infeasible > 50


@pytest.mark.parametrize("cells", [0, 20])
def test_proofs_stay_true_when_the_search_for_detours_is_cut_short(monkeypatch, cells):
    monkeypatch.setattr(detours, "_CELL_BUDGET", cells)
    for seed in SEEDS:
        instance, _, job, truth = case(seed)
        if instance.matrices:
            rest = apply_locks(job.problem, job.initial_routes).problem
            assert not {rest.customers.ids[c] for c in unservable(rest)} & truth.servable, seed


def test_a_route_is_valid_after_the_locks_exactly_if_it_is_valid_with_them():
    checked = 0
    for seed in SEEDS:
        _, _, job, _ = case(seed)
        replan = apply_locks(job.problem, job.initial_routes)
        for v in range(len(job.problem.vehicles), len(replan.problem.vehicles)):
            everyone = range(len(replan.problem.customers))
            for stops in [(), *itertools.permutations(everyone, 1), *itertools.permutations(everyone, 2)]:
                plan = evaluate(replan.problem, [Route(v, stops)])
                whole = replan.restore(plan)
                assert (whole.drivable, whole.missing) == (plan.drivable, plan.missing), seed
                items = sum(timed.total for timed in whole.routes) + whole.skipped_cost
                assert not plan.drivable or items == pytest.approx(plan.total, abs=1e-5), seed
                checked += 1
    assert checked > 1000


def test_locks_are_refused_only_if_no_plan_keeps_them():
    refused = 0
    for seed in SEEDS:
        instance, initial = random_instances.rules_case(seed, max_customers=4)
        for route in initial:
            route.locked_count = len(route.customer_ids)
        job = read(instance, initial)
        try:
            apply_locks(job.problem, job.initial_routes)
        except InvalidInput:
            assert brute_force.solve(instance, initial).most_served is None, seed
            refused += 1
    assert refused > 50


def test_every_figure_and_reason_of_a_partial_plan_is_true():
    seen = Counter()
    for seed in SEEDS:
        instance, initial, job, truth = case(seed)
        replan = apply_locks(job.problem, job.initial_routes)
        rest = replan.problem
        if (plan := some_drivable_plan(rest, random.Random(seed))) is None:
            continue
        whole = replan.restore(plan)
        response = write_response(job, Outcome(Status.UNKNOWN, whole, None, None, None), 0.0)
        brute_force.check_solution(instance, response.solution, initial)

        for customer, reason, detail in Explainer(job.problem, job.initial_routes).explain(whole):
            seen[reason] += 1
            c = list(rest.sent_positions()).index(customer)
            if reason not in OF_ONE_PLAN:
                assert rest.customers.ids[c] not in truth.servable, (seed, detail)
                continue
            others = [evaluate(rest, routes) for routes in insertions(rest, plan.bare_routes(), c)]
            least = min((other.total for other in others if other.drivable), default=math.inf)
            assert (reason == "DID_NOT_FIT") == math.isinf(least), (seed, detail)
            if reason == "CHEAPER_TO_SKIP":
                assert not rest.customers.required[c] and least >= plan.total - 1e-3, (seed, detail)
            elif reason == "NOT_PLANNED":
                assert rest.customers.required[c] or least < plan.total + 1e-3, (seed, detail)
    assert set(seen) == {*OBSTACLES[:8], *OF_ONE_PLAN} - {"VEHICLE_FORBIDDEN"}
