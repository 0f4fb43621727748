"""Splits a fractional solution's plans in two, on a number that is whole in every plan."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from milkrun_service.engines.exact.branch_and_price.master import Master, MasterSolution
from milkrun_service.engines.exact.branch_and_price.parameters import BRANCHING
from milkrun_service.engines.exact.branch_and_price.rows import ArcRow, Role, marked
from milkrun_service.model.travel import Floats

WHOLE = 1e-6
"""How near to a whole number counts as whole."""


def choose_branches(master: Master, flows: Floats, value: float, gap: float, trials: int) -> tuple[ArcRow, ArcRow]:
    """Strong branching: the pair of rows that, on trial with the known routes, lifts both sides most."""
    best, best_score = None, -1.0
    for row, amount in _candidates(flows, trials):
        sides = _sides(row, amount)
        gains = [min(max(master.value_with(side, BRANCHING.trial_pivots) - value, 1e-6 * gap), gap) for side in sides]
        if (score := gains[0] * gains[1]) > best_score:
            best, best_score = sides, score
    assert best is not None
    return best


def is_fleet_decisive(master: Master, solution: MasterSolution, cutoff: float) -> bool:
    """Whether a split on some number of vehicles promises more than cuts would, which also leaves pricing quick."""
    kinds, gap = master.rows.weights.shape[1], min(cutoff - solution.value, BRANCHING.widest_gap * solution.value)
    for row, amount in _fleet_candidates(master.columns.flows(solution.amounts, kinds), BRANCHING.trials):
        least = solution.value + BRANCHING.decisive_gain * gap
        if all(master.value_with(side, BRANCHING.trial_pivots) > least for side in _sides(row, amount)):
            return True
    return False


def _sides(row: ArcRow, amount: float) -> tuple[ArcRow, ArcRow]:
    return replace(row, upper=math.floor(amount)), replace(row, lower=math.ceil(amount))


def _groups(kinds: int) -> Floats:
    """Each kind of vehicle, and then all together."""
    return np.vstack([np.eye(kinds), np.ones((1, kinds))]) if kinds > 1 else np.ones((1, 1))


def _fleet_candidates(flows: Floats, trials: int) -> Iterator[tuple[ArcRow, float]]:
    kinds, nodes = flows.shape[:2]
    groups = _groups(kinds)
    routes = groups @ flows[:, :, -1].sum(axis=1)
    for (group,) in _most_fractional(routes, trials):
        yield ArcRow(groups[group], marked(nodes, nodes - 1), np.ones(nodes, np.bool_), Role.COUNT), routes[group]


def _candidates(flows: Floats, trials: int) -> Iterator[tuple[ArcRow, float]]:
    kinds, nodes = flows.shape[:2]
    groups, anywhere = _groups(kinds), np.ones(nodes, np.bool_)
    visits = np.einsum("gk,kj->gj", groups, flows.sum(axis=1))
    yield from _fleet_candidates(flows, trials)
    if (np.abs(visits[:, -1] - np.round(visits[:, -1])) >= BRANCHING.fleet_split).any():
        return
    for group, customer in _most_fractional(visits[:, :-1], trials // 3):
        yield ArcRow(groups[group], anywhere, marked(nodes, customer), Role.COUNT), visits[group, customer]
    arcs = flows.sum(axis=0)[:-1, :-1]
    edges = np.triu(arcs + arcs.T)
    fractional_edges = _most_fractional(edges, trials)
    for one, other in fractional_edges:
        ends = marked(nodes, one, other)
        yield ArcRow(groups[-1], ends, ends, Role.ORDER), edges[one, other]
    # With every one of these whole, the flows are a plan.
    for kind, tail, head in _most_fractional(flows, 0 if fractional_edges else trials):
        yield ArcRow(groups[kind], marked(nodes, tail), marked(nodes, head), Role.ORDER), flows[kind, tail, head]


def _most_fractional(amounts: Floats, most: int) -> list[list[int]]:
    fraction = np.abs(amounts - np.round(amounts))
    order = np.argsort(-fraction[fraction > WHOLE], kind="stable")
    return list(np.argwhere(fraction > WHOLE)[order[:most]].tolist())
