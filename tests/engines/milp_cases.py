"""Problems for the strong MILP engine's tests, and a way to run its parts without the search."""

import math
import random
import time

from engines import random_instances
from milkrun.v1 import problem_pb2 as pb
from milkrun.v1 import service_pb2
from milkrun_service.engines.exact import strong
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.messages.requests import read_solve_request
from milkrun_service.model.faults import InvalidInput
from milkrun_service.model.locks import apply_locks


def problem_of(instance, initial_routes=()):
    """As an engine sees it, after the locks."""
    job = read_solve_request(service_pb2.SolveRequest(instance=instance, initial_routes=initial_routes))
    return apply_locks(job.problem, job.initial_routes).problem


def awkward(seeds, max_customers=6):
    """Seed, case and problem, for each seed whose locks are accepted."""
    for seed in seeds:
        case = (random_instances.rules_case if seed % 3 else random_instances.core_case)(seed, max_customers)
        try:
            yield seed, case, problem_of(*case)
        except InvalidInput:
            continue


def crowded_day(seed, size):
    """A mixed fleet with little room to spare, so that the master's solution is seldom whole."""
    draw = random.Random(seed)
    instance = pb.Instance(unit_storage_cost=0.1, depots=[pb.Depot(id="depot", location=pb.Location(x=0, y=0))])
    step = draw.choice([1, 1, 0.37])
    for number in range(size):
        opens = draw.uniform(0, 100)
        customer = instance.customers.add(
            id=f"c{number}",
            location=pb.Location(x=draw.randint(-10, 40), y=draw.randint(-25, 25)),
            demand=[step * draw.randint(2, 12), draw.randint(0, 3)],
            service_time=5,
            window=pb.TimeWindow(earliest=opens, latest=opens + draw.choice([20, 60, 500])),
            kind=draw.choice([pb.CUSTOMER_KIND_SCHOOL, pb.CUSTOMER_KIND_FAMILY]),
        )
        if draw.random() < 0.1:
            customer.skip_cost = draw.uniform(5, 40)
    van = instance.vehicles.add(id="van", count=size // 5, capacity=[step * 38, 9], cost_per_distance=0.7)
    bike = instance.vehicles.add(id="bike", count=size // 4, capacity=[step * 19, 9], cost_per_distance=0.45)
    van.fixed_cost = draw.choice([0, 10])
    if draw.random() < 0.3:
        bike.max_distance = 90
    if draw.random() < 0.3:
        van.shift.latest = 220
    return instance


def incumbent_for(problem, **settings):
    """The deadline only keeps a fault from hanging the tests."""
    return Incumbent(problem, deadline=time.monotonic() + 300, **settings)


def optimum_by_subsets(problem):
    incumbent = incumbent_for(problem)
    strong.solve_small(incumbent)
    assert incumbent.settled()
    return incumbent.best_cost


def assert_settled_at(incumbent, optimum, seed):
    """`optimum` is infinite if there is no valid plan."""
    assert incumbent.settled(), f"seed {seed} ends with {incumbent.bound} and {incumbent.best_cost}, for {optimum}"
    assert incumbent.infeasible == (optimum == math.inf), f"seed {seed}"
    if optimum < math.inf:
        noise = 1e-7 * optimum + 1e-6
        assert incumbent.bound <= optimum + noise, f"seed {seed}"
        assert (
            optimum - noise
            <= incumbent.best_cost
            <= optimum * (1 + (1e-4 if incumbent.relative_gap is None else incumbent.relative_gap)) + noise
        ), f"seed {seed}"
