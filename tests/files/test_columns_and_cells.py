"""Each kind of header and cell, beyond the sheets that first showed it."""

import io
import zipfile

import openpyxl
import pytest

from milkrun_service.files import FileError, read_instance

STOPS = "id,kind,lat,lng,demand\nD,depot,53.78,-1.53,\nA,,53.80,-1.55,5\nB,,53.82,-1.50,5\n"
PLACES = "id,kind,demand\nD,depot,\nA,,5\nB,,5\n"


def windows(day):
    return [
        tuple(getattr(each.window, end) if each.window.HasField(end) else None for end in ("earliest", "latest"))
        for each in day.instance.customers
    ]


def notes(day):
    return "\n".join(day.notes)


@pytest.mark.parametrize(
    ("cell", "window"),
    [
        ("11-1pm", (660, 780)),
        ("9-12 am", (540, 720)),
        ("10:30-12:30am", (630, 750)),
        ("9 pm-12 am", (1260, 1440)),
        ("9-midnight", (1260, 1440)),
        ("12-2 p.m.", (720, 840)),
        ("9am-5", (540, 1020)),
        ("9-5", (540, 1020)),
        ("9:30 to 1:00", (570, 780)),
        ("8pm - midnight", (1200, 1440)),
        ("10 - noon", (600, 720)),
        ("between 9 and 11am", (540, 660)),
        ("from 14:00", (840, None)),
        ("not before 2pm", (840, None)),
        ("by noon", (None, 720)),
        ("Afternoon", (720, None)),
        ("0800-1230", (480, 750)),
        ("8h-12h30", (480, 750)),
        ("2026-03-10 09:00-11:00", (540, 660)),
        ("2026-03-10T09:00+02:00/2026-03-10T11:00+02:00", (540, 660)),
    ],
)
def test_windows(column, cell, window):
    assert windows(column("window", cell)) == [window]


@pytest.mark.parametrize("cell", ["9:00-12:00, not Fridays", "9-12-14", "10:00", "soon", "22:00-02:00"])
def test_what_is_not_one_window_is_refused(column, cell):
    with pytest.raises(FileError, match="row 3, column E"):
        column("window", cell)


@pytest.mark.parametrize(
    ("header", "cells", "minutes", "note"),
    [
        ("latest", (540, 720), (540, 720), ""),
        ("latest", (600, 900), (600, 900), 'end the headers in "(hhmm)"'),
        ("latest", (1320, 1500), (1320, 1500), ""),
        ("latest", (830, 1700), (510, 1020), "without a colon"),
        ("latest (min)", (900, 1100), (900, 1100), ""),
        ("latest (hhmm)", (600, 900), (360, 540), ""),
        ("latest (s)", (600, 900), (10, 15), ""),
        ("latest (h)", (9.5, 17), (570, 1020), ""),
        ("latest", (9, 17), (540, 1020), "read as hours"),
        ("latest", ("03:00", "11:00"), (180, 660), "at night"),
    ],
)
def test_plain_numbers_as_times(column, header, cells, minutes, note):
    day = column(header, *cells)
    assert tuple(latest for _, latest in windows(day)) == minutes
    assert note in notes(day)


def test_a_plane_keeps_its_own_units(sheet):
    stops = "id,kind,x,y,latest,service\nD,depot,0.25,1.75,,\nA,,3.55,2.15,28800,300\n"
    day = sheet(stops, fleet="id,Range (miles)\nvan,10\n")
    (customer,), (van,) = day.instance.customers, day.instance.vehicles
    assert (customer.location.x, customer.window.latest, customer.service_time, van.max_distance) == (
        3.55,
        28800,
        300,
        10,
    )
    assert day.notes == []


def test_degrees_can_be_kept_a_plane(sheet):
    stops = "id,kind,X,Y\nD,depot,-1.53,53.78\nA,,-2.24,53.48\n"
    assert sheet(stops, columns={"X": "x"}).instance.depots[0].location.x == -1.53


def test_two_columns_share_a_pm_too(sheet):
    day = sheet("id,x,y,from,to\nA,1,1,1:00,3:00 PM\nB,1,2,4:00,1:00 PM\nC,1,3,01:00,3:00 PM\n", depot="0,0")
    assert windows(day) == [(780, 900), (240, 780), (60, 900)]


