"""Times as people read them."""

import math
from datetime import datetime

from milkrun.v1.problem_pb2 import TIME_UNIT_SECONDS, TimeUnit


def format_clock(minutes: float) -> str:
    """Minutes from midnight as "09:30". Hours run on past 24, as timetables have them, so that they read back."""
    if not math.isfinite(minutes):
        return "never"
    hours, minute = divmod(int(minutes + 0.5), 60)
    return f"{hours:02d}:{minute:02d}"


def format_number(value: float, decimals: int = 2) -> str:
    """At most `decimals` decimals, and no trailing zeros."""
    text = f"{value:z.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def format_time(value: float, clock_times: bool, decimals: int = 2) -> str:
    return format_clock(value) if clock_times else format_number(value, decimals)


def local_time(value: float, unit: TimeUnit) -> datetime | None:
    """The moment in this computer's time zone, if the value is in Unix seconds."""
    return datetime.fromtimestamp(value).astimezone() if unit == TIME_UNIT_SECONDS and 1e9 < value < 1e10 else None


def format_moment(value: float, clock_times: bool, unit: TimeUnit) -> str:
    """For people only. Unlike `format_time`, it shows Unix seconds as on a clock, which does not read back."""
    local = local_time(value + 30, unit)
    return f"{local:%H:%M}" if local else format_time(value, clock_times, 1)
