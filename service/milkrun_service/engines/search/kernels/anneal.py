"""The search's entry points: load a plan, complete it, and improve it by ruin and recreate under annealing."""

import math

from milkrun_service.engines.search.kernels.journal import keep, undo
from milkrun_service.engines.search.kernels.layout import Journal, Roads, State, StaticData
from milkrun_service.engines.search.kernels.recreate import absence_cost, place, recreate, settle_finally
from milkrun_service.engines.search.kernels.rng import uniform
from milkrun_service.engines.search.kernels.routes import lift, rebuild
from milkrun_service.engines.search.kernels.ruin import ruin
from milkrun_service.engines.search.parameters import PENALTIES, RUIN
from milkrun_service.jit.decorators import by_reference, inline, kernel

LOAD, INSERT, KEEP, ANNEAL = range(4)


@kernel
def work(roads: Roads, static: StaticData, state: State, journal: Journal, task: int, count: int, level: float) -> None:
    """The one entry point, since Numba compiles all that a kernel calls again for each kernel.

    `count` and `level` are the customers and the markup for INSERT, the iterations and the temperature for ANNEAL.
    """
    run_task(by_reference(roads), by_reference(static), by_reference(state), by_reference(journal), task, count, level)


@inline
def run_task(
    roads: Roads, static: StaticData, state: State, journal: Journal, task: int, count: int, level: float
) -> None:
    if task == ANNEAL:
        _anneal(roads, static, state, journal, count, level)
    elif task == INSERT:
        _insert(roads, static, state, count, level)
    else:
        # Loading completes the state from the vehicles and `next` links of the routes in use.
        for route in range(1 + len(static.vehicles), len(state.routes) if task == LOAD else 0):
            if state.routes[route].in_use:
                rebuild(roads, static, state, route)
        if task == LOAD:
            complete_load(static, state, journal)
        settle_finally(static, state, journal, math.inf)
        keep(static, state, journal)


@inline
def complete_load(static: StaticData, state: State, journal: Journal) -> None:
    """On a plain day, any order of stops can be priced."""


@inline
def _insert(roads: Roads, static: StaticData, state: State, count: int, markup: float) -> None:
    """Inserts the absent customers listed in `state.removed`. KEEP must follow."""
    counters = state.counters[0]
    counters.blink, counters.removed = 0.0, 0
    for position in range(count):
        customer = state.removed[position]
        lift(static, state, customer)
        place(
            roads, static, state, customer, absence_cost(static, state, customer) * markup, counters.scanned_size == 0
        )


@inline
def _anneal(
    roads: Roads, static: StaticData, state: State, journal: Journal, iterations: int, temperature: float
) -> None:
    counters = state.counters[0]
    counters.temperature = temperature
    for _ in range(iterations):
        allowance = -temperature * math.log(1.0 - uniform(state.counters))
        ruin(roads, static, state, journal)
        accepted = recreate(roads, static, state, journal, allowance)
        if accepted:
            keep(static, state, journal)
        else:
            undo(state, journal)
        counters.iterations += 1
        size = counters.mean_removed * (1 + RUIN.adaptation * (accepted - counters.acceptance))
        counters.mean_removed = min(max(size, RUIN.fewest_removed), RUIN.most_removed)
        if counters.adaptive:
            _adapt_prices(state)


@inline
def _adapt_prices(state: State) -> None:
    """Steers the penalties' prices so that the plan keeps all limits for a set share of the time."""
    counters, valid = state.counters[0], True
    for kind in range(len(state.penalties)):
        state.penalties[kind].invalid_iterations += state.penalties[kind].broken_routes > 0
        valid &= state.penalties[kind].broken_routes == 0
    counters.valid_iterations += valid
    if counters.iterations % PENALTIES.period > 0:
        return
    # A tiny breach yields only to a huge price, so the rise speeds up for as long as no plan is valid.
    counters.invalid_periods = 0 if counters.valid_iterations else counters.invalid_periods + 1
    step = PENALTIES.step * min(1.0, PENALTIES.full_step_size / counters.active)
    step *= 1 + min(counters.invalid_periods, PENALTIES.most_invalid_periods) * counters.acceleration
    change = step * (counters.valid_share - counters.valid_iterations / PENALTIES.period)
    for kind in range(len(state.penalties)):
        penalty = state.penalties[kind]
        blame = penalty.invalid_iterations / PENALTIES.period
        price = penalty.price * math.exp(change * (blame if change > 0 else 1 - blame))
        penalty.price, penalty.invalid_iterations = min(max(price, penalty.floor), penalty.ceiling), 0
    counters.valid_iterations = 0
