"""The resource of time. A route may be late at a price, as on a plain day: it is put back, and that counts as warp.

The estimate leaves as late as makes nobody later (the segments of Vidal et al., 2013). It takes a break where it must,
where a wait has room for it, or where the last exact timetable did, and then holds it to be part of that leg.
"""

import numpy as np

from milkrun_service.clock.layout import TOLERANCE
from milkrun_service.clock.steps import past_closures, pay
from milkrun_service.engines.search.kernels.insertion import added_lateness
from milkrun_service.engines.search.kernels.layout import WARP, State, StaticData
from milkrun_service.engines.search.rich.legs import in_traffic
from milkrun_service.jit.decorators import inline, inner
from milkrun_service.jit.tuples import Element


@inline
def excess(amount: float, limit: float) -> float:
    """With a little less than the model's tolerance."""
    return amount - limit if amount - limit > 0.9 * TOLERANCE else 0.0


@inline
def begin(static: StaticData, state: State, vehicle: int, head: int) -> None:
    own, outset = state.rich.prefixes[head], static.rich.outsets[vehicle]
    own.now, own.busy, own.last = outset.now, outset.now - outset.departure, outset.last_departure
    own.wait = own.warp = own.late_cost = own.trip_busy = 0.0
    own.trip_start, own.trip_latest = outset.released, max(outset.released, outset.last_departure)
    own.next_break, own.wanted_rests = outset.first_break, 0


@inner
def arrive(
    static: StaticData,
    state: State,
    route: int,
    origin: int,
    row: int,
    place: int,
    node: int,
    reload: int,
    leg: Element,
) -> None:
    """From the state in the row `origin`, at that place, to the arrival at the node, in `row`."""
    rich, before, own, vehicle = (
        static.rich,
        state.rich.prefixes[origin],
        state.rich.prefixes[row],
        state.routes[route].vehicle,
    )
    now, busy, warp, time, to_depot = before.now, before.busy, before.warp, leg.time, leg.to_depot
    trip_start, trip_latest, trip_busy = before.trip_start, before.trip_latest, before.trip_busy
    if rich.has.traffic:
        # Each leg takes what it would in the route's last exact timetable.
        moment, depot = max(now, state.rich.summaries[route].exact_departure + busy), place
        if reload:
            depot = rich.depot_places[reload - 1]
            to_depot = in_traffic(static, state, vehicle, place, depot, to_depot, moment)
            moment += to_depot + rich.vehicles[vehicle].reload_time
        elif busy == 0 and node < static.customers:
            moment = max(moment, min(before.last, rich.customers[node].earliest - time))
        time = in_traffic(static, state, vehicle, depot, state.nodes[node].place, time, moment)
    if reload:
        hours, trip_busy = rich.tables.depots[reload - 1], rich.vehicles[vehicle].reload_time
        trip_start, trip_latest = max(now + to_depot, hours.opens), hours.closes - trip_busy
        warp += excess(trip_start, trip_latest)
        now, busy = trip_start + trip_busy, busy + to_depot + trip_busy
    if rich.has.releases and node < static.customers:
        is_placed = state.nodes[node].route == route
        release = state.rich.suffixes[node].release if is_placed else rich.customers[node].release_time
        if release > trip_start:
            warp += excess(release, max(trip_latest, trip_start))
            trip_start = max(trip_start, min(release, trip_latest))
            now = max(now, trip_start + trip_busy)
    own.now, own.busy, own.trip_busy, own.warp = now + time, busy + time, trip_busy + time, warp
    own.last, own.late_cost, own.trip_start, own.trip_latest = before.last, before.late_cost, trip_start, trip_latest


@inline
def start_of(static: StaticData, node: int, arrival: float, stay: float) -> float:
    if node >= static.customers:
        return arrival
    rich, customer = static.rich, static.rich.customers[node]
    lead = (stay - customer.service_time) * rich.tables.finish_by
    return past_closures(rich.calendar, customer, max(arrival, customer.earliest), lead)


