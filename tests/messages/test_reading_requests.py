import math

import numpy as np
import pytest
from google.protobuf import text_format
from google.protobuf.internal import encoder

import milkrun
from milkrun import customer, vehicle
from milkrun.v1.problem_pb2 import Instance, PlannedRoute, TravelMatrix
from milkrun.v1.service_pb2 import EvaluateRequest, SolveRequest
from milkrun_service.engines.contract import Engine, Formulation, Options
from milkrun_service.messages.instances import read_instance
from milkrun_service.messages.requests import evaluate_request, read_solve_request
from milkrun_service.model.faults import InvalidInput
from model.small_day import on_road, road_day, route, stop

PAPER = "options {formulation: FORMULATION_PAPER}"


def request(text="", *, matrix=False, **parts):
    """A valid request with protobuf text merged in: `school` and `van` into those items, and `text` into the whole."""
    day = road_day([stop("family", 3, demand=1), stop("school", 4, demand=2)], [vehicle("van", capacity=9)])
    if matrix:
        day = milkrun.instance(day.depots, day.customers, day.vehicles, [milkrun.matrix(np.ones((3, 3)))])
    items = {"school": day.customers[1], "van": day.vehicles[0]}
    for name, part in parts.items():
        for repeated in ("demand", "capacity"):
            if f"{repeated}:" in part:
                items[name].ClearField(repeated)
        text_format.Merge(part, items[name])
    return text_format.Merge(text, SolveRequest(instance=day))


def faults_of(message, read=read_solve_request):
    with pytest.raises(InvalidInput) as raised:
        read(message)
    return raised.value.faults


def only_fault(message, field, *words):
    (fault,) = faults_of(message)
    assert fault.field == field
    assert all(word in fault.description for word in words), fault.description


@pytest.mark.parametrize(
    ("value", "words"), [("nan", "NaN"), ("-1", "negative"), ("-inf", "negative"), ("1e300", "1e+300")]
)
@pytest.mark.parametrize(
    ("item", "text", "field"),
    [
        ("school", "demand: %s", "customers[1].demand[0]"),
        ("school", "window {earliest: %s}", "customers[1].window.earliest"),
        ("school", "window {latest: %s}", "customers[1].window.latest"),
        *(
            ("school", f"{name}: %s", f"customers[1].{name}")
            for name in ("service_time", "rejection_rate", "late_cost", "max_lateness", "skip_cost")
        ),
        ("van", "capacity: %s", "vehicles[0].capacity[0]"),
        ("van", "shift {earliest: %s}", "vehicles[0].shift.earliest"),
        ("van", "shift {latest: %s}", "vehicles[0].shift.latest"),
        *(
            ("van", f"{name}: %s", f"vehicles[0].{name}")
            for name in ("cost_per_distance", "fixed_cost", "max_distance")
        ),
    ],
)
def test_a_bad_number_names_its_field_and_its_item(item, text, field, value, words):
    only_fault(request(**{item: text % value}), f"instance.{field}", f'"{item}"', words)


@pytest.mark.parametrize(
    ("parts", "field", "words"),
    [
        ({"school": "service_time: inf"}, "customers[1].service_time", "finite"),
        ({"school": "window {earliest: 9 latest: 8}"}, "customers[1].window.latest", "is 8, before"),
        ({"school": "id: 'family'"}, "customers[1].id", "duplicate of instance.customers[0]"),
        ({"school": "id: ''"}, "customers[1].id", "needs an id"),
        ({"school": "kind: 7"}, "customers[1].kind", "CUSTOMER_KIND_SCHOOL"),
        ({"school": "demand: [1, 2]"}, "customers[1].demand", "2 load dimensions"),
        ({"school": f"demand: {[1] * 65}"}, "customers[1].demand", "64 is the most"),
        ({"school": "location {x: nan}"}, "customers[1].location.x", "NaN"),
        ({"school": "location {y: -1e13}"}, "customers[1].location.y", "below"),
        ({"school": "location {lat: 1 lng: 1}"}, "customers[1].location", "mixes"),
        ({"school": "demand: 1e9 rejection_rate: 1e9"}, "customers[1].late_cost", "unit_storage_cost"),
        (
            {"school": "late_cost: 1e12 window {latest: 5}", "van": "shift {earliest: 1.8e9}"},
            "customers[1].late_cost",
            "larger units",
        ),
        ({"school": "location {x: 1e11}", "van": "cost_per_distance: 1e11"}, "vehicles[0].cost_per_distance", "trip"),
        ({"van": "count: -1"}, "vehicles[0].count", "negative"),
        ({"van": "max_stops: -1"}, "vehicles[0].max_stops", "negative"),
        ({"van": "speed: 0"}, "vehicles[0].speed", "above 0"),
        ({"van": "speed: nan"}, "vehicles[0].speed", "NaN"),
        ({"van": "speed: 2e-12"}, "vehicles[0].speed", "a trip could take"),
        ({"van": "shift {earliest: 9 latest: 8}"}, "vehicles[0].shift.latest", "before"),
        ({"van": "start_depot: 'farm'"}, "vehicles[0].start_depot", 'unknown depot; the instance has "dairy"'),
        ({"van": "end_depot: 'farm'"}, "vehicles[0].end_depot", "unknown depot"),
        ({"van": "profile: 'bike'"}, "vehicles[0].profile", "no matrices"),
        ({"van": "profile: 'bike'", "matrix": True}, "vehicles[0].profile", "no matrix"),
        ({"school": "location {matrix_index: 3}", "matrix": True}, "customers[1].location.matrix_index", "3 x 3"),
        ({"school": "location {matrix_index: -1}", "matrix": True}, "customers[1].location.matrix_index", "negative"),
    ],
)
def test_a_bad_item(parts, field, words):
    only_fault(request(**parts), f"instance.{field}", words)


