"""Calls, limits and overload, on one server with one worker and two places in its queue."""

import json
import math
import queue
import time
from pathlib import Path

import grpc
import pytest
from faulty.sitecustomize import FLOOD
from google.protobuf import json_format
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2
from serving import (
    EARLY_DELIVERY,
    PATIENCE,
    SERVING,
    Server,
    day,
    failure,
    faults,
    health,
    linux_only,
    long_request,
    request,
    retry_delay,
    served,
)

import milkrun
from benchmarks.replica import wait_for
from milkrun.v1 import service_pb2 as pb
from milkrun_service.cli import main

SOLVE = "/milkrun.v1.DispatchService/Solve"


@pytest.fixture(scope="module")
def running():
    flags = "--workers 1 --threads 2 --queue 2 --max-vehicles 3 --max-fleet 1000 --max-request-mib 4"
    limits = {"MILKRUN_MAX_CUSTOMERS": "500", "MILKRUN_MAX_TIME_LIMIT": "900"}
    with Server(*flags.split(), env=limits | EARLY_DELIVERY) as server:
        yield server


@pytest.fixture
def service(running):
    running.settle()
    return running


def tagged(request_id):
    return [("x-request-id", request_id)]


def test_solve_and_evaluate_agree(service):
    response = service.stub.Solve(request())
    assert (response.status, response.stop_reason) == (pb.SOLVE_STATUS_OPTIMAL, pb.STOP_REASON_PROVED)
    assert response.done and served(response) == 4 and response.elapsed.ToNanoseconds() > 0
    routes = milkrun.planned_routes(response.solution)
    verdict = service.stub.Evaluate(pb.EvaluateRequest(instance=day(4), routes=routes))
    assert not verdict.violations
    assert verdict.solution.cost.total == pytest.approx(response.solution.cost.total)


def test_a_stream_only_improves_and_ends_at_its_time_limit(service):
    *progress, last = responses = list(service.stub.SolveStream(long_request(1.0)))
    assert progress and not any(response.done or response.stop_reason for response in progress)
    assert last.done and last.stop_reason == pb.STOP_REASON_TIME_LIMIT and served(last) == 120
    costs = [each.solution.cost.total for each in responses if each.status == pb.SOLVE_STATUS_FEASIBLE]
    assert costs == sorted(costs, reverse=True)
    for series in ([each.lower_bound for each in responses], [each.elapsed.ToNanoseconds() for each in responses]):
        assert series == sorted(series)


def test_a_flood_of_progress_is_thinned_to_the_newest(service):
    responses = list(service.stub.SolveStream(long_request(seed=FLOOD)))
    assert len(responses) < 2000 and responses[-1].lower_bound == 20


def test_a_nearer_deadline_still_delivers_the_plan(service):
    response = service.stub.Solve(long_request(), timeout=3)
    assert response.stop_reason == pb.STOP_REASON_DEADLINE and served(response) == 120


def test_a_tiny_time_limit_does_not_lose_the_callers_own_plan(service):
    solve = long_request(0.001, size=500)
    for customer in solve.instance.customers:
        solve.initial_routes.add(vehicle_id="van", customer_ids=[customer.id])
    response = service.stub.Solve(solve)
    assert response.status == pb.SOLVE_STATUS_FEASIBLE and served(response) == 500


def test_cancelling_frees_the_worker(service):
    stream, _ = service.occupy(tagged("leaver"))
    stream.cancel()
    assert service.event("call", request_id="leaver")["code"] == "CANCELLED"
    assert service.stub.Solve(request()).status == pb.SOLVE_STATUS_OPTIMAL


def test_a_full_server_refuses_and_stays_healthy(service):
    stream, _ = service.occupy()
    waiting = [service.stub.Solve.future(request()) for _ in range(2)]
    wait_for(lambda: service.metric("milkrun_queue_depth") == 2)
    assert service.metric("milkrun_busy_workers") == 1
    assert 0 < retry_delay(failure(service.stub.Solve, request())) <= 2
    assert health(service.channel) == service.probe() == SERVING

    waiting.pop().cancel()
    wait_for(lambda: service.metric("milkrun_queue_depth") == 1)
    stream.cancel()
    assert waiting[0].result(PATIENCE).status == pb.SOLVE_STATUS_OPTIMAL


