"""When a service starts, and how late it is."""

import math

import numpy as np

from engines.brute_force.reading import TOLERANCE, given, windows_of
from milkrun.v1 import problem_pb2 as pb


def serve(instance, leg, ready):
    """The start of service and its lateness, for a vehicle that is ready at the leg's customer."""
    measured_after = 0.0 if instance.window_rule == pb.WINDOW_RULE_START_BY else leg.stay
    *earlier, last = windows_of(leg.target)
    start = np.maximum(ready, last.earliest)
    lateness = np.maximum(0.0, start + measured_after - given(last, "latest", math.inf))
    for window in reversed(earlier):
        within = np.maximum(ready, window.earliest)
        kept = within + measured_after <= window.latest + TOLERANCE
        start, lateness = np.where(kept, within, start), np.where(kept, 0.0, lateness)
    return start, lateness
