"""Pairs each column of demand or of pickups with the column of capacity that limits it."""

from collections import Counter
from dataclasses import replace
from itertools import product

from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.columns import Basis, Column, Kind, Meaning, is_worded
from milkrun_service.files.sheets.doubts import may_be_load
from milkrun_service.files.sheets.sheet import Sheet
from milkrun_service.files.sheets.units import Load, load_factor, load_named, split_unit
from milkrun_service.files.sheets.vocabulary import FLEET, STOPS
from milkrun_service.files.sheets.words import senses, translations, words


def find_loads(stops: Sheet, fleet: Sheet) -> None:
    """Each sheet explains words of the other."""
    _adopt_shared_nouns(stops, fleet)
    demands = {each.meaning.load.label for each in stops.columns.get("demand", [])}
    capacities = {each.meaning.load.label for each in fleet.of_kind(Kind.LOAD)}
    for sheet in (stops, fleet):
        for column in sheet.of_kind(Kind.LOAD):
            if _has_stray_word(column, capacities if column.meaning.field == "demand" else demands):
                sheet.release(column)
                sheet.unread += [column] if column.samples else []
    for column in list(stops.unread):
        if any(is_worded(each, "each + measure / gross net goods things") for each in translations(column.header)):
            _multiply(stops, column)
    _adopt_measured_goods(stops, fleet)
    goods = [column for column in stops.unread if _counts_goods(column)]
    if "capacity" in fleet.columns and not stops.of_kind(Kind.LOAD) and len(goods) == 1:
        stops.assign(goods[0], STOPS.bare("demand", Basis.GUESSED))


def _adopt_shared_nouns(stops: Sheet, fleet: Sheet) -> None:
    """Whatever a trade delivers, "Max bouquets" limits "Bouquets"."""
    goods = {words(each.header): each for each in stops.unread if may_be_load(each)}
    for column in [*fleet.unread, *fleet.columns.get("capacity", [])]:
        noun = tuple(word for word in words(column.header) if not senses(word) & {"max", "capacity", "filler"})
        is_limit = bool(column.senses & {"max", "capacity", "goods"}) and may_be_load(column)
        if noun in goods and is_limit and senses(" ".join(noun)) <= {"?", "goods", "measure", "things"}:
            load = load_named(noun)
            stops.assign(goods.pop(noun), replace(STOPS.bare("demand", Basis.GUESSED), load=load))
            if column in fleet.unread:
                fleet.assign(column, replace(FLEET.bare("capacity", Basis.GUESSED), load=load))


def _adopt_measured_goods(stops: Sheet, fleet: Sheet) -> None:
    """In "Flour (kg)" the unknown word names the goods, unless another column could be that load."""
    found = {each: meaning for each in stops.unread if (meaning := _measured_goods(each))}
    known = [each.meaning.load.measure for each in stops.of_kind(Kind.LOAD)]
    measures = [*known, *(each.load.measure for each in found.values())]
    for column in fleet.of_kind(Kind.LOAD):
        _adopt_unit_of_cells(column)
    limited = {each.meaning.load.measure for each in fleet.of_kind(Kind.LOAD)}
    for column, meaning in found.items():
        measure = meaning.load.measure
        may_be_of_one = known and measure in ("weight", "volume") and measure in limited  # "SKU kg" beside "Qty"
        if measures.count(measure) == 1 and not may_be_of_one:
            stops.assign(column, meaning)


def _measured_goods(column: Column) -> Meaning | None:
    """An unknown word after the measure may be a unit, as in "Weight (cwt)", unless "of" comes between."""
    said = words(column.header)
    ends_known = "of" in said or all("?" not in senses(word) for word in said[-1:])
    names_unit = "(" not in column.header or "?" not in senses(column.header.partition("(")[2])
    worded = STOPS.worded(column.header, "?") if ends_known and names_unit and may_be_load(column) else []
    return next((each for each in worded if each.field == "demand" and "each" not in column.senses), None)


def _multiply(stops: Sheet, per_unit: Column) -> None:
    """A unit's weight times the one quantity is the load, unless a column gives that already."""
    meaning = STOPS.bare("demand", Basis.GUESSED).with_unit_among(words(per_unit.header))
    demands = stops.columns.get("demand", [])
    thing = load_named([word for word in words(per_unit.header) if "things" in senses(word)])
    counts = [each for each in demands if "measure" not in each.senses and load_factor(thing, each.meaning.load)]
    if any(each.meaning.load.measure == meaning.load.measure for each in demands):
        stops.unread.remove(per_unit)
        stops.carry(per_unit)
    elif len(counts) == 1 and may_be_load(per_unit):
        per_unit.times = counts[0]
        stops.assign(per_unit, meaning)
        stops.note(per_unit, f"multiplied by {quoted(counts[0].header)}.")


def _has_stray_word(column: Column, shared: set[str]) -> bool:
    """With "Max weight frozen", "Weight frozen" is a load. "Weight limit" and "Pickup floor" are none."""
    meaning, label = column.meaning, column.meaning.load.label
    if not label or label.isdigit() or label in shared or meaning.basis is not Basis.NAMED:
        return False
    may_be_a_unit = "(" in column.header and not meaning.load.unit and "?" in column.senses
    return bool(meaning.rank) or meaning.field == "pickup" or may_be_a_unit