def test_a_full_server_refuses_before_it_reads_the_request(service):
    stream, _ = service.occupy()
    waiting = [service.stub.Solve.future(request()) for _ in range(2)]
    wait_for(lambda: service.metric("milkrun_queue_depth") == 2)
    never_sent = queue.SimpleQueue()
    assert retry_delay(failure(service.channel.stream_unary(SOLVE), iter(never_sent.get, None)))
    never_sent.put(None)
    for call in [*waiting, stream]:
        call.cancel()


def test_the_newest_slow_upload_gives_way_and_the_oldest_still_gets_in(service):
    def slow_upload():
        later = queue.SimpleQueue()
        call = service.channel.stream_unary(SOLVE).future(iter(later.get, None))
        assert health(service.channel) == SERVING  # On the same connection, so the server has seen the call.
        return later, call

    (oldest, patient), (newest, displaced) = slow_upload(), slow_upload()
    assert service.stub.Solve(request(), timeout=30).status == pb.SOLVE_STATUS_OPTIMAL
    assert retry_delay(displaced.exception(PATIENCE)) == 2
    oldest.put(request().SerializeToString())
    assert pb.SolveResponse.FromString(patient.result(PATIENCE)).status == pb.SOLVE_STATUS_OPTIMAL
    for upload in (oldest, newest):
        upload.put(None)


def test_the_queue_is_bounded_in_bytes_too(service):
    stream, _ = service.occupy()
    large = request()
    large.instance.name = "x" * 3_000_000
    first = service.stub.Solve.future(large)
    wait_for(lambda: service.metric("milkrun_queue_depth") == 1)
    assert retry_delay(failure(service.stub.Solve, large))
    stream.cancel()
    assert first.result(PATIENCE).status == pb.SOLVE_STATUS_OPTIMAL


def test_time_in_the_queue_counts_against_the_limit(service):
    stream, _ = service.occupy()
    assert retry_delay(failure(service.stub.Solve, request(time_limit=0.1)))
    waiting = service.stub.Solve.future(request(), metadata=tagged("waiter"))
    wait_for(lambda: service.metric("milkrun_queue_depth") == 1)
    time.sleep(0.2)
    stream.cancel()
    assert waiting.result(PATIENCE).elapsed.ToMilliseconds() >= 200
    assert service.event("call", request_id="waiter")["queue_seconds"] >= 0.2


@pytest.mark.parametrize(("asked", "granted"), [(0, 2), (1, 1), (64, 2)])
def test_a_lone_call_gets_threads_up_to_the_limit(service, asked, granted):
    service.stub.Solve(request(threads=asked), metadata=tagged(f"threads-{asked}"))
    assert service.event("call", request_id=f"threads-{asked}")["threads"] == granted


def test_bad_input_lists_its_faults_and_the_server_carries_on(service):
    bad = request()
    bad.instance.customers[1].demand[0] = -1
    bad.instance.customers[2].service_time = math.nan
    assert faults(failure(service.stub.Solve, bad)).keys() == {
        "instance.customers[1].demand[0]",
        "instance.customers[2].service_time",
    }
    assert faults(failure(service.stub.Evaluate, pb.EvaluateRequest(instance=bad.instance)))
    assert service.stub.Solve(request()).done


def test_many_long_faults_fit_the_strictest_metadata_limit(service):
    bad = request(500)
    for customer in bad.instance.customers:
        customer.id += "İğü" * 400
        customer.service_time = -1
    strict = service.connect(options=[("grpc.max_metadata_size", 8192), ("grpc.absolute_max_metadata_size", 8192)])
    error = failure(strict.unary_unary(SOLVE), bad.SerializeToString(), metadata=tagged("x" * 64))
    assert 1 < len(faults(error)) < 500
    assert f"of which {len(faults(error))} are listed" in error.details()


def test_the_command_says_how_many_faults_did_not_fit(service, tmp_path, capsys):
    bad = day(60)
    for customer in bad.customers:
        customer.service_time = -1
    (tmp_path / "day.json").write_text(json_format.MessageToJson(bad))
    assert main(["solve", str(tmp_path / "day.json"), "--server", service.address]) == 2
    assert "day.json has 60 faults" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "field", "flag"),
    [
        (lambda solve: solve.instance.customers.extend(day(497).customers), "instance.customers", "--max-customers"),
        (lambda solve: [solve.instance.vehicles.add(id=id) for id in "abc"], "instance.vehicles", "--max-vehicles"),
        (lambda solve: solve.instance.vehicles.add(id="a", count=997), "instance.vehicles", "--max-fleet"),
        (lambda solve: [solve.initial_routes.add() for _ in range(504)], "initial_routes", "--max-customers"),
        (lambda solve: solve.options.time_limit.FromSeconds(901), "options.time_limit", "--max-time-limit"),
    ],
)
def test_a_request_past_a_limit_is_told_which(service, change, field, flag):
    solve = request()
    change(solve)
    assert flag in faults(failure(service.stub.Solve, solve))[field]


