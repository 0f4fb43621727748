"""A route as a list of visits, before it has times. Durations are ticks: hundredths of a second, as inside VROOM."""

from collections.abc import Sequence
from typing import NamedTuple

from milkrun_service.vroom.request import NEVER, Break, Place, Step, Task, Vehicle, Window
from milkrun_service.vroom.travel import Leg, Travel

TICKS = 100


class Visit(NamedTuple):
    type: str
    step: Step
    place: Place | None
    """None for a break. On an open side, that of the nearest task."""
    leg: Leg
    """From the place before. A break has the leg that it is taken on."""
    setup: int
    service: int
    windows: list[Window]

    @property
    def ticks(self) -> int:
        return self.setup + self.service


def itinerary(vehicle: Vehicle, steps: Sequence[Step], travel: Travel) -> list[Visit]:
    """`steps` runs from the start to the end."""
    places = [step.what.place for step in steps if isinstance(step.what, Task)]
    legs = [travel.leg(vehicle, *ends) for ends in zip([vehicle.start, *places], [*places, vehicle.end], strict=True)]
    first = vehicle.start or (places[0] if places else vehicle.end)
    last = vehicle.end or (places[-1] if places else vehicle.start)
    visits = [Visit("start", steps[0], first, Leg(0, 0, 0), 0, 0, _in_ticks([Window(vehicle.window.start, NEVER)]))]
    here, served = travel.row(vehicle.start) if vehicle.start else None, 0
    for step in steps[1:-1]:
        if isinstance(what := step.what, Break):
            visits.append(Visit("break", step, None, legs[served], 0, TICKS * what.service, _in_ticks(what.windows)))
        elif what:
            setup = 0 if travel.row(what.place) == here else TICKS * what.setup_by(vehicle.type)
            service = TICKS * what.service_by(vehicle.type)
            visits.append(Visit(what.type, step, what.place, legs[served], setup, service, _in_ticks(what.windows)))
            here, served = travel.row(what.place), served + 1
    return [*visits, Visit("end", steps[-1], last, legs[-1], 0, 0, _in_ticks([Window(0, vehicle.window.end)]))]


def gaps(visits: Sequence[Visit]) -> list[list[tuple[int, int]]]:
    """For each visit, pairs of an earlier one and the least time from that one's start to its own."""
    least: list[list[tuple[int, int]]] = [[]]
    left, since = 0, visits[0].ticks
    for k, visit in enumerate(visits[1:], 1):
        least.append([(k - 1, visits[k - 1].ticks)])
        if visit.type == "break":
            since += visit.ticks
        else:
            # Breaks may split the drive anywhere, so only the sum counts.
            least[-1].append((left, since + visit.leg.ticks))
            left, since = k, visit.ticks
    return least


def _in_ticks(windows: Sequence[Window]) -> list[Window]:
    return [Window(TICKS * start, TICKS * end) for start, end in windows]
