"""What a column can mean, and how a header names it. The fields themselves are in vocabulary.py."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto
from functools import cached_property

from milkrun_service.files.sheets.table import Cell, as_text
from milkrun_service.files.sheets.units import KILOMETRES_IN, KMH_IN, MINUTES_IN, Load, load_named
from milkrun_service.files.sheets.words import CURRENCIES, Senses, Word, key, keys, listed, senses, translations, words


class Kind(Enum):
    LABEL = auto()  # text that says which row this is; several columns may offer it
    TEXT = auto()
    LIST = auto()  # several columns add up
    FLAG = auto()
    DEGREES = auto()
    COORDINATES = auto()  # latitude and longitude in one cell
    NUMBER = auto()
    COUNT = auto()
    MONEY = auto()
    MONEY_PER_DISTANCE = auto()
    MONEY_PER_TIME = auto()
    RATE = auto()
    DISTANCE = auto()
    SPEED = auto()
    LOAD = auto()  # a column for each dimension
    DURATION = auto()
    HOURS = auto()  # a duration that is a good part of a day
    TIME = auto()
    WINDOW = auto()  # two times in one cell
    REMARK = auto()  # no bearing on the plan


class Basis(IntEnum):
    """Why a column has its meaning, the surest first."""

    GIVEN = auto()
    NAMED = auto()
    GUESSED = auto()


_TIMES = {**MINUTES_IN, "hhmm": 1.0, "hmm": 1.0}
_PER_TIME = {name: 1 / size for name, size in {**MINUTES_IN, "hourly": 60}.items() if name not in ("m", "s")}
# The units that a header may end in, and the factor that each applies.
UNITS: dict[Kind, dict[str, float]] = {
    Kind.DEGREES: dict.fromkeys(("deg", "degrees", "wgs84"), 1.0),
    Kind.MONEY_PER_DISTANCE: {name: 1 / size for name, size in KILOMETRES_IN.items()},
    Kind.MONEY_PER_TIME: _PER_TIME,
    Kind.RATE: {"%": 0.01, "percent": 0.01},
    Kind.DISTANCE: KILOMETRES_IN,
    Kind.SPEED: KMH_IN,
    Kind.DURATION: _TIMES,
    Kind.HOURS: MINUTES_IN,
    Kind.TIME: _TIMES,
    Kind.WINDOW: _TIMES,
}
BY_DISTANCE = (Kind.DISTANCE, Kind.SPEED, Kind.MONEY_PER_DISTANCE)
_UNIT_IN_NAME = (*BY_DISTANCE, Kind.MONEY_PER_TIME, Kind.HOURS)
_ORDINALS = {"lunch": "lunch"} | {
    name: str(number)
    for number, sense in enumerate(("first", "second", "third", "fourth", "5", "6", "7", "8"), 1)
    for name in (*keys("words", sense), str(number))
}


@dataclass(frozen=True)
class Field:
    kind: Kind
    wordings: str = ""  # between bars; see vocabulary.py
    several: bool = False  # a row may have more than one, as in "Window 2" or "Lunch start"
    if_plain: bool = False  # the column may be a mere remark, so its values must plainly state the rule
    exact: bool = False  # only its own name will do, as it is spelt


@dataclass(frozen=True)
class Meaning:
    field: str
    kind: Kind
    unit: str = ""
    factor: float = 1.0
    load: Load = Load()
    basis: Basis = Basis.NAMED
    rank: int = 0  # of the synonym; 0 is the field's own name
    which: str = ""  # of several: a number or "lunch", with which `field` ends for all but the first

    def in_unit(self, unit: str) -> "Meaning":
        return replace(self, unit=unit, factor=UNITS[self.kind][unit])

    def with_unit_among(self, parts: Sequence[str]) -> "Meaning":
        """With the unit that a header names anywhere, unless it has one already."""
        if self.kind is Kind.LOAD:
            named = replace(load_named(parts), label=self.load.label)
            return self if self.load.unit or not named.measure else replace(self, load=named)
        parts = _without_fillers(parts)
        # "Opening hours" names no unit, and "Driver's time" no seconds.
        endings = ("".join(parts[start:]) for start in range(len(parts)))
        candidates = [*endings, *(part for part in parts if len(part) > 1)]
        if self.kind is Kind.WINDOW:
            candidates = [each for each in candidates if each != "hours"]
        unit = next((each for each in candidates if each in UNITS.get(self.kind, {})), "")
        return self.in_unit(unit) if unit and not self.unit else self


@dataclass(eq=False)
class Column:
    index: int
    header: str
    meaning: Meaning
    samples: Sequence[str] = ()  # its first different values
    part: Callable[[str], str] | None = None  # for one of several values in a cell
    times: "Column | None" = None  # the quantity, for a load of one unit

    @property
    def senses(self) -> Senses:
        return senses(self.header)

    def cell(self, cells: Sequence[Cell]) -> Cell:
        cell = cells[self.index] if self.index < len(cells) else ""
        return self.part(as_text(cell)) if self.part else cell


@dataclass(frozen=True, eq=False)
class Vocabulary:
    what: str
    title: str  # of a worksheet that holds this, and of its table in languages/
    fields: dict[str, Field]

    @cached_property
    def names(self) -> dict[str, tuple[str, int]]:
        """The field and the rank of each name."""
        names = {field: [field, *listed(self.title, field)] for field, entry in self.fields.items() if not entry.exact}
        names["remark"] += listed("words", "remark")
        return {key(name): (field, rank) for field in names for rank, name in reversed(list(enumerate(names[field])))}

    def bare(self, field: str, basis: Basis = Basis.NAMED) -> Meaning:
        return Meaning(field, self.fields[field.partition(" ")[0]].kind, basis=basis)

    def entry(self, meaning: Meaning) -> Field:
        return self.fields[meaning.field.partition(" ")[0]]

    def meaning(self, header: str) -> Meaning | None:
        return self.exactly(header) or self.loosely(header)

    def exactly(self, header: str) -> Meaning | None:
        """An exact field's name, in any case, then perhaps a unit in brackets."""
        name, _, unit = (part.strip() for part in header.lower().partition("("))
        is_exact = name in self.fields and self.fields[name].exact
        return _with_suffix(self.bare(name), [], words(unit)) if is_exact else None

    def loosely(self, header: str) -> Meaning | None:
        """Any other field's name or synonym, then perhaps a unit."""
        rest, which = _without_ordinal(words(header))
        named = self._named(words(header))
        return named or next(iter(self._numbered([self._named(rest)], which)), None)

    def worded(self, header: str, also: str = "") -> list[Meaning]:
        """The fields with a wording that accounts for every word. `also` is a further sense to allow."""
        rest, which = _without_ordinal(words(header))
        return self._numbered(self._worded(" ".join(rest), also), which) or self._worded(header, also)

    def allows(self, field: str, header: str) -> bool:
        """Whether no known word speaks against the field."""
        wording = f"/ ? digits first second {self.fields[field].wordings.replace('/', '')}"
        return any(is_worded(translation, wording) for translation in translations(header))

    def _numbered(self, meanings: Sequence[Meaning | None], which: str) -> list[Meaning]:
        several = (each for each in meanings if which and each and self.entry(each).several)
        return [replace(each, field=f"{each.field} {which}".removesuffix(" 1"), which=which) for each in several]

    def _named(self, parts: Sequence[str]) -> Meaning | None:
        for length in range(len(parts), 0, -1):
            if found := self.names.get("".join(parts[:length])):
                meaning = replace(self.bare(found[0]), rank=found[1])
                if whole := _with_suffix(meaning, parts[:length], parts[length:]):
                    return whole
        return None

    def _worded(self, header: str, also: str) -> list[Meaning]:
        found = {
            field: self.bare(field, Basis.GUESSED).with_unit_among([word.text for word in translation])
            for translation in translations(header)
            for field, entry in self.fields.items()
            if entry.wordings and any(is_worded(translation, f"{each} {also}") for each in entry.wordings.split("|"))
        }
        return list(found.values())


