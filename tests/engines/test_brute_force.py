"""Every engine, through a real server, against the brute force.

MILKRUN_TEST_SEEDS=500 draws more instances, and MILKRUN_TEST_SEEDS=500:1000 a later range of them.
"""

import math
import os
import time
from functools import cache
from itertools import pairwise

import pytest

from engines import brute_force
from engines.random_days import everything_case, live_case, relations_case, rides_case, traffic_case
from engines.random_instances import core_case, rules_case, with_huge_numbers
from engines.random_rules import load_case, mixed_case, time_case
from milkrun.v1 import problem_pb2 as pb
from milkrun.v1 import service_pb2
from milkrun_service.engines.contract import Status
from milkrun_service.engines.exact import strong
from milkrun_service.engines.solve import solve
from milkrun_service.messages.requests import read_solve_request
from milkrun_service.messages.responses import write_response

SEEDS = range(*map(int, os.environ.get("MILKRUN_TEST_SEEDS", "12").split(":")))
FLAVOURS = {
    "core": core_case,
    "rules": rules_case,
    "huge": lambda seed: with_huge_numbers(rules_case(seed, max_customers=5), seed),
    "time": time_case,
    "loads": load_case,
    "mixed": mixed_case,
    "live": live_case,
    "traffic": traffic_case,
    "rides": rides_case,
    "relations": relations_case,
    "everything": everything_case,
    # The paper's models take seconds on six customers.
    "tiny": lambda seed: core_case(seed, max_customers=4),
}
PLAIN = ("core", "rules", "huge")
RICH = tuple(name for name in FLAVOURS if name not in (*PLAIN, "tiny"))
SOLVERS = [
    *((engine, "strong", flavour) for engine in ("auto", "milp", "cp-sat") for flavour in PLAIN + RICH),
    *((engine, "paper", "tiny") for engine in ("milp", "cp-sat")),
]
PLANNED = (service_pb2.SOLVE_STATUS_OPTIMAL, service_pb2.SOLVE_STATUS_FEASIBLE)


@cache
def draw(flavour, seed):
    """The instance, what else the request holds, and the truth."""
    instance, *others = FLAVOURS[flavour](seed)
    named = zip(("initial_routes", "reassignment_cost", "now"), others, strict=False)
    given = {name: value for name, value in named if value is not None}
    return instance, given, brute_force.solve(instance, **given)


