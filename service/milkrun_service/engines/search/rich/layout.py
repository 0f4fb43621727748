"""The further arrays of a rich day. Points in time are the clock's."""

from typing import NamedTuple

from milkrun_service.clock.layout import Calendar
from milkrun_service.engines.search.kernels.layout import Roads
from milkrun_service.jit.tuples import Records, record
from milkrun_service.model.tables import Tables, Workspace
from milkrun_service.model.travel import Floats, Ints

# A job is the stops that leave a plan and join it as one: a customer, the ends of a shipment, or the members of a
# ONE_OF. Its `leader` stands for it among those to be placed, and `next` leads round its stops.
JOB = record(
    leader="i8",
    next="i8",
    is_shipment="?",
    is_adjacent="?",  # a shipment whose ends are consecutive
    is_pinned="?",
    sent="i8",  # the customer's position in the problem as sent
    goods="i8",  # a bit for its kind, and those of the kinds that it may not travel with
    conflicts="i8",
    first_membership="i8",
    end_membership="i8",
)
MEMBERSHIP = record(relation="i8", place="i8")
RELATION = record(kind="i8", first_member="i8", end_member="i8", skip_cost="f8")
MEMBER = record(node="i8", place="i8")

# What a type of vehicle has behind it as its route starts.
OUTSET = record(
    departure="f8",  # the earliest, which is the only one once it has left
    last_departure="f8",
    now="f8",
    excused_departure="f8",  # the latest that is of use for doing without a break
    released="f8",  # goods that are ready later cannot be on its present trip
    first_break="i8",
    identity="i8",
    highest_class="f8",
    goods="i8",
    sunk_cost="f8",
    first_locked="i8",
    end_locked="i8",
)

# From a node to the next, with the service there. `to_depot` is the part before a reload. Prefixes are out of date
# from a route's first stale leg on.
LEG = record(to_depot="f8", time="f8", stay="f8", work="f8", fee="f8", is_stale="?")

# A route's state as a node's service ends. Each resource has its own fields.
PREFIX = record(
    now="f8",  # at the earliest
    busy="f8",  # the time on duty, with no wait
    last="f8",  # the latest departure that makes nobody later
    wait="f8",
    warp="f8",
    late_cost="f8",
    trip_start="f8",
    trip_latest="f8",
    trip_busy="f8",
    overload="f8",  # of the trips that are over
    highest_class="f8",
    goods="i8",
    reloads="i4",
    on_board="i4",  # shipments
    rank="i4",
    trip="i4",  # the node that starts it
    next_break="i8",
    wanted_rests="i8",  # a bit for each break that the last exact timetable had taken by here
)

# The rest of the route from the arrival at a node, or the rest of its trip.
SUFFIX = record(
    busy="f8",
    floor="f8",  # it ends no sooner
    pause="f8",  # the breaks on the way here
    release="f8",
    to_depot="f8",
    ride_slack="f8",  # how much longer the leg from here may take
    lowest_class="f8",
    conflicts="i8",
    rests="i8",  # a bit for each break that the last exact timetable took on the way here
    stage_end="u4",  # the last node before a reload, a higher class or the tail
    has_pins="?",
)

# By node and dimension: the most on board so far and what was collected, and the like for the rest of the trip.
LOADS = record(peak="f8", collected="f8", demand_ahead="f8", peak_ahead="f8")

# A route's estimate. The search's own record has its exact figures once it has been judged.
SUMMARY = record(
    driving="f8",
    work="f8",
    fees="f8",
    duration="f8",
    waiting="f8",
    slack="f8",  # on a day without windows, how much more work changes nothing but the duration
    time_cost="f8",
    cost="f8",
    overload="f8",
    warp="f8",
    overrun="f8",
    departure="f8",  # the estimate's best
    exact_departure="f8",
    vehicle="i8",
    is_stale="?",
    needs_repair="?",
    differs="?",
)

# An insertion in the making: the place that it has reached, and what it adds to the route.
CHANGE = record(place="i8", distance="f8", driving="f8", work="f8", fees="f8")

# `stop` goes in after `after`, and the other end of its shipment after `second_after`.
POSITION = record(
    cost="f8", stop="i8", after="i8", second_after="i8", vehicle="i8", reload_before="i8", reload_behind="i8"
)

MOVE = record(
    refusals="f8",  # the recent share of routes that the estimate passed and the model did not
    full_effort="f8",  # the recent steps that the clock took to try all departures
    is_careful="?",  # whether this move has the model check each insertion
    is_blind="?",  # whether the insertion in hand leaves times to the model
    is_thorough="?",  # whether the move is judged however it looks
    is_lone="?",  # whether it only inserts, which is worth trying where the estimate sees no room
    keeps_groups="?",
)


class Features(NamedTuple):
    """Which resources the day has."""

    trips: bool
    loads: bool
    """Whether a load can be more than the sum of a route's demands."""
    orders: bool
    classes: bool
    """Whether there are sequence classes, and no reload at which they could start again."""
    shipments: bool
    choices: bool
    relations: bool
    all_or_none: bool
    rides: bool
    traffic: bool
    releases: bool
    terms: bool
    """Setups, fees, and whatever else makes a stop differ from one visit to another."""
    free_order: bool
    """Whether the order of the stops at one address matters to nothing but the load."""
    is_exact: bool
    """Whether a route's estimate is its exact cost, which spares the exact pass."""
    is_rough: bool
    """Whether an insertion's price is often not what the refreshed route then costs."""


class RichData(NamedTuple):
    has: Features
    roads: Roads
    tables: Tables
    """Of what the locks leave. `customers` and `vehicles` are its rows in the search's order."""
    calendar: Calendar
    customers: Records
    vehicles: Records
    outsets: Records
    commitments: Records
    locked_stops: Records
    jobs: Records
    memberships: Records
    relations: Records
    members: Records
    depot_places: Ints
    sent_places: Ints
    addresses: Ints
    """For each place. They are equal where no setup is needed in between."""
    demand: Floats
    """By [customer, dimension], in the search's units, as are the others."""
    gain: Floats
    first_loads: Records
    ballast: Floats
    """For each type, the room that it lacks after a reload."""
    speed: float
    leg_time: float
    least_factor: float
    """No leg takes less than this share of its usual time."""


class RichState(NamedTuple):
    """`prefixes` and `loads` have further rows at their end, for insertions in the making."""

    work: Workspace
    legs: Records
    kept_legs: Records
    prefixes: Records
    kept_prefixes: Records
    suffixes: Records
    kept_suffixes: Records
    loads: Records
    kept_loads: Records
    summaries: Records
    kept_summaries: Records
    changes: Records
    shortlist: Records
    floors: Floats
    """For each node, the least that a shipment's delivery costs there, and there or later; and the least for the
    whole job."""
    relations_met: Records
    move: Records
