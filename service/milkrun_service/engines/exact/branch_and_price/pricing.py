"""Pricing by labelling: finds routes that the duals make attractive, and limits how attractive any route can be."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from milkrun_service.engines.exact.branch_and_price.clock_bounds import NO_CLOCK_BOUNDS, ClockTables, least_route
from milkrun_service.engines.exact.branch_and_price.columns import Columns, trace
from milkrun_service.engines.exact.branch_and_price.kernels.arcs import mark_useful_arcs, rank_arcs
from milkrun_service.engines.exact.branch_and_price.kernels.columns import choose_varied
from milkrun_service.engines.exact.branch_and_price.kernels.labelling import tabulate_completions
from milkrun_service.engines.exact.branch_and_price.kernels.labels import (
    NEAR_SLOTS,
    PricingGraph,
    Store,
)
from milkrun_service.engines.exact.branch_and_price.labelling import LabelSetting
from milkrun_service.engines.exact.branch_and_price.neighbourhoods import Neighbourhoods
from milkrun_service.engines.exact.branch_and_price.network import Network, VehicleKind
from milkrun_service.engines.exact.branch_and_price.parameters import FIXING, PRICING, Heuristic, ProofParameters
from milkrun_service.engines.exact.branch_and_price.rows import Prices
from milkrun_service.engines.exact.extension import Records
from milkrun_service.model.travel import Bools, Floats, Ints

_NO_COMPLETION = np.zeros((0, 0, 0))


class Priced(NamedTuple):
    columns: Columns
    least: list[Floats]
    """For each kind and level, the least reduced cost. It is a true limit unless the round was a heuristic."""
    complete: bool
    """Whether the round ran to its end, so that the best route is among the columns."""


class Pricer:
    def __init__(
        self, network: Network, nearest: int, parameters: ProofParameters, checkpoint: Callable[[], None]
    ) -> None:
        self.network, self.checkpoint = network, checkpoint
        self.neighbourhoods = Neighbourhoods(network, nearest)
        self._clock_tables = ClockTables(self.neighbourhoods, nearest, checkpoint)
        self._label_setting = LabelSetting(network, parameters.label_bytes, checkpoint)
        self.most_labels = self._label_setting.most_labels
        self._clock_bounds = parameters.clock_bounds
        self._crowded = {k for k, kind in enumerate(network.kinds) if kind.terms.tracked or parameters.clock_bounds}
        """The kinds whose labels are so many that bounds by the clock are worth their time."""
        self._backward_slots = [NEAR_SLOTS] * len(network.kinds)
        self._backward_labels = 0
        self._fruitless: Counter[int] = Counter()
        self._resting: Counter[tuple[int, Heuristic]] = Counter()

    def guess(self, prices: Prices, allowed: Bools, heuristic: Heuristic) -> Priced:
        """A heuristic round. A kind that yields nothing sits out the next few."""
        found, least = [Columns.none(self.network.size)], []
        scaled = heuristic._replace(margin=heuristic.margin * float(np.abs(prices.duals[: self.network.size]).mean()))
        for k, kind in enumerate(self.network.kinds):
            if self._resting[k, heuristic]:
                self._resting[k, heuristic] -= 1
                least.append(np.zeros(1))
                continue
            arc_cost = _reduced(kind, prices, allowed, k)
            graph, factor = _coarsened(self._graph(kind, arc_cost, prices, 0.0), heuristic.levels_a_stop)
            if heuristic.by_clock and k in self._crowded and kind.timed and self._clock_bounds is not False:
                graph = self._with_clock_bounds(kind, graph, arc_cost, prices)
                graph = graph._replace(by_clock=graph.by_clock._replace(toll=graph.by_clock.toll * factor))
            arcs = _promising_arcs(arc_cost, kind, prices, heuristic.arcs)
            store, _ = self._label_setting.run(kind, graph, self.most_labels, scaled, arcs)
            least.append(_by_weight(kind, np.repeat(store.finish_cost.min(axis=1), factor)))
            found.append(self._best_routes(k, store))
            self._fruitless[k] = 0 if len(found[-1]) else self._fruitless[k] + 1
            self._resting[k, heuristic] = min(self._fruitless[k] // 2, PRICING.longest_rest)
        return Priced(Columns.join(found), least, complete=True)

    def price(
        self, prices: Prices, allowed: Bools, most_labels: int, on_overrun: Callable[[], None] | None = None
    ) -> Priced:
        """An exact round. Where a kind needs too many labels, the rest of its routes is bounded without the clock."""
        found, least, complete = [Columns.none(self.network.size)], [], True
        for k, (kind, graph, relaxed) in enumerate(self.graphs(prices, allowed, 0.0, with_cuts=False)):
            may_tabulate = k not in self._crowded and kind.timed and self._clock_bounds is None
            worthwhile = int(2 * self._clock_tables.effort) if may_tabulate else most_labels
            store, done = self._label_setting.run(kind, graph, min(worthwhile, most_labels))
            if not done and worthwhile < most_labels:
                self._crowded.add(k)
                graph = self._with_clock_bounds(kind, graph, _reduced(kind, prices, allowed, k), prices)
                store, done = self._label_setting.run(kind, graph, most_labels)
            self._adapt(k, int(store.progress["count"][0]))
            if on_overrun and not done:
                on_overrun()
                self.checkpoint()
            own = np.minimum(store.finish_cost.min(axis=1), 0.0) if done else _cut_short(graph, store, relaxed)
            least.append(_by_weight(kind, own))
            found.append(self._best_routes(k, store))
            complete &= done
            if len(found[-1]):
                self._wake(k)
        return Priced(Columns.join(found), least, complete)

    def _wake(self, k: int) -> None:
        self._fruitless[k] = 0
        for heuristic in PRICING.heuristics:
            self._resting[k, heuristic] = 0

    def wake_all(self) -> None:
        """For when the rows have changed, so that a kind which sits out would flatter the heuristics' bound."""
        for k in range(len(self.network.kinds)):
            self._wake(k)

    def _adapt(self, k: int, labels: int) -> None:
        """Shares the work between a kind's completion bounds and the pass that they prune."""
        ratio, (fewer, more) = labels / self._backward_labels, PRICING.slot_ratios
        self._backward_slots[k] = min(max(self._backward_slots[k] + (ratio > more) - (ratio < fewer), 1), NEAR_SLOTS)

    def useful_arcs(self, prices: Prices, allowed: Bools, gap: float, most_labels: int) -> Bools:
        """The allowed arcs that a route with a reduced cost below the gap could drive (Irnich et al., 2010)."""
        useful, batch = allowed.copy(), 1 + FIXING.batch // self.network.size
        for k, (kind, graph, _) in enumerate(self.graphs(prices, allowed, gap, with_cuts=True)):
            store, done = self._label_setting.run(kind, graph, most_labels)
            if done:
                useful[k], labels = False, store.labels[: store.progress["count"][0]]
                for first in range(0, len(labels), batch):
                    self.checkpoint()
                    mark_useful_arcs(kind.arcs, graph, labels[first : first + batch], kind.timed, useful[k])
        return useful

    def graphs(
        self, prices: Prices, allowed: Bools, threshold: float, *, with_cuts: bool
    ) -> Iterator[tuple[VehicleKind, PricingGraph, Floats]]:
        """Each kind's graph with its completion bounds, and the least reduced costs if the clock is left out.

        Subset-row cuts make the bounds tighter and slower, which pays when enumeration routes and not when pricing.
        """
        for k, kind in enumerate(self.network.kinds):
            arc_cost = _reduced(kind, prices, allowed, k)
            graph = self._graph(kind, arc_cost, prices, threshold)
            # Read by [head, tail], the matrix of the arcs is that of the reversed ones.
            backward = graph._replace(
                arc_cost=arc_cost + kind.least_late_cost,
                stops=_backward_stops(kind, graph.stops if with_cuts else kind.stops),
                terms=kind.terms._replace(tracked=False),
                first_time=0.0,
                loads=np.zeros((self.network.size, 0)),
                load_limits=np.zeros(0),
                threshold=np.inf,
            )
            slots = NEAR_SLOTS if with_cuts else max(1, self._backward_slots[k])
            store, done = self._label_setting.run(kind, backward, self.most_labels, backward=slots)
            self._backward_labels = int(store.progress["count"][0])
            if not done:
                raise MemoryError
            completion = np.full((self.network.size, kind.top_level + 1, NEAR_SLOTS + 1), np.inf)
            tabulate_completions(
                store.labels[: store.progress["count"][0]], backward.stops, graph.cut_penalty, completion
            )
            graph, relaxed = graph._replace(completion=completion), store.finish_cost.min(axis=1)
            if kind.timed and self._clock_bounds is not False and (with_cuts or k in self._crowded):
                graph = self._with_clock_bounds(kind, graph, arc_cost, prices)
                if relaxed.min() < PRICING.idle_completion * least_route(kind, arc_cost, graph.by_clock):
                    self._backward_slots[k] = 0
            yield kind, graph, relaxed

    def _with_clock_bounds(
        self, kind: VehicleKind, graph: PricingGraph, arc_cost: Floats, prices: Prices
    ) -> PricingGraph:
        worth = np.abs(prices.duals[: self.network.size]).sum() / self.network.levels.weights.sum()
        tolled = self._clock_tables.tolled(kind, arc_cost, float(worth))
        if tolled.toll and kind.terms.tracked:
            graph = graph._replace(by_clock_alone=self._clock_tables.tabulate(kind, arc_cost, 0.0))
        return graph._replace(by_clock=tolled)

    def _graph(self, kind: VehicleKind, arc_cost: Floats, prices: Prices, threshold: float) -> PricingGraph:
        # Cuts beyond the first batch go uncharged, which can only lower a reduced cost.
        marks, penalties = prices.cut_batches[0]
        stops = marks.copy()
        for field in ("weight", "soonest_end", "latest_end"):
            stops[field] = kind.stops[field]
        return PricingGraph(
            arc_cost=arc_cost.T.copy(),
            stops=stops,
            terms=kind.terms,
            top_level=kind.top_level,
            level_time=kind.clock.width if kind.clock else 0.0,
            first_time=kind.arcs.shift_start,
            loads=np.zeros((self.network.size, 0)) if kind.ignores_loads else kind.loads,
            load_limits=np.zeros(0) if kind.ignores_loads else kind.load_limits,
            neighbours=self.neighbourhoods.members,
            slot_bit=self.neighbourhoods.slot_bit,
            cut_penalty=penalties,
            completion=_NO_COMPLETION,
            by_clock=NO_CLOCK_BOUNDS,
            by_clock_alone=NO_CLOCK_BOUNDS,
            threshold=threshold,
        )

    def _best_routes(self, k: int, store: Store) -> Columns:
        size = self.network.size
        cost = store.finish_cost.ravel()
        ends = np.flatnonzero(cost < 0)
        if not len(ends):
            return Columns.none(size)
        if len(ends) > PRICING.candidates * size:
            best_by_stop = store.finish_cost.argmin(axis=0) * (size + 1) + np.arange(size + 1)
            cheapest = ends[np.argpartition(cost[ends], PRICING.candidates * size)[: PRICING.candidates * size]]
            ends = np.union1d(cheapest, best_by_stop[cost[best_by_stop] < 0])
        stops = trace(store.labels, store.finish.ravel()[ends[np.argsort(cost[ends])]])
        chosen = np.empty(len(stops), np.bool_)
        choose_varied(stops, np.full(size, PRICING.turns), chosen)
        return Columns.costed(self.network, k, stops[chosen])


