"""Scales, and round numbers to mark on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)


@dataclass(frozen=True)
class Axis:
    low: float
    high: float

    def share(self, value: float) -> float:
        """How far along a value lies: 0 at `low` and 1 at `high`."""
        return (value - self.low) / (self.high - self.low)

    def percent(self, value: float) -> float:
        """The same in percent, held to the axis."""
        return round(100 * min(max(self.share(value), 0), 1), 2)

    def ticks(self, most: int, *, minute: float = 0) -> list[float]:
        """With `minute`, the length of one, they fall on round times of the clock."""
        least = (self.high - self.low) / most
        step = next((step * minute for step in _CLOCK_STEPS if step * minute >= least), round_up(least))
        return [step * n for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]


def axis_over(values: Sequence[float], margin: float) -> Axis:
    """Holds the values with a margin, as a share of their spread, on both sides. It has a length even if they agree."""
    low, high = min(values, default=0), max(values, default=0)
    room = margin * (high - low) if high - low > 1e-9 * max(abs(high), 1) else max(0.05 * abs(high), 1)
    return Axis(low - room, high + room)


def round_up(value: float) -> float:
    """The next of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= value * (1 - 1e-9))
