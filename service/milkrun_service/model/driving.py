"""Drives one route through all the rules, compiled: lays its stops out as the clock's visits, checks it and costs it.

The evaluator, the subset program, the search, the reasons and the suggestions all come here.
"""

import math

import numpy as np

from milkrun_service.clock.layout import CUSTOMER, END, NOT_TAKEN, RELOAD
from milkrun_service.clock.timetable import FULL_EFFORT, cheapest, has_choices, least_broken, unhurried, write_times
from milkrun_service.jit.decorators import by_reference, inline, inner, kernel
from milkrun_service.jit.tuples import Element
from milkrun_service.model.problem import NOBODY
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.duration import balance_pay
from milkrun_service.model.rules.goods import mixes_goods
from milkrun_service.model.rules.load import carry
from milkrun_service.model.rules.relations import breaks_a_relation
from milkrun_service.model.rules.rides import list_rides
from milkrun_service.model.rules.sequence import is_out_of_sequence
from milkrun_service.model.rules.shipments import splits_a_shipment
from milkrun_service.model.rules.skills import reloads_before_a_pin
from milkrun_service.model.rules.vehicle_state import lacks_goods
from milkrun_service.model.rules.vehicle_terms import terms_with
from milkrun_service.model.tables import Tables, Workspace
from milkrun_service.model.travel import EARTH_RADIUS_KM, OPEN_END, Floats

CAUSES = (
    *("", "NO_ROAD", "CAPACITY", "MAX_STOPS", "MAX_DISTANCE", "MAX_DRIVING_TIME", "RELEASE_TIME", "TIME_WINDOW"),
    *("SHIPMENT", "PINNED", "NOT_ON_BOARD", "SEQUENCE_CLASS", "INCOMPATIBLE_GOODS", "RELATION"),
)
"""Why a route is not valid, by the numbers that the checks return. TIME_WINDOW stands for all that the clock
refuses."""
VALID, NO_ROAD, CAPACITY, MAX_STOPS, MAX_DISTANCE, MAX_DRIVING_TIME, RELEASE_TIME, TOO_LATE = range(8)
SHIPMENT, PINNED, NOT_ON_BOARD, SEQUENCE_CLASS, INCOMPATIBLE_GOODS, RELATION = range(8, len(CAUSES))


@inline
def travel(tables: Tables, vehicle: Element, origin: int, target: int) -> tuple[float, float]:
    """Distance and usual time between places. Both are infinite where there is no road."""
    if target == OPEN_END:
        return 0.0, 0.0
    if len(tables.points) == 0:
        duration = tables.duration[vehicle.profile, origin, target]
        return tables.distance[vehicle.profile, origin, target], duration / vehicle.speed
    points = tables.points
    square = (points[origin, 0] - points[target, 0]) ** 2 + (points[origin, 1] - points[target, 1]) ** 2
    distance = math.sqrt(square + (points[origin, 2] - points[target, 2]) ** 2)
    if tables.on_globe:
        distance = 2 * EARTH_RADIUS_KM * math.asin(min(distance / 2, 1.0))
    return distance, distance / vehicle.speed


@inline
def is_same_place(tables: Tables, origin: int, target: int) -> bool:
    is_same = origin == target or len(tables.points) > 0
    for axis in range(3 if origin != target and is_same else 0):
        is_same &= tables.points[origin, axis] == tables.points[target, axis]
    return is_same


@inner
def begin_route(work: Workspace) -> None:
    """Readies the clock for the vehicle of `work.commitment`, and clears the totals."""
    commitment, duty, totals = work.commitment[0], work.clock.duty[0], work.totals[0]
    vehicle = work.tables.vehicles[commitment.vehicle]
    duty.visits = duty.rides = totals.roadless = 0
    duty.ready, duty.shift_end, duty.max_duration = vehicle.ready, vehicle.shift_end, vehicle.max_duration
    duty.cost_per_time, duty.finish_due, duty.finish_price = vehicle.cost_per_time, np.inf, 0.0
    duty.overtime_after, duty.overtime_cost = vehicle.overtime_after, vehicle.overtime_cost
    duty.first_break = vehicle.first_break + commitment.breaks_taken
    duty.break_count = vehicle.end_break - duty.first_break
    duty.may_postpone = not vehicle.has_break_loads and not (
        commitment.locked_count and commitment.resume_time > -np.inf
    )
    duty.first_period, duty.end_period, duty.pace = vehicle.first_period, vehicle.end_period, 1 / vehicle.speed
    totals.distance = totals.travel_time = totals.service_time = totals.service_cost = totals.reassignment = 0.0
    for position in range(duty.break_count):
        work.clock.placing[position].leg = NOT_TAKEN


