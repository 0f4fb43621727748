"""The benchmarks' sets, verdicts and peers, on a synthetic data folder."""

import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import harness, peers, proofs, sets
from benchmarks.runs import Result, Run
from benchmarks.tables import at_most, dearer, proved_share
from milkrun.v1 import problem_pb2 as pb


@pytest.fixture
def data(tmp_path):
    chance = random.Random(3)
    lines = ["R101", "VEHICLE", "NUMBER CAPACITY", "25 200", "CUSTOMER"]
    lines += ["CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME", "0 35 35 0 0 500 0"]
    for number in range(1, 101):
        opens = chance.randrange(60, 200)
        lines.append(f"{number} {chance.randrange(70)} {chance.randrange(70)} 20 {opens} {opens + 40} 10")
    (tmp_path / "solomon").mkdir()
    (tmp_path / "solomon" / "R101.txt").write_text("\n".join(lines))
    (tmp_path / "milk10-optima.csv").write_text("instance,optimum\nR101-3,1.5\n")
    return tmp_path


def result(case, cost, seed=1, **fields):
    return Result(Run("milk-25", case, "auto", 60, 2, seed), cost=cost, **fields)


def test_milk_10_takes_ten_customers_at_a_time(data):
    case = sets.load(data, "milk-10")[2]
    assert (case.name, case.best_known) == ("R101-3", 1.5)
    assert [int(customer.id) for customer in case.instance.customers] == list(range(21, 31))
    assert [c.id for c in case.instance.customers if c.kind == pb.CUSTOMER_KIND_SCHOOL] == ["25", "30"]
    assert [(v.count, v.capacity[0]) for v in case.instance.vehicles] == [(1, 400), (1, 200), (1, 100)]


def test_generated_days_follow_their_seed():
    assert sets.generated(30, 1).instance == sets.generated(30, 1).instance
    assert sets.generated(30, 1).instance.customers != sets.generated(30, 2).instance.customers


def test_solvers_are_compared_on_shared_cases_only():
    ours = [result("a", 100), result("a", 120, seed=2), result("b", 500), result("c", 9)]
    assert dearer(ours, [result("a", 100), result("b", None)]) == pytest.approx(10)


def test_a_target_needs_runs_and_a_plan_in_each():
    assert at_most("", 1, 2, "%", [result("a", 1)]).met is True
    assert at_most("", 1, 2, "%", [result("a", 1), result("b", None)]).met is False
    assert at_most("", None, 2, "%", []).met is None
    assert proved_share("", [result("a", 1, proved=True), result("b", 1)], 28, 56).met is True
    assert proved_share("", [result("a", 1, proved=True), result("b", 1)], 52, 56).met is False


def test_a_bound_above_another_runs_plan_is_caught(data):
    bench = harness.Bench(harness.parser_for("", []).parse_args([str(data), "--results", str(data / "none")]))
    bench.recorded = {each.run: each for each in (result("a", 12, bounds=[(1, 11)]), result("a", 10, seed=2))}
    (target,) = proofs.PARTS["validity"](bench)
    assert target.met is False and "11.0000 > 10.0000" in target.measured


def test_a_command_resumes_from_its_results(data):
    results = data / "runs.jsonl"
    command = [sys.executable, "-m", "benchmarks.paper", data, "--only", "milp", "--results", results]
    for sample in (["--most", "1"], ["--every", "2"]):
        done = subprocess.run(command + sample, cwd=Path(__file__).parents[2], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    cases = [json.loads(line)["run"]["case"] for line in results.read_text().splitlines()]
    assert cases == ["R101-1", "R101-3", "R101-5", "R101-7", "R101-9"]
    assert "| 560 of 560 proved | 5 of 5 | yes |" in done.stdout
    assert "| no claim contradicts the known optimum | R101-3 | **no** |" in done.stdout


@pytest.mark.parametrize("peer", [name for name in peers.NAMES if name not in ("kayros", "hgs")])
def test_a_peer_keeps_windows_and_picks_the_cheaper_vehicle(client, peer):
    pytest.importorskip(peer)
    day = pb.Instance(depots=[pb.Depot(id="0", location=pb.Location(x=0, y=0))], window_rule=pb.WINDOW_RULE_START_BY)
    for name, x, y, opens in (("late", 3, 0, 20), ("early", 3, 4, 5)):
        window = pb.TimeWindow(earliest=opens, latest=opens + 1)
        day.customers.add(id=name, location=pb.Location(x=x, y=y), demand=[1], window=window)
    day.vehicles.add(id="dear", capacity=[2], fixed_cost=20)
    day.vehicles.add(id="cheap", capacity=[2], cost_per_distance=2)
    plans, _ = peers.solve(peer, day, 1, seed=1)
    verdict = client.evaluate(day, plans[-1][1])
    assert not verdict.violations and verdict.solution.cost.total == pytest.approx(24)
