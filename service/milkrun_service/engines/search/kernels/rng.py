"""Random numbers that repeat exactly for a seed, whichever thread runs the kernel (xorshift64*)."""

import numpy as np

from milkrun_service.engines.search.kernels.layout import Records
from milkrun_service.jit.decorators import inline


@inline
def uniform(counters: Records) -> float:
    """In [0, 1)."""
    bits = counters[0].random
    bits ^= bits >> np.uint64(12)
    bits ^= bits << np.uint64(25)
    bits ^= bits >> np.uint64(27)
    counters[0].random = bits
    return float(np.int64((bits * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53)


@inline
def below(counters: Records, limit: int) -> int:
    return int(uniform(counters) * limit)
