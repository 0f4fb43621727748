"""How the search spends its effort: in rounds, each of which cools one plan or, given the time, breeds many.

A single round would hold poor plans until near the end. People watch the stream and stop early, so short rounds come
first; they cost the final plan next to nothing.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from milkrun_service.engines.search.terrain import Terrain

TYPICAL_SPEED = 60_000
"""Iterations a second on one thread. It only sets the number and kind of the rounds, so it need not be accurate."""
_GROWTH = 14
"""How much longer each of the opening rounds is than the one before."""
_LEAST_EFFORT = 1.5
"""Iterations for each customer, in the shortest round."""
_HOT, _COLD = 0.45, 0.09
"""The first temperature as a share of a trip's cost, and the last before the quench as a share of a leg's."""
_QUENCH = 0.12
"""The last share of a cooling, in which the temperature falls tenfold more."""

_SHORTEST_BROOD, _LONGEST_BROOD = 0.7, 40
"""The lengths of round in which breeding pays, in full coolings."""
_MEMBERS, _CHILDREN = 7, 60
"""In a round as long as one full cooling."""
_FOUNDING = 0.3
"""The share of a round spent on founders."""
_FOUNDER_HOT, _CHILD_HOT = 0.3, 0.3
"""As shares of a trip's cost and of a leg's."""
_CULL = 0.6
"""The share of its room that a population has lost by the end of the round."""
_DIFFERENCE = 0.2
"""How much the members must differ at first. By the end of the round, any difference will do."""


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
class Cooling:
    hot: float
    cold: float

    def temperature(self, progress: float) -> float:
        quench = 0.1 ** max(0.0, 1 - (1 - progress) / _QUENCH)
        return float(self.hot * (min(self.cold, self.hot / 4) / self.hot) ** progress * quench)

    def batches(self, iterations: int, longest: int) -> Iterator[tuple[int, float]]:
        """Cuts the cooling into batches of iterations, each with its temperature."""
        count = max(4, math.ceil(iterations / longest))
        for batch in range(count):
            yield math.ceil(iterations / count), self.temperature((batch + 0.5) / count)


@dataclass(frozen=True)
class Brood:
    """How a round breeds plans. `progress` is the share of the round that has passed."""

    size: int
    founder: Cooling
    founder_iterations: int
    child: Cooling
    child_iterations: int

    def is_founding(self, progress: float) -> bool:
        return progress < _FOUNDING

    def room(self, progress: float) -> int:
        return max(3, round(self.size * (1 - _CULL * _breeding_done(progress))))

    def least_difference(self, progress: float) -> float:
        return _DIFFERENCE * (1 - _breeding_done(progress))


def _breeding_done(progress: float) -> float:
    return max(0.0, (progress - _FOUNDING) / (1 - _FOUNDING))


@dataclass(frozen=True)
class Round:
    """A stretch of the budget, as shares of it."""

    begins: float
    ends: float
    iterations: float
    """How many it is expected to make."""
    full: Cooling
    gentle: Cooling
    """Polishes a plan without losing it."""
    brood: Brood | None
    """If there is time to breed plans instead of cooling one."""

    def progress(self, spent: float) -> float:
        return min(1.0, max(0.0, (spent - self.begins) / (self.ends - self.begins)))


def _full_cooling(customers: int) -> float:
    """The iterations past which one cooling gains less than several would."""
    return max(0.03 * customers**3, 150 * customers, 500)


def rounds(terrain: Terrain, budget: Budget, *, may_breed: bool) -> Iterator[Round]:
    customers, total = terrain.world.customers, max(budget.expected_iterations, 1.0)
    full_rounds = math.ceil(total / _full_cooling(customers) / (_LONGEST_BROOD if may_breed else 1))
    opening = [1 / full_rounds]
    while total * opening[0] / _GROWTH > _LEAST_EFFORT * customers:
        opening.insert(0, opening[0] / _GROWTH)
    begins, cold = 0.0, _COLD * terrain.leg_cost
    for end in chain(opening, (number / full_rounds for number in range(2, full_rounds + 1))):
        iterations = total * (end - begins)
        effort = iterations / customers
        # Heat enough to move whole routes pays only with the time to cool again.
        hot = max(terrain.leg_cost, _HOT * terrain.trip_cost * min(1.0, math.sqrt(effort / 300)))
        brood = _brood(terrain, iterations) if may_breed else None
        yield Round(begins, end, iterations, Cooling(hot, cold), Cooling(cold * min(4, effort / 60), cold), brood)
        begins = end


def _brood(terrain: Terrain, iterations: float) -> Brood | None:
    coolings = iterations / _full_cooling(terrain.world.customers)
    if coolings < _SHORTEST_BROOD:
        return None
    size, children = round(_MEMBERS * coolings ** (1 / 3)), _CHILDREN * math.sqrt(coolings)
    cold = _COLD * terrain.leg_cost
    return Brood(
        size=size,
        founder=Cooling(max(terrain.leg_cost, _FOUNDER_HOT * terrain.trip_cost), cold),
        founder_iterations=math.ceil(iterations * _FOUNDING / size),
        child=Cooling(_CHILD_HOT * terrain.leg_cost, cold),
        child_iterations=max(200, math.ceil(iterations * (1 - _FOUNDING) / children)),
    )
