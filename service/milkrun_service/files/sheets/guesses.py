"""What a column means where that is beyond doubt: every word of its header is understood, and its values agree."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from milkrun_service.files.sheets import values
from milkrun_service.files.sheets.columns import Basis, Column, Kind, Meaning, Vocabulary
from milkrun_service.files.sheets.sheet import Sheet
from milkrun_service.files.sheets.table import as_text
from milkrun_service.files.sheets.values import most
from milkrun_service.files.sheets.words import key, senses, words

LOAD_SENSES = frozenset(("load", "measure", "things"))
_OF_THE_CLOCK = {"time", "window", "start", "end", "latest", "opens", "closes", "delivery", "shift", "leaves", "back"}
WORDED_RANK = 100  # behind every name


def evident_meaning(column: Column, vocabulary: Vocabulary, header: str) -> Meaning | None:
    """The further words in a load's name, as in "Weight frozen", are checked when the loads are paired."""
    named = vocabulary.loosely(header)
    if named and not _is_borne_out(named, column, vocabulary):
        named = None
    if named and not named.load.label:
        return named
    worded = [each for each in vocabulary.worded(header) if fits(each, column)]
    worded = [each for each in worded if each.kind is Kind.TIME] or worded  # "Start time 2:00" is no duration
    if len(worded) != 1 or (named and not named.rank and named.field == worded[0].field != "pickup"):
        return named
    rank = WORDED_RANK + ("net" in column.senses) - ("gross" in column.senses)
    return replace(
        worded[0], rank=rank, basis=Basis.NAMED if named and named.field == worded[0].field else Basis.GUESSED
    )


def _is_borne_out(meaning: Meaning, column: Column, vocabulary: Vocabulary) -> bool:
    """A name needs one fitting value: "From" may hold senders. Beyond that, a bad cell is a fault."""
    if meaning.which or vocabulary.entry(meaning).if_plain:
        return fits(meaning, column)
    if not (meaning.rank and column.samples and (could_be := values.COULD_BE.get(meaning.kind))):
        return True
    return any(could_be(text) or text[0] == "#" for text in column.samples) and not _is_a_price(meaning, column)


def _is_a_price(meaning: Meaning, column: Column) -> bool:
    has_currency = re.search("[$€£₺]", column.header) or any(map(values.is_money, column.samples))
    may_be_charge = "money" in column.senses and values.are_in_cents(column.samples)  # which in French is a load
    return meaning.kind is Kind.LOAD and bool(has_currency or may_be_charge)


def fits(meaning: Meaning, column: Column) -> bool:
    """Whether the values plainly state this field. Zeros alone ask for nothing, and 0 and 1 may be no and yes."""
    samples, kind = column.samples, meaning.kind
    if meaning.field != "demand" and all(re.fullmatch(r"[0.,:]+", text) for text in samples):
        return False
    may_be_flags = set(samples) <= {"0", "1"}
    if kind is Kind.DURATION and may_be_flags and not meaning.unit:
        return False
    if meaning.field == "pickup" and not column.senses & LOAD_SENSES and key(column.header) != "pickups":
        if may_be_flags or all(map(values.is_hhmm, samples)):
            return False
    if kind is Kind.TIME and all(map(values.is_number, samples)):
        if meaning.unit or (meaning.basis is Basis.NAMED and not meaning.which):
            return True
        says_time = column.senses & _OF_THE_CLOCK  # "To 2" over 14 does not
        return all(values.is_hhmm(text) or (says_time and values.is_hour(text)) for text in samples)
    return bool(samples) and most(values.FITS.get(kind, bool), samples) and not _is_a_price(meaning, column)


def read_in_own_words(sheet: Sheet) -> None:
    """Where the rows are named under "Nursery", "Nursery hours" are a stop's."""
    leading = [each for each in sheet.unread if guess_label(each, sheet)] + sheet.of_kind(Kind.LABEL)
    own = {word for each in leading for word in words(each.header) if senses(word) == {"?"}}
    for column in [each for each in sheet.unread if each not in leading and own.intersection(words(each.header))]:
        header = " ".join(word for word in words(column.header) if word not in own)
        meaning = evident_meaning(column, sheet.vocabulary, header)
        if meaning and meaning.kind in (Kind.TIME, Kind.WINDOW) and meaning.field not in sheet.columns:
            sheet.assign(column, replace(meaning, basis=Basis.GUESSED))


def complete_pairs(sheet: Sheet) -> None:
    """Beside "Delivery from", later times under "Delivery thru" are its other half. And whatever opens, closes."""
    columns = sorted([*sheet.unread, *sheet.of_kind(Kind.TIME)], key=lambda column: column.index)
    for first, second in pairwise(columns):
        one, other = words(first.header), words(second.header)
        differing = [(senses(a), senses(b)) for a, b in zip(one, other, strict=False) if a != b]
        if len(one) != len(other) or len(differing) != 1 or second.index != first.index + 1:
            continue
        fields = first.meaning.field, second.meaning.field
        (opening, closing), unknown = differing[0], {"?"}
        is_pair = (
            (fields == ("earliest", "remark") and closing == unknown and len(one) > 1)
            or (fields == ("remark", "latest") and opening == unknown and len(one) > 1)
            or ("opens" in opening and "closes" in closing and first.senses - opening == unknown)
        )
        if is_pair and (order := spans(sheet, first, second, values.minutes)) and all(a <= b for a, b in order):
            for column, field in ((first, "earliest"), (second, "latest")):
                if column in sheet.unread and field not in sheet.columns:
                    sheet.assign(column, sheet.vocabulary.bare(field, Basis.GUESSED))


def spans(sheet: Sheet, one: Column, other: Column, read: Callable[[str], float | None]) -> list[tuple[float, float]]:
    """What the first rows hold under both columns."""
    pairs = ([read(as_text(column.cell(cells))) for column in (one, other)] for _, cells in sheet.rows[:200])
    return [(start, end) for start, end in pairs if start is not None and end is not None]


def guess_label(column: Column, sheet: Sheet) -> Meaning | None:
    """Sheets begin with what a row is called: codes for its id, or words for its name."""
    samples = column.samples
    are_times = most(values.is_date, samples) or most(values.holds_clock_time, samples)
    if column.index > 1 or column.senses & {"address", "record"} or are_times:
        return None
    coded = most(lambda text: re.fullmatch(r"\S*\d\S*", text), samples)
    numbered = re.search(r"\b(id|no|number|ref)\b|\bnr\b|nr$", " ".join(words(column.header))) or "#" in column.header
    leads_with_codes = column.index == 0 and coded and not most(values.is_figure, samples)
    if "id" not in sheet.columns and (numbered or leads_with_codes):
        return replace(sheet.vocabulary.bare("id", Basis.GUESSED), rank=1)
    if "name" not in sheet.columns and not coded and not numbered and not most(values.is_flag, samples):
        return sheet.vocabulary.bare("name", Basis.GUESSED)
    return None
