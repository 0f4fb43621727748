"""Readers for the published days with rush hours, and for those with a limit on each ride."""

import gzip
import json
from pathlib import Path

import numpy as np

import milkrun
from benchmarks.planted import distances


def read_traffic(path: Path) -> milkrun.Instance:
    """A MAMUT-routing file of the Lera2026 family. The cost is the sum of the routes' durations."""
    raw = json.loads(path.read_text())
    periods, speeds = raw["td"]["time_periods"], np.array(raw["td"]["speeds"])
    rows = json.loads(gzip.decompress(path.with_name(raw["td"]["categories_path"]).read_bytes()))["categories"]
    classes = np.array([np.frombuffer(row.encode(), np.uint8) for row in rows]) - ord("0")
    distance = distances(np.array(raw["coordinates"], dtype=float))
    depot, *stops = zip(raw["coordinates"], raw["demands"], raw["service_times"], raw["time_windows"], strict=True)
    (x, y), _, _, (opens, closes) = depot
    fleet = milkrun.vehicle(
        "vehicle",
        count=raw["num_vehicles"],
        capacity=raw["vehicle_capacity"],
        earliest=opens,
        latest=closes,
        cost_per_distance=0,
        cost_per_time=1,
    )
    return milkrun.instance(
        [milkrun.depot("0", x=x, y=y)],
        [
            milkrun.customer(str(k), x=x, y=y, demand=demand, service_time=service, earliest=earliest, latest=latest)
            for k, ((x, y), demand, service, (earliest, latest)) in enumerate(stops, 1)
        ],
        [fleet],
        [milkrun.matrix(distance, distance / speeds[classes, 0])],
        window_rule="start_by",
        traffic=[
            milkrun.traffic_period(start, end, duration=distance / speeds[classes, period])
            for period, (start, end) in enumerate(periods)
            if (speeds[:, period] != speeds[:, 0]).any()
        ],
    )


def read_traffic_plan(path: Path) -> tuple[list[milkrun.PlannedRoute], float]:
    """The routes of a `.bks.Duration.json` file with their departures, and their cost."""
    raw = json.loads(path.read_text())
    timed = zip(raw["routes"], raw["metadata"]["route_departure_times"], strict=True)
    return [milkrun.planned_route("vehicle", map(str, stops), departure=when) for stops, when in timed], raw["cost"]


def read_rides(path: Path) -> milkrun.Instance:
    """One of Cordeau's dial-a-ride files. Stop k of the first half is the pickup for stop k of the second."""
    head, depot, *rows = ([float(word) for word in line.split()] for line in path.read_text().strip().splitlines())
    vehicles, stops, longest, capacity, ride = head
    riders = int(stops) // 2
    return milkrun.instance(
        [milkrun.depot("0", x=depot[1], y=depot[2])],
        [
            milkrun.customer(f"{k:g}", x=x, y=y, service_time=service, earliest=earliest, latest=latest)
            for k, x, y, service, _, earliest, latest in rows[: 2 * riders]  # a further row repeats the depot
        ],
        [milkrun.vehicle("vehicle", count=int(vehicles), capacity=capacity, latest=longest)],
        window_rule="start_by",
        shipments=[
            milkrun.shipment(str(k), str(k + riders), load=row[4], max_ride_time=ride)
            for k, row in enumerate(rows[:riders], 1)
        ],
    )
