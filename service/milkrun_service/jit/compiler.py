"""Numba, set up to compile many small functions quickly. Written against the Numba versions that the package allows."""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numba
from numba.core import caching, codegen, compiler, config, types
from numba.extending import typeof_impl

from milkrun_service.jit.cache import CacheLocator
from milkrun_service.jit.references import operations_of

# Without Numba's runtime there is no reference counting, which otherwise dominates calls that pass arrays.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_RULES = "milkrun_service.model.rules."
_LONGEST_INLINED_RULE = 400
"""In bytes of Python's bytecode: a few lines."""


def make_kernel(function: Callable[..., Any]) -> Any:
    settings: Any = config
    settings.CACHE_LOCATOR_CLASSES = f"{CacheLocator.__module__}.{CacheLocator.__name__}"
    kernel: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    kernel._cache = _KernelCache(function)
    return kernel


def make_part(function: Callable[..., Any], *, inline: bool) -> Any:
    options: dict[str, Any] = _OPTIONS | {
        "no_cpython_wrapper": True,
        "forceinline": inline,
        "pipeline_class": _PartCompiler,
    }
    part: Any = numba.njit(**options)(function)
    if template := getattr(part, "get_call_template", None):
        part.get_call_template = lambda args, kws: template(tuple(map(_widen, args)), kws)
    return part


@typeof_impl.register(FunctionType)
def _type_of_function(function: FunctionType, context: Any) -> Any:
    """Lets kernels call the model's rules, which are plain Python and know nothing of Numba."""
    if function.__module__ and function.__module__.startswith(_RULES):
        return types.Dispatcher(_rule_part(function))
    return typeof_impl.dispatch(object)(function, context)


@cache
def _rule_part(function: FunctionType) -> Any:
    return make_part(function, inline=len(function.__code__.co_code) <= _LONGEST_INLINED_RULE)


def resolve(kernel: Any, *arguments: Any) -> Any:
    """The machine code for arguments of these types. Calling it with any others is unsafe."""
    return kernel.compile(tuple(numba.typeof(argument) for argument in arguments))


def _widen(kind: Any) -> Any:
    """Numba would compile a function again for each constant and each width of integer that it is called with."""
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind != types.uint64 else kind


class _KernelCache(caching.FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import all that compiling needs, SciPy included, which takes most of a second."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
        return None


class _PartLibrary(codegen.JITCodeLibrary):
    """Code that is only ever linked into a kernel, and is optimised there.

    Numba would optimise each function with all that it calls, and make machine code of it, at every level of calls.
    """

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized: bool = True
        self._get_module_for_linking()
        for function in self.get_defined_functions():
            function.linkage = "available_externally"
        super()._finalize_final_module()


class _PartCompiler(compiler.Compiler):
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        for plain, stand_in in (pair for kind in self.state.args for pair in operations_of(kind).items()):
            func = stand_in.py_func if plain.py_func is func else func
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
