"""Times as people read them."""

import math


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
