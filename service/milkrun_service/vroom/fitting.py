"""One matrix as a weighted sum of others, for a vehicle that needs more matrices than the solver has."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from milkrun_service.vroom.request import Matrix

_EXACT = 1e-6


def fit(target: Matrix, parts: Sequence[Matrix]) -> tuple[list[float], bool]:
    """The weights of least squares that are not negative, and whether they give every cell. For a few parts."""
    tables = [*parts, target]
    products = np.array([[np.einsum("ij,ij", one, other, dtype=np.float64) for other in tables] for one in parts])
    best, best_gain = np.zeros(len(parts)), 0.0
    for used in (list(each) for size in range(len(parts)) for each in combinations(range(len(parts)), size + 1)):
        weights = np.zeros(len(parts))
        weights[used] = np.linalg.lstsq(products[np.ix_(used, used)], products[used, -1])[0]
        # The sum of squares falls by the gain. Of equal fits, the one with fewer parts stays.
        if weights.min() >= 0 and (gain := float(weights @ products[:, -1])) > best_gain * (1 + 1e-12):
            best, best_gain = weights, gain
    is_exact = all(np.abs(best @ rows[:-1] - rows[-1]).max() < _EXACT for rows in zip(*tables, strict=True))
    return best.tolist(), is_exact