def _counts_goods(column: Column) -> bool:
    """Such as "Bouquets" or "Required amount", which is a load only where a capacity lacks one."""
    is_goods = any(is_worded(each, "goods count / wanted delivery gross") for each in translations(column.header))
    return is_goods and all(text.isdigit() and len(text) < 5 for text in column.samples)


def pair_loads(stops: Sheet, fleet: Sheet) -> None:
    """Afterwards both have the same dimensions in the same order, and a capacity's factor gives the demand's unit."""
    for column in stops.of_kind(Kind.LOAD) + fleet.of_kind(Kind.LOAD):
        _adopt_unit_of_cells(column)
    returns = _match_pickups(stops)
    loads = [column for column in stops.of_kind(Kind.LOAD) if column not in returns.values()]
    _pair_with_capacities(stops, fleet, loads, fleet.of_kind(Kind.LOAD))
    for column in loads:
        if column in stops.of_kind(Kind.LOAD):
            stops.dimensions.append({each.meaning.field: each for each in (column, returns.get(column)) if each})
        elif column in returns:
            stops.demote(returns[column])


def _match_pickups(stops: Sheet) -> dict[Column, Column]:
    """The pickup that shares a dimension with each demand. Any other pickup is a dimension of its own."""
    demands, pickups = (stops.columns.get(field, []) for field in ("demand", "pickup"))
    returns = _match(demands, pickups)
    for demand, pickup in returns.items():
        one, other = demand.meaning.load, pickup.meaning.load
        if other == Load() != one and len(demands) > 1:
            likely = [f"pickup {each.meaning.load}" for each in demands if each.meaning.load != Load()]
            stops.ask(pickup, likely, predicate="does not say which load this is")
        elif one.unit and not other.unit:
            stops.note(pickup, f"taken to be in {one.unit}, like {quoted(demand.header)}.")
        pickup.meaning = replace(pickup.meaning, factor=load_factor(other, one) or 1.0)
    return returns


def _pair_with_capacities(stops: Sheet, fleet: Sheet, demands: list[Column], capacities: list[Column]) -> None:
    if not demands or not capacities:
        if demands:
            fleet.findings.note(f"{fleet.source}: there is no capacity, so loads are not limited.", "no capacity")
        elif capacities:
            advice = '--column "HEADER=demand" names one'
            stops.findings.note(f"{stops.source}: there is no demand column, so loads are not limited. {advice}.")
        return
    limits = _match(demands, capacities)
    spare = [column for column in capacities if column not in limits.values()]
    unlimited = [column for column in demands if column not in limits]
    if spare and unlimited:
        limits_named, demands_named = (", ".join(each.header for each in side) for side in (capacities, demands))
        fleet.findings.faults.append(
            f"{fleet.place(fleet.header_row, spare[0])}: the capacity columns ({limits_named}) do not pair up with the "
            f"demand columns of {stops.source} ({demands_named}). "
            'End each pair in the same word: "demand kg", "capacity kg"'
        )
        return
    for sheet, columns, partner in ((stops, unlimited, "capacity"), (fleet, spare, "demand")):
        for column in columns:
            sheet.demote(column)
            sheet.note(column, f"no {partner} goes with this, so it sets no limit.")
    fleet.columns["capacity"] = [limits[column] for column in demands if column in limits]
    for demand, capacity in limits.items():
        _convert(stops, demand, capacity)


def _adopt_unit_of_cells(column: Column) -> None:
    load = column.meaning.load
    named = (load_named(words(split_unit(text)[1])) for text in column.samples)
    units = Counter(each for each in named if each.unit and load_factor(each, load))
    if units and not load.unit:
        column.meaning = replace(column.meaning, load=replace(units.most_common(1)[0][0], label=load.label))


def _match(demands: list[Column], capacities: list[Column]) -> dict[Column, Column]:
    """The likeliest pairs are made first. Among equals, columns go in their order."""
    limits: dict[Column, Column] = {}
    for demand, capacity in sorted(product(demands, capacities), key=lambda pair: _likeness(*pair), reverse=True):
        one, other = demand.meaning.load, capacity.meaning.load
        labels = {label for label in (one.label, other.label) if label and not label.isdigit()}
        can_pair = len(labels) < 2 and load_factor(other, one) is not None
        if can_pair and demand not in limits and capacity not in limits.values():
            limits[demand] = capacity
    return limits


def _likeness(demand: Column, capacity: Column) -> tuple[int, ...]:
    one, other = demand.meaning.load, capacity.meaning.load
    measure = other.measure or ("weight" if "payload" in words(capacity.header) else "")
    return (
        bool(demand.samples) or one == other,
        one == other,
        bool(one.label) and one.label == other.label and not (one.label.isdigit() and one.measure != other.measure),
        bool(measure) and one.measure == measure,
        -demand.meaning.basis,
    )


def _convert(stops: Sheet, demand: Column, capacity: Column) -> None:
    """The capacity is converted, so that drivers see each quantity as it was ordered."""
    one, other = demand.meaning.load, capacity.meaning.load
    factor = load_factor(other, one) or 1.0
    capacity.meaning = replace(capacity.meaning, factor=factor)
    pairing = f"limited by {quoted(capacity.header)}"
    if factor != 1:
        stops.note(demand, f"{pairing}, at {factor:.6g} {one.unit} to 1 {other.unit}.")
    elif replace(one, label="") != replace(other, label="") or Load() != one != other:
        unit = one.unit or other.unit
        stops.note(demand, f"{pairing}, and both are taken to be in {unit or 'the same unit'}.")
