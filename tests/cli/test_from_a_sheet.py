"""From a planner's files to what the planner and the drivers read."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "files" / "cases"
FLEET = ("--fleet", CASES / "fleet.csv")


def cost(out):
    return json.loads(out)["solution"]["cost"]["total"]


def test_one_sheet_is_enough_and_its_columns_are_listed(run, server):
    Path("stops.csv").write_text("Order,Latitude,Longitude,Crates,Address\nA,-33.87,151.2,8,2 Mill Lane\n")
    flags = ("--depot", "-33.9,151.1", "--vehicles", 2, "--capacity", 10, "--shift", "07:00-15:00")
    status, out, err = run("solve", "stops.csv", *flags, "--server", server)
    assert status == 0 and "8/10" in out and "07:00" in out
    lines = [" ".join(line.split()) for line in err.splitlines()]
    assert {"id <- Order", "demand (crates) <- Crates", "run sheets <- Address"} <= set(lines)


def test_a_window_with_one_end_is_printed_in_words(run, server):
    Path("stops.csv").write_text("id,lat,lng,window\nA,-33.87,151.2,before 11:00\nB,-33.88,151.2,after 13:00\n")
    status, out, _ = run("solve", "stops.csv", "--depot", "-33.9,151.1", "--shift", "07:00-15:00", "--server", server)
    assert status == 0 and "by 11:00" in out and "from 13:00" in out


def test_run_sheets_carry_what_drivers_need_and_read_back(run, server):
    text = (CASES / "address-not-on-run-sheet.csv").read_text()
    rows = zip(text.splitlines(), ("note,Route,=x", ",,", "@home,North,=1+1"), strict=True)
    Path("stops.csv").write_text("".join(f"{line},{more}\n" for line, more in rows))
    assert run("solve", "stops.csv", *FLEET, "--server", server, "-o", "plan.csv", "--report", "plan.html")[0] == 0
    start, stop, finish = csv.DictReader(Path("plan.csv").read_text("utf-8-sig").splitlines())
    assert (start["name"], start["Address"], finish["name"]) == ("Yard", "1 Depot Way", "Yard")
    assert (stop["Address"], stop["Phone"], stop["Notes"]) == ("2 Mill Lane", "0113 496 0000", "Back door")
    assert (stop["note (sheet)"], stop["'=x"]) == ("'@home", "'=1+1")
    assert stop["navigate"].endswith("destination=53.8%2C-1.55")
    assert all(each in Path("plan.html").read_text("utf-8") for each in ("Yard", "2 Mill Lane", "Back door"))
    assert run("evaluate", "stops.csv", "plan.csv", *FLEET, "--server", server, "--report", "given.html")[0] == 0
    assert "Valid plan" in Path("given.html").read_text("utf-8")


def test_column_may_name_a_header_of_the_plan(run, server):
    Path("plan.csv").write_text("Wagen,Stop,Customer\nvan,1,1\n")
    command = ("evaluate", CASES / "is-depot.csv", "plan.csv", *FLEET, "--server", server, "--column")
    assert run(*command, "Wagen=vehicle_id")[0] == 0
    assert 'there is no column "Lorry"' in run(*command, "Lorry=vehicle_id")[2]


@pytest.mark.parametrize(
    ("arguments", "total"),
    [
        (["matrix.stops.csv", *FLEET, "--distances", CASES / "matrix.csv"], 13.2),
        (["tsp-fractional.tsp"], 4),
        (["type-with-remark.tsp"], 20),
        (["prizes.vrp"], 17),
    ],
)
def test_costs(run, server, arguments, total):
    status, out, _ = run("solve", CASES / arguments[0], *arguments[1:], "--server", server, "--json")
    assert (status, cost(out)) == (0, pytest.approx(total))


@pytest.mark.parametrize(
    ("name", "rounding"), [("whole-coordinates-unrounded.vrp", "exact"), ("solomon-tenths.txt", "tenths")]
)
def test_evaluate_names_the_rounding_that_gives_the_stated_cost(run, server, name, rounding):
    command = ("evaluate", CASES / name, (CASES / name).with_suffix(".sol"), "--server", server)
    assert f"--rounding {rounding} gives the file's" in run(*command)[2]
    status, _, err = run(*command, "--rounding", rounding)
    assert status == 0 and "and that agrees" in err


@pytest.mark.parametrize(
    ("stated", "said"), [("170", "10 times the plan's"), ("0.17", "0.01 times"), ("23.5", "no --rounding gives it")]
)
def test_a_stated_cost_may_be_scaled_or_wrong(run, server, stated, said):
    Path("plan.sol").write_text(f"Route #1: 1\nCost: {stated}\n")
    assert said in run("evaluate", CASES / "prizes.vrp", "plan.sol", "--server", server)[2]


def test_an_oversubscribed_day_says_by_how_much(run, server):
    Path("stops.csv").write_text("id,x,y,demand\n" + "".join(f"C{n},{n},1,30\n" for n in range(5)))
    flags = ("--depot", "0,0", "--vehicles", 4, "--capacity", 30, "--report", "plan.html")
    status, out, _ = run("solve", "stops.csv", *flags, "--server", server)
    assert status == 1
    assert all(
        "150 are ordered, and the fleet holds 120" in each for each in (out, Path("plan.html").read_text("utf-8"))
    )


def test_clock_shows_json_in_clock_times(run, server):
    run("convert", CASES / "window-shared-pm.csv", *FLEET, "-o", "day.json")
    assert "780-900" in run("solve", "day.json", "--server", server)[1]
    assert "13:00-15:00" in run("solve", "day.json", "--server", server, "--clock")[1]


def test_convert_refuses_what_the_server_would(run):
    Path("fleet.csv").write_text("id,speed\nvan,0\n")
    status, out, err = run("convert", CASES / "is-depot.csv", "--fleet", "fleet.csv")
    assert (status, out) == (2, "")
    assert "error: fleet.csv, row 2: " in err and "speed must be above 0" in err


def test_convert_imports_no_solver_and_no_server():
    unwanted = "{'numba', 'ortools', 'highspy', 'resource', 'milkrun_service.rpc', 'milkrun_service.workers'}"
    code = f"import sys, milkrun_service.cli as cli; cli.main(sys.argv[1:]); print({unwanted} & set(sys.modules))"
    out = subprocess.check_output([sys.executable, "-c", code, "convert", CASES / "is-depot.csv"], text=True)
    assert out.endswith("}\nset()\n")


def test_reasons_and_broken_rules_use_clock_times_where_the_day_does(run, server):
    sheets = (CASES / "reason-in-minutes.csv", *FLEET)
    assert "opens at 09:00" in run("solve", *sheets, "--server", server)[1]
    run("convert", *sheets, "-o", "day.json")
    assert "opens at 540" in run("solve", "day.json", "--server", server)[1]
    assert "opens at 09:00" in run("solve", "day.json", "--server", server, "--clock")[1]
    Path("plan.sol").write_text("Route #1: 1\n")
    _, out, _ = run("evaluate", *sheets, "plan.sol", "--server", server, "--json")
    (violation,) = json.loads(out)["violations"]
    assert "5 min late" in violation["detail"]
