"""Requests with coordinates only, as openrouteservice's client sends them."""

import json
import re
import threading
from contextlib import closing
from itertools import count, pairwise

import openrouteservice
import pytest
from openrouteservice.optimization import Job, Shipment, ShipmentStep, Vehicle

from benchmarks.http_replica import HttpReplica
from benchmarks.replica import wait_for
from files.real_osrm import at, needs_osrm, prepare_map, serving

DEPOT, NEAR, FAR = [27.0, 38.0], [27.01, 38.01], [27.03, 38.02]
ISLAND, AT_SEA = [28.0, 38.0], [29.0, 38.0]


@pytest.fixture
def ors(vroom_server, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return openrouteservice.Client(key="any", base_url=f"http://{vroom_server.http_address}")


def test_the_openrouteservice_client_gets_a_plan_on_roads(ors):
    answer = ors.optimization(
        jobs=[Job(1, FAR, service=60, amount=[2])],
        shipments=[Shipment(ShipmentStep(2, NEAR), ShipmentStep(2, FAR), amount=[1], skills=[], priority=3)],
        vehicles=[Vehicle(7, start=DEPOT, end=FAR, capacity=[3])],
        geometry=True,
    )
    [route] = answer["routes"]
    assert (route["vehicle"], route["distance"], route["duration"], route["priority"]) == (7, 5000, 500, 6)
    assert [step["location"] for step in route["steps"]] == [DEPOT, NEAR, FAR, FAR, FAR]
    line = openrouteservice.convert.decode_polyline(route["geometry"])["coordinates"]
    assert line[:5] == [DEPOT, [27.01, 38.0], NEAR, [27.03, 38.01], FAR]


def test_the_openrouteservice_client_can_bring_its_own_matrix(ors):
    vehicles = [Vehicle(1, profile="cycling-road", start_index=0, end_index=0)]
    answer = ors.optimization(jobs=[Job(1, location_index=1)], vehicles=vehicles, matrix=[[0, 7], [9, 0]])
    assert answer["summary"]["cost"] == 16


def trip(place, profile="driving-car"):
    return {"vehicles": [{"id": 1, "start": DEPOT, "profile": profile}], "jobs": [{"id": 1, "location": place}]}


def test_distances_alone_may_come_from_the_roads(post):
    request = trip(NEAR) | {"matrices": {"driving-car": {"durations": [[0, 0, 0], [0, 0, 0], [0, 7, 0]]}}}
    request["vehicles"][0] |= {"start_index": 2, "costs": {"per_km": 100}}
    request["jobs"][0]["location_index"] = 1
    summary = post(request).json["summary"]
    assert (summary["duration"], summary["distance"], summary["cost"]) == (7, 2000, 207)


@pytest.mark.parametrize(
    ("body", "status", "code", "words"),
    [
        (trip(ISLAND), 500, 3, "no road from vehicles[0].start to jobs[0].location"),
        (trip(AT_SEA), 500, 3, "jobs[0].location is 9.0 km from the nearest road"),
        (trip(NEAR, "broken"), 500, 3, "not as an OSRM server does"),
        (trip([38.0, 127.0]), 400, 2, "jobs[0].location: must be [longitude, latitude]"),
        (trip(NEAR, "car"), 400, 2, 'no OSRM for the profile "car"'),
    ],
)
def test_a_failure_of_roads_has_vrooms_code(post, body, status, code, words):
    reply = post(body)
    assert (reply.status, reply.json["code"]) == (status, code) and words in reply.json["error"]


def test_a_profile_is_only_ever_a_name(post, vroom_server):
    reply = post(trip(NEAR, f"http://{vroom_server.http_address}"))
    assert reply.status == 400 and "no OSRM for the profile" in reply.json["error"]


def town(size, steps=()):
    jobs = [{"id": k, "location": [27 + k % 70 / 1000, 38.001 + k // 70 / 1000]} for k in range(size)]
    van = {"id": 1, "start": DEPOT, "profile": "driving-car", "steps": [{"type": "job", "id": k} for k in steps]}
    return {"vehicles": [van], "jobs": jobs}


def test_tables_are_fetched_side_by_side_and_a_busy_osrm_is_asked_again(post, osrm, monkeypatch):
    together, numbers = threading.Barrier(3, timeout=30), count()

    def before(url):
        if "annotations" in url.query and (number := next(numbers)) < 3:
            together.wait()
            return 503 if number == 1 else None

    monkeypatch.setattr(osrm, "before", before)
    [route] = post(town(120), l=0.1).json["routes"]
    stops = [step["location"] for step in route["steps"]]
    assert route["distance"] == round(sum(1e5 * (abs(a[0] - b[0]) + abs(a[1] - b[1])) for a, b in pairwise(stops)))
    assert next(numbers) == 3 * 3 + 1


def test_a_caller_who_hangs_up_while_osrm_is_silent_frees_the_worker(post, vroom_server, osrm, monkeypatch):
    asked, released, workers = threading.Event(), threading.Event(), vroom_server.workers()
    with monkeypatch.context() as patch, closing(vroom_server.connect()) as caller:
        patch.setattr(osrm, "before", lambda url: asked.set() or (released.wait(60) and 500))
        caller.request("POST", "/", json.dumps(town(120)))
        assert asked.wait(60)
    wait_for(lambda: vroom_server.metric("milkrun_busy_workers") == 0, 20)
    released.set()
    assert post(trip(NEAR)).status == 200 and vroom_server.workers() == workers


def test_too_many_places_are_refused_at_once_unless_only_a_plan_is_checked(osrm, monkeypatch):
    asked = []
    monkeypatch.setattr(osrm, "before", asked.append)
    roads = f"http://127.0.0.1:{osrm.server_port}"
    with HttpReplica("--workers", 1, "--worker-memory-mib", 512, "--osrm", roads) as server:
        reply = server.call("/", town(4200))
        assert (reply.status, reply.json["code"], asked) == (413, 4, [])
        assert re.search(r"4,201 places, .* matrices of [12],\d{3} \(--worker-memory-mib", reply.json["error"])
        summary = server.call("/", town(4200, range(70)) | {"options": {"c": True}}).json["summary"]
    assert (summary["distance"], summary["unassigned"], len(asked)) == (7000, 4130, 1 + 4)


@needs_osrm
def test_a_real_osrm_gives_plan_mode_the_legs_that_it_gives_a_solve(tmp_path):
    jobs = [{"id": k, "location": at(k * 5 % 11 + 0.5, k % 12)} for k in range(40)]
    request = {"vehicles": [{"id": 1, "start": at(0, 0), "end": at(0, 0)}], "jobs": jobs}
    with serving(prepare_map(tmp_path), "--max-table-size", 15) as url:
        with HttpReplica("--workers", 1, "--osrm", url) as server:
            [solved] = server.call("/", request | {"options": {"l": 0.1, "g": True}}).json["routes"]
            request["vehicles"][0]["steps"] = [{"type": "job", "id": step["id"]} for step in solved["steps"][1:-1]]
            [checked] = server.call("/", request | {"options": {"c": True, "g": True}}).json["routes"]
    assert len(solved["steps"]) == 42 and solved["distance"] > 3000
    assert all(checked[key] == solved[key] for key in ("distance", "duration", "geometry"))
