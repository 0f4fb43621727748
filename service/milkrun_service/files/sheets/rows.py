"""Which rows of a sheet count, and what each is called."""

from math import isclose

from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.columns import Basis, Column
from milkrun_service.files.sheets.numbers import readings
from milkrun_service.files.sheets.record import Record
from milkrun_service.files.sheets.sheet import COMMAND_LINE, Sheet
from milkrun_service.files.sheets.table import as_text
from milkrun_service.files.sheets.times import TimeStyle
from milkrun_service.files.sheets.words import key, keys


def records_by_id(sheet: Sheet, style: TimeStyle) -> dict[str, Record]:
    """Without an id column, names serve if they differ, and otherwise row numbers. One row may have the id ""."""
    records, had_ids = _records(sheet, style), "id" in sheet.columns
    _keep_only(sheet, "name", next((each for each in sheet.columns.get("name", []) if each.samples), None))
    _keep_only(sheet, "id", next((each for each in sheet.columns.get("id", []) if _can_be_id(each, records)), None))
    field = "id"
    if field not in sheet.columns:
        names = {record.text("name") for record in records}
        field = "name" if "" not in names and len(names) == len(records) else ""
        lack = "no column has an id for each row" if had_ids else "there is no id column"
        sheet.findings.note(f"{sheet.source}: {lack}, so {field or 'row number'}s serve as ids.")
    by_id: dict[str, Record] = {}
    for record in records:
        name = record.text(field) if field else str(record.row)
        if by_id.setdefault(name, record) is not record:
            repeat = f"{quoted(name)} is already the id in row {by_id[name].row}"
            record.fault(field, repeat if name else "the id is missing")
    return by_id


def _records(sheet: Sheet, style: TimeStyle) -> list[Record]:
    records, fetched = [], []
    sums = _coordinates_by_row(sheet)
    total = sum(sums.values())
    # With matrices an id is enough for a stop, and they will tell if it is none.
    needs_more = sheet.source != COMMAND_LINE and not (sheet.vocabulary.title == "stops" and sheet.options.has_matrices)
    for row, cells in sheet.rows:
        record = Record(sheet, row, cells, style)
        # A stop may be called Total too, so the figures must be sums, or the row must have no place.
        is_sum = row not in sums or (len(sums) > 2 and isclose(2 * sums[row], total, rel_tol=1e-4))
        if is_sum and _is_called_total(record):
            sheet.findings.note(f"{record.place()}: taken for a row of totals, and not read.")
        elif len(cells) == 1 and len(sheet.columns) > 2 and needs_more:
            # Among vehicles, a remark under the table would otherwise be one that carries anything.
            record.fault("", f"{quoted(as_text(cells[0]))} is alone in its row; fill the row in, or delete it")
        elif any(key(text) in keys("cells", "fetched") for text in record.texts("kind")):
            fetched.append(row)
        else:
            records.append(record)
    sheet.note_rows(fetched, "left out, since the customer fetches this order.")
    return records


def _is_called_total(record: Record) -> bool:
    labels = (cell for cell in record.cells if isinstance(cell, str) and cell and not readings(cell))
    return key(next(labels, "")) in keys("cells", "total") and not any(labels)


def _coordinates_by_row(sheet: Sheet) -> dict[int, float]:
    columns = sheet.columns.get("lat") or sheet.columns.get("x") or []
    found = ((row, readings(as_text(column.cell(cells)))) for column in columns for row, cells in sheet.rows)
    return {row: min(values.values(), key=abs) for row, values in found if values}


def _can_be_id(column: Column, records: list[Record]) -> bool:
    """A customer's number repeats with each order. But under the header id, a repeat is a fault."""
    is_sparse = sum(column.cell(record.cells) == "" for record in records) > 1 and "name" in records[0].sheet.columns
    if (column.meaning.rank == 0 and not is_sparse) or column.meaning.basis is Basis.GIVEN:
        return True
    return bool(column.samples) and len({column.cell(record.cells) for record in records}) == len(records)


def _keep_only(sheet: Sheet, field: str, chosen: Column | None) -> None:
    for column in list(sheet.columns.get(field, [])):
        if column is not chosen:
            sheet.demote(column)
