"""VROOM's order of objectives, our additions to its answer, and what is refused by name."""

import math

import numpy as np
import pytest

from milkrun_service.messages.checks import LARGEST
from milkrun_service.messages.instances import read_instance
from milkrun_service.vroom.encoding import encode
from milkrun_service.vroom.reading import read_request
from milkrun_service.vroom.roads import Roads
from milkrun_service.vroom.travel import load_travel
from service.serving import PATIENCE

LINE = [[100 * abs(i - j) for j in range(10)] for i in range(10)]


def job(id, **keys):
    return {"id": id, "location_index": id} | keys


def van(id=1, **keys):
    return {"id": id, "start_index": 0, "end_index": 0} | keys


def request(jobs=None, vehicles=None, **keys):
    return {"jobs": jobs or [job(1)], "vehicles": vehicles or [van()], "matrices": {"car": {"durations": LINE}}} | keys


def served(reply):
    routes = reply.json["routes"]
    return {route["vehicle"]: sorted(step["job"] for step in route["steps"] if "job" in step) for route in routes}


def test_the_least_priority_outweighs_any_number_of_tasks(post):
    jobs = [job(9, delivery=[8], priority=1), *(job(id, delivery=[1]) for id in range(1, 9))]
    assert served(post(request(jobs, [van(capacity=[8])]))) == {1: [9]}


def test_one_more_task_outweighs_any_cost(post):
    vehicles = [van(1, max_tasks=1), van(2, max_tasks=1, costs={"fixed": 4_000_000_000})]
    assert post(request([job(1), job(9)], vehicles)).json["summary"]["cost"] == 4_000_002_000


def test_the_price_of_a_tasks_own_time_decides_between_equals(post):
    jobs = [job(1, service=900), job(2, service=100)]
    reply = post(request(jobs, [van(max_tasks=1, costs={"per_task_hour": 3600})]))
    assert served(reply) == {1: [2]}
    assert reply.json["summary"]["cost"] == 500 == pytest.approx(reply.json["milkrun"]["lower_bound"], abs=1)


def test_a_paid_break_counts_against_its_vehicle(post):
    costs = {"per_task_hour": 3600}
    vehicles = [van(1, costs=costs, breaks=[{"id": 1, "service": 50}]), van(2, costs=costs | {"fixed": 49})]
    assert served(post(request(vehicles=vehicles))) == {2: [1]}


def test_free_driving_is_still_kept_short(post):
    reply = post(request([job(id) for id in (5, 1, 7, 3, 9, 2)], [van(costs={"per_hour": 0, "fixed": 10})]))
    assert (reply.json["summary"]["cost"], reply.json["summary"]["duration"]) == (10, 1800)


def test_skip_costs_that_would_be_too_large_are_scaled_with_all_other_money():
    jobs = [job(1) | {"id": id, "priority": id} for id in range(101)]
    checked = read_request(request(jobs, [van(costs={"fixed": 4_000_000_000})]))
    instance = encode(checked, load_travel(checked, Roads({}), math.inf)).instance
    costs = read_instance(instance).customers.skip_cost
    assert instance.vehicles[0].fixed_cost < costs[0] and 100 * costs[0] < costs[1] - costs[0] and costs[100] <= LARGEST


def test_each_unassigned_task_has_a_reason_and_the_plan_a_bound(post):
    jobs = [job(1), job(2, skills=[4], priority=50), job(3, delivery=[6]), job(4, time_windows=[[0, 399]], note="x")]
    ours = post(request(jobs, [van(capacity=[5])]), l=PATIENCE).json["milkrun"]
    assert {each["id"]: each["reason"] for each in ours["unassigned"]} == {2: "skills", 3: "capacity", 4: "time_window"}
    assert (ours["optimal"], ours["lower_bound"], ours["gap"], ours["stop_reason"]) == (True, 200, 0, "proved")
    assert ours["warnings"] == ["jobs[3].note is not part of VROOM's format, and has no effect"]


