"""Takes a tiny problem through every kernel of the exact engine, which compiles or loads them."""

import math

import numpy as np

from milkrun_service.engines.exact.branch_and_price.ascent import Ascent
from milkrun_service.engines.exact.branch_and_price.columns import Columns
from milkrun_service.engines.exact.branch_and_price.cuts import capacity_cuts, subset_row_cuts
from milkrun_service.engines.exact.branch_and_price.enumeration import enumerate_routes
from milkrun_service.engines.exact.branch_and_price.network import Network
from milkrun_service.engines.exact.branch_and_price.proof import Proof, ProofParameters
from milkrun_service.engines.exact.branch_and_price.rows import Prices, Rows, SubsetRowCut, fleet_rows, marked
from milkrun_service.engines.exact.branch_and_price.working_time import WorkingDay
from milkrun_service.engines.exact.subsets.program import solve_small
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.model.tiny import tiny_problem


def run() -> None:
    problem = tiny_problem()
    solve_small(Incumbent(problem, deadline=math.inf))

    proof = Proof(Incumbent(problem, deadline=math.inf), list, ProofParameters(label_bytes=1 << 16))
    network, everyone = proof.network, ~marked(4, 3)
    rows = Rows(network, [*fleet_rows(network), SubsetRowCut(everyone.astype(np.int16), everyone)])
    prices = Prices(rows, np.array([20.0, 20.0, 20.0, -1.0, -1.0]))
    allowed = np.isfinite([network.kinds[0].arc_cost])
    Ascent(proof, allowed).climb()
    columns = proof.pricer.price(prices, allowed, 100).columns
    paid = Network(problem, proof.checkpoint, days=[WorkingDay(wage=1.0)])
    Columns.costed(paid, 0, columns.stops)
    amounts = np.full(len(columns), 0.5)
    rows.coefficients(columns)
    prices.reduced_costs(columns)
    enumerate_routes(proof.pricer, prices, rows.list, allowed, 1.0, 100)
    proof.pricer.useful_arcs(prices, allowed, 1.0, 100)
    capacity_cuts(network, columns.flows(amounts, 1), 1, proof.checkpoint)
    subset_row_cuts(
        Columns(5, np.zeros(1, np.int64), np.array([[0, 5]], np.int16), np.zeros(1)),
        np.ones(1),
        1,
        1,
        full_recall=False,
    )
