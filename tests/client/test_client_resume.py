import pytest
from scripted_server import DAY, Asyncio, Blocking, Hang, fail, pause, plan, scripted

import milkrun
from milkrun import PlannedReload, PlannedRoute
from milkrun.v1 import service_pb2 as api

pytestmark = pytest.mark.parametrize("caller", [Blocking, Asyncio])


def story(responses):
    return [(each.solution.cost.total, each.lower_bound, each.done) for each in responses]


@pytest.mark.parametrize(
    "ending",
    [
        [plan(80, 50), fail("UNAVAILABLE")],
        [plan(80, 50), fail("CANCELLED")],
        [plan(80, 50)],
        [plan(80, 50, stop="DRAINING")],
        [plan(80, 50, stop="WORKER_LOST")],
    ],
)
def test_cost_never_rises_and_the_bound_never_falls(caller, ending):
    second = [plan(95, 10, routes={1: "cba"}), plan(70, 40), plan(70, 56, stop="TIME_LIMIT")]
    with scripted([plan(100, 20), *ending], second) as server:
        seen = caller(server.address).stream()
    assert story(seen) == [(100, 20, False), (80, 50, False), (80, 50, False), (70, 50, False), (70, 56, True)]
    assert seen[2].solution == plan(80).solution
    assert [each.stop_reason for each in seen] == [0, 0, 0, 0, api.STOP_REASON_TIME_LIMIT]
    assert seen[-1].gap == pytest.approx(0.2)


def test_the_next_call_gets_the_plan_its_locks_and_the_time_left(caller):
    morning = [
        PlannedRoute(vehicle_id="van", customer_ids="c"),
        PlannedRoute(vehicle_id="van", customer_ids="ab", locked_count=1, resume_time=0),
        PlannedRoute(vehicle_id="van"),
        PlannedRoute(vehicle_id="van", resume_time=30),
    ]
    first = [pause(0.2), plan(80, routes={2: "acb"}, stop="DRAINING")]
    with scripted(first, [plan(70, routes={2: "abc"}, stop="DRAINING")], [plan(60, stop="TIME_LIMIT")]) as server:
        seen = caller(server.address).stream(initial_routes=morning, time_limit=60)
    for request, stops in zip(server.requests[1:], ["acb", "abc"], strict=True):
        assert list(request.initial_routes) == [
            PlannedRoute(vehicle_id="van"),
            PlannedRoute(vehicle_id="van", customer_ids=stops, locked_count=1, resume_time=0),
            PlannedRoute(vehicle_id="van"),
            PlannedRoute(vehicle_id="van", resume_time=30),
        ]
    limits = [request.options.time_limit.ToMilliseconds() for request in server.requests]
    assert 60_000 == limits[0] > limits[1] + 200 > limits[2] + 200 > 30_000
    assert seen[-1].elapsed.ToMilliseconds() >= 200


def test_one_servers_bound_proves_anothers_plan(caller):
    with scripted([plan(80, 70, stop="DRAINING")], [plan(70, 10), Hang()]) as server:
        last = caller(server.address).stream()[-1]
    assert (last.status, last.stop_reason, last.gap) == (api.SOLVE_STATUS_OPTIMAL, api.STOP_REASON_PROVED, 0)


def test_reloads_and_commitments_stay_with_their_vehicles(caller):
    first, second = (PlannedReload(after_stop=stops, depot_id="d") for stops in (1, 2))
    under_way = {"vehicle_id": "van", "locked_count": 2, "departure": 0, "breaks_taken": 1}
    morning = [
        PlannedRoute(vehicle_id="van", departure=7),
        PlannedRoute(vehicle_id="van", breaks_taken=2),
        PlannedRoute(customer_ids="abc", reloads=[first], **under_way),
        PlannedRoute(vehicle_id="van", customer_ids="xyz", pinned_ids="xz"),
    ]
    found = plan(80, routes={3: "aby", 4: "cz"}, status="UNKNOWN", stop="DRAINING")
    for stops in (1, 2):
        found.solution.routes[0].reloads.add(after_stop=stops, depot_id="d")
    with scripted([found], [plan(60, stop="TIME_LIMIT")]) as server:
        caller(server.address).stream(initial_routes=morning)
    assert list(server.requests[1].initial_routes) == [
        *morning[:2],
        PlannedRoute(customer_ids="aby", reloads=[first, second], **under_way),
        PlannedRoute(vehicle_id="van", customer_ids="czx", pinned_ids="xz"),
    ]