def test_without_a_time_limit_the_search_ends_by_itself(post):
    size = range(61)
    matrix = [[(i * 37 + j * 91) % 500 * (i != j) for j in size] for i in size]
    body = {"jobs": [job(id) for id in size[1:]], "vehicles": [van(id, max_tasks=9) for id in range(8)]}
    answer = post(body | {"matrix": matrix}, x=0).json
    assert answer["summary"]["unassigned"] == 0
    assert answer["milkrun"]["stop_reason"] in ("stalled", "proved", "time_limit")
    assert len({route["vehicle"] for route in answer["routes"]}) == len(answer["routes"]) >= 7


def test_breaks_before_and_after_the_work_keep_to_the_shift(post):
    breaks = [{"id": id, "service": 300, "time_windows": [[0, 5000], [9000, 9001]]} for id in (1, 2)]
    vehicles = [van(time_window=[1000, 1800], breaks=breaks)]
    assert served(post(request([job(1)], vehicles))) == {1: [1]}
    assert served(post(request([job(1, service=1)], vehicles))) == {}
    [route] = post(request([job(1, time_windows=[[1700, 1700]])], vehicles)).json["routes"]
    assert [step["type"] for step in route["steps"]] == ["start", "break", "break", "job", "end"]


def test_each_task_goes_to_the_type_that_is_quick_enough(post):
    vehicles = [van(id, type=type, time_window=[0, 1000]) for id, type in enumerate("aab", 1)]
    jobs = [job(1, service=900, service_per_type={"b": 7}), job(2, setup=5, setup_per_type={"b": 900})]
    reply = post(request(jobs, vehicles))
    assert served(reply) == {1: [2], 3: [1]}
    assert [(route["setup"], route["service"]) for route in reply.json["routes"]] == [(5, 0), (0, 7)]


def test_long_tasks_go_to_the_cheap_crew_and_far_ones_to_the_cheap_vehicle(post):
    costs = [{"per_task_hour": 7200}, {"per_task_hour": 3600, "per_hour": 7200}]
    vehicles = [van(id, max_tasks=1, costs=each) for id, each in enumerate(costs, 1)]
    reply = post(request([job(1, service=10), job(2, service=1000)], vehicles))
    assert served(reply) == {1: [1], 2: [2]}
    assert reply.json["summary"]["cost"] == 2020 == pytest.approx(reply.json["milkrun"]["lower_bound"], abs=1)


def order(reply):
    return [step.get("job", step["type"]) for route in reply.json["routes"] for step in route["steps"][1:-1]]


@pytest.mark.parametrize("service", [0, 60])
@pytest.mark.parametrize("keys", [{}, {"end_index": None}, {"speed_factor": 0.7, "max_travel_time": 900}])
def test_a_break_that_could_come_before_or_after_the_work_keeps_its_max_load(post, service, keys):
    """Only between the delivery and the pickup is the van empty, though the other way round is as short."""
    vehicle = van(capacity=[5], breaks=[{"id": 1, "service": service, "max_load": [0]}]) | keys
    vehicle = {key: value for key, value in vehicle.items() if value is not None}
    jobs = [job(1, pickup=[1]), job(3, delivery=[1], time_windows=[[5000, 6000]])]
    reply = post(request(jobs, [vehicle]), l=PATIENCE)
    assert order(reply) == [3, "break", 1] and reply.json["milkrun"]["optimal"]
    jobs[0]["time_windows"] = [[0, 1000]]
    assert post(request(jobs, [vehicle])).json["summary"]["unassigned"] == 1


@pytest.mark.parametrize("service", [0, 60])
def test_a_break_for_an_empty_van_follows_the_last_delivery(post, service):
    vehicles = [van(capacity=[5], breaks=[{"id": 1, "service": service, "max_load": [0]}])]
    assert order(post(request([job(1, delivery=[1], time_windows=[[900, 999]])], vehicles))) == [1, "break"]


def test_a_max_load_takes_no_time_from_the_shift(post):
    vehicles = [van(capacity=[5], time_window=[100, 360], breaks=[{"id": 1, "service": 60, "max_load": [0]}])]
    assert order(post(request([job(1, pickup=[1])], vehicles))) == ["break", 1]
    assert order(post(request([job(1, pickup=[1], service=1)], vehicles))) == []


