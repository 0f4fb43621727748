"""Numbers and coordinates as they are typed around the world."""

import math
import re
from collections.abc import Iterable

from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.words import CURRENCIES

_CURRENCY = rf"(?:[$€£₺]|{'|'.join(CURRENCIES)})"
_CURRENCY_AT_AN_END = re.compile(rf"^{_CURRENCY} ?| ?{_CURRENCY}$", re.IGNORECASE)


def _notation(mark: str, separators: str) -> tuple[re.Pattern[str], dict[int, int | None]]:
    """How a number looks with this decimal mark and these thousands separators, and how to make it plain."""
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:[{separators}]\d{{3}})+)"
    pattern = re.compile(rf"[+-]?(?=[{mark}]?\d){whole}(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?")
    return pattern, str.maketrans(mark, ".", separators)


_NOTATIONS = {".": _notation(".", ", '’"), ",": _notation(",", ". '’")}
_DECIMAL = r"[-+\u2212]?\d+(?:\.\d+)?"
_WITH_COMMA = r"[-+\u2212]?\d+,\d+"
_PAIRS = (
    rf"({_DECIMAL})°?(?: ?[,;/] ?| )({_DECIMAL})°?",
    rf"({_WITH_COMMA})(?: ?[;/] ?|,? )({_WITH_COMMA})",
    r"(\d[^NS]*[NS])[,; ]*(\d[^EW]*[EW])",
)
_POINT = re.compile(rf"POINT ?\( ?({_DECIMAL}) ({_DECIMAL}) ?\)", re.IGNORECASE)


class CellError(ValueError):
    """What is wrong with a cell; the sheet adds where it is."""


def without_currency(text: str) -> str:
    return _CURRENCY_AT_AN_END.sub("", text)


def readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that the text can be read with. "1.250" has two, and they differ."""
    text = text.replace("\u2212", "-")
    values = {}
    for mark, (pattern, to_plain) in _NOTATIONS.items():
        if pattern.fullmatch(text):
            values[mark] = float(text.translate(to_plain))
    return values


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these texts show beyond doubt."""
    found = (readings(without_currency(text)) for text in texts if not text.isdigit())
    return {mark for values in found if len(values) == 1 for mark in values}


def is_ambiguous(text: str) -> bool:
    return len(set(readings(text).values())) > 1


def parse_number(text: str, decimal: str | None) -> float:
    """`decimal` settles only what is ambiguous."""
    values = readings(text)
    if not values or not all(map(math.isfinite, values.values())):
        raise CellError(f"{quoted(text)} is not a number")
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    if decimal is None:
        advice = "Say which mark is the decimal one, with --decimal point or --decimal comma"
        raise CellError(f"{quoted(text)} could be {min(values.values()):g} or {max(values.values()):g}. {advice}")
    return values[decimal]


def parse_degrees(text: str, hemispheres: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds. `hemispheres` is "NS" or "EW"."""
    number = r"(\d+(?:[.,]\d+)?)"
    parts = re.fullmatch(
        rf"([-+\u2212]?){number}(?: ?[°º](?: ?{number}['′’](?: ?{number}(?:[\"″”]|''))?)?)? ?([{hemispheres}]?)", text
    )
    if parts is None:
        return parse_number(text, "," if "," in text else ".")
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts.group(2, 3, 4))
    if minutes >= 60 or seconds >= 60 or (parts[1] and parts[5]):
        raise CellError(f"{quoted(text)} is not an angle such as 38.4192")
    sign = -1 if parts[1] in ("-", "\u2212") or parts[5] == hemispheres[1] else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)


def split_coordinates(text: str, *, longitude_first: bool = False) -> tuple[str, str] | None:
    """Latitude and longitude as they are written, or None if this is no pair."""
    if len(text) > 100:
        return None
    if point := _POINT.fullmatch(text):  # well-known text always has x first
        return point[2], point[1]
    for pattern in _PAIRS:
        if pair := re.fullmatch(pattern, text.strip("()[] ")):
            return (pair[2], pair[1]) if longitude_first and pair[1][-1] not in "NS" else (pair[1], pair[2])
    return None
