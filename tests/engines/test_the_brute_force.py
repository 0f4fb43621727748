"""The brute force against sums done on paper. Places lie on a line, with the depot at 0 and fuel at 1."""

import random

import pytest

from engines import brute_force
from engines.brute_force.optimum import cheapest_routes
from engines.brute_force.plain import cheapest_plain_routes
from engines.brute_force.reading import locked_ids, locks_by_vehicle, with_id
from engines.random_instances import rules_case
from engines.random_rules import load_case, mixed_case, time_case
from milkrun.v1 import problem_pb2 as pb
from milkrun.v1 import service_pb2, solution_pb2


def span(earliest, latest=None):
    return pb.TimeWindow(earliest=earliest, latest=latest)


def stop(name, x, **fields):
    return pb.Customer(id=name, location=pb.Location(x=x, y=0), **fields)


def rest(duration, earliest, latest, **fields):
    return pb.Break(duration=duration, window=span(earliest, latest), **fields)


def day(*customers, **van):
    depot = pb.Depot(id="dairy", location=pb.Location(x=0, y=0))
    return pb.Instance(depots=[depot], customers=customers, vehicles=[pb.Vehicle(id="van", **van)])


def planned(ids, reloads=(), **fields):
    cuts = [pb.PlannedReload(after_stop=cut) for cut in reloads]
    return pb.PlannedRoute(vehicle_id="van", customer_ids=list(ids), reloads=cuts, **fields)


def timed(instance, ids, **fields):
    return brute_force.best_timetable(instance, planned(ids, **fields))


def optimum(instance, *routes, **options):
    return brute_force.solve(instance, routes, **options).optimum


@pytest.mark.parametrize(("wage", "departure", "total"), [(0.5, 5, 40 + 0.5 * 65), (2, 30, 40 + 2 * 40 + 25)])
def test_a_van_is_late_where_that_saves_more_pay_than_it_costs(wage, departure, total):
    instance = day(stop("a", 10, window=span(0, 15), late_cost=1), stop("b", 20, window=span(50)), cost_per_time=wage)
    best = timed(instance, "ab")
    assert (best.departure, best.finish, best.total) == (departure, 70, total)


def test_each_item_of_cost():
    pay = {"cost_per_time": 2, "cost_per_driving_time": 0.5, "overtime_after": 40, "overtime_cost": 3}
    customer = stop("a", 10, service_time=4, setup_time=1, window=span(30))
    instance = day(customer, speed=0.5, latest_departure=3, balance_cost=0.25, fixed_cost=7, **pay)
    # It leaves at 3, drives 20 each way, waits 7, works 45 in all, and is home at 55.
    items = {"fixed": 7, "fuel": 20, "time": 2 * 52 + 20, "overtime": 3 * 12, "balance": 45**2 / 4, "lateness": 0}
    assert timed(instance, "a").cost == items | {"service": 0}


@pytest.mark.parametrize(("limit", "needed"), [("max_duration", 65), ("max_driving_time", 40)])
def test_limits_on_time_may_be_met_exactly(limit, needed):
    customers = stop("a", 10, window=span(0, 15)), stop("b", 20, window=span(50))
    assert timed(day(*customers, **{limit: needed}), "ab").valid
    assert not timed(day(*customers, **{limit: needed - 1}), "ab").valid


def test_a_break_fills_a_wait_or_splits_a_drive():
    instance = day(stop("a", 10, window=span(0, 10)), stop("b", 20, window=span(50)), breaks=[rest(15, 25, 30)])
    assert (timed(instance, "ab").breaks, timed(instance, "ab").finish) == ([("", 1, 25, 40)], 70)
    instance.vehicles[0].breaks[0].CopyFrom(rest(15, 55, 60))
    instance.vehicles[0].cost_per_time = 1
    assert (timed(instance, "ab").breaks, timed(instance, "ab").finish) == ([("", 2, 55, 70)], 85)


def test_two_breaks_share_a_leg():
    instance = day(stop("a", 10), breaks=[rest(3, 2, 2), rest(4, 4, 5), rest(1, 19, 19)], latest_departure=0)
    best = timed(instance, "a")
    assert (best.breaks, best.starts, best.finish) == ([("", 0, 2, 5), ("", 0, 5, 9), ("", 1, 19, 20)], [17], 28)
    assert timed(instance, "a", breaks_taken=2).finish == 21


def test_a_break_is_not_needed_before_the_departure_or_after_the_finish():
    assert timed(day(stop("a", 10), breaks=[rest(5, 8, 20)], cost_per_time=1), "a").finish == 20
    best = timed(day(stop("a", 10), breaks=[rest(5, 8, 19)], cost_per_time=1), "a")
    assert (best.departure, best.breaks, best.total) == (13, [], 40)
    best = timed(day(stop("a", 10), breaks=[rest(5, 8, 19, from_departure=True)], cost_per_time=1), "a")
    assert (best.departure, best.starts, best.total) == (0, [10], 45)


