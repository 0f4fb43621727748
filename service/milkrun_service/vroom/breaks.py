"""A vehicle's breaks, put so that our rule on breaks allows the same routes as VROOM's.

VROOM's vehicles take every break. Ours are excused one that could be over before the departure, or could start after
the finish. If each window leaves room for the other breaks within the shift, an excused break can be taken just there,
unless too much is then on board. Where that may be so, the vehicle is left no excuse: it leaves as its shift starts,
and its way home is made longer, so that it finishes after the break's last start. VROOM prices neither.
"""

from collections.abc import Iterator, Sequence

from milkrun.v1 import problem_pb2 as pb
from milkrun_service.clock.layout import MOST_BREAKS, MOST_WINDOWS
from milkrun_service.vroom.errors import check_length, invalid
from milkrun_service.vroom.request import Break, Request, Vehicle, Window

MOMENT = 0.001
"""Seconds. It is more than our tolerance, and less than VROOM's clock can tell."""


def break_windows(vehicle: Vehicle) -> list[list[Window]]:
    """Those parts of each break's windows that leave room for the others. Refuses breaks that cannot be taken."""
    return [
        [Window(max(start, first), min(end, last)) for start, end in pause.windows if start <= last and first <= end]
        for pause, first, last in zip(vehicle.breaks, list(_earliest(vehicle)), _latest(vehicle), strict=True)
    ]


def limits_load(vehicle: Vehicle) -> bool:
    """If so, its departure excuses no break."""
    return any(_is_too_much(vehicle.capacity, pause) for pause in vehicle.breaks)


def add_breaks(message: pb.Vehicle, vehicle: Vehicle) -> None:
    check_length(f"{vehicle.path}.breaks", vehicle.breaks, MOST_BREAKS)
    if is_limited := limits_load(vehicle):
        message.latest_departure = vehicle.window.start
    for k, (pause, usable) in enumerate(zip(vehicle.breaks, break_windows(vehicle), strict=True), 1):
        check_length(f"{pause.path}.time_windows", usable, MOST_WINDOWS)
        windows = [pb.TimeWindow(earliest=start, latest=end) for start, end in usable]
        if is_limited and usable[0].start + pause.service == vehicle.window.start:
            # One that takes no time would be over by the departure.
            windows[0].earliest += MOMENT
            windows[0].latest += MOMENT
        message.breaks.add(
            id=str(k),
            duration=pause.service,
            window=windows[0] if len(windows) == 1 else None,
            windows=windows if len(windows) > 1 else None,
            max_load=pause.max_load if _is_too_much(vehicle.capacity, pause) else None,
        )


def find_overruns(request: Request) -> list[int]:
    """For each vehicle, the seconds to add to its way home. 0 unless what it brings home could bar a break."""
    collected = [
        sum(loads) for loads in zip(*(each.pickup for each in request.tasks if each.type == "job"), strict=True)
    ]

    def overrun(vehicle: Vehicle) -> int:
        most = list(map(min, collected, vehicle.capacity))
        pauses = zip(vehicle.breaks, break_windows(vehicle), strict=True)
        last_starts = [windows[-1].end for pause, windows in pauses if _is_too_much(most, pause)]
        return last_starts[-1] - vehicle.window.start + 1 if last_starts else 0

    return list(map(overrun, request.vehicles))


def _is_too_much(load: Sequence[int], pause: Break) -> bool:
    return any(amount > most for amount, most in zip(load, pause.max_load or (), strict=False))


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
