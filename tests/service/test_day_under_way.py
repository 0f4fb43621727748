"""Re-planning with `now` and each vehicle's state, through a real server."""

import grpc
import pytest

from engines.test_the_brute_force import day, span, stop
from milkrun.v1 import problem_pb2 as pb
from milkrun.v1 import service_pb2, solution_pb2
from service.stories import STORIES
from service.worked import assert_refused, broken, call, evaluate, on_road


@pytest.mark.parametrize(
    ("unit", "per_hour"),
    [(pb.TIME_UNIT_UNSPECIFIED, 60), (pb.TIME_UNIT_SECONDS, 3600), (pb.TIME_UNIT_MINUTES, 60), (pb.TIME_UNIT_HOURS, 1)],
)
def test_travel_from_lat_and_lng_comes_in_the_time_unit(server, unit, per_hour):
    instance = STORIES["times_are_unix_seconds"]().instance
    instance.time_unit = unit
    instance.customers[0].ClearField("window")
    solution = evaluate(server, instance, pb.PlannedRoute(vehicle_id="van", customer_ids="a")).solution
    assert solution.routes[0].driving_time == pytest.approx(solution.routes[0].distance / 30 * per_hour)
    assert unit != pb.TIME_UNIT_SECONDS or not solution.notes
    assert unit != pb.TIME_UNIT_UNSPECIFIED or any("time_unit" in note for note in solution.notes)


def test_an_evaluation_names_goods_that_are_not_on_board_and_a_van_that_is_out_of_service(server):
    instance = day(stop("a", 10, demand=[1]), count=2)
    verdict = evaluate(server, instance, on_road(0, 90), on_road(5, 90, "a"), now=100)
    assert (broken(verdict), verdict.violations[0].vehicle_number) == ([("NOT_ON_BOARD", 1)], 2)
    verdict = evaluate(server, instance, on_road(5, 90, "a", "a", out_of_service=True), now=100)
    assert broken(verdict) == [("OUT_OF_SERVICE", 1)]


@pytest.mark.parametrize(
    ("path", "routes", "now"),
    [
        ("initial_routes[0].state", [on_road(5, 90)], None),
        ("initial_routes[0].departure", [on_road(5, None)], 100),
        ("initial_routes[1].pinned_ids", [on_road(5, 90, pins="a"), on_road(6, 90, pins="a")], 100),
        ("initial_routes[0].state.trips_begun", [on_road(5, 90, trips_begun=-1)], 100),
        ("initial_routes[0].state.other_load", [on_road(5, 90, other_load=[1, 2])], 100),
        ("now", [], -1),
    ],
)
def test_a_malformed_state_is_refused_by_its_path(server, path, routes, now):
    assert_refused(server, path, day(stop("a", 10, demand=[1]), count=2), initial_routes=routes, now=now)


def test_a_note_says_how_to_have_goods_delivered_after_the_shift(server):
    story = STORIES["a_driver_past_his_shift_takes_the_goods_home"]()
    answer = call(server, "Solve", service_pb2.SolveRequest(instance=story.instance, **story.given()))
    assert any("keeps the goods of b on board" in note and "locked_count" in note for note in answer.solution.notes)


def test_every_call_drops_a_cancelled_order_unless_it_is_locked(server):
    instance = day(stop("b", 20, demand=[1]), stop("new", 25))
    left = ["gone", "b"]
    route, locked = on_road(10, 90, left, left), on_road(10, 90, left, left, locked=1)
    solved = call(server, "Solve", service_pb2.SolveRequest(instance=instance, initial_routes=[route], now=100))
    asked = service_pb2.SuggestRequest(instance=instance, routes=[route], now=100, customer_id="new")
    assert solved.solution.cost.total == 40
    assert evaluate(server, instance, route, now=100).solution.cost.total == 30
    assert [each.added_cost for each in call(server, "Suggest", asked).suggestions] == [10]
    with pytest.raises(grpc.RpcError, match="a locked stop must stay"):
        evaluate(server, instance, locked, now=100)


def suggest(server, *windows, **fields):
    """Van 1 is at 10 with b's goods, van 2 is at the depot, and the new stop is beyond b."""
    instance = day(stop("b", 20, demand=[1]), stop("new", 25), count=2)
    asked = {"customer_id": "new", "windows": windows, "now": 100, **fields}
    request = service_pb2.SuggestRequest(instance=instance, routes=[on_road(10, 90, "b", "b")], **asked)
    return call(server, "Suggest", request)


def test_suggestions_come_by_window_and_then_cheapest_first(server):
    answer = suggest(server, span(100, 116), span(200, 300))
    found = [(each.window_index, each.vehicle_number, each.start, each.added_cost) for each in answer.suggestions]
    assert found == [(0, 1, 115, 10), (1, 1, 200, 10), (1, 2, 200, 50)]
    assert [sorted(each.route.customer_ids) for each in answer.suggestions] == [["b", "new"], ["b", "new"], ["new"]]
    assert not answer.HasField("unserved")
    assert [each.vehicle_number for each in suggest(server, limit=1).suggestions] == [1]


def test_an_order_that_fits_nowhere_gets_its_reason(server):
    answer = suggest(server, span(100, 114))
    assert not answer.suggestions
    assert (answer.unserved.customer_id, answer.unserved.reason) == ("new", solution_pb2.UNSERVED_REASON_TIME_WINDOW)
