"""Sets up the labelling of one vehicle type, runs it in slices, and reads its routes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from milkrun_service.clock.layout import Piece
from milkrun_service.engines.exact.subsets.orders import Orders
from milkrun_service.engines.exact.subsets.rich import kernels
from milkrun_service.engines.exact.subsets.rich.kernels import LABEL, LOADS, NODE_TERMS, Day, Labels
from milkrun_service.jit.decorators import array_of, call
from milkrun_service.model.plan import Reload, Route
from milkrun_service.model.problem import NOBODY, Problem, Vehicle
from milkrun_service.model.rules.base import exceeds
from milkrun_service.model.rules.catalogue import LEAST_TIMES, rules_in
from milkrun_service.model.rules.load import stops_allowed
from milkrun_service.model.rules.rides import RIDES
from milkrun_service.model.rules.roads import leg_costs
from milkrun_service.model.rules.skills import may_serve
from milkrun_service.model.tables import commitment_row, new_workspace, tables_of
from milkrun_service.model.travel import Bools, Floats, Ints

_LABEL_BYTES = (1 << 21, 200 << 20)
"""Most days fit the first, which is quicker to allocate."""
_PIECES = 2048


def best_orders(
    problem: Problem, v: int, members: Bools, most: float, interrupted: Callable[[], bool], keeps_paths: bool
) -> Orders | None:
    """Leaves out routes that are in no plan that costs at most `most`. None if interrupted or out of memory."""
    day, commitment = _day(problem, v, members, most, keeps_paths), problem.commitment(v)
    for room in _LABEL_BYTES:
        work, labels = new_workspace(problem.as_sent, len(day.nodes), _PIECES), _labels(day, room)
        status = kernels.PAUSED
        work.commitment[0] = commitment_row(problem.as_sent, commitment)
        while status == kernels.PAUSED and not interrupted():
            status = call(kernels.order_subsets, work, day, labels)
        if status == kernels.DONE:
            origins = labels.origins[["parent", "node", "reload"]][: labels.progress["count"][0]].copy()
            return Orders(labels.best["cost"].copy(), _route_reader(v, day.size, origins, labels.best["label"]))
    return None


def _route_reader(v: int, size: int, origins: Any, ends: Any) -> Callable[[int], Route]:
    def route(subset: int) -> Route:
        steps: list[tuple[int, int]] = []
        label, node, reload = origins[ends[subset]].item()
        while node < size:
            steps.insert(0, (node, reload))
            label, node, reload = origins[label].item()
        reloads = tuple(Reload(after_stop, reload - 1) for after_stop, (_, reload) in enumerate(steps) if reload)
        return Route(v, tuple(node for node, _ in steps), reloads=reloads)

    return route


def _day(problem: Problem, v: int, members: Bools, most: float, keeps_paths: bool) -> Day:
    sent, commitment, customers, size = (
        problem.as_sent,
        problem.commitment(v),
        problem.customers,
        len(problem.customers),
    )
    vehicle, origin, free = sent.vehicles[commitment.vehicle], tables_of(sent)[0].origin, problem.sent_positions()
    nodes, off_route = _nodes(sent, vehicle, commitment, free)
    releases = np.unique(np.append(nodes["release"], 0.0))
    paired = np.flatnonzero(customers.receives & (customers.partner != NOBODY))
    delivered, collected = members[:, paired], members[:, customers.partner[paired]]
    fits = ~members[:, ~may_serve(problem, problem.vehicles[v])].any(axis=1)
    fits &= members.sum(axis=1) <= stops_allowed(problem.vehicles[v])
    first_release = float(sent.customers.release_time[list(commitment.trips()[0])].max(initial=0.0))
    nodes["release"] -= origin
    is_limited = vehicle.max_duration < np.inf or any(pause.from_departure for pause in vehicle.breaks)
    return Day(
        size=size,
        nodes=nodes,
        off_route=off_route,
        releases=releases - origin,
        not_released=_masks(customers.release_time > releases[:, None]),
        not_loaded=int(_masks((customers.demand.sum(axis=1) > 0) & vehicle.needs_reload)),
        pinned=int(_masks(customers.pinned_to != NOBODY)),
        first_release=first_release - origin,
        last_departure=_last_opening(sent, vehicle) - origin,
        pays_to_wait=bool(vehicle.cost_per_time or vehicle.overtime_cost or is_limited or RIDES in rules_in(sent)),
        dimensions=_binding(sent, vehicle),
        sunk_cost=float(sum(problem.locks.sunk[v - len(sent.vehicles)]))
        if problem.locks and v >= len(sent.vehicles)
        else 0.0,
        keeps_paths=keeps_paths,
        fits=np.asarray(fits & (collected | ~delivered).all(axis=1)),
        unladen=np.asarray((collected == delivered).all(axis=1)),
        budget=most - ~members @ _least_charges(problem) * (1 - 1e-9),
    )


def _masks(flags: Bools) -> Ints:
    """Along the last axis, which has the free customers."""
    return np.asarray(flags @ (1 << np.arange(flags.shape[-1])), np.int64)


def _nodes(sent: Problem, vehicle: Vehicle, commitment: Route, free: Ints) -> tuple[Any, Ints]:
    """Also returns `Day.off_route`."""
    customers, size = sent.customers, len(free)
    stops = np.append(free, np.array(commitment.customers, np.int64))
    on_trip, on_route, once_left = np.zeros((3, len(stops), len(stops)), np.bool_)
    for bars in filter(None, (rule.bars(sent, stops) for rule in rules_in(sent))):
        on_trip, on_route, once_left = on_trip | bars.on_trip, on_route | bars.on_route, once_left | bars.once_left
    nodes = np.zeros(len(stops), NODE_TERMS)
    nodes["customer"], nodes["place"], nodes["release"] = stops, customers.place[stops], customers.release_time[stops]
    nodes["off_trip"], nodes["ride_to_depot"] = _masks(on_trip[:, :size]), customers.max_ride_to_depot[stops]
    nodes["ride"] = customers.max_ride_time[customers.partner[stops]]
    nodes["delivery"] = [next(iter(np.flatnonzero(free == c)), NOBODY) for c in customers.partner[stops]]
    for (after_stop, depot), trip in zip(commitment.reloads, commitment.trips()[1:], strict=True):
        nodes["reload"][size + after_stop] = depot + 1
        nodes["release"][size + after_stop] = customers.release_time[list(trip)].max()
    # The start is a node too, and as a head it stands for a reload.
    nodes = np.insert(nodes, size, np.array((NOBODY, vehicle.start, 0, 0.0, 0, np.inf, np.inf, NOBODY), NODE_TERMS))
    entering, staying = (np.insert(_masks(each[:, :size]), size, 0) for each in (on_route, once_left))
    return nodes, entering | staying[:, None] & ~staying


def _last_opening(sent: Problem, vehicle: Vehicle) -> float:
    """As `last_useful_departure`, for any route."""
    customers = sent.customers
    openings = [customers.earliest, customers.release_time, customers.reopens[np.isfinite(customers.reopens)]]
    others = [pause.earliest + pause.duration for pause in vehicle.breaks if not pause.from_departure]
    others += [*(depot.opens for depot in sent.depots), *(period.end for period in sent.traffic)]
    return float(min(np.concatenate([*openings, others]).max(initial=0.0), vehicle.shift_end))


def _binding(sent: Problem, vehicle: Vehicle) -> Ints:
    """A load dimension in which all the goods fit at once would only keep labels apart."""
    everything = (sent.customers.demand + np.abs(sent.customers.gain)).sum(axis=0) + (vehicle.carried or 0.0)
    return np.flatnonzero(exceeds(everything, vehicle.later_capacity or vehicle.capacity))


def _least_charges(problem: Problem) -> Floats:
    """For each customer, no less than this is paid for the leg into it and its service, or to skip it."""
    if "least charges" not in problem.memo:
        quickest = LEAST_TIMES.relax(problem)
        customers, size = quickest.customers, len(quickest.customers)
        least = customers.skip_cost.copy()
        for vehicle in quickest.vehicles:
            tails = np.append(
                customers.place, [vehicle.start, *(problem.depots[d].place for d in vehicle.reload_depots)]
            )
            distance, time = quickest.legs(vehicle, tails[:, None], customers.place)
            work = np.where(np.isfinite(time), time, 0.0) + customers.service_time
            cost = leg_costs(vehicle, distance, time) + vehicle.cost_per_time * work
            cost[np.arange(size), np.arange(size)] = np.inf
            least = np.minimum(least, cost.min(axis=0))
        problem.memo["least charges"] = np.where(np.isfinite(least), least, 0.0)
    return np.asarray(problem.memo["least charges"])


def _labels(day: Day, room: int) -> Labels:
    width = LOADS + 2 * len(day.dimensions)
    most = room // (array_of(Piece, 1).itemsize + LABEL.itemsize + 8 * width)
    labels = Labels(
        pieces=array_of(Piece, most),
        resources=np.zeros((most, width)),
        origins=np.zeros(most, LABEL),
        first=np.zeros(len(day.fits) * (day.size + 1) + 1, np.int64),
        best=np.zeros(len(day.fits), kernels.BEST),
        progress=np.array([(0, 0, 0, 0, -1)], kernels.PROGRESS),
        fresh=np.zeros(1, LABEL),
        longer=np.zeros(width),
        at_depot=array_of(Piece, _PIECES),
    )
    labels.best["cost"] = np.inf
    return labels
