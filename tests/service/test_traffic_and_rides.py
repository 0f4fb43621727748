"""Travel by the hour and limits on time on board, through a real server."""

import math

import pytest

from engines.test_the_brute_force import day, planned, rest, span, stop
from milkrun.v1 import problem_pb2 as pb
from service.worked import Drive, Worked, assert_refused, broken, collected, evaluate, on_road

DAYS = {}
example = collected(DAYS)


def jammed(instance, *periods):
    for start, end, factor in periods:
        instance.traffic.add(start=start, end=end, time_factor=factor)
    return instance


def on_a_matrix(*own_times):
    """The customer is 10 from the depot. Each period lasts 20."""
    instance = day(stop("a", 10), cost_per_time=1, latest_departure=0)
    instance.matrices.add(distance=[0, 10, 10, 0])
    instance.depots[0].location.matrix_index, instance.customers[0].location.matrix_index = 0, 1
    for number, duration in enumerate(own_times):
        instance.traffic.add(start=20 * number, end=20 * number + 20, duration=duration)
    return instance


def late_delivery(**van):
    instance = day(stop("p", 10), stop("d", 20, window=span(60)), **van)
    instance.shipments.add(pickup_customer_id="p", delivery_customer_id="d", max_ride_time=15)
    return instance


@example
def a_jam_slows_only_the_share_of_a_leg_that_falls_in_it():
    instance = jammed(day(stop("a", 30), cost_per_time=1, latest_departure=0), (10, 40, 3))
    return Worked(instance, 60 + 80, [Drive("a", [50], 80)])


@example
def a_paid_driver_leaves_after_the_jam():
    return Worked(jammed(day(stop("a", 10), cost_per_time=1), (0, 30, 2)), 20 + 20, [Drive("a", [40], 50)])


@example
def the_best_departure_is_carried_back_from_a_jam_on_the_way_home():
    instance = jammed(day(stop("a", 10), cost_per_time=1, latest_departure=100), (0, 20, 2), (36, 200, 3))
    return Worked(instance, 20 + 24, [Drive("a", [26], 36)])


@example
def a_break_splits_a_drive_and_sits_out_part_of_a_jam():
    instance = jammed(day(stop("a", 20), breaks=[rest(10, 5, 5)], latest_departure=0), (10, 30, 2))
    return Worked(instance, 40, [Drive("a", [37.5], 57.5, [5])])


@example
def a_period_has_its_own_times_and_work_goes_by_the_usual_ones():
    """Half of the way back is driven by 20, and the other half takes 5."""
    instance = on_a_matrix([0, 16, 8, 0])
    instance.vehicles[0].balance_cost = 0.01
    return Worked(instance, 20 + 25 + 0.01 * 20**2, [Drive("a", [16], 25)])


@example
def a_jam_makes_a_driver_on_the_road_late_home():
    instance = jammed(day(shift=span(0, 120)), (100, 110, 2))
    return Worked(instance, 20, [Drive("", [], 125)], [on_road(20, 50)], 100, eased=[("SHIFT", 5)])


@example
def a_pickup_is_held_back_for_a_delivery_that_opens_late():
    return Worked(late_delivery(latest_departure=0), 40, [Drive("p d", [45, 60], 80)])


@example
def a_locked_pickup_is_held_back_too():
    return Worked(late_delivery(), 40, [Drive("p d", [45, 60], 80)], [planned("p", locked_count=1)])


@example
def a_reload_is_held_back():
    customers = (
        stop("a", 10, demand=[5], window=span(0, 10)),
        stop("b", 20, demand=[5], window=span(100), max_ride_from_depot=25),
    )
    return Worked(day(*customers, capacity=[5], max_trips=2), 60, [Drive("a | b", [10, 100], 120)])


@example
def one_hold_passes_on_to_another():
    """d holds p back until 45. That puts off b, which was picked up for at a."""
    instance = late_delivery(latest_departure=0)
    instance.customers.extend([stop("a", 5), stop("b", 15)])
    instance.shipments.add(pickup_customer_id="a", delivery_customer_id="b", max_ride_time=12)
    return Worked(instance, 40, [Drive("a p b d", [38, 45, 50, 60], 80)])


