"""The search's tuning. Kernels read these values as constants, so a change here compiles them again."""

from typing import NamedTuple


class RuinParameters(NamedTuple):
    tail_swaps: float = 0.12
    vehicle_changes: float = 0.04
    splits: float = 0.02
    reversals: float = 0.2
    """The shares of moves that begin with each larger change."""
    usual_reversal: int = 30
    """A longer stretch is tried less often in proportion."""
    clusters: float = 0.006
    optional_clusters: float = 0.04
    """The share that take out a cluster: usually, and where customers may be skipped."""
    smallest_cluster: int = 10
    largest_cluster: int = 300
    cluster_links: int = 8
    """Its size is drawn between the first two, and it spreads to this many neighbours of each member."""
    route_clusters: float = 0.6
    route_allowance: int = 3
    """The share of clusters made of whole routes, each of up to this many times that size."""
    whole_lots: float = 0.7
    """The share of moves in which orders at one address leave and return together. Around a lone order, it is less
    as more orders are alone."""
    hub_ratio: int = 4
    """An address with this many times the lots of a shipment's other end is a hub."""
    repairs: float = 0.12
    """The share of moves aimed at a route that breaks a limit, when there is one."""
    missing_seeds: float = 0.5
    """The share aimed at a required customer who is left out, when there is one."""
    lone_insertions: float = 0.1
    """The share of moves aimed at someone left out that remove nobody."""
    missing_tries: int = 2
    """How many such customers every move tries again."""
    absent_tries: int = 8
    """The most left-out customers near the seed that a move tries."""
    seed_window: int = 48
    """Seeds are drawn from this many neighbours on the map."""
    longest_string: int = 9
    split_strings: float = 0.45
    """The share of strings whose middle stays in the route."""
    split_depth: float = 0.01
    """The chance that such a middle stops growing, at each customer."""
    swap_candidates: float = 0.7
    """The share of the seed's successors that a tail swap looks at."""
    hopeless_swap: int = 15
    hopeless_reversal: int = 8
    """In temperatures. A tail swap or a reversal that looks dearer than this is not tried."""
    first_removed: float = 10.0
    fewest_removed: float = 6.0
    most_removed: float = 24.0
    """The mean number of customers that a move removes starts at the first, and adapts between the others."""
    acceptance: tuple[tuple[int, int], tuple[float, float]] = ((100, 600), (0.5, 0.35))
    """By a round's iterations for each customer, the share of accepted moves to aim at. Most only put the customers
    back, so more calls for larger ruins."""
    adaptation: float = 3e-4
    """How far one move shifts that mean."""


class RecreateParameters(NamedTuple):
    blink: float = 0.01
    exploring_blink: float = 0.4
    """The chance of overlooking a position, which keeps greedy insertion from always repeating itself."""
    exploring_blinks: float = 0.5
    """The share of exploring moves that use the higher chance."""
    exploring: float = 0.01
    awkward_exploring: float = 0.25
    """The shares of moves that go on although they look like a loss: usually, and on an awkward day."""
    awkward_size: int = 15
    """A day is awkward with fewer customers than this, with missing roads, or while someone is skipped."""
    new_routes: float = 0.04
    exploring_new_routes: float = 0.3
    """The shares of moves that open a route for their first customer."""
    resizing: float = 0.9
    """The share of moves that give ruined routes a cheaper vehicle before they are filled again."""
    unsorted: float = 0.3
    """The share of moves that insert in random order."""
    full_scans: int = 3
    """Of as many insertions as there are customers, about this many look at every position."""
    many_shared: float = 0.25
    """With a larger share of orders at shared addresses, insertions look at the ends of each visit."""
    most_peers: int = 32
    """How many other vehicles a route considers at once."""
    region: int = 1000
    """A first plan for over twice as many customers is built in regions of this many."""


class PenaltyParameters(NamedTuple):
    period: int = 50
    """Iterations between changes of the prices for breaking limits."""
    step: float = 0.12
    full_step_size: int = 30
    """With more customers the step shrinks in proportion: a price shows its effect only once seeds cover the map."""
    first: float = 6.0
    lowest: float = 0.1
    highest: float = 1e6
    """As multiples of a typical leg's cost."""
    above_any_cost: float = 1e3
    """Prices may also rise to this many times the cost ceiling."""
    forbidden: float = 1e12
    """Times the cost ceiling, a price at which any real breach is worse than leaving a customer out."""
    most_invalid_periods: int = 100
    """The periods without a valid plan after which the rise speeds up no more."""
    valid_share: float = 0.9
    acceleration: float = 0.05
    """The share of iterations in which the plan should keep all limits, and how much each such period speeds it up."""
    urgent_valid_share: float = 0.95
    urgent_acceleration: float = 0.5
    """The same, when a valid plan is wanted soon."""
    urgent_after: float = 0.9
    urgent_round: int = 10_000
    """It is wanted soon after this share of a round, and all through a round of fewer iterations."""


