"""Seeded small days that draw one newer kind of rule, or all of them, together with all that `mixed_case` draws.

About three in four are feasible, and in most of those the newer rules change the optimum.
"""

from typing import NamedTuple

from engines.random_relations import add_relations, drop_relations_against_locks
from engines.random_replans import initial_routes
from engines.random_rides import add_rides, add_rides_under_way
from engines.random_rules import RuleDraw
from engines.random_states import day_under_way, use_time_unit
from engines.random_terms import add_terms
from engines.random_traffic import add_traffic
from milkrun.v1 import problem_pb2 as pb


class Case(NamedTuple):
    instance: pb.Instance
    initial_routes: list[pb.PlannedRoute]
    reassignment_cost: float
    now: float | None


def live_case(seed, max_customers=5):
    """One in four has no rule of working time, and so may have fractions, and lat and lng."""
    draw = DayDraw(f"live-{seed}", max_customers, time=0.8 if seed % 4 else 0.0)
    use_time_unit(draw)
    return draw.finish(live=True)


def traffic_case(seed, max_customers=4):
    draw = DayDraw(f"traffic-{seed}", max_customers, unix_time=False)
    add_traffic(draw)
    return draw.finish()


def rides_case(seed, max_customers=4):
    draw = DayDraw(f"rides-{seed}", max_customers)
    add_rides(draw)
    return draw.finish()


def relations_case(seed, max_customers=5):
    draw = DayDraw(f"relations-{seed}", max_customers)
    add_relations(draw)
    add_terms(draw)
    return draw.finish()


def everything_case(seed, max_customers=4):
    """Traffic and limits on rides are refused together, so they take turns."""
    in_traffic = seed % 2
    draw = DayDraw(f"everything-{seed}", max_customers, unix_time=not in_traffic)
    draw.allow_skips()
    add_relations(draw)
    add_terms(draw)
    (add_traffic if in_traffic else add_rides)(draw)
    return draw.finish(live=draw.chance(0.8), add_facts=None if in_traffic else add_rides_under_way)


class DayDraw(RuleDraw):
    """Draws the older rules at once, so that the newer ones can be fitted to them. `finish` adds the routes."""

    def __init__(self, name, max_customers, time=0.8, unix_time=True):
        super().__init__(name, max_customers, time=time, loads=0.9)
        self.size = max(self.size, min(3, max_customers))
        if not unix_time:  # There a jam would stretch a float's own step beyond the tolerance.
            self.offset = min(self.offset, 86_400)
        self.case()
        self.loosen()
        for vehicle in self.instance.vehicles:
            del vehicle.breaks[2:]  # Each further one makes the brute force several times slower.

    def initial_routes(self):
        return []

    def loosen(self):
        """The older rules alone make a quarter of all days infeasible, and would leave the newer ones no share."""
        if self.instance.vehicles[-1].id != "hired" and self.chance(0.8):
            self.add_hired_vehicle()
        for customer in self.instance.customers:
            if self.chance(0.5) and not customer.HasField("late_cost"):
                customer.late_cost = self.money * self.random.choice([0.1, 0.5, 2])
                customer.ClearField("max_lateness")
            if customer.HasField("skip_cost") and self.chance(0.6):
                customer.skip_cost += self.money * 100

    def allow_skips(self):
        """For days with so many rules that few would be feasible otherwise."""
        for customer in self.instance.customers:
            if self.chance(0.8):
                customer.skip_cost = self.money * (200 + self.amount(200))

    def finish(self, live=False, add_facts=None):
        if live:
            routes, now = day_under_way(self, add_facts)
        else:
            routes, now = initial_routes(self) if self.chance(0.4) else [], None
        drop_relations_against_locks(self.instance, routes, now)
        moving = self.money * (1 + self.amount(15)) if routes and self.chance(0.4) else 0.0
        return Case(self.instance, routes, moving, now)
