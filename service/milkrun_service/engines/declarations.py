"""How each engine, bound and cheap proof treats each rule. What it does not declare, it refuses.

`Treatment` says what each way means. Imports no solver.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from milkrun_service.engines.contract import Engine
from milkrun_service.model.faults import Fault
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import Problem
from milkrun_service.model.rules import breaks, clock, duration, leg_limits, load, roads, shipments, trips
from milkrun_service.model.rules.catalogue import PLAIN_RULES, RULES, Treatment
from milkrun_service.model.rules.depot_hours import DEPOT_HOURS
from milkrun_service.model.rules.goods import GOODS
from milkrun_service.model.rules.relations import RELATIONS
from milkrun_service.model.rules.rides import RIDES
from milkrun_service.model.rules.sequence import SEQUENCE
from milkrun_service.model.rules.traffic import TRAFFIC
from milkrun_service.model.rules.vehicle_state import VEHICLE_STATE
from milkrun_service.model.rules.vehicle_terms import SERVICE_COSTS, SERVICE_TIMES
from milkrun_service.model.wording import quoted


@dataclass(frozen=True, eq=False)
class Declaration(Treatment):
    engine: Engine

    def refusals(self, problem: Problem, routes: Sequence[Route], instead: str) -> Iterator[Fault]:
        """One fault for each field that it cannot honour, at its first use."""
        for rule in self.unknown(problem, routes):
            for _, (use, *others) in groupby(rule.uses(problem, routes), key=lambda use: use.field):
                owner = f"{use.owner} {quoted(use.id)}: " if use.id else ""
                elsewhere = f" (nor on {len(others)} more)" if others else ""
                complaint = f"cannot be honoured by {self.name}{elsewhere}, which does not model {rule.name}"
                yield Fault(f"{use.path}.{use.field}".lstrip("."), f"{owner}{use.field} {complaint}; use {instead}")


_ARC_COSTS = frozenset({roads.DRIVING_COST, roads.REASSIGNMENT, SERVICE_COSTS})
_TIME = frozenset(
    {duration.PAID_TIME, duration.BALANCE, duration.MAX_DURATION, breaks.BREAKS, clock.SEVERAL_WINDOWS, clock.SETUP}
)
_GOODS = frozenset({load.PICKUPS, shipments.SHIPMENTS, trips.RELOADS, trips.RELEASE_TIMES})
_DRIVING_LIMIT = frozenset({leg_limits.MAX_DRIVING_TIME})
_CALENDAR = frozenset({TRAFFIC, DEPOT_HOURS, SERVICE_TIMES, breaks.BREAK_LOADS, VEHICLE_STATE})
_ORDER = frozenset({RIDES, SEQUENCE, GOODS, RELATIONS})
_RICH = _ARC_COSTS | _DRIVING_LIMIT | _TIME | _GOODS | _CALENDAR | _ORDER

PLAIN_SEARCH = Declaration("the search", Engine.SEARCH, exact=PLAIN_RULES)
RICH_SEARCH = Declaration("the search", Engine.SEARCH, exact=PLAIN_RULES | _RICH)
RICH_SUBSETS = Declaration("the subset program", Engine.MILP, exact=PLAIN_RULES | _RICH)
SUBSETS = Declaration("the subset program", Engine.MILP, exact=PLAIN_RULES | _ARC_COSTS)
BRANCH_AND_PRICE = Declaration(
    "branch-and-price", Engine.MILP, exact=PLAIN_RULES | _ARC_COSTS, relaxed=_RICH - _ARC_COSTS
)
QUICK_BOUND = Declaration("the quick bound", Engine.MILP, relaxed=PLAIN_RULES | _RICH)
FLOW_BOUND = Declaration("the flow bound", Engine.MILP, relaxed=PLAIN_RULES | _RICH)
CHEAP_PROOFS = Declaration("the checks before a solve", Engine.AUTO, relaxed=PLAIN_RULES | _RICH)
CP_SAT_ROUTES = Declaration("ENGINE_CP_SAT", Engine.CP_SAT, exact=RICH_SUBSETS.exact)
CP_SAT_ARCS = Declaration("ENGINE_CP_SAT", Engine.CP_SAT, exact=PLAIN_RULES | _ARC_COSTS | _DRIVING_LIMIT)
_PAPER = frozenset(rule for rule in RULES if rule.always)
PAPER_MILP = Declaration("FORMULATION_PAPER", Engine.MILP, exact=_PAPER)
PAPER_CP_SAT = Declaration("FORMULATION_PAPER", Engine.CP_SAT, exact=_PAPER)
