"""What column generation knows of wages, breaks, overtime, balance, closed hours and trips, on small awkward days."""

import itertools
import math
import random
from contextlib import suppress
from functools import cache

import numpy as np
import pytest

from engines import brute_force
from engines.milp_cases import assert_settled_at, incumbent_for, optimum_by_subsets, problem_of
from engines.random_days import everything_case
from engines.test_bounds import SEEDS, awkward_day
from milkrun.v1 import problem_pb2 as pb
from milkrun.v1 import service_pb2
from milkrun_service.engines.contract import Options
from milkrun_service.engines.declarations import BRANCH_AND_PRICE
from milkrun_service.engines.exact import strong
from milkrun_service.engines.exact.branch_and_price.columns import Columns
from milkrun_service.engines.exact.branch_and_price.enumeration import enumerate_routes
from milkrun_service.engines.exact.branch_and_price.proof import Proof, ProofParameters, Stopped
from milkrun_service.engines.exact.branch_and_price.relaxations import Relaxation, relaxations
from milkrun_service.engines.exact.branch_and_price.rows import Prices, Rows, fleet_rows
from milkrun_service.engines.exact.branch_and_price.tree import explore
from milkrun_service.engines.exact.branch_and_price.trips import timed_trips
from milkrun_service.engines.exact.branch_and_price.working_time import working_days
from milkrun_service.messages.requests import read_solve_request
from milkrun_service.model.evaluator import evaluate
from milkrun_service.model.locks import apply_locks
from milkrun_service.model.plan import Reload, Route

LUNCH = ("wage", "lunch")
EVERYTHING = (*LUNCH, "tea", "rest", "overtime", "longest", "balance", "closed", "departure")


def working_day(seed, size, rules=EVERYTHING, chance=0.5, **van):
    """Stops on a line, at whole-number times as the brute force needs. Some lateness is cheaper than the wage."""
    draw = random.Random(f"working-{seed}")
    drawn = {rule for rule in rules if draw.random() < chance}
    instance = pb.Instance(depots=[pb.Depot(id="depot", location=pb.Location(x=0, y=0))])
    for number in range(size):
        customer = instance.customers.add(
            id=f"c{number}",
            location=pb.Location(x=draw.randint(-6, 9), y=0),
            demand=[draw.randint(1, 5)],
            service_time=draw.randint(1, 5),
        )
        opens = draw.randint(0, 50)
        customer.windows.add(earliest=opens, latest=opens + draw.choice([6, 12, 40]))
        if "closed" in drawn and draw.random() < 0.6:
            reopens = customer.windows[0].latest + draw.randint(1, 20)
            customer.windows.add(earliest=reopens, latest=reopens + 10)
        if draw.random() < 0.7:
            customer.late_cost = draw.choice([0.1, 0.3, 0.5, 3])
    vehicle = instance.vehicles.add(**{"id": "van", "count": 3, "capacity": [draw.choice([10, 30])]} | van)
    vehicle.fixed_cost, vehicle.shift.latest, vehicle.open_end = draw.choice([0, 15]), 110, draw.random() < 0.2
    vehicle.cost_per_time = "wage" in drawn
    for name, opens, on_duty in (("tea", 10, False), ("rest", 12, True), ("lunch", 30, False)):
        if name in drawn:
            window = pb.TimeWindow(earliest=opens, latest=opens + draw.choice([4, 9, 15]))
            vehicle.breaks.add(id=name, duration=draw.randint(2, 8), window=window, from_departure=on_duty)
    if "overtime" in drawn:
        vehicle.overtime_after, vehicle.overtime_cost = draw.randint(10, 40), draw.choice([0.5, 2])
    if "longest" in drawn:
        vehicle.max_duration = draw.randint(35, 60)
    if "balance" in drawn:
        vehicle.balance_cost = 0.03
    if "departure" in drawn:
        vehicle.latest_departure = draw.randint(0, 35)
    return instance


