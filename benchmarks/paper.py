"""The paper's Tables 2 to 7 on milk-10, for each engine and formulation."""

from functools import partial

from benchmarks.harness import Bench, Part, conclude, measure, parser_for
from benchmarks.runs import Result
from benchmarks.tables import Target, at_most, mean, number, print_table, proved_share, size

_FAMILIES = ("R1", "R2", "C1", "C2", "RC1", "RC2")
_TIME_LIMIT = 60
_MODELS = {
    "milp": ("milp", "strong"),
    "auto": ("auto", "strong"),
    "cp-sat": ("cp-sat", "strong"),
    "paper-milp": ("milp", "paper"),
    "paper-cp-sat": ("cp-sat", "paper"),
}


def _results(bench: Bench, model: str) -> list[Result]:
    engine, formulation = _MODELS[model]
    args = bench.args
    seconds, most = (args.paper_time_limit, args.paper_cases) if formulation == "paper" else (_TIME_LIMIT, None)
    return bench.results("milk-10", engine, seconds, threads=args.threads, formulation=formulation, most=most)


def _is_optimum(result: Result) -> bool:
    return result.excess is not None and result.excess <= 0.01 + 1e-5


def _is_wrong(result: Result) -> bool:
    if result.best_known is None:
        return False
    slack = 1e-5  # the reference optima are rounded
    return (
        (result.proved and not _is_optimum(result))
        or (result.cost is not None and result.cost < result.best_known - slack)
        or (result.bound is not None and result.bound > result.best_known + slack)
    )


def _speed_up(bench: Bench, model: str, results: list[Result]) -> Target:
    ours = {(result.run.case, result.run.seed): result.seconds for result in results}
    theirs = [result for result in _results(bench, "paper-milp") if (result.run.case, result.run.seed) in ours]
    work, target = f"`{model}` against `paper-milp`", "at least 100 times faster"
    if not theirs:
        return Target(work, target, "not run", None)
    ratio = sum(result.seconds for result in theirs) / sum(ours[result.run.case, result.run.seed] for result in theirs)
    cut_short = sum(not result.proved for result in theirs)
    note = f"; {cut_short} of its runs stopped unproved at {theirs[0].run.time_limit:g} s" if cut_short else ""
    return Target(work, target, f"{ratio:,.0f} times, {size(theirs)}{note}", ratio >= 100)


def _targets(model: str, bench: Bench) -> list[Target]:
    results = _results(bench, model)
    checked = sum(result.best_known is not None for result in results)
    wrong = [result.run.case for result in results if _is_wrong(result)]
    measured = ", ".join(wrong) or f"none in {checked} runs"
    targets = [Target(f"`{model}`", "no claim contradicts the known optimum", measured, not wrong if checked else None)]
    if not model.startswith("paper"):
        milliseconds = mean(1000 * result.seconds for result in results)
        targets.append(proved_share(f"`{model}`, {bench.limit(_TIME_LIMIT):g} s", results, 560, 560))
        targets.append(
            at_most(f"`{model}`, mean time", milliseconds, 1500 if model == "cp-sat" else 50, " ms", results)
        )
    if model in ("milp", "auto") and "paper-milp" in bench.args.only:
        targets.append(_speed_up(bench, model, results))
    return targets


def _print_groups(title: str, groups: dict[str, str | tuple[str, ...]], columns: dict[str, list[Result]]) -> None:
    """Prints a row for each group of cases, which is given by how their names start."""
    rows = []
    for label, prefix in groups.items():
        cells: list[str] = []
        for results in columns.values():
            group = [result for result in results if result.run.case.startswith(prefix)]
            proved = f"{sum(result.proved for result in group)}/{len(group)}" if group else "-"
            cells += number(mean(r.excess for r in group)), proved, number(mean(r.seconds for r in group), 3)
        if set(cells) != {"-"}:
            rows.append([label, *cells])
    header = [heading for model in columns for heading in (f"`{model}` ARPD", "Optima", "Mean s")]
    print_table(title, ["Instances", *header], rows)


PARTS: dict[str, Part] = {model: partial(_targets, model) for model in _MODELS}


def main() -> None:
    parser = parser_for(__doc__, list(PARTS))
    parser.add_argument("--threads", type=int, default=1, help="threads for each solve")
    parser.add_argument("--paper-cases", type=int, default=25, metavar="N", help="the sample for the paper's models")
    parser.add_argument("--paper-time-limit", type=float, default=_TIME_LIMIT, metavar="SECONDS", help="their limit")
    bench = measure(parser.parse_args(), PARTS)

    columns = {model: _results(bench, model) for model in bench.args.only}
    files = sorted({result.run.case.split("-")[0] for results in columns.values() for result in results})
    for table, family in enumerate(_FAMILIES, 2):
        groups = {name: name for name in files if name.startswith(family)}
        _print_groups(f"Table {table}: {family}", {**groups, "Overall": family}, columns)
    _print_groups("All sets", {**{family: family for family in _FAMILIES}, "All": _FAMILIES}, columns)
    print("ARPD is the mean percent above the optimum. Optima counts proofs. Times are the client's.\n")
    conclude(bench, PARTS)


if __name__ == "__main__":
    main()
