"""Arrays of records, which kernels change in place, and of named tuples, which they read and write whole."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Element = Any
"""Of an array of records."""

_CLASSES: dict[np.dtype[Any], Any] = {}


def record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def array_of(tuple_class: Any, size: int) -> NDArray[Any]:
    """Zeros, for a named tuple of numbers. A kernel must reach the array through `by_reference`."""
    kinds = {float: "f8", int: "i8", complex: "c16"}
    dtype = np.dtype([(name, kinds[kind]) for name, kind in tuple_class.__annotations__.items()])
    _CLASSES[dtype] = tuple_class
    return np.zeros(size, dtype)


def tuple_class_of(dtype: np.dtype[Any]) -> Any:
    """None unless `array_of` makes arrays of this type."""
    return _CLASSES.get(dtype)
