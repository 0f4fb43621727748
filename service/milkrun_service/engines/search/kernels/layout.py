"""The arrays that the kernels work on.

Routes are doubly linked lists of nodes. Nodes 0 to n - 1 are customers; route r has head n + 2r and tail n + 2r + 1.
Route 0 holds nobody: it stands for "on no route". Routes 1 to the number of vehicle types stay empty, and price the
opening of a new route. Real routes follow.

A plan may break three kinds of limit at a price: load (overload), distance (overrun) and hard times (warp: the
vehicle is put back to the last moment allowed, and pays for the time it gained).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.jit.tuples import Element, Records, record

__all__ = ["Element", "Records", "record"]

Indices = NDArray[np.uint32]
Floats = NDArray[np.float64]

NOWHERE = 0
OVERLOAD, WARP, OVERRUN = range(3)


# The first 64 bytes, one cache line, are what pricing an insertion reads.
NODE = record(
    next="u4",
    prev="u4",
    route="u4",
    place="u4",
    leg_distance="f8",  # to the next node
    leg_time="f8",
    arrival="f8",
    depart="f8",
    latest_hard="f8",  # the latest arrival that adds no warp here or further on
    latest_free="f8",  # the latest arrival that adds no lateness cost here or further on
    earliest="f8",
    due="f8",
    last_start="f8",
    late_price="f8",
    service_time="f8",
    late_cost="f8",
    warp="f8",
    reload="u4",  # one more than the depot where the vehicle reloads on the way here, or 0
    changed="?",
    absent="?",  # left out of the plan; a customer on no route and not absent belongs to another thread
    required="?",
    pinned="?",  # required, and already on board
)

ROUTE = record(
    vehicle="u4",
    size="i4",
    distance="f8",
    cost="f8",
    overload="f8",
    warp="f8",
    overrun="f8",
    in_use="?",
    changed="?",
    unlike_best="?",
)

# What a route asks for taking one customer on, wherever in the route.
QUOTE = record(
    serial="i8",
    base="f8",
    least_overload="f8",  # on a rich day, where the rest depends on the position
    rate="f8",
    spare_distance="f8",
    pace="f8",
    wage="f8",  # for a unit of duration, on a rich day
    vehicle="u4",
    profile="u4",
)

VEHICLE = record(
    fixed_cost="f8",
    cost_per_distance="f8",
    max_distance="f8",
    pace="f8",  # time per unit of duration
    shift_start="f8",
    shift_end="f8",
    start="u4",
    end="u4",
    profile="u4",
    # Types in this range differ only in size and price, so one can replace another with no change of times.
    first_peer="u4",
    end_peer="u4",
    under_way="?",
)

OFFER = record(cost="f8", after="u4", vehicle="u4", found="?")

COUNTERS = record(
    random="u8",
    serial="i8",  # tells this insertion's quotes and lists from stale ones
    cost="f8",
    missing="i8",
    missing_pinned="i8",
    best_cost="f8",
    best_missing="i8",
    best_missing_pinned="i8",
    missing_price="f8",
    absence_step="f8",  # the share by which each try of an absent customer raises its weight
    dear="f8",  # if its absence costs at least this
    temperature="f8",
    blink="f8",  # the chance of overlooking a position
    exploring_share="f8",  # of moves that go on although they look like a loss
    cluster_share="f8",
    valid_share="f8",  # of iterations, in which the plan should keep all limits
    acceleration="f8",  # how much each invalid period speeds up the rise in prices
    valid_iterations="i8",
    invalid_periods="i8",  # in a row
    mean_route_size="f8",
    mean_removed="f8",
    acceptance="f8",
    iterations="i8",
    mispriced="i8",
    active="i8",
    last_broken="i8",  # a route that broke a limit when it was last changed
    changed_nodes="i8",
    changed_routes="i8",
    unlike_best="i8",
    removed="i8",
    gaps="i8",
    scanned_size="i8",  # an insertion tries every position of a changed route that is no longer than this
    whole_lots="?",  # whether the current move keeps lots together
    timed="?",  # whether any time matters
    adaptive="?",
    debug="?",
)

PENALTY = record(price="f8", floor="f8", ceiling="f8", broken_routes="i8", invalid_iterations="i8")


# A lot is the orders with one address and, for shipments, one other end. They are numbered consecutively.
# Where many lots share an address, a shipment's other end stands in for it, as that tells what lies near.
SITE = record(address="u4", first_of_lot="u4", end_of_lot="u4", stand_in="u4")


class Roads(NamedTuple):
    """Travel between places: looked up if `tabled`, else computed from `points`."""

    tabled: bool
    on_globe: bool
    open_end: int
    distance: Floats
    duration: Floats
    mirrored: bool
    distance_into: Floats
    """If `mirrored`, the tables transposed, so that the legs into one place share cache lines too."""
    duration_into: Floats
    points: Floats


class StaticData(NamedTuple):
    """What never changes during a search. Threads share it."""

    customers: int
    vehicles: Records
    demand: Floats
    """(load dimension, customer); `capacity` and the routes' `load` are laid out alike."""
    capacity: Floats
    has_skills: bool
    allowed: NDArray[np.bool_]
    """(customer, vehicle type): has the skills."""
    skip_cost: Floats
    solo_cost: Floats
    """No route of its own costs a customer less."""
    adjacent: Indices
    """The nearest customers by distance."""
    predecessors: Indices
    """The customers best placed to come just before, by distance and windows."""
    successors: Indices
    sites: Records
    shared_addresses: float
    """The share of customers who are not alone at their address."""
    sort_keys: Floats
    timed: bool
    only_distance: bool
    """Whether a route's cost follows from its length alone, kept up edit by edit without harm from rounding."""
    reversible: bool
    """Whether a stretch of a route is as long in either direction."""
    rich: Any = None
    """A `RichData` on a day that has more than the plain rules."""


class State(NamedTuple):
    """One thread's plan. The `kept_` arrays hold the last accepted plan, which a rejected move goes back to."""

    nodes: Records
    routes: Records
    load: Floats
    free: NDArray[np.int64]
    """Vehicles of each type that are not in use."""
    quotes: Records
    penalties: Records
    counters: Records
    offer: Records
    changed_nodes: Indices
    changed_routes: Indices
    removed: Indices
    positions: Indices
    """Scratch: the nodes that the customer being placed might follow."""
    listed: NDArray[np.int64]
    """For each node, the serial of the last insertion that listed it."""
    absences: Floats
    """For each customer, the share by which its absence is weighted up, or down."""
    gaps: Indices
    """Nodes that the current move left a hole after."""
    rich: Any = None
    """A `RichState` on such a day."""


class Journal(NamedTuple):
    """The plans that a thread remembers."""

    kept_nodes: Records
    kept_routes: Records
    kept_load: Floats
    best_next: Indices
    best_reload: Indices
    best_vehicle: NDArray[np.int64]
    """-1 for a route that is not in use."""
    unlike_best: Indices
    active: Indices
    """The customers that this thread may move, in their order on the map."""
    missing: Indices
