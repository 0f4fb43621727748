"""Evaluate on days with every rule, against a brute force that tries every departure and every placing of breaks."""

import os
import random
from collections import Counter

import pytest

from engines import brute_force
from engines.brute_force.easing import beyond_easing, eased_limits
from engines.brute_force.reading import choices_not_made, reload_depots, visits_of, with_id
from engines.brute_force.relations import is_half_served, route_breaks
from engines.random_days import everything_case, live_case, relations_case, rides_case, traffic_case
from engines.random_replans import likely_route, reloads_for, take_customers
from engines.random_rides import with_rides_fitted_to
from engines.random_rules import RuleDraw, mixed_case, time_case
from milkrun.v1.problem_pb2 import PlannedRoute
from milkrun.v1.service_pb2 import EvaluateRequest
from milkrun.v1.solution_pb2 import VIOLATION_KIND_UNSERVED, ViolationKind
from milkrun_service.messages.requests import evaluate_request


def seeds(flavour):
    usual = "400" if flavour in (time_case, mixed_case) else "80"
    return range(*map(int, os.environ.get("MILKRUN_TEST_SEEDS", usual).split(":")))


def some_routes(instance, seed):
    draw = RuleDraw(f"routes-{seed}", 1, 1.0, 1.0)
    draw.instance = instance
    for _ in range(3):
        vehicle = draw.random.choice(instance.vehicles)
        ids = take_customers(draw, [each.id for each in instance.customers], random.Random(seed).randint(1, 6))
        reloads = reloads_for(draw, vehicle, ids, reload_depots(instance, vehicle))
        yield PlannedRoute(vehicle_id=vehicle.id, customer_ids=ids, reloads=reloads)
    ids = take_customers(draw, [each.id for each in instance.customers], 2)
    yield likely_route(draw, draw.random.choice(instance.vehicles), ids)


def with_other_stops(instance, route, seed):
    """The facts of a route under way, with other stops after its locked ones."""
    other, chance = PlannedRoute(), random.Random(seed)
    other.CopyFrom(route)
    del other.customer_ids[route.locked_count :], other.reloads[:]
    other.reloads.extend(reload for reload in route.reloads if reload.after_stop < route.locked_count)
    free = [customer.id for customer in instance.customers if customer.id not in other.customer_ids]
    for name in chance.sample(free, min(len(free), chance.randint(1, 3))):
        if (other.customer_ids or route.state.HasField("location")) and chance.random() < 0.25:
            other.reloads.add(after_stop=len(other.customer_ids))
        other.customer_ids.append(name)
    return other


def of_the_route(instance, route, violations):
    """Checks which relations are named, and leaves out what is wrong only because this route is the whole plan."""
    visits = visits_of(instance, with_id(instance.vehicles, route.vehicle_id), route.customer_ids, route.reloads)
    half_served = {each.id for each in instance.relations if is_half_served(each, set(route.customer_ids))}
    broken = {each.id for each in instance.relations if route_breaks(each, visits)}
    not_made = {each.id for each in choices_not_made(instance, route.customer_ids)}
    assert {each.relation_id for each in violations} - {"", *not_made} == half_served | broken, route
    return [
        each
        for each in violations
        if each.kind != VIOLATION_KIND_UNSERVED and each.relation_id not in half_served | not_made
    ]


def check_verdict(instance, route, now, seed):
    """Holds the evaluation of one route to the brute force. Returns the names of what it showed."""
    answer = evaluate_request(EvaluateRequest(instance=instance, routes=[route], now=now))
    eased = eased_limits(instance, [route], now)
    listed = of_the_route(instance, route, answer.violations)
    broken = {ViolationKind.Name(each.kind).removeprefix("VIOLATION_KIND_") for each in beyond_easing(listed, eased)}
    truth = brute_force.best_timetable(instance, route, now)
    unserved = {each.customer_id for each in answer.violations if each.kind == VIOLATION_KIND_UNSERVED}
    locked = route.customer_ids[: route.locked_count]
    if any(each.pickup_customer_id in locked and each.delivery_customer_id in unserved for each in instance.shipments):
        broken.add("SHIPMENT")
    # In traffic, the departures that are valid may all lie between two that were tried. The audit then decides.
    if not truth.valid and (broken or eased or not instance.traffic):
        # One amount may stand for several breaks or load dimensions, and so hide a further one that is not eased.
        assert broken or {"BREAK", "CAPACITY"} & {limit.rule for limit in eased}, (seed, route, truth.broken)
        return broken
    assert not broken, (seed, route, broken)
    if not answer.solution.routes:
        assert truth.finish is None, (seed, route)
        return set()
    brute_force.check_route(instance, answer.solution.routes[0], route, now=now)
    return {"a break"} if answer.solution.routes[0].breaks else set()


SHOWN = {
    time_case: ("a break", "BREAK", "MAX_DURATION"),
    mixed_case: ("a break", "BREAK", "MAX_DURATION"),
    live_case: ("a break", "NOT_ON_BOARD", "OUT_OF_SERVICE"),
    traffic_case: ("a break", "TIME_WINDOW"),
    rides_case: ("RIDE_TIME",),
    relations_case: ("RELATION", "SEQUENCE_CLASS", "INCOMPATIBLE_GOODS", "VEHICLE_FORBIDDEN", "DEPOT_WINDOW"),
    everything_case: ("a break", "RIDE_TIME", "NOT_ON_BOARD"),
}


@pytest.mark.parametrize("flavour", SHOWN)
def test_any_route_gets_its_cheapest_timetable_or_a_violation(flavour):
    seen = Counter()
    for seed in seeds(flavour):
        case = flavour(seed, 6)
        instance, given, now = case.instance, case.initial_routes, getattr(case, "now", None)
        for vehicle in instance.vehicles:
            vehicle.count = 1
        others = [] if now is None else [with_other_stops(instance, route, seed) for route in given]
        for route in [*given, *others, *some_routes(instance, seed)]:
            seen.update(check_verdict(instance, route, now, seed))
    assert all(seen[name] for name in SHOWN[flavour]), seen


def test_visits_are_held_back_just_as_far_as_their_rides_need():
    """Few routes keep the limits of a drawn day, so here the limits are fitted to the route."""
    seen = Counter()
    for seed in seeds(rides_case):
        instance = rides_case(seed, 6).instance
        for vehicle in instance.vehicles:
            vehicle.count = 1
        for route in some_routes(instance, seed):
            seen.update(check_verdict(with_rides_fitted_to(instance, route, random.Random(seed)), route, None, seed))
    assert seen["a break"], seen
