"""Carries the pieces of all departures and all placings of the breaks through a route. Holds no service back."""

import numpy as np

from milkrun_service.clock.layout import DEPARTURE, END, NOT_TAKEN, Clock
from milkrun_service.clock.lines import begin, require, scaled
from milkrun_service.clock.pieces import admit, extend, narrowed, set_out
from milkrun_service.clock.steps import consider, has_traffic
from milkrun_service.jit.decorators import inner


@inner
def sweep(clock: Clock, first: float, last: float, ceiling: float, is_traced: bool) -> float:
    """The least cost of lateness and wages, or infinity if no timetable within the ceiling is valid.

    Leaves its departure in `clock.choice`: the earliest of equals. If traced, it is instead that of the earliest
    services, and `clock.placing` has its breaks. That is slower, since pieces that differ only there stay apart.
    """
    duty, span, choice, front = clock.duty[0], clock.span[0], clock.choice[0], clock.front
    choice.cost, choice.traces, work_ahead = np.inf, 0, 0.0
    driving = 0.0 if has_traffic(duty) else 1.0
    for leg in range(duty.visits if ceiling < np.inf else 0):
        work_ahead += driving * clock.visits[leg].travel_time + clock.visits[leg].service_time
    size = set_out(clock, first, last)
    for leg in range(duty.visits):
        visit, end = clock.visits[leg], size
        work_ahead -= driving * visit.travel_time + visit.service_time
        for parent in range(size):
            for number in range(extend(clock, front[parent], visit, leg if is_traced else NOT_TAKEN)):
                piece = clock.children[number]
                if ceiling < np.inf:
                    begin(span, piece.first, piece.last)
                    least = piece.cost + scaled(piece.time - DEPARTURE + work_ahead, duty.cost_per_time)
                    require(span, least, complex(ceiling * (1 + 1e-6) + 1e-6))
                    piece = narrowed(piece, span.low, span.high, 0.0)
                if piece.first <= piece.last:
                    # Without breaks, pieces come in order of departure and overlap only at their ends.
                    rivals = size if duty.break_count else max(size, end - 1)
                    # At the end, an earlier finish is no reason to drop a timetable with earlier services.
                    end = admit(clock, piece, end if visit.type == END else rivals, end, is_traced)
        for position in range(size, end):
            front[position - size] = front[position]
        size = end - size
        if size == 0:
            return np.inf
    for position in range(size):
        piece = front[position]
        if consider(clock, piece.first, piece.last, piece.cost, piece.time, piece.tie if is_traced else DEPARTURE):
            choice.trace = piece.trace
    for position in range(duty.break_count):
        clock.placing[position].leg = NOT_TAKEN
    trace = choice.trace
    while trace != NOT_TAKEN:
        entry = clock.traces[trace]
        clock.placing[entry.position].leg, clock.placing[entry.position].window = entry.leg, entry.window
        trace = entry.parent
    return float(choice.cost)
