"""KAYROS's iterated local search, with the defaults that its author found best. It reads the published file itself.

It has an environment of its own, in which this file runs as a script.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

Plans = list[tuple[float, list[list[int]]]]
"""Seconds since the search began, and each route's stops."""


def solve_file(path: Path, time_limit: float, seed: int) -> Plans:
    python = os.environ.get("KAYROS_PYTHON") or Path(sys.prefix, "kayros/bin/python")
    command = [str(python), "-I", __file__, str(path), str(time_limit), str(seed)]
    plans: Plans = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    return plans


def _search(path: str, time_limit: float, seed: int) -> Plans:
    import kayros  # type: ignore[import-not-found]

    plans: Plans = []

    def record(incumbent: Any, routes: list[list[int]]) -> None:
        # Its own clock leaves out reading the file, which takes most of a minute at 1,000 stops.
        plans.append((incumbent.seconds, [list(route) for route in routes]))

    best = kayros.solve(path, time_limit=time_limit, seed=seed, on_incumbent=record)
    return [*plans, (max(time_limit, plans[-1][0]), best.routes)]


if __name__ == "__main__":
    print(json.dumps(_search(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]))))
