"""The resource of load, where it rises on the way or a vehicle reloads. Its join follows Vidal et al. (2014)."""

from milkrun_service.engines.search.kernels.layout import State, StaticData
from milkrun_service.engines.search.kernels.routes import head_of
from milkrun_service.jit.decorators import inline
from milkrun_service.model.rules.load import extend_load


@inline
def begin(static: StaticData, state: State, vehicle: int, head: int) -> None:
    state.rich.prefixes[head].overload = 0.0
    for dimension in range(len(state.load)):
        state.rich.loads[head, dimension] = static.rich.first_loads[vehicle, dimension]


@inline
def extend(static: StaticData, state: State, vehicle: int, origin: int, row: int, node: int, reload: int) -> None:
    """From the state in the row `origin` to that after the node, in `row`."""
    rich, loads, overload = static.rich, state.rich.loads, state.rich.prefixes[origin].overload
    for dimension in range(len(state.load)):
        peak, collected = loads[origin, dimension].peak, loads[origin, dimension].collected
        if reload:
            overload += max(0.0, peak - static.capacity[dimension, vehicle])
            peak = collected = rich.ballast[vehicle, dimension]
        if node < static.customers:
            peak, collected = extend_load(peak, collected, rich.demand[node, dimension], rich.gain[node, dimension])
        loads[row, dimension].peak, loads[row, dimension].collected = peak, collected
    state.rich.prefixes[row].overload = overload


@inline
def look_ahead(static: StaticData, state: State, node: int, goes_on: bool) -> None:
    """Sums up the trip from this node on. `goes_on` says whether the next node is part of it."""
    rich, loads, after = static.rich, state.rich.loads, state.nodes[node].next
    for dimension in range(len(state.load)):
        own, rest = loads[node, dimension], loads[after, dimension]
        own.demand_ahead = rich.demand[node, dimension] + (rest.demand_ahead if goes_on else 0.0)
        own.peak_ahead = max(own.demand_ahead, rich.gain[node, dimension] + (rest.peak_ahead if goes_on else 0.0))


@inline
def least_rise(static: StaticData, state: State, vehicle: int, route: int, node: int) -> float:
    """In the overload of a route of one trip, wherever the node goes: it sets out or comes back with that much more."""
    rich, loads, head = static.rich, state.rich.loads, head_of(static, route)
    first, last, rise = state.nodes[head].next, state.nodes[head + 1].prev, 0.0
    for dimension in range(len(state.load)):
        outward = loads[head, dimension].peak + (loads[first, dimension].demand_ahead if last != head else 0.0)
        peak = max(
            outward + rich.demand[node, dimension], loads[last, dimension].collected + rich.gain[node, dimension]
        )
        rise += max(0.0, peak - max(static.capacity[dimension, vehicle], state.load[dimension, route]) - 1e-9)
    return rise


@inline
def rise_on_leg(static: StaticData, state: State, after: int, pickup: int) -> float:
    """At least this much more overload comes of carrying the pickup's goods away from that node, if no reload helps."""
    rich, loads, node, rise = static.rich, state.rich.loads, state.nodes[after], 0.0
    vehicle = state.quotes[node.route].vehicle
    for dimension in range(len(state.load) if rich.has.loads and rich.vehicles[vehicle].max_trips == 1 else 0):
        load = loads[after, dimension].collected + rich.gain[pickup, dimension]
        load += loads[node.next, dimension].demand_ahead if node.next < static.customers else 0.0
        rise += max(0.0, load - max(static.capacity[dimension, vehicle], state.load[dimension, node.route]) - 1e-9)
    return rise


@inline
def overload(static: StaticData, state: State, vehicle: int, row: int, rest: int) -> float:
    """Up to the end of the row's trip, which goes on from the node `rest`, or ends if that is no customer."""
    loads, total = state.rich.loads, state.rich.prefixes[row].overload
    for dimension in range(len(state.load)):
        own, peak = loads[row, dimension], loads[row, dimension].peak
        if rest < static.customers:
            peak = max(peak + loads[rest, dimension].demand_ahead, own.collected + loads[rest, dimension].peak_ahead)
        total += max(0.0, peak - static.capacity[dimension, vehicle])
    return float(total)
