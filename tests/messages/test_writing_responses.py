import pytest

from milkrun import vehicle
from milkrun.v1 import service_pb2, solution_pb2
from milkrun.v1.problem_pb2 import PlannedRoute
from milkrun_service.engines.contract import Engine, Job, Outcome, Status, StopReason
from milkrun_service.messages.instances import read_instance
from milkrun_service.messages.requests import evaluate_request
from milkrun_service.messages.responses import write_response
from milkrun_service.model.evaluator import evaluate
from model.small_day import road_day, route, stop

DAY = road_day([stop(name, 10, demand=1) for name in "abc"], [vehicle("van", count=4, capacity=2)])


def respond(routes, initial=(), day=DAY):
    job = Job(read_instance(day), initial_routes=tuple(initial))
    return write_response(job, Outcome(Status.FEASIBLE, evaluate(job.problem, routes), None, None, None), 0.0)


def test_a_response_carries_the_outcome():
    job = Job(read_instance(DAY))
    plan = evaluate(job.problem, [route(0, 1), route(2)])
    response = write_response(job, Outcome(Status.FEASIBLE, plan, 0.0, 1.0, Engine.CP_SAT, StopReason.TIME_LIMIT), 1.25)
    assert (response.status, response.engine) == (service_pb2.SOLVE_STATUS_FEASIBLE, service_pb2.ENGINE_CP_SAT)
    assert response.done and response.stop_reason == service_pb2.STOP_REASON_TIME_LIMIT
    assert response.HasField("lower_bound") and (response.gap, response.elapsed.ToMilliseconds()) == (1, 1250)
    assert response.solution.cost == solution_pb2.Cost(total=40, fuel=40)


def test_only_the_last_message_lists_customers_when_there_is_no_plan():
    job = Job(read_instance(DAY))
    early = write_response(job, Outcome(Status.UNKNOWN, None, None, None, None), 0.0)
    assert not any(early.HasField(field) for field in ("solution", "lower_bound", "gap")) and not early.done
    last = write_response(job, Outcome(Status.UNKNOWN, None, None, None, None, StopReason.TIME_LIMIT), 0.0)
    assert [each.customer_id for each in last.solution.unserved] == ["a", "b", "c"]


def test_no_customers_is_an_empty_plan():
    response = respond([], day=road_day([], []))
    assert response.solution == solution_pb2.Solution(cost=solution_pb2.Cost())


@pytest.mark.parametrize(
    ("ours", "theirs", "prefix"),
    [
        (Status, service_pb2.SolveStatus, "SOLVE_STATUS_"),
        (Engine, service_pb2.Engine, "ENGINE_"),
        (StopReason, service_pb2.StopReason, "STOP_REASON_"),
    ],
)
def test_every_enum_value_has_its_name_in_the_contract(ours, theirs, prefix):
    assert {prefix + each.name for each in ours} <= set(theirs.keys())


@pytest.mark.parametrize(
    ("initial", "routes", "numbers"),
    [
        ([route(), route(0)], [route(0), route(1)], [1, 2]),
        ([route(1), route(0, locked=1)], [route(0, locked=1), route(1), route(2)], [2, 1, 3]),
        ([route(resume=5), route(resume=9)], [route(0), route(1, resume=9)], [3, 2]),
        ([route(0, resume=5), route(1, resume=5)], [route(2, resume=5), route(0, resume=5)], [2, 1]),
        ([route()] * 4 + [route(0, locked=1)], [route(0, locked=1)], [1]),
    ],
)
def test_a_pinned_route_keeps_its_vehicle_number(initial, routes, numbers):
    assert [each.vehicle_number for each in respond(routes, initial).solution.routes] == numbers


def test_an_evaluation_lists_the_broken_rules_and_keeps_the_order_of_vehicles():
    routes = [PlannedRoute(vehicle_id="van"), PlannedRoute(vehicle_id="van", customer_ids=["a", "b", "a"])]
    response = evaluate_request(service_pb2.EvaluateRequest(instance=DAY, routes=routes))
    assert [(each.kind, each.vehicle_id, each.customer_id, each.amount) for each in response.violations] == [
        (solution_pb2.VIOLATION_KIND_CAPACITY, "van", "", 1),
        (solution_pb2.VIOLATION_KIND_REPEATED, "", "a", 1),
        (solution_pb2.VIOLATION_KIND_UNSERVED, "", "c", 1),
    ]
    assert all(each.detail for each in response.violations)
    assert [each.vehicle_number for each in response.solution.routes] == [2]
    assert [each.reason for each in response.solution.unserved] == [solution_pb2.UNSERVED_REASON_NOT_PLANNED]
