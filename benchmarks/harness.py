"""What the commands share: their options, the results file, and making the runs that it lacks."""

import argparse
import contextlib
import dataclasses
import fnmatch
import json
import math
import multiprocessing
import os
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import cache
from pathlib import Path

from benchmarks import peers, sets
from benchmarks.runs import Result, Run, execute
from benchmarks.tables import Target, print_targets
from milkrun_service.rpc.local import local_server

RESULTS = Path(__file__).parent / "results"


class Bench:
    """Hands out recorded results, and notes each run that was asked for."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args
        self.recorded = read_results(args.results)
        self.wanted: dict[Run, None] = {}
        self.shortened = False
        self._cases = cache(lambda set_name: [case.name for case in sets.load(args.data, set_name)])

    def limit(self, seconds: float) -> float:
        """A target's time limit, cut to --time-limit."""
        self.shortened |= seconds > self.args.time_limit
        return float(min(seconds, self.args.time_limit))

    def results(
        self,
        set_name: str,
        solver: str,
        seconds: float,
        *,
        threads: int = 1,
        formulation: str = "strong",
        most: int | None = None,
        matching: str = "*",
    ) -> list[Result]:
        """The results so far on the sample of a set's cases that match a pattern, thinned further to `most`."""
        names = fnmatch.filter(self._cases(set_name), matching)
        names = _spread(_spread(names[:: self.args.every], self.args.most), most)
        seeds = [0] if solver in peers.UNSEEDED else self.args.seeds
        limit = self.limit(seconds)
        runs = [Run(set_name, name, solver, limit, threads, seed, formulation) for name in names for seed in seeds]
        self.wanted.update(dict.fromkeys(runs))
        return [self.recorded[run] for run in runs if run in self.recorded]

    def groups(self) -> dict[tuple[str, str, float], list[Result]]:
        """The results asked for, by set, solver and time limit. Within a set, ours come first."""
        groups = defaultdict(list)
        for run in sorted(self.wanted, key=lambda run: (run.set_name, run.solver in peers.NAMES, run.time_limit)):
            if run in self.recorded:
                groups[run.set_name, run.solver, run.time_limit].append(self.recorded[run])
        return dict(groups)


Part = Callable[[Bench], list[Target]]


def parser_for(description: str | None, parts: Sequence[str], seeds: Sequence[int] = (1,)) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    add = parser.add_argument
    add("data", type=Path, help="the folder of benchmark data")
    add("--only", nargs="+", choices=parts, default=parts, metavar="PART", help="the parts to run")
    add("--every", type=_positive, default=1, metavar="K", help="take every K-th case of each set")
    add("--most", type=_positive, metavar="N", help="take at most N cases of each set, evenly spread")
    add("--seeds", type=int, nargs="+", default=list(seeds), metavar="SEED", help="run each case with these seeds")
    add("--time-limit", type=float, default=math.inf, metavar="SECONDS", help="cut longer time limits to this")
    add("--lanes", type=_positive, default=1, metavar="N", help="make N one-thread runs side by side, one a core")
    add("--results", type=Path, default=RESULTS / "runs.jsonl", help="runs found here are reused, new ones added")
    add("--redo", action="store_true", help="repeat the recorded runs, of peers too")
    add("--summary", action="store_true", help="run nothing, and summarise what is recorded")
    add("--dry-run", action="store_true", help="only say how long the missing runs could take")
    return parser


def measure(args: argparse.Namespace, parts: dict[str, Part]) -> Bench:
    """Makes the runs that the chosen parts ask for, as far as they are not recorded."""
    bench = Bench(args)
    try:
        for name in args.only:
            parts[name](bench)
    except FileNotFoundError as error:
        sys.exit(str(error))
    missing = [run for run in bench.wanted if run not in bench.recorded or args.redo]
    if missing and not args.summary:
        minutes = sum(run.time_limit / (args.lanes if run.threads == 1 else 1) for run in missing) / 60
        print(f"{len(missing)} runs to make: {minutes:.1f} minutes if each takes its whole limit", file=sys.stderr)
        if not args.dry_run:
            for threads in sorted({run.threads for run in missing}):
                _execute_all(bench, [run for run in missing if run.threads == threads], threads)
    if args.dry_run:
        sys.exit(0)
    return bench