def test_a_break_splits_no_service_and_an_open_route_has_no_last_leg():
    instance = day(stop("a", 10, service_time=10, window=span(0, 20)), breaks=[rest(1, 12, 19)])
    assert not timed(instance, "a").valid
    instance.vehicles[0].breaks[0].window.latest = 20
    assert timed(instance, "a").finish == 31
    instance.vehicles[0].open_end = True
    assert (timed(instance, "a").finish, timed(instance, "a").breaks) == (20, [])


def test_service_takes_the_first_window_that_it_can_keep():
    instance = day(stop("a", 10, service_time=3, setup_time=2, windows=[span(0, 14), span(30, 33)], late_cost=1))
    assert (timed(instance, "a").starts, timed(instance, "a").total) == ([30], 22)
    instance.window_rule = pb.WINDOW_RULE_START_BY
    assert (timed(instance, "a").starts, timed(instance, "a").total) == ([10], 20)


def test_setup_is_saved_at_the_same_place():
    instance = day(stop("a", 0, setup_time=5), stop("b", 10, setup_time=3), stop("c", 10, setup_time=4))
    assert (timed(instance, "abc").finish, timed(instance, "cba").finish) == (23, 29)


def test_locked_stops_fix_the_departure_and_resume_time_holds_the_next_leg():
    instance = day(stop("a", 10, window=span(15)), stop("b", 20, window=span(50)), cost_per_time=1)
    assert timed(instance, "ab").departure == 30
    assert timed(instance, "ab", locked_count=1).departure == 5
    assert timed(instance, "ab", locked_count=1, resume_time=45).starts == [15, 55]
    assert timed(instance, "ab", departure=2).total == 40 + 68
    assert timed(instance, "ab", departure=2, resume_time=3).broken == {"DEPARTURE"}
    instance.customers[1].release_time = 6
    assert timed(instance, "ab", locked_count=1).broken == {"RELEASE_TIME"}
    assert timed(instance, "ab", locked_count=2).departure == 6


def test_pickups_take_room_after_deliveries_leave_it():
    instance = day(stop("a", 10, demand=[2], pickup=[7]), stop("b", 20, demand=[6]), capacity=[8])
    assert timed(instance, "ab").broken == {"CAPACITY"}
    assert timed(instance, "ba").valid


def test_a_shipment_is_whole_in_order_and_on_one_trip():
    instance = day(stop("p", 20, skip_cost=25), stop("d", -5, skip_cost=30), stop("c", 5), capacity=[4], max_trips=2)
    instance.shipments.add(pickup_customer_id="p", delivery_customer_id="d", load=[4])
    for broken in (timed(instance, "dp"), timed(instance, "p"), timed(instance, "pd", reloads=[1])):
        assert broken.broken == {"SHIPMENT"}
    assert optimum(instance) == 50
    instance.customers[1].skip_cost = 1
    assert optimum(instance) == 10 + 26
    assert optimum(instance, planned("p", locked_count=1)) == 50
    instance.customers[2].pickup.append(1)
    assert timed(instance, "pcd").broken == {"CAPACITY"}


def test_a_reload_waits_for_its_goods_at_the_better_depot():
    customers = stop("a", 10, demand=[5]), stop("b", 20, demand=[5], release_time=30)
    instance = day(*customers, capacity=[5], max_trips=2, reload_time=4, fixed_cost=7, latest_departure=0)
    assert timed(instance, "ab", reloads=[1]).starts == [10, 54]
    assert optimum(instance) == 67
    instance.depots.add(id="store", location=pb.Location(x=15, y=0))
    instance.vehicles[0].reload_depots.extend(["dairy", "store"])
    assert optimum(instance) == 47
    assert optimum(instance, planned("ab", reloads=[1], locked_count=1)) == 47
    assert optimum(instance, planned("ab", reloads=[1], locked_count=2)) == 67
    assert brute_force.solve(instance, [planned("ab", locked_count=1, pinned_ids=["b"])]).most_served == 1


def test_pins_and_reassignment_keep_customers_with_their_vehicles():
    instance = day(stop("a", 10, skip_cost=50), stop("b", 11, skip_cost=50), count=2)
    assert optimum(instance, planned("a"), planned("b"), reassignment_cost=5) == 22 + 5
    assert optimum(instance, planned("a"), planned("b"), reassignment_cost=25) == 42
    instance.customers[0].skip_cost = 1
    assert optimum(instance, planned("a"), planned("b"), reassignment_cost=5) == 22 + 1
    assert optimum(instance, planned("a", pinned_ids=["a"]), planned("b", pinned_ids=["b"])) == 42


