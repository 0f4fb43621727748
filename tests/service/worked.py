"""Days whose right answers were worked out on paper. The brute force and a real server are each held to them.

Places lie on a line, with the depot at 0, and fuel and speed at 1.
"""

from dataclasses import dataclass, field

import grpc
import pytest

from engines import brute_force
from engines.brute_force.easing import beyond_easing, eased_limits
from engines.brute_force.reading import numbered
from milkrun.v1 import problem_pb2 as pb
from milkrun.v1 import service_pb2, solution_pb2
from milkrun.v1.service_pb2_grpc import DispatchServiceStub
from service.serving import PATIENCE, faults

RELOAD = "|"


@dataclass
class Drive:
    """A route of the best plan. `visits` are ids, with a bar for a reload."""

    visits: str
    starts: list
    finish: float
    breaks: list = field(default_factory=list)
    """When each starts."""
    vehicle: tuple = ("van", 1)

    def planned(self, routes):
        """The initial route of its vehicle, with these visits."""
        route = pb.PlannedRoute(vehicle_id=self.vehicle[0])
        route.MergeFrom(numbered(routes).get(self.vehicle, pb.PlannedRoute()))
        del route.customer_ids[:], route.reloads[:]
        for visit in self.visits.split():
            if visit == RELOAD:
                route.reloads.add(after_stop=len(route.customer_ids))
            else:
                route.customer_ids.append(visit)
        return route


@dataclass
class Worked:
    instance: pb.Instance
    total: float
    """Of the best plan, be it whole or partial."""
    plan: list[Drive]
    routes: list = field(default_factory=list)
    now: float | None = None
    skipped: float = 0.0
    missing: tuple = (0, 0)
    unserved: dict = field(default_factory=dict)
    """The reason for each customer who is left out, or None where several would be true."""
    eased: list = field(default_factory=list)
    """(rule, amount)."""

    def given(self):
        return {"initial_routes": self.routes, "now": self.now}

    def planned_routes(self):
        routes = numbered(self.routes) | {drive.vehicle: drive.planned(self.routes) for drive in self.plan}
        return [route for _, route in sorted(routes.items())]


def at(x):
    return pb.Location(x=x, y=0)


def on_road(x, departure, ids=(), pins=(), vehicle="van", locked=0, resume=None, **state):
    state = pb.VehicleState(location=at(x), **{"trips_begun": 1} | state)
    fields = {"locked_count": locked, "resume_time": resume, "departure": departure, "pinned_ids": pins}
    return pb.PlannedRoute(vehicle_id=vehicle, customer_ids=ids, state=state, **fields)


def off_duty(vehicle="van", **state):
    return pb.PlannedRoute(vehicle_id=vehicle, state=pb.VehicleState(**state))


def collected(days):
    """A decorator that keeps a function's day in `days`, under its name."""
    return lambda tell: days.setdefault(tell.__name__, tell)


def call(server, method, request):
    with grpc.insecure_channel(server, [("grpc.enable_http_proxy", 0)]) as channel:
        return getattr(DispatchServiceStub(channel), method)(request, timeout=PATIENCE)


def assert_refused(server, path, instance, **given):
    """Asserts that a solve is refused with a fault at this path, or in a field under it."""
    with pytest.raises(grpc.RpcError) as raised:
        call(server, "Solve", service_pb2.SolveRequest(instance=instance, **given))
    assert any(name.startswith(path) for name in faults(raised.value)), faults(raised.value)


def evaluate(server, instance, *routes, now=None):
    return call(server, "Evaluate", service_pb2.EvaluateRequest(instance=instance, routes=routes, now=now))


def broken(verdict):
    """The violations of an evaluation, as (rule, amount)."""
    names = [solution_pb2.ViolationKind.Name(each.kind).removeprefix("VIOLATION_KIND_") for each in verdict.violations]
    return sorted((name, round(each.amount, 6)) for name, each in zip(names, verdict.violations, strict=True))


def assert_times(drive, starts, finish, breaks):
    assert (starts, finish, breaks) == tuple(map(pytest.approx, (drive.starts, drive.finish, drive.breaks)))


def check_brute_force(worked):
    instance, total = worked.instance, worked.skipped
    truth = brute_force.solve(instance, **worked.given())
    assert truth.fewest_missing == worked.missing
    assert truth.optimum == (None if any(worked.missing) else pytest.approx(worked.total))
    assert [(each.rule, each.amount) for each in eased_limits(instance, worked.routes, worked.now)] == worked.eased
    for drive in worked.plan:
        best = brute_force.best_timetable(instance, drive.planned(worked.routes), worked.now)
        assert best.valid, best.broken
        assert_times(drive, best.starts, best.finish, [start for _, _, start, _ in best.breaks])
        total += best.total
    assert total == pytest.approx(worked.total)


def by_vehicle(solution):
    return {(route.vehicle_id, route.vehicle_number): route for route in solution.routes}


def check_solve(server, worked):
    """The order of stops may be another that costs the same."""
    answer = call(server, "Solve", service_pb2.SolveRequest(instance=worked.instance, **worked.given()))
    truth = brute_force.solve(worked.instance, **worked.given())
    brute_force.check_response(worked.instance, answer, truth, **worked.given())
    status = service_pb2.SOLVE_STATUS_INFEASIBLE if any(worked.missing) else service_pb2.SOLVE_STATUS_OPTIMAL
    assert (answer.status, answer.solution.cost.total) == (status, pytest.approx(worked.total))
    for drive in worked.plan:
        served = {stop.customer_id for stop in by_vehicle(answer.solution)[drive.vehicle].stops}
        assert served == set(drive.visits.split()) - {RELOAD}
    reasons = {entry.customer_id: solution_pb2.UnservedReason.Name(entry.reason) for entry in answer.solution.unserved}
    assert set(reasons) == set(worked.unserved)
    assert all(reasons[name] == f"UNSERVED_REASON_{why}" for name, why in worked.unserved.items() if why), reasons


def check_evaluate(server, worked):
    verdict = evaluate(server, worked.instance, *worked.planned_routes(), now=worked.now)
    if not any(worked.missing):
        assert not beyond_easing(verdict.violations, eased_limits(worked.instance, worked.routes, worked.now))
        assert [rule for rule, _ in broken(verdict)] == sorted(rule for rule, _ in worked.eased)
    assert verdict.solution.cost.total == pytest.approx(worked.total)
    for drive in worked.plan:
        route = by_vehicle(verdict.solution)[drive.vehicle]
        assert_times(drive, [stop.start for stop in route.stops], route.finish, [rest.start for rest in route.breaks])
