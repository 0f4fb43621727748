"""How the search spends its effort: rounds of cooling, each far longer than the last.

A single round would hold poor plans until near the end. People watch the stream and stop early, so a short round comes
first; it costs the final plan next to nothing.
"""

import math
import time
from dataclasses import dataclass

from milkrun_service.engines.search.terrain import KNOBS


@dataclass(frozen=True)
class Round:
    """A stretch of the budget, as shares of it, and its temperatures in units of a typical leg's cost."""

    begins: float
    ends: float
    hot: float
    cold: float

    def progress(self, spent: float) -> float:
        return min(1.0, max(0.0, (spent - self.begins) / (self.ends - self.begins)))

    def temperature(self, spent: float) -> float:
        return float(self.hot * (self.cold / self.hot) ** self.progress(spent))


class Budget:
    """Goes by iterations if they are limited, so that the run repeats exactly, and else by the clock."""

    def __init__(self, seconds: float, iterations: int) -> None:
        self.seconds, self.iterations = seconds, iterations
        self.done = 0
        self._began = time.monotonic()

    def spent(self) -> float:
        if self.iterations:
            return self.done / self.iterations
        return (time.monotonic() - self._began) / self.seconds if self.seconds > 0 else math.inf

    def expected_iterations(self) -> float:
        return self.iterations or self.seconds * 70_000


def rounds(budget: Budget, customers: int) -> list[Round]:
    effort = budget.expected_iterations() / customers
    ends = [1.0]
    while effort * ends[0] / KNOBS["ratio"] > 10:
        ends.insert(0, ends[0] / KNOBS["ratio"])
    return [Round(begins, end, KNOBS["hot"], KNOBS["cold"]) for begins, end in zip([0.0, *ends], ends, strict=False)]
