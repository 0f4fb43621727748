"""Takes a tiny problem through every kernel of the exact engine, which compiles or loads them."""

import math

import numpy as np

from milkrun_service.engines.keeper import Keeper
from milkrun_service.engines.milp.ascent import Ascent
from milkrun_service.engines.milp.cuts import capacity_cuts, triple_cuts
from milkrun_service.engines.milp.listing import list_routes
from milkrun_service.engines.milp.proof import Proof, Tactics
from milkrun_service.engines.milp.quick import quick_bound
from milkrun_service.engines.milp.rows import Prices, Rows, Triple, fleet_rows, marked
from milkrun_service.engines.milp.small import solve_small
from milkrun_service.engines.tiny import tiny_problem


def rehearse() -> None:
    problem = tiny_problem()
    quick_bound(Keeper(problem, deadline=math.inf))
    solve_small(Keeper(problem, deadline=math.inf))

    proof = Proof(Keeper(problem, deadline=math.inf), list, Tactics(label_bytes=1 << 16))
    network, everyone = proof.network, ~marked(4, 3)
    rows = Rows(network, [*fleet_rows(network), Triple(everyone, everyone)])
    prices = Prices(rows, np.array([20.0, 20.0, 20.0, -1.0, -1.0]))
    allowed = np.isfinite([network.kinds[0].arc_cost])
    Ascent(proof, allowed).climb()
    columns = proof.labeller.price(prices, allowed, 100).columns
    amounts = np.full(len(columns), 0.5)
    rows.coefficients(columns)
    prices.reduced_costs(columns)
    list_routes(proof.labeller, prices, rows.list, allowed, 1.0, 100)
    capacity_cuts(network, columns.flows(amounts, 1), 1, proof.checkpoint)
    triple_cuts(columns, amounts, 1, full_recall=False)
