"""Which header stands for which field."""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property, lru_cache


class Kind(Enum):
    TEXT = auto()
    DEGREES = auto()
    NUMBER = auto()
    MONEY = auto()
    RATE = auto()
    DISTANCE = auto()
    SPEED = auto()
    LOAD = auto()  # the only kind that may have several columns
    DURATION = auto()
    TIME = auto()
    WINDOW = auto()  # two times in one cell
    REMARK = auto()  # no bearing on the plan


CURRENCIES = ("tl", "try", "eur", "usd", "gbp")
MINUTES_IN = {
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "dk", "dakika"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "saat"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sn"), 1 / 60),
}
# The units that a header may end in, and the factor that each applies.
_UNITS: dict[Kind, dict[str, float]] = {
    Kind.DEGREES: dict.fromkeys(("deg", "degrees", "wgs84"), 1.0),
    Kind.MONEY: dict.fromkeys(CURRENCIES, 1.0),
    Kind.RATE: {"%": 0.01, "percent": 0.01},
    Kind.DISTANCE: {"km": 1.0},
    Kind.SPEED: dict.fromkeys(("kmh", "kph", "kmperhour"), 1.0),
    Kind.DURATION: {**MINUTES_IN, "hhmm": 1.0, "hmm": 1.0},
    Kind.TIME: dict.fromkeys(("hhmm", "hmm", "min", "minutes"), 1.0),
    Kind.WINDOW: dict.fromkeys(("hhmm", "hmm", "min", "minutes"), 1.0),
}
_SAME_LOAD_UNIT = {
    **dict.fromkeys(("lt", "litre", "litres", "liter", "liters"), "l"),
    **dict.fromkeys(("kgs", "kilograms"), "kg"),
}


def words(text: str) -> list[str]:
    """Lower-case words without accents, so that "SERVİCE_Time" and "service time" agree."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])).casefold().replace("ı", "i")
    return re.findall(r"[^\W\d_]+|\d+|%", "".join(letter for letter in plain if not unicodedata.combining(letter)))


@lru_cache(maxsize=1024)
def key(text: str) -> str:
    return "".join(words(text))


@dataclass(frozen=True)
class Meaning:
    field: str
    kind: Kind
    unit: str = ""  # for a load, the name of its dimension
    factor: float = 1.0


@dataclass(frozen=True)
class Vocabulary:
    what: str
    titles: tuple[str, ...]  # of a worksheet that holds this
    fields: dict[str, tuple[Kind, str]]  # each field's kind and its synonyms

    @cached_property
    def _field_by_key(self) -> dict[str, str]:
        return {key(name): field for field, (_, others) in self.fields.items() for name in (field, *others.split(","))}

    def meaning(self, header: str) -> Meaning | None:
        """A header is a field's name or synonym, then perhaps a unit."""
        parts = words(header)
        for length in range(len(parts), 0, -1):
            name, unit = "".join(parts[:length]), "".join(word for word in parts[length:] if word != "in")
            if field := self._field_by_key.get(name):
                kind = self.fields[field][0]
                if kind is Kind.LOAD:
                    measure = re.search("weight|volume", name)
                    return Meaning(field, kind, _SAME_LOAD_UNIT.get(unit, unit) or (measure[0] if measure else ""))
                if not unit or unit in _UNITS.get(kind, {}):
                    return Meaning(field, kind, unit, _UNITS.get(kind, {}).get(unit, 1.0))
        return None


_REMARKS = "remarks, note, notes, comment, comments, description, phone, telephone, tel, email, contact, not, açıklama"

