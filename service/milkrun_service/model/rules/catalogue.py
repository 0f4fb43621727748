"""All the rules, and the ways in which an engine, a bound or a proof may treat them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from milkrun_service.model.plan import Route
from milkrun_service.model.problem import Problem
from milkrun_service.model.rules import breaks, clock, duration, fleet, leg_limits, load, roads, skills, trips
from milkrun_service.model.rules.base import Rule
from milkrun_service.model.rules.depot_hours import DEPOT_HOURS
from milkrun_service.model.rules.goods import GOODS
from milkrun_service.model.rules.relations import RELATIONS
from milkrun_service.model.rules.rides import RIDES
from milkrun_service.model.rules.sequence import SEQUENCE
from milkrun_service.model.rules.shipments import SHIPMENTS
from milkrun_service.model.rules.traffic import TRAFFIC
from milkrun_service.model.rules.vehicle_state import VEHICLE_STATE
from milkrun_service.model.rules.vehicle_terms import SERVICE_COSTS, SERVICE_TIMES

RULES = (
    *(roads.ROADS, TRAFFIC, roads.DEPOTS, roads.PROFILES, roads.DRIVING_COST, roads.REASSIGNMENT),
    *(clock.WINDOWS, clock.SEVERAL_WINDOWS, clock.SETUP, skills.SKILLS, skills.PINS, SERVICE_COSTS, SERVICE_TIMES),
    *(load.CAPACITY, load.LOAD_DIMENSIONS, clock.SHIFT, clock.DEPARTURE, *leg_limits.LEG_LIMITS, load.MAX_STOPS),
    *(DEPOT_HOURS, duration.PAID_TIME, duration.BALANCE, duration.MAX_DURATION, breaks.BREAKS, breaks.BREAK_LOADS),
    *(trips.RELEASE_TIMES, trips.RELOADS, SHIPMENTS, load.PICKUPS, RIDES, SEQUENCE, GOODS, RELATIONS),
    *(fleet.FLEET, fleet.SKIPPING, fleet.LOCKS, VEHICLE_STATE),
)
"""In the order that violations are listed and relaxations are made."""
RULE_OF_KIND = {kind: rule for rule in RULES for kind in rule.kinds}

PLAIN_RULES = frozenset(
    {
        *(rule for rule in RULES if rule.always),
        *(roads.DEPOTS, roads.PROFILES, skills.SKILLS, load.LOAD_DIMENSIONS, load.MAX_STOPS, leg_limits.MAX_DISTANCE),
        *(fleet.SKIPPING, fleet.LOCKS, clock.DEPARTURE, skills.PINS),
    }
)
"""Under these alone a route leaves as early as it can, and its state is a few sums. A day with any other is rich."""


def rules_in(problem: Problem, routes: Sequence[Route] = ()) -> list[Rule]:
    """Those that the problem, or the routes given with it, call for."""
    if routes:
        return [rule for rule in RULES if rule.is_used(problem, routes)]
    if "rules" not in problem.memo:
        problem.memo["rules"] = [rule for rule in RULES if rule.is_used(problem)]
    return list(problem.memo["rules"])


@dataclass(frozen=True, eq=False)
class Treatment:
    """What something that works on problems does with each rule. A rule that it does not list, it refuses."""

    name: str
    exact: frozenset[Rule] = field(default=frozenset(), kw_only=True)
    """It keeps these, and counts their cost in full."""
    relaxed: frozenset[Rule] = field(default=frozenset(), kw_only=True)
    """It works on what `Rule.relax` gives and may then ignore the rule, so its bounds hold and its plans may not."""
    ignored: frozenset[Rule] = field(default=frozenset(), kw_only=True)
    """As relaxed, with the problem left as it is. That is sound only for a rule that allows no new route."""

    def unknown(self, problem: Problem, routes: Sequence[Route] = ()) -> Iterator[Rule]:
        known = self.exact | self.relaxed | self.ignored
        return (rule for rule in rules_in(problem, routes) if rule not in known)

    def holds(self, problem: Problem) -> bool:
        return not any(self.unknown(problem))

    def is_exact(self, problem: Problem) -> bool:
        return self.exact.issuperset(rules_in(problem))

    def relax(self, problem: Problem) -> Problem:
        """The problem to work on. Its customers and vehicles keep their positions, and more vehicles may follow."""
        for rule in self.unknown(problem):
            raise ValueError(f"{self.name} has no declaration for {rule.name}")
        for rule in rules_in(problem):
            problem = rule.relax(problem) if rule in self.relaxed else problem
        return problem


_NARROWING = PLAIN_RULES | {
    *(roads.DRIVING_COST, roads.REASSIGNMENT, SERVICE_COSTS, leg_limits.MAX_DRIVING_TIME, clock.SEVERAL_WINDOWS),
    *(clock.SETUP, duration.PAID_TIME, duration.BALANCE, duration.MAX_DURATION, breaks.BREAKS, breaks.BREAK_LOADS),
    *(trips.RELEASE_TIMES, SHIPMENTS, load.PICKUPS, RIDES, SEQUENCE, GOODS, RELATIONS, VEHICLE_STATE),
}
_QUICKER = frozenset({TRAFFIC, SERVICE_TIMES})
LEAST_TIMES = Treatment("the lone routes", relaxed=_QUICKER, ignored=_NARROWING | {trips.RELOADS, DEPOT_HOURS})
"""No leg and no service is quicker than in what this gives."""
SINGLE_TRIPS = Treatment("the reasons", relaxed=_QUICKER | {trips.RELOADS, DEPOT_HOURS}, ignored=_NARROWING)
"""Each trip is a vehicle of its own as well. What no vehicle can do there, none can do at all."""
