"""The limits that the facts of a day under way break: a vehicle's state, its locked stops and its straight way home."""

import math
from typing import NamedTuple

import numpy as np

from engines.brute_force.itinerary import Itinerary
from engines.brute_force.reading import TOLERANCE, given, is_driving_home, locked_ids, numbered, visits_of, with_id
from engines.brute_force.timetables import Timetables
from milkrun.v1.solution_pb2 import ViolationKind

EASED_RULES = {
    "BREAK",
    "CAPACITY",
    "DEPOT_WINDOW",
    "MAX_DISTANCE",
    "MAX_DRIVING_TIME",
    "MAX_DURATION",
    "MAX_STOPS",
    "RIDE_TIME",
    "SHIFT",
    "TIME_WINDOW",
}


class Ambiguous(Exception):
    """There is more than one way to ease these facts by just what they need, so the brute force judges none."""


def require(condition, otherwise):
    if not condition:
        raise Ambiguous(otherwise)


def check_overdue_breaks(tables):
    pending = [k for k in range(len(tables.rests)) if not tables.excused(k).all()]
    overdue = [k for k in pending if tables.overdue(k).any()]
    require(overdue == pending[: len(overdue)], "an overdue break is listed after one that is not")
    require(not overdue or tables.route.work > 0, "a break is overdue, and the day is over")


def time_needed(route):
    """What the one timetable needs that needs the least of every limit."""
    tables = Timetables(route)
    check_overdue_breaks(tables)
    excess = np.array(list(tables.excess.values()))
    excess[excess <= TOLERANCE] = 0.0
    least = excess.min(axis=1)
    require(not least.any() or tables.holds is None, "a visit could be held back, or its ride be eased")
    if least.any() and not route.on_road:
        require(not route.in_traffic, "the least that is needed may lie between two departures")
        excess = excess[:, tables.departure == tables.departure.min()]
    require((excess <= least[:, None] + 1e-9).all(axis=0).any(), "one limit can be traded for another")
    return dict(zip(tables.excess, least.tolist(), strict=True))


def easing(instance, lock, now):
    """How far each limit of this route's vehicle is raised, by (rule, what it is a limit on)."""
    if now is None or not lock or not lock.vehicle_id:
        return {}
    if lock.state.out_of_service:
        require(not lock.locked_count, "a vehicle that is out of service has locked stops")
        return {}
    vehicle = with_id(instance.vehicles, lock.vehicle_id)
    route = Itinerary(instance, vehicle, visits_of(instance, vehicle, locked_ids(lock), lock.reloads), lock, now)
    if not lock.locked_count and not is_driving_home(lock):
        overloaded = "CAPACITY" in route.broken
        require(not overloaded and not lock.state.other_load, "a vehicle at its depot could be unloaded")
        return {}
    eased = {limit: excess for limit, excess in (route.excess | time_needed(route)).items() if excess > TOLERANCE}
    broken = route.broken | {rule for rule, _ in eased}
    require(broken <= EASED_RULES and math.inf not in eased.values(), f"the facts break {sorted(broken)}")
    require(not any(subject[0] for rule, subject in eased if rule == "CAPACITY"), "a later trip is overloaded")
    require(all(subject == "end" for rule, subject in eased if rule == "DEPOT_WINDOW"), "a trip starts out of hours")
    if "DEPOT_WINDOW" in broken:
        require(given(vehicle, "max_trips", 1) == 1, "the depot could stay open for a reload, or not")
    if "BREAK" in broken:
        require(not any(rest.max_load for rest in vehicle.breaks), "a break's window could be eased, or its load")
    return eased


class Eased(NamedTuple):
    rule: str
    vehicle: tuple[str, int]
    subject: object
    amount: float

    def is_named_by(self, violation):
        return (
            ViolationKind.Name(violation.kind) == f"VIOLATION_KIND_{self.rule}"
            and (violation.vehicle_id, violation.vehicle_number) == self.vehicle
            and (self.rule != "TIME_WINDOW" or violation.customer_id == self.subject)
        )

    def is_stated_by(self, violation):
        """The amount of a BREAK is a count."""
        return self.is_named_by(violation) and (self.rule == "BREAK" or abs(violation.amount - self.amount) <= 1e-5)


def eased_limits(instance, routes, now):
    return [
        Eased(rule, key, subject, amount)
        for key, lock in numbered(routes).items()
        for (rule, subject), amount in easing(instance, lock, now).items()
    ]


def beyond_easing(violations, eased):
    """The violations that the facts do not account for."""
    return [violation for violation in violations if not any(limit.is_stated_by(violation) for limit in eased)]


def check_easing(instance, violations, routes, now):
    """Asserts that an answer lists the eased limits, and no others."""
    eased = eased_limits(instance, routes, now)
    assert not (others := beyond_easing(violations, eased)), f"{others} are listed, and the facts need {eased}"
    for limit in eased:
        assert any(map(limit.is_named_by, violations)), f"{limit} is not listed"
    assert all(violation.detail for violation in violations), "a violation has no sentence"
