"""The tuning of branch-and-price. Every choice gives the same answer, sooner or later."""

from typing import NamedTuple


class ProofParameters(NamedTuple):
    """What one proof may use."""

    neighbours: int | None = None
    """How many each customer remembers at first. By default it follows `PricingParameters.neighbours`."""
    learn_loops: bool = True
    capacity_cuts: bool = True
    subset_row_cuts: bool = True
    enumeration: bool = True
    arc_fixing: bool = True
    integer_master: bool = True
    by_clock: bool | None = None
    """Whether levels first follow the clock. By default they do if the best plan has room to spare."""
    clock_bounds: bool | None = None
    """Whether completion bounds by the clock are tabulated. By default they are once labels have been many."""
    label_bytes: int = 256 << 20
    """For pricing, and half as much again while routes are enumerated."""
    tree_bytes: int = 96 << 20
    levels_only_size: int = 120
    """Past this many customers, pricing first holds loads only as far as its levels do."""
    ascent_cuts_size: int = 50
    """Past this many customers, the ascent itself forbids loops and adds capacity cuts."""
    tracking_size: int = 2500
    """Labels track working time from the start if customers times the stops on a trip are at most this."""
    trial_labels: int = 400_000
    """If that takes more than these, tangents stand in for it."""
    trip_moments: tuple[tuple[float, int], ...] = ((40, 3), (70, 2), (float("inf"), 1))
    """Up to each number of customers, at how many moments the trips of vehicles that reload are counted."""
    merging_arcs: int = 100_000
    merging_gain: float = 3.0
    """Past this many arcs over all vehicle types, the fleet is first merged if that leaves this many times fewer."""


class SizeParameters(NamedTuple):
    most_customers: int = 1200
    most_arcs: int = 3_500_000
    """Over all vehicle types. Each takes about 70 bytes."""
    merged_count: int = 4
    merged_kinds: int = 5
    """Types with at most this many vehicles are merged, into at most this many kinds."""
    worthwhile_discount: float = 0.7
    """Fixed and skip costs are discounted if that leaves less than this share of them."""


class Heuristic(NamedTuple):
    """How a heuristic round of pricing saves work."""

    arcs: int
    """Kept into and out of each customer."""
    beam: int
    bands: int
    """Times within one of this many parts of the day count as equal."""
    margin: float
    levels_a_stop: float
    """Levels are merged until an average customer weighs about this many."""
    by_clock: bool = False
    """Whether it prunes by the clock's completion bounds, so that its beam is not spent on hopeless labels."""


class PricingParameters(NamedTuple):
    heuristics: tuple[Heuristic, ...] = (Heuristic(12, 4, 16, 0.1, 2.0), Heuristic(50, 16, 32, 0.0, 2.0, True))
    """From the quickest to the most thorough. Here a margin is a share of the customers' mean dual."""
    neighbours: tuple[tuple[float, int], ...] = ((150, 7), (400, 4), (float("inf"), 2))
    """Up to each number of customers, how many each remembers at first. Fewer make pricing quicker."""
    levels: int = 400
    """Into how many steps the largest capacity is cut, unless its own whole units are about as few."""
    unranked_size: int = 150
    ranked_tails: int = 16
    """Past that many customers, only this many arcs into each are ranked, and the rest are tested all at once."""
    fewest_clock_levels: int = 60
    most_clock_levels: int = 1500
    """Into how many periods a shift is cut, where levels follow the clock."""
    full_route: float = 0.9
    full_routes: float = 0.35
    """They do so if less than the second share of the best plan's routes are fuller than the first."""
    slot_ratios: tuple[float, float] = (0.4, 1.0)
    """The backward pass remembers one neighbour fewer or more if labels forward over labels back lie outside these."""
    idle_completion: float = 2.0
    """It remembers just one if it puts whole routes this many times further below 0 than the clock does."""
    longest_rest: int = 8
    """The most rounds that a kind of vehicle sits out after yielding nothing."""
    candidates: int = 10
    """A round chooses among this many routes for each customer."""
    turns: int = 4
    """About how many of one round's new routes may share a customer."""


