"""Runs one exact model with no search before it, so that the model has to find its own plans."""

import random
import time

import pytest

from engines import brute_force
from milkrun.v1 import problem_pb2 as pb
from milkrun.v1 import service_pb2
from milkrun_service.engines.contract import Status
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.messages.requests import read_solve_request
from milkrun_service.model.locks import apply_locks


def problem_of(instance):
    return read_solve_request(service_pb2.SolveRequest(instance=instance)).problem


def incumbent_for(instance, initial_routes=(), **settings):
    job = read_solve_request(service_pb2.SolveRequest(instance=instance, initial_routes=initial_routes))
    replan = apply_locks(job.problem, job.initial_routes)
    incumbent = Incumbent(replan.problem, deadline=time.monotonic() + 300, **settings)
    incumbent.offer(replan.routes, None)
    return incumbent


def assert_exact(run, options, instance, initial_routes=(), **settings):
    """Solves from the initial routes, and then again from the optimum, which prunes the model the hardest."""
    optimum = brute_force.solve(instance, initial_routes).optimum
    cold, warm = (incumbent_for(instance, initial_routes, **settings) for _ in range(2))
    if not len(cold.problem.customers):
        assert cold.best_cost == pytest.approx(optimum)
        return
    run(cold, options)
    if optimum is None:
        assert cold.outcome().status is Status.INFEASIBLE
        return
    warm.offer(cold.best.bare_routes(), None)
    run(warm, options)
    for incumbent in (cold, warm):
        assert incumbent.settled() and incumbent.outcome().status is Status.OPTIMAL
        assert incumbent.best_cost == pytest.approx(optimum, rel=1e-4, abs=1e-6)
        assert incumbent.bound <= optimum * (1 + 1e-7) + 1e-6


def day(points, **customer):
    """One van at the origin, and like customers at these points."""
    instance = pb.Instance(
        depots=[pb.Depot(id="dairy", location=pb.Location(x=0, y=0))], vehicles=[pb.Vehicle(id="van")]
    )
    for number, (x, y) in enumerate(points):
        instance.customers.add(id=f"c{number}", location=pb.Location(x=x, y=y), **customer)
    return instance


def hard_day(size):
    """Everyone is late, which no arc model proves optimal in any time that a test would wait."""
    draw = random.Random(size)
    points = [(draw.uniform(-50, 50), draw.uniform(-50, 50)) for _ in range(size)]
    instance = day(points, service_time=10, late_cost=1, window=pb.TimeWindow(latest=30))
    instance.vehicles[0].count = 2
    return instance


def traps():
    """Instances, by name, that a model gets wrong if it trusts its own arithmetic."""
    cases = {"a loop at one address": day([(30, 40)] * 3)}

    cases["a hair over capacity"] = heavy = day([(3, 4), (3, 5), (4, 4), (4, 5)], demand=[250_000])
    heavy.vehicles[0].count = 2
    heavy.vehicles[0].capacity.append(1_000_000 - 3e-6)

    for name, hair in (("a hair past the shift", 3e-6), ("within the tolerance of the shift", 5e-7)):
        cases[name] = long = day([(1000, 0), (2000, 0)], service_time=1 / 3)
        long.vehicles[0].count = 2
        long.vehicles[0].shift.latest = 4000 + 2 / 3 - hair

    cases["tenths that fill the van"] = full = day([(1, 0), (2, 0), (3, 0)], demand=[0.1])
    full.vehicles[0].capacity.append(0.3)

    window = pb.TimeWindow(earliest=1_700_000_000, latest=1_700_000_002.5)
    cases["Unix time"] = day([(1, 1), (2, 0), (0, 3)], service_time=0.7, late_cost=3, window=window)

    cases["late long after every window"] = day(
        [(500, 0), (0, 600), (-700, 0)], late_cost=2, window=pb.TimeWindow(latest=1)
    )

    cases["no vehicle"] = parked = day([(1, 0)])
    parked.vehicles[0].count = 0
    return cases