def conclude(bench: Bench, parts: dict[str, Part]) -> None:
    """Prints the targets, how they were measured, and any run that went wrong."""
    args = bench.args
    print_targets([target for name in args.only for target in parts[name](bench)])
    results = [bench.recorded[run] for run in bench.wanted if run in bench.recorded]
    revisions = sorted({result.revision for result in results if result.run.solver not in peers.NAMES})
    print(f"{len(results)} of {len(bench.wanted)} runs are recorded, ours at revision {', '.join(revisions) or '-'}.")
    sample = f"one case in {args.every}" if args.every > 1 else "drawn from all cases"
    print(f"Sample: {sample}" + (f", at most {args.most} a set." if args.most else "."))
    print(f"Seeds: {', '.join(map(str, args.seeds))}.")
    if bench.shortened:
        print(f"Time limits were cut to {args.time_limit:g} s; a verdict holds for the time that its row states.")
    for result in results:
        if result.fault:
            print(f"- FAULT in {_label(result.run)}: {result.fault}")


def read_results(path: Path) -> dict[Run, Result]:
    """The newest result of each run."""
    results = {}
    for line in path.read_text().splitlines() if path.exists() else []:
        fields = json.loads(line)
        run = Run(**fields.pop("run"))
        results[run] = Result(run, **fields)
    return results


def _execute_all(bench: Bench, runs: list[Run], threads: int) -> None:
    args = bench.args
    lanes = args.lanes if threads == 1 else 1
    revision = _revision()
    args.results.parent.mkdir(parents=True, exist_ok=True)
    # Whole cases finish together, so an interrupted command still leaves like to compare with like.
    runs = sorted(runs, key=lambda run: (run.set_name, run.case, -run.time_limit))
    with local_server(workers=lanes, threads=threads) as address:
        # Lanes are processes, so that one building its model does not hold up another's clock.
        pool = ProcessPoolExecutor(lanes, mp_context=multiprocessing.get_context("spawn"))
        try:
            futures = [pool.submit(execute, run, args.data, address) for run in runs]
            for count, future in enumerate(as_completed(futures), 1):
                result = dataclasses.replace(future.result(), revision=revision)
                if result.run.set_name.startswith(("generated-", "huge")):
                    result.peak_mib = _server_peak_mib()
                bench.recorded[result.run] = result
                with args.results.open("a") as file:
                    file.write(json.dumps(dataclasses.asdict(result)) + "\n")
                outcome = result.fault or ("no plan" if result.cost is None else f"{result.cost:.2f}")
                print(f"{count}/{len(runs)} {_label(result.run)}: {outcome} in {result.seconds:.2f} s", file=sys.stderr)
        finally:
            pool.shutdown(cancel_futures=True)


def _server_peak_mib() -> float | None:
    """The most memory that any worker has held since it started. Only Linux tells."""
    statuses = {}
    for path in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):
            statuses[path.parent.name] = dict(re.findall(r"^(PPid|VmHWM):\s+(\d+)", path.read_text("latin-1"), re.M))
    # Workers are our only grandchildren.
    children = {pid for pid, status in statuses.items() if status.get("PPid") == str(os.getpid())}
    peaks = [int(status.get("VmHWM", 0)) for status in statuses.values() if status.get("PPid") in children]
    return max(peaks) / 1024 if peaks else None


def _revision() -> str:
    command = ["git", "describe", "--always", "--dirty"]
    try:
        return subprocess.run(command, cwd=RESULTS.parent, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def _label(run: Run) -> str:
    solver = run.solver if run.formulation == "strong" else f"{run.solver} ({run.formulation})"
    return f"{run.set_name} {run.case}, {solver}, {run.time_limit:g} s, seed {run.seed}"


def _spread(names: list[str], most: int | None) -> list[str]:
    if most is None or most >= len(names):
        return names
    # The golden ratio never falls in step with a set's own period, such as milk-10's ten cases to a file. Each sample
    # also holds every smaller one, so a larger --most reuses the runs already made.
    ranked = sorted(range(len(names)), key=lambda index: index * (math.sqrt(5) - 1) / 2 % 1)
    return [names[index] for index in sorted(ranked[:most])]


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)
