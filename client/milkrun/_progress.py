"""Carrying a solve's plan and bound from one server to the next."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from milkrun._routes import planned_routes
from milkrun.v1 import service_pb2 as api
from milkrun.v1.problem_pb2 import RELATION_KIND_ONE_OF, PlannedRoute
from milkrun.v1.solution_pb2 import Cost, Solution

_OPTIMAL_GAP = 1e-4
_ROUNDING = 1e-10  # Of the total. It matters only where a huge cost dwarfs the running cost.


def has_valid_plan(response: api.SolveResponse) -> bool:
    return response.status in (api.SOLVE_STATUS_OPTIMAL, api.SOLVE_STATUS_FEASIBLE)


def merged(earlier: api.SolveResponse, latest: api.SolveResponse, request: api.SolveRequest) -> api.SolveResponse:
    """The latest message, with the earlier one's plan or bound where that is at least as good."""
    best = api.SolveResponse()
    best.CopyFrom(latest)
    if _rank(earlier, request) <= _rank(latest, request):
        best.solution.CopyFrom(earlier.solution)
        best.engine = earlier.engine
        del best.violations[:]
        best.violations.extend(earlier.violations)
    if bounds := [each.lower_bound for each in (earlier, latest) if each.HasField("lower_bound")]:
        best.lower_bound = max(bounds)

    if has_valid_plan(earlier) or has_valid_plan(latest):
        cost = best.solution.cost
        best.status = api.SOLVE_STATUS_OPTIMAL if _is_optimal(cost, best.lower_bound) else api.SOLVE_STATUS_FEASIBLE
        if bounds:
            best.gap = max(0.0, cost.total - best.lower_bound) / cost.total if cost.total > 0 else 0.0
    elif earlier.status == api.SOLVE_STATUS_INFEASIBLE:
        best.status = earlier.status
    return best


def _is_optimal(cost: Cost, bound: float) -> bool:
    running_cost = cost.total - cost.fixed - cost.skipped
    return cost.total - bound <= max(_OPTIMAL_GAP * running_cost, _ROUNDING * cost.total)


def _rank(response: api.SolveResponse, request: api.SolveRequest) -> tuple[int, int, float]:
    """Lower is better: first the required customers left out whose goods are on board, then all such, then the cost."""
    if has_valid_plan(response):
        return 0, 0, response.solution.cost.total
    served = {stop.customer_id for route in response.solution.routes for stop in route.stops}
    missing = _required(request) - served
    on_board = missing & {name for route in request.initial_routes for name in route.pinned_ids}
    choices = [each for each in request.instance.relations if each.kind == RELATION_KIND_ONE_OF]
    missing.difference_update(*(each.customer_ids for each in choices))
    unmet = sum(served.isdisjoint(each.customer_ids) and not each.HasField("skip_cost") for each in choices)
    cost = response.solution.cost.total if response.HasField("solution") else float("inf")
    return len(on_board), 1 + len(missing) + unmet, cost


def _required(request: api.SolveRequest) -> set[str]:
    required = {each.id for each in request.instance.customers if not each.HasField("skip_cost")}
    for route in request.initial_routes:
        required.update(route.customer_ids[: route.locked_count], () if request.HasField("now") else route.pinned_ids)
    for shipment in request.instance.shipments:
        if required & (ends := {shipment.pickup_customer_id, shipment.delivery_customer_id}):
            required |= ends
    return required


def start_from(solution: Solution, request: api.SolveRequest) -> None:
    """Makes the solution the request's initial routes, and leaves the problem and its costs as the caller put them."""
    if request.reassignment_cost and not request.assigned_routes:
        request.assigned_routes.extend(request.initial_routes)
        if not request.assigned_routes:
            # Nobody was assigned, and the server would read an empty list as "count from the initial routes".
            request.reassignment_cost = 0
    routes = _resumed_routes(solution, request.initial_routes)
    if not request.HasField("now"):
        # A pin must then be on its route, even one that a partial plan leaves out or whose order was cancelled.
        for route in routes:
            route.customer_ids[:] = dict.fromkeys([*route.customer_ids, *route.pinned_ids])
    del request.initial_routes[:]
    request.initial_routes.extend(routes)


def _resumed_routes(solution: Solution, sent: Iterable[PlannedRoute]) -> list[PlannedRoute]:
    """The solution as routes, each commitment of `sent` staying with the vehicle it was on."""
    fleet: dict[str, list[PlannedRoute]] = defaultdict(list)
    for route in planned_routes(solution):
        fleet[route.vehicle_id].append(route)

    numbers = Counter[str]()
    for route in sent:
        numbers[route.vehicle_id] += 1
        if _is_committed(route):
            number, routes = numbers[route.vehicle_id], fleet[route.vehicle_id]
            # The vehicle may be idle in the solution, and is bound all the same.
            routes.extend(PlannedRoute(vehicle_id=route.vehicle_id) for _ in range(number - len(routes)))
            routes[number - 1] = _with_commitment(routes[number - 1], route)
    return [route for routes in fleet.values() for route in routes]


def _is_committed(route: PlannedRoute) -> bool:
    has_facts = route.HasField("resume_time") or route.HasField("departure") or route.HasField("state")
    return has_facts or bool(route.locked_count or route.breaks_taken or route.pinned_ids)


def _with_commitment(found: PlannedRoute, sent: PlannedRoute) -> PlannedRoute:
    """The stops and reloads that were found, with every other field as it was sent."""
    stops, reloads = list(found.customer_ids), list(found.reloads)
    if not stops:
        stops = sent.customer_ids[: sent.locked_count]
        reloads = [each for each in sent.reloads if each.after_stop < sent.locked_count]
    route = PlannedRoute()
    route.CopyFrom(sent)
    route.customer_ids[:] = stops
    del route.reloads[:]
    route.reloads.extend(reloads)
    return route
