"""Checks that a day which was read without fault is one that somebody could mean."""

import re
from collections.abc import Sequence
from statistics import median_low

from milkrun.v1.problem_pb2 import Instance, Location
from milkrun_service.files.clock import format_clock
from milkrun_service.files.day import Day, windows_of
from milkrun_service.files.errors import quoted
from milkrun_service.files.legs import straight_distance
from milkrun_service.files.sheets.columns import Basis, Kind, is_worded
from milkrun_service.files.sheets.numbers import readings
from milkrun_service.files.sheets.record import Record
from milkrun_service.files.sheets.sheet import Sheet
from milkrun_service.files.sheets.table import as_text
from milkrun_service.files.sheets.values import are_in_cents, is_date
from milkrun_service.files.sheets.vocabulary import STOPS
from milkrun_service.files.sheets.words import YES_OR_NO, key, keys, translations, words

_FAR_KM = 100
_DAWN, _NOON, _ONE_PM = 6 * 60, 12 * 60, 13 * 60
# From which figure on a column that names no unit is likely to be in another.
_UNLIKELY = {
    "service_time": (180, 'minutes. If these are seconds, end the header in "(s)"'),
    "max_distance": (5000, 'km. If these are metres, end the header in "(m)"'),
    "cost_per_distance": (20, 'money for each km, and so much is unlikely. If it is right, end the header in "per km"'),
    "speed": (150, "km/h, and so much is unlikely"),
}


def check_sense(day: Day, stops: Sheet, fleet: Sheet, records: dict[str, Record]) -> None:
    _check_places(day, stops)
    _check_depots(day, stops)
    _check_figures(day.instance, stops, fleet)
    _check_carried(day, stops, "planned all the same. Delete what is not to be visited")
    _check_carried(day, fleet, "used all the same. Delete a vehicle that is off the road, or give it the count 0")
    stops.note_rows(stops.midnight_rows, "00:00 to 00:00 is read as no window.")
    if day.clock_times:
        _check_night_windows(day.instance, records)
        _check_midnight_start(day.instance, stops)


def _check_places(day: Day, stops: Sheet) -> None:
    places = {day.places[f"depots[{index}]"]: each.location for index, each in enumerate(day.instance.depots)}
    places |= {day.places[f"customers[{index}]"]: each.location for index, each in enumerate(day.instance.customers)}
    doubts: dict[str, list[str]] = {}
    for place, location in list(places.items()):
        if location.HasField("lat") and location.lat == location.lng == 0:
            doubts.setdefault("at 0,0, which is in the ocean and often marks an address not found", []).append(place)
            del places[place]
    if places:
        centre, usual = _centre(list(places.values()))
        for place, location in places.items():
            if doubt := _doubt_about(location, centre, usual):
                doubts.setdefault(doubt, []).append(place)
    for doubt, where in doubts.items():
        stops.findings.note(f"{_listed(where, stops.source)}: {doubt}.")


def _centre(locations: Sequence[Location]) -> tuple[Location, float]:
    """The middle of the day, and the usual distance from it. Medians keep stray places from moving either."""
    middle = Location()
    for field, _ in locations[0].ListFields():
        setattr(middle, field.name, median_low(getattr(each, field.name) for each in locations))

    def usual(centre: Location) -> float:
        return median_low([apart for each in locations if (apart := straight_distance(centre, each))] or [0.0])

    centre = min(locations[0], middle, key=usual)
    return centre, usual(centre)


def _doubt_about(location: Location, centre: Location, usual: float) -> str:
    apart = straight_distance(centre, location)
    if not location.HasField("lat"):
        return "far from all other stops; check x and y" if apart > 100 * usual else ""
    if apart <= _FAR_KM:
        return ""
    if straight_distance(centre, Location(lat=location.lng, lng=location.lat)) < apart / 10:
        return "far from the other stops, and near them if lat and lng are swapped"
    return "far from the other stops; check lat and lng" if apart > min(10 * usual, 3000) else ""


def _listed(places: list[str], source: str) -> str:
    rest = [place.removeprefix(f"{source}, ") for place in places[1:8]]
    return ", ".join([places[0], *rest]) + (f" and {len(places) - 8} more" if places[8:] else "")


def _check_depots(day: Day, stops: Sheet) -> None:
    depots, vehicles = day.instance.depots, day.instance.vehicles
    used = {each.start_depot or depots[0].id for each in vehicles} | {each.end_depot for each in vehicles}
    used |= {depot for each in vehicles for depot in each.reload_depots}
    if idle := [day.places[f"depots[{index}]"] for index, depot in enumerate(depots) if depot.id not in used]:
        stops.findings.note(f"{_listed(idle, stops.source)}: a depot that no vehicle uses, so nobody goes there.")


