"""Route enumeration (Baldacci, Christofides and Mingozzi, 2008): lists all routes that could be in a better plan.

From then on, pricing is a look down that list.
"""

from collections.abc import Sequence

import numpy as np

from milkrun_service.engines.exact.branch_and_price.columns import Columns, trace
from milkrun_service.engines.exact.branch_and_price.kernels.enumeration import (
    ELEMENTARY_LABEL,
    MOST_CUSTOMERS,
    MOST_MARKS,
    Enumeration,
    enumerate_labels,
)
from milkrun_service.engines.exact.branch_and_price.kernels.labels import DONE, PAUSED, PROGRESS
from milkrun_service.engines.exact.branch_and_price.labelling import write_departures
from milkrun_service.engines.exact.branch_and_price.network import Network
from milkrun_service.engines.exact.branch_and_price.parameters import ENUMERATION
from milkrun_service.engines.exact.branch_and_price.pricing import Priced, Pricer
from milkrun_service.engines.exact.branch_and_price.rows import ArcRow, Prices, Role, Row
from milkrun_service.engines.exact.extension import Records
from milkrun_service.model.travel import Bools, Ints


def enumerate_routes(
    pricer: Pricer, prices: Prices, rows: Sequence[Row], allowed: Bools, gap: float, most_labels: int
) -> Columns | None:
    """Every valid route with a reduced cost below the gap, or a cheaper order of it. None if there are too many."""
    size = pricer.network.size
    branches = [row for row in rows if isinstance(row, ArcRow) and row.role is Role.ORDER]
    if size > MOST_CUSTOMERS or len(branches) > MOST_MARKS:
        return None
    found = [Columns.none(size)]
    for k, (kind, graph, _) in enumerate(pricer.graphs(prices, allowed, gap, with_cuts=True)):
        arc_marks = np.zeros((size + 1, size + 1), np.int64)
        for bit, row in enumerate(branches):
            if row.weights[k]:
                arc_marks[np.ix_(row.heads, row.tails)] |= 1 << bit
        enumeration = Enumeration(
            labels=np.empty(most_labels, ELEMENTARY_LABEL),
            loads=np.zeros((most_labels, len(kind.load_limits))),
            buckets=np.zeros(1 << most_labels.bit_length(), np.int32),
            arc_marks=arc_marks,
            progress=np.array([(0, 0, 1, 0)], PROGRESS),
        )
        enumeration.progress["count"] = count = write_departures(graph, enumeration.labels)
        enumeration.labels["true_cost"][:count] = kind.arcs.fixed_cost
        enumeration.labels["route_cost"][:count] = np.inf
        status = PAUSED
        while status == PAUSED:
            pricer.checkpoint()
            status = enumerate_labels(
                kind.arcs, graph._replace(loads=kind.loads, load_limits=kind.load_limits), enumeration
            )
        labels = enumeration.labels[: enumeration.progress["count"][0]]
        ends = np.flatnonzero(np.isfinite(labels["route_cost"]))
        if status != DONE or sum(map(len, found)) + len(ends) > ENUMERATION.most_routes:
            return None
        ends = _cheapest_orders(labels, ends, arc_marks[size])
        found.append(Columns(size, np.full(len(ends), k), trace(labels, ends), labels["route_cost"][ends]))
    return Columns.join(found)


def _cheapest_orders(labels: Records, ends: Ints, marks_home: Ints) -> Ints:
    """Of the routes with the same customers and marks, the cheapest."""
    marks = labels["marks"][ends] | marks_home[labels["node"][ends]]
    keys = np.stack([labels["visited_low"][ends], labels["visited_high"][ends], marks])
    order = np.lexsort((labels["route_cost"][ends], *keys))
    is_first = np.ones(len(ends), np.bool_)
    is_first[1:] = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
    return ends[order[is_first]]


def price_enumerated(network: Network, enumerated: Columns, prices: Prices) -> Priced:
    reduced = prices.reduced_costs(enumerated)
    best = np.flatnonzero(reduced < 0)
    levels = np.append(network.levels.weights, 0)[enumerated.stops[best]].sum(axis=1)
    least = np.zeros((len(network.kinds), levels.max(initial=0) + 1))
    np.minimum.at(least, (enumerated.kind[best], levels), reduced[best])
    if len(best) > ENUMERATION.routes_a_round:
        best = best[np.argpartition(reduced[best], ENUMERATION.routes_a_round)[: ENUMERATION.routes_a_round]]
    return Priced(enumerated[best], list(least), complete=True)
