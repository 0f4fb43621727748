"""Driving one leg when the time of day matters. Progress is counted in usual travel time, of which a jam loses some."""

import math

import numpy as np

from engines.brute_force.reading import given


class Road:
    """`periods` holds (start, end, the leg's time in that period)."""

    def __init__(self, usual, periods=()):
        self.usual, self.corners, self.lost = usual, [], []
        self.slowest = max([usual, *(time for _, _, time in periods)])
        for start, end, time in sorted(periods):
            assert (time == 0) == (usual == 0), "a leg must take no time in all periods or in none"
            if time != usual:
                before = self.lost[-1] if self.lost else 0.0
                self.corners += [start, end]
                self.lost += [before, before + (end - start) * (1 - usual / time)]

    def progress(self, clock):
        """How far a vehicle has come by then that has always been driving."""
        return clock - np.interp(clock, self.corners, self.lost) if self.corners else clock

    def clock(self, progress):
        if not self.corners:
            return progress
        return progress + np.interp(progress, np.subtract(self.corners, self.lost), self.lost)

    def arrival(self, leaves, left):
        return self.clock(self.progress(leaves) + left)

    def departure(self, arrives):
        return self.clock(self.progress(arrives) - self.usual)


def periods_of(instance, vehicle):
    return [period for period in instance.traffic if not period.profiles or vehicle.profile in period.profiles]


def road(instance, vehicle, origin, target, usual):
    def time_in(period):
        if period.HasField("time_factor"):
            return usual * period.time_factor
        cell = origin.matrix_index * math.isqrt(len(period.duration)) + target.matrix_index
        return period.duration[cell] / given(vehicle, "speed", 1)

    return Road(usual, [(period.start, period.end, time_in(period)) for period in periods_of(instance, vehicle)])
