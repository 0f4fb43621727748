"""Labelling over subsets. A label is one `Piece` of one order of a subset, with what that order has used up.

Nodes are the n free customers, the vehicle's start (n), and then its locked stops, which every order begins with. A
reload lies on the leg into a stop. When a trip starts, a label is made for each release time that it might wait for.

Held-back services and loads during breaks depend on stops that come later, which a label cannot know. So they are
relaxed or, where labels keep their paths, checked by driving each whole route, and then no order beats another.
"""

from typing import NamedTuple

import numpy as np

from milkrun_service.clock.layout import NOT_TAKEN, Piece
from milkrun_service.clock.lines import at
from milkrun_service.clock.pieces import extend, narrowed, set_out, unbeaten
from milkrun_service.clock.steps import least_cost
from milkrun_service.jit.decorators import by_reference, inline, inner, int64, kernel
from milkrun_service.jit.tuples import Element, Records, record
from milkrun_service.model.driving import begin_route, route_cost, set_departures, visit_customer, visit_depot
from milkrun_service.model.problem import NOBODY
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.duration import balance_pay
from milkrun_service.model.rules.load import extend_load
from milkrun_service.model.rules.rides import limit_first_ride
from milkrun_service.model.tables import Workspace
from milkrun_service.model.travel import Bools, Floats, Ints

DONE, PAUSED, FULL = range(3)
RELOADS, WORK, DISTANCE, DRIVING, LOADS = range(5)
"""A label's resources, in each of which less is better. Each load then has two."""
_WORK_SLICE = 2_000_000
"""Comparisons of labels between pauses: some tens of milliseconds."""
_WIDEST_FRONT = 4000

# `reload` is as in a STOP. The masks have a bit for each free customer who may not join the trip, and the route.
LABEL = record(
    parent="i4", node="i4", reload="i4", off_trip="i4", off_route="i4", first_of_path="i4", path="i8", work="f8"
)
# For a locked stop, `release` is that of all the locked goods of its trip. Rides count from the end of its service.
NODE_TERMS = record(
    customer="i8", place="i8", reload="i8", release="f8", off_trip="i8", ride_to_depot="f8", ride="f8", delivery="i8"
)
BEST = record(cost="f8", label="i8")
PROGRESS = record(state="i8", begin="i8", count="i8", work="i8", last_path="i8")


class Day(NamedTuple):
    """As one vehicle type sees it. Points in time are the clock's."""

    size: int
    nodes: Records
    off_route: Ints
    """By [tail, head]: the customers whom that leg bars from the route. The start as a head stands for a reload."""
    releases: Floats
    """The distinct ones, rising."""
    not_released: Ints
    """For each of those, the customers whose goods come later."""
    not_loaded: int
    """Those who cannot be on its first trip."""
    pinned: int
    first_release: float
    last_departure: float
    """No later one is of use."""
    pays_to_wait: bool
    dimensions: Ints
    """Those in which the load can bind."""
    sunk_cost: float
    keeps_paths: bool
    fits: Bools
    """For each subset, whether a route may start with it."""
    unladen: Bools
    """Whether it leaves no shipment on board."""
    budget: Floats
    """The most that it may cost in a plan worth finding."""


class Labels(NamedTuple):
    """Those of a subset and last stop, none of which beats another, start at `first[state]`."""

    pieces: Records
    resources: Floats
    origins: Records
    first: Ints
    best: Records
    """For each subset, its cheapest whole route."""
    progress: Records
    fresh: Records
    """This and the rest are scratch: the label that is being made."""
    longer: Floats
    at_depot: Records


@kernel
def order_subsets(workspace: Workspace, day: Day, labels: Labels) -> int:
    """Carries on from `labels.progress`. Returns DONE, PAUSED or FULL."""
    return _order(by_reference(workspace), by_reference(day), by_reference(labels))


@inline
def _order(work: Workspace, day: Day, labels: Labels) -> int:
    progress, nodes, choice = labels.progress[0], day.size + 1, work.clock.choice[0]
    progress.work = choice.effort = 0
    if progress.state == 0:
        _drive_locked_stops(work, day, labels)
        progress.state = day.size
    while progress.state < len(labels.first) - 1 and not choice.crowded:
        if progress.work + 4 * choice.effort > _WORK_SLICE:
            return PAUSED
        state = progress.state
        subset, last = state // nodes, state % nodes
        progress.begin = labels.first[state]
        if day.fits[subset] and subset >> last & 1:
            before = (subset ^ 1 << last) * nodes
            for parent in range(labels.first[before], labels.first[before + nodes]):
                _extend_to(work, day, labels, parent, subset, last)
        for label in range(progress.begin, progress.count if day.unladen[subset] else 0):
            _finish(work, day, labels, label, subset)
        progress.state += 1
        labels.first[state + 1] = progress.count
    return FULL if choice.crowded else DONE


