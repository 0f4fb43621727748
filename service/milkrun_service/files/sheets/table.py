"""A grid of cells from a CSV file or a worksheet, before anything is known about its meaning."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from milkrun_service.files.errors import FileError

Cell = str | float  # only a workbook has cells that are already numbers
Row = tuple[int, list[Cell]]  # with its number as a spreadsheet shows it

MAX_ROWS = 200_000
MAX_COLUMNS = 256
HEADER_SEARCH_ROWS = 50
DELIMITERS = ",;\t|"
_RULING = re.compile(r"[-=_:`*]*|```\w+")  # empty, a line drawn across the table, or a fence around a pasted one


@dataclass(frozen=True)
class Table:
    source: str  # names the file, and the sheet in it
    rows: list[Row]  # those that are not empty
    title: str = ""
    delimiter: str = ""
    remark: str = ""  # to pass on if the table is used

    def head(self) -> list[list[str]]:
        """The rows among which the header is looked for."""
        return [list(map(as_text, cells)) for _, cells in self.rows[:HEADER_SEARCH_ROWS]]


def make_rows(source: str, records: Iterable[Iterable[Cell]], max_columns: int = MAX_COLUMNS) -> list[Row]:
    rows = []
    for number, record in enumerate(records, 1):
        cells = [tidy(cell) if isinstance(cell, str) and cell else cell for cell in record]
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) > max_columns:
            raise FileError(f"{source}, row {number}: more than the limit of {max_columns} columns")
        if not all(isinstance(cell, str) and _RULING.fullmatch(cell) for cell in cells):
            rows.append((number, cells))
        if len(rows) > MAX_ROWS:
            raise FileError(f"{source}: more than the limit of {MAX_ROWS:,} rows")
    return rows


def tidy(text: str) -> str:
    """Drops what the eye cannot see, so that cells which look the same are the same."""
    if not text.isascii():
        text = re.sub("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060]", "", unicodedata.normalize("NFC", text))
    text = "\n".join(" ".join(line.split()) for line in text.strip().split("\n"))
    return text[2:-1] if re.fullmatch(r'="[^"]*"', text) else text  # ="007" is how exports keep leading zeros


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def csv_table(path: Path, text: str, header_score: Callable[[list[str]], float]) -> Table:
    """The delimiter is the one that yields the best header, which title rows and decimal commas cannot mislead."""
    head = list(islice(filter(str.strip, io.StringIO(text[:100_000])), HEADER_SEARCH_ROWS))

    def score(delimiter: str) -> tuple[float, int, int]:
        rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))[:MAX_COLUMNS] for line in head)
        return max((header_score(row), sum(cell[:1].isalpha() for cell in row), len(row)) for row in [[], *rows])

    delimiter = max(DELIMITERS, key=score)
    if re.match(r'"?sep=', text, re.IGNORECASE):  # Excel's hint, which it does not show as a row
        text = text.partition("\n")[2]
    return Table(str(path), make_rows(str(path), csv_records(path, text, delimiter)), delimiter=delimiter)


def csv_records(path: Path, text: str, delimiter: str) -> Iterator[list[str]]:
    # Strict parsing stops a stray quote from swallowing rows, but would also refuse padding after a closing quote.
    text = re.sub(rf'"[ \xa0]+(?=[{delimiter}\n]|$)', '"', text)
    done = 0
    try:
        for record in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True):
            done += 1
            yield record
    except csv.Error as error:
        raise FileError(f"{path}, row {done + 1}: a quotation mark is not closed, or a cell is too long") from error
