"""The answer is the last plan found, however slow its explanation or the worker is."""

import pytest
from faulty.sitecustomize import SLOW_TO_EXPLAIN, SLOW_TO_STOP
from serving import Server, long_request, served

import milkrun
from benchmarks.overfull import RULES, overfull_day
from milkrun.v1 import service_pb2 as pb
from milkrun.v1 import solution_pb2 as solution


@pytest.fixture(scope="module")
def running():
    with Server("--workers", 1) as server:
        yield server


@pytest.fixture
def service(running):
    workers = running.workers()
    yield running
    running.settle()
    assert running.workers() == workers


def overfull(seconds, **options):
    solve = pb.SolveRequest(instance=overfull_day(40, RULES), options=pb.SolveOptions(threads=1, **options))
    solve.instance.customers.append(milkrun.customer("piano", x=1, y=1, skills=["crane"]))
    solve.options.time_limit.FromSeconds(seconds)
    return solve


def reasons(response):
    return {each.customer_id: each.reason for each in response.solution.unserved}


def test_a_slow_explanation_costs_neither_the_last_plan_nor_its_notes_nor_the_worker(service):
    options = {"engine": pb.ENGINE_SEARCH, "iteration_limit": 200, "seed": SLOW_TO_EXPLAIN}
    hurried = service.stub.Solve(overfull(2, **options))
    patient = service.stub.Solve(overfull(60, **options))
    assert hurried.solution.routes == patient.solution.routes and served(hurried) > 10
    assert hurried.solution.notes == patient.solution.notes != []
    assert hurried.stop_reason == patient.stop_reason
    assert solution.UNSERVED_REASON_DID_NOT_FIT in set(reasons(patient).values()) - set(reasons(hurried).values())
    assert not service.events("answer_fell_back")


def test_a_stream_says_early_who_can_never_be_served(service):
    stream = service.stub.SolveStream(overfull(600))
    explained = next(each for each in stream if reasons(each).get("piano") == solution.UNSERVED_REASON_SKILLS)
    assert not explained.done
    stream.cancel()


def test_a_slow_worker_is_left_alive_and_the_older_plan_is_logged_and_counted(service):
    response = service.stub.Solve(long_request(1.0, seed=SLOW_TO_STOP), metadata=[("x-request-id", "slow")])
    assert response.stop_reason == pb.STOP_REASON_TIME_LIMIT and served(response) == 120
    event = service.event("answer_fell_back", request_id="slow")
    assert (event["level"], event["cause"]) == ("warning", "late")
    assert service.metric('milkrun_fallbacks_total{cause="late"}') == 1
