"""How the search spends its effort: rounds of cooling.

A single round would hold poor plans until near the end. People watch the stream and stop early, so short rounds come
first; they cost the final plan next to nothing. A small problem gains more from several rounds than from one long one.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from milkrun_service.engines.search.terrain import Terrain

TYPICAL_SPEED = 60_000
"""Iterations a second on one thread. It only sets the number of rounds, so it need not be accurate."""
_GROWTH = 14
"""How much longer each of the opening rounds is than the one before."""
_HOT, _COLD = 0.45, 0.09
"""The first temperature as a share of a trip's cost, and the last before the quench as a share of a leg's."""
_QUENCH = 0.12
"""The last share of a round, in which the temperature falls tenfold more."""


class Budget:
    """Goes by iterations if they are limited, so that a run repeats exactly, and else by the clock."""

    def __init__(self, seconds: float, iterations: int, threads: int) -> None:
        self.seconds, self.iterations = seconds, iterations
        self.expected_iterations = iterations or seconds * threads * TYPICAL_SPEED
        self.done = 0
        self._began = time.monotonic()

    def iterations_left(self) -> float:
        return self.iterations - self.done if self.iterations else math.inf

    def spent(self) -> float:
        """The share used so far."""
        if self.iterations:
            return self.done / self.iterations
        return (time.monotonic() - self._began) / self.seconds if self.seconds > 0 else math.inf


@dataclass(frozen=True)
class Round:
    """A stretch of the budget, as shares of it."""

    begins: float
    ends: float
    hot: float
    mild: float
    """Where to start instead of `hot` in order to polish a plan without losing it."""
    cold: float

    def progress(self, spent: float) -> float:
        return min(1.0, max(0.0, (spent - self.begins) / (self.ends - self.begins)))

    def temperature(self, spent: float, *, gently: bool) -> float:
        start, progress = self.mild if gently else self.hot, self.progress(spent)
        quench = 0.1 ** max(0.0, 1 - (1 - progress) / _QUENCH)
        return float(start * (min(self.cold, start / 4) / start) ** progress * quench)


def _full_round(customers: int) -> float:
    """The iterations past which a round gains less than a fresh one would."""
    return max(0.03 * customers**3, 150 * customers, 500)


def rounds(terrain: Terrain, budget: Budget) -> Iterator[Round]:
    customers, total = terrain.world.customers, max(budget.expected_iterations, 1.0)
    full_rounds = max(1, round(total / _full_round(customers)))
    ends = [1 / full_rounds]
    while total * ends[0] / _GROWTH > 15 * customers:
        ends.insert(0, ends[0] / _GROWTH)
    begins, cold = 0.0, _COLD * terrain.leg_cost
    for number in range(len(ends) + full_rounds - 1):
        end = ends[number] if number < len(ends) else (number - len(ends) + 2) / full_rounds
        # Heat enough to move whole routes pays only with the time to cool again.
        effort = total * (end - begins) / customers
        hot = max(terrain.leg_cost, _HOT * terrain.trip_cost * min(1.0, math.sqrt(effort / 300)))
        hot *= (1.0, 0.5, 2.0)[max(0, number + 1 - len(ends)) % 3]
        yield Round(begins, end, hot, cold * min(4, effort / 60), cold)
        begins = end