def add_traffic(instance, seed):
    draw, start = random.Random(f"traffic-{seed}"), 0
    for _ in range(draw.randint(1, 3)):
        start += draw.choice([0, 7, 15])
        end = start + draw.choice([3, 12, 40])
        instance.traffic.add(start=start, end=end, time_factor=draw.choice([0.5, 1.5, 2, 2, 4]))
        start = end


def relaxation_of(problem, seed, **settings):
    """The guesses at a typical route are drawn at random, since any must do."""
    relaxed, draw = BRANCH_AND_PRICE.relax(problem), random.Random(seed)
    guesses = {"typical_work": draw.uniform(0, 50), "typical_duration": draw.uniform(0, 60)}
    days = tuple(day._replace(**guesses) for day in working_days(problem, relaxed, None))
    return Relaxation(relaxed, days=days, **settings)


def with_timed_trips(problem, seed):
    whole, solved = relaxation_of(problem, seed), incumbent_for(problem)
    strong.solve_small(solved)
    plan, draw = solved.best_drivable, random.Random(seed)
    starts = sorted({stop.start for timed in (plan.routes if plan else ()) for stop in timed.stops})
    if not starts:
        return whole
    moments = sorted(draw.sample(starts, min(len(starts), 1 + seed % 3)))
    trips = timed_trips(problem, whole.problem, whole.days, moments, math.inf)
    return Relaxation(trips.problem, days=trips.days, fleet_limits=trips.limits, hires=trips.hires)


DEVICES = {
    "labels": relaxation_of,
    "labels by the clock": lambda problem, seed: relaxation_of(problem, seed, by_clock=True),
    "tangents": lambda problem, seed: relaxation_of(problem, seed, tracks_time=False),
    "trips": with_timed_trips,
}


def bound_by(device, problem, seed):
    incumbent = incumbent_for(problem)
    if len(problem.customers) and any(vehicle.count for vehicle in problem.vehicles):
        with suppress(Stopped):
            explore(Proof(incumbent, list, ProofParameters(), DEVICES[device](problem, seed)))
    assert not incumbent.outcome().withdrawn, f"seed {seed}"
    return incumbent.bound


@cache
def day_of(flavour, seed):
    if flavour not in ("working", "shuttle", "rush"):
        return awkward_day(flavour, seed)
    shuttle = {"count": 1 + seed % 2, "capacity": [6], "max_trips": 4, "reload_time": seed % 4}
    instance = working_day(seed, 4, chance=0.3, **shuttle) if flavour == "shuttle" else working_day(seed, 4)
    if flavour == "rush":
        add_traffic(instance, seed)
        return problem_of(instance), optimum_by_subsets(problem_of(instance))
    optimum = brute_force.solve(instance).optimum
    return problem_of(instance), math.inf if optimum is None else optimum


@pytest.mark.parametrize("flavour", ["time", "mixed", "live", "traffic", "everything", "working", "shuttle", "rush"])
@pytest.mark.parametrize("device", DEVICES)
def test_no_device_passes_the_optimum(device, flavour):
    shares = []
    for seed in SEEDS:
        problem, optimum = day_of(flavour, seed)
        bound = bound_by(device, problem, seed)
        assert bound <= optimum * (1 + 1e-9) + 1e-6, f"seed {seed}"
        if 0 < optimum < math.inf:
            shares.append(bound / optimum)
    assert np.mean(shares) > (
        0.05 if "clock" in device else 0.95 if (device, flavour) == ("labels", "working") else 0.5
    )


@cache
def valid_routes(seed, rules, chance):
    """Every order of up to four of five stops that the evaluator accepts, with its cost."""
    instance = working_day(seed, 5, rules, chance)
    if rules == EVERYTHING and seed % 2:
        add_traffic(instance, seed)
    problem = problem_of(instance)
    orders = (order for size in range(1, 5) for order in itertools.permutations(range(5), size))
    plans = {order: evaluate(problem, [Route(0, order)]) for order in orders}
    return problem, {order: sum(plan.routes[0].cost) for order, plan in plans.items() if plan.drivable}


