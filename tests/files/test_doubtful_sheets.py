"""Sheets whose headers mislead, or are in other words. All are made up and model-written."""

from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict

from milkrun_service.files import FileError, ReadOptions, read_day
from milkrun_service.files.errors import UnsureColumns
from milkrun_service.files.shortfall import describe_shortfall
from milkrun_service.messages.instances import read_instance

DOUBTS, EXPORTS = Path(__file__).parent / "doubts", Path(__file__).parent / "exports"


def read(name, folder=DOUBTS, depot="52.1,5.1", **options):
    """A fleet's sheet is read beside sound stops."""
    path = folder / (name if name.endswith(".xlsx") else f"{name}.csv")
    if name.endswith(".fleet"):
        path, options["fleet"] = DOUBTS / "stops.csv", path
    return read_day(path, ReadOptions(depot=depot, **options))


def rules(name, day):
    """All that each row says, besides what it is called and where."""
    rows = day.instance.vehicles if name.endswith(".fleet") else day.instance.customers
    found = (MessageToDict(row, preserving_proto_field_name=True) for row in rows)
    return [{field: value for field, value in row.items() if field not in ("id", "name", "location")} for row in found]


def span(earliest, latest):
    return {"earliest": earliest, "latest": latest}


def each(field, *values):
    return [{field: value} if value else {} for value in values]


def pause(start, duration):
    return [{"id": "break", "duration": duration, "window": span(start, start)}]


OPEN = each("window", span(480, 720), span(540, 780), span(420, 900))
VANS = each("capacity", [400], [500], [600])
READ = {
    "negated-bound": ({}, each("window", {"earliest": 540}, {"earliest": 600}, {"earliest": 510}), ""),
    "break-as-shift.fleet": ({}, each("breaks", pause(720, 30), pause(750, 30), pause(720, 45)), ""),
    "other-minutes": ({}, [{}] * 3, '"SLA minutes"'),
    "unit-weight": ({"capacity": ["150kg"]}, each("demand", [120], [100], [160]), 'multiplied by "Qty"'),
    "first-weight-wins": ({"capacity": ["400kg"]}, each("demand", [120], [250], [80]), '"Tare kg"'),
    "plural-as-demand": ({"capacity": ["40"]}, each("service_time", 10, 15, 20), ""),
    "engine-capacity.fleet": ({}, [{}] * 3, "no capacity"),
    "unknown-time-unit": ({}, each("service_time", 60, 120, 60), ""),
    "unknown-load-unit": ({"capacity": ["3000kg"]}, each("demand", [1], [2], [1]), "0.001 t to 1 kg"),
    "self-collection": ({}, each("demand", [20], [30]), "row 2: left out"),
    "foreign-window": ({}, each("window", span(480, 720), span(540, 1020), span(420, 660)), ""),
    "foreign-service": ({}, each("service_time", 10, 15, 20), ""),
    "foreign-capacity.fleet": ({}, each("capacity", [250], [300], [400]), ""),
    "foreign-pickup": ({}, each("pickup", [10]) + each("demand", [20], [30]), "is a pickup"),
    "amount-not-demand": ({"capacity": ["15"]}, each("demand", [4], [5], [3]), ""),
    "amount-not-count.fleet": ({}, [van | {"count": n} for van, n in zip(VANS, (3, 2, 5), strict=True)], ""),
    "cancelled-rows": ({}, [{}] * 3, 'row 3: "Cancelled"'),
    "vehicle-off-road.fleet": ({}, VANS, 'row 3: "In workshop"'),
    "assigned-vehicle": ({"vehicles": 2}, [{}] * 3, "assignment is not kept"),
    "midnight-window": ({"shift": "07:00-16:00"}, each("window", None, span(480, 720), None), "rows 2, 4: 00:00"),
    "fuel-not-per-km.fleet": ({}, None, 'rows 2, 3, 4: "Fuel" is read as money for each km'),
    "range-in-metres.fleet": ({}, None, 'rows 2, 3, 4: "Range" is read as km. If these are metres'),
    "place-names": ({"depot": None}, each("demand", [2], [1]), 'row 2: taken for the depot, since it is called "North'),
    "open-until": ({}, OPEN, ""),
    "half-a-pair": ({}, OPEN, ""),
    "second-window": (
        {},
        each("windows", [span(480, 660), span(840, 960)], [span(540, 720), span(900, 1020)])
        + each("window", span(420, 600)),
        "",
    ),
    "short-clock": ({}, each("window", span(420, 900), span(570, 720), span(480, 990)), ""),
    "foreign-fleet-header.fleet": ({}, each("capacity", [400], [600]), ""),
    "sparse-id": ({}, [{}] * 3, "names serve as ids"),
    "units-row": ({}, [{"demand": [40], "service_time": 10}, {"demand": [25], "service_time": 5}], "row of units"),
    "minutes-now-clock": ({"depot": None}, each("window", span(300, 600), span(360, 660)), '"(min)"'),
}


