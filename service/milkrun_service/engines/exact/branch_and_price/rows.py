"""The master problem's rows beyond "serve each customer once", and the prices that its duals put on routes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from milkrun_service.engines.bounds.quick.totals import ROUNDING
from milkrun_service.engines.exact.branch_and_price.columns import Columns
from milkrun_service.engines.exact.branch_and_price.kernels.columns import (
    Stops,
    add_cut_penalties,
    count_crossings,
    count_wholes,
    spread_duals,
)
from milkrun_service.engines.exact.branch_and_price.kernels.labels import STOP
from milkrun_service.engines.exact.branch_and_price.kernels.remainders import FINER_CUTS, HALF_CUTS, REMAINDERS
from milkrun_service.engines.exact.branch_and_price.network import Network
from milkrun_service.engines.exact.branch_and_price.trips import FleetLimit
from milkrun_service.engines.exact.extension import Records
from milkrun_service.model.travel import Bools, Floats, Ints


class Role(Enum):
    CUT = auto()
    """Holds for every plan, and may be dropped."""
    COUNT = auto()
    """Counts vehicles or visits, whatever the order of the stops."""
    ORDER = auto()
    """A branch on an arc. A valid route has a coefficient of 0 or 1 in it."""


@dataclass(frozen=True, eq=False)
class ArcRow:
    """Limits the number of arcs driven from `tails` to `heads`, weighted by the kind of vehicle."""

    weights: Floats
    tails: Bools
    heads: Bools
    role: Role
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True, eq=False)
class SubsetRowCut:
    """A rank-1 cut: routes make no more wholes of some customers' shares than all those shares do.

    A route's count starts afresh at a stop outside `recall`, which holds every customer with a share.
    """

    shares: Stops
    """By node. Each is below the denominator, which is at most 4."""
    recall: Bools
    denominator: int = 2
    role = Role.CUT
    lower = -math.inf

    @cached_property
    def upper(self) -> float:
        return float(self.shares.sum() // self.denominator)


Row = ArcRow | SubsetRowCut


def marked(size: int, *indices: int) -> Bools:
    marks = np.zeros(size, np.bool_)
    marks[list(indices)] = True
    return marks


def fleet_rows(network: Network) -> list[Row]:
    depot, anywhere = marked(network.size + 1, network.size), np.ones(network.size + 1, np.bool_)
    return [
        ArcRow(weights, depot, anywhere, Role.COUNT, 1 if kind.vehicle.under_way else -math.inf, kind.count)
        for weights, kind in zip(np.eye(len(network.kinds)), network.kinds, strict=True)
    ]


def shared_fleet_row(network: Network, limit: FleetLimit) -> Row:
    depot, anywhere = marked(network.size + 1, network.size), np.ones(network.size + 1, np.bool_)
    weights = np.array([limit.weights.get(kind.position, 0.0) for kind in network.kinds], np.float64)
    return ArcRow(weights, depot, anywhere, Role.COUNT, upper=limit.most)


def fewest_routes_row(network: Network, fewest: float) -> Row:
    depot = marked(network.size + 1, network.size)
    return ArcRow(np.ones(len(network.kinds)), depot, ~depot, Role.CUT, lower=fewest)


class Rows:
    """A list of rows as arrays."""

    def __init__(self, network: Network, rows: Sequence[Row]) -> None:
        self.network, self.list = network, list(rows)
        arcs = [row for row in rows if isinstance(row, ArcRow)]
        subset_rows = [row for row in rows if isinstance(row, SubsetRowCut)]
        self.is_subset_row = np.array([isinstance(row, SubsetRowCut) for row in rows], np.bool_)
        self.lower = np.array([row.lower for row in rows], np.float64)
        self.upper = np.array([row.upper for row in rows], np.float64)
        self.weights = np.reshape([row.weights for row in arcs], (len(arcs), len(network.kinds)))
        self.tails, self.heads = self._stack([row.tails for row in arcs]), self._stack([row.heads for row in arcs])
        self.shares = np.array([row.shares for row in subset_rows], np.int16).reshape(-1, network.size + 1)
        self.denominators = np.array([row.denominator for row in subset_rows], np.int16)
        self.recall = self._stack([row.recall for row in subset_rows])

    def __len__(self) -> int:
        return len(self.list)

    def _stack(self, marks: list[Bools]) -> Bools:
        return np.array(marks, np.bool_).reshape(-1, self.network.size + 1)

    def coefficients(self, columns: Columns) -> Floats:
        """By [column, row]."""
        crossings = np.zeros((len(columns), len(self.tails)), np.int16)
        count_crossings(columns.stops, self.tails.T.copy(), self.heads.T.copy(), crossings)
        wholes, rest = np.zeros((len(columns), len(self.shares)), np.int16), np.zeros_like(self.denominators)
        count_wholes(columns.stops, self.shares.T.copy(), self.recall.T.copy(), self.denominators, rest, wholes)
        coefficients = np.empty((len(columns), len(self)))
        coefficients[:, ~self.is_subset_row] = crossings * self.weights.T[columns.kind]
        coefficients[:, self.is_subset_row] = wholes
        return coefficients


class Prices:
    """Duals, the customers' first. Any values give a valid bound, so nothing here relies on the LP solver."""

    def __init__(self, rows: Rows, duals: Floats) -> None:
        self._rows, self._network = rows, rows.network
        size = rows.network.size
        self._customer_duals = duals[:size]
        limits = np.where(duals[size:] > 0, rows.lower, rows.upper)
        self._row_duals = np.where(np.isfinite(limits), duals[size:], 0.0)
        self._row_terms = self._row_duals * np.where(np.isfinite(limits), limits, 0.0)
        self.duals = np.append(self._customer_duals, self._row_duals)

    @cached_property
    def arc_rebate(self) -> Floats:
        """What the duals take off the cost of each arc, by [kind, tail, head]."""
        rows, nodes = self._rows, self._network.size + 1
        rebate = np.empty((len(self._network.kinds), nodes, nodes))
        rebate[:] = np.append(self._customer_duals, 0.0)
        for weights, own in zip(rows.weights.T, rebate, strict=True):
            spread_duals(rows.tails, rows.heads, weights * self._row_duals[~rows.is_subset_row], own)
        return rebate

    @cached_property
    def cut_batches(self) -> list[tuple[Records, Floats]]:
        """The subset-row cuts that have a price, as bits on the stops and a penalty for each bit. Never empty.

        The dearest come first, since pricing charges only the first batch.
        """
        rows, penalties = self._rows, -self._row_duals[self._rows.is_subset_row]
        waiting = np.argsort(-penalties, kind="stable")[: np.count_nonzero(penalties)]
        batches = [(np.zeros(self._network.size, STOP), np.zeros(0))] * (not len(waiting))
        while len(waiting):
            halves = waiting[rows.denominators[waiting] == 2][:HALF_CUTS]
            finer, waiting = np.split(waiting[~np.isin(waiting, halves)], [FINER_CUTS])
            own = np.concatenate([penalties[halves], np.zeros(HALF_CUTS - len(halves)), penalties[finer]])
            batches.append((_marks(rows, halves, finer), own))
        return batches

    def reduced_costs(self, columns: Columns) -> Floats:
        reduced = columns.cost - columns.along(self.arc_rebate)
        for stops, penalties in self.cut_batches:
            if len(penalties):
                add_cut_penalties(columns.stops, stops, penalties, np.empty(1, REMAINDERS), reduced)
        return reduced

    def bound(self, least: Sequence[Floats]) -> float:
        """The Lagrangian bound, given for each kind and level a lower limit on a route's reduced cost."""
        skip_cost = self._network.problem.customers.skip_cost
        terms = np.concatenate([np.minimum(self._customer_duals, skip_cost), self._row_terms])
        noise = ROUNDING * (np.abs(terms).sum() + np.abs(self.duals).sum())
        return float(terms.sum() + _least_total(self._network, least) * (1 + ROUNDING) - noise)


