"""Days of 1,000 to 100,000 stops: how good the plans are, how soon they come, and in how much memory."""

from benchmarks.comparisons import print_runs
from benchmarks.harness import Bench, Part, conclude, measure, parser_for
from benchmarks.race import against_hgs
from benchmarks.runs import Result, percent_above
from benchmarks.tables import Target, at_most, dearer, mean, slowest_first

_CITIES = {
    ("cvrp", "Leuven1"): 0.6,
    ("cvrp", "Antwerp1"): 0.6,
    ("cvrp", "Leuven2"): 1.7,
    ("huge", "Brussels1"): 0.8,
    ("huge", "Trentino-Alto-Adige"): 0.8,
}


def _minute(bench: Bench, set_name: str, name: str) -> list[Result]:
    return bench.results(set_name, "search", 60, matching=name)


def _cities(bench: Bench) -> list[Target]:
    targets = []
    for (set_name, name), percent in _CITIES.items():
        results = _minute(bench, set_name, name)
        work = f"`{name}`, {bench.limit(60):g} s, above the best known"
        targets.append(at_most(work, mean(result.excess for result in results), percent, "%", results))
    results = _minute(bench, "huge", "Trentino-Alto-Adige")
    peak = max((result.peak_mib for result in results if result.peak_mib), default=None)
    late = max((result.seconds - result.run.time_limit for result in results), default=None)
    return [
        *targets,
        at_most("100,000 stops, first plan", slowest_first(results, "costs"), 8, " s", results),
        at_most("100,000 stops, worker's peak memory", peak, 1024, " MiB", results),
        at_most("100,000 stops, the answer after the limit", late, 0.5, " s", results),
    ]


def _first_plans(bench: Bench) -> list[Target]:
    results = bench.results("cvrp", "search", 10, matching="X-*")
    results += [result for city in _CITIES for result in _minute(bench, *city)]
    excesses = [percent_above(result.costs[0][1], result.best_known) or 0.0 for result in results if result.costs]
    return [at_most("Capacity alone, the worst first plan of a stream", max(excesses, default=None), 15, "%", results)]


def _working_day(bench: Bench) -> list[Target]:
    results = bench.results("city-50000", "auto", 15)
    work = "50,000 stops with windows, a mixed fleet, wages and lunch, `AUTO`, first valid plan"
    return [at_most(work, slowest_first(results, "costs"), 10, " s", results)]


def _two_threads(bench: Bench) -> list[Target]:
    one = bench.results("huge", "search", 50, matching="Brussels1")
    two = bench.results("huge", "search", 30, threads=2, matching="Brussels1")
    work = f"`Brussels1`, two threads for {bench.limit(30):g} s, above one for {bench.limit(50):g} s"
    return [at_most(work, dearer(two, one), 0, "%", two)]


PARTS: dict[str, Part] = {
    "cities": _cities,
    "x-files": against_hgs,
    "first-plans": _first_plans,
    "working-day": _working_day,
    "two-threads": _two_threads,
}


def main() -> None:
    parser = parser_for(__doc__, list(PARTS))
    parser.add_argument("--peers", nargs="*", choices=["hgs"], default=["hgs"], help="give no name to run without it")
    bench = measure(parser.parse_args(), PARTS)
    print_runs(bench)
    conclude(bench, PARTS)


if __name__ == "__main__":
    main()
