"""Columns that are not understood: carried to the run sheets, unless they may hold a rule. Then the user is asked."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from statistics import median

from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets import values
from milkrun_service.files.sheets.columns import Basis, Column, Kind, Vocabulary
from milkrun_service.files.sheets.guesses import LOAD_SENSES, fits, guess_label, spans
from milkrun_service.files.sheets.sheet import Sheet
from milkrun_service.files.sheets.values import most
from milkrun_service.files.sheets.vocabulary import FLEET, RUN_SHEET, STOPS
from milkrun_service.files.sheets.words import YES_OR_NO, key, words

_SMALL = re.compile(r"\d{1,3}([.,](0|5|25|75))?")
_RANGE = re.compile(r"\d ?[-–] ?\d{1,2}:\d\d")
_DESCRIBING = frozenset(("number", "address", "money", "record", "travel", "detail", "length", "date", "remark"))
_RULING = frozenset(("rule", "closed", "max", "break", "pickup", "collect"))
_SHUT = frozenset(("closed", "not", "break"))
_TIMING = frozenset(("time", "duration", "minutes", "opens", "closes", "latest"))
_OF_VEHICLES = frozenset(("cost", "shift", "start", "end", "speed", "range", "lat", "lng", "count", "active"))


def settle_unknown_columns(sheet: Sheet, wants_load: bool = False) -> None:
    """With `wants_load`, this sheet has no loads, and the other has or may have."""
    vocabulary, carried = sheet.vocabulary, []
    # Bare numbers under an unknown header can only be what no other column is.
    for column in sorted(sheet.unread, key=lambda each: (each.senses == {"?"} and may_be_load(each), each.index)):
        is_rule = _misspelt_field(column, vocabulary) or (
            "locked" in column.senses if vocabulary is RUN_SHEET else _may_be_rule(sheet, column, wants_load)
        )
        if is_rule or sheet.options.strict:
            likely = list(dict.fromkeys(_likely_fields(sheet, column, wants_load))) if is_rule else []
            sheet.ask(column, likely, ", and may hold a rule" * bool(is_rule))
        elif vocabulary is not RUN_SHEET and (label := guess_label(column, sheet)):
            sheet.assign(column, label)
        else:
            sheet.carry(column)
            carried.append(quoted(column.header))
    if carried:
        fate = "not read" if vocabulary is RUN_SHEET else "not used in planning, and go to the run sheets"
        sheet.findings.note(f"{sheet.source}: these columns are {fate}: {', '.join(carried)}.")
    guessed = [each for each in sheet.of_kind(*set(Kind) - {Kind.LABEL}) if each.meaning.basis is Basis.GUESSED]
    if guessed:
        taken = ", ".join(f"{quoted(each.header)} for {each.meaning.field}" for each in guessed)
        sheet.findings.note(f"{sheet.source}: going by header and values, took {taken}. --column changes that.")


def may_be_load(column: Column) -> bool:
    is_described = not column.index or column.senses & (_DESCRIBING | _TIMING | {"cost"})
    in_cents = "measure" not in column.senses and values.are_in_cents(column.samples)
    are_codes = any(map(values.is_code, column.samples))
    return not (is_described or in_cents or are_codes) and most(values.is_load, column.samples)


def _may_be_rule(sheet: Sheet, column: Column, wants_load: bool) -> bool:
    """Whether a plan that ignored this column could be wrong. Values count first, since they need no language."""
    said, samples, of_stops = column.senses, column.samples, sheet.vocabulary is STOPS
    if all(YES_OR_NO.get(key(text)) is False or re.fullmatch(r"0+[.,:]0+", text) for text in samples):
        return not of_stops and bool(said & {"back", "active"})  # elsewhere, no and 0 ask for nothing
    if "record" in said:
        return False
    if most(values.holds_clock_time, samples):
        return True
    if of_stops and "rule" not in said and (said & {"money", "cost"} or most(values.is_money, samples)):
        return False  # what a stop pays has no bearing on the plan, unlike a price on being late
    are_flags, are_figures = most(values.is_flag, samples), most(values.is_figure, samples)
    if of_stops and _asks_more_than_a_delivery(column, are_flags):
        return True
    if "address" in said or ("number" in said and not said & {"max", "count"}):
        return False
    if said & _RULING and (are_figures or are_flags or most(values.holds_windows, samples)):
        return True
    if said & _DESCRIBING - {"number"} and (of_stops or "cost" not in said):
        return are_figures and _outweighs_description(sheet, column)
    if _are_times(sheet, column) or most(_RANGE.search, samples) or ("bound" in said and not are_flags):
        return not most(values.is_date, samples)
    of_vehicles = not of_stops and (said & _OF_VEHICLES or {"?", "km"} <= said)
    if of_vehicles or said & (_TIMING | LOAD_SENSES | {"capacity"}):
        return are_figures or (are_flags and not said & LOAD_SENSES)
    allows_load = sheet.vocabulary.allows("demand" if of_stops else "capacity", column.header)
    return (wants_load and allows_load and may_be_load(column)) or bool(_field_of_plain_numbers(sheet, column))


def _asks_more_than_a_delivery(column: Column, are_flags: bool) -> bool:
    """A pickup, another stop first, or a certain vehicle."""
    said = column.senses
    if "linked" in said or _has_pickups(column):
        return True
    return ("equipment" in said and are_flags) or {"gear", "demands"} <= said


def _has_pickups(column: Column) -> bool:
    return any(values.is_pickup(text) for text in column.samples[:20] if len(text) < 30)


def _outweighs_description(sheet: Sheet, column: Column) -> bool:
    """A "Floor time (min)" may be the service time that is missing, and a "Tank capacity (l)" the capacity."""
    if sheet.vocabulary is FLEET:
        return "capacity" in column.senses and "travel" not in column.senses and "capacity" not in sheet.columns
    return bool(column.senses & {"minutes", "duration", "load"}) and not column.senses & {"travel", "number"}


def _field_of_plain_numbers(sheet: Sheet, column: Column) -> str:
    """Numbers that look like the service times or the counts that the sheet lacks, and do not just number its rows."""
    numbers = [float(text.replace(",", ".")) for text in column.samples if _SMALL.fullmatch(text)]
    if not column.index or len(numbers) < len(column.samples) or not column.senses & {"?", "work", "wanted"}:
        return ""
    are_whole = all(map(float.is_integer, numbers))
    if sheet.vocabulary is FLEET:
        return "count" * (are_whole and median(numbers) <= 5 and not sheet.has("count"))
    in_sequence = len(numbers) > 2 and max(numbers) - min(numbers) == len(sheet.rows) - 1 == len(numbers) - 1
    # People estimate minutes in fives. Other figures are in doubt only where few of the headers are understood.
    in_fives = 3 * sum(number % 5 == 0 for number in numbers) > len(numbers)
    are_minutes = not in_sequence and (
        in_fives or sum(each.senses == {"?"} for each in sheet.unread) > len(sheet.columns)
    )
    are_times = are_minutes and 5 <= median(numbers) <= 120 if are_whole else max(numbers) <= 4
    return "service_time" * (are_times and not sheet.has("service_time") and "goods" not in column.senses)


def _likely_fields(sheet: Sheet, column: Column, wants_load: bool) -> Iterator[str]:
    """Only fields that the values fit, and that no known word of the header speaks against."""
    vocabulary, said, samples, of_stops = sheet.vocabulary, column.senses, column.samples, sheet.vocabulary is STOPS
    yield from filter(None, [_misspelt_field(column, vocabulary)])
    if vocabulary is RUN_SHEET:
        return
    if words(column.header)[1:] and (exact := vocabulary.exactly("_".join(words(column.header)))):
        yield exact.field
    if of_stops and _has_pickups(column):
        yield "kind"
    fields = [each.field for each in vocabulary.worded(column.header, "?") if fits(each, column)]
    for field in filter(None, _fields_of_its_shape(sheet, column, wants_load)):
        fields += [field] * bool(vocabulary.allows(field, column.header) or ("closed" in field and said & _SHUT))
    for field in fields:
        if field == "service_time" and not said & {"minutes"} and most(values.is_number, samples):
            are_hours = all(re.fullmatch(r"[0-3]([.,]\d+)?", text) for text in samples)
            yield from ("service_time (min)", "service_time (h)")[:: -1 if are_hours else 1]
        else:
            yield field


def _fields_of_its_shape(sheet: Sheet, column: Column, wants_load: bool) -> list[str]:
    said, samples, of_stops = column.senses, column.samples, sheet.vocabulary is STOPS
    if most(values.holds_windows, samples) and not most(values.is_number, samples):
        return ["window", "closed_hours"][bool(said & _SHUT) :] if of_stops else ["shift", "break_window"]
    if _are_times(sheet, column):
        follows = any(each.index == column.index + 1 and _are_times(sheet, each) for each in sheet.unread)
        opens = follows and not sheet.expected.get(column.index - 1, "").startswith(("earliest", "closed_from"))
        if of_stops and said & _SHUT:
            return ["closed_from" if opens else "closed_until"]
        return ["earliest", "latest"][:: 1 if opens else -1]
    if not most(values.is_figure, samples):
        return ["count"] * ("active" in said and not of_stops)
    loads = ["demand", "pickup"] if of_stops else ["capacity"]
    if said & LOAD_SENSES:
        return loads
    other = "service_time" if of_stops and said & _TIMING else _field_of_plain_numbers(sheet, column)
    is_round = of_stops and all(re.fullmatch(r"[1-6]?[05]", text) for text in samples)
    return [other * is_round, loads[0] * (wants_load and may_be_load(column)), other]


def _are_times(sheet: Sheet, column: Column) -> bool:
    """Plain hours or minutes show themselves as a pair: 8 and 12, or 480 and 720."""
    if most(values.is_clock, column.samples) or values.are_hours_of_day(column.samples):
        return True
    unknown = [each for each in sheet.unread if "?" in each.senses and not each.senses & (_TIMING | LOAD_SENSES)]
    beside = [each for each in unknown if abs(each.index - column.index) == 1 and column in unknown]
    for pair in (sorted((column, each), key=lambda each: each.index) for each in beside):
        found = spans(sheet, pair[0], pair[1], lambda text: float(text) if text.isdecimal() else None)
        if found and all(
            5 <= a < b <= 24 and b > 9 or (240 <= a < b <= 1440 and a % 15 == b % 15 == 0) for a, b in found
        ):
            return True
    return False


def _misspelt_field(column: Column, vocabulary: Vocabulary) -> str:
    """The field of which this header could be a slip of the pen."""
    header, harmless = key(column.header), (Kind.LABEL, Kind.REMARK, Kind.FLAG, Kind.COORDINATES)
    if header in vocabulary.names or len(header) < 5 or "?" not in column.senses or "record" in column.senses:
        return ""
    for name in get_close_matches(header, [name for name in vocabulary.names if name[0] == header[0]], cutoff=0.86):
        field = vocabulary.names[name][0]
        entry = vocabulary.fields[field]
        if entry.kind not in harmless and not entry.if_plain:
            return field * any(map(values.COULD_BE.get(entry.kind, bool), column.samples))
    return ""
