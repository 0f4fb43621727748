"""What all parts of one proof share: the keeper, the network, the labels' memory and the plan to beat."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from milkrun_service.engines.contract import Engine
from milkrun_service.engines.keeper import Keeper
from milkrun_service.engines.milp.columns import Columns
from milkrun_service.engines.milp.network import Network
from milkrun_service.engines.milp.pricing import Labeller
from milkrun_service.model.plan import Route
from milkrun_service.model.travel import Bools

_NOISE = 1e-8
"""The margin kept for rounding is less than this share of a cost. For a caller who wants no gap, it counts as none."""
_LISTABLE = 70.0
"""Routes are first listed at a gap of this many customers' costs, divided by the number of customers."""


class Stopped(Exception):
    """The keeper wants no more work."""


@dataclass(frozen=True)
class Tactics:
    """What the proof may use. Every choice gives the same answer, sooner or later."""

    neighbours: int | None = None
    """How many each customer remembers at first. Fewer make pricing quicker, so by default it follows the size."""
    learn_loops: bool = True
    capacity_cuts: bool = True
    triple_cuts: bool = True
    listing: bool = True
    label_bytes: int = 256 << 20
    """For pricing, and half as much again while routes are listed."""
    tree_bytes: int = 96 << 20


class Proof:
    """Costs here leave out the problem's sunk cost."""

    def __init__(self, keeper: Keeper, pool: Callable[[], list[Route]], tactics: Tactics) -> None:
        self.keeper, self.tactics, self._pool = keeper, tactics, pool
        self._started = time.thread_time()
        self.network = Network(keeper.problem, self.checkpoint)
        by_size = 7 if self.network.size <= 150 else 4 if self.network.size <= 400 else 2
        neighbours = by_size if tactics.neighbours is None else tactics.neighbours
        self.labeller = Labeller(self.network, neighbours, tactics.label_bytes, self.checkpoint)
        self.dearest = self.network.dearest_plan()
        self._typical_cost = self.network.typical_cost()
        self._seen_cost = math.inf
        self.elsewhere = math.inf
        """The least bound among the parts of the tree that are not being worked on."""
        self.listable_gap = _LISTABLE * self.unit / self.network.size
        """The widest gap at which it is worth trying to list the routes."""
        self.seconds_lost_listing = 0.0

    def checkpoint(self) -> None:
        if self.keeper.should_stop():
            raise Stopped

    def seconds(self) -> float:
        """CPU time so far, which a pause or a busy machine does not inflate."""
        return time.thread_time() - self._started

    @property
    def cutoff(self) -> float:
        """Only plans cheaper than this are of interest."""
        return min(self.keeper.best_cost - self.keeper.problem.sunk_cost, self.dearest)

    @property
    def unit(self) -> float:
        """The scale of a customer's cost."""
        return min(self.cutoff / self.network.size, self._typical_cost) or self._typical_cost

    def suffices(self, bound: float) -> bool:
        """Whether a part of the tree with this bound needs no more work."""
        if self.keeper.best is None:
            return bound >= self.dearest
        return bound >= self.cutoff - max(0.99 * self.keeper.relative_gap, _NOISE) * self.keeper.best_cost

    def report(self, bound: float) -> None:
        """Takes the bound of the part being worked on."""
        bound = min(bound, self.elsewhere)
        keeper = self.keeper
        total, best = keeper.problem.sunk_cost + bound, keeper.best_cost
        if best == math.inf and bound >= self.dearest:
            keeper.prove_infeasible()
        else:
            exact = keeper.relative_gap < 2 * _NOISE and total >= best * (1 - _NOISE)
            keeper.raise_bound(best if exact else min(total, best))

    def offer(self, plan: Columns) -> None:
        kinds = self.network.kinds
        routes = {Route(kinds[k].position, plan.order(column)) for column, k in enumerate(plan.kind)}
        self.keeper.offer(sorted(routes), Engine.MILP)

    def fresh_routes(self, allowed: Bools) -> Columns:
        """What the search has met since the last call, and the best plan's routes if it is new."""
        routes = list(self._pool())
        if (plan := self.keeper.best_drivable) is not None and plan.total != self._seen_cost:
            self._seen_cost = plan.total
            routes += plan.bare_routes()
        columns = Columns.of_routes(self.network, routes)
        return columns[columns.keep_to(allowed)]
