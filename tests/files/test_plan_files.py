import csv
import io
import json
import os
from pathlib import Path

import pytest

import milkrun
from milkrun_service.files import Day, FileError, read_instance, read_plan
from milkrun_service.files.output import check_destinations, format_as, write_atomically

SAVED = Path(__file__).parent / "saved"


@pytest.fixture
def day():
    day = Day(read_instance(SAVED / "day.json"), clock_times=True)
    day.instance.vehicles.add(id="@truck", open_end=True)
    day.instance.customers[0].id, day.instance.customers[0].name = "-A", "=1+1"
    return day


@pytest.fixture
def answer():
    stops = [{"customer_id": "-A", "arrival": 569.7}]
    routes = [{"vehicle_id": "@truck", "vehicle_number": 1, "stops": stops, "distance": float("inf")}]
    return milkrun.SolveResponse(solution={"routes": routes, "unserved": [{"customer_id": "B", "detail": "too big"}]})


@pytest.mark.parametrize("name", ["plan.json", "plan.CSV", "plan.sol"])
def test_written_plans_read_back(tmp_path, day, answer, name):
    write_atomically(tmp_path / name, format_as(Path(name), day, answer))
    assert read_plan(tmp_path / name, day.instance) == [milkrun.PlannedRoute(vehicle_id="@truck", customer_ids=["-A"])]


def test_names_stay_text_in_run_sheets(day, answer):
    rows = list(csv.DictReader(io.StringIO(format_as(Path("a.csv"), day, answer).removeprefix("\ufeff"))))
    assert [rows[1][key] for key in ("vehicle_id", "customer_id", "name", "arrival")] == [
        "'@truck",
        "'-A",
        "'=1+1",
        "09:30",
    ]
    assert (rows[-1]["customer_id"], rows[-1]["note"]) == ("B", "not served: too big")


def test_an_edited_run_sheet_goes_by_its_stop_numbers(tmp_path, day):
    (tmp_path / "plan.csv").write_text("Vehicle;Stop;Customer\nvan;2;B\nvan;1,5;-A\n")
    assert read_plan(tmp_path / "plan.csv", day.instance)[0].customer_ids == ["-A", "B"]
    (tmp_path / "plan.csv").write_text("vehicle,customer\nvan,Z\n")
    with pytest.raises(FileError, match='row 2, column B .customer.: there is no customer "Z"'):
        read_plan(tmp_path / "plan.csv", day.instance)


def test_sol_leaves_a_line_for_each_idle_vehicle(day, answer):
    assert format_as(Path("a.sol"), day, answer) == "Route #1:\nRoute #2:\nRoute #3: 1\nCost: 0\n"


def test_geojson_has_longitude_first_and_no_infinity(day, answer):
    features = json.loads(format_as(Path("a.geojson"), day, answer), parse_constant=pytest.fail)["features"]
    assert [feature["properties"]["kind"] for feature in features] == ["depot", "route", "stop", "unserved"]
    assert features[1]["geometry"]["coordinates"] == [[27.235, 38.431], [27.15, 38.393]]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(FileError, match="No space left"):
        write_atomically(tmp_path / "plan.json", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.json", "old")]


def test_a_write_keeps_links_and_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    write_atomically(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)
    with pytest.raises(FileError, match="would replace an input"):
        check_destinations([link], [real])
