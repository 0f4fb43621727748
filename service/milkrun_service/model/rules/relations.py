"""Who is served with whom, and in what order. The members of a ONE_OF are each free to skip; its cost is its own."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from milkrun_service.model.plan import Route, TimedRoute, Violation
from milkrun_service.model.problem import Problem, Relation, Vehicle
from milkrun_service.model.rules.base import Bars, Rule
from milkrun_service.model.travel import Bools, Floats, Ints
from milkrun_service.model.wording import quoted

KINDS = ("SAME_VEHICLE", "IN_ORDER", "CONSECUTIVE", "DIFFERENT_VEHICLES", "ALL_OR_NONE", "ONE_OF")
SAME_VEHICLE, IN_ORDER, CONSECUTIVE, DIFFERENT_VEHICLES, ALL_OR_NONE, ONE_OF = range(len(KINDS))
"""As kernels know them."""
SHARE_A_ROUTE = KINDS[: CONSECUTIVE + 1]


def relations_of(problem: Problem) -> Mapping[int, Sequence[tuple[int, int]]]:
    """For each customer who is in any: the number of each relation, and the customer's place in it."""
    if "relations" not in problem.memo:
        problem.memo["relations"] = found = defaultdict(list)
        for number, relation in enumerate(problem.relations):
            for place, c in enumerate(relation.customers):
                found[c].append((number, place))
    return problem.memo["relations"]  # type: ignore[no-any-return]


def of_kind(problem: Problem, *kinds: str) -> Iterator[Relation]:
    return (relation for relation in problem.relations if relation.kind in kinds)


def name_of(relation: Relation) -> str:
    return f"relation {quoted(relation.id)}" if relation.id else f"a {relation.kind} relation"


def breaks_a_relation(work: Any, count: int) -> bool:
    """As far as one route shows."""
    totals = work.totals[0]
    totals.serial += 1
    for position in range(count):
        customer = work.tables.customers[work.stops[position].customer]
        for number in range(customer.first_membership, customer.end_membership):
            membership = work.tables.memberships[number]
            met, kind = work.relations_met[membership.relation], membership.kind
            if met.serial == totals.serial and kind != SAME_VEHICLE and kind != ALL_OR_NONE:
                is_apart = kind == CONSECUTIVE and work.stops[position].leg != met.leg + 1
                if kind > CONSECUTIVE or membership.place < met.place or is_apart:
                    return True
            met.serial, met.place, met.leg = totals.serial, membership.place, work.stops[position].leg
    return False


def choices_left_out(problem: Problem, visits: Ints) -> tuple[float, list[int]]:
    """What the ONE_OF relations that nobody serves cost, and the members of the others, who are not missed."""
    cost, spared = 0.0, list[int]()
    for relation in of_kind(problem, "ONE_OF"):
        if visits[list(relation.customers)].any():
            spared += relation.customers
        elif relation.skip_cost < np.inf:
            cost += relation.skip_cost
    return cost, spared


def judge_served(problem: Problem, served: Bools) -> tuple[Bools, Floats, Ints]:
    """For many plans, by [plan, customer]: whether each may serve just those, what it pays, and how many it misses."""
    allowed, cost, missing = np.ones(len(served), np.bool_), np.zeros(len(served)), np.zeros(len(served), np.int64)
    for relation in of_kind(problem, "ALL_OR_NONE", "ONE_OF"):
        count = served[:, relation.customers].sum(axis=1)
        allowed &= (count == 0) | (count == (1 if relation.kind == "ONE_OF" else len(relation.customers)))
        if relation.kind == "ONE_OF" and relation.skip_cost < np.inf:
            cost += relation.skip_cost * (count == 0)
        elif relation.kind == "ONE_OF":
            missing += count == 0
    return allowed, cost, missing


def barred_by_locks(problem: Problem, locked_on: Mapping[int, int], own: int | None) -> frozenset[str]:
    """Ids of those whom a vehicle may not serve, given the vehicle that each locked customer is on."""
    barred = set[int]()
    for relation in problem.relations:
        holders = {locked_on[c] for c in relation.customers if c in locked_on}
        is_theirs = relation.kind in SHARE_A_ROUTE and bool(holders - {own})
        if is_theirs or (relation.kind == "ONE_OF" and holders) or (relation.kind == KINDS[3] and own in holders):
            barred.update(relation.customers)
    return frozenset(problem.customers.ids[c] for c in barred if c not in locked_on)


