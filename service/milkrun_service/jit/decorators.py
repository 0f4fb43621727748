"""What kernels are written with.

Kernels cannot allocate, and check no index. Numba's own switches give two checked modes: NUMBA_BOUNDSCHECK=1 compiles
a check into every access, and NUMBA_DISABLE_JIT=1 runs the kernels as checked Python.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, cast

from numba.core import config

from milkrun_service.jit import compiler, interpreter
from milkrun_service.jit.tuples import array_of

__all__ = ["array_of", "by_reference", "call", "inline", "inner", "int64", "kernel", "lowest_bit", "resolve"]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Bundle = TypeVar("_Bundle", bound=tuple[Any, ...])
_INTERPRETED: bool = cast(Any, config).DISABLE_JIT
_BACKEND = interpreter if _INTERPRETED else compiler


def kernel(function: _Function) -> _Function:
    """Compiles a function that Python calls. It releases the GIL, and cannot return arrays."""
    return cast(_Function, _BACKEND.make_kernel(function))


def inner(function: _Function) -> _Function:
    """Compiles a function that only kernels call. The functions of `model.rules` need no decorator."""
    return cast(_Function, _BACKEND.make_part(function, inline=False))


def inline(function: _Function) -> _Function:
    """Compiles a function into its callers, where the call would cost more than its work."""
    return cast(_Function, _BACKEND.make_part(function, inline=True))


def resolve(compiled: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel for arguments of just these types, which spares working the types out at each call."""
    return cast(Callable[..., Any], compiled if _INTERPRETED else compiler.resolve(compiled, *arguments))


_resolved: dict[Any, Callable[..., Any]] = {}


def call(compiled: Any, *arguments: Any) -> Any:
    """Calls a kernel whose arguments always have the same types, as quickly as `resolve` allows."""
    if compiled not in _resolved:
        _resolved[compiled] = resolve(compiled, *arguments)
    return _resolved[compiled](*arguments)


if TYPE_CHECKING:

    def by_reference(bundle: _Bundle) -> _Bundle:
        """Reads like the tuple, until the calling kernel returns, and is passed as one pointer."""

    def lowest_bit(bits: int) -> int:
        """The position of the lowest bit that is set. There must be one."""

    def int64(number: Any) -> int:
        """Widens an index, where a tuple needs all its integers of one type. Compiled, `int` keeps the width."""

elif _INTERPRETED:
    int64 = int
    from milkrun_service.jit.interpreter import by_reference, lowest_bit
else:
    from numpy import int64

    from milkrun_service.jit.references import by_reference, lowest_bit
