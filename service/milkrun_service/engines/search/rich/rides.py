"""The resource of time on board. A ride counts as warp by what no holding back of its first service can save."""

import math

import numpy as np

from milkrun_service.engines.search.kernels.layout import State, StaticData
from milkrun_service.engines.search.kernels.routes import head_of
from milkrun_service.engines.search.rich.times import excess
from milkrun_service.jit.decorators import inline, inner, int64


@inner
def refresh(static: StaticData, state: State, route: int) -> float:
    """Once the route's times are known. Notes each leg's slack, and returns the warp."""
    rich, nodes, prefixes, suffixes = static.rich, state.nodes, state.rich.prefixes, state.rich.suffixes
    index, warp, departure = head_of(static, route), 0.0, prefixes[head_of(static, route) + 1].last
    suffixes[index].ride_slack, trip = np.inf, index
    while nodes[index].next != index:
        index = int64(nodes[index].next)
        suffixes[index].ride_slack, node = np.inf, nodes[index]
        if index >= static.customers or node.reload:
            warp += _end_trip(static, state, trip, index)
            trip = int64(node.prev)
        if index < static.customers:
            customer, own, start = rich.customers[index], prefixes[index], node.depart - node.service_time
            least, limit = own.trip_busy - node.service_time, customer.max_ride_from_depot
            if own.reloads:
                least -= rich.vehicles[state.routes[route].vehicle].reload_time
            elif limit < np.inf:
                left = departure if math.isnan(customer.riding_since) else customer.riding_since
                least = max(least, start - left)
            warp += _limit(state, trip, index, least, limit, own.wait)
            if customer.max_ride_time < np.inf and rich.jobs[index].is_shipment:
                pickup = nodes[rich.jobs[index].next]
                least = own.busy - node.service_time - prefixes[rich.jobs[index].next].busy
                unavoidable = start - max(pickup.depart, pickup.latest_hard + pickup.service_time)
                warp += _limit(state, rich.jobs[index].next, index, least, customer.max_ride_time, 0.0)
                warp += excess(unavoidable, max(least, customer.max_ride_time))
    return warp


@inline
def _end_trip(static: StaticData, state: State, before: int, end: int) -> float:
    """For the rides to the depot of the nodes between these two."""
    index, warp, leg = int64(state.nodes[end].prev), 0.0, state.rich.legs[state.nodes[end].prev]
    arrival = state.rich.prefixes[index].busy + (leg.to_depot if end < static.customers else leg.time)
    while index != before:
        ride = state.rich.suffixes[index].to_depot = arrival - state.rich.prefixes[index].busy
        warp += _limit(state, index, end, ride, static.rich.customers[index].max_ride_to_depot, 0.0)
        index = int64(state.nodes[index].prev)
    return warp


@inline
def _limit(state: State, source: int, target: int, ride: float, limit: float, wait: float) -> float:
    while source != target and limit < np.inf and state.nodes[source].next != source:
        suffix = state.rich.suffixes[source]
        suffix.ride_slack = min(suffix.ride_slack, max(0.0, limit - ride) + wait)
        source = int64(state.nodes[source].next)
    return excess(ride, limit)


@inline
def own_excess(static: StaticData, state: State, vehicle: int, row: int, node: int, stay: float) -> float:
    """Of the ride from the depot of a stop just served in the row."""
    own = state.rich.prefixes[row]
    least = own.trip_busy - stay - static.rich.vehicles[vehicle].reload_time * (own.reloads > 0)
    return excess(least, static.rich.customers[node].max_ride_from_depot)