def test_a_window_before_every_shift_is_in_doubt_too(column):
    with pytest.raises(FileError, match="at night, before any shift starts. Write 15:00"):
        column("window", "1:00-3:00", shift="07:00-18:00")


def test_an_early_shift_vouches_for_a_night_window(column):
    assert windows(column("window", "3:00-5:00", "9:00-11:00", shift="02:30-12:00"))[0] == (180, 300)


@pytest.mark.parametrize(
    ("header", "cell", "doubt"),
    [
        ("service", 600, "If these are seconds"),
        ("max_lateness", 15, "stays hard"),
        ("Amount", "84.50", "looks like money"),
    ],
)
def test_doubtful_figures_get_a_note(column, header, cell, doubt):
    assert doubt in notes(column(header, cell))


def test_a_stop_far_from_all_others_gets_a_note(sheet):
    assert "row 5: far from the other stops; check" in notes(sheet(STOPS + "C,,35.8,-1.55,5\n"))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Amount", "£84.50"),
        ("Amount (EUR)", "84"),
        ("Amount to collect", "12.00"),
        ("Load number", "4411"),
        ("Qty in stock", "12"),
        ("Tank size (gal)", "500"),
        ("PO Box", "12"),
        ("From", "Head office"),
        ("Service", "Express"),
        ("Due date", "2026-03-10"),
        ("Distance from depot", "12"),
        ("Created at", "2026-03-09 14:22"),
        ("Signature required", "yes"),
        ("Pickup quantity", "0"),
        ("Returns", "£4.00"),
        ("Crates collected", "3"),
        ("Shipment", "S-104"),
        ("Setup", "Ask for the caretaker"),
        ("Release time", "when packed"),
        ("To 2", "14"),
        ("Access", "Gate is locked until 9:00, so ring the office"),
    ],
)
def test_a_column_that_holds_no_rule_travels_along(column, header, cell):
    day = column(header, cell)
    assert [field.name for field, _ in day.instance.customers[0].ListFields()] == ["id", "location"]
    assert day.details.customers["C0"] == {header: cell}
    assert header in notes(day)
    with pytest.raises(FileError, match="is not a column of stops"):
        column(header, cell, strict=True)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Pickup floor", "3"),
        ("To collect", "3"),
        ("Pickup", "1"),
        ("Pickup", "0930"),
        ("Pickup from", "09:30"),
        ("Pickup address", "2 Mill Lane"),
        ("Action", "Collect"),
        ("Closed", "12:00-13:00"),
        ("Booked time", "10:00"),
        ("Release", "540"),
        ("Setup", "yes"),
        ("Max vehicle height", "3.2"),
        ("Tail lift", "Y"),
        ("Assigned vehicle", "van"),
    ],
)
def test_a_column_that_looks_like_a_rule_is_refused(column, header, cell):
    with pytest.raises(FileError, match="may hold a rule.*The fields are id, name"):
        column(header, cell)
    assert column(header, cell, columns={header: "note"}).details.customers["C0"] == {header: cell}
    assert column(header, cell, columns={header: None}).details.customers["C0"] == {}


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Cost per stop", 18),
        ("Overtime", 1.5),
        ("Lunch", "yes"),
        ("Max reloads", 2),
    ],
)
def test_so_is_one_of_the_fleet(sheet, header, cell):
    with pytest.raises(FileError, match="is not a column of vehicles"):
        sheet(STOPS, fleet=f"id,capacity,{header}\nvan,9,{cell}\n")


def test_the_refusal_suggests_a_field(column):
    with pytest.raises(FileError, match='did you mean latest.*--column "Son saat=latest"'):
        column("Son saat", "10:00")


def test_a_row_that_depot_overrules_gets_a_note(sheet):
    day = sheet("id,name,x,y\n1,Depot,0,0\n2,Cafe,1,1\n", depot="5,5")
    assert len(day.instance.customers) == 2 and 'row 2: planned as a stop, though it is called "Depot"' in notes(day)


