"""One row of a sheet, read field by field."""

import re
from dataclasses import dataclass, replace
from typing import Any

from google.protobuf.message import Message

from milkrun.v1.problem_pb2 import TimeWindow
from milkrun_service.files.clock import format_clock, format_number
from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.cells import CellParser
from milkrun_service.files.sheets.columns import Column, Kind
from milkrun_service.files.sheets.table import as_text
from milkrun_service.files.sheets.times import half_day_minutes
from milkrun_service.files.sheets.windows import split_window
from milkrun_service.files.sheets.words import BLANKS

_NOON = 12 * 60
_ENDS = ("earliest", "latest")
_NOT_PLAIN = (Kind.LABEL, Kind.LOAD, Kind.WINDOW)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|formula .*)")


@dataclass(frozen=True)
class Record(CellParser):
    def place(self, field: str = "") -> str:
        return self.sheet.place(self.row, self._column(field))

    def fault(self, field: str, message: str) -> None:
        self._refuse(self._column(field), message)

    def filled(self, field: str) -> bool:
        return any(as_text(each.cell(self.cells)).lower() not in BLANKS for each in self.sheet.columns.get(field, []))

    def fill(self, message: Message) -> None:
        """Sets each plain field of the message that has a column of its name."""
        for field, (column, *_) in self.sheet.columns.items():
            own = message.DESCRIPTOR.fields_by_name.get(field)
            if own and not own.message_type and column.meaning.kind not in _NOT_PLAIN:
                value = self._value(field, column)
                if isinstance(value, list):
                    getattr(message, field).extend(value)
                elif value is not None:
                    setattr(message, field, value)

    def _value(self, field: str, column: Column) -> Any:
        match column.meaning.kind:
            case Kind.TEXT:
                return self.text(field) if self.filled(field) else None
            case Kind.LIST:
                return self.items(field)
            case Kind.FLAG:
                return self.flag(field)
            case Kind.COUNT:
                return self.read(column, self.count)
            case Kind.TIME:
                return self.time(field)
        return self.number_in(column)

    def text(self, field: str) -> str:
        return self._text(self._column(field)).replace("\n", " ")

    def texts(self, field: str) -> list[str]:
        """What is filled in under each of a field's columns."""
        return [text for text in map(self._text, self.sheet.columns.get(field, [])) if text.lower() not in BLANKS]

    def items(self, field: str) -> list[str]:
        items = (item.strip() for text in self.texts(field) for item in re.split(r"[,;|\n]", text))
        return [item for item in items if item]

    def carried(self) -> dict[str, str]:
        """The text for the run sheets, by header."""
        texts: dict[str, str] = {}
        for _, column in sorted(self.sheet.carried.items()):
            text = as_text(column.cell(self.cells))
            if text and not _SPREADSHEET_ERROR.fullmatch(text):
                texts[column.header] = f"{texts[column.header]}, {text}" if column.header in texts else text
        return texts

    def flag(self, field: str) -> bool | None:
        return self.read(self._column(field), self.yes_or_no)

    def number(self, field: str) -> float | None:
        return self.number_in(self._column(field))

    def number_in(self, column: Column | None) -> float | None:
        value = self.read(column, self.quantity)
        return value * (self.number_in(column.times) or 0) if value and column and column.times else value

    def time(self, field: str) -> float | None:
        return self.read(self._column(field), self._time)

    def note(self, field: str, message: str) -> None:
        """Once for each column."""
        self.sheet.findings.note(f"{self.place(field)}: {message}", (self.sheet.source, "row", field))

    def with_text(self, field: str, text: str) -> "Record":
        """The row as it would be with other text in one cell."""
        index = self.sheet.columns[field][0].index
        return replace(self, cells=[*self.cells[:index], text, *self.cells[index + 1 :]])

    def window(self, field: str, ends: tuple[str, str] = _ENDS) -> TimeWindow | None:
        """From one cell with both times in `field`, or from a column for each of `ends`."""
        times = self.time(ends[0]), self.time(ends[1])
        if self.filled(field) and times != (None, None):
            self.fault(field, f"given both here and as {ends[0]} or {ends[1]}")
        earliest, latest = self.read(self._column(field), self.both_times) or times
        if earliest is not None and latest is not None and earliest + _NOON <= latest:
            earliest = self._start_of_long_window(field, ends, earliest)
        if earliest is not None and latest is not None and latest < earliest:
            latest = self._end_before_start(field, ends, earliest, latest)
        return None if earliest is None and latest is None else TimeWindow(earliest=earliest, latest=latest)

    def window_texts(self, field: str, ends: tuple[str, str] = _ENDS) -> tuple[str, str]:
        """The start and the end as they are written."""
        return split_window(self.text(field)) or (self.text(ends[0]), self.text(ends[1]))

    def _start_of_long_window(self, field: str, ends: tuple[str, str], earliest: float) -> float:
        """1:00 in one column and 3:00 PM in the next share the PM, as they would in one cell."""
        start, end = self.window_texts(field, ends)
        if self.filled(field) or not re.fullmatch(r"[1-5]([:.]\d\d)?", start) or half_day_minutes(end) is None:
            return earliest
        message = f"{quoted(start)} is read as {format_clock(earliest + _NOON)}, going by {quoted(end)}."
        self._remark(self.sheet.columns[ends[0]][0], "shared pm", message)
        return earliest + _NOON

    def _end_before_start(self, field: str, ends: tuple[str, str], earliest: float, latest: float) -> float:
        """Nine to five ends in the afternoon. Anything else is a fault."""
        text, at = self.window_texts(field, ends)[1], field if self.filled(field) else ends[1]
        if self.style.clock and earliest < _NOON + 60 and re.fullmatch(r"[1-7]([:.]\d\d)?", text):
            message = f"{quoted(text)} comes after the start, so it is read as {format_clock(latest + _NOON)}."
            self._remark(self.sheet.columns[at][0], "afternoon", message)
            return latest + _NOON
        show = format_clock if self.style.clock else format_number
        hint = "; write 25:30 for 1:30 the next day" if self.style.clock else ""
        self.fault(at, f"it ends at {show(latest)}, before it starts at {show(earliest)}{hint}")
        return latest

    def _column(self, field: str) -> Column | None:
        return self.sheet.columns[field][0] if field in self.sheet.columns else None

    def _text(self, column: Column | None) -> str:
        text = as_text(column.cell(self.cells)) if column else ""
        if _SPREADSHEET_ERROR.fullmatch(text):
            self._refuse(column, f"{quoted(text)} is a spreadsheet error")
        return text
