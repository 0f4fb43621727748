"""No field of the contract reaches an engine that has not said how it treats it."""

import pytest

from milkrun import vehicle
from milkrun.v1 import problem_pb2, service_pb2, solution_pb2
from milkrun_service.engines import declarations
from milkrun_service.engines.declarations import Declaration
from milkrun_service.model.rules import catalogue
from milkrun_service.model.rules.base import Rule
from model.small_day import on_road, stop

DECLARATIONS = {name: each for name, each in vars(declarations).items() if isinstance(each, Declaration)}
NO_RULE = {
    *("Instance.name", "Depot.id", "Customer.id", "Customer.name", "Vehicle.id", "Break.id", "Relation.id"),
    *("SolveRequest.instance", "SolveRequest.options", "SolveRequest.initial_routes", "SolveRequest.clock_times"),
}
"""Labels, and fields that only hold others."""


def test_every_field_of_a_problem_belongs_to_a_rule():
    messages = [*problem_pb2.DESCRIPTOR.message_types_by_name.values(), service_pb2.SolveRequest.DESCRIPTOR]
    fields = {f"{message.name}.{field.name}" for message in messages for field in message.fields}
    assert fields - NO_RULE == {field for rule in catalogue.RULES for field in rule.fields}


def test_every_kind_of_violation_belongs_to_a_rule():
    kinds = {name.removeprefix("VIOLATION_KIND_") for name in solution_pb2.ViolationKind.keys()[1:]}
    assert kinds == set(catalogue.RULE_OF_KIND)


@pytest.mark.parametrize("name", DECLARATIONS)
def test_a_rule_is_declared_one_way(name):
    declaration = DECLARATIONS[name]
    assert not declaration.exact & declaration.relaxed
    assert {rule for rule in catalogue.RULES if rule.always} <= declaration.exact | declaration.relaxed


@pytest.mark.parametrize("name", DECLARATIONS)
def test_a_rule_that_is_not_declared_is_refused_by_name(monkeypatch, name):
    monkeypatch.setattr(catalogue, "RULES", (*catalogue.RULES, Rule("a speed limit", "Vehicle.speed")))
    problem, declaration = on_road([stop("a", 1)], [vehicle("van"), vehicle("bike", speed=2)]), DECLARATIONS[name]
    assert not declaration.holds(problem)
    (fault,) = declaration.refusals(problem, (), "another")
    assert fault.field == "instance.vehicles[1].speed" and "a speed limit" in fault.description
    with pytest.raises(ValueError, match="a speed limit"):
        declaration.relax(problem)
