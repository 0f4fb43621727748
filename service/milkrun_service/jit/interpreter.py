"""Runs kernels as Python, for a debugger. Arrays behave as they do in compiled code, but refuse a bad index."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from milkrun_service.jit.tuples import tuple_class_of


def make_kernel(function: Callable[..., Any]) -> Any:
    @wraps(function)
    def kernel(*arguments: Any) -> Any:
        # Random numbers and hashes overflow on purpose.
        with np.errstate(all="ignore"):
            return function(*map(_checked, arguments))

    return kernel


def make_part(function: Callable[..., Any], *, inline: bool) -> Any:
    @wraps(function)
    def part(*arguments: Any) -> Any:
        tables = (getattr(each, "operations", {}) for each in arguments if isinstance(each, tuple))
        return next((table[part] for table in tables if part in table), function)(*arguments)

    return part


def by_reference(bundle: Any) -> Any:
    return bundle


def lowest_bit(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


def _checked(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _CheckedArray(value)
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(_checked, value))
    if isinstance(value, np.void):
        return _CheckedElement(value)
    # Compiled code widens small integers before it adds them, and NumPy would wrap round instead.
    is_small = isinstance(value, np.bool_ | np.integer) and not isinstance(value, np.uint64)
    return value.item() if is_small else value


class _CheckedArray:
    def __init__(self, array: Any) -> None:
        self._array, self.shape = array, array.shape
        self._tuple_class = tuple_class_of(array.dtype)

    def __len__(self) -> int:
        return len(self._array)

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        element = self._array[_not_negative(index)]
        return self._tuple_class(*element.item()) if self._tuple_class else _checked(element)

    def __setitem__(self, index: Any, value: Any) -> None:
        self._array[_not_negative(index)] = value.element if isinstance(value, _CheckedElement) else value


class _CheckedElement:
    element: Any

    def __init__(self, element: Any) -> None:
        object.__setattr__(self, "element", element)

    def __getattr__(self, field: str) -> Any:
        return _checked(self.element[field])

    def __setattr__(self, field: str, value: Any) -> None:
        self.element[field] = value


def _not_negative(index: Any) -> Any:
    if min(index if isinstance(index, tuple) else (index,)) < 0:
        raise IndexError(f"index {index} is negative")
    return index
