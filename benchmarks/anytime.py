"""How soon the search has a good plan, what a second thread adds, and how it copes with 10,000 customers."""

from operator import attrgetter

from benchmarks.harness import Bench, Part, conclude, measure, parser_for
from benchmarks.tables import Target, at_most, by_case, dearer, mean_above, slowest_first


def _first_plan(bench: Bench) -> list[Target]:
    targets = []
    for set_name, seconds in {"ortec": 0.5, "milk-1000": 0.3, "homberger": 0.3, "generated-1000": 0.3}.items():
        results = bench.results(set_name, "search", 1)
        targets.append(
            at_most(f"`{set_name}`, slowest first plan", slowest_first(results, "costs"), seconds, " s", results)
        )
    return targets


def _default_engine(bench: Bench) -> list[Target]:
    results = bench.results("ortec", "auto", 10, threads=2)
    worst = max((result.excess for result in results if result.excess is not None), default=None)
    return [
        at_most(f"`ortec`, `AUTO`, {bench.limit(10):g} s, worst gap to the best known", worst, 5, "%", results),
        at_most("`ortec`, `AUTO`, slowest first plan", slowest_first(results, "costs"), 0.5, " s", results),
    ]


def _stop_early(bench: Bench) -> list[Target]:
    early = bench.limit(5)
    short, long = (bench.results("milk-road", "search", limit, most=bench.args.long_cases) for limit in (early, 60))
    above = mean_above(by_case(long, lambda result: result.cost_at(early)), by_case(short, attrgetter("cost")))
    work = f"`milk-road`, {early:g} s into {bench.limit(60):g} s, above a {early:g} s solve"
    return [at_most(work, above, 1.5, "%", long)]


def _two_threads(bench: Bench) -> list[Target]:
    targets = []
    for set_name in ("milk-road", "homberger"):
        one, two = bench.results(set_name, "search", 17), bench.results(set_name, "search", 10, threads=2)
        work = f"`{set_name}`, two threads for {bench.limit(10):g} s, above one for {bench.limit(17):g} s"
        targets.append(at_most(work, dearer(two, one), 0, "%", two))
    return targets


def _ten_thousand(bench: Bench) -> list[Target]:
    targets = []
    for engine, threads in (("search", 1), ("auto", 2)):
        results = bench.results("generated-10000", engine, 10, threads=threads)
        peak = max((result.peak_mib for result in results if result.peak_mib), default=None)
        work = f"10,000 customers, `{engine.upper()}`"
        targets.append(at_most(f"{work}, first plan", slowest_first(results, "costs"), 5, " s", results))
        targets.append(at_most(f"{work}, worker's peak memory", peak, 1536, " MiB", results))
    return targets


PARTS: dict[str, Part] = {
    "first-plan": _first_plan,
    "default-engine": _default_engine,
    "stop-early": _stop_early,
    "two-threads": _two_threads,
    "ten-thousand": _ten_thousand,
}


def main() -> None:
    parser = parser_for(__doc__, list(PARTS))
    parser.add_argument("--long-cases", type=int, metavar="N", help="at most N cases in the 60 s part, stop-early")
    conclude(measure(parser.parse_args(), PARTS), PARTS)


if __name__ == "__main__":
    main()
