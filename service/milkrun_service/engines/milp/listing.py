"""Lists all routes that could be in a better plan. From then on, pricing is a look down that list."""

from collections.abc import Sequence

import numpy as np

from milkrun_service.engines.bounds.driving import Records
from milkrun_service.engines.bounds.enumeration import MOST_CUSTOMERS, MOST_MARKS, TRAIL, Listing, grow_trails
from milkrun_service.engines.bounds.labels import DONE, PAUSED, PROGRESS
from milkrun_service.engines.milp.columns import Columns, trace
from milkrun_service.engines.milp.network import Network
from milkrun_service.engines.milp.pricing import Labeller, Priced
from milkrun_service.engines.milp.rows import ArcRow, Prices, Role, Row
from milkrun_service.model.travel import Bools, Ints

_MOST_ROUTES = 300_000
_ROUTES_A_ROUND = 200


def list_routes(
    labeller: Labeller, prices: Prices, rows: Sequence[Row], allowed: Bools, gap: float, most_trails: int
) -> Columns | None:
    """Every valid route with a reduced cost below the gap, or a cheaper order of it. None if there are too many."""
    size = labeller.network.size
    branches = [row for row in rows if isinstance(row, ArcRow) and row.role is Role.ORDER]
    if size > MOST_CUSTOMERS or len(branches) > MOST_MARKS:
        return None
    found = [Columns.none(size)]
    for k, (kind, graph, _) in enumerate(labeller.graphs(prices, allowed, gap, with_cuts=True)):
        arc_marks = np.zeros((size + 1, size + 1), np.int64)
        for bit, row in enumerate(branches):
            if row.weights[k]:
                arc_marks[np.ix_(row.heads, row.tails)] |= 1 << bit
        listing = Listing(
            trails=np.empty(most_trails, TRAIL),
            loads=np.zeros((most_trails, len(kind.load_limits))),
            buckets=np.zeros(1 << most_trails.bit_length(), np.int32),
            arc_marks=arc_marks,
            progress=np.array([(0, 0, 1, 0)], PROGRESS),
        )
        listing.trails[0] = (0.0, kind.drive.fixed_cost, np.inf, kind.drive.shift_start, *[0] * 7, size, 0, 0)
        status = PAUSED
        while status == PAUSED:
            labeller.checkpoint()
            status = grow_trails(kind.drive, graph, listing)
        trails = listing.trails[: listing.progress["count"][0]]
        ends = np.flatnonzero(np.isfinite(trails["route_cost"]))
        if status != DONE or sum(map(len, found)) + len(ends) > _MOST_ROUTES:
            return None
        ends = _cheapest_orders(trails, ends, arc_marks[size])
        found.append(Columns(size, np.full(len(ends), k), trace(trails, ends), trails["route_cost"][ends]))
    return Columns.join(found)


def _cheapest_orders(trails: Records, ends: Ints, marks_home: Ints) -> Ints:
    """Of the routes with the same customers and marks, the cheapest."""
    marks = trails["marks"][ends] | marks_home[trails["node"][ends]]
    keys = np.stack([trails["visited_low"][ends], trails["visited_high"][ends], marks])
    order = np.lexsort((trails["route_cost"][ends], *keys))
    is_first = np.ones(len(ends), np.bool_)
    is_first[1:] = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
    return ends[order[is_first]]


def price_listed(network: Network, listed: Columns, prices: Prices) -> Priced:
    reduced = prices.reduced_costs(listed)
    best = np.flatnonzero(reduced < 0)
    levels = np.append(network.levels.weights, 0)[listed.stops[best]].sum(axis=1)
    least = np.zeros((len(network.kinds), levels.max(initial=0) + 1))
    np.minimum.at(least, (listed.kind[best], levels), reduced[best])
    if len(best) > _ROUTES_A_ROUND:
        best = best[np.argpartition(reduced[best], _ROUTES_A_ROUND)[:_ROUTES_A_ROUND]]
    return Priced(listed[best], list(least), complete=True)
