import math

import pytest

from milkrun import customer, vehicle
from milkrun_service.explain.proofs import proves_infeasible
from model.small_day import SHORT_CUT, on_matrix, on_road, stop, unservable


@pytest.mark.parametrize(
    ("order", "van"),
    [
        ({}, {"count": 0}),
        ({}, {"max_stops": 0}),
        ({"demand": [1, 11]}, {"capacity": [10, 10], "count": 5}),
        ({"skills": "lift"}, {"skills": "chilled"}),
        ({"latest": 9}, {}),
        ({"latest": 5, "late_cost": 1, "max_lateness": 4}, {}),
        ({"earliest": 50, "latest": 52, "service_time": 3}, {}),
        ({"earliest": 50}, {"latest": 59}),
        ({}, {"max_distance": 19}),
    ],
)
def test_one_impossible_order_is_a_proof_unless_it_may_be_skipped(order, van):
    assert proves_infeasible(on_road([stop("a", 10, **order)], [vehicle("van", **van)]))
    optional = on_road([stop("a", 10, skip_cost=1, **order)], [vehicle("van", **van)])
    assert not proves_infeasible(optional)
    assert unservable(optional).tolist() == [0]


def test_no_vehicles_are_enough_only_for_no_customers():
    assert proves_infeasible(on_road([stop("a", 1)], []))
    assert not proves_infeasible(on_road([], []))


@pytest.mark.parametrize(
    ("demands", "van", "proved"),
    [
        ([9, 9, 1, 1, 1], {"capacity": 10}, True),
        ([9, 9, 1, 1], {"capacity": 10}, False),
        ([6, 6, 6], {"capacity": 10}, True),
        ([10 + 9e-7, 10 + 9e-7], {"capacity": 10}, False),
        ([0, 0, 0, 0, 0], {"max_stops": 2}, True),
        ([0, 0, 0, 0], {"max_stops": 2}, False),
    ],
)
def test_orders_can_be_too_much_together(demands, van, proved):
    stops = [stop(f"c{number}", 1, demand=demand) for number, demand in enumerate(demands)]
    problem = on_road(stops, [vehicle("van", count=2, **van), vehicle("in the garage", count=0)])
    assert proves_infeasible(problem) == proved
    assert not len(unservable(problem))


def test_orders_can_be_too_much_for_the_vehicles_with_their_skill():
    stops = [stop(name, 1, demand=6, skills="chilled") for name in "ab"]
    assert proves_infeasible(on_road(stops, [vehicle("truck"), vehicle("fridge", capacity=10, skills="chilled")]))


@pytest.mark.parametrize(
    ("far", "van"), [({"latest": 2}, {"open_end": True}), ({}, {"latest": 52}), ({}, {"max_distance": 52})]
)
def test_a_short_cut_through_another_customer_defeats_the_direct_test(far, van):
    def proved(near, **more):
        customers = [customer("near", skip_cost=1, **near), customer("far", demand=1, **far)]
        return proves_infeasible(on_matrix(SHORT_CUT, customers, [vehicle("van", capacity=5, **van, **more)]))

    assert not proved({})
    assert proved({"skills": "lift"})
    assert proved({"demand": 4.5})
    assert proved({}, max_stops=1)


def test_a_long_chain_of_single_roads_is_followed_to_its_end():
    size = 60
    ring = [[1 if target == (origin + 1) % size else math.inf for target in range(size)] for origin in range(size)]
    customers = [customer(f"c{number}", latest=number) for number in range(1, size)]
    assert not proves_infeasible(on_matrix(ring, customers))
    customers[-1].window.latest -= 0.5
    assert proves_infeasible(on_matrix(ring, customers))


@pytest.mark.parametrize("midnight", [0, 1_800_000_000])
def test_the_tolerance_counts(midnight):
    def proved(short_by):
        van = vehicle("van", earliest=midnight)
        return proves_infeasible(on_road([stop("a", 10, latest=midnight + 10 - short_by)], [van]))

    assert not proved(7e-7)
    assert proved(1e-3)
