"""One row of a sheet, read cell by cell. A bad cell is reported and reads as empty."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from milkrun_service.files.clock import format_clock, format_number
from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.columns import Kind, key
from milkrun_service.files.sheets.numbers import CellError, is_ambiguous, parse_degrees, parse_number, without_currency
from milkrun_service.files.sheets.sheet import Column, Sheet, as_text
from milkrun_service.files.sheets.table import Cell
from milkrun_service.files.sheets.times import TimeStyle, parse_clock, parse_duration, split_window

T = TypeVar("T")

BLANKS = ("", "-", "–", "—", "n/a", "na", "none", "null")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type digits
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|formula .*)")


@dataclass(frozen=True)
class Record:
    sheet: Sheet
    row: int
    cells: list[Cell]
    style: TimeStyle = TimeStyle()

    def place(self, field: str = "") -> str:
        return self.sheet.place(self.row, self._column(field))

    def fault(self, field: str, message: str) -> None:
        self.sheet.findings.faults.append(f"{self.place(field)}: {message}")

    def filled(self, field: str) -> bool:
        return any(as_text(self._cell(each)).lower() not in BLANKS for each in self.sheet.columns.get(field, []))

    def text(self, field: str, line_break: str = " ") -> str:
        text = as_text(self._cell(self._column(field))).replace("\n", line_break)
        if _SPREADSHEET_ERROR.fullmatch(text):
            self.fault(field, f"{quoted(text)} is a spreadsheet error")
        return text

    def optional_text(self, field: str) -> str:
        return self.text(field) if self.filled(field) else ""

    def items(self, field: str) -> list[str]:
        items = re.split(r"[,;|]", self.text(field, line_break=",")) if self.filled(field) else []
        return [item.strip() for item in items if item.strip()]

    def choice(self, field: str, choices: Mapping[str, T], expected: str) -> T | None:
        text = self.optional_text(field)
        if text and key(text) not in choices:
            self.fault(field, f"{quoted(text)} is not {expected}")
        return choices.get(key(text))

    def number(self, field: str) -> float | None:
        return self.number_in(self._column(field))

    def number_in(self, column: Column | None) -> float | None:
        return self._read(column, self._quantity)

    def count(self, field: str) -> int | None:
        value = self.number(field)
        if value is not None and (value % 1 or value >= 2**31):
            self.fault(field, f"{value:g} is not a whole number of ordinary size")
            return None
        return None if value is None else int(value)

    def window(self, field: str) -> tuple[float | None, float | None]:
        """From one cell with both times in `field`, or from the columns earliest and latest."""
        times = (self._read(self._column("earliest"), self._time), self._read(self._column("latest"), self._time))
        if self.filled(field) and times != (None, None):
            self.fault(field, "given both here and as earliest or latest")
        earliest, latest = self._read(self._column(field), self._both_times) or times
        if earliest is not None and latest is not None and latest < earliest:
            show = format_clock if self.style.clock else format_number
            hint = "; write 25:30 for 1:30 the next day" if self.style.clock else ""
            problem = f"it ends at {show(latest)}, before it starts at {show(earliest)}{hint}"
            self.fault(field if self.filled(field) else "latest", problem)
        return earliest, latest

    def _column(self, field: str) -> Column | None:
        return self.sheet.columns[field][0] if field in self.sheet.columns else None

    def _cell(self, column: Column | None) -> Cell:
        return self.cells[column.index] if column and column.index < len(self.cells) else ""

    def _read(self, column: Column | None, parse: Callable[[Cell, Column], T]) -> T | None:
        if column is None or as_text(cell := self._cell(column)).lower() in BLANKS:
            return None
        try:
            return parse(cell.translate(_FULL_WIDTH) if isinstance(cell, str) else cell, column)
        except CellError as error:
            self.sheet.findings.faults.append(f"{self.sheet.place(self.row, column)}: {error}")
            return None

    def _note(self, column: Column, topic: str, message: str) -> None:
        self.sheet.findings.note(f"{self.sheet.place(self.row, column)}: {message}", (self.sheet.source, topic))

    def _plain(self, cell: Cell, column: Column) -> float:
        if not isinstance(cell, str):
            return cell
        if cell.isdecimal() and len(cell) < 16:  # most cells
            return float(cell)
        value = parse_number(cell, self.sheet.decimal)
        settled = self.sheet.options.decimal or (self.sheet.evident_decimal and "," not in cell)
        if not settled and is_ambiguous(cell):
            message = f"{quoted(cell)} is read as {value:g}, going by the rest of the file. --decimal changes that."
            self._note(column, "decimal", message)
        return value

    def _quantity(self, cell: Cell, column: Column) -> float:
        kind, field = column.meaning.kind, column.meaning.field
        if kind is Kind.DEGREES:
            value = parse_degrees(cell, "NS" if field == "lat" else "EW") if isinstance(cell, str) else cell
            limit = 90 if field == "lat" else 180
            if abs(value) > limit:
                raise CellError(f"{quoted(as_text(cell))} is not between -{limit} and {limit} degrees")
            return value
        value = self._amount(cell, column)
        if value < 0 and field not in ("x", "y"):
            raise CellError(f"{quoted(as_text(cell))} is negative")
        if kind is Kind.RATE and value > 1:
            raise CellError(f"{quoted(as_text(cell))} is more than 1; write a rate as 0.4 or 40%")
        return value

    def _amount(self, cell: Cell, column: Column) -> float:
        kind, factor = column.meaning.kind, column.meaning.factor
        if not isinstance(cell, str):
            return cell * factor
        if kind is Kind.DURATION and (minutes := parse_duration(cell, self.style)) is not None:
            if cell.count(":") == 1 and minutes >= 60:
                self._note(column, "duration", f"{quoted(cell)} is read as {minutes:g} minutes.")
            return minutes
        if kind is Kind.RATE and "%" in (cell[0], cell[-1]):
            return self._plain(cell.strip("% "), column) / 100
        return self._plain(without_currency(cell) if kind is Kind.MONEY else cell, column) * factor

    def _time(self, cell: Cell, column: Column) -> float:
        text = as_text(cell)
        in_minutes = column.meaning.unit.startswith("min")
        # A workbook's 9.15 is taken as typed, but its 9.3 may have been typed as 9.30 or as 9.3.
        if (minutes := parse_clock(text, self.style)) is not None:
            if re.fullmatch(r"\d+[.,]\d\d", text):
                self._note(column, "dotted", f"{quoted(text)} is read as the clock time {format_clock(minutes)}.")
            return minutes
        if not re.fullmatch(r"[\d.,' ]+([eE][+-]?\d+)?", text):
            raise CellError(f"{quoted(text)} is not a time such as 09:30")
        value = self._plain(cell, column)
        if value and not in_minutes:
            may_be_hours = value <= 24 and (self.style.clock or self.style.only_small_numbers)
            if may_be_hours or re.fullmatch(r"0\d{3}", text) or column.meaning.unit:
                raise CellError(
                    f"{quoted(text)} could be a clock time or a number of minutes. "
                    'Write it like 09:30, or end the header in "(min)"'
                )
            if self.style.clock:
                self._note(
                    column, "minutes", f"{quoted(text)} is read as minutes from midnight, {format_clock(value)}."
                )
        return value

    def _both_times(self, cell: Cell, column: Column) -> tuple[float, float]:
        parts = split_window(as_text(cell))
        if len(parts) != 2:
            raise CellError(f"{quoted(as_text(cell))} is not two times such as 09:00-12:00")
        return self._time(parts[0], column), self._time(parts[1], column)