@pytest.mark.parametrize("device", ["labels", "labels by the clock", "tangents"])
def test_pricing_arc_fixing_and_enumeration_lose_no_valid_route(device):
    for seed in SEEDS:
        (problem, costs), draw = valid_routes(seed, EVERYTHING, 0.5), np.random.default_rng(seed)
        proof = Proof(
            incumbent_for(problem), list, ProofParameters(seed % 5, clock_bounds=True), DEVICES[device](problem, seed)
        )
        rows, allowed = Rows(proof.network, fleet_rows(proof.network)), np.isfinite([proof.network.kinds[0].arc_cost])
        for _ in range(4 if costs else 0):
            duals = draw.uniform(0, 45, 5)
            prices = Prices(rows, np.append(duals, 0.0))
            reduced = {order: cost - duals[list(order)].sum() for order, cost in costs.items()}
            assert proof.pricer.price(prices, allowed, 100_000).least[0].min() <= min(reduced.values()) + 1e-6, seed
            gap = float(np.quantile(list(reduced.values()), 0.3))
            useful = proof.pricer.useful_arcs(prices, allowed, gap + 1e-6, 100_000)[0]
            listed = enumerate_routes(proof.pricer, prices, rows.list, allowed, gap + 1e-6, 100_000)
            cheapest = {frozenset(listed.order(c)): listed.cost[c] for c in range(len(listed))}
            for order in (order for order in costs if reduced[order] <= gap):
                assert useful[[5, *order], [*order, 5]].all(), (seed, order)
                assert cheapest[frozenset(order)] <= costs[order] + 1e-6, (seed, order)


def test_no_column_costs_more_than_the_evaluator_says():
    for seed in SEEDS:
        problem, costs = valid_routes(seed, EVERYTHING, 0.5)
        network = Proof(incumbent_for(problem), list, ProofParameters(), relaxation_of(problem, seed)).network
        columns = Columns.of_routes(network, [Route(0, order) for order in costs])
        assert len(columns) == len(costs), seed
        assert all(columns.cost[c] <= costs[columns.order(c)] + 1e-6 for c in range(len(columns))), seed


def test_with_wages_and_lunch_a_column_costs_what_the_evaluator_says():
    for seed in SEEDS[::2]:
        problem, costs = valid_routes(seed, LUNCH, 1)
        network = Proof(incumbent_for(problem), list, ProofParameters(), relaxation_of(problem, seed)).network
        columns = Columns.of_routes(network, [Route(0, order) for order in costs])
        assert {columns.order(c): columns.cost[c] for c in range(len(columns))} == pytest.approx(costs, abs=1e-4)


@pytest.mark.parametrize("enumeration", [False, True])
def test_a_day_with_wages_and_lunch_is_proved(enumeration):
    for seed in SEEDS[::3]:
        incumbent = incumbent_for(problem := problem_of(working_day(seed, 8, LUNCH, 1, count=4)))
        strong.run(incumbent, Options(), list, ProofParameters(3, enumeration=enumeration))
        assert_settled_at(incumbent, optimum_by_subsets(problem), seed)


def far_village(stops, **van):
    """Orders of one crate that take 10 minutes each, 50 minutes from the depot."""
    instance = pb.Instance(depots=[pb.Depot(id="depot", location=pb.Location(x=0, y=0))])
    for number in range(stops):
        instance.customers.add(id=str(number), location=pb.Location(x=50, y=0), demand=[1], service_time=10)
    instance.vehicles.add(id="van", **van)
    return instance


def bound_from(instance, routes, **parameters):
    incumbent = incumbent_for(problem_of(instance))
    assert incumbent.offer(routes, None).valid
    strong.run(incumbent, Options(), list, ProofParameters(**parameters))
    return incumbent.bound


@pytest.mark.parametrize("parameters", [{"tracking_size": 0}, {"trial_labels": 1}])
def test_tangents_stand_in_where_labels_are_too_many(monkeypatch, parameters):
    def explore_tangents(proof):
        if proof.relaxation.give_up or not proof.relaxation.tracks_time:
            explore(proof)

    monkeypatch.setattr(strong, "explore", explore_tangents)
    instance = far_village(8, count=2, capacity=[4], balance_cost=0.001, overtime_after=120, overtime_cost=1)
    bound = bound_from(instance, [Route(0, (0, 1, 2, 3)), Route(0, (4, 5, 6, 7))], **parameters)
    assert bound == pytest.approx(2 * (100 + 0.001 * 140**2 + 20))