class ClockBoundParameters(NamedTuple):
    slots: int = 7
    """How many of a customer's neighbours the table can bar."""
    periods: int = 200
    most_periods: int = 800
    """There are more only where a step would otherwise be shorter than a period."""
    most_cells: int = 12_000_000
    toll_step: float = 0.1
    least_gain: float = 0.15
    """The toll moves by the first share of a level's worth, while that raises the bound by the second."""
    cells_a_label: int = 300
    """A label takes about as long as this many steps in making a table."""
    arcs_at_once: int = 3_000_000
    """Between looks at the clock."""


class WorkingTimeParameters(NamedTuple):
    most_breaks: int = 4
    """Pricing knows a vehicle's longest few."""
    work_spread: float = 1.0
    """As a share of the typical work."""
    tangents: int = 11
    """How many are tried, from the highest to none."""
    cheap_trips: float = 0.005
    """Only this share of the round trips to one customer may cost less than the rebate on overtime and breaks."""


class AscentPace(NamedTuple):
    decay: float
    least_step: float
    cutting_step: float
    """The first step after the master is tightened. Steps are shares of a customer's cost."""
    tolerance: float
    """The duals have settled when exact pricing takes less than this share off their value."""


class AscentParameters(NamedTuple):
    paces: tuple[tuple[float, AscentPace], ...] = (
        (50, AscentPace(0.95, 0.03, 0.1, 0.015)),
        (150, AscentPace(0.9, 0.02, 0.1, 0.005)),
        (float("inf"), AscentPace(0.7, 0.004, 0.05, 0.002)),
    )
    """Up to each number of customers. Where pricing is slow, short steps make each round's bound count."""
    first_step: float = 0.3
    most_substeps: int = 30
    growth: float = 1.2
    """Between two rounds of pricing, and how much longer each is than the last."""
    passes: int = 64
    """Of coordinate descent, in a step."""
    steps: int = 30
    """The most steps, with one more for every two customers."""
    level: float = 0.003
    """The duals have levelled off when a step adds less than this share to their value."""
    exhausted: float = 0.015
    """The next heuristic takes over when one takes less than this share off it."""
    exact_every: float = 0.8
    """Heuristic rounds get this many times as long as the exact round before them."""
    worthwhile: float = 0.3
    """An exact round is worth it once the heuristics find a bound that lacks this share of what it would gain."""
    hopeless_rounds: int = 2
    """A relaxation is given up after this many exact rounds in a row that fill the memory and prove nothing."""
    labels: int = 200_000
    labels_a_customer: int = 1000
    """An exact round starts with room for the greater of these. One that runs out still gives a bound, and sooner."""
    cutting_rounds: int = 20
    least_gain: float = 0.015
    """The master is tightened at most this many times, and while that closes this share of the gap."""
    least_amount: float = 0.03
    """Loops are forbidden in the routes of which the master uses this much."""
    customers_a_cut: int = 10
    columns_a_customer: int = 8
    """Kept between steps."""


class GenerationParameters(NamedTuple):
    exact_every: int = 4
    least_exact_pause: float = 0.3
    """Heuristic rounds get this many times as long as the exact round before them, and at least these seconds."""
    meagre: float = 0.6
    """A round is meagre if the routes that it finds have fewer stops than this share of the customers."""
    radius: float = 0.015
    """The LP's duals swing widely, so they first stay within this share of a customer's cost from the best so far."""
    box_tail: float = 0.15
    box_growth: float = 1.3
    """The box moves on, and grows by the factor, once pricing takes less than this share of the gap off its duals."""
    stale_share: float = 0.25
    least_stale_seconds: float = 1.0
    """Generation is no longer rough once the bound has not moved for this share of the time so far, and this long."""
    widest_gap: float = 0.01
    """A poor plan, or none, counts as this share above the LP."""
    tail: float = 0.03
    rough_tail: float = 0.3
    """Generation ends once it could close no more than this share of the gap that would be left."""
    columns: int = 300
    columns_a_customer: int = 4
    """The master keeps the sum of these, and is cut back on reaching twice that."""
    first_penalty: int = 3
    penalty_growth: int = 4
    """Leaving a customer out of the master costs this many times the highest dual, and grows by this factor."""