STOPS = Vocabulary(
    "stops",
    ("stops", "customers", "orders", "deliveries", "duraklar"),
    {
        "id": (Kind.TEXT, "customer id, stop id, order id, code, no, number, ref, customer no, stop no, kod"),
        "name": (Kind.TEXT, "customer, customer name, stop, stop name, label, ad, isim, müşteri"),
        "kind": (Kind.TEXT, "type, customer kind, customer type, stop type, category, tür, tip"),
        "lat": (Kind.DEGREES, "latitude, location lat, enlem"),
        "lng": (Kind.DEGREES, "lon, long, longitude, location lng, boylam"),
        "x": (Kind.NUMBER, "x coord, x coordinate, location x, easting"),
        "y": (Kind.NUMBER, "y coord, y coordinate, location y, northing"),
        "demand": (Kind.LOAD, "quantity, qty, load, amount, weight, volume, talep, miktar"),
        "service_time": (Kind.DURATION, "service, service duration, duration, stop time, unload time, servis süresi"),
        "earliest": (
            Kind.TIME,
            "window earliest, earliest time, window start, time window start, tw start, ready, ready time, "
            "open, opens, from, start, start time, en erken",
        ),
        "latest": (
            Kind.TIME,
            "window latest, latest time, window end, time window end, tw end, due, due time, due date, deadline, "
            "close, closes, to, until, end, end time, en geç",
        ),
        "window": (Kind.WINDOW, "time window, delivery window"),
        "rejection_rate": (Kind.RATE, "rejection"),
        "late_cost": (Kind.MONEY, "lateness cost, late penalty, late cost per minute, late cost per min"),
        "max_lateness": (Kind.DURATION, "maximum lateness, max late, max delay"),
        "skip_cost": (Kind.MONEY, "skip penalty, drop penalty, prize"),
        "skills": (Kind.TEXT, "skill, required skills, requires"),
        "remark": (Kind.REMARK, f"{_REMARKS}, address, street, district, city, postcode, zip, adres, ilçe, telefon"),
    },
)

FLEET = Vocabulary(
    "vehicles",
    ("fleet", "vehicles", "filo", "araclar"),
    {
        "id": (Kind.TEXT, "vehicle, vehicle id, code, araç"),
        "name": (Kind.TEXT, "vehicle name, type, vehicle type"),
        "count": (Kind.NUMBER, "quantity, qty, available, vehicles, number of vehicles, vehicle count, adet"),
        "capacity": (
            Kind.LOAD,
            "max load, payload, max weight, max volume, weight capacity, volume capacity, kapasite",
        ),
        "cost_per_distance": (Kind.MONEY, "cost per km, cost km, fuel, fuel cost, fuel cost per km, distance cost"),
        "fixed_cost": (Kind.MONEY, "fixed, daily cost, cost per day, sabit maliyet"),
        "earliest": (Kind.TIME, "shift earliest, shift start, start time, from, available from"),
        "latest": (Kind.TIME, "shift latest, shift end, end time, to, until, available until"),
        "shift": (Kind.WINDOW, "working hours, vardiya"),
        "speed": (Kind.SPEED, "average speed, hız"),
        "start_depot": (Kind.TEXT, "depot, home depot, depo"),
        "end_depot": (Kind.TEXT, "return depot"),
        "open_end": (Kind.TEXT, "open route, one way"),
        "max_distance": (Kind.DISTANCE, "maximum distance, max km, range"),
        "max_stops": (Kind.NUMBER, "maximum stops"),
        "skills": (Kind.TEXT, "skill"),
        "profile": (Kind.TEXT, "travel profile"),
        "remark": (Kind.REMARK, f"{_REMARKS}, driver, plate, plaka"),
    },
)

RUN_SHEET = Vocabulary(
    "routes",
    ("plan", "routes", "runsheet", "runsheets"),
    {
        "vehicle_id": (Kind.TEXT, "vehicle"),
        "vehicle_number": (Kind.TEXT, "vehicle no, route, route number"),
        "stop": (Kind.NUMBER, "stop number, sequence, seq, position"),
        "customer_id": (Kind.TEXT, "customer, id, stop id"),
        # Evaluating a plan works these out afresh.
        "remark": (
            Kind.REMARK,
            f"{_REMARKS}, name, kind, lat, lng, x, y, demand, earliest, latest, arrival, wait, start, end, "
            "lateness, late cost, address, driver",
        ),
    },
)
