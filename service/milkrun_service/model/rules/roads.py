"""Getting from place to place: roads, depots and profiles, and the costs that add up leg by leg and stop by stop."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import NOBODY, Problem, Vehicle
from milkrun_service.model.rules.base import Rule, Use, vehicle_uses
from milkrun_service.model.rules.vehicle_terms import service_costs
from milkrun_service.model.travel import OPEN_END, Floats


def places_of(problem: Problem, vehicle: Vehicle, route: Route) -> list[int]:
    """From its start to its end."""
    places = [vehicle.start, *problem.customers.place[list(route.customers)].tolist(), vehicle.end]
    for after_stop, depot in reversed(route.reloads):
        places.insert(after_stop + 1, problem.depots[depot].place)
    return places


def leg_costs(vehicle: Vehicle, distance: Floats, time: Floats) -> Floats:
    """Infinite where there is no road."""
    road = np.isfinite(distance)
    cost = vehicle.cost_per_distance * np.where(road, distance, 0.0)
    if vehicle.cost_per_driving_time:
        cost += vehicle.cost_per_driving_time * np.where(road, time, 0.0)
    return np.where(road, cost, np.inf)


def reassignment_costs(problem: Problem, identity: int) -> Floats:
    """For each customer, on the vehicle with this identity."""
    assigned_to = problem.customers.assigned_to
    return np.asarray(problem.reassignment_cost * ((assigned_to != NOBODY) & (assigned_to != identity)))


def stop_costs(problem: Problem, vehicle: Vehicle) -> Floats:
    """What each customer costs on this vehicle wherever it is in the route, a setup aside."""
    service = vehicle.cost_per_service_time * problem.customers.service_time
    fees = service_costs(problem, vehicle)
    return service + reassignment_costs(problem, vehicle.identity) + np.where(np.isinf(fees), 0.0, fees)


def arc_costs(problem: Problem, vehicle: Vehicle, distance: Floats, time: Floats) -> Floats:
    """For `Problem.matrices`: each leg's cost, with that of the stop at its head."""
    cost = leg_costs(vehicle, distance, time)
    cost[:, :-1] += stop_costs(problem, vehicle)
    return cost


class _Roads(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        if not timed.roadless_legs:
            return
        route = timed.route
        names = ["its start", *(f"customer {problem.customers.ids[c]}" for c in route.customers), "its end"]
        blamed: list[int | None] = [*route.customers, route.customers[-1] if route.customers else None]
        for after_stop, depot in reversed(route.reloads):
            names.insert(after_stop + 1, f"depot {problem.depots[depot].id}")
            blamed.insert(after_stop, blamed[after_stop])
        for leg in timed.roadless_legs:
            detail = f"vehicle {vehicle.id} has no road from {names[leg]} to {names[leg + 1]}"
            yield Violation("NO_ROAD", route.vehicle, blamed[leg], 1.0, detail)

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem | None:
        """A vehicle with no road home ends where it is."""
        is_way_home = timed.roadless_legs == (len(timed.stops) + len(timed.reloads),)
        return problem.with_vehicle(timed.route.vehicle, end=OPEN_END) if is_way_home else None

    def resume(self, problem: Problem, vehicle: Vehicle, done: TimedRoute) -> dict[str, Any]:
        return {"start": int(problem.customers.place[done.route.customers[-1]]), "fixed_cost": 0.0}


class _Depots(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        if len(problem.depots) > 1:
            yield Use("instance", "depots")
        first, fleet = problem.depots[0].place if problem.depots else 0, problem.vehicles
        yield from vehicle_uses(problem, "start_depot", (each.start != first for each in fleet))
        yield from vehicle_uses(problem, "end_depot", (each.end != first and not each.ends_open for each in fleet))
        yield from vehicle_uses(problem, "open_end", (each.ends_open for each in fleet))


class _Reassignment(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        if problem.reassignment_cost:
            yield Use("", "reassignment_cost")


ROADS = _Roads(
    "the rule that every trip needs a road",
    *(f"Location.{field}" for field in ("x", "y", "lat", "lng", "matrix_index")),
    *(
        "Instance.matrices",
        "Instance.time_unit",
        "TravelMatrix.distance",
        "TravelMatrix.duration",
        "Depot.location",
        "Customer.location",
    ),
    *("Vehicle.speed", "Vehicle.cost_per_distance", "Vehicle.fixed_cost"),
    kinds="NO_ROAD",
    always=True,
)
DEPOTS = _Depots("depots", "Instance.depots", "Vehicle.start_depot", "Vehicle.end_depot", "Vehicle.open_end")
PROFILES = Rule("profiles", "Vehicle.profile", "TravelMatrix.profile")
DRIVING_COST = Rule("the cost of driving time", "Vehicle.cost_per_driving_time")
REASSIGNMENT = _Reassignment("reassignment", "SolveRequest.reassignment_cost", "SolveRequest.assigned_routes")
