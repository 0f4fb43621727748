"""One thread's walk through plans: owns the kernels' arrays, and reads plans into and out of them."""

import importlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from milkrun_service.engines.search.kernels import anneal
from milkrun_service.engines.search.kernels.layout import (
    COUNTERS,
    NODE,
    OFFER,
    PENALTY,
    QUOTE,
    ROUTE,
    Indices,
    Journal,
    Records,
    State,
)
from milkrun_service.engines.search.parameters import NEIGHBOURS, PACKING, PENALTIES, RECREATE, RUIN, SCHEDULE
from milkrun_service.engines.search.preprocessing import SearchData
from milkrun_service.engines.search.rich.data import forget_routes, rich_state
from milkrun_service.engines.search.tours import Tour, shortened, with_idle_vehicles
from milkrun_service.jit.decorators import resolve
from milkrun_service.model.plan import Reload
from milkrun_service.model.travel import Floats, Ints

_RICH_KERNELS = "milkrun_service.engines.search.rich.anneal"
"""Imported on demand, so that a plain day need not wait for them."""


class Score(NamedTuple):
    """Lower is better."""

    missing_pinned: int
    missing: int
    """Required customers left out: those on board, and all."""
    cost: float


NO_PLAN = Score(2**62, 2**62, np.inf)


