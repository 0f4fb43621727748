"""Takes a tiny problem through every kernel of the quick and flow bounds, which compiles or loads them."""

import math

import numpy as np

from milkrun_service.engines.bounds.flow.bound import FlowParameters, flow_bound
from milkrun_service.engines.bounds.quick.access import shortest_paths
from milkrun_service.engines.bounds.quick.bound import quick_bound
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.model.tiny import tiny_problem


def run() -> None:
    problem = tiny_problem()
    quick_bound(Incumbent(problem, deadline=math.inf))
    flow_bound(Incumbent(problem, deadline=math.inf), FlowParameters(stages=1, steps=1))
    shortest_paths(np.zeros((1, 1)), np.arange(1), np.zeros(1))
