"""Climbs to good multipliers on a few edges for each customer, and proves each stage's bound on all edges.

The steps are those of Adam (Kingma and Ba, 2015), whose scaling suits multipliers of such different kinds.
"""

from typing import NamedTuple

import numpy as np

from milkrun_service.engines.bounds.flow.kernels import Forest, Sweep, grow_tree, sparse_tree
from milkrun_service.engines.bounds.flow.model import FlowModel, Multipliers
from milkrun_service.engines.bounds.quick.totals import Totals
from milkrun_service.engines.declarations import FLOW_BOUND
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.model.travel import Floats, Ints


class FlowParameters(NamedTuple):
    stages: int = 12
    steps: int = 50
    """In a stage."""
    first_step: float = 1.3
    last_step: float = 0.025
    """As shares of a typical leg's cost."""
    load_step: float = 1.5
    """How much longer the steps of the load multipliers are, for a full vehicle."""
    first_radial: float = 0.7
    radial_step: float = 0.03
    """The share of the radial multipliers to start from, and what stands for a leg's cost in its steps."""
    momentum: float = 0.9
    memory: float = 0.99
    """Of the subgradients, and of their squares."""
    neighbours: int = 5
    kept_stages: int = 3
    """Each stage adds every customer's lightest edges, which stay for this many stages."""
    edges_at_once: int = 1_000_000
    """Between looks at the clock."""
    edges_a_second: float = 3e7
    least_sweeps: int = 3
    """The bound is not tried if, at that pace, the time left is too short for this many trees over all edges."""


FLOW = FlowParameters()


def flow_bound(incumbent: Incumbent, parameters: FlowParameters = FLOW) -> None:
    size, types = len(incumbent.problem.customers), len(incumbent.problem.vehicles)
    if parameters.least_sweeps * size * (size / 2 + types) > parameters.edges_a_second * incumbent.time_left():
        return
    totals = Totals(FLOW_BOUND.relax(incumbent.problem))
    if not totals.resources:
        return
    _climb(incumbent, totals, totals.residual_share, parameters)
    # The model hires fractions of vehicles, so it mixes a fleet for less than the totals know that one must cost.
    is_mixed = len({vehicle.fixed_cost for vehicle in totals.fleet}) > 1
    if is_mixed and totals.unavoidable_cost and totals.problem.customers.required.all():
        _climb(incumbent, totals, 0.0, parameters)


def _climb(incumbent: Incumbent, totals: Totals, kept_share: float, parameters: FlowParameters) -> None:
    try:
        model = FlowModel(totals, kept_share, incumbent.should_stop)
    except TimeoutError:
        return
    ascent = _Ascent(model, parameters)
    swept = _sweep(incumbent, model, ascent.multipliers(radial=0.0), parameters)
    if swept is None:
        return
    weights, nearest = swept
    ascent.scale_steps(float(np.median(weights[weights > 0])) if (weights > 0).any() else 1.0)
    recent: list[Ints] = []
    for share in np.geomspace(parameters.first_step, parameters.last_step, parameters.stages):
        edges = np.unique(np.concatenate([nearest, *recent[-parameters.kept_stages :]]))
        best = ascent.climb(incumbent, np.column_stack(np.divmod(edges, len(weights) + 1)), float(share))
        if (swept := _sweep(incumbent, model, best, parameters)) is None:
            return
        recent.append(swept[1])


def _sweep(
    incumbent: Incumbent, model: FlowModel, multipliers: Multipliers, parameters: FlowParameters
) -> tuple[Floats, Ints] | None:
    """Reports the bound. Returns the tree's weights, and edges worth having, each as one number. None if stopped."""
    value, size = model.price(multipliers), len(model.skip_cost)
    everyone, shape = np.arange(size), (size, parameters.neighbours)
    sweep = Sweep(
        everyone.copy(), model.graph.from_root.copy(), np.full(size, size), np.full(shape, size), np.full(shape, np.inf)
    )
    batch = 1 + parameters.edges_at_once // size
    for left in range(size, 0, -batch):
        if incumbent.should_stop():
            return None
        grow_tree(model.graph, sweep, left, max(0, left - batch))
    value += float(sweep.weight.sum()) - model.rounding(multipliers, sweep.weight)
    incumbent.raise_bound(model.sunk_cost + value, FLOW_BOUND)
    others = np.column_stack([sweep.near, sweep.parent, np.full(size, size)])
    edges = np.minimum(everyone[:, None], others) * (size + 1) + np.maximum(everyone[:, None], others)
    return sweep.weight, edges.ravel()


class _Ascent:
    """Multipliers are a share of the radial ones, which charge each order for its part of a full round trip, plus
    local changes. Steps in that share move them all together, which local steps would take too long to do."""

    def __init__(self, model: FlowModel, parameters: FlowParameters) -> None:
        self._model, self._parameters = model, parameters
        size, groups = model.stop_cost.shape
        room = model.graph.groups["room"]
        per_unit = ((model.first_leg + model.last_leg) / np.maximum(room, 1e-9)).min(axis=1)
        radial = np.zeros(size), model.last_leg, per_unit, np.zeros(groups + 1)
        self._radial = np.nan_to_num(np.concatenate([each.ravel() for each in radial]), posinf=0.0)
        self._cuts = np.cumsum([each.size for each in radial])[:-1]
        self._point, self._mean, self._square = np.zeros((3, len(self._radial) + 1))
        self._point[-1], self._steps = parameters.first_radial, 0

    def scale_steps(self, leg_cost: float) -> None:
        parameters = self._parameters
        self._scale = np.full(len(self._point), leg_cost)
        self._scale[self._cuts[1] : self._cuts[2]] *= parameters.load_step / max(
            self._model.graph.groups["room"].max(), 1e-9
        )
        self._scale[-1] = parameters.radial_step

    def multipliers(self, radial: float) -> Multipliers:
        visit, balance, load, fleet = np.split(self._point[:-1] + radial * self._radial, self._cuts)
        return Multipliers(visit, balance.reshape(len(visit), -1), load, fleet)

    def climb(self, incumbent: Incumbent, edges: Ints, share: float) -> Multipliers:
        """Returns the best multipliers of this stage."""
        model, parameters, size = self._model, self._parameters, len(self._model.skip_cost)
        forest = Forest(np.empty(len(edges)), np.empty(len(edges), np.int64), *np.empty((2, size + 1), np.int64))
        arcs, highest, best = np.empty((5, size)), -np.inf, self.multipliers(self._point[-1])
        for _ in range(parameters.steps):
            if incumbent.should_stop():
                break
            multipliers = self.multipliers(self._point[-1])
            value = model.price(multipliers)
            sparse_tree(model.graph, edges, forest, arcs)
            if (value := value + arcs[4].sum()) > highest:
                highest, best = value, multipliers
            slope = np.concatenate([each.ravel() for each in model.subgradient(arcs)])
            self._step(np.append(slope, (slope * self._radial).sum()), share)
        return best

    def _step(self, slope: Floats, share: float) -> None:
        parameters = self._parameters
        self._steps += 1
        self._mean += (1 - parameters.momentum) * (slope - self._mean)
        self._square += max(1 - parameters.memory, 1 / self._steps) * (slope**2 - self._square)
        self._point += share * self._scale * self._mean / np.sqrt(self._square + 1e-30)
        fleet = self._point[self._cuts[2] : -1]
        np.maximum(fleet, 0.0, out=fleet)
