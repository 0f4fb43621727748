"""Works a whole route out afresh: its loads, an estimate of its timetable, and what pricing reads at each node."""

import numpy as np

from milkrun_service.engines.search.kernels.layout import Element, State, StaticData
from milkrun_service.engines.search.kernels.rich_layout import Clock, RichData
from milkrun_service.engines.search.kernels.roads import distance_between, duration_between
from milkrun_service.engines.search.kernels.routes import head_of, spare_distance, tail_of, touch_node
from milkrun_service.engines.search.rich.estimate import (
    advance,
    breaks_behind,
    closing_warp,
    duration_of,
    excess,
    first_clock,
    place_breaks,
)
from milkrun_service.jit.decorators import inline, inner, int64
from milkrun_service.model.problem import NOBODY
from milkrun_service.model.rules.clock import lateness_of
from milkrun_service.model.rules.duration import balance_pay, pay
from milkrun_service.model.rules.load import extend_load
from milkrun_service.model.rules.schedules import CUSTOMER, END, LEG_BITS, RELOAD, Visit, depot_visit

_MIXER = 0x2545F4914F6CDD1D


@inline
def travel(rich: RichData, vehicle: Element, origin: int, target: int) -> tuple[float, float]:
    """Distance and time between places."""
    distance = distance_between(rich.roads, vehicle.profile, origin, target)
    return distance, vehicle.pace * duration_between(rich.roads, vehicle.profile, origin, target, distance)


@inline
def setup_of(rich: RichData, customer: int, origin: int, place: int) -> float:
    setup = float(rich.customers[customer].setup_time)
    return setup if setup > 0 and rich.address[origin] != rich.address[place] else 0.0


@inline
def visit_to(rich: RichData, customer: int, hold: float, time: float, setup: float) -> Visit:
    terms, lead = rich.customers[customer], setup * rich.finish_by
    due, service_time, first, end = terms.due - lead, terms.service_time + setup, terms.first_closure, terms.end_closure
    return Visit(
        CUSTOMER, hold, time, terms.earliest, due, terms.late_price, terms.max_lateness, service_time, lead, first, end
    )


@inline
def reassignment_of(rich: RichData, customer: int, vehicle: int) -> float:
    owner = rich.customers[customer].assigned_to
    return rich.reassignment_cost if owner != NOBODY and owner != rich.vehicles[vehicle].identity else 0.0


@inner
def refresh(static: StaticData, state: State, route: int) -> None:
    """A route that is not in use is left as an idle vehicle is: ready to go, with no leg to drive."""
    rich, totals, summary = static.rich, state.routes[route], state.rich.summaries[route]
    vehicle = totals.vehicle
    terms, duty = rich.vehicles[vehicle], rich.duties[vehicle]
    summary.stale, summary.vehicle = False, vehicle
    release = _look_ahead(static, state, route)
    _load_trips(static, state, route)
    count = list_visits(static, state, route)
    origin = legs = taken = 0
    if totals.in_use and (duty.break_count > 0 or terms.end_start - terms.first_start > 1):
        origin, legs, taken = place_breaks(static, state, vehicle, count, release)
    clock = _time_forwards(static, state, route, first_clock(rich, vehicle, origin, release), legs)
    _time_backwards(static, state, route)

    summary.duration = duration_of(clock)
    summary.waiting = summary.duration - summary.work
    for k in range(breaks_behind(rich, vehicle, origin), taken):
        summary.waiting -= rich.breaks[duty.first_break + k].duration
    summary.warp = clock.warp + closing_warp(rich, duty, clock, taken)
    summary.too_long = rich.speed * excess(summary.duration, duty.max_duration)
    too_far = max(0.0, -spare_distance(static, vehicle, totals.distance))
    summary.overrun = too_far + rich.speed * excess(summary.driving, terms.driving_limit) + summary.too_long
    summary.time_cost = clock.late_cost + pay(duty, summary.duration)
    summary.cost += static.vehicles[vehicle].fixed_cost + static.vehicles[vehicle].cost_per_distance * totals.distance
    summary.cost += terms.cost_per_driving_time * summary.driving + balance_pay(terms, summary.work) + summary.time_cost


