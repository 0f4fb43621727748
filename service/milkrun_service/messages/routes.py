"""Checks the routes that a caller gives."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from milkrun.v1.problem_pb2 import PlannedRoute
from milkrun_service.messages.checks import Faults, Item, choices
from milkrun_service.messages.instances import InstanceReader
from milkrun_service.model.plan import Reload, Route
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.wording import counted, figure, quoted


def is_from_a_day_under_way(message: PlannedRoute) -> bool:
    has_time = message.HasField("resume_time") or message.HasField("departure")
    return has_time or bool(message.locked_count or message.breaks_taken or message.pinned_ids)


class RouteReader:
    def __init__(
        self,
        faults: Faults,
        instance: InstanceReader,
        *,
        to_solve: bool,
        drop_cancelled: bool,
        has_now: bool = False,
        any_pins: bool = False,
    ) -> None:
        """With `drop_cancelled`, an unlocked stop that the instance no longer holds is taken for a cancelled order.

        `to_solve` refuses reloads and departures that the vehicle cannot make. In an evaluation those are violations.
        With `has_now`, they may be facts. With `any_pins`, a pin need not be among the route's stops.
        """
        self._faults, self._instance = faults, instance
        self._to_solve, self._drop_cancelled = to_solve, drop_cancelled
        self._has_now, self._any_pins = has_now, any_pins or has_now

    def read(self, path: str, messages: Sequence[PlannedRoute]) -> tuple[Route, ...]:
        pinned_at: dict[str, int] = {}
        return tuple(self._route(path, index, message, pinned_at) for index, message in enumerate(messages))

    def _route(self, path: str, index: int, message: PlannedRoute, pinned_at: dict[str, int]) -> Route:
        vehicles, customers = self._instance.vehicle_positions, self._instance.customer_positions
        item, has = Item(self._faults, path, index, "route of vehicle", message.vehicle_id), message.HasField
        if message.vehicle_id not in vehicles:
            unknown = f"{quoted(message.vehicle_id)} is an unknown vehicle; the instance has {choices(vehicles)}"
            Item(self._faults, path, index).fault("vehicle_id", unknown)
        ids, locked_count = message.customer_ids[:], int(item.amount("locked_count", message.locked_count))
        if locked_count > len(ids):
            item.fault("locked_count", f"is {locked_count}, but the route has {counted(len(ids), 'stop')}")
        for position, id in enumerate(ids[:locked_count] if self._drop_cancelled else ids):
            if id not in customers:
                hint = "; a locked stop must stay in the instance" if position < locked_count else ""
                item.fault(f"customer_ids[{position}]", f"{quoted(id)} is an unknown customer{hint}")
        on_route = set(ids)
        for position, id in enumerate(message.pinned_ids):
            if id not in on_route and id not in customers and self._any_pins and not self._drop_cancelled:
                item.fault(f"pinned_ids[{position}]", f"{quoted(id)} is an unknown customer")
            elif id not in on_route and not self._any_pins:
                item.fault(f"pinned_ids[{position}]", f"{quoted(id)} is not among the route's customer_ids")
            elif pinned_at.setdefault(id, index) != index:
                item.fault(f"pinned_ids[{position}]", f"{quoted(id)} is already pinned on {path}[{pinned_at[id]}]")
        route = Route(
            vehicle=vehicles.get(message.vehicle_id, 0),
            customers=(),
            locked_count=locked_count,
            resume_time=item.amount("resume_time", message.resume_time) if has("resume_time") else None,
            departure=item.amount("departure", message.departure) if has("departure") else None,
            breaks_taken=int(item.amount("breaks_taken", message.breaks_taken)),
            pinned_ids=frozenset(customers[id] for id in message.pinned_ids if id in customers),
        )
        if message.vehicle_id in vehicles:
            vehicle = self._instance.vehicles[route.vehicle]
            route = route._replace(reloads=self._reloads(item, message, vehicle))
            self._check_times(item, route, vehicle)
        return route.through([customers.get(id) for id in ids], message.state.HasField("location"))

    def _check_times(self, item: Item, route: Route, vehicle: Vehicle) -> None:
        if route.breaks_taken > len(vehicle.breaks):
            has = counted(len(vehicle.breaks), "break")
            item.fault("breaks_taken", f"is {route.breaks_taken}, but the vehicle has {has}")
        if (
            self._to_solve
            and not self._has_now
            and route.departure is not None
            and exceeds(vehicle.shift_start, route.departure)
        ):
            item.fault(
                "departure", f"is {figure(route.departure)}, before its shift starts at {figure(vehicle.shift_start)}"
            )

    def _reloads(self, item: Item, message: PlannedRoute, vehicle: Vehicle) -> tuple[Reload, ...]:
        depots, reloads, before = self._instance.depot_positions, list[Reload](), -message.state.HasField("location")
        for k, reload in enumerate(message.reloads):
            field, depot = f"reloads[{k}]", depots.get(reload.depot_id, (*vehicle.reload_depots, 0)[0])
            is_fact = self._has_now and reload.after_stop < message.locked_count
            if not before < reload.after_stop < len(message.customer_ids):
                limit = f"below {len(message.customer_ids)}, the number of stops"
                if reload.after_stop <= before:
                    limit = f"above {before}" + ", that of the reload before it" * bool(reloads)
                item.fault(f"{field}.after_stop", f"is {reload.after_stop}; no trip is empty, so it must be {limit}")
            elif reload.depot_id and reload.depot_id not in depots:
                unknown = f"{quoted(reload.depot_id)} is an unknown depot; the instance has {choices(depots)}"
                item.fault(f"{field}.depot_id", unknown)
            elif is_fact:
                reloads.append(Reload(before := reload.after_stop, depot))
            elif self._to_solve and vehicle.max_trips == 1:
                item.fault(field, "is not allowed, since the vehicle's max_trips is 1")
            elif self._to_solve and depot not in vehicle.reload_depots:
                item.fault(f"{field}.depot_id", f"{quoted(reload.depot_id)} is not one of the vehicle's reload_depots")
            else:
                reloads.append(Reload(before := reload.after_stop, depot))
        return tuple(reloads)


def with_assignments(
    problem: Problem, routes: Sequence[Route], assigned: Sequence[Route], cost: float
) -> tuple[Problem, tuple[Route, ...]]:
    """Gives each vehicle that was assigned customers an identity, and a route. The k-th of an id is number k."""
    if not cost:
        return problem, tuple(routes)
    identified, assigned_to = list(routes), problem.customers.assigned_to.copy()
    entry_of = {key: entry for entry, key in enumerate(_numbered(routes))}
    for (v, number), route in reversed(list(zip(_numbered(assigned), assigned, strict=True))):
        if number > problem.vehicles[v].count or not route.customers:
            continue
        for missing in (key for key in ((v, k) for k in range(1, number + 1)) if key not in entry_of):
            entry_of[missing] = len(identified)
            identified.append(Route(v, ()))
        assigned_to[list(route.customers)] = entry = entry_of[v, number]
        identified[entry] = identified[entry]._replace(identity=entry)
    customers = replace(problem.customers, assigned_to=assigned_to)
    return replace(problem, customers=customers, reassignment_cost=cost), tuple(identified)


def _numbered(routes: Sequence[Route]) -> list[tuple[int, int]]:
    seen = Counter[int]()
    keys = []
    for route in routes:
        seen[route.vehicle] += 1
        keys.append((route.vehicle, seen[route.vehicle]))
    return keys
