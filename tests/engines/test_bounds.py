"""Each device that bounds a large day, forced onto small awkward ones, and then on days whose arithmetic is plain."""

import math
import os
import random
from contextlib import suppress
from functools import cache

import numpy as np
import pytest

from benchmarks import twins
from engines import brute_force
from engines.milp_cases import assert_settled_at, crowded_day, incumbent_for, optimum_by_subsets, problem_of
from engines.test_brute_force import PLAIN, RICH, draw
from milkrun.v1 import problem_pb2 as pb
from milkrun.v1 import service_pb2
from milkrun_service.engines.bounds.flow.bound import FlowParameters, flow_bound
from milkrun_service.engines.bounds.quick.knapsack import least_cost
from milkrun_service.engines.bounds.quick.totals import Totals
from milkrun_service.engines.contract import Options
from milkrun_service.engines.declarations import BRANCH_AND_PRICE
from milkrun_service.engines.exact import strong
from milkrun_service.engines.exact.branch_and_price import labelling
from milkrun_service.engines.exact.branch_and_price.integer_master import try_whole_routes
from milkrun_service.engines.exact.branch_and_price.merged_fleet import MergedFleet
from milkrun_service.engines.exact.branch_and_price.parameters import PRICING
from milkrun_service.engines.exact.branch_and_price.proof import Proof, ProofParameters, Stopped
from milkrun_service.engines.exact.branch_and_price.relaxations import Relaxation
from milkrun_service.engines.exact.branch_and_price.tree import _root, explore
from milkrun_service.messages.requests import read_solve_request
from milkrun_service.model.locks import apply_locks

SEEDS = range(*map(int, os.environ.get("MILKRUN_TEST_SEEDS", "12").split(":")))


@cache
def awkward_day(flavour, seed):
    """The problem that engines see, and its optimum by the brute force."""
    instance, given, truth = draw(flavour, seed)
    job = read_solve_request(service_pb2.SolveRequest(instance=instance, **given))
    return apply_locks(job.problem, job.initial_routes).problem, math.inf if truth.optimum is None else truth.optimum


def branch_and_price(relax, **parameters):
    def run(incumbent):
        problem = BRANCH_AND_PRICE.relax(incumbent.problem)
        if len(problem.customers) and any(vehicle.count for vehicle in problem.vehicles):
            with suppress(Stopped):
                explore(Proof(incumbent, list, ProofParameters(**parameters), relax(problem)))

    return run


def merged(problem):
    fleet = MergedFleet(problem)
    return Relaxation(fleet.problem(), fleet.lower, fleet.restore)


def discounted(problem):
    totals = Totals(problem)
    return Relaxation(totals.discounted(0.3), fewest_routes=totals.fewest_routes)


DEVICES = {
    "quick": strong.quick_bound,
    "flow": lambda incumbent: flow_bound(incumbent, FlowParameters(stages=4, steps=30, neighbours=2)),
    "merged fleet": branch_and_price(merged),
    "clock levels": branch_and_price(lambda problem: Relaxation(problem, by_clock=True)),
    "levels only": branch_and_price(lambda problem: Relaxation(problem, levels_only=True)),
    "bounds by the clock": branch_and_price(Relaxation, clock_bounds=True),
    "discount": branch_and_price(discounted),
}


@pytest.mark.parametrize("flavour", PLAIN + RICH)
@pytest.mark.parametrize("device", DEVICES)
def test_no_device_passes_the_optimum(device, flavour):
    shares = []
    for seed in SEEDS:
        problem, optimum = awkward_day(flavour, seed)
        incumbent = incumbent_for(problem)
        DEVICES[device](incumbent)
        assert incumbent.bound <= optimum * (1 + 1e-9) + 1e-6, f"seed {seed}"
        if 0 < optimum < math.inf:
            shares.append(incumbent.bound / optimum)
    # Levels apply to few of these days, and bounds leave out much of what relations and a day under way cost.
    assert np.mean(shares) > (0.05 if "levels" in device else 0.15 if flavour in ("live", "relations") else 0.3)


def day_by_the_clock(seed):
    """Hard and soft windows within a shift, where loads bind on some days."""
    instance, random_ = crowded_day(seed, 11), random.Random(seed)
    for vehicle in instance.vehicles:
        vehicle.shift.earliest, vehicle.shift.latest = random_.choice([0, 7.5]), random_.choice([170, 240])
        vehicle.capacity[0] *= random_.choice([1, 1.5, 10])
    for customer in instance.customers:
        customer.service_time = random_.choice([2, 5, 13.3])
        if random_.random() < 0.5:
            customer.max_lateness = random_.choice([0, 10])
    return instance


