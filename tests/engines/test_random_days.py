"""The days that draw the newer rules are worth solving: most are feasible, and in most of those the rule decides."""

import pytest

from engines import brute_force
from engines.random_days import everything_case, live_case, relations_case, rides_case, traffic_case

SEEDS = range(40)


def without_the_past(case):
    return case._replace(initial_routes=[], now=None)


def without_traffic(case):
    case.instance.ClearField("traffic")
    return case


def without_rides(case):
    for shipment in case.instance.shipments:
        shipment.ClearField("max_ride_time")
    for customer in case.instance.customers:
        customer.ClearField("max_ride_from_depot")
        customer.ClearField("max_ride_to_depot")
    return case


def without_relations(case):
    case.instance.ClearField("relations")
    case.instance.ClearField("incompatible_goods")
    for customer in case.instance.customers:
        customer.ClearField("sequence_class")
    return case


STRIPPED = {
    live_case: without_the_past,
    traffic_case: without_traffic,
    rides_case: without_rides,
    relations_case: without_relations,
    everything_case: lambda case: without_traffic(without_rides(without_the_past(case))),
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
