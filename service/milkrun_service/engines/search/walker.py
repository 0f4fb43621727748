"""One thread's walk through plans: owns the kernels' arrays, and reads plans into and out of them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from milkrun_service.engines.compiler import resolve
from milkrun_service.engines.search import anneal
from milkrun_service.engines.search.layout import (
    NODE,
    OFFER,
    PENALTY,
    QUOTE,
    ROUTE,
    TALLY,
    Indices,
    Memory,
    Records,
    State,
)
from milkrun_service.engines.search.terrain import Terrain
from milkrun_service.model.travel import Ints

_FORBIDDEN = 1e12
"""Times the cost ceiling, a price at which breaking a limit by any real amount is worse than leaving a customer out."""


class Score(NamedTuple):
    """Lower is better."""

    missing: int
    """Required customers left out."""
    cost: float


NO_PLAN = Score(2**62, np.inf)


class Tour(NamedTuple):
    """A route in the search's own numbering."""

    vehicle: int
    customers: tuple[int, ...]


class Walker:
    def __init__(self, terrain: Terrain, seed: Sequence[int], *, debug: bool = False) -> None:
        self.terrain = terrain
        world = terrain.world
        customers, types = world.customers, len(world.vehicles)
        under_way = int(world.vehicles["under_way"].sum())
        self._first_route = 1 + types
        routes = self._first_route + min(int(terrain.counts.sum()), customers + under_way) + 1
        nodes = customers + 2 * routes
        self.state = State(
            nodes=_cache_aligned(nodes),
            routes=np.zeros(routes, ROUTE),
            load=np.zeros((len(world.demand), routes)),
            free=terrain.counts.copy(),
            quotes=np.zeros(routes, QUOTE),
            penalties=np.zeros(3, PENALTY),
            tally=np.zeros(1, TALLY),
            offer=np.zeros(1, OFFER),
            changed_nodes=_indices(nodes),
            changed_routes=_indices(routes),
            removed=_indices(customers),
            positions=_indices(nodes + 2 * world.successors.shape[1] + 32),
            listed=np.zeros(nodes, np.int64),
            gaps=_indices(16),
        )
        self.memory = Memory(
            kept_nodes=_cache_aligned(nodes),
            kept_routes=self.state.routes.copy(),
            kept_load=self.state.load.copy(),
            best_next=_indices(nodes),
            best_vehicle=np.full(routes, -1),
            unlike_best=_indices(routes),
            active=_indices(customers),
            missing=_indices(customers),
        )
        self._blank_nodes = self._empty_routes(routes)
        self.tally = self.state.tally[0]
        self.tally["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] | np.uint64(1)
        self.tally["debug"], self.tally["mean_removed"] = debug, 10
        self.tally["missing_price"] = terrain.cost_ceiling
        awkward = terrain.has_missing_roads or not terrain.nodes["required"].all()
        self.tally["bold_share"] = 0.25 if awkward or customers < 15 else 0.01
        self._entry_point: Callable[..., None] | None = None
        self.forbid_breaches()

    def _empty_routes(self, routes: int) -> Records:
        nodes = np.concatenate([self.terrain.nodes, np.zeros(2 * routes, NODE)], dtype=NODE)
        vehicles = self.terrain.world.vehicles
        heads, tails = nodes[len(self.terrain.nodes) :: 2], nodes[len(self.terrain.nodes) + 1 :: 2]
        heads["route"] = tails["route"] = np.arange(routes)
        heads["prev"] = tails["prev"] = len(self.terrain.nodes) + 2 * np.arange(routes)
        heads["next"] = tails["next"] = heads["prev"] + 1
        tails["earliest"] = tails["arrival"] = -np.inf
        tails["due"] = tails["latest_free"] = np.inf
        heads, tails = heads[1 : self._first_route], tails[1 : self._first_route]
        heads["place"], heads["depart"] = vehicles["start"], vehicles["shift_start"]
        tails["place"], tails["latest_hard"] = vehicles["end"], vehicles["shift_end"]
        return nodes

    def forbid_breaches(self) -> None:
        """From now on, customers who do not fit are left out."""
        self.state.penalties["price"] = self.terrain.cost_ceiling * _FORBIDDEN
        self.tally["adaptive"] = False

    def price_breaches(self) -> None:
        """From now on limits may be broken, at prices that adapt."""
        terrain, penalties, unit = self.terrain, self.state.penalties, self.terrain.leg_cost
        start = unit * np.array([1.0, 1 / terrain.leg_time, 1 / terrain.leg_distance])
        penalties["price"], penalties["floor"] = start * 10, start * 0.1
        penalties["ceiling"] = start * max(1e6, 1e3 * terrain.cost_ceiling / unit)
        self.tally["adaptive"] = True

    def want_validity(self, *, urgently: bool) -> None:
        """Sets how hard the prices push for plans that keep every limit."""
        self.tally["clean_share"], self.tally["haste"] = (0.8, 0.5) if urgently else (0.5, 0.05)

    def share_prices(self, other: "Walker") -> None:
        _copy(self.state.penalties, other.state.penalties)
        for setting in ("adaptive", "clean_share", "haste"):
            self.tally[setting] = other.tally[setting]

    def load(self, tours: Sequence[Tour], absent: Ints | None = None, free: Ints | None = None) -> None:
        """Starts from these routes and forgets the best plan.

        By default the walker has the whole problem. A share of it is these routes, these absent customers, and
        these free vehicles.
        """
        state, memory, world = self.state, self.memory, self.terrain.world
        _copy(state.nodes, self._blank_nodes)
        state.routes.view(np.uint8)[:] = 0
        state.routes["vehicle"][1 : self._first_route] = np.arange(len(world.vehicles))
        state.load[:] = 0
        origins: list[int] = []
        targets: list[int] = []
        for route, tour in enumerate(tours, self._first_route):
            head = world.customers + 2 * route
            origins += (head, *tour.customers)
            targets += (*tour.customers, head + 1)
        state.nodes["next"][origins] = targets
        vehicles = np.array([tour.vehicle for tour in tours], dtype=np.int64)
        used = state.routes[self._first_route : self._first_route + len(tours)]
        used["vehicle"], used["in_use"] = vehicles, True
        state.free[:] = self.terrain.counts - np.bincount(vehicles, minlength=len(state.free)) if free is None else free

        linked = np.array(origins, dtype=np.int64)
        served = linked[linked < world.customers]
        left = np.flatnonzero(np.bincount(served, minlength=world.customers) == 0) if absent is None else absent
        state.nodes["absent"][left] = True
        required = state.nodes["required"][left]
        memory.active[: len(served) + len(left)] = np.sort(np.concatenate([served, left]))
        memory.missing[: required.sum()] = left[required]
        memory.best_vehicle[:] = -1
        _copy(memory.kept_nodes, state.nodes)
        _copy(memory.kept_routes, state.routes)
        memory.kept_load[:] = 0
        state.penalties["broken_routes"] = 0
        tally = self.tally
        tally["active"], tally["missing"] = len(served) + len(left), required.sum()
        tally["cost"] = world.skip_cost[left[~required]].sum()
        tally["unlike_best"] = 0
        self.forget_best()
        self._work(anneal.LOAD, 0, 0.0)

    def forget_best(self) -> None:
        self.tally["best_cost"], self.tally["best_missing"] = NO_PLAN.cost, NO_PLAN.missing

    def mend(self) -> None:
        """Takes customers off the routes that break a limit, a few at a time, until none does."""
        while True:
            routes, kept = self.state.routes, []
            sound = (routes["overload"] + routes["warp"] + routes["overrun"] == 0)[routes["in_use"]].tolist()
            tours = self.tours()
            for tour, is_sound in zip(tours, sound, strict=True):
                kept.append(tour if is_sound else Tour(tour.vehicle, self._shorten(tour.customers)))
            if kept == tours:
                return
            self.load(kept)

    def _shorten(self, customers: tuple[int, ...]) -> tuple[int, ...]:
        """Without the customers reached too late or, if there are none, without the last few."""
        in_time = tuple(customer for customer in customers if self.state.nodes["warp"][customer] == 0)
        return in_time if len(in_time) < len(customers) else customers[: len(customers) * 7 // 8]

    def absent(self) -> Indices:
        return np.flatnonzero(self.state.nodes["absent"]).astype(np.uint32)

    def construct(self, customers: Indices, boldness: float = 1.0) -> None:
        self.state.removed[: len(customers)] = customers
        self._work(anneal.CONSTRUCT, len(customers), boldness)

    def anneal(self, iterations: int, temperature: float) -> None:
        if self.tally["active"]:
            sizes = self.state.routes["size"]
            self.tally["mean_route_size"] = max(1.0, sizes.sum() / max(1, np.count_nonzero(sizes)))
            self._work(anneal.ANNEAL, iterations, temperature)

    def _work(self, task: int, count: int, level: float) -> None:
        # Working out the arguments' types takes Numba longer than ten iterations, so it is done once.
        arguments = (self.terrain.roads, self.terrain.world, self.state, self.memory, task, count, float(level))
        if self._entry_point is None:
            self._entry_point = resolve(anneal.work, *arguments)
        self._entry_point(*arguments)

    @property
    def best_score(self) -> Score:
        """Of the best plan since `load` that broke no limit."""
        return Score(int(self.tally["best_missing"]), float(self.tally["best_cost"]))

    def best_snapshot(self) -> Callable[[], list[Tour]]:
        """Copies the best plan now, and leaves the slow part, reading it, for when it is wanted."""
        return partial(self._tours, self.memory.best_next.copy(), self.memory.best_vehicle.copy())

    def tours(self) -> list[Tour]:
        routes = self.state.routes
        return self._tours(self.state.nodes["next"], np.where(routes["in_use"], routes["vehicle"].astype(np.int64), -1))

    def _tours(self, links: Indices, vehicles: Ints) -> list[Tour]:
        following, count, tours = links.tolist(), self.terrain.world.customers, []
        for route in np.flatnonzero(vehicles >= 0).tolist():
            customers, index = [], following[count + 2 * route]
            while index < count:
                customers.append(index)
                index = following[index]
            tours.append(Tour(int(vehicles[route]), tuple(customers)))
        return tours


def _indices(size: int) -> Indices:
    return np.zeros(size, np.uint32)


def _copy(target: Records, source: Records) -> None:
    # NumPy copies records field by field, many times slower than bytes.
    target.view(np.uint8)[:] = source.view(np.uint8)


def _cache_aligned(size: int) -> Records:
    raw = np.zeros(size * NODE.itemsize + 64, np.uint8)
    offset = -raw.ctypes.data % 64
    return raw[offset : offset + size * NODE.itemsize].view(NODE)