def final_answer(client, flavour, seed, **options):
    """Streams a solve, holding every message to the truth and to the one before it."""
    instance, given, truth = draw(flavour, seed)
    messages = list(client.stream(instance, time_limit=120, seed=seed, **given, **options))
    for message in messages:
        brute_force.check_response(instance, message, truth, **given)
    for earlier, later in pairwise(messages):
        assert not earlier.done
        if earlier.status in PLANNED:
            assert later.status in PLANNED and later.solution.cost.total <= earlier.solution.cost.total
        if earlier.HasField("lower_bound") and later.status != service_pb2.SOLVE_STATUS_INFEASIBLE:
            assert later.HasField("lower_bound") and later.lower_bound >= earlier.lower_bound * (1 - 1e-12)
    answer = messages[-1]
    assert answer.done
    served = {stop.customer_id for route in answer.solution.routes for stop in route.stops}
    # The audit has shown that these routes are valid, so only a truth that is not exact can be beaten.
    missing = brute_force.missing(instance, served, given["initial_routes"], given.get("now"))
    assert missing == truth.fewest_missing if truth.exact else missing <= truth.fewest_missing
    return answer, truth


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("engine", "formulation", "flavour"), SOLVERS)
def test_exact_engines_prove_what_the_brute_force_finds(client, engine, formulation, flavour, seed):
    answer, truth = final_answer(client, flavour, seed, engine=engine, formulation=formulation, threads=1 + seed % 2)
    proved = service_pb2.SOLVE_STATUS_INFEASIBLE if truth.optimum is None else service_pb2.SOLVE_STATUS_OPTIMAL
    assert answer.status == proved or (not truth.exact and answer.status == service_pb2.SOLVE_STATUS_OPTIMAL)
    assert answer.stop_reason == service_pb2.STOP_REASON_PROVED


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("flavour", PLAIN + RICH)
@pytest.mark.parametrize("engine", [service_pb2.ENGINE_AUTO, service_pb2.ENGINE_MILP])
def test_branch_and_price_proves_it_too_without_the_subset_program(monkeypatch, engine, flavour, seed):
    monkeypatch.setattr(strong, "is_small", lambda problem: not len(problem.customers))
    instance, given, truth = draw(flavour, seed)
    options = service_pb2.SolveOptions(engine=engine, threads=2)
    # Where it only relaxes a rule it may never close the gap, so there its bounds are all that is checked.
    seconds = 120 if flavour in PLAIN else 0.15
    job = read_solve_request(service_pb2.SolveRequest(instance=instance, **given, options=options))
    outcomes = []

    def proved_infeasible():  # the rest of the time would go to the partial plan
        return any(outcome.status is Status.INFEASIBLE for outcome in outcomes)

    deadline = time.monotonic() + seconds
    outcomes.append(solve(job, deadline=deadline, cancelled=proved_infeasible, publish=outcomes.append))
    for outcome in outcomes:
        brute_force.check_response(instance, write_response(job, outcome, 0.0), truth, **given)
    assert flavour in RICH or outcomes[-1].status is (Status.INFEASIBLE if truth.optimum is None else Status.OPTIMAL)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("flavour", PLAIN + RICH)
def test_the_search_finds_what_the_brute_force_finds(client, flavour, seed):
    answer, truth = final_answer(client, flavour, seed, engine="search", threads=1, iteration_limit=5000)
    if truth.optimum is not None:
        assert answer.status in PLANNED
        assert answer.solution.cost.total <= truth.optimum + max(1e-4 * truth.optimum, 1e-6)


def on_a_line():
    """A school at 10 that closes at 11 and a family at 4, for one van. Going to the school first costs 10 + 0.4."""
    instance = pb.Instance(depots=[pb.Depot(id="dairy", location=pb.Location(x=0, y=0))], unit_storage_cost=0.1)
    instance.vehicles.add(id="van", cost_per_distance=0.5, capacity=[20])
    for name, x, kind in (("school", 10, pb.CUSTOMER_KIND_SCHOOL), ("family", 4, pb.CUSTOMER_KIND_FAMILY)):
        instance.customers.add(id=name, location=pb.Location(x=x, y=0), demand=[10], service_time=2, kind=kind)
    instance.customers[0].window.latest = 11
    return instance


def test_the_brute_force_matches_sums_done_on_paper():
    instance = on_a_line()
    assert math.isclose(brute_force.solve(instance).optimum, 10 + 0.4 * 1)
    family_first = pb.PlannedRoute(vehicle_id="van", customer_ids=["family"], locked_count=1, resume_time=8)
    assert math.isclose(brute_force.solve(instance, [family_first]).optimum, 10 + 0.4 * 5)
    instance.vehicles[0].capacity[0] = 19
    assert brute_force.solve(instance) == brute_force.Truth(None, 1, frozenset({"school", "family"}), (0, 1))
    instance.customers[0].skip_cost = 3
    assert math.isclose(brute_force.solve(instance).optimum, 4 + 3)


def test_the_checker_notices_a_false_figure_and_a_broken_rule(client):
    instance = on_a_line()
    solution = client.solve(instance).solution
    assert brute_force.check_solution(instance, solution) == []
    solution.routes[0].stops[0].lateness = 0
    with pytest.raises(AssertionError, match="lateness at school"):
        brute_force.check_solution(instance, solution)
    instance.vehicles[0].shift.latest = 23
    with pytest.raises(AssertionError, match="SHIFT"):
        brute_force.check_solution(instance, solution)
