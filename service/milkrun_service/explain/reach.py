"""Which customers no vehicle could ever serve under the plain rules, and what stands in the way.

Each vehicle makes one trip here, so give it what `SINGLE_TRIPS` makes of a problem.
"""

from typing import NamedTuple

import numpy as np

from milkrun_service.explain.all_routes import on_no_route
from milkrun_service.model.detours import Detours
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import surely_exceeds
from milkrun_service.model.rules.clock import starts_of
from milkrun_service.model.rules.leg_limits import LEG_LIMITS
from milkrun_service.model.rules.load import stops_allowed, too_big
from milkrun_service.model.rules.skills import has_skills, is_available
from milkrun_service.model.rules.vehicle_terms import is_forbidden
from milkrun_service.model.travel import Bools, Floats, Ints

OBSTACLES = (
    *("NO_VEHICLE", "SKILLS", "VEHICLE_FORBIDDEN", "CAPACITY", "NO_ROAD", "TIME_WINDOW", "SHIFT"),
    *(each.kind for each in LEG_LIMITS),
)
"""The tests a vehicle must pass to serve a customer, in order. Each presumes the ones before."""
_CAPACITY, _FIRST_LIMIT, _CLEAR = OBSTACLES.index("CAPACITY"), OBSTACLES.index("TIME_WINDOW"), len(OBSTACLES)


class Barrier(NamedTuple):
    """The test failed by the vehicle that comes nearest to serving a customer."""

    obstacle: str
    vehicle: int
    """-1 where there is none."""
    needed: float
    limit: float
    """For the obstacles that limit a start of service, a finish or a sum of legs: the least of it, and the most."""
    direct: bool = False
    """The figures are those of the direct trip. A way round does better on them, and breaks some other rule."""


class _Test(NamedTuple):
    """For each of some customers, on one vehicle."""

    obstacle: Ints
    needed: Floats
    limit: Floats
    excess: Floats
    """Ranks the misses."""


def on_the_road(vehicle: Vehicle) -> bool:
    return vehicle.count > 0 and stops_allowed(vehicle) >= 1


def barriers(problem: Problem, among: Ints) -> dict[int, Barrier]:
    """Those of these customers that are on no valid route at all."""
    reach = _Reach(problem)
    fleet = [(v, vehicle) for v, vehicle in enumerate(problem.vehicles) if on_the_road(vehicle)]
    # Nearly always some vehicle can drive straight to a customer and on to its end, which settles it.
    for _, vehicle in fleet:
        if not len(among):
            return {}
        among = among[reach.test(vehicle, among, detours=False).obstacle != _CLEAR]
    if not len(among):
        return {}

    nothing = np.zeros(len(among))
    best = _Test(nothing.astype(np.int64), nothing.copy(), nothing.copy(), nothing + np.inf)
    nearest, hopeful = np.full(len(among), -1), []
    for v, vehicle in fleet:
        test = reach.test(vehicle, among, detours=True)
        if (test.obstacle == _CLEAR).any():
            hopeful.append(vehicle)
        nearer = (test.obstacle > best.obstacle) | ((test.obstacle == best.obstacle) & (test.excess < best.excess))
        nearest[nearer] = v
        for held, own in zip(best, test, strict=True):
            held[nearer] = own[nearer]
    rows = zip(*(column.tolist() for column in (among, best.obstacle, nearest, best.needed, best.limit)), strict=True)
    found = {c: Barrier(OBSTACLES[obstacle], *figures) for c, obstacle, *figures in rows if obstacle != _CLEAR}

    # Each bound looks at one rule, so passing them all does not show that any one route keeps every rule.
    for c in on_no_route(problem, hopeful, set(among[best.obstacle == _CLEAR].tolist())):
        v = int(nearest[among == c][0])
        test = reach.test(problem.vehicles[v], np.array([c]), detours=False)
        found[c] = Barrier(OBSTACLES[test.obstacle[0]], v, float(test.needed[0]), float(test.limit[0]), direct=True)
    return found


class _Reach:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._detours = Detours(problem)
        self._skilled: dict[frozenset[str], Bools] = {}

    def test(self, vehicle: Vehicle, among: Ints, *, detours: bool) -> _Test:
        """The first test that the vehicle fails for each customer: alone on its route or, with `detours`, on any."""
        problem, customers = self._problem, self._problem.customers
        if vehicle.skills not in self._skilled:
            self._skilled[vehicle.skills] = has_skills(problem, vehicle)
        barred = np.array(
            [
                ~is_available(problem, vehicle),
                ~self._skilled[vehicle.skills],
                is_forbidden(problem, vehicle),
                too_big(problem, vehicle),
            ]
        )
        others = [vehicle.shift_end, *(limit.limit(vehicle) for limit in LEG_LIMITS)]
        limits = np.vstack([customers.last_start[among], np.outer(others, np.ones(len(among)))])
        needed = self._needs(vehicle, among, None, np.zeros(len(limits), np.bool_))
        if detours and self._detours.possible(vehicle) and stops_allowed(vehicle) > 1:
            # Only the bounds that could overturn a failure are worth their search.
            through = np.asarray(~barred.any(axis=0))
            failed = (surely_exceeds(needed, limits) | np.isinf(needed[1])) & through[among]
            needed = self._needs(vehicle, among, through, failed.any(axis=1))

        failures = np.vstack([barred[:, among], np.isinf(needed[1]), surely_exceeds(needed, limits), among >= 0])
        obstacle = failures.argmax(axis=0)
        limited = (obstacle >= _FIRST_LIMIT) & (obstacle < _CLEAR)
        cells = np.where(limited, obstacle - _FIRST_LIMIT, 0), np.arange(len(among))
        amount, limit = np.where(limited, needed[cells], 0.0), np.where(limited, limits[cells], 0.0)
        overload = (customers.demand[among] - vehicle.capacity).max(axis=1)
        return _Test(obstacle, amount, limit, np.where(obstacle == _CAPACITY, overload, amount - limit))

    def _needs(self, vehicle: Vehicle, among: Ints, through: Bools | None, doubted: Bools) -> Floats:
        """By [limit, customer]: the start of service, the finish, and what each leg limit adds up.

        These are for the direct trip or, for the doubted limits, for any way round.
        """
        problem, customers, detours = self._problem, self._problem.customers, self._detours
        out = problem.legs(vehicle, vehicle.start, customers.place[among])
        home = problem.legs(vehicle, customers.place[among], vehicle.end)
        arrival, time_home = vehicle.shift_start + out[1], home[1]
        used = [limit.use(*out) + limit.use(*home) for limit in LEG_LIMITS]
        if through is not None:
            arrival = detours.arrival(vehicle, through)[among] if doubted[:2].any() else arrival
            time_home = detours.time_home(vehicle, through)[among] if doubted[1] else time_home
            for row, limit in enumerate(LEG_LIMITS):
                if doubted[2 + row] and limit.limit(vehicle) < np.inf:
                    outward = detours.used_out(vehicle, through, timed=limit.timed)
                    both_ways = outward + detours.used_home(vehicle, through, timed=limit.timed)
                    used[row] = both_ways[among]
        start = starts_of(customers, arrival, among)
        return np.array([start, start + customers.service_time[among] + time_home, *used])
