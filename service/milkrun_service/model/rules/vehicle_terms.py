"""What serving a customer costs, and what differs from one vehicle to another: that cost, and the time it takes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import NOBODY, Problem, Vehicle
from milkrun_service.model.rules.base import Rule, Use, customer_uses
from milkrun_service.model.travel import Bools, Floats


def service_costs(problem: Problem, vehicle: Vehicle) -> Floats:
    """For each customer. Infinite where the vehicle is forbidden."""
    costs = problem.customers.service_cost
    if own := problem.customers.terms_by_vehicle.get(vehicle.terms_id):
        costs = costs.copy()
        costs[list(own)] = [terms.service_cost for terms in own.values()]
    return costs


def is_forbidden(problem: Problem, vehicle: Vehicle) -> Bools:
    return np.isinf(service_costs(problem, vehicle))


def terms_with(tables: Any, customer: Any, vehicle: Any) -> tuple[float, float, float]:
    """The cost, the service time and the setup time. A customer's terms are sorted by vehicle."""
    low, high = customer.first_terms, customer.end_terms if vehicle.terms_key != NOBODY else customer.first_terms
    while low < high:
        terms = tables.vehicle_terms[(low + high) // 2]
        if terms.key == vehicle.terms_key:
            return terms.service_cost, terms.service_time, terms.setup_time
        low, high = ((low + high) // 2 + 1, high) if terms.key < vehicle.terms_key else (low, (low + high) // 2)
    return customer.service_cost, customer.service_time, customer.setup_time


class _ServiceCosts(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        customers = problem.customers
        own = customers.terms_by_vehicle.get(vehicle.terms_id, {})
        for c in timed.route.customers:
            if np.isinf(own[c].service_cost if c in own else customers.service_cost[c]):
                detail = f"customer {customers.ids[c]} has a service_cost of Infinity for vehicle {vehicle.id}"
                yield Violation("VEHICLE_FORBIDDEN", timed.route.vehicle, c, 1.0, detail)

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        assert violation.customer is not None
        terms = problem.customers.vehicle_terms[violation.customer] or {}
        free = {id: each._replace(service_cost=0.0) for id, each in terms.items()}
        return problem.with_customer(violation.customer, service_cost=0.0, vehicle_terms=free or None)


class _ServiceTimes(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        customers, differs = problem.customers, np.zeros(len(problem.customers), np.bool_)
        for c in np.flatnonzero(customers.vehicle_terms).tolist():
            usual = customers.service_time[c], customers.setup_time[c]
            differs[c] = any(terms[1:] != usual for terms in customers.vehicle_terms[c].values())
        return customer_uses(customers, "vehicle_terms", differs)

    def relax(self, problem: Problem) -> Problem:
        """Each customer takes its quickest service and its quickest setup, whoever serves it."""
        customers = problem.customers
        service, setup = customers.service_time.copy(), customers.setup_time.copy()
        terms = customers.vehicle_terms.copy()
        for c in np.flatnonzero(terms).tolist():
            service[c] = min(service[c], *(each.service_time for each in terms[c].values()))
            setup[c] = min(setup[c], *(each.setup_time for each in terms[c].values()))
            terms[c] = {
                id: each._replace(service_time=service[c], setup_time=setup[c]) for id, each in terms[c].items()
            }
        lead = (customers.service_time - service) * problem.finish_by
        later = replace(customers, due=customers.due + lead, closes=customers.closes + lead[:, None])
        return replace(problem, customers=replace(later, service_time=service, setup_time=setup, vehicle_terms=terms))


SERVICE_COSTS = _ServiceCosts(
    "a customer's terms with a vehicle",
    *("Customer.service_cost", "Customer.vehicle_terms", "VehicleTerms.vehicle_id", "VehicleTerms.service_cost"),
    kinds="VEHICLE_FORBIDDEN",
)
SERVICE_TIMES = _ServiceTimes("times that differ by vehicle", "VehicleTerms.service_time", "VehicleTerms.setup_time")
