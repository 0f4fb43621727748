"""Replaying a backend's request, and showing a day under way. A scripted server shows what the commands send."""

import json
import time
from pathlib import Path

import pytest

import milkrun
from client.scripted_server import scripted
from milkrun.v1 import service_pb2 as api
from milkrun_service.files.protojson import to_json


@pytest.fixture
def sent(run):
    """At 10:00 van 2 is on the road with `a` and some returns on board. `b` is at the depot."""
    day = milkrun.instance(
        [milkrun.depot("depot", lat=0, lng=0)],
        [milkrun.customer("a", lat=0.1, lng=0, demand=2), milkrun.customer("b", lat=0, lng=0.1, demand=9)],
        [milkrun.vehicle("van", count=2, capacity=10, max_trips=2)],
    )
    state = milkrun.vehicle_state(lat=0.2, lng=0, other_load=3, trips_begun=1)
    routes = [
        milkrun.planned_route("van", state=milkrun.vehicle_state(out_of_service=True)),
        milkrun.planned_route("van", "a", pinned_ids="a", departure=480, resume_time=605, state=state),
    ]
    options = {"seed": 7, "engine": "ENGINE_SEARCH", "time_limit": {"nanos": 300_000_000}}
    request = api.SolveRequest(instance=day, initial_routes=routes, options=options, now=600, clock_times=True)
    request.reassignment_cost = 2
    request.assigned_routes.append(milkrun.planned_route("van", "b"))
    Path("request.json").write_text(to_json(request))
    return request


def answer(shift=0):
    def visit(arrival, **fields):
        return {"arrival": arrival + shift, "start": arrival + shift, "end": arrival + shift, **fields}

    route = {"vehicle_id": "van", "vehicle_number": 2, "departure": 480 + shift, "finish": 694 + shift}
    route["stops"] = [visit(627, customer_id="a", load=[3]), visit(672, customer_id="b", load=[0])]
    route["reloads"] = [visit(649, after_stop=1, depot_id="depot")]
    late = {"vehicle_id": "van", "vehicle_number": 2, "detail": "ends 4 after its shift"}
    return api.SolveResponse(status="SOLVE_STATUS_FEASIBLE", done=True, solution={"routes": [route]}, violations=[late])


def test_a_request_is_sent_as_it_stands_but_for_the_flags(run, sent):
    with scripted([answer()]) as server:
        assert run("solve", "request.json", "--server", server.address)[0] == 0
        run("solve", "request.json", "--server", server.address, "--seed", 0, "--engine", "auto")
    assert server.requests[0] == sent
    sent.options.seed, sent.options.engine = 0, api.ENGINE_AUTO
    assert server.requests[1] == sent


def test_evaluate_takes_the_requests_routes_or_a_saved_plan_with_its_states(run, sent):
    with scripted([answer()], [milkrun.EvaluateResponse()]) as server:
        run("solve", "request.json", "--server", server.address, "-o", "plan.json", "-o", "plan.csv")
        for plan in ([], ["plan.json"], ["plan.csv"]):
            assert run("evaluate", "request.json", "--server", server.address, *plan)[0] == 0
    _, own, saved, sheet = server.requests
    assert (own.now, own.routes) == (600, sent.initial_routes)
    sent.initial_routes[1].customer_ids.append("b")
    sent.initial_routes[1].reloads.add(after_stop=1, depot_id="depot")
    assert saved.routes == sheet.routes == sent.initial_routes


@pytest.mark.parametrize("name", ["plan.csv", "plan.json", "plan.sol"])
def test_a_saved_plan_keeps_its_vehicle_and_a_reload_before_the_first_stop(run, sent, name):
    found = answer()
    found.solution.routes[0].reloads[0].after_stop = 0
    with scripted([found], [milkrun.EvaluateResponse()]) as server:
        run("solve", "request.json", "--server", server.address, "-o", name)
        run("evaluate", "request.json", name, "--server", server.address)
    assert [[each.after_stop for each in route.reloads] for route in server.requests[1].routes] == [[], [0]]


def test_an_instance_alone_needs_a_plan_to_evaluate(run, sent):
    Path("day.json").write_text(to_json(sent.instance))
    with scripted([]) as server:
        status, _, err = run("evaluate", "day.json", "--server", server.address)
    assert status == 2 and "give a PLAN" in err


def test_results_begin_where_the_vehicle_is(run, sent):
    with scripted([answer()]) as server:
        flags = ("--report", "plan.html", "-o", "plan.geojson", "--driver-pages", "pages")
        _, out, _ = run("solve", "request.json", "--server", server.address, *flags)
    assert "count from 10:00" in out and "van #2   ends 4 after its shift" in out
    report = Path("plan.html").read_text()
    assert "van #2 is here, ready at 10:05 with 5 on board" in report and "1 limit that can no longer be kept" in report
    assert "From where you are" in Path("pages/van-2.html").read_text()
    line = next(
        each for each in json.loads(Path("plan.geojson").read_text())["features"] if "cost" in each["properties"]
    )
    assert line["geometry"]["coordinates"] == [[0, 0.2], [0, 0.1], [0, 0], [0.1, 0], [0, 0]]


def test_unix_seconds_are_shown_as_on_the_local_clock(run, sent, monkeypatch):
    nine_utc = 1_777_885_200
    sent.instance.time_unit, sent.now, sent.clock_times = "TIME_UNIT_SECONDS", nine_utc + 600, False
    Path("request.json").write_text(to_json(sent))
    with monkeypatch.context() as patch, scripted([answer(nine_utc)]) as server:
        patch.setenv("TZ", "<+03>-3")
        time.tzset()
        _, out, _ = run("solve", "request.json", "--server", server.address, "--report", "plan.html")
    time.tzset()
    assert "count from 12:10" in out and "UTC+0300" in out and "Now, 12:10" in Path("plan.html").read_text()


def test_a_request_is_replayed_on_a_real_server(run, sent, server):
    status, out, _ = run("solve", "request.json", "--server", server, "--json")
    (route,) = json.loads(out)["solution"]["routes"]
    assert (status, route["vehicleNumber"], [stop["customerId"] for stop in route["stops"]]) == (0, 2, ["a", "b"])
