"""Raises the bound of one part of the tree without branching: by cuts, and by ruling out arcs and routes."""

import math
from dataclasses import replace

import numpy as np

from milkrun_service.engines.bounds.enumeration import TRAIL
from milkrun_service.engines.bounds.labels import CUT_BITS
from milkrun_service.engines.milp.columns import Columns
from milkrun_service.engines.milp.cuts import capacity_cuts, triple_cuts
from milkrun_service.engines.milp.generation import End, Generation
from milkrun_service.engines.milp.listing import list_routes
from milkrun_service.engines.milp.rows import Role, Row, Triple, marked
from milkrun_service.model.travel import Bools, Floats

_LEAST_PROGRESS = 0.03
"""A round of cuts is slow if it closes less than this share of the gap."""
_SLOW_ROUNDS = 2
_MOST_LISTED_TRIPLES = 250
_MOST_CUSTOMERS_FOR_TRIPLES = 300
_PRICING_SECONDS = 1.0
"""Triple cuts slow pricing down, and none are added once an exact round takes this long."""
_TRAILS_A_SECOND = 400_000


def tighten(part: Generation) -> End:
    """Ends CONVERGED when it is time to branch."""
    proof = part.proof
    slow_rounds, before = 0, -math.inf
    while (end := part.converge()) is End.CONVERGED:
        value = part.solution.value
        slow_rounds += value - before < _LEAST_PROGRESS * min(proof.cutoff - before, value)
        before = value
        if part.is_whole():
            return End.STUCK
        used = part.solution.amounts > 1e-7
        columns, amounts = part.master.columns[used], part.solution.amounts[used]
        _drop_slack_cuts(part)
        assert part.witness is not None
        gap = proof.cutoff - part.witness[1]
        if part.listed is not None:
            _shorten_list(part, gap)
        elif proof.keeper.best is not None and gap < 0.7 * proof.unlisted_gap and _rule_out(part, gap):
            slow_rounds = 0
            continue
        if slow_rounds >= _SLOW_ROUNDS or not _cut(part, columns, amounts):
            return part.converge() if len(part.master.columns) != len(part.solution.amounts) else end
    return end


def _drop_slack_cuts(part: Generation) -> None:
    rows, values = part.master.rows, part.solution.row_values
    slack = np.minimum(values - rows.lower, rows.upper - values) > 1e-6
    _drop_rows(part, slack & [row.role is Role.CUT for row in rows.list])


def _drop_rows(part: Generation, dropped: Bools) -> None:
    part.master.drop_rows(dropped)
    part.centre = np.delete(part.centre, part.proof.network.size + np.flatnonzero(dropped))


def _shorten_list(part: Generation, gap: float) -> None:
    assert part.witness is not None and part.listed is not None
    prices = part.witness[0]
    part.listed = part.listed[prices.reduced_costs(part.listed) < gap]
    part.master.drop_columns(prices.reduced_costs(part.master.columns) >= gap)


def _rule_out(part: Generation, gap: float) -> bool:
    """Drops the arcs that no cheaper plan drives, and tries to list the routes left. Returns whether it could."""
    assert part.witness is not None
    proof, master, prices = part.proof, part.master, part.witness[0]
    effort = int(_TRAILS_A_SECOND * (0.2 + proof.seconds()))
    part.allowed = proof.labeller.useful_arcs(prices, part.allowed, gap, effort // 2)
    master.drop_columns(~master.columns.keep_to(part.allowed))
    most_trails = min(effort, proof.tactics.label_bytes // TRAIL.itemsize)
    if proof.tactics.listing:
        part.listed = list_routes(proof.labeller, prices, master.rows.list, part.allowed, gap, most_trails)
    if part.listed is None:
        proof.unlisted_gap = gap
        return False
    master.drop_columns(master.columns.repeating())
    # A list is priced as quickly with full recall, which makes the cuts stronger.
    size, is_triple = proof.network.size, master.rows.is_triple
    everyone = ~marked(size + 1, size)
    triples = {row.members.tobytes(): row for row in master.rows.list if isinstance(row, Triple)}
    _drop_rows(part, is_triple)
    master.add_rows([replace(row, recall=everyone) for row in triples.values()])
    return True


def _cut(part: Generation, columns: Columns, amounts: Floats) -> bool:
    """Cuts off the solution that uses these amounts of these columns. Returns whether it could."""
    proof, master = part.proof, part.master
    network, tactics, neighbourhoods = proof.network, proof.tactics, proof.labeller.neighbourhoods
    looping = float(amounts[columns.repeating()].sum() / amounts.sum())
    if looping and tactics.learn_loops:
        neighbourhoods.forbid_loops(columns)
        master.drop_columns(neighbourhoods.forbids(master.columns))
    rows: list[Row] = []
    if tactics.capacity_cuts:
        rows += capacity_cuts(network, columns.flows(amounts, len(network.kinds)), 20, proof.checkpoint)
    listed = part.listed is not None
    affordable = listed or (part.pricing_seconds < _PRICING_SECONDS and network.size <= _MOST_CUSTOMERS_FOR_TRIPLES)
    if tactics.triple_cuts and affordable and len(rows) < 5 and (looping < 0.2 or not tactics.learn_loops):
        room = (_MOST_LISTED_TRIPLES if listed else CUT_BITS) - int(master.rows.is_triple.sum())
        rows += triple_cuts(columns, amounts, min(room, 40 if listed else 25), full_recall=listed)
    master.add_rows(rows)
    return bool(rows) or bool(neighbourhoods.forbids(columns).any())
