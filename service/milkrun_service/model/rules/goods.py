"""Kinds of goods that may not share a trip."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from milkrun_service.model.plan import TimedRoute, Violation
from milkrun_service.model.problem import NOBODY, Problem, Vehicle
from milkrun_service.model.rules.base import Bars, Rule
from milkrun_service.model.travel import Bools, Ints
from milkrun_service.model.wording import quoted


def conflicts_of(problem: Problem) -> Bools:
    """By [goods, goods], with a last row and column for NOBODY."""
    if "goods" not in problem.memo:
        conflicts = np.zeros((len(problem.goods) + 1,) * 2, np.bool_)
        for kinds in map(list, problem.incompatible_goods):
            conflicts[np.ix_(kinds, kinds)] = True
        np.fill_diagonal(conflicts, False)
        problem.memo["goods"] = conflicts
    return np.asarray(problem.memo["goods"])


def mixes_goods(work: Any, count: int) -> bool:
    kinds = 0
    for position in range(count):
        own = work.tables.customers[work.stops[position].customer].goods
        kinds, is_new = 0 if work.stops[position].reload else kinds, own != NOBODY
        for number in range(kinds if is_new else 0):
            if work.tables.conflicts[own, work.goods_met[number]]:
                return True
            is_new &= own != work.goods_met[number]
        if is_new:
            work.goods_met[kinds], kinds = own, kinds + 1
    return False


class _Goods(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        ids, goods, conflicts = problem.customers.ids, problem.customers.goods, conflicts_of(problem)
        for trip in timed.route.trips():
            first_with: dict[int, int] = {}
            for c in trip:
                if (
                    other := next((o for kind, o in first_with.items() if conflicts[kind, goods[c]]), None)
                ) is not None:
                    one, two = (f"{quoted(problem.goods[goods[each]])} for customer {ids[each]}" for each in (other, c))
                    detail = f"vehicle {vehicle.id} has {one} and {two} on one trip"
                    yield Violation("INCOMPATIBLE_GOODS", timed.route.vehicle, c, 1.0, detail)
                first_with.setdefault(int(goods[c]), c)

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        assert violation.customer is not None
        return problem.with_customer(violation.customer, goods=NOBODY)

    def bars(self, problem: Problem, stops: Ints) -> Bars:
        goods = problem.customers.goods[stops]
        return Bars(on_trip=conflicts_of(problem)[goods[:, None], goods])


GOODS = _Goods(
    "the rule on incompatible goods",
    *("Instance.incompatible_goods", "GoodsSet.goods", "Customer.goods"),
    kinds="INCOMPATIBLE_GOODS",
    spans_locks=True,
)
