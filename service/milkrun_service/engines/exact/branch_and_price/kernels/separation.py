"""Looks for cuts that a fractional plan breaks."""

import numpy as np

from milkrun_service.jit.decorators import inline, kernel, lowest_bit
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


@kernel
def rate_odd_cycles(routes: Ints, values: Floats, links: Ints, together: Floats, excess: Floats, best: Ints) -> None:
    """For each customer, the cycle of five along `links` that starts there and breaks its subset row the most.

    `routes` has a bit for each route that visits a customer. A customer's links are padded with -1.
    """
    for a in range(len(links)):
        for b in links[a]:
            for c in links[max(b, 0)]:
                for d in links[max(c, 0)]:
                    if min(b, c, d) <= a or b == d:
                        continue
                    chain = together[a, b] + together[b, c] + together[c, d]
                    for e in links[d]:
                        if e > b and e != c and e != d and chain + together[d, e] + together[e, a] > 2:
                            amount = _pairs_served(routes, values, a, b, c, d, e) - 2
                            if amount > excess[a]:
                                excess[a], best[a, 0], best[a, 1], best[a, 2], best[a, 3] = amount, b, c, d, e


@inline
def _pairs_served(routes: Ints, values: Floats, a: int, b: int, c: int, d: int, e: int) -> float:
    total = 0.0
    for word in range(routes.shape[1]):
        odd = 0
        for customer in (a, b, c, d, e):
            paired, odd = odd & routes[customer, word], odd ^ routes[customer, word]
            while paired:
                total += values[64 * word + lowest_bit(paired)]
                paired &= paired - 1
    return total