@inline
def _drive_locked_stops(work: Workspace, day: Day, labels: Labels) -> None:
    """Leaves the labels of the empty subset."""
    progress, fresh, totals, v = labels.progress[0], labels.fresh[0], work.totals[0], work.commitment[0].vehicle
    for number in range(len(day.releases)):
        begin_route(work)
        if len(day.nodes) > day.size + 1:
            visit_customer(work, day.nodes[day.size].place, day.nodes[day.size + 1].customer)
        set_departures(work, day.releases[number], day.first_release)
        if day.releases[number] < day.first_release or exceeds(totals.too_soon, 0.0):
            continue
        fresh.parent, fresh.node, fresh.off_trip = NOBODY, day.size, day.not_released[number] | day.not_loaded
        for d in range(len(day.dimensions)):
            labels.longer[LOADS + 2 * d] = labels.longer[LOADS + 2 * d + 1] = work.tables.carried[v, day.dimensions[d]]
        first, fixed_cost = totals.first_departure, work.tables.vehicles[v].fixed_cost
        for position in range(set_out(work.clock, first, max(first, min(totals.last_departure, day.last_departure)))):
            piece = work.clock.front[position]
            last = piece.last if day.pays_to_wait else piece.first
            _admit(work, day, labels, narrowed(piece, piece.first, last, fixed_cost - day.sunk_cost), 0)
    for node in range(day.size + 1, len(day.nodes)):
        parents, progress.begin = progress.begin, progress.count
        for parent in range(parents, progress.begin):
            _go_on(work, day, labels, parent, 0, node, day.nodes[node].reload)
    for state in range(day.size + 1):
        labels.first[state] = progress.begin


@inline
def _extend_to(work: Workspace, day: Day, labels: Labels, parent: int, subset: int, head: int) -> None:
    """Straight there, and by way of each reload."""
    vehicle, origin = work.tables.vehicles[work.commitment[0].vehicle], labels.origins[parent]
    if origin.off_route >> head & 1:
        return
    if not origin.off_trip >> head & 1:
        _go_on(work, day, labels, parent, subset, head, 0)
    may_reload = labels.resources[parent, RELOADS] + 1 < vehicle.max_trips and day.unladen[subset ^ 1 << head]
    may_reload &= not (day.pinned | day.off_route[origin.node, day.size]) >> head & 1
    for way in range(vehicle.first_depot, vehicle.end_depot if may_reload else 0):
        if origin.node != day.size or vehicle.under_way:
            _go_on(work, day, labels, parent, subset, head, work.tables.reload_depots[way] + 1)


@inner
def _go_on(work: Workspace, day: Day, labels: Labels, parent: int, subset: int, head: int, reload: int) -> None:
    clock, origin, fresh, terms = work.clock, labels.origins[parent], labels.fresh[0], day.nodes[head]
    tail, piece = int64(origin.node), labels.pieces[parent]
    _begin_leg(work, day, tail, reload)
    place = work.tables.depots[reload - 1].place if reload else day.nodes[tail].place
    visit = visit_customer(work, place, terms.customer)
    clock.visits[0].hold = _hold_after(work, day, tail)
    if labels.resources[parent, RELOADS] == 0 and not reload:
        limit_first_ride(work.tables.customers[terms.customer], visit)
    if not _use(work, day, labels, parent, terms.customer, reload):
        return
    if day.keeps_paths and not reload and _rides_too_long(day, labels, parent, subset, head, visit.service_time):
        return
    fresh.parent, fresh.node, fresh.reload = parent, head, reload
    if day.keeps_paths:
        # The first label of a path stands for it.
        fresh.path = (origin.first_of_path * len(day.nodes) + head + 1) * (len(work.tables.depots) + 1) + reload
    fresh.off_route = origin.off_route | day.off_route[day.size if reload else tail, head]
    if not reload:
        fresh.off_trip = origin.off_trip | terms.off_trip
        _serve(work, day, labels, narrowed(piece, piece.first, piece.last, _leg_cost(work)), visit, subset)
        return
    fresh.off_route |= day.off_route[tail, day.size] | (day.pinned if head < day.size else 0)
    depot, opens, arrives = clock.visits[0], clock.visits[0].earliest, at(piece.time, piece.first)
    for number in range(len(day.releases)):
        # Goods that are ready before it could be there cost no wait.
        if day.releases[number] >= terms.release and (
            number + 1 == len(day.releases) or day.releases[number + 1] > arrives
        ):
            fresh.off_trip, depot.earliest = day.not_released[number] | terms.off_trip, max(opens, day.releases[number])
            count = extend(clock, narrowed(piece, piece.first, piece.last, _leg_cost(work)), depot, NOT_TAKEN)
            for position in range(count):
                labels.at_depot[position] = clock.children[position]
            for position in range(count):
                _serve(work, day, labels, labels.at_depot[position], visit, subset)


