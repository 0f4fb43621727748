"""Every list in a request has a limit, and a field that the server does not know is refused."""

import grpc
import pytest
from google.protobuf import message_factory
from google.protobuf.json_format import MessageToDict
from serving import day, failure, faults, request

from benchmarks.http_replica import HttpReplica
from milkrun.v1 import service_pb2 as pb
from milkrun.v1.service_pb2_grpc import DispatchServiceStub
from milkrun_service.workers.limits import MOST_ITEMS, limit_of

SETTINGS = {"max_customers": 2500, "max_vehicles": 20}
METHODS = [
    method for method in pb.DESCRIPTOR.services_by_name["DispatchService"].methods if not method.server_streaming
]
NEWER_FIELD = b"\xb8\x3e\x01"
"""Number 999, set to 1."""


def paths_in(kind, path=()):
    for field in kind.fields:
        yield *path, field
        if field.message_type:
            yield from paths_in(field.message_type, (*path, field))


def name_of(field):
    return f"{field.containing_type.name}.{field.name}"


PATHS = [(method, path) for method in METHODS for path in paths_in(method.input_type)]
LISTS = {name_of(path[-1]): (method, path) for method, path in PATHS if path[-1].is_repeated}
MESSAGES = {name_of(path[-1]): (method, path) for method, path in PATHS if path[-1].message_type}


def nested(method, path):
    """A request, the message at the end of the path, and its name. In each list that is the second of three."""
    whole = inner = message_factory.GetMessageClass(method.input_type)()
    for field in path:
        inner = getattr(inner, field.name)
        inner = [inner.add() for _ in range(3)][1] if field.is_repeated else inner
        inner.SetInParent()
    return whole, inner, "".join(f"{field.name}{'[1]' * field.is_repeated}." for field in path)


@pytest.fixture(scope="module")
def service():
    with HttpReplica("--workers", 1, "--max-customers", 2500, "--max-vehicles", 20) as server:
        with grpc.insecure_channel(server.address) as server.channel:
            yield server
        assert not server.events("worker_lost")


def grpc_faults(service, method, message):
    call = service.channel.unary_unary(f"/milkrun.v1.DispatchService/{method.name}")
    return faults(failure(call, message.SerializeToString()))


def http_faults(service, method, body):
    reply = service.call(f"/v1/{method.name.lower()}", body)
    return {each["field"]: each["description"] for each in reply.json["details"][0]["fieldViolations"]}


def test_every_list_has_a_limit():
    assert LISTS.keys() == MOST_ITEMS.keys()


@pytest.mark.parametrize("name", [name for name in LISTS if MOST_ITEMS.get(name)])
def test_a_list_past_its_limit_is_refused_by_its_path(service, name):
    method, (*path, field) = LISTS[name]
    whole, owner, prefix = nested(method, path)
    most, items = limit_of(field, SETTINGS).most, getattr(owner, field.name)
    if field.message_type:
        owner.MergeFromString(type(owner)(**{field.name: [{}]}).SerializeToString() * (most + 1))
    else:
        items.extend(["" if field.type == field.TYPE_STRING else 0] * (most + 1))
    found = grpc_faults(service, method, whole)
    assert f"at most {most:,}" in found[prefix + field.name]
    if most < 10_000:
        assert http_faults(service, method, MessageToDict(whole)) == found


def test_long_lists_within_their_limits_are_taken(service):
    solve = request(2400, time_limit=0.05)
    customers = solve.instance.customers
    for pickup, delivery in zip(customers[::2], customers[1::2], strict=True):
        del pickup.demand[:], delivery.demand[:]
        solve.instance.shipments.add(pickup_customer_id=pickup.id, delivery_customer_id=delivery.id, load=[1])
        solve.assigned_routes.add(vehicle_id="van", customer_ids=[pickup.id, delivery.id])
    stub = DispatchServiceStub(service.channel)
    assert (
        len(stub.Evaluate(pb.EvaluateRequest(instance=solve.instance, routes=solve.assigned_routes)).solution.routes)
        == 1200
    )
    assert stub.Solve(solve).done


@pytest.mark.parametrize("name", ["", *MESSAGES])
def test_a_field_of_a_newer_contract_is_refused_by_its_path(service, name):
    method, path = MESSAGES.get(name, (METHODS[0], ()))
    whole, inner, prefix = nested(method, path)
    inner.MergeFromString(NEWER_FIELD)
    found = grpc_faults(service, method, whole)
    assert list(found) == [f"{prefix}999"] and "older than the client" in found[f"{prefix}999"]


def test_json_has_its_unknown_fields_and_impossible_times_refused(service):
    body = {"instance": MessageToDict(day(3)), "newer": None, "options": {"timeLimit": "1.5e400s", "seed": "1e400"}}
    body["instance"]["customers"][2]["window"]["grace"] = 5
    expected = {"instance.customers[2].window.grace", "newer", "options.timeLimit", "options.seed"}
    assert http_faults(service, METHODS[0], body).keys() == expected