@pytest.mark.parametrize("name", READ)
def test_a_header_is_read_whole(name):
    options, expected, note = READ[name]
    day = read(name, **options)
    assert expected in (None, rules(name, day))
    assert note in "\n".join(day.notes)


def questions(read_sheet, *arguments, **options):
    with pytest.raises(UnsureColumns) as raised:
        read_sheet(*arguments, **options)
    return {question.column: question.likeliest for question in raised.value.questions}


@pytest.mark.parametrize(
    ("name", "likeliest", "first"),
    [
        ("closed-period", {"Avoid times": "closed_hours"}, {"windows": [{"latest": 495}, {"earliest": 540}]}),
        ("other-times", {"Order cutoff": "note"}, {}),
    ],
)
def test_one_question_settles_a_doubt(name, likeliest, first):
    assert questions(read, name) == likeliest
    assert rules(name, read(name, columns=likeliest))[0] == first


@pytest.mark.parametrize(
    ("name", "depot", "places"),
    [
        ("foreign-stops-header", "52.1,5.1", [(52.11, 5.12), (52.09, 5.18)]),
        ("sparse-coordinates", "52.1,5.1", [(52.11, 5.12), (52.13, 5.15), (52.09, 5.18)]),
        ("plane-now-degrees", None, [(51.65, 41.75), (49.85, 42.35)]),
    ],
)
def test_places(name, depot, places):
    assert [(each.location.lat, each.location.lng) for each in read(name, depot=depot).instance.customers] == places


def test_the_readings_of_the_first_release_can_be_restored():
    day = read("minutes-now-clock", depot=None, columns={"earliest": "earliest (min)", "latest": "latest (min)"})
    assert rules("", day)[0] == {"window": span(500, 1000)}
    assert read("plane-now-degrees", depot=None, columns={"x": "x"}).instance.customers[0].location.x == 41.75


@pytest.mark.parametrize("depot", ["52.1,5.1", None])
def test_vehicles_start_at_their_own_coordinates(depot):
    instance = read("vehicle-start-place.fleet", depot=depot).instance
    read_instance(instance)
    places = {each.id: (each.location.lat, each.location.lng) for each in instance.depots}
    assert [places[each.start_depot] for each in instance.vehicles] == [(52.1, 5.1), (52.2, 5.2), (52.0, 5.0)]
    assert len(places) == 3


def test_a_vehicles_home_is_its_start(sheet):
    day = sheet("id,lat,lng\nA,52.1,5.1\n", fleet="id,Home lat,Home lng,Home by\nvan,52.2,5.2,17:00\n")
    assert rules(".fleet", day) == [{"start_depot": "van start", "shift": {"latest": 1020}}]


@pytest.mark.parametrize(
    ("stops", "fleet", "message"),
    [
        ("id,lat,lng\nA,52.1,5.1\n", "id,Start lat\nvan,52.2\n", "give both start_lat and start_lng"),
        ("id,x,y\nA,1,1\n", "id,Start lat,Start lng\nvan,52.2,5.2\n", "the stops have no lat and lng"),
    ],
)
def test_a_vehicles_place_must_be_whole_and_on_the_globe(sheet, stops, fleet, message):
    with pytest.raises(FileError, match=message):
        sheet(stops, fleet=fleet, depot="2,2")


def test_the_tab_with_coordinates_holds_the_stops():
    day = read("two-tabs.xlsx")
    assert [source.split('"')[1] for source in day.readings] == ["Livraisons", "Camions"]
    assert day.instance.vehicles[0].capacity and day.instance.customers[0].demand


def test_a_matrix_may_group_thousands_with_spaces():
    day = read("matrix-spaces.stops", depot=None, distances=DOUBTS / "matrix-spaces.csv")
    assert list(day.instance.matrices[0].distance) == pytest.approx([0, 4.2005, 4.3505, 0])


