"""Rows that every plan keeps and the master's fractional solution does not."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from milkrun_service.engines.exact.branch_and_price.columns import Columns
from milkrun_service.engines.exact.branch_and_price.kernels.columns import Stops
from milkrun_service.engines.exact.branch_and_price.kernels.separation import (
    Support,
    grow_crowded_set,
    improve_sets,
    rate_subset_rows,
)
from milkrun_service.engines.exact.branch_and_price.network import Network
from milkrun_service.engines.exact.branch_and_price.parameters import CUTS
from milkrun_service.engines.exact.branch_and_price.rows import ArcRow, Role, SubsetRowCut, marked
from milkrun_service.model.problem import TOLERANCE
from milkrun_service.model.rules.load import stop_amounts, stop_limits
from milkrun_service.model.travel import Bools, Floats


def capacity_cuts(network: Network, flows: Floats, most: int, checkpoint: Callable[[], None]) -> list[ArcRow]:
    """Rounded capacity cuts: the vehicles that enter a set must hold its demand, in whole loads of one size."""
    size = network.size
    found = {}
    order = np.empty(size, np.int64)
    for need, holds in _measures(network):
        checkpoint()
        flow = np.einsum("k,kij->ij", holds, flows)
        entering = flow.sum(axis=0)[:size]
        for seed in range(0, size, 1 + size // CUTS.seeds):
            shortfall, count = grow_crowded_set(flow, need, seed, -entering, order)
            if shortfall > CUTS.least_excess:
                inside = marked(size + 1, *order[:count])
                loads = float(np.ceil(need[inside[:size]].sum() - 1e-9))
                row = ArcRow(np.minimum(holds, loads), ~inside, inside, Role.CUT, lower=loads)
                found[inside.tobytes(), row.weights.tobytes()] = shortfall, row
    chosen: list[ArcRow] = []
    for _, row in sorted(found.values(), key=lambda cut: -cut[0]):
        if len(chosen) < most and not any(_alike(row, other) for other in chosen):
            chosen.append(row)
    return chosen


def _alike(row: ArcRow, other: ArcRow) -> bool:
    differing = int((row.heads != other.heads).sum())
    return row.lower == other.lower and 5 * differing < min(int(row.heads.sum()), int(row.tails.sum()))


def _measures(network: Network) -> list[tuple[Floats, Floats]]:
    """Ways to count loads: what each customer needs, and how many whole loads cover each kind of vehicle."""
    customers = network.problem.customers
    amounts = stop_amounts(network.problem) * customers.required[:, None]
    limits = np.array([stop_limits(kind.vehicle) for kind in network.kinds])
    measures = []
    for demand, limit in zip(amounts.T, limits.T, strict=True):
        room = np.clip(limit, 0.0, demand.sum()) * (1 + 1e-12) + TOLERANCE
        for load in np.unique(room)[::-1][: CUTS.vehicle_sizes] if demand.any() else []:
            if room.max() <= 16 * load:
                measures.append((demand / load, np.ceil(room / load)))
    return measures


def subset_row_cuts(
    columns: Columns, amounts: Floats, most: int, most_finer: int, *, full_recall: bool
) -> list[SubsetRowCut]:
    """The most broken, of which only so many count in thirds or quarters."""
    size = columns.depot
    visits = (columns.visits() > 0).T.copy()
    together = np.einsum("ir,jr->ij", visits * amounts, visits.astype(np.float64))
    found = [*_triples(visits, amounts, together), *_larger_sets(visits, amounts, together)]
    uses = [0] * size
    cuts: list[SubsetRowCut] = []
    for _, members, own, denominator in sorted(found, key=lambda each: -each.score):
        is_crowded = any(uses[customer] >= CUTS.subset_rows_a_customer for customer in members)
        if len(cuts) >= most or is_crowded or (denominator > 2 and most_finer <= 0):
            continue
        most_finer -= denominator > 2
        for customer in members:
            uses[customer] += 1
        shares = np.zeros(size + 1, np.int16)
        shares[members] = own
        recall = ~marked(size + 1, size) if full_recall else _recall(columns, shares, denominator)
        cuts.append(SubsetRowCut(shares, recall, denominator))
    return cuts


class _Candidate(NamedTuple):
    score: float
    members: list[int]
    shares: tuple[int, ...]
    denominator: int


def _triples(visits: Bools, amounts: Floats, together: Floats) -> Iterator[_Candidate]:
    excess, third = np.full(together.shape, CUTS.least_excess), np.full(together.shape, -1)
    rate_subset_rows(visits, amounts, together, excess, third)
    for i, j in np.argwhere(third >= 0).tolist():
        yield _Candidate(excess[i, j], [i, j, int(third[i, j])], (1, 1, 1), 2)


def _larger_sets(visits: Bools, amounts: Floats, together: Floats) -> Iterator[_Candidate]:
    """By local search, from each customer and some others who share a part of their routes, and not all."""
    size, draw = len(visits), np.random.default_rng(len(amounts))
    routes = np.sort(np.where(visits.T, np.arange(size), size), axis=1).astype(np.int16)
    routes = np.ascontiguousarray(np.pad(routes, ((0, 0), (0, 1)), constant_values=size))
    support = Support(routes, visits, amounts, np.empty(len(amounts), np.int64), np.empty(size))
    ties = together * (1 - together) - np.eye(size)
    links = np.argsort(-ties, axis=1, kind="stable")[:, : min(CUTS.links, size - 1)]
    seeds = np.flatnonzero(ties.max(axis=1) > 1e-6).repeat(CUTS.starts)
    for shares, denominator in CUTS.multipliers:
        if len(shares) > size:
            continue
        sets = np.column_stack([seeds, draw.permuted(links[seeds], axis=1)[:, : len(shares) - 1]])
        value = np.empty(len(sets))
        improve_sets(support, np.array(shares), denominator, sets, value)
        excess, seen = value - sum(shares) // denominator, set()
        for s in np.flatnonzero(excess > CUTS.least_excess).tolist():
            if (key := frozenset(zip(members := sets[s].tolist(), shares, strict=True))) not in seen:
                seen.add(key)
                yield _Candidate(CUTS.larger_set_weight * excess[s], members, shares, denominator)


def _recall(columns: Columns, shares: Stops, denominator: int) -> Bools:
    """Few stops, with which these columns still count in full (Pecin et al., 2017)."""
    recalled = set(np.flatnonzero(shares).tolist())
    share_of = shares.tolist()
    for stops in columns.stops[shares[columns.stops].sum(axis=1) >= denominator].tolist():
        hits = [place for place, stop in enumerate(stops) if share_of[stop]]
        own = [share_of[stops[place]] for place in hits]
        between = [set(stops[first:last]) - recalled for first, last in pairwise(hits)]
        restarts = [0, len(hits)]
        for gap in sorted(range(len(between)), key=lambda gap: -len(between[gap])):
            more = sorted([*restarts, gap + 1])
            if sum(sum(own[first:last]) // denominator for first, last in pairwise(more)) == sum(own) // denominator:
                restarts = more
            else:
                recalled |= between[gap]
    return marked(len(shares), *recalled)
