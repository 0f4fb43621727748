"""The sets with rush hours and with limited rides."""

import gzip
import json

import pytest

from benchmarks import best_known, peers, sets

# Riding together is shortest, and would keep the first rider on board for 6 against a limit of 5.
RIDES = """1 4 100 3 5
0 0 0 0  0 0 1440
1 1 0 2  1 0 1440
2 2 0 2  1 0 1440
3 5 0 2 -1 0 1440
4 6 0 2 -1 0 1440
5 0 0 0  0 0 100
"""


@pytest.fixture
def traffic(tmp_path):
    """The one stop is 10 away and opens at 15 sharp. From 10 to 20, its road's speed falls from 2 to 1."""
    folder = tmp_path / "traffic"
    folder.mkdir()
    speeds = {
        "time_periods": [[0, 10], [10, 20], [20, 99]],
        "speeds": [[9, 9, 9], [2, 1, 2]],
        "categories_path": "c.gz",
    }
    day = {"coordinates": [[0, 0], [6, 8]], "demands": [0, 1], "service_times": [0, 1], "td": speeds}
    day |= {"time_windows": [[0, 99], [15, 15]], "num_vehicles": 1, "vehicle_capacity": 1}
    (folder / "a.vrp.json").write_text(json.dumps(day))
    (folder / "c.gz").write_bytes(gzip.compress(json.dumps({"categories": ["01", "10"]}).encode()))
    plan = {"routes": [[1]], "cost": 23 - 7.5, "metadata": {"route_departure_times": [7.5]}}
    (folder / "a.bks.Duration.json").write_text(json.dumps(plan))
    return sets.load(tmp_path, "traffic")[0]


@pytest.fixture
def rides(tmp_path):
    (tmp_path / "rides").mkdir()
    (tmp_path / "rides/a.txt").write_text(RIDES)
    (tmp_path / "rides/optima.csv").write_text("instance,optimum\na,18\n")
    return sets.load(tmp_path, "rides")[0]


def test_only_the_periods_that_differ_from_the_first_are_traffic(traffic):
    (period,) = traffic.instance.traffic
    assert (period.start, period.end, period.duration) == (10, 20, [0, 10, 10, 0])
    assert (traffic.instance.matrices[0].duration, traffic.best_known) == ([0, 5, 5, 0], 15.5)


def test_evaluate_reproduces_a_plan_in_traffic(client, traffic):
    row, agrees = best_known._check_in_traffic(client, traffic)
    assert agrees, row


def test_riders_become_shipments_and_ortools_keeps_their_limit(rides):
    ends = [
        (each.pickup_customer_id, each.delivery_customer_id, each.max_ride_time) for each in rides.instance.shipments
    ]
    assert (ends, len(rides.instance.customers), rides.best_known) == ([("1", "3", 5), ("2", "4", 5)], 4, 18)
    plans, _ = peers.solve("ortools", rides.instance, 0.3, 0)
    assert plans[-1][1][0].customer_ids == ["1", "3", "2", "4"]


def test_a_peer_without_traffic_refuses_it(traffic):
    with pytest.raises(ValueError, match="traffic"):
        peers.solve("ortools", traffic.instance, 0.1, 0)
