"""A table with its header understood."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from milkrun_service.files.day import ReadOptions
from milkrun_service.files.errors import FileError, quoted, suggestion
from milkrun_service.files.sheets.columns import FLEET, RUN_SHEET, STOPS, Kind, Meaning, Vocabulary, key
from milkrun_service.files.sheets.numbers import decimal_marks
from milkrun_service.files.sheets.table import HEADER_SEARCH_ROWS, Cell, Row, Table, column_letter, csv_table


@dataclass
class Findings:
    """Faults are gathered so that one run shows them all. A note is given once for each topic."""

    faults: list[str] = field(default_factory=list)
    notes: dict[object, str] = field(default_factory=dict)

    def note(self, message: str, topic: object = None) -> None:
        self.notes.setdefault(topic or message, message)

    def raise_faults(self) -> None:
        if self.faults:
            raise FileError(*self.faults)


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    meaning: Meaning


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _meaning(header: str, vocabulary: Vocabulary, options: ReadOptions) -> Meaning | None:
    for given, renamed in options.columns.items():
        if (key(given) or given) == (key(header) or header):
            return vocabulary.meaning("remark" if renamed is None else renamed) or vocabulary.meaning(header)
    return vocabulary.meaning(header)


def _score(cells: Sequence[Cell], vocabulary: Vocabulary, options: ReadOptions) -> int:
    meanings = (_meaning(cell, vocabulary, options) for cell in cells if isinstance(cell, str) and cell)
    return len({meaning.field for meaning in meanings if meaning and meaning.kind is not Kind.REMARK})


def header_score(table: Table, vocabulary: Vocabulary, options: ReadOptions) -> int:
    """How many fields the table's likeliest header row names."""
    return max((_score(cells, vocabulary, options) for _, cells in table.rows[:HEADER_SEARCH_ROWS]), default=0)


def load_tables(path: Path, content: str | bytes, vocabulary: Vocabulary, options: ReadOptions) -> list[Table]:
    for renamed in options.columns.values():
        if renamed and not any(each.meaning(renamed) for each in (STOPS, FLEET, RUN_SHEET)):
            raise FileError(
                f"--column: {quoted(renamed)} is not a field{suggestion(renamed, STOPS.fields | FLEET.fields)}"
            )
    if isinstance(content, str):
        return [csv_table(path, content, lambda cells: _score(cells, vocabulary, options))]
    from milkrun_service.files.sheets.workbook import workbook_tables  # openpyxl is slow to import

    return workbook_tables(path, content)


def choose_table(tables: list[Table], wanted: Vocabulary, rival: Vocabulary, options: ReadOptions) -> Table | None:
    """The worksheet with a fitting title, or else the only one whose header fits `wanted` better than `rival`."""
    fitting = [table for table in tables if key(table.title) in wanted.titles] or [
        table
        for table in tables
        if key(table.title) not in rival.titles
        and header_score(table, wanted, options) > max(1, header_score(table, rival, options))
    ]
    if len(fitting) > 1:
        raise FileError(
            f"{fitting[0].source} and sheet {quoted(fitting[1].title)} could both hold the {wanted.what}. "
            f"Name one of them, and only one, {quoted(wanted.titles[0])}"
        )
    return fitting[0] if fitting else None


class Sheet:
    def __init__(self, table: Table, vocabulary: Vocabulary, options: ReadOptions, findings: Findings) -> None:
        self.source = table.source
        self.findings = findings
        self.options = options
        scores = [_score(cells, vocabulary, options) for _, cells in table.rows[:HEADER_SEARCH_ROWS]]
        if max(scores, default=0) < 2:
            raise FileError(
                f"{self.source}: found no header row for {vocabulary.what}, with column names such as "
                f"{', '.join(list(vocabulary.fields)[:5])}"
                + (". Nor is this a JSON, Solomon or VRPLIB file" if vocabulary is STOPS else "")
            )
        at = scores.index(max(scores))
        self.header_row, headers = table.rows[at]
        self.rows = [row for row in table.rows[at + 1 :] if row[1] != headers]  # printouts repeat the header
        if at:
            findings.note(f"{self.source}: the header is row {self.header_row}; the rows above it are not read.")
        if table.remark:
            findings.note(table.remark)
        self.columns: dict[str, list[Column]] = {}
        for index in range(max(len(cells) for _, cells in table.rows[at:])):
            self._add_column(index, as_text(headers[index]) if index < len(headers) else "", vocabulary, options)
        self.decimal = options.decimal or self._infer_decimal(table.delimiter)
        # Nobody needs telling that 1.250 in an ordinary CSV file is one and a quarter.
        self.evident_decimal = options.decimal or ("." if (table.delimiter, self.decimal) == (",", ".") else None)

    def place(self, row: int, column: Column | None = None) -> str:
        where = f"{self.source}, row {row}"
        return f"{where}, column {column_letter(column.index)} ({column.header})" if column else where

    def cells(self, *kinds: Kind) -> Iterator[Cell]:
        """Whatever is filled in under the columns of these kinds."""
        indices = [each.index for group in self.columns.values() for each in group if each.meaning.kind in kinds]
        return (
            cells[index] for _, cells in self.rows for index in indices if index < len(cells) and cells[index] != ""
        )

    def _add_column(self, index: int, header: str, vocabulary: Vocabulary, options: ReadOptions) -> None:
        letter = column_letter(index)
        meaning = _meaning(header or letter, vocabulary, options) if header or letter in options.columns else None
        filled: Row | None = next((row for row in self.rows if row[1][index : index + 1] not in ([], [""])), None)
        place = f"{self.source}, row {self.header_row}, column {letter}"
        if meaning is None and filled and header:
            self.findings.faults.append(
                f"{place}: {quoted(header)} is not a column of {vocabulary.what}"
                f"{suggestion(header.lower(), vocabulary.fields)}. Rename it, give "
                f"--column {quoted(header + '=FIELD')}, or leave it out with --ignore-column {quoted(header)}"
            )
        elif meaning is None and filled:
            self.findings.faults.append(
                f"{self.source}, row {filled[0]}, column {letter}: {quoted(as_text(filled[1][index]))} has no header. "
                f"If a separator inside a cell split it, put that cell in quotes; or give --ignore-column {letter}"
            )
        elif meaning and meaning.kind is Kind.REMARK:
            if filled and vocabulary is not RUN_SHEET and vocabulary.meaning(header) == meaning:
                self.findings.note(f"{place}: {quoted(header)} is not used in planning.")
        elif meaning:
            same = self.columns.setdefault(meaning.field, [])
            for other in same:
                if meaning.kind is not Kind.LOAD or other.meaning.unit == meaning.unit:
                    self.findings.faults.append(
                        f"{place}: {quoted(header)} and {quoted(other.header)} in column {column_letter(other.index)} "
                        f"both mean {meaning.field}. Remove one, or leave it out with --ignore-column"
                    )
                    return
            same.append(Column(index, header or letter, meaning))

    def _infer_decimal(self, delimiter: str) -> str | None:
        """Times are no evidence, since 9.30 is written beside decimal commas too."""
        kinds = set(Kind) - {Kind.TEXT, Kind.TIME, Kind.WINDOW}
        marks = decimal_marks(cell for cell in self.cells(*kinds) if isinstance(cell, str))
        if len(marks) == 1:
            return marks.pop()
        return "." if not marks and delimiter == "," else None