def start_from_the_optimum(problem):
    solved, incumbent = incumbent_for(problem), incumbent_for(problem, relative_gap=0)
    strong.solve_small(solved)
    incumbent.offer(solved.best_drivable.bare_routes(), None)
    return incumbent, solved.best_cost


@pytest.mark.parametrize("enumeration", [False, True])
@pytest.mark.parametrize("by_clock", [False, True])
def test_pricing_by_either_kind_of_level_proves_the_optimum(monkeypatch, by_clock, enumeration):
    monkeypatch.setattr(labelling, "PRICING", PRICING._replace(unranked_size=0, ranked_tails=2))
    parameters = ProofParameters(3, by_clock=by_clock, enumeration=enumeration, levels_only_size=0, ascent_cuts_size=0)
    for seed in SEEDS[::2]:
        parameters = parameters._replace(clock_bounds=seed % 6 > 0)
        problem = problem_of(day_by_the_clock(seed))
        warm, optimum = start_from_the_optimum(problem)
        for incumbent in (incumbent_for(problem, relative_gap=0), warm):
            strong.run(incumbent, Options(), list, parameters)
            assert_settled_at(incumbent, optimum, seed)


def test_levels_follow_the_clock_only_where_the_day_has_an_end():
    def clocks(instance):
        problem = problem_of(instance)
        proof = Proof(incumbent_for(problem), list, ProofParameters(), Relaxation(problem, by_clock=True))
        return [kind.clock is not None for kind in proof.network.kinds]

    instance = day_by_the_clock(0)
    assert clocks(instance) == [True, True]
    instance.vehicles[1].ClearField("shift")
    assert clocks(instance) == [True, False]


@pytest.mark.parametrize("most_types", [0, 2])
def test_the_knapsack_is_below_every_choice_of_vehicles_and_orders(monkeypatch, most_types):
    monkeypatch.setattr("milkrun_service.engines.bounds.quick.knapsack._MOST_TYPES", most_types)
    for seed in range(200):
        draw_ = np.random.default_rng(seed)
        need, room, counts = draw_.integers(0, 9, 7) * 0.7, draw_.integers(0, 15, 2) * 0.7, draw_.integers(1, 4, 2)
        hire, skip_cost = draw_.choice([0.0, 5, 11], 2), draw_.choice([0, 3, 4, 100, np.inf], 7)
        skips = (np.arange(128)[:, None] >> np.arange(7) & 1).astype(bool)
        truth = min(
            fleet @ hire + np.where(skips, skip_cost, 0).sum(axis=1)[~skips @ need <= fleet @ room].min()
            for fleet in map(np.array, np.ndindex(*counts + 1))
        )
        assert least_cost(need, room + 1e-9, counts, hire, skip_cost) <= truth + 1e-6, f"seed {seed}"


def quick_bound_of(instance):
    incumbent = incumbent_for(problem_of(instance))
    strong.quick_bound(incumbent)
    return incumbent.bound


def like_orders(count, vans, **terms):
    instance = twins.town(0, count, count=vans, capacity=10)
    for customer in instance.customers:
        customer.demand[0] = 3
        customer.MergeFrom(pb.Customer(**terms))
    return instance


def test_the_quick_bound_counts_the_orders_that_do_not_fit():
    assert 18e6 < quick_bound_of(like_orders(30, 4, skip_cost=1e6)) < 18e6 + 2000


def test_the_quick_bound_counts_whole_vehicles():
    instance = like_orders(31, 20)
    instance.vehicles[0].fixed_cost = 1e6
    assert 11e6 < quick_bound_of(instance) < 11e6 + 3000


def test_the_quick_bound_hires_the_best_value_among_many_types():
    instance = like_orders(100, 1)
    for number in range(1, 200):
        instance.vehicles.add(id=str(number), count=1, capacity=[10], fixed_cost=1e6 * number)
    cheapest = 1e6 * sum(range(34))  # three orders to a van
    assert 0.95 * cheapest < quick_bound_of(instance) < cheapest


