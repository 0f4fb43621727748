"""What the service adds to a solve, and how closely it keeps time."""

import argparse
import statistics
import time
from collections.abc import Sequence
from dataclasses import replace

import grpc
import numpy as np

import milkrun
from benchmarks import sets
from benchmarks.replica import Replica, wait_for
from benchmarks.tables import Target, print_targets
from milkrun.v1 import service_pb2 as pb
from milkrun.v1.problem_pb2 import Instance
from milkrun.v1.service_pb2_grpc import DispatchServiceStub
from milkrun_service.engines.contract import Engine
from milkrun_service.engines.solve import solve, warm_up
from milkrun_service.messages.requests import read_solve_request
from milkrun_service.rpc.local import local_server

ROUNDS = 5


def added_seconds(client: milkrun.Client, instance: Instance, engine: Engine, iteration_limit: int = 0) -> float:
    """A call through the client, less the engines' time on the same job here. Validation counts as the service's."""
    job = read_solve_request(pb.SolveRequest(instance=instance))
    job = replace(job, options=replace(job.options, engine=engine, threads=1, iteration_limit=iteration_limit))
    direct, remote = [], []
    for _ in range(ROUNDS):
        began = time.monotonic()
        solve(job, deadline=began + job.options.time_limit)
        solved = time.monotonic()
        client.solve(instance, engine=engine.name, threads=1, iteration_limit=iteration_limit)
        direct.append(solved - began)
        remote.append(time.monotonic() - solved)
    return statistics.median(remote) - statistics.median(direct)


def with_matrices(size: int) -> Instance:
    """A generated day whose travel is two `size` x `size` matrices."""
    day = sets.generated(size - 1).instance
    places = [day.depots[0].location, *(customer.location for customer in day.customers)]
    points = np.array([(place.x, place.y) for place in places])
    distance = np.linalg.norm(points[:, None] - points[None, :], axis=2)
    return milkrun.instance(day.depots, day.customers, day.vehicles, [milkrun.matrix(distance, 1.1 * distance)])


def overhead(small: Sequence[Instance]) -> list[Target]:
    began = time.monotonic()
    with local_server() as address, milkrun.Client(address) as client:
        client.solve(small[0])
        start = time.monotonic() - began
        added = [1000 * added_seconds(client, instance, Engine.AUTO) for instance in small]
        large = added_seconds(client, with_matrices(1000), Engine.SEARCH, iteration_limit=1)
    return [
        _at_most("Starting a private server and solving ten customers", start, 3, "s"),
        _at_most(f"Added to a solve of `milk-10`, median of {len(small)} cases", statistics.median(added), 5, "ms"),
        _at_most("Added to a solve with two 1,000 x 1,000 matrices", large, 0.5, "s"),
    ]


def timekeeping() -> list[Target]:
    request = pb.SolveRequest(instance=sets.generated(1000).instance)
    request.options.time_limit.FromSeconds(1)
    with Replica("--workers", 1) as replica, grpc.insecure_channel(replica.address) as channel:
        stub = DispatchServiceStub(channel)

        def overrun(frozen: bool) -> float:
            began = time.monotonic()
            for response in stub.SolveStream(request):
                if frozen and response.solution.routes and not response.done:
                    replica.workers()[0].suspend()
            return 1000 * (time.monotonic() - began - 1)

        def release() -> float:
            stream = stub.SolveStream(request)
            next(stream)
            began = time.monotonic()
            stream.cancel()
            wait_for(lambda: replica.metric("milkrun_busy_workers") == 0)
            return time.monotonic() - began

        usual = max(overrun(frozen=False) for _ in range(ROUNDS))
        freed = max(release() for _ in range(ROUNDS))
        frozen = overrun(frozen=True)
    return [
        _at_most(f"Past a 1 s time limit, 1,000 customers, worst of {ROUNDS}", usual, 250, "ms"),
        _at_most("The same with the worker frozen", frozen, 250, "ms"),
        _at_most(f"From cancelling to a free worker, worst of {ROUNDS}", freed, 1, "s"),
    ]


def beside_solves() -> list[Target]:
    """A query's time through the client, while a solve holds the only worker and all the CPUs."""
    day = sets.generated(300).instance
    with Replica("--workers", 1, "--query-workers", 1) as replica, milkrun.Client(replica.address) as client:
        plan, seconds = client.solve(day, time_limit=0.5).solution, []
        with client.stream(day, engine="search", time_limit=600) as stream:
            next(stream)
            for _ in range(10 * ROUNDS):
                began = time.monotonic()
                client.evaluate(day, plan)
                seconds.append(time.monotonic() - began)
    return [_at_most("`Evaluate` of 300 stops beside a solve, median", 1000 * statistics.median(seconds), 30, "ms")]


def _at_most(work: str, value: float, limit: float, unit: str) -> Target:
    return Target(work, f"at most {limit} {unit}", f"{value:.2f} {unit}", value <= limit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder of benchmark files")
    parser.add_argument("--every", type=int, default=14, metavar="N", help="take every Nth case of milk-10")
    args = parser.parse_args()
    small = [case.instance for case in sets.load(args.data, "milk-10")[:: args.every]]
    warm_up()
    print_targets(overhead(small) + timekeeping() + beside_solves())


if __name__ == "__main__":
    main()
