import json
import os
import pty
import select
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from milkrun import SolveResponse
from milkrun_service.cli.display import format_bound, format_gap

SAVED = Path(__file__).parents[1] / "files" / "saved"
EXAMPLES = Path(__file__).parents[2] / "examples"
SHEETS = (SAVED / "stops.csv", "--fleet", SAVED / "fleet.csv")
MILKRUN = (sys.executable, "-m", "milkrun_service")


def changed(name, old, new):
    Path(name).write_text((SAVED / name).read_text("utf-8").replace(old, new), "utf-8")
    return name


def test_a_private_server_solves_and_only_json_is_printed(server):  # the fixture has compiled the kernels
    done = subprocess.run([*MILKRUN, "solve", SAVED / "solomon.txt", "--json"], capture_output=True, timeout=300)
    answer = json.loads(done.stdout)
    assert (done.returncode, answer["status"], answer["done"]) == (0, "SOLVE_STATUS_OPTIMAL", True)
    assert answer["solution"]["cost"]["total"] == pytest.approx(10 + 2 * 2**0.5)


def test_solve_shows_and_writes_a_plan_that_evaluate_accepts(run, server):
    outputs = [part for name in ("a.json", "a.csv", "a.sol", "a.geojson") for part in ("-o", name)]
    status, out, _ = run("solve", *SHEETS, "--server", server, "--report", "a.html", *outputs)
    assert status == 0
    assert all(text in out for text in ("Şirinyer İlkokulu", "09:30-13:15", "128.5/1200", "OPTIMAL", "straight lines"))
    assert "Şirinyer İlkokulu" in Path("a.html").read_text("utf-8")
    cost = json.loads(Path("a.json").read_text())["solution"]["cost"]["total"]
    for plan in ("a.json", "a.csv", "a.sol"):
        status, out, _ = run("evaluate", *SHEETS, plan, "--server", server, "--json")
        assert (status, json.loads(out)["solution"]["cost"]["total"]) == (0, pytest.approx(cost))


def test_evaluate_lists_broken_rules(run, server):
    status, out, _ = run("evaluate", changed("day.json", "1200", "100"), SAVED / "plan.sol", "--server", server)
    assert status == 1
    assert "NOT VALID: 1 broken rule." in out and "Broken rule" in out


def test_locks_in_an_initial_plan_hold(run, server):
    Path("locked.json").write_text('[{"vehicle_id": "van", "customer_ids": ["A", "B"], "locked_count": 2}]')
    _, out, _ = run("solve", SAVED / "day.json", "--initial", "locked.json", "--server", server, "--json")
    assert [stop["customerId"] for stop in json.loads(out)["solution"]["routes"][0]["stops"]] == ["A", "B"]


def test_no_valid_plan_is_status_1_with_reasons(run, server):
    status, out, _ = run("solve", changed("day.json", "1200", "100"), "--server", server)
    assert status == 1
    assert "\nPARTIAL: these routes serve" in out and "(status INFEASIBLE)" in out
    assert "Not served" in out and "120.5" in out


def test_the_servers_faults_point_at_the_row(run, server):
    Path("fleet.csv").write_text("id,speed\nvan,0\n")
    status, out, err = run("solve", SAVED / "stops.csv", "--fleet", "fleet.csv", "--server", server, "--json")
    assert (status, out) == (2, "")
    assert "error: fleet.csv, row 2: speed" in err


def test_names_cannot_control_the_terminal(run, server):
    day = changed("day.json", "Çiğli, blok 2", "\\u001b[2J[red]\\u009b\\n")
    _, out, _ = run("solve", day, "--server", server)
    assert "\\x1b[2J[red]\\x9b\\n" in out
    _, out, _ = run("convert", day)
    assert "\x9b" not in out and json.loads(out)["customers"][1]["name"] == "\x1b[2J[red]\x9b\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.json"], "cannot be read"),
        ([*SHEETS, "-o", "plan.pdf"], "ends in .json"),
        ([*SHEETS, "-o", "nowhere/plan.csv"], "there is no folder"),
        ([SAVED / "solomon.txt", "-o", "plan.geojson"], "needs lat and lng"),
        ([*SHEETS, "--token-file", "missing"], "cannot be read"),
        ([*SHEETS, "--tls-cert", "cert.pem"], "both cert and key"),
    ],
)
def test_bad_input_is_status_2(run, server, arguments, message):
    status, out, err = run("solve", *arguments, "--server", server)
    assert (status, out) == (2, "")
    assert message in err


def test_an_absent_server_is_status_3(run):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        status, _, err = run("solve", *SHEETS, "--server", f"127.0.0.1:{reserved.getsockname()[1]}")
    assert status == 3
    assert "cannot use 127.0.0.1" in err


def test_convert_writes_what_a_backend_would_send(run):
    assert run("convert", *SHEETS, "--window-rule", "start-by", "--unit-storage-cost", 0, "-o", "day.json")[0] == 0
    written = Path("day.json").read_text("utf-8")
    assert (json.loads(written)["windowRule"], json.loads(written)["unitStorageCost"]) == ("WINDOW_RULE_START_BY", 0)
    assert run("convert", "day.json")[1] == written
    assert run("convert", "day.json", "-o", "day.json")[0] == 2


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_plan(server, tmp_path):
    screen, terminal = pty.openpty()
    command = [
        *MILKRUN,
        "solve",
        EXAMPLES / "izmir.json",
        "--engine",
        "search",
        "--threads",
        "1",
        "--time-limit",
        "600",
    ]
    # A background job inherits "ignore" for Ctrl-C. `preexec_fn` could undo that, but gRPC's threads break in its fork.
    heed = "import os, signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL); os.execv(sys.argv[1], sys.argv[1:])"
    with subprocess.Popen(
        [sys.executable, "-c", heed, *command, "-o", tmp_path / "plan.json"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        start_new_session=True,
    ) as process:
        try:
            shown = b""
            while b"routes" not in shown:
                assert select.select([screen], [], [], 300)[0], shown
                shown += os.read(screen, 4096)
                assert b"error" not in shown.lower(), shown
            os.killpg(process.pid, signal.SIGINT)
            out, _ = process.communicate(timeout=60)
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
    assert process.returncode == 0
    assert b"stopped early" in out
    assert json.loads((tmp_path / "plan.json").read_text())["status"] == "SOLVE_STATUS_FEASIBLE"


def test_gap_and_bound_are_rounded_so_that_they_stay_true():
    answer = SolveResponse(gap=0.047245, lower_bound=125.507)
    assert (format_gap(answer), format_bound(answer)) == ("4.73%", "125.50")


def test_the_command_imports_no_solver():
    code = "import sys, milkrun_service.cli.solve; print({'numba', 'numpy', 'ortools', 'highspy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