def test_the_quick_bound_holds_where_the_sweep_for_neighbours_is_cut_short():
    """Two streets that cross, with stops a unit apart in shuffled order, and a van that need not return."""
    instance = twins.town(0, 6000, count=1, capacity=math.inf)
    instance.vehicles[0].open_end = True
    for number, customer in enumerate(instance.customers):
        along = 1 + number * 7 % 6000 // 2
        customer.location.x, customer.location.y = (along, 0) if number % 2 else (0, along)
    assert 2900 < quick_bound_of(instance) <= 6000


def test_the_flow_bound_is_not_begun_if_it_cannot_finish():
    incumbent = incumbent_for(problem_of(crowded_day(0, 12)))
    flow_bound(incumbent, FlowParameters(edges_a_second=0.1))
    assert incumbent.bound == 0


def test_the_quick_bound_counts_the_vehicles_of_the_rush_hour():
    instance = twins.town(0, 30, count=30, capacity=1000)
    instance.vehicles[0].fixed_cost = 1e6
    for customer in instance.customers[:16]:
        customer.service_time, customer.window.earliest, customer.window.latest = 100, 200, 200
    for customer in instance.customers[16:]:
        customer.window.earliest, customer.window.latest = 600, 900
    assert 12e6 < quick_bound_of(instance) < 16e6 + 3000


def test_the_quick_bound_charges_an_order_that_no_vehicle_can_take():
    assert 1e9 < quick_bound_of(twins.huge_skip_costs(0, 30).day) < 1e9 + 1000


def test_the_flow_bound_reaches_the_tour_round_a_circle():
    instance = twins.town(0, 99, count=1, capacity=math.inf)
    for number, customer in enumerate(instance.customers, 1):
        angle = 2 * math.pi * number / 100
        customer.location.x, customer.location.y = 50 * math.cos(angle) - 50, 50 * math.sin(angle)
    incumbent, tour = incumbent_for(problem_of(instance)), 100 * 100 * math.sin(math.pi / 100)
    flow_bound(incumbent)
    assert 0.98 * tour < incumbent.bound <= tour


def test_the_flow_bound_is_near_the_optimum_of_a_crowded_day():
    for seed in range(4):
        problem = problem_of(crowded_day(seed, 12))
        flow_bound(incumbent := incumbent_for(problem))
        assert 0.5 < incumbent.bound / optimum_by_subsets(problem) <= 1


def test_the_flow_bound_hires_a_mixed_fleet_in_whole_vehicles():
    """243 crates take a truck and two vans, or two trucks. In fractions, 1.2 trucks would do."""
    instance = like_orders(81, 4)
    van, truck = instance.vehicles[0], instance.vehicles.add()
    van.capacity[0], truck.id, truck.count = 40, "truck", 2
    truck.capacity.append(200)
    free = incumbent_for(problem_of(instance))
    flow_bound(free)
    van.fixed_cost, truck.fixed_cost = 100, 200
    flow_bound(hired := incumbent_for(problem_of(instance)))
    assert hired.bound == pytest.approx(free.bound + 400)


def test_the_integer_master_packs_vans_that_have_no_room_to_spare():
    def offers(integer_master):
        incumbent = incumbent_for(problem_of(twins.full_vans(1, 45).day))
        proof = Proof(incumbent, list, ProofParameters(integer_master=integer_master))
        part = _root(proof)
        part.converge()
        try_whole_routes(part)
        return incumbent.best

    assert offers(False) is None
    assert len(offers(True).routes) == 15


def test_a_replan_with_many_locks_keeps_column_generation(client):
    instance = twins.town(3, 400, count=40)
    locks = [pb.PlannedRoute(vehicle_id="van", customer_ids=[f"c{v}"], locked_count=1) for v in range(30)]
    problem = problem_of(instance, locks)
    assert strong.can_price(problem) and not strong.can_prove(problem)
    answer = client.solve(instance, initial_routes=locks, engine="milp", relative_gap=0.1, time_limit=120)
    assert answer.stop_reason == service_pb2.STOP_REASON_GAP_REACHED
    assert not brute_force.check_solution(instance, answer.solution, locks)


@pytest.mark.parametrize("device", DEVICES)
def test_a_vehicle_on_the_road_may_collect_without_reloading(device):
    problem, optimum = awkward_day("everything", 13)
    incumbent = incumbent_for(problem)
    DEVICES[device](incumbent)
    assert incumbent.bound <= optimum + 1e-6 and optimum == pytest.approx(140)
