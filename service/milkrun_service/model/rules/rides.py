"""Limits on time on board: of a shipment, of goods from the depot, and of goods on their way back to one."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from milkrun_service.clock.layout import CLOCK_ZERO
from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import NOBODY, Problem, Vehicle
from milkrun_service.model.rules.base import Rule, Use, exceeds
from milkrun_service.model.rules.shipments import position_of


def list_rides(work: Any, count: int) -> None:
    """Tells the clock of the laid-out route's rides."""
    vehicle, visits = work.tables.vehicles[work.commitment[0].vehicle], work.clock.visits
    reload_leg, trip_start = NOBODY, 0
    for position in range(count):
        stop = work.stops[position]
        customer = work.tables.customers[stop.customer]
        if stop.reload:
            _list_rides_to_depot(work, trip_start, position, stop.leg - 1, reload_leg == NOBODY)
            reload_leg, trip_start = stop.leg - 1, position
        if reload_leg == NOBODY or not math.isnan(customer.riding_since):
            limit_first_ride(customer, visits[stop.leg])
        else:
            _add_ride(work, reload_leg, stop.leg, customer.max_ride_from_depot, False)
        pickup = position_of(work, customer.partner, count) if customer.max_ride_time < np.inf else NOBODY
        if 0 <= pickup < position:
            _add_ride(work, work.stops[pickup].leg, stop.leg, customer.max_ride_time, False)
    if count or not vehicle.ends_open:
        _list_rides_to_depot(work, trip_start, count, work.clock.duty[0].visits - 1, reload_leg == NOBODY)


def limit_first_ride(customer: Any, visit: Any) -> None:
    """A ride that begins with the departure, or has begun, is shortened by no holding back."""
    if math.isnan(customer.riding_since):
        visit.longest = customer.max_ride_from_depot
    else:
        visit.deadline = customer.riding_since + customer.max_ride_from_depot


def _list_rides_to_depot(work: Any, first: int, end: int, leg: int, is_first_trip: bool) -> None:
    # An open route ends with its last service.
    is_open = end > first and work.stops[end - 1].leg == leg
    stay = work.clock.visits[leg].service_time if is_open else 0.0
    for position in range(first, end - is_open):
        stop = work.stops[position]
        _add_ride(work, stop.leg, leg, work.tables.customers[stop.customer].max_ride_to_depot - stay, not is_open)
    if is_first_trip:
        _add_ride(work, CLOCK_ZERO, leg, work.tables.vehicles[work.commitment[0].vehicle].unload_by - stay, not is_open)


def _add_ride(work: Any, source: int, target: int, limit: float, to_arrival: bool) -> None:
    if limit < np.inf:
        duty = work.clock.duty[0]
        ride, duty.rides = work.clock.rides[duty.rides], duty.rides + 1
        ride.source, ride.target, ride.limit, ride.to_arrival = source, target, limit, to_arrival


def _rides_of(problem: Problem, timed: TimedRoute) -> Iterator[tuple[int, str, float]]:
    """Each customer's, as the column that limits it and how long it is."""
    customers, stops = problem.customers, iter(timed.stops)
    left = [timed.departure, *(reload.end for reload in timed.reloads)]
    back = [*(reload.arrival for reload in timed.reloads), timed.finish]
    ends: dict[int, float] = {}
    for trip, leaves, returns in zip(timed.route.trips(), left, back, strict=True):
        for c, stop in zip(trip, stops, strict=False):
            since, ends[c] = float(customers.riding_since[c]), stop.end
            yield c, "max_ride_from_depot", stop.start - (leaves if math.isnan(since) else since)
            yield c, "max_ride_to_depot", returns - stop.end
            if customers.partner[c] in ends:
                yield c, "max_ride_time", stop.start - ends[int(customers.partner[c])]


class _Rides(Rule):
    def uses(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Use]:
        yield from super().uses(problem, routes)
        yield from [Use("", "now")] * any(vehicle.unload_by < np.inf for vehicle in problem.vehicles)

    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        for c, field, ride in _rides_of(problem, timed):
            if exceeds(ride, limit := float(getattr(problem.customers, field)[c])):
                goods = f"the goods of customer {problem.customers.ids[c]} ride on vehicle {vehicle.id}"
                detail = f"{goods} for {problem.span(ride)}, and their {field} is {problem.span(limit)}"
                yield Violation("RIDE_TIME", timed.route.vehicle, c, ride - limit, detail)
        if exceeds(unloads := _unloads_at(timed), vehicle.unload_by):
            late = f"unloads at {problem.moment(unloads)}, and must by {problem.moment(vehicle.unload_by)}"
            yield Violation(
                "RIDE_TIME", timed.route.vehicle, None, unloads - vehicle.unload_by, f"vehicle {vehicle.id} {late}"
            )

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        if violation.customer is None:
            return problem.with_vehicle(timed.route.vehicle, unload_by=_unloads_at(timed))
        rides = ((field, ride) for c, field, ride in _rides_of(problem, timed) if c == violation.customer)
        limits = {field: max(ride, getattr(problem.customers, field)[violation.customer]) for field, ride in rides}
        return problem.with_customer(violation.customer, **limits)


def _unloads_at(timed: TimedRoute) -> float:
    return timed.reloads[0].arrival if timed.reloads else timed.finish


RIDES = _Rides(
    "a limit on time on board",
    *("Shipment.max_ride_time", "Customer.max_ride_from_depot", "Customer.max_ride_to_depot"),
    *("VehicleState.rides", "VehicleState.unload_by", "RideUnderWay.customer_id", "RideUnderWay.since"),
    kinds="RIDE_TIME",
    spans_locks=True,
)
