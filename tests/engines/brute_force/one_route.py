"""The verdict on one route, as a caller gives it."""

from dataclasses import dataclass, field

import numpy as np

from engines.brute_force.easing import easing
from engines.brute_force.itinerary import Itinerary
from engines.brute_force.reading import is_driving_home, visits_of, with_id
from engines.brute_force.timetables import Timetables


@dataclass(frozen=True)
class Timetable:
    valid: bool
    broken: frozenset[str] = frozenset()
    """Rules, named as in ViolationKind, that every timetable breaks. None need be, if each breaks a different one."""
    total: float | None = None
    cost: dict = field(default_factory=dict)
    """By the names in Cost. Equally cheap timetables may split the total differently."""
    departure: float | None = None
    finish: float | None = None
    starts: list = field(default_factory=list)
    breaks: list = field(default_factory=list)


def itinerary_of(instance, planned_route, now=None):
    vehicle = with_id(instance.vehicles, planned_route.vehicle_id)
    visits = visits_of(instance, vehicle, planned_route.customer_ids, planned_route.reloads)
    return Itinerary(instance, vehicle, visits, planned_route, now, easing(instance, planned_route, now))


def best_timetable(instance, planned_route, now=None):
    """Whether a PlannedRoute is valid and, if so, its cheapest timetable. Ties go to early services."""
    if not planned_route.customer_ids and not is_driving_home(planned_route):
        return Timetable(valid=True, total=0.0)
    route = itinerary_of(instance, planned_route, now)
    tables = Timetables(route)
    if route.undelivered or not tables.valid.any():
        broken = route.broken | {rule for rule, rows in tables.broken.items() if rows.all()}
        return Timetable(valid=False, broken=frozenset(broken | {"SHIPMENT"} if route.undelivered else broken))
    row = min(tables.cheapest(), key=lambda row: (np.round(tables.starts(row), 6).tolist(), -tables.departure[row]))
    return Timetable(
        valid=True,
        total=float(tables.total[row]),
        cost={name: float(amounts[row]) for name, amounts in tables.cost.items()},
        departure=float(tables.departure[row]),
        finish=float(tables.finish[row]),
        starts=tables.starts(row),
        breaks=tables.breaks(row),
    )
