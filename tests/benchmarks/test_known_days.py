"""The generated days that have a known plan or a twin, and the verdict on two commits."""

import pytest

from benchmarks import known_days, side_by_side
from benchmarks.runs import Result, Run

PLANTED = ("full-trips", "spare-van", "shared-setups", "many-windows", "slow-timetables", "no-plan")


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("kind", PLANTED)
def test_a_planted_plan_is_valid_and_serves_everyone(client, kind, seed):
    known = known_days.KINDS[kind](seed, 24 if kind in ("slow-timetables", "no-plan") else 100)
    verdict = client.evaluate(known.day, known.plan)
    assert not verdict.violations and not verdict.solution.unserved and verdict.solution.cost.lateness == 0


@pytest.mark.parametrize(("kind", "size"), [("one-van-reloads", 6), ("depot-shipments", 6), ("evening-round", 5)])
def test_a_day_has_the_optimum_of_its_twin(client, kind, size):
    known = known_days.KINDS[kind](1, size)
    day, twin = (client.solve(each, time_limit=60).solution.cost.total for each in (known.day, known.twin))
    assert day == pytest.approx(twin) and day > 0


@pytest.mark.parametrize("kind", known_days.KINDS)
def test_a_seed_fixes_the_day(kind):
    first, again, other = (known_days.KINDS[kind](seed, 48) for seed in (1, 1, 2))
    assert first == again and first.day != other.day


def test_a_lost_plan_fails_the_comparison_whatever_the_others_cost():
    def pair(case, *costs):
        return tuple(Result(Run("reloads", case, "search", 1, 1, 1), cost=cost) for cost in costs)

    assert side_by_side.verdict("reloads", [pair("a", 100, 99), pair("b", None, 50)]).met
    assert not side_by_side.verdict("reloads", [pair("a", 100, 101)]).met
    assert side_by_side.verdict("reloads", [pair("a", 100, 90), pair("b", 100, None)]).met is False
