"""What pricing reads and writes. A label is a partial route from the depot, with what it has used up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.engines.exact.branch_and_price.kernels.clock_bounds import (
    ClockBounds,
    Rough,
    can_cost_less,
    least_from,
)
from milkrun_service.engines.exact.branch_and_price.kernels.remainders import CUT_MARKS, REMAINDERS
from milkrun_service.engines.exact.branch_and_price.kernels.working_time import TIMING, TimeTerms
from milkrun_service.engines.exact.extension import Element, Records
from milkrun_service.jit.decorators import inline, lowest_bit
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.travel import Floats, Ints

DONE, PAUSED, FULL, CROWDED = range(4)
"""How a resumable kernel ended: for good, to let its caller look up, or for want of room for labels or in a front."""
WORK_SLICE = 3_000_000
"""Elementary steps between pauses: some tens of milliseconds."""
MOST_SLOTS = 24
"""How many neighbours a customer can remember."""
NEAR_SLOTS = 8
"""Completion bounds know about this many of a customer's neighbours."""
TIME_BANDS = 64
BLOCK = 32
"""Rows in single precision are padded with infinity to a multiple of this."""

LABEL = np.dtype(
    [
        ("cost", "f8"),  # reduced cost
        ("time", "f8"),  # when the last service ends, at the soonest
        ("usage", "f8"),  # of the limit on legs; 0 if the vehicle has none
        *REMAINDERS,
        ("memory", "i4"),  # the last stop's neighbours that may not come next, a bit for each slot
        ("parent", "i4"),
        ("node", "i2"),
        ("level", "i2"),  # the weights of the stops added up, or the period that `time` is in
        *TIMING[::-1],
    ]
)
STOP = np.dtype(
    [
        ("weight", "i8"),
        ("soonest_end", "f8"),  # no route ends this service sooner
        ("latest_end", "f8"),  # after this, no road gets the vehicle to its end within the shift
        *CUT_MARKS,
    ]
)
PROGRESS = np.dtype([("level", "i8"), ("node", "i8"), ("count", "i8"), ("work", "i8")])


class PricingGraph(NamedTuple):
    """One vehicle type's pricing problem."""

    arc_cost: Floats
    """Reduced cost by [head, tail], without lateness. Infinite where there is no arc."""
    stops: Records
    terms: TimeTerms
    top_level: int
    level_time: float
    """If not 0, a label's level counts periods of this length since `first_time`, instead of weights."""
    first_time: float
    loads: Floats
    """(customers, limits): the loads that levels do not hold exactly."""
    load_limits: Floats
    neighbours: NDArray[np.int32]
    """[customer, slot]: whom a route remembers having visited while it is at this customer."""
    slot_bit: NDArray[np.int32]
    """[customer, other]: the bit of the other's slot there, or 0."""
    cut_penalty: Floats
    completion: Floats
    """[customer, level of the rest, slot]: the least that the rest of a route costs without that neighbour.

    The last slot rules nobody out. An empty table gives no bound.
    """
    by_clock: ClockBounds
    by_clock_alone: ClockBounds
    """Two more completion bounds. The second has no toll on levels, which suits routes with much room left."""
    threshold: float
    """Only routes with a lower reduced cost are wanted."""


class PassSettings(NamedTuple):
    """How one pass over a graph is made."""

    least_step: Floats
    """[head, rank], rising: an arc's cost with its unavoidable lateness, plus the potential of its tail."""
    tails: Ints
    """[head, rank]"""
    far_step: Rough
    """[head, tail]: the steps that are not ranked, rounded down. Empty if there are none."""
    travel_time: Floats
    """[head, tail], so that one head's arcs lie together in memory."""
    potential: Floats
    timed: bool
    bands_per_time: float
    """Sorts the times after a customer's soonest end into bands."""
    slots: int
    """The bits of a label's memory that are used."""
    beam: int
    """If not 0 the pass is a heuristic, which keeps this many labels for each customer and level."""
    margin: float
    """A heuristic drops a label that is this much dearer than one that is no later, whatever either remembers."""


class Fronts(NamedTuple):
    """By [customer, place], the labels so far that may still beat a new one, with what a first look at them needs."""

    number: NDArray[np.int32]
    cost: Rough
    """Not a number once the label is struck out."""
    time: Rough
    burdens: NDArray[np.int32]
    """Its memory, and above that the breaks that it owes."""
    size: Ints
    struck: Ints
    """By customer: the places in use, and how many of them are struck out."""


class Store(NamedTuple):
    """Labels lie in order of level, then last stop, then cost."""

    labels: Records
    loads: Floats
    first: Ints
    """[level, node]: where those labels begin."""
    cheapest: Floats
    """[level, node]: the cost of the first of them."""
    soonest: Floats
    """[level, node]: the least time among them."""
    level_floor: Floats
    """For each level, the least of a label's cost minus its potential. By the clock, lower levels count too."""
    finish_cost: Floats
    """[level, node]: the best reduced cost of a whole route that ends with one of those labels."""
    finish: Ints
    rough: Rough
    """[level, node]: `cheapest` less the potential, rounded down."""
    far_tails: Ints
    fresh: Records
    """Scratch, for one level and customer: the tails worth a look, and the labels that they give."""
    fronts: Fronts
    ceiling: Floats
    """[customer, band]: a cost at which any new label of that time is beaten. It spares most of them the front."""
    progress: Records


@inline
def can_load(graph: PricingGraph, carried: Floats, label: int, customer: int) -> bool:
    for d in range(len(graph.load_limits)):
        if exceeds(carried[label, d] + graph.loads[customer, d], graph.load_limits[d]):
            return False
    return True


@inline
def level_at(graph: PricingGraph, time: float) -> int:
    return int(min(max(time - graph.first_time, 0.0) / graph.level_time, graph.top_level + 1))


@inline
def level_after(graph: PricingGraph, level: int, head: int, time: float) -> int:
    """Of a route at this level that goes on to `head`, and ends its service at this time."""
    return level_at(graph, time) if graph.level_time else level + graph.stops[head].weight


@inline
def least_to_finish(graph: PricingGraph, customer: int, level: int, barred: int) -> float:
    """A lower bound on the rest of a route that may not visit the neighbours in the `barred` slots."""
    if len(graph.completion) == 0:
        return -np.inf
    rest = min(graph.top_level - level + graph.stops[customer].weight, graph.top_level)
    least = graph.completion[customer, rest, NEAR_SLOTS]
    barred &= (1 << NEAR_SLOTS) - 1
    while barred:
        least = max(least, graph.completion[customer, rest, lowest_bit(barred)])
        barred &= barred - 1
    return float(least)


@inline
def least_by_clock(graph: PricingGraph, customer: int, level: int, time: float) -> float:
    """Another lower bound on the rest of a route, whose service here ends at this time or later."""
    room = graph.top_level - level
    return max(least_from(graph.by_clock, customer, room, time), least_from(graph.by_clock_alone, customer, 0, time))


@inline
def has_time_to_pay(graph: PricingGraph, label: Element, level: int, barred: int) -> bool:
    """Whether, by the clock, the label may yet lead to a route below the threshold."""
    tracked, to_spare = graph.terms.tracked, graph.threshold - label.cost
    if not can_cost_less(graph.by_clock, label, graph.top_level - level, barred, tracked, to_spare):
        return False
    return can_cost_less(graph.by_clock_alone, label, 0, barred, tracked, to_spare)
