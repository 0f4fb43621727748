"""HiGHS is set up in one place, and its errors are not overlooked."""

from pathlib import Path

import highspy
import numpy as np
import pytest

import milkrun_service
from milkrun_service.engines.highs import HighsFault, new_highs


def test_only_one_module_makes_a_solver():
    sources = Path(milkrun_service.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "Highs()" in path.read_text()] == ["highs.py"]


def test_a_refused_option_row_or_run_is_a_fault():
    with pytest.raises(HighsFault, match="setOptionValue"):
        new_highs(time_limit=-1.0)
    highs, one = new_highs(), np.ones(1)
    highs.addVars(1, 0 * one, one)
    with pytest.raises(HighsFault, match="addRows"):
        highs.addRows(1, one, one, 1, np.array([0], np.int32), np.array([7], np.int32), one)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    highs.setOptionValue("threads", 3)
    with pytest.raises(HighsFault, match="run"):
        highs.run()
