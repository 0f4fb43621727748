"""Cheap proofs that no plan serves every required customer. None assumes the triangle inequality.

Each vehicle makes one trip here, so give it what a declaration makes of a problem.
"""

from collections.abc import Iterator

import numpy as np

from milkrun_service.explain.reach import barriers, on_the_road
from milkrun_service.model.problem import TOLERANCE, Problem, Vehicle
from milkrun_service.model.rules.base import surely_exceeds
from milkrun_service.model.rules.load import stop_amounts, stop_limits
from milkrun_service.model.travel import Floats, Ints, Matrices
from milkrun_service.model.wording import counted, figure

_MOST_LEGS = 4_000_000
"""Read to find the quickest leg into each customer. On a larger day, driving is left out of the time needed."""


def proves_infeasible(problem: Problem) -> bool:
    """True only with a proof; false says nothing."""
    required = np.flatnonzero(problem.customers.required)
    return len(required) > 0 and (any(shortages(problem, required)) or bool(barriers(problem, required)))


def shortages(problem: Problem, among: Ints) -> Iterator[str]:
    """Says what the fleet lacks, and by how much, to serve all of these customers."""
    customers = problem.customers
    fleet = [vehicle for vehicle in problem.vehicles if on_the_road(vehicle)]
    groups = {"": among.tolist()}
    for c in among.tolist() if any(customers.skills) else ():
        for skill in customers.skills[c]:
            groups.setdefault(skill, []).append(c)
    amounts = stop_amounts(problem)
    for skill, group in groups.items():
        own = [vehicle for vehicle in fleet if not skill or skill in vehicle.skills]
        orders = counted(len(group), "order") + f" with skill {skill}" * bool(skill)
        vehicles = "the vehicles with that skill" if skill else "the vehicles"
        if not own:
            yield f"there is no vehicle for {orders}"
            continue
        yield from _short_of_room(amounts[group], own, orders, vehicles)
        yield from _short_of_time(problem, np.array(group), own, orders, vehicles)


def _short_of_room(amounts: Floats, fleet: list[Vehicle], orders: str, vehicles: str) -> Iterator[str]:
    counts = np.array([vehicle.count for vehicle in fleet], dtype=np.float64)
    limits = np.array([stop_limits(vehicle) for vehicle in fleet])
    # Every vehicle may use the tolerance, and the sums here are rounded otherwise than a route's.
    room = (limits + 1.001 * TOLERANCE) * (1 + 1e-11)
    needed, held = amounts.sum(axis=0)[:-1], (counts @ limits)[:-1]
    for d in np.flatnonzero(surely_exceeds(needed, (counts @ room)[:-1])).tolist():
        load = f"load {figure(needed[d])}" + f" in dimension {d}" * (len(needed) > 1)
        yield f"{orders} need a {load}, and {vehicles} hold {figure(held[d])}: {figure(needed[d] - held[d])} short"
    # A vehicle takes no more orders than it could if they were the smallest ones.
    stops = np.full(len(fleet), len(amounts))
    for smallest_first, most in zip(np.sort(amounts, axis=0).T, room.T, strict=True):
        stops = np.minimum(stops, smallest_first.cumsum().searchsorted(most, side="right"))
    if (most_stops := int(counts @ stops)) < len(amounts) and not surely_exceeds(needed, (counts @ room)[:-1]).any():
        yield f"there are {orders}, and {vehicles} can take {most_stops} at most: {len(amounts) - most_stops} short"


def _short_of_time(problem: Problem, among: Ints, fleet: list[Vehicle], orders: str, vehicles: str) -> Iterator[str]:
    spans = np.array([min(each.shift_end - each.shift_start, each.max_duration) for each in fleet])
    if np.isinf(spans).any():
        return
    counts = np.array([vehicle.count for vehicle in fleet], dtype=np.float64)
    ends = max(each.shift_start for each in fleet) + spans.max()
    margin = 2 * TOLERANCE + 4 * (len(problem.customers) + 2) * np.spacing(ends)
    available, needed = float(counts @ spans), float(problem.customers.service_time[among].sum())
    needed += float(_quickest_legs(problem, among, fleet).sum())
    if np.isfinite(needed) and needed * (1 - 1e-11) > available + counts.sum() * margin:
        hours = f"{problem.span(available)}: {problem.span(needed - available)} short"
        yield f"{orders} need at least {problem.span(needed)} of service and driving, and {vehicles} have {hours}"


def _quickest_legs(problem: Problem, among: Ints, fleet: list[Vehicle]) -> Floats:
    """Into each of these customers, from any other or from a start."""
    places = problem.customers.place
    origins = np.append(places, np.unique([vehicle.start for vehicle in fleet]))
    fastest = {each.profile: each for each in sorted(fleet, key=lambda each: each.speed)}
    if len(origins) * len(among) * len(fastest) * (1 if isinstance(problem.travel, Matrices) else 4) > _MOST_LEGS:
        return np.zeros(len(among))
    times = np.min([problem.legs(each, origins[:, None], places[among])[1] for each in fastest.values()], axis=0)
    times[among, np.arange(len(among))] = np.inf
    return np.asarray(times.min(axis=0))
