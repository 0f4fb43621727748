"""The days that draw the newer rules are worth solving: most are feasible, and in most of those the rule decides."""

import pytest

from engines import brute_force
from engines.random_days import live_case

SEEDS = range(40)


def without_the_past(case):
    return case._replace(initial_routes=[], now=None)


STRIPPED = {
    live_case: without_the_past,
}


@pytest.mark.parametrize("draw", STRIPPED)
def test_most_are_feasible_and_the_new_rule_binds_in_most(draw):
    assert draw(1) == draw(1) != draw(2)
    feasible = bound = 0
    for seed in SEEDS:
        case = draw(seed, 4)
        truth = brute_force.solve(**case._asdict())
        assert truth.fewest_missing is not None, seed
        if truth.optimum is not None:
            feasible += 1
            bound += brute_force.solve(**STRIPPED[draw](case)._asdict()).optimum != pytest.approx(truth.optimum)
    assert 0.6 <= feasible / len(SEEDS) <= 0.9
    assert bound > feasible / 2
