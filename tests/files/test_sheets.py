import csv
import io
import zipfile
from datetime import datetime, time
from pathlib import Path

import openpyxl
import pytest

from milkrun_service.files import FileError, ReadOptions, read_day, read_instance, read_plan, text
from milkrun_service.files.sheets import workbook

SAVED = Path(__file__).parent / "saved"
EXAMPLES = Path(__file__).parents[2] / "examples"
STOPS = (SAVED / "stops.csv").read_text("utf-8")
FLEET = (SAVED / "fleet.csv").read_text("utf-8")
CLEAN = read_instance(SAVED / "day.json")


@pytest.fixture
def read(tmp_path):
    def read(stops=STOPS, fleet=FLEET, **options):
        for name, content in (("stops.csv", stops), ("fleet.csv", fleet)):
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        day = read_day(tmp_path / "stops.csv", ReadOptions(fleet=tmp_path / "fleet.csv", **options))
        day.instance.ClearField("name")
        return day

    return read


def delimited(source, delimiter, decimal="."):
    out = io.StringIO()
    rows = ([cell.replace(".", decimal) for cell in row] for row in csv.reader(io.StringIO(source)))
    csv.writer(out, delimiter=delimiter).writerows(rows)
    return out.getvalue()


def with_column(source, header, *cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip(source.splitlines(), (header, *cells), strict=True))


def dotted(source):
    return source.replace(":", ".")


SAME_AS_CLEAN = {
    "clean": STOPS,
    **{name: STOPS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1254")},
    "stray byte": STOPS.encode().replace(b"okulu", b"okulu\xa0"),
    "old mac line ends": STOPS.replace("\n", "\r"),
    "semicolons and decimal commas": delimited(STOPS, ";", ","),
    "quoted decimal commas": delimited(STOPS, ",", ","),
    "tabs": delimited(STOPS, "\t"),
    "sep line": "sep=;\n" + delimited(STOPS, ";"),
    "titles and gaps": "Round, Monday\n,,,\n\n" + STOPS.replace("\nA", "\n,,,,\n\nA"),
    "pasted with a fence": f"```csv\n{STOPS}```\n",
    "synonyms": " ID ,Customer Name,TYPE,Latitude,LON,Qty,SERVİCE Time (min),Ready time,dueTime"
    + STOPS[STOPS.index("\n") :],
    "am and pm": STOPS.replace("09:30", "9:30 AM").replace("13:15", "1:15 p.m.").replace("10:00", "10am"),
    "dotted times": dotted(STOPS),
    "dated times": STOPS.replace("09:30", "2025-03-04 09:30:00"),
    "minutes among clock times": STOPS.replace("09:30", "570"),
    "durations": STOPS.replace(",10,", ",0:10,").replace(",5,", ",5 min,"),
    "full-width digits": STOPS.replace("120.5", "１２０．５"),
    "decomposed letters": STOPS.replace("Ş", "S\u0327"),
    "hemispheres": STOPS.replace("38.393,27.15", "38.393° N,27.15E"),
    "totals": STOPS + "Total,,,115.319,81.445,128.5,15,,\n",
    "repeated header": STOPS.replace("\nB", "\n" + STOPS.splitlines()[0] + "\nB"),
    "a time without its colon": STOPS.replace("09:30", "0930"),
    "a depot that is not marked": STOPS.replace("depot,", ",", 1),
    "remarks": with_column(STOPS, "Address", "x", "y", "z"),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_files_as_people_save_them_read_like_clean_ones(read, name):
    day = read(SAME_AS_CLEAN[name])
    assert day.instance == CLEAN
    assert day.clock_times


@pytest.mark.parametrize(
    ("stops", "note"),
    [
        (STOPS.encode("cp1254"), 'Windows-1254; line 2 then has "Süt"'),
        (dotted(STOPS), 'row 3, column H (earliest): "09.30" is read as the clock time 09:30'),
        (STOPS.replace("09:30", "930").replace("13:15", "16:00"), '"930" is read as minutes from midnight, 15:30'),
        (delimited(STOPS.replace(",8,", ",1.250,"), ";"), '"1.250" is read as 1.25'),
        (STOPS.replace("id,", "notes,", 1), "no id column, so names serve as ids"),
    ],
)
def test_no_guess_is_silent(read, stops, note):
    assert note in "\n".join(read(stops).notes)


def test_a_clean_file_needs_no_notes(read):
    assert read().notes == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("120.5", "lots", 'row 3, column F (demand): "lots" is not a number'),
        ("120.5", "NaN", "is not a number"),
        ("120.5", "1e999", "is not a number"),
        ("120.5", "-3", "is negative"),
        ("120.5", "120,5", 'row 3, column J: "13:15" has no header'),
        ("38.393", "383.93", "between -90 and 90"),
        ("38.393", "", 'column D (lat): "A" has no lat'),
        ("09:30", "9.3", 'row 3, column H (earliest): "9.3" could be a clock time or a number'),
        ("09:30", "0975", "could be a clock time"),
        ("09:30", "9:75", "is not a time"),
        ("09:30", "14:30 AM", "mixes the 24-hour clock"),
        ("09:30", "14:30", "it ends at 13:15, before it starts at 14:30"),
        ("09:30,13:15", "2025-03-04 09:30,2025-03-05 13:15", "is on another day"),
        (",10,", ",10:00,", "could be hours or minutes"),
        ("\nB,", "\nA,", 'row 4, column A (id): "A" is already the id in row 3'),
        ("\nB,", "\n#REF!,", "is a spreadsheet error"),
        ("27.235,,", "27.235,5,", "a depot cannot have demand"),
        ("demand", "demnd", 'row 1, column F: "demnd" is not a column of stops (did you mean demand?)'),
        ("earliest", "deadline", "both mean latest"),
        ("lng", "y", "need the columns lat and lng"),
        ("Şirinyer", '"Şirinyer', "row 3: a quotation mark is not closed"),
    ],
)
def test_faults_name_file_row_and_column(read, old, new, message):
    with pytest.raises(FileError) as raised:
        read(STOPS.replace(old, new, 1))
    assert any("stops.csv" in fault and message in fault for fault in raised.value.faults), raised.value


