"""Seeded random requests in VROOM's JSON, and the `vroom` command as their judge. The tests use them too."""

import json
import random
import subprocess
import sysconfig
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

Json = dict[str, Any]

_HOUR = 3600
_SIDE_METRES = 30_000
_TOLL = 12_000
"""A matrix of costs charges for crossing this line eastwards."""
_SPECIALIST = 9
"""A skill that only vehicles of the type "crane" have."""


def random_request(seed: int, tasks: int) -> Json:
    """A town's day. Between them, a few seeds use every key that bears on a solve."""
    rng = random.Random(seed)
    places = 3 + tasks * 9 // 10  # Some tasks share one.
    dawn = rng.choice([0, 8 * _HOUR, 1_800_000_000])
    shipments = rng.choice([0, tasks // 10, tasks // 4])
    priced_by_matrix, task_rates = rng.random() < 0.3, rng.choice([[0], [1800], [0, 900, 1800]])
    kinds = [_vehicle(rng, dawn, k, priced_by_matrix, rng.choice(task_rates)) for k in range(min(6, 3 + tasks // 100))]
    fleet = [kinds[k % len(kinds)] | {"id": k + 1} for k in range(max(3, tasks // rng.choice([11, 14, 20])))]
    return {
        "vehicles": fleet,
        "jobs": [_job(rng, dawn, id, places) for id in range(tasks - 2 * shipments)],
        "shipments": [_shipment(rng, dawn, id, places) for id in range(shipments)],
        "matrices": _matrices(seed, places, priced_by_matrix),
    }


def _vehicle(rng: random.Random, dawn: int, kind: int, priced_by_matrix: bool, task_rate: int) -> Json:
    start = dawn + rng.choice([0, _HOUR])
    vehicle: Json = {
        "description": f"kind {kind}",
        "profile": "truck" if kind == 1 else "car",
        "type": "crane" if kind == 0 else rng.choice(["van", "pair"]),
        "capacity": [rng.randint(70, 140), rng.randint(40, 80)],
        "skills": [1, 2, _SPECIALIST] if kind == 0 else rng.sample([1, 2], rng.randint(1, 2)),
        "time_window": [start, start + rng.randint(7, 9) * _HOUR],
        "costs": {"fixed": rng.choice([0, 2000, 5000]), "per_task_hour": task_rate},
    }
    for side in rng.choice([("start", "end")] * 4 + [("start",), ("end",)]):
        vehicle[f"{side}_index"] = rng.randrange(3)
    lunch = {"id": 1, "time_windows": [[start + 3 * _HOUR, start + 5 * _HOUR]], "service": 1800, "description": "lunch"}
    tea = {"id": 2, "time_windows": [[start + 6 * _HOUR, start + 7 * _HOUR]], "service": 600, "max_load": [200, 200]}
    either = lunch | {"time_windows": [[start + hour * _HOUR, start + hour * _HOUR + 1800] for hour in (2, 4)]}
    light = lunch | {"max_load": [rng.randint(20, 60), rng.randint(15, 40)]}
    hourly = [
        {"id": k, "time_windows": [[start + k * _HOUR, start + (k + 1) * _HOUR]], "service": 240} for k in range(6)
    ]
    extras = {
        "breaks": rng.choice(
            [[lunch], [tea, lunch], [either], [light], [either, tea | {"max_load": [30, 20]}], hourly]
        ),
        "max_distance": rng.randint(100, 200) * 1000,
        "speed_factor": rng.choice([0.8, 1.1, 1.25]),
        "max_tasks": rng.randint(12, 25),
        "max_travel_time": rng.randint(3, 5) * _HOUR,
    }
    if not (priced_by_matrix and kind == 1):
        vehicle["costs"] |= {"per_hour": rng.choice([2400, 3600, 5000]), "per_km": rng.choice([0, 40, 90])}
    return vehicle | _some(rng, 0.4, extras)


def _job(rng: random.Random, dawn: int, id: int, places: int) -> Json:
    load = [rng.randint(1, 10), rng.randint(0, 5)]
    loads: Json = rng.choice([{"delivery": load}] * 3 + [{"amount": load}, {"pickup": load}, {}])
    job = _stop(rng, dawn, id, places) | loads | _terms(rng)
    if "delivery" in job and rng.random() < 0.2:
        job["pickup"] = [rng.randint(0, 5), 1]
    if rng.random() < 0.06:
        job |= {"skills": [_SPECIALIST], "setup_per_type": {"crane": 400}, "service_per_type": {"crane": 200, "van": 9}}
    return job


def _shipment(rng: random.Random, dawn: int, id: int, places: int) -> Json:
    ends = {
        "pickup": _stop(rng, dawn, id, places, last_hour=2),
        "delivery": _stop(rng, dawn + 3 * _HOUR, id, places, 3),
    }
    return ends | {"amount": [rng.randint(1, 15), rng.randint(0, 8)]} | _terms(rng)


def _stop(rng: random.Random, dawn: int, id: int, places: int, last_hour: int = 6) -> Json:
    opens = dawn + rng.randint(0, last_hour * _HOUR)
    windows = [[opens, opens + rng.randint(1, 3) * _HOUR], [opens + 4 * _HOUR, opens + 5 * _HOUR]]
    slots = [[opens + 1500 * k, opens + 1500 * k + 900] for k in range(10)]
    windows = rng.choice([windows[:1]] * 4 + [windows] * 2 + [slots])
    extras = {"setup": rng.randint(30, 300), "time_windows": windows, "description": f"#{id}"}
    by_type = {"setup_per_type": {"van": rng.randint(0, 400)}, "service_per_type": {"pair": rng.randint(30, 300)}}
    stop = {"id": id, "location_index": rng.randrange(2, places), "service": rng.randint(60, 600)}
    return stop | _some(rng, 0.5, extras) | _some(rng, rng.choice([0, 0.4]), by_type)


def _terms(rng: random.Random) -> Json:
    return _some(rng, 0.2, {"skills": [rng.randint(1, 2)], "priority": rng.choice([1, 5, 10, 50, 100])})


def _some(rng: random.Random, share: float, members: Json) -> Json:
    return {key: value for key, value in members.items() if rng.random() < share}


def _matrices(seed: int, places: int, priced_by_matrix: bool) -> Json:
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, _SIDE_METRES, (places, 2))
    metres = np.linalg.norm(points[:, None] - points, axis=2) * rng.uniform(1.2, 1.3, (places, places))
    profiles = {"car": {"durations": metres / 12}, "truck": {"durations": metres / 9}}
    if priced_by_matrix:
        profiles["truck"]["costs"] = (
            metres / 8 + 50 * (metres > 0) + 300 * (points[:, None, 0] < _TOLL) * (points[:, 0] > _TOLL)
        )
    return {
        profile: {name: cells.astype(int).tolist() for name, cells in (tables | {"distances": metres}).items()}
        for profile, tables in profiles.items()
    }


def with_steps(request: Json, answer: Json) -> Json:
    """The request, with the answer's routes as its vehicles' steps."""
    steps = defaultdict(list)
    for route in answer["routes"]:
        steps[route["vehicle"]] = [{key: step[key] for key in ("type", "id") if key in step} for step in route["steps"]]
    return request | {"vehicles": [vehicle | {"steps": steps[vehicle["id"]]} for vehicle in request["vehicles"]]}


def run_vroom(request: Json, *flags: object) -> Json:
    """With a matrix missing the command would call a routing server, so that is refused here."""
    for vehicle in request["vehicles"]:
        assert {"durations", "distances"} <= request["matrices"][vehicle.get("profile", "car")].keys()
    with tempfile.TemporaryDirectory() as folder:
        given, answer = Path(folder, "request.json"), Path(folder, "answer.json")
        given.write_text(json.dumps(request))
        command = [Path(sysconfig.get_path("scripts"), "vroom"), "-i", given, "-o", answer, *flags]
        subprocess.run(list(map(str, command)), capture_output=True, check=False)
        return dict(json.loads(answer.read_text()))
