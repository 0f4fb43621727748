"""Columns for wages, limits, breaks, trips, several windows, pickups and shipments."""

import pytest

from milkrun.v1.problem_pb2 import Shipment, Vehicle
from milkrun_service.files import FileError
from milkrun_service.files.shortfall import describe_shortfall
from milkrun_service.messages.instances import read_instance

STOPS = "id,name,kind,lat,lng,demand\nD,Yard,depot,53.78,-1.53,\nN,North,depot,53.9,-1.53,\nA,,,53.8,-1.55,8\n"


@pytest.fixture
def van(sheet):
    def read(headers, cells):
        day = sheet(STOPS, fleet=f"id,shift,{headers}\nvan,07:00-17:00,{cells}\n")
        read_instance(day.instance)
        day.instance.vehicles[0].ClearField("shift")
        return day.instance.vehicles[0]

    return read


@pytest.fixture
def goods(sheet):
    def read(headers, *rows, **options):
        lines = "".join(f"{name},53.8,-1.5{n},{row}\n" for n, (name, row) in enumerate(zip("ABC", rows, strict=False)))
        day = sheet(f"id,lat,lng,{headers}\n{lines}", depot="53.7,-1.5", **options)
        read_instance(day.instance)
        return day

    return read


def pause(duration, earliest, latest, id="break", **fields):
    return {"id": id, "duration": duration, "window": {"earliest": earliest, "latest": latest}, **fields}


@pytest.mark.parametrize(
    ("headers", "cells", "fields"),
    [
        ("Hourly wage", "£18", {"cost_per_time": 0.3}),
        ("Cost per hour,Cost per km", "18,2", {"cost_per_time": 0.3, "cost_per_distance": 2}),
        ("Wage (€/min)", "0.3", {"cost_per_time": 0.3}),
        ("Wage", "£18/hr", {"cost_per_time": 0.3}),
        ("Cost per driving hour", "30", {"cost_per_driving_time": 0.5}),
        (
            "Pay per hour,Overtime after,Overtime rate per hour",
            "15,8:00,22.5",
            {"cost_per_time": 0.25, "overtime_after": 480, "overtime_cost": 0.125},
        ),
        ("Overtime after (h),Overtime premium/h", "7.5,6", {"overtime_after": 450, "overtime_cost": 0.1}),
        ("Max hours,Max driving time", "9,7 h 30 min", {"max_duration": 540, "max_driving_time": 450}),
        ("Longest day", "8", {"max_duration": 480}),
        ("max_duration", "480", {"max_duration": 480}),
        ("Max hours,Trips,Lunch,Reload at", "0,0,sandwich,North", {}),
        ("Leave by", "8:30", {"latest_departure": 510}),
        (
            "Trips,Reload at,Reload mins",
            "3,North;D,20",
            {"max_trips": 3, "reload_depots": ["N", "D"], "reload_time": 20},
        ),
        ("Break,Break window", "30,11:30-13:30", {"breaks": [pause(30, 690, 780)]}),
        ("Break (min),Break from,Break latest start", "30,11:30,13:30", {"breaks": [pause(30, 690, 810)]}),
        ("Break start,Break end", "12:00,12:45", {"breaks": [pause(45, 720, 720)]}),
        ("Break start,Break duration", "12:00,0:45", {"breaks": [pause(45, 720, 720)]}),
        ("Lunch break", "12:30-1:15", {"breaks": [pause(45, 750, 750, "lunch")]}),
        ("Break,Break after,Break within", "30,4 h,6:00", {"breaks": [pause(30, 240, 360, from_departure=True)]}),
        (
            "Break 1,Break 2,Lunch,Lunch window",
            "9:30-9:45,15:00-15:10,1 h,12:00-14:00",
            {"breaks": [pause(15, 570, 570), pause(60, 720, 780, "lunch"), pause(10, 900, 900, "break 2")]},
        ),
    ],
)
def test_a_vehicles_day(van, headers, cells, fields):
    assert van(headers, cells) == Vehicle(id="van", **fields)


