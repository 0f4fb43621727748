"""Re-planning. Locked stops are rewritten out of the problem, so that no engine needs to know of them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from milkrun_service.model.detours import Detours, exceeds
from milkrun_service.model.evaluator import evaluate, time_route
from milkrun_service.model.faults import Fault, InvalidInput
from milkrun_service.model.plan import Plan, Route, Rule, TimedRoute
from milkrun_service.model.problem import TOLERANCE, Customers, Problem, Vehicle
from milkrun_service.model.reach import may_carry
from milkrun_service.model.travel import OPEN_END
from milkrun_service.model.wording import counted, figure, quoted


def is_pinned(route: Route) -> bool:
    """Whether the route belongs to one particular vehicle, where others only suggest an order of stops."""
    return route.locked_count > 0 or route.resume_time is not None


def pin_of(route: Route) -> Route:
    """The part of a route that every plan must keep."""
    return route._replace(customers=route.customers[: route.locked_count])


@dataclass
class Replan:
    """What is left to decide. Vehicles as sent keep their positions, and those with a pin follow them."""

    problem: Problem
    routes: tuple[Route, ...]
    """The unlocked part of the initial routes, with each customer once at most. It may break other rules."""
    sent: Problem
    kept: Sequence[int]
    """For each customer of `problem`, its position in `sent`."""
    pins: tuple[Route, ...] = ()
    """For each added vehicle, its locked stops in terms of `sent`."""
    _timed: dict[Route, TimedRoute] = field(default_factory=dict, repr=False)

    def restore(self, plan: Plan) -> Plan:
        """A plan for `problem` as a plan for the problem as sent."""
        if not self.pins:
            return plan
        whole = evaluate(self.sent, [self._restore_route(route) for route in plan.bare_routes()], self._timed)
        self._timed = {timed.route: timed for timed in whole.routes}
        # The totals differ by rounding alone, and bounds and gaps were measured against this one.
        return replace(whole, total=plan.total)

    def _restore_route(self, route: Route) -> Route:
        customers = tuple(self.kept[c] for c in route.customers)
        if route.vehicle < len(self.sent.vehicles):
            return Route(route.vehicle, customers)
        pin = self.pins[route.vehicle - len(self.sent.vehicles)]
        return pin._replace(customers=pin.customers + customers)


def apply_locks(problem: Problem, initial_routes: Sequence[Route]) -> Replan:
    """Raises `InvalidInput` if the locks themselves break a hard rule."""
    everyone = range(len(problem.customers))
    pins = {entry: pin_of(route) for entry, route in enumerate(initial_routes) if is_pinned(route)}
    if not pins:
        return Replan(
            problem, _remainders(problem, initial_routes, everyone, {}) if initial_routes else (), problem, everyone
        )

    locked = {c for pin in pins.values() for c in pin.customers}
    kept = [c for c in everyone if c not in locked]
    taken = Counter(pin.vehicle for pin in pins.values())
    vehicles = [replace(vehicle, count=max(0, vehicle.count - taken[v])) for v, vehicle in enumerate(problem.vehicles)]
    rest = replace(problem, customers=_subset(problem.customers, kept))
    # With open ends, the evaluator judges the locked stops without the way home.
    one_way = replace(problem, vehicles=tuple(replace(vehicle, end=OPEN_END) for vehicle in problem.vehicles))
    detours = Detours(rest)
    faults = [*_too_many(problem, pins), *_locked_twice(problem, pins)]
    costs = [problem.sunk_cost]
    # Idle vehicles that resume together stay one type, which engines handle far better than many alike.
    alike = Counter(pins.values())
    added: dict[Route, int] = {}
    for entry, pin in pins.items():
        if pin in added:
            continue
        added[pin] = len(vehicles)
        if not pin.customers:
            vehicles.append(_delayed(problem.vehicles[pin.vehicle], pin.resume_time or 0.0, alike[pin]))
            continue
        done = time_route(one_way, pin)
        vehicles.append(_under_way(problem, done))
        costs.append(done.total)
        faults += list(_broken_rules(entry, done)) or _stranded(entry, done, vehicles[-1], rest, detours)
    if faults:
        raise InvalidInput(faults)
    rest = replace(rest, vehicles=tuple(vehicles), sunk_cost=math.fsum(costs))
    return Replan(rest, _remainders(rest, initial_routes, kept, added), problem, kept, tuple(added))


def _subset(customers: Customers, kept: list[int]) -> Customers:
    columns = {column.name: getattr(customers, column.name) for column in fields(customers)}
    for name, values in columns.items():
        columns[name] = values[kept] if isinstance(values, np.ndarray) else tuple(values[c] for c in kept)
    return Customers(**columns)


def _remainders(
    rest: Problem, routes: Sequence[Route], kept: Sequence[int], added: dict[Route, int]
) -> tuple[Route, ...]:
    unplaced = {c: position for position, c in enumerate(kept)}
    remainders = []
    for route in routes:
        v = added.get(pin_of(route), route.vehicle)
        if rest.vehicles[v].count == 0:
            continue
        customers = tuple(unplaced.pop(c) for c in route.customers if c in unplaced)
        if customers or rest.vehicles[v].under_way:
            remainders.append(Route(v, customers))
    return tuple(remainders)


def _delayed(vehicle: Vehicle, resume_time: float, count: int) -> Vehicle:
    if resume_time - vehicle.shift_end > TOLERANCE:
        return replace(vehicle, count=0)
    return replace(vehicle, count=count, shift_start=max(vehicle.shift_start, resume_time))


def _under_way(problem: Problem, done: TimedRoute) -> Vehicle:
    """Limits that the locked stops passed within the tolerance go below 0, so that it is not granted twice."""
    pin, vehicle = done.route, problem.vehicles[done.route.vehicle]
    free_at = max(done.finish, pin.resume_time or 0.0)
    stops_left = vehicle.max_stops - len(pin.customers)
    if vehicle.ends_open and free_at - vehicle.shift_end > TOLERANCE:
        # It may not go on, but its route ended in time with its last service.
        free_at, stops_left = done.finish, 0
    return replace(
        vehicle,
        count=1,
        under_way=True,
        start=int(problem.customers.place[pin.customers[-1]]),
        shift_start=free_at,
        capacity=tuple(held - load for held, load in zip(vehicle.capacity, done.load, strict=True)),
        max_distance=vehicle.max_distance - done.distance,
        max_stops=stops_left,
        fixed_cost=0.0,
    )


def _too_many(problem: Problem, pins: dict[int, Route]) -> Iterator[Fault]:
    total, seen = Counter(pin.vehicle for pin in pins.values()), Counter[int]()
    for entry, pin in pins.items():
        vehicle = problem.vehicles[pin.vehicle]
        seen[pin.vehicle] += 1
        if seen[pin.vehicle] == vehicle.count + 1:
            yield Fault(
                f"initial_routes[{entry}].vehicle_id",
                f"vehicle {quoted(vehicle.id)} has a count of {vehicle.count} and "
                f"{counted(total[pin.vehicle], 'route')} with locked stops or a resume_time, "
                f"{total[pin.vehicle] - vehicle.count} too many",
            )


def _locked_twice(problem: Problem, pins: dict[int, Route]) -> Iterator[Fault]:
    first_lock: dict[int, str] = {}
    for entry, pin in pins.items():
        for position, c in enumerate(pin.customers):
            path = f"initial_routes[{entry}].customer_ids[{position}]"
            if first_lock.setdefault(c, path) != path:
                name = quoted(problem.customers.ids[c])
                yield Fault(path, f"customer {name} is served once, and is already locked at {first_lock[c]}")


def _broken_rules(entry: int, done: TimedRoute) -> Iterator[Fault]:
    for violation in done.violations:
        where = "locked_count"
        if violation.customer is not None:
            where = f"customer_ids[{done.route.customers.index(violation.customer)}]"
        amount = None if violation.rule in (Rule.SKILLS, Rule.NO_ROAD) else violation.amount
        yield _lock_fault(f"initial_routes[{entry}].{where}", violation.rule, amount, violation.detail)


def _stranded(entry: int, done: TimedRoute, vehicle: Vehicle, rest: Problem, detours: Detours) -> list[Fault]:
    """Faults if the vehicle cannot get to its end, either straight or by way of customers still to be served."""
    distance, time = map(float, rest.legs(vehicle, vehicle.start, vehicle.end))
    finish = vehicle.shift_start + time
    if math.isfinite(distance) and max(finish - vehicle.shift_end, distance - vehicle.max_distance) <= TOLERANCE:
        return []
    # The direct trip is summed as the evaluator sums it, so only a way round gets the benefit of rounding.
    overtime, too_far = finish - vehicle.shift_end > TOLERANCE, distance - vehicle.max_distance > TOLERANCE
    if detours.possible(vehicle) and len(rest.customers):
        customers, through = rest.customers, may_carry(rest, vehicle)
        distance_home, time_home = rest.legs(vehicle, customers.place, vehicle.end)
        start = np.maximum(detours.arrival(vehicle, through), customers.earliest)
        last = through & ~exceeds(start, customers.last_start)
        finish = float(np.min(start + customers.service_time + time_home, where=last, initial=finish))
        distance = float(np.min(detours.distance_out(vehicle, through) + distance_home, where=last, initial=distance))
        overtime, too_far = bool(exceeds(finish, vehicle.shift_end)), bool(exceeds(distance, vehicle.max_distance))

    path, name = f"initial_routes[{entry}].locked_count", f"vehicle {quoted(vehicle.id)}"
    if math.isinf(distance + finish):
        return [_lock_fault(path, Rule.NO_ROAD, None, f"{name} has no road from its last locked stop to its end")]
    faults = []
    if too_far:
        detail = (
            f"{name} needs at least {figure(done.distance + distance)} to reach its end "
            f"and may drive {figure(done.distance + vehicle.max_distance)}"
        )
        faults.append(_lock_fault(path, Rule.MAX_DISTANCE, distance - vehicle.max_distance, detail))
    if overtime:
        detail = (
            f"{name} leaves its last locked stop at {figure(vehicle.shift_start)}, cannot reach its end before "
            f"{figure(finish)}, and its shift ends at {figure(vehicle.shift_end)}"
        )
        path = f"initial_routes[{entry}].resume_time" if vehicle.shift_start > done.finish else path
        faults.append(_lock_fault(path, Rule.SHIFT, finish - vehicle.shift_end, detail))
    return faults


_RULE_NAMES = {
    Rule.CAPACITY: "capacity",
    Rule.TIME_WINDOW: "a hard time window",
    Rule.SHIFT: "the shift",
    Rule.MAX_DISTANCE: "max_distance",
    Rule.MAX_STOPS: "max_stops",
    Rule.SKILLS: "the rule on skills",
    Rule.NO_ROAD: "the rule that every trip needs a road",
}


def _lock_fault(path: str, rule: Rule, amount: float | None, detail: str) -> Fault:
    by = "" if amount is None else f" by {figure(amount)}"
    return Fault(path, f"the locked stops break {_RULE_NAMES[rule]}{by}: {detail}")
