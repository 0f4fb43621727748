"""Holds the brute force, Solve and Evaluate to each day that the other files work out on paper."""

import pytest

from service import stories, test_relations, test_traffic_and_rides, worked

DAYS = [*stories.STORIES.values(), *test_relations.DAYS.values(), *test_traffic_and_rides.DAYS.values()]
pytestmark = pytest.mark.parametrize("tell", DAYS, ids=lambda tell: tell.__name__)


def test_the_brute_force_agrees_with_the_paper(tell):
    worked.check_brute_force(tell())


def test_a_solve_finds_the_right_plan(server, tell):
    worked.check_solve(server, tell())


def test_an_evaluation_gives_the_right_times(server, tell):
    worked.check_evaluate(server, tell())
