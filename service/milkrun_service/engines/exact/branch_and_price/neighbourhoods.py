"""The ng-route relaxation (Baldacci, Mingozzi and Roberti, 2011).

A route may return to a customer only after a stop that does not remember them.
"""

import numpy as np

from milkrun_service.engines.exact.branch_and_price.columns import Columns
from milkrun_service.engines.exact.branch_and_price.kernels.labels import MOST_SLOTS
from milkrun_service.engines.exact.branch_and_price.network import Network
from milkrun_service.model.travel import Bools


class Neighbourhoods:
    """Whom each customer remembers. It starts with the nearest few, and learns from the loops that the master uses."""

    def __init__(self, network: Network, nearest: int) -> None:
        size = network.size
        self.members = np.full((size + 1, MOST_SLOTS), -1, np.int32)
        self.slot_bit = np.zeros((size + 1, size + 1), np.int32)
        self._count = [0] * size
        loop = np.full((size, size), np.inf)
        for kind in network.kinds:
            one_way = (kind.arc_cost + kind.least_late_cost)[:size, :size]
            loop = np.minimum(loop, one_way + one_way.T)
        for customer, others in enumerate(np.argsort(loop, axis=1, kind="stable")[:, :nearest].tolist()):
            for other in others:
                self._remember(customer, other)

    def forbid_loops(self, columns: Columns) -> bool:
        """Rules out the shortest loop of each column, where there is room. Returns whether anything changed."""
        changed = False
        for column in np.flatnonzero(columns.repeating()).tolist():
            for customer, between in sorted(_loops(columns.order(column)), key=lambda loop: len(loop[1])):
                unaware = {stop for stop in between if not self.slot_bit[stop, customer]}
                if all(self._count[stop] < MOST_SLOTS for stop in unaware):
                    for stop in unaware:
                        self._remember(stop, customer)
                    changed |= bool(unaware)
                    break
        return changed

    def forbids(self, columns: Columns) -> Bools:
        forbidden = columns.repeating()
        for column in np.flatnonzero(forbidden).tolist():
            loops = _loops(columns.order(column))
            forbidden[column] = any(all(self.slot_bit[stop, again] for stop in between) for again, between in loops)
        return forbidden

    def _remember(self, customer: int, other: int) -> None:
        if other != customer:
            slot = self._count[customer]
            self.members[customer, slot], self.slot_bit[customer, other] = other, 1 << slot
            self._count[customer] += 1


def _loops(order: tuple[int, ...]) -> list[tuple[int, tuple[int, ...]]]:
    """Each return to a customer, with the stops since the visit before."""
    last_seen: dict[int, int] = {}
    loops = []
    for position, customer in enumerate(order):
        if customer in last_seen:
            loops.append((customer, order[last_seen[customer] + 1 : position]))
        last_seen[customer] = position
    return loops
