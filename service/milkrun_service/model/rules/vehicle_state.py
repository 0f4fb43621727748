"""What a day under way leaves a vehicle able to do. `model.live` turns the rest of its state into ordinary limits."""

from collections.abc import Iterator, Sequence
from typing import Any

from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import Rule, Use, breach
from milkrun_service.model.wording import counted


def lacks_goods(work: Any, count: int) -> bool:
    for position in range(count if work.tables.vehicles[work.commitment[0].vehicle].needs_reload else 0):
        if work.stops[position].reload:
            break
        if work.tables.customers[work.stops[position].customer].has_demand:
            return True
    return False


class _VehicleState(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        if any(each.needs_reload or each.carried or each.out_of_service for each in problem.vehicles):
            yield Use("", "now")

    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        if vehicle.out_of_service and timed.stops:
            detail = f"is out of service, and has {counted(len(timed.stops), 'stop')}"
            yield breach("OUT_OF_SERVICE", vehicle, timed, len(timed.stops), detail)
        for c in timed.route.trips()[0] if vehicle.needs_reload else ():
            if problem.customers.demand[c].any():
                detail = f"vehicle {vehicle.id} must reload for the goods of customer {problem.customers.ids[c]}"
                yield Violation("NOT_ON_BOARD", timed.route.vehicle, c, 1.0, detail)

    def resume(self, problem: Problem, vehicle: Vehicle, done: TimedRoute) -> dict[str, Any]:
        return {"needs_reload": vehicle.needs_reload and not done.reloads}


_STATE = "location other_load trips_begun earlier_duty out_of_service distance driving_time work stops"
VEHICLE_STATE = _VehicleState(
    "the rule that a vehicle delivers only what it has on board",
    *("SolveRequest.now", "PlannedRoute.state", *(f"VehicleState.{field}" for field in _STATE.split())),
    kinds="NOT_ON_BOARD OUT_OF_SERVICE",
    spans_locks=True,
)
