"""Sequence classes: within a trip, lower ones come before higher ones."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from milkrun_service.model.plan import TimedRoute, Violation
from milkrun_service.model.problem import Problem, Vehicle
from milkrun_service.model.rules.base import Bars, Rule
from milkrun_service.model.travel import Ints


def is_out_of_sequence(work: Any, count: int) -> bool:
    highest = -np.inf
    for position in range(count):
        own = work.tables.customers[work.stops[position].customer].sequence_class
        highest = -np.inf if work.stops[position].reload else highest
        if own < highest:
            return True
        highest = highest if math.isnan(own) else own
    return False


class _Sequence(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        ids, classes = problem.customers.ids, problem.customers.sequence_class
        for trip in timed.route.trips():
            highest = None
            for c in (c for c in trip if not math.isnan(classes[c])):
                if highest is None or classes[c] >= classes[highest]:
                    highest = c
                    continue
                own, other = (f"customer {ids[each]} of class {classes[each]:.0f}" for each in (c, highest))
                detail = f"vehicle {vehicle.id} serves {own} after {other}"
                yield Violation("SEQUENCE_CLASS", timed.route.vehicle, c, 1.0, detail)

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        assert violation.customer is not None
        return problem.with_customer(violation.customer, sequence_class=np.nan)

    def bars(self, problem: Problem, stops: Ints) -> Bars:
        classes = problem.customers.sequence_class[stops]
        return Bars(on_trip=classes[:, None] > classes)


SEQUENCE = _Sequence(
    "the order of sequence classes", "Customer.sequence_class", kinds="SEQUENCE_CLASS", spans_locks=True
)
