"""Things that happen on a day under way, and the right plan after each. Times are minutes from midnight."""

from engines.test_the_brute_force import day, rest, span, stop
from milkrun.v1 import problem_pb2 as pb
from service.worked import Drive, Worked, collected, off_duty, on_road

STORIES = {}
story = collected(STORIES)
LUNCH = rest(30, 690, 810, id="lunch")


def visit(name, x, **fields):
    return stop(name, x, **{"service_time": 10} | fields)


@story
def lunch_is_still_to_come():
    instance = day(visit("b", 60, service_time=60), cost_per_time=0.3, breaks=[LUNCH])
    return Worked(instance, 90 + 0.3 * 180, [Drive("b", [810], 930, [750])], [on_road(30, 660, "b", "b")], 750)


@story
def an_order_comes_after_the_reload():
    instance = day(visit("new", 31, demand=[5], release_time=560), capacity=[10], max_trips=3, reload_time=10)
    return Worked(instance, 30 + 62, [Drive("| new", [631], 672)], [on_road(30, 480, trips_begun=2)], 560)


@story
def one_driver_will_be_home_late():
    instance = day(visit("new", 5), shift=span(0, 1020))
    instance.vehicles.add(id="late", shift=span(0, 1320))
    plan = [Drive("", [], 1030), Drive("new", [1005], 1020, vehicle=("late", 1))]
    return Worked(instance, 30 + 10, plan, [on_road(30, 900)], 1000, eased=[("SHIFT", 10)])


@story
def a_driver_past_his_shift_takes_the_goods_home():
    instance, routes = day(visit("b", 40, demand=[1]), shift=span(0, 1020)), [on_road(30, 900, "b", "b")]
    plan = [Drive("", [], 1060)]
    return Worked(instance, 30, plan, routes, 1030, missing=(1, 0), unserved={"b": "SHIFT"}, eased=[("SHIFT", 40)])


@story
def a_driver_past_his_shift_is_told_to_finish_his_round():
    instance, routes = day(visit("b", 40, demand=[1]), shift=span(0, 1020)), [on_road(30, 900, "b", "b", locked=1)]
    return Worked(instance, 50, [Drive("b", [1040], 1090)], routes, 1030, eased=[("SHIFT", 70)])


@story
def a_stop_was_made_after_its_hard_window():
    return Worked(day(visit("b", 40)), 50, [Drive("b", [532], 582)], [on_road(30, 482, "b", "b")], 522)


@story
def goods_on_board_will_miss_a_hard_window():
    instance = day(visit("b", 20, demand=[1], window=span(0, 540), skip_cost=100), visit("c", 30, demand=[1]))
    routes = [on_road(10, 480, "bc", "bc")]
    return Worked(instance, 150, [Drive("c", [541], 581)], routes, 521, skipped=100, unserved={"b": "TIME_WINDOW"})


@story
def a_stop_was_reached_early():
    return Worked(day(visit("b", 40)), 50, [Drive("b", [528], 578)], [on_road(30, 480, "b", "b")], 518)


@story
def cancelled_goods_are_still_on_board():
    instance = day(visit("p", 20), visit("d", 30), capacity=[10], max_trips=2)
    instance.shipments.add(pickup_customer_id="p", delivery_customer_id="d", load=[8])
    return Worked(instance, 10 + 60, [Drive("| p d", [530, 550], 590)], [on_road(10, 480, other_load=[8])], 500)


@story
def the_van_is_nearly_home():
    instance = day(shift=span(0, 1020), cost_per_time=0.3)
    return Worked(instance, 5 + 0.3 * 5, [Drive("", [], 1000)], [on_road(5, 910)], 995)


@story
def the_van_has_driven_away_from_a_new_stop():
    customers = visit("b", -10, demand=[10], release_time=565), visit("collect", 41, window=span(0, 580), pickup=[1])
    instance = day(*customers, capacity=[10], max_trips=2, reload_time=10)
    plan, routes = [Drive("| b", [590], 610)], [on_road(5, 480)]
    return Worked(instance, 5 + 20, plan, routes, 565, missing=(0, 1), unserved={"collect": "TIME_WINDOW"})


@story
def the_van_is_on_its_way_to_its_first_stop():
    instance = day(visit("a", 30, demand=[1]), visit("b", 40, demand=[1]))
    return Worked(instance, 70, [Drive("a b", [510, 530], 580)], [on_road(10, 480, "ab", "ab")], 490)


@story
def the_van_left_before_its_shift():
    return Worked(day(shift=span(420)), 30, [Drive("", [], 490)], [on_road(30, 418)], 460)


@story
def the_van_is_held_up_before_its_next_stop():
    instance = day(visit("a", 30, window=span(0, 530), late_cost=1), visit("b", 40))
    return Worked(instance, 70 + 50, [Drive("a b", [570, 590], 640)], [on_road(10, 480, "ab", "ab", locked=1)], 550)


@story
def a_stop_was_made_before_its_window_opened():
    instance = day(visit("b", 20, window=span(0, 600)))
    return Worked(instance, 30, [Drive("b", [510], 540)], [on_road(10, 480, "b", "b")], 500)


@story
def the_first_van_has_finished():
    routes = [off_duty(trips_begun=1), on_road(20, 480, "c", "c")]
    return Worked(day(visit("c", 30), count=2), 40, [Drive("c", [610], 650, vehicle=("van", 2))], routes, 600)


