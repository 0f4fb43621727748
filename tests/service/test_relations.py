"""Who goes with whom and in what order, terms by vehicle, depot hours and wider breaks, through a real server."""

import math

import pytest

from engines.test_the_brute_force import day, planned, rest, span, stop
from milkrun.v1 import problem_pb2 as pb
from service.worked import Drive, Worked, assert_refused, broken, collected, evaluate, on_road

DAYS = {}
example = collected(DAYS)


def related(instance, *relations, **fields):
    """Each relation is a kind and its members, as in "IN_ORDER ab"."""
    for text in relations:
        kind, members = text.split()
        name = f"r{len(instance.relations)}"
        instance.relations.add(id=name, kind=f"RELATION_KIND_{kind}", customer_ids=members, **fields)
    return instance


def in_a_row(*relations, **van):
    return related(day(stop("a", 10), stop("b", 20), stop("c", 30), **van), *relations)


def with_a_dear_van(instance):
    instance.vehicles.add(id="dear", cost_per_distance=2, skills=["lift"])
    return instance


def open_from(instance, earliest, latest):
    instance.depots[0].window.CopyFrom(span(earliest, latest))
    return instance


def milk_and_bleach(**van):
    instance = day(stop("a", 10, goods="milk"), stop("b", 20, goods="bleach"), stop("c", 15, goods="tea"), **van)
    instance.incompatible_goods.add(goods=["milk", "bleach"])
    return instance


@example
def lower_classes_come_first_and_a_stop_with_none_goes_anywhere():
    instance = day(stop("a", 10, sequence_class=1), stop("b", 20, sequence_class=0), stop("c", 5), open_end=True)
    return Worked(instance, 30, [Drive("c b a", [5, 20, 30], 30)])


@example
def goods_that_may_not_mix_take_a_trip_each():
    return Worked(milk_and_bleach(max_trips=2), 20 + 40, [Drive("a | c b", [10, 35, 40], 60)])


@example
def a_usual_driver_is_worth_a_dearer_van_with_a_slower_crew():
    terms = [pb.VehicleTerms(vehicle_id="dear", service_cost=3, service_time=9, setup_time=1)]
    instance = with_a_dear_van(day(stop("a", 10, service_time=2, service_cost=30, vehicle_terms=terms)))
    return Worked(instance, 40 + 3, [Drive("a", [10], 30, vehicle=("dear", 1))])


@example
def a_customer_has_banned_the_only_van():
    terms = [pb.VehicleTerms(vehicle_id="van", service_cost=math.inf)]
    return Worked(day(stop("a", 10, vehicle_terms=terms)), 0, [], missing=(0, 1), unserved={"a": "VEHICLE_FORBIDDEN"})


@example
def the_same_vehicle_serves_both():
    instance = with_a_dear_van(day(stop("a", 10, skills=["lift"]), stop("b", -20)))
    return Worked(related(instance, "SAME_VEHICLE ab"), 120, [Drive("a b", [10, 40], 60, vehicle=("dear", 1))])


@example
def an_order_lets_others_come_between():
    return Worked(in_a_row("IN_ORDER ca", open_end=True), 50, [Drive("c b a", [30, 40, 50], 50)])


@example
def consecutive_stops_let_no_one_between():
    return Worked(in_a_row("CONSECUTIVE ac", open_end=True), 40, [Drive("a c b", [10, 30, 40], 40)])


@example
def a_relation_binds_only_those_who_are_served():
    instance = related(day(stop("a", 10), stop("b", 90, skip_cost=5), stop("c", 30), open_end=True), "CONSECUTIVE cba")
    return Worked(instance, 50 + 5, [Drive("c a", [30, 50], 50)], skipped=5, unserved={"b": None})


@example
def rivals_go_on_different_vehicles():
    instance = related(with_a_dear_van(day(stop("a", 10), stop("b", 20), max_trips=2)), "DIFFERENT_VEHICLES ab")
    return Worked(instance, 40 + 40, [Drive("b", [20], 40), Drive("a", [10], 20, vehicle=("dear", 1))])


@example
def all_are_skipped_though_one_is_worth_serving():
    instance = related(day(stop("a", 10, skip_cost=50), stop("b", 40, skip_cost=5)), "ALL_OR_NONE ab")
    return Worked(instance, 55, [], skipped=55, unserved=dict.fromkeys("ab"))


@example
def a_partial_plan_serves_all_or_none_too():
    instance = related(day(stop("a", 10), stop("b", 20, window=span(0, 5)), stop("c", 5)), "ALL_OR_NONE ab")
    unserved = {"a": "RELATION", "b": "TIME_WINDOW"}
    return Worked(instance, 10, [Drive("c", [5], 10)], missing=(0, 2), unserved=unserved)


@example
def the_locker_is_chosen_over_the_home():
    instance = related(day(stop("h", 30), stop("l", 10, service_cost=15)), "ONE_OF hl")
    return Worked(instance, 20 + 15, [Drive("l", [10], 20)])


