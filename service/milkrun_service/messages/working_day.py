"""Checks the fields that shape a working day: a customer's windows, and a vehicle's wages, limits and breaks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from milkrun.v1 import problem_pb2 as pb
from milkrun_service.clock.layout import MOST_BREAKS, MOST_WINDOWS
from milkrun_service.messages.checks import Item
from milkrun_service.model.problem import Break, Customers, Problem
from milkrun_service.model.travel import Coordinates
from milkrun_service.model.wording import figure, quoted

ReadLoad = Callable[[Item, str, list[float], float], Sequence[float]]
"""Reads a field of an item, given its value and the default in each dimension."""
_RATES = ("cost_per_time", "overtime_cost", "cost_per_driving_time", "balance_cost")
_LIMITS = ("overtime_after", "max_duration", "max_driving_time", "latest_departure")


def read_windows(item: Item, message: pb.Customer | pb.Break) -> list[tuple[float, float]]:
    """At least one."""
    if not message.windows:
        return [item.window("window", message.window)]
    if message.HasField("window"):
        item.fault("windows", "cannot be given with window; put them all in windows")
    if len(message.windows) > MOST_WINDOWS:
        item.fault("windows", f"holds {len(message.windows)} windows, and {MOST_WINDOWS} is the most")
    windows = [item.window(f"windows[{k}]", each) for k, each in enumerate(message.windows[:MOST_WINDOWS])]
    # As sent, since the stand-in for a faulty value says nothing about the order.
    for k, (before, window) in enumerate(pairwise(message.windows[:MOST_WINDOWS]), 1):
        latest = before.latest if before.HasField("latest") else math.inf
        if 0 <= window.earliest < latest:
            closes = "never closes" if math.isinf(latest) else f"closes at {figure(latest)}"
            overlap = f"is {figure(window.earliest)}, and windows[{k - 1}] {closes}"
            item.fault(f"windows[{k}].earliest", f"{overlap}; windows must be in order and not overlap")
    return windows


def read_hours(item: Item, message: pb.Vehicle, shift: tuple[float, float], read_load: ReadLoad) -> dict[str, Any]:
    """Fields of the model's vehicle."""
    shift_start = shift[0]
    terms: dict[str, Any] = {field: item.amount(field, getattr(message, field)) for field in _RATES}
    terms |= {field: item.limit(field, getattr(message, field)) for field in _LIMITS if message.HasField(field)}  # type: ignore[arg-type]
    if message.overtime_cost and "overtime_after" not in terms:
        item.fault("overtime_after", "is required with overtime_cost")
    if not terms["overtime_cost"] or terms.get("overtime_after", math.inf) == math.inf:
        terms |= {"overtime_cost": 0.0, "overtime_after": math.inf}
    if terms.get("latest_departure", math.inf) < shift_start:
        early = f"is {figure(message.latest_departure)}, before shift.earliest, which is {figure(shift_start)}"
        item.fault("latest_departure", early)
    if len(message.breaks) > MOST_BREAKS:
        item.fault("breaks", f"holds {len(message.breaks)} breaks, and {MOST_BREAKS} is the most")
    breaks = [_read_break(item, k, each, shift, read_load) for k, each in enumerate(message.breaks[:MOST_BREAKS])]
    for k, pause in enumerate(breaks):
        if pause.id and pause.id in (each.id for each in breaks[:k]):
            item.fault(f"breaks[{k}].id", f"is {quoted(pause.id)}, as is that of an earlier break")
    return terms | {"breaks": tuple(breaks)}


def _read_break(item: Item, k: int, message: pb.Break, shift: tuple[float, float], read_load: ReadLoad) -> Break:
    (shift_start, shift_end), count = shift, min(len(message.windows), MOST_WINDOWS)
    first, last = (f"breaks[{k}].windows[{w}]" if count else f"breaks[{k}].window" for w in (0, count - 1))
    duration = item.amount(f"breaks[{k}].duration", message.duration)
    windows = read_windows(item.within(f"breaks[{k}]"), message) if count else [item.window(first, message.window)]
    earliest, latest, as_sent = windows[0][0], windows[-1][1], message.windows[count - 1] if count else message.window
    if not as_sent.HasField("latest") or as_sent.latest == math.inf:
        item.fault(f"{last}.latest", "is required: a break with no deadline would never be needed")
    elif not message.from_departure and latest < shift_start:
        item.fault(f"{last}.latest", f"is {figure(latest)}, before the shift starts at {figure(shift_start)}")
    elif not message.from_departure and earliest + duration > shift_end:
        over = f"so the break could not be over before the shift ends at {figure(shift_end)}"
        item.fault(f"{first}.earliest", f"is {figure(earliest)}, {over}")
    closures = tuple((closes, reopens) for (_, closes), (reopens, _) in pairwise(windows))
    max_load = (
        tuple(read_load(item, f"breaks[{k}].max_load", message.max_load[:], math.inf)) if message.max_load else ()
    )
    return Break(message.id, duration, earliest, latest, message.from_departure, closures, max_load)


def closure_columns(earlier: dict[int, list[tuple[float, float]]], size: int) -> dict[str, Any]:
    """From each customer's pairs of a last start and the next opening, to `closes` and `reopens`."""
    table = np.full((2, size, max(map(len, earlier.values()), default=0)), np.inf)
    for c, closures in earlier.items():
        table[:, c, : len(closures)] = np.transpose(closures)
    return {"closes": table[0], "reopens": table[1]}


def with_certain_setups(problem: Problem, starts: Sequence[int]) -> Problem:
    """A setup at a place that nobody shares is always needed. As part of the service, every engine honours it.

    `starts` are the places where vehicles stand.
    """
    customers: Customers = problem.customers
    if not customers.setup_time.any():
        return problem
    places = np.append(customers.place, [*(depot.place for depot in problem.depots), *starts])
    addresses = problem.travel.points[places] + 0.0 if isinstance(problem.travel, Coordinates) else places
    _, address, sharing = np.unique(addresses, axis=0, return_inverse=True, return_counts=True)
    is_certain = (sharing[address.ravel()[: len(customers)]] == 1) & ~customers.vehicle_terms.astype(np.bool_)
    certain = np.where(is_certain, customers.setup_time, 0.0)
    lead = certain * problem.finish_by
    customers = replace(
        customers,
        setup_time=customers.setup_time - certain,
        service_time=customers.service_time + certain,
        due=customers.due - lead,
        closes=customers.closes - lead[:, None],
    )
    return replace(problem, customers=customers)
