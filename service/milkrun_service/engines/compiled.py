"""Numba kernels and their cache on disk. Importing this module does not import Numba.

A kernel calls only functions of its own package, and each package's cache folder is named by a hash of its kernel
sources, because Numba alone misses a change to a callee in another file.
"""

import gc
import hashlib
import importlib
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar, cast

PACKAGES = ("search", "bounds")
"""The packages with kernels. Each has a `warm_up()` that calls all of them on a tiny problem."""

_KERNEL_MARKS = (b"@kernel", b"@inner", b"@inline", b"NamedTuple", b"np.dtype(")
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compiles a function that Python calls. It releases the GIL, and cannot allocate or return arrays."""
    return cast(_Function, _compiler().compile_kernel(function))


def inner(function: _Function) -> _Function:
    """Compiles a function that only kernels call."""
    return cast(_Function, _compiler().compile_part(function, inline=False))


def inline(function: _Function) -> _Function:
    """Compiles a function into its callers, where the call would cost more than its work."""
    return cast(_Function, _compiler().compile_part(function, inline=True))


def _compiler() -> Any:
    return importlib.import_module("milkrun_service.engines.compiler")


class CacheLocator:
    """Tells Numba where a kernel is cached. Unlike its own locators, this ignores file times and install paths."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._py_file = source
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "CacheLocator":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(_folder(Path(self._py_file).parent.name))

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return str(self._line)


def is_cached() -> bool:
    return all(_is_ready(_folder(package)) for package in PACKAGES)


def compile_all() -> None:
    """Fills the cache, with one process for each package so that they compile side by side."""
    missing = [package for package in PACKAGES if not _is_ready(_folder(package))]
    compilers = [subprocess.Popen([sys.executable, "-m", __name__, package]) for package in missing]
    try:
        if any(compiler.wait() for compiler in compilers):
            raise RuntimeError("the solver kernels did not compile")
    finally:
        for compiler in compilers:
            compiler.kill()


def load(package: str) -> None:
    """Loads one package's kernels into this process, compiling those that the cache lacks."""
    importlib.import_module(f"milkrun_service.engines.{package}").warm_up()
    if not _is_ready(folder := _folder(package)):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "ready").touch()


def _is_ready(folder: Path) -> bool:
    return os.path.exists(folder / "ready")


@cache
def _folder(package: str) -> Path:
    """The first cache folder that is filled or can be written."""
    name = f"{package}-{_fingerprint(package)}"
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


def _fingerprint(package: str) -> str:
    digest = hashlib.sha256(f"{platform.python_version()} {version('numba')} {_processor()}".encode())
    engines = Path(__file__).parent
    for shared in ("compiler.py", "references.py"):
        digest.update((engines / shared).read_bytes())
    for path in sorted((engines / package).glob("*.py")):
        source = path.read_bytes()
        if any(mark in source for mark in _KERNEL_MARKS):
            digest.update(source)
    return digest.hexdigest()[:16]


def _processor() -> str:
    """What the code is compiled for. With NUMBA_CPU_NAME=generic, a cache serves every CPU of its architecture."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return f"{platform.machine()} {name} {os.environ.get('NUMBA_CPU_FEATURES')}"
    from llvmlite import binding

    return f"{binding.get_host_cpu_name()} {binding.get_host_cpu_features().flatten()}"


if __name__ == "__main__":
    gc.disable()  # A fifth of the time to compile otherwise goes on collecting.
    importlib.import_module("milkrun_service.engines.compiled").load(sys.argv[1])
