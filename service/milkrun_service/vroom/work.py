"""Each task's setup, service and price, which may differ from one crew to another."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from milkrun_service.vroom.request import Request, Task, Vehicle
from milkrun_service.vroom.travel import Travel

Crew = tuple[str, int]
"""All that a task's terms ask of a vehicle: its type, and its price for an hour at tasks."""


class Terms(NamedTuple):
    setup: int
    service: int
    price: float
    """What that time is certain to cost. A setup at a shared place may be saved; unpriced, it keeps the bound true."""


class Work(NamedTuple):
    usual: Terms
    """With most of the vehicles that have the skills and the room."""
    exceptions: dict[Crew, Terms]
    possible: bool
    """False if there is no such vehicle."""

    @property
    def prices(self) -> list[float]:
        return [terms.price for terms in (self.usual, *self.exceptions.values())]


def crew_of(vehicle: Vehicle) -> Crew:
    return vehicle.type, vehicle.costs.per_task_hour


def find_work(request: Request, travel: Travel) -> list[Work]:
    """One for each task."""
    counts = Counter((crew_of(vehicle), vehicle.skills, vehicle.capacity) for vehicle in request.vehicles)
    capacities = np.array([capacity for *_, capacity in counts], dtype=np.int64)
    sharing = Counter(travel.row(place) for place in request.places())
    skilled: dict[frozenset[int], list[bool]] = {}
    crews: dict[bytes, Counter[Crew]] = {}
    work = []
    for task in request.tasks:
        if task.skills not in skilled:
            skilled[task.skills] = [task.skills <= skills for _, skills, _ in counts]
        able = np.logical_and((capacities >= np.maximum(task.delivery, task.pickup)).all(axis=1), skilled[task.skills])
        if (key := able.tobytes()) not in crews:
            crews[key] = Counter()
            for ((crew, *_), count), is_able in zip(counts.items(), able, strict=True):
                crews[key].update({crew: count} if is_able else {})
        work.append(_work(task, crews[key], is_shared=sharing[travel.row(task.place)] > 1))
    return work


def _work(task: Task, crews: Counter[Crew], is_shared: bool) -> Work:
    """`crews` counts the vehicles that could serve it."""
    if not crews:
        return Work(Terms(task.setup, task.service, 0.0), {}, possible=False)
    terms, vehicles = {}, Counter[Terms]()
    for (type, per_hour), count in crews.items():
        setup, service = task.setup_by(type), task.service_by(type)
        terms[type, per_hour] = Terms(setup, service, per_hour / 3600 * (service + setup * (not is_shared)))
        vehicles[terms[type, per_hour]] += count
    [(usual, _)] = vehicles.most_common(1)
    return Work(usual, {crew: own for crew, own in terms.items() if own != usual}, possible=True)