def test_a_vehicle_missing_from_a_partial_plan_keeps_only_its_locked_reloads(caller):
    reloads = [PlannedReload(after_stop=1), PlannedReload(after_stop=2)]
    morning = [PlannedRoute(vehicle_id="van", customer_ids="abc", locked_count=2, reloads=reloads)]
    with scripted([plan(9, routes={2: "c"}, status="UNKNOWN", stop="DRAINING")], [plan(60, stop="STALLED")]) as server:
        caller(server.address).stream(initial_routes=morning)
    locked = PlannedRoute(vehicle_id="van", customer_ids="ab", locked_count=2, reloads=reloads[:1])
    assert server.requests[1].initial_routes[0] == locked


@pytest.mark.parametrize(("morning", "cost"), [([PlannedRoute(vehicle_id="van", customer_ids="ca")], 5), ([], 0)])
def test_reassignments_count_from_the_callers_plan(caller, morning, cost):
    calls = [plan(80, routes={2: "abc"}, stop="DRAINING")], [plan(70, stop="DRAINING")], [plan(60, stop="TIME_LIMIT")]
    with scripted(*calls) as server:
        caller(server.address).stream(initial_routes=morning, reassignment_cost=5)
    sent = [(list(each.assigned_routes), each.reassignment_cost) for each in server.requests]
    assert sent == [([], 5), (morning, cost), (morning, cost)]


def test_a_stall_limit_goes_to_each_server_and_a_stall_is_final(caller):
    with scripted([plan(80, stop="DRAINING")], [plan(70, stop="STALLED")]) as server:
        last = caller(server.address).call("solve", DAY, stall_limit=2.5, time_limit=600)
    assert (last.done, last.stop_reason) == (True, api.STOP_REASON_STALLED)
    assert [each.options.stall_limit.ToMilliseconds() for each in server.requests] == [2500, 2500]


@pytest.mark.parametrize("item", ["fixed", "skipped"])
@pytest.mark.parametrize(
    ("bound", "gap", "status", "reason"),
    [
        (1e6 + 90, None, "FEASIBLE", "TIME_LIMIT"),
        (1e6 + 90, 1e-4, "FEASIBLE", "GAP_REACHED"),
        (1e6 + 99.995, None, "OPTIMAL", "PROVED"),
        (1e6 + 99.995, 0, "OPTIMAL", "TIME_LIMIT"),
    ],
)
def test_optimal_is_measured_against_the_running_cost(caller, item, bound, gap, status, reason):
    second = [plan(1e6 + 100, 1, **{item: 1e6}), plan(1e6 + 100, 1, stop="TIME_LIMIT", **{item: 1e6})]
    with scripted([plan(2e6, bound, stop="DRAINING")], second) as server:
        last = caller(server.address).stream(relative_gap=gap)[-1]
    assert api.SolveStatus.Name(last.status) == f"SOLVE_STATUS_{status}"
    assert api.StopReason.Name(last.stop_reason) == f"STOP_REASON_{reason}"


def test_a_pin_and_its_shipment_count_as_required_between_partial_plans(caller):
    customers = [milkrun.customer(name, x=0, y=0, skip_cost=None if name == "c" else 1) for name in "abc"]
    day = milkrun.instance(DAY.depots, customers, DAY.vehicles, shipments=[milkrun.shipment("a", "b")])
    fuller = plan(50, routes={1: "ab"}, status="UNKNOWN", stop="DRAINING")
    with scripted([fuller], [plan(9, routes={1: "c"}, status="UNKNOWN", stop="TIME_LIMIT")]) as server:
        pinned = PlannedRoute(vehicle_id="van", customer_ids="ab", pinned_ids="b")
        last = caller(server.address).stream(day, initial_routes=[pinned])[-1]
    assert last.solution == fuller.solution


