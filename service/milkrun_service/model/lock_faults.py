"""What can be wrong with locks, in the words and field paths of the request."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from milkrun_service.model.detours import Detours
from milkrun_service.model.evaluator import time_route
from milkrun_service.model.faults import Fault
from milkrun_service.model.plan import Route, TimedRoute
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import surely_exceeds
from milkrun_service.model.rules.catalogue import LEAST_TIMES, RULE_OF_KIND
from milkrun_service.model.rules.clock import starts_of
from milkrun_service.model.rules.leg_limits import LEG_LIMITS
from milkrun_service.model.rules.load import may_carry
from milkrun_service.model.rules.relations import RELATIONS
from milkrun_service.model.wording import counted, figure, quoted

_COUNTED: tuple[str, ...] = (
    "SKILLS",
    "NO_ROAD",
    "SHIPMENT",
    "BREAK",
    "RELOAD_DEPOT",
    "PINNED",
    "RELATION",
    "SEQUENCE_CLASS",
)
_COUNTED += ("INCOMPATIBLE_GOODS", "VEHICLE_FORBIDDEN")
"""Violations whose amount says nothing."""


def too_many(problem: Problem, commitments: dict[int, Route]) -> Iterator[Fault]:
    total, seen = Counter(each.vehicle for each in commitments.values()), Counter[int]()
    for entry, route in commitments.items():
        vehicle = problem.vehicles[route.vehicle]
        seen[route.vehicle] += 1
        if seen[route.vehicle] == vehicle.count + 1:
            yield Fault(
                f"initial_routes[{entry}].vehicle_id",
                f"vehicle {quoted(vehicle.id)} has a count of {vehicle.count} and "
                f"{counted(total[route.vehicle], 'route')} that each belong to one vehicle, by locked stops, a "
                f"resume_time or the like: {total[route.vehicle] - vehicle.count} too many",
            )


def locked_twice(problem: Problem, commitments: dict[int, Route]) -> Iterator[Fault]:
    first_lock: dict[int, str] = {}
    for entry, route in commitments.items():
        for position, c in enumerate(route.customers):
            path = f"initial_routes[{entry}].customer_ids[{position}]"
            if first_lock.setdefault(c, path) != path:
                name = quoted(problem.customers.ids[c])
                yield Fault(path, f"customer {name} is served once, and is already locked at {first_lock[c]}")


def broken_rules(entry: int, done: TimedRoute) -> Iterator[Fault]:
    for violation in done.violations:
        where = "departure" if violation.kind == "DEPARTURE" and done.route.departure is not None else "locked_count"
        if violation.customer is not None:
            where = f"customer_ids[{done.route.customers.index(violation.customer)}]"
        yield _fault(f"initial_routes[{entry}].{where}", violation.kind, violation.amount, violation.detail)


def broken_relations(problem: Problem, commitments: dict[int, Route]) -> Iterator[Fault]:
    """Those that locked stops on different vehicles break, whatever else is served."""
    routes, entry_of = list(commitments.values()), {c: e for e, route in commitments.items() for c in route.customers}
    for violation in RELATIONS.plan_violations(problem, routes, np.zeros(0, np.int64)):
        if violation.customer in entry_of:
            entry = entry_of[violation.customer]
            path = f"initial_routes[{entry}].customer_ids[{commitments[entry].customers.index(violation.customer)}]"
            yield _fault(path, violation.kind, violation.amount, violation.detail)


def stranded(rest: Problem, left: dict[int, tuple[TimedRoute, int]]) -> list[Fault]:
    """Of vehicles that cannot get to their end, either straight or by way of customers still to be served.

    `left` has, for each entry of the initial routes with locked stops, those stops and the vehicle that goes on.
    """
    homes = {entry: time_route(rest, Route(v, ())) for entry, (_, v) in left.items()}
    if not any(home.violations for home in homes.values()):
        return []
    quickest = LEAST_TIMES.relax(rest)
    detours = Detours(quickest)
    return [
        fault
        for entry, (done, v) in left.items()
        if homes[entry].violations
        for fault in _stranded(entry, done, homes[entry], quickest.vehicles[v], quickest, detours)
    ]


def _stranded(
    entry: int, done: TimedRoute, home: TimedRoute, vehicle: Vehicle, rest: Problem, detours: Detours
) -> list[Fault]:
    has_short_cuts = detours.possible(vehicle) and len(rest.customers) > 0
    if has_short_cuts and vehicle.max_trips > 1:
        return []
    direct = rest.legs(vehicle, vehicle.start, vehicle.end)
    finish, used = vehicle.shift_start + float(direct[1]), [float(limit.use(*direct)) for limit in LEG_LIMITS]
    broken = {violation.kind: violation for violation in home.violations}
    if has_short_cuts:
        # Only a way round gets the benefit of rounding. Rules that the bounds leave aside are left to the engines.
        finish, used = _by_way_of_others(vehicle, rest, detours, finish, used)
        needs = zip(used, LEG_LIMITS, strict=True)
        kinds = [limit.kind for amount, limit in needs if surely_exceeds(amount, limit.limit(vehicle))]
        kinds += ["SHIFT"] * bool(surely_exceeds(finish, vehicle.shift_end))
    else:
        kinds = list(broken)

    path, name = f"initial_routes[{entry}].locked_count", f"vehicle {quoted(vehicle.id)}"
    if math.isinf(finish):
        return [_fault(path, "NO_ROAD", 1, f"{name} has no road from its last locked stop to its end")]
    faults = []
    for amount, limit in zip(used, LEG_LIMITS, strict=True):
        if limit.kind in kinds:
            kinds.remove(limit.kind)
            write, before, left = limit.writer(rest), limit.used(done), limit.limit(vehicle)
            detail = (
                f"{name} drives {write(before + amount)} at least to reach its end and may drive {write(before + left)}"
            )
            faults.append(_fault(path, limit.kind, amount - left, detail))
    path = f"initial_routes[{entry}].resume_time" if vehicle.shift_start > done.finish else path
    for kind in kinds:
        if kind == "SHIFT":
            finish = finish if has_short_cuts else home.finish
            detail = (
                f"{name} leaves its last locked stop at {rest.moment(vehicle.shift_start)}, cannot reach its end "
                f"before {rest.moment(finish)}, and its shift ends at {rest.moment(vehicle.shift_end)}"
            )
            faults.append(_fault(path, kind, finish - vehicle.shift_end, detail))
        else:
            faults.append(_fault(path, kind, broken[kind].amount, f"going straight to its end, {broken[kind].detail}"))
    return faults


def _by_way_of_others(
    vehicle: Vehicle, rest: Problem, detours: Detours, finish: float, used: list[float]
) -> tuple[float, list[float]]:
    """Lowers the direct trip's finish, and what it adds to each leg limit."""
    customers, through = rest.customers, may_carry(rest, vehicle)
    home = rest.legs(vehicle, customers.place, vehicle.end)
    start = starts_of(customers, detours.arrival(vehicle, through))
    last = through & ~surely_exceeds(start, customers.last_start)
    return float(np.min(start + customers.service_time + home[1], where=last, initial=finish)), [
        float(
            np.min(detours.used_out(vehicle, through, timed=limit.timed) + limit.use(*home), where=last, initial=direct)
        )
        for direct, limit in zip(used, LEG_LIMITS, strict=True)
    ]


def _fault(path: str, kind: str, amount: float, detail: str) -> Fault:
    by = "" if kind in _COUNTED else f" by {figure(amount)}"
    return Fault(path, f"the locked stops break {RULE_OF_KIND[kind].name}{by}: {detail}")
