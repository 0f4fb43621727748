"""What the commands that race peers share."""

from operator import attrgetter

from benchmarks import peers
from benchmarks.harness import Bench
from benchmarks.runs import Result
from benchmarks.tables import Target, by_case, mean, number, print_table, size


def peer_results(bench: Bench, set_name: str, peer: str, seconds: float, most: int | None = None) -> list[Result]:
    return bench.results(set_name, peer, seconds, most=most) if peer in bench.args.peers else []


def against_pyvrp(bench: Bench, set_name: str, seconds: float, share: float, most: int | None = None) -> Target:
    return against_peer(bench, set_name, "pyvrp", seconds, share, most)


def against_peer(
    bench: Bench, set_name: str, peer: str, seconds: float, share: float, most: int | None = None
) -> Target:
    ours = bench.results(set_name, "search", seconds, most=most)
    theirs = peer_results(bench, set_name, peer, seconds, most)
    our_gaps, their_gaps = (by_case(results, attrgetter("excess")) for results in (ours, theirs))
    both = our_gaps.keys() & their_gaps.keys()
    our_gap, their_gap = (mean(gaps[case] for case in both) for gaps in (our_gaps, their_gaps))
    valid = sum(result.cost is not None for result in ours)
    met = None if our_gap is None or their_gap is None else our_gap <= share * their_gap
    return Target(
        f"`{set_name}`, {bench.limit(seconds):g} s, gap to the best known",
        f"at most {'half of ' if share < 1 else ''}{peers.NAMES[peer]}'s, always valid",
        f"{number(our_gap)}% against {number(their_gap)}% on {len(both)} cases, {valid} of {len(ours)} runs valid",
        met if valid == len(ours) else False,
    )


def print_runs(bench: Bench) -> None:
    rows = [
        [
            f"`{set_name}`",
            peers.NAMES.get(solver, "milkrun"),
            f"{limit:g}",
            number(mean(result.seconds for result in results)),
            size(results),
            f"{sum(result.cost is not None for result in results)} of {len(results)}",
            number(mean(result.cost for result in results)),
            number(mean(result.excess for result in results)),
        ]
        for (set_name, solver, limit), results in bench.groups().items()
    ]
    header = ["Set", "Solver", "Limit, s", "Mean s", "Sample", "Valid runs", "Mean cost", "% above best known"]
    print_table("Runs", header, rows)