@inline
def _begin_leg(work: Workspace, day: Day, tail: int, reload: int) -> None:
    begin_route(work)
    if reload:
        visit_depot(work, day.nodes[tail].place, reload - 1)


@inline
def _hold_after(work: Workspace, day: Day, tail: int) -> float:
    resume_time = float(work.commitment[0].resume_time)
    return resume_time if day.size < tail == len(day.nodes) - 1 and resume_time > -np.inf else -np.inf


@inline
def _leg_cost(work: Workspace) -> float:
    vehicle, totals = work.tables.vehicles[work.commitment[0].vehicle], work.totals[0]
    driving = vehicle.cost_per_distance * totals.distance + vehicle.cost_per_driving_time * totals.travel_time
    return float(driving + totals.service_cost + totals.reassignment)


@inner
def _use(work: Workspace, day: Day, labels: Labels, parent: int, customer: int, reload: int) -> bool:
    """Works out the resources after the legs in hand, and tells whether they keep their limits."""
    tables, totals, longer, v = work.tables, work.totals[0], labels.longer, work.commitment[0].vehicle
    vehicle = tables.vehicles[v]
    for resource in range(len(longer)):
        longer[resource] = labels.resources[parent, resource]
    labels.fresh[0].work = labels.origins[parent].work + totals.travel_time + totals.service_time
    longer[RELOADS] += reload > 0
    longer[WORK] = labels.fresh[0].work if vehicle.balance_cost else 0.0
    longer[DISTANCE] += totals.distance if vehicle.max_distance < np.inf else 0.0
    longer[DRIVING] += totals.travel_time if vehicle.max_driving_time < np.inf else 0.0
    is_valid = not (totals.roadless or exceeds(longer[DISTANCE], vehicle.max_distance))
    is_valid &= not exceeds(longer[DRIVING], vehicle.max_driving_time)
    for d in range(len(day.dimensions) if customer != NOBODY else 0):
        dimension, peak = day.dimensions[d], LOADS + 2 * d
        held, collected = (0.0, 0.0) if reload else (longer[peak], longer[peak + 1])
        demand, gain = tables.demand[customer, dimension], tables.gain[customer, dimension]
        longer[peak], longer[peak + 1] = extend_load(held, collected, demand, gain)
        is_valid &= not exceeds(longer[peak], tables.capacity[v, int(longer[RELOADS] > 0), dimension])
    return is_valid


@inline
def _rides_too_long(day: Day, labels: Labels, label: int, subset: int, head: int, service_time: float) -> bool:
    """Whether something on board since an earlier stop of this trip is over its limit, even with no wait."""
    start = labels.fresh[0].work - service_time
    while labels.origins[label].node != day.size:
        origin = labels.origins[label]
        terms = day.nodes[origin.node]
        is_on_board = terms.delivery == head or (terms.delivery != NOBODY and not subset >> terms.delivery & 1)
        # The delivery of a locked pickup may stay out of a partial plan.
        is_on_board &= origin.node < day.size or terms.delivery == head
        if exceeds(start - origin.work, min(terms.ride if is_on_board else np.inf, terms.ride_to_depot)):
            return True
        if origin.reload:
            break
        label = int64(origin.parent)
    return False


@inner
def _serve(work: Workspace, day: Day, labels: Labels, piece: Piece, visit: Element, subset: int) -> None:
    clock = work.clock
    balance = balance_pay(work.tables.vehicles[work.commitment[0].vehicle], labels.longer[WORK])
    for position in range(extend(clock, piece, visit, NOT_TAKEN)):
        served = clock.children[position]
        if (
            least_cost(clock.duty[0], served.first, served.last, served.cost, served.time) + balance
            <= day.budget[subset]
        ):
            _admit(work, day, labels, served, subset)


