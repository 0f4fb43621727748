"""No field of the contract reaches an engine that has not said how it treats it."""

import copy

import pytest
from google.protobuf.json_format import ParseDict

from docs import rule_table
from milkrun import vehicle
from milkrun.v1 import problem_pb2, service_pb2, solution_pb2
from milkrun_service.engines import declarations
from milkrun_service.engines.declarations import Declaration
from milkrun_service.messages.requests import read_solve_request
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


def test_the_manuals_table_shows_every_declaration_as_it_is():
    assert {each for column in rule_table.COLUMNS.values() for each in column} == set(DECLARATIONS.values())
    page = rule_table.PAGE.read_text("utf-8")
    assert page == rule_table.with_table(page), "run `make docs`"


SAMPLES = {
    "Instance.depots": [{"id": name, "location": {"matrix_index": 0}} for name in ("dairy", "store")],
    "Instance.traffic": [{"end": 9, "time_factor": 2}],
    "Instance.shipments": [{"pickup_customer_id": "a", "delivery_customer_id": "b"}],
    "Instance.incompatible_goods": [{"goods": ["milk", "bleach"]}],
    "Instance.relations": [{"kind": "RELATION_KIND_SAME_VEHICLE", "customer_ids": ["a", "b"]}],
    "Depot.window": {"latest": 9},
    "Customer.windows": [{"latest": 5}, {"earliest": 9}],
    "Customer.vehicle_terms": [{"vehicle_id": "van", "service_cost": 2}],
    "Customer.demand": [2, 2],
    "Vehicle.capacity": [2, 2],
    "Vehicle.start_depot": "store",
    "Vehicle.end_depot": "store",
    "Vehicle.breaks": [{"duration": 1, "window": {"latest": 9}}],
    "PlannedRoute.pinned_ids": ["a"],
    "PlannedRoute.state": {"out_of_service": True},
}
"""Any other field is set to 2, to true or to a name."""
COMPANIONS = {
    "Vehicle.start_depot": ["Instance.depots"],
    "Vehicle.end_depot": ["Instance.depots"],
    "Vehicle.overtime_cost": ["Vehicle.overtime_after"],
    "Shipment.max_ride_time": ["Instance.shipments"],
    "Break.max_load": ["Vehicle.breaks"],
    "VehicleTerms.service_time": ["Customer.vehicle_terms"],
    "VehicleTerms.setup_time": ["Customer.vehicle_terms"],
    "PlannedRoute.state": ["SolveRequest.now"],
    "VehicleState.unload_by": ["SolveRequest.now"],
}
"""Without which the field cannot be sent."""
NOTHING_ALONE = {
    *("Vehicle.overtime_after", "Vehicle.reload_depots", "Vehicle.reload_time", "PlannedRoute.reloads"),
    *("PlannedRoute.breaks_taken", "Customer.goods", "TravelMatrix.profile", "SolveRequest.assigned_routes"),
    *("SolveRequest.now", "VehicleState.rides"),
}
"""They have an effect only with another field of their rule, or become ordinary limits."""


def message_named(name):
    return getattr(service_pb2 if name == "SolveRequest" else problem_pb2, name).DESCRIPTOR


def fields_that_call_for(rule):
    """Without the parts of a message that another of its fields holds."""
    descriptors = [message_named(name).fields_by_name[field] for name, field in (f.split(".") for f in rule.fields)]
    held = {each.message_type.name for each in descriptors if each.message_type}
    return [field for field in rule.fields if field.split(".")[0] not in held and field not in NOTHING_ALONE]


def request_with(fields):
    customers = [{"id": name, "location": {"matrix_index": 1}} for name in "ab"]
    van, depot = {"id": "van"}, {"id": "dairy", "location": {"matrix_index": 0}}
    matrices = [{"distance": [0, 1, 1, 0], "profile": profile} for profile in ("", "name")]
    day = {"depots": [depot], "customers": customers, "vehicles": [van], "matrices": matrices}
    route = {"vehicle_id": "van", "customer_ids": ["a", "b"]}
    request = {"instance": day, "initial_routes": [route]}
    holders = {"SolveRequest": request, "Instance": day, "Depot": depot, "Customer": customers[0], "Vehicle": van}
    holders["PlannedRoute"] = route
    for path in fields:
        name, field = path.split(".")
        descriptor = message_named(name).fields_by_name[field]
        value = {descriptor.TYPE_STRING: "name", descriptor.TYPE_BOOL: True}.get(descriptor.type, 2)
        value = copy.deepcopy(SAMPLES.get(path, [value] if descriptor.is_repeated else value))
        (route.setdefault("state", {}) if name == "VehicleState" else holders[name])[field] = value
        if descriptor.message_type:
            holders[descriptor.message_type.name] = value[0] if descriptor.is_repeated else value
    return ParseDict(request, service_pb2.SolveRequest())


@pytest.mark.parametrize(
    ("rule", "field"),
    [(rule, field) for rule in catalogue.RULES if not rule.always for field in fields_that_call_for(rule)],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_setting_a_field_puts_its_rule_in_use(rule, field):
    def rules_with(fields):
        job = read_solve_request(request_with(fields))
        return catalogue.rules_in(job.problem, job.initial_routes)

    assert rule not in rules_with([])
    assert rule in rules_with([*COMPANIONS.get(field, ()), field])