class NeighbourParameters(NamedTuple):
    adjacent: int = 64
    """How many of the nearest customers a ruin may reach."""
    fewest_near: int = 11
    most_near: int = 28
    """How many predecessors, and as many successors, an insertion looks at."""
    near_a_stop: float = 1.0
    near_a_customer: float = 0.06
    """With windows, it is this many for each stop of a full vehicle, and at most this many for each customer."""
    most_examined: int = 4000
    """Among coordinates, the search for them ends after this many, which only a huge address calls for."""
    wait_weight: float = 0.2
    """How much a unit of forced waiting, against a unit of driving, separates two customers."""
    other_class: float = 2.0
    """Customers of different sequence classes count as this many times as far apart: few can be side by side."""
    gaps: int = 16
    """How many of a move's holes every insertion looks at."""


class SavingsParameters(NamedTuple):
    most_windows: float = 0.1
    """The method is for days on which at most this share of customers has a window."""
    neighbours: int = 24
    further_passes: int = 2
    """A route's end may be joined to this many neighbours, which are looked for again this many times."""
    most_types: int = 4
    least_share: float = 0.02
    """It is run for this many types of vehicle, of those that can carry this share of the day."""
    most_loads: int = 5000
    largest_load: int = 1000
    """Filling vehicles first is tried for up to this many vehicles, and stops in each."""


class RichParameters(NamedTuple):
    """For days with more than the plain rules."""

    shortlist: int = 3
    """How many of the cheapest positions are tried, where an insertion's price is rough."""
    pair_neighbours: int = 4
    pair_routes: int = 6
    """A shipment tries the routes of this many predecessors and successors of each end, and this many changed ones."""
    next_to_nothing: float = 0.1
    """In temperatures. A shipment that can go with another of its lot for so little tries nothing else."""
    kept_reloads: float = 0.85
    """The share of reloads that stay in their route when the customer after them is removed."""
    trip_moves: float = 0.25
    """The share of moves that begin with a change to a trip."""
    trip_tail_swaps: float = 0.45
    trip_joins: float = 0.1
    trip_reversals: float = 0.05
    spread_routes: float = 0.02
    """The shares of those of each kind. The rest carry a trip to another place."""
    trips_to_spares: float = 0.1
    spread_sample: int = 6
    whole_relations: float = 0.4
    whole_chains: float = 0.7
    """The share of moves that remove a relation whole, and of the others that do so for a consecutive one."""
    most_removed: int = 100
    other_members: float = 0.3
    """The chance that a ruin takes a ONE_OF out of its route, on passing one of its other members."""
    kept_groups: float = 0.9
    """The share of moves in which a member of an ALL_OR_NONE may cost what all of them are worth."""
    doubt: float = 1.0
    """A move is judged if its estimate misses by less than this share of its routes' last errors."""
    thorough: float = 0.3
    blind: float = 0.3
    """The share of exploring moves that are judged anyway, and of blinking insertions that ignore the estimated
    times."""
    most_unscreened: int = 40
    """Such a move prices every pair of positions for a shipment, if there are no more positions than this."""
    care: float = 1.5
    memory: float = 0.01
    """Moves check each insertion this many times as often as routes are refused, in a mean that moves by this share."""
    hidden_warp: float = 3.0
    """In typical legs: that of a route which is not valid although its estimate is."""
    effort: int = 600
    """The clock's steps, on average, for trying all departures of a route whose guessed departure falls short."""
    most_effort: int = 50_000
    pieces: int = 512
    """The most steps and room for timing one route. One that needs more gets the best timetable found."""


class ScheduleParameters(NamedTuple):
    typical_speed: int = 60_000
    """Iterations a second on one thread, unless the day turns out slower. It sets the number and kind of the rounds."""
    growth: int = 14
    """How much longer each of the opening rounds is than the one before."""
    stall_share: float = 0.8
    """The longest round, as a share of the stall limit."""
    least_effort: float = 1.5
    """Iterations for each customer, in the shortest round."""
    hot: float = 0.45
    cold: float = 0.09
    """The first temperature as a share of a trip's cost, and the last before the quench as a share of a leg's."""
    longest_trip: int = 50
    """A trip's cost counts as at most this many legs'."""
    one_leg_size: int = 100_000
    size_cooling: float = 0.42
    """The first temperature is at most one leg's cost with this many customers, and this power more with fewer."""
    full_heat_effort: int = 300
    """Iterations for each customer, below which a round starts cooler."""
    reordering_size: int = 17
    most_reordering_heat: int = 40
    """With windows, it is one leg's cost on routes of this many stops, and grows by their square up to the most."""
    reordering_fall: int = 20
    reordering_effort: int = 10
    """Such a cooling falls by this factor, and starts cooler with fewer than so many iterations for each customer."""
    least_fall: int = 4
    """Every cooling falls by at least this factor, and a gentle one by no more."""
    gentle_effort: int = 60
    """Iterations for each customer that earn a gentle cooling one more multiple of the cold temperature."""
    quench: float = 0.12
    quench_fall: float = 0.1
    """The last share of a cooling, in which the temperature also falls by this factor."""
    fewest_batches: int = 4
    full_cooling: tuple[float, int, int] = (2.5, 150, 500)
    """One cooling gains less than several would past the greatest of these times customers squared, customers and 1."""
    hopeless_heat: float = 1.02
    """A round from full heat that ends this far above the best plan shows that there is no time to rebuild that."""
    step: int = 500
    """The most iterations at one temperature, between looks at the incumbent."""
    longest_step: float = 0.02
    slice: float = 0.004
    """In seconds: the longest such step, unless the run must repeat, and the time between looks at the clock."""
    step_size: int = 5000
    """With more customers, steps are longer in proportion."""
    fewest_steps: int = 40
    """In a round."""


