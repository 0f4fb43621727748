"""How many plans AUTO proves optimal on two threads, how tight its other bounds are, and whether all of them hold."""

import math
from collections import defaultdict

from benchmarks import sets
from benchmarks.harness import Bench, Part, conclude, measure, parser_for
from benchmarks.runs import Result
from benchmarks.tables import (
    Target,
    at_most,
    dearer,
    mean,
    median_seconds,
    number,
    print_table,
    proved_share,
    slowest_first,
)

_THREADS = 2


def _auto(bench: Bench, set_name: str, seconds: float, most: int | None = None) -> list[Result]:
    return bench.results(set_name, "auto", seconds, threads=_THREADS, most=most)


def _certified_gap(result: Result) -> float:
    """In percent. Without a plan or a bound, nothing is certified."""
    return 100 * (1 - (result.bound or 0) / result.cost) if result.cost else 100


def _milk_25(bench: Bench) -> list[Target]:
    results = _auto(bench, "milk-25", 60)
    return [
        proved_share(f"`milk-25`, {bench.limit(60):g} s", results, 52, 56),
        at_most("`milk-25`, median time", median_seconds(results), 2, " s", results),
    ]


def _milk_50(bench: Bench) -> list[Target]:
    return [proved_share(f"`milk-50`, {bench.limit(60):g} s", _auto(bench, "milk-50", 60), 28, 56)]


def _mean_gap(bench: Bench, set_name: str, seconds: float, percent: float) -> Target:
    results = _auto(bench, set_name, seconds)
    work = f"`{set_name}`, {bench.limit(seconds):g} s, mean certified gap"
    return at_most(work, mean(map(_certified_gap, results)), percent, "%", results)


def _milk_100(bench: Bench) -> list[Target]:
    proved = proved_share(f"`milk-100`, {bench.limit(60):g} s", _auto(bench, "milk-100", 60), 32, 56)
    return [proved, _mean_gap(bench, "milk-100", 60, 3)]


def _solomon(bench: Bench) -> list[Target]:
    return [proved_share(f"`solomon`, {bench.limit(60):g} s", _auto(bench, "solomon", 60), 48, 56)]


def _solomon_gaps(bench: Bench) -> list[Target]:
    results = _auto(bench, "solomon", 10)
    widest = max(map(_certified_gap, results), default=None)
    return [at_most(f"`solomon`, {bench.limit(10):g} s, widest certified gap", widest, 5, "%", results)]


def _milk_road(bench: Bench) -> list[Target]:
    return [_mean_gap(bench, "milk-road", 10, 5), _mean_gap(bench, "milk-road", 60, 2.5)]


def _milk_1000(bench: Bench) -> list[Target]:
    return [_mean_gap(bench, "milk-1000", 60, 8)]


def _large_costs(bench: Bench) -> list[Target]:
    return [_mean_gap(bench, f"{days}-{kind}", 5, 2) for days in ("milk", "ortec") for kind in ("overfull", "hired")]


def _rich(bench: Bench) -> list[Target]:
    targets = {"milk-shift": 4, "milk-returns": 6, "milk-balanced": 10}
    return [_mean_gap(bench, set_name, 60, percent) for set_name, percent in targets.items()]


def _example(bench: Bench) -> list[Target]:
    return [
        _mean_gap(bench, "izmir", 10, 5),
        *(_mean_gap(bench, "izmir-usual", *each) for each in ((10, 3), (60, 1.5))),
    ]


def _paid_25(bench: Bench) -> list[Target]:
    return [proved_share(f"`milk-25-paid`, {bench.limit(10):g} s", _auto(bench, "milk-25-paid", 10), 9, 10)]


def _early_bound(bench: Bench) -> list[Target]:
    targets = []
    for set_name in ("milk-road", "milk-1000"):
        results = _auto(bench, set_name, 10)
        targets.append(
            at_most(f"`{set_name}`, slowest first bound", slowest_first(results, "bounds"), 2, " s", results)
        )
    return targets


