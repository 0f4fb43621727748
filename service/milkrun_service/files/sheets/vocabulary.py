"""The fields of each kind of sheet.

A column is a field if its header is the field's name, a name from languages/, or one of the field's wordings. A field
that is named like a plain field of Customer or Vehicle needs only its line here: it is read by its kind.

A wording is made of the senses in languages/. "a b + c / d" needs a word that means a or b, and one that means c. Any
other word must mean one of those or d, or be a filler. Where the rest leaves no doubt, "?" allows an unknown word and
"*" any word.
"""

from functools import partial

from milkrun_service.files.sheets.columns import Field, Kind, Vocabulary

_rule = partial(Field, if_plain=True)
_break = partial(_rule, several=True)
_exact = partial(Field, exact=True)  # Sheets with a header like it were planned without it, and must stay so.

_START, _END, _LOAD = "start after opens", "end latest before closes", "load measure things"
_VISIT = "time minutes window date wanted delivery visit place work goods shift"
_ORDER = f"{_LOAD} count goods order wanted visit place gross net"
_DUTY = "time minutes window wanted shift driver vehicle depot"
_HOME = "start after leaves depot place vehicle driver"

STOPS = Vocabulary(
    "stops",
    "stops",
    {
        "id": Field(Kind.LABEL),
        "name": Field(Kind.LABEL, "name + delivery visit place / *"),
        "kind": Field(Kind.LABEL),
        "is_depot": Field(Kind.FLAG),
        "lat": Field(Kind.DEGREES, "lat / *"),
        "lng": Field(Kind.DEGREES, "lng / *"),
        "coordinates": Field(Kind.COORDINATES, "/ *"),
        "x": Field(Kind.NUMBER),
        "y": Field(Kind.NUMBER),
        "demand": Field(Kind.LOAD, f"{_LOAD} payload / {_ORDER} delivery | load / each"),
        "service_time": Field(
            Kind.DURATION,
            "work visit + time length minutes / place wanted gross | time + minutes | estimate + minutes / time wanted"
            "| duration / time minutes work visit place delivery wanted gross",
        ),
        "earliest": Field(Kind.TIME, f"{_START} / {_VISIT} | not + before / {_VISIT}", several=True),
        "latest": Field(Kind.TIME, f"{_END} / {_VISIT} | not + after / {_VISIT}", several=True),
        "window": Field(Kind.WINDOW, f"time window delivery / {_VISIT} | {_START} + {_END} / {_VISIT}", several=True),
        "closed_hours": _rule(Kind.WINDOW),
        **dict.fromkeys(("closed_from", "closed_until"), _rule(Kind.TIME)),
        "setup_time": _rule(Kind.DURATION),
        "release_time": _rule(Kind.TIME),
        "pickup": _rule(Kind.LOAD, f"pickup / {_ORDER} collect | collect + {_LOAD} / {_ORDER}"),
        "pickup_from": _rule(Kind.TEXT),
        "rejection_rate": Field(Kind.RATE),
        "late_cost": Field(Kind.MONEY),
        "max_lateness": Field(Kind.DURATION),
        "skip_cost": Field(Kind.MONEY),
        "skills": Field(Kind.LIST),
        **dict.fromkeys(("max_ride_from_depot", "max_ride_to_depot", "max_ride_time"), _exact(Kind.DURATION)),
        "sequence_class": _exact(Kind.COUNT),
        "goods": _exact(Kind.TEXT),
        "incompatible_goods": _exact(Kind.LIST),
        "vehicle_terms": _exact(Kind.LIST),
        "traffic": _exact(Kind.TEXT),
        "remark": Field(Kind.REMARK),
    },
)

FLEET = Vocabulary(
    "vehicles",
    "fleet",
    {
        "id": Field(Kind.LABEL),
        "name": Field(Kind.LABEL),
        "count": Field(Kind.COUNT, "count / vehicle active"),
        "capacity": Field(
            Kind.LOAD,
            f"capacity / {_LOAD} goods max count vehicle net gross wanted active | things / count"
            f"| max + {_LOAD} / count vehicle net wanted | room / load measure"
            f"| payload / {_LOAD} max net wanted vehicle ?",
        ),
        "cost_per_distance": Field(Kind.MONEY_PER_DISTANCE, "cost money + km / each detail vehicle wanted travel ?"),
        "fixed_cost": Field(Kind.MONEY),
        "earliest": Field(Kind.TIME, f"{_START} leaves / {_DUTY}"),
        "latest": Field(Kind.TIME, f"end before closes back / latest {_DUTY}"),
        "shift": Field(Kind.WINDOW, f"shift time window / {_DUTY}"),
        "speed": Field(Kind.SPEED),
        "start_depot": Field(Kind.TEXT),
        "end_depot": Field(Kind.TEXT),
        "start_lat": Field(Kind.DEGREES, f"lat / {_HOME}"),
        "start_lng": Field(Kind.DEGREES, f"lng / {_HOME}"),
        "end_lat": Field(Kind.DEGREES, "lat + end back / depot place visit"),
        "end_lng": Field(Kind.DEGREES, "lng + end back / depot place visit"),
        "open_end": Field(Kind.FLAG),
        "max_distance": Field(Kind.DISTANCE),
        "max_stops": Field(Kind.COUNT),
        "cost_per_time": _rule(Kind.MONEY_PER_TIME, "cost + minutes / each money driver"),
        "cost_per_driving_time": _rule(Kind.MONEY_PER_TIME),
        "overtime_after": _rule(Kind.HOURS),
        "overtime_cost": _rule(Kind.MONEY_PER_TIME),
        "overtime_rate": _rule(Kind.MONEY_PER_TIME),
        "max_duration": _rule(Kind.HOURS),
        "max_driving_time": _rule(Kind.HOURS),
        "latest_departure": _rule(Kind.TIME),
        "break_duration": _break(Kind.DURATION, "break / duration time minutes driver"),
        "break_window": _break(Kind.WINDOW, "break / window time driver"),
        "break_earliest": _break(Kind.TIME, "break + start after / time driver"),
        "break_latest": _break(Kind.TIME),
        "break_end": _break(Kind.TIME, "break + end before / time driver"),
        "break_after": _break(Kind.HOURS),
        "break_within": _break(Kind.HOURS),
        "max_trips": _rule(Kind.COUNT),
        "reload_depots": _rule(Kind.LIST),
        "reload_time": _rule(Kind.DURATION),
        "skills": Field(Kind.LIST),
        "profile": Field(Kind.TEXT),
        "remark": Field(Kind.REMARK),
    },
)

RUN_SHEET = Vocabulary(
    "routes",
    "plan",
    {
        **dict.fromkeys(("vehicle_id", "vehicle_number", "customer_id", "reload_at"), Field(Kind.TEXT)),
        "stop": Field(Kind.NUMBER),
        "remark": Field(Kind.REMARK),  # evaluating a plan works its times and loads out afresh
    },
)
