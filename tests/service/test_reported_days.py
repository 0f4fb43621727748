"""Days that once got a wrong answer, each held to the right one through a real server."""

import json
from pathlib import Path

import pytest
from google.protobuf.json_format import ParseDict

import milkrun
from benchmarks import known_days
from milkrun.v1 import service_pb2 as pb
from milkrun.v1 import solution_pb2
from service.worked import broken, call

FOLDER = Path(__file__).parent / "reported"
NEAR = 1.02
"""How far above a known plan a short search may end."""


def request_in(name):
    """The file holds a whole request, or only its instance."""
    fields = json.loads((FOLDER / f"{name}.json").read_text())
    return ParseDict(fields if "instance" in fields else {"instance": fields}, pb.SolveRequest())


@pytest.fixture
def solve(server):
    def solve(request, iterations=1000, engine=pb.ENGINE_SEARCH):
        request.options.CopyFrom(pb.SolveOptions(engine=engine, threads=1, iteration_limit=iterations))
        request.options.time_limit.FromSeconds(600)
        return call(server, "Solve", request)

    return solve


def served(answer):
    return [stop.customer_id for route in answer.solution.routes for stop in route.stops]


def reasons(answer):
    name = solution_pb2.UnservedReason.Name
    return {each.customer_id: name(each.reason).removeprefix("UNSERVED_REASON_") for each in answer.solution.unserved}


@pytest.mark.parametrize(
    ("name", "best", "reason"), [("stale-plan", 403.19, "CHEAPER_TO_SKIP"), ("stale-replan", 2458.32, "DID_NOT_FIT")]
)
def test_a_day_with_someone_left_out_gets_its_best_plan_and_the_reasons(solve, name, best, reason):
    answer = solve(request_in(name), 30_000)
    assert answer.status == pb.SOLVE_STATUS_FEASIBLE and answer.solution.cost.total <= NEAR * best
    assert reason in reasons(answer).values() and "NOT_PLANNED" not in reasons(answer).values()


@pytest.mark.parametrize(("kind", "seed"), [("slow-timetables", 3), ("no-plan", 2)])
def test_long_routes_with_wages_and_three_rests_serve_everyone(solve, client, kind, seed):
    """Only a near-best order fits the shift. A cool search passes through each district twice."""
    known = known_days.KINDS[kind](seed)
    answer = solve(pb.SolveRequest(instance=known.day), 40_000)
    assert answer.status == pb.SOLVE_STATUS_FEASIBLE
    assert answer.solution.cost.total <= NEAR * client.evaluate(known.day, known.plan).solution.cost.total


@pytest.mark.parametrize("engine", [pb.ENGINE_SEARCH, pb.ENGINE_AUTO])
@pytest.mark.parametrize(
    ("name", "on_board"), [("rider-never-dropped", {"alight"}), ("dropped-pins", {"c1", "c2", "c3", "c4"})]
)
def test_what_is_on_board_comes_before_new_orders(solve, name, on_board, engine):
    answer = solve(request_in(name), engine=engine)
    assert on_board <= set(served(answer))
    assert reasons(answer) and all(each.startswith("new") for each in reasons(answer))


def test_an_evening_round_needs_its_rest_and_no_lunch(solve):
    answer = solve(request_in("evening-round"), 15_000)
    assert len(served(answer)) == 60 and answer.solution.cost.total <= NEAR * 437.62
    assert {each.break_id for route in answer.solution.routes for each in route.breaks} == {"rest"}


def test_goods_that_come_too_late_are_told_when_the_last_trip_left(solve):
    answer = solve(request_in("leaves-at-zero"))
    assert reasons(answer) == {"c2": "RELEASE_TIME"}
    # Out at 08:15, 18 minutes each way, and 10 at the stop.
    assert "leaves on its last trip at 09:01" in answer.solution.unserved[0].detail


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("reload-time-alone", "has reload_time and no max_trips"),
        ("breaks-out-of-order", 'break "tea" must start by 630 while break "lunch" before it cannot be over until 720'),
        ("lunch-dodge", 'leaves at 720, just late enough to do without break "lunch"'),
    ],
)
def test_a_request_that_cannot_be_meant_gets_a_note(solve, name, words):
    assert sum(words in note for note in solve(request_in(name)).solution.notes) == 1


def test_a_rest_on_duty_written_as_a_time_of_day_gets_a_note(solve):
    request = request_in("lunch-dodge")
    van = request.instance.vehicles[0]
    van.max_duration, van.breaks[0].from_departure = 600, True
    (note,) = solve(request).solution.notes
    assert 'no route reaches break "lunch" after 690 on duty' in note


def test_the_search_finds_the_better_order_of_two_stops(solve):
    assert solve(request_in("two-stops")).solution.cost.total == pytest.approx(32.6)


def test_a_van_does_not_reload_at_a_store_that_has_shut(client):
    depots = [
        milkrun.depot("yard", x=0, y=0, earliest=360, latest=1200),
        milkrun.depot("store", x=30, y=0, earliest=360, latest=540),
    ]
    orders = [
        milkrun.customer(name, x=32, y=y, demand=10, service_time=10, earliest=opens, latest=opens + 60)
        for name, y, opens in (("a", 2, 780), ("b", -2, 900))
    ]
    van = milkrun.vehicle("van", capacity=10, max_trips=2, reload_time=15, reload_depots=["store"])
    day = milkrun.instance(depots, orders, [van])
    answer = client.solve(day, time_limit=600)
    assert answer.status == pb.SOLVE_STATUS_INFEASIBLE and len(served(answer)) == 1
    verdict = client.evaluate(day, [milkrun.planned_route("van", ["a", "b"], reloads=[1])])
    assert [rule for rule, _ in broken(verdict)] == ["DEPOT_WINDOW"]