@pytest.mark.parametrize(("most", "left_out", "is_estimated"), [(1799, 1, True), (1800, 0, True), (10**6, 0, False)])
def test_max_distance_holds_beside_any_matrix_of_costs(post, most, left_out, is_estimated):
    tolls = [[cell + 70 * (i < 4 < j) for j, cell in enumerate(row)] for i, row in enumerate(LINE)]
    matrices = {"car": {"durations": LINE, "distances": LINE, "costs": tolls}}
    answer = post(request([job(2), job(9)], [van(max_distance=most)], matrices=matrices), l=PATIENCE).json
    assert (answer["summary"]["unassigned"], answer["summary"]["cost"]) == (left_out, 400 if left_out else 1870)
    ours = answer["milkrun"]
    assert bool(ours["warnings"]) == is_estimated != ours["optimal"] == ("lower_bound" in ours)


def test_costs_that_follow_from_distance_and_time_are_exact_beside_max_distance(post):
    metres = np.array(LINE) ** 2 // 100
    tables = {"durations": LINE, "distances": metres.tolist(), "costs": (2 * metres + 3 * np.array(LINE)).tolist()}
    answer = post(
        request([job(2), job(9)], [van(max_distance=900, speed_factor=2)], matrices={"car": tables}), l=PATIENCE
    ).json
    assert (answer["summary"]["cost"], answer["milkrun"]["optimal"], answer["milkrun"]["warnings"]) == (2800, True, [])


MANY_WINDOWS = [[2 * k, 2 * k + 1] for k in range(33)]
WITH_COSTS = {"car": {"durations": LINE, "distances": LINE, "costs": LINE}}
REFUSED = {
    "jobs[0].time_windows": request([job(1, time_windows=MANY_WINDOWS)]),
    "vehicles[0].breaks": request(vehicles=[van(breaks=[{"id": k} for k in range(33)])]),
    "vehicles[0].breaks[0].time_windows": request(vehicles=[van(breaks=[{"id": 1, "time_windows": MANY_WINDOWS}])]),
    "vehicles[0].capacity": request(vehicles=[van(capacity=[1] * 65)]),
    "vehicles[0].costs.per_hour": request(vehicles=[van(costs={"per_hour": 5})], matrices=WITH_COSTS),
    "vehicles[0].costs.per_km": request(vehicles=[van(costs={"per_km": 5})]),
    "vehicles[0].steps[0].service_at": request(vehicles=[van(steps=[{"type": "job", "id": 1, "service_at": 5}])]),
    "vehicles[0].steps[0].id": request(vehicles=[van(steps=[{"type": "pickup", "id": 1}])]),
    "vehicles[0].steps[0].type": request(vehicles=[van(steps=[{"type": "end"}, {"type": "job", "id": 1}])]),
    "vehicles[0].steps": request(vehicles=[van(steps=[{"type": "job", "id": 1, "service_at": 5}])], options={"c": 1}),
    "vehicles[0].start": request(vehicles=[{"id": 1}]),
    "vehicles[0].speed_factor": request(vehicles=[van(speed_factor=0)]),
    "vehicles[1].capacity": request(vehicles=[van(capacity=[1]), van(2)]),
    "jobs[1].id": request([job(1), job(1)]),
    "jobs[0].location_index": request([job(10)]),
    "jobs[0].priority": request([job(1, priority=101)]),
    "jobs[0].amount": request([job(1, amount=[1], pickup=[1])], [van(capacity=[1])]),
    "shipments[0].delivery": request(shipments=[{"pickup": job(1)}]),
    "matrices.car.durations[1]": request(matrices={"car": {"durations": [[0, 1], [1]]}}),
    "matrices.car.durations[1][0]": request(matrices={"car": {"durations": [[0, 1], [True, 0]]}}),
    "matrices.bike.durations": request(vehicles=[van(profile="bike")]),
    "matrix": request(matrix=LINE),
    "options.g": request(options={"g": True}),
    "options.l": request(options={"l": 1e6}),
    "options.t": request(options={"t": "4"}),
}


@pytest.mark.parametrize("field", REFUSED)
def test_what_cannot_be_honoured_is_refused_by_name(post, field):
    reply = post(REFUSED[field])
    assert (reply.status, reply.json["code"], reply.json["error"].split(": ")[0]) == (400, 2, field)


def test_too_many_tasks_are_code_4(post):
    reply = post(request(shipments=[{}] * 150))
    assert (reply.status, reply.json["code"]) == (413, 4) and "301 tasks" in reply.json["error"]
