"""The one place where HiGHS is set up."""

from collections.abc import Callable
from typing import Any

import highspy

_CHECKED_CALLS = (
    "addCols",
    "addRows",
    "addVars",
    "changeColsCost",
    "changeColsIntegrality",
    "deleteCols",
    "deleteRows",
    "passModel",
    "run",
    "setOptionValue",
    "solve",
)
"""These report an error only by what they return. One that is overlooked leaves another model than was meant."""


class HighsFault(RuntimeError):
    """HiGHS refused a call, which is a fault in milkrun."""


def new_highs(**options: float | str) -> Any:
    """A silent solver that raises `HighsFault`. Numerical trouble is no error: it shows in the model's status."""
    highs = _CheckedHighs()
    # HiGHS fixes its thread count at the first solve in a process, and refuses any other afterwards.
    for name, value in (options | {"output_flag": False, "threads": 1}).items():
        highs.setOptionValue(name, value)
    return highs


def _checked(name: str) -> Callable[..., Any]:
    call = getattr(highspy.Highs, name)

    def checked(highs: highspy.Highs, *arguments: Any) -> Any:
        status = call(highs, *arguments)
        if status == highspy.HighsStatus.kError:
            if name not in ("run", "solve") or highs.getModelStatus() != highspy.HighsModelStatus.kSolveError:
                raise HighsFault(f"HiGHS refused {name}")
        return status

    return checked


_CheckedHighs = type("CheckedHighs", (highspy.Highs,), {name: _checked(name) for name in _CHECKED_CALLS})
