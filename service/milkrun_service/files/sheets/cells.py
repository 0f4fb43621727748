"""The value of a cell, by its column's kind and unit. A bad cell is reported and reads as empty."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from milkrun_service.files.clock import format_clock
from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.columns import BY_DISTANCE, UNITS, Column, Kind
from milkrun_service.files.sheets.numbers import CellError, is_ambiguous, parse_degrees, parse_number, without_currency
from milkrun_service.files.sheets.sheet import Sheet
from milkrun_service.files.sheets.table import Cell, as_text
from milkrun_service.files.sheets.times import DOTTED, TimeStyle, parse_clock, parse_duration
from milkrun_service.files.sheets.units import load_factor, load_named, split_rate, split_unit
from milkrun_service.files.sheets.values import is_hhmm
from milkrun_service.files.sheets.windows import PARTS_OF_DAY, is_any_time, split_window
from milkrun_service.files.sheets.words import BLANKS, YES_OR_NO, key, words

T = TypeVar("T")

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type digits


@dataclass(frozen=True)
class CellParser:
    sheet: Sheet
    row: int
    cells: list[Cell]
    style: TimeStyle = TimeStyle()

    def read(self, column: Column | None, parse: Callable[[Cell, Column], T]) -> T | None:
        if column is None or as_text(cell := column.cell(self.cells)).lower() in BLANKS:
            return None
        try:
            if isinstance(cell, str) and cell.startswith("#formula"):
                raise CellError(f"this is a {cell[1:]}")
            return parse(cell.translate(_FULL_WIDTH) if isinstance(cell, str) else cell, column)
        except CellError as error:
            self._refuse(column, str(error))
            return None

    def _refuse(self, column: Column | None, message: str) -> None:
        self.sheet.findings.faults.append(f"{self.sheet.place(self.row, column)}: {message}")

    def _remark(self, column: Column, topic: str, message: str) -> None:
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
            self._remark(column, "decimal", message)
        return value

    def yes_or_no(self, cell: Cell, _: Column) -> bool:
        if (answer := YES_OR_NO.get(key(as_text(cell)))) is None:
            raise CellError(f"{quoted(as_text(cell))} is not yes or no")
        return answer

    def count(self, cell: Cell, column: Column) -> int:
        if column.meaning.field == "count" and isinstance(cell, str) and cell.isalpha() and key(cell) in YES_OR_NO:
            return int(YES_OR_NO[key(cell)])  # under "Available"
        value = self.quantity(cell, column)
        if value % 1 or value >= 2**31:
            raise CellError(f"{value:g} is not a whole number of ordinary size")
        return int(value)

    def quantity(self, cell: Cell, column: Column) -> float:
        kind, field = column.meaning.kind, column.meaning.field
        if kind is Kind.DEGREES:
            value = parse_degrees(cell, "NS" if field.endswith("lat") else "EW") if isinstance(cell, str) else cell
            limit = 90 if field.endswith("lat") else 180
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
        kind = column.meaning.kind
        converts = not (self.sheet.on_plane and kind in BY_DISTANCE)
        factor = column.meaning.factor if converts else 1.0
        if kind is Kind.HOURS:
            return self._hours(cell, column)
        if kind is Kind.MONEY_PER_TIME:
            return self._wage(cell, column)
        if not isinstance(cell, str):
            return cell * factor
        if kind is Kind.DURATION and (minutes := parse_duration(cell, self.style)) is not None:
            if cell.count(":") == 1 and minutes >= 60:
                self._remark(column, "duration", f"{quoted(cell)} is read as {minutes:g} minutes.")
            return minutes
        if kind is Kind.RATE and "%" in (cell[0], cell[-1]):
            return self._plain(cell.strip("% "), column) / 100
        if kind in (Kind.MONEY, Kind.MONEY_PER_DISTANCE):
            return self._plain(without_currency(cell), column) * factor
        amount, unit = split_unit(cell)
        if unit and (own := self._factor_of(unit, column)):
            return self._plain(amount, column) * (own if converts else 1.0)
        return self._plain(cell, column) * factor

    @property
    def _in_minutes(self) -> bool:
        """On a plane without clock times, the unit of time is the planner's own."""
        return self.style.clock or not self.sheet.on_plane

    def _hours(self, cell: Cell, column: Column) -> float:
        text = as_text(cell)
        if (minutes := parse_duration(text, TimeStyle(), longest=math.inf)) is not None:
            return minutes
        value = self._plain(cell, column)
        if column.meaning.unit or not self._in_minutes or value <= 0:
            return value * column.meaning.factor
        if value > 48 * 60 or (DOTTED.fullmatch(text) and value % 1):
            raise CellError(f'{quoted(text)} needs a unit. Write it like 7:30, or end the header in "(h)" or "(min)"')
        if value <= 24:
            self._remark(column, column.header, f"{quoted(text)} is read as hours.")
        return value * (60 if value <= 24 else 1)

    def _wage(self, cell: Cell, column: Column) -> float:
        """An hour's pay taken for a minute's would rule the plan, so the unit is never assumed."""
        amount, unit = split_rate(cell) if isinstance(cell, str) else (cell, "")
        value = self._plain(without_currency(amount) if isinstance(amount, str) else amount, column)
        factor = self._factor_of(unit, column) if unit else column.meaning.factor
        if factor is None or (value and self._in_minutes and not (unit or column.meaning.unit)):
            raise CellError(f'{quoted(as_text(cell))} needs a unit of time. Write it like 15/h, or with "per hour"')
        return round(value * factor, 12)  # so that JSON shows 0.3, and not 0.30000000000000004

    def _factor_of(self, unit: str, column: Column) -> float | None:
        """For a unit that a cell names, or None if it is no unit of the column's kind."""
        meaning = column.meaning
        if meaning.kind is not Kind.LOAD:
            return UNITS.get(meaning.kind, {}).get(key(unit))
        load = load_named(words(unit))
        if not load.unit or load.label:
            return None
        if (factor := load_factor(load, meaning.load)) is None:
            raise CellError(f"{quoted(unit)} cannot be converted to {meaning.load}, which the column is in")
        return factor * meaning.factor

    def _time(self, cell: Cell, column: Column) -> float | None:
        text = as_text(cell)
        if not text or is_any_time(text):
            return None
        # A workbook's 9.15 is taken as typed, but its 9.3 may have been typed as 9.30 or as 9.3.
        if (minutes := parse_clock(text, self.style)) is not None:
            if DOTTED.fullmatch(text):
                self._remark(column, "dotted", f"{quoted(text)} is read as the clock time {format_clock(minutes)}.")
            return minutes
        if not re.fullmatch(r"[\d.,' ]+([eE][+-]?\d+)?", text):
            raise CellError(f"{quoted(text)} is not a time such as 09:30")
        value, meaning = self._plain(cell, column), column.meaning
        if meaning.unit.endswith("hmm") or (meaning.factor > 1 and value >= 100):  # "0900 hrs"
            if value and not is_hhmm(text):
                raise CellError(f"{quoted(text)} is not a time such as 0930")
            return value // 100 * 60 + value % 100
        if value and not meaning.unit:
            self._check_minutes(text, value, column)
        return value * meaning.factor

    def _check_minutes(self, text: str, value: float, column: Column) -> None:
        may_be_hours = value <= 24 and (self.style.clock or self.style.only_small_numbers)
        if may_be_hours or re.fullmatch(r"0\d{3}", text):
            advice = 'Write it like 09:30, or end the header in "(min)" or "(h)"'
            raise CellError(f"{quoted(text)} could be a clock time or a number of minutes. {advice}")
        if self.style.clock:
            self._remark(column, "minutes", f"{quoted(text)} is read as minutes from midnight, {format_clock(value)}.")

    def both_times(self, cell: Cell, column: Column) -> tuple[float | None, float | None]:
        text = as_text(cell)
        if (ends := split_window(text)) is None:
            raise CellError(f'{quoted(text)} is not one window, such as 09:00-12:00 or "before 10:00"')
        if key(text) in PARTS_OF_DAY:
            self._remark(column, key(text), f"{quoted(text)} is read as {'from' if ends[0] else 'until'} 12:00.")
        return self._time(ends[0], column), self._time(ends[1], column)
