"""Statistics over results, and Markdown tables of them."""

import math
import operator
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from benchmarks.runs import Result, percent_above


class Target(NamedTuple):
    """One row of a command's last table. `met` is None where the figure is only reported, or was not measured."""

    work: str
    target: str
    measured: str
    met: bool | None


def at_most(work: str, value: float | None, limit: float, unit: str, results: Sequence[Result]) -> Target:
    """Missed also if any of the results lacks a valid plan."""
    target = f"at most {limit:,g}{unit}"
    if not results:
        return Target(work, target, "not run", None)
    failed = sum(result.cost is None for result in results)
    measured = f"{number(value)}{unit}, {size(results)}" + (f", {failed} runs without a plan" if failed else "")
    return Target(work, target, measured, False if failed else None if value is None else value <= limit)


def proved_share(work: str, results: Sequence[Result], needed: int, of: int) -> Target:
    """A sample has to reach the same share as the whole set."""
    proved = sum(result.proved for result in results)
    met = proved * of >= needed * len(results) if results else None
    return Target(work, f"{needed} of {of} proved", f"{proved} of {len(results)}", met)


def mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None


def median_seconds(results: Sequence[Result]) -> float | None:
    return statistics.median(result.seconds for result in results) if results else None


def slowest_first(results: Sequence[Result], curve: str) -> float | None:
    """The longest wait for a first point of the `costs` or `bounds` curve; infinite if one never came."""
    return max(
        (points[0][0] if points else math.inf for points in map(operator.attrgetter(curve), results)), default=None
    )


def by_case(results: Iterable[Result], value: Callable[[Result], float | None]) -> dict[str, float]:
    """Each case's mean over its seeds. A case with no value is left out."""
    values = defaultdict(list)
    for result in results:
        if (known := value(result)) is not None:
            values[result.run.case].append(known)
    return {case: statistics.fmean(known) for case, known in values.items()}


def mean_above(costs: dict[str, float], references: dict[str, float]) -> float | None:
    """Mean percent by which costs exceed references, on the cases that have both."""
    return mean(percent_above(cost, references.get(case)) for case, cost in costs.items())


def dearer(results: Sequence[Result], others: Sequence[Result]) -> float | None:
    """Mean percent by which the final plans of `results` cost more than those of `others`."""
    cost = operator.attrgetter("cost")
    return mean_above(by_case(results, cost), by_case(others, cost))


def size(results: Sequence[Result]) -> str:
    cases = len({result.run.case for result in results})
    return f"{cases} case{'s' * (cases != 1)}"


def number(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    if rows := list(rows):
        print(f"### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
        for row in rows:
            print(f"| {' | '.join(map(str, row))} |")
        print()


def print_targets(targets: Iterable[Target]) -> None:
    verdicts = {True: "yes", False: "**no**", None: "-"}
    print_table("Targets", ["Work", "Target", "Measured", "Met"], [(*row[:3], verdicts[row.met]) for row in targets])
