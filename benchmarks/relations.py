"""Groups and backhauls against PyVRP, and each kind of relation against the plan that it was drawn from."""

import math
from concurrent.futures import ThreadPoolExecutor

import milkrun
from benchmarks.comparisons import against_pyvrp, print_runs
from benchmarks.drawn_relations import KINDS, with_relations
from benchmarks.harness import Bench, Part, conclude, measure, parser_for
from benchmarks.known_days import KnownDay
from benchmarks.real_days import known_cost, valid_cost
from benchmarks.tables import Target
from benchmarks.twins import town
from milkrun_service.rpc.local import local_server

_STOPS = 300


def _compare_drawn(bench: Bench) -> list[Target]:
    """Its days depend on a plan that is made first, so its runs are not recorded. Odd seeds have windows."""
    args, seconds = bench.args, bench.limit(10)
    days = {seed: town(seed, _STOPS, windows=bool(seed % 2), count=30) for seed in args.drawn_seeds}
    with (
        local_server(workers=args.lanes, threads=1) as address,
        milkrun.Client(address) as client,
        ThreadPoolExecutor(args.lanes) as pool,
    ):

        def solve(day: milkrun.Instance, seed: int) -> milkrun.SolveResponse:
            return client.solve(day, engine="search", time_limit=seconds, threads=1, seed=seed)

        plans = {seed: answer.solution for seed, answer in zip(days, pool.map(solve, days.values(), days), strict=True)}

        def percent_dearer(kind: str, seed: int) -> float:
            known = KnownDay(*with_relations(kind, days[seed], plans[seed], seed))
            return 100 * (valid_cost(solve(known.day, seed + 1)) / known_cost(client, known, seed, seconds) - 1)

        runs = {kind: [pool.submit(percent_dearer, kind, seed) for seed in days] for kind in args.kinds}
        results = {kind: [future.result() for future in futures] for kind, futures in runs.items()}
    return [
        Target(
            f"`{kind}`, {_STOPS} stops, {seconds:g} s",
            "each within 1% of the plan",
            ", ".join(f"{each:+.2f}%" if each < math.inf else "no valid plan" for each in above),
            max(above) <= 1,
        )
        for kind, above in results.items()
    ]


def main() -> None:
    parts: dict[str, Part] = {
        "groups": lambda bench: [against_pyvrp(bench, "groups", 10, 0.5)],
        "backhauls": lambda bench: [against_pyvrp(bench, "backhauls", 10, 0.5)],
        "drawn": lambda bench: [],
    }
    parser = parser_for(__doc__, list(parts))
    add = parser.add_argument
    add("--peers", nargs="*", choices=["pyvrp"], default=["pyvrp"], help="the peers to race")
    add("--kinds", nargs="+", choices=KINDS, default=list(KINDS), metavar="KIND", help="the relations to draw")
    add("--drawn-seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5], metavar="SEED", help="a day for each")
    bench = measure(parser.parse_args(), parts)
    if "drawn" in bench.args.only and not bench.args.summary:
        drawn = _compare_drawn(bench)
        parts["drawn"] = lambda bench: drawn
    print_runs(bench)
    conclude(bench, parts)


if __name__ == "__main__":
    main()