def test_all_faults_come_together(read):
    with pytest.raises(FileError) as raised:
        read(
            STOPS.replace("120.5", "?").replace("08:00", "soon"), FLEET.replace(",2,", ",2.5,") + "Printed on Monday\n"
        )
    assert len(raised.value.faults) == 4


def test_a_thousands_mark_is_settled_by_evidence_or_by_the_option(read):
    fleet = "id;capacity\nvan;1.200\n"
    with pytest.raises(FileError, match="could be 1.2 or 1200"):
        read(fleet=fleet)
    assert read(fleet=fleet, decimal=",").instance.vehicles[0].capacity == [1200]
    assert read(fleet=fleet, decimal=".").instance.vehicles[0].capacity == [1.2]
    assert read(fleet="id;capacity;fuel\nvan;1.200;0,6 ₺\n").instance.vehicles[0].capacity == [1200]


def test_small_numbers_may_be_hours_on_the_globe_but_not_on_a_plane(read):
    stops, fleet = "id,kind,lat,lng,latest\nD,depot,1,1,\nA,,2,2,9.5\n", "id,count\nvan,1\n"
    with pytest.raises(FileError, match="could be a clock time"):
        read(stops, fleet)
    for unambiguous in (stops.replace("lat,lng", "x,y"), stops.replace("latest", "latest (min)")):
        day = read(unambiguous, fleet)
        assert (day.instance.customers[0].window.latest, day.clock_times) == (9.5, False)


def test_columns_can_be_renamed_and_ignored(read):
    stops = with_column(STOPS.replace("latest", "Son saat"), "Colour", "red", "red", "blue")
    assert read(stops, columns={"son saat": "latest", "Colour": None}).instance == CLEAN
    with pytest.raises(FileError, match="did you mean latest"):
        read(columns={"earliest": "latets"})


def test_another_code_page_can_be_named(read):
    stops = "id,name,kind,x,y\nD,,depot,0,0\nA,Школа,,1,1\n".encode("cp1251")
    assert read(stops, encoding="cp1251").instance.customers[0].name == "Школа"


