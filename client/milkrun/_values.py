"""Plain Python values as the fields of messages."""

import numbers
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, overload

from google.protobuf.internal.enum_type_wrapper import EnumTypeWrapper

from milkrun.errors import invalid
from milkrun.v1.problem_pb2 import TimeWindow

Load = float | Iterable[float]
Names = str | Iterable[str]
Span = float | timedelta
Moment = float | datetime | timedelta
"""A `timedelta` counts from the day's zero, or from the departure for a break that does."""
Windows = Iterable[TimeWindow | Iterable[Moment | None]]


@overload
def as_time(time: Moment) -> float: ...
@overload
def as_time(time: Moment | None) -> float | None: ...
def as_time(time: Moment | None) -> float | None:
    """Always seconds, since a stop or a route is built before the instance that names the unit."""
    if isinstance(time, datetime):
        return time.timestamp()
    return time.total_seconds() if isinstance(time, timedelta) else time


def as_load(load: Any) -> list[float]:
    return [float(load)] if isinstance(load, numbers.Number | str) else list(load)  # type: ignore[arg-type]


def as_names(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def as_window(earliest: Moment | None, latest: Moment | None) -> TimeWindow | None:
    if earliest is None and latest is None:
        return None
    return TimeWindow(earliest=as_time(earliest), latest=as_time(latest))


def as_windows(windows: Iterable[Any]) -> list[TimeWindow]:
    built = []
    for position, window in enumerate(windows):
        if not isinstance(window, TimeWindow):
            try:
                earliest, latest = window
                window = as_window(earliest, latest) or TimeWindow()
            except (TypeError, ValueError):
                raise invalid(f"windows[{position}]", f"must be a pair (earliest, latest), not {window!r}") from None
        built.append(window)
    return built


def enum_value(enum: EnumTypeWrapper, value: str | int | None, field: str) -> Any:
    """Accepts a value's number, its full name, or its short name such as "cp-sat"."""
    if value is None:
        return 0
    prefix = enum.Name(0).removesuffix("UNSPECIFIED")
    known = {name.removeprefix(prefix): number for name, number in enum.items()}
    if isinstance(value, str):
        name = value.upper().replace("-", "_").removeprefix(prefix)
        if name in known:
            return known[name]
    elif value in known.values():
        return value
    choices = ", ".join(name.lower() for name, number in known.items() if number)
    raise invalid(field, f"must be one of {choices}, not {value!r}")
