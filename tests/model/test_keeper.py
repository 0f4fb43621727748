import math
import time

import pytest

from milkrun import vehicle
from milkrun_service.engines.contract import Engine, Status
from milkrun_service.engines.keeper import Keeper
from model.small_day import on_road, route, stop

TOGETHER, APART = [route(0, 1)], [route(0), route(1)]
"""They cost 40 and 60."""


def keeper_of(problem=None, **settings):
    problem = problem or on_road([stop("a", 10), stop("b", 20)], [vehicle("van", count=2)])
    return Keeper(problem, **{"deadline": time.monotonic() + 3600, **settings})


def test_it_publishes_only_improvements():
    heard = []
    keeper = keeper_of(publish=heard.append)
    for routes in (APART, APART, TOGETHER, APART):
        keeper.offer(routes, Engine.SEARCH)
    for bound in (10, 5, math.nan, math.inf, 30):
        keeper.raise_bound(bound)
    assert [(each.plan.total, each.lower_bound) for each in heard] == [(60, None), (40, None), (40, 10), (40, 30)]
    assert (heard[-1].status, heard[-1].gap, heard[-1].engine) == (Status.FEASIBLE, 0.25, Engine.SEARCH)


def test_a_plan_that_breaks_a_rule_is_never_kept():
    keeper = keeper_of()
    assert not keeper.offer([route(0, 1, 1)], Engine.MILP).drivable
    assert (keeper.outcome().plan, keeper.outcome().status) == (None, Status.UNKNOWN)


def test_serving_more_beats_costing_less():
    keeper = keeper_of()
    keeper.offer([route(1)], None)
    keeper.offer([], None)
    assert (keeper.best, keeper.best_drivable.total) == (None, 40)
    keeper.offer(APART, None)
    keeper.offer([route(0)], None)
    assert keeper.best_cost == 60


@pytest.mark.parametrize(
    ("bound", "relative_gap", "status", "settled"),
    [
        (39.999, 1e-4, Status.OPTIMAL, True),
        (39.99, 1e-4, Status.FEASIBLE, False),
        (38, 0.1, Status.FEASIBLE, True),
        (39.999, 0, Status.OPTIMAL, False),
    ],
)
def test_the_requested_gap_stops_a_solve_but_does_not_decide_its_status(bound, relative_gap, status, settled):
    keeper = keeper_of(relative_gap=relative_gap)
    keeper.offer(TOGETHER, Engine.MILP)
    keeper.raise_bound(bound)
    assert (keeper.outcome().status, keeper.should_stop()) == (status, settled)


def test_a_bound_rounded_past_the_cost_is_cut_back():
    keeper = keeper_of()
    keeper.offer(TOGETHER, Engine.MILP)
    keeper.raise_bound(40 + 1e-9)
    assert (keeper.outcome().lower_bound, keeper.outcome().gap) == (40, 0)


def test_a_plan_that_costs_nothing_is_optimal():
    keeper = keeper_of(on_road([stop("a", 0)]))
    keeper.offer([route(0)], Engine.SEARCH)
    assert (keeper.outcome().status, keeper.outcome().gap) == (Status.OPTIMAL, 0)


def test_a_valid_plan_overrules_a_claim_of_infeasibility():
    keeper = keeper_of()
    keeper.prove_infeasible()
    assert keeper.outcome().status is Status.INFEASIBLE
    keeper.offer(TOGETHER, Engine.SEARCH)
    assert keeper.outcome().status is Status.FEASIBLE


def test_it_stops_for_the_deadline_or_the_caller():
    assert not keeper_of().should_stop()
    assert keeper_of(deadline=time.monotonic() - 1).should_stop()
    assert keeper_of(cancelled=lambda: True).should_stop()
