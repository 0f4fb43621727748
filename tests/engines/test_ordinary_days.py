"""Days with odd shapes or rich rules, each against a twin that says the same thing in the plainest way."""

import pytest

import milkrun
from benchmarks import twins
from engines.days import search
from milkrun.v1 import service_pb2
from milkrun_service.messages.instances import read_instance

_SIZES = {"shared-addresses": 150, "trucks": 90, "villages": 60, "overfull": 75, "full-vans": 30}


def _solve(client, instance, **options):
    return client.solve(instance, engine="search", threads=1, iteration_limit=20_000, time_limit=300, **options)


@pytest.mark.parametrize("kind", twins.KINDS)
def test_a_day_costs_what_its_twin_does(client, kind):
    pair = twins.KINDS[kind](1, _SIZES.get(kind, 40))
    day, twin = (_solve(client, instance).solution for instance in (pair.day, pair.twin))
    assert pair.figure(day.cost) <= 1.04 * (pair.twin_figure or pair.figure)(twin.cost)
    assert len(day.unserved) <= len(twin.unserved) + (kind == "huge-skip-costs")


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "kind", ["unix-times", "split-windows", "one-van-reloading", "shipments-from-the-depot", "setups-for-service"]
)
def test_rich_plans_cost_what_the_search_says(kind, threads):
    problem = read_instance(twins.KINDS[kind](2, 100).day)
    assert search(problem, 3000, threads=threads).best_cost < search(problem, 1).best_cost


def _day(customers, vehicle, **more):
    return milkrun.instance([milkrun.depot("depot", x=0, y=0)], customers, [vehicle], **more)


def test_shifts_too_short_for_the_work_are_proved_so(client):
    stops = [milkrun.customer(f"c{n}", x=1, y=n / 100, demand=1, service_time=10) for n in range(40)]
    day = _day(stops, milkrun.vehicle("van", count=2, capacity=100, max_duration=105))
    answer = _solve(client, day)
    assert answer.status == service_pb2.SOLVE_STATUS_INFEASIBLE
    assert len(answer.solution.unserved) == 20
    assert "short" in answer.solution.notes[0]


def test_a_leg_that_stands_for_no_road_is_pointed_out(client):
    day = twins.sentinel_legs(1, 40).day
    for place in range(1, 41):
        day.matrices[0].distance[place * 41] = 2_147_483_647
    assert "send Infinity" in _solve(client, day).solution.notes[0]


def test_locked_vehicles_keep_their_numbers_in_a_replan(client):
    day = twins.town(3, 60)
    routes = milkrun.planned_routes(_solve(client, day).solution)
    for route in routes[1::2]:
        route.locked_count = 2
    answer = _solve(client, day, initial_routes=routes, seed=1)
    driven = {route.vehicle_number: [stop.customer_id for stop in route.stops] for route in answer.solution.routes}
    assert len(driven) == len(answer.solution.routes)
    for number in range(2, len(routes) + 1, 2):
        assert driven[number][:2] == routes[number - 1].customer_ids[:2]