def test_several_dates_get_a_note(column):
    assert "planned as one day" in notes(column("Delivery date", "2026-03-10", "2026-03-11"))


@pytest.mark.parametrize(
    ("header", "cells", "fleet", "demands", "capacity"),
    [
        ("Weight (g)", (500,), "id,Max weight (kg)\nvan,2\n", [[500]], [2000]),
        ("demand (kg)", (5,), "id,capacity (t)\nvan,1.2\n", [[5]], [1200]),
        ("Weight", ("2 kg", "3kg", "500 g"), "id,payload\nvan,1 t\n", [[2], [3], [0.5]], [1000]),
        ("Volume (l)", (5,), "id,Max volume (m³)\nvan,2\n", [[5]], [2000]),
        ("Bouquet", (5,), "id,Max bouquet\nvan,40\n", [[5]], [40]),
        ("Quantity per day", (5,), "id,Max load\nvan,40\n", [[5]], [40]),
        ("DeliveryQuantities", ("100 200",), "Name,Capacities\nvan,900 800\n", [[100, 200]], [900, 800]),
    ],
)
def test_loads_pair_up_in_the_demands_unit(column, header, cells, fleet, demands, capacity):
    instance = column(header, *cells, fleet=fleet).instance
    assert [list(each.demand) for each in instance.customers] == demands
    assert list(instance.vehicles[0].capacity) == pytest.approx(capacity)


def test_a_cell_in_another_measure_is_refused(column):
    with pytest.raises(FileError, match='"l" cannot be converted to kg'):
        column("Weight (kg)", "5 l")


def test_flags_stand_in_for_a_fleet(sheet):
    stops = "id,lat,lng,Pallets,Weight (kg)\nA,53.8,-1.55,2,300\n"
    day = sheet(stops, depot="53.7, -1.5", vehicles=3, capacity=["1.2t", "8"], shift="7am-3pm")
    (vehicle,), (depot,) = day.instance.vehicles, day.instance.depots
    assert (vehicle.count, vehicle.capacity, vehicle.shift.earliest, vehicle.shift.latest) == (3, [8, 1200], 420, 900)
    assert (depot.location.lat, depot.location.lng, day.clock_times) == (53.7, -1.5, True)


def test_without_a_fleet_there_is_one_vehicle_without_limits(sheet):
    day = sheet(STOPS)
    assert [[field.name for field, _ in each.ListFields()] for each in day.instance.vehicles] == [["id"]]
    assert "one vehicle without limits" in notes(day)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": ["lots"]}, '--capacity: "lots" is not a number'),
        ({"shift": "7:00"}, '--shift: "7:00" is not one window'),
        ({"vehicles": 2, "fleet": "id,count\nvan,1\n"}, "cannot go with --fleet"),
        ({"depot": "53,-1"}, "row 2 is a depot"),
    ],
)
def test_bad_flags_are_named(sheet, options, message):
    with pytest.raises(FileError, match=message):
        sheet(STOPS, **options)


@pytest.mark.parametrize(
    ("rows", "options", "depot"),
    [
        ("1,Cafe,5\n2,Warehouse,\n3,Shop,", {}, "2"),
        ("1,Dairy,0\n2,Cafe,5", {}, "1"),
        (",Dairy,\n2,Cafe,5\n3,Shop,", {}, "depot"),
        ("1,Cafe,\n2,Dairy,\n3,Shop,5", {"depot": "dairy"}, "2"),
        ("1,Cafe,\n2,Dairy,\n3,Shop,5", {"fleet": "id,depot\nvan,2\n"}, "2"),
        ("1,Home Depot,5\n2,Cafe,5", {}, None),
        ("1,Cafe,\n2,Home Depot,", {}, None),
    ],
)
def test_the_depot_is_found_only_where_a_person_would(sheet, rows, options, depot):
    stops = "id,name,demand,x,y\n" + "".join(f"{row},{n},1\n" for n, row in enumerate(rows.split("\n")))
    if depot is None:
        with pytest.raises(FileError, match="no depot"):
            sheet(stops, **options)
    else:
        assert [each.id for each in sheet(stops, **options).instance.depots] == [depot]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("GPS", "(53.80; -1.55)"),
        ("lon/lat", "-1.55 53.80"),
        ("WKT", "POINT (-1.55 53.80)"),
        ("coords", "53°48'N 1°33'W"),
    ],
)
def test_coordinates_in_one_cell(sheet, header, cell):
    location = sheet(f"id,name,{header}\nA,Cafe,{cell}\n", depot="53.7,-1.5").instance.customers[0].location
    assert (location.lat, location.lng) == pytest.approx((53.8, -1.55))


