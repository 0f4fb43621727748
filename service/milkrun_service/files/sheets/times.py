"""Times of day and durations, in minutes."""

import re
from dataclasses import dataclass
from datetime import datetime, timezone

from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.numbers import CellError
from milkrun_service.files.sheets.units import MINUTES_IN

DATED = re.compile(r"(\d{1,4}[-./]\d{1,2}[-./]\d{1,4})(?:,? |T)(.+)", re.IGNORECASE)
DOTTED = re.compile(r"([01]?\d|2[0-4])[.,]([0-5]\d)")
_ZONED = re.compile(r"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::[\d.]{2,12})?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)", re.IGNORECASE)
_COLON = re.compile(r"(\d{1,3})[:h]([0-5]\d|\d(?=:))(?::([0-5]?\d(?:\.\d+)?))?", re.IGNORECASE)
_SPOKEN = re.compile(r"([01]?\d|2[0-4])(?:[:.]?([0-5]\d))? ?(?:h|hrs|uhr|o'clock)|(noon|midday)", re.IGNORECASE)
_HALF_DAY = re.compile(r"(\d{1,2})(?:[:.]([0-5]\d)(?::([0-5]\d))?)? ?([ap])(?:\.? ?m\.?)?", re.IGNORECASE)
_AMOUNT_AND_UNIT = re.compile(r"(\d+(?:[.,]\d{1,2})?) ?([a-z]+)\.? ?")
_LONGEST_LIKELY_STOP = 4 * 60


@dataclass(frozen=True)
class TimeStyle:
    """How a day's sheets write their times."""

    clock: bool = False
    dotted: bool = False
    date: str = ""
    only_small_numbers: bool = False  # none above 24, so they may be hours
    zone: timezone | None = None  # for times that name theirs


def is_clock(text: str) -> bool:
    """Whether this is a time of day beyond doubt."""
    return any(pattern.fullmatch(text) for pattern in (_COLON, _HALF_DAY, _SPOKEN, DATED))


def zoned(text: str) -> datetime | None:
    if not (parts := _ZONED.fullmatch(text)):
        return None
    try:
        return datetime.fromisoformat((parts[1] + parts[2]).upper().replace("UTC", "Z"))
    except ValueError:
        return None


def in_zone(text: str, zone: timezone | None) -> str:
    """A time that names its zone as a date and time in `zone`. Any other text stays."""
    moment = zoned(text) if zone else None
    return f"{moment.astimezone(zone):%Y-%m-%d %H:%M:%S}" if moment and 1 < moment.year < 9999 else text


def half_day_minutes(text: str) -> float | None:
    """Minutes from midnight, or None if this is not a time with AM or PM."""
    parts = _HALF_DAY.fullmatch(text)
    if parts is None or int(parts[1]) > 12:
        return None
    return _minutes(*parts.group(1, 2, 3)) % 720 + (720 if parts[4].lower() == "p" else 0)


def parse_clock(text: str, style: TimeStyle) -> float | None:
    """Minutes from midnight, or None if this is not written as a clock time."""
    if dated := DATED.fullmatch(in_zone(text, style.zone)):
        if dated[1] != style.date:
            raise CellError(f"{quoted(text)} is on another day than {style.date}; write 25:30 for 1:30 the next day")
        text = dated[2]
    if parts := _COLON.fullmatch(text):
        return _minutes(*parts.groups())
    if _HALF_DAY.fullmatch(text):
        if (minutes := half_day_minutes(text)) is None:
            raise CellError(f"{quoted(text)} mixes the 24-hour clock with AM or PM")
        return minutes
    if parts := _SPOKEN.fullmatch(text):
        return _minutes(parts[1] or "12", parts[2], None)
    if style.dotted and (parts := DOTTED.fullmatch(text)):
        return _minutes(parts[1], parts[2], None)
    return None


def parse_duration(text: str, style: TimeStyle, longest: float = _LONGEST_LIKELY_STOP) -> float | None:
    """Minutes, or None if this is not written as "0:10" or with units, as in "1 h 30 min"."""
    if parts := _COLON.fullmatch(text):
        minutes = _minutes(*parts.groups())
        if parts[3] is None and minutes >= longest:
            raise CellError(f"{quoted(text)} could be hours or minutes; write a number of minutes")
        return minutes
    if style.dotted and re.fullmatch(r"0?[01][.,][0-5]\d", text) and not re.fullmatch(r"0+[.,]00", text):
        raise CellError(f"{quoted(text)} could be minutes, or hours and minutes like the times; write 10 or 0:10")
    amounts = _AMOUNT_AND_UNIT.findall(text.lower()) if len(text) < 100 else []
    if amounts and not _AMOUNT_AND_UNIT.sub("", text.lower()) and all(unit in MINUTES_IN for _, unit in amounts):
        return sum(float(amount.replace(",", ".")) * MINUTES_IN[unit] for amount, unit in amounts)
    return None


def _minutes(hours: str, minutes: str | None, seconds: str | None) -> float:
    return int(hours) * 60 + int(minutes or 0) + float(seconds or 0) / 60
