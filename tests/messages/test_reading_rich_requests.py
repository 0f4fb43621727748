"""Bad values in the fields for the working day, for goods and for plans under way, and the engines that refuse them."""

import math

import pytest
from google.protobuf import text_format

import milkrun
from milkrun import PlannedRoute, driver_break, shipment, vehicle
from milkrun.v1.service_pb2 import EvaluateRequest, SolveRequest
from milkrun_service.messages.requests import evaluate_request, read_solve_request
from milkrun_service.model.faults import InvalidInput
from model.small_day import road_day, stop

LUNCH = {"id": "lunch", "duration": 30, "earliest": 100, "latest": 200}
RATES = ("cost_per_time", "cost_per_driving_time", "balance_cost", "reload_time")
LIMITS = ("overtime_after", "max_duration", "max_driving_time", "latest_departure")


def lunch(**changes):
    return driver_break(**LUNCH | changes)


def request(a=None, van=None, route=None, shipments=(), text="", size=3):
    """A valid request, with these fields on customer a, on the van and on its route."""
    others = [stop(name, x, demand=1) for x, name in enumerate("bcdefghijklmn"[: size - 1], 2)]
    day = road_day([stop("a", 1, demand=1, **a or {}), *others], [vehicle("van", **van or {})], shipments=shipments)
    routes = [] if route is None else [PlannedRoute(vehicle_id="van", customer_ids="abc", **route)]
    return text_format.Merge(text, SolveRequest(instance=day, initial_routes=routes))


def only_fault(message, field, words, read=read_solve_request):
    with pytest.raises(InvalidInput) as raised:
        read(message)
    (fault,) = raised.value.faults
    assert fault.field == field
    assert words in fault.description, fault.description


def bad_numbers(bad):
    for name in ("setup_time", "release_time"):
        yield request(a={name: bad}), f"instance.customers[0].{name}"
    yield request(a={"pickup": bad}), "instance.customers[0].pickup[0]"
    yield request(a={"windows": [(0, 1), (2, bad)]}), "instance.customers[0].windows[1].latest"
    yield request(a={"windows": [(0, 1), (bad, 9)]}), "instance.customers[0].windows[1].earliest"
    for name in RATES + LIMITS:
        yield request(van={name: bad}), f"instance.vehicles[0].{name}"
    yield request(van={"overtime_after": 1, "overtime_cost": bad}), "instance.vehicles[0].overtime_cost"
    yield request(van={"breaks": lunch(duration=bad)}), "instance.vehicles[0].breaks[0].duration"
    for name in ("earliest", "latest"):
        yield request(van={"breaks": lunch(**{name: bad})}), f"instance.vehicles[0].breaks[0].window.{name}"
    yield request(shipments=[shipment("a", "b", load=bad)]), "instance.shipments[0].load[0]"
    yield request(route={"departure": bad}), "initial_routes[0].departure"
    yield request(text=f"reassignment_cost: {bad}"), "reassignment_cost"


@pytest.mark.parametrize(("bad", "words"), [(math.nan, "NaN"), (-1, "negative"), (1e300, "1e+300")])
def test_a_bad_number_names_its_field(bad, words):
    for message, field in bad_numbers(bad):
        only_fault(message, field, words)


def test_infinity_is_no_limit_and_no_price():
    (van,) = read_solve_request(request(van=dict.fromkeys(LIMITS, math.inf))).problem.vehicles
    assert [getattr(van, name) for name in LIMITS] == [math.inf] * 4
    for name in RATES:
        only_fault(request(van={name: math.inf}), f"instance.vehicles[0].{name}", "finite")


@pytest.mark.parametrize(
    ("a", "field", "words"),
    [
        ({"windows": [(0, 10), (9, 20)]}, "windows[1].earliest", "is 9, and windows[0] closes at 10"),
        ({"windows": [(30, 40), (0, 10)]}, "windows[1].earliest", "in order"),
        ({"windows": [(0, None), (30, 40)]}, "windows[1].earliest", "never closes"),
        ({"windows": [(9, 8), (10, 20)]}, "windows[0].latest", "is 8, before"),
        ({"windows": [(0, 10)], "latest": 10}, "windows", "cannot be given with window"),
        ({"windows": [(k, k) for k in range(33)]}, "windows", "32 is the most"),
        ({"pickup": [1, 2]}, "pickup", "2 load dimensions"),
    ],
)
def test_a_bad_customer(a, field, words):
    only_fault(request(a=a), f"instance.customers[0].{field}", words)


