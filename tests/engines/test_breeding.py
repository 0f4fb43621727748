"""The population, the crossover, and searches long enough to use them."""

import time
from collections import Counter
from random import Random

import numpy as np
import pytest

from engines.days import day, search
from milkrun_service.engines.contract import Options
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.engines.search.annealer import Annealer
from milkrun_service.engines.search.engine import Search
from milkrun_service.engines.search.genetic import breeder
from milkrun_service.engines.search.genetic.crossover import cross
from milkrun_service.engines.search.genetic.population import Member, Population
from milkrun_service.engines.search.preprocessing import preprocess
from milkrun_service.engines.search.schedule import Budget, round_ends, round_until
from milkrun_service.engines.search.tours import Tour, to_tours
from milkrun_service.model.problem import Vehicle


def member(cost, *tours):
    return Member.of(cost, [Tour(0, tour) for tour in tours], 6)


def costs_kept(members, room=9, least_difference=0.0):
    population = Population()
    for newcomer in members:
        population.admit(newcomer, room, least_difference)
    return [kept.cost for kept in population.members]


@pytest.fixture
def children(monkeypatch):
    made = []

    def counted(*arguments):
        made.append(cross(*arguments))
        return made[-1]

    monkeypatch.setattr(breeder, "cross", counted)
    return made


def test_the_cheapest_fill_the_room():
    members = [member(3, (0, 1, 2), (3, 4, 5)), member(1, (0, 2, 4), (1, 3, 5)), member(2, (0, 3), (1, 4), (2, 5))]
    assert costs_kept(members, room=2) == [1, 2]


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_alike_the_cheaper_stays(order):
    members = [member(2, (0, 1, 2), (3, 4, 5)), member(1, (0, 1), (2, 3, 4, 5))][::order]
    assert costs_kept(members, least_difference=0.4) == [1]
    assert costs_kept(members, least_difference=0.1) == [1, 2]


def test_a_route_driven_backwards_is_no_new_plan():
    assert costs_kept([member(1, (0, 1, 2), (3, 4, 5)), member(2, (5, 4, 3), (2, 1, 0))]) == [1]


def test_skipping_a_customer_is_a_difference():
    assert costs_kept([member(1, (0, 1, 2), (3, 4), (5,)), member(2, (0, 1, 2), (3, 4), ())]) == [1, 2]


@pytest.mark.parametrize("travel", ["plane", "matrix"])
def test_a_child_keeps_to_the_fleet_and_its_skills(travel):
    problem = day(60, travel=travel, rules=True)
    data, random = preprocess(problem, lambda: False), Random(0)
    plans = [search(problem, 300, seed=seed).best for seed in range(4)]
    parents = [Member.of(plan.total, to_tours(data, plan.bare_routes()), 60) for plan in plans]
    under_way = np.flatnonzero(data.static.vehicles["under_way"]).item()
    for _ in range(300):
        child = cross(data, *random.sample(parents, 2), random)
        served, used = [c for tour in child for c in tour.customers], Counter(tour.vehicle for tour in child)
        assert len(served) == len(set(served)) > 0
        assert all(count <= data.counts[vehicle] for vehicle, count in used.items())
        assert used[under_way] == 1
        assert all(data.static.allowed[c, tour.vehicle] for tour in child for c in tour.customers)


@pytest.mark.parametrize("may_breed", [False, True])
@pytest.mark.parametrize("iterations", [1, 700, 40_000, 3_000_000])
def test_rounds_cover_the_budget(iterations, may_breed):
    data, budget, schedule = preprocess(day(40), lambda: False), Budget(1, iterations, 1), []
    for ends in round_ends(data, budget, lambda: may_breed):
        schedule.append(round_until(data, budget, ends, 10, may_breed=may_breed))
        budget.done = ends * iterations
    assert [round_.begins for round_ in schedule] + [1] == pytest.approx([0] + [each.ends for each in schedule])
    assert schedule[0].population is None
    assert (schedule[-1].population is not None) == (may_breed and iterations > 700)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize("travel", ["plane", "matrix"])
def test_children_cost_what_was_predicted(children, travel, rules, threads):
    problem = day(60, travel=travel, rules=rules)
    cooled = search(problem, 2000)
    assert not children
    assert search(problem, 60_000, threads=threads).best_cost < cooled.best_cost
    assert children


def test_a_seed_breeds_the_same_children(children):
    search(day(50), 15_000, seed=5)
    first = children.copy()
    children.clear()
    search(day(50), 15_000, seed=5)
    assert children == first != []


def test_a_good_start_becomes_a_parent(monkeypatch):
    problem, parents = day(80), []
    good = search(problem, 100_000).best

    def watched(data, donor, host, random):
        parents.extend([donor.cost, host.cost])
        return cross(data, donor, host, random)

    monkeypatch.setattr(breeder, "cross", watched)
    search(problem, 14_000, good.bare_routes(), seed=1)
    assert min(parents) <= good.total * (1 + 1e-9)


def test_a_day_best_left_unserved_is_bred_without_routes():
    problem = day(20, skip_cost=np.full(20, 0.01), vehicles=[Vehicle("van", 3, (100, 100), 20, 20, fixed_cost=50)])
    assert search(problem, 20_000).best_cost == pytest.approx(0.2)


def test_threads_may_come_and_go(children):
    incumbent, random = Incumbent(day(60), deadline=time.monotonic() + 600), Random(0)
    Search(incumbent, Options(iteration_limit=60_000, threads=3), debug=True).improve(lambda: random.randrange(4))
    assert incumbent.best is not None
    assert children


def test_a_round_that_breeds_before_any_plan_keeps_the_vehicles_under_way():
    annealer = Annealer(preprocess(day(20, rules=True), lambda: False), [0])
    annealer.load([])
    assert annealer.tours() == [Tour(np.flatnonzero(annealer.data.static.vehicles["under_way"]).item(), ())]
