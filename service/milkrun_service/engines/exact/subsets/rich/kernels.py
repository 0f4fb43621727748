"""Labelling over subsets. A label is one `Schedule` of one order of a subset, with what that order has used up.

Nodes are the n customers, the vehicle's start or end (n), and its reload depots. A reload lies on the leg into a stop.
When a trip starts, a label is made for each release time that it might wait for, and it may carry what is ready then.
"""

from typing import NamedTuple

import numpy as np

from milkrun_service.engines.exact.extension import Records
from milkrun_service.jit.decorators import by_reference, inline, inner, int64, kernel
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.duration import balance_pay
from milkrun_service.model.rules.load import extend_load
from milkrun_service.model.rules.schedules import (
    CUSTOMER,
    END,
    MOST_SUCCESSORS,
    RELOAD,
    Schedule,
    Visit,
    cheapest_departure,
    depot_visit,
    extend,
    narrowed,
    unbeaten,
)
from milkrun_service.model.travel import Bools, Floats

DONE, PAUSED, FULL = range(3)
NO_RELOAD = -1
RELOADS, NOT_RELEASED, WORK, LEGS = range(4)
"""A label's resources, in each of which less is better. The limits on legs come last, and then each load's two."""
_WORK_SLICE = 2_000_000
"""Comparisons of labels between pauses: some tens of milliseconds."""
_WIDEST_FRONT = 4000

ORIGIN = np.dtype([("parent", "i4"), ("node", "i2"), ("reload", "i2")])
BEST = np.dtype([("cost", "f8"), ("label", "i8")])
PROGRESS = np.dtype([("state", "i8"), ("count", "i8"), ("work", "i8")])


class Day(NamedTuple):
    """As one vehicle type sees it. Matrices are by [tail, head]."""

    size: int
    cost: Floats
    travel_time: Floats
    usage: Floats
    """[limit, tail, head]. All 0 for a limit that the vehicle does not have."""
    usage_limits: Floats
    setup: Floats
    finish_by: float
    visits: Records
    """To each customer, with no leg or setup yet."""
    breaks: Records
    closures: Records
    duty: Records
    """Of length 1."""
    release: Floats
    releases: Floats
    """The distinct ones, rising."""
    pinned: Bools
    demand: Floats
    gain: Floats
    capacity: Floats
    empty: Floats
    most_reloads: int
    reload_time: float
    balance_cost: float
    hold: float
    ends_open: bool
    under_way: bool
    fits: Bools
    """For each subset, whether a route may start with it."""
    unladen: Bools
    """Whether it leaves no shipment on board."""
    budget: Floats
    """The most that it may cost in a plan worth finding."""


class Labels(NamedTuple):
    """Those of a subset and last stop, none of which beats another, start at `first[state]`."""

    schedules: Records
    resources: Floats
    origins: Records
    first: np.ndarray
    best: Records
    """For each subset, its cheapest whole route."""
    progress: Records
    at_depot: Records
    """This and the rest are scratch."""
    at_stop: Records
    longer: Floats


@kernel
def order_subsets(day: Day, labels: Labels) -> int:
    """Carries on from `labels.progress`. Returns DONE, PAUSED or FULL."""
    return _order(by_reference(day), by_reference(labels))


@inline
def _order(day: Day, labels: Labels) -> int:
    progress, nodes = labels.progress[0], day.size + 1
    progress.work = 0
    while progress.state < len(labels.first) - 1:
        if progress.work > _WORK_SLICE:
            return PAUSED
        state = progress.state
        subset, last = state // nodes, state % nodes
        if day.fits[subset] and subset >> last & 1:
            before = (subset ^ 1 << last) * nodes
            for parent in range(labels.first[before], labels.first[before + nodes]):
                if not _extend_to(day, labels, parent, subset, last):
                    return FULL
        if day.unladen[subset]:
            for label in range(labels.first[state], progress.count):
                _finish(day, labels, label, subset)
        progress.state += 1
        labels.first[state + 1] = progress.count
    return DONE


@inline
def _extend_to(day: Day, labels: Labels, parent: int, subset: int, head: int) -> bool:
    """Straight there, and by way of each reload. Returns False if the labels have no more room."""
    tail, used = int64(labels.origins[parent].node), labels.resources
    hold, has_room = day.hold if tail == day.size else -np.inf, True
    if not exceeds(day.release[head], -used[parent, NOT_RELEASED]) and not (day.pinned[head] and used[parent, RELOADS]):
        if _use(day, labels, parent, tail, NO_RELOAD, head):
            has_room = _serve(day, labels, labels.schedules[parent], hold, parent, tail, NO_RELOAD, subset, head)
    may_reload = used[parent, RELOADS] < day.most_reloads and day.unladen[subset ^ 1 << head] and not day.pinned[head]
    for depot in range(day.size + 1, len(day.cost) if may_reload and (tail < day.size or day.under_way) else 0):
        if not _use(day, labels, parent, tail, depot, head):
            continue
        state = labels.schedules[parent]
        arrival = max(state.first + state.busy, state.floor) + day.travel_time[tail, depot]
        for number in range(len(day.releases)):
            ready = day.releases[number]
            # Goods that are ready on arrival cost no wait.
            if ready >= day.release[head] and (number + 1 == len(day.releases) or day.releases[number + 1] > arrival):
                labels.longer[NOT_RELEASED] = -ready
                visit = depot_visit(RELOAD, hold, day.travel_time[tail, depot], ready, day.reload_time)
                for k in range(extend(state, visit, 0, day.duty[0], day.breaks, day.closures, labels.at_depot, 0)):
                    reloaded = labels.at_depot[k]
                    reloaded = narrowed(reloaded, reloaded.first, reloaded.last, day.cost[tail, depot])
                    has_room &= _serve(day, labels, reloaded, -np.inf, parent, depot, depot, subset, head)
    return has_room