def _check_figures(instance: Instance, stops: Sheet, fleet: Sheet) -> None:
    for sheet in () if stops.on_plane else (stops, fleet):
        for column in sheet.of_kind(Kind.DURATION, Kind.DISTANCE, Kind.MONEY_PER_DISTANCE, Kind.SPEED):
            least, doubt = _UNLIKELY.get(column.meaning.field, (0, ""))
            if doubt and not column.meaning.unit:
                large = {text for text in sheet.texts(column) if min(readings(text).values(), default=0) >= least}
                rows = [row for row, cells in sheet.rows if as_text(column.cell(cells)) in large]
                sheet.note_rows(rows, f"{quoted(column.header)} is read as {doubt}.")
    for column in stops.columns.get("demand", []):
        if are_in_cents(column.samples) and "amount" in words(column.header) and not column.meaning.load.measure:
            advice = f"If it is, give --column {quoted(column.header + '=note')}."
            stops.note(column, f"read as demand, though it looks like money. {advice}")
    unpriced = (each for each in instance.customers if each.max_lateness and not each.kind)
    if any(not (each.HasField("late_cost") or each.HasField("rejection_rate")) for each in unpriced):
        stops.note(stops.columns["max_lateness"][0], "without a late_cost, a window stays hard.")


def _check_carried(day: Day, sheet: Sheet, advice: str) -> None:
    """What only goes to the run sheets may still say that a row is off, whose it is, or which day it is for."""
    off = keys("cells", "off")
    guessed_names = [each for each in sheet.columns.get("name", []) if each.meaning.basis is Basis.GUESSED]
    for column in [*sheet.carried.values(), *(each for each in guessed_names if "detail" in each.senses)]:
        header, said, samples = column.header, column.senses, column.samples
        marks = {text for text in samples if len(words(text)) < 5 and off & {key(text), *words(text)}}
        if key(column.header) in off or said == {"active"}:
            marks |= {text for text in samples if YES_OR_NO.get(key(text)) is ("active" not in said)}
        for mark in sorted(marks)[:5]:
            rows = [row for row, cells in sheet.rows if as_text(column.cell(cells)) == mark]
            sheet.note_rows(rows, f"{quoted(mark)} under {quoted(column.header)}, but {advice}.")
        if sheet.vocabulary is not STOPS:
            continue
        if said & {"vehicle", "driver"} and not said & {"remark", "record", "?"}:
            advice = f"To keep it, give --column {quoted(header + '=vehicle_terms')}."
            sheet.note(column, f"this assignment is not kept, so any vehicle may serve these stops. {advice}")
        of_the_day = any(is_worded(each, "date delivery end / wanted visit work") for each in translations(header))
        if of_the_day and all(map(is_date, samples)):
            if samples[1:]:
                sheet.note(column, f"it has {samples[0]} and {samples[1]}, but all rows are planned as one day.")
            else:
                day.details.date = day.details.date or samples[0]


def _check_night_windows(instance: Instance, records: dict[str, Record]) -> None:
    """1:00 to 3:00 beside morning windows is likelier to be the afternoon on a twelve-hour clock."""
    timed = {each.id: sorted(filter(None, (each.window.earliest, each.window.latest))) for each in instance.customers}
    night = [name for name, times in timed.items() if times and times[-1] <= _DAWN]
    daytime = [times for times in timed.values() if times and times[-1] > _DAWN]
    shifts = [vehicle.shift.earliest for vehicle in instance.vehicles if vehicle.shift.HasField("earliest")]
    awake = min([*shifts, *(times[0] - 60 for times in daytime)], default=0)
    odd = [name for name in night if timed[name][-1] < awake]
    shows_afternoons = any(times[-1] >= _ONE_PM for times in daytime)
    why = "among windows in the daytime" if daytime else "before any shift starts"
    for name in odd:
        record, time = records[name], timed[name][-1]
        if not (field := next((field for field in ("window", "latest", "earliest") if record.filled(field)), "")):
            continue  # its only window is in a numbered column
        text = next(text for text in reversed(record.window_texts("window")) if text)
        doubt = f"{quoted(text)} is {format_clock(time)} at night, {why}"
        if re.fullmatch(r"[1-6]([:.]\d\d)?", text) and not shows_afternoons:
            choice = f"Write {format_clock(time + _NOON)} for the afternoon, or {format_clock(time)} if night is meant"
            record.fault(field, f"{doubt}. {choice}")
        else:
            others = f", as are {len(odd) - 1} more" if odd[1:] else ""
            record.sheet.findings.note(f"{record.place(field)}: {doubt}{others}.", "night")


def _check_midnight_start(instance: Instance, stops: Sheet) -> None:
    unbounded = any(not vehicle.shift.HasField("earliest") for vehicle in instance.vehicles)
    if unbounded and any(not windows_of(customer)[0].HasField("earliest") for customer in instance.customers):
        advice = "Give --shift, or the fleet a shift_start"
        stops.findings.note(f"No shift start is given, so vehicles may leave at midnight. {advice}.")
