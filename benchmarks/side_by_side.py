"""The search of this checkout and of an earlier commit on the same cases at the same moment, one core each."""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest import mock

from benchmarks import sets
from benchmarks.runs import Result, Run, execute
from benchmarks.tables import Target, dearer, number, print_targets
from milkrun_service.rpc.local import local_server

_REPOSITORY = Path(__file__).parents[1]
_NOISE_PERCENT = 0.2


def _serve(stack: ExitStack, tree: Path) -> str:
    with mock.patch.dict(os.environ, PYTHONPATH=os.pathsep.join(str(tree / each) for each in ("client", "service"))):
        return stack.enter_context(local_server(threads=1))


def verdict(set_name: str, pairs: list[tuple[Result, Result]]) -> Target:
    """Each pair is the earlier commit's run and ours."""
    before, now = zip(*pairs, strict=True)
    lost = sum(earlier.cost is not None and ours.cost is None for earlier, ours in pairs)
    change = dearer(now, before)
    each = ", ".join(number(dearer([ours], [earlier])) for earlier, ours in pairs)
    measured = f"{number(change)}% dearer ({each})" + f"; {lost} plans lost" * bool(lost)
    met = False if lost else None if change is None else change <= _NOISE_PERCENT
    return Target(f"`{set_name}`", f"no worse, to {_NOISE_PERCENT}%", measured, met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    add = parser.add_argument
    add("data", type=Path, help="the folder of benchmark data")
    add("commit", help="the commit to compare with")
    add("--sets", nargs="+", default=["durations", "reloads", "shipments", "ortec-breaks"], help="any of the sets")
    add("--most", type=int, default=4, metavar="N", help="take at most N cases of each set, evenly spread")
    add("--seeds", type=int, nargs="+", default=[1], metavar="SEED", help="run each case with these seeds")
    add("--seconds", type=float, default=10, help="the time limit")
    args = parser.parse_args()
    targets = []
    with tempfile.TemporaryDirectory() as earlier, ExitStack() as stack, ThreadPoolExecutor(2) as pool:
        archive = subprocess.run(["git", "archive", args.commit], cwd=_REPOSITORY, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive.stdout, check=True)
        addresses = [_serve(stack, tree) for tree in (Path(earlier), _REPOSITORY)]
        for set_name in args.sets:
            cases, pairs = sets.load(args.data, set_name), []
            count = min(args.most, len(cases))
            for case in (cases[(2 * k + 1) * len(cases) // (2 * count)] for k in range(count)):
                for seed in args.seeds:
                    run = Run(set_name, case.name, "search", args.seconds, 1, seed)
                    before, now = pool.map(partial(execute, run, args.data), addresses)
                    print(case.name, number(before.cost), "to", number(now.cost), now.fault, file=sys.stderr)
                    pairs.append((before, now))
            targets.append(verdict(set_name, pairs))
    print_targets(targets)


if __name__ == "__main__":
    main()
