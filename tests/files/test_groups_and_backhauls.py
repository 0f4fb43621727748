"""VRPLIB's groups, of which one stop is served, and its pickups."""

import pytest

from milkrun import relation
from milkrun_service.files import FileError, read_instance

DAY = """TYPE: {}
DIMENSION: 4
CAPACITY: 9
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 1 0
3 2 0
4 3 0
DEMAND_SECTION
1 0
2 5
3 0
4 0
{}
"""
GROUPS, BACKHAULS = "MUTUALLY_EXCLUSIVE_GROUP_SECTION\n", "BACKHAUL_SECTION\n"


@pytest.fixture
def read(tmp_path):
    def read(kind, section, **options):
        (tmp_path / "day.vrp").write_text(DAY.format(kind, section))
        return read_instance(tmp_path / "day.vrp", **options)

    return read


def test_each_group_is_a_choice_of_one(read):
    assert read("GVRP", GROUPS + "1 4 2\n2 3").relations == [
        relation("one_of", ["3", "1"], id="group-1"),
        relation("one_of", ["2"], id="group-2"),
    ]


def test_backhauls_come_after_deliveries_unless_they_are_simultaneous(read):
    def stops(day):
        return [
            (each.pickup, each.sequence_class if each.HasField("sequence_class") else None) for each in day.customers
        ]

    assert stops(read("VRPB", BACKHAULS + "1 0\n2 0\n3 7\n4 0")) == [([0], 1), ([7], 2), ([0], None)]
    assert stops(read("VRPSPD", BACKHAULS + "1 0\n2 1\n3 7\n4 0")) == [([1], None), ([7], None), ([0], None)]


@pytest.mark.parametrize(
    ("kind", "section", "fault"),
    [
        ("GVRP", "", "MUTUALLY_EXCLUSIVE_GROUP_SECTION is missing"),
        ("GVRP", GROUPS + "1 2 3\n2 3 4", "line 17: node 3 is no customer, or is in a group already"),
        ("GVRP", GROUPS + "1 1 2", "node 1 is no customer"),
        ("GVRP", GROUPS + "1 2.5", "node 2.5 is no customer"),
        ("GVRP", GROUPS + "1 2\n1 3", "a group's own whole number"),
        ("VRPB", "", "BACKHAUL_SECTION is missing"),
        ("VRPB", BACKHAULS + "1 0\n2 1\n3 0\n4 0", "node 2 has a demand and a backhaul"),
        ("VRPB", BACKHAULS + "1 1\n2 0\n3 0\n4 0", "the depot has a backhaul"),
    ],
)
def test_a_faulty_section_is_named(read, kind, section, fault):
    with pytest.raises(FileError, match=fault):
        read(kind, section)


def test_the_papers_fleet_does_not_drop_them_in_silence(read):
    with pytest.raises(FileError, match="groups or backhauls"):
        read("GVRP", GROUPS + "1 2 3", paper_fleet=True)
