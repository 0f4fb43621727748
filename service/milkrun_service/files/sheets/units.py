"""The units that a header or a cell may name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from milkrun_service.files.sheets.words import keys, listed, words

KM_PER_MILE = 1.609344


def _factors(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for unit, size in sizes.items() for name in keys("units", unit)}


MINUTES_IN = _factors({"min": 1.0, "h": 60.0, "s": 1 / 60})
KILOMETRES_IN = _factors({"km": 1.0, "mi": KM_PER_MILE, "m": 0.001})
KMH_IN = dict.fromkeys(("kmh", "kph", "kmhr", "kmhour"), 1.0) | {"ms": 3.6}
KMH_IN |= dict.fromkeys(("mph", "mih", "mileshour"), KM_PER_MILE)


@dataclass(frozen=True)
class Load:
    """What a header says about its load dimension. Any part may be unsaid."""

    measure: str = ""  # "weight", "volume", or the thing counted
    unit: str = ""
    label: str = ""  # any further words, such as "frozen" or "2"

    def __str__(self) -> str:
        return " ".join(filter(None, (self.label, self.unit or self.measure)))


# Each unit's size in kg or litres. Tons and gallons have none, since countries differ on them.
_MEASURES: dict[str, dict[str, float | None]] = {
    "weight": {"kg": 1, "g": 0.001, "q": 100, "t": 1000, "lb": 0.45359237, "oz": 0.45359237 / 16, "tons": None},
    "volume": {"l": 1, "ml": 0.001, "hl": 100, "m3": 1000, "ft3": 28.316846592, "yd3": 764.554857984, "gal": None},
}
_UNITS = {name: Load(each[0], each[0]) for each in map(words, listed("units", "things")) for name in each}
for _measure, _sizes in _MEASURES.items():
    _UNITS |= {name: Load(_measure, unit) for unit in ("", *_sizes) for name in keys("units", unit or _measure)}
_SIZES = _MEASURES["weight"] | _MEASURES["volume"]
_AMOUNT_AND_UNIT = re.compile(r"(.*?\d) ?([^\W\d_][\w /]{0,15})\.?")


def load_named(parts: Sequence[str]) -> Load:
    """The load that these words of a header or a cell describe."""
    measure, unit, label, rest = "", "", "", list(parts)
    while rest:
        length = 2 if "".join(rest[:2]) in _UNITS else 1
        name, rest = "".join(rest[:length]), rest[length:]
        known = _UNITS.get(name)
        if known and known.unit and unit:  # "crates (kg)" is a weight
            label, measure, unit = label + unit, known.measure, known.unit
        elif known and (known.unit or not unit):
            measure, unit = known.measure, known.unit
        elif not known and name not in ("in", "of", "total"):
            label += name
    return Load(measure, unit, label)


def load_factor(given: Load, wanted: Load) -> float | None:
    """What turns an amount of one into the other, or None if nothing does."""
    if given.measure and wanted.measure and given.measure != wanted.measure:
        return None
    if not given.unit or not wanted.unit or given.unit == wanted.unit:
        return 1.0
    size, other = _SIZES.get(given.unit), _SIZES.get(wanted.unit)
    return size / other if size and other else None


def split_unit(text: str) -> tuple[str, str]:
    """The number and the unit of "12 kg". The unit is empty if there is none."""
    parts = _AMOUNT_AND_UNIT.fullmatch(text) if len(text) < 50 else None
    return (parts[1], parts[2]) if parts and not re.fullmatch(r"[eE]\d+", parts[2]) else (text, "")


def split_rate(text: str) -> tuple[str, str]:
    """The money and the unit of "£18/h" or "18 per hour". The unit is empty if there is none."""
    parts = re.fullmatch(r"(.+?) ?(?:/ ?| per | an? )([a-z]+)", text, re.IGNORECASE) if len(text) < 50 else None
    return (parts[1], parts[2]) if parts else (text, "")
