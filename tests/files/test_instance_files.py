"""Solomon, VRPLIB and JSON files."""

import math
from pathlib import Path

import pytest

from milkrun.v1 import problem_pb2 as problem
from milkrun_service.files import FileError, ReadOptions, read_day, read_instance, read_plan, with_paper_fleet

SAVED = Path(__file__).parent / "saved"
SOLOMON, WINDOWS, MIXED, JSON = (
    (SAVED / name).read_text("utf-8") for name in ("solomon.txt", "windows.vrp", "mixed_fleet.vrp", "day.json")
)
PLAIN = WINDOWS[: WINDOWS.index("TIME_WINDOW")].replace("VRPTW", "CVRP")


@pytest.fixture
def save(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "file").write_text(text, encoding)
        return tmp_path / "file"

    return save


def explicit(layout, weights):
    return WINDOWS.replace("EUC_2D", f"EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}\nEDGE_WEIGHT_SECTION\n{weights}")


def test_solomon_rules():
    instance = read_instance(SAVED / "solomon.txt")
    first, (vehicle,) = instance.customers[0], instance.vehicles
    assert (instance.name, instance.window_rule, len(instance.matrices)) == ("TINY", problem.WINDOW_RULE_START_BY, 0)
    assert (first.id, first.location.y, first.demand, first.service_time, first.window.latest) == ("1", 4, [10], 5, 40)
    assert (first.kind, first.HasField("late_cost")) == (problem.CUSTOMER_KIND_UNSPECIFIED, False)
    assert (vehicle.count, vehicle.capacity, vehicle.shift.latest) == (3, [20], 200)


def test_a_solomon_file_may_have_no_customers(save):
    assert not read_instance(save(SOLOMON[: SOLOMON.index("    1 ")])).customers


@pytest.mark.parametrize(
    ("text", "rounding", "distance", "said"),
    [
        (WINDOWS, None, 8.6, "truncated to one decimal"),
        (PLAIN, None, 9, "rounded to whole numbers"),
        (PLAIN.replace("EUC", "FLOOR"), None, 8, "rounded down"),
        (MIXED, None, None, "not rounded"),
        (WINDOWS, "exact", None, "not rounded"),
        (MIXED, "ceil", 9, "rounded up"),
    ],
)
def test_rounding_follows_the_content_and_is_stated(save, text, rounding, distance, said):
    day = read_day(save(text), ReadOptions(rounding=rounding))
    assert [matrix.distance[2] for matrix in day.instance.matrices] == ([distance] if distance else [])
    assert said in day.notes[0]


@pytest.mark.parametrize(
    ("layout", "weights"),
    [("FULL_MATRIX", "99 1 2 1\n99 3 2 3 99"), ("LOWER_ROW", "1\n2 3"), ("UPPER_DIAG_ROW", "0 1 2 0 3 0")],
)
def test_matrix_layouts(save, layout, weights):
    assert read_instance(save(explicit(layout, weights))).matrices[0].distance == [0, 1, 2, 1, 0, 3, 2, 3, 0]


def test_rows_go_by_their_numbers_and_any_encoding_will_do(save):
    untidy = WINDOWS.replace("2 4\n3 5", "3 5\n2 4").replace("TYPE : V", "COMMENT : THEREOF_SECTION\ntype: V")
    assert read_instance(save(untidy.replace("\n", "\r\n"), "utf-16")) == read_instance(SAVED / "windows.vrp")


def test_identical_vehicles_are_grouped_and_route_k_is_vehicle_k(save):
    instance = read_instance(SAVED / "mixed_fleet.vrp")
    fleet = [
        (each.id, each.count, each.capacity, each.fixed_cost, each.cost_per_distance) for each in instance.vehicles
    ]
    assert fleet == [("type-1", 2, [5], 10, 2), ("type-2", 1, [9], 30, 3)]
    routes = read_plan(save("Route #1:\nRoute 2 :\t2\nRoute #3: 1\nCost: 7\n"), instance)
    assert [(route.vehicle_id, route.customer_ids) for route in routes] == [("type-1", ["2"]), ("type-2", ["1"])]
    for plan, message in (("Route #4: 1", "line 1: route 4"), ("\nRoute #1: 0 1", 'line 2: there is no customer "0"')):
        with pytest.raises(FileError, match=message):
            read_plan(save(plan), instance)


def test_several_depots(save):
    text = WINDOWS.replace("2 4", "2 0").replace("1\n-1", "1\n2\n-1\nVEHICLES_DEPOT_SECTION\n1 1\n2 2")
    assert [(each.start_depot, each.shift.latest) for each in read_instance(save(text)).vehicles] == [
        ("0", 100),
        ("1", 50),
    ]


