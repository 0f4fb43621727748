"""When depots are open: for leaving, for reloading, and for coming back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import Rule, Use, breach, exceeds


class _DepotHours(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        for d, depot in enumerate(problem.depots):
            if depot.opens > 0 or depot.closes < np.inf:
                yield Use(f"instance.depots[{d}]", "window", "depot", depot.id)

    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        (opens, closes, end_closes), moment = vehicle.depot_hours, problem.moment
        if exceeds(opens, timed.departure):
            detail = f"leaves at {moment(timed.departure)}, and its depot opens at {moment(opens)}"
            yield breach("DEPOT_WINDOW", vehicle, timed, opens - timed.departure, detail)
        events = [("leaves", timed.departure, "its depot", closes)]
        for reload in timed.reloads:
            depot = problem.depots[reload.depot]
            events.append(("ends a reload", reload.end, f"depot {depot.id}", depot.closes))
        events += [("is back", timed.finish, "its depot", end_closes)] * (not vehicle.ends_open)
        for verb, time, name, limit in events:
            if exceeds(time, limit):
                detail = f"{verb} at {moment(time)}, and {name} closes at {moment(limit)}"
                yield breach("DEPOT_WINDOW", vehicle, timed, time - limit, detail)

    def resume(self, problem: Problem, vehicle: Vehicle, done: TimedRoute) -> dict[str, Any]:
        return {"depot_hours": (0.0, np.inf, vehicle.depot_hours[2])}

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem | None:
        """A depot is not kept open for a reload, since other vehicles could then use it too."""
        opens, closes, end_closes = hours = problem.vehicles[timed.route.vehicle].depot_hours
        eased = min(opens, timed.departure), max(closes, timed.departure), max(end_closes, timed.finish)
        return None if eased == hours else problem.with_vehicle(timed.route.vehicle, depot_hours=eased)

    def relax(self, problem: Problem) -> Problem:
        """Narrows the shifts, and leaves reloads free."""
        return replace(problem, vehicles=tuple(map(_within_hours, problem.vehicles)))


def _within_hours(vehicle: Vehicle) -> Vehicle:
    opens, closes, end_closes = vehicle.depot_hours
    start, end = max(vehicle.shift_start, opens), min(vehicle.shift_end, np.inf if vehicle.ends_open else end_closes)
    if exceeds(start, min(end, closes, vehicle.latest_departure)) and not vehicle.under_way:
        return replace(vehicle, count=0)
    return replace(vehicle, shift_start=start, shift_end=max(end, start))


DEPOT_HOURS = _DepotHours("a depot's hours", "Depot.window", kinds="DEPOT_WINDOW")
