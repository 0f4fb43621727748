import inspect
import math

import numpy as np
import pytest
from google.protobuf.json_format import ParseDict

import milkrun
from milkrun.v1.problem_pb2 import (
    Customer,
    Depot,
    Relation,
    TimeWindow,
    TrafficPeriod,
    Vehicle,
    VehicleState,
    VehicleTerms,
)

ROWS = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]


@pytest.mark.parametrize(
    "table",
    [
        ROWS,
        np.array(ROWS),
        np.array(ROWS, dtype=">f4"),
        np.array(ROWS, dtype=object),
        np.asfortranarray(ROWS, dtype=float),
        list(np.array(ROWS)),
    ],
)
def test_every_kind_of_table_is_read_row_by_row(table):
    travel = milkrun.matrix(table, table, profile="bike")
    assert list(travel.distance) == list(travel.duration) == [0, 1, 2, 3, 0, 4, 5, 6, 0]
    assert travel.profile == "bike"


def test_a_large_array_arrives_whole():
    table = np.random.default_rng(1).random((300, 300))
    assert np.array_equal(milkrun.matrix(table).distance, table.ravel())


def test_none_is_no_road():
    assert list(milkrun.matrix([[0, None], [1, 0]]).distance) == [0, math.inf, 1, 0]


@pytest.mark.parametrize(
    ("tables", "field"),
    [
        ([np.ones((2, 8))], "distance"),
        ([np.ones(4)], "distance"),
        ([[0, 1, 1, 0]], "distance[0]"),
        ([[[0, 1], [1]]], "distance[1]"),
        ([ROWS, [[0, "far"], [1, 0]]], "duration[0]"),
        ([ROWS, [[0]]], "duration"),
    ],
)
def test_a_malformed_table_is_named(tables, field):
    with pytest.raises(milkrun.InvalidInput) as caught:
        milkrun.matrix(*tables)
    assert caught.value.faults[0].field == field


def test_an_instance_keeps_zero_apart_from_unset_and_numbers_its_places():
    built = milkrun.instance(
        [milkrun.depot("d")],
        [
            milkrun.customer("a", demand=np.int64(3), latest=0, kind="school", skills="chilled"),
            milkrun.customer("b", demand=np.array([1, 2]), late_cost=0),
        ],
        [milkrun.vehicle("van", count=0, capacity=9, earliest=5)],
        [milkrun.matrix(ROWS)],
        window_rule="start_by",
    )
    expected = {
        "depots": [{"id": "d", "location": {"matrix_index": 0}}],
        "customers": [
            {
                "id": "a",
                "location": {"matrix_index": 1},
                "demand": [3],
                "window": {"latest": 0},
                "kind": "CUSTOMER_KIND_SCHOOL",
                "skills": ["chilled"],
            },
            {"id": "b", "location": {"matrix_index": 2}, "demand": [1, 2], "late_cost": 0},
        ],
        "vehicles": [{"id": "van", "count": 0, "capacity": [9], "shift": {"earliest": 5}}],
        "matrices": [{"distance": sum(ROWS, [])}],
        "window_rule": "WINDOW_RULE_START_BY",
    }
    assert built == ParseDict(expected, milkrun.Instance())


def test_rows_are_matched_to_places_only_when_the_counts_agree():
    with pytest.raises(milkrun.InvalidInput, match="3 rows for 2 places"):
        milkrun.instance([milkrun.depot("d")], [milkrun.customer("a")], [], [milkrun.matrix(ROWS)])
    built = milkrun.instance([milkrun.depot("d", matrix_index=2)], [], [], [milkrun.matrix(ROWS)])
    assert built.depots[0].location.matrix_index == 2


@pytest.mark.parametrize(("numbers", "expected"), [((3, 1), [["b"], [], ["a"]]), ((0, 0), [["a"], ["b"]])])
def test_planned_routes_keep_vehicle_numbers(numbers, expected):
    routes = [
        {"vehicle_id": "van", "vehicle_number": number, "stops": [{"customer_id": stop}]}
        for number, stop in zip(numbers, "ab", strict=True)
    ]
    assert [route.customer_ids for route in milkrun.planned_routes(milkrun.Solution(routes=routes))] == expected


@pytest.mark.parametrize(
    ("builder", "message", "flattened"),
    [
        (milkrun.customer, Customer, {"location", "window"}),
        (milkrun.vehicle, Vehicle, {"shift"}),
        (milkrun.driver_break, milkrun.Break, {"window"}),
        (milkrun.shipment, milkrun.Shipment, set()),
        (milkrun.planned_route, milkrun.PlannedRoute, set()),
        (milkrun.vehicle_state, VehicleState, {"location"}),
        (milkrun.traffic_period, TrafficPeriod, set()),
        (milkrun.depot, Depot, {"location", "window"}),
        (milkrun.relation, Relation, set()),
        (milkrun.vehicle_terms, VehicleTerms, set()),
        (milkrun.instance, milkrun.Instance, set()),
    ],
)
def test_every_field_of_the_contract_has_a_keyword(builder, message, flattened):
    assert set(message.DESCRIPTOR.fields_by_name) - set(inspect.signature(builder).parameters) == flattened


