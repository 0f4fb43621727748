"""Raises the bound of one part of the tree without branching: by cuts, and by listing the routes that matter."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from milkrun_service.engines.bounds.enumeration import TRAIL
from milkrun_service.engines.bounds.labels import CUT_BITS
from milkrun_service.engines.milp.branching import FLEET_SPLIT
from milkrun_service.engines.milp.columns import Columns
from milkrun_service.engines.milp.cuts import capacity_cuts, triple_cuts
from milkrun_service.engines.milp.generation import End, Generation
from milkrun_service.engines.milp.listing import list_routes
from milkrun_service.engines.milp.rows import Role, Row, Triple, marked
from milkrun_service.model.travel import Bools, Floats

_LEAST_PROGRESS = 0.03
"""A round of cuts is slow if it closes less than this share of the gap."""
_SLOW_ROUNDS = 2
_LEAD = 0.15
"""A part waits once its bound leads another's by this share of the gap."""
_MOST_LISTED_TRIPLES = 250
_MOST_CUSTOMERS_FOR_TRIPLES = 300
_PRICING_SECONDS = 1.0
"""Triple cuts slow pricing down, and none are added once an exact round takes this long."""
_TRAILS_A_SECOND = 100_000
"""An attempt at listing may grow with the time spent so far."""
_LISTING_SHARE = 0.12
"""Of the time, for attempts that fail."""


def tighten(part: Generation, *, may_wait: bool) -> End:
    """Ends CONVERGED when it is time to branch."""
    proof = part.proof
    slow_rounds, before, roughly = 0, -math.inf, proof.elsewhere == math.inf
    while (end := part.converge(roughly=roughly and part.listed is None)) is End.CONVERGED:
        if part.is_whole():
            return End.STUCK
        value = part.solution.value
        if may_wait and part.bound - proof.elsewhere > _LEAD * (proof.cutoff - proof.elsewhere):
            return End.POSTPONED
        if _is_worth_listing(part):
            if roughly:
                roughly = False
                continue
            if _list(part):
                slow_rounds = 0
                continue
        if slow_rounds >= _SLOW_ROUNDS:
            break
        slow_rounds += value - before < _LEAST_PROGRESS * min(proof.cutoff - before, 0.05 * value)
        before = value
        used = part.solution.amounts > 1e-7
        columns, amounts = part.master.columns[used], part.solution.amounts[used]
        _drop_slack_cuts(part)
        _shorten_list(part)
        if not _cut(part, columns, amounts):
            slow_rounds = _SLOW_ROUNDS
        roughly = slow_rounds < _SLOW_ROUNDS
    return end


def _drop_slack_cuts(part: Generation) -> None:
    rows, values = part.master.rows, part.solution.row_values
    slack = np.minimum(values - rows.lower, rows.upper - values) > 1e-6
    _drop_rows(part, slack & [row.role is Role.CUT for row in rows.list])


def _drop_rows(part: Generation, dropped: Bools) -> None:
    part.master.drop_rows(dropped)
    part.centre = np.delete(part.centre, part.proof.network.size + np.flatnonzero(dropped))


def _shorten_list(part: Generation) -> None:
    if part.listed is not None and part.witness is not None:
        prices, bound = part.witness
        gap = part.proof.cutoff - bound
        part.listed = part.listed[prices.reduced_costs(part.listed) < gap]
        part.master.drop_columns(prices.reduced_costs(part.master.columns) >= gap)


def _is_worth_listing(part: Generation) -> bool:
    proof = part.proof
    narrow = proof.cutoff - part.solution.value < proof.listable_gap
    affordable = proof.seconds_lost_listing <= _LISTING_SHARE * proof.seconds()
    return part.listed is None and proof.tactics.listing and narrow and affordable


def _list(part: Generation) -> bool:
    """Tries to list the routes that a cheaper plan could drive."""
    assert part.witness is not None
    proof, master, (prices, bound) = part.proof, part.master, part.witness
    started = proof.seconds()
    most_trails = min(int(_TRAILS_A_SECOND * (0.7 + started)), proof.tactics.label_bytes // 2 // TRAIL.itemsize)
    with suppress(MemoryError):
        rows = master.rows.list
        part.listed = list_routes(proof.labeller, prices, rows, part.allowed, proof.cutoff - bound, most_trails)
    if part.listed is None:
        proof.seconds_lost_listing += proof.seconds() - started
        proof.listable_gap = 0.65 * (proof.cutoff - part.solution.value)
        return False
    proof.listable_gap = max(proof.listable_gap, 1.2 * (proof.cutoff - bound))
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
    # A split on the fleet gains more than triple cuts do, and leaves pricing quick.
    fleet = np.bincount(columns.kind, amounts)
    affordable &= listed or bool((np.abs(fleet - np.round(fleet)) < FLEET_SPLIT).all())
    if tactics.triple_cuts and affordable and len(rows) < 5 and (looping < 0.2 or not tactics.learn_loops):
        room = (_MOST_LISTED_TRIPLES if listed else CUT_BITS) - int(master.rows.is_triple.sum())
        rows += triple_cuts(columns, amounts, min(room, 40 if listed else 25), full_recall=listed)
    master.add_rows(rows)
    return bool(rows) or bool(neighbourhoods.forbids(columns).any())
