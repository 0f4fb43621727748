"""Which customers no vehicle could ever serve, and what stands in the way."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from milkrun_service.model.all_routes import on_no_route
from milkrun_service.model.detours import Detours, exceeds
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.travel import Bools, Floats, Ints


class Obstacle(IntEnum):
    """The tests a vehicle must pass to serve a customer, in order. Each presumes the ones before."""

    NO_VEHICLE = 0
    SKILLS = 1
    CAPACITY = 2
    NO_ROAD = 3
    TIME_WINDOW = 4
    SHIFT = 5
    MAX_DISTANCE = 6


_CLEAR = len(Obstacle)


class Barrier(NamedTuple):
    """The test failed by the vehicle that comes nearest to serving a customer."""

    obstacle: Obstacle
    vehicle: int
    """-1 where there is none."""
    needed: float
    """The least start of service, finish or distance, for the obstacles that limit one."""
    direct: bool = False
    """The figures are those of the direct trip. A way round does better on them, and breaks some other rule."""


class _Trips(NamedTuple):
    """For each of some customers, a route that serves it."""

    start: Floats
    finish: Floats
    distance: Floats


def on_the_road(vehicle: Vehicle) -> bool:
    return vehicle.count > 0 and vehicle.max_stops >= 1


def may_carry(problem: Problem, vehicle: Vehicle) -> Bools:
    """For each customer, whether the vehicle has the skills and the room."""
    fits = ~exceeds(problem.customers.demand, np.array(vehicle.capacity)).any(axis=1)
    return fits & problem.skilled_for(vehicle)


def barriers(problem: Problem, among: Ints) -> dict[int, Barrier]:
    """Those of these customers that are on no valid route at all."""
    reach = _Reach(problem)
    fleet = [(v, vehicle) for v, vehicle in enumerate(problem.vehicles) if on_the_road(vehicle)]
    # Nearly always some vehicle can drive straight to a customer and on to its end, which settles it.
    for _, vehicle in fleet:
        if not len(among):
            return {}
        among = among[reach.test(vehicle, among, detours=False)[0] != _CLEAR]
    if not len(among):
        return {}

    furthest = np.full(len(among), int(Obstacle.NO_VEHICLE))
    nearest, needed, shortfall = np.full(len(among), -1), np.zeros(len(among)), np.full(len(among), np.inf)
    hopeful = []
    for v, vehicle in fleet:
        obstacle, trips = reach.test(vehicle, among, detours=True)
        if (obstacle == _CLEAR).any():
            hopeful.append(vehicle)
        amount, excess = _amounts(problem, vehicle, among, obstacle, trips)
        nearer = (obstacle > furthest) | ((obstacle == furthest) & (excess < shortfall))
        furthest[nearer], nearest[nearer] = obstacle[nearer], v
        needed[nearer], shortfall[nearer] = amount[nearer], excess[nearer]
    rows = zip(among.tolist(), furthest.tolist(), nearest.tolist(), needed.tolist(), strict=True)
    found = {c: Barrier(Obstacle(obstacle), v, amount) for c, obstacle, v, amount in rows if obstacle != _CLEAR}

    # Each bound looks at one rule, so passing them all does not show that any one route keeps every rule.
    for c in on_no_route(problem, hopeful, set(among[furthest == _CLEAR].tolist())):
        v, alone = int(nearest[among == c][0]), np.array([c])
        obstacle, trips = reach.test(problem.vehicles[v], alone, detours=False)
        amount, _ = _amounts(problem, problem.vehicles[v], alone, obstacle, trips)
        found[c] = Barrier(Obstacle(obstacle[0]), v, float(amount[0]), direct=True)
    return found


class _Reach:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._detours = Detours(problem)
        self._skilled: dict[frozenset[str], Bools] = {}

    def test(self, vehicle: Vehicle, among: Ints, *, detours: bool) -> tuple[Ints, _Trips]:
        """The first test that the vehicle fails for each customer: alone on its route or, with `detours`, on any."""
        problem, customers = self._problem, self._problem.customers
        if vehicle.skills not in self._skilled:
            self._skilled[vehicle.skills] = problem.skilled_for(vehicle)
        unskilled = ~self._skilled[vehicle.skills][among]
        too_big = exceeds(customers.demand[among], np.array(vehicle.capacity)).any(axis=1)
        places = customers.place[among]
        distance_out, time_out = problem.legs(vehicle, vehicle.start, places)
        distance_home, time_home = problem.legs(vehicle, places, vehicle.end)
        trips = self._trips(among, vehicle.shift_start + time_out, time_home, distance_out + distance_home)
        failures = self._failures(vehicle, among, trips)

        if detours and self._detours.possible(vehicle) and vehicle.max_stops > 1:
            # Only the bounds that could overturn a failure are worth their search.
            no_road, late, overtime, too_far = ((failed & ~unskilled & ~too_big).any() for failed in failures)
            through = self._skilled[vehicle.skills] & ~exceeds(customers.demand, np.array(vehicle.capacity)).any(axis=1)
            arrival, distance = vehicle.shift_start + time_out, trips.distance
            if no_road or too_far:
                out, home = self._detours.distance_out(vehicle, through), self._detours.distance_home(vehicle, through)
                distance = (out + home)[among]
            if no_road or late or overtime:
                arrival = self._detours.arrival(vehicle, through)[among]
            if no_road or overtime:
                time_home = self._detours.time_home(vehicle, through)[among]
            trips = self._trips(among, arrival, time_home, distance)
            failures = self._failures(vehicle, among, trips)

        obstacle = np.full(len(among), _CLEAR)
        for test, failed in reversed(list(enumerate((unskilled, too_big, *failures), start=Obstacle.SKILLS))):
            obstacle[failed] = test
        return obstacle, trips

    def _trips(self, among: Ints, arrival: Floats, time_home: Floats, distance: Floats) -> _Trips:
        customers = self._problem.customers
        start = np.maximum(arrival, customers.earliest[among])
        return _Trips(start, start + customers.service_time[among] + time_home, distance)

    def _failures(self, vehicle: Vehicle, among: Ints, trips: _Trips) -> tuple[Bools, Bools, Bools, Bools]:
        """From NO_ROAD to MAX_DISTANCE."""
        return (
            np.isinf(trips.distance + trips.finish),
            exceeds(trips.start, self._problem.customers.last_start[among]),
            exceeds(trips.finish, vehicle.shift_end),
            exceeds(trips.distance, vehicle.max_distance),
        )


def _amounts(problem: Problem, vehicle: Vehicle, among: Ints, obstacle: Ints, trips: _Trips) -> tuple[Floats, Floats]:
    """What each customer needs of the limit that stops this vehicle, and a figure that ranks the misses."""
    needed, excess = np.zeros(len(among)), np.zeros(len(among))
    for test, amount, limit in (
        (Obstacle.TIME_WINDOW, trips.start, 0.0),
        (Obstacle.SHIFT, trips.finish, vehicle.shift_end),
        (Obstacle.MAX_DISTANCE, trips.distance, vehicle.max_distance),
    ):
        stopped = obstacle == test
        needed[stopped] = amount[stopped]
        excess[stopped] = amount[stopped] - limit
    too_big = obstacle == Obstacle.CAPACITY
    excess[too_big] = (problem.customers.demand[among[too_big]] - vehicle.capacity).max(axis=1)
    return needed, excess
