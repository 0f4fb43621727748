"""The paper's two models, each by itself."""

import pytest

from engines.alone import assert_exact, day, hard_day, incumbent_for, problem_of, traps
from engines.random_instances import core_case, with_huge_numbers
from milkrun.v1 import problem_pb2 as pb
from milkrun.v1.service_pb2 import SolveRequest
from milkrun_service.engines.contract import Formulation, Options, Status
from milkrun_service.engines.exact.compact import cpsat
from milkrun_service.engines.exact.compact import paper_milp as paper
from milkrun_service.messages.requests import read_solve_request
from milkrun_service.model.faults import InvalidInput
from milkrun_service.model.plan import Route

PAPER = Options(formulation=Formulation.PAPER)
both_models = pytest.mark.parametrize("engine", [paper, cpsat], ids=["milp", "cp-sat"])


@both_models
@pytest.mark.parametrize("seed", range(100, 112))
def test_it_agrees_with_the_brute_force(engine, seed):
    assert_exact(engine.run, PAPER, *core_case(seed, max_customers=4))


@both_models
@pytest.mark.parametrize("seed", range(10))
def test_huge_numbers_beside_small_ones(engine, seed):
    assert_exact(engine.run, PAPER, *with_huge_numbers(core_case(seed, max_customers=4), seed))


@both_models
@pytest.mark.parametrize("name", traps())
def test_traps(engine, name):
    assert_exact(engine.run, PAPER, traps()[name])


def test_the_milp_reports_as_it_goes_and_stops_when_cancelled():
    heard = []
    incumbent = incumbent_for(hard_day(20), publish=heard.append, cancelled=lambda: any(o.lower_bound for o in heard))
    incumbent.offer([Route(0, tuple(range(20)))], None)
    paper.run(incumbent, PAPER)
    assert incumbent.outcome().status is Status.FEASIBLE
    assert incumbent.bound > 0 and incumbent.time_left() > 0


@pytest.mark.parametrize("engine", ["ENGINE_MILP", "ENGINE_CP_SAT"])
def test_side_constraints_are_refused_field_by_field(engine):
    instance = day([(1, 0), (2, 0)], demand=[1, 0])
    instance.depots.add(id="farm", location=pb.Location(x=9, y=9))
    instance.customers[0].skip_cost = 5
    instance.customers[1].skills.append("chilled")
    instance.customers[1].demand[1] = 2
    instance.vehicles.add(id="truck", start_depot="farm", end_depot="farm", max_distance=50)
    instance.vehicles.add(id="bike", open_end=True, max_stops=1)
    with pytest.raises(InvalidInput, match="FORMULATION_STRONG") as refusal:
        read_solve_request(
            SolveRequest(instance=instance, options={"engine": engine, "formulation": "FORMULATION_PAPER"})
        )
    assert {fault.field.removeprefix("instance.") for fault in refusal.value.faults} == {
        *("depots", "customers[0].demand", "customers[0].skip_cost", "customers[1].skills"),
        *("vehicles[1].start_depot", "vehicles[1].end_depot", "vehicles[1].max_distance"),
        *("vehicles[2].open_end", "vehicles[2].max_stops"),
    }


@both_models
def test_a_model_too_large_is_refused_with_an_engine_that_can(engine):
    instance = hard_day(100)
    engine.check(problem_of(instance), PAPER)
    instance.vehicles[0].count = 30
    with pytest.raises(InvalidInput, match="instance.customers: .*30 vehicles.*ENGINE_AUTO"):
        engine.check(problem_of(instance), PAPER)