@example
def a_collection_is_held_back_for_the_way_to_the_depot():
    instance = day(stop("a", 10, max_ride_to_depot=35), stop("b", 20, window=span(60)), latest_departure=0)
    return Worked(instance, 40, [Drive("a b", [45, 60], 80)])


@example
def fresh_goods_take_a_trip_each():
    customers = stop("a", 10, max_ride_from_depot=10), stop("b", -10, max_ride_from_depot=10)
    return Worked(day(*customers, max_trips=2, reload_time=5, cost_per_time=1), 40 + 45, [Drive("a | b", [10, 35], 45)])


@example
def a_customer_is_too_far_for_its_goods():
    instance = day(stop("a", 30, max_ride_from_depot=29, skip_cost=99))
    return Worked(instance, 99, [], skipped=99, unserved={"a": "RIDE_TIME"})


@example
def goods_on_board_keep_their_limits():
    """Those for a were collected at 90, and those for b left the depot at 60."""
    customers = stop("a", 20, max_ride_from_depot=20), stop("b", 15, max_ride_from_depot=44, skip_cost=5)
    routes = [on_road(10, 60, "ab", "ab", rides=[pb.RideUnderWay(customer_id="a", since=90)])]
    return Worked(day(*customers), 30 + 5, [Drive("a", [110], 130)], routes, 100, 5, unserved={"b": "RIDE_TIME"})


@example
def collected_goods_that_are_late_go_straight_to_the_depot():
    instance, routes = day(stop("a", 3, service_time=1, skip_cost=4)), [on_road(10, 60, unload_by=105)]
    return Worked(instance, 14, [Drive("", [], 110)], routes, 100, 4, unserved={"a": None}, eased=[("RIDE_TIME", 5)])


def test_a_route_states_its_time_at_the_wheel_and_its_delay(server):
    (route,) = evaluate(server, on_a_matrix([0, 16, 8, 0]), planned("a")).solution.routes
    assert (route.driving_time, route.traffic_delay) == pytest.approx((25, 5))


def test_a_ride_that_cannot_be_kept_is_a_violation(server):
    assert broken(evaluate(server, day(stop("a", 30, max_ride_from_depot=26)), planned("a"))) == [("RIDE_TIME", 4)]


@pytest.mark.parametrize(
    ("path", "instance"),
    [
        ("instance.traffic[1]", jammed(day(stop("a", 10)), (0, 20, 2), (19, 30, 2))),
        ("instance.traffic[0].time_factor", jammed(day(stop("a", 10)), (0, 20, 0))),
        ("instance.traffic[0]", jammed(day(stop("a", 10)), (20, 10, 2))),
        ("instance.traffic[0]", jammed(day(stop("a", 10)), (0, 20, None))),
        ("instance.traffic[0].duration", on_a_matrix([1] * 9)),
        ("instance.traffic[1].duration", on_a_matrix([0, 9, 9, 0], [0, math.inf, 9, 0])),
        ("instance.customers[0].max_ride_from_depot", day(stop("a", 10, max_ride_from_depot=-1))),
        ("instance.", jammed(day(stop("a", 10), cost_per_driving_time=1), (0, 20, 2))),
        ("instance.", jammed(day(stop("a", 10), max_driving_time=99), (0, 20, 2))),
        ("instance.", jammed(late_delivery(), (0, 20, 2))),
    ],
)
def test_bad_input_is_refused_by_its_path(server, path, instance):
    assert_refused(server, path, instance)


def test_a_ride_under_way_must_be_of_a_pinned_customer(server):
    routes = [on_road(10, 60, rides=[pb.RideUnderWay(customer_id="a")])]
    assert_refused(server, "initial_routes[0].state.rides[0]", day(stop("a", 20)), initial_routes=routes, now=100)