@inner
def _use(day: Day, labels: Labels, parent: int, tail: int, depot: int, head: int) -> bool:
    """Works out the resources after the stop, and tells whether they keep their limits."""
    longer, origin, loads = labels.longer, tail if depot == NO_RELOAD else depot, LEGS + len(day.usage_limits)
    for resource in range(len(longer)):
        longer[resource] = labels.resources[parent, resource]
    work = day.travel_time[origin, head] + day.setup[origin, head] + day.visits[head].service_time
    valid = day.cost[origin, head] < np.inf
    if depot != NO_RELOAD:
        longer[RELOADS] += 1
        work, valid = work + day.travel_time[tail, depot] + day.reload_time, valid and day.cost[tail, depot] < np.inf
    longer[WORK] += work if day.balance_cost else 0.0
    for limit in range(len(day.usage_limits)):
        longer[LEGS + limit] += day.usage[limit, origin, head] + (
            0.0 if depot == NO_RELOAD else day.usage[limit, tail, depot]
        )
        valid &= not exceeds(longer[LEGS + limit], day.usage_limits[limit])
    for d in range(len(day.capacity)):
        peak, collected = (
            (longer[loads + 2 * d], longer[loads + 2 * d + 1]) if depot == NO_RELOAD else (day.empty[d], day.empty[d])
        )
        longer[loads + 2 * d], longer[loads + 2 * d + 1] = extend_load(
            peak, collected, day.demand[head, d], day.gain[head, d]
        )
        valid &= not exceeds(longer[loads + 2 * d], day.capacity[d])
    return valid


@inner
def _serve(
    day: Day, labels: Labels, state: Schedule, hold: float, parent: int, tail: int, depot: int, subset: int, head: int
) -> bool:
    stop, setup, duty, progress = day.visits[head], day.setup[tail, head], day.duty[0], labels.progress[0]
    lead, time = setup * day.finish_by, day.travel_time[tail, head]
    visit = Visit(
        CUSTOMER,
        hold,
        time,
        stop.earliest,
        stop.due - lead,
        stop.late_price,
        stop.max_lateness,
        stop.service_time + setup,
        lead,
        stop.first_closure,
        stop.end_closure,
    )
    if (
        progress.count + MOST_SUCCESSORS > len(labels.origins)
        or progress.count - labels.first[progress.state] > _WIDEST_FRONT
    ):
        return False
    for k in range(extend(state, visit, 0, duty, day.breaks, day.closures, labels.at_stop, 0)):
        served = labels.at_stop[k]
        served = narrowed(served, served.first, served.last, day.cost[tail, head])
        least = cheapest_departure(served, duty)[0] + balance_pay(day, labels.longer[WORK])
        if least <= day.budget[subset] and _admit(labels, served):
            origin = labels.origins[progress.count - 1]
            origin.parent, origin.node, origin.reload = parent, head, depot
    return True


@inline
def _admit(labels: Labels, state: Schedule) -> bool:
    """Adds the label with the resources in `longer` as its front's last, unless others there beat all of it."""
    progress, schedules, longer = labels.progress[0], labels.schedules, labels.longer
    begin = kept = labels.first[progress.state]
    progress.work += 1 + progress.count - begin
    for rival in range(begin, progress.count):
        if _is_within(labels, rival, 1.0):
            first, last = unbeaten(state, schedules[rival])
            if first > last:
                return False
            state = narrowed(state, first, last, 0.0)
    for rival in range(begin, progress.count):
        other = schedules[rival]
        first, last = unbeaten(other, state) if _is_within(labels, rival, -1.0) else (other.first, other.last)
        if first <= last:
            schedules[kept], labels.origins[kept] = narrowed(other, first, last, 0.0), labels.origins[rival]
            for resource in range(len(longer) if kept < rival else 0):
                labels.resources[kept, resource] = labels.resources[rival, resource]
            kept += 1
    schedules[kept], progress.count = state, kept + 1
    for resource in range(len(longer)):
        labels.resources[kept, resource] = longer[resource]
    return True


@inline
def _is_within(labels: Labels, rival: int, sign: float) -> bool:
    """Whether the rival uses no more of anything than the new label or, with a sign of -1, no less."""
    for resource in range(len(labels.longer)):
        if sign * (labels.resources[rival, resource] - labels.longer[resource]) > 0:
            return False
    return True


@inline
def _finish(day: Day, labels: Labels, label: int, subset: int) -> None:
    tail, end, duty = int64(labels.origins[label].node), day.size, day.duty[0]
    for limit in range(len(day.usage_limits)):
        if exceeds(labels.resources[label, LEGS + limit] + day.usage[limit, tail, end], day.usage_limits[limit]):
            return
    time, count = day.travel_time[tail, end], 1
    labels.at_stop[0] = labels.schedules[label]
    if not day.ends_open:
        visit = depot_visit(END, day.hold if tail == end else -np.inf, time, -np.inf, 0.0)
        count = extend(labels.schedules[label], visit, 0, duty, day.breaks, day.closures, labels.at_stop, 0)
    for k in range(count if day.cost[tail, end] < np.inf else 0):
        cost = cheapest_departure(labels.at_stop[k], duty)[0] + day.cost[tail, end]
        cost += balance_pay(day, labels.resources[label, WORK] + time)
        if cost < labels.best[subset].cost:
            labels.best[subset].cost, labels.best[subset].label = cost, label
