"""The value of `--traffic`."""

import argparse
import re
from typing import NamedTuple

_TIME = r"(\d+:[0-5]\d|\d+(?:\.\d+)?)"


class Rush(NamedTuple):
    text: str
    start: float
    end: float
    factor: float


def parse_rush(text: str) -> Rush:
    parts = re.fullmatch(rf"{_TIME}-{_TIME}=(\d*\.?\d+)", "".join(text.split()))
    if not parts or (":" in parts[1]) != (":" in parts[2]):
        raise argparse.ArgumentTypeError(f"expected FROM-TO=FACTOR, such as 07:30-09:30=1.4, not {text!r}")
    rush = Rush(text, _minutes(parts[1]), _minutes(parts[2]), float(parts[3]))
    if rush.end <= rush.start:
        raise argparse.ArgumentTypeError(f"{text!r} must end after it starts; past midnight, write 25:00 for 01:00")
    return rush


def _minutes(time: str) -> float:
    hours, _, minutes = time.rpartition(":")
    return 60 * float(hours or 0) + float(minutes)