def _by_weight(kind: VehicleKind, least: Floats) -> Floats:
    """Levels that follow the clock say nothing of a route's weight, so it counts as none."""
    return least.min(keepdims=True) if kind.clock else least


def _backward_stops(kind: VehicleKind, stops: Records) -> Records:
    if kind.clock:
        stops, windows = stops.copy(), kind.clock.mirror.windows
        stops["soonest_end"], stops["latest_end"] = windows["earliest"] + windows["service_time"], np.inf
    return stops


def _cut_short(graph: PricingGraph, store: Store, relaxed: Floats) -> Floats:
    """The least reduced costs after a pass that stopped early. A heavier route goes on from one of its last levels."""
    if graph.level_time:
        return np.minimum(relaxed, 0.0)
    reached, weights = int(store.progress["level"][0]), graph.stops["weight"]
    last = np.arange(max(0, reached - weights.max()), reached)
    rest = np.clip(graph.top_level - last[:, None] + weights, 0, graph.top_level)
    onward = store.cheapest[last, :-1] + graph.completion[np.arange(len(weights)), rest, NEAR_SLOTS]
    least = np.minimum(store.finish_cost.min(axis=1), 0.0)
    least[reached:] = np.maximum(np.minimum.accumulate(relaxed)[reached:], onward.min() if last[0] else -np.inf)
    return least


