"""The sets with working time and loads, their verdicts, and the peers' models of those rules."""

import pytest

from benchmarks import harness, peers, rules, runs, sets, variants
from benchmarks.runs import Result, Run
from engines import brute_force
from engines.test_the_brute_force import day, rest, span, stop, two_trips
from milkrun.v1 import problem_pb2 as pb

ROAD_DAY = """NAME : road
TYPE : VRPTW
DIMENSION : 6
VEHICLES : 9
CAPACITY : 40
EDGE_WEIGHT_TYPE : EXPLICIT
EDGE_WEIGHT_FORMAT : LOWER_ROW
EDGE_WEIGHT_SECTION
{weights}
DEMAND_SECTION
1 0
{demands}
TIME_WINDOW_SECTION
{windows}
""".format(
    weights="600 " * 15,
    demands="\n".join(f"{node} 6" for node in range(2, 7)),
    windows="\n".join(f"{node} 1000 40000" for node in range(1, 7)),
)


@pytest.fixture
def data(tmp_path):
    (tmp_path / "ortec").mkdir()
    (tmp_path / "ortec" / "road.txt").write_text(ROAD_DAY)
    (tmp_path / "ortec" / "road.sol").write_text("Route #1: 1 2 3 4 5\nCost: 3600\n")
    return tmp_path


def test_variants_add_their_rules_and_drop_the_best_known_cost(data):
    (paid,), (lunch,), (shift,), (returns,) = (
        sets.load(data, name) for name in ("ortec-paid", "ortec-breaks", "milk-shift", "milk-returns")
    )
    assert (paid.instance.vehicles[0].cost_per_time, paid.best_known) == (1, None)
    assert lunch.instance.vehicles[0].breaks == [rest(1800, 1000 + 10_800, 1000 + 18_000, id="lunch")]
    for vehicle in shift.instance.vehicles:
        assert (vehicle.cost_per_time, vehicle.overtime_after, vehicle.overtime_cost) == (0.3, 360, 0.15)
        assert vehicle.breaks == [rest(30, 180, 300, id="rest", from_departure=True)]
    assert {each.id: each.pickup for each in returns.instance.customers if each.pickup} == {"5": [3]}
    assert {(each.count, each.max_trips, each.reload_time) for each in returns.instance.vehicles} == {(3, 3, 20)}


def test_paired_days_put_everyone_in_one_shipment():
    (case,) = sets.load("", "paired-20")
    ends = [name for each in case.instance.shipments for name in (each.pickup_customer_id, each.delivery_customer_id)]
    assert sorted(ends) == sorted(customer.id for customer in case.instance.customers)
    assert all(customer.late_cost and not customer.demand for customer in case.instance.customers)


def test_a_replan_starts_from_the_same_day_at_every_price(data):
    (cheap,), (dear,) = sets.load(data, "milk-replan-0.001"), sets.load(data, "milk-replan-5")
    assert (cheap.reassignment_cost, dear.reassignment_cost) == (0.001, 5)
    mornings = [variants.without_some_orders(case.instance, 2, seed=1) for case in (cheap, dear)]
    assert mornings[0] == mornings[1] and (len(mornings[0].customers), len(cheap.instance.customers)) == (3, 5)


def test_a_route_goes_to_evaluate_with_its_reloads():
    instance, solution = two_trips()
    assert brute_force.best_timetable(instance, runs.planned(solution.routes[0])).total == solution.cost.total
    assert runs.work_of(solution.routes[0]) == 60 + 4


def verdicts(data, part, *results):
    args = harness.parser_for("", []).parse_args([str(data), "--results", str(data / "none")])
    args.peers, args.long_cases = list(peers.NAMES), None
    bench = harness.Bench(args)
    bench.recorded = {result.run: result for result in results}
    return rules.PARTS[part](bench)


def result(set_name, solver, seconds, cost, **fields):
    return Result(Run(set_name, "road", solver, seconds, 1, int(solver not in peers.UNSEEDED)), cost=cost, **fields)


@pytest.mark.parametrize(("ours", "theirs", "met"), [(9, 10, True), (10, 10, False), (9, None, True), (None, 9, False)])
def test_cheaper_on_every_day(data, ours, theirs, met):
    results = result("ortec-paid", "search", 10, ours), result("ortec-paid", "pyvrp", 10, theirs)
    assert verdicts(data, "ortec-paid", *results)[0].met is met


