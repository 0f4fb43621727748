"""The exact pass: drives the routes of a move that the estimates have not ruled out through the model."""

import numpy as np

from milkrun_service.clock.layout import NOT_TAKEN
from milkrun_service.clock.timetable import cheapest, has_choices
from milkrun_service.engines.search.kernels.layout import Journal, State, StaticData
from milkrun_service.engines.search.kernels.rng import uniform
from milkrun_service.engines.search.kernels.routes import head_of, penalised, touch_node
from milkrun_service.engines.search.parameters import RICH
from milkrun_service.engines.search.rich.jobs import drop_partial_groups
from milkrun_service.engines.search.rich.routes import estimated, outdate, refresh, settle
from milkrun_service.jit.decorators import inline, inner, int64
from milkrun_service.model.driving import broken_limit, broken_order, lay_out, untimed_cost


@inner
def settle_changed(static: StaticData, state: State, journal: Journal) -> float:
    """Holds estimates against estimates, so that their errors cancel."""
    rise = 0.0
    for changed in range(state.counters[0].changed_routes):
        route = state.changed_routes[changed]
        settle(static, state, route)
        rise += estimated(state, state.rich.summaries, route) - estimated(state, state.rich.kept_summaries, route)
    return rise


@inner
def settle_finally(static: StaticData, state: State, journal: Journal, most: float) -> float:
    counters, summaries, move = state.counters[0], state.rich.summaries, state.rich.move[0]
    dropped = drop_partial_groups(static, state) if static.rich.has.all_or_none else 0.0
    rise, error, is_thorough = dropped + settle_changed(static, state, journal), 0.0, move.is_thorough or most == np.inf
    for changed in range(counters.changed_routes):
        route = state.changed_routes[changed]
        error += max(
            0.0,
            penalised(journal.kept_routes, route, state.penalties) - estimated(state, state.rich.kept_summaries, route),
        )
        summaries[route].differs = is_thorough or state.routes[route].vehicle != journal.kept_routes[route].vehicle
    if static.rich.has.is_exact or (rise - RICH.doubt * error > most and not is_thorough):
        return rise
    # Most moves that pass have only put everyone back.
    for changed in range(counters.changed_nodes):
        node, kept = state.nodes[state.changed_nodes[changed]], journal.kept_nodes[state.changed_nodes[changed]]
        summaries[node.route].differs |= node.next != kept.next or node.reload != kept.reload
    rise = dropped
    for changed in range(counters.changed_routes):
        route = state.changed_routes[changed]
        totals, before = state.routes[route], journal.kept_routes[route]
        if totals.in_use and before.in_use and not summaries[route].differs:
            totals.cost, totals.warp = before.cost, before.warp
        elif totals.in_use:
            _judge(static, state, route, is_thorough)
        rise += penalised(state.routes, route, state.penalties) - penalised(journal.kept_routes, route, state.penalties)
    return rise


@inline
def _judge(static: StaticData, state: State, route: int, is_thorough: bool) -> None:
    """Replaces the estimate in a settled route's record. One that is not valid keeps it, and has warp for certain."""
    totals, move = state.routes[route], state.rich.move[0]
    if totals.warp > 0 and not (static.rich.has.is_rough or is_thorough):
        return
    cost = exact_cost(static, state, route, is_thorough)
    if totals.warp == 0:
        move.refusals += RICH.memory * ((cost == np.inf) - move.refusals)
    if cost == np.inf:
        totals.warp = max(totals.warp, RICH.hidden_warp * static.rich.leg_time * (totals.warp == 0))
    else:
        if static.timed:
            _learn_timetable(static, state, route)
        totals.cost, totals.warp = cost, 0.0


@inner
def exact_cost(static: StaticData, state: State, route: int, is_thorough: bool) -> float:
    """Of a valid timetable, or infinity. Loads and limits on legs are left to the estimate, where it prices them.

    It is the cheapest timetable unless that of the estimate's departure is as cheap as promised, or all departures
    take too long to try every time.
    """
    rich, work, summary, move = static.rich, state.rich.work, state.rich.summaries[route], state.rich.move[0]
    vehicle, index, count = state.routes[route].vehicle, int64(state.nodes[head_of(static, route)].next), 0
    work.commitment[0], outset = rich.commitments[vehicle], rich.outsets[vehicle]
    for position in range(outset.first_locked, outset.end_locked):
        work.stops[count], count = rich.locked_stops[position], count + 1
    while index < static.customers:
        work.stops[count].customer, work.stops[count].reload = rich.jobs[index].sent, state.nodes[index].reload
        index, count = int64(state.nodes[index].next), count + 1
    lay_out(work, count)
    if broken_order(work, count) or (
        summary.overload + summary.overrun == 0 and is_thorough and broken_limit(work, count)
    ):
        return np.inf
    clock, first, last = work.clock, work.totals[0].first_departure, work.totals[0].last_departure
    is_open, cost = first < last and has_choices(clock), np.inf
    guess, may_try_all = min(max(summary.departure, first), last) if is_open else first, False
    if is_open:
        may_try_all = uniform(state.counters) * move.full_effort < RICH.effort
    if not (
        may_try_all and (is_thorough or rich.has.traffic or clock.duty[0].break_count == 0 and summary.waiting > 0)
    ):
        cost = cheapest(clock, guess, guess, np.inf, RICH.most_effort, False)
    if may_try_all and cost > summary.time_cost * (1 + 1e-9) + 1e-9:
        effort = clock.choice[0].effort
        cost = min(cost, cheapest(clock, first, last, cost, RICH.most_effort, False))
        move.full_effort += RICH.memory * (clock.choice[0].effort - effort - move.full_effort)
    elif cost == np.inf and guess > first:
        cost = cheapest(clock, first, first, np.inf, RICH.most_effort, False)
    return float(cost + untimed_cost(work) - outset.sunk_cost)


@inline
def _learn_timetable(static: StaticData, state: State, route: int) -> None:
    """Has the estimate take its breaks and its traffic from the timetable just found."""
    work, summary, index = state.rich.work, state.rich.summaries[route], head_of(static, route)
    duty, position, has_moved = work.clock.duty[0], work.commitment[0].locked_count, False
    taken, before = 0, work.stops[position - 1].leg if position else NOT_TAKEN
    while duty.break_count and state.nodes[index].next != index:
        index = int64(state.nodes[index].next)
        leg, rests = work.stops[position].leg if index < static.customers else duty.visits, 0
        while taken < duty.break_count and work.clock.placing[taken].leg <= leg:
            rests, taken = rests | (work.clock.placing[taken].leg > before) << taken, taken + 1
        touch_node(state, index)
        has_moved |= rests != state.rich.suffixes[index].rests and (rests != 0) != (
            state.rich.suffixes[index].pause > 0
        )
        state.rich.suffixes[index].rests, position = rests, position + 1
    summary.exact_departure = work.clock.choice[0].departure
    if has_moved or static.rich.has.traffic:
        outdate(static, state, route)
        refresh(static, state, route)
