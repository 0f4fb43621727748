"""The simulated day under way: its checks on answers, and one small day through the server."""

import pytest

import milkrun
from benchmarks import live_days
from benchmarks.live import backend, checks
from benchmarks.live.world import Order, World


@pytest.fixture
def noon():
    """At 12:00 a van is five km out with `a` on board, and has had no lunch. `b` is at the depot."""
    world = World(seed=1, stops=0, vans=1)
    (van,) = world.vans
    world.now, van.clock, van.left_at, van.place, van.trips = 720, 720, 480, (5, 0), 1
    world.orders = [Order("a", (10, 0), 4, 480, 900, van=van), Order("b", (0, 5), 4, 480, 900)]
    return world


@pytest.fixture
def answer():
    route = {
        "vehicle_id": "day",
        "vehicle_number": 1,
        "departure": 480,
        "breaks": [{"start": 720, "end": 750}],
        "stops": [{"customer_id": "a", "start": 760, "end": 766}, {"customer_id": "b", "start": 806, "end": 812}],
        "reloads": [{"after_stop": 1, "start": 786, "end": 796}],
        "finish": 822,
    }
    return milkrun.SolveResponse(status="SOLVE_STATUS_FEASIBLE", solution={"routes": [route]})


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda world, route: route.ClearField("reloads"), "lacks the goods for b"),
        (lambda world, route: route.ClearField("breaks"), "gets no lunch"),
        (lambda world, route: setattr(route.breaks[0], "start", 690), "in the past"),
        (lambda world, route: setattr(route.stops[0], "start", 759), "cannot be at a"),
        (lambda world, route: setattr(route, "finish", 1141), "past its shift"),
        (lambda world, route: setattr(route, "vehicle_number", 2), "on the road and has no route"),
        (lambda world, route: setattr(world.vans[0], "unwanted", 27), "carries 31"),
        (lambda world, route: world.orders.pop(), "b is visited needlessly"),
    ],
)
def test_an_answer_that_cannot_be_driven_is_caught(noon, answer, spoil, fault):
    assert checks.faults(noon, answer) == []
    spoil(noon, answer.solution.routes[0])
    assert any(fault in each for each in checks.faults(noon, answer))


def test_the_request_holds_the_state_and_the_driver_follows_the_answer(noon, answer):
    backend.hand_out(noon, answer.solution)
    (route,) = backend.request_for(noon)[1]
    assert (route.customer_ids, route.pinned_ids, route.reloads[0].after_stop) == (["a", "b"], ["a"], 1)
    assert (route.state.location.x, route.departure, route.state.trips_begun) == (5, 480, 1)
    noon._breakdown = 2000
    while noon.vans[0].steps:
        noon.advance()
    assert noon.over and noon.vans[0].had_lunch and noon.vans[0].earlier_duty > 300


def test_every_answer_of_a_small_day_can_be_driven(client):
    outcome = live_days.live_through(client, World(seed=1, stops=30, vans=3), seconds=0.15)
    assert outcome.complaints == [] and outcome.replans > 10


def test_suggest_finds_the_cost_of_the_best_position(client):
    day = live_days.booking_day(seed=1, stops=24)
    routes = milkrun.planned_routes(client.solve(day, engine="search", iteration_limit=500).solution)
    day.customers.append(order := milkrun.customer("new", x=3, y=-5, demand=2, service_time=6))
    assert live_days.slots_that_agree(client, day, routes, order) == 9
