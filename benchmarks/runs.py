"""One timed solve, by us or a peer, and what is recorded of it."""

import math
import time
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import grpc

import milkrun
from benchmarks import peers, sets, variants
from milkrun.v1 import problem_pb2 as pb
from milkrun.v1 import service_pb2, service_pb2_grpc, solution_pb2

Curve = list[tuple[float, float]]
"""Seconds since the call began, and a value that holds from then on."""

_VALID = (service_pb2.SOLVE_STATUS_OPTIMAL, service_pb2.SOLVE_STATUS_FEASIBLE)
_NEW_ORDERS = 5
_MORNING_ITERATIONS = 200_000


@dataclass(frozen=True)
class Run:
    """What to solve and how. The solver is one of our engines or one of the peers."""

    set_name: str
    case: str
    solver: str
    time_limit: float
    threads: int
    seed: int
    formulation: str = "strong"


@dataclass
class Result:
    """Times are the caller's, so they include sending the instance or building the peer's model."""

    run: Run
    seconds: float = 0.0
    cost: float | None = None  # from Evaluate; None without a valid plan
    proved: bool = False
    costs: Curve = field(default_factory=list)
    bounds: Curve = field(default_factory=list)
    fault: str = ""
    best_known: float | None = None
    peak_mib: float | None = None
    revision: str = ""
    work: list[float] = field(default_factory=list)  # of each route of our plan
    balance: float = 0.0  # the part of `cost` that only evens out work
    moved: int | None = None  # customers whom a re-plan gave to another vehicle

    @property
    def bound(self) -> float | None:
        return max((bound for _, bound in self.bounds), default=None)

    @property
    def excess(self) -> float | None:
        """Percent above the best plan known."""
        return percent_above(self.cost, self.best_known)

    def cost_at(self, seconds: float) -> float | None:
        return min((cost for when, cost in self.costs if when <= seconds), default=None)


def percent_above(cost: float | None, reference: float | None) -> float | None:
    return None if cost is None or not reference else 100 * (cost / reference - 1)


def checkpoints(time_limit: float) -> list[float]:
    """The moments at which solvers are compared, each twice the one before."""
    return [time_limit / 2**halvings for halvings in range(7, -1, -1)]


def execute(run: Run, data: Path, address: str) -> Result:
    case = _case(data, run.set_name, run.case)
    result = Result(run, best_known=case.best_known)
    with milkrun.Client(address, retries=0) as client:
        # Connecting is not part of a solve.
        client.evaluate(sets.generated(1).instance, [])
        try:
            if case.reassignment_cost is not None:
                _run_replan(client, address, case, result)
            elif run.solver in peers.NAMES:
                _run_peer(client, case, result)
            else:
                _run_engine(client, case.instance, result)
        except (milkrun.MilkrunError, grpc.RpcError) as error:
            result.fault = str(error)
    return result


@lru_cache(maxsize=1)
def _case(data: Path, set_name: str, name: str) -> sets.Case:
    return next(case for case in sets.load(data, set_name) if case.name == name)


def _run_engine(client: milkrun.Client, instance: pb.Instance, result: Result) -> None:
    run = result.run
    began = time.perf_counter()
    for response in client.stream(
        instance,
        engine=run.solver,
        formulation=run.formulation,
        time_limit=run.time_limit,
        threads=run.threads,
        seed=run.seed,
    ):
        result.seconds = time.perf_counter() - began
        if response.status in _VALID:
            _extend(result.costs, result.seconds, response.solution.cost.total)
        if response.HasField("lower_bound"):
            _extend(result.bounds, result.seconds, response.lower_bound)

    _record_answer(client, instance, response, result)
    if result.cost is not None and run.set_name in ("cvrp", "huge") and not instance.matrices:
        result.cost = _rounded_length(instance, response.solution)


def _rounded_length(instance: pb.Instance, solution: solution_pb2.Solution) -> float:
    """As the records are costed. A file too large for a matrix is solved with exact distances."""
    points = {each.id: (each.location.x, each.location.y) for each in instance.customers}
    depot = instance.depots[0].location.x, instance.depots[0].location.y
    paths = ([depot, *(points[stop.customer_id] for stop in route.stops), depot] for route in solution.routes)
    return sum(int(math.dist(*leg) + 0.5) for path in paths for leg in pairwise(path))


