"""Carrying a solve's plan and bound from one server to the next."""

from collections import defaultdict
from collections.abc import Iterable

from milkrun._builders import planned_routes
from milkrun.v1 import service_pb2 as api
from milkrun.v1.problem_pb2 import Instance, PlannedRoute
from milkrun.v1.solution_pb2 import Solution

_OPTIMAL_GAP = 1e-4


def has_valid_plan(response: api.SolveResponse) -> bool:
    return response.status in (api.SOLVE_STATUS_OPTIMAL, api.SOLVE_STATUS_FEASIBLE)


def merged(earlier: api.SolveResponse, latest: api.SolveResponse, instance: Instance) -> api.SolveResponse:
    """The latest message, with the earlier one's plan or bound where that is at least as good."""
    best = api.SolveResponse()
    best.CopyFrom(latest)
    if _rank(earlier, instance) <= _rank(latest, instance):
        best.solution.CopyFrom(earlier.solution)
        best.engine = earlier.engine
    if bounds := [each.lower_bound for each in (earlier, latest) if each.HasField("lower_bound")]:
        best.lower_bound = max(bounds)

    if has_valid_plan(earlier) or has_valid_plan(latest):
        best.status = api.SOLVE_STATUS_FEASIBLE
        if bounds:
            total = best.solution.cost.total
            best.gap = max(0.0, total - best.lower_bound) / total if total > 0 else 0.0
            if best.gap <= _OPTIMAL_GAP:
                best.status = api.SOLVE_STATUS_OPTIMAL
    elif earlier.status == api.SOLVE_STATUS_INFEASIBLE:
        best.status = earlier.status
    return best


def resumed_routes(solution: Solution, sent: Iterable[PlannedRoute]) -> list[PlannedRoute]:
    """The solution as initial routes, each lock and resume time of `sent` staying with the vehicle it was on."""
    fleet: dict[str, list[PlannedRoute]] = defaultdict(list)
    for route in planned_routes(solution):
        fleet[route.vehicle_id].append(route)

    numbers: dict[str, int] = defaultdict(int)
    for route in sent:
        numbers[route.vehicle_id] += 1
        if not (route.locked_count or route.HasField("resume_time")):
            continue
        number, routes = numbers[route.vehicle_id], fleet[route.vehicle_id]
        # A vehicle with a resume time may be idle in the solution, and must still not leave sooner.
        routes.extend(PlannedRoute(vehicle_id=route.vehicle_id) for _ in range(number - len(routes)))
        kept = routes[number - 1]
        if not kept.customer_ids:
            kept.customer_ids.extend(route.customer_ids[: route.locked_count])
        kept.locked_count = route.locked_count
        if route.HasField("resume_time"):
            kept.resume_time = route.resume_time
    return [route for routes in fleet.values() for route in routes]


def _rank(response: api.SolveResponse, instance: Instance) -> tuple[float, float]:
    """Lower is better: first the required customers left out, then the cost."""
    if has_valid_plan(response):
        return 0, response.solution.cost.total
    served = {stop.customer_id for route in response.solution.routes for stop in route.stops}
    missing = sum(each.id not in served and not each.HasField("skip_cost") for each in instance.customers)
    return 1 + missing, response.solution.cost.total if response.HasField("solution") else float("inf")
