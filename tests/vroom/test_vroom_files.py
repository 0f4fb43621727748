"""The command line reads VROOM's requests and answers."""

import json

import pytest

from benchmarks.vroom_days import random_request, with_steps
from milkrun_service.cli import main
from milkrun_service.files import FileError, read_instance

ON_A_MAP = {
    "vehicles": [{"id": 4, "start": [27.0, 38.0], "time_window": [600, 7200], "costs": {"per_km": 10}}],
    "jobs": [{"id": 1, "location": [27.0, 38.1], "service": 300, "time_windows": [[0, 600], [3000, 3600]]}],
}


@pytest.fixture
def run(vroom_server, tmp_path, capsys):
    def command(name, *documents, flags=()):
        paths = [tmp_path / f"{k}.json" for k in range(len(documents))]
        for path, document in zip(paths, documents, strict=True):
            path.write_text(json.dumps(document))
        served = [] if name == "convert" else ["--server", vroom_server.address, "--json"]
        assert main([name, *map(str, paths), *served, *flags]) == 0
        return json.loads(capsys.readouterr().out)

    return command


def test_an_answer_and_a_requests_steps_are_plans_at_vrooms_cost(run, post):
    request = random_request(2, 40)
    for vehicle in request["vehicles"]:
        vehicle["costs"]["per_task_hour"] = 0
    answer = post(request, l=0.05).json
    for plan in (answer, with_steps(request, answer)):
        cost = run("evaluate", request, plan)["solution"]["cost"]
        assert cost["total"] - cost.get("skipped", 0) == pytest.approx(answer["summary"]["cost"], rel=1e-3)


def test_coordinates_alone_are_solved_in_minutes_and_kilometres(run):
    [route] = run("solve", ON_A_MAP)["solution"]["routes"]
    assert (route["vehicleId"], route["stops"][0]["start"], route["finish"]) == ("4", 50, 55)
    assert route["distance"] == pytest.approx(11.12, abs=0.01)
    assert route["cost"]["total"] == pytest.approx((10 + 3600 / 30) * route["distance"])


def test_a_converted_request_keeps_its_ids(run):
    ends = {"pickup": {"id": 1, "location": [27.1, 38.0]}, "delivery": {"id": 1, "location": [27.2, 38.0]}}
    day = run("convert", ON_A_MAP | {"shipments": [ends], "vehicles": ON_A_MAP["vehicles"] * 2})
    assert [each["id"] for each in day["customers"] + day["vehicles"]] == ["1", "pickup-1", "delivery-1", "4", "4-2"]


def test_times_by_type_and_a_breaks_windows_become_minutes_too(run):
    pause = {"id": 1, "time_windows": [[600, 1200], [1800, 2400]], "max_load": [1]}
    van = ON_A_MAP["vehicles"][0] | {"capacity": [2], "breaks": [pause], "time_window": [300, 7200]}
    job = ON_A_MAP["jobs"][0] | {"service_per_type": {"pair": 120}}
    day = run("convert", {"vehicles": [van, van | {"id": 5, "type": "pair"}], "jobs": [job]})
    assert [(each["vehicleId"], each["serviceTime"]) for each in day["customers"][0]["vehicleTerms"]] == [("5", 2)]
    assert day["vehicles"][0]["breaks"][0]["windows"][1] == {"earliest": 30, "latest": 40}
    assert day["vehicles"][0]["latestDeparture"] == 5


def test_a_fault_names_the_file_and_the_key(tmp_path):
    (path := tmp_path / "day.json").write_text(json.dumps(ON_A_MAP | {"jobs": [{"id": -1, "location": [0, 0]}]}))
    with pytest.raises(FileError, match=r"day.json: jobs\[0\].id: must be a whole number"):
        read_instance(path)
