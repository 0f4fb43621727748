"""The search on instances too large for the brute force, with every predicted cost checked."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import known_days
from engines.days import day, search
from milkrun_service.engines.contract import Engine
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.engines.prover import Prover
from milkrun_service.engines.search.annealer import Annealer
from milkrun_service.engines.search.preprocessing import preprocess
from milkrun_service.messages.instances import read_instance
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import NOBODY, Vehicle
from milkrun_service.model.travel import Coordinates


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize(("travel", "size"), [("plane", 60), ("matrix", 60), ("plane", 700), ("globe", 700)])
def test_moves_cost_what_was_predicted(travel, size, rules):
    problem = day(size, travel=travel, rules=rules)
    first, improved = search(problem, 1), search(problem, 4000)
    assert improved.best_cost < 0.97 * first.best_cost


def test_a_seed_repeats_exactly():
    plans = [search(day(80), seed=seed).best.bare_routes() for seed in (5, 5, 6)]
    assert plans[0] == plans[1] != plans[2]


@pytest.mark.parametrize("rules", [False, True])
def test_threads_share_one_plan(rules):
    problem = day(200, travel="matrix", rules=rules)
    assert search(problem, 40_000, threads=3).best_cost < 1.03 * search(problem, 10_000).best_cost


def test_a_fleet_with_no_room_to_spare_is_filled():
    random = np.random.default_rng(1)
    cuts = np.sort(random.choice(np.arange(1, 100), (8, 4)), axis=1)
    demand = np.diff(cuts, prepend=0, append=100).reshape(40, 1).astype(float)
    problem = day(40, demand=demand, due=np.full(40, np.inf), vehicles=[Vehicle("van", 8, (100,), 40, 40)])
    assert [route.load for route in search(problem, 40_000).best.routes] == [(100,)] * 8


def test_the_partial_plan_serves_the_most():
    demand = np.array([[1.0]] * 20 + [[7.0]] * 10)
    problem = day(30, demand=demand, due=np.full(30, np.inf), vehicles=[Vehicle("van", 2, (10,), 30, 30)])
    incumbent = search(problem, 20_000)
    assert incumbent.best is None
    assert incumbent.best_drivable.unserved == tuple(range(20, 30))


def test_customers_who_pay_only_together_are_served():
    van = Vehicle("van", 1, (1e3, 1e3), 40, 40, cost_per_distance=0.01, fixed_cost=300)
    problem = day(40, skip_cost=np.full(40, 10.0), due=np.full(40, np.inf), vehicles=[van])
    assert search(problem).best.unserved == ()


def test_a_good_start_is_polished_and_not_thrown_away():
    problem = day(600)
    good = search(problem, 60_000).best
    polished = min(search(problem, 8000, good.bare_routes(), seed=seed).best_cost for seed in (1, 2, 3))
    assert polished < good.total < search(problem, 8000).best_cost


def test_a_start_that_breaks_rules_is_mended():
    start = [Route(1, tuple(range(50))), Route(1, (50, 51)), Route(1, (52, 3)), Route(2, tuple(range(53, 60)))]
    assert search(day(60, rules=True), 1, start).best is not None


def test_a_failed_proof_is_not_hidden():
    def prove(incumbent):
        incumbent.offer((), Engine.MILP)
        raise ZeroDivisionError

    incumbent = Incumbent(day(3), deadline=time.monotonic() + 600)
    with pytest.raises(ZeroDivisionError), Prover(incumbent, prove, 0.5, 0.0):
        pass
    assert incumbent.best_drivable.missing == 3


def test_a_step_of_the_proof_that_overruns_does_not_hold_up_the_search():
    released, incumbent = threading.Event(), Incumbent(day(3), deadline=time.monotonic() + 0.08)
    with Prover(incumbent, lambda paced: released.wait(60), 0.5, 0.0) as prover:
        time.sleep(0.05)
        taken = prover.cores_taken()
        released.set()
    assert taken == 0


def test_goods_on_board_come_before_any_number_of_new_orders():
    van = Vehicle("out", 1, (10,), 30, 30, under_way=True, identity=0)
    pinned_to, demand = np.array([0] + [NOBODY] * 29), np.array([[8.0]] + [[1.0]] * 29)
    problem = day(30, demand=demand, due=np.full(30, np.inf), pinned_to=pinned_to, vehicles=[van])
    for start in ([], [Route(0, tuple(range(1, 11)))]):
        incumbent = search(problem, 3000, start)
        incumbent.offer([Route(0, tuple(range(1, 11)))], None)
        assert 0 not in incumbent.best_drivable.unserved
        assert incumbent.best_drivable.missing == 27


def test_a_far_village_is_served_if_it_pays_as_a_whole():
    random = np.random.default_rng(0)
    centres = np.repeat([[0, 0], [200, 0], [-200, 0], [0, 0]], [20, 90, 90, 2], axis=0)
    roads = Coordinates.from_plane(*(centres + random.uniform(-3, 3, (202, 2))).T)
    skip_cost, van = np.repeat([np.inf, 6.0, 4.0], [20, 90, 90]), Vehicle("van", 3, (100,), 200, 200)
    problem = day(200, demand=np.ones((200, 1)), due=np.full(200, np.inf), skip_cost=skip_cost, vehicles=[van])
    wrong_village = [Route(0, tuple(range(20))), Route(0, tuple(range(110, 200)))]
    assert search(replace(problem, travel=roads), 20_000, wrong_village).best.unserved == tuple(range(110, 200))


def test_a_vehicle_too_many_is_given_up_where_fixed_costs_rule():
    random = np.random.default_rng(2)
    demand = np.diff(np.sort(random.choice(np.arange(1, 98), (12, 4)), axis=1), prepend=0, append=98).reshape(60, 1)
    van = Vehicle("van", 20, (100,), 60, 60, fixed_cost=1e5)
    problem = day(60, demand=demand.astype(float), due=np.full(60, np.inf), vehicles=[van])
    assert len(search(problem, 1).best.routes) > len(search(problem, 10_000).best.routes) == 12


@pytest.mark.parametrize("travel", ["plane", "globe"])
def test_the_tree_finds_the_nearest_neighbours(travel):
    data = preprocess(day(700, travel=travel), lambda: False)
    distance = data.problem.legs(data.problem.vehicles[0], data.customer_of[:, None], data.customer_of)[0]
    np.fill_diagonal(distance, np.inf)
    assert (data.static.adjacent == distance.argsort(axis=1)[:, :64]).all()


def test_one_address_does_not_fill_the_lists_of_neighbours():
    data = preprocess(day(400, place=np.arange(400) % 10, due=np.full(400, np.inf)), lambda: False)
    assert min(len(set(data.static.sites["address"][row])) for row in data.static.adjacent) >= 4


@pytest.mark.parametrize("windows", [False, True])
def test_a_large_day_gets_a_whole_first_plan(windows):
    problem = day(2500, **{} if windows else {"due": np.full(2500, np.inf)})
    first = search(problem, 1)
    assert first.best.unserved == ()
    assert windows or first.best_cost < 1.15 * search(problem, 20_000).best_cost


def test_slow_iterations_stop_at_the_deadline(monkeypatch):
    clock, annealer = [0.0], Annealer(preprocess(day(20), lambda: False), [0], lambda: clock[0] > 1)
    annealer.load([])
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(annealer, "_work", lambda task, count, level: clock.append(clock.pop() + 0.01 * count))
    assert annealer.anneal(500, 1.0) < 500
    assert clock[0] < 1.02


def test_orders_of_lower_priority_make_way():
    random = np.random.default_rng(4)
    demand, skip_cost = random.integers(1, 12, (120, 1)).astype(float), np.tile([1e7, 1e4], 60)
    vans = [Vehicle("van", 5, (60,), 120, 120)]
    problem = day(120, demand=demand, due=np.full(120, np.inf), skip_cost=skip_cost, vehicles=vans)
    most = np.searchsorted(np.sort(demand[::2, 0]).cumsum(), 300, side="right")
    assert sum(c % 2 == 0 for c in search(problem, 30_000).best.unserved) == 60 - most


@pytest.mark.parametrize(("iterations", "is_squeezed"), [(1000, False), (8000, True)])
def test_only_a_solve_with_time_to_reorder_long_routes_squeezes_in(monkeypatch, iterations, is_squeezed):
    """It has no valid plan until it has cooled, where packing may find room at once."""
    caps, cap_prices = [], Annealer.cap_prices
    monkeypatch.setattr(Annealer, "cap_prices", lambda self, legs: caps.append(legs) or cap_prices(self, legs))
    search(read_instance(known_days.slow_timetables(3).day), iterations)
    assert bool(caps) == is_squeezed
