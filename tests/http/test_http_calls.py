"""Protobuf JSON over HTTP: the answers, the errors, and the queue that it shares with gRPC."""

import json
import random
import socket
from contextlib import closing

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

import milkrun
from benchmarks.http_replica import HttpReplica
from benchmarks.replica import wait_for
from milkrun.v1 import service_pb2 as pb
from milkrun_service.settings import MIB, SettingsError, read_settings

VROOM = {
    "vehicles": [{"id": 1, "start_index": 0}],
    "jobs": [{"id": 1, "location_index": 1}],
    "matrix": [[0, 5], [5, 0]],
}


@pytest.fixture(scope="module")
def service():
    flags = "--workers 1 --threads 2 --queue 1 --max-request-mib 1 --max-customers 200 --max-time-limit 900"
    with HttpReplica(*flags.split()) as server:
        yield server


@pytest.fixture(autouse=True)
def idle(request):
    yield
    if "service" in request.fixturenames:
        server = request.getfixturevalue("service")
        wait_for(lambda: server.metric("milkrun_busy_workers") == 0 and server.metric("milkrun_workers") == 1)


def day(size):
    rng = random.Random(size)
    stops = [milkrun.customer(f"c{i}", x=rng.uniform(0, 99), y=rng.uniform(0, 99), demand=9) for i in range(size)]
    return milkrun.instance([milkrun.depot("d", x=50, y=50)], stops, [milkrun.vehicle("van", count=size, capacity=90)])


def solve(size=5, **options):
    return {"instance": MessageToDict(day(size)), "options": options}


def endless():
    return solve(120, time_limit="600s", engine="ENGINE_SEARCH", relative_gap=0)


def begin(server, path, body, request_id):
    connection = server.connect()
    connection.request("POST", path, json.dumps(body), {"X-Request-Id": request_id})
    return connection


def events(body):
    return [json.loads(line.removeprefix(b"data: ")) for line in body.splitlines() if line.startswith(b"data: ")]


def faults(reply):
    assert (reply.status, reply.json["code"]) == (400, 3)
    return {each.get("field", ""): each["description"] for each in reply.json["details"][0]["fieldViolations"]}


def test_a_solve_gives_what_grpc_gives(service):
    reply = service.call("/v1/solve", solve(), {"X-Request-Id": "same"})
    answer = ParseDict(reply.json, pb.SolveResponse())
    with milkrun.Client(service.address) as client:
        expected = client.solve(day(5))
    assert answer.elapsed.ToNanoseconds() > 0
    answer.elapsed.CopyFrom(expected.elapsed)
    assert answer == expected
    assert (reply.headers["Content-Type"], reply.headers["X-Request-Id"]) == ("application/json", "same")
    logged = service.event("call", request_id="same")
    assert {"method": "Solve", "http_path": "/v1/solve", "code": "OK", "customers": 5}.items() <= logged.items()
    assert logged["status"] == "OPTIMAL" and "first_plan_seconds" in logged


@pytest.mark.parametrize("threads", [1, 2])
def test_the_time_limit_and_threads_come_from_the_body(service, threads):
    body = solve(120, timeLimit="0.2s", engine="ENGINE_SEARCH", threads=threads)
    reply = service.call("/v1/solve", body, {"X-Request-Id": f"threads-{threads}"})
    assert reply.json["stopReason"] == "STOP_REASON_TIME_LIMIT"
    assert service.event("call", request_id=f"threads-{threads}")["threads"] == threads


def test_a_stream_ends_with_its_cheapest_plan(service):
    reply = service.call("/v1/solve/stream", solve(120, iteration_limit=10_000, engine="ENGINE_SEARCH"))
    answers = [ParseDict(each, pb.SolveResponse()) for each in events(reply.body)]
    costs = [answer.solution.cost.total for answer in answers]
    assert reply.headers["Content-Type"] == "text/event-stream; charset=utf-8"
    assert [answer.done for answer in answers] == [False] * (len(answers) - 1) + [True]
    assert costs == sorted(costs, reverse=True) and costs[-1] > 0


def test_an_evaluation_lists_violations(service):
    before = service.metric('milkrun_calls_total{code="OK",method="Evaluate"}')
    body = {"instance": MessageToDict(day(2)), "routes": [{"vehicle_id": "van", "customer_ids": ["c0"]}]}
    [violation] = service.call("/v1/evaluate", body).json["violations"]
    assert (violation["kind"], violation["customerId"]) == ("VIOLATION_KIND_UNSERVED", "c1")
    wait_for(lambda: service.metric('milkrun_calls_total{code="OK",method="Evaluate"}') == before + 1)


