"""What wages, breaks, trips and shipments cost in speed and in plans: seeded days on one thread, two at a time."""

import argparse
import math
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import milkrun
from benchmarks import known_days
from benchmarks.known_days import KINDS, KnownDay
from benchmarks.tables import Target, print_targets
from milkrun.v1 import service_pb2 as api
from milkrun_service.rpc.local import local_server

_LANES = 2
_VALID = (api.SOLVE_STATUS_OPTIMAL, api.SOLVE_STATUS_FEASIBLE)
_TIMED_SECONDS = 1.0
_PATIENCE_SECONDS = 15

Row = Callable[[milkrun.Client, ThreadPoolExecutor, argparse.Namespace], Iterator[Target]]


def valid_cost(response: milkrun.SolveResponse, item: str = "total") -> float:
    """Infinite unless every required customer is served."""
    return getattr(response.solution.cost, item) if response.status in _VALID else math.inf


def iteration_seconds(client: milkrun.Client, day: milkrun.Instance, seed: int) -> float:
    """From the difference between a short search and a longer one, which leaves out what it takes to start."""

    def elapsed(iterations: int) -> float:
        options = {"engine": "search", "threads": 1, "seed": seed, "time_limit": _PATIENCE_SECONDS}
        response = client.solve(day, iteration_limit=iterations, **options)  # type: ignore[arg-type]
        finished = response.stop_reason == api.STOP_REASON_ITERATION_LIMIT
        return response.elapsed.ToNanoseconds() / 1e9 if finished else math.inf

    start, iterations = elapsed(1), 500
    while (seconds := elapsed(iterations) - start) < _TIMED_SECONDS:
        iterations = round(iterations * min(10, 1.5 * _TIMED_SECONDS / max(seconds, 0.01)))
    return seconds / iterations


def _wages(client: milkrun.Client, pool: ThreadPoolExecutor, args: argparse.Namespace) -> Iterator[Target]:
    seconds = args.seconds or 4

    def fuel(seed: int, day: milkrun.Instance) -> float:
        return valid_cost(client.solve(day, time_limit=seconds, threads=1, seed=seed), "fuel")

    for stops in args.stops_a_route:
        above, speeds = [], []
        for seed in args.seeds[:2]:
            known = known_days.wage_and_lunch(seed, stops_a_route=stops)
            rich, plain = pool.map(partial(fuel, seed), (known.day, known.twin))
            above.append(100 * (rich / plain - 1))
            speeds.append(list(pool.map(partial(iteration_seconds, client, seed=seed), (known.day, known.twin))))
        work = f"A wage and a lunch, routes of {stops:,} stops"
        measured = ", ".join(f"{each:+.2f}%" for each in above)
        yield Target(f"{work}: fuel after {seconds:g} s", "within 1%", measured, statistics.fmean(above) <= 1)
        measured = ", ".join(f"{rich / plain:.1f} times ({1e6 * rich:.0f} µs)" for rich, plain in speeds)
        met = all(rich <= 3 * plain for rich, plain in speeds) if stops <= 100 else None
        yield Target(f"{work}: an iteration", "reported" if met is None else "at most 3 times", measured, met)


def known_cost(client: milkrun.Client, known: KnownDay, seed: int, seconds: float) -> float:
    """The cheaper of the known plan and the twin's."""
    costs = []
    if known.plan:
        verdict = client.evaluate(known.day, known.plan)
        assert not verdict.violations, f"the planted plan is not valid: {verdict.violations[0].detail}"
        costs.append(verdict.solution.cost.total)
    if known.twin:
        costs.append(valid_cost(client.solve(known.twin, time_limit=seconds, threads=1, seed=seed)) + known.surcharge)
    return min(costs)


def _kinds(client: milkrun.Client, pool: ThreadPoolExecutor, args: argparse.Namespace) -> Iterator[Target]:
    seconds = args.seconds or 5

    def compare(kind: str, seed: int) -> tuple[float, str]:
        known = KINDS[kind](seed)
        response = client.solve(known.day, engine=known.engine, time_limit=seconds, threads=1, seed=seed)
        if response.status not in _VALID:
            return math.inf, f"{len(response.solution.unserved)} left out" if response.solution.routes else "no plan"
        # A twin is the easier day, and settles sooner.
        above = 100 * (valid_cost(response) / known_cost(client, known, seed, seconds / 2) - 1)
        return above, f"{above:+.2f}%"

    runs = {kind: [pool.submit(compare, kind, seed) for seed in args.seeds] for kind in args.kinds}
    for kind, futures in runs.items():
        above, words = zip(*(future.result() for future in futures), strict=True)
        yield Target(f"`{kind}`, {seconds:g} s", "each within 2%, all served", ", ".join(words), max(above) <= 2)


def _evaluate(client: milkrun.Client, pool: ThreadPoolExecutor, args: argparse.Namespace) -> Iterator[Target]:
    known, began = known_days.long_route(args.seeds[0]), time.perf_counter()
    try:
        verdict = client.evaluate(known.day, known.plan, timeout=_PATIENCE_SECONDS)
        seconds = time.perf_counter() - began
        measured, met = f"{seconds:.3f} s" + ", called invalid" * bool(verdict.violations), not verdict.violations
    except milkrun.DeadlineExceeded:
        seconds, measured, met = math.inf, f"over {_PATIENCE_SECONDS} s", False
    yield Target("`Evaluate`, 250 stops with 8 windows, 4 breaks and wages", "0.2 s", measured, met and seconds <= 0.2)


def _large(client: milkrun.Client, pool: ThreadPoolExecutor, args: argparse.Namespace) -> Iterator[Target]:
    seed, limit = args.seeds[0], args.seconds or 3
    for work, day in (
        ("10,000 stops with wages, breaks, trips and shipments", known_days.large_day(seed)),
        ("1,000 stops with 10,000 vehicle types", known_days.many_vehicle_types(seed)),
    ):
        began, first, cost = time.perf_counter(), math.inf, math.inf
        for response in client.stream(day, time_limit=limit, threads=1, seed=seed):
            if (cost := valid_cost(response)) < math.inf:
                first = min(first, time.perf_counter() - began)
        measured = f"{first:.2f} s; {cost:,.0f} at the end" if first < math.inf else f"none in {limit:g} s"
        yield Target(work, "a valid plan within 3 s", measured, first <= 3)


ROWS: dict[str, Row] = {"wages": _wages, "kinds": _kinds, "evaluate": _evaluate, "large": _large}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=ROWS, default=list(ROWS), metavar="ROW", help=f"of {', '.join(ROWS)}")
    add("--kinds", nargs="+", choices=KINDS, default=list(KINDS), metavar="KIND", help=f"of {', '.join(KINDS)}")
    add("--stops-a-route", type=int, nargs="+", default=[20, 100, 1000], metavar="N", help="for wages")
    add("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5], help="wages takes two, evaluate and large one")
    add("--seconds", type=float, help="in place of each row's own time limit")
    args = parser.parse_args()
    targets = []
    with (
        local_server(workers=_LANES, threads=1) as address,
        milkrun.Client(address, retries=0) as client,
        ThreadPoolExecutor(_LANES) as pool,
    ):
        for name in args.only:
            try:
                for target in ROWS[name](client, pool, args):
                    print(f"{target.work}: {target.measured}", file=sys.stderr)
                    targets.append(target)
            except milkrun.MilkrunError as error:
                targets.append(Target(name, "an answer", str(error), False))
    print_targets(targets)


if __name__ == "__main__":
    main()