def two_trips():
    """Leaves at 2, serves a at 12, rests on the way back, reloads from 30 to 34, and is home at 74."""
    customers = stop("a", 10, demand=[5], pickup=[2], window=span(0, 12)), stop("b", 20, demand=[4], release_time=30)
    instance = day(*customers, capacity=[5], max_trips=2, reload_time=4, cost_per_time=1, breaks=[rest(3, 15, 18)])
    cost = solution_pb2.Cost(total=132, fuel=60, time=72)
    route = solution_pb2.Route(vehicle_id="van", vehicle_number=1, departure=2, finish=74, load=[9], cost=cost)
    route.distance = route.driving_time = 60
    route.stops.add(customer_id="a", arrival=12, start=12, end=12, load=[2])
    route.stops.add(customer_id="b", arrival=54, start=54, end=54, load=[0])
    route.breaks.add(after_stop=1, start=15, end=18)
    route.reloads.add(after_stop=1, depot_id="dairy", arrival=25, start=30, end=34)
    return instance, solution_pb2.Solution(routes=[route], cost=cost)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda route: route.ClearField("breaks"), "BREAK"),
        (lambda route: route.ClearField("reloads"), "CAPACITY"),
        (lambda route: route.ClearField("driving_time"), "driving_time"),
        (lambda route: route.stops[0].ClearField("load"), "load at a"),
        (lambda route: setattr(route.breaks[0], "start", 16), "start of break"),
        (lambda route: setattr(route.reloads[0], "arrival", 22), "arrival of the reload"),
        (lambda route: setattr(route.cost, "overtime", 1), "overtime cost"),
    ],
)
def test_the_audit_notices_false_figures(spoil, complaint):
    instance, solution = two_trips()
    assert brute_force.check_solution(instance, solution) == []
    spoil(solution.routes[0])
    with pytest.raises(AssertionError, match=complaint):
        brute_force.check_solution(instance, solution)


def test_the_audit_notices_a_timetable_that_is_not_the_best():
    instance, solution = two_trips()
    instance.customers[0].window.latest = 13
    with pytest.raises(AssertionError, match="another costs 131"):
        brute_force.check_solution(instance, solution)
    instance.vehicles[0].cost_per_time = 0
    with pytest.raises(AssertionError, match="could serve earlier"):
        brute_force.check_solution(instance, solution)
    instance.customers[0].window.earliest = solution.routes[0].stops[0].start = solution.routes[0].stops[0].end = 13
    solution.routes[0].stops[0].wait, solution.routes[0].reloads[0].arrival = 1, 26
    with pytest.raises(AssertionError, match="could set out later"):
        brute_force.check_solution(instance, solution)


def test_a_large_fixed_cost_does_not_make_a_plan_optimal():
    instance, solution = two_trips()
    instance.vehicles[0].fixed_cost = 1e6
    for cost in (solution.cost, solution.routes[0].cost):
        cost.fixed, cost.total = 1e6, 1e6 + 132

    def check(short):
        answer = service_pb2.SolveResponse(status=service_pb2.SOLVE_STATUS_OPTIMAL, solution=solution)
        answer.lower_bound, answer.gap = solution.cost.total - short, short / solution.cost.total
        brute_force.check_response(instance, answer, brute_force.solve(instance))

    check(0.01)
    with pytest.raises(AssertionError, match="OPTIMAL at"):
        check(1)


def test_plain_days_cost_the_same_either_way():
    for seed in range(100):
        instance, routes = rules_case(seed, max_customers=4)
        for (name, _), lock in [((instance.vehicles[0].id, 0), None), *locks_by_vehicle(routes).items()]:
            free = [each.id for each in instance.customers if not lock or each.id not in locked_ids(lock)]
            asked = instance, with_id(instance.vehicles, name), lock, free
            assert cheapest_routes(*asked) == pytest.approx(cheapest_plain_routes(*asked), rel=1e-6), seed


def test_no_departure_between_or_beyond_those_tried_is_cheaper():
    compared = 0
    for seed in range(150):
        instance, chance = mixed_case(seed).instance, random.Random(seed)
        vehicle = instance.vehicles[0]
        ids = [customer.id for customer in instance.customers][: chance.randint(1, 3)]
        route = pb.PlannedRoute(vehicle_id=vehicle.id, customer_ids=ids)
        best = brute_force.best_timetable(instance, route)
        for _ in range(6):
            route.departure = vehicle.shift.earliest + chance.randrange(400) / 4
            if (other := brute_force.best_timetable(instance, route)).valid:
                assert best.valid and best.total <= other.total + 1e-9, seed
                compared += 1
    assert compared > 50


@pytest.mark.parametrize("draw", [time_case, load_case, mixed_case])
def test_drawn_days_repeat_and_most_are_feasible_and_their_locks_can_be_kept(draw):
    assert draw(1) == draw(1) != draw(2)
    truths = [brute_force.solve(*draw(seed, 4)) for seed in range(80)]
    assert all(truth.most_served is not None for truth in truths)
    assert 48 <= sum(truth.optimum is not None for truth in truths) <= 72