def test_the_papers_fleet(save):
    text = SOLOMON + "".join(f"{number} 1 2 3 0 50 5\n" for number in range(3, 12))
    instance = read_instance(save(text), paper_fleet=True)
    fleet = [(each.id, each.count, each.capacity, each.cost_per_distance) for each in instance.vehicles]
    assert fleet == [("truck", 2, [400], 0.75), ("van", 2, [200], 0.6), ("minivan", 2, [100], 0.45)]
    assert [each.id for each in instance.customers if each.kind == problem.CUSTOMER_KIND_SCHOOL] == ["5", "10"]
    assert (instance.unit_storage_cost, instance.window_rule) == (0.1, problem.WINDOW_RULE_UNSPECIFIED)
    assert not instance.vehicles[0].HasField("shift")
    part = with_paper_fleet(read_instance(save(text)), range(4, 6))
    assert ([each.id for each in part.customers], part.vehicles[0].count) == (["4", "5"], 1)
    assert not read_instance(SAVED / "windows.vrp", paper_fleet=True).matrices


def test_the_papers_fleet_on_a_road_day(save):
    instance = read_instance(save(explicit("LOWER_ROW", "60 120 180")), paper_fleet=True)
    assert (instance.matrices[0].distance[:3], instance.customers[1].window.latest) == ([0, 1, 2], 1)
    assert [(each.count, each.capacity) for each in instance.vehicles] == [(2, [10]), (2, [5]), (2, [2.5])]


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SOLOMON, "15", "1S", 'line 12: value 4, "1S", is not a number'),
        (SOLOMON, "15", "1.5", "line 12: value 4 is 1.5"),
        (SOLOMON, "15", "", "line 12: expected 7 values, found 6"),
        (SOLOMON, "    2 ", "    7 ", "line 12: expected customer 2"),
        (SOLOMON, "XCOORD.   YCOORD.", "YCOORD. XCOORD.", "line 8: a Solomon file has"),
        (WINDOWS, "EOF", "FIXED_EDGES_SECTION\n1 2", 'line 22: "FIXED_EDGES_SECTION" is not supported'),
        (WINDOWS, "CAPACITY", "CAPACTY", "did you mean CAPACITY"),
        (WINDOWS, "EUC_2D", "GEO", 'line 6: EDGE_WEIGHT_TYPE "GEO" is not supported'),
        (WINDOWS, "3 5\n", "", "line 11: DEMAND_SECTION has 2 rows, but DIMENSION is 3"),
        (WINDOWS, "3 5\n", "2 5\n", "line 14: row number 2 is repeated"),
        (WINDOWS, "3 5\n", "3 nan\n", "is not a number"),
        (WINDOWS, "1 0\n", "1 6\n", "the depot has a demand"),
        (WINDOWS, "EOF", "EOF\n4 4", "more after EOF"),
        (WINDOWS, "VEHICLES : 2", "CAPACITY : 2", "given twice"),
        (WINDOWS, "VEHICLES : 2", "DISTANCE : 9\nVEHICLES_MAX_DISTANCE : 1", "length or its duration"),
        (PLAIN, "CVRP", "VRPTW", "TIME_WINDOW_SECTION is missing"),
        (explicit("LOWER_ROW", "1 2"), "", "", "takes 3 values, but there are 2"),
        (
            JSON,
            '"serviceTime"',
            '"serviceTim"',
            'customers[0].serviceTim (id "A"): Customer has no such field (did you',
        ),
        (JSON, "[8]", "8", 'customers[1].demand (id "B"): expected a list'),
        (JSON, "[8]", "[true]", 'demand[0] (id "B"): "true" is not a number'),
        (JSON, '"CUSTOMER_KIND_FAMILY"', '"family"', '"family" is not one of'),
        (JSON, '"count": 2', '"count": 2.5', 'vehicles[0].count (id "van")'),
        (JSON, '"count": 2', '"count": 2, "count": 3', "given twice"),
        (JSON, '"id": "B"', '"id": 7', "expected text in quotes"),
        (JSON, '"id": "B"', '"id": "B", "\\ud800": 1', "no such field"),
        (JSON, '"count": 2', '"count": 2,', "line 10, column 30: not valid JSON"),
        (JSON, "{", "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_say_where(save, text, old, new, message):
    with pytest.raises(FileError) as raised:
        read_instance(save(text.replace(old, new, 1)))
    assert message in str(raised.value)


def test_json_may_spell_a_missing_road_either_way(save):
    instance = read_instance(save('{"matrices": [{"distance": [0, Infinity, "Infinity", 0]}]}', "utf-8-sig"))
    assert instance.matrices[0].distance == [0, math.inf, math.inf, 0]


def test_options_that_do_not_apply_are_refused():
    with pytest.raises(FileError, match="are for Solomon and VRPLIB files"):
        read_instance(SAVED / "day.json", paper_fleet=True)
    with pytest.raises(FileError, match="with its own vehicles"):
        read_day(SAVED / "solomon.txt", ReadOptions(fleet=SAVED / "fleet.csv"))
