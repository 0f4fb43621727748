"""Turns a problem into the arrays that the kernels read."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from itertools import groupby
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from milkrun_service.engines.declarations import PLAIN_SEARCH, RICH_SEARCH
from milkrun_service.engines.search.geography import Neighbourhood, arrange, typical_leg
from milkrun_service.engines.search.kernels.layout import NODE, VEHICLE, Records, Roads, StaticData
from milkrun_service.engines.search.kernels.neighbours import ADJACENT, PREDECESSORS, SUCCESSORS
from milkrun_service.engines.search.parameters import NEIGHBOURS, PACKING, RECREATE, SCHEDULE
from milkrun_service.engines.search.rich import data as rich
from milkrun_service.explain.reach import barriers
from milkrun_service.model.problem import NOBODY, TOLERANCE, Problem, Vehicle
from milkrun_service.model.rules.catalogue import SINGLE_TRIPS
from milkrun_service.model.rules.load import stop_amounts, stop_limits
from milkrun_service.model.rules.relations import SHARE_A_ROUTE, of_kind
from milkrun_service.model.rules.skills import access_of, may_serve
from milkrun_service.model.sentinels import without_sentinels
from milkrun_service.model.travel import OPEN_END, Bools, Coordinates, Floats, Ints, legs

_LARGEST_TABLE = 600
"""Past this many places, computing a straight line is quicker than fetching it from memory."""
_LARGEST_MIRROR = 8_000_000
"""In cells. Larger tables are not kept a second time."""


@dataclass(frozen=True)
class SearchData:
    """Customers are renumbered so that neighbours on the map are neighbours in memory, and equal vehicles merged."""

    problem: Problem
    roads: Roads
    static: StaticData
    neighbourhood: Neighbourhood
    nodes: Records
    """The customers, before any plan."""
    customer_of: Ints
    """The problem's number for each node."""
    vehicles_of: list[list[int]]
    """The problem's vehicles that make up each type."""
    counts: Ints
    leg_cost: float
    """What driving between near neighbours costs: the scale of the first prices and temperatures."""
    trip_cost: float
    """What driving out to a typical customer costs: the scale of moving whole routes."""
    trip_distance: float
    leg_distance: float
    leg_time: float
    cost_ceiling: float
    """More than any insertion that breaks no limit can cost."""
    has_missing_roads: bool
    """Or huge numbers that stand for them."""
    servable: Bools
    """For each node. One that is on no valid route counts as free to skip."""
    constant_cost: float
    """What every plan costs beyond the search's own figure: locked stops, and skipping those nodes."""
    dear: float
    """A skip cost this high stands for a priority: serving the customer is always worth it."""

    @property
    def is_divisible(self) -> bool:
        """Whether threads can share a plan by regions, which a relation could straddle."""
        return not any(of_kind(self.problem.as_sent, *SHARE_A_ROUTE, "ALL_OR_NONE"))

    def distances_from(self, node: int) -> Floats:
        """To each customer, for telling regions apart. A missing road counts as no distance."""
        places, profile = self.problem.customers.place[self.customer_of], int(self.static.vehicles["profile"][0])
        distances = legs(self.problem.travel, profile, places[node], places)[0]
        return np.where(np.isinf(distances), 0.0, distances)

    def fill(self, counts: Ints) -> float:
        """The share of so many vehicles of each type that those who are required or dear to skip would take up."""
        trips = counts * [self.problem.vehicles[members[0]].max_trips for members in self.vehicles_of]
        room = self.static.capacity[:, trips > 0] @ trips[trips > 0]
        wanted, rich = self.static.skip_cost >= self.dear, self.static.rich
        load = self.static.demand @ wanted
        if rich and rich.has.loads:
            # Returns take the room that deliveries leave, and a shipment gives its room back.
            load = np.maximum(wanted @ rich.demand, wanted @ rich.gain)
        return float((load / np.maximum(room, 1e-9)).max())

    def order_sizes(self) -> Floats:
        """From 0 to 1: each customer's share of the fleet's load and time, the scarcer counting for more."""
        fleet, customers = [vehicle for vehicle in self.problem.vehicles if vehicle.count], self.problem.customers
        hours = sum(each.count * min(each.shift_end - each.shift_start, each.max_duration) for each in fleet)
        amounts = np.vstack([self.static.demand, customers.service_time[self.customer_of]])
        shares = amounts / np.maximum(np.append(self.static.capacity @ self.counts, hours), 1e-9)[:, None]
        sizes = shares.sum(axis=1) ** PACKING.scarcity_power @ shares
        return np.asarray(sizes / (sizes.max() or 1.0))