def test_a_peer_that_failed_to_run_is_not_beaten(data):
    results = result("milk-shift", "search", 1, 5), result("milk-shift", "ortools", 20, None, fault="ImportError")
    assert verdicts(data, "milk-shift", *results)[0].met is None


def test_the_price_of_balance_leaves_out_the_balance_cost(data):
    plain = result("milk-road", "search", 10, 100, work=[10, 50])
    spread, price = verdicts(
        data, "balance", plain, result("milk-balanced", "search", 10, 153, work=[22, 40], balance=50)
    )
    assert spread.met and spread.measured.startswith("40 to 18 minutes") and price.measured.startswith("3.00%")


def paid_day():
    """One van would wait from 10 to 90, so two are cheaper."""
    return day(stop("a", 10, window=span(0, 10)), stop("b", 11, window=span(90, 99)), cost_per_time=1, count=2)


def short_day():
    instance = paid_day()
    instance.vehicles[0].cost_per_time, instance.vehicles[0].max_duration = 0, 50
    return instance


def lunch_day():
    """Lunch would make one van late for b."""
    customers = stop("a", 10, window=span(10, 12), service_time=2), stop("b", 12, window=span(12, 16))
    return day(*customers, breaks=[rest(5, 12, 13)], shift=span(0, 99), count=2)


def working_day():
    """Only its break takes a lone van into overtime, which costs more than a second van's fuel."""
    customers = (stop(name, x, service_time=10, window=span(0, 99), late_cost=1) for name, x in (("a", 2), ("b", 3)))
    pay = {"cost_per_time": 0.1, "overtime_after": 27, "overtime_cost": 5}
    return day(*customers, breaks=[rest(5, 10, 20, from_departure=True)], count=2, **pay)


def courier_day():
    instance = day(*(stop(name, x) for name, x in zip("abcd", (1, 8, 2, 9), strict=True)), capacity=[3])
    for pickup, delivery in ("ab", "cd"):
        instance.shipments.add(pickup_customer_id=pickup, delivery_customer_id=delivery, load=[2])
    return instance


def reload_day():
    """c would ride with a, but its goods come too late."""
    a, b = stop("a", 10, demand=[2], window=span(0, 10)), stop("b", -5, demand=[3], window=span(0, 99))
    return day(a, b, stop("c", 9, demand=[1], release_time=30), capacity=[3], max_trips=3)


def returns_day():
    return day(stop("a", 5, pickup=[3], window=span(0, 5)), stop("b", 9, demand=[3]), capacity=[3], count=2)


def depots_day():
    instance = day(stop("a", 1, skills=["lift"]), stop("b", -2), stop("c", 90, skip_cost=7))
    instance.depots.add(id="store", location=pb.Location(x=20, y=0))
    instance.vehicles.add(id="truck", start_depot="store", skills=["lift"])
    return instance


@pytest.mark.parametrize(
    ("peer", "build"),
    [
        *(("pyvrp", build) for build in (paid_day, short_day, courier_day, reload_day, returns_day, depots_day)),
        *(("vroom", build) for build in (lunch_day, courier_day, returns_day)),
        *(("ortools", build) for build in (paid_day, lunch_day, working_day)),
    ],
)
def test_a_peer_finds_the_optimum_under_our_rules(peer, build):
    pytest.importorskip(peer)
    instance = build()
    # With soft windows, OR-Tools gets to the breaks in the last quarter of its time.
    plans, _ = peers.solve(peer, instance, 4 if build is working_day else 0.5, seed=1)
    routes = plans[-1][1]
    timetables = [brute_force.best_timetable(instance, route) for route in routes]
    assert all(timetable.valid for timetable in timetables)
    left = [each for each in instance.customers if not any(each.id in route.customer_ids for route in routes)]
    total = sum(timetable.total for timetable in timetables) + sum(customer.skip_cost for customer in left)
    assert total == pytest.approx(brute_force.solve(instance).optimum)


def test_a_peer_is_not_raced_on_rules_that_it_would_ignore():
    with pytest.raises(ValueError, match=r"OR-Tools is not given .*reloads"):
        peers.solve("ortools", two_trips()[0], 0.1, seed=1)