@pytest.mark.parametrize(
    "distances",
    [
        "km,d,a,b\nD,0,4,6.5\nA,4,0,3\nB,6.5,3,0\n",
        "Roads\n\n;B;Z;D;A\nA;3;1;4;\nZ;1;0;1;1\nB;0;1;6,5;3\nD;6,5;1;-;4\n",
        "metres,D,A,B\nD\nA,4000\nB,6.5 km,3000\n",
    ],
)
def test_matrices_go_by_their_ids(sheet, distances):
    instance = sheet(PLACES, distances=distances, fleet="id,speed\nvan,60\n").instance
    assert list(instance.matrices[0].distance) == pytest.approx([0, 4, 6.5, 4, 0, 3, 6.5, 3, 0])
    assert (instance.customers[1].location.matrix_index, instance.vehicles[0].speed) == (2, 1)


def test_driving_times_replace_speeds(sheet):
    durations = "s,D,A,B\nD,0,600,0:20\nA,600,0,x\nB,1200,60,0\n"
    distances = ",D,A,B\nD,0,4,6\nA,4,0,inf\nB,6,3,0\n"
    instance = sheet(STOPS, distances=distances, durations=durations, fleet="id,speed\nvan,60\n").instance
    assert list(instance.matrices[0].duration) == pytest.approx([0, 10, 20, 10, 0, float("inf"), 20, 1, 0])
    assert not instance.vehicles[0].HasField("speed")


def test_a_matrix_may_be_wider_than_a_sheet(sheet):
    ids = [f"S{n}" for n in range(300)]
    rows = [",".join(["", *ids]), *(",".join([id, *(str(abs(n - k)) for k in range(300))]) for n, id in enumerate(ids))]
    instance = sheet("id\n" + "\n".join(ids[1:]), depot="S0", distances="\n".join(rows)).instance
    assert instance.matrices[0].distance[299] == 299


@pytest.mark.parametrize(
    ("distances", "message"),
    [
        (",D,A\nD,0,1\nA,1,0\n", 'no column for "B"'),
        (",D,A,B\nD,0,1,2\nA,1,0,2\n", 'no row for "B"'),
        (",D,A,B\nD,0,1,far\n", 'row 2, column D: "far" is not a number'),
        (",D,A,B\nD,0,1,2\nA,1,0\nB,2,,0\n", 'nothing is given between "A" and "B"'),
        ("0,1,2\n1,0,2\n", "needs the stops' ids"),
    ],
)
def test_faults_of_a_matrix(sheet, distances, message):
    with pytest.raises(FileError, match=message):
        sheet(PLACES, distances=distances)


def test_a_calculated_zero_is_a_value(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "kind", "x", "y", "demand"], ["D", "depot", 0, 0], ["A", "", 1, 1, "=0"], ["B", "", 2, 2, "=7"]):
        book.active.append(row)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "day.xlsx", "w") as target:
        for name in source.namelist():
            xml = source.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            target.writestr(name, xml.replace(b"0</f><v/>", b"0</f><v>0</v>").replace(b"7</f><v/>", b"7</f><v>7</v>"))
    assert [each.demand for each in read_instance(tmp_path / "day.xlsx").customers] == [[0], [7]]


def zipped(member):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(member, "")
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7\n", "a PDF"),
        (zipped("content.xml"), "an OpenDocument file"),
        (zipped("stops.csv"), "a ZIP archive"),
        (b'<?xml version="1.0"?>\n<kml></kml>', "a KML map"),
        (b'{"type": "FeatureCollection", "features": []}', "GeoJSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, name):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(FileError, match=f"{name}.*which is not read"):
        read_instance(tmp_path / "file")
