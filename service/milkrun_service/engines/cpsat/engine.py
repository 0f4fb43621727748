"""Builds the models, runs CP-SAT on them, and passes what it finds to the referee."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import partial

from ortools.sat.python import cp_model

from milkrun_service.engines.contract import Engine, Formulation, Options
from milkrun_service.engines.cpsat import paper, strong
from milkrun_service.engines.cpsat.arc_model import ArcModel
from milkrun_service.engines.cpsat.units import Unit
from milkrun_service.engines.keeper import Keeper
from milkrun_service.engines.network.graph import build_network
from milkrun_service.engines.network.referee import Referee
from milkrun_service.engines.network.refusals import PAPER_CUTOFF
from milkrun_service.model.plan import Plan, Route

PARAMS = {}


def run(keeper: Keeper, options: Options) -> None:
    Referee(keeper, Engine.CP_SAT).repeat(partial(_solve_arc_model, options=options))


def _solve_arc_model(referee: Referee, options: Options) -> None:
    keeper = referee.keeper
    best, problem = keeper.best, keeper.problem
    as_published = options.formulation is Formulation.PAPER
    arcs = ArcModel(
        build_network(problem, keeper.best_cost * (PAPER_CUTOFF if as_published else 1)), fine=referee.rounds > 0
    )
    for _ in paper.build(arcs, problem.customers.service_time) if as_published else strong.build(arcs):
        if keeper.should_stop():
            return
    arcs.minimize_cost()
    arcs.add_cuts(referee.cuts)
    if best is not None:
        arcs.hint(best)
    _solve(arcs.model, arcs.money, arcs.routes, referee, options)


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, referee: Referee, read_routes: Callable[[Sequence[int]], list[Route]]) -> None:
        super().__init__()
        self._referee = referee
        self._read_routes = read_routes
        self.last: Plan | None = None

    def on_solution_callback(self) -> None:
        self.last = self._referee.offer(self._read_routes(list(self.response_proto.solution)))
        if not self.last.valid or self._referee.keeper.should_stop():
            self.stop_search()


def _solve(
    model: cp_model.CpModel,
    money: Unit,
    read_routes: Callable[[Sequence[int]], list[Route]],
    referee: Referee,
    options: Options,
) -> None:
    keeper = referee.keeper
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = options.threads
    solver.parameters.random_seed = options.seed % 2**31
    solver.parameters.max_time_in_seconds = keeper.time_left()
    solver.parameters.catch_sigint_signal = False
    for k, v in PARAMS.items():
        if isinstance(v, list):
            getattr(solver.parameters, k).extend(v)
        else:
            setattr(solver.parameters, k, v)
    solver.best_bound_callback = lambda bound: referee.bound(bound / money.per_one)
    listener, finished = _Listener(referee, read_routes), threading.Event()

    def watch() -> None:
        # A request to stop is lost if the solve has not begun, so it is repeated.
        while not finished.wait(0.01):
            if keeper.should_stop():
                solver.stop_search()

    watcher = threading.Thread(target=watch, name="watch-cp-sat")
    watcher.start()
    try:
        status = solver.solve(model, listener)
    finally:
        finished.set()
        watcher.join()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT rejected its model: {model.validate() or solver.solution_info()}")
    referee.bound(math.inf if status == cp_model.INFEASIBLE else solver.best_objective_bound / money.per_one)
    if status == cp_model.OPTIMAL and listener.last is not None:
        referee.retire(listener.last)