class Annealer:
    def __init__(
        self, data: SearchData, seed: Sequence[int], interrupted: Callable[[], bool] = bool, *, debug: bool = False
    ) -> None:
        self.data, self._interrupted = data, interrupted
        self._slice_sizes = {anneal.INSERT: 1, anneal.ANNEAL: 1}
        static = data.static
        customers, types = static.customers, len(static.vehicles)
        under_way = int(static.vehicles["under_way"].sum())
        self._first_route = 1 + types
        routes = self._first_route + min(int(data.counts.sum()), customers + under_way) + 1
        nodes = customers + 2 * routes
        self._kernels = importlib.import_module(_RICH_KERNELS) if static.rich else anneal
        self.state: State = (self._kernels.RichDayState if static.rich else State)(
            nodes=_cache_aligned(nodes),
            routes=np.zeros(routes, ROUTE),
            load=np.zeros((len(static.demand), routes)),
            free=data.counts.copy(),
            quotes=np.zeros(routes, QUOTE),
            penalties=np.zeros(3, PENALTY),
            counters=np.zeros(1, COUNTERS),
            offer=np.zeros(1, OFFER),
            changed_nodes=_indices(nodes),
            changed_routes=_indices(routes),
            removed=_indices(customers),
            positions=_indices(nodes + 2 * (static.successors.shape[1] + NEIGHBOURS.gaps)),
            listed=np.zeros(nodes, np.int64),
            absences=np.zeros(customers),
            gaps=_indices(NEIGHBOURS.gaps),
            rich=static.rich and rich_state(data.problem, static, nodes, routes),
        )
        self.journal = Journal(
            kept_nodes=_cache_aligned(nodes),
            kept_routes=self.state.routes.copy(),
            kept_load=self.state.load.copy(),
            best_next=_indices(nodes),
            best_reload=_indices(nodes),
            best_vehicle=np.full(routes, -1),
            unlike_best=_indices(routes),
            active=_indices(customers),
            missing=_indices(customers + 1),
        )
        self._blank_nodes = self._empty_routes(routes)
        self.counters = self.state.counters[0]
        self.counters["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] | np.uint64(1)
        self.counters["debug"], self.counters["mean_removed"] = debug, RUIN.first_removed
        self.counters["missing_price"] = data.cost_ceiling
        self.counters["timed"], self.counters["dear"] = static.timed, data.dear
        self._optional = np.flatnonzero(data.servable & (static.skip_cost < data.dear))
        self.counters["cluster_share"] = RUIN.optional_clusters if len(self._optional) else RUIN.clusters
        self._entry_point: Callable[..., None] | None = None
        self.forbid_breaches()
        self.price_absences_fully()

    def _empty_routes(self, routes: int) -> Records:
        nodes = np.concatenate([self.data.nodes, np.zeros(2 * routes, NODE)], dtype=NODE)
        vehicles = self.data.static.vehicles
        heads, tails = nodes[len(self.data.nodes) :: 2], nodes[len(self.data.nodes) + 1 :: 2]
        heads["route"] = tails["route"] = np.arange(routes)
        heads["prev"] = tails["prev"] = len(self.data.nodes) + 2 * np.arange(routes)
        heads["next"] = tails["next"] = heads["prev"] + 1
        tails["earliest"] = tails["arrival"] = -np.inf
        tails["due"] = tails["latest_free"] = np.inf
        heads, tails = heads[1 : self._first_route], tails[1 : self._first_route]
        heads["place"], heads["depart"] = vehicles["start"], vehicles["shift_start"]
        tails["place"], tails["latest_hard"] = vehicles["end"], vehicles["shift_end"]
        return nodes

    def forbid_breaches(self) -> None:
        """From now on, customers who do not fit are left out."""
        self.state.penalties["price"] = self.data.cost_ceiling * PENALTIES.forbidden
        self.counters["adaptive"] = False

    def price_breaches(self) -> None:
        """From now on limits may be broken, at prices that adapt."""
        data, penalties, unit, start = self.data, self.state.penalties, self.data.leg_cost, self._leg_prices()
        if not self.counters["adaptive"]:
            penalties["price"], penalties["floor"] = start * PENALTIES.first, start * PENALTIES.lowest
        penalties["ceiling"] = start * max(PENALTIES.highest, PENALTIES.above_any_cost * data.cost_ceiling / unit)
        self.counters["adaptive"] = True

    def cap_prices(self, legs: float) -> None:
        """Until `price_breaches`, a typical order or leg too many costs at most this many legs."""
        penalties = self.state.penalties
        penalties["ceiling"] = legs * self._leg_prices()
        penalties["price"] = np.minimum(penalties["price"], penalties["ceiling"])

    def _leg_prices(self) -> Floats:
        return self.data.leg_cost * np.array([1.0, 1 / self.data.leg_time, 1 / self.data.leg_distance])

    def price_absences_fully(self) -> None:
        self.counters["absence_step"] = 0.0
        self.state.absences[:] = PACKING.pinned_weight * self.data.nodes["pinned"]

    def soften_absences(self, iterations: float) -> float:
        """To find room, lets the dearest absence cost only a few legs. At its full price the plan would be frozen.

        A customer gets dearer with each move that fails to place it, until it ejects others, as in the fleet
        minimisation of Christiaens and Vanden Berghe (2020). While there is hope for all, large orders go in first. The
        less there is, the more it is their number that counts, and the more large ones give way to small.
        Customers of a lower priority cost nothing, and so make way. Returns the scale for the temperature.
        """
        data, absent = self.data, self.absent()
        prices = np.minimum(data.static.skip_cost[absent], data.cost_ceiling)
        dearest, few = prices.max(initial=data.dear), max(PACKING.few, PACKING.few_share * data.static.customers)
        firmness = 1 + (np.count_nonzero(prices >= data.dear) / few) ** 4
        routes = self.state.routes
        fill = data.fill(self.state.free + np.bincount(routes["vehicle"][routes["in_use"]], minlength=len(data.counts)))
        # A soft plan sheds customers everywhere, and a short round would end before it had them back.
        firmness += PACKING.overfull_firmness * (fill > 1 or iterations < PACKING.least_effort * len(data.nodes))
        # Vehicles can be filled to the brim only by trading orders across the map.
        scale = data.leg_cost + (data.trip_cost * fill**PACKING.brim_power if fill <= 1 else 0.0)
        price = PACKING.price * scale + data.static.solo_cost.mean() / self.mean_route_size()
        sizes = data.order_sizes()
        by_size = (1 - 1 / firmness) * (1 - PACKING.size_discount * sizes) + (0.5 + sizes) / firmness
        weights = min(1.0, firmness * price / dearest) * by_size * (data.static.skip_cost >= PACKING.priority * dearest)
        self.state.absences[:] = np.where(data.nodes["pinned"], PACKING.pinned_weight, weights - 1)
        self.counters["absence_step"] = PACKING.absence_step / firmness**2
        return scale

    def want_validity(self, *, urgently: bool) -> None:
        """Sets how hard the prices push for plans that keep every limit."""
        self.counters["valid_share"] = PENALTIES.urgent_valid_share if urgently else PENALTIES.valid_share
        self.counters["acceleration"] = PENALTIES.urgent_acceleration if urgently else PENALTIES.acceleration

    def size_ruins(self, iterations: float) -> None:
        """For a round of this length. With little time for each customer and no windows, many small moves gain more."""
        effort = math.inf if self.data.static.timed else iterations / self.data.static.customers
        self.counters["acceptance"] = np.interp(effort, *RUIN.acceptance)

    def share_prices(self, other: "Annealer") -> None:
        _copy(self.state.penalties, other.state.penalties)
        self.state = self.state._replace(absences=other.state.absences)
        for setting in ("adaptive", "acceptance", "absence_step", "valid_share", "acceleration"):
            self.counters[setting] = other.counters[setting]

    def load(self, tours: Sequence[Tour], absent: Ints | None = None, free: Ints | None = None) -> None:
        """Starts from these routes and forgets the best plan.

        By default the annealer has the whole problem, with every vehicle that is under way. A share of it is these
        routes, these absent customers, and these free vehicles.
        """
        state, journal, static = self.state, self.journal, self.data.static
        tours = with_idle_vehicles(self.data, tours) if free is None else tours
        _copy(state.nodes, self._blank_nodes)
        state.routes.view(np.uint8)[:] = 0
        state.routes["vehicle"][1 : self._first_route] = np.arange(len(static.vehicles))
        state.load[:] = 0
        if state.rich:
            forget_routes(state.rich)
        origins: list[int] = []
        targets: list[int] = []
        for route, tour in enumerate(tours, self._first_route):
            head = static.customers + 2 * route
            origins += (head, *tour.customers)
            targets += (*tour.customers, head + 1)
            for after_stop, depot in tour.reloads:
                state.nodes["reload"][tour.customers[after_stop]] = depot + 1
        state.nodes["next"][origins] = targets
        vehicles = np.array([tour.vehicle for tour in tours], dtype=np.int64)
        used = state.routes[self._first_route : self._first_route + len(tours)]
        used["vehicle"], used["in_use"] = vehicles, True
        state.free[:] = self.data.counts - np.bincount(vehicles, minlength=len(state.free)) if free is None else free

        linked = np.array(origins, dtype=np.int64)
        served = linked[linked < static.customers]
        left = np.flatnonzero(np.bincount(served, minlength=static.customers) == 0) if absent is None else absent
        state.nodes["absent"][left] = True
        required = state.nodes["required"][left]
        journal.active[: len(served) + len(left)] = np.sort(np.concatenate([served, left]))
        journal.missing[: required.sum()] = left[required]
        journal.best_vehicle[:] = -1
        _copy(journal.kept_nodes, state.nodes)
        _copy(journal.kept_routes, state.routes)
        journal.kept_load[:] = 0
        state.penalties["broken_routes"] = 0
        counters = self.counters
        counters["active"], counters["missing"] = len(served) + len(left), required.sum()
        counters["missing_pinned"] = state.nodes["pinned"][left].sum()
        counters["cost"] = static.skip_cost[left[~required]].sum()
        counters["unlike_best"] = 0
        self.forget_best()
        self._work(anneal.LOAD, 0, 0.0)

    def forget_best(self) -> None:
        self.counters["best_missing_pinned"], self.counters["best_missing"], self.counters["best_cost"] = NO_PLAN

    def mend(self) -> None:
        """Takes customers off the routes that break a limit, a few at a time, until none does."""
        while True:
            routes, kept = self.state.routes, []
            sound = (routes["overload"] + routes["warp"] + routes["overrun"] == 0)[routes["in_use"]].tolist()
            tours = self.tours()
            for tour, is_sound in zip(tours, sound, strict=True):
                kept.append(tour if is_sound else shortened(self.data, tour, self._to_drop(tour.customers)))
            if kept == tours:
                return
            self.load(kept)

    def _to_drop(self, customers: tuple[int, ...]) -> set[int]:
        """The customers reached too late or, if there are none, the last few."""
        late = {customer for customer in customers if self.state.nodes["warp"][customer] > 0}
        return late or set(customers[len(customers) * 7 // 8 :])

    def absent(self) -> Indices:
        return np.flatnonzero(self.state.nodes["absent"]).astype(np.uint32)

    def construct(self, customers: Indices, markup: float = 1.0) -> None:
        """Inserts each where it is cheapest, if that costs less than its absence times the markup."""
        if rich := self.data.static.rich:
            customers = customers[rich.jobs["leader"][customers] == customers]
        by_regions = len(customers) * self.data.static.customers > (2 * RECREATE.region) ** 2
        self.counters["scanned_size"] = 2 * RECREATE.region * by_regions
        for first, end in self._slices(anneal.INSERT, len(customers), math.inf, RECREATE.region):
            self.state.removed[: end - first] = customers[first:end]
            self._work(anneal.INSERT, end - first, markup)
            if end % RECREATE.region == 0:
                self._work(anneal.KEEP, 0, 0.0)
        self._work(anneal.KEEP, 0, 0.0)

    def anneal(self, iterations: int, temperature: float, seconds: float = math.inf) -> int:
        """Returns the iterations made: fewer if the time runs out."""
        if not self.counters["active"]:
            return iterations
        is_awkward = self.data.has_missing_roads or self.data.static.customers < RECREATE.awkward_size
        is_awkward |= bool(self.state.nodes["absent"][self._optional].any())
        self.counters["exploring_share"] = RECREATE.awkward_exploring if is_awkward else RECREATE.exploring
        self.counters["mean_route_size"], end = self.mean_route_size(), 0
        for first, end in self._slices(anneal.ANNEAL, iterations, seconds, iterations):
            self._work(anneal.ANNEAL, end - first, temperature)
        return end

    def mean_route_size(self) -> float:
        """Each trip counts as a route."""
        sizes, reloads = self.state.routes["size"], self.state.nodes["reload"]
        trips = np.count_nonzero(sizes) + (np.count_nonzero(reloads) if self.data.static.rich else 0)
        return float(max(1.0, sizes.sum() / max(1, trips)))

    def _slices(self, task: int, total: int, seconds: float, block: int) -> Iterator[tuple[int, int]]:
        """Cuts work into ranges of a few milliseconds, none across blocks. Where the cuts fall changes no result."""
        first, now = 0, time.monotonic()
        until, grace = now + seconds, now + SCHEDULE.slice
        while first < total and (now < grace or (now < until and not self._interrupted())):
            size, began = self._slice_sizes[task], now
            yield first, (end := min(first + size, total, first - first % block + block))
            now = time.monotonic()
            self._slice_sizes[task] = 1 + int(min(2 * size, (end - first) * SCHEDULE.slice / max(now - began, 1e-6)))
            first = end

    def _work(self, task: int, count: int, level: float) -> None:
        # Working out the arguments' types takes Numba longer than ten iterations, so it is done once.
        arguments = (self.data.roads, self.data.static, self.state, self.journal, task, count, float(level))
        if self._entry_point is None:
            self._entry_point = resolve(self._kernels.work, *arguments)
        self._entry_point(*arguments)

    @property
    def best_score(self) -> Score:
        """Of the best plan since `load` that broke no limit."""
        counters = self.counters
        return Score(int(counters["best_missing_pinned"]), int(counters["best_missing"]), float(counters["best_cost"]))

    def best_snapshot(self) -> Callable[[], list[Tour]]:
        """Copies the best plan now, and leaves the slow part, reading it, for when it is wanted."""
        return partial(
            self._tours,
            self.journal.best_next.copy(),
            self.journal.best_reload.copy(),
            self.journal.best_vehicle.copy(),
        )

    def tours(self) -> list[Tour]:
        routes = self.state.routes
        return self._tours(
            self.state.nodes["next"],
            self.state.nodes["reload"],
            np.where(routes["in_use"], routes["vehicle"].astype(np.int64), -1),
        )

    def _tours(self, links: Indices, reloads: Indices, vehicles: Ints) -> list[Tour]:
        following, count, tours = links.tolist(), self.data.static.customers, []
        for route in np.flatnonzero(vehicles >= 0).tolist():
            customers, index = [], following[count + 2 * route]
            while index < count:
                customers.append(index)
                index = following[index]
            depots = enumerate(reloads[customers].tolist() if self.state.rich else ())
            between = tuple(Reload(after_stop, depot - 1) for after_stop, depot in depots if depot)
            tours.append(Tour(int(vehicles[route]), tuple(customers), between))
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
