"""Legs and services as one type of vehicle has them."""

from milkrun_service.clock.steps import arrival_after
from milkrun_service.engines.search.kernels.layout import State, StaticData
from milkrun_service.engines.search.kernels.roads import distance_between, duration_between
from milkrun_service.jit.decorators import inline, inner
from milkrun_service.model.problem import NOBODY
from milkrun_service.model.rules.vehicle_terms import terms_with


@inline
def travel(static: StaticData, vehicle: int, origin: int, target: int) -> tuple[float, float]:
    """Distance and usual time between places."""
    roads, terms = static.rich.roads, static.rich.vehicles[vehicle]
    distance = distance_between(roads, terms.profile, origin, target)
    return distance, duration_between(roads, terms.profile, origin, target, distance) / terms.speed


@inline
def by_way_of(static: StaticData, vehicle: int, origin: int, reload: int, target: int) -> tuple[float, float, float]:
    """The distance, the time to the depot, and the time from there or with no reload."""
    if reload == 0:
        distance, time = travel(static, vehicle, origin, target)
        return distance, 0.0, time
    depot = static.rich.depot_places[reload - 1]
    (inward, to_depot), (onward, time) = travel(static, vehicle, origin, depot), travel(static, vehicle, depot, target)
    return inward + onward, to_depot, time


@inline
def service_of(
    static: StaticData, state: State, vehicle: int, origin: int, reload: int, node: int
) -> tuple[float, float]:
    """How long it takes and what it costs, on coming from that place. A route's tail has none."""
    rich = static.rich
    if node >= static.customers:
        return 0.0, 0.0
    customer = rich.customers[node]
    if not rich.has.terms:
        return customer.service_time, 0.0
    fee, stay, setup = terms_with(rich.tables, customer, rich.vehicles[vehicle])
    if rich.addresses[rich.depot_places[reload - 1] if reload else origin] != rich.addresses[state.nodes[node].place]:
        stay += setup
    is_moved = customer.assigned_to != NOBODY and customer.assigned_to != rich.outsets[vehicle].identity
    # A vehicle that is forbidden holds the stop only until its route is repaired.
    return stay, (fee if static.allowed[node, vehicle] else 0.0) + rich.tables.reassignment_cost * is_moved


@inner
def in_traffic(
    static: StaticData, state: State, vehicle: int, origin: int, target: int, usual: float, time: float
) -> float:
    """How long the leg takes on setting off then."""
    clock, terms = state.rich.work.clock, static.rich.vehicles[vehicle]
    duty, visit = clock.duty[0], clock.visits[0]
    if target == static.rich.roads.open_end or usual > static.vehicles[vehicle].shift_end:
        return usual
    duty.first_period, duty.end_period, duty.pace = terms.first_period, terms.end_period, 1 / terms.speed
    visit.origin, visit.target = static.rich.sent_places[origin], static.rich.sent_places[target]
    visit.travel_time = usual
    return arrival_after(clock, visit, time) - time