@pytest.mark.parametrize(
    ("text", "field", "words"),
    [
        ("instance {window_rule: 9}", "instance.window_rule", "unknown"),
        ("instance {unit_storage_cost: -1}", "instance.unit_storage_cost", "negative"),
        ("instance {vehicles {id: 'van'}}", "instance.vehicles[1].id", "duplicate"),
        ("instance {depots {id: 'dairy' location {x: 1 y: 1}}}", "instance.depots[1].id", "duplicate"),
        ("instance {depots {id: 'farm'}}", "instance.depots[1].location", "needs x and y"),
        ("instance {depots {id: 'farm' location {x: 1}}}", "instance.depots[1].location.y", "required with x"),
        ("instance {customers {id: 'c' location {lat: 1 lng: 1}}}", "instance.customers[2].location", "mixed"),
        ("options {engine: 9}", "options.engine", "ENGINE_SEARCH"),
        ("options {formulation: 9}", "options.formulation", "unknown"),
        ("options {time_limit {seconds: -1}}", "options.time_limit", "above 0"),
        ("options {time_limit {}}", "options.time_limit", "leave it unset"),
        ("options {time_limit {seconds: 2 nanos: -5}}", "options.time_limit", "Duration"),
        ("options {relative_gap: nan}", "options.relative_gap", "NaN"),
        ("options {relative_gap: 5}", "options.relative_gap", "above 1"),
        ("options {threads: -1}", "options.threads", "negative"),
        ("options {engine: ENGINE_MILP iteration_limit: 5}", "options.iteration_limit", "ENGINE_SEARCH"),
        (PAPER + "options {iteration_limit: 5}", "options.iteration_limit", "ENGINE_SEARCH"),
        (PAPER + "options {engine: ENGINE_SEARCH}", "options.formulation", "ENGINE_MILP"),
        ("initial_routes {vehicle_id: 'bus'}", "initial_routes[0].vehicle_id", '"bus" is an unknown vehicle'),
        ("initial_routes {vehicle_id: 'van' customer_ids: 'x'}", "initial_routes[0].customer_ids[0]", '"x"'),
        ("initial_routes {vehicle_id: 'van' locked_count: 1}", "initial_routes[0].locked_count", "0 stops"),
        ("initial_routes {vehicle_id: 'van' locked_count: -1}", "initial_routes[0].locked_count", "negative"),
        ("initial_routes {vehicle_id: 'van' resume_time: nan}", "initial_routes[0].resume_time", "NaN"),
        (
            "initial_routes {vehicle_id: 'van' customer_ids: 'x' locked_count: 1}",
            "initial_routes[0].customer_ids[0]",
            "a locked stop must stay",
        ),
    ],
)
def test_a_bad_request(text, field, words):
    only_fault(request(text), field, words)


