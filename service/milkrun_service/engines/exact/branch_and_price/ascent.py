"""The opening of the proof: climbs to good duals in short steps, without an LP solver.

The simplex method answers a master of few routes with extreme duals, which make pricing slow and its bounds useless.
The augmented Lagrangian method moves the duals only as far as the known routes demand.
"""

import math
from itertools import compress

import numpy as np

from milkrun_service.engines.exact.branch_and_price.columns import Columns
from milkrun_service.engines.exact.branch_and_price.cuts import capacity_cuts
from milkrun_service.engines.exact.branch_and_price.kernels.proximal import Blend, blend_routes
from milkrun_service.engines.exact.branch_and_price.network import Network
from milkrun_service.engines.exact.branch_and_price.parameters import ASCENT, CUTS, PRICING
from milkrun_service.engines.exact.branch_and_price.pricing import Priced
from milkrun_service.engines.exact.branch_and_price.proof import Proof, Stopped
from milkrun_service.engines.exact.branch_and_price.rows import (
    Prices,
    Role,
    Rows,
    fewest_routes_row,
    fleet_rows,
    shared_fleet_row,
)
from milkrun_service.model.travel import Bools, Floats, Ints


class Ascent:
    def __init__(self, proof: Proof, allowed: Bools) -> None:
        self._proof, self._allowed = proof, allowed
        network = proof.network
        fewest, plan = proof.relaxation.fewest_routes, proof.incumbent.best
        shared = [shared_fleet_row(network, limit) for limit in proof.relaxation.fleet_limits]
        self.rows = Rows(network, [*fleet_rows(network), fewest_routes_row(network, fewest), *shared])
        # Where that row binds, it pays the fixed costs, and the customers do not.
        binds = plan is not None and len(plan.routes) <= fewest
        hire = binds * max(0.0, min(kind.arcs.fixed_cost for kind in network.kinds))
        self.duals = np.concatenate([_first_duals(network, proof.unit, hire), [hire], np.zeros(len(shared))])
        self.columns = Columns.none(network.size)
        self.bound = 0.0
        self._pace = next(pace for size, pace in ASCENT.paces if network.size <= size)
        self._amounts = np.zeros(0)
        self._has_passed_trial = False
        self._hopeless_rounds = 0
        self._most_labels = max(ASCENT.labels, ASCENT.labels_a_customer * network.size)

    def climb(self) -> None:
        """On all but small days it also tightens the master, which the simplex method is slow to solve again."""
        proof = self._proof
        self._take(self.columns, Prices(self.rows, self.duals))
        if len(self.columns):
            self._stride(proof.unit * ASCENT.first_step)
        self._converge(ASCENT.first_step)
        for _ in range(ASCENT.cutting_rounds if proof.network.size > proof.parameters.ascent_cuts_size else 0):
            before = self.bound
            if proof.suffices(self.bound) or not self._tighten():
                return
            self._converge(self._pace.cutting_step)
            if self.bound - before < ASCENT.least_gain * min(proof.cutoff - before, before):
                return

    def _tighten(self) -> bool:
        proof, network, neighbourhoods = self._proof, self._proof.network, self._proof.pricer.neighbourhoods
        used = self._amounts > ASCENT.least_amount
        flows = self.columns.flows(self._amounts, len(network.kinds))
        most = CUTS.capacity_cuts + network.size // ASCENT.customers_a_cut
        cuts = capacity_cuts(network, flows, most, proof.checkpoint) if proof.parameters.capacity_cuts else []
        kept = (self.duals[network.size :] != 0) | [row.role is not Role.CUT for row in self.rows.list]
        self.rows = Rows(network, [*compress(self.rows.list, kept), *cuts])
        self.duals = np.concatenate([self.duals[: network.size], self.duals[network.size :][kept], np.zeros(len(cuts))])
        has_learnt = proof.parameters.learn_loops and neighbourhoods.forbid_loops(self.columns[used])
        allowed = ~neighbourhoods.forbids(self.columns)
        self.columns, self._amounts = self.columns[allowed], self._amounts[allowed]
        self._take(Columns.none(network.size), Prices(self.rows, self.duals))
        self._stride(proof.unit * self._pace.cutting_step)
        return bool(cuts) or has_learnt

    def _converge(self, first_step: float) -> None:
        proof, hardest = self._proof, len(PRICING.heuristics) - 1
        proof.pricer.wake_all()
        effort, exact_due, before, estimate = 0, 0.0, -math.inf, -math.inf
        decay, least_step, _, tolerance = self._pace
        for turn in range(ASCENT.steps + proof.network.size // 2):
            prices = Prices(self.rows, self.duals)
            value = self._value()
            level = value - before < ASCENT.level * abs(value)
            started, before = proof.seconds(), value
            known = max(self.bound, proof.incumbent.bound - proof.network.problem.sunk_cost)
            promising = value - estimate < max(ASCENT.worthwhile * (estimate - known), tolerance * value)
            if effort > hardest or (promising and level and started >= exact_due):
                priced = self._price_exactly(prices)
                exact_due = proof.seconds() + ASCENT.exact_every * (proof.seconds() - started)
                settled = level and priced.complete and prices.bound(priced.least) >= value * (1 - tolerance)
                if settled or proof.suffices(self.bound):
                    break
                effort, estimate = min(effort, hardest), prices.bound(priced.least)
            else:
                priced = proof.pricer.guess(prices, self._allowed, PRICING.heuristics[effort])
                estimate = prices.bound(priced.least)
                effort += level and estimate >= value * (1 - (tolerance if effort == hardest else ASCENT.exhausted))
            self._take(priced.columns, prices)
            self._stride(proof.unit * max(first_step * decay**turn, least_step))

    def _price_exactly(self, prices: Prices) -> Priced:
        proof, give_up = self._proof, self._proof.relaxation.give_up
        if give_up and not self._has_passed_trial:
            priced = proof.pricer.price(prices, self._allowed, proof.parameters.trial_labels, on_overrun=give_up)
            self._has_passed_trial = True
        else:
            priced = proof.pricer.price(prices, self._allowed, self._most_labels)
        # With all its memory, a round that proves nothing at all is far from finishing. The search can use the core.
        is_at_limit = not priced.complete and self._most_labels >= proof.pricer.most_labels
        self._hopeless_rounds = self._hopeless_rounds + 1 if is_at_limit and prices.bound(priced.least) < 0 else 0
        if self._hopeless_rounds >= ASCENT.hopeless_rounds:
            raise Stopped
        if not priced.complete:
            self._most_labels *= 2
        self.bound = max(self.bound, prices.bound(priced.least))
        self._proof.report(self.bound)
        return priced

    def _take(self, found: Columns, prices: Prices) -> None:
        """Adds what pricing and the search have found, and forgets the least attractive unused routes."""
        kept = ASCENT.columns_a_customer * self._proof.network.size
        columns = Columns.join([self.columns, found, self._proof.fresh_routes(self._allowed)])
        amounts = np.pad(self._amounts, (0, len(columns) - len(self._amounts)))
        if len(columns) > 1.5 * kept:
            reduced = prices.reduced_costs(columns)
            wanted = (amounts > 0) | (reduced < np.partition(reduced, kept)[kept])
            columns, amounts = columns[wanted], amounts[wanted]
        self.columns, self._amounts = columns, amounts
        self._matrix = _sparse_matrix(columns, self.rows)

    def _value(self) -> float:
        """The bound that the duals would give if no route were attractive."""
        return Prices(self.rows, self.duals).bound([np.zeros(1)] * len(self._proof.network.kinds))

    def _stride(self, step: float) -> None:
        """Steps on while the duals' value is rising fast, as when skip or fixed costs are far above the other costs."""
        for _ in range(ASCENT.most_substeps):
            before = self._value()
            self._step(step)
            if not 0 < ASCENT.level * abs(before) < self._value() - before or self._value() > self._proof.cutoff:
                return
            step *= ASCENT.growth

    def _step(self, step: float) -> None:
        rows, (route, row, coefficient) = self.rows, self._matrix
        skip_cost, count = self._proof.network.problem.customers.skip_cost, len(self.columns)
        # A row here is an equation, or has one limit.
        needed = np.append(np.ones(len(skip_cost)), np.where(np.isfinite(rows.upper), rows.upper, rows.lower))
        lowest = np.append(np.full(len(skip_cost), -np.inf), np.where(np.isfinite(rows.upper), -np.inf, 0.0))
        highest = np.append(skip_cost, np.where(np.isfinite(rows.lower), np.inf, 0.0))
        pull = self.duals + step * (needed - np.bincount(row, coefficient * self._amounts[route], len(needed)))
        first, curvature = (
            route.searchsorted(np.arange(count + 1)),
            np.bincount(route, coefficient**2, count).astype(float),
        )
        blend = Blend(first, row, coefficient, self.columns.cost, curvature, self._amounts, pull, lowest, highest)
        blend_routes(blend, step, ASCENT.passes)
        self.duals = np.clip(pull, lowest, highest)


def _sparse_matrix(columns: Columns, rows: Rows) -> tuple[Ints, Ints, Floats]:
    """The column, row and value of each coefficient, in order of column. The customers' rows come first."""
    size, others = columns.depot, rows.coefficients(columns)
    height = size + len(rows)
    cells, visits = np.unique(
        (columns.stops + height * np.arange(len(columns))[:, None])[columns.stops < size], return_counts=True
    )
    column, row = np.nonzero(others)
    cells, values = np.append(cells, column * height + size + row), np.append(visits, others[column, row])
    order = np.argsort(cells, kind="stable")
    return cells[order] // height, cells[order] % height, values[order].astype(float)


def _first_duals(network: Network, unit: float, hire: float) -> Floats:
    """Each customer's share of a round trip and half of the cheapest way in: a little below the truth, as a rule.

    If not all orders fit, room has the price at which just enough of them are skipped. The fleet's duals follow.
    """
    weights, skip_cost = network.levels.weights, network.problem.customers.skip_cost
    everyone = np.ones(network.size, np.bool_)
    holds = np.array([max(1, network.levels.top(kind.vehicle, everyone)) for kind in network.kinds])
    duals = np.full(network.size, np.inf)
    for kind, room in zip(network.kinds, holds, strict=True):
        trip = kind.arc_cost[-1, :-1] + kind.arc_cost[:-1, -1] - hire
        way_in = (kind.arc_cost / 2 + kind.least_late_cost)[:, :-1].min(axis=0)
        duals = np.minimum(duals, weights / room * trip + way_in)
    duals = np.where(np.isfinite(duals), duals, unit)
    worth = (skip_cost - duals) / weights
    order = np.argsort(-worth)
    left_out = order[weights[order].cumsum() > holds @ [kind.count for kind in network.kinds]]
    price = max(0.0, worth[left_out[0]]) if len(left_out) and worth[left_out[0]] < np.inf else 0.0
    return np.append(np.minimum(duals + price * weights, skip_cost), -price * holds)
