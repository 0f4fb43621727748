"""Holds the plans and answers that the service returns to the definitions, and to the truth."""

import math

from engines.brute_force.easing import check_easing
from engines.brute_force.reading import choices, choices_not_made, locks_by_vehicle, owners, required_ids
from engines.brute_force.relations import is_half_served, is_split
from engines.brute_force.route_audit import assert_close, check_route
from milkrun.v1 import service_pb2, solution_pb2

ROUTE_ITEMS = ("fuel", "lateness", "fixed", "time", "overtime", "balance", "reassignment", "service")
REASONS_OF_ONE_PLAN = (
    solution_pb2.UNSERVED_REASON_DID_NOT_FIT,
    solution_pb2.UNSERVED_REASON_CHEAPER_TO_SKIP,
    solution_pb2.UNSERVED_REASON_NOT_PLANNED,
)


def check_plan_cost(solution, left, required):
    """`left` holds the customers and the relations that no route serves, and `required` the ids of customers."""
    cost = solution.cost
    for name in ROUTE_ITEMS:
        assert_close(f"{name} cost", getattr(cost, name), sum(getattr(route.cost, name) for route in solution.routes))
    # A partial plan may or may not charge the skip_cost of someone whom it had no right to skip.
    if not math.isclose(cost.skipped, sum(each.skip_cost for each in left if each.id not in required)):
        assert_close("skipped cost", cost.skipped, sum(each.skip_cost for each in left))
    assert_close("total cost", cost.total, cost.skipped + sum(getattr(cost, name) for name in ROUTE_ITEMS))


def check_solution(instance, solution, initial_routes=(), reassignment_cost=0.0, assigned_routes=(), now=None):
    """Asserts that the routes are valid and all figures true. Returns the ids of required customers left out."""
    locks = locks_by_vehicle(initial_routes, now)
    owner = owners(instance, assigned_routes or initial_routes) if reassignment_cost else {}
    pinned_to = {name: key for key, lock in locks.items() for name in lock.pinned_ids}
    used = [(route.vehicle_id, route.vehicle_number) for route in solution.routes]
    assert len(set(used)) == len(used), f"a vehicle drives twice in {used}"
    for key, lock in locks.items():
        assert key in used or not (lock.locked_count or lock.state.HasField("location")), f"{key} has no route"
    served = [stop.customer_id for route in solution.routes for stop in route.stops]
    assert len(set(served)) == len(served), f"a customer is served twice in {served}"
    for key, route in zip(used, solution.routes, strict=True):
        ids = [stop.customer_id for stop in route.stops]
        assert all(pinned_to.get(name, key) == key for name in ids), f"{key} serves someone pinned to another vehicle"
        moved = sum(owner.get(name, key) != key for name in ids)
        check_route(instance, route, locks.get(key), reassignment_cost * moved, now)
    routes = [{stop.customer_id for stop in route.stops} for route in solution.routes]
    for relation in instance.relations:
        assert not is_split(relation, routes) and not is_half_served(relation, set(served)), f"{relation} is broken"
    not_made = choices_not_made(instance, served)
    passed_over = {name for choice in choices(instance) if choice not in not_made for name in choice.customer_ids}
    left = [customer for customer in instance.customers if customer.id not in {*served, *passed_over}]
    assert sorted(entry.customer_id for entry in solution.unserved) == sorted(customer.id for customer in left)
    required = required_ids(instance, initial_routes, now)
    check_plan_cost(solution, left + not_made, required)
    required.update(*(choice.customer_ids for choice in not_made if not choice.HasField("skip_cost")))
    return [customer.id for customer in left if customer.id in required]


def check_optimal(response, optimum, noise):
    cost = response.solution.cost
    allowed = 1e-4 * (cost.total - cost.fixed - cost.skipped) + 1e-8 * cost.total + 1e-12
    assert response.HasField("gap"), "OPTIMAL without a gap"
    assert cost.total - response.lower_bound <= allowed, f"OPTIMAL at {cost.total} with bound {response.lower_bound}"
    assert cost.total - optimum <= allowed + noise, f"OPTIMAL at {cost.total}, but the optimum is {optimum}"


def check_response(instance, response, truth, initial_routes=(), reassignment_cost=0.0, assigned_routes=(), now=None):
    """Asserts that nothing in one message, final or not, contradicts the truth."""
    has_plan = response.status in (service_pb2.SOLVE_STATUS_OPTIMAL, service_pb2.SOLVE_STATUS_FEASIBLE)
    on_road = any(route.state.HasField("location") for route in initial_routes)
    if has_plan or response.solution.routes or (on_road and response.done):
        check_easing(instance, response.violations, initial_routes, now)
        missing = check_solution(instance, response.solution, initial_routes, reassignment_cost, assigned_routes, now)
        assert has_plan == (not missing), f"the status is {response.status} with {missing} left out"
    for entry in response.solution.unserved:
        assert entry.reason and entry.detail, f"no reason is given for {entry.customer_id}"
        if entry.reason not in REASONS_OF_ONE_PLAN:
            assert entry.customer_id not in truth.servable, f"{entry.customer_id} can be served, yet: {entry.detail}"
    if truth.optimum is None:
        assert not (has_plan and truth.exact), "a plan is given for an infeasible instance"
        return
    assert response.status != service_pb2.SOLVE_STATUS_INFEASIBLE, f"INFEASIBLE, but the optimum is {truth.optimum}"
    noise = 1e-7 * truth.optimum + 1e-6
    assert response.lower_bound <= truth.optimum + noise, f"bound {response.lower_bound} is above {truth.optimum}"
    total = response.solution.cost.total
    if has_plan and truth.exact:
        assert total >= truth.optimum - noise, f"cost {total} is below the optimum {truth.optimum}"
    if has_plan and response.HasField("lower_bound"):
        assert_close("gap", response.gap, (total - response.lower_bound) / total if total else 0.0)
    if response.status == service_pb2.SOLVE_STATUS_OPTIMAL:
        check_optimal(response, truth.optimum, noise)
