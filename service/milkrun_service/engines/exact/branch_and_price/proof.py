"""What all parts of one proof share: the incumbent, the network, the labels' memory and the plan to beat."""

import math
import time
from collections.abc import Callable

from milkrun_service.engines.contract import Engine
from milkrun_service.engines.declarations import BRANCH_AND_PRICE
from milkrun_service.engines.exact.branch_and_price.columns import Columns
from milkrun_service.engines.exact.branch_and_price.network import Network
from milkrun_service.engines.exact.branch_and_price.parameters import ENUMERATION, PRICING, ProofParameters
from milkrun_service.engines.exact.branch_and_price.pricing import Pricer
from milkrun_service.engines.exact.branch_and_price.relaxations import Relaxation
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.model.plan import Route
from milkrun_service.model.travel import Bools


class Stopped(Exception):
    """No more work on this relaxation is wanted."""


class Proof:
    """Solves the relaxed problem, whose costs here leave out the sunk cost."""

    def __init__(
        self,
        incumbent: Incumbent,
        pool: Callable[[], list[Route]],
        parameters: ProofParameters,
        relaxation: Relaxation | None = None,
    ) -> None:
        self.relaxation = relaxation or Relaxation(BRANCH_AND_PRICE.relax(incumbent.problem))
        self.incumbent, self.parameters, self._pool = incumbent, parameters, pool
        self._started = time.thread_time()
        problem, by_clock, levels_only = self.relaxation.problem, self.relaxation.by_clock, self.relaxation.levels_only
        self.network = Network(
            problem,
            self.checkpoint,
            by_clock=by_clock,
            levels_only=levels_only,
            days=self.relaxation.days,
            tracks_time=self.relaxation.tracks_time,
            hires=self.relaxation.hires,
        )
        by_size = next(count for size, count in PRICING.neighbours if self.network.size <= size)
        neighbours = by_size if parameters.neighbours is None else parameters.neighbours
        self.pricer = Pricer(self.network, neighbours, parameters, self.checkpoint)
        self.dearest = self.network.dearest_plan()
        self._typical_cost = self.network.typical_cost()
        self._seen_cost = math.inf
        self.elsewhere = math.inf
        """The least bound among the parts of the tree that are not being worked on."""
        self.enumerable_gap = ENUMERATION.first_gap * self.unit / self.network.size
        """The widest gap at which it is worth trying to list the routes."""
        self.seconds_lost_enumeration = 0.0
        self.tries_whole_routes = parameters.integer_master

    def checkpoint(self) -> None:
        if self.incumbent.should_stop() or self.relaxation.is_superseded():
            raise Stopped

    def seconds(self) -> float:
        """CPU time so far, which a pause or a busy machine does not inflate."""
        return time.thread_time() - self._started

    @property
    def cutoff(self) -> float:
        """Only plans cheaper than this are of interest."""
        return min(self.incumbent.best_cost - self.network.problem.sunk_cost, self.dearest)

    @property
    def ceiling(self) -> float:
        """Enumeration keeps the plans up to this. It is above the best, so that a proof which loses that one shows."""
        best, refuting = self.incumbent.best_cost, self.incumbent.refuting_bound
        return min(self.cutoff + 2 * (refuting - best), self.dearest) if best < math.inf else self.dearest

    @property
    def unit(self) -> float:
        """The scale of a customer's cost."""
        return min(self.cutoff / self.network.size, self._typical_cost) or self._typical_cost

    def suffices(self, bound: float) -> bool:
        """Whether a part of the tree with this bound needs no more work."""
        if self.incumbent.best is None:
            return bound >= self.dearest
        return bound >= self.cutoff - 0.99 * self.incumbent.allowed_gap()

    def report(self, bound: float) -> None:
        """Takes the bound of the part being worked on."""
        bound = min(bound, self.elsewhere)
        if bound >= self.dearest:
            self.incumbent.prove_infeasible(BRANCH_AND_PRICE)
        else:
            self.incumbent.raise_bound(self.network.problem.sunk_cost + bound, BRANCH_AND_PRICE)

    def offer(self, plan: Columns) -> None:
        """A plan that needs a vehicle which only the relaxed problem has is of no use."""
        kinds, restore = self.network.kinds, self.relaxation.restore
        routes = {restore(Route(kinds[k].position, plan.order(column))) for column, k in enumerate(plan.kind)}
        if all(route.vehicle < len(self.incumbent.problem.vehicles) for route in routes):
            self.incumbent.offer(sorted(routes), Engine.MILP)

    def fresh_routes(self, allowed: Bools) -> Columns:
        """What the search has met since the last call, and the best plan's routes if it is new."""
        routes = list(self._pool())
        if (plan := self.incumbent.best_drivable) is not None and plan.total != self._seen_cost:
            self._seen_cost = plan.total
            routes += plan.bare_routes()
        columns = self.columns_of(routes)
        return columns[columns.keep_to(allowed)]

    def columns_of(self, routes: list[Route]) -> Columns:
        trips = (Route(each.vehicle, trip) for each in routes for trip in each.trips())
        return Columns.of_routes(self.network, map(self.relaxation.lower, trips))
