"""Arrays whose elements kernels read and write as named tuples, so that the same rule also runs on a Python list."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_CLASSES: dict[np.dtype[Any], Any] = {}


def array_of(tuple_class: Any, size: int) -> NDArray[Any]:
    """Zeros, for a named tuple of floats and ints. A kernel must reach the array through `by_reference`."""
    kinds = {float: "f8", int: "i8"}
    dtype = np.dtype([(name, kinds[kind]) for name, kind in tuple_class.__annotations__.items()])
    _CLASSES[dtype] = tuple_class
    return np.zeros(size, dtype)


def tuple_class_of(dtype: np.dtype[Any]) -> Any:
    """None unless `array_of` makes arrays of this type."""
    return _CLASSES.get(dtype)