@example
def neither_home_nor_locker_is_worth_it():
    instance = related(day(stop("h", 30), stop("l", 10)), "ONE_OF hl", skip_cost=19)
    return Worked(instance, 19, [], skipped=19, unserved=dict.fromkeys("hl"))


@example
def a_choice_that_cannot_be_made_is_one_missing_customer():
    instance = related(day(stop("h", 30), stop("l", 10), max_distance=19), "ONE_OF hl")
    return Worked(instance, 0, [], missing=(0, 1), unserved=dict.fromkeys("hl", "MAX_DISTANCE"))


@example
def a_van_leaves_and_returns_while_its_depot_is_open():
    instance = open_from(day(stop("a", 10), stop("b", 20, skip_cost=99)), 50, 89)
    return Worked(instance, 20 + 99, [Drive("a", [60], 70)], skipped=99, unserved={"b": None})


@example
def a_reload_waits_for_its_depot_to_open():
    instance = open_from(day(stop("a", 10, demand=[1]), max_trips=2, reload_time=5), 130, 200)
    return Worked(instance, 10 + 20, [Drive("| a", [145], 155)], [on_road(10, 90)], 100)


@example
def a_van_on_the_road_gets_home_after_its_depot_has_closed():
    instance = open_from(day(), 0, 105)
    return Worked(instance, 10, [Drive("", [], 110)], [on_road(10, 90)], 100, eased=[("DEPOT_WINDOW", 5)])


@example
def a_break_takes_its_second_window():
    lunch = pb.Break(duration=5, windows=[span(2, 4), span(14, 16)])
    instance = day(stop("a", 10, window=span(0, 10)), breaks=[lunch])
    return Worked(instance, 20, [Drive("a", [10], 25, [14])])


@example
def a_break_waits_until_the_van_is_empty():
    customers = stop("a", 10, demand=[5]), stop("b", 20, window=span(0, 25), late_cost=1, service_time=20)
    instance = day(*customers, breaks=[rest(5, 0, 15, max_load=[0])], latest_departure=0)
    return Worked(instance, 40 + 20, [Drive("a b", [10, 25], 65, [10])])


@pytest.mark.parametrize(
    ("relation", "routes"),
    [
        ("SAME_VEHICLE ac", [planned("ab"), planned("c")]),
        ("IN_ORDER ca", [planned("abc")]),
        ("CONSECUTIVE ac", [planned("abc")]),
        ("CONSECUTIVE ab", [planned("abc", reloads=[1])]),
        ("DIFFERENT_VEHICLES ac", [planned("abc", reloads=[1])]),
        ("ONE_OF ac", [planned("ab"), planned("c")]),
    ],
)
def test_a_broken_relation_is_named(server, relation, routes):
    verdict = evaluate(server, in_a_row(relation, count=2, max_trips=2), *routes)
    assert [rule for rule, _ in broken(verdict)] == ["RELATION"]
    assert verdict.violations[0].relation_id == "r0"


@pytest.mark.parametrize(
    ("instance", "stops", "violation"),
    [
        (day(stop("a", 1, sequence_class=1), stop("b", 2, sequence_class=0)), "ab", ("SEQUENCE_CLASS", 1)),
        (milk_and_bleach(), "abc", ("INCOMPATIBLE_GOODS", 1)),
        (day(stop("a", 1, service_cost=math.inf)), "a", ("VEHICLE_FORBIDDEN", 1)),
        (open_from(day(stop("a", 10)), 0, 17), "a", ("DEPOT_WINDOW", 3)),
    ],
)
def test_each_rule_has_its_violation(server, instance, stops, violation):
    verdict = evaluate(server, instance, planned(stops))
    assert broken(verdict) == [violation]
    assert math.isfinite(verdict.solution.cost.total)


@pytest.mark.parametrize(
    ("path", "instance"),
    [
        ("instance.relations[0].customer_ids[1]", in_a_row("SAME_VEHICLE az")),
        ("instance.relations[0].kind", in_a_row("UNSPECIFIED ab")),
        ("instance.relations[", in_a_row("IN_ORDER ab", "CONSECUTIVE bc", "IN_ORDER ca")),
        ("instance.relations[", in_a_row("SAME_VEHICLE ab", "DIFFERENT_VEHICLES ab")),
        ("instance.relations[", in_a_row("ONE_OF ab", "ALL_OR_NONE ab")),
        ("instance.relations[1]", in_a_row("ONE_OF ab", "ONE_OF bc")),
        ("instance.relations[0].skip_cost", related(in_a_row(), "SAME_VEHICLE ab", skip_cost=1)),
        ("instance.", related(day(stop("a", 1, skip_cost=1), stop("b", 2)), "ONE_OF ab")),
        ("instance.customers[0].vehicle_terms[0].vehicle_id", day(stop("a", 1, vehicle_terms=[{"vehicle_id": "z"}]))),
        ("instance.depots[0].window", open_from(in_a_row(), 9, 8)),
        ("instance.vehicles[0].breaks[0].window", in_a_row(breaks=[rest(1, 0, 9, windows=[span(10, 19)])])),
    ],
)
def test_bad_input_is_refused_by_its_path(server, path, instance):
    assert_refused(server, path, instance)