@pytest.mark.parametrize(
    ("van", "field", "words"),
    [
        ({"overtime_cost": 1}, "overtime_after", "required with overtime_cost"),
        ({"earliest": 9, "latest_departure": 8}, "latest_departure", "before shift.earliest"),
        ({"breaks": lunch(), "latest": 129}, "breaks[0].window.earliest", "shift ends at 129"),
        ({"breaks": lunch(), "earliest": 201}, "breaks[0].window.latest", "shift starts at 201"),
        ({"breaks": lunch(latest=99)}, "breaks[0].window.latest", "is 99, before"),
        ({"breaks": lunch(latest=None)}, "breaks[0].window.latest", "required"),
        ({"breaks": lunch(latest=math.inf)}, "breaks[0].window.latest", "required"),
        ({"breaks": [lunch(), lunch()]}, "breaks[1].id", "earlier break"),
        ({"breaks": [lunch(id="")] * 33}, "breaks", "32 is the most"),
        ({"max_trips": 0}, "max_trips", "at least 1"),
        ({"reload_depots": ["dairy", "farm"]}, "reload_depots[1]", '"farm" is an unknown depot'),
        ({"reload_depots": ["dairy"] * 17}, "reload_depots", "16 is the most"),
    ],
)
def test_a_bad_vehicle(van, field, words):
    only_fault(request(van=van), f"instance.vehicles[0].{field}", words)


@pytest.mark.parametrize(
    ("shipments", "field", "words"),
    [
        ([shipment("x", "b")], "[0].pickup_customer_id", '"x" is an unknown customer'),
        ([shipment("a", "")], "[0].delivery_customer_id", "required"),
        ([shipment("a", "a")], "[0].delivery_customer_id", "already instance.shipments[0].pickup_customer_id"),
        ([shipment("a", "b"), shipment("b", "c")], "[1].pickup_customer_id", "already instance.shipments[0].delivery"),
        ([shipment("a", "b", load=[1, 2])], "[0].load", "2 load dimensions"),
    ],
)
def test_a_bad_shipment(shipments, field, words):
    only_fault(request(shipments=shipments), f"instance.shipments{field}", words)


@pytest.mark.parametrize(
    ("route", "field", "words"),
    [
        ({"pinned_ids": "ad"}, "pinned_ids[1]", "not among the route's customer_ids"),
        ({"breaks_taken": 2}, "breaks_taken", "has 1 break"),
        ({"breaks_taken": -1}, "breaks_taken", "negative"),
        ({"reloads": [{"after_stop": 0}]}, "reloads[0].after_stop", "must be above 0"),
        ({"reloads": [{"after_stop": 3}]}, "reloads[0].after_stop", "must be below 3"),
        ({"reloads": [{"after_stop": 2}, {"after_stop": 2}]}, "reloads[1].after_stop", "the reload before it"),
        ({"reloads": [{"after_stop": 1, "depot_id": "x"}]}, "reloads[0].depot_id", "unknown depot"),
    ],
)
def test_a_bad_route_is_refused_by_solve_and_evaluate(route, field, words):
    message = request(van={"max_trips": 3, "breaks": lunch()}, route=route, size=4)
    only_fault(message, f"initial_routes[0].{field}", words)
    given = EvaluateRequest(instance=message.instance, routes=message.initial_routes)
    only_fault(given, f"routes[0].{field}", words, evaluate_request)


@pytest.mark.parametrize(
    ("van", "route", "field", "words", "kind"),
    [
        ({}, {"reloads": [{"after_stop": 1}]}, "reloads[0]", "max_trips is 1", "MAX_TRIPS"),
        (
            {"max_trips": 2},
            {"reloads": [{"after_stop": 1, "depot_id": "farm"}]},
            "reloads[0].depot_id",
            "reload_depots",
            "RELOAD_DEPOT",
        ),
        ({"earliest": 9}, {"departure": 8}, "departure", "before its shift", "DEPARTURE"),
    ],
)
def test_what_solve_refuses_on_a_route_is_a_violation_in_evaluate(van, route, field, words, kind):
    message = request(van=van, route=route, text="instance {depots {id: 'farm' location {x: 1 y: 1}}}")
    only_fault(message, f"initial_routes[0].{field}", words)
    (violation,) = evaluate_request(
        EvaluateRequest(instance=message.instance, routes=message.initial_routes)
    ).violations
    assert milkrun.ViolationKind.Name(violation.kind) == f"VIOLATION_KIND_{kind}"


