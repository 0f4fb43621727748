"""The search against OR-Tools routing, PyVRP and VROOM, on one thread each, with set-up time included."""

from collections import defaultdict
from functools import partial
from operator import attrgetter
from pathlib import Path

from benchmarks import peers, sets
from benchmarks.harness import RESULTS, Bench, Part, conclude, measure, parser_for
from benchmarks.plot import plot_race
from benchmarks.runs import Result
from benchmarks.tables import Target, at_most, by_case, dearer, mean, number, print_table, size


def _peer(bench: Bench, set_name: str, peer: str, seconds: float, most: int | None = None) -> list[Result]:
    return bench.results(set_name, peer, seconds, most=most) if peer in bench.args.peers else []


def _near_best(bench: Bench, set_name: str, seconds: float, percent: float) -> Target:
    ours = bench.results(set_name, "search", seconds)
    work = f"`{set_name}`, {bench.limit(seconds):g} s, above the best found"
    return at_most(work, mean(result.excess for result in ours), percent, "%", ours)


def _sprint(bench: Bench, set_name: str) -> Target:
    theirs = _peer(bench, set_name, "ortools", 20, bench.args.ortools_cases)
    raced = {result.run.case for result in theirs}
    ours = [result for result in bench.results(set_name, "search", 0.2) if result.run.case in raced]
    work = f"`{set_name}`, {bench.limit(0.2):g} s, above {bench.limit(20):g} s of OR-Tools"
    return at_most(work, dearer(ours, theirs), 0, "%", ours)


def _milk_100(bench: Bench) -> list[Target]:
    return [_sprint(bench, "milk-100"), _near_best(bench, "milk-100", 1, 0.25), _near_best(bench, "milk-100", 10, 0)]


def _milk_road(bench: Bench) -> list[Target]:
    return [_sprint(bench, "milk-road"), _near_best(bench, "milk-road", 10, 0)]


def _milk_1000(bench: Bench) -> list[Target]:
    _peer(bench, "milk-1000", "ortools", 30, bench.args.ortools_cases)
    return [_near_best(bench, "milk-1000", 30, 0)]


def _against_pyvrp(bench: Bench, set_name: str, seconds: float, share: float, most: int | None = None) -> Target:
    ours = bench.results(set_name, "search", seconds, most=most)
    theirs = _peer(bench, set_name, "pyvrp", seconds, most)
    our_gaps, their_gaps = (by_case(results, attrgetter("excess")) for results in (ours, theirs))
    both = our_gaps.keys() & their_gaps.keys()
    our_gap, their_gap = (mean(gaps[case] for case in both) for gaps in (our_gaps, their_gaps))
    valid = sum(result.cost is not None for result in ours)
    met = None if our_gap is None or their_gap is None else our_gap <= share * their_gap
    return Target(
        f"`{set_name}`, {bench.limit(seconds):g} s, gap to the best known",
        f"at most {'half of ' if share < 1 else ''}PyVRP's, always valid",
        f"{number(our_gap)}% against {number(their_gap)}% on {len(both)} cases, {valid} of {len(ours)} runs valid",
        met if valid == len(ours) else False,
    )


def _published(set_name: str, bench: Bench) -> list[Target]:
    _peer(bench, set_name, "ortools", 10, bench.args.ortools_cases)
    _peer(bench, set_name, "vroom", 10)
    return [_against_pyvrp(bench, set_name, 10, 0.5)]


def _long(bench: Bench) -> list[Target]:
    return [_against_pyvrp(bench, set_name, 60, 1, bench.args.long_cases) for set_name in sets.PUBLISHED]


PARTS: dict[str, Part] = {
    "milk-100": _milk_100,
    "milk-road": _milk_road,
    "milk-1000": _milk_1000,
    **{set_name: partial(_published, set_name) for set_name in sets.PUBLISHED},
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

    groups: dict[tuple[str, str, float], list[Result]] = defaultdict(list)
    for run in sorted(bench.wanted, key=lambda run: (run.set_name, run.solver != "search", run.solver, run.time_limit)):
        if run in bench.recorded:
            groups[run.set_name, run.solver, run.time_limit].append(bench.recorded[run])
    rows = [
        [
            f"`{set_name}`",
            peers.NAMES.get(solver, "milkrun"),
            f"{limit:g}",
            number(mean(result.seconds for result in results)),
            size(results),
            f"{sum(result.cost is not None for result in results)} of {len(results)}",
            number(mean(result.excess for result in results)),
        ]
        for (set_name, solver, limit), results in groups.items()
    ]
    print_table("Race", ["Set", "Solver", "Limit, s", "Mean s", "Sample", "Valid runs", "% above best known"], rows)
    conclude(bench, PARTS)
    print("OR-Tools and VROOM take no seed and run once. PyVRP and VROOM cannot price lateness, so skip the milk sets.")
    if groups:
        plot_race(groups, bench.args.plot)
        print(f"Plot: {bench.args.plot}")


if __name__ == "__main__":
    main()
