"""How a day's sheets write their times. One cell cannot tell: 9.30 may be a plain number, and 900 a clock time."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, timezone

from milkrun_service.files.clock import format_clock
from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.columns import Column, Kind
from milkrun_service.files.sheets.sheet import Sheet
from milkrun_service.files.sheets.times import DATED, DOTTED, TimeStyle, in_zone, is_clock, zoned
from milkrun_service.files.sheets.values import is_hhmm
from milkrun_service.files.sheets.windows import is_any_time, split_window, split_windows

_WAYS = {"hhmm": "clock times without a colon", "s": "seconds from midnight", "h": "hours"}
_AS_MINUTES = 'If they are minutes, end the headers in "(min)".'
_DAY = 24 * 60
_SHORTEST_STOP_IN_SECONDS = 30


def settle_times(sheets: Sequence[Sheet], on_plane: bool) -> TimeStyle:
    """Also gives a unit to the columns whose plain numbers are evidently not minutes."""
    texts = {
        (sheet, column): _texts(sheet, column) for sheet in sheets for column in sheet.of_kind(Kind.TIME, Kind.WINDOW)
    }
    times = list(dict.fromkeys(text for each in texts.values() for text in each))
    zone = _zone(sheets[0], times)
    dates = [dated[1] for text in times if (dated := DATED.fullmatch(in_zone(text, zone)))]
    dotted = [bool(DOTTED.fullmatch(text)) for text in times]
    clock = any(map(is_clock, times)) or (bool(times) and all(dotted))
    plain = {
        place: numbers
        for place, each in texts.items()
        if not place[1].meaning.unit
        and (numbers := [text for text in each if not is_clock(text) and not (clock and DOTTED.fullmatch(text))])
    }
    # On a plane the units are the planner's own, and a day that ends at 20 or at 30000 is nothing to wonder at.
    # One header that says minutes speaks for the other columns too.
    says_minutes = any(column.meaning.unit.startswith("min") for _, column in texts)
    _settle_plain_numbers(sheets, plain, real=(clock or not on_plane) and not says_minutes)
    meanings = [column.meaning for (_, column), each in texts.items() if each]
    clock = clock or any(each.factor != 1 or each.unit.endswith("hmm") for each in meanings)
    small = not on_plane and all(re.fullmatch(r"([01]?\d|2[0-4])([.,]\d+)?", text) for text in times)
    in_hours = any(column.meaning.factor > 1 for _, column in texts) and not all(dotted)
    is_dotted = clock and any(dotted) and not in_hours
    return TimeStyle(clock, is_dotted, dates[0] if dates else "", small and not clock, zone)


def _texts(sheet: Sheet, column: Column) -> list[str]:
    texts = sheet.texts(column)
    if column.meaning.kind is Kind.WINDOW:
        texts = [end for text in texts for window in split_windows(text) for end in split_window(window) or ()]
    return [text for text in texts if text not in ("", "0") and not is_any_time(text)]


def _zone(sheet: Sheet, times: list[str]) -> timezone | None:
    """The planner's own is likelier to be the offset that some times have than UTC."""
    offsets = Counter(moment.utcoffset() for text in times if (moment := zoned(text)))
    if not offsets:
        return None
    zone = next((timezone(offset) for offset, _ in offsets.most_common() if offset), UTC)
    if len(offsets) > 1 or zone is UTC:
        sheet.findings.note(f"{sheet.source}: times with a zone are converted to {zone}, and all others are in it.")
    return zone


def _settle_plain_numbers(sheets: Sequence[Sheet], plain: dict[tuple[Sheet, Column], list[str]], real: bool) -> None:
    numbers = list(dict.fromkeys(text for texts in plain.values() for text in texts))
    if not numbers or not all(text.isdecimal() and len(text) < 16 for text in numbers):
        return
    (sheet, column), (example, *_) = next(iter(plain.items()))
    values, first = [int(text) for text in numbers], int(example)
    only_round_as_minutes = not any(value % 15 for value in values) and any(value % 100 % 15 for value in values)
    if unit := _evident_unit(numbers, real):
        for _, each in plain:
            each.meaning = each.meaning.in_unit(unit)
        clock = format_clock(first // 100 * 60 + first % 100 if unit == "hhmm" else first * column.meaning.factor)
        sheet.note(column, f"times are read as {_WAYS[unit]}, so {quoted(example)} is {clock}. {_AS_MINUTES}")
        if unit == "s":
            _durations_in_seconds(sheets)
    elif real and min(values) > 10**9:
        fault = f"{quoted(example)} looks like Unix time; write local times such as 09:30"
        sheet.findings.faults.append(f"{sheet.place(sheet.header_row, column)}: {fault}")
    elif real and _could_be_hhmm(numbers) and not only_round_as_minutes:
        reading = f"times are read as minutes from midnight, so {quoted(example)} is {format_clock(first)}"
        sheet.note(column, f'{reading}. If they are clock times without a colon, end the headers in "(hhmm)".')


def _evident_unit(numbers: list[str], real: bool) -> str:
    values = [int(text) for text in numbers]
    if all(map(is_hhmm, numbers)) and any(len(text) == 4 and text[0] == "0" for text in numbers):
        return "hhmm"
    if not real:
        return ""
    if max(values) <= 24:
        return "h"
    if min(values) > 2400 and 10 * _DAY <= max(values) <= 2 * _DAY * 60:
        return "s"
    if not _could_be_hhmm(numbers):
        return ""
    # People choose quarters of an hour. 1100 is one only on the clock, 540 only in minutes, and 900 either way.
    if all(value % 100 % 15 == 0 for value in values):
        return "hhmm" if max(values) > _DAY or any(value % 15 for value in values) else ""
    # Two in five numbers of minutes are no clock time at all, so a dozen without one are no accident.
    return "hhmm" if len(values) >= 12 and any(value % 15 for value in values) else ""


def _could_be_hhmm(numbers: list[str]) -> bool:
    return all(is_hhmm(text) and int(text) >= 400 for text in numbers)


def _durations_in_seconds(sheets: Sequence[Sheet]) -> None:
    for sheet in sheets:
        for column in sheet.of_kind(Kind.DURATION, Kind.HOURS):
            lengths = [float(text) for text in sheet.texts(column) if text.isdecimal() and float(text)]
            in_hours = column.meaning.kind is Kind.HOURS and max(lengths, default=0) <= _DAY  # or in minutes
            if lengths and not column.meaning.unit and not in_hours:
                seconds = min(lengths) >= _SHORTEST_STOP_IN_SECONDS
                column.meaning = column.meaning.in_unit("s" if seconds else "min")
                reading = "seconds, like the times" if seconds else "minutes, being too short for seconds"
                sheet.note(column, f"read as {reading}.")
