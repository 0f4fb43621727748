"""How the search spends its effort: in rounds, each of which cools one plan or, given the time, breeds many.

A single round would hold poor plans until near the end. People watch the stream and stop early, so short rounds come
first; they cost the final plan next to nothing.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from milkrun_service.engines.search.parameters import BREEDING, SCHEDULE, SQUEEZING
from milkrun_service.engines.search.preprocessing import SearchData


class Budget:
    """Goes by iterations if they are limited, so that a run repeats exactly, and else by the clock."""

    def __init__(self, seconds: float, iterations: int, threads: int, stall_limit: float = math.inf) -> None:
        self.seconds, self.iterations, self._threads = seconds, iterations, threads
        self.fewest_rounds = 1 if iterations else math.ceil(seconds / stall_limit / SCHEDULE.stall_share)
        """A round finds its best plans at its end, so each must end well within the stall limit."""
        self.done = 0
        self._began = time.monotonic()

    def expected_iterations(self) -> float:
        """In all. Once some work is done, a slow day counts on fewer."""
        measured = self.done / self.spent() if self.done else math.inf
        return self.iterations or max(1.0, min(measured, self.seconds * self._threads * SCHEDULE.typical_speed))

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
        quench = SCHEDULE.quench_fall ** max(0.0, 1 - (1 - progress) / SCHEDULE.quench)
        return float(self.hot * (min(self.cold, self.hot / SCHEDULE.least_fall) / self.hot) ** progress * quench)

    def batches(self, iterations: int, longest: int) -> Iterator[tuple[int, float]]:
        """Cuts the cooling into batches of iterations, each with its temperature."""
        count = max(SCHEDULE.fewest_batches, math.ceil(iterations / longest))
        for batch in range(count):
            yield math.ceil(iterations / count), self.temperature((batch + 0.5) / count)


@dataclass(frozen=True)
class PopulationParameters:
    """How a round breeds plans. `progress` is the share of the round that has passed."""

    size: int
    founder: Cooling
    founder_iterations: int
    child: Cooling
    child_iterations: int

    def is_founding(self, progress: float) -> bool:
        return progress < BREEDING.founding

    def room(self, progress: float) -> int:
        return max(BREEDING.fewest_members, round(self.size * (1 - BREEDING.cull * _breeding_done(progress))))

    def least_difference(self, progress: float) -> float:
        return BREEDING.difference * (1 - _breeding_done(progress))


def _breeding_done(progress: float) -> float:
    return max(0.0, (progress - BREEDING.founding) / (1 - BREEDING.founding))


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
    population: PopulationParameters | None
    """If there is time to breed plans instead of cooling one."""
    caps_prices: bool = False

    def progress(self, spent: float) -> float:
        return 1.0 if spent >= self.ends else max(0.0, (spent - self.begins) / (self.ends - self.begins))


def price_cap(progress: float) -> float:
    """In legs. While it is hot, a tight plan is never valid, and prices that rose to make it so would freeze it."""
    return float(SQUEEZING.cap * SQUEEZING.rise ** max(0.0, (progress - SQUEEZING.steady) / (1 - SQUEEZING.steady)))


def _full_cooling(customers: int) -> float:
    """The iterations past which one cooling gains less than several would."""
    square, linear, least = SCHEDULE.full_cooling
    return max(square * customers**2, linear * customers, least)


def round_ends(data: SearchData, budget: Budget, may_breed: Callable[[], bool]) -> Iterator[float]:
    """Each is worked out when it is wanted, from the speed so far."""
    customers, end = data.static.customers, 0.0
    while end < 1:
        total, begins = budget.expected_iterations(), max(end, budget.spent())
        count = math.ceil(total / _full_cooling(customers) / (BREEDING.longest_round if may_breed() else 1))
        end = length = 1 / max(count, budget.fewest_rounds)
        while end / SCHEDULE.growth > max(2 * begins, SCHEDULE.least_effort * customers / total):
            end /= SCHEDULE.growth
        end = end if end > 2 * begins else begins + length
        end = 1.0 if end > 1 - length / 2 else end
        yield end


def round_until(data: SearchData, budget: Budget, ends: float, route_size: float, *, may_breed: bool) -> Round:
    begins, cold = min(budget.spent(), ends), SCHEDULE.cold * data.leg_cost
    iterations = budget.expected_iterations() * (ends - begins)
    effort = iterations / data.static.customers
    # Heat enough to move whole routes pays only with the time to cool again.
    hot = SCHEDULE.hot * data.trip_cost * min(1.0, math.sqrt(effort / SCHEDULE.full_heat_effort))
    hot = max(
        data.leg_cost, min(hot, data.leg_cost * (SCHEDULE.one_leg_size / len(data.nodes)) ** SCHEDULE.size_cooling)
    )
    gentle = Cooling(cold * min(SCHEDULE.least_fall, effort / SCHEDULE.gentle_effort), cold)
    least_hot = reordering_heat(data, route_size) * min(1.0, effort / SCHEDULE.reordering_effort)
    population = _population(data, iterations, least_hot) if may_breed else None
    return Round(begins, ends, iterations, _at_least(least_hot, Cooling(hot, cold)), gentle, population)


def reordering_heat(data: SearchData, route_size: float) -> float:
    """The temperature at which a route with windows can still change when it passes through each district.

    That makes a long stretch of its stops late on the way. Any cooler, it passes twice where once would do.
    """
    legs = min((route_size / SCHEDULE.reordering_size) ** 2, SCHEDULE.most_reordering_heat)
    return data.leg_cost * legs * float(np.isfinite(data.problem.customers.due).mean())


def _at_least(hot: float, cooling: Cooling) -> Cooling:
    return Cooling(hot, max(cooling.cold, hot / SCHEDULE.reordering_fall)) if hot > cooling.hot else cooling


def _population(data: SearchData, iterations: float, least_hot: float) -> PopulationParameters | None:
    coolings = iterations / _full_cooling(data.static.customers)
    if coolings < BREEDING.shortest_round:
        return None
    size, children = round(BREEDING.members * coolings ** (1 / 3)), BREEDING.children * math.sqrt(coolings)
    cold = SCHEDULE.cold * data.leg_cost
    return PopulationParameters(
        size=size,
        founder=_at_least(least_hot, Cooling(max(data.leg_cost, BREEDING.founder_hot * data.trip_cost), cold)),
        founder_iterations=math.ceil(iterations * BREEDING.founding / size),
        child=Cooling(BREEDING.child_hot * data.leg_cost, cold),
        child_iterations=max(BREEDING.shortest_child, math.ceil(iterations * (1 - BREEDING.founding) / children)),
    )