def test_a_tangent_does_not_pay_spare_vans_for_short_trips():
    instance = far_village(8, count=9, capacity=[4], overtime_after=120, overtime_cost=0.5)
    for number in range(4):
        instance.customers.add(id=f"near{number}", location=pb.Location(x=1, y=0), demand=[0])
    incumbent = incumbent_for(problem := problem_of(instance))
    incumbent.offer([Route(0, (8, 9, 10, 11, 0, 1, 2, 3)), Route(0, (4, 5, 6, 7))], None)
    relaxed = BRANCH_AND_PRICE.relax(problem)
    tangents = Relaxation(relaxed, days=working_days(problem, relaxed, incumbent.best), tracks_time=False)
    explore(Proof(incumbent, list, ProofParameters(), tangents))
    assert 200 < incumbent.bound <= 220


def test_a_van_under_way_pays_for_its_wait_and_its_lunch():
    instance = far_village(2, count=1, cost_per_time=1)
    instance.customers[1].window.earliest = 90
    instance.vehicles[0].breaks.add(id="lunch", duration=15, window=pb.TimeWindow(earliest=110, latest=120))
    begun = pb.PlannedRoute(vehicle_id="van", customer_ids=["0"], locked_count=1, departure=0)
    job = read_solve_request(service_pb2.SolveRequest(instance=instance, initial_routes=[begun]))
    assert bound_by("labels", apply_locks(job.problem, job.initial_routes).problem, 0) == pytest.approx(100 + 165)


def test_locked_stops_that_may_be_driven_at_a_quick_hour_are_not_paid_at_the_usual_times():
    instance = far_village(2, count=1, cost_per_time=1)
    instance.traffic.add(start=0, end=1000, time_factor=0.5)
    begun = pb.PlannedRoute(vehicle_id="van", customer_ids=["0"], locked_count=1)
    request = service_pb2.SolveRequest(instance=instance, initial_routes=[begun], now=0)
    job = read_solve_request(request)
    assert bound_by("labels", apply_locks(job.problem, job.initial_routes).problem, 0) == pytest.approx(100 + 70)


def test_a_day_on_which_relaxing_leaves_no_vehicle_has_nothing_to_price():
    instance, routes, price, now = everything_case(1511)
    request = service_pb2.SolveRequest(instance=instance, initial_routes=routes, reassignment_cost=price, now=now)
    job = read_solve_request(request)
    problem = apply_locks(job.problem, job.initial_routes).problem
    assert any(vehicle.count for vehicle in problem.vehicles)
    assert not list(relaxations(incumbent_for(problem), ProofParameters()))


def test_a_rush_that_no_departure_escapes_costs_wages_and_lateness():
    instance = far_village(4, count=2, capacity=[2], cost_per_time=1)
    instance.traffic.add(start=0, end=500, time_factor=2)
    for customer in instance.customers:
        customer.window.latest, customer.late_cost = 100, 3
    bound = bound_from(instance, [Route(0, (0, 1)), Route(0, (2, 3))])
    assert bound == pytest.approx(2 * (100 + 220 + 3 * (10 + 20)), rel=1e-4)


def test_one_van_cannot_make_its_two_trips_at_once():
    instance = far_village(4, count=1, capacity=[2], max_trips=2, reload_time=20)
    for customer in instance.customers:
        customer.window.latest, customer.late_cost = 70, 1
    trips = [Route(0, (0, 1, 2, 3), reloads=(Reload(2, 0),))]
    assert bound_from(instance, trips, trip_moments=((math.inf, 0),)) == pytest.approx(200)
    assert bound_from(instance, trips) > 300


def test_a_van_that_could_reload_still_pays_its_whole_fixed_cost():
    instance = far_village(2, count=3, capacity=[2], max_trips=2, fixed_cost=1000)
    assert bound_from(instance, [Route(0, (0, 1))]) == pytest.approx(1100)
