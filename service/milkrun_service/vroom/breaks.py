"""Narrows the windows of a vehicle's breaks, so that our rule on breaks allows the same routes as VROOM's.

VROOM's vehicles take every break. Ours are excused one that could be over before the departure, or could start after
the finish. If each window leaves room for the other breaks within the shift, an excused break can be taken just there.
"""

from collections.abc import Iterator

from milkrun_service.clock.layout import MOST_BREAKS
from milkrun_service.vroom.errors import invalid
from milkrun_service.vroom.request import Break, Vehicle, Window


def break_windows(vehicle: Vehicle) -> list[Window]:
    """Refuses breaks that cannot be taken, and those that the solver has no rule for."""
    if len(vehicle.breaks) > MOST_BREAKS:
        raise invalid(f"{vehicle.path}.breaks", f"holds {len(vehicle.breaks)}, and milkrun plans at most {MOST_BREAKS}")
    windows = []
    for pause, earliest, latest in zip(vehicle.breaks, list(_earliest(vehicle)), _latest(vehicle), strict=True):
        if pause.max_load and any(most < room for most, room in zip(pause.max_load, vehicle.capacity, strict=True)):
            raise invalid(f"{pause.path}.max_load", "is below the capacity, which milkrun honours only in plan mode")
        if sum(window.start <= latest and earliest <= window.end for window in pause.windows) > 1:
            several = "has several windows within the shift, which milkrun honours only in plan mode; keep one"
            raise invalid(f"{pause.path}.time_windows", several)
        windows.append(Window(earliest, latest))
    return windows


def _earliest(vehicle: Vehicle) -> Iterator[int]:
    free = vehicle.window.start
    for pause in vehicle.breaks:
        start = next((max(free, window.start) for window in pause.windows if free <= window.end), None)
        if start is None or (free := start + pause.service) > vehicle.window.end:
            raise invalid(pause.path, "does not fit into the vehicle's time_window, after the breaks before it")
        yield start


def _latest(vehicle: Vehicle) -> list[int]:
    starts = [vehicle.window.end]
    for pause in reversed(vehicle.breaks):
        starts.append(_last_start(pause, starts[-1] - pause.service))
    return starts[:0:-1]


def _last_start(pause: Break, by: int) -> int:
    return max(min(window.end, by) for window in pause.windows if window.start <= by)