def test_a_choice_that_may_be_skipped_is_not_missed_from_a_partial_plan(caller):
    choice = milkrun.relation("one_of", ["a", "b"], skip_cost=1)
    day = milkrun.instance(DAY.depots, [*DAY.customers, milkrun.customer("e")], DAY.vehicles, relations=[choice])
    fuller = plan(50, routes={1: "c"}, status="UNKNOWN", stop="DRAINING")
    with scripted([fuller], [plan(9, routes={1: "a"}, status="UNKNOWN", stop="TIME_LIMIT")]) as server:
        assert caller(server.address).stream(day)[-1].solution == fuller.solution


def test_a_partial_plan_replaces_neither_a_valid_nor_a_fuller_one(caller):
    poorer = [plan(1, routes={1: "a"}, status="UNKNOWN", stop="TIME_LIMIT")]
    for held in (plan(80), plan(40, routes={1: "ab"}, status="UNKNOWN")):
        with scripted([held, fail("UNAVAILABLE")], poorer) as server:
            last = caller(server.address).stream()[-1]
        assert (last.status, last.solution, last.done) == (held.status, held.solution, True)


@pytest.mark.parametrize(
    ("first", "reason"),
    [
        ([plan(80), fail("UNAVAILABLE")], api.STOP_REASON_WORKER_LOST),
        ([plan(80, stop="DRAINING")], api.STOP_REASON_DRAINING),
    ],
)
def test_with_no_server_left_the_plan_is_still_delivered(caller, first, reason):
    with scripted(first, [fail("UNAVAILABLE")]) as server:
        last = caller(server.address, retries=1).stream()[-1]
    assert (last.solution.cost.total, last.done, last.stop_reason) == (80, True, reason)


@pytest.mark.parametrize("code", ["INTERNAL", "UNKNOWN", "RESOURCE_EXHAUSTED", "UNAUTHENTICATED", "DATA_LOSS"])
def test_no_error_costs_a_valid_plan(caller, code):
    with scripted([plan(80), fail(code)]) as server:
        last = caller(server.address).stream()[-1]
    assert (last.solution.cost.total, last.done, last.stop_reason) == (80, True, api.STOP_REASON_WORKER_LOST)


def test_without_a_valid_plan_the_error_is_raised(caller):
    with scripted([plan(1, status="UNKNOWN"), fail("UNAVAILABLE")]) as server, pytest.raises(milkrun.Unavailable):
        caller(server.address, retries=0).stream()


def test_a_solve_whose_time_is_up_is_not_resumed(caller):
    with scripted([pause(0.1), plan(80, stop="DRAINING")]) as server:
        last = caller(server.address).stream(time_limit=0.1)[-1]
    assert (last.done, last.stop_reason, len(server.requests)) == (True, api.STOP_REASON_DRAINING, 1)


def test_a_request_that_kills_workers_is_not_sent_for_ever(caller):
    with scripted([plan(80), plan(80, stop="WORKER_LOST")]) as server:
        last = caller(server.address).stream(time_limit=600)[-1]
    assert (last.done, last.stop_reason, len(server.requests)) == (True, api.STOP_REASON_WORKER_LOST, 3)


def test_a_missed_deadline_delivers_the_plan_so_far(caller):
    with scripted([plan(80), Hang()]) as server:
        last = caller(server.address).stream(timeout=1.5)[-1]
    assert (last.solution.cost.total, last.done, last.stop_reason) == (80, True, api.STOP_REASON_DEADLINE)
    with scripted([Hang()]) as server, pytest.raises(milkrun.DeadlineExceeded):
        caller(server.address).stream(timeout=0.1)
