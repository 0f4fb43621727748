"""Rows that every plan keeps and the master's fractional solution does not."""

from collections.abc import Callable

import numpy as np

from milkrun_service.engines.exact.branch_and_price.columns import Columns
from milkrun_service.engines.exact.branch_and_price.kernels.separation import (
    grow_crowded_set,
    rate_odd_cycles,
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


def subset_row_cuts(columns: Columns, amounts: Floats, most: int, *, full_recall: bool) -> list[SubsetRowCut]:
    """After Jepsen et al. (2008). Each recalls only the stops that these columns need it to (Pecin et al., 2017)."""
    size = columns.depot
    visits = (columns.visits() > 0).T.copy()
    together = np.einsum("ir,jr->ij", visits * amounts, visits.astype(np.float64))
    found = _triples(visits, amounts, together) + _odd_cycles(visits, amounts, together)
    uses = [0] * size
    cuts: list[SubsetRowCut] = []
    for _, chosen in sorted(found, key=lambda each: -each[0]):
        if len(cuts) < most and all(uses[customer] < CUTS.subset_rows_a_customer for customer in chosen):
            for customer in chosen:
                uses[customer] += 1
            members = marked(size + 1, *chosen)
            recall = ~marked(size + 1, size) if full_recall else members.copy()
            for stops in [] if full_recall else columns.stops[visits[chosen].sum(axis=0) >= 2]:
                hits = np.flatnonzero(members[stops])
                # With an odd number of visits, the one that spares the most recall stays unpaired.
                ways = [np.delete(hits, spare) for spare in range(0, len(hits), 2)] if len(hits) % 2 else [hits]
                for first, last in min(ways, key=lambda way: (way[1::2] - way[::2]).sum()).reshape(-1, 2):
                    recall[stops[first:last]] = True
            cuts.append(SubsetRowCut(members, recall))
    return cuts


def _triples(visits: Bools, amounts: Floats, together: Floats) -> list[tuple[float, list[int]]]:
    excess, third = np.full(together.shape, CUTS.least_excess), np.full(together.shape, -1)
    rate_subset_rows(visits, amounts, together, excess, third)
    return [(excess[i, j], [i, j, int(third[i, j])]) for i, j in np.argwhere(third >= 0).tolist()]


def _odd_cycles(visits: Bools, amounts: Floats, together: Floats) -> list[tuple[float, list[int]]]:
    """Sets of five, in which each customer shares some routes with the next, and not all."""
    size, padded = len(visits), np.pad(visits, ((0, 0), (0, -len(amounts) % 64)))
    routes = np.packbits(padded, axis=1, bitorder="little").view("<i8")
    strength = np.where((together < 1 - CUTS.least_link) & ~np.eye(size, dtype=np.bool_), together, 0.0)
    links = np.argsort(-strength, axis=1, kind="stable")[:, : CUTS.links]
    links = np.where(np.take_along_axis(strength, links, axis=1) > CUTS.least_link, links, -1)
    excess, best = np.full(size, CUTS.least_excess), np.full((size, 4), -1)
    rate_odd_cycles(routes, amounts, links, together, excess, best)
    return [(excess[a], [a, *best[a].tolist()]) for a in np.flatnonzero(best[:, 0] >= 0).tolist()]
