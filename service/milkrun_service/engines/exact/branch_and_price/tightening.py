"""Raises the bound of one part of the tree without branching: by cuts, and by enumeration the routes that matter."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from milkrun_service.engines.exact.branch_and_price.branching import is_fleet_decisive
from milkrun_service.engines.exact.branch_and_price.columns import Columns
from milkrun_service.engines.exact.branch_and_price.cuts import capacity_cuts, subset_row_cuts
from milkrun_service.engines.exact.branch_and_price.enumeration import enumerate_routes
from milkrun_service.engines.exact.branch_and_price.generation import End, Generation
from milkrun_service.engines.exact.branch_and_price.integer_master import try_whole_routes
from milkrun_service.engines.exact.branch_and_price.kernels.columns import Stops
from milkrun_service.engines.exact.branch_and_price.kernels.enumeration import ELEMENTARY_LABEL
from milkrun_service.engines.exact.branch_and_price.kernels.remainders import FINER_CUTS, HALF_CUTS
from milkrun_service.engines.exact.branch_and_price.parameters import BRANCHING, CUTS, ENUMERATION, FIXING
from milkrun_service.engines.exact.branch_and_price.rows import Role, Row, SubsetRowCut, marked
from milkrun_service.model.travel import Bools, Floats


def tighten(part: Generation, *, may_wait: bool) -> End:
    """Ends CONVERGED when it is time to branch."""
    proof = part.proof
    slow_rounds, before, roughly = 0, -math.inf, proof.elsewhere == math.inf
    while (end := part.converge(roughly=roughly and part.enumerated is None)) is End.CONVERGED:
        # A whole solution may overload a vehicle whose loads pricing leaves out.
        if part.is_whole() and not _cut_overloads(part):
            return End.STUCK
        if part.is_whole():
            continue
        try_whole_routes(part)
        value = part.solution.value
        if may_wait and part.bound - proof.elsewhere > BRANCHING.lead * (proof.cutoff - proof.elsewhere):
            return End.POSTPONED
        if _is_worth_enumeration(part):
            if roughly:
                roughly = False
                continue
            if _enumerate(part):
                slow_rounds = 0
                continue
        is_fixed = _fix_arcs(part)
        if slow_rounds >= CUTS.slow_rounds:
            break
        slow_rounds += value - before < CUTS.least_progress * min(proof.cutoff - before, CUTS.widest_gap * value)
        before = value
        used = part.solution.amounts > 1e-7
        columns, amounts = part.master.columns[used], part.solution.amounts[used]
        rows = part.master.rows
        priced = rows.denominators[part.solution.duals[proof.network.size :][rows.is_subset_row] < 0]
        is_uncut = part.enumerated is None and not len(priced)
        splits_first = is_uncut and is_fleet_decisive(part.master, part.solution, proof.cutoff)
        _drop_slack_cuts(part)
        _shorten_list(part)
        if is_fixed:
            part.master.drop_columns(~part.master.columns.keep_to(part.allowed))
        if not _cut(part, columns, amounts, priced, splits_first):
            slow_rounds = CUTS.slow_rounds
        roughly = slow_rounds < CUTS.slow_rounds
    return end


def _cut_overloads(part: Generation) -> bool:
    network, used = part.proof.network, part.solution.amounts > 0.5
    if not any(kind.ignores_loads for kind in network.kinds):
        return False
    flows = part.master.columns[used].flows(part.solution.amounts[used], len(network.kinds))
    part.master.add_rows(rows := capacity_cuts(network, flows, CUTS.capacity_cuts, part.proof.checkpoint))
    return bool(rows)


def _fix_arcs(part: Generation) -> bool:
    """Tries to close the arcs that no cheaper plan drives."""
    proof = part.proof
    if part.enumerated is not None or part.witness is None or not proof.parameters.arc_fixing:
        return False
    prices, bound = part.witness
    gap = proof.ceiling - bound
    if gap > min(FIXING.first_gap * proof.cutoff, FIXING.shrinkage * part.fixed_at):
        return False
    part.fixed_at = gap
    most_labels = int(FIXING.labels_a_second * (ENUMERATION.head_start + proof.seconds()))
    with suppress(MemoryError):
        part.allowed = proof.pricer.useful_arcs(prices, part.allowed, gap, most_labels)
    return True


def _drop_slack_cuts(part: Generation) -> None:
    rows, values = part.master.rows, part.solution.row_values
    slack = np.minimum(values - rows.lower, rows.upper - values) > 1e-6
    _drop_rows(part, slack & [row.role is Role.CUT for row in rows.list])


def _drop_rows(part: Generation, dropped: Bools) -> None:
    part.master.drop_rows(dropped)
    part.centre = np.delete(part.centre, part.proof.network.size + np.flatnonzero(dropped))


def _shorten_list(part: Generation) -> None:
    if part.enumerated is not None and part.witness is not None:
        prices, bound = part.witness
        gap = part.proof.ceiling - bound
        part.enumerated = part.enumerated[prices.reduced_costs(part.enumerated) < gap]
        part.master.drop_columns(prices.reduced_costs(part.master.columns) >= gap)


def _is_worth_enumeration(part: Generation) -> bool:
    proof = part.proof
    narrow = proof.cutoff - part.solution.value < proof.enumerable_gap
    affordable = proof.seconds_lost_enumeration <= ENUMERATION.failing_share * proof.seconds()
    return part.enumerated is None and proof.parameters.enumeration and narrow and affordable


def _enumerate(part: Generation) -> bool:
    """Tries to list the routes that a cheaper plan could drive."""
    assert part.witness is not None
    proof, master, (prices, bound) = part.proof, part.master, part.witness
    started = proof.seconds()
    most_labels = min(
        int(ENUMERATION.labels_a_second * (ENUMERATION.head_start + started)),
        proof.parameters.label_bytes // 2 // ELEMENTARY_LABEL.itemsize,
    )
    with suppress(MemoryError):
        rows = master.rows.list
        part.enumerated = enumerate_routes(proof.pricer, prices, rows, part.allowed, proof.ceiling - bound, most_labels)
    if part.enumerated is None:
        proof.seconds_lost_enumeration += proof.seconds() - started
        proof.enumerable_gap = ENUMERATION.after_failure * (proof.cutoff - part.solution.value)
        return False
    proof.enumerable_gap = max(proof.enumerable_gap, ENUMERATION.after_success * (proof.cutoff - bound))
    master.drop_columns(master.columns.repeating())
    # A list is priced as quickly with full recall, which makes the cuts stronger.
    size, is_subset_row = proof.network.size, master.rows.is_subset_row
    everyone = ~marked(size + 1, size)
    subset_rows = {
        (row.shares.tobytes(), row.denominator): row for row in master.rows.list if isinstance(row, SubsetRowCut)
    }
    _drop_rows(part, is_subset_row)
    master.add_rows([replace(row, recall=everyone) for row in subset_rows.values()])
    return True


def _cut(part: Generation, columns: Columns, amounts: Floats, priced: Stops, splits_first: bool) -> bool:
    """Tries to cut off these amounts of these columns. `priced` has the priced subset rows' denominators."""
    proof, master = part.proof, part.master
    network, parameters, neighbourhoods = proof.network, proof.parameters, proof.pricer.neighbourhoods
    looping = float(amounts[columns.repeating()].sum() / amounts.sum())
    if looping and parameters.learn_loops:
        neighbourhoods.forbid_loops(columns)
        master.drop_columns(neighbourhoods.forbids(master.columns))
    rows: list[Row] = []
    if parameters.capacity_cuts:
        rows += capacity_cuts(network, columns.flows(amounts, len(network.kinds)), CUTS.capacity_cuts, proof.checkpoint)
    enumerated = part.enumerated is not None
    affordable = enumerated or (part.pricing_seconds < CUTS.pricing_seconds and network.size <= CUTS.most_customers)
    if (
        parameters.subset_row_cuts
        and affordable
        and not splits_first
        and len(rows) < CUTS.few_capacity_cuts
        and (looping < CUTS.little_looping or not parameters.learn_loops)
    ):
        most = CUTS.enumerated_subset_rows if enumerated else CUTS.subset_rows
        most = most_finer = min(most, CUTS.most_subset_rows - len(master.rows.shares))
        if not enumerated:
            most, most_finer = min(most, HALF_CUTS + FINER_CUTS - len(priced)), FINER_CUTS - int((priced > 2).sum())
        rows += subset_row_cuts(columns, amounts, most, most_finer, full_recall=enumerated)
    master.add_rows(rows)
    return bool(rows) or bool(neighbourhoods.forbids(columns).any())
