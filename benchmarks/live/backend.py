"""A dispatcher's program, which turns the state of the day into a request, and the answer into drivers' sheets."""

from collections import Counter

import milkrun
from benchmarks.live import world as w
from benchmarks.live.world import Step, World
from milkrun.v1.problem_pb2 import Vehicle
from milkrun.v1.solution_pb2 import Route

_TERMS = {"service_time": w.SERVICE_MINUTES, "skip_cost": 1000}


def request_for(world: World) -> tuple[milkrun.Instance, list[milkrun.PlannedRoute]]:
    """The instance and the initial routes to send with `now`."""
    customers, shipments, routes = [], [], []
    for order in world.orders:
        (x, y), demand = order.place, () if order.source else order.size
        window = {"earliest": order.earliest, "latest": order.latest, "late_cost": 0.5, "max_lateness": w.MOST_LATENESS}
        customers.append(milkrun.customer(order.name, x=x, y=y, demand=demand, **window, **_TERMS))  # type: ignore[arg-type]
        if order.source:
            customers.append(milkrun.customer(order.pickup_name, x=order.source[0], y=order.source[1], **_TERMS))  # type: ignore[arg-type]
            shipments.append(milkrun.shipment(order.pickup_name, order.name, load=order.size))
    for van in world.vans:
        east, north = (None, None) if van.left_at is None else van.place
        state = milkrun.vehicle_state(
            x=east, y=north, other_load=van.unwanted, trips_begun=van.trips, earlier_duty=van.earlier_duty
        )
        state.out_of_service = van.broken
        route = milkrun.planned_route(van.kind, departure=van.left_at, resume_time=van.expected_free, state=state)
        route.breaks_taken = int(van.had_lunch)
        route.pinned_ids.extend(order.name for order in world.on_board(van))
        reloads = set()
        for step in van.steps:
            if step.kind == "reload" and (route.customer_ids or van.left_at is not None):
                reloads.add(len(route.customer_ids))
            elif step.order and step.order in world.orders and (step.kind == "deliver" or step.order.source):
                route.customer_ids.append(step.order.name if step.kind == "deliver" else step.order.pickup_name)
        route.reloads.extend(milkrun.PlannedReload(after_stop=k) for k in sorted(reloads - {len(route.customer_ids)}))
        routes.append(route)
    depots = [milkrun.depot("depot", x=w.DEPOT[0], y=w.DEPOT[1])]
    return milkrun.instance(depots, customers, _fleet(world), shipments=shipments, window_rule="start_by"), routes


def _fleet(world: World) -> list[Vehicle]:
    lunch = milkrun.driver_break("lunch", duration=w.LUNCH_MINUTES, earliest=w.LUNCH_FROM, latest=w.LUNCH_BY)
    return [
        milkrun.vehicle(
            kind,
            count=count,
            capacity=w.CAPACITY,
            speed=w.SPEED,
            earliest=w.OPENING,
            latest=w.SHIFT_ENDS[kind],
            fixed_cost=30 if kind == w.LUNCH_VANS else 10,
            cost_per_time=0.3 if kind == w.LUNCH_VANS else 0.2,
            breaks=[lunch] * (kind == w.LUNCH_VANS),
            max_trips=w.MOST_TRIPS,
            reload_time=w.RELOAD_MINUTES,
        )
        for kind, count in Counter(van.kind for van in world.vans).items()
    ]


def hand_out(world: World, solution: milkrun.Solution) -> None:
    routes = {(route.vehicle_id, route.vehicle_number): route for route in solution.routes}
    for van in world.vans:
        route = routes.get((van.kind, van.number))
        leave = [Step("leave", not_before=route.departure)] if route and van.left_at is None else []
        van.steps = [*leave, *_steps(world, route), Step("home")] if route else []


def _steps(world: World, route: Route) -> list[Step]:
    visits = {order.name: Step("deliver", order, order.earliest) for order in world.orders}
    visits |= {order.pickup_name: Step("pickup", order) for order in world.orders}
    timed = [(stop.start, visits[stop.customer_id]) for stop in route.stops]
    timed += [(each.start, Step("reload")) for each in route.reloads]
    timed += [(each.start, Step("lunch", not_before=w.LUNCH_FROM)) for each in route.breaks]
    return [step for _, step in sorted(timed, key=lambda pair: pair[0])]
