"""All that relies on Numba's internals. Each mode needs a process of its own, as Numba reads its switches once."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import milkrun_service
from milkrun_service.jit import cache

SERVICE = Path(milkrun_service.__file__).parent
MODES = {"compiled": {}, "checked": {"NUMBA_BOUNDSCHECK": "1"}, "interpreted": {"NUMBA_DISABLE_JIT": "1"}}
KERNELS = """
from typing import NamedTuple

import numpy as np

from milkrun_service.jit.decorators import array_of, by_reference, inline, kernel, lowest_bit
from milkrun_service.model.rules.base import exceeds

class Point(NamedTuple):
    x: float
    n: int

class Extra(NamedTuple):
    points: np.ndarray

class Bundle(NamedTuple):
    table: np.ndarray
    rich: Extra | None

@inline
def read(bundle, row, column):
    return bundle.table[row, column]

@inline
def read_richly(bundle, row, column):
    bundle.rich.points[0] = Point(bundle.table[row, column], lowest_bit(8))
    point = bundle.rich.points[0]
    bundle.rich.points[0] = Point(0.0, 0)
    return point.x + point.n

class RichBundle(Bundle):
    operations = {read: read_richly}

@kernel
def look_up(bundle, row, column):
    value = read(by_reference(bundle), row, column)
    return value, exceeds(value, 5.0)

table = np.arange(6.0).reshape(2, 3)
plain, rich = Bundle(table, None), RichBundle(table, Extra(array_of(Point, 1)))
"""


def run(tmp_path, script, **environment):
    (tmp_path / "script.py").write_text(script)
    usual = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment = usual | {"MILKRUN_CACHE_DIR": str(tmp_path / "cache")} | environment
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("mode", MODES)
def test_references_variants_tuples_and_rules_work_in_every_mode(tmp_path, mode):
    script = KERNELS + "print(*look_up(plain, 1, 2), *look_up(rich, 1, 2))"
    assert run(tmp_path, script, **MODES[mode]) == ["5.0", "False", "8.0", "True"]


@pytest.mark.parametrize("mode", ["checked", "interpreted"])
def test_a_checked_mode_refuses_an_index_beyond_any_axis(tmp_path, mode):
    script = f"""{KERNELS}
for index in ((2, 0), (0, 3), (1, -1)):
    try:
        look_up(plain, *index)
    except IndexError:
        print("refused")
"""
    assert run(tmp_path, script, **MODES[mode]) == ["refused"] * 3


def test_every_kernel_runs_as_python(tmp_path):
    script = "from milkrun_service.engines.solve import warm_up\nwarm_up()\nprint('done')"
    assert run(tmp_path, script, **MODES["interpreted"]) == ["done"]


@pytest.mark.parametrize(
    ("file", "stale"),
    [
        ("model/problem.py", set(cache.UNITS) - {"engines.search"}),
        ("model/travel.py", set(cache.UNITS)),
        ("jit/references.py", set(cache.UNITS)),
        ("engines/search/parameters.py", {unit for unit in cache.UNITS if unit.startswith("engines.search")}),
        ("explain/reasons.py", set()),
    ],
)
def test_the_cache_is_keyed_on_all_that_kernels_import(tmp_path, file, stale):
    copy = shutil.copytree(SERVICE, tmp_path / "milkrun_service", ignore=shutil.ignore_patterns("__pycache__"))
    script = "from milkrun_service.jit import cache\nprint(*map(cache._fingerprint, cache.UNITS))"
    before = run(tmp_path, script)
    with (copy / file).open("a") as source:
        source.write("CHANGED = True\n")
    assert {
        unit for unit, old, new in zip(cache.UNITS, before, run(tmp_path, script), strict=True) if old != new
    } == stale


def test_each_mode_has_its_own_cache(tmp_path):
    script = "from milkrun_service.jit import cache\nprint(cache._fingerprint('engines.search'))"
    assert len({run(tmp_path, script, **switches)[0] for switches in MODES.values()}) == len(MODES)


def test_compiling_imports_nothing_from_the_working_folder(tmp_path):
    (tmp_path / "day").mkdir()
    (tmp_path / "day/random.py").write_text("raise SystemExit('imported')")
    script = """
import os
from milkrun_service.jit import cache
os.chdir("day")
cache.compile_all(["engines.search"])
print(cache.is_cached(["engines.search"]))
"""
    assert run(tmp_path, script, **MODES["interpreted"]) == ["True"]