@inner
def _admit(work: Workspace, day: Day, labels: Labels, piece: Piece, subset: int) -> None:
    """Adds the fresh label as its front's last, unless others there beat all of it."""
    progress, pieces, longer, fresh = labels.progress[0], labels.pieces, labels.longer, labels.fresh[0]
    begin = progress.count if day.keeps_paths else progress.begin
    while begin > progress.begin and labels.origins[begin - 1].path == fresh.path:
        begin -= 1
    if progress.count == len(pieces) or progress.count - begin > _WIDEST_FRONT:
        work.clock.choice[0].crowded = True
        return
    fresh.off_route &= ~subset
    fresh.off_trip &= ~(subset | fresh.off_route)
    progress.work += 1 + progress.count - begin
    for rival in range(begin, progress.count):
        if _is_within(labels, rival, 1.0):
            first, last = unbeaten(piece, pieces[rival], False)
            if first > last:
                return
            piece = narrowed(piece, first, last, 0.0)
    kept = begin
    for rival in range(begin, progress.count):
        other = pieces[rival]
        first, last = unbeaten(other, piece, False) if _is_within(labels, rival, -1.0) else (other.first, other.last)
        if first <= last:
            pieces[kept], labels.origins[kept] = narrowed(other, first, last, 0.0), labels.origins[rival]
            for resource in range(len(longer) if kept < rival else 0):
                labels.resources[kept, resource] = labels.resources[rival, resource]
            kept += 1
    pieces[kept], labels.origins[kept], progress.count = piece, fresh, kept + 1
    labels.origins[kept].first_of_path = begin
    for resource in range(len(longer)):
        labels.resources[kept, resource] = longer[resource]


@inline
def _is_within(labels: Labels, rival: int, sign: float) -> bool:
    """Whether the rival uses and bars no more than the fresh label or, with a sign of -1, no less."""
    for resource in range(len(labels.longer)):
        if sign * (labels.resources[rival, resource] - labels.longer[resource]) > 0:
            return False
    less, more = (labels.origins[rival], labels.fresh[0]) if sign > 0 else (labels.fresh[0], labels.origins[rival])
    return not (less.off_route & ~more.off_route or less.off_trip & ~(more.off_trip | more.off_route))


@inline
def _finish(work: Workspace, day: Day, labels: Labels, label: int, subset: int) -> None:
    clock, best, tail, count = work.clock, labels.best[subset], int64(labels.origins[label].node), 1
    vehicle = work.tables.vehicles[work.commitment[0].vehicle]
    begin_route(work)
    clock.children[0] = labels.pieces[label]
    if not vehicle.ends_open:
        visit_depot(work, day.nodes[tail].place, NOBODY)
        clock.visits[0].hold = _hold_after(work, day, tail)
        count = extend(clock, labels.pieces[label], clock.visits[0], NOT_TAKEN)
    cost = np.inf
    for position in range(count if _use(work, day, labels, label, NOBODY, 0) else 0):
        piece = clock.children[position]
        cost = min(cost, least_cost(clock.duty[0], piece.first, piece.last, piece.cost, piece.time))
    cost += _leg_cost(work) + balance_pay(vehicle, labels.longer[WORK])
    if day.keeps_paths and cost < best.cost and cost <= day.budget[subset]:
        is_known = labels.progress[0].last_path == labels.origins[label].path
        labels.progress[0].last_path = labels.origins[label].path
        cost = np.inf if is_known else _cost_in_full(work, day, labels, label, best.cost)
    elif day.keeps_paths:
        return
    if cost < best.cost:
        best.cost, best.label = cost, label


@inline
def _cost_in_full(work: Workspace, day: Day, labels: Labels, label: int, ceiling: float) -> float:
    count, walker = 0, label
    while labels.origins[walker].node != day.size:
        count, walker = count + 1, int64(labels.origins[walker].parent)
    for position in range(count - 1, -1, -1):
        origin = labels.origins[label]
        work.stops[position].customer, work.stops[position].reload = day.nodes[origin.node].customer, origin.reload
        label = int64(origin.parent)
    return route_cost(work, count, ceiling + day.sunk_cost)[1] - day.sunk_cost
