"""Files saved by earlier releases must keep opening, and keep their meaning. Add new ones; never rewrite these."""

from pathlib import Path

import grpc
import pytest
from google.protobuf import json_format

from engines import brute_force
from milkrun import planned_routes
from milkrun.v1.problem_pb2 import Instance
from milkrun.v1.service_pb2 import EvaluateRequest, SolveRequest, SolveResponse
from milkrun.v1.service_pb2_grpc import DispatchServiceStub
from milkrun_service.messages.requests import evaluate_request

SAVED = Path(__file__).parent / "saved"


@pytest.mark.parametrize("name", ["plane", "globe", "depot-rules", "rich-day"])
def test_a_saved_plan_still_costs_the_same_on_its_saved_instance(name):
    instance = json_format.Parse((SAVED / f"{name}.instance.json").read_bytes(), Instance())
    saved = json_format.Parse((SAVED / f"{name}.response.json").read_bytes(), SolveResponse()).solution
    assert not brute_force.check_solution(instance, saved)

    today = evaluate_request(EvaluateRequest(instance=instance, routes=planned_routes(saved)))
    assert not today.violations
    assert not brute_force.check_solution(instance, today.solution)
    assert today.solution.cost.total == pytest.approx(saved.cost.total, rel=1e-9)
    assert [each.reason for each in today.solution.unserved] == [each.reason for each in saved.unserved]


def test_a_saved_replan_still_has_the_same_optimum(server):
    request = json_format.Parse((SAVED / "rich-replan.request.json").read_bytes(), SolveRequest())
    saved = json_format.Parse((SAVED / "rich-replan.response.json").read_bytes(), SolveResponse()).solution
    request.options.time_limit.seconds = 300
    with grpc.insecure_channel(server, [("grpc.enable_http_proxy", 0)]) as channel:
        today = DispatchServiceStub(channel).Solve(request).solution

    given = request.initial_routes, request.reassignment_cost, request.assigned_routes
    for solution in (saved, today):
        assert not brute_force.check_solution(request.instance, solution, *given)
    assert today.cost.total == pytest.approx(saved.cost.total, rel=1e-9)
    assert today.cost.reassignment == saved.cost.reassignment > 0
