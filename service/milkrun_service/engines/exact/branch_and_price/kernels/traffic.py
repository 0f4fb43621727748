"""What traffic adds to a leg's least time. Periods follow one another without a gap, and the last has no end."""

import numpy as np

from milkrun_service.engines.exact.extension import Records
from milkrun_service.jit.decorators import inline
from milkrun_service.model.problem import TOLERANCE

SLOWDOWN = np.dtype([("end", "f8"), ("factor", "f8")])
"""Until `end`, every leg takes at least `factor` times its least time."""


@inline
def soonest_arrival(slowdowns: Records, leaves: float, travel_time: float) -> float:
    """Leaving later, or stopping on the way, never arrives sooner."""
    for number in range(len(slowdowns)):
        period = slowdowns[number]
        if leaves + travel_time * period.factor <= period.end:
            return float(leaves + travel_time * period.factor - TOLERANCE)
        if leaves < period.end:
            leaves, travel_time = period.end, travel_time - (period.end - leaves) / period.factor
    return -np.inf


@inline
def least_delay(slowdowns: Records, first: float, last: float, travel_time: float) -> float:
    """For a vehicle that leaves at any time from `first` to `last`."""
    factor = np.inf
    for number in range(len(slowdowns)):
        period = slowdowns[number]
        if first < period.end:
            factor = min(factor, period.factor)
            if last + travel_time * factor <= period.end:
                return float(max(0.0, travel_time * (factor - 1) - TOLERANCE))
    return 0.0