def test_a_request_past_the_size_limit_is_refused_for_good(service):
    solve = request()
    solve.instance.name = "x" * (5 << 20)
    assert retry_delay(failure(service.stub.Solve, solve, metadata=tagged("huge"))) is None
    assert "request_bytes" not in service.event("call", request_id="huge")


@pytest.mark.parametrize("garbage", [b"\xff" * 20, b"\x0a\x7f", b"\x0a\x04\x1a\x02\x0a\x7f", b"\x78\x00" * 2000])
def test_bytes_that_are_no_request_are_bad_input(service, garbage):
    assert faults(failure(service.channel.unary_unary(SOLVE), garbage))


def test_health_knows_its_services(service):
    assert [service.probe(name) for name in ("", "milkrun.v1.DispatchService", "liveness")] == [SERVING] * 3
    assert failure(lambda name, timeout: service.probe(name), "other").code() == grpc.StatusCode.NOT_FOUND


@pytest.mark.skipif(not hasattr(health_pb2, "HealthListRequest"), reason="needs grpcio-health-checking 1.85")
def test_health_lists_its_services(service):
    listing = health_pb2_grpc.HealthStub(service.channel).List(health_pb2.HealthListRequest())
    statuses = {name: each.status for name, each in listing.statuses.items()}
    assert statuses == dict.fromkeys(["", "milkrun.v1.DispatchService", "liveness"], SERVING)


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_the_service(service, version):
    reflect = service.channel.stream_stream(
        f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo",
        reflection_pb2.ServerReflectionRequest.SerializeToString,
        reflection_pb2.ServerReflectionResponse.FromString,
    )
    ask = reflection_pb2.ServerReflectionRequest
    listing, symbol = reflect(iter([ask(list_services=""), ask(file_containing_symbol="milkrun.v1.DispatchService")]))
    assert "milkrun.v1.DispatchService" in [each.name for each in listing.list_services_response.service]
    assert b"SolveStream" in symbol.file_descriptor_response.file_descriptor_proto[0]


def test_each_call_is_logged_under_its_id_without_its_content(service):
    _, call = service.stub.Solve.with_call(request(), metadata=tagged("not an id!"))
    request_id = dict(call.trailing_metadata())["x-request-id"]
    event = service.event("call", request_id=request_id)
    assert {"method": "Solve", "code": "OK", "customers": 4, "status": "OPTIMAL"}.items() <= event.items()
    for line in service.lines:
        assert json.loads(line).keys() >= {"event", "level", "time"}
        assert "Secret" not in line and "stop-" not in line and "not an id" not in line


def test_counters_have_their_series_before_the_first_event(service):
    assert service.metric('milkrun_calls_total{code="INTERNAL",method="SolveStream"}') == 0
    assert service.metric('milkrun_solves_total{status="UNKNOWN",stop_reason="DRAINING"}') == 0
    assert service.metric('milkrun_worker_restarts_total{cause="memory"}') == 0


def test_metrics_count_a_solve(service):
    series = [
        'milkrun_calls_total{code="OK",method="Solve"}',
        'milkrun_solves_total{status="OPTIMAL",stop_reason="PROVED"}',
        *(f"milkrun_{name}_count" for name in ("queue_seconds", "first_plan_seconds", "solve_seconds", "gap")),
    ]
    before = [service.metric(name) for name in series]
    service.stub.Solve(request(), metadata=tagged("counted"))
    service.event("call", request_id="counted")
    assert [service.metric(name) for name in series] == [count + 1 for count in before]


@linux_only
def test_the_server_process_loads_no_solver(service):
    libraries = Path(f"/proc/{service.process.pid}/maps").read_text()
    assert not [name for name in ("numpy", "llvmlite", "highspy", "ortools") if name in libraries]


def test_a_second_server_cannot_share_the_port(service):
    rival = Server("--listen", service.address, "--workers", 1)
    assert rival.process.wait(PATIENCE) == 2
    wait_for(lambda: "cannot listen on" in "".join(rival.lines))
