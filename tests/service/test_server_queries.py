"""Calls that answer at once do not wait behind solves."""

import grpc
import pytest
from google.protobuf.json_format import MessageToDict
from serving import PATIENCE, day, failure, long_request, retry_delay

from benchmarks.http_replica import HttpReplica
from benchmarks.replica import wait_for
from milkrun.v1 import service_pb2 as pb
from milkrun.v1.service_pb2_grpc import DispatchServiceStub
from milkrun_service.methods import METHODS
from milkrun_service.settings import MIB, Settings
from milkrun_service.workers import capacity
from milkrun_service.workers.queries import QUERIES

PLAN = pb.EvaluateRequest(instance=day(3), routes=[{"vehicle_id": "van", "customer_ids": ["stop-0"]}])


@pytest.fixture(scope="module")
def busy():
    """Its one solver is taken, and it has no queue."""
    with HttpReplica("--workers", 1, "--queue", 0, "--query-workers", 1) as server:
        with grpc.insecure_channel(server.address) as channel:
            server.stub = DispatchServiceStub(channel)
            next(stream := server.stub.SolveStream(long_request(threads=1)))
            yield server
            assert stream.is_active()


def test_every_query_of_the_contract_has_an_answerer():
    assert QUERIES.keys() == {name for name, method in METHODS.items() if method.is_query}


def test_queries_are_answered_while_solves_are_refused(busy):
    calls = [busy.stub.Evaluate.future(PLAN, timeout=PATIENCE) for _ in range(10)]
    assert [len(call.result().violations) for call in calls] == [2] * 10
    assert len(busy.call("/v1/evaluate", MessageToDict(PLAN)).json["violations"]) == 2
    assert retry_delay(failure(busy.stub.Solve, long_request()))
    assert (busy.metric("milkrun_workers"), busy.metric("milkrun_busy_workers")) == (1, 1)


def test_a_query_too_large_for_the_query_worker_takes_its_chance_with_the_solves(busy):
    large = pb.EvaluateRequest(instance=PLAN.instance)
    large.instance.name = "x" * 20 * MIB
    assert retry_delay(failure(busy.stub.Evaluate, large))
    assert busy.call("/v1/evaluate", MessageToDict(large)).status == 429


def test_a_lost_query_worker_is_replaced(busy):
    [query_worker] = (each for each in busy.workers() if each.cmdline()[-1] == str(capacity.QUERY_WORKER_MEMORY))
    query_worker.kill()
    wait_for(lambda: busy.events("worker_lost"))
    assert busy.stub.Evaluate(PLAN, timeout=PATIENCE).violations


@pytest.mark.parametrize(("mib", "workers", "query_workers"), [(2304, 1, 0), (3072, 2, 0), (3584, 2, 1), (8192, 2, 1)])
def test_the_query_worker_fits_the_memory_limit_and_displaces_no_solver(monkeypatch, mib, workers, query_workers):
    monkeypatch.setattr(capacity, "cpu_quota", lambda root: 2)
    monkeypatch.setattr(capacity, "memory_limit", lambda root: mib * MIB)
    planned = capacity.plan_capacity(Settings())
    assert (planned.workers, planned.query_workers) == (workers, query_workers) and planned.memory_needed <= mib * MIB
