"""The report has words for everything that an answer can hold."""

import pytest

import milkrun
from milkrun.v1.solution_pb2 import Cost
from milkrun_service.report import plan, wording


def test_every_cost_is_listed():
    items = set(Cost.DESCRIPTOR.fields_by_name) - {"total"}
    assert {item.field for item in wording.cost_items(Cost(**dict.fromkeys(items, 1)))} == items


@pytest.mark.parametrize("reason", milkrun.UnservedReason.keys()[1:])
def test_every_reason_has_a_label(reason):
    solution = milkrun.Solution(unserved=[{"customer_id": "a", "reason": reason}])
    (entry,) = plan.left_out_of(milkrun.instance([], [milkrun.customer("a")], []), solution)
    assert entry.reason != "Not served"