@pytest.mark.parametrize(
    ("matrix", "field", "words"),
    [
        ({}, "distance", "0 values"),
        ({"distance": [1] * 8}, "distance", "8 values"),
        ({"distance": [1] * 16}, "distance", "4 x 4"),
        ({"distance": [1] * 9, "duration": [1] * 4}, "duration", "4 values"),
        ({"distance": [0, 1, 1, 1, 0, math.nan, -1, 1e300, 0]}, "distance", "row 1, column 2 must be a number"),
        ({"distance": [1] * 9, "duration": [math.inf] + [-1] * 8}, "duration", "7 more bad cells"),
        ({"distance": [math.inf] + [1e13] * 8}, "distance", "Infinity for no road"),
        ({"distance": [1] * 9, "profile": ""}, "profile", "duplicate"),
    ],
)
def test_a_bad_matrix_is_one_fault(matrix, field, words):
    message = request(matrix=True)
    message.instance.matrices.append(TravelMatrix(**{"profile": "bike", **matrix}))
    only_fault(message, f"instance.matrices[1].{field}", words)


def test_what_is_missing_is_named():
    only_fault(SolveRequest(), "instance", "required")
    assert faults_of(EvaluateRequest(), evaluate_request)[0].field == "instance"
    no_depot, no_index = request(), request(matrix=True)
    no_depot.instance.ClearField("depots")
    only_fault(no_depot, "instance.depots", "at least one")
    no_index.instance.customers[0].location.ClearField("matrix_index")
    only_fault(no_index, "instance.customers[0].location.matrix_index", "required")


def test_degrees_stay_on_the_globe():
    day = milkrun.instance([milkrun.depot("dairy", lat=91, lng=-181)], [], [])
    assert [fault.field[-3:] for fault in faults_of(day, read_instance)] == ["lat", "lng"]


def test_faults_come_together_and_a_common_one_does_not_hide_the_others():
    message = request("options {threads: -1} initial_routes {vehicle_id: 'bus'}", van="speed: 0")
    message.instance.customers.extend(stop("x" * 5000 + str(number), 1, demand=-1) for number in range(300))
    faults = faults_of(message)
    assert len(faults) == 303
    rare = {"options.threads", "instance.vehicles[0].speed", "initial_routes[0].vehicle_id"}
    assert rare <= {fault.field for fault in faults[:10]}
    assert max(len(fault.description) for fault in faults) < 200


@pytest.mark.parametrize(
    ("text", "parts", "fields"),
    [
        ("instance {depots {id: 'farm' location {x: 1 y: 1}}}", {}, ["instance.depots"]),
        ("", {"school": "skip_cost: 0 skills: 'a'"}, ["skills", "skip_cost"]),
        ("", {"van": "open_end: true max_distance: 9 max_stops: 2"}, ["open_end", "max_distance", "max_stops"]),
        (
            "initial_routes {vehicle_id: 'van' customer_ids: 'school' locked_count: 1 resume_time: 0}",
            {},
            ["locked_count", "resume_time"],
        ),
    ],
)
def test_the_paper_refuses_what_it_does_not_model(text, parts, fields):
    assert read_solve_request(request(text, **parts)).options.formulation is Formulation.STRONG
    for fault, field in zip(faults_of(request(PAPER + text, **parts)), fields, strict=True):
        assert fault.field.endswith(field) and "FORMULATION_STRONG" in fault.description


def test_the_paper_refuses_each_field_once():
    day = road_day([stop(name, 1, demand=[1, 2]) for name in "abc"])
    only_fault(text_format.Merge(PAPER, SolveRequest(instance=day)), "instance.customers[0].demand", "2 more")


def test_the_paper_takes_every_core_field_and_means_milp():
    van = "start_depot: 'dairy' fixed_cost: 3 count: 2 speed: 2 shift {latest: 50}"
    text = PAPER + "initial_routes {vehicle_id: 'van' customer_ids: 'school'}"
    job = read_solve_request(request(text, matrix=True, van=van, school="late_cost: 1 max_lateness: 4"))
    assert (job.options.engine, job.options.formulation) == (Engine.MILP, Formulation.PAPER)


def test_options_and_their_defaults():
    assert read_solve_request(request()).options == Options(threads=0)
    text = "engine: ENGINE_SEARCH time_limit {nanos: 500000000} relative_gap: 0 seed: 7 threads: 2 iteration_limit: 9"
    expected = Options(Engine.SEARCH, Formulation.STRONG, 0.5, 0.0, seed=7, threads=2, iteration_limit=9)
    assert read_solve_request(request(f"options {{{text}}}")).options == expected


