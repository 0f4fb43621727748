"""VROOM's order of objectives as skip costs: the most priority, then the most tasks, then the least cost.

Each is kept as small as that order allows, since a huge cost leaves fewer digits for the cost of driving.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun_service.vroom.rates import Rates, fixed_cost
from milkrun_service.vroom.request import Request
from milkrun_service.vroom.travel import Travel
from milkrun_service.vroom.work import Work


class Stakes(NamedTuple):
    """For each task, in VROOM's money."""

    worth: NDArray[np.float64]
    """What serving it is worth."""
    price: NDArray[np.float64]
    """The least that its own time costs. Skipping it saves that, so its skip cost is the difference."""


def find_stakes(request: Request, travel: Travel, work: Sequence[Work], rates: Sequence[Rates]) -> Stakes:
    possible = np.array([each.possible for each in work])
    rows = [travel.row(task.place) for task in request.tasks]
    prices = [each.prices for each in work]
    dearest = _dearest_driving(request, travel, rates, np.array(rows)[possible]) + sum(map(max, prices))
    return Stakes((math.ceil(dearest) + 1.0) * _ranks(request, possible), np.array(list(map(min, prices))))


def _ranks(request: Request, possible: NDArray[np.bool_]) -> NDArray[np.float64]:
    """How many plain tasks each is worth. One that no vehicle can serve is worth none."""
    priorities = np.array([task.priority for task in request.tasks]) * possible
    if len(set(priorities[possible].tolist())) <= 1:
        return possible.astype(np.float64)
    count = int(possible.sum())
    most_served = min(count, sum(count if v.max_tasks is None else v.max_tasks for v in request.vehicles))
    # A plan with more priority serves at least one task, so the least step in priority outweighs all the others.
    return (priorities // np.gcd.reduce(priorities) * float(most_served) + 1) * possible


def _dearest_driving(request: Request, travel: Travel, rates: Sequence[Rates], rows: NDArray[np.int64]) -> float:
    """No plan's fixed and driving costs come to more."""
    into = {(rate.profile, rate.measure): rate.longest_into(travel) for rate in _one_for_each_matrix(rates)}
    dearest_into = np.zeros(len(travel.rows))
    returns, by_limits = [], 0.0
    for vehicle, rate in zip(request.vehicles, rates, strict=True):
        lengths, seconds = into[rate.profile, rate.measure]
        costs = rate.per_length * lengths + rate.per_second * vehicle.pace / 100 * seconds
        dearest_into = np.maximum(dearest_into, costs)
        returns.append(fixed_cost(vehicle) + (costs[travel.row(vehicle.end)] if vehicle.end else 0.0))
        by_limits += fixed_cost(vehicle) + rate.dearest_route(vehicle)
    by_legs = dearest_into[rows].sum() + sum(sorted(returns, reverse=True)[: len(rows)])
    return float(min(by_legs, by_limits))


def _one_for_each_matrix(rates: Sequence[Rates]) -> list[Rates]:
    return list({(rate.profile, rate.measure): rate for rate in rates}.values())
