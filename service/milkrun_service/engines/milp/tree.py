"""Branch, cut and price: splits the plans into parts, and works on the part with the least bound."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from milkrun_service.engines.milp.ascent import Ascent
from milkrun_service.engines.milp.branching import WHOLE, choose_branches
from milkrun_service.engines.milp.columns import Columns
from milkrun_service.engines.milp.generation import End, Generation
from milkrun_service.engines.milp.master import Master, MasterFailed
from milkrun_service.engines.milp.proof import Proof
from milkrun_service.engines.milp.rows import ArcRow, Row, fleet_rows
from milkrun_service.engines.milp.tightening import tighten
from milkrun_service.model.travel import Bools, Floats


@dataclass(frozen=True, eq=False)
class _Node:
    """A part of the tree that waits, as its parent's master problem and one more row."""

    bound: float
    columns: Columns
    rows: list[Row]
    basis: Any
    penalty: float
    allowed: Bools
    listed: Columns | None
    centre: Floats
    branch: ArcRow

    @property
    def nbytes(self) -> int:
        return self.columns.nbytes + self.allowed.nbytes + (0 if self.listed is None else self.listed.nbytes)


def explore(proof: Proof) -> None:
    """Returns when no part of the tree can be taken further."""
    waiting: list[_Node] = []
    finished = math.inf
    part = _root(proof)
    while True:
        try:
            children = _split(part) if tighten(part) is End.CONVERGED else []
        except (MasterFailed, MemoryError):
            children = []
        if not children:
            finished = min(finished, part.bound)
        waiting += children
        proof.elsewhere = min([finished, *(node.bound for node in waiting)])
        proof.report(math.inf)
        finished = min([finished, *(node.bound for node in waiting if proof.suffices(node.bound))])
        if not (waiting := [node for node in waiting if not proof.suffices(node.bound)]):
            return
        if finished <= proof.elsewhere and not proof.suffices(finished):
            return
        # Depth first holds few nodes, and is the quicker way to a first plan.
        dive = proof.keeper.best is None or sum(node.nbytes for node in waiting) > proof.tactics.tree_bytes
        node = waiting[-1] if dive else min(waiting, key=lambda node: node.bound)
        waiting.remove(node)
        proof.elsewhere = min([finished, *(node.bound for node in waiting)])
        part = _resume(proof, node)


def _root(proof: Proof) -> Generation:
    network = proof.network
    allowed = np.isfinite([kind.arc_cost for kind in network.kinds])
    ascent = Ascent(proof, allowed)
    ascent.climb()
    penalty = 3 * max(float(ascent.duals[: network.size].max()), proof.unit)
    master = Master(network, proof.unit, penalty, proof.checkpoint)
    master.add_rows(fleet_rows(network))
    master.add_columns(ascent.columns)
    return Generation(proof, master, allowed, None, ascent.bound, ascent.duals)


def _resume(proof: Proof, node: _Node) -> Generation:
    master = Master(proof.network, proof.unit, node.penalty, proof.checkpoint)
    master.add_rows(node.rows)
    master.add_columns(node.columns)
    master.basis = node.basis
    master.add_rows([node.branch])
    allowed, listed, branch = node.allowed, node.listed, node.branch
    if branch.upper == 0:
        allowed = allowed & ~((branch.weights > 0)[:, None, None] & branch.tails[:, None] & branch.heads)
        listed = None if listed is None else listed[listed.keep_to(allowed)]
    return Generation(proof, master, allowed, listed, node.bound, node.centre)


def _split(part: Generation) -> list[_Node]:
    proof, master = part.proof, part.master
    solution = master.solve()
    flows = master.columns.flows(solution.amounts, len(proof.network.kinds))
    if (np.abs(flows - np.round(flows)) <= WHOLE).all():
        return []
    basis = master.basis
    gap = max(min(proof.cutoff - solution.value, solution.value), 1e-6 * proof.unit)
    branches = choose_branches(master, flows, solution.value, gap, trials=8 if part.listed is None else 5)
    state = master.columns, master.rows.list, basis, master.penalty, part.allowed, part.listed, part.centre
    return [_Node(part.bound, *state, branch) for branch in branches]
