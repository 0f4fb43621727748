"""Chooses the periods and the toll for completion bounds by the clock, and has them tabulated."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from milkrun_service.engines.exact.branch_and_price.kernels.clock_bounds import (
    ROUGHNESS,
    ClockBounds,
    PeriodGraph,
    tabulate_periods,
)
from milkrun_service.engines.exact.branch_and_price.neighbourhoods import Neighbourhoods
from milkrun_service.engines.exact.branch_and_price.network import VehicleKind
from milkrun_service.engines.exact.branch_and_price.parameters import CLOCK_BOUNDS
from milkrun_service.engines.exact.extension import Records
from milkrun_service.model.problem import TOLERANCE
from milkrun_service.model.rules.clock import Window
from milkrun_service.model.travel import Floats

NO_CLOCK_BOUNDS = ClockBounds(np.zeros((0, 1, 1), np.float32), np.zeros((0, 0)), 0.0, 0.0, 1.0, 0)


class ClockTables:
    def __init__(self, neighbourhoods: Neighbourhoods, nearest: int, checkpoint: Callable[[], None]) -> None:
        self._slot_bit, self._checkpoint = neighbourhoods.slot_bit, checkpoint
        size, slots = len(self._slot_bit) - 1, min(nearest, CLOCK_BOUNDS.slots)
        bits = (self._slot_bit[:size] & (1 << slots) - 1).astype(np.uint8).T
        self._recalled = np.ascontiguousarray(bits[:size, :, None])
        for slot in range(slots):
            kept = bits[neighbourhoods.members[:size, slot], :, None]
            self._recalled = np.concatenate([self._recalled, self._recalled | kept], axis=2)
        self._toll_steps: Counter[int] = Counter()
        self._uses: Counter[int] = Counter()
        self.effort = size * (size + 4 * 2**slots) * CLOCK_BOUNDS.periods / CLOCK_BOUNDS.cells_a_label
        """What a table takes, in labels."""

    def tolled(self, kind: VehicleKind, arc_cost: Floats, worth: float) -> ClockBounds:
        """For these reduced costs, by [tail, head]. `worth` is what the duals pay for a level, on average.

        Now and then it climbs to the toll that gives whole routes the highest bound.
        """
        v, step = kind.position, CLOCK_BOUNDS.toll_step * worth
        best = self.tabulate(kind, arc_cost, self._toll_steps[v] * step)
        self._uses[v] += 1
        if kind.clock or not len(best.least) or self._uses[v].bit_count() > 1:
            return best
        first = self._toll_steps[v]
        for direction in (1, -1):
            while 0 <= (steps := self._toll_steps[v] + direction) <= 1 / CLOCK_BOUNDS.toll_step:
                other, to_beat = self.tabulate(kind, arc_cost, steps * step), least_route(kind, arc_cost, best)
                if not least_route(kind, arc_cost, other) > to_beat * (1 - CLOCK_BOUNDS.least_gain) > to_beat:
                    break
                best, self._toll_steps[v] = other, steps
            if self._toll_steps[v] != first:
                break
        return best

    def tabulate(self, kind: VehicleKind, arc_cost: Floats, toll: float) -> ClockBounds:
        """Empty if the day has no end, or some step is too short."""
        arcs, stops, size = kind.arcs, kind.stops, len(kind.stops)
        able = np.isfinite(arc_cost[:, :-1]).any(axis=0)
        if not able.any():
            return NO_CLOCK_BOUNDS
        arc_cost = arc_cost + toll * np.append(stops["weight"], 0)
        slack = 10 * TOLERANCE + 1e-12 * abs(stops["soonest_end"][able].max())
        windows = arcs.windows.copy()
        windows["earliest"] -= slack
        windows["due"] += slack
        first_time = float(stops["soonest_end"][able].min()) - 2 * slack
        span = max(float(_last_useful_times(arc_cost, windows, stops)[able].max()) + slack - first_time, slack)
        steps = arcs.travel_time[:-1, :-1] + windows["service_time"]
        shortest = float(steps.min(where=np.isfinite(arc_cost[:-1, :-1]), initial=np.inf))
        period = min(0.99 * shortest, span / CLOCK_BOUNDS.periods)
        if not (span < CLOCK_BOUNDS.most_periods * period and period > 100 * slack):
            return NO_CLOCK_BOUNDS
        bit, duration, earliest, latest = _longest_break(kind.terms.breaks)
        states, count, masks = 2 * size if bit else size, int(span / period) + 2, self._recalled.shape[2]
        if states * count * masks > CLOCK_BOUNDS.most_cells:
            return NO_CLOCK_BOUNDS
        least, plainest = np.full((states, count, masks), np.inf, np.float32), np.full((count, states), np.inf)
        # In the last period no further stop pays, so nothing beats the cheapest way home.
        home = float(arc_cost[:-1, -1].min())
        least[:, -1] = plainest[-1] = home = home * (1 - ROUGHNESS * np.sign(home))
        day = PeriodGraph(
            arc_cost=arc_cost,
            travel_time=arcs.travel_time,
            windows=np.array([windows[field] for field in Window._fields]),
            stops=stops,
            wage=kind.terms.wage,
            shift_end=arcs.shift_end + slack,
            break_earliest=earliest - slack,
            break_latest=latest + slack,
            break_duration=duration,
            first_time=first_time,
            period=period,
            slot_bit=self._slot_bit,
            recalled=self._recalled,
            following=np.full((states, masks), home),
            own=np.empty(masks),
            step_cost=np.empty(states),
            step_period=np.empty(states, np.int32),
            targets=np.empty(states, np.int64),
        )
        batch = 1 + CLOCK_BOUNDS.arcs_at_once // size**2
        for last in range(count - 2, -1, -batch):
            self._checkpoint()
            tabulate_periods(day, least, plainest, last, max(0, last - batch + 1))
        from_then_on = np.minimum.accumulate(plainest[::-1, :size])[::-1].T.copy()
        return ClockBounds(least, from_then_on, toll, first_time, period, bit)


def _last_useful_times(arc_cost: Floats, windows: Records, stops: Records) -> Floats:
    """A vehicle that sets off for a customer any later is refused, or pays more for lateness than the stop gains."""
    gain, price = np.maximum(-arc_cost[:-1, :-1].min(axis=0), 0.0), windows["late_price"]
    lateness = np.divide(gain, price, np.full(len(gain), np.inf), where=price > 0)
    return np.asarray(np.minimum(windows["due"] + np.minimum(lateness, windows["max_lateness"]), stops["latest_end"]))


def least_route(kind: VehicleKind, arc_cost: Floats, bounds: ClockBounds) -> float:
    """Roughly, as it does not ask when the first stop can be reached."""
    if not len(bounds.least):
        return -np.inf
    room = kind.top_level - kind.stops["weight"]
    return float((arc_cost[-1, :-1] + bounds.from_then_on[:, 0] - bounds.toll * room).min())


def _longest_break(breaks: Records) -> tuple[int, float, float, float]:
    """Of those by the clock: its bit, duration and window."""
    durations = np.where(np.isfinite(breaks["latest"]), breaks["duration"], 0.0)
    if not durations.any():
        return 0, 0.0, 0.0, 0.0
    b = int(durations.argmax())
    return 1 << b, float(durations[b]), float(breaks["earliest"][b]), float(breaks["latest"][b])
