import math

import numpy as np
import pytest
from google.protobuf.json_format import ParseDict

import milkrun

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
