"""Our answers beside VROOM's: saved ones, and those of the `vroom` command in plan mode."""

import json
import random
from itertools import pairwise
from pathlib import Path

import pytest

from benchmarks.vroom_days import random_request, run_vroom, with_steps
from service.serving import PATIENCE

CASES = json.loads((Path(__file__).parent / "answered_by_vroom.json").read_text())
"""Answered by the `vroom` command of pyvroom 1.15.2; those named plan_* in plan mode."""
DIFFERENT = {"break_after_day", "infeasible_steps", "max_distance_no_distances", "speed_factor", "unknown_key"}
SEEDS = range(7)


def comparable(value):
    """Without what is ours alone or has no defined order."""
    if isinstance(value, list):
        return [comparable(each) for each in value]
    if not isinstance(value, dict):
        return value
    members = {key: comparable(each) for key, each in value.items() if key not in ("milkrun", "computing_times")}
    for key in ("violations", "unassigned"):
        if isinstance(members.get(key), list):
            members[key].sort(key=lambda each: json.dumps(each, sort_keys=True))
    return members


@pytest.mark.parametrize("name", sorted(CASES.keys() - DIFFERENT))
def test_a_tiny_request_gets_vrooms_own_answer(post, name):
    reply, expected = post(CASES[name]["request"], c=name.startswith("plan_")), CASES[name]["answer"]
    if expected["code"]:
        assert (reply.status, reply.json["code"], list(reply.json)) == (400, 2, ["code", "error"])
    else:
        assert comparable(reply.json) == comparable(expected)
        assert reply.json.keys() - expected.keys() == {"milkrun"}
        assert list(reply.json["summary"]["computing_times"]) == ["loading", "solving", "routing"]


def test_the_documented_differences(post):
    answers = {name: post(CASES[name]["request"]).json for name in DIFFERENT}
    assert answers["break_after_day"]["summary"] | {"computing_times": 0} == (
        CASES["break_after_day"]["answer"]["summary"] | {"computing_times": 0}
    )
    assert answers["infeasible_steps"]["milkrun"]["unassigned"][0]["reason"] == "time_window"
    assert answers["max_distance_no_distances"]["error"].startswith("vehicles[0].max_distance: ")
    assert answers["speed_factor"]["summary"]["cost"] == answers["speed_factor"]["summary"]["duration"] == 660
    assert answers["unknown_key"]["error"].endswith("did you mean time_windows?")


def all_keys(value):
    if isinstance(value, dict):
        return set(value).union(*map(all_keys, value.values()))
    return set().union(*map(all_keys, value)) if isinstance(value, list) else set()


def test_the_random_requests_use_every_key():
    keys = """id description location_index setup service setup_per_type service_per_type delivery pickup amount skills
        priority time_windows profile type start_index end_index capacity fixed per_hour per_task_hour per_km
        time_window breaks max_load speed_factor max_tasks max_travel_time max_distance durations distances costs"""
    assert set(keys.split()) <= all_keys([random_request(seed, 40) for seed in SEEDS])


def test_the_random_requests_use_keys_in_the_hard_ways():
    requests = [random_request(seed, 40) for seed in SEEDS]
    breaks = [vehicle.get("breaks", []) for request in requests for vehicle in request["vehicles"]]
    assert any(len(each) > 4 for each in breaks)
    assert any(pause["time_windows"][1:] for each in breaks for pause in each)
    assert any(pause.get("max_load", [200])[0] < 70 for each in breaks for pause in each)
    assert any(len(job.get("time_windows", [])) > 8 for request in requests for job in request["jobs"])
    assert any(len({vehicle["costs"]["per_task_hour"] for vehicle in each["vehicles"]}) > 1 for each in requests)


def check_timetable(request, route):
    """VROOM times a route afresh in plan mode, so our own times are checked here."""
    vehicle = request["vehicles"][route["vehicle"] - 1]
    items = {("job", job["id"]): job for job in request["jobs"]}
    items |= {(end, each[end]["id"]): each[end] for each in request["shipments"] for end in ("pickup", "delivery")}
    items |= {("break", pause["id"]): pause for pause in vehicle.get("breaks", [])}
    for step, following in pairwise(route["steps"]):
        start = step["arrival"] + step["waiting_time"]
        windows = items.get((step["type"], step.get("id")), {}).get("time_windows", [vehicle["time_window"]])
        assert any(opens <= start <= closes for opens, closes in windows)
        assert (
            following["arrival"] == start + step["setup"] + step["service"] + following["duration"] - step["duration"]
        )
    assert route["steps"][-1]["arrival"] <= vehicle["time_window"][1]


