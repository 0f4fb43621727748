"""Says which of several identical vehicles drives each route."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence

from milkrun_service.model.locks import commitment_of
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import Problem


def vehicle_numbers(
    problem: Problem, given: Sequence[Route], routes: Sequence[Route], keeps_number: Callable[[Route], bool]
) -> list[int]:
    """The k-th given route of a vehicle id holds number k if `keeps_number`, or on a day under way.

    The others take the lowest free ones.
    """
    entries, vehicles = Counter[str](), problem.vehicles
    reserved: dict[str, set[int]] = defaultdict(set)
    held: dict[Route, dict[int, Route]] = defaultdict(dict)
    for route in given:
        id = vehicles[route.vehicle].id
        number = entries[id] = entries[id] + 1
        if problem.now is not None or (keeps_number(route) and number <= vehicles[route.vehicle].count):
            reserved[id].add(number)
            held[commitment_of(route)][number] = route

    # Vehicles with one commitment are interchangeable, so a route goes first to the one that was given its customers.
    given_to = {
        (commitment, c): number
        for commitment, own in held.items()
        for number, route in own.items()
        for c in route.customers
    }
    numbers = [vehicles[route.vehicle].number for route in routes]
    for position, route in enumerate(routes if held else ()):
        commitment = commitment_of(route)
        for c in () if numbers[position] else route.customers:
            if held[commitment].pop(given_to.get((commitment, c), 0), None) is not None:
                numbers[position] = given_to[commitment, c]
                break

    free: dict[str, Iterator[int]] = {}
    for position, route in enumerate(routes):
        if numbers[position]:
            continue
        if alike := held.get(commitment_of(route)):
            numbers[position] = next(iter(alike))
            del alike[numbers[position]]
        else:
            id = vehicles[route.vehicle].id
            unreserved = itertools.filterfalse(reserved[id].__contains__, itertools.count(1))
            numbers[position] = next(free.setdefault(id, unreserved))
    return numbers
