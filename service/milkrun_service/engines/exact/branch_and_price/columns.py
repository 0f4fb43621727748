"""Batches of routes: the columns of the master problem."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from milkrun_service.engines.exact.branch_and_price.kernels.columns import (
    Stops,
    add_arc_values,
    cost_routes,
    cost_working_days,
)
from milkrun_service.engines.exact.branch_and_price.kernels.labels import LABEL
from milkrun_service.engines.exact.branch_and_price.network import Network
from milkrun_service.engines.exact.extension import Records
from milkrun_service.model.plan import Route
from milkrun_service.model.travel import Bools, Floats, Ints

_MOST_TIMINGS = 512
"""Kept at each stop of a route that is being costed. Losing one can make a column dearer, and never a bound."""


@dataclass(frozen=True)
class Columns:
    """A column may visit a customer more than once. It is then part of a relaxation, and never of a plan."""

    depot: int
    kind: Ints
    stops: Stops
    """A row for each column, padded with at least one depot."""
    cost: Floats

    @classmethod
    def none(cls, depot: int) -> "Columns":
        return cls(depot, np.zeros(0, np.int64), np.zeros((0, 1), np.int16), np.zeros(0))

    @classmethod
    def costed(cls, network: Network, kind: int, stops: Stops) -> "Columns":
        """Leaves out those that break a hard rule of time."""
        cost, own = np.empty(len(stops)), network.kinds[kind]
        if own.terms.tracked:
            cost_working_days(own.arcs, own.terms, stops, np.empty((2, _MOST_TIMINGS), LABEL), cost)
        else:
            cost_routes(own.arcs, stops, cost)
        return cls(network.size, np.full(len(stops), kind), stops, cost)[np.isfinite(cost)]

    @classmethod
    def of_routes(cls, network: Network, routes: Iterable[Route]) -> "Columns":
        orders: dict[int, set[tuple[int, ...]]] = {}
        for route in routes:
            orders.setdefault(route.vehicle, set()).add(route.customers)
        batches = [cls.none(network.size)]
        for k, kind in enumerate(network.kinds):
            if own := orders.get(kind.position):
                width = max(map(len, own)) + 1
                padded = [order + (network.size,) * (width - len(order)) for order in sorted(own)]
                batches.append(cls.costed(network, k, np.array(padded, np.int16)))
        return cls.join(batches)

    @classmethod
    def join(cls, batches: Sequence["Columns"]) -> "Columns":
        depot = batches[0].depot
        stops = np.full((sum(map(len, batches)), max(batch.stops.shape[1] for batch in batches)), depot, np.int16)
        first = 0
        for batch in batches:
            stops[first : first + len(batch), : batch.stops.shape[1]] = batch.stops
            first += len(batch)
        kind, cost = np.concatenate([each.kind for each in batches]), np.concatenate([each.cost for each in batches])
        return cls(depot, kind, stops, cost)

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, chosen: Ints | Bools) -> "Columns":
        return Columns(self.depot, self.kind[chosen], self.stops[chosen], self.cost[chosen])

    @property
    def nbytes(self) -> int:
        return self.kind.nbytes + self.stops.nbytes + self.cost.nbytes

    def order(self, column: int) -> tuple[int, ...]:
        stops = self.stops[column].tolist()
        return tuple(stops[: stops.index(self.depot)])

    def visits(self) -> Ints:
        """How often each column visits each customer."""
        nodes = self.depot + 1
        cells = self.stops + nodes * np.arange(len(self))[:, None]
        return np.bincount(cells.ravel(), minlength=len(self) * nodes).reshape(-1, nodes)[:, :-1]

    def repeating(self) -> Bools:
        """Whether each column visits someone twice."""
        ranked = np.sort(self.stops, axis=1)
        return np.asarray(((ranked[:, 1:] == ranked[:, :-1]) & (ranked[:, 1:] != self.depot)).any(axis=1))

    def along(self, values: Floats) -> Floats:
        """Each column's sum of `values[kind, tail, head]`."""
        total = np.zeros(len(self))
        add_arc_values(self.stops, self.kind, values, total)
        return total

    def keep_to(self, allowed: Bools) -> Bools:
        """Whether each column drives only arcs that are `allowed[kind, tail, head]`."""
        tails, driven = self._arcs()
        return np.asarray((allowed[self.kind[:, None], tails, self.stops] | ~driven).all(axis=1))

    def flows(self, amounts: Floats, kinds: int) -> Floats:
        """How much of each arc these amounts of the columns drive, by [kind, tail, head]."""
        tails, driven = self._arcs()
        column = np.nonzero(driven)[0]
        flows = np.zeros((kinds, self.depot + 1, self.depot + 1))
        np.add.at(flows, (self.kind[column], tails[driven], self.stops[driven]), amounts[column])
        return flows

    def _arcs(self) -> tuple[Stops, Bools]:
        """The node before each entry of `stops`, and whether that is an arc rather than padding."""
        tails = np.roll(self.stops, 1, axis=1)
        driven = tails != self.depot
        driven[:, 0] = True
        return tails, driven


def trace(labels: Records, ends: Ints) -> Stops:
    """The stops that lead to each of these labels. Label 0 is the depot, and its own parent."""
    node, parent = labels["node"], labels["parent"]
    backward = [node[ends].astype(np.int16)]
    while ends.any():
        ends = parent[ends]
        backward.append(node[ends].astype(np.int16))
    stops = np.column_stack(backward)
    length = (stops != node[0]).sum(axis=1)
    return np.take_along_axis(stops, (length[:, None] - 1 - np.arange(len(backward))) % len(backward), axis=1)
