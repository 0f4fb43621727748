"""The exact solution by subsets, and the quick bound, against the brute force."""

import math

import numpy as np
import pytest

from engines import brute_force
from engines.milp_cases import assert_settled_at, awkward, crowded_day, incumbent_for, optimum_by_subsets, problem_of
from milkrun.v1 import problem_pb2 as pb
from milkrun_service.engines.contract import Status
from milkrun_service.engines.exact import strong
from milkrun_service.engines.exact.subsets import orders, program
from milkrun_service.model.evaluator import time_route


def test_subsets_agree_with_the_brute_force():
    infeasible = 0
    for seed, case, problem in awkward(range(250)):
        truth = brute_force.solve(*case)
        incumbent = incumbent_for(problem, relative_gap=0)
        strong.solve_small(incumbent)
        assert_settled_at(incumbent, math.inf if truth.optimum is None else truth.optimum, seed)
        if truth.optimum is None and truth.most_served is not None:
            infeasible += 1
            required = sum(not customer.HasField("skip_cost") for customer in case.instance.customers)
            assert incumbent.best_drivable.missing == required - truth.most_served, f"seed {seed}"
    assert infeasible > 20


def test_best_routes_are_valid_and_costed_as_the_evaluator_does():
    problem = problem_of(crowded_day(3, 7))
    routes = program.best_routes(incumbent_for(problem), 0)
    assert len(routes) > 50
    for route, cost in routes.items():
        timed = time_route(problem, route)
        assert not timed.violations
        assert cost == pytest.approx(timed.total)


def test_subsets_claim_nothing_when_memory_runs_out(monkeypatch):
    monkeypatch.setattr(orders, "_PATH_LIMITS", (20,))
    incumbent = incumbent_for(problem_of(crowded_day(0, 8)))
    strong.solve_small(incumbent)
    outcome = incumbent.outcome()
    assert (outcome.status, outcome.lower_bound) == (Status.UNKNOWN, None)


def test_small_means_few_customers():
    assert strong.is_small(problem_of(crowded_day(0, 12)))
    assert not strong.is_small(problem_of(crowded_day(0, 13)))


@pytest.mark.parametrize("most_types", [32, 1])
def test_the_quick_bound_is_below_every_optimum(monkeypatch, most_types):
    monkeypatch.setattr("milkrun_service.engines.bounds.quick.bound._MOST_TYPES", most_types)
    shares = []
    for seed, _, problem in awkward(range(200), max_customers=8):
        incumbent, optimum = incumbent_for(problem), optimum_by_subsets(problem)
        strong.quick_bound(incumbent)
        assert incumbent.bound <= optimum * (1 + 1e-12), f"seed {seed}"
        if 0 < optimum < math.inf:
            shares.append(incumbent.bound / optimum)
    assert np.mean(shares) > 0.4


def test_the_quick_bound_charges_the_round_trip_the_vehicle_and_the_lateness():
    instance = pb.Instance(depots=[pb.Depot(id="depot", location=pb.Location(x=0, y=0))])
    for name in "ab":
        place, window = pb.Location(x=30, y=40), pb.TimeWindow(latest=45)
        instance.customers.add(id=name, location=place, demand=[5], window=window, late_cost=2)
    instance.vehicles.add(id="van", capacity=[10], cost_per_distance=3, fixed_cost=7)
    incumbent = incumbent_for(problem_of(instance))
    strong.quick_bound(incumbent)
    assert incumbent.bound == pytest.approx(3 * 100 + 7 + 2 * 2 * 5)


def test_the_quick_bound_finds_each_nearest_neighbour():
    points = np.random.default_rng(0).integers(0, 200, (500, 2))
    instance = pb.Instance(depots=[pb.Depot(id="depot", location=pb.Location(x=points[0, 0], y=points[0, 1]))])
    for number, (x, y) in enumerate(points[1:]):
        instance.customers.add(id=str(number), location=pb.Location(x=x, y=y))
    instance.vehicles.add(id="van")
    incumbent = incumbent_for(problem_of(instance))
    strong.quick_bound(incumbent)
    distance = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(len(points), np.inf))
    assert incumbent.bound == pytest.approx(distance.min(axis=0)[1:].sum())
