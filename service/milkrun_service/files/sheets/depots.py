"""Finds the depot among the stops, as a person would."""

import re
from collections.abc import Collection

from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.record import Record
from milkrun_service.files.sheets.sheet import Sheet
from milkrun_service.files.sheets.table import as_text
from milkrun_service.files.sheets.words import BLANKS, key, keys, words

DEPOT_WORDS = keys("words", "depot")
_WORK = ("demand", "pickup", "service_time")


def find_depots(sheet: Sheet, records: dict[str, Record], named_by_fleet: Collection[str]) -> list[str]:
    """The ids of the rows that are depots. Empty if --depot gives a place of its own, or none is found."""
    given = sheet.options.depot
    marked = [name for name, record in records.items() if _is_marked(record)]
    chosen = _rows_called(given, records) if given else []
    if marked and given and chosen != marked:
        sheet.findings.faults.append(f"--depot is for a sheet without one, and {records[marked[0]].place()} is a depot")
    if given and not marked and not chosen:
        for record in records.values():
            if key(record.text("name")) in DEPOT_WORDS and not _has_work(record):
                called = quoted(record.text("name"))
                sheet.findings.note(f"{record.place()}: planned as a stop, though it is called {called}.", "overruled")
    if marked or given:
        return marked or chosen
    if by_fleet := [name for name in records if name in named_by_fleet]:
        return by_fleet
    name, why = _likeliest(records)
    if why:
        sheet.findings.note(f"{records[name].place()}: taken for the depot, since {why}. --depot names another.")
    return [name] if why else []


def _is_marked(record: Record) -> bool:
    """Among customers of every type, a warehouse that orders something is one of them."""
    kinds = {key(text) for text in record.texts("kind")}
    return "depot" in kinds or bool(record.flag("is_depot")) or (bool(kinds & DEPOT_WORDS) and not _has_work(record))


def _rows_called(given: str, records: dict[str, Record]) -> list[str]:
    if given in records:
        return [given]
    names = {id: (id.casefold(), record.text("name").casefold()) for id, record in records.items()}
    named = [id for id in records if given.casefold() in names[id]]
    return named if len(named) == 1 else []


def _has_work(record: Record) -> bool:
    texts = (as_text(column.cell(record.cells)) for field in _WORK for column in record.sheet.columns.get(field, []))
    return any(text.lower() not in BLANKS and re.search("[1-9]", text) for text in texts)


def _likeliest(records: dict[str, Record]) -> tuple[str, str]:
    """A row's id and the reason for taking it, which is empty if there is no such row."""
    idle = [name for name, record in records.items() if not _has_work(record)]
    first = next(iter(records), "")
    only_idle = len(idle) == 1 < len(records)
    called = {name: (name, records[name].text("name")) for name in idle}
    exactly = [name for name, texts in called.items() if any(key(text) in DEPOT_WORDS for text in texts)]
    # "Home Depot" may well be a customer, unless it stands out in some other way too.
    standing_out = idle if only_idle else [name for name in idle[:1] if name == first]
    partly = [name for name in standing_out if any(DEPOT_WORDS.intersection(words(text)) for text in called[name])]
    for found in (exactly, partly):
        if len(found) == 1:
            return found[0], f"it is called {quoted(records[found[0]].text('name') or found[0])}"
    if only_idle and idle == [first]:
        return first, "it comes first and is the only row with nothing to deliver or do"
    if first in idle and first in ("0", "") and len(records) > 1:
        return first, f"it comes first and has {'the id 0' if first else 'no id'}"
    return "", ""
