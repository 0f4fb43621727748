"""Writes VROOM's answer, for a solved request or for plan mode."""

import math
import time
from collections.abc import Mapping, Sequence

from milkrun.v1 import solution_pb2 as pb
from milkrun.v1.service_pb2 import SOLVE_STATUS_OPTIMAL, SolveResponse
from milkrun_service.vroom.breaks import break_windows, limits_load
from milkrun_service.vroom.encoding import Encoding
from milkrun_service.vroom.itinerary import Visit, itinerary
from milkrun_service.vroom.request import Request, Step, Task, Vehicle
from milkrun_service.vroom.roads import Roads
from milkrun_service.vroom.routes import described, located, total, write_route
from milkrun_service.vroom.soft_timetable import soft_timetable
from milkrun_service.vroom.timetable import timetable
from milkrun_service.vroom.travel import Travel
from milkrun_service.vroom.violations import Json, add_violations, gathered

_TOTALS = ("cost", "setup", "service", "duration", "waiting_time", "priority")
_ABOUT_SKIP_COSTS = (pb.UNSERVED_REASON_CHEAPER_TO_SKIP, pb.UNSERVED_REASON_NOT_PLANNED)
"""Their details quote skip costs, which the caller never gave."""
_ROUNDING = 1e-6


class Answerer:
    def __init__(self, request: Request, travel: Travel, roads: Roads, began: float) -> None:
        """`began` is when loading began, on the `time.monotonic` clock."""
        self.request, self.travel, self.began = request, travel, began
        self._roads = roads
        self._loaded = time.monotonic()
        self._order = {vehicle: k for k, vehicle in enumerate(request.vehicles)}

    def mark_loaded(self) -> float:
        self._loaded = time.monotonic()
        return self._loaded

    def check(self) -> Json:
        """Plan mode."""
        partners = {one: other for pair in self.request.shipments for one, other in (pair, pair[::-1])}
        plan = {each: itinerary(each, each.steps, self.travel) for each in self.request.vehicles if each.steps}
        routes = []
        for vehicle, visits in plan.items():
            routes.append(write_route(vehicle, visits, soft_timetable(vehicle, visits), self.travel))
            add_violations(routes[-1], vehicle, visits, partners)
        return self._answer(plan, routes, self.request.options.geometry)

    def solved(self, encoding: Encoding, response: SolveResponse, done: bool) -> Json:
        """Only the last answer gets geometry. The key `milkrun` comes last, for the server to add to."""
        plan = {}
        for route in response.solution.routes:
            vehicle = encoding.fleets[route.vehicle_id][route.vehicle_number - 1]
            plan[vehicle] = itinerary(vehicle, _steps(vehicle, route, encoding.tasks), self.travel)
        plan = dict(sorted(plan.items(), key=lambda item: self._order[item[0]]))
        routes = [write_route(vehicle, visits, timetable(visits), self.travel) for vehicle, visits in plan.items()]
        answer = self._answer(plan, routes, self.request.options.geometry and done)
        answer["milkrun"]["warnings"] += encoding.doubts
        answer["milkrun"] |= _verdict(encoding, response, answer["summary"]["cost"])
        answer["milkrun"]["unassigned"] = [_reason(encoding, each) for each in response.solution.unserved]
        return answer

    def _answer(self, plan: Mapping[Vehicle, Sequence[Visit]], routes: list[Json], geometry: bool) -> Json:
        solved = time.monotonic()
        for route, (vehicle, visits) in zip(routes, plan.items(), strict=True) if geometry else ():
            route["geometry"] = self._roads.geometry(vehicle.profile, [each.place for each in visits if each.place])
        served = {visit.step.what for visits in plan.values() for visit in visits}
        unassigned = [
            {"id": task.id, "type": task.type, **located(task.place), **described(task.description)}
            for task in self.request.tasks
            if task not in served
        ]
        spans = {"loading": self._loaded - self.began, "solving": solved - self._loaded}
        spans["routing"] = time.monotonic() - solved if geometry else 0
        summary = self._summary(routes) | {"unassigned": len(unassigned)}
        summary["computing_times"] = {name: int(1000 * seconds) for name, seconds in spans.items()}
        ours = {"warnings": self.request.warnings + self._roads.warnings}
        return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes, "milkrun": ours}

    def _summary(self, routes: Sequence[Json]) -> Json:
        keys = (*_TOTALS, "distance") if self.travel.has_distances else _TOTALS
        summary: Json = {key: sum(route[key] for route in routes) for key in keys}
        if dimensions := len(self.request.vehicles[0].capacity):
            for key in ("delivery", "amount", "pickup"):
                summary[key] = total([route[key] for route in routes], dimensions)
        violations = gathered(violation for route in routes for violation in route["violations"])
        return summary | {"routes": len(routes), "violations": violations}


def _steps(vehicle: Vehicle, route: pb.Route, tasks: Mapping[str, Task]) -> list[Step]:
    """A break that our rules excuse is taken before the first drive if it can be, and else after the last task."""
    taken = {int(pause.break_id) - 1: pause.after_stop for pause in route.breaks}
    steps, after_stop = [Step(tasks[stop.customer_id]) for stop in route.stops], 0
    for k, (pause, windows) in enumerate(zip(vehicle.breaks, break_windows(vehicle), strict=True)):
        fits_before = not limits_load(vehicle) and windows[0].start + pause.service <= route.departure + _ROUNDING
        after_stop = max(after_stop, taken.get(k, 0 if fits_before else len(route.stops)))
        steps.insert(after_stop + k, Step(pause))
    return [Step(None), *steps, Step(None)]


def _verdict(encoding: Encoding, response: SolveResponse, cost: int) -> Json:
    """The bound is on the cost of any plan that serves as much priority and as many tasks."""
    if encoding.doubts or not response.HasField("lower_bound"):
        return {"optimal": False}
    left_out = {each.customer_id for each in response.solution.unserved}
    forgone = encoding.stakes.worth[[id in left_out for id in encoding.tasks]].sum()
    bound = response.lower_bound / encoding.scale - forgone + encoding.stakes.price.sum()
    bound = min(max(math.floor(bound + _ROUNDING), 0), cost)
    # The solver does not price setups at shared places, and each route's cost is rounded.
    is_tight = cost - bound <= 1e-4 * cost + 2 * len(response.solution.routes)
    optimal = response.status == SOLVE_STATUS_OPTIMAL and is_tight
    return {"optimal": optimal, "lower_bound": bound, "gap": (cost - bound) / cost if cost else 0.0}


def _reason(encoding: Encoding, unserved: pb.Unserved) -> Json:
    task, reason, detail = encoding.tasks[unserved.customer_id], unserved.reason, unserved.detail
    if reason in _ABOUT_SKIP_COSTS:
        reason, detail = (
            pb.UNSERVED_REASON_NOT_PLANNED,
            "is on no route of this plan, though no rule is known to bar it",
        )
    name = pb.UnservedReason.Name(reason).removeprefix("UNSERVED_REASON_").lower()
    return {"id": task.id, "type": task.type, "reason": name, "detail": detail}