@inline
def _look_ahead(static: StaticData, state: State, route: int) -> float:
    """Sums up the rest of each node's trip, and returns when the first trip's goods are ready."""
    rich, nodes, views, loads = static.rich, state.nodes, state.rich.views, state.rich.loads
    head, index = head_of(static, route), tail_of(static, route)
    touch_node(state, head)
    touch_node(state, index)
    # No trip is empty, though a vehicle under way has a trip behind it.
    nodes[index].reload = 0
    if not static.vehicles[state.routes[route].vehicle].under_way:
        touch_node(state, nodes[head].next)
        nodes[nodes[head].next].reload = 0
    views[index].release_ahead, views[index].pinned_ahead = 0.0, False
    for dimension in range(len(static.demand)):
        loads[index, dimension].demand_ahead = loads[index, dimension].peak_ahead = 0.0
    while nodes[index].prev != head:
        after, index = index, nodes[index].prev
        touch_node(state, index)
        terms, goes_on = rich.customers[index], nodes[after].reload == 0
        views[index].release_ahead = max(terms.release_time, views[after].release_ahead if goes_on else 0.0)
        views[index].pinned_ahead = terms.pinned or views[after].pinned_ahead
        for dimension in range(len(static.demand)):
            own, rest = loads[index, dimension], loads[after, dimension]
            own.demand_ahead = static.demand[dimension, index] + (rest.demand_ahead if goes_on else 0.0)
            own.peak_ahead = max(own.demand_ahead, rich.gain[dimension, index] + (rest.peak_ahead if goes_on else 0.0))
    return float(views[index].release_ahead) if nodes[index].reload == 0 else 0.0


@inline
def _load_trips(static: StaticData, state: State, route: int) -> None:
    """A route's `load` is that of its fullest trip."""
    rich, nodes, loads, vehicle = static.rich, state.nodes, state.rich.loads, state.routes[route].vehicle
    overload = max(0.0, state.routes[route].size - rich.vehicles[vehicle].stops_allowed)
    for dimension in range(len(static.demand)):
        index, peak, collected, fullest = head_of(static, route), 0.0, rich.first_collected[dimension, vehicle], 0.0
        while True:
            loads[index, dimension].peak, loads[index, dimension].collected = peak, collected
            index = nodes[index].next
            if index >= static.customers or nodes[index].reload:
                overload, fullest = overload + max(0.0, peak - static.capacity[dimension, vehicle]), max(fullest, peak)
                peak = collected = rich.empty[dimension, vehicle]
            if index >= static.customers:
                break
            peak, collected = extend_load(peak, collected, static.demand[dimension, index], rich.gain[dimension, index])
        state.load[dimension, route] = fullest
    state.rich.summaries[route].overload = overload


@inner
def list_visits(static: StaticData, state: State, route: int) -> int:
    """Writes the route's visits into the scratch list, and adds up what does not depend on its timetable."""
    rich, nodes, views, visits = static.rich, state.nodes, state.rich.views, state.rich.visits
    totals, summary = state.routes[route], state.rich.summaries[route]
    vehicle, terms = static.vehicles[totals.vehicle], rich.vehicles[totals.vehicle]
    index, hold, count, signature = head_of(static, route), terms.hold, 0, np.uint64(totals.vehicle + 1)
    distance = driving = service = moved = 0.0
    while nodes[index].next != index:
        before, index = nodes[index], nodes[index].next
        node, view, origin = nodes[index], views[index], int64(before.place)
        before.leg_distance = view.driving = view.setup = 0.0
        if node.reload:
            depot = rich.depot_places[node.reload - 1]
            before.leg_distance, view.driving = travel(rich, vehicle, origin, depot)
            visits[count] = depot_visit(RELOAD, hold, view.driving, view.release_ahead, terms.reload_time)
            origin, hold, count, service = depot, -np.inf, count + 1, service + terms.reload_time
        length, time = travel(rich, vehicle, origin, node.place) if totals.in_use else (0.0, 0.0)
        before.leg_distance += length
        view.driving += time
        distance, driving = distance + before.leg_distance, driving + view.driving
        if index < static.customers:
            view.setup = setup_of(rich, index, origin, node.place)
            visits[count] = visit_to(rich, index, hold, time, view.setup)
            service, moved = service + visits[count].service_time, moved + reassignment_of(rich, index, totals.vehicle)
            signature = (signature + np.uint64(index + (int64(node.reload) << 32))) * np.uint64(_MIXER)
            signature ^= signature >> np.uint64(29)
            hold, count = -np.inf, count + 1
        elif not terms.ends_open:
            visits[count] = depot_visit(END, hold, time, -np.inf, 0.0)
            count += 1
    totals.distance, summary.driving, summary.work = distance, driving, terms.work_done + driving + service
    summary.signature, summary.cost = signature, moved
    return count