def is_worded(translation: Sequence[Word], wording: str) -> bool:
    groups = [set(group.split()) for group in wording.partition("/")[0].split("+") if group.strip()]
    allowed = {"filler", *wording.split()}
    return (
        len(translation) >= len(groups)
        and all(any(word.senses & group for word in translation) for group in groups)
        and ("*" in allowed or all((word.senses or {"?"}) & allowed for word in translation))
    )


def _without_ordinal(parts: Sequence[str]) -> tuple[list[str], str]:
    """The other words, and which of several windows or breaks they speak of."""
    at = next((at for at, part in enumerate(parts) if part in _ORDINALS), None)
    if at is None:
        return list(parts), ""
    is_lunch = parts[at] == "lunch"
    skips = parts[at + 1 : at + 2] in ([("break",)] if is_lunch else [("st",), ("nd",), ("rd",), ("th",)])
    return [*parts[:at], *["break"] * is_lunch, *parts[at + 1 + skips :]], _ORDINALS[parts[at]]


def _with_suffix(meaning: Meaning, name: Sequence[str], suffix: Sequence[str]) -> Meaning | None:
    kind = meaning.kind
    if kind is Kind.LOAD:
        return replace(meaning, load=load_named([*(word for word in name if load_named([word]).measure), *suffix]))
    unit = "".join(_without_fillers(suffix))
    if kind is Kind.REMARK and unit.isdigit():  # Address 2
        return meaning
    if kind in (Kind.TIME, Kind.WINDOW, Kind.DURATION):
        unit = unit.removeprefix("1")  # the first window of several
    if not unit:
        return meaning.with_unit_among(name) if kind in _UNIT_IN_NAME else meaning
    return meaning.in_unit(unit) if unit in UNITS.get(kind, {}) and unit != "second" else None


def _without_fillers(parts: Sequence[str]) -> list[str]:
    return [part for part in parts if part not in ("in", "per", *CURRENCIES)]
