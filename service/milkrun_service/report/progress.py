"""The chart of cost and bound over the time of a solve."""

import math
from collections.abc import Sequence

from milkrun_service.report.axes import Axis, axis_over

History = Sequence[tuple[float, float | None, float | None]]
"""Seconds, the cost of the best valid plan, and the lower bound."""

_Series = list[tuple[float, float]]


class Progress:
    """Time is on a log scale, because most of the gain comes in the first moments."""

    width, height = 310, 215

    def __init__(self, history: History) -> None:
        self.costs, self.bounds = _known([(t, cost) for t, cost, _ in history]), _known([(t, b) for t, _, b in history])
        moments = [seconds for seconds, _ in self.costs + self.bounds] or [1.0]
        self._end = max(moments)
        self._time = Axis(math.log10(min(min(moments) / 1.3, self._end / 10)), math.log10(self._end * 1.15))

        # A very poor first plan would flatten the rest, so its line may run off the top.
        values = [min(cost, 1.5 * self.costs[-1][1]) for _, cost in self.costs] + [bound for _, bound in self.bounds]
        self._money = axis_over(values, 0.08)

    def x(self, seconds: float) -> float:
        return round(self.width * self._time.share(math.log10(seconds)), 1)

    def y(self, value: float) -> float:
        return round(self.height * (1 - min(max(self._money.share(value), -0.1), 1.1)), 1)

    def path(self, series: _Series) -> str:
        """An SVG path in steps: a value holds until the next."""
        points = dict.fromkeys((self.x(seconds), self.y(value)) for seconds, value in series)
        (x, y), *rest = points
        return f"M{x},{y}" + "".join(f"H{x}V{y}" for x, y in rest) + f"H{self.x(self._end)}"

    def time_ticks(self) -> list[float]:
        factors = (1, 3) if self._time.high - self._time.low < 3 else (1,)
        ticks = [factor * 10.0**power for power in range(-4, 6) for factor in factors]
        return [tick for tick in ticks if 0 <= self.x(tick) <= self.width]

    def money_ticks(self) -> list[float]:
        return [tick for tick in self._money.ticks(6) if tick >= 0]


def _known(series: Sequence[tuple[float, float | None]]) -> _Series:
    return [(max(seconds, 1e-3), value) for seconds, value in series if value is not None and math.isfinite(value)]
