"""Which columns place the stops, and whether that is on the globe or on a plane."""

import math
import re
from dataclasses import replace

from milkrun.v1.problem_pb2 import Location
from milkrun_service.files.sheets.columns import Basis, Kind
from milkrun_service.files.sheets.numbers import CellError, parse_degrees, readings, split_coordinates
from milkrun_service.files.sheets.sheet import Sheet
from milkrun_service.files.sheets.values import is_degrees, most
from milkrun_service.files.sheets.words import words

GLOBE, PLANE = ("lat", "lng"), ("x", "y")
_WIDEST_DAY_IN_DEGREES = 6


def settle_axes(stops: Sheet) -> tuple[str, ...]:
    """Empty where matrices stand in for coordinates."""
    has_values = {field for field, columns in stops.columns.items() if any(each.samples for each in columns)}
    filled = [axes for axes in (GLOBE, PLANE) if has_values.issuperset(axes)]
    for field in (*GLOBE, *PLANE):
        for column in list(stops.columns.get(field, [])):
            if field not in filled[0] if filled else stops.rows and not column.samples:
                stops.demote(column)
    given = tuple(field for field in (*GLOBE, *PLANE) if field in stops.columns)
    if given == PLANE and _read_as_degrees(stops):
        return GLOBE
    if given not in (GLOBE, PLANE) and (given or not stops.options.has_matrices):
        _ask_for_coordinates(stops, given)
    return given


def _ask_for_coordinates(stops: Sheet, given: tuple[str, ...]) -> None:
    """In any language, the figures with most decimals are the likeliest."""
    missing = [field for field in GLOBE if field not in given]
    degrees = [each for each in stops.unread if most(is_degrees, each.samples) and "money" not in each.senses]
    degrees.sort(key=lambda each: -min(4, max(len(re.split("[.,]", text)[-1]) for text in each.samples)))
    if len(degrees) >= len(missing) and not set(given) & set(PLANE):
        for column in degrees[: len(missing)]:
            stops.unread.remove(column)
            likely = ["lng"] if re.match(r"-?(9\d|1\d\d)", column.samples[0]) else missing
            stops.ask(column, likely, ", and may hold degrees")
        return
    fault = f"stops need the columns lat and lng, or else x and y; found {', '.join(given) or 'none of them'}"
    if not given and any("address" in column.senses for column in (*stops.carried.values(), *stops.unread)):
        fault = "the stops have addresses but no coordinates, and milkrun does not look addresses up. Add the columns "
        fault += "lat and lng with a geocoder, or give the travel between stops with --distances or --durations"
    stops.findings.faults.append(f"{stops.place(stops.header_row)}: {fault}")


def _read_as_degrees(stops: Sheet) -> bool:
    """Maps export longitude as X. A day in degrees is a small patch of fractions, far from 0,0."""
    columns = [stops.columns[field][0] for field in PLANE]
    xs, ys = ([min(found.values(), key=abs) for text in stops.texts(c) if (found := readings(text))] for c in columns)
    if not xs or not ys or any(column.meaning.basis is Basis.GIVEN for column in columns):
        return False
    (x, width), (y, height) = _middle_and_spread(xs), _middle_and_spread(ys)
    fine = sum(round(value, 1) != value for value in xs + ys)
    if max(map(abs, xs + ys)) > 180 or min(max(map(abs, xs)), max(map(abs, ys))) > 90 or 2 * fine < len(xs + ys):
        return False
    names = f"{stops.source}: {columns[0].header} and {columns[1].header}"
    spread, remoteness = max(width, height), math.hypot(x, y)
    if spread > _WIDEST_DAY_IN_DEGREES or remoteness < max(5, 4 * spread):
        if remoteness > max(5, 2 * spread):
            stops.findings.note(f"{names} are read as a plane. If they are degrees, name them lng and lat.")
        return False
    fields = GLOBE if max(map(abs, ys)) > 90 else GLOBE[::-1]
    for column, field in zip(columns, fields, strict=True):
        meaning = replace(column.meaning, field=field, kind=Kind.DEGREES)
        stops.release(column)
        stops.assign(column, meaning)
    advice = f'--column "{columns[0].header}=x" keeps them a plane'
    stops.findings.note(f"{names} look like degrees, so they are read as {' and '.join(fields)}. {advice}.")
    return True


def _middle_and_spread(values: list[float]) -> tuple[float, float]:
    """Without the 0 that marks a place not found."""
    values = [value for value in values if value] or [0]
    return (min(values) + max(values)) / 2, max(values) - min(values)


def location_given(text: str, stops: Sheet, axes: tuple[str, ...], near: Location | None) -> Location | None:
    """The place that --depot gives, or None if it gives no coordinates."""
    pair = split_coordinates(text)
    if pair is None or not axes:
        return None
    try:
        first, second = parse_degrees(pair[0], "NS"), parse_degrees(pair[1], "EW")
    except CellError:
        return None
    if axes == PLANE:
        return Location(x=first, y=second)
    # Beside degrees under X and Y, either order is natural, and the nearer place is meant.
    if near and "x" in words(stops.columns["lng"][0].header):
        first, second = min((first, second), (second, first), key=lambda each: math.dist(each, (near.lat, near.lng)))
    return Location(lat=first, lng=second) if abs(first) <= 90 and abs(second) <= 180 else None