def _plans(bench: Bench) -> list[Target]:
    targets = []
    for set_name in ("milk-100", "milk-road"):
        auto, search = _auto(bench, set_name, 10), bench.results(set_name, "search", 10, threads=_THREADS)
        work = f"`{set_name}`, {bench.limit(10):g} s, `AUTO` above `SEARCH`"
        targets.append(at_most(work, dearer(auto, search), 0.2, "%", auto))
    return targets


def _paper(bench: Bench) -> list[Target]:
    most, seconds = bench.args.paper_cases, bench.args.paper_time_limit
    entries = {"`AUTO`": _auto(bench, "milk-25", 60, most)}
    for engine in ("milp", "cp-sat"):
        results = bench.results("milk-25", engine, seconds, threads=_THREADS, formulation="paper", most=most)
        entries[f"`PAPER` {engine.upper()}"] = results
    return [
        Target(
            f"sample of `milk-25`, {name}, {results[0].run.time_limit:g} s",
            "reported",
            f"{sum(result.proved for result in results)} of {len(results)} proved, "
            f"median {number(median_seconds(results))} s, mean gap {number(mean(map(_certified_gap, results)))}%",
            None,
        )
        for name, results in entries.items()
        if results
    ]


def _published(bench: Bench) -> list[Target]:
    """These runs have no target of their own. They put bounds beside the published plans."""
    for set_name in sets.PUBLISHED | sets.FURTHER:
        _auto(bench, set_name, 10)
    return []


def _validity(bench: Bench) -> list[Target]:
    """Holds each bound in the results file, whichever command made it, against each valid plan known."""
    cheapest: dict[tuple[str, str], float] = defaultdict(lambda: math.inf)
    for run, result in bench.recorded.items():
        costs = (cheapest[run.set_name, run.case], result.cost, result.best_known)
        cheapest[run.set_name, run.case] = min(cost for cost in costs if cost is not None)
    bounds = {run: result.bound for run, result in bench.recorded.items() if result.bound is not None}
    # The reference costs are rounded to four decimals.
    wrong = [
        f"{run.set_name} {run.case} ({run.solver}): {bound:.4f} > {cheapest[run.set_name, run.case]:.4f}"
        for run, bound in bounds.items()
        if bound > cheapest[run.set_name, run.case] + 1e-4
    ]
    measured = "; ".join(wrong) or f"none in {len(bounds)} runs"
    return [Target("every recorded bound", "none above a known valid plan", measured, not wrong if bounds else None)]


PARTS: dict[str, Part] = {
    "milk-25": _milk_25,
    "milk-50": _milk_50,
    "milk-100": _milk_100,
    "solomon": _solomon,
    "solomon-gaps": _solomon_gaps,
    "milk-road": _milk_road,
    "milk-1000": _milk_1000,
    "large-costs": _large_costs,
    "rich": _rich,
    "example": _example,
    "paid-25": _paid_25,
    "early-bound": _early_bound,
    "plans": _plans,
    "paper": _paper,
    "published": _published,
    "validity": _validity,
}


def main() -> None:
    parser = parser_for(__doc__, list(PARTS))
    parser.add_argument("--paper-cases", type=int, default=4, metavar="N", help="the sample for the paper's models")
    parser.add_argument("--paper-time-limit", type=float, default=60, metavar="SECONDS", help="their limit")
    args = parser.parse_args()
    args.only = list(dict.fromkeys([*args.only, "validity"]))
    bench = measure(args, PARTS)

    rows = [
        [
            f"`{set_name}`",
            f"{limit:g}",
            f"{sum(result.proved for result in results)} of {len(results)}",
            number(median_seconds(results)),
            number(mean(map(_certified_gap, results))),
            number(max(map(_certified_gap, results))),
        ]
        for (set_name, solver, limit), results in bench.groups().items()
        if solver == "auto"
    ]
    print_table("AUTO on two threads", ["Set", "Limit, s", "Proved", "Median s", "Mean gap, %", "Worst gap, %"], rows)
    conclude(bench, PARTS)


if __name__ == "__main__":
    main()
