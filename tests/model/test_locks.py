import math
import pickle

import pytest

from milkrun import customer, vehicle
from milkrun_service.model.evaluator import evaluate
from milkrun_service.model.faults import InvalidInput
from milkrun_service.model.locks import apply_locks
from model.small_day import SHORT_CUT, on_matrix, on_road, route, stop

STOPS = [stop("a", 10, demand=4, service_time=1), stop("b", 20, demand=3), stop("c", 30, demand=2)]


def faults_of(problem, *routes):
    with pytest.raises(InvalidInput) as raised:
        apply_locks(problem, routes)
    return raised.value.faults


def test_without_locks_nothing_is_rewritten():
    problem = on_road(STOPS)
    replan = apply_locks(problem, [route(2, 0, 2), route(), route(0, 1)])
    assert replan.problem is problem
    assert replan.routes == (route(2, 0), route(1))
    plan = evaluate(problem, replan.routes)
    assert replan.restore(plan) is plan


def test_a_vehicle_goes_on_from_its_last_locked_stop_later_and_fuller():
    van = vehicle("van", count=3, capacity=10, fixed_cost=100, max_distance=70, max_stops=3)
    problem = on_road(STOPS, [van])
    replan = apply_locks(problem, [route(1, 0), route(0, 2, locked=1, resume=25)])
    spare, under_way = replan.problem.vehicles
    assert (replan.problem.customers.ids, replan.problem.sunk_cost, spare.count) == (("b", "c"), 110, 2)
    assert (under_way.under_way, under_way.count, under_way.start) == (True, 1, problem.customers.place[0])
    assert (under_way.shift_start, under_way.capacity, under_way.max_distance, under_way.max_stops) == (25, (6,), 60, 2)
    assert replan.routes == (route(0), route(1, vehicle=1))

    whole = replan.restore(evaluate(replan.problem, [route(0, 1, vehicle=1)]))
    assert whole.bare_routes() == [route(0, 1, 2, locked=1, resume=25)]
    assert (whole.total, whole.routes[0].finish, whole.valid) == (160, 75, True)


def test_a_vehicle_under_way_pays_for_the_way_home():
    replan = apply_locks(on_road(STOPS[:1]), [route(0, locked=1)])
    assert replan.restore(evaluate(replan.problem, ())).total == 20


def test_a_resume_time_alone_delays_a_vehicle_that_may_stay_idle():
    replan = apply_locks(on_road(STOPS, [vehicle("van", fixed_cost=9)]), [route(resume=40)])
    spare, delayed = replan.problem.vehicles
    assert (spare.count, delayed.count, delayed.shift_start, delayed.under_way) == (0, 1, 40, False)
    assert evaluate(replan.problem, ()).total == 0


def test_idle_vehicles_that_resume_together_stay_one_type():
    problem = on_road(STOPS, [vehicle("van", count=4)])
    replan = apply_locks(problem, [route(0, resume=40), route(1, resume=50), route(2, resume=40)])
    assert [(each.count, each.shift_start) for each in replan.problem.vehicles] == [(1, 0), (2, 40), (1, 50)]
    whole = replan.restore(evaluate(replan.problem, replan.routes))
    assert whole.valid and whole.bare_routes() == [route(0, resume=40), route(1, resume=50), route(2, resume=40)]


def test_a_resume_time_after_the_shift_takes_an_idle_vehicle_off_the_road():
    replan = apply_locks(on_road(STOPS, [vehicle("van", latest=100)]), [route(0, resume=101)])
    assert ([each.count for each in replan.problem.vehicles], replan.routes) == ([0, 0], ())


def test_an_open_route_may_end_before_a_resume_time_that_is_past_its_shift():
    problem = on_road(STOPS, [vehicle("van", latest=100, open_end=True)])
    replan = apply_locks(problem, [route(0, locked=1, resume=500)])
    whole = replan.restore(evaluate(replan.problem, ()))
    assert (whole.drivable, whole.routes[0].finish) == (True, 11)
    assert not evaluate(replan.problem, [route(0, vehicle=1)]).drivable


def test_the_tolerance_is_not_granted_twice():
    problem = on_road([stop("a", 1, demand=5 + 8e-7), stop("b", 1, demand=8e-7)], [vehicle("van", capacity=5)])
    replan = apply_locks(problem, [route(0, locked=1)])
    assert evaluate(replan.problem, ()).drivable
    assert not evaluate(replan.problem, [route(0, vehicle=1)]).drivable


@pytest.mark.parametrize(
    ("van", "second", "resume", "field", "words"),
    [
        ({"capacity": 5}, {}, None, "locked_count", "capacity by 2"),
        ({"max_stops": 1}, {}, None, "locked_count", "max_stops by 1"),
        ({"max_distance": 15}, {}, None, "locked_count", "max_distance by 5"),
        ({"max_distance": 33}, {}, None, "locked_count", "max_distance by 7"),
        ({"latest": 38}, {}, None, "locked_count", "the shift by 3"),
        ({"latest": 60}, {}, 52, "resume_time", "the shift by 12"),
        ({}, {"latest": 16.5}, None, "customer_ids[1]", "a hard time window by 4.5"),
        ({}, {"skills": "lift"}, None, "customer_ids[1]", "needs lift"),
    ],
)
def test_broken_locks_say_which_rule_where_and_by_how_much(van, second, resume, field, words):
    problem = on_road([STOPS[0], stop("b", 20, demand=3, **second), STOPS[2]], [vehicle("van", count=2, **van)])
    (fault,) = faults_of(problem, route(2), route(0, 1, 2, locked=2, resume=resume))
    assert fault.field == f"initial_routes[1].{field}"
    assert words in fault.description and "van" in fault.description


def test_a_customer_is_locked_once_and_each_lock_needs_a_vehicle():
    faults = faults_of(on_road(STOPS), route(0, locked=1), route(1, 0, locked=2))
    assert [fault.field for fault in faults] == ["initial_routes[1].vehicle_id", "initial_routes[1].customer_ids[1]"]


@pytest.mark.parametrize("limit", ["latest", "max_distance"])
def test_a_vehicle_that_gets_home_only_by_a_detour_is_not_refused(limit):
    def problem(most):
        return on_matrix(SHORT_CUT, [customer("a"), customer("b")], [vehicle("van", **{limit: most})])

    replan = apply_locks(problem(52), [route(1, locked=1)])
    assert evaluate(replan.problem, [route(0, vehicle=1)]).valid
    assert "by 0.5" in faults_of(problem(51.5), route(1, locked=1))[0].description


def test_a_dead_end_is_refused():
    problem = on_matrix([[0, 1, 1], [math.inf, 0, math.inf], [1, 1, 0]], [customer("a"), customer("b")])
    assert "no road" in faults_of(problem, route(0, locked=1))[0].description


def test_faults_can_cross_from_a_worker_process():
    faults = faults_of(on_road(STOPS), route(0, 0, locked=2))
    assert pickle.loads(pickle.dumps(InvalidInput(faults))).faults == faults
