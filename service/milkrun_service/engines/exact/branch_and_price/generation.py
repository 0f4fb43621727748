"""Column generation for one part of the tree."""

import math
from enum import Enum, auto

import numpy as np

from milkrun_service.engines.exact.branch_and_price.columns import Columns
from milkrun_service.engines.exact.branch_and_price.enumeration import price_enumerated
from milkrun_service.engines.exact.branch_and_price.master import Master, MasterSolution
from milkrun_service.engines.exact.branch_and_price.parameters import GENERATION, PRICING
from milkrun_service.engines.exact.branch_and_price.pricing import Priced
from milkrun_service.engines.exact.branch_and_price.proof import Proof
from milkrun_service.engines.exact.branch_and_price.rows import Prices
from milkrun_service.model.travel import Bools, Floats

_EXACT = len(PRICING.heuristics)


class End(Enum):
    CONVERGED = auto()
    CLOSED = auto()
    """The bound is high enough."""
    POSTPONED = auto()
    """Another part of the tree has a lower bound, and comes first."""
    STUCK = auto()
    """Pricing ran out of memory, or the numbers out of range."""


class Generation:
    def __init__(
        self, proof: Proof, master: Master, allowed: Bools, enumerated: Columns | None, bound: float, centre: Floats
    ) -> None:
        self.proof, self.master = proof, master
        self.allowed = allowed
        """By [kind, tail, head]."""
        self.enumerated = enumerated
        """If known, all the routes that matter."""
        self.bound = bound
        """Holds for every plan of this part."""
        self.centre = centre
        """The best duals known. Rows added since count as 0."""
        self.witness: tuple[Prices, float] | None = None
        """The prices that gave the best bound since the rows last changed, and that bound."""
        self.solution: MasterSolution
        self.fixed_at = math.inf
        """The gap at which arcs were last fixed."""
        self.pricing_seconds = 0.0
        """What the last exact round took."""
        self._centre_value = self._estimate = -math.inf
        self._last_exact = self._last_raised = proof.seconds()

    def converge(self, *, roughly: bool = False) -> End:
        """`roughly` trusts the heuristics on when to end, which is good enough for choosing cuts."""
        self.witness, self._centre_value = None, -math.inf
        self.centre = np.pad(self.centre, (0, self.proof.network.size + len(self.master.rows) - len(self.centre)))
        now = self.proof.seconds()
        roughly &= now - self._last_raised < max(GENERATION.stale_share * now, GENERATION.least_stale_seconds)
        end = self._generate(roughly)
        self.master.confine(self.centre, math.inf)
        return end

    def _generate(self, roughly: bool) -> End:
        effort, found, grown = 0, self.proof.network.size, False
        radius = GENERATION.radius * self.proof.unit if self.enumerated is None else math.inf
        self.master.confine(self.centre, radius)
        while True:
            self.solution = solution = self._solve()
            if self.is_whole():
                self.proof.offer(self.master.columns[solution.amounts > 1e-3])
            if self.proof.suffices(self.bound):
                return End.CLOSED
            if self._is_near_enough(effort, roughly):
                return End.CONVERGED
            if solution.confined and self._estimate > solution.value - GENERATION.box_tail * self.gap():
                radius, self._estimate, self.centre = GENERATION.box_growth * radius, -math.inf, solution.duals
                self.master.confine(self.centre, radius)
                grown, effort = False, min(effort, _EXACT - 1)
                continue
            # Columns that the LP does not pivot on were attractive only by rounding.
            futile = grown and solution.pivots == 0
            columns, effort, complete = self._find_columns(_EXACT if futile else self._next_effort(effort, found))
            found = int((columns.stops < columns.depot).sum())
            if self.proof.suffices(self.bound):
                return End.CLOSED
            grown = len(columns) > 0 and not (futile and effort == _EXACT)
            if grown:
                self._make_room()
                self.master.add_columns(self._with_seeds(columns))
            elif solution.confined and complete:
                self._estimate = math.inf  # which moves the box
            elif not complete or (solution.artificial and self.master.penalty > 1e6 * self.proof.dearest):
                return End.STUCK
            elif solution.artificial:
                self.master.set_scale(self.master.unit, GENERATION.penalty_growth * self.master.penalty)
            else:
                return End.CONVERGED

    def _solve(self) -> MasterSolution:
        solution = self.master.solve()
        # The unit was a guess from single trips, which a few huge costs can put far above the truth.
        if solution.serves_everyone and 0 < solution.value < 0.01 * self.master.unit:
            self.master.set_scale(solution.value / self.proof.network.size, 1000 * solution.value)
            return self.master.solve()
        return solution

    def is_whole(self) -> bool:
        amounts = self.solution.amounts
        return self.solution.serves_everyone and bool((np.abs(amounts - np.round(amounts)) < 1e-6).all())

    def _is_near_enough(self, effort: int, roughly: bool) -> bool:
        value = self.solution.value
        if not self.solution.serves_everyone or self.is_whole() or self.proof.suffices(value):
            return False
        gap = self.gap()
        if roughly and effort >= _EXACT - 1 and value - self._estimate < GENERATION.rough_tail * gap:
            return True
        return self.witness is not None and value - self.witness[1] < GENERATION.tail * gap

    def gap(self) -> float:
        """What the LP leaves to be closed."""
        return max(0.0, min(self.proof.cutoff - self.solution.value, GENERATION.widest_gap * self.solution.value))

    def _next_effort(self, effort: int, found: int) -> int:
        """After a meagre round, try harder. Once the duals are good, an exact round now and then gives a bound."""
        if self.enumerated is not None:
            return _EXACT
        if effort == _EXACT:
            return _EXACT - 1
        overdue = self.proof.seconds() - self._last_exact > max(
            GENERATION.exact_every * self.pricing_seconds, GENERATION.least_exact_pause
        )
        hopeful = self._centre_value - self.bound > 2 * (self.solution.value - self._centre_value)
        return _EXACT if overdue and hopeful else effort + (found < GENERATION.meagre * self.proof.network.size)

    def _find_columns(self, effort: int) -> tuple[Columns, int, bool]:
        """Columns that would improve the LP, the effort that it took, and whether pricing ran to its end."""
        prices = Prices(self.master.rows, self.solution.duals)
        while True:
            priced = self._price(prices, effort)
            columns = priced.columns[prices.reduced_costs(priced.columns) < -self._tolerance()]
            if len(columns) or self.proof.suffices(self.bound) or effort == _EXACT:
                return columns, effort, priced.complete
            # The box is about to move, so an exact round is wasted unless it may close this part.
            if self.solution.confined and effort == _EXACT - 1 and not self.proof.suffices(self.solution.value):
                return columns, effort, True
            effort += 1

    def _price(self, prices: Prices, effort: int) -> Priced:
        proof = self.proof
        started = proof.seconds()
        if self.enumerated is not None:
            priced = price_enumerated(proof.network, self.enumerated, prices)
        elif effort < _EXACT:
            priced = proof.pricer.guess(prices, self.allowed, PRICING.heuristics[effort])
        else:
            priced = proof.pricer.price(prices, self.allowed, proof.pricer.most_labels)
        value = prices.bound(priced.least)
        self._estimate = value
        if value > self._centre_value:
            self.centre, self._centre_value = prices.duals, value
        if effort == _EXACT:
            self._last_exact = proof.seconds()
            self.pricing_seconds = self._last_exact - started
            if self.witness is None or value > self.witness[1]:
                self.witness = prices, value
            # Enumeration and arc fixing drop the plans beyond the ceiling, so nothing is known of those.
            if (proved := min(value, proof.ceiling)) > self.bound:
                self.bound, self._last_raised = proved, self._last_exact
                proof.report(proved)
        return priced

    def _tolerance(self) -> float:
        return 1e-7 * max(self.master.unit, 1e-4 * float(np.abs(self.solution.duals).max()))

    def _with_seeds(self, columns: Columns) -> Columns:
        if self.enumerated is not None or not len(seeds := self.proof.fresh_routes(self.allowed)):
            return columns
        reduced = Prices(self.master.rows, self.solution.duals).reduced_costs(seeds)
        good = np.flatnonzero(reduced < -self._tolerance())
        return Columns.join([columns, seeds[good[np.argsort(reduced[good])[: self.proof.network.size]]]])

    def _make_room(self) -> None:
        kept = GENERATION.columns + GENERATION.columns_a_customer * self.proof.network.size
        reduced = self.solution.reduced_costs
        if len(reduced) > 2 * kept:
            self.master.drop_columns(reduced > max(np.partition(reduced, kept)[kept], self._tolerance()))