@inline
def _add_visit(work: Workspace, type: int, origin: int, target: int, service_time: float) -> Element:
    """With no window yet. A leg without a road counts as no distance and no time, so that all figures stay finite."""
    duty, totals = work.clock.duty[0], work.totals[0]
    visit, duty.visits = work.clock.visits[duty.visits], duty.visits + 1
    distance, time = travel(work.tables, work.tables.vehicles[work.commitment[0].vehicle], origin, target)
    if distance == np.inf:
        distance, time, origin, totals.roadless = 0.0, 0.0, NOBODY, totals.roadless + 1
    visit.type, visit.origin, visit.target = type, origin, target
    visit.travel_time, visit.service_time = time, service_time
    visit.hold, visit.deadline, visit.longest, visit.barred_breaks = -np.inf, np.inf, np.inf, 0
    totals.distance += distance
    totals.travel_time += time
    totals.service_time += service_time
    return visit


@inline
def visit_customer(work: Workspace, origin: int, number: int) -> Element:
    tables, commitment, totals = work.tables, work.commitment[0], work.totals[0]
    customer = tables.customers[number]
    fee, service_time, setup = terms_with(tables, customer, tables.vehicles[commitment.vehicle])
    if setup > 0 and not is_same_place(tables, origin, customer.place):
        service_time += setup
    visit = _add_visit(work, CUSTOMER, origin, customer.place, service_time)
    visit.lead = (service_time - customer.service_time) * tables.finish_by
    visit.earliest, visit.due = customer.earliest, customer.due - visit.lead
    visit.late_price, visit.max_lateness = customer.late_price, customer.max_lateness
    visit.first_closure, visit.end_closure = customer.first_closure, customer.end_closure
    totals.service_cost += fee if fee < np.inf else 0.0
    if customer.assigned_to != NOBODY and customer.assigned_to != commitment.identity:
        totals.reassignment += tables.reassignment_cost
    return visit


@inner
def visit_depot(work: Workspace, origin: int, depot: int) -> None:
    """A reload there or, for NOBODY, the route's end."""
    vehicle = work.tables.vehicles[work.commitment[0].vehicle]
    if depot == NOBODY:
        visit = _add_visit(work, END, origin, vehicle.end, 0.0)
        visit.earliest, visit.due = -np.inf, np.inf
    else:
        hours = work.tables.depots[depot]
        visit = _add_visit(work, RELOAD, origin, hours.place, vehicle.reload_time)
        visit.earliest, visit.due = hours.opens, hours.closes - vehicle.reload_time
    visit.late_price = visit.max_lateness = visit.lead = 0.0
    visit.first_closure = visit.end_closure = 0


@inner
def lay_out(work: Workspace, count: int) -> None:
    """Turns the first `count` of `work.stops` into visits and rides, and adds up what no timetable changes."""
    tables, commitment, duty, visits = work.tables, work.commitment[0], work.clock.duty[0], work.clock.visits
    vehicle = tables.vehicles[commitment.vehicle]
    begin_route(work)
    place, reload_leg, release, locked_release = vehicle.start, NOBODY, -np.inf, -np.inf
    for position in range(count):
        stop = work.stops[position]
        customer = tables.customers[stop.customer]
        if stop.reload:
            visit_depot(work, place, stop.reload - 1)
            place, reload_leg = tables.depots[stop.reload - 1].place, duty.visits - 1
        stop.leg, work.positions[stop.customer] = duty.visits, position
        visit_customer(work, place, stop.customer)
        place = customer.place
        if reload_leg == NOBODY:
            release = max(release, customer.release_time)
            locked_release = release if position < commitment.locked_count else locked_release
        else:
            visits[reload_leg].earliest = max(visits[reload_leg].earliest, customer.release_time)
    if not vehicle.ends_open:
        visit_depot(work, place, NOBODY)
    if 0 < commitment.locked_count <= count and commitment.resume_time > -np.inf:
        held = work.stops[commitment.locked_count - 1].leg + 1
        if held < duty.visits:
            visits[held].hold = commitment.resume_time
    if tables.has_rides:
        list_rides(work, count)
    if vehicle.has_break_loads:
        carry(work, count, True)
    work.clock.choice[0].effort += count
    set_departures(work, release, locked_release)


