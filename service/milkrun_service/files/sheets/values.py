"""What a column's values look like, whatever its header says."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from milkrun_service.files.sheets.columns import Kind, is_worded
from milkrun_service.files.sheets.numbers import CellError, readings, split_coordinates, without_currency
from milkrun_service.files.sheets.times import TimeStyle, is_clock, parse_clock, parse_duration
from milkrun_service.files.sheets.units import load_named, split_rate, split_unit
from milkrun_service.files.sheets.windows import is_any_time, is_window, split_window, split_windows
from milkrun_service.files.sheets.words import YES_OR_NO, key, translations, words

Test = Callable[[Any], object]
is_date = re.compile(r"\d{1,4}([-./])\d{1,2}\1\d{1,4}").fullmatch
is_degrees = re.compile(r"-?1?\d?\d[.,]\d{2,}").fullmatch
is_hhmm = re.compile(r"([01]?\d|2[0-4])[0-5]\d").fullmatch
is_hour = re.compile(r"([01]?\d|2[0-4])([.,][0-5]\d)?").fullmatch
is_code = re.compile(r"0\d+|\d{6,}").fullmatch
_has_digit = re.compile(r"(?!\d+([-./])\d+\1\d+$).*\d", re.DOTALL).match  # and is no date


def most(test: Test, samples: Sequence[Any]) -> bool:
    return 2 * sum(bool(test(text)) for text in samples) > len(samples)


def is_number(text: str) -> bool:
    return bool(readings(text))


def is_money(text: str) -> bool:
    return without_currency(text) != text and is_number(without_currency(text))


def are_in_cents(samples: Sequence[str]) -> bool:
    return bool(samples) and all(re.search(r"[.,]\d\d$", text) for text in samples)


def is_figure(text: str) -> bool:
    """A number, perhaps with a unit or a currency."""
    return is_number(split_unit(without_currency(text).strip("% "))[0])


def is_flag(text: str) -> bool:
    return key(text) in YES_OR_NO


def is_load(text: str) -> bool:
    amount, unit = split_unit(text)
    return is_number(amount) and not (unit and load_named(words(unit)).label)


def is_pickup(text: str) -> bool:
    return any(is_worded(each, "pickup collect / order work goods things wanted") for each in translations(text))


def is_duration(text: str) -> bool:
    try:
        return is_number(text) or parse_duration(text, TimeStyle()) is not None
    except CellError:
        return False


def minutes(text: str) -> float | None:
    """From midnight, if this can be a time of day."""
    try:
        plain = f"{text[:-2]}:{text[-2:]}" if is_hhmm(text) else f"{text}:00" if text.isdigit() else text
        return parse_clock(plain.rpartition(" ")[2] if is_date(text[:10]) else plain, TimeStyle(dotted=True))
    except CellError:
        return None


def are_hours_of_day(samples: Sequence[str]) -> bool:
    """Times without a colon: spans such as 8-12, or quarters of an hour such as 0930 and 9.30."""
    starts = [(split_window(split_windows(text)[0]) or [""])[0] for text in samples if holds_windows(text)]
    if 2 * sum((minutes(start) or 0) >= 240 for start in starts) > len(samples):
        return True
    quarters = all(re.fullmatch(r"(0?[4-9]|1\d|2[0-3])[.]?(00|15|30|45)", text) for text in samples)
    return quarters and any(text[0] == "0" or text.endswith(("15", "30", "45")) for text in samples)


def holds_windows(text: str) -> bool:
    return is_window(split_windows(text)[0])


def holds_clock_time(text: str) -> bool:
    """Times and ranges of them, with few words around. A remark that mentions a time is not one."""
    times = re.compile(r"\b\d{1,2}(?::[0-5]\d|(?:\.[0-5]\d)? ?[ap]m\b)", re.IGNORECASE)
    return is_clock(text) or bool(times.search(text[:200]) and len(re.findall(r"[^\W\d]", times.sub("", text))) < 8)


def is_place(text: str) -> bool:
    pair = split_coordinates(text)
    return pair is not None and all(re.search(r"[.,]\d\d|°", each) for each in pair)


def holds_place(row: Sequence[str]) -> bool:
    return len(list(filter(is_degrees, row))) > 1 or any(map(is_place, row))


# What a guess needs of most values. A kind that is not here can hold anything.
FITS: dict[Kind, Test] = {
    Kind.DEGREES: lambda text: re.fullmatch(r"[-+\u2212]?\d{1,3}([.,]\d+|°.*)[° NSEW]*", text),
    Kind.COORDINATES: is_place,
    Kind.LOAD: lambda text: is_load(text) or re.fullmatch(r"[\d. ]+", text),
    Kind.COUNT: lambda text: text.isdigit() or is_flag(text),
    Kind.TEXT: lambda text: not holds_clock_time(text),
    Kind.DURATION: is_duration,
    Kind.TIME: lambda text: is_clock(text) or is_any_time(text) or is_hhmm(text),
    Kind.WINDOW: holds_windows,
    Kind.HOURS: lambda text: is_number(text) or parse_duration(text, TimeStyle(), math.inf) is not None,
    Kind.MONEY_PER_TIME: lambda text: is_figure(split_rate(text)[0]),
    Kind.MONEY_PER_DISTANCE: is_figure,
}
# What a synonym needs of one value at least. Beyond that, a bad cell is a fault and no sign of another meaning.
COULD_BE: dict[Kind, Test] = {
    **dict.fromkeys((Kind.MONEY, Kind.MONEY_PER_DISTANCE, Kind.DISTANCE, Kind.SPEED, Kind.RATE), _has_digit),
    Kind.LOAD: lambda text: is_figure(text) or re.fullmatch(r"[\d., ]+", text),
    Kind.DURATION: lambda text: is_duration(text) or is_clock(text),
    Kind.TIME: lambda text: is_number(text) or is_any_time(text) or holds_clock_time(text),
    Kind.COORDINATES: split_coordinates,
    Kind.FLAG: is_flag,
}