def test_an_order_that_fits_no_vehicle_is_no_shortfall():
    assert describe_shortfall(read("shortfall-total", vehicles=2, capacity=["20"]).instance) == ""


def stop(demand, service_time, window, **more):
    fields = {"demand": demand, "service_time": service_time, "window": window and span(*window), **more}
    return {field: value for field, value in fields.items() if value}


HURTOWNIA = ("Szerokość geogr.", "Długość geogr.", "Okno czasowe", "Czas rozładunku [min]")
# These sheets were written without a look at the reader: the capacity, the answers to the one question, the first row.
EXPORTED = {
    "coffee-roaster": ("900kg", {}, stop([24], 10, (420, 540))),
    "skip-hire.fleet": ("", {}, {"capacity": [9500], "shift": span(390, 930)}),
    "getraenke": ("90", {}, stop([24], 20, (480, 660), pickup=[20])),
    "fuhrpark.fleet": ("", {}, {"capacity": [1200], "shift": span(360, 870), "breaks": pause(600, 30)}),
    "fioul": ("9000 l", {"Durée de dépotage (min)": "service_time"}, stop([1500], 25, (480, 720))),
    "congelados": ("900kg", {}, stop([64.5], 10, None, windows=[span(540, 780), span(1020, 1140)])),
    "thuiszorg": ("", {"Zorgduur (min)": "service_time"}, stop(None, 30, (450, 540))),
    "su-bayii": ("60", {"Damacana Adedi": "demand", "Boş İade": "pickup"}, stop([4], 0, (540, 720), pickup=[4])),
    "ortofrutta": ("1200kg", {"Peso (q.li)": "demand (quintal)"}, stop([1.5], 10, (420, 630))),
    "hurtownia": (
        "18",
        dict(zip(HURTOWNIA, ("lat", "lng", "window", "service_time"), strict=True)),
        stop([4], 30, (420, 660)),
    ),
}


@pytest.mark.parametrize("name", EXPORTED)
def test_an_export_is_read_rightly_or_settled_by_one_question(name):
    capacity, answers, first = EXPORTED[name]
    options = {"capacity": [capacity] * bool(capacity), "folder": EXPORTS}
    if answers:
        assert questions(read, name, **options).keys() == answers.keys()
    assert rules(name, read(name, columns=answers, **options))[0] == first


@pytest.mark.parametrize(
    ("header", "cells", "likeliest"),
    [
        ("Aukioloajat", ("8-12", "9-17"), "window"),
        ("Senast", ("0930", "1200"), "latest"),
        ("Purkuaika", ("10", "15"), "service_time (min)"),
        ("Kesto (tuntia)", ("0,5", "1,5"), "service_time (h)"),
        ("Weight (cwt)", ("120", "80"), "demand"),
        ("Quiet hours", ("13:00-15:00",), "window"),
        ("Trading hours", ("8", "12"), "service_time"),
        ("Orders close", ("10:00",), "note"),
        ("Grace minutes", ("10", "15"), "service_time"),
        ("納品時間", ("09:00-12:00",), "window"),
        ("Weight limit", ("7500",), "note"),
        ("No access between", ("08:00-09:00",), "closed_hours"),
        ("Tender closes", ("17:00",), "latest"),
    ],
)
def test_values_that_look_like_a_rule_are_never_just_carried(column, header, cells, likeliest):
    assert questions(column, header, *cells) == {header: likeliest}


@pytest.mark.parametrize(
    ("header", "cell"), [("Sales", "12"), ("Floor", "15"), ("Age", "80"), ("Postinumero", "00100")]
)
def test_a_capacity_does_not_make_any_figure_the_demand(column, header, cell):
    assert rules("", column(header, cell, capacity=["40"])) == [{}]


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Flour (kg)", "12", {"demand": [12]}),
        ("Вес (kg)", "12", {"demand": [12]}),
        ("kg of compost", "12", {"demand": [12]}),
        ("Number of pizzas", "12", {"demand": [12]}),
        ("demand,Euro pallets", "4,12", {"demand": [4]}),
        ("demand,Footfall", "4,12", {"demand": [4]}),
        ("demand,Crew,Van", "4,2,3", {"demand": [4]}),
        ("Charge", "12.50", {}),
        ("Km,Cluster", "12,3", {}),
        ("Time at customer (min)", "12", {"service_time": 12}),
        ("Nursery,Nursery hours", "Acorns,08:00-12:00", {"window": span(480, 720)}),
        ("Nursery,Nursery closes", "Acorns,12:00", {"window": {"latest": 720}}),
    ],
)
def test_what_earlier_releases_read_rightly_needs_no_question(sheet, headers, cells, expected):
    assert rules("", sheet(f"id,{headers},x,y\nA,{cells},1,1\n", depot="0,0", capacity=["40"])) == [expected]