def test_a_customer_takes_windows_as_pairs_or_messages():
    windows = [(None, 5), np.array([6, 7]), TimeWindow(earliest=8, latest=9), [10, None]]
    built = milkrun.customer("a", windows=windows, setup_time=2, pickup=3, release_time=4)
    assert built == Customer(
        id="a",
        location={},
        windows=[{"latest": 5}, {"earliest": 6, "latest": 7}, {"earliest": 8, "latest": 9}, {"earliest": 10}],
        setup_time=2,
        pickup=[3],
        release_time=4,
    )


@pytest.mark.parametrize("windows", [(8, 12), [(8, 12, 14)], [("08:00", "12:00")]])
def test_a_window_that_is_no_pair_of_numbers_is_named(windows):
    with pytest.raises(milkrun.InvalidInput) as caught:
        milkrun.customer("a", windows=windows)
    assert caught.value.faults[0].field == "windows[0]"


def test_a_vehicle_takes_its_working_day_and_trips():
    numbers = {
        "cost_per_time": 1,
        "overtime_after": 0,
        "overtime_cost": 2,
        "cost_per_driving_time": 3,
        "balance_cost": 4,
        "max_duration": 5,
        "max_driving_time": 6,
        "latest_departure": 0,
        "max_trips": 7,
        "reload_time": 8,
    }
    rest = milkrun.driver_break("rest", duration=30, earliest=240, latest=360, from_departure=True)
    assert rest == milkrun.Break(id="rest", duration=30, window={"earliest": 240, "latest": 360}, from_departure=True)
    for breaks, depots in ((rest, "dairy"), ([rest], ["dairy"])):
        built = milkrun.vehicle("van", breaks=breaks, reload_depots=depots, **numbers)
        assert built == Vehicle(id="van", breaks=[rest], reload_depots=["dairy"], **numbers)


def test_traffic_takes_a_factor_or_a_table():
    periods = [milkrun.traffic_period(1, 2, 1.4), milkrun.traffic_period(3, 4, duration=ROWS, profiles="van")]
    assert milkrun.instance([], [], [], traffic=periods).traffic == [
        TrafficPeriod(start=1, end=2, time_factor=1.4),
        TrafficPeriod(start=3, end=4, duration=sum(ROWS, []), profiles=["van"]),
    ]


def test_an_instance_says_who_goes_with_whom():
    usual = milkrun.vehicle_terms("van", service_cost=0)
    built = milkrun.instance(
        [milkrun.depot("d", latest=9)],
        [milkrun.customer("a", sequence_class=0, goods="milk", service_cost=math.inf, vehicle_terms=usual)],
        [],
        relations=[milkrun.relation("one-of", ["a", "b"], skip_cost=0)],
        incompatible_goods=[("milk", "bleach")],
    )
    terms = {"sequence_class": 0, "goods": "milk", "service_cost": "Infinity"}
    expected = {
        "depots": [{"id": "d", "location": {}, "window": {"latest": 9}}],
        "customers": [
            {"id": "a", "location": {}, **terms, "vehicle_terms": [{"vehicle_id": "van", "service_cost": 0}]}
        ],
        "relations": [{"kind": "RELATION_KIND_ONE_OF", "customer_ids": ["a", "b"], "skip_cost": 0}],
        "incompatible_goods": [{"goods": ["milk", "bleach"]}],
    }
    assert built == ParseDict(expected, milkrun.Instance())
    with pytest.raises(milkrun.InvalidInput, match=r"incompatible_goods\[0\]"):
        milkrun.instance([], [], [], incompatible_goods=["milk", "bleach"])


def test_an_instance_takes_shipments():
    built = milkrun.instance([], [], [], shipments=[milkrun.shipment("farm", "shop", load=4)])
    assert built.shipments == [milkrun.Shipment(pickup_customer_id="farm", delivery_customer_id="shop", load=[4])]


def test_planned_routes_keep_reloads_and_leave_the_departure_free():
    reload = {"after_stop": 1, "depot_id": "dairy"}
    stops = [{"customer_id": "a"}, {"customer_id": "b"}]
    route = {"vehicle_id": "van", "departure": 5, "stops": stops, "reloads": [reload | {"start": 9}]}
    expected = milkrun.PlannedRoute(vehicle_id="van", customer_ids="ab", reloads=[milkrun.PlannedReload(**reload)])
    assert milkrun.planned_routes(milkrun.Solution(routes=[route])) == [expected]
