"""The search against OR-Tools routing, PyVRP, VROOM and HGS-CVRP, on one thread each, with set-up time included."""

from functools import partial
from operator import attrgetter
from pathlib import Path

from benchmarks import peers, sets
from benchmarks.comparisons import against_pyvrp, peer_results, print_runs
from benchmarks.harness import RESULTS, Bench, Part, conclude, measure, parser_for
from benchmarks.plot import plot_race
from benchmarks.tables import Target, at_most, by_case, dearer, mean


def _near_best(bench: Bench, set_name: str, seconds: float, percent: float, matching: str = "*") -> Target:
    ours = bench.results(set_name, "search", seconds, matching=matching)
    work = f"`{set_name}/{matching}`, {bench.limit(seconds):g} s, above the best found"
    return at_most(work, mean(result.excess for result in ours), percent, "%", ours)


def _sprint(bench: Bench, set_name: str) -> Target:
    theirs = peer_results(bench, set_name, "ortools", 20, bench.args.ortools_cases)
    raced = {result.run.case for result in theirs}
    ours = [result for result in bench.results(set_name, "search", 0.2) if result.run.case in raced]
    work = f"`{set_name}`, {bench.limit(0.2):g} s, above {bench.limit(20):g} s of OR-Tools"
    return at_most(work, dearer(ours, theirs), 0, "%", ours)


def _milk_100(bench: Bench) -> list[Target]:
    return [_sprint(bench, "milk-100"), _near_best(bench, "milk-100", 1, 0.25), _near_best(bench, "milk-100", 10, 0)]


def _milk_road(bench: Bench) -> list[Target]:
    return [_sprint(bench, "milk-road"), _near_best(bench, "milk-road", 10, 0)]


def _milk_1000(bench: Bench) -> list[Target]:
    peer_results(bench, "milk-1000", "ortools", 30, bench.args.ortools_cases)
    return [_near_best(bench, "milk-1000", 30, 0)]


def _published(set_name: str, bench: Bench) -> list[Target]:
    peer_results(bench, set_name, "ortools", 10, bench.args.ortools_cases)
    peer_results(bench, set_name, "vroom", 10)
    return [against_pyvrp(bench, set_name, 10, 0.5)]


def against_hgs(bench: Bench) -> list[Target]:
    ours = bench.results("cvrp", "search", 10, matching="X-*")
    theirs = bench.results("cvrp", "hgs", 10, matching="X-*") if "hgs" in bench.args.peers else []
    our_gaps, their_gaps = (by_case(results, attrgetter("excess")) for results in (ours, theirs))
    work, their_gap = f"`cvrp` X files, {bench.limit(10):g} s", mean(their_gaps.values())
    behind = max((our_gaps[case] - their_gaps[case] for case in our_gaps.keys() & their_gaps.keys()), default=None)
    return [
        at_most(f"{work}, against half of HGS-CVRP's gap", mean(our_gaps.values()), (their_gap or 0) / 2, "%", ours),
        at_most(f"{work}, the most behind HGS-CVRP", behind, 0.1, "%", ours),
    ]


def _long_routes(bench: Bench) -> list[Target]:
    return [_near_best(bench, "tsp", 10, 1.5), _near_best(bench, "homberger", 10, 3, "R*2_10_4")]


def _long(bench: Bench) -> list[Target]:
    return [against_pyvrp(bench, set_name, 60, 1, bench.args.long_cases) for set_name in sets.PUBLISHED]


PARTS: dict[str, Part] = {
    "milk-100": _milk_100,
    "milk-road": _milk_road,
    "milk-1000": _milk_1000,
    **{set_name: partial(_published, set_name) for set_name in sets.PUBLISHED},
    "cvrp": against_hgs,
    "long-routes": _long_routes,
    "long": _long,
}


def main() -> None:
    parser = parser_for(__doc__, list(PARTS), seeds=(1, 2, 3))
    add = parser.add_argument
    add("--peers", nargs="*", choices=peers.NAMES, default=list(peers.NAMES), help="the peers to race")
    add("--ortools-cases", type=int, metavar="N", help="run OR-Tools on at most N cases of each set")
    add("--long-cases", type=int, default=2, metavar="N", help="cases of each published set in the 60 s part")
    add("--plot", type=Path, default=RESULTS / "race.png", help="where to draw cost against time")
    bench = measure(parser.parse_args(), PARTS)

    print_runs(bench)
    conclude(bench, PARTS)
    print("OR-Tools and VROOM take no seed and run once. PyVRP and VROOM cannot price lateness, so skip the milk sets.")
    if groups := bench.groups():
        plot_race(groups, bench.args.plot)
        print(f"Plot: {bench.args.plot}")


if __name__ == "__main__":
    main()