@inner
def serve(static: StaticData, state: State, vehicle: int, row: int, node: int, stay: float) -> None:
    """Takes the row from the arrival at the node to the end of its service. A route's tail is due as the shift ends."""
    rich, own = static.rich, state.rich.prefixes[row]
    wanted, latest = start_of(static, node, own.now, stay), static.vehicles[vehicle].shift_end
    free, due, price = latest, latest, 0.0
    if node < static.customers:
        customer = rich.customers[node]
        lead, price = (stay - customer.service_time) * rich.tables.finish_by, customer.late_price
        due, latest = customer.due - lead, customer.due - lead + customer.max_lateness
        free = due if price > 0 else latest
        for number in range(customer.end_closure - 1, customer.first_closure - 1, -1):
            closes = rich.calendar.closures[number].closes - lead
            free = closes if wanted - closes <= TOLERANCE else free
    start = wanted - excess(wanted, latest)
    own.wait, own.warp = wanted - own.now, own.warp + wanted - start
    own.late_cost += price * max(0.0, start - due)
    own.last = max(rich.outsets[vehicle].departure, min(own.last, max(start, free) - own.busy))
    own.trip_latest = min(own.trip_latest, latest - own.trip_busy)
    own.now, own.busy, own.trip_busy = start + stay, own.busy + stay, own.trip_busy + stay


@inline
def pause(own: Element, duration: float, absorbed: float) -> None:
    """Adds breaks to the leg into a row, some of which an earlier wait on that leg has room for."""
    own.now, own.busy = own.now + max(0.0, duration - absorbed), own.busy + duration
    own.trip_busy = own.trip_busy + duration


@inline
def may_rest(static: StaticData, state: State, vehicle: int, node: int, stay: float) -> bool:
    """Rules out most legs quickly: the next break is not excused, due or wanted there, and fits in no wait."""
    own = state.rich.prefixes[node]
    rest, start = static.rich.calendar.breaks[own.next_break], start_of(static, node, own.now, stay)
    begins = max(own.busy, start - own.last) if rest.on_duty else start
    is_wanted = own.wanted_rests >> own.next_break - static.rich.vehicles[vehicle].first_break & 1
    is_first = state.rich.prefixes[state.nodes[node].prev].busy == 0
    return bool(is_first or is_wanted or begins + stay > rest.latest or start >= own.now + rest.duration)


@inner
def take_breaks(static: StaticData, state: State, vehicle: int, node: int) -> None:
    """On the leg into a node that has been arrived at."""
    terms, own = static.rich.vehicles[vehicle], state.rich.prefixes[node]
    position, wanted = own.next_break, own.wanted_rests
    before = state.rich.prefixes[state.nodes[node].prev]
    stay, free, free_busy = state.rich.legs[state.nodes[node].prev].stay, before.now, before.busy
    suffix = state.rich.suffixes[node]
    is_paid = terms.cost_per_time + terms.overtime_cost > 0 or terms.max_duration < np.inf
    while position < terms.end_break:
        rest, start = static.rich.calendar.breaks[position], start_of(static, node, own.now, stay)
        if before.busy == 0 and rest.excused_from <= min(own.last, start - own.busy):
            position += 1
            continue
        # In the break's own terms: the arrival, and the start of service.
        arrival, begins = own.now, start
        if rest.on_duty:
            arrival, begins = max(own.busy, own.now - own.last), max(own.busy, start - own.last)
        is_forced = excess(begins + stay, rest.latest) > 0
        has_room = begins >= max(arrival, rest.earliest) + rest.duration and not (is_paid and before.busy == 0)
        is_wanted = wanted >> position - terms.first_break & 1 and rest.earliest <= begins and node < static.customers
        if not (is_forced or has_room or is_wanted):
            break
        idle = max(0.0, rest.earliest - arrival)
        own.warp += excess(max(free_busy, free - own.last) if rest.on_duty else free, rest.latest)
        taken = rest.duration + idle * rest.on_duty
        own.now += idle * (1 - rest.on_duty)
        pause(own, taken, 0.0)
        free, free_busy, position, suffix.pause = free + taken, free_busy + taken, position + 1, suffix.pause + taken
    own.next_break = position


@inline
def note(static: StaticData, state: State, index: int) -> None:
    """Writes a served node's times where the shared moves read them."""
    node, own = state.nodes[index], state.rich.prefixes[index]
    origin, before, stay = state.nodes[node.prev], state.rich.prefixes[node.prev], state.rich.legs[node.prev].stay
    origin.leg_time, start = own.busy - stay - before.busy, own.now - stay
    node.arrival, node.depart, node.service_time = before.now + origin.leg_time, own.now, stay
    node.warp, node.late_cost = own.warp - before.warp, own.late_cost - before.late_cost
    if index < static.customers:
        customer = static.rich.customers[index]
        node.earliest = start if start > node.arrival + 1e-9 else min(start, customer.earliest)
        node.due = customer.due - (stay - customer.service_time) * static.rich.tables.finish_by
        node.last_start = node.due + customer.max_lateness


