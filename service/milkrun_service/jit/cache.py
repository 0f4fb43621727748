"""The kernels' cache on disk. Importing this module does not import Numba.

Numba alone misses a change to a function or constant in another file. So each unit's folder is named by a hash of its
kernels and of all that they import.
"""

import hashlib
import importlib
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

PLAIN_UNITS = ("model", "engines.search", "engines.bounds", "engines.exact")
RICH_UNITS = ("engines.search.rich", "engines.exact.subsets.rich")
UNITS = PLAIN_UNITS + RICH_UNITS
"""Packages that compile side by side. Each has a module `warm_up`, whose `run` calls all its kernels."""

DEFER_RICH = "_MILKRUN_DEFER_RICH"
_SERVICE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *(?:from milkrun_service\.(\S+) import (\([^)]*|.*)|import milkrun_service\.(\S+))", re.M)


class CacheLocator:
    """Tells Numba where a kernel is cached. Unlike its own locators, this ignores file times and install paths."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._py_file = source
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "CacheLocator":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(_folder(_unit_of(Path(self._py_file))))

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return str(self._line)


def units_at_start() -> tuple[str, ...]:
    """A server that one command has started leaves the rich ones until its day turns out to need them."""
    return PLAIN_UNITS if os.environ.get(DEFER_RICH) else UNITS


def is_cached(units: Iterable[str] = UNITS) -> bool:
    return all(_is_ready(_folder(unit)) for unit in units)


def compile_all(units: Iterable[str] = UNITS) -> None:
    """Fills the cache, with one process for each unit."""
    # Without -P, a file such as random.py in the working folder would be imported.
    command = [sys.executable, "-P", "-m", __package__]
    compilers = [subprocess.Popen([*command, unit]) for unit in units if not is_cached([unit])]
    try:
        if any(compiler.wait() for compiler in compilers):
            raise RuntimeError("the solver kernels did not compile")
    finally:
        for compiler in compilers:
            compiler.kill()


@cache
def load(unit: str) -> None:
    """Loads one unit's kernels into this process, compiling those that the cache lacks."""
    importlib.import_module(f"milkrun_service.{unit}.warm_up").run()
    if not _is_ready(folder := _folder(unit)):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "ready").touch()


def _unit_of(source: Path) -> str:
    """The innermost unit that holds this file. Kernels outside any share the first one's folder."""
    holders = [unit for unit in UNITS if source.is_relative_to(_SERVICE.joinpath(*unit.split(".")))]
    return max(holders, key=len, default=UNITS[0])


def _is_ready(folder: Path) -> bool:
    return os.path.exists(folder / "ready")


@cache
def _folder(unit: str) -> Path:
    """The first cache folder that is filled or can be written."""
    name = f"{unit}-{_fingerprint(unit)}"
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("MILKRUN_CACHE_DIR") or Path(home, "milkrun"), name)
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if _is_ready(folder) or os.access(nearest, os.W_OK):
        return folder
    # Cached kernels are code, so the fallback in the shared temporary folder has to be private.
    private = Path(tempfile.gettempdir(), f"milkrun-{os.getuid()}")
    private.mkdir(mode=0o700, exist_ok=True)
    if private.lstat().st_uid != os.getuid():
        raise PermissionError(f"cannot write {folder}; set MILKRUN_CACHE_DIR to a folder for the compiled kernels")
    return private / name


def _fingerprint(unit: str) -> str:
    checks = [os.environ.get(switch) for switch in ("NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT")]
    digest = hashlib.sha256(f"{platform.python_version()} {version('numba')} {_processor()} {checks}".encode())
    for path in sources_of(unit):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def sources_of(unit: str) -> list[Path]:
    """The unit's files that hold a kernel, and the service's files that those import, however indirectly."""
    own = (path for path in _SERVICE.joinpath(*unit.split(".")).rglob("*.py") if _unit_of(path) == unit)
    waiting = [path for path in own if b"@kernel" in path.read_bytes()]
    found = set(waiting)
    while waiting:
        imported = _imports_of(waiting.pop()) - found
        found |= imported
        waiting += imported
    return sorted(found)


@cache
def _imports_of(source: Path) -> frozenset[Path]:
    paths = []
    for origin, names, whole in _IMPORT.findall(source.read_text(encoding="utf-8")):
        module = _SERVICE.joinpath(*(origin or whole).split("."))
        paths += [module.with_suffix(".py"), module / "__init__.py"]
        paths += [module / f"{name}.py" for name in re.findall(r"\w+", names) if module.is_dir()]
    return frozenset(path for path in paths if path.is_file())


def _processor() -> str:
    """What the code is compiled for. With NUMBA_CPU_NAME=generic, a cache serves every CPU of its architecture."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return f"{platform.machine()} {name} {os.environ.get('NUMBA_CPU_FEATURES')}"
    from llvmlite import binding

    return f"{binding.get_host_cpu_name()} {binding.get_host_cpu_features().flatten()}"
