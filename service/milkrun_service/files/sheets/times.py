"""Times of day and durations, in minutes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.columns import MINUTES_IN
from milkrun_service.files.sheets.numbers import CellError

_DATED = re.compile(r"(\d{1,4}[-./]\d{1,2}[-./]\d{1,4})[ T](.+)")
_COLON = re.compile(r"(\d{1,3})[:h]([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.IGNORECASE)
_HALF_DAY = re.compile(r"(\d{1,2})(?:[:.]([0-5]\d)(?::([0-5]\d))?)? ?([ap])\.? ?m\.?", re.IGNORECASE)
_DOTTED = re.compile(r"([01]?\d|2[0-4])[.,]([0-5]\d)")
_AMOUNT_AND_UNIT = re.compile(r"(\d+(?:[.,]\d{1,2})?) ?([a-z]+)\.? ?")
_LONGEST_LIKELY_STOP = 4 * 60


@dataclass(frozen=True)
class TimeStyle:
    """How a day's sheets write their times. One cell cannot tell: 9.30 may be a plain number."""

    clock: bool = False
    dotted: bool = False
    date: str = ""
    only_small_numbers: bool = False  # none above 24, so they may be hours


def time_style(texts: Iterable[str]) -> TimeStyle:
    times = [text for text in dict.fromkeys(texts) if text != "0"]
    dotted = [bool(_DOTTED.fullmatch(text)) for text in times]
    dates = [dated[1] for text in times if (dated := _DATED.fullmatch(text))]
    clock = bool(dates) or any(_COLON.fullmatch(text) or _HALF_DAY.fullmatch(text) for text in times)
    clock = clock or (bool(times) and all(dotted))
    small = all(re.fullmatch(r"([01]?\d|2[0-4])([.,]\d+)?", text) for text in times)
    return TimeStyle(clock, clock and any(dotted), dates[0] if dates else "", small and not clock)


def parse_clock(text: str, style: TimeStyle) -> float | None:
    """Minutes from midnight, or None if this is not written as a clock time."""
    if dated := _DATED.fullmatch(text):
        if dated[1] != style.date:
            raise CellError(f"{quoted(text)} is on another day than {style.date}; write 25:30 for 1:30 the next day")
        text = dated[2]
    if parts := _COLON.fullmatch(text):
        return _minutes(*parts.groups())
    if parts := _HALF_DAY.fullmatch(text):
        if int(parts[1]) > 12:
            raise CellError(f"{quoted(text)} mixes the 24-hour clock with AM or PM")
        return _minutes(*parts.group(1, 2, 3)) % 720 + (720 if parts[4].lower() == "p" else 0)
    if style.dotted and (parts := _DOTTED.fullmatch(text)):
        return _minutes(parts[1], parts[2], None)
    return None


def parse_duration(text: str, style: TimeStyle) -> float | None:
    """Minutes, or None if this is not written as "0:10" or with units, as in "1 h 30 min"."""
    if parts := _COLON.fullmatch(text):
        minutes = _minutes(*parts.groups())
        if parts[3] is None and minutes >= _LONGEST_LIKELY_STOP:
            raise CellError(f"{quoted(text)} could be hours or minutes; write a number of minutes")
        return minutes
    if style.dotted and re.fullmatch(r"0?[01][.,][0-5]\d", text) and not re.fullmatch(r"0+[.,]00", text):
        raise CellError(f"{quoted(text)} could be minutes, or hours and minutes like the times; write 10 or 0:10")
    amounts = _AMOUNT_AND_UNIT.findall(text.lower())
    if amounts and not _AMOUNT_AND_UNIT.sub("", text.lower()) and all(unit in MINUTES_IN for _, unit in amounts):
        return sum(float(amount.replace(",", ".")) * MINUTES_IN[unit] for amount, unit in amounts)
    return None


def split_window(text: str) -> list[str]:
    return re.split(r" ?[-–—] ?| to ", text)


def _minutes(hours: str, minutes: str | None, seconds: str | None) -> float:
    return int(hours) * 60 + int(minutes or 0) + float(seconds or 0) / 60
