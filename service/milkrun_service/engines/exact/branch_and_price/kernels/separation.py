"""Looks for cuts that a fractional plan breaks."""

import numpy as np

from milkrun_service.jit.decorators import kernel
from milkrun_service.model.travel import Bools, Floats, Ints


@kernel
def grow_crowded_set(flow: Floats, need: Floats, seed: int, link: Floats, order: Ints) -> tuple[float, int]:
    """Grows a set from the seed, always by the customer most tied to it, and lists them in `order`.

    Returns the most by which the flow into a set fell short of its need rounded up, and the size of that set.
    `flow` is by [tail, head] with the depot last, and `link` starts as minus the flow into each customer.
    """
    inflow = needed = shortfall = 0.0
    size, newest = 0, seed
    for count in range(len(need)):
        order[count] = newest
        inflow -= link[newest]
        needed += need[newest]
        if np.ceil(needed - 1e-9) - inflow > shortfall + 1e-6:
            shortfall, size = np.ceil(needed - 1e-9) - inflow, count + 1
        link[newest] = -np.inf
        joined, best = newest, -np.inf
        for other in range(len(need)):
            link[other] += flow[joined, other] + flow[other, joined]
            if link[other] + need[other] / 2 > best:
                best, newest = link[other] + need[other] / 2, other
    return shortfall, size


@kernel
def rate_subset_rows(visits: Bools, values: Floats, together: Floats, excess: Floats, third: Ints) -> None:
    """For each pair of customers, the third with whom most routes visit two of the three, and that amount less 1.

    `visits` is by [customer, route], and `together` is how much of the plan serves two customers on one route.
    """
    size = len(together)
    for i in range(size):
        for j in range(i + 1, size):
            if not 1e-6 < together[i, j] < 1 - 1e-6:
                continue
            for k in range(j + 1, size):
                amount = together[i, j] + together[i, k] + together[j, k] - 1
                if amount > excess[i, j]:
                    for r in range(len(values)):
                        amount -= 2 * values[r] * (visits[i, r] & visits[j, r] & visits[k, r])
                    if amount > excess[i, j]:
                        excess[i, j], third[i, j] = amount, k