@inner
def look_ahead(static: StaticData, state: State, vehicle: int, index: int) -> None:
    """Backwards from a route's tail, once its times are noted."""
    rich, nodes, suffixes = static.rich, state.nodes, state.rich.suffixes
    nodes[index].latest_hard = nodes[index].last_start = static.vehicles[vehicle].shift_end
    suffixes[index].busy, suffixes[index].floor = 0.0, -np.inf
    while nodes[index].prev < static.customers:
        after, ahead, index = nodes[index], suffixes[index], nodes[index].prev
        node, own, customer = nodes[index], suffixes[index], rich.customers[index]
        onward, start = node.service_time + node.leg_time, node.depart - node.service_time
        hard, free = min(node.last_start, after.latest_hard - onward), after.latest_free - onward
        if node.late_price > 0:
            free = min(free, max(node.due, start))
        for number in range(customer.first_closure, customer.end_closure):
            # A start between two windows waits for the second.
            closure = rich.calendar.closures[number]
            closes = closure.closes - (node.service_time - customer.service_time) * rich.tables.finish_by
            hard = closes if closes < hard < closure.reopens else hard
            free = closes if closes < free < closure.reopens else free
        node.latest_hard, node.latest_free = max(hard, min(node.earliest, start)), free
        own.busy = onward + ahead.busy
        own.floor = max(ahead.floor, node.earliest + own.busy)


@inline
def duration_cost(static: StaticData, state: State, vehicle: int, duration: float) -> float:
    terms = static.rich.vehicles[vehicle]
    return float(pay(terms, duration) + state.penalties[WARP].price * excess(duration, terms.max_duration))


@inline
def join(static: StaticData, state: State, route: int, row: int, index: int, budget: float) -> float:
    """What it adds in lateness, warp and pay if the row takes the place of the node's own state."""
    own, old, node = state.rich.prefixes[row], state.rich.prefixes[index], state.nodes[index]
    vehicle = state.routes[route].vehicle
    warp, finish, busy, last, arrival = own.warp - old.warp, own.now, own.busy, own.last, own.now + node.leg_time
    if index < static.customers:
        after, ahead = state.nodes[node.next], state.rich.suffixes[node.next]
        warp += excess(arrival, after.latest_hard) - excess(after.arrival, after.latest_hard)
        free = max(arrival, min(after.latest_free, after.latest_hard))
        last = max(static.rich.outsets[vehicle].departure, min(last, free - busy - node.leg_time))
        finish, busy = max(min(arrival, after.latest_hard) + ahead.busy, ahead.floor), busy + node.leg_time + ahead.busy
    cost = own.late_cost - old.late_cost + state.penalties[WARP].price * (warp if abs(warp) > 1e-9 else 0.0)
    cost += duration_cost(static, state, vehicle, max(busy, finish - last))
    cost -= duration_cost(static, state, vehicle, state.rich.summaries[route].duration)
    return float(
        cost + (added_lateness(state.nodes, node.next, arrival, budget - cost) if index < static.customers else 0.0)
    )


@inner
def without_windows(static: StaticData, vehicle: int, work: float) -> tuple[float, float, float, float]:
    """Where only the vehicle has limits on time: the duration, the warp, the slack and the departure."""
    terms, outset = static.rich.vehicles[vehicle], static.rich.outsets[vehicle]
    best = np.inf, np.inf, 0.0, 0.0
    for option in range(1 + (outset.excused_departure > outset.departure)):
        departure = outset.excused_departure if option else outset.departure
        duration, slack = outset.now - outset.departure + work, np.inf
        for position in range(outset.first_break, terms.end_break):
            rest = static.rich.calendar.breaks[position]
            if rest.excused_from > departure:
                latest = rest.latest - (0.0 if rest.on_duty else departure)
                if excess(duration, latest):
                    duration += rest.duration
                else:
                    slack = min(slack, latest - duration)
        longest = min(terms.max_duration, terms.shift_end - departure)
        warp = excess(duration, longest)
        if warp < best[1] or (warp == best[1] and duration < best[0]):
            best = duration, warp, min(slack, longest - duration), departure
    return best


@inline
def added_work(static: StaticData, state: State, route: int, work: float) -> float:
    """`join`, on a day without windows."""
    summary, vehicle = state.rich.summaries[route], state.routes[route].vehicle
    terms, duration, warp = static.rich.vehicles[vehicle], summary.duration + work, summary.warp
    if not 0 <= work <= summary.slack:
        duration, warp, _, _ = without_windows(static, vehicle, summary.work + work)
    return float(pay(terms, duration) - summary.time_cost + state.penalties[WARP].price * (warp - summary.warp))
