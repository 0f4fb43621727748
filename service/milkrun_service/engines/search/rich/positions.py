"""Lists the positions worth trying for a job, rules most of them out cheaply, and has the rest priced."""

import numpy as np

from milkrun_service.engines.search.kernels.insertion import list_position, near_positions
from milkrun_service.engines.search.kernels.layout import NOWHERE, OVERLOAD, State, StaticData
from milkrun_service.engines.search.kernels.routes import (
    head_of,
    tail_of,
)
from milkrun_service.engines.search.parameters import RICH
from milkrun_service.engines.search.rich import loads
from milkrun_service.engines.search.rich.pricing import bar, least_price, price_after, quote
from milkrun_service.engines.search.rich.relations import tied_route
from milkrun_service.jit.decorators import inline, inner, int64
from milkrun_service.model.problem import NOBODY


@inline
def rides_along(static: StaticData, state: State, pickup: int) -> bool:
    """Prices a shipment beside another of its lot. Tells whether that costs next to nothing but its own service."""
    rich, site, other = static.rich, static.sites[pickup], NOBODY
    for member in range(site.first_of_lot, min(site.end_of_lot, site.first_of_lot + RICH.most_removed)):
        if state.nodes[member].changed and state.nodes[member].route != NOWHERE and rich.jobs[member].leader == member:
            other = member
    if other == NOBODY or not (rich.jobs[pickup].is_shipment and rich.jobs[other].is_shipment):
        return False
    index, last, count = other, int64(rich.jobs[other].next), 0
    state.counters[0].serial += 1
    while state.nodes[index].next != index and (count == 0 or state.nodes[index].prev != last):
        count, index = list_position(state, count, index, True), int64(state.nodes[index].next)
    price_positions(static, state, pickup, count)
    service = rich.customers[pickup].service_time + rich.customers[rich.jobs[pickup].next].service_time
    wage = rich.vehicles[state.routes[state.nodes[other].route].vehicle].cost_per_time
    best = state.rich.shortlist[0]
    return bool(
        best.stop != NOBODY and best.cost <= wage * service + RICH.next_to_nothing * state.counters[0].temperature
    )


@inline
def list_positions(static: StaticData, state: State, stop: int, everywhere: bool) -> int:
    """A shipment's routes are listed whole and in order: those that the move has changed, or that pass near an end."""
    rich, counters, job, count = static.rich, state.counters[0], static.rich.jobs[stop], 0
    if rich.has.relations:
        tied = tied_route(static, state, stop) or (tied_route(static, state, job.next) if job.is_shipment else NOWHERE)
        if tied != NOWHERE:
            return _list_route(static, state, 0, tied)
    if everywhere:
        for route in range(1 + len(static.vehicles), len(state.routes)):
            count = _list_route(static, state, count, route)
        return count
    if not job.is_shipment:
        count = near_positions(static, state, stop)
        for changed in range(counters.changed_routes if (rich.has.trips and static.timed) or rich.has.classes else 0):
            count = _list_stage_ends(static, state, count, state.changed_routes[changed])
        return count
    for rank in range(min(RICH.pair_neighbours, static.successors.shape[1])):
        for end in (stop, job.next):
            count = _list_route(static, state, count, state.nodes[static.predecessors[end, rank]].route)
            count = _list_route(static, state, count, state.nodes[static.successors[end, rank]].route)
    for changed in range(max(0, counters.changed_routes - RICH.pair_routes), counters.changed_routes):
        count = _list_route(static, state, count, state.changed_routes[changed])
    return count


@inner
def _list_route(static: StaticData, state: State, count: int, route: int) -> int:
    """All its positions, unless they are listed already."""
    index = head_of(static, route)
    if not state.routes[route].in_use or state.listed[index] == state.counters[0].serial:
        return count
    while index != tail_of(static, route):
        count, index = list_position(state, count, index, True), int64(state.nodes[index].next)
    return count


