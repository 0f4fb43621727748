"""The master problem on HiGHS: choose amounts of known routes so that each customer is served once."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from milkrun_service.engines.exact.branch_and_price.columns import Columns
from milkrun_service.engines.exact.branch_and_price.network import Network
from milkrun_service.engines.exact.branch_and_price.rows import Row, Rows
from milkrun_service.engines.highs import new_highs
from milkrun_service.model.travel import Bools, Floats

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_PIVOT_WORK = 40_000_000
"""Pivots times rows squared between two looks at the clock."""
_WIDEST_RANGE = 1e6
"""Costs are scaled so that a penalty is at most this."""
_COLUMNS_AT_ONCE = 1000
_OPTIONS: dict[str, Any] = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "dual_feasibility_tolerance": 1e-8,
}
_STATUS = highspy.HighsModelStatus


class MasterFailed(Exception):
    """HiGHS could not solve the LP, even from scratch."""


class MasterSolution(NamedTuple):
    value: float
    duals: Floats
    amounts: Floats
    reduced_costs: Floats
    row_values: Floats
    artificial: bool
    """Whether a penalty stands in for routes that are missing."""
    confined: bool
    """Whether the limits on the duals bind, so that the amounts do not serve everyone once."""
    pivots: int

    @property
    def serves_everyone(self) -> bool:
        return not (self.artificial or self.confined)


class Master:
    """The first variables keep the LP feasible, at a penalty: one for each customer, and one for all other rows.

    For a customer who may be skipped for less than the penalty, that variable is the skip. Two more for each
    customer serve it more or less than once, at prices that keep its dual in a box.
    """

    def __init__(self, network: Network, unit: float, penalty: float, checkpoint: Callable[[], None]) -> None:
        self._network, self._checkpoint = network, checkpoint
        self._size = size = network.size
        self.rows = Rows(network, [])
        self.columns = Columns.none(size)
        self._highs = new_highs(**_OPTIONS)
        self._strategy = _DUAL_SIMPLEX
        self._highs.addVars(size + 1, np.zeros(size + 1), np.full(size + 1, np.inf))
        ones, each = np.ones(size), np.arange(size, dtype=np.int32)
        self._highs.addRows(size, ones, ones, size, each, each, ones)
        self._first_route, signs = 3 * size + 1, np.repeat([1.0, -1.0], size)
        zeros, starts = np.zeros(2 * size), np.arange(2 * size, dtype=np.int32)
        self._highs.addCols(2 * size, zeros, zeros, zeros, 2 * size, starts, np.tile(each, 2), signs)
        self._box, self._box_columns = zeros, starts + size + 1
        self.set_scale(unit, penalty)

    def confine(self, centre: Floats, radius: float) -> None:
        """Keeps the customers' duals this near to the centre's (Marsten's boxstep method). Infinity frees them."""
        count, is_free = len(self._box), radius == np.inf
        self._highs.changeColsBounds(
            count, self._box_columns, np.zeros(count), np.full(count, 0 if is_free else np.inf)
        )
        if not is_free:
            centre = np.minimum(
                centre[: self._size], np.minimum(self._network.problem.customers.skip_cost, self.penalty)
            )
            self._box = np.append(centre + radius, radius - centre)
            self._highs.changeColsCost(count, self._box_columns, self._scaled(self._box))

    def set_scale(self, unit: float, penalty: float) -> None:
        """HiGHS's tolerances are absolute, so it gets costs in a unit near what one customer costs."""
        self.unit, self.penalty = max(unit, penalty / _WIDEST_RANGE), penalty
        standing_in = np.minimum(self._network.problem.customers.skip_cost, penalty)
        costs = self._scaled(np.concatenate([standing_in, [10 * penalty], self._box, self.columns.cost]))
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def _scaled(self, costs: Floats) -> Floats:
        """A route at the cap is still far dearer than the penalties for leaving its customers out."""
        return np.minimum(costs / self.unit, 1e6 * _WIDEST_RANGE)

    def add_columns(self, columns: Columns) -> None:
        for first in range(0, len(columns), _COLUMNS_AT_ONCE):
            self._checkpoint()
            batch = columns[np.arange(first, min(first + _COLUMNS_AT_ONCE, len(columns)))]
            matrix = np.hstack([batch.visits(), self.rows.coefficients(batch)])
            bounds = np.zeros(len(batch)), np.full(len(batch), np.inf)
            self._highs.addCols(len(batch), self._scaled(batch.cost), *bounds, *_sparse(matrix))
            self.columns = Columns.join([self.columns, batch])

    def add_rows(self, rows: Sequence[Row]) -> None:
        if rows:
            added = Rows(self._network, rows)
            self._insert(added)
            self.rows = Rows(self._network, [*self.rows.list, *rows])

    def _insert(self, rows: Rows) -> None:
        matrix = np.zeros((len(rows), self._first_route + len(self.columns)))
        matrix[:, self._size] = np.maximum(rows.lower, 0.0)
        matrix[:, self._first_route :] = rows.coefficients(self.columns).T
        self._highs.addRows(len(rows), rows.lower, rows.upper, *_sparse(matrix))
        self._strategy = _DUAL_SIMPLEX

    def drop_columns(self, dropped: Bools) -> None:
        if dropped.any():
            self._highs.deleteCols(int(dropped.sum()), (self._first_route + np.flatnonzero(dropped)).astype(np.int32))
            self.columns = self.columns[~dropped]

    def drop_rows(self, dropped: Bools) -> None:
        if dropped.any():
            self._highs.deleteRows(int(dropped.sum()), (self._size + np.flatnonzero(dropped)).astype(np.int32))
            self.rows = Rows(self._network, [self.rows.list[r] for r in np.flatnonzero(~dropped)])

    @property
    def lp(self) -> Any:
        """The routes are its last variables."""
        return self._highs.getLp()

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        if basis.valid:
            self._highs.setBasis(basis)

    def solve(self) -> MasterSolution:
        pivots = self._run()
        if pivots is None:
            self._highs.clearSolver()
            self._strategy = _DUAL_SIMPLEX
            if (pivots := self._run()) is None:
                raise MasterFailed
        self._strategy = _PRIMAL_SIMPLEX
        solution, size = self._highs.getSolution(), self._size
        amounts = np.array(solution.col_value)
        penalised = np.append(self._network.problem.customers.skip_cost > self.penalty, True)
        return MasterSolution(
            value=self._highs.getObjectiveValue() * self.unit,
            duals=np.array(solution.row_dual) * self.unit,
            amounts=amounts[self._first_route :],
            reduced_costs=np.array(solution.col_dual[self._first_route :]) * self.unit,
            row_values=np.array(solution.row_value[size:]),
            artificial=bool((amounts[: size + 1][penalised] > 1e-7).any()),
            confined=bool((amounts[self._box_columns] > 1e-7).any()),
            pivots=pivots,
        )

    def value_with(self, row: Row, most_pivots: int) -> float:
        """Roughly what the LP would be worth with one more row. It guides branching, and is no bound."""
        self._checkpoint()
        basis = self.basis
        self._insert(Rows(self._network, [row]))
        self._pivot(most_pivots)
        value = float(self._highs.getObjectiveValue()) * self.unit
        self._highs.deleteRows(1, np.array([self._size + len(self.rows)], np.int32))
        self.basis = basis
        return value

    def _run(self) -> int | None:
        """Solves in slices, and returns the number of pivots, or None if HiGHS fails or goes round in circles."""
        height = self._size + len(self.rows)
        pivots = 0
        while pivots < 10_000 + 200 * height:
            self._checkpoint()
            pivots += self._pivot(max(60, _PIVOT_WORK // height**2))
            if (status := self._highs.getModelStatus()) != _STATUS.kIterationLimit:
                return pivots if status == _STATUS.kOptimal else None
        return None

    def _pivot(self, most: int) -> int:
        self._highs.setOptionValue("simplex_strategy", self._strategy)
        self._highs.setOptionValue("simplex_iteration_limit", most)
        self._highs.run()
        return int(self._highs.getInfoValue("simplex_iteration_count")[1])


def _sparse(matrix: Floats) -> tuple[int, Any, Any, Floats]:
    """A dense matrix by lines, as HiGHS takes it: the number of entries, starts, indices and values."""
    line, index = np.nonzero(matrix)
    starts = np.searchsorted(line, np.arange(len(matrix)))
    return len(line), starts.astype(np.int32), index.astype(np.int32), matrix[line, index].astype(np.float64)
