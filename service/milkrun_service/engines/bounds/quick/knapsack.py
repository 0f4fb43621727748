"""The least that hiring whole vehicles and skipping whole orders can cost, if one resource were all that mattered."""

import numpy as np

from milkrun_service.model.travel import Floats, Ints

_MOST_FLEETS = 1024
_MOST_TYPES = 32
_MOST_LAYERS = 16


def least_cost(need: Floats, room: Floats, counts: Ints, hire: Floats, skip_cost: Floats) -> float:
    """`need` and `skip_cost` are by customer, the rest by vehicle type. Infinite if the required ones do not fit."""
    required = np.isinf(skip_cost)
    held, hired = _cheapest_fleets(room, counts, hire, need.sum())
    spare = held * (1 + 1e-12) - need[required].sum()
    wanted = ~required & (need > 0) & (skip_cost > 0)
    skipping = (bound(need[wanted], skip_cost[wanted], spare) for bound in (_skipping_fractions, _skipping_whole))
    return float((hired + np.maximum(*skipping)).min(where=spare >= 0, initial=np.inf))


def _cheapest_fleets(room: Floats, counts: Ints, hire: Floats, enough: float) -> tuple[Floats, Floats]:
    """Room and cost of fleets, such that every real fleet has no more room and no less cost than one of them."""
    free = (hire == 0) | (counts == 0)
    held, hired = np.array([counts[free] @ room[free]]), np.zeros(1)
    types, type_of = np.unique(np.column_stack([room, hire])[~free], axis=0, return_inverse=True)
    counts = np.bincount(type_of.ravel(), counts[~free]).astype(np.int64)
    if len(types) > _MOST_TYPES:
        return _fleets_in_fractions(held[0], counts * types[:, 0], counts * types[:, 1], enough)
    for (own_room, cost), left in zip(types, counts.tolist(), strict=True):
        lot = 1.0
        while lot := min(lot, left):  # lots of 1, 2, 4 and so on can make up any number
            held = np.minimum(np.append(held, held + lot * own_room), enough * (1 + 1e-9))
            hired = np.append(hired, hired + lot * cost)
            order = np.lexsort((-held, hired))
            order = order[np.diff(np.maximum.accumulate(held[order]), prepend=-1.0) > 0]
            held, hired = held[order], hired[order]
            if len(held) > _MOST_FLEETS:
                # Neighbours merge into one with the room of the larger and the cost of the cheaper.
                held, hired = np.append(held[1::2], held[-1])[: len(hired[::2])], hired[::2]
            left, lot = left - lot, 2 * lot
    return held, hired


def _fleets_in_fractions(free_room: float, room: Floats, hire: Floats, enough: float) -> tuple[Floats, Floats]:
    """The same for many types, each given as a total. In fractions, it is cheapest to hire the best value first."""
    order = np.argsort(-room / hire)[: np.count_nonzero(room)]
    held, hired = free_room + np.append(0.0, room[order].cumsum()), np.append(0.0, hire[order].cumsum())
    steps = np.linspace(free_room, np.clip(enough * (1 + 1e-9), free_room, held[-1] * (1 + 1e-10)), _MOST_FLEETS)
    # A fleet whose room lies between two steps has no more than the upper one, and costs no less than the lower.
    return steps[1:], np.interp(steps[:-1] * (1 - 1e-10), held, hired, left=0.0)


def _skipping_fractions(need: Floats, skip_cost: Floats, spare: Floats) -> Floats:
    """Dantzig's bound: skips first what costs least for the room that it frees."""
    order = np.argsort(skip_cost / need)
    freed, paid = (np.append(0.0, each[order].cumsum()) for each in (need, skip_cost))
    return np.asarray(np.interp(freed[-1] * (1 - 1e-11) - spare, freed, paid))


def _skipping_whole(need: Floats, skip_cost: Floats, spare: Floats) -> Floats:
    """Of the orders worth at least some amount, no more fit than of their smallest. Each amount adds a layer."""
    amounts = np.unique(skip_cost)
    if len(amounts) > _MOST_LAYERS:
        amounts = np.unique(amounts[amounts.searchsorted(np.geomspace(amounts[0], amounts[-1], _MOST_LAYERS)[:-1])])
    total = np.zeros(len(spare))
    for amount, layer in zip(amounts, np.diff(amounts, prepend=0.0), strict=True):
        sizes = np.sort(need[skip_cost >= amount]).cumsum() * (1 - 1e-11)
        total += layer * (len(sizes) - sizes.searchsorted(spare, "right"))
    return total
