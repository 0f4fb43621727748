"""Where one order fits into a plan that is otherwise left as it is."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from milkrun_service.explain.reasons import Explainer, Unserved, job_of
from milkrun_service.model.evaluator import evaluate, time_route
from milkrun_service.model.insertions import Insertions
from milkrun_service.model.locks import commitment_of, is_committed
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import Problem

Window = tuple[float, float]


class Suggestion(NamedTuple):
    number: int
    """Of the route that it replaces, among the suggester's."""
    route: Route
    start: float
    added_cost: float


class Suggester:
    def __init__(self, problem: Problem, routes: Sequence[Route], customer: int) -> None:
        """The routes have neither the customer nor the other end of its shipment."""
        self._problem, self.given, self._customer = problem, routes, customer
        self._job, self._plan = job_of(problem, customer), evaluate(problem, routes)
        self._insertions = Insertions(
            problem, self._plan, [commitment_of(each) for each in routes if is_committed(each)]
        )
        self.routes = self._insertions.routes

    def within(self, window: Window | None) -> Iterator[Suggestion]:
        """The best place on each route, cheapest first. Of idle vehicles that are alike, one stands for all."""
        problem = self._with_window(window)
        added_costs = self._insertions.trial(problem, self._job, each=True).added_costs
        for number in added_costs.argsort(kind="stable")[: np.isfinite(added_costs).sum()].tolist():
            route = self._insertions.with_job(number, self._job)
            start = time_route(problem, route).stops[route.customers.index(self._customer)].start
            yield Suggestion(number, route, start, float(added_costs[number]))

    def why_not(self, window: Window | None) -> Unserved:
        return Explainer(self._with_window(window), self.given).explain_one(self._plan, self._customer)

    def _with_window(self, window: Window | None) -> Problem:
        if window is None:
            return self._problem
        problem, c = self._problem, self._customer
        due = window[1] - problem.finish_by * problem.customers.service_time[c]
        return problem.with_customer(c, earliest=window[0], due=due, closes=np.inf, reopens=np.inf)
