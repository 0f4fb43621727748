"""The resource of what a trip holds so far: its shipments, pins, sequence classes and kinds of goods."""

import numpy as np

from milkrun_service.engines.search.kernels.layout import State, StaticData
from milkrun_service.jit.decorators import inline


@inline
def begin(static: StaticData, state: State, vehicle: int, head: int) -> None:
    prefix, outset = state.rich.prefixes[head], static.rich.outsets[vehicle]
    prefix.reloads, prefix.on_board, prefix.rank, prefix.trip = 0, 0, 0, head
    prefix.highest_class, prefix.goods = outset.highest_class, outset.goods


@inline
def extend(static: StaticData, state: State, vehicle: int, origin: int, row: int, node: int, reload: int) -> bool:
    """From the state in the row `origin` to that after the node, in `row`. Tells whether the node may come there."""
    before, own = state.rich.prefixes[origin], state.rich.prefixes[row]
    highest, goods, is_allowed = before.highest_class, before.goods, reload == 0 or before.on_board == 0
    own.reloads, own.rank, own.on_board = before.reloads + (reload > 0), before.rank + 1, before.on_board
    own.trip = node if reload else before.trip
    if reload:
        highest, goods = -np.inf, 0
    if node < static.customers:
        customer, job = static.rich.customers[node], static.rich.jobs[node]
        lacks_goods = own.reloads == 0 and customer.has_demand and static.rich.vehicles[vehicle].needs_reload
        is_allowed &= not (lacks_goods or (job.is_pinned and own.reloads > 0))
        is_allowed &= not (customer.sequence_class < highest or job.conflicts & goods)
        highest, goods = customer.sequence_class if customer.sequence_class > highest else highest, goods | job.goods
        own.on_board += job.is_shipment * (-1 if customer.receives else 1)
    own.highest_class, own.goods = highest, goods
    return is_allowed


@inline
def look_ahead(static: StaticData, state: State, node: int, goes_on: bool) -> None:
    own, rest = state.rich.suffixes[node], state.rich.suffixes[state.nodes[node].next]
    customer, job = static.rich.customers[node], static.rich.jobs[node]
    lowest = rest.lowest_class if goes_on else np.inf
    own.lowest_class = customer.sequence_class if customer.sequence_class < lowest else lowest
    own.conflicts = job.conflicts | (rest.conflicts if goes_on else 0)
    own.stage_end = rest.stage_end if goes_on and not customer.sequence_class < lowest else node
    own.has_pins = job.is_pinned or (goes_on and rest.has_pins)


@inline
def may_follow(static: StaticData, state: State, origin: int, target: int) -> bool:
    """Where vehicles reload, a repair can part what does not go together."""
    has = static.rich.has
    return not has.orders or has.trips or joins(static, state, origin, target)


@inline
def may_reverse(static: StaticData, state: State, before: int, last: int) -> bool:
    """Not if it holds two classes, or both ends of a shipment."""
    prefixes, index = state.rich.prefixes, before
    while static.rich.has.shipments and index != last:
        index = state.nodes[index].next
        job = static.rich.jobs[index]
        if job.is_shipment and prefixes[index].rank < prefixes[job.next].rank <= prefixes[last].rank:
            return False
    lowest = state.rich.suffixes[state.nodes[before].next].lowest_class if static.rich.has.classes else np.inf
    return lowest == np.inf or bool(lowest >= prefixes[last].highest_class)


@inline
def fits_between(static: StaticData, state: State, node: int, after: int) -> bool:
    """Whether the stop's class lets it follow that node with no reload beside it."""
    own, following = static.rich.customers[node].sequence_class, state.nodes[after].next
    is_early = (following < static.customers) & (state.rich.suffixes[following].lowest_class < own)
    return not (is_early | (own < state.rich.prefixes[after].highest_class))


@inline
def joins(static: StaticData, state: State, row: int, rest: int) -> bool:
    """Whether the row's trip may go on from the node `rest`."""
    if rest >= static.customers:
        return True
    own, ahead = state.rich.prefixes[row], state.rich.suffixes[rest]
    return not (
        ahead.lowest_class < own.highest_class or ahead.conflicts & own.goods or (ahead.has_pins and own.reloads > 0)
    )
