"""A table under its header, and what has been made of each column."""

from dataclasses import dataclass, field
from functools import cached_property

from milkrun_service.files.day import ReadOptions
from milkrun_service.files.errors import FileError, Question, UnsureColumns, quoted
from milkrun_service.files.sheets.columns import Column, Kind, Meaning, Vocabulary
from milkrun_service.files.sheets.numbers import decimal_marks
from milkrun_service.files.sheets.table import Table, as_text, column_letter
from milkrun_service.files.sheets.units import split_unit
from milkrun_service.files.sheets.words import BLANKS, key

UNREAD = Meaning("remark", Kind.REMARK)
COMMAND_LINE = "the command line"
"""The source of a table whose headers are flags."""

# Times are no evidence of the decimal mark, since 9.30 is written beside decimal commas too.
_NUMERIC = set(Kind) - {Kind.LABEL, Kind.TEXT, Kind.LIST, Kind.FLAG, Kind.TIME, Kind.WINDOW}


@dataclass
class Findings:
    """Faults are gathered so that one run shows them all. A note is given once for each topic."""

    faults: list[str] = field(default_factory=list)
    notes: dict[object, str] = field(default_factory=dict)
    headers_found: set[str] = field(default_factory=set)  # of those that --column and --ignore-column name
    headers: list[str] = field(default_factory=list)  # the key of each, in every sheet
    questions: list[Question] = field(default_factory=list)

    def note(self, message: str, topic: object = None) -> None:
        self.notes.setdefault(topic or message, message)

    def raise_faults(self) -> None:
        if self.questions:
            raise UnsureColumns(self.questions, *dict.fromkeys(self.faults))
        if self.faults:
            raise FileError(*dict.fromkeys(self.faults))


class Sheet:
    def __init__(self, table: Table, at: int, vocabulary: Vocabulary, options: ReadOptions, findings: Findings) -> None:
        self.source = table.source
        self.vocabulary = vocabulary
        self.findings = findings
        self.options = options
        self.header_row, headers = table.rows[at]
        self.rows = [row for row in table.rows[at + 1 :] if row[1] != headers]  # printouts repeat the header
        self.columns: dict[str, list[Column]] = {}  # by field
        self.carried: dict[int, Column] = {}  # to the run sheets, by position
        self.unread: list[Column] = []
        self.dimensions: list[dict[str, Column]] = []  # of load: each one's columns of demand and of pickup
        self.midnight_rows: list[int] = []  # with a window from 00:00 to 00:00
        self.on_plane = False  # where distances have the planner's own unit, and are not converted
        self._delimiter = table.delimiter
        self.headers = [as_text(cell) for cell in headers]
        self.expected: dict[int, str] = {}  # by position, the likeliest answer to each question

    def assign(self, column: Column, meaning: Meaning) -> None:
        if column in self.unread:
            self.unread.remove(column)
        column.meaning = meaning
        self.columns.setdefault(meaning.field, []).append(column)

    def release(self, column: Column) -> None:
        """The column stops standing for its field."""
        same = self.columns[column.meaning.field]
        same.remove(column)
        if not same:
            del self.columns[column.meaning.field]
        column.meaning = UNREAD

    def carry(self, column: Column) -> None:
        if column.samples:
            self.carried[column.index] = Column(column.index, column.header, UNREAD, column.samples)

    def demote(self, column: Column) -> None:
        self.release(column)
        self.carry(column)

    def ask(self, column: Column, likely: list[str], why: str = "", predicate: str = "") -> None:
        """No two columns are offered one field first, so the likeliest answers can all be given together."""
        likely = likely if "note" in likely else list(filter(None, map(self._free, likely)))
        self.expected[column.index] = likely[0] if likely else "note"
        name, own = column.header, list(map(key, self.headers)).count(key(column.header))
        if own > 1 or self.findings.headers.count(key(name)) > own:
            name = f"{self.vocabulary.title}:{f'column {column_letter(column.index)}' if own > 1 else name}"
        hint = f" (did you mean {likely[0]}?)" if likely else ""
        predicate = predicate or f"is not a column of {self.vocabulary.what}{hint}{why}"
        doubt = f"{self.source}, row {self.header_row}, column {column_letter(column.index)}: {quoted(column.header)}"
        fields = [field for field in self.vocabulary.fields if field != "remark"]
        self.findings.questions.append(Question(name, f"{doubt} {predicate}", column.samples[:3], likely, fields))

    def has(self, field: str) -> bool:
        """Or will have, by the likeliest answers."""
        return field in self.columns or any(each.partition(" (")[0] == field for each in self.expected.values())

    def _free(self, answer: str) -> str:
        """The answer, or the next of several windows. Empty if its field is taken."""
        field = answer.partition(" (")[0]
        entry = self.vocabulary.fields.get(field)
        if entry and entry.kind in (Kind.LABEL, Kind.LOAD):
            return "" if field in self.expected.values() else answer
        choices = [answer, *(f"{field} {n}" for n in (2, 3, 4) if entry and entry.several)]
        return next((each for each in choices if not self.has(each.partition(" (")[0])), "")

    def note(self, column: Column, message: str) -> None:
        self.findings.note(f"{self.place(self.header_row, column)}: {message}")

    def note_rows(self, rows: list[int], message: str) -> None:
        more = f" and {len(rows) - 20} more" if rows[20:] else ""
        named = f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:20]))}{more}"
        if rows:
            self.findings.note(f"{self.source}, {named}: {message}")

    def place(self, row: int, column: Column | None = None) -> str:
        if self.source == COMMAND_LINE:
            return column.header if column else self.source
        where = f"{self.source}, row {row}"
        return f"{where}, column {column_letter(column.index)} ({column.header})" if column else where

    def of_kind(self, *kinds: Kind) -> list[Column]:
        """From left to right."""
        found = (column for group in self.columns.values() for column in group if column.meaning.kind in kinds)
        return sorted(found, key=lambda column: column.index)

    def suffixes(self, *fields: str) -> list[str]:
        """How the fields end for each of several windows or breaks: "" for the first, then " 2" or " lunch"."""
        return sorted({name.removeprefix(field) for name in self.columns if (field := name.split()[0]) in fields})

    def texts(self, column: Column) -> list[str]:
        """The different values that are filled in, in their order."""
        cells = dict.fromkeys(column.cell(cells) for _, cells in self.rows)
        return [text for text in map(as_text, cells) if text.lower() not in BLANKS]

    @cached_property
    def decimal(self) -> str | None:
        if self.options.decimal:
            return self.options.decimal
        cells = {column.cell(cells) for column in self.of_kind(*_NUMERIC) for _, cells in self.rows}
        marks = decimal_marks(split_unit(cell)[0] for cell in cells if isinstance(cell, str))
        if len(marks) == 1:
            return marks.pop()
        return "." if not marks and self._delimiter == "," else None

    @property
    def evident_decimal(self) -> bool:
        """Nobody needs telling that 1.250 in an ordinary CSV file is one and a quarter."""
        return (self._delimiter, self.decimal) == (",", ".")
