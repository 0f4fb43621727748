"""Arithmetic on lines, for a span of departures.

A comparison is answered for the span's first departure, and shortens the span to where that answer still holds. So
code that is written for one departure gives one linear piece, and is run again from the span's end for the next.
"""

import numpy as np

from milkrun_service.clock.layout import TOLERANCE, Line
from milkrun_service.jit.decorators import inline
from milkrun_service.jit.tuples import Element

ROUNDING = 1e-9


@inline
def at(line: Line, departure: float) -> float:
    return line.real + line.imag * departure


@inline
def scaled(line: Line, factor: float) -> Line:
    return complex(line.real * factor, line.imag * factor)


@inline
def begin(span: Element, first: float, last: float) -> None:
    span.first = span.low = first
    span.last = span.high = last


@inline
def is_after(span: Element, one: Line, other: Line) -> bool:
    lead = one - other
    if lead.imag == 0:
        return lead.real > 0
    crossing = -lead.real / lead.imag
    if crossing <= span.first + ROUNDING:
        return lead.imag > 0
    span.last = min(span.last, crossing)
    return lead.imag < 0


@inline
def later(span: Element, one: Line, other: Line) -> Line:
    return other if is_after(span, other, one) else one


@inline
def require(span: Element, line: Line, limit: Line) -> None:
    """Keeps the departures for which the line is within the limit. The tolerance serves only where none would be
    left."""
    excess = line - limit
    at_low, at_high = at(excess, span.low), at(excess, span.high)
    if max(at_low, at_high) <= 0 or span.low > span.high:
        return
    if min(at_low, at_high) > TOLERANCE:
        span.low = np.inf
    elif excess.imag > 0:
        span.high = max(span.low, -excess.real / excess.imag)
    elif excess.imag < 0:
        span.low = min(span.high, -excess.real / excess.imag)


@inline
def valid_until(span: Element) -> float:
    """The last departure that keeps every limit. Below `span.low` if there is none."""
    return float(min(span.high, span.last))
