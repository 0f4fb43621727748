"""Seeded small days that draw one newer kind of rule, or all of them, together with all that `mixed_case` draws.

About three in four are feasible, and in most of those the newer rules change the optimum.
"""

from typing import NamedTuple

from engines.random_replans import initial_routes
from engines.random_rules import RuleDraw
from engines.random_states import day_under_way, use_time_unit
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


class DayDraw(RuleDraw):
    """Draws the older rules at once, so that the newer ones can be fitted to them. `finish` adds the routes."""

    def __init__(self, name, max_customers, time=0.8):
        super().__init__(name, max_customers, time=time, loads=0.9)
        self.size = max(self.size, min(3, max_customers))
        self.case()
        self.loosen()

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

    def finish(self, live=False):
        routes, now = day_under_way(self) if live else (initial_routes(self) if self.chance(0.4) else [], None)
        moving = self.money * (1 + self.amount(15)) if routes and self.chance(0.4) else 0.0
        return Case(self.instance, routes, moving, now)
