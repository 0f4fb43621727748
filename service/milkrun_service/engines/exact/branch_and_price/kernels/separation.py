"""Looks for cuts that a fractional plan breaks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.jit.decorators import by_reference, inline, kernel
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


class Support(NamedTuple):
    """The routes that a fractional plan uses."""

    routes: NDArray[np.int16]
    """Padded with at least one depot."""
    visits: Bools
    """By [customer, route]."""
    values: Floats
    counts: Ints
    """Scratch for each route, and for each customer."""
    gains: Floats


@kernel
def improve_sets(plan: Support, shares: Ints, denominator: int, sets: Ints, value: Floats) -> None:
    """Replaces one customer of each set at a time, while that raises the value of its row, which has these shares."""
    support = by_reference(plan)
    for s in range(len(sets)):
        for r in range(len(support.counts)):
            support.counts[r] = 0
        for place in range(len(shares)):
            _count_visits(support, sets[s, place], shares[place])
        place = unchanged = 0
        while unchanged < len(shares):
            _count_visits(support, sets[s, place], -shares[place])
            total, best = _rate_newcomers(support, shares[place], denominator), sets[s, place]
            for other in range(len(shares)):
                if other != place:
                    support.gains[sets[s, other]] = -np.inf
            for customer in range(len(support.gains)):
                if support.gains[customer] > support.gains[best] + 1e-6:
                    best = customer
            unchanged = unchanged + 1 if best == sets[s, place] else 1
            sets[s, place], value[s] = best, total + support.gains[best]
            _count_visits(support, best, shares[place])
            place = (place + 1) % len(shares)


@inline
def _count_visits(support: Support, customer: int, share: int) -> None:
    for r in range(len(support.counts)):
        support.counts[r] += share * support.visits[customer, r]


@inline
def _rate_newcomers(support: Support, share: int, denominator: int) -> float:
    """Returns the wholes that the routes make so far, and fills in what each customer would add with this share."""
    total, depot = 0.0, len(support.gains)
    for customer in range(depot):
        support.gains[customer] = 0.0
    for r in range(len(support.counts)):
        rest = support.counts[r]
        while rest >= denominator:
            total, rest = total + support.values[r], rest - denominator
        stop = 0
        while rest + share >= denominator and support.routes[r, stop] < depot:
            support.gains[support.routes[r, stop]] += support.values[r]
            stop += 1
    return total
