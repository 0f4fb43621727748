"""States, `now`, `suggest`, and times given as datetimes."""

from datetime import UTC, datetime, timedelta

import pytest
from scripted_server import DAY, Asyncio, Blocking, fail, plan, scripted

import milkrun
from milkrun import planned_route, vehicle_state
from milkrun.v1.problem_pb2 import Location, TimeWindow

callers = pytest.mark.parametrize("caller", [Blocking, Asyncio])
NINE = datetime(2026, 5, 4, 9, tzinfo=UTC)
UNIX_NINE = 1_777_885_200
HOUR = timedelta(hours=1)


def test_datetimes_become_unix_seconds_and_timedeltas_seconds():
    def build(nine, hour):
        rest = milkrun.driver_break(duration=hour / 2, earliest=3 * hour, latest=4 * hour, from_departure=True)
        spans = dict.fromkeys(("overtime_after", "max_duration", "max_driving_time", "reload_time"), hour)
        state = vehicle_state(earlier_duty=hour, driving_time=hour, work=hour)
        return [
            milkrun.customer("a", earliest=nine, service_time=hour, setup_time=hour, max_lateness=hour),
            milkrun.customer("b", windows=[(None, nine), (nine + hour, None)], release_time=nine),
            milkrun.vehicle("van", latest=nine, latest_departure=nine, breaks=rest, **spans),
            planned_route("van", departure=nine, resume_time=nine + hour, state=state),
        ]

    assert build(NINE, HOUR) == build(UNIX_NINE, 3600)


def test_datetimes_are_refused_in_a_day_of_another_unit():
    with pytest.raises(milkrun.InvalidInput, match="time_unit"):
        milkrun.instance([], [milkrun.customer("a", earliest=NINE)], [], time_unit="minutes")
    with scripted([]) as server, pytest.raises(milkrun.InvalidInput, match="now"):
        Blocking(server.address).stream(now=NINE)


def test_a_state_has_a_location_only_if_it_is_given_one():
    assert not vehicle_state(trips_begun=1).HasField("location")
    assert vehicle_state(matrix_index=0).location == Location(matrix_index=0)
    assert planned_route("van", state=vehicle_state()).HasField("state")


@callers
def test_every_call_sends_now(caller):
    day = milkrun.instance(DAY.depots, DAY.customers, DAY.vehicles, time_unit="seconds")
    with scripted([plan(1, stop="PROVED")], [milkrun.EvaluateResponse()], [milkrun.SuggestResponse()]) as server:
        client = caller(server.address)
        client.call("solve", day, now=NINE)
        client.call("evaluate", day, [], now=0)
        client.call("suggest", day, [], "a")
    assert [each.now if each.HasField("now") else None for each in server.requests] == [UNIX_NINE, 0, None]


@callers
def test_suggest_is_tried_again(caller):
    offer = milkrun.SuggestResponse(suggestions=[{"window_index": 1, "added_cost": 7}])
    with scripted([fail("UNAVAILABLE")], [offer]) as server:
        answer = caller(server.address).call(
            "suggest", DAY, plan(1).solution, "c", windows=[(1, 2), (3, None)], limit=5
        )
    sent = server.requests[1]
    assert (answer, sent.customer_id, sent.limit, sent.routes) == (offer, "c", 5, [planned_route("van", list("abc"))])
    assert sent.windows == [TimeWindow(earliest=1, latest=2), TimeWindow(earliest=3)]


@callers
def test_a_resumed_solve_keeps_now_and_every_state(caller):
    on_the_road = {"departure": 480, "state": vehicle_state(x=1, y=1, trips_begun=1)}
    sent = [
        planned_route("van", state=vehicle_state(out_of_service=True)),
        planned_route("van", "c", pinned_ids="a", **on_the_road),
        planned_route("van", **on_the_road),
        planned_route("van", state=vehicle_state(trips_begun=2, earlier_duty=90)),
    ]
    found = plan(80, routes={2: "", 3: "bc"}, stop="DRAINING")
    found.solution.routes[1].reloads.add(after_stop=0)
    with scripted([found], [plan(60, stop="TIME_LIMIT")]) as server:
        caller(server.address).stream(initial_routes=sent, now=600)
    # The pin is skipped in the plan, and stays a pin without becoming a stop.
    going_home, reloading = (
        planned_route("van", pinned_ids="a", **on_the_road),
        planned_route("van", ["b", "c"], reloads=[0], **on_the_road),
    )
    assert (server.requests[1].now, server.requests[1].initial_routes) == (
        600,
        [sent[0], going_home, reloading, sent[3]],
    )


@callers
def test_eased_limits_stay_with_their_plan(caller):
    held = plan(60, stop="DRAINING")
    held.violations.add(kind="VIOLATION_KIND_SHIFT", amount=10)
    with scripted([held], [milkrun.SolveResponse(status="SOLVE_STATUS_UNKNOWN", done=True)]) as server:
        assert caller(server.address).stream(now=600)[-1].violations == held.violations


@callers
@pytest.mark.parametrize(("skip_cost", "served"), [(None, "a"), (5, "b")])
def test_goods_on_board_come_first_in_a_partial_plan_unless_they_may_be_skipped(caller, skip_cost, served):
    stops = [milkrun.customer("a", skip_cost=skip_cost), *map(milkrun.customer, "bcd")]
    calls = (
        [plan(9, routes={1: "a"}, status="UNKNOWN", stop="DRAINING")],
        [plan(50, routes={1: "bc"}, status="UNKNOWN", stop="TIME_LIMIT")],
    )
    with scripted(*calls) as server:
        routes = [planned_route("van", pinned_ids="a")]
        last = caller(server.address).stream(milkrun.instance([], stops, []), initial_routes=routes, now=0)[-1]
    assert last.solution.routes[0].stops[0].customer_id == served
