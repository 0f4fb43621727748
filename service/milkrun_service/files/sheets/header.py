"""Finds a table's header, and decides what each column means."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from milkrun_service.files.day import ReadOptions
from milkrun_service.files.errors import FileError, quoted, suggestion
from milkrun_service.files.sheets.columns import Basis, Column, Kind, Meaning, Vocabulary
from milkrun_service.files.sheets.guesses import WORDED_RANK, evident_meaning
from milkrun_service.files.sheets.numbers import split_coordinates
from milkrun_service.files.sheets.sheet import UNREAD, Findings, Sheet
from milkrun_service.files.sheets.table import Table, as_text, column_letter, csv_table
from milkrun_service.files.sheets.values import holds_place, is_number, is_place
from milkrun_service.files.sheets.vocabulary import FLEET, RUN_SHEET, STOPS
from milkrun_service.files.sheets.words import key, keys, senses, words

LAST_OWN_COLUMN = "navigate"
"""In a run sheet, the columns after this one were carried along from the stops."""

_SAMPLES = 200
_UNITS = {"minutes", "duration", "time", "filler", "km", "measure", "room", "things", "money"}


def load_tables(path: Path, content: str | bytes, vocabulary: Vocabulary, options: ReadOptions) -> list[Table]:
    for header, field in options.all_columns.items():
        if field and not any(each.meaning(field) for each in (STOPS, FLEET, RUN_SHEET)):
            flag = "--column" if header in options.columns else "--columns"
            raise FileError(f"{flag}: {quoted(field)} is not a field{suggestion(field, STOPS.fields | FLEET.fields)}")
    if isinstance(content, str):
        return [csv_table(path, content, lambda cells: _score(cells, vocabulary, options))]
    from milkrun_service.files.sheets.workbook import workbook_tables  # openpyxl is slow to import

    return workbook_tables(path, content)


def only_table(tables: list[Table], wanted: Vocabulary, options: ReadOptions) -> Table | None:
    """The worksheet with a fitting title, or else the only one whose header fits. Stops are where coordinates are."""
    rival = FLEET if wanted is STOPS else STOPS
    others = [table for table in tables if key(table.title) not in keys("cells", rival.title)]
    best = [[int(max(_scores(table, each, options), default=0)) for each in (wanted, rival)] for table in others]
    fitting = [table for table in others if key(table.title) == wanted.title]
    fitting = fitting or [table for table in others if key(table.title) in keys("cells", wanted.title)]
    fitting = fitting or [table for table, (own, other) in zip(others, best, strict=True) if own > max(1, other)]
    if wanted is STOPS and not options.has_matrices and len(fitting) != 1:
        fitting = [table for table in fitting or others if any(map(holds_place, table.head()))] or fitting
    if len(fitting) > 1:
        raise FileError(
            f"{fitting[0].source} and sheet {quoted(fitting[1].title)} could both hold the {wanted.what}. "
            f"Name one of them, and only one, {quoted(wanted.title)}"
        )
    return fitting[0] if fitting else None


def choose_table(tables: list[Table], wanted: Vocabulary, path: Path, options: ReadOptions) -> Table:
    table = tables[0] if len(tables) == 1 else only_table(tables, wanted, options)
    if table is None:
        raise FileError(f"{path}: found no sheet of {wanted.what}; name it {quoted(wanted.title)}")
    return table


def open_sheet(table: Table, vocabulary: Vocabulary, options: ReadOptions, findings: Findings) -> Sheet:
    """Columns that are not understood are left in `unread`, since another sheet may yet explain them."""
    at = _header_position(table, vocabulary, options)
    sheet = Sheet(table, at, vocabulary, options, findings)
    if at:
        findings.note(f"{sheet.source}: the header is row {sheet.header_row}; the rows above it are not read.")
    if table.remark:
        findings.note(table.remark)
    width = max(len(cells) for _, cells in table.rows[at:])
    headers = [as_text(cell).replace("\n", " ") for cell in table.rows[at][1]] + [""] * width
    if vocabulary is RUN_SHEET and LAST_OWN_COLUMN in headers:
        width = headers.index(LAST_OWN_COLUMN)
    units = list(map(as_text, sheet.rows[0][1])) if sheet.rows else []
    if units[:1] == [""] and all(key(text) in ("", "hhmm", "deg") or senses(text) <= _UNITS for text in units):
        findings.note(f"{sheet.place(sheet.rows.pop(0)[0])}: taken for a row of units.")
        headers[: len(units)] = [f"{a} ({b.strip('()[]')})" if b else a for a, b in zip(headers, units, strict=False)]
    findings.headers += map(key, headers[:width])
    for index in range(width):
        column = Column(index, headers[index], UNREAD)
        column.samples = sheet.texts(column)[:_SAMPLES]
        _read_column(sheet, column)
    for field in list(sheet.columns):
        _choose_among_rivals(sheet, field)
    return sheet


def _header_position(table: Table, vocabulary: Vocabulary, options: ReadOptions) -> int:
    """The row that names most fields. In an unknown language, a row of words over one with figures."""
    scores, rows = _scores(table, vocabulary, options) or [0], table.head()
    wordy = [not any(is_number(text) or is_place(text) for text in texts) for texts in rows]
    best = scores.index(max(scores))
    above_figures = (at for at in range(len(rows) - 1) if wordy[at] and not wordy[at + 1])
    by_shape = next((at for at in above_figures if len(rows[at]) >= max(2, len(rows[at + 1]))), None)
    if scores[best] >= 2 and (wordy[best] or by_shape is None or by_shape > best):
        return best
    if best == 0 < scores[0] and wordy[0] and len(rows[0]) >= len(rows[by_shape or 0]):
        return 0
    if by_shape is not None:
        return by_shape
    raise FileError(
        f"{table.source}: found no header row for {vocabulary.what}, with column names such as "
        f"{', '.join([field for field in vocabulary.fields if field != 'is_depot'][:5])}"
        + (". Nor is this a JSON, Solomon or VRPLIB file" if vocabulary is STOPS else "")
    )


def _scores(table: Table, vocabulary: Vocabulary, options: ReadOptions) -> list[float]:
    return [_score(cells, vocabulary, options) for cells in table.head()]


def _score(cells: list[str], vocabulary: Vocabulary, options: ReadOptions) -> float:
    """How many fields a row names. Remarks count for less than any field."""
    fields = set()
    for cell in filter(None, cells):
        named = _given(cell, _option_for([cell], vocabulary, options), vocabulary, options) or vocabulary.loosely(cell)
        axes = {"lat", "lng"} & {vocabulary.names.get(word, ("",))[0] for word in words(cell)}
        # A cell with both axes is a whole line that the wrong delimiter left in one piece.
        fields |= {named.field} if named else axes if len(axes) == 1 else set()
    return len(fields) - 0.5 * ("remark" in fields)


def _option_for(names: list[str], vocabulary: Vocabulary, options: ReadOptions) -> str | None:
    """How the options spell a column. "fleet:Size" is for one sheet alone."""
    spellings = [key(each) or each for name in names for each in (f"{vocabulary.title}:{name}", name)]
    given = [*options.columns, *options.saved_columns]
    return next((each for each in given if (key(each) or each) in spellings), None)


def _given(header: str, option: str | None, vocabulary: Vocabulary, options: ReadOptions) -> Meaning | None:
    meaning = None if option is None else vocabulary.meaning(options.all_columns[option] or "remark")
    return meaning and replace(meaning.with_unit_among(words(header)), basis=Basis.GIVEN)


def _read_column(sheet: Sheet, column: Column) -> None:
    vocabulary, options, letter = sheet.vocabulary, sheet.options, column_letter(column.index)
    given = _option_for([f"column {letter}", column.header or letter], vocabulary, options)
    if not column.header and given is None:
        return _report_missing_header(sheet, column) if column.samples else None
    column.header = column.header or letter
    if given is not None:
        sheet.findings.headers_found.add(given)
        if options.all_columns[given] is None:
            return
    meaning = _given(column.header, given, vocabulary, options) or _exact_meaning(sheet, column)
    meaning = meaning or evident_meaning(column, vocabulary, column.header)
    if meaning is None:
        sheet.unread += [column] if column.samples else []
    elif meaning.kind is Kind.REMARK:
        sheet.carry(column)
    else:
        for part in _parts(column, meaning):
            sheet.assign(part, part.meaning)


def _exact_meaning(sheet: Sheet, column: Column) -> Meaning | None:
    """Two of these names are everyday words, under which many sheets have mere remarks."""
    meaning = sheet.vocabulary.exactly(column.header)
    if meaning and meaning.field == "goods":
        named = [*sheet.headers, *filter(None, sheet.options.all_columns.values())]
        return meaning if "incompatible_goods" in map(str.lower, named) else None
    if meaning and meaning.field == "traffic":
        return meaning if any(re.search(r"\d.*= *\d", text) for text in column.samples) else None
    return meaning


def _report_missing_header(sheet: Sheet, column: Column) -> None:
    letter = column_letter(column.index)
    if column.index == 0 and all(text.isdigit() for text in column.samples) and not sheet.options.strict:
        sheet.findings.note(f"{sheet.source}: column A has no header and only numbers the rows, so it is not read.")
        return
    row = next(row for row, cells in sheet.rows if as_text(column.cell(cells)) == column.samples[0])
    sheet.findings.faults.append(
        f"{sheet.source}, row {row}, column {letter}: {quoted(column.samples[0])} has no header. "
        f"If a separator inside a cell split it, put that cell in quotes; or give --ignore-column {letter}"
    )


def _parts(column: Column, meaning: Meaning) -> list[Column]:
    """A cell may hold both coordinates or, as in ArcGIS, every load dimension with spaces between."""
    if meaning.kind is Kind.COORDINATES:
        east_first = bool(re.search(r"(lng|lon).*lat|^xy$", key(column.header)))
        axes = (replace(meaning, field=field, kind=Kind.DEGREES) for field in ("lat", "lng"))
        return [replace(column, meaning=each, part=partial(_axis, n, east_first)) for n, each in enumerate(axes)]
    count = max((len(text.split()) for text in column.samples if all(map(is_number, text.split()))), default=1)
    if meaning.kind is Kind.LOAD and count > 1 and key(column.header).endswith(("quantities", "capacities")):
        loads = (replace(meaning, load=replace(meaning.load, label=str(n + 1))) for n in range(count))
        return [replace(column, meaning=each, part=partial(_word, n)) for n, each in enumerate(loads)]
    return [replace(column, meaning=meaning)]


def _word(position: int, text: str) -> str:
    return "".join(text.split()[position : position + 1])


def _axis(position: int, longitude_first: bool, text: str) -> str:
    pair = split_coordinates(text, longitude_first=longitude_first)
    return pair[position] if pair else "" if position else text  # half a pair must not pass for a whole one


def _choose_among_rivals(sheet: Sheet, field: str) -> None:
    """Of columns with one meaning the surest stays, or the fuller coordinate. Labels are chosen later, by value."""
    columns = sorted(sheet.columns[field], key=lambda each: (each.meaning.basis, each.meaning.rank))
    if columns[0].meaning.kind in (Kind.LABEL, Kind.LIST) or not columns[1:]:
        sheet.columns[field] = columns
        return
    cells = {column: [as_text(column.cell(row)) for _, row in sheet.rows] for column in columns}
    elsewhere = any(each.senses & {"depot", "pickup", "collect", "start", "after"} for each in columns)
    by_gaps = field in ("lat", "lng") and columns[0].meaning.basis is not Basis.GIVEN and not elsewhere
    chosen: dict[object, Column] = {}
    for column in sorted(columns, key=lambda each: cells[each].count("") if by_gaps else not each.samples):
        best = chosen.setdefault(column.meaning.load, column)
        if best is column:
            continue
        mine, theirs = column.meaning, best.meaning
        sheet.release(column)
        # Such as the net weight beside the gross, or the emptier of two latitudes.
        ranks_lower = mine.rank >= WORDED_RANK - 1 and (mine.basis, mine.rank) > (theirs.basis, theirs.rank)
        emptier = cells[column].count("") > cells[best].count("")
        lesser = emptier if by_gaps else ranks_lower and field in ("demand", "capacity")
        yields = mine.basis is not Basis.GIVEN and (theirs.basis is Basis.GIVEN or cells[column] == cells[best])
        if not column.samples or column.part or lesser or yields:
            sheet.carry(column)
        elif theirs.basis < mine.basis:
            sheet.unread.append(column)
        else:
            clash = f"and {quoted(best.header)} in column {column_letter(best.index)} both mean {field}"
            sheet.ask(column, [field] if column.header == best.header else ["note", field], predicate=clash)


def check_named_columns(options: ReadOptions, findings: Findings) -> None:
    """A --column that names no header is a slip. A script may well ignore a column that only some days have."""
    for header, field in options.columns.items():
        of_plan, of_day = (getattr(each.meaning(field or "remark"), "field", "") for each in (RUN_SHEET, STOPS))
        awaits_plan = options.plan_follows and of_plan and (of_plan != "remark" or of_day in ("", "remark"))
        if header in findings.headers_found or awaits_plan:
            continue
        if field is None:
            findings.note(f"--ignore-column: there is no column {quoted(header)}.")
        else:
            findings.faults.append(f"--column: there is no column {quoted(header)}")