def preprocess(problem: Problem, interrupted: Callable[[], bool]) -> SearchData | None:
    """None if interrupted. The problem needs a customer and a vehicle."""
    vehicles_of = _vehicle_types(problem)
    types = [problem.vehicles[members[0]] for members in vehicles_of]
    counts = np.array([sum(problem.vehicles[v].count for v in members) for members in vehicles_of])
    typical = types[int(counts.argmax())]
    # A plan pays a sentinel in full, but it must not set the scales or shape the map.
    ordinary = without_sentinels(problem) or problem
    order, sites = arrange(ordinary, typical.profile)
    ends = [place for vehicle in types for place in (vehicle.start, vehicle.end)]
    ends += [problem.depots[depot].place for vehicle in types for depot in vehicle.reload_depots]
    is_rich = not PLAIN_SEARCH.holds(problem)
    if is_rich and not RICH_SEARCH.holds(problem):
        raise ValueError("the search has no declaration for one of the problem's rules")
    places = list(dict.fromkeys(p for p in [*problem.customers.place[order].tolist(), *ends] if p != OPEN_END))
    number_of = {place: number for number, place in enumerate([*places, OPEN_END])}
    roads, horizon, longest, has_missing_roads = _roads(problem, types, np.array(places))

    limits = np.append(problem.customers.due, [vehicle.shift_end for vehicle in types])
    timed = has_missing_roads or (rich.has_windows(problem) if is_rich else bool(np.isfinite(limits).any()))
    nodes = _nodes(problem, order, number_of, horizon, timed)
    vehicles = _vehicles(types, number_of, horizon, timed)
    addresses = problem.customers.place[order[np.unique(sites["address"], return_index=True)[1]]]
    leg_distance, leg_time = typical_leg(ordinary, typical, addresses)
    scales = (typical.profile, timed / typical.speed, leg_distance / leg_time, leg_distance)
    neighbourhood = Neighbourhood.of(roads, problem.customers, order, nodes["place"], sites["address"], scales)
    is_symmetric = not roads.tabled or roads.mirrored and roads.distance_into is roads.distance
    adjacent = neighbourhood.nearest(ADJACENT, NEIGHBOURS.adjacent, interrupted)
    # Of each ONE_OF only one is on a route, so it takes more neighbours to find as many positions.
    spares = sum(len(each.customers) - 1 for each in of_kind(problem.as_sent, "ONE_OF"))
    near = min(_near_count(problem, typical) * len(order) // max(1, len(order) - spares), NEIGHBOURS.adjacent)
    predecessors = successors = adjacent[:, :near].copy()
    if not is_symmetric or np.isfinite(problem.customers.due).any() or problem.customers.earliest.any():
        predecessors = neighbourhood.nearest(PREDECESSORS, near, interrupted)
        successors = neighbourhood.nearest(SUCCESSORS, near, interrupted)
    if len(order) > RECREATE.region and interrupted():
        return None
    demand, capacity = _loads(problem, types, order)
    skilled = {access_of(vehicle): vehicle for vehicle in types}
    serves = {key: may_serve(problem, vehicle)[order] for key, vehicle in skilled.items()}
    allowed = np.array([serves[access_of(vehicle)] for vehicle in types]).T.copy()
    servable = ~np.isin(order, list(barriers(SINGLE_TRIPS.relax(problem), order)))
    skip_cost = rich.worth_of(problem, order, servable & allowed.any(axis=1))
    allowed[~servable], nodes["required"] = False, np.isinf(skip_cost) & servable
    nodes["pinned"] = nodes["required"] & (problem.customers.pinned_to[order] != NOBODY)
    static = StaticData(
        customers=len(order),
        vehicles=vehicles,
        demand=np.ascontiguousarray(demand.T),
        capacity=np.ascontiguousarray(capacity.T),
        has_skills=not allowed.all(),
        allowed=allowed,
        skip_cost=np.where(servable, skip_cost, 0.0),
        solo_cost=_solo_costs(ordinary, types, order),
        adjacent=adjacent,
        predecessors=predecessors,
        successors=successors,
        sites=sites,
        shared_addresses=float((np.bincount(sites["address"]) > 1)[sites["address"]].mean()),
        sort_keys=_sort_keys(problem, typical, order, demand),
        timed=timed,
        only_distance=bool(not timed and np.isinf(vehicles["max_distance"]).all() and longest < 1e5 * leg_distance),
        reversible=is_symmetric,
    )
    if is_rich:
        static = rich.with_rich_data(
            static,
            problem,
            [members[0] for members in vehicles_of],
            order,
            rich.Scales(roads, number_of, horizon, leg_distance, leg_time),
        )
    rates = vehicles["cost_per_distance"]
    lateness = float(nodes["late_price"] @ np.maximum(0, nodes["last_start"] - nodes["due"]))
    driving = vehicles["fixed_cost"].max() + rates.max() * longest * (len(order) + 2)
    skipping = static.skip_cost[np.isfinite(static.skip_cost)].sum()
    ceiling = 2 * float(driving + lateness + skipping + rich.most_further_cost(problem, horizon)) + 1
    time_rate = float(np.average(rich.marginal_wage(problem, types, leg_time), weights=counts))
    leg_cost = float(np.average(rates, weights=counts)) * leg_distance + time_rate * leg_time or ceiling * 1e-6
    trip_cost = float(np.median(static.solo_cost) - vehicles["fixed_cost"].min()) / 2
    return SearchData(
        problem=problem,
        roads=roads,
        static=static,
        neighbourhood=neighbourhood,
        nodes=nodes,
        customer_of=order,
        vehicles_of=vehicles_of,
        counts=counts,
        leg_cost=leg_cost,
        trip_cost=min(trip_cost, SCHEDULE.longest_trip * leg_cost),
        trip_distance=float(np.median(np.minimum(problem.legs(typical, typical.start, addresses)[0], longest))),
        leg_distance=leg_distance,
        leg_time=leg_time,
        cost_ceiling=ceiling,
        has_missing_roads=has_missing_roads or ordinary is not problem,
        servable=servable,
        constant_cost=problem.sunk_cost + float(skip_cost[~servable & np.isfinite(skip_cost)].sum()),
        dear=PACKING.dear * max(float(np.median(static.solo_cost)), leg_cost),
    )


def _tolerant(limits: ArrayLike) -> Floats:
    """Adds the tolerance, less a margin so that rounding cannot make the evaluator refuse what the search accepts."""
    return np.add(limits, TOLERANCE - np.minimum(TOLERANCE / 2, 1e-10 + 1e-14 * np.abs(limits)))


_TERMS = [field.name for field in fields(Vehicle) if field.name not in ("id", "count")]
_SIZE_AND_PRICE = ("capacity", "max_stops", "max_distance", "fixed_cost", "cost_per_distance")
_terms = attrgetter(*_TERMS)
_peer_class = attrgetter(*(name for name in _TERMS if name not in _SIZE_AND_PRICE))
"""What peers have in common: every field but those that a route's price is worked out for afresh."""


def _vehicle_types(problem: Problem) -> list[list[int]]:
    """Groups of equal vehicles, with peers side by side."""
    equal: dict[object, list[int]] = {}
    first_peer: dict[object, int] = {}
    for v, vehicle in enumerate(problem.vehicles):
        if vehicle.count > 0:
            equal.setdefault(v if vehicle.under_way else _terms(vehicle), []).append(v)

    def rank(members: list[int]) -> tuple[object, ...]:
        vehicle = problem.vehicles[members[0]]
        timing = (vehicle.start, vehicle.end, vehicle.shift_start, vehicle.shift_end, vehicle.speed, vehicle.profile)
        peers = members[0] if vehicle.under_way else first_peer.setdefault(_peer_class(vehicle), members[0])
        return (*timing, sorted(vehicle.skills), vehicle.under_way, peers)

    return sorted(equal.values(), key=rank)


def _roads(problem: Problem, types: list[Vehicle], places: Ints) -> tuple[Roads, float, float, bool]:
    """Also returns a time that no real route reaches, a bound on any road's length, and whether roads are missing."""
    travel, customers = problem.travel, problem.customers
    if isinstance(travel, Coordinates) and len(places) > _LARGEST_TABLE:
        longest = slowest = 2 * float(legs(travel, 0, places[0], places)[0].max())
        nothing = np.zeros((0, 0, 0))
        roads = Roads(
            False, travel.on_globe, len(places), nothing, nothing, False, nothing, nothing, travel.points[places]
        )
        missing = None
    else:
        distance, duration = _tables(problem, 1 + max(vehicle.profile for vehicle in types), places)
        missing = np.isinf(distance)
        if missing.any():
            duration = np.where(missing, 0.0, duration)
            distance[missing] = 0.0
        else:
            missing = None
        longest, slowest = float(distance.max()), float(duration.max())
        roads = Roads(True, False, len(places), distance, duration, False, distance, duration, np.zeros((0, 3)))
    opens = [customers.earliest.min(), customers.earliest.max(), *(vehicle.shift_start for vehicle in types)]
    speeds = [vehicle.speed for vehicle in types]
    horizon = float(max(opens) + customers.service_time.sum() + (len(customers) + 1) * slowest / min(speeds) + 1)
    horizon += rich.further_time(problem, max(opens), slowest / min(speeds))
    if missing is not None:
        # A missing road takes so long that it always shows as warp.
        roads.distance[missing] = 2 * longest
        roads.duration[missing] = 2 * (horizon - min(opens)) * max(speeds)
    if roads.tabled and (into := _mirror(roads.distance)) is not None:
        timed_into = into if roads.duration is roads.distance else _mirror(roads.duration)
        if timed_into is not None:
            roads = roads._replace(mirrored=True, distance_into=into, duration_into=timed_into)
    return roads, horizon, longest, missing is not None


def _mirror(table: Floats) -> Floats | None:
    mirrored = table.transpose(0, 2, 1)
    if np.array_equal(table, mirrored):
        return table
    return np.ascontiguousarray(mirrored) if table.size <= _LARGEST_MIRROR else None


def _tables(problem: Problem, profiles: int, places: Ints) -> tuple[Floats, Floats]:
    """With one more place, free to reach, for open ends. Equal tables are one array, which halves the cache needed."""
    distance = duration = np.zeros((profiles, len(places) + 1, len(places) + 1))
    for profile in range(profiles):
        lengths, times = legs(problem.travel, profile, places[:, None], places[None, :])
        if times is not lengths and duration is distance:
            duration = distance.copy()
        distance[profile, :-1, :-1] = lengths
        if duration is not distance:
            duration[profile, :-1, :-1] = times
    return distance, duration


def _nodes(problem: Problem, order: Ints, number_of: dict[int, int], horizon: float, timed: bool) -> Records:
    """When no time matters, every time is 0, so that no edit has a delay to pass on."""
    customers = problem.customers
    nodes = np.zeros(len(order), NODE)
    nodes["place"] = [number_of[place] for place in customers.place[order].tolist()]
    nodes["required"] = customers.required[order]
    if timed:
        nodes["earliest"], nodes["service_time"] = customers.earliest[order], customers.service_time[order]
        nodes["due"] = np.minimum(customers.due[order], horizon)
        nodes["last_start"] = np.minimum(_tolerant(customers.last_start[order]), horizon)
        nodes["late_price"] = customers.late_price[order]
    return nodes


def _vehicles(types: list[Vehicle], number_of: dict[int, int], horizon: float, timed: bool) -> Records:
    vehicles = np.zeros(len(types), VEHICLE)
    for field in ("fixed_cost", "cost_per_distance", "profile", "under_way"):
        vehicles[field] = [getattr(vehicle, field) for vehicle in types]
    vehicles["max_distance"] = _tolerant([vehicle.max_distance for vehicle in types])
    vehicles["start"] = [number_of[vehicle.start] for vehicle in types]
    vehicles["end"] = [number_of[vehicle.end] for vehicle in types]
    if timed:
        vehicles["pace"] = [1 / vehicle.speed for vehicle in types]
        vehicles["shift_start"] = [vehicle.shift_start for vehicle in types]
        vehicles["shift_end"] = np.minimum(_tolerant([vehicle.shift_end for vehicle in types]), horizon)
    for _, group in groupby(range(len(types)), key=lambda t: t if types[t].under_way else _peer_class(types[t])):
        peers = list(group)
        vehicles["first_peer"][peers], vehicles["end_peer"][peers] = peers[0], peers[-1] + 1
    return vehicles


def _loads(problem: Problem, types: list[Vehicle], order: Ints) -> tuple[Floats, Floats]:
    """Stops count as one more load. Loads that cannot bind are dropped, all but one; the unit is an average order."""
    demand = stop_amounts(problem)[order]
    capacity = _tolerant([stop_limits(vehicle) for vehicle in types])
    binding = demand.sum(axis=0) > capacity.min(axis=0)
    binding[-1] |= not binding.any()
    average = demand[:, binding].mean(axis=0)
    average[average == 0] = 1.0
    return demand[:, binding] / average, capacity[:, binding] / average


def _solo_costs(problem: Problem, types: list[Vehicle], order: Ints) -> Floats:
    """Types that drive the same way count as one, with the lowest of each price."""
    places, cheapest = problem.customers.place[order], np.full(len(order), np.inf)
    for _, group in groupby(types, key=lambda vehicle: (vehicle.start, vehicle.end, vehicle.profile)):
        own = list(group)
        prices = [
            (v.fixed_cost, v.cost_per_distance, (v.cost_per_time + v.cost_per_driving_time) / v.speed) for v in own
        ]
        (fixed, rate, wage), travel, first = np.min(prices, axis=0), problem.travel, own[0]
        trip = np.add(legs(travel, first.profile, first.start, places), legs(travel, first.profile, places, first.end))
        trip[np.isinf(trip)] = 0.0
        cheapest = np.minimum(cheapest, fixed + rate * trip[0] + wage * trip[1])
    return cheapest


def _near_count(problem: Problem, typical: Vehicle) -> int:
    """On long routes with windows, most neighbours are served at the wrong time, so more must be tried."""
    customers = problem.customers
    routes = (customers.demand.sum(axis=0) / np.maximum(typical.capacity, TOLERANCE)).max(initial=1.0)
    wanted = np.isfinite(customers.due).sum() * min(NEIGHBOURS.near_a_stop / routes, NEIGHBOURS.near_a_customer)
    return int(np.clip(wanted, NEIGHBOURS.fewest_near, NEIGHBOURS.most_near))


def _sort_keys(problem: Problem, vehicle: Vehicle, order: Ints, demand: Floats) -> Floats:
    """The orders in which removed customers go back in; a key that is listed twice is drawn twice as often."""
    customers = problem.customers
    remoteness = problem.legs(vehicle, vehicle.start, customers.place[order])[0]
    if (partner := customers.partner[order]).max() != NOBODY:
        # A shipment is as remote as its farther end.
        remoteness = np.maximum(remoteness, remoteness[np.argsort(order)[np.where(partner == NOBODY, order, partner)]])
    keys = [-remoteness, -remoteness, remoteness, *[-demand.sum(axis=1)] * 3]
    if np.isfinite(customers.due).any():
        earliest, due = customers.earliest[order], customers.due[order]
        keys += [due - earliest, due - earliest, earliest, -due]
    if len(np.unique(customers.skip_cost)) > 1:
        # Or a customer of little worth takes the room that was made for one of much.
        keys += [-np.minimum(customers.skip_cost[order], np.finfo(float).max)] * (len(keys) // 2)
    if (pinned := customers.pinned_to[order] != NOBODY).any():
        keys += [-1.0 * pinned] * (len(keys) // 2)
    return np.column_stack(keys)
