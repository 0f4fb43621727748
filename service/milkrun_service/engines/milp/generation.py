"""Column generation for one part of the tree."""

import math
from enum import Enum, auto

import numpy as np

from milkrun_service.engines.milp.columns import Columns
from milkrun_service.engines.milp.listing import price_listed
from milkrun_service.engines.milp.master import Master, Solution
from milkrun_service.engines.milp.pricing import SHORTCUTS, Priced
from milkrun_service.engines.milp.proof import Proof
from milkrun_service.engines.milp.rows import Prices
from milkrun_service.model.travel import Bools, Floats

_EXACT = len(SHORTCUTS)
_EXACT_EVERY = 4
"""Heuristic rounds get this many times as long as the exact round before them."""
_SMOOTHING = 0.7
"""The weight of the best duals so far against the LP's own, which swing widely."""
_WIDEST_GAP = 0.03
"""A poor plan, or none, counts as this share above the LP."""
_TAIL, _ROUGH_TAIL = 0.03, 0.3
"""Generation ends once it could close no more than this share of the gap that would be left."""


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
        self, proof: Proof, master: Master, allowed: Bools, listed: Columns | None, bound: float, centre: Floats
    ) -> None:
        self.proof, self.master = proof, master
        self.allowed = allowed
        """By [kind, tail, head]."""
        self.listed = listed
        """If known, all the routes that matter."""
        self.bound = bound
        """Holds for the plans of this part that are cheaper than the cutoff."""
        self.centre = centre
        """The best duals known. Rows added since count as 0."""
        self.witness: tuple[Prices, float] | None = None
        """The prices that gave the best bound since the rows last changed, and that bound."""
        self.solution: Solution
        self.pricing_seconds = 0.0
        """What the last exact round took."""
        self._centre_value = self._estimate = -math.inf
        self._last_exact = proof.seconds()

    def converge(self, *, roughly: bool = False) -> End:
        """`roughly` trusts the heuristics on when to end, which is good enough for choosing cuts."""
        self.witness, self._centre_value = None, -math.inf
        self.centre = np.pad(self.centre, (0, self.proof.network.size + len(self.master.rows) - len(self.centre)))
        effort, found, grown = 0, self.proof.network.size, False
        while True:
            self.solution = solution = self._solve()
            if self.is_whole():
                self.proof.offer(self.master.columns[solution.amounts > 1e-3])
            if self.proof.suffices(self.bound):
                return End.CLOSED
            if self._is_near_enough(effort, roughly):
                return End.CONVERGED
            # Columns that the LP does not pivot on were attractive only by rounding.
            futile = grown and solution.pivots == 0
            columns, effort, complete = self._find_columns(_EXACT if futile else self._next_effort(effort, found))
            found = len(columns)
            if self.proof.suffices(self.bound):
                return End.CLOSED
            grown = len(columns) > 0 and not (futile and effort == _EXACT)
            if grown:
                self._make_room()
                self.master.add_columns(self._with_seeds(columns))
            elif not complete or (solution.artificial and self.master.penalty > 1e6 * self.proof.dearest):
                return End.STUCK
            elif solution.artificial:
                self.master.set_scale(self.master.unit, 4 * self.master.penalty)
            else:
                return End.CONVERGED

    def _solve(self) -> Solution:
        solution = self.master.solve()
        # The unit was a guess from single trips, which a few huge costs can put far above the truth.
        if not solution.artificial and 0 < solution.value < 0.01 * self.master.unit:
            self.master.set_scale(solution.value / self.proof.network.size, 1000 * solution.value)
            return self.master.solve()
        return solution

    def is_whole(self) -> bool:
        amounts = self.solution.amounts
        return not self.solution.artificial and bool((np.abs(amounts - np.round(amounts)) < 1e-6).all())

    def _is_near_enough(self, effort: int, roughly: bool) -> bool:
        value = self.solution.value
        if self.solution.artificial or self.is_whole() or self.proof.suffices(value):
            return False
        gap = min(self.proof.cutoff - value, _WIDEST_GAP * value)
        if roughly and effort >= _EXACT - 1 and value - self._estimate < _ROUGH_TAIL * gap:
            return True
        return self.witness is not None and value - self.witness[1] < _TAIL * gap

    def _next_effort(self, effort: int, found: int) -> int:
        """After a meagre round, try harder. Once the duals are good, an exact round now and then gives a bound."""
        if self.listed is not None:
            return _EXACT
        if effort == _EXACT:
            return _EXACT - 1
        overdue = self.proof.seconds() - self._last_exact > max(_EXACT_EVERY * self.pricing_seconds, 0.3)
        hopeful = self._centre_value - self.bound > 2 * (self.solution.value - self._centre_value)
        return _EXACT if overdue and hopeful else effort + (8 * found < self.proof.network.size)

    def _find_columns(self, effort: int) -> tuple[Columns, int, bool]:
        """Columns that would improve the LP, the effort that it took, and whether pricing ran to its end."""
        own = Prices(self.master.rows, self.solution.duals)
        smoothing = _SMOOTHING
        while True:
            prices = Prices(self.master.rows, smoothing * self.centre + (1 - smoothing) * own.duals)
            priced = self._price(prices, effort)
            columns = priced.columns[own.reduced_costs(priced.columns) < -self._tolerance()]
            if len(columns) or self.proof.suffices(self.bound) or (effort == _EXACT and not smoothing):
                return columns, effort, priced.complete
            if smoothing:
                self.centre = prices.duals
                smoothing = 0.0
            else:
                effort += 1

    def _price(self, prices: Prices, effort: int) -> Priced:
        proof = self.proof
        started = proof.seconds()
        if self.listed is not None:
            priced = price_listed(proof.network, self.listed, prices)
        elif effort < _EXACT:
            priced = proof.labeller.guess(prices, self.allowed, SHORTCUTS[effort])
        else:
            priced = proof.labeller.price(prices, self.allowed, proof.labeller.most_labels)
        value = prices.bound(priced.least)
        self._estimate = value
        if value > self._centre_value:
            self.centre, self._centre_value = prices.duals, value
        if effort == _EXACT:
            self._last_exact = proof.seconds()
            self.pricing_seconds = self._last_exact - started
            if self.witness is None or value > self.witness[1]:
                self.witness = prices, value
            if value > self.bound:
                self.bound = value
                proof.report(value)
        return priced

    def _tolerance(self) -> float:
        return 1e-7 * max(self.master.unit, 1e-4 * float(np.abs(self.solution.duals).max()))

    def _with_seeds(self, columns: Columns) -> Columns:
        if self.listed is not None or not len(seeds := self.proof.fresh_routes(self.allowed)):
            return columns
        reduced = Prices(self.master.rows, self.solution.duals).reduced_costs(seeds)
        good = np.flatnonzero(reduced < -self._tolerance())
        return Columns.join([columns, seeds[good[np.argsort(reduced[good])[: self.proof.network.size]]]])

    def _make_room(self) -> None:
        kept = 300 + 4 * self.proof.network.size
        reduced = self.solution.reduced_costs
        if len(reduced) > 2 * kept:
            self.master.drop_columns(reduced > max(np.partition(reduced, kept)[kept], self._tolerance()))