def test_depot_rules(read):
    stops = (
        "id,kind,x,y,demand kg,demand crates,window,skills,rejection rate,skip_cost,service (h)\n"
        "N,depot,0,0,,,06:00-18:00,,,,\nS,depot,0,-9,,,05:00-12:00,,,,\n"
        'A,,1,1,5,,9:00 – 9:45,"chilled\nlift",25%,€40,0.25\n'
    )
    fleet = (
        "id,capacity crates,capacity kg,depot,end_depot,open_end,shift_start\na,7,900,N,S,no,05:00\nb,7,900,S,,yes,\n"
    )
    instance = read(stops, fleet).instance
    customer, (a, b) = instance.customers[0], instance.vehicles
    assert (customer.demand, customer.skills, a.capacity) == ([5, 0], ["chilled", "lift"], [900, 7])
    assert (customer.window.latest, customer.rejection_rate, customer.skip_cost, customer.service_time) == (
        585,
        0.25,
        40,
        15,
    )
    assert (a.shift.earliest, a.shift.latest) == (360, 720)
    assert (b.open_end, b.shift.earliest, b.shift.HasField("latest")) == (True, 300, False)


def test_loads_in_different_units_do_not_pair_up(read):
    with pytest.raises(FileError, match="do not pair up"):
        read(STOPS.replace("demand", "demand (kg)"), FLEET.replace("capacity", "capacity (m3)"))


def test_a_saved_workbook_opens():
    instance = read_instance(SAVED / "day.xlsx")
    instance.ClearField("name")
    assert instance == CLEAN


def edited_workbook(tmp_path, edit):
    book = openpyxl.load_workbook(SAVED / "day.xlsx")
    edit(book["Sayfa2"])
    book.save(tmp_path / "day.xlsx")
    return tmp_path / "day.xlsx"


def test_excel_cells(tmp_path):
    def edit(sheet):
        sheet["A5"] = 17
        sheet["H5"], sheet["H5"].number_format = 9.3, "0.00"
        sheet["H7"] = time(8, 29, 59, 999000)
        sheet["I5"], sheet["I5"].number_format = datetime(1900, 1, 1, 1, 30), "h:mm"
        sheet.merge_cells("I5:I7")

    first, second = read_instance(edited_workbook(tmp_path, edit)).customers
    assert (first.id, first.window.earliest, second.window.earliest) == ("17", 570, 510)
    assert first.window.latest == second.window.latest == 25.5 * 60


def test_a_formula_without_a_value_is_not_an_empty_cell(tmp_path):
    with pytest.raises(FileError, match='sheet "Sayfa2", row 5, column F .*formula without a saved value'):
        read_instance(edited_workbook(tmp_path, lambda sheet: sheet.cell(5, 6, "=2*60")))


def test_sizes_are_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2**21)
    with pytest.raises(FileError, match="unpacks to more than the limit of 1 MiB"):
        read_instance(tmp_path / "big.xlsx")
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(FileError, match="larger than the limit"):
        read_instance(tmp_path / "big.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b" \n", "empty"),
        (b"PK\x03\x04cut short", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, "NUL byte"),
        (b"Dear planner,\nhello\n", "no header row"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(FileError, match=message):
        read_instance(tmp_path / "file")


@pytest.mark.parametrize("name", ["plan.csv", "plan.sol", "routes.json", "answer.json"])
def test_saved_plans_open(name):
    assert [(route.vehicle_id, route.customer_ids) for route in read_plan(SAVED / name, CLEAN)] == [("van", ["B", "A"])]


def test_saved_sheets_of_a_mixed_fleet_hold_their_day():
    day = read_day(SAVED / "izmir.stops.csv", ReadOptions(fleet=SAVED / "izmir.fleet.csv"))
    saved = read_instance(SAVED / "izmir.json")
    day.instance.name = saved.name
    assert (day.instance, day.notes) == (saved, [])


def test_the_example_sheets_hold_the_example_day():
    day = read_day(EXAMPLES / "stops.csv", ReadOptions(fleet=EXAMPLES / "fleet.csv"))
    example = read_instance(EXAMPLES / "izmir.json")
    assert "synthetic" in example.name
    day.instance.name = example.name
    example.ClearField("traffic")  # sheets take it as a flag
    assert (day.instance, day.notes) == (example, [])
