"""Sentences in clock times, for a request whose times count from midnight."""

import math
from dataclasses import replace

from milkrun_service.model.problem import Problem
from milkrun_service.model.wording import figure


def on_the_clock(problem: Problem, units_an_hour: float = 60.0) -> Problem:
    minutes = 60 / units_an_hour
    return replace(problem, moment=lambda time: _moment(time * minutes), span=lambda time: _span(time * minutes))


def _moment(minutes: float) -> str:
    """Hours run on past 24, as timetables have them."""
    if not math.isfinite(minutes):
        return figure(minutes)
    hours, minute = divmod(int(abs(minutes) + 0.5), 60)
    return f"{'-' * (minutes <= -0.5)}{hours:02d}:{minute:02d}"


def _span(minutes: float) -> str:
    return f"{figure(round(minutes, 1) if abs(minutes) >= 1 else minutes)} min"
