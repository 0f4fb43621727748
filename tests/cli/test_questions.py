"""Doubtful columns, and the flags for dispatchers and drivers."""

import json
import os
import pty
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

DOUBTS = Path(__file__).parents[1] / "files" / "doubts"
STOPS = "id,lat,lng,Senast,Purkuaika\nA,52.11,5.12,10:00,2\nB,52.13,5.15,11:30,15\n"
CONVERT = ("convert", "my stops.csv", "--depot", "52.1,5.1")


@pytest.fixture(autouse=True)
def stops(run):
    Path("my stops.csv").write_text(STOPS)


def first_stop(out):
    customer = json.loads(out)["customers"][0]
    return customer["window"]["latest"], customer["serviceTime"]


def at_a_terminal(typed, *flags):
    """The exit status, standard output, and what the terminal showed."""
    ours, theirs = pty.openpty()
    os.write(ours, typed.encode())
    code = "import sys, milkrun_service.cli as cli; sys.exit(cli.main())"
    command = [sys.executable, "-c", code, *CONVERT, *flags]
    done = subprocess.run(command, stdin=theirs, stderr=theirs, stdout=subprocess.PIPE, text=True, timeout=60)
    os.write(theirs, b"<end>")
    shown = b""
    while not shown.endswith(b"<end>"):
        shown += os.read(ours, 4096)
    os.close(ours), os.close(theirs)
    return done.returncode, done.stdout, shown.decode()


def test_without_a_terminal_the_error_ends_in_a_command_that_works(run):
    status, _, err = run(*CONVERT)
    assert status == 2 and '"10:00", "11:30"' in err
    status, out, _ = run(*shlex.split(err.splitlines()[-1])[1:])
    assert (status, first_stop(out)) == (0, (600, 2))


def test_a_terminal_is_asked_once_and_the_answers_serve_other_days(run):
    status, out, shown = at_a_terminal("\nsoon\nservice_time (h)\n")
    assert (status, first_stop(out)) == (0, (600, 120))
    assert "The fields are" in shown and "--columns 'my stops.columns.json'" in shown
    assert run(*CONVERT, "--columns", "my stops.columns.json")[1] == out
    assert first_stop(run(*CONVERT, "--columns", "my stops.columns.json", "--column", "Purkuaika=service")[1])[1] == 2
    Path("my stops.csv").write_text("id,lat,lng,Senast\nA,52.11,5.12,10:00\n")
    assert run(*CONVERT, "--columns", "my stops.columns.json")[0] == 0


def test_answers_join_those_in_the_named_file():
    Path("ours.json").write_text('{"Senast": "earliest"}')
    assert at_a_terminal("note\n", "--columns", "ours.json")[0] == 0
    assert json.loads(Path("ours.json").read_text()) == {"Senast": "earliest", "Purkuaika": "note"}


@pytest.mark.parametrize(("text", "message"), [("[]", "takes JSON"), ('{"Senast": "latets"}', "did you mean latest")])
def test_a_bad_file_of_columns_is_named(run, text, message):
    Path("ours.json").write_text(text)
    status, _, err = run(*CONVERT, "--columns", "ours.json")
    assert status == 2 and message in err


def test_profiles_without_roads_get_a_note(run):
    fleet = DOUBTS / "profile-without-matrix.fleet.csv"
    status, out, err = run("convert", DOUBTS / "stops.csv", "--fleet", fleet, "--depot", "52.1,5.1")
    assert status == 0 and "profile" not in out and "profiles are not used" in err


def test_a_wage_cuts_the_long_waits_that_a_note_names(run, server):
    command = ("solve", DOUBTS / "long-wait.csv", "--depot", "52.1,5.1", "--shift", "07:00-17:00", "--server", server)
    assert "--wage" in run(*command)[1]
    _, out, err = run(*command, "--wage", "15/h", "--json")
    (route,) = json.loads(out)["solution"]["routes"]
    assert route["finish"] - route["departure"] < 120 and "--wage" not in err


def test_no_fleet_is_called_too_small_for_an_order_that_fits_no_vehicle(run, server):
    flags = ("--depot", "52.1,5.1", "--vehicles", 2, "--capacity", 20, "--server", server)
    status, out, _ = run("solve", DOUBTS / "shortfall-total.csv", *flags)
    assert status == 1 and "170" not in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--wage", "15"], "--wage: .15. needs a unit of time"),
        (["--wage", "15/h", "--fleet", DOUBTS / "fleet.csv"], "instead of --wage"),
        (["--map-tiles", "http://127.0.0.1/{z}/{x}/{y}.png"], "needs --report"),
        (["--map-tiles", "http://127.0.0.1/{z}.png", "--report", "plan.html"], "expected an address"),
        (["--driver-pages", "my stops.csv"], "takes a folder"),
    ],
)
def test_flags_that_cannot_work_are_refused(run, server, flags, message):
    status, _, err = run("solve", DOUBTS / "stops.csv", "--depot", "52.1,5.1", "--server", server, *flags)
    assert status == 2 and message in err.replace('"', ".")


def test_each_driver_gets_a_page_with_only_their_own_stops(run, server):
    rows = "Alder,52.11,5.12,8,2026-03-10,1 Mill Lane\nBirch,52.13,5.15,7,2026-03-10,2 Hill Top\n"
    Path("day.csv").write_text("id,lat,lng,crates,Delivery date,Address\n" + rows)
    command = ("solve", "day.csv", "--depot", "52.1,5.1", "--vehicles", 2, "--server", server, "--driver-pages", "out")
    assert run(*command, "--capacity", 10)[0] == 0
    pages = [path.read_text("utf-8") for path in Path("out").iterdir()]
    assert sorted(("Mill Lane" in page, "Birch" in page) for page in pages) == [(False, True), (True, False)]
    assert all("2026-03-10" in page and "Loading list" in page for page in pages)
    Path("out/index.html").write_text("ours")
    assert "Removed" in run(*command, "--capacity", 20)[2]
    assert sorted(path.name for path in Path("out").iterdir()) == ["index.html", "vehicle-1.html"]
