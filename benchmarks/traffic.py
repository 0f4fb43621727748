"""Rush hours and limits on time on board, on one thread, against the peers that have them."""

import statistics
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import attrgetter

import milkrun
from benchmarks import sets, variants
from benchmarks.comparisons import against_peer, peer_results, print_runs
from benchmarks.harness import Bench, Part, conclude, measure, parser_for
from benchmarks.real_days import iteration_seconds
from benchmarks.tables import Target, at_most, by_case, mean, number, print_table
from milkrun_service.rpc.local import local_server

_RUSH_DAYS = 3


def _traffic(bench: Bench) -> list[Target]:
    return [against_peer(bench, "traffic", "kayros", 10, 0.5)]


def _rides(bench: Bench) -> list[Target]:
    ours, theirs = bench.results("rides", "search", 10), peer_results(bench, "rides", "ortools", 10)
    our_costs, their_costs = (by_case(results, attrgetter("cost")) for results in (ours, theirs))
    dearer = [case for case, cost in their_costs.items() if our_costs.get(case, float("inf")) > cost * (1 + 1e-9)]
    measured = f"dearer on {', '.join(dearer) or 'none'} of the {len(their_costs)} that it serves in full"
    work = f"`rides`, {bench.limit(10):g} s"
    near_optima = at_most(f"{work}, above the optima", mean(result.excess for result in ours), 0.3, "%", ours)
    # The optima are stated to two decimals. A plan below one breaks a rule that Evaluate has missed.
    if below := [result.run.case for result in ours if (result.excess or 0) < -0.01]:
        near_optima = near_optima._replace(measured=f"below the optimum of {', '.join(below)}", met=False)
    return [
        near_optima,
        Target(f"{work}, against OR-Tools", "never dearer", measured, not dearer if their_costs else None),
    ]


def _driven(client: milkrun.Client, day: milkrun.Instance, seconds: float, seed: int, guess: milkrun.Instance) -> str:
    """What a plan made for `guess` costs on the real day, where it may still choose its departures."""
    plan = client.solve(guess, engine="search", time_limit=seconds, threads=1, seed=seed).solution
    verdict = client.evaluate(day, plan)
    return number(verdict.solution.cost.total) + f", {len(verdict.violations)} rules broken" * bool(verdict.violations)


def _compare_rush_hours(bench: Bench) -> Target:
    """It compares plans across instances and times iterations, so its runs are not recorded."""
    args, rows, ratios = bench.args, [], []
    cases = sets.load(args.data, "milk-rush")[:: args.every][: args.most or _RUSH_DAYS]
    with (
        local_server(workers=args.lanes, threads=1) as address,
        milkrun.Client(address) as client,
        ThreadPoolExecutor(args.lanes) as pool,
    ):
        for case in cases:
            day, seed = case.instance, args.seeds[0]
            usual, slow = (variants.at_steady_speed(day, factor) for factor in (1, variants.RUSH_FACTOR))
            costs = list(pool.map(partial(_driven, client, day, bench.limit(10), seed), (day, usual, slow)))
            with_traffic, without = pool.map(partial(iteration_seconds, client, seed=seed), (day, usual))
            ratios.append(with_traffic / without)
            rows.append([case.name, *costs, number(ratios[-1])])
    header = ["Day", "Planned with traffic", "At the usual times", "At the slow times", "An iteration, times as long"]
    print_table("Cost of `milk-rush`, driven in traffic", header, rows)
    ratio = statistics.fmean(ratios)
    return Target("`milk-rush`, an iteration", "at most twice that of `milk-shift`", f"{ratio:.2f} times", ratio <= 2)


def main() -> None:
    parts: dict[str, Part] = {"traffic": _traffic, "rides": _rides, "rush": lambda bench: []}
    parser = parser_for(__doc__, list(parts))
    peers = ["kayros", "ortools"]
    parser.add_argument("--peers", nargs="*", choices=peers, default=peers, help="the peers to race")
    bench = measure(parser.parse_args(), parts)
    if "rush" in bench.args.only and not bench.args.summary:
        rush = _compare_rush_hours(bench)
        parts["rush"] = lambda bench: [rush]
    print_runs(bench)
    conclude(bench, parts)


if __name__ == "__main__":
    main()