def _reduced(kind: VehicleKind, prices: Prices, allowed: Bools, k: int) -> Floats:
    return np.where(allowed[k], kind.arc_cost - prices.arc_rebate[k], np.inf)


def _promising_arcs(arc_cost: Floats, kind: VehicleKind, prices: Prices, kept: int) -> tuple[Ints, Ints]:
    """Heads and tails, by head: the arcs to and from the depot, and the most promising few of each customer."""
    depot = len(arc_cost) - 1
    ends = np.full((2, depot, kept + 1), depot)
    best = np.full((2, depot, kept), depot)
    rank_arcs(arc_cost, kind.least_late_cost, prices.duals[:depot], best, np.full((2, kept, depot), np.inf))
    ends[:, :, :kept], own = best, np.arange(depot)[:, None]
    chosen = np.zeros(arc_cost.shape, np.bool_)
    chosen[ends[0], own] = chosen[own, ends[1]] = chosen[depot, depot] = True
    heads, tails = np.divmod(np.flatnonzero(chosen), depot + 1)
    return heads, tails


def _coarsened(graph: PricingGraph, levels_a_stop: float) -> tuple[PricingGraph, int]:
    """With fewer levels, and how many of the true ones each stands for. Those are carried as a load."""
    weights = graph.stops["weight"]
    if graph.level_time or (factor := int(weights.mean() / levels_a_stop)) < 2:
        return graph, 1
    stops = graph.stops.copy()
    stops["weight"] = np.maximum(1, (weights / factor + np.arange(len(weights)) * 0.618 % 1).astype(np.int64))
    top_level = 2 + int(graph.top_level * stops["weight"].sum() / weights.sum())
    loads, limits = np.column_stack([graph.loads, weights]), np.append(graph.load_limits, graph.top_level)
    return graph._replace(stops=stops, top_level=top_level, loads=loads.astype(np.float64), load_limits=limits), factor