@inner
def set_departures(work: Workspace, release: float, locked_release: float) -> None:
    """Given when the goods of the first trip are ready, and those of its locked stops. The first visit must be
    there."""
    commitment, totals = work.commitment[0], work.totals[0]
    vehicle = work.tables.vehicles[commitment.vehicle]
    soonest, latest = max(vehicle.first_departure, release), vehicle.last_departure
    if commitment.locked_count == 0 and commitment.resume_time > soonest:
        soonest = commitment.resume_time
    first, last = soonest, max(soonest, latest)
    if not math.isnan(commitment.departure):
        first = last = commitment.departure
    elif vehicle.ready > -np.inf:
        first = last = vehicle.first_departure
    elif commitment.locked_count and work.tables.locks_fix_departure:
        first = last = unhurried(work.clock, max(vehicle.first_departure, locked_release), latest)
    totals.first_departure, totals.last_departure, totals.too_soon = first, last, max(soonest - first, first - latest)


@inner
def broken_limit(work: Workspace, count: int) -> int:
    """Of those on what a laid-out route carries and adds up."""
    vehicle, totals = work.tables.vehicles[work.commitment[0].vehicle], work.totals[0]
    if count > vehicle.max_stops:
        return MAX_STOPS
    if carry(work, count, False):
        return CAPACITY
    if exceeds(totals.distance, vehicle.max_distance):
        return MAX_DISTANCE
    return MAX_DRIVING_TIME if exceeds(totals.travel_time, vehicle.max_driving_time) else VALID


@inner
def broken_order(work: Workspace, count: int) -> int:
    """Of the rules on which stops a laid-out route may have where. Who may serve whom at all is `may_serve`'s
    matter."""
    if work.totals[0].roadless:
        return NO_ROAD
    if exceeds(work.totals[0].too_soon, 0.0):
        return RELEASE_TIME
    if not work.tables.has_orders:
        return VALID
    if splits_a_shipment(work, count):
        return SHIPMENT
    if reloads_before_a_pin(work, count):
        return PINNED
    if lacks_goods(work, count):
        return NOT_ON_BOARD
    if is_out_of_sequence(work, count):
        return SEQUENCE_CLASS
    if mixes_goods(work, count):
        return INCOMPATIBLE_GOODS
    return RELATION if breaks_a_relation(work, count) else VALID


@inline
def untimed_cost(work: Workspace) -> float:
    """Of a laid-out route: all but lateness and the pay for its duration."""
    vehicle, totals = work.tables.vehicles[work.commitment[0].vehicle], work.totals[0]
    cost = vehicle.fixed_cost + vehicle.cost_per_distance * totals.distance + totals.service_cost + totals.reassignment
    cost += vehicle.cost_per_driving_time * totals.travel_time
    return float(cost + balance_pay(vehicle, totals.travel_time + totals.service_time))


@inner
def route_cost(work: Workspace, count: int, ceiling: float) -> tuple[int, float]:
    """Why the route is not valid, and its cost if it is. One that is dearer than the ceiling may count as too late."""
    lay_out(work, count)
    cause = broken_order(work, count) or broken_limit(work, count)
    if cause:
        return cause, np.inf
    cost, totals = untimed_cost(work), work.totals[0]
    cost += cheapest(work.clock, totals.first_departure, totals.last_departure, ceiling - cost, FULL_EFFORT, False)
    return VALID if cost < np.inf else TOO_LATE, cost


@kernel
def time_stops(workspace: Workspace, count: int, travel_times: Floats, keeps_breaks: bool) -> None:
    """Leaves the timetable that an answer shows in the clock. The last legs take `travel_times`, if there are any."""
    work = by_reference(workspace)
    clock, totals = work.clock, work.totals[0]
    lay_out(work, count)
    for number in range(len(travel_times)):
        clock.visits[clock.duty[0].visits - len(travel_times) + number].travel_time = travel_times[number]
    first, last, is_free = totals.first_departure, totals.last_departure, not has_choices(clock)
    clock.choice[0].crowded = False
    if cheapest(clock, first, last, np.inf, FULL_EFFORT, True) == np.inf and not is_free:
        least_broken(clock, first, last, keeps_breaks)
    totals.driving_time = write_times(clock, first, last, is_free)
