"""How a partial route counts towards subset-row cuts.

Each visit adds the customer's share of a cut, each whole is charged, and the remainder is carried on. Remainders are
kept for 64 cuts to a word: one bit for each cut that counts in halves, and two bits, in two words, for any other.
"""

from milkrun_service.engines.exact.extension import Element
from milkrun_service.jit.decorators import inline, lowest_bit
from milkrun_service.model.travel import Floats

HALF_CUTS, FINER_CUTS = 128, 64
"""How many a label can track. Finer cuts count in thirds or quarters, and may give their places to the others."""
REMAINDERS = [(name, "i8") for name in ("odd_low", "odd_high", "ones", "twos")]
"""Fields of a label. On a stop they hold its shares, which are what a first visit leaves."""
CUT_MARKS = [
    *REMAINDERS,
    *((name, "i8") for name in ("padded_ones", "padded_twos")),  # the share, plus 4, less the denominator
    *((name, "i8") for name in ("recall_low", "recall_high", "recall_finer")),  # whose count outlasts a visit here
]
"""Fields of a stop."""


@inline
def _penalty_of(penalties: Floats, low: int, high: int, finer: int) -> float:
    total = 0.0
    while low:
        total += penalties[lowest_bit(low)]
        low &= low - 1
    while high:
        total += penalties[64 + lowest_bit(high)]
        high &= high - 1
    while finer:
        total += penalties[HALF_CUTS + lowest_bit(finer)]
        finer &= finer - 1
    return total


@inline
def pass_cuts(penalties: Floats, stop: Element, label: Element, longer: Element) -> float:
    """Updates the remainders for one more stop, and returns what the cuts charge for it."""
    low, high = label.odd_low & stop.recall_low, label.odd_high & stop.recall_high
    ones, twos = label.ones & stop.recall_finer, label.twos & stop.recall_finer
    longer.odd_low, longer.odd_high = low ^ stop.odd_low, high ^ stop.odd_high
    # Adding the padded share overflows two bits just where the count reaches a whole, and then leaves its remainder.
    whole = twos & stop.padded_twos | (twos | stop.padded_twos) & ones & stop.padded_ones
    more_ones, more_twos = whole & stop.padded_ones | ~whole & stop.ones, whole & stop.padded_twos | ~whole & stop.twos
    longer.ones, longer.twos = ones ^ more_ones, twos ^ more_twos ^ ones & more_ones
    return _penalty_of(penalties, low & stop.odd_low, high & stop.odd_high, whole)


@inline
def penalty_ahead(penalties: Floats, one: Element, other: Element) -> float:
    """Of the cuts in which the one has the larger remainder. Each may charge it once more than the other."""
    finer = one.twos & ~other.twos | ~(one.twos ^ other.twos) & one.ones & ~other.ones
    return _penalty_of(penalties, one.odd_low & ~other.odd_low, one.odd_high & ~other.odd_high, finer)