@pytest.mark.parametrize(
    ("text", "field", "words"),
    [
        ("options {stall_limit {}}", "options.stall_limit", "leave it unset for no limit"),
        ("options {stall_limit {seconds: -1}}", "options.stall_limit", "above 0"),
        ("assigned_routes {vehicle_id: 'bus'}", "assigned_routes[0].vehicle_id", "unknown vehicle"),
        (
            "initial_routes {vehicle_id: 'van' customer_ids: 'a' pinned_ids: 'a'}" * 2,
            "initial_routes[1].pinned_ids[0]",
            "already pinned on initial_routes[0]",
        ),
    ],
)
def test_a_bad_request(text, field, words):
    only_fault(request(text=text), field, words)


@pytest.mark.parametrize(
    "sign", ["departure: 0", "breaks_taken: 1", "pinned_ids: 'a'", "pinned_ids: 'gone'", "reassignment_cost: 1"]
)
def test_any_sign_of_a_replan_drops_cancelled_orders_and_moves_the_reloads(sign):
    route = "initial_routes {vehicle_id: 'van' customer_ids: ['a', 'gone', 'b'] reloads {after_stop: 2} %s}"
    van = {"max_trips": 2, "breaks": lunch()}
    only_fault(request(van=van, text=route % ""), "initial_routes[0].customer_ids[1]", "unknown customer")
    text = route % "" + sign if sign.startswith("reassignment") else route % sign
    (read,) = read_solve_request(request(van=van, text=text)).initial_routes
    assert (read.customers, [reload.after_stop for reload in read.reloads]) == ((0, 1), [1])


BEYOND_CP_SAT = [
    ({"a": {"windows": [(0, 10), (20, 300)]}}, "instance.customers[0].windows"),
    ({"a": {"pickup": 1}}, "instance.customers[0].pickup"),
    ({"a": {"release_time": 1}}, "instance.customers[0].release_time"),
    ({"van": {"cost_per_time": 1}}, "instance.vehicles[0].cost_per_time"),
    ({"van": {"overtime_after": 1, "overtime_cost": 1}}, "instance.vehicles[0].overtime_cost"),
    ({"van": {"balance_cost": 1}}, "instance.vehicles[0].balance_cost"),
    ({"van": {"max_duration": 99}}, "instance.vehicles[0].max_duration"),
    ({"van": {"breaks": lunch()}}, "instance.vehicles[0].breaks"),
    ({"van": {"max_trips": 2}}, "instance.vehicles[0].max_trips"),
    ({"shipments": [shipment("a", "b")]}, "instance.shipments"),
    (
        {"text": "instance {customers {id: 'next door' location {x: 1 y: 0} setup_time: 1}}", "size": 12},
        "instance.customers[12].setup_time",
    ),
]
BEYOND_THE_PAPER_ALONE = [
    ({"van": {"cost_per_driving_time": 1}}, "instance.vehicles[0].cost_per_driving_time"),
    ({"van": {"max_driving_time": 99}}, "instance.vehicles[0].max_driving_time"),
    ({"van": {"latest_departure": 9}}, "instance.vehicles[0].latest_departure"),
    ({"route": {"departure": 9}}, "initial_routes[0].departure"),
    ({"route": {"pinned_ids": "a"}}, "initial_routes[0].pinned_ids"),
    ({"route": {}, "text": "reassignment_cost: 1"}, "reassignment_cost"),
]


def solve(client, parts, **options):
    message = request(**{"size": 13} | parts)
    given = {"initial_routes": message.initial_routes, "reassignment_cost": message.reassignment_cost}
    return client.solve(message.instance, **given, **options)


def refusals(client, parts, **options):
    with pytest.raises(milkrun.InvalidInput) as raised:
        solve(client, parts, **options)
    return {fault.field: fault.description for fault in raised.value.faults}


@pytest.mark.parametrize(("parts", "field"), BEYOND_CP_SAT + BEYOND_THE_PAPER_ALONE)
def test_the_paper_refuses_each_field_by_name(client, parts, field):
    assert "use FORMULATION_STRONG" in refusals(client, parts, formulation="paper")[field]


@pytest.mark.parametrize(("parts", "field"), BEYOND_CP_SAT)
def test_cp_sat_refuses_by_name_beyond_twelve_customers(client, parts, field):
    assert "use ENGINE_AUTO, or at most 12 customers" in refusals(client, parts, engine="cp_sat")[field]


@pytest.mark.parametrize(
    "parts", [*(parts for parts, _ in BEYOND_THE_PAPER_ALONE), *(parts | {"size": 4} for parts, _ in BEYOND_CP_SAT)]
)
def test_cp_sat_honours_the_rest_and_every_rule_of_a_small_day(client, parts):
    answer = solve(client, parts, engine="cp_sat", relative_gap=1, time_limit=120)
    assert answer.solution.routes and not answer.solution.unserved