@story
def a_van_that_has_finished_goes_out_again():
    order = visit("new", -10, demand=[1], window=span(0, 740), release_time=700)
    instance = day(order, cost_per_time=0.3, max_trips=2, reload_time=10)
    return Worked(instance, 20 + 0.3 * 30, [Drive("new", [710], 730)], [off_duty(trips_begun=1, earlier_duty=90)], 700)


@story
def nobody_was_in():
    instance = day(visit("b", 20, demand=[4]), visit("a-again", 10, demand=[6], window=span(560)), capacity=[10])
    left = ["b", "a-again"]
    return Worked(instance, 30, [Drive("b a-again", [510, 560], 580)], [on_road(10, 480, left, left)], 500)


@story
def a_van_breaks_down_with_goods_on_board():
    instance = day(visit("b", 40, demand=[1]))
    instance.vehicles.add(id="spare")
    routes = [on_road(30, 480, pins="b", out_of_service=True)]
    return Worked(instance, 0, [], routes, 525, missing=(1, 0), unserved={"b": None})


@story
def its_goods_are_fetched_from_the_roadside():
    instance = day(visit("roadside", 30), visit("b", 40))
    instance.vehicles.add(id="spare")
    instance.shipments.add(pickup_customer_id="roadside", delivery_customer_id="b", load=[1])
    plan = [Drive("roadside b", [555, 575], 625, vehicle=("spare", 1))]
    return Worked(instance, 80, plan, [on_road(30, 480, out_of_service=True)], 525)


@story
def lunch_is_overdue():
    plan, routes = [Drive("b", [870], 900, [830])], [on_road(10, 620, "b", "b")]
    return Worked(day(visit("b", 20), breaks=[LUNCH]), 30, plan, routes, 830, eased=[("BREAK", 20)])


@story
def a_reload_is_under_way():
    instance = day(visit("b", -10, demand=[10], window=span(0, 600)), capacity=[10], max_trips=2, reload_time=10)
    return Worked(instance, 20, [Drive("b", [585], 605)], [on_road(0, 480, "b", "b", resume=575, trips_begun=2)], 572)


@story
def times_are_unix_seconds():
    """The customer is 36 km away, and closes in a quarter of an hour."""
    instance = day(stop("a", 0, service_time=600, window=span(0, 1_798_100_100)), shift=span(1_798_099_200))
    instance.time_unit = pb.TIME_UNIT_SECONDS
    instance.depots[0].location.CopyFrom(pb.Location(lat=53.78, lng=-1.53))
    instance.customers[0].location.CopyFrom(pb.Location(lat=53.96, lng=-1.08))
    return Worked(instance, 0, [], missing=(0, 1), unserved={"a": "TIME_WINDOW"})


@story
def only_what_is_still_to_be_spent_counts():
    """On duty for 20 + 60 at 160, and for 20 + 95 at the finish. Work rises from 40 to 70."""
    pay = {"cost_per_time": 2, "overtime_after": 70, "overtime_cost": 3, "balance_cost": 0.01, "fixed_cost": 99}
    routes = [on_road(10, 100, "a", "a", resume=165, earlier_duty=20, work=40)]
    total = 20 + 2 * 35 + 3 * 35 + 0.01 * (70**2 - 40**2)
    return Worked(day(visit("a", 15), **pay), total, [Drive("a", [170], 195)], routes, 160)


@story
def a_second_outing_counts_towards_overtime_but_has_no_latest_departure():
    instance = day(visit("a", 10), overtime_after=100, overtime_cost=2, fixed_cost=99, max_trips=2, latest_departure=9)
    return Worked(instance, 20 + 2 * 20, [Drive("a", [310], 330)], [off_duty(trips_begun=1, earlier_duty=90)], 300)


@story
def a_locked_stop_will_miss_its_hard_window_and_no_other_may_make_it_worse():
    instance = day(visit("a", 20, window=span(0, 115)), visit("b", 10, skip_cost=7), max_stops=3)
    plan, routes = [Drive("a", [110], 140)], [on_road(10, 90, "a", locked=1, stops=3)]
    eased = [("MAX_STOPS", 1), ("TIME_WINDOW", 5)]
    return Worked(instance, 30 + 7, plan, routes, 100, skipped=7, unserved={"b": None}, eased=eased)


@story
def an_overload_is_allowed_only_until_the_next_depot():
    instance = day(visit("a", 5, demand=[6]), visit("b", 6, demand=[6], window=span(200)), capacity=[10], max_trips=3)
    plan, routes = [Drive("| a | b", [115, 200], 216)], [on_road(10, 90, other_load=[12])]
    return Worked(instance, 10 + 10 + 12, plan, routes, 100, eased=[("CAPACITY", 2)])


@story
def goods_that_are_skipped_still_take_up_room():
    customers = visit("a", 50, demand=[8], skip_cost=1), visit("b", 5, pickup=[3], skip_cost=2)
    routes, unserved = [on_road(10, 90, pins="a")], {"a": "CHEAPER_TO_SKIP", "b": None}
    return Worked(day(*customers, capacity=[10]), 13, [Drive("", [], 110)], routes, 100, 3, unserved=unserved)


@story
def goods_on_board_come_before_two_new_orders():
    new = [stop(name, -10, window=span(0, 110)) for name in "bc"]
    instance, routes = day(stop("a", 10, demand=[1], window=span(0, 110)), *new), [on_road(0, 90, pins="a")]
    return Worked(instance, 20, [Drive("a", [110], 120)], routes, 100, missing=(0, 2), unserved=dict.fromkeys("bc"))
