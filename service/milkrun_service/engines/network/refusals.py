"""What the arc models refuse, before any memory is spent on it."""

import math
from collections.abc import Iterator

import numpy as np

from milkrun_service.model.faults import Fault, InvalidInput
from milkrun_service.model.problem import Problem

MOST_PAPER_ARCS = 60_000


def check_size(problem: Problem, model: str, copies: int, of: str, most_arcs: int) -> None:
    """Refuses a model that would have `copies` of every arc, if that makes too many."""
    n = len(problem.customers)
    if (arcs := copies * n * (n + 1)) > most_arcs:
        description = (
            f"{model} needs {arcs:,} arcs for {n:,} customers and {copies:,} {of}, and holds at most {most_arcs:,}; "
            "ENGINE_AUTO and ENGINE_SEARCH solve instances of this size"
        )
        raise InvalidInput([Fault("instance.customers", description)])


def check_paper(problem: Problem) -> None:
    faults = [
        Fault(field, f"{subject}, which FORMULATION_PAPER does not model; use FORMULATION_STRONG or ENGINE_AUTO")
        for field, subject in _beyond_the_paper(problem)
    ]
    if faults:
        raise InvalidInput(faults)
    vehicles = sum(min(vehicle.count, len(problem.customers)) for vehicle in problem.vehicles)
    check_size(problem, "FORMULATION_PAPER", vehicles, "vehicles", MOST_PAPER_ARCS)


def _beyond_the_paper(problem: Problem) -> Iterator[tuple[str, str]]:
    customers = problem.customers
    for c, name in enumerate(customers.ids):
        if not customers.required[c]:
            yield f"instance.customers[{c}].skip_cost", f"customer {name} may be skipped"
        if customers.skills[c]:
            yield f"instance.customers[{c}].skills", f"customer {name} needs skills"
        if np.any(customers.demand[c, 1:]):
            yield f"instance.customers[{c}].demand", f"customer {name} has a second load dimension"
    fleet = [(v, vehicle) for v, vehicle in enumerate(problem.vehicles) if vehicle.count]
    for v, vehicle in fleet:
        first = fleet[0][1]
        features = {
            "start_depot": (vehicle.start != first.start, "starts at a second depot"),
            "end_depot": (not vehicle.ends_open and vehicle.end != vehicle.start, "ends at a second depot"),
            "open_end": (vehicle.ends_open, "has an open end"),
            "max_distance": (math.isfinite(vehicle.max_distance), "has a limit on distance"),
            "max_stops": (math.isfinite(vehicle.max_stops), "has a limit on stops"),
            "profile": (vehicle.profile != first.profile, "has a second travel profile"),
        }
        for field, (used, predicate) in features.items():
            if used:
                yield f"instance.vehicles[{v}].{field}", f"vehicle {vehicle.id} {predicate}"
