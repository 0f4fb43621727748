"""A stop's windows, from one cell or from numbered columns."""

import math
import re
from itertools import pairwise

from milkrun.v1.problem_pb2 import TimeWindow
from milkrun_service.files.clock import format_clock, format_time
from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.record import Record
from milkrun_service.files.sheets.table import as_text
from milkrun_service.files.sheets.windows import split_windows

_NOON = 12 * 60


def read_windows(record: Record) -> list[TimeWindow]:
    """In order of time."""
    found: list[tuple[TimeWindow, str]] = []
    for suffix in record.sheet.suffixes("window", "earliest", "latest"):
        field, ends = f"window{suffix}", (f"earliest{suffix}", f"latest{suffix}")
        for row in _one_for_each_window(record, field):
            if (window := row.window(field, ends)) is not None:
                at = next(each for each in (field, *ends) if row.filled(each))
                if row.style.clock and window.earliest == _closing(window) == 0:
                    row.sheet.midnight_rows.append(row.row)
                    continue
                if found:
                    _move_to_afternoon(row, at, row.window_texts(field, ends), window, found[-1][0])
                found.append((window, at))
    found.sort(key=lambda each: each[0].earliest)
    for (first, _), (second, at) in pairwise(found):
        if second.earliest < _closing(first):
            opens = format_time(second.earliest, record.style.clock)
            record.fault(at, f"a window opens at {opens}, before another has closed; join the two")
    windows = [window for window, _ in found]
    for row in _one_for_each_window(record, "closed_hours"):
        if (closed := row.window("closed_hours", ("closed_from", "closed_until"))) is not None:
            windows = [part for window in windows or [TimeWindow()] for part in _outside(window, closed)]
            if not windows:
                row.fault("closed_hours", "this leaves no time for the stop")
    return windows


def _outside(window: TimeWindow, closed: TimeWindow) -> list[TimeWindow]:
    opens, closes = window.earliest, _closing(window)
    spans = (opens, min(closes, closed.earliest)), (max(opens, _closing(closed)), closes)
    return [TimeWindow(earliest=a or None, latest=b if b < math.inf else None) for a, b in spans if a < b]


def _one_for_each_window(record: Record, field: str) -> list[Record]:
    columns = record.sheet.columns.get(field)
    texts = split_windows(as_text(columns[0].cell(record.cells))) if columns else []
    return [record.with_text(field, text) for text in texts] if texts[1:] else [record]


def _move_to_afternoon(row: Record, at: str, texts: tuple[str, str], window: TimeWindow, before: TimeWindow) -> None:
    """In "9-12, 2-5" the second window is not at night."""
    if row.style.clock and re.fullmatch(r"[1-7]([:.]\d\d)?", texts[0]) and window.earliest < before.earliest:
        window.earliest += _NOON
        if _closing(window) < _NOON:
            window.latest += _NOON
        row.note(at, f"{quoted(texts[0])} follows another window, so it is read as {format_clock(window.earliest)}.")


def _closing(window: TimeWindow) -> float:
    return window.latest if window.HasField("latest") else math.inf