@inline
def _list_stage_ends(static: StaticData, state: State, count: int, route: int) -> int:
    """A stop may fit at a reload or between two classes, and have no neighbour there."""
    index = int64(state.nodes[head_of(static, route)].next)
    while state.routes[route].in_use and index < static.customers:
        last = int64(state.rich.suffixes[index].stage_end)
        count, index = list_position(state, count, last, True), int64(state.nodes[last].next)
    return count


@inner
def price_positions(static: StaticData, state: State, stop: int, count: int) -> None:
    """The most promising first, so that the bar falls early. Few branches here could be predicted, so there are few."""
    positions, floors, serial, highest = state.positions, state.rich.floors, state.counters[0].serial, bar(state)
    open_count = 0
    for position in range(count):
        index = positions[position]
        own = state.quotes[state.nodes[index].route]
        if own.serial != serial:
            quote(static, state, stop, int64(state.nodes[index].route))
        positions[open_count], floors[index, 2] = index, own.base + own.least_overload
        open_count += own.base + own.least_overload < highest
    is_shipment = static.rich.jobs[stop].is_shipment
    if state.rich.move[0].is_thorough and not (is_shipment and open_count > RICH.most_unscreened):
        for position in range(open_count):
            floors[positions[position], 0] = floors[positions[position], 1] = -np.inf
    elif is_shipment:
        _screen_for_shipment(static, state, stop, open_count)
    else:
        for position in range(open_count):
            index = positions[position]
            floors[index, 2] += least_price(static, state, stop, index, highest - floors[index, 2])
    kept, first, lowest = 0, 0, highest
    for position in range(open_count):
        index = positions[position]
        least, positions[kept] = floors[index, 2], index
        first, lowest, kept = kept if least < lowest else first, min(least, lowest), kept + (least < highest)
    positions[0], positions[first] = positions[first], positions[0]
    for position in range(kept):
        if floors[positions[position], 2] < bar(state):
            price_after(static, state, stop, positions[position])


@inline
def _screen_for_shipment(static: StaticData, state: State, pickup: int, count: int) -> None:
    """Goes backwards along each listed route, with the least that the delivery costs further on.

    `laden` is that with the worst overload on the way there.
    """
    floors, delivery = state.rich.floors, static.rich.jobs[pickup].next
    later, laden, route = np.inf, np.inf, NOWHERE
    for position in range(count - 1, -1, -1):
        after = state.positions[position]
        if state.nodes[after].route != route:
            later, laden, route = np.inf, np.inf, int64(state.nodes[after].route)
        budget, here, least = bar(state) - floors[after, 2], np.inf, np.inf
        overload = state.penalties[OVERLOAD].price * loads.rise_on_leg(static, state, after, pickup)
        if overload < budget and not _is_within_visit(static, state, pickup, after):
            here = least_price(static, state, delivery, after, budget)
            # Among stops at one address, it is best to load last and to unload first.
            if min(laden, here) < budget and not _is_interchangeable(static, state, pickup, state.nodes[after].next):
                own = least_price(static, state, pickup, after, budget)
                least = min(max(own, here) + overload, own + max(laden, overload))
            here = np.inf if _is_interchangeable(static, state, delivery, after) else here
        later, laden = min(later, here) if overload < budget else np.inf, max(min(laden, here + overload), overload)
        floors[after, 0], floors[after, 1] = here, later
        floors[after, 2] += least


@inline
def _is_within_visit(static: StaticData, state: State, pickup: int, after: int) -> bool:
    """Whether the position parts two stops at one address, which neither end of the shipment has a reason to do."""
    following, sites = state.nodes[after].next, static.sites
    if max(after, following) >= static.customers or sites[after].address != sites[following].address:
        return False
    is_own = sites[after].address in (sites[pickup].address, sites[static.rich.jobs[pickup].next].address)
    return state.nodes[following].reload == 0 and (static.rich.has.free_order or not is_own)


@inline
def _is_interchangeable(static: StaticData, state: State, stop: int, other: int) -> bool:
    """Whether the order of the two matters to the load alone."""
    if other >= static.customers or not static.rich.has.free_order:
        return False
    return bool(static.sites[stop].address == static.sites[other].address and state.nodes[other].reload == 0)
