"""Columns for rides, assigned vehicles, classes, goods and traffic, and a depot's hours."""

import math
import re
from pathlib import Path

import pytest

from milkrun_service.files import FileError
from milkrun_service.files.errors import UnsureColumns
from milkrun_service.messages.instances import read_instance

FLEET = "id,driver,shift\nvan,Ann,07:00-17:00\ntruck,Bo,07:00-17:00\n"


@pytest.fixture
def read(sheet):
    def rows(headers, depot, *cells, **options):
        lines = "".join(f"{'ABC'[n]},,53.8,-1.5{n},{row}\n" for n, row in enumerate(cells))
        day = sheet(f"id,kind,lat,lng,{headers}\nD,depot,53.7,-1.5,{depot}\n{lines}", **{"fleet": FLEET} | options)
        read_instance(day.instance)
        return day

    return rows


def test_the_manuals_example(sheet):
    manual = (Path(__file__).parents[2] / "docs" / "sheets.md").read_text()
    instance = sheet(re.search(r"```csv\n([^`]*vehicle_terms[^`]*)```", manual)[1], fleet=FLEET).instance
    read_instance(instance)
    school, cafe, laundry = instance.customers
    assert [(each.start, each.end, each.time_factor) for each in instance.traffic] == [
        (450, 570, 1.4),
        (960, 1080, 1.3),
    ]
    assert [each.goods for each in instance.incompatible_goods] == [["bleach", "milk"], ["bleach", "bread"]]
    assert (school.sequence_class, cafe.sequence_class, laundry.HasField("sequence_class")) == (1, 2, False)
    assert (school.service_cost, cafe.service_cost) == (math.inf, 0)
    [terms] = school.vehicle_terms
    assert (terms.vehicle_id, terms.HasField("service_cost"), terms.service_cost) == ("van", True, 0)


def test_rides(read):
    headers = "pickup_from,max_ride_from_depot,Max_Ride_To_Depot (h),max_ride_time"
    instance = read(headers, "", ",1:30,2,", ",,,45", "B,,,50 min").instance
    assert (instance.customers[0].max_ride_from_depot, instance.customers[0].max_ride_to_depot) == (90, 120)
    assert instance.shipments[0].max_ride_time == 45 and not instance.customers[1].HasField("max_ride_from_depot")


def test_another_header_can_be_given_for_an_assignment(read):
    day = read("Driver", "", '"bo; van"', "-", columns={"Driver": "vehicle_terms"})
    assert [[terms.vehicle_id for terms in each.vehicle_terms] for each in day.instance.customers] == [
        ["truck", "van"],
        [],
    ]


def test_goods_match_in_any_case_and_a_slip_gets_a_note(read):
    day = read("Goods,incompatible_goods", "", "Milk,", "bleach,MILK;bred", "bread,")
    assert [each.goods for each in day.instance.incompatible_goods] == [["bleach", day.instance.customers[0].goods]]
    assert any('"bred"' in note and "bread" in note for note in day.notes)


@pytest.mark.parametrize(
    "cell", ["7:30-9:30=1,4 | 4-6 pm = 2", "07:30-09:30=1.4, 16:00-18:00=2", "7:30-9:30=1.4\n16:00-18:00=2"]
)
def test_ways_to_write_traffic(read, cell):
    traffic = read("traffic", f'"{cell}"', "").instance.traffic
    assert [(each.start, each.end, each.time_factor) for each in traffic] == [(450, 570, 1.4), (960, 1080, 2)]


@pytest.mark.parametrize(
    ("header", "cell"),
    [("goods", "milk"), ("Traffic", "heavy"), ("Sequence class", "2"), ("Vehicle terms", "van"), ("vehicle_id", "van")],
)
def test_a_column_that_was_a_remark_still_is(read, header, cell):
    day = read(header, "", cell)
    assert day.instance == read("address", "", cell).instance and day.details.customers["A"] == {header: cell}


def test_a_limit_without_its_underscores_is_asked_about(read):
    with pytest.raises(UnsureColumns, match="did you mean max_ride_from_depot"):
        read("Max ride from depot", "", "90")


@pytest.mark.parametrize(
    ("headers", "depot", "cell", "complaint"),
    [
        ("vehicle_terms", "", "vann", "neither a vehicle's id nor its driver"),
        ("vehicle_terms", "van", "", "a depot cannot have"),
        ("max_ride_time", "", "30", "in no shipment"),
        ("max_ride_to_depot", "", "soon", "not a number"),
        ("sequence_class", "", "1.5", "not a whole number"),
        ("goods,incompatible_goods", "", ",milk", "needs a kind under goods"),
        ("goods,incompatible_goods", "", "milk;bread,", "one kind of goods"),
        ("traffic", "", "07:00-09:00=2", "goes in a depot's row"),
        ("traffic", "07:00-09:00=2; noon", "", "not a list of periods"),
        ("traffic", "after 07:00=2", "", "needs a start and an end"),
        ("traffic", "19:00-09:00=2", "", "before it starts"),
    ],
)
def test_faults_name_their_cell(read, headers, depot, cell, complaint):
    with pytest.raises(FileError, match=rf"row \d, column [EF] .*{complaint}"):
        read(headers, depot, cell)


@pytest.mark.parametrize(("cells", "limited"), [("1,", []), ("2,", ["D"]), ("2,S", ["S"]), ("2,S;D", ["D", "S"])])
def test_a_depots_hours_limit_the_reloads_there(sheet, cells, limited):
    stops = "id,kind,lat,lng,window\nD,depot,53.7,-1.5,06:00-18:00\nS,depot,53.8,-1.5,06:00-09:00\nA,,53.9,-1.5,\n"
    instance = sheet(stops, fleet=f"id,max_trips,reload_depots\nvan,{cells}\n").instance
    closes = {depot.id: depot.window.latest for depot in instance.depots if depot.HasField("window")}
    assert closes == {id: {"D": 1080, "S": 540}[id] for id in limited}
    assert (instance.vehicles[0].shift.earliest, instance.vehicles[0].shift.latest) == (360, 1080)