def _least_total(network: Network, least: Sequence[Floats]) -> float:
    """A lower limit on the sum of a plan's reduced costs: it has few vehicles, and little weight to share out.

    With a toll on each level, a plan pays at most the toll on everyone's weight. Every toll gives a valid limit.
    """
    gains = [
        (kind.count, np.flatnonzero(own < 0), own[own < 0]) for kind, own in zip(network.kinds, least, strict=True)
    ]
    gains = [gain for gain in gains if len(gain[1])]
    steepest = max((float((-costs / np.maximum(levels, 1)).max()) for _, levels, costs in gains), default=0.0)
    tolls = np.linspace(0.0, steepest, 33)
    totals = -tolls * network.levels.weights.sum()
    for count, levels, costs in gains:
        totals += count * (costs + tolls[:, None] * levels).min(axis=1, initial=0.0)
    return float(totals.max())


def _marks(rows: Rows, halves: Ints, finer: Ints) -> Records:
    """Stops that know these subset-row cuts."""
    stops, shares = np.zeros(rows.network.size, STOP), rows.shares[finer]
    padded = shares + 4 - rows.denominators[finer, None]
    stops["odd_low"], stops["odd_high"] = _as_bits(rows.shares[halves] > 0)
    stops["recall_low"], stops["recall_high"] = _as_bits(rows.recall[halves])
    finer_marks = {"ones": shares & 1, "twos": shares & 2, "padded_ones": padded & 1, "padded_twos": padded & 2}
    for field, marks in finer_marks.items():
        stops[field] = _as_bits(marks > 0)[0]
    stops["recall_finer"] = _as_bits(rows.recall[finer])[0]
    return stops


def _as_bits(marks: Bools) -> Ints:
    """From marks by [cut, node] to a low and a high word for each customer."""
    padded = np.zeros((marks.shape[1] - 1, HALF_CUTS), np.bool_)
    padded[:, : len(marks)] = marks[:, :-1].T
    return np.packbits(padded, axis=1, bitorder="little").view("<i8").T