def _run_replan(client: milkrun.Client, address: str, case: sets.Case, result: Result) -> None:
    """Plans the day without some orders, untimed, and then times the re-plan that adds them."""
    run, instance = result.run, case.instance
    morning = variants.without_some_orders(instance, _NEW_ORDERS, run.seed)
    # A count of iterations gives every price the same plan to start from.
    first = client.solve(
        morning, engine="search", threads=1, seed=run.seed, iteration_limit=_MORNING_ITERATIONS, time_limit=60
    )
    engine = f"ENGINE_{run.solver.upper().replace('-', '_')}"
    options = service_pb2.SolveOptions(engine=engine, threads=run.threads, seed=run.seed)
    request = service_pb2.SolveRequest(instance=instance, options=options, reassignment_cost=case.reassignment_cost)
    request.initial_routes.extend(milkrun.planned_routes(first.solution))
    request.options.time_limit.FromNanoseconds(round(1e9 * run.time_limit))
    with grpc.insecure_channel(address) as channel:
        grpc.channel_ready_future(channel).result(timeout=10)
        began = time.perf_counter()
        response = service_pb2_grpc.DispatchServiceStub(channel).Solve(request)
        result.seconds = time.perf_counter() - began
    _record_answer(client, instance, response, result)
    before, after = _drivers(first.solution), _drivers(response.solution)
    result.moved = sum(after.get(customer, driver) != driver for customer, driver in before.items())


def _drivers(solution: solution_pb2.Solution) -> dict[str, tuple[str, int]]:
    routes = solution.routes
    return {stop.customer_id: (route.vehicle_id, route.vehicle_number) for route in routes for stop in route.stops}


def _record_answer(
    client: milkrun.Client, instance: pb.Instance, response: service_pb2.SolveResponse, result: Result
) -> None:
    if response.stop_reason == service_pb2.STOP_REASON_WORKER_LOST:
        result.fault = "the worker was lost"
    if response.status == service_pb2.SOLVE_STATUS_INFEASIBLE:
        result.fault = "called infeasible"
    if response.status in _VALID:
        routes, cost = response.solution.routes, response.solution.cost
        result.cost = _cost_if_valid(client, instance, [planned(route) for route in routes])
        result.proved = response.status == service_pb2.SOLVE_STATUS_OPTIMAL
        result.work, result.balance = [round(work_of(route), 3) for route in routes], cost.balance
        reported = cost.total - cost.reassignment  # Evaluate knows no earlier plan
        if result.cost is None or abs(result.cost - reported) > 1e-6 * result.cost:
            result.fault = f"reported {reported}, but Evaluate gives {result.cost}"


def planned(route: solution_pb2.Route) -> pb.PlannedRoute:
    return pb.PlannedRoute(
        vehicle_id=route.vehicle_id,
        customer_ids=[stop.customer_id for stop in route.stops],
        reloads=[pb.PlannedReload(after_stop=each.after_stop, depot_id=each.depot_id) for each in route.reloads],
    )


def work_of(route: solution_pb2.Route) -> float:
    serving = sum(stop.end - stop.start for stop in route.stops)
    return route.driving_time + serving + sum(reload.end - reload.start for reload in route.reloads)


def _run_peer(client: milkrun.Client, case: sets.Case, result: Result) -> None:
    run, instance = result.run, case.instance
    try:
        if run.solver == "kayros" and case.source:
            plans, result.seconds = peers.solve_with_kayros(instance, case.source, run.time_limit, run.seed)
        else:
            plans, result.seconds = peers.solve(run.solver, instance, run.time_limit, run.seed)
    except Exception as error:  # one peer's failure must not end the race
        result.fault = repr(error)
        return
    # A peer that overruns its limit keeps its last plan.
    newest = {
        max((i for i, (when, _) in enumerate(plans) if when <= moment), default=-1)
        for moment in [*checkpoints(run.time_limit), result.seconds]
    }
    for index in sorted(newest - {-1}):
        when, routes = plans[index]
        if (cost := _cost_if_valid(client, instance, routes)) is not None:
            result.costs.append((when, cost))
    result.cost = result.cost_at(result.seconds)


def _cost_if_valid(client: milkrun.Client, instance: pb.Instance, routes: list[pb.PlannedRoute]) -> float | None:
    verdict = client.evaluate(instance, routes)
    return None if verdict.violations else verdict.solution.cost.total


def _extend(curve: Curve, seconds: float, value: float) -> None:
    if not curve or curve[-1][1] != value:
        curve.append((round(seconds, 4), value))