@pytest.mark.parametrize("path", ["/v1/solve", "/v1/solve/stream"])
def test_faults_come_with_their_field_paths(service, path):
    body = solve()
    body["instance"]["customers"][1]["serviceTime"] = -1
    assert list(faults(service.call(path, body))) == ["instance.customers[1].service_time"]
    body["instance"]["customers"][2] |= {"demand": "nine", "windw": {}}
    found = faults(service.call(path, body))
    assert list(found) == ["instance.customers[2].demand", "instance.customers[2].windw"]
    assert "did you mean window" in found["instance.customers[2].windw"]


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        (b"", "", "not valid JSON"),
        (b'{"instance": \xff}', "", "not valid JSON"),
        (b"[]", "", "must be a JSON object"),
        (b"[" * 500_000, "", "not valid JSON"),
        (b'{"instance":' + b"[" * 1000 + b"]" * 1000 + b"}", "", "nested"),
        ({}, "instance", "is required"),
        (solve(201), "instance.customers", "--max-customers"),
        (solve(time_limit="901s"), "options.time_limit", "--max-time-limit"),
        (solve(time_limit="-1s"), "options.time_limit", "above 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_body_is_refused_and_harms_no_worker(service, body, field, words):
    assert words in faults(service.call("/v1/solve", body))[field]
    assert not service.events("worker_lost")


def test_an_oversized_body_is_refused_before_it_is_sent(service):
    with closing(service.connect()) as connection:
        connection.request("POST", "/", None, {"Content-Length": str(MIB + 1), "Expect": "100-continue"})
        response = connection.getresponse()
        assert (response.status, json.load(response)["code"]) == (413, 4)


def test_a_body_of_unstated_length_is_cut_off_at_the_limit(service):
    reply = service.call("/v1/solve", (b" " * 65536 for _ in range(20)))
    assert reply.status == 413 and "--max-request-mib" in reply.json["message"] and "Retry-After" not in reply.headers


def test_a_caller_that_asks_first_is_invited_to_send(service):
    body, (host, port) = json.dumps(VROOM).encode(), service.http_address.split(":")
    with socket.create_connection((host, port), 60) as caller, caller.makefile("rb") as lines:
        caller.sendall(b"POST / HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n" % len(body))
        assert lines.readline() + lines.readline() == b"HTTP/1.1 100 Continue\r\n\r\n"
        caller.sendall(body)
        assert lines.readline() == b"HTTP/1.1 200 OK\r\n"


def test_other_paths_methods_and_encodings_are_refused(service):
    assert service.call("/v2/solve", {}).status == 404
    reply = service.call("/v1/solve")
    assert (reply.status, reply.headers["Allow"]) == (405, "POST")
    assert "uncompressed" in faults(service.call("/v1/solve", solve(), {"Content-Encoding": "gzip"}))[""]
    assert service.call("/health")[::2] == (200, b"")


@pytest.mark.parametrize("path", ["/v1/solve", "/v1/solve/stream"])
def test_hanging_up_stops_the_solve(service, path):
    request_id = f"gone-{len(path)}"
    with closing(begin(service, path, endless(), request_id)):
        wait_for(lambda: service.metric("milkrun_busy_workers") == 1)
    assert service.event("call", request_id=request_id)["code"] == "CANCELLED"
    assert service.call("/", VROOM).json["summary"]["cost"] == 5


def test_a_full_queue_says_when_to_retry_and_a_call_that_outwaited_its_time_is_refused(service):
    with closing(begin(service, "/v1/solve/stream", endless(), "running")) as running:
        assert running.getresponse().readline().startswith(b"data: ")
        waiting = begin(service, "/v1/solve", solve(time_limit="0.001s"), "waiting")
        wait_for(lambda: service.metric("milkrun_queue_depth") == 1)
        ours, vrooms = service.call("/v1/solve", solve()), service.call("/", VROOM)
    assert (ours.status, ours.json["code"], vrooms.status, vrooms.json["code"]) == (429, 8, 429, 1)
    assert int(ours.headers["Retry-After"]) >= 1
    with closing(waiting):
        assert waiting.getresponse().status == 429


def test_a_stalled_upload_gives_way_and_a_draining_server_hands_back_its_plan():
    with HttpReplica("--workers", 1) as server:
        stalled = [server.connect() for _ in range(2)]
        for connection in stalled:
            connection.request("POST", "/", b"{", {"Content-Length": "100"})
        assert server.call("/health").status == 200
        assert server.call("/", VROOM).status == 200
        assert stalled[1].getresponse().status == 429
        for connection in stalled:
            connection.close()
        server.event("call", code="CANCELLED")

        # The same server goes on to drain, which saves starting another.
        with closing(begin(server, "/v1/solve/stream", endless(), "drained")) as running:
            stream = running.getresponse()
            assert stream.readline().startswith(b"data: ")
            server.process.terminate()
            server.event("draining")
            refused = server.call("/", VROOM)
            assert (refused.status, refused.headers["Retry-After"], server.call("/health").status) == (503, "1", 503)
            server.process.terminate()
            last = events(stream.read())[-1]
        assert last["stopReason"] == "STOP_REASON_DRAINING" and last["solution"]["routes"]
        assert server.process.wait(60) == 0
        assert all(json.loads(line)["level"] != "error" for line in server.lines)


def test_the_port_is_off_by_default_and_not_open_to_all_by_accident():
    assert read_settings({}, {}).http_listen is None
    with pytest.raises(SettingsError, match="anyone who can reach 0.0.0.0:3000"):
        read_settings({"http_listen": "0.0.0.0:3000"}, {})


def test_osrm_addresses_go_by_profile():
    flags = {"http_listen": "127.0.0.1:0", "osrm": "auto=http://localhost:2, http://localhost:1"}
    one, two = "http://localhost:1", "http://localhost:2"
    assert read_settings(flags, {}).osrm == {"car": one, "driving-car": one, "auto": two}
    for wrong in ({"osrm": "localhost:1"}, {"http_listen": None}):
        with pytest.raises(SettingsError, match="--osrm"):
            read_settings(flags | wrong, {})


def test_suggest_gives_the_same_answer_as_over_grpc(service):
    stops = [milkrun.customer("a", x=4, y=0), milkrun.customer("new", x=4, y=3)]
    instance = milkrun.instance([milkrun.depot("d", x=0, y=0)], stops, [milkrun.vehicle("van")])
    routes = [milkrun.planned_route("van", "a")]
    reply = service.call(
        "/v1/suggest", MessageToDict(pb.SuggestRequest(instance=instance, routes=routes, customer_id="new"))
    )
    with milkrun.Client(service.address) as client:
        answer = client.suggest(instance, routes, "new")
    assert (reply.status, ParseDict(reply.json, pb.SuggestResponse())) == (200, answer)
    assert [each.added_cost for each in answer.suggestions] == [pytest.approx(4)]