class PackingParameters(NamedTuple):
    """For as long as the best plan leaves out a customer who is required, or dear to skip."""

    dear: float = 20.0
    """A skip cost of this many typical round trips stands for a priority."""
    share: float = 0.7
    fleet_share: float = 0.2
    """Of each round, spent on finding room: for those left out, and for the customers of one route too many."""
    ruling_cost: float = 10.0
    """The latter is tried where a vehicle's fixed cost is this many times a trip's."""
    hot: float = 3.0
    cold: float = 1.0
    price: float = 4.0
    """Its temperatures and the first price of an absence, as multiples of a leg's cost."""
    brim_power: int = 24
    """To that leg's cost is added a trip's, times this power of how full the fleet must be."""
    absence_step: float = 3e-3
    most_weight: float = 10.0
    """What each try of an absent customer adds to its price, up to this many times the full one."""
    few: int = 5
    few_share: float = 0.08
    """With up to this many absent, or this share, there may well be room for all."""
    overfull_firmness: int = 300
    least_effort: int = 10
    """Absences cost this many times more where there cannot be, or with fewer iterations for each customer."""
    priority: float = 0.1
    """A skip cost below this share of another is of a lower priority."""
    size_discount: float = 0.3
    """What leaving out the largest order saves against the smallest, as a share of its price."""
    scarcity_power: int = 4
    """An order's size counts each resource by this power of how far the day uses it up."""
    pinned_weight: float = 1e3
    """Goods on board weigh as much as this many other orders: more than any move can place."""


class SqueezingParameters(NamedTuple):
    """For long routes with windows, while someone is left out whose load would fit."""

    least_heat: float = 3.0
    """Routes are long if reordering them takes a temperature of this many legs."""
    least_effort: int = 15
    """Iterations for each customer, without which a solve cannot reorder them."""
    cap: float = 6.0
    steady: float = 0.5
    rise: float = 1e3
    """Prices stay under the cost of so many legs for this share of a round, and that cap then rises by this factor."""
    patience: float = 0.75
    """The share after which it is given up, if no plan has been valid."""


class BreedingParameters(NamedTuple):
    shortest_round: float = 0.7
    longest_round: int = 40
    """The lengths of round in which breeding pays, in full coolings."""
    members: int = 7
    children: int = 60
    """In a round as long as one full cooling."""
    fewest_members: int = 3
    shortest_child: int = 200
    """In iterations."""
    founding: float = 0.3
    """The share of a round spent on founders."""
    founder_hot: float = 0.3
    child_hot: float = 0.3
    """As shares of a trip's cost and of a leg's."""
    cull: float = 0.6
    """The share of its room that a population has lost by the end of the round."""
    difference: float = 0.2
    """How much the members must differ at first. By the end of the round, any difference will do."""
    most_given: float = 0.5
    """The largest share of its routes that a donor gives to a child."""
    most_overlap: float = 0.5
    """A route of the other parent is dropped if the donor has given more than this share of its customers."""
    batch: int = 250
    """The most iterations between looks at the clock."""


class ThreadParameters(NamedTuple):
    fewest_routes: int = 3
    fewest_customers: int = 40
    """For a region to be worth a thread."""
    fewest_steps: int = 50
    """For a round to be worth several."""
    meetings: int = 150
    """In a round: enough for the temperature to fall smoothly and the regions to mix."""
    shortest_step: float = 0.015
    step_a_customer: float = 3e-5
    longest_step: float = 0.08
    """Seconds between meetings. Each costs time, and more for a larger plan."""


class EffortParameters(NamedTuple):
    brief_iterations: int = 4
    brief_share: float = 0.1
    """Before an exact engine: this many iterations times customers squared, within this share of the time."""
    offer_pause: int = 60
    longest_offer_pause: float = 1.0
    """After an offer, the next waits this many times as long as it took, and at most this many seconds."""
    least_offer_pause: int = 25
    """But at least this many times as long, or costing the plans of a huge day would take much of its time."""
    plans_kept: int = 200
    stops_kept: int = 250_000
    """For the proof to take routes from."""


RUIN = RuinParameters()
RECREATE = RecreateParameters()
PENALTIES = PenaltyParameters()
NEIGHBOURS = NeighbourParameters()
SAVINGS = SavingsParameters()
RICH = RichParameters()
SCHEDULE = ScheduleParameters()
PACKING = PackingParameters()
SQUEEZING = SqueezingParameters()
BREEDING = BreedingParameters()
THREADS = ThreadParameters()
EFFORT = EffortParameters()
