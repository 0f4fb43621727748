"""Whether an answer could be driven from where the vans really are, at the usual speeds."""

import math
from collections import Counter
from collections.abc import Iterator

from benchmarks.live import world as w
from benchmarks.live.world import Van, World
from milkrun.v1 import service_pb2 as api
from milkrun.v1 import solution_pb2 as pb

_ROUNDING = 1e-4


def faults(world: World, answer: api.SolveResponse) -> list[str]:
    """Empty for a usable answer."""
    if answer.status not in (api.SOLVE_STATUS_OPTIMAL, api.SOLVE_STATUS_FEASIBLE):
        return [f"the status is {api.SolveStatus.Name(answer.status)}"]
    visits = Counter(stop.customer_id for route in answer.solution.routes for stop in route.stops)
    known = {order.name for order in world.orders} | {order.pickup_name for order in world.orders if order.source}
    if wrong := [name for name, count in visits.items() if count > 1 or name not in known]:
        return [f"{name} is visited needlessly" for name in wrong]
    found, routes = [], list(answer.solution.routes)
    for van in world.vans:
        own = [each for each in routes if (each.vehicle_id, each.vehicle_number) == (van.kind, van.number)]
        eased = {
            each.kind for each in answer.violations if (each.vehicle_id, each.vehicle_number) == (van.kind, van.number)
        }
        if own:
            routes.remove(own[0])
            problems = [
                *_timing(world, van, own[0], eased),
                *_lunch(world, van, own[0], eased),
                *_goods(world, van, own[0]),
            ]
        else:
            problems = ["is on the road and has no route"] * (van.left_at is not None)
        found += [f"{van.kind} van {van.number} {problem}" for problem in problems]
    return found + [f"there is no {route.vehicle_id} van {route.vehicle_number} to spare" for route in routes]


def _sets_off(world: World, van: Van, route: pb.Route) -> float:
    ready = max(world.now, van.expected_free)
    return max(ready, route.departure) if van.left_at is None else ready


def _timing(world: World, van: Van, route: pb.Route, eased: set[pb.ViolationKind]) -> Iterator[str]:
    place, clock = van.place, _sets_off(world, van, route)
    if van.broken:
        yield "has broken down"
    if van.left_at is None and route.departure < clock - _ROUNDING:
        yield "leaves in the past"
    calls = [(each.start, each.end, "the depot", w.DEPOT, w.RELOAD_MINUTES) for each in route.reloads]
    stops = {stop.customer_id: stop for stop in route.stops}
    for order in world.orders:
        if order.source and (stop := stops.get(order.pickup_name)):
            calls.append((stop.start, stop.end, order.pickup_name, order.source, w.SERVICE_MINUTES))
        if stop := stops.get(order.name):
            calls.append((stop.start, stop.end, order.name, order.place, w.SERVICE_MINUTES))
            if not order.earliest - _ROUNDING <= stop.start <= order.latest + w.MOST_LATENESS + _ROUNDING:
                yield f"misses the window of {order.name}"
    for start, end, name, to, minutes in [*sorted(calls), (route.finish, route.finish, "home", w.DEPOT, 0)]:
        rests = [each for each in route.breaks if clock - _ROUNDING <= each.start < start - _ROUNDING]
        if start + _ROUNDING < clock + math.dist(place, to) / w.SPEED + w.LUNCH_MINUTES * len(rests):
            yield f"cannot be at {name} by {start:.1f}"
        if end + _ROUNDING < start + minutes or any(
            start - _ROUNDING <= each.start < end - _ROUNDING for each in route.breaks
        ):
            yield f"has too little time at {name}"
        place, clock = to, end
    if route.finish > w.SHIFT_ENDS[van.kind] + _ROUNDING and (route.stops or pb.VIOLATION_KIND_SHIFT not in eased):
        yield "works past its shift" if route.stops else "is home late, and the answer does not say so"


def _lunch(world: World, van: Van, route: pb.Route, eased: set[pb.ViolationKind]) -> Iterator[str]:
    owed = van.kind == w.LUNCH_VANS and not van.had_lunch
    began = route.departure if van.left_at is None else van.left_at
    spans_lunch = began < w.LUNCH_FROM + w.LUNCH_MINUTES - _ROUNDING and route.finish > w.LUNCH_BY + _ROUNDING
    if owed and spans_lunch and not route.breaks:
        yield "gets no lunch"
    if len(route.breaks) > owed:
        yield "gets a lunch too many"
    for lunch in route.breaks:
        if lunch.start + _ROUNDING < max(w.LUNCH_FROM, _sets_off(world, van, route)):
            yield "has lunch too soon, or in the past"
        if lunch.start > w.LUNCH_BY + _ROUNDING and pb.VIOLATION_KIND_BREAK not in eased:
            yield "has lunch late, and the answer does not say so"


def _goods(world: World, van: Van, route: pb.Route) -> Iterator[str]:
    cuts = [0, *(each.after_stop for each in route.reloads), len(route.stops)]
    if van.trips + len(route.reloads) + (van.left_at is None) > w.MOST_TRIPS:
        yield "makes too many trips"
    for trip in range(len(cuts) - 1):
        names = [stop.customer_id for stop in route.stops[cuts[trip] : cuts[trip + 1]]]
        if trip == 0 and van.left_at is not None:
            held, unwanted = world.on_board(van), van.unwanted
        else:
            held, unwanted = [each for each in world.orders if each.name in names and not (each.van or each.source)], 0
        peak = sum(order.size for order in held)
        for name in names:
            order = next(each for each in world.orders if name in (each.name, each.pickup_name))
            if name == order.pickup_name:
                held.append(order)
                peak = max(peak, sum(each.size for each in held))
            elif order in held:
                held.remove(order)
            else:
                yield f"lacks the goods for {name}"
        if peak + unwanted > w.CAPACITY:
            yield f"carries {peak + unwanted}"
        yield from (f"collects {order.name} and keeps it" for order in held if order.source)
