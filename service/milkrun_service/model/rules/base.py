"""What every rule answers. A rule's module also holds the checks that `model.driving` compiles for it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import TOLERANCE, Customers, Problem, Vehicle
from milkrun_service.model.travel import Bools, Floats, Ints

_PLAIN_VEHICLE, _PLAIN_ROUTE = Vehicle("", 1, (), 0, 0), Route(0, ())


class Use(NamedTuple):
    """A field of the request that calls for a rule."""

    path: str
    """Of the message that holds the field."""
    field: str
    owner: str = ""
    """The kind of thing that the message describes, if it has an id."""
    id: str = ""


_SHIPMENTS = Use("instance", "shipments")


class Bars(NamedTuple):
    """By [earlier stop, later stop]."""

    on_trip: Bools | bool = False
    """Whether the later may not be served on the same trip."""
    on_route: Bools | bool = False
    once_left: Bools | bool = False
    """Whether it may be served only as long as the vehicle goes straight on among those for whom this holds."""


def _is_held_by_name(path: str) -> bool:
    message, _, field = path.partition(".")
    if message in ("Customer", "Shipment"):
        return field in Customers.__dataclass_fields__ and "neutral" in Customers.__dataclass_fields__[field].metadata
    holders = {"Vehicle": _PLAIN_VEHICLE, "PlannedRoute": _PLAIN_ROUTE}
    return field in Problem.__dataclass_fields__ if message == "Instance" else hasattr(holders.get(message), field)


def _is_set(customers: Customers, field: str) -> Bools:
    values, neutral = getattr(customers, field), Customers.__dataclass_fields__[field].metadata["neutral"]
    is_set = ~np.isnan(values) if neutral != neutral else values != neutral
    return np.asarray(is_set.any(axis=1) if is_set.ndim > 1 else is_set, np.bool_)


class Rule:
    def __init__(
        self, name: str, *fields: str, kinds: str = "", always: bool = False, spans_locks: bool = False
    ) -> None:
        self.name = name
        """For sentences: "the locked stops break ..."."""
        self.fields = fields
        """Those of the contract that it gives a meaning, each as `Message.field`."""
        self.kinds = kinds.split()
        """Of the violations that it reports."""
        self.always = always
        """Whether every day has it."""
        self.spans_locks = spans_locks
        """Whether a locked stop can bind later ones in a way that `resume` cannot say."""
        if not always and type(self).uses is Rule.uses and not any(map(_is_held_by_name, fields)):
            raise TypeError(f"nothing would tell that {name} is in use: name a field as the model does, or give `uses`")

    def __repr__(self) -> str:
        return self.name

    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        """By default, wherever the model has something named as one of its fields, and not at its default."""
        for message, _, field in (each.partition(".") for each in filter(_is_held_by_name, self.fields)):
            if message == "Vehicle":
                plain = getattr(_PLAIN_VEHICLE, field)
                yield from vehicle_uses(problem, field, (getattr(each, field) != plain for each in problem.vehicles))
            elif message == "PlannedRoute":
                for entry, route in enumerate(routes):
                    if getattr(route, field) != getattr(_PLAIN_ROUTE, field):
                        yield Use(f"initial_routes[{entry}]", field, "route", problem.vehicles[route.vehicle].id)
            elif message == "Instance":
                yield from [Use("instance", field)] * bool(getattr(problem, field))
            elif (is_set := _is_set(problem.customers, field)).any():
                yield from customer_uses(problem.customers, field, is_set) if message == "Customer" else [_SHIPMENTS]

    def is_used(self, problem: Problem, routes: Sequence[Route] = ()) -> bool:
        return self.always or any(self.uses(problem.as_sent if self.spans_locks else problem, routes))

    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterable[Violation]:
        return ()

    def plan_violations(self, problem: Problem, routes: Sequence[Route], visits: Ints) -> Iterable[Violation]:
        """Those that no single route shows. `visits` says how often the routes serve each customer."""
        return ()

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem | None:
        """With just the room that this route of facts needs. None if the rule has no room to give."""
        return None

    def bars(self, problem: Problem, stops: Ints) -> Bars | None:
        """What the rule forbids among a few customers, where that can be said of two stops at a time."""
        return None

    def resume(self, problem: Problem, vehicle: Vehicle, done: TimedRoute) -> dict[str, Any]:
        """The vehicle's fields that change once it has made these locked stops."""
        return {}

    def relax(self, problem: Problem) -> Problem:
        """For an engine that ignores this rule: a problem in which no valid plan is lost or costs it more.

        A rule that only forbids routes, or only adds to their cost, needs no change.
        """
        return problem


def vehicle_uses(problem: Problem, field: str, using: Iterable[bool]) -> Iterator[Use]:
    for v, (vehicle, is_using) in enumerate(zip(problem.vehicles, using, strict=True)):
        if is_using:
            yield Use(f"instance.vehicles[{v}]", field, "vehicle", vehicle.id)


def customer_uses(customers: Customers, field: str, using: ArrayLike) -> Iterator[Use]:
    return (Use(f"instance.customers[{c}]", field, "customer", customers.ids[c]) for c in np.flatnonzero(using))


def exceeds(used: Any, limit: Any) -> Any:
    """The test of every hard limit, for numbers or arrays."""
    return used - limit > TOLERANCE


def loosened(limit: Floats | float) -> Floats:
    """Past this a hard limit is broken for certain, in whatever order the evaluator adds the amount up."""
    return limit + (1e-13 * np.abs(limit) + 1.001 * TOLERANCE)


def surely_exceeds(used: Floats | float, limit: Floats | float) -> Bools:
    return used > loosened(limit)


def breach(kind: str, vehicle: Vehicle, timed: TimedRoute, amount: float, predicate: str) -> Violation:
    return Violation(kind, timed.route.vehicle, None, float(amount), f"vehicle {vehicle.id} {predicate}")
