"""Numbers and names as they appear in sentences."""

import math

_LONGEST_NAME = 60


def figure(number: float) -> str:
    """Short enough to read, yet a Unix timestamp keeps its seconds and a small excess does not become 0."""
    if math.isnan(number):
        return "NaN"
    if math.isinf(number):
        return "Infinity" if number > 0 else "-Infinity"
    if 1 <= abs(number) < 1e15:
        return f"{number:.3f}".rstrip("0").rstrip(".")
    return f"{number + 0.0:.4g}"


def quoted(name: str) -> str:
    """A caller's text, cut so that one long id cannot crowd the other faults out of an error."""
    return f'"{name}"' if len(name) <= _LONGEST_NAME else f'"{name[:_LONGEST_NAME]}..."'


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