@pytest.mark.parametrize(
    ("headers", "cells", "message"),
    [
        ("Wage", "120", "needs a unit of time"),
        ("Wage", "120/day", "needs a unit of time"),
        ("Hourly rate,Overtime after,Overtime rate/h", "15,8,1.5", "less than the wage"),
        ("Longest day", "8.30", "needs a unit"),
        ("Longest day", "28800", "needs a unit"),
        ("Break", "30", "say in one way when"),
        ("Break,Break window", "0.5,11:00-13:00", "could be hours or minutes"),
        ("Break,Break window", "45,12:00-12:30", "longer than the time"),
        ("Break,Break after", "30,4.5", "give break_within too"),
        ("Break,Break after,Break within", "30,11:00,13:00", "counts hours on duty"),
        ("Lunch", "1:00-2:00", "could be day or night"),
        ("Break start", "12:00", "needs a break_duration"),
        ("Trips,Reload depot", "2,South", "is not a depot's id"),
    ],
)
def test_what_could_be_misread_is_refused(van, headers, cells, message):
    with pytest.raises(FileError, match=f"fleet.csv, row 2, column .*{message}"):
        van(headers, cells)


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Window", '"9:00-12:00, 14:00-17:00"'),
        ("Opening times", "2-5 pm and 9am-noon"),
        ("Window", "09:00-12:00 / 2-5"),
        ("Window 1,Window 2", "09:00-12:00,14:00-17:00"),
        ("From,To,From 2,To 2", "0900,1200,1400,1700"),
        ("Window,2nd window", "09:00-12:00,2:00-5:00"),
        ("TimeWindowStart1,TimeWindowEnd1,TimeWindowStart2,TimeWindowEnd2", "9:00,12:00,14:00,17:00"),
    ],
)
def test_several_windows(goods, headers, cells):
    (customer,) = goods(headers, cells).instance.customers
    assert [(each.earliest, each.latest) for each in customer.windows] == [(540, 720), (840, 1020)]
    assert not customer.HasField("window")


def test_windows_that_overlap_are_refused(goods):
    with pytest.raises(FileError, match=r"row 2, column E .Window 2.: a window opens at 11:00"):
        goods("Window,Window 2", "09:00-12:00,11:00-14:00")


def test_setup_and_release_time(goods):
    (customer,) = goods("Setup minutes,Release time", "5,9:15").instance.customers
    assert (customer.setup_time, customer.release_time) == (5, 555)


@pytest.mark.parametrize(
    ("headers", "row", "capacity", "loads"),
    [
        ("Crates,Empties", "8,3", ["40"], ([8], [3], [40])),
        ("Weight (kg),Crates,Crates to collect", "90,8,3", ["1t", "40 crates"], ([90, 8], [0, 3], [1000, 40])),
        ("Weight (kg),Pickup (g)", "9,500", ["70"], ([9], [0.5], [70])),
        ("Litres to collect", "900", ["9000"], ([], [900], [9000])),
        ("Crates,Pickup kg", "8,30", ["500kg", "40 crates"], ([8, 0], [0, 30], [40, 500])),
        ("Type,Pallets", "Collection,2", ["6"], ([], [2], [6])),
    ],
)
def test_pickups_share_the_dimensions_of_demand(goods, headers, row, capacity, loads):
    instance = goods(headers, row, capacity=capacity).instance
    assert (instance.customers[0].demand, instance.customers[0].pickup, instance.vehicles[0].capacity) == loads


def test_a_pickup_among_several_loads_must_name_its_own(goods):
    with pytest.raises(FileError, match="say which load this is"):
        goods("Weight (kg),Crates,Returns", "90,8,3")


@pytest.mark.parametrize("rows", [(",,", "4,,A"), (",4,", ",,A"), (",4,", "4,,A")])
def test_either_end_gives_a_shipments_load(goods, rows):
    instance = goods("Boxes,Pickup boxes,Pickup from", *rows, "2,,").instance
    assert instance.shipments == [Shipment(pickup_customer_id="A", delivery_customer_id="B", load=[4])]
    assert [(each.demand, each.pickup) for each in instance.customers] == [([], []), ([], []), ([2], [])]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ((",,", "4,,Z"), '"Z" is not the id of another stop'),
        ((",3,", "4,,A"), "differs from the pickup"),
        ((",,", "4,,A", "2,,A"), '"A" is already in the shipment of row 3'),
    ],
)
def test_bad_shipments_name_their_row(goods, rows, message):
    with pytest.raises(FileError, match=f"column F .Pickup from.: .*{message}"):
        goods("Boxes,Pickup boxes,Pickup from", *rows)


def test_a_shortfall_counts_every_trip_and_pickups_too(goods):
    instance = goods("demand,pickup", "1,8", "1,8", "1,8", capacity=["10"]).instance
    instance.vehicles[0].max_trips = 2
    assert describe_shortfall(instance) == "In all, 24 are to be collected, and the fleet holds 20 in all its trips."