@pytest.mark.parametrize(
    ("terms", "price", "max_lateness"),
    [
        ({}, 0, 0),
        ({"max_lateness": 5}, 0, 0),
        ({"kind": "school"}, 2, math.inf),
        ({"kind": "family", "max_lateness": 5}, 0.5, 5),
        ({"kind": "school", "rejection_rate": 0}, 0, math.inf),
        ({"kind": "school", "rejection_rate": 1, "late_cost": 7}, 7, math.inf),
        ({"late_cost": 0}, 0, math.inf),
    ],
)
def test_the_price_of_lateness(terms, price, max_lateness):
    customers = on_road([stop("a", 1, demand=[10, 99], **terms)], unit_storage_cost=0.5).customers
    assert (customers.late_price[0], customers.max_lateness[0]) == (price, max_lateness)


def test_infinity_is_no_limit():
    none = math.inf
    problem = on_road(
        [stop("a", 1, latest=none, late_cost=1, max_lateness=none)],
        [vehicle("van", capacity=[none, 4], latest=none, max_distance=none)],
    )
    (van,) = problem.vehicles
    assert (van.capacity, van.shift_end, van.max_distance, problem.customers.due[0]) == ((none, 4), none, none, none)
    assert problem.customers.demand.tolist() == [[0, 0]]


def test_the_globe_is_in_kilometres_and_minutes():
    places = [milkrun.depot("equator", lat=0, lng=179.5)], [customer("over the date line", lat=0, lng=-179.5)]
    problem = read_instance(milkrun.instance(*places, [vehicle("van"), vehicle("car", speed=60)]))
    for each, minutes in zip(problem.vehicles, (222.39, 111.195), strict=True):
        assert problem.legs(each, each.start, problem.customers.place[0]) == pytest.approx((111.195, minutes), abs=1e-3)


@pytest.mark.parametrize("size", [1, 3, 4, 45, 46, 511, 512])
def test_matrices_arrive_cell_for_cell(size):
    """The sizes lie either side of those at which the wire format's length prefix grows."""
    distance, duration = np.random.default_rng(size).random((2, size, size))
    distance[0, -1] = duration[-1, 0] = np.inf
    matrices = [milkrun.matrix(distance, duration), milkrun.matrix(duration, profile="bike")]
    day = milkrun.instance([milkrun.depot("dairy", matrix_index=0)], [], [vehicle("bike", profile="bike")], matrices)
    problem = read_instance(day)
    assert problem.vehicles[0].profile == 1
    assert np.array_equal(problem.travel.duration[1], duration)
    distance[-1, 0] = duration[0, -1] = np.inf
    assert np.array_equal(problem.travel.distance[0], distance)
    assert np.array_equal(problem.travel.duration[0], duration)


def test_initial_routes_may_repeat_customers_and_use_too_many_vehicles():
    message = request()
    message.initial_routes.extend(PlannedRoute(vehicle_id="van", customer_ids=ids) for ids in (["school"] * 2, []))
    assert read_solve_request(message).initial_routes == (route(1, 1), route())


def test_a_replan_drops_cancelled_orders_but_an_evaluation_does_not():
    planned = PlannedRoute(vehicle_id="van", customer_ids=["school", "cancelled", "family"], locked_count=1)
    day = request().instance
    assert read_solve_request(SolveRequest(instance=day, initial_routes=[planned])).initial_routes == (
        route(1, 0, locked=1),
    )
    (fault,) = faults_of(EvaluateRequest(instance=day, routes=[planned]), evaluate_request)
    assert fault.field == "routes[0].customer_ids[1]"


@pytest.mark.parametrize("cut", [0, 4, 8])
def test_matrices_are_read_from_the_bytes_sent_in_however_many_pieces(cut):
    def field(number, content):
        return bytes([number << 3 | 2]) + encoder._VarintBytes(len(content)) + content

    cells = np.arange(9.0)
    pieces = TravelMatrix(duration=2 * cells, distance=cells[:cut]), TravelMatrix(profile="bike", distance=cells[cut:])
    bike = field(Instance.MATRICES_FIELD_NUMBER, b"".join(each.SerializeToString() for each in pieces))
    wire = request(matrix=True).SerializeToString() + field(SolveRequest.INSTANCE_FIELD_NUMBER, bike)
    travel = read_solve_request(SolveRequest.FromString(wire), wire).problem.travel
    assert [travel.distance[1][2, 1], travel.duration[1][2, 1], travel.distance[0][2, 1]] == [7, 14, 1]
