"""Matches vehicles to routes among peers, where a change of vehicle changes no times."""

from milkrun_service.engines.search.kernels.layout import NOWHERE, State, StaticData
from milkrun_service.engines.search.kernels.routes import hire_cost, overload_of, set_vehicle, settle, some_peers
from milkrun_service.jit.decorators import inline, inner


@inner
def resize(static: StaticData, state: State, route: int, trade: bool) -> None:
    """Gives a route the cheapest free peer of its vehicle or, with `trade`, that of another route if both gain."""
    own = state.routes[route].vehicle
    if static.vehicles[own].end_peer - static.vehicles[own].first_peer == 1 or not state.routes[route].in_use:
        return
    now = _cost_with(static, state, route, own)
    saving, chosen, partner = 1e-9 * now, own, NOWHERE
    for peer in some_peers(static, state, own):
        gain = now - _cost_with(static, state, route, peer)
        if gain <= 1e-9 * now:
            continue
        if state.free[peer] > 0:
            if gain > saving:
                saving, chosen, partner = gain, peer, NOWHERE
        elif trade:
            for other in range(1 + len(static.vehicles), len(state.routes)):
                if state.routes[other].vehicle == peer and state.routes[other].in_use:
                    both = gain + _cost_with(static, state, other, peer) - _cost_with(static, state, other, own)
                    if both > saving:
                        saving, chosen, partner = both, peer, other
    if chosen != own:
        set_vehicle(state, route, chosen)
        if partner != NOWHERE:
            set_vehicle(state, partner, own)
            settle(static, state, partner)


@inline
def _cost_with(static: StaticData, state: State, route: int, vehicle: int) -> float:
    return hire_cost(static, state, route, vehicle, overload_of(static, state, route, vehicle))
