import math

import pytest

from milkrun import customer, vehicle
from milkrun_service.explain.reasons import Explainer
from milkrun_service.model.evaluator import evaluate
from model.small_day import SHORT_CUT, on_matrix, on_road, route, stop


def why(problem, *routes):
    """The reason for the last customer left out. Locks in the routes count."""
    _, reason, detail = Explainer(problem, routes).explain(evaluate(problem, routes))[-1]
    return reason, detail


FLEET = [
    vehicle("truck", capacity=1000, latest=100, max_distance=70),
    vehicle("fridge", capacity=400, skills="chilled", latest=100, max_distance=60),
    vehicle("crane", capacity=1, skills="lift"),
    vehicle("in the garage", count=0, skills=["chilled", "lift", "frozen"]),
]


@pytest.mark.parametrize(
    ("order", "reason", "words"),
    [
        ({"skills": ["chilled", "frozen"]}, "SKILLS", "needs skill frozen, which no available vehicle has"),
        ({"skills": ["chilled", "lift"]}, "SKILLS", "skills chilled, lift, and no available vehicle has them all"),
        (
            {"demand": 450, "skills": "chilled"},
            "CAPACITY",
            "needs 450, and the largest vehicle with skill chilled holds 400",
        ),
        ({"latest": 25}, "TIME_WINDOW", "start by 25, and no vehicle that could carry it can start before 40"),
        ({"earliest": 50, "latest": 55, "service_time": 8}, "TIME_WINDOW", "opens at 50, and its service of 8"),
        ({"demand": 2, "earliest": 75}, "SHIFT", "before 115, 15 after its shift ends at 100"),
        ({"demand": 2}, "MAX_DISTANCE", "truck, would drive at least 80 and may drive 70"),
    ],
)
def test_a_customer_that_no_vehicle_could_serve_hears_the_numbers(order, reason, words):
    given, detail = why(on_road([stop("a", 40, **order)], FLEET))
    assert given == reason and words in detail


def test_no_vehicle_and_no_road():
    assert why(on_road([stop("a", 1)], []))[0] == "NO_VEHICLE"
    assert why(on_matrix([[0, 1], [math.inf, 0]], [customer("a")]))[0] == "NO_ROAD"


def test_an_order_may_be_too_heavy_for_one_vehicle_and_too_bulky_for_the_other():
    fleet = [vehicle("low", capacity=[10, 4]), vehicle("light", capacity=[2, 10])]
    reason, detail = why(on_road([stop("a", 1, demand=[5, 5])], fleet))
    assert reason == "CAPACITY" and "needs [5, 5]" in detail and "low, has room for [10, 4]" in detail


def test_unix_times_keep_their_digits():
    problem = on_road([stop("a", 40, latest=1_800_000_025)], [vehicle("van", earliest=1_800_000_000)])
    assert "1800000025" in why(problem)[1]


def test_a_short_cut_that_overloads_the_vehicle_is_no_way_there():
    customers = [customer("near", demand=4), customer("far", demand=4, latest=10)]
    reason, detail = why(on_matrix(SHORT_CUT, customers, [vehicle("van", capacity=5)]))
    assert reason == "TIME_WINDOW" and "would start service at 50 with a limit of 10" in detail


@pytest.mark.parametrize(
    ("van", "words"),
    [
        ({"capacity": 10}, "it needs 6, and the most room left on a vehicle that may make another stop is 4"),
        ({"max_stops": 1}, "has reached its max_stops"),
        ({"latest": 30}, "2 would break a hard window or a shift"),
        ({"max_distance": 30}, "2 would break max_distance"),
    ],
)
def test_did_not_fit_needs_every_vehicle_to_be_busy(van, words):
    stops = [stop("east", 10, demand=6), stop("west", -10, demand=6)]
    reason, detail = why(on_road(stops, [vehicle("van", **van)]), route(0))
    assert reason == "DID_NOT_FIT" and words in detail
    assert why(on_road(stops, [vehicle("van", count=2, **van)]), route(0))[0] == "NOT_PLANNED"


@pytest.mark.parametrize(("skip_cost", "reason"), [(14, "CHEAPER_TO_SKIP"), (16, "NOT_PLANNED")])
def test_cheaper_to_skip_counts_the_lateness_passed_on(skip_cost, reason):
    stops = [
        stop("a", 10),
        stop("b", 20, latest=20, late_cost=3),
        stop("extra", 5, service_time=5, latest=10, skip_cost=skip_cost),
    ]
    given, detail = why(on_road(stops), route(0, 1))
    assert given == reason and f"costs {skip_cost} to skip" in detail and " 15 to add" in detail


def test_a_stop_that_makes_others_less_late_is_not_cheaper_to_skip():
    customers = [customer("near", skip_cost=0), customer("far", latest=0, late_cost=1)]
    problem = on_matrix(SHORT_CUT, customers, [vehicle("van", cost_per_distance=0)])
    assert why(problem, route(1))[0] == "NOT_PLANNED"


def test_locks_can_make_a_customer_impossible():
    problem = on_road([stop("a", 10, demand=6), stop("b", 5, demand=6)], [vehicle("van", capacity=10)])
    reason, detail = why(problem, route(0, locked=1))
    assert reason == "CAPACITY" and "locked stops" in detail and "room left on a vehicle is 4" in detail
    assert why(on_road([stop("a", 5, latest=20)]), route(resume=16))[0] == "TIME_WINDOW"


def test_nothing_is_claimed_about_the_gaps_of_a_plan_that_breaks_rules():
    problem = on_road([stop("a", 10, demand=11), stop("b", 5, demand=1)], [vehicle("van", capacity=10)])
    assert why(problem, route(0, locked=1))[0] == "NOT_PLANNED"


def test_customers_that_there_is_no_time_to_try_are_only_not_planned():
    problem = on_road([stop(f"c{number}", 10, skip_cost=1) for number in range(500)])
    plan = evaluate(problem, ())
    explainer = Explainer(problem)
    assert {each.reason for each in explainer.explain(plan)} == {"CHEAPER_TO_SKIP"}
    quick = explainer.explain(plan, deadline=0.0)
    assert [each.customer for each in quick] == list(range(500))
    assert {each.reason for each in quick} == {"NOT_PLANNED"}