def _violation(problem: Problem, relation: Relation, v: int | None, c: int, complaint: str, *ids: int) -> Violation:
    detail = f"{name_of(relation)} {complaint.format(*(problem.customers.ids[each] for each in ids))}"
    return Violation("RELATION", v, c, 1.0, detail, relation.id)


class _Relations(Rule):
    def violations(self, problem: Problem, vehicle: Vehicle, timed: TimedRoute) -> Iterator[Violation]:
        route, memberships = timed.route, relations_of(problem)
        met: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        legs = ((trip, c) for trip, stops in enumerate(route.trips()) for c in stops)
        for position, (trip, c) in enumerate(legs):
            for number, place in memberships.get(c, ()):
                met[number].append((position + trip, place, c))
        for number, members in met.items():
            relation = problem.relations[number]
            for (leg, place, before), (next_leg, next_place, c) in pairwise(members):
                if relation.kind == "DIFFERENT_VEHICLES":
                    complaint = "keeps customers {} and {} apart, and one vehicle serves both"
                elif relation.kind in ("IN_ORDER", "CONSECUTIVE") and next_place < place:
                    complaint = "puts customer {} after customer {}, and it is served first"
                elif relation.kind == "CONSECUTIVE" and next_leg > leg + 1:
                    complaint = "allows nothing between customers {} and {}, and the vehicle stops elsewhere"
                else:
                    continue
                yield _violation(problem, relation, route.vehicle, c, complaint, before, c)

    def plan_violations(self, problem: Problem, routes: Sequence[Route], visits: Ints) -> Iterator[Violation]:
        route_of = {c: number for number, route in enumerate(routes) for c in route.customers}
        for relation in problem.relations:
            served = [c for c in relation.customers if c in route_of]
            left = [c for c in relation.customers if c not in route_of]
            elsewhere = [c for c in served if route_of[c] != route_of[served[0]]]
            if relation.kind in SHARE_A_ROUTE and elsewhere:
                complaint = "keeps customers {} and {} on one vehicle, and two serve them"
                yield _violation(problem, relation, None, elsewhere[0], complaint, served[0], elsewhere[0])
            elif relation.kind == "ALL_OR_NONE" and served and left:
                complaint = "asks for all or none, and customer {} is served without customer {}"
                yield _violation(problem, relation, None, left[0], complaint, served[0], left[0])
            elif relation.kind == "ONE_OF" and served[1:]:
                complaint = "asks for only one, and both customer {} and customer {} are served"
                yield _violation(problem, relation, None, served[1], complaint, *served[:2])
            elif relation.kind == "ONE_OF" and not served and relation.skip_cost == np.inf:
                complaint = "needs customer {} or another of its members, and none is on a route"
                yield _violation(problem, relation, None, left[0], complaint, left[0])._replace(is_absence=True)

    def ease(self, problem: Problem, timed: TimedRoute, violation: Violation) -> Problem:
        return self.release(problem, violation)

    def release(self, problem: Problem, violation: Violation) -> Problem:
        """The stop that breaks a relation leaves it."""
        relations = list(problem.relations)
        for number, place in relations_of(problem).get(violation.customer or 0, ()):
            relation = relations[number]
            if relation.id == violation.relation and violation.detail.startswith(name_of(relation)):
                relations[number] = relation._replace(
                    customers=relation.customers[:place] + relation.customers[place + 1 :]
                )
        return replace(problem, relations=tuple(relations))

    def bars(self, problem: Problem, stops: Ints) -> Bars:
        on_route, once_left = np.zeros((2, len(stops), len(stops)), np.bool_)
        for relation in of_kind(problem, "IN_ORDER", "CONSECUTIVE", "DIFFERENT_VEHICLES"):
            place = np.array(
                [relation.customers.index(c) if c in relation.customers else np.nan for c in stops.tolist()]
            )
            both = np.isfinite(place[:, None] + place)
            on_route |= both if relation.kind == "DIFFERENT_VEHICLES" else place[:, None] > place
            once_left |= both & (relation.kind == "CONSECUTIVE")
        return Bars(on_route=on_route, once_left=once_left)


RELATIONS = _Relations(
    "a relation",
    *("Instance.relations", "Relation.kind", "Relation.customer_ids", "Relation.skip_cost"),
    kinds="RELATION",
    spans_locks=True,
)