class CutParameters(NamedTuple):
    least_excess: float = 0.03
    """By how much a cut must be broken to be added."""
    least_progress: float = 0.03
    widest_gap: float = 0.05
    """A round is slow if it closes less than the first share of the gap, which counts as at most the second."""
    slow_rounds: int = 2
    """Before branching."""
    capacity_cuts: int = 20
    """In a round."""
    seeds: int = 200
    vehicle_sizes: int = 4
    """Capacity cuts grow from at most this many customers, and count in loads of at most this many sizes."""
    few_capacity_cuts: int = 5
    little_looping: float = 0.2
    """Subset-row cuts wait until a round finds fewer capacity cuts, and less of the solution has loops, than these."""
    subset_rows: int = 25
    enumerated_subset_rows: int = 40
    """In a round, before and after enumeration."""
    most_subset_rows: int = 250
    """In the master. Before enumeration, no more are added than labels have bits to spare for."""
    multipliers: tuple[tuple[tuple[int, ...], int], ...] = (
        ((2, 1, 1, 1), 3),
        ((1, 1, 1, 1, 1), 2),
        ((1, 1, 1, 1, 1), 3),
        ((2, 2, 2, 1, 1), 3),
        ((2, 2, 1, 1, 1), 4),
        ((3, 1, 1, 1, 1), 4),
        ((3, 3, 2, 2, 1), 4),
    )
    """For cuts on four and five customers: their shares, and how many make a whole."""
    links: int = 12
    starts: int = 3
    """Such sets are sought this many times from each customer, with some of the customers most tied to it."""
    larger_set_weight: float = 0.7
    """They slow pricing down more than cuts on three do, so their excess counts only this much."""
    subset_rows_a_customer: int = 3
    most_customers: int = 300
    pricing_seconds: float = 1.0
    """Subset-row cuts slow pricing down, so none are added past this size or once an exact round takes this long."""


class EnumerationParameters(NamedTuple):
    first_gap: float = 70.0
    """Routes are first enumerated at a gap of this many customers' costs, divided by the number of customers."""
    after_failure: float = 0.65
    after_success: float = 1.2
    """The next attempt is at this multiple of the gap."""
    labels_a_second: int = 100_000
    head_start: float = 0.7
    """An attempt may grow with the seconds spent so far, plus these."""
    failing_share: float = 0.12
    """Of the time, for attempts that fail."""
    most_routes: int = 300_000
    routes_a_round: int = 200


class FixingParameters(NamedTuple):
    first_gap: float = 0.05
    shrinkage: float = 0.75
    """Arcs are first fixed at this share of the cost, and again each time the gap has shrunk by this factor."""
    labels_a_second: int = 400_000
    """An attempt may grow with the seconds spent so far."""
    batch: int = 3_000_000
    """Labels times customers, between looks at the clock."""


class IntegerMasterParameters(NamedTuple):
    most_customers: int = 250
    longest_routes: int = 6
    """It is tried up to this many customers, and this many on the average route."""
    least_gap: float = 0.025
    seconds: float = 0.8


class BranchingParameters(NamedTuple):
    trials: int = 8
    enumerated_trials: int = 5
    """How many candidates strong branching tries, before and after enumeration."""
    trial_pivots: int = 60
    fleet_split: float = 0.03
    """A number of vehicles this far from whole is split first. New routes soon make up for any other branch."""
    decisive_gain: float = 0.3
    widest_gap: float = 0.03
    """It is split before any subset-row cut if both sides close the first share of the gap, capped at the second."""
    lead: float = 0.15
    """A part waits once its bound leads another's by this share of the gap."""


SIZE = SizeParameters()
PRICING = PricingParameters()
CLOCK_BOUNDS = ClockBoundParameters()
WORKING_TIME = WorkingTimeParameters()
ASCENT = AscentParameters()
GENERATION = GenerationParameters()
CUTS = CutParameters()
ENUMERATION = EnumerationParameters()
FIXING = FixingParameters()
INTEGER_MASTER = IntegerMasterParameters()
BRANCHING = BranchingParameters()