@pytest.mark.parametrize(
    ("headers", "asked"),
    [
        ("Flour kg,Yeast kg", ["Flour kg", "Yeast kg"]),
        ("Qty,SKU kg", ["SKU kg"]),
        ("Weight,Retur (kg)", ["Retur (kg)"]),
    ],
)
def test_unknown_goods_are_no_load_beside_a_rival(sheet, headers, asked):
    assert list(questions(sheet, f"id,x,y,{headers}\nA,1,1,3,12\n", depot="0,0", capacity=["40kg"])) == asked


@pytest.mark.parametrize("headers", ["Bakery opens,Bakery closes", "Delivery from,Delivery thru"])
def test_two_halves_of_a_pair_explain_each_other(sheet, headers):
    assert rules("", sheet(f"id,x,y,{headers}\nA,1,1,08:00,12:00\n", depot="0,0")) == each("window", span(480, 720))


def test_a_pair_of_unknown_times_is_asked_about_as_a_pair(sheet):
    stops = "id,x,y,Siesta from,Siesta to,Fra,Til\nA,1,1,13:00,15:00,16:00,18:00\n"
    assert list(questions(sheet, stops, depot="0,0").values()) == ["earliest", "latest", "earliest 2", "latest 2"]


def test_a_header_that_both_sheets_have_is_asked_about_in_each(sheet):
    options = {"fleet": "Auto;Määrä\nvan;400\n", "depot": "60.2,24.9"}
    stops = "Nimi;Leveys;Pituus;Määrä\nKahvila;60,1699;24,9384;212\n"
    answers = questions(sheet, stops, **options)
    assert answers == {"Leveys": "lat", "Pituus": "lng", "stops:Määrä": "demand", "fleet:Määrä": "capacity"}
    instance = sheet(stops, columns=answers, **options).instance
    assert (instance.customers[0].demand, instance.vehicles[0].capacity) == ([212], [400])


def test_a_repeated_header_goes_by_its_letter(sheet):
    stops = "id,x,y,von,bis,von,bis\nA,1,1,08:00,10:00,14:00,16:00\n"
    answers = questions(sheet, stops, depot="0,0")
    assert answers == {"stops:column F": "earliest 2", "stops:column G": "latest 2"}
    assert rules("", sheet(stops, depot="0,0", columns=answers)) == each("windows", [span(480, 600), span(840, 960)])


@pytest.mark.parametrize(
    ("headers", "cells", "answers", "expected"),
    [
        ("Tidigast,Senast", "8,12", ["earliest", "latest"], {"window": span(480, 720)}),
        (
            "Mittagspause von,Mittagspause bis",
            "12:00,13:00",
            ["closed_from", "closed_until"],
            {"windows": [{"latest": 720}, {"earliest": 780}]},
        ),
        ("Aukiolo", "maanantai-perjantai 8:00-17:00", ["note"], {}),
    ],
)
def test_the_likeliest_answers_go_together(sheet, headers, cells, answers, expected):
    stops = f"id,lat,lng,{headers}\nA,52.1,5.1,{cells}\n"
    asked = questions(sheet, stops, depot="52,5")
    assert list(asked.values()) == answers
    assert rules("", sheet(stops, depot="52,5", columns=asked)) == [expected]


def test_a_weight_for_each_box_is_multiplied(sheet):
    day = sheet("id,x,y,Weight per box (kg),Boxes\nA,1,1,3,10\n", depot="0,0", capacity=["500kg"])
    assert rules("", day) == [{"demand": [30]}]


def test_of_two_places_in_a_row_neither_is_taken(sheet):
    stops = "id,pickup_lat,pickup_lng,dropoff_lat,dropoff_lng\nA,52.1,5.1,52.2,5.2\n"
    assert list(questions(sheet, stops, depot="52,5")) == ["dropoff_lat", "dropoff_lng"]


@pytest.mark.parametrize(("header", "date"), [("Lieferdatum", "10.03.2026"), ("Payment due", ""), ("Order date", "")])
def test_only_the_day_of_delivery_dates_the_run_sheets(column, header, date):
    assert column(header, "10.03.2026").details.date == date
