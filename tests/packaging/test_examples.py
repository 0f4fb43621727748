"""Runs the examples that users copy, against a real server."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToJson

import milkrun

ROOT = Path(__file__).parents[2]
NODE = ROOT / "examples/node"
needs_node = pytest.mark.skipif(
    not (shutil.which("node") and (NODE / "node_modules").is_dir()), reason="run `npm ci` in examples/node"
)


def run(server, *command):
    environment = os.environ | {"MILKRUN_SERVER": server}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120)


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", ["README.md", "docs/api.md", "docs/tutorial.md"])
def test_the_manuals_python_runs(server, page):
    """A page's ```python blocks are one program, which prints something, and all that its ```text blocks show."""
    result = run(server, sys.executable, "-c", "\n".join(blocks_of(page, "python")))
    assert result.returncode == 0, result.stderr
    assert result.stdout.strip()
    for shown in blocks_of(page, "text"):
        assert shown in result.stdout


def test_replanning_leaves_the_past_out_and_goods_on_their_van(server, monkeypatch):
    monkeypatch.setenv("MILKRUN_SERVER", server)
    example = runpy.run_path(str(ROOT / "examples/replan.py"))
    morning, replanned = example["main"]()
    now = example["NOW"].timestamp()

    def visits(plan):
        return {stop.customer_id: (route, place) for route in plan.routes for place, stop in enumerate(route.stops)}

    before, after = visits(morning), visits(replanned)
    made = {name for name, (route, place) in before.items() if route.stops[place].start <= now}
    assert made and not made & after.keys()
    assert (after.keys() - before.keys(), len(before.keys() - after.keys() - made)) == ({"karsiyaka"}, 1)
    pinned = set()
    for name, (route, place) in after.items():
        assert route.stops[place].start >= now
        if route.departure < now and all(each.after_stop > place for each in route.reloads):
            assert route.vehicle_number == before[name][0].vehicle_number
            pinned.add(name)
    assert pinned


@needs_node
@pytest.mark.parametrize("snake_case", [False, True])
def test_node_streams_from_the_proto_alone(server, tmp_path, snake_case):
    day = milkrun.instance(
        [milkrun.depot("d", x=0, y=0)],
        [milkrun.customer("c", x=3, y=4, demand=10, service_time=2, latest=0, kind="school")],
        [milkrun.vehicle("van", fixed_cost=100)],
    )
    file = tmp_path / "day.json"
    file.write_text(MessageToJson(day, preserving_proto_field_name=snake_case))
    result = run(server, "node", NODE / "stream.js", file, server, "30")
    assert result.returncode == 0, result.stderr
    # 100 fixed, 10 driven, and 7 late at 10 x 0.4.
    assert result.stdout.splitlines()[-3].startswith("cost 138.00, bound ")
    assert result.stdout.splitlines()[-2:] == ["SOLVE_STATUS_OPTIMAL, STOP_REASON_PROVED", "van #1: c"]


@needs_node
def test_node_reports_bad_input(server, tmp_path):
    (tmp_path / "day.json").write_text('{"depots": [{"id": "d"}], "vehicles": [{"id": "van", "count": -1}]}')
    result = run(server, "node", NODE / "stream.js", tmp_path / "day.json")
    assert result.returncode == 2
    assert "INVALID_ARGUMENT" in result.stderr
