"""Relations drawn from a plan, and PyVRP's model of groups and backhauls."""

import pytest

import milkrun
from benchmarks import drawn_relations, peers
from benchmarks.twins import town


@pytest.fixture(scope="module")
def planned(client):
    day = town(1, 60, count=8)
    return day, client.solve(day, engine="search", iteration_limit=2000, threads=1).solution


@pytest.mark.parametrize("kind", drawn_relations.KINDS)
def test_a_plan_keeps_the_relations_that_are_drawn_from_it(client, planned, kind):
    day, plan = planned
    related, routes = drawn_relations.with_relations(kind, day, plan, seed=1)
    verdict = client.evaluate(related, routes)
    assert related != day and not verdict.violations
    assert verdict.solution.cost.total == pytest.approx(plan.cost.total)


def test_pyvrp_serves_one_of_a_group_and_backhauls_last():
    pytest.importorskip("pyvrp")
    stops = [
        milkrun.customer("first", x=9, y=0, demand=1, sequence_class=1),
        milkrun.customer("between", x=9, y=9, pickup=1, sequence_class=2),
        milkrun.customer("near", x=0, y=8, demand=1, sequence_class=1),
        milkrun.customer("far", x=0, y=90, demand=1, sequence_class=1),
    ]
    choice = milkrun.relation("one_of", ["far", "near"])
    day = milkrun.instance([milkrun.depot("d", x=0, y=0)], stops, [milkrun.vehicle("van")], relations=[choice])
    (route,) = peers.solve("pyvrp", day, 0.2, 1)[0][-1][1]
    assert (sorted(route.customer_ids[:2]), route.customer_ids[2:]) == (["first", "near"], ["between"])