@inline
def _time_forwards(static: StaticData, state: State, route: int, clock: Clock, legs: int) -> Clock:
    rich, nodes, views, visits = static.rich, state.nodes, state.rich.views, state.rich.visits
    vehicle, index = state.routes[route].vehicle, head_of(static, route)
    terms, duty, view = rich.vehicles[vehicle], rich.duties[vehicle], views[index]
    taken, leg, on_board, reloads = breaks_behind(rich, vehicle, clock.origin), 0, 0, 0
    trip_start, trip_latest, busy_before_trip = clock.first, clock.last, 0.0
    if terms.end_start > terms.first_start:
        trip_start = trip_latest = rich.released[terms.first_start + clock.origin]
    nodes[index].depart = max(clock.now, terms.hold)
    while True:
        view.busy, view.last, view.on_board, view.reloads = clock.busy, clock.last, on_board, reloads
        view.trip_start, view.trip_busy, view.trip_latest = trip_start, clock.busy - busy_before_trip, trip_latest
        if nodes[index].next == index:
            state.rich.summaries[route].trips = reloads + 1
            return clock
        before, index = nodes[index], nodes[index].next
        node, view, warp, is_end = nodes[index], views[index], clock.warp, index >= static.customers
        view.pause, before.leg_time = 0.0, view.driving
        for step in range(0 if is_end and terms.ends_open else 1 + (node.reload > 0)):
            after = taken
            while after < duty.break_count and legs >> after * LEG_BITS & (1 << LEG_BITS) - 1 == leg + 1:
                view.pause, after = view.pause + rich.breaks[duty.first_break + after].duration, after + 1
            clock = advance(rich, clock, visits[leg], leg, duty.first_break, taken, after)
            taken, leg = after, leg + 1
            if node.reload and step == 0:
                trip_start, trip_latest = clock.now - terms.reload_time, np.inf
                busy_before_trip, reloads = clock.busy - terms.reload_time, reloads + 1
                before.leg_time += terms.reload_time
        before.leg_time += view.pause
        node.arrival, node.depart, node.warp = before.depart + before.leg_time, clock.now, clock.warp - warp
        if not is_end:
            visit, customer = visits[leg - 1], rich.customers[index]
            start = clock.now - visit.service_time
            node.earliest = start if start > node.arrival else min(start, visit.earliest)
            node.due, node.last_start, node.service_time = visit.due, visit.due + visit.max_lateness, visit.service_time
            node.late_cost = visit.late_price * lateness_of(visit, start)
            trip_latest = min(trip_latest, node.last_start - (clock.busy - visit.service_time - busy_before_trip))
            on_board += 0 if customer.partner == NOBODY else -1 if customer.receives else 1


@inline
def _time_backwards(static: StaticData, state: State, route: int) -> None:
    rich, nodes, views, index = static.rich, state.nodes, state.rich.views, tail_of(static, route)
    nodes[index].latest_hard, nodes[index].latest_free = rich.duties[state.routes[route].vehicle].shift_end, np.inf
    views[index].busy_ahead, views[index].floor_ahead = 0.0, -np.inf
    while nodes[index].prev < static.customers:
        after, ahead, index = nodes[index], views[index], nodes[index].prev
        node, view, terms = nodes[index], views[index], rich.customers[index]
        onward, start = node.service_time + node.leg_time, node.depart - node.service_time
        hard, free = min(node.last_start, after.latest_hard - onward), after.latest_free - onward
        if node.late_price > 0:
            free = min(free, max(node.due, start))
        for number in range(terms.first_closure, terms.end_closure):
            # A start between two windows waits for the second.
            closure = rich.closures[number]
            closes = closure.closes - view.setup * rich.finish_by
            hard = closes if closes < hard < closure.reopens else hard
            free = closes if closes < free < closure.reopens else free
        node.latest_hard, node.latest_free = max(hard, min(node.earliest, start)), free
        view.busy_ahead = onward + ahead.busy_ahead
        view.floor_ahead = max(ahead.floor_ahead, node.earliest + view.busy_ahead)
