"""Runs the labelling kernel in slices, in memory that grows as it is needed and never past its budget."""

from collections.abc import Callable
from typing import Any

import numpy as np

from milkrun_service.engines.exact.branch_and_price.kernels.clock_bounds import ROUGHNESS
from milkrun_service.engines.exact.branch_and_price.kernels.labelling import grow_labels
from milkrun_service.engines.exact.branch_and_price.kernels.labels import (
    BLOCK,
    CROWDED,
    DONE,
    FULL,
    LABEL,
    PAUSED,
    PROGRESS,
    TIME_BANDS,
    Fronts,
    PassSettings,
    PricingGraph,
    Store,
)
from milkrun_service.engines.exact.branch_and_price.kernels.working_time import TIMING
from milkrun_service.engines.exact.branch_and_price.network import Network, VehicleKind
from milkrun_service.engines.exact.branch_and_price.parameters import PRICING, Heuristic
from milkrun_service.engines.exact.extension import Records
from milkrun_service.model.travel import Ints

_ALL_SLOTS = (1 << 31) - 1
_GROWTH = 4


_NO_HEURISTIC = Heuristic(arcs=0, beam=0, bands=TIME_BANDS, margin=0.0, levels_a_stop=np.inf)


class LabelSetting:
    def __init__(self, network: Network, most_bytes: int, checkpoint: Callable[[], None]) -> None:
        self._size, self._checkpoint = network.size, checkpoint
        self._most_loads = 1 + max(len(kind.load_limits) for kind in network.kinds)
        self.most_labels = most_bytes // (LABEL.itemsize + 8 * self._most_loads)
        self._labels = np.empty(max(2 * BLOCK, self.most_labels // _GROWTH**4), LABEL)
        self._loads = np.empty(len(self._labels) * self._most_loads)
        self._fronts = _empty_fronts(network.size, BLOCK)

    def run(
        self,
        kind: VehicleKind,
        graph: PricingGraph,
        most_labels: int,
        heuristic: Heuristic = _NO_HEURISTIC,
        arcs: tuple[Ints, Ints] | None = None,
        *,
        backward: int = 0,
    ) -> tuple[Store, bool]:
        """Returns the labels, which last until the next pass, and whether they are all there.

        `arcs` limits the pass to these heads and tails, which come in order of head. A pass that is
        `backward` remembers that many neighbours of each customer.
        """
        settings = _plan(kind, graph, heuristic, arcs, backward)
        roads = kind.clock.mirror if backward and kind.clock else kind.arcs
        store = self._fresh_store(graph, settings, most_labels)
        store.finish_cost[0, -1] += 0.0 if backward else kind.idle_cost
        while True:
            self._checkpoint()
            status = grow_labels(roads, graph, settings, store)
            if status == PAUSED:
                continue
            out_of_labels = status == FULL and len(store.labels) == len(self._labels)
            if not ((out_of_labels and self._make_room()) or (status == CROWDED and self._widen_fronts())):
                return store, status == DONE
            store = self._within(store, most_labels)._replace(fronts=self._fronts, fresh=np.empty(self._width, LABEL))
            store.progress["node"] -= 1  # the unfinished step is made again

    def _widen_fronts(self) -> bool:
        parts: list[Any] = list(self._fronts)
        if _GROWTH * sum(part.nbytes for part in parts) > self.most_labels * LABEL.itemsize // 2:
            return False
        self._fronts = _empty_fronts(self._size, _GROWTH * self._width)
        for number, wider in enumerate(self._fronts):
            np.asarray(wider)[..., : parts[number].shape[-1]] = parts[number]
        return True

    @property
    def _width(self) -> int:
        return int(self._fronts.number.shape[1])

    def _make_room(self) -> bool:
        count = _GROWTH * len(self._labels)
        if count > self.most_labels:
            return False
        try:
            labels, loads = np.empty(count, LABEL), np.empty(count * self._most_loads)
        except MemoryError:
            return False
        # As bytes, which NumPy copies many times faster than records.
        labels.view(np.uint8)[: self._labels.nbytes] = self._labels.view(np.uint8)
        loads[: len(self._loads)] = self._loads
        self._labels, self._loads = labels, loads
        return True

    def _within(self, store: Store, most_labels: int) -> Store:
        count, limits = min(most_labels + self._width, len(self._labels)), store.loads.shape[1]
        return store._replace(labels=self._labels[:count], loads=self._loads[: count * limits].reshape(count, limits))

    def _fresh_store(self, graph: PricingGraph, settings: PassSettings, most_labels: int) -> Store:
        """Holds the labels at the depot."""
        depot, levels = self._size, graph.top_level + 1
        self._fronts.size[:] = self._fronts.struck[:] = 0
        store = Store(
            labels=self._labels,
            loads=np.zeros((0, len(graph.load_limits))),
            first=np.zeros((levels, depot + 2), np.int64),
            cheapest=np.empty((levels, depot + 1)),
            soonest=np.zeros((levels, depot + 1)),
            level_floor=np.full(levels, np.inf),
            finish_cost=np.full((levels, depot + 1), np.inf),
            finish=np.zeros((levels, depot + 1), np.int64),
            rough=np.full((levels, depot + BLOCK), np.inf, np.float32),
            far_tails=np.empty(depot + 2, np.int64),
            fresh=np.empty(self._width, LABEL),
            fronts=self._fronts,
            ceiling=np.full((depot, TIME_BANDS), np.inf),
            progress=np.array([(1, 0, 1, 0)], PROGRESS),
        )
        store = self._within(store, most_labels)
        store.progress["count"] = count = write_departures(graph, store.labels)
        store.loads[:count] = 0.0
        store.first[0, depot:] = 0, count
        store.cheapest[0, :depot], store.cheapest[0, depot] = np.inf, 0.0
        store.soonest[0, depot], store.level_floor[0] = graph.first_time, -settings.potential[depot]
        store.rough[0, depot] = store.level_floor[0] - ROUGHNESS * abs(store.level_floor[0])
        store.finish_cost[0, depot] = graph.arc_cost[depot, depot]
        return store


def _empty_fronts(size: int, width: int) -> Fronts:
    (number, burdens), (cost, time) = np.empty((2, size, width), np.int32), np.empty((2, size, width), np.float32)
    return Fronts(number, cost, time, burdens, np.zeros(size, np.int64), np.zeros(size, np.int64))


def write_departures(graph: PricingGraph, labels: Records) -> int:
    """Fills in the first labels, which are at the depot, and counts them."""
    departures = graph.terms.departures[: None if graph.terms.tracked else 1]
    first = labels[: len(departures)]
    first.view(np.uint8)[:] = 0
    first["time"], first["node"] = graph.first_time, len(graph.stops)
    for field, _ in TIMING if graph.terms.tracked else ():
        first[field] = departures[field]
    return len(first)


def _plan(
    kind: VehicleKind, graph: PricingGraph, heuristic: Heuristic, arcs: tuple[Ints, Ints] | None, backward: int
) -> PassSettings:
    # Good labels cost about minus the way home, so with that as a potential a level's best are all alike.
    potential = -np.where(np.isfinite(graph.arc_cost[-1]), graph.arc_cost[-1], 0.0)
    if arcs is None:
        steps = graph.arc_cost[:-1] + potential + (0.0 if backward else kind.least_late_cost.T[:-1])
        tails = np.broadcast_to(np.arange(len(potential)), steps.shape)
    else:
        heads, chosen = (each[arcs[0] < len(graph.stops)] for each in arcs)
        counts = np.bincount(heads, minlength=len(graph.stops))
        filled = np.arange(counts.max()) < counts[:, None]
        steps, tails = np.full(filled.shape, np.inf), np.zeros(filled.shape, np.int64)
        steps[filled] = graph.arc_cost[heads, chosen] + potential[chosen] + kind.least_late_cost[chosen, heads]
        tails[filled] = chosen
    far_step = np.zeros((0, 0), np.float32)
    if arcs is None and not graph.level_time and len(steps) > PRICING.unranked_size:
        order = np.argpartition(steps, PRICING.ranked_tails, axis=1)[:, : PRICING.ranked_tails]
        order = np.take_along_axis(order, np.argsort(np.take_along_axis(steps, order, axis=1), axis=1), axis=1)
        far_step = np.full((len(steps), len(steps) // BLOCK * BLOCK + BLOCK), np.inf, np.float32)
        far_step[:, : len(potential)] = steps * np.where(steps < 0, 1 + ROUGHNESS, 1 - ROUGHNESS)
        np.put_along_axis(far_step, order, np.inf, axis=1)
    else:
        order = np.argsort(steps, axis=1)
    return PassSettings(
        least_step=np.take_along_axis(steps, order, axis=1),
        far_step=far_step,
        tails=np.take_along_axis(tails, order, axis=1),
        travel_time=kind.arcs.travel_time if backward else kind.time_into,
        potential=potential,
        timed=bool(kind.clock) or (kind.timed and not backward),
        bands_per_time=heuristic.bands / kind.horizon,
        slots=(1 << backward) - 1 if backward else _ALL_SLOTS,
        beam=heuristic.beam,
        margin=heuristic.margin,
    )
