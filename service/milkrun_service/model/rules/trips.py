"""Several trips: reloads at a depot, and goods that are not ready until their release time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import Rule, Use, breach, exceeds, vehicle_uses
from milkrun_service.model.rules.load import whole_capacity
from milkrun_service.model.wording import counted


def release_of(problem: Problem, trip: Sequence[int]) -> float:
    """When all of a trip's goods are ready."""
    return float(problem.customers.release_time[list(trip)].max(initial=0.0))


class _Reloads(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        return vehicle_uses(problem, "max_trips", (vehicle.max_trips > 1 for vehicle in problem.vehicles))

    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        if (trips := len(timed.reloads) + 1) > vehicle.max_trips:
            detail = f"makes {counted(trips, 'trip')} and may make {vehicle.max_trips}"
            yield breach("MAX_TRIPS", vehicle, timed, trips - vehicle.max_trips, detail)
        for reload in timed.reloads:
            if vehicle.reload_depots and reload.depot not in vehicle.reload_depots:
                yield breach("RELOAD_DEPOT", vehicle, timed, 1, f"may not reload at {problem.depots[reload.depot].id}")

    def resume(self, problem: Problem, vehicle: Vehicle, done: TimedRoute) -> dict[str, Any]:
        return {"max_trips": vehicle.max_trips - len(done.reloads)}

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        vehicle = problem.vehicles[timed.route.vehicle]
        depots = tuple(dict.fromkeys([*vehicle.reload_depots, *(reload.depot for reload in timed.reloads)]))
        trips = max(vehicle.max_trips, len(timed.reloads) + 1)
        return problem.with_vehicle(timed.route.vehicle, max_trips=trips, reload_depots=depots)

    def relax(self, problem: Problem) -> Problem:
        """Makes each trip a vehicle of its own. Those that start or end at a reload follow the fleet."""
        fleet = [as_single_trips(problem, vehicle) for vehicle in problem.vehicles]
        return replace(problem, vehicles=(*(own[0] for own in fleet), *(trip for own in fleet for trip in own[1:])))


def as_single_trips(problem: Problem, vehicle: Vehicle) -> list[Vehicle]:
    trips = min(vehicle.max_trips, len(problem.customers) + vehicle.under_way)
    if trips <= 1:
        return [replace(vehicle, max_trips=1, needs_reload=vehicle.needs_reload and vehicle.max_trips == 1)]
    depots = {problem.depots[depot].place for depot in vehicle.reload_depots}
    # How many trips of one route can run between each two places.
    most = Counter({(vehicle.start, vehicle.end): 0})
    most.update(product([vehicle.start], depots))
    most.update(product(depots, [vehicle.end]))
    most.update(dict.fromkeys(product(depots, depots), trips - 2))
    most[vehicle.start, vehicle.end] = max(1, most[vehicle.start, vehicle.end])
    single = replace(
        vehicle,
        capacity=tuple(whole_capacity(vehicle).tolist()),
        fixed_cost=vehicle.fixed_cost / trips,
        max_trips=1,
        under_way=False,
        peak_load=(),
        needs_reload=False,
    )
    return [replace(single, start=start, end=end, count=vehicle.count * n) for (start, end), n in most.items() if n]


class _Release(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        """A reload waits for its goods, so only the trip that a route starts with can leave too soon."""
        customers, trip = problem.customers, timed.route.trips()[0]
        left = timed.departure
        if exceeds(release_of(problem, trip), left):
            for c in trip:
                if exceeds(ready := float(customers.release_time[c]), left):
                    detail = (
                        f"vehicle {vehicle.id} leaves at {problem.moment(left)}, and the goods of customer "
                        f"{customers.ids[c]} are ready at {problem.moment(ready)}"
                    )
                    yield Violation("RELEASE_TIME", timed.route.vehicle, c, ready - left, detail)

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        assert violation.customer is not None
        return problem.with_customer(violation.customer, release_time=0.0)

    def relax(self, problem: Problem) -> Problem:
        """Nobody is served before their goods are ready, short of the tolerance on a fixed departure."""
        customers = problem.customers
        earliest = np.maximum(customers.earliest, customers.release_time - 2e-6)
        return replace(problem, customers=replace(customers, earliest=earliest))


RELOADS = _Reloads(
    "the limits on reloading",
    *("Vehicle.max_trips", "Vehicle.reload_depots", "Vehicle.reload_time", "PlannedRoute.reloads"),
    *("PlannedReload.after_stop", "PlannedReload.depot_id"),
    kinds="MAX_TRIPS RELOAD_DEPOT",
)
RELEASE_TIMES = _Release("a release time", "Customer.release_time", kinds="RELEASE_TIME")