@pytest.mark.parametrize("seed", SEEDS)
def test_vroom_finds_our_plans_valid_and_at_our_cost(post, seed):
    request = random_request(seed, 40)
    if seed % 2:
        request["vehicles"].pop()  # So that some tasks do not fit.
    answer = post(request, l=0.1).json
    verdict = run_vroom(with_steps(request, answer), "-c", "-t", 1)
    assert verdict["summary"]["violations"] == [] and answer["routes"]
    assert comparable(answer)["unassigned"] == comparable(verdict)["unassigned"]
    assert len(answer["milkrun"]["unassigned"]) == len(answer["unassigned"])
    assert answer["milkrun"].get("lower_bound", 0) <= answer["summary"]["cost"]
    for ours, theirs in zip(answer["routes"], verdict["routes"], strict=True):
        check_timetable(request, ours)
        for key in ("vehicle", "setup", "service", "distance", "priority", "delivery", "pickup"):
            assert ours[key] == theirs[key]
        assert [step["load"] for step in ours["steps"]] == [step["load"] for step in theirs["steps"]]
        # With a speed factor, each wait cuts off a fraction of a second, and two timetables may wait differently.
        cuts = len(ours["steps"]) * ("speed_factor" in request["vehicles"][ours["vehicle"] - 1])
        assert ours["duration"] == pytest.approx(theirs["duration"], abs=cuts)
        assert ours["cost"] == pytest.approx(theirs["cost"], abs=2 * abs(ours["duration"] - theirs["duration"]))


@pytest.mark.parametrize("path", sorted((Path(__file__).parent / "requests").iterdir()), ids=lambda path: path.stem)
def test_weeks_and_crews_and_light_breaks_are_planned_as_well_as_by_vroom(post, path):
    request = json.loads(path.read_text())
    answer = post(request, l=PATIENCE).json
    verdict = run_vroom(with_steps(request, answer), "-c", "-t", 1)["summary"]
    assert (verdict["violations"], verdict["unassigned"], answer["milkrun"]["optimal"]) == ([], 0, True)
    assert answer["summary"]["cost"] == verdict["cost"] == run_vroom(request, "-t", 1)["summary"]["cost"]
    assert answer["summary"]["service"] == verdict["service"]


def test_a_warm_start_is_never_made_worse(post):
    request = random_request(10, 60)
    for vehicle in request["vehicles"]:
        vehicle["costs"]["per_task_hour"] = 0  # The search does not see the price of a setup at a shared place.
    theirs = run_vroom(request, "-t", 1, "-x", 1)
    theirs = run_vroom(with_steps(request, theirs), "-c", "-t", 1)
    ours = post(with_steps(request, theirs), l=0).json

    def rank(summary, slack=0):
        return -summary["priority"], summary["unassigned"], summary["cost"] + slack

    assert rank(ours["summary"]) <= rank(theirs["summary"], slack=10)


def careless_plan(seed):
    """Breaks rules of every kind, and has what only plan mode honours."""
    request, rng = random_request(seed, 24), random.Random(seed)
    steps = [{"type": "job", "id": job["id"]} for job in request["jobs"]]
    steps += [{"type": end, "id": each[end]["id"]} for each in request["shipments"] for end in ("pickup", "delivery")]
    rng.shuffle(steps)
    for k, vehicle in enumerate(request["vehicles"]):
        dawn = vehicle["time_window"][0]
        windows = [[dawn + 2000, dawn + 2500], [dawn + 9000, dawn + 9900]]
        own = [*steps[7 * k : 7 * k + 7], {"type": "break", "id": 7}]
        rng.shuffle(own)
        own[0] |= rng.choice([{}, {"service_at": dawn + 5000}, {"service_before": dawn + 6000}])
        vehicle.pop("speed_factor", None)
        vehicle["costs"]["per_task_hour"] = 700 * k
        vehicle |= {"capacity": [25, 20], "skills": [1], "max_tasks": 6, "max_travel_time": 9000, "steps": own}
        vehicle["breaks"] = [{"id": 7, "time_windows": windows, "service": 300, "max_load": [9, 9]}, {"id": 8}][: k + 1]
    return request


@pytest.mark.parametrize("seed", range(4))
def test_plan_mode_agrees_with_vrooms(post, seed):
    request = careless_plan(seed)
    theirs = run_vroom(request, "-c", "-t", 1)
    assert len(theirs["summary"]["violations"]) > 3
    ours = post(request, c=True).json
    assert comparable(ours)["unassigned"] == comparable(theirs)["unassigned"]
    for our_route, their_route in zip(ours["routes"], theirs["routes"], strict=True):
        # VROOM sometimes misses the best times.
        assert objectives(our_route) <= objectives(their_route)
        if objectives(our_route) == objectives(their_route):
            assert comparable(our_route) == comparable(their_route)
    assert ours["summary"]["cost"] == theirs["summary"]["cost"]


def objectives(route):
    missed = sum(violation.get("duration", 0) for violation in route["violations"])
    return missed, route["steps"][-1]["arrival"] - route["steps"][0]["arrival"]


def test_plan_mode_keeps_forced_times_at_any_lateness(post):
    request = CASES["plan_late"]["request"]
    steps = [{"type": "start", "service_before": 100}, {"type": "job", "id": 1, "service_after": 4000}]
    [route] = post(request | {"vehicles": [request["vehicles"][0] | {"steps": steps}]}, c=True).json["routes"]
    assert [(step["arrival"], step["waiting_time"]) for step in route["steps"]] == [(100, 0), (1100, 2900), (5000, 0)]
    assert route["violations"] == [{"cause": "delay", "duration": 3500}]
