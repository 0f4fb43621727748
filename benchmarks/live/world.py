"""Vans, orders and what befalls them in one seeded day. Times are minutes from midnight, and places are in km."""

import math
import random
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Point = tuple[float, float]

DEPOT: Point = (0.0, 0.0)
OPENING = 480
SHIFT_ENDS = {"morning": 750, "day": 1140}
LUNCH_VANS = "day"
LUNCH_FROM, LUNCH_BY, LUNCH_MINUTES = 690, 810, 30
SPEED = 0.5
CAPACITY = 30
SERVICE_MINUTES = 6
RELOAD_MINUTES = 10
MOST_TRIPS = 8
MOST_LATENESS = 240
_LAST_ORDERS = 900


@dataclass(eq=False)
class Order:
    name: str
    place: Point
    size: int
    earliest: float
    latest: float
    source: Point | None = None
    """Where its goods wait, if they are neither at the depot nor on a van."""
    van: "Van | None" = None

    @property
    def pickup_name(self) -> str:
        return f"{self.name} pickup"


class Step(NamedTuple):
    """One line of a driver's sheet."""

    kind: Literal["leave", "pickup", "deliver", "reload", "lunch", "home"]
    order: Order | None = None
    not_before: float = 0


@dataclass(eq=False)
class Van:
    kind: str
    number: int
    place: Point = DEPOT
    clock: float = OPENING
    """When it is really free, which the office does not know."""
    expected_free: float = OPENING
    left_at: float | None = None
    """When this spell of duty began; None while off duty."""
    earlier_duty: float = 0
    trips: int = 0
    had_lunch: bool = False
    broken: bool = False
    unwanted: int = 0
    """Cancelled goods on board."""
    steps: list[Step] = field(default_factory=list)


class World:
    def __init__(self, seed: int, stops: int = 150, vans: int = 10) -> None:
        """A fifth of the stops are ordered during the day, a third of those as shipments."""
        self._random = draw = random.Random(seed)
        self.now: float = OPENING
        self.events = Counter[str]()
        self.vans = [
            Van(kind, number + 1)
            for kind, count in (("morning", vans * 2 // 5), ("day", vans - vans * 2 // 5))
            for number in range(count)
        ]
        self.orders = [self._order(f"o{k}", draw.uniform(OPENING, 780)) for k in range(stops - stops // 5)]
        """Those that are known and still open."""
        self._coming = []
        for k in range(stops // 5 - stops // 30):
            order = self._order(f"n{k}", draw.uniform(OPENING, _LAST_ORDERS))
            order.source = self._somewhere() if k < stops // 30 else None
            self._coming.append(order)
        self._breakdown = draw.uniform(570, 720)

    @property
    def over(self) -> bool:
        on_duty = any(van.left_at is not None for van in self.vans)
        return not on_duty and (self.now > max(SHIFT_ENDS.values()) or not (self.orders or self._coming))

    def on_board(self, van: Van) -> list[Order]:
        return [order for order in self.orders if order.van is van]

    def advance(self) -> None:
        """Lets 20 to 30 minutes pass, in which the drivers follow their sheets as well as they can."""
        self.now += self._random.uniform(20, 30)
        for van in self.vans:
            speed = SPEED / self._random.choice([0.9, 1, 1, 1.1, 1.3, 1.7])
            while van.steps and van.clock < self.now and self._take_step(van, speed):
                van.steps.pop(0)
            van.clock = max(van.clock, self.now)
        self.orders += [order for order in self._coming if order.earliest <= self.now]
        self._coming = [order for order in self._coming if order.earliest > self.now]
        loaded = [order for order in self.orders if order.van]
        if loaded and self._random.random() < 0.25:
            self._cancel(self._random.choice(loaded))
        elif loaded and self.now >= self._breakdown:
            self._break_down(self._random.choice([order.van for order in loaded if order.van]))

    def _somewhere(self) -> Point:
        return round(self._random.uniform(-12, 12), 2), round(self._random.uniform(-12, 12), 2)

    def _order(self, name: str, opens: float) -> Order:
        return Order(name, self._somewhere(), self._random.randint(1, 4), round(opens), round(opens) + 150)

    def _cancel(self, order: Order) -> None:
        assert order.van
        order.van.unwanted += order.size
        self.orders.remove(order)
        self.events["cancelled on board"] += 1

    def _break_down(self, van: Van) -> None:
        for order in self.on_board(van):
            order.van, order.source = None, van.place
        van.broken, van.left_at, van.unwanted, van.steps, self._breakdown = True, None, 0, [], math.inf
        self.events["breakdown"] += 1

    def _take_step(self, van: Van, speed: float) -> bool:
        """Whether the van's next step is behind it, or at least under way, by now."""
        step = van.steps[0]
        if step.order and not self._is_possible(van, step):
            return True
        if step.kind == "lunch":
            ahead = next(each for each in van.steps if each.kind != "lunch")
            self._drive(van, _place_of(ahead), speed, min(step.not_before, self.now))
        elif not self._drive(van, _place_of(step), speed, self.now):
            return False
        van.clock = max(van.clock, min(step.not_before, self.now))
        if van.clock >= self.now:
            return False
        match step:
            case Step("leave"):
                self.events["second outing"] += van.trips > 0
                van.left_at = van.clock
                self._load(van)
            case Step("reload"):
                self._load(van)
                self._spend(van, RELOAD_MINUTES, RELOAD_MINUTES * self._random.uniform(0.8, 1.5))
            case Step("lunch"):
                van.had_lunch = True
                self._spend(van, LUNCH_MINUTES, LUNCH_MINUTES)
            case Step("home"):
                assert van.left_at is not None
                self.events["shift overrun"] += van.clock > SHIFT_ENDS[van.kind]
                van.earlier_duty, van.left_at = van.earlier_duty + van.clock - van.left_at, None
                self._unload(van)
            case Step(_, Order() as order):
                self._serve(van, order)
        return True

    def _is_possible(self, van: Van, step: Step) -> bool:
        assert step.order
        return step.order in self.orders and (
            bool(step.order.source) if step.kind == "pickup" else step.order.van is van
        )

    def _drive(self, van: Van, to: Point, speed: float, until: float) -> bool:
        """Whether it has arrived."""
        needed, minutes = math.dist(van.place, to) / speed, max(0.0, until - van.clock)
        if needed <= minutes:
            van.place, van.clock = to, van.clock + needed
            return True
        (x, y), share = van.place, minutes / needed
        van.place, van.clock = (x + share * (to[0] - x), y + share * (to[1] - y)), van.clock + minutes
        return False

    def _spend(self, van: Van, usual: float, real: float) -> None:
        van.expected_free, van.clock = van.clock + usual, van.clock + real

    def _unload(self, van: Van) -> None:
        van.unwanted = 0
        for order in self.on_board(van):
            order.van = None

    def _load(self, van: Van) -> None:
        self._unload(van)
        van.trips += 1
        for step in van.steps[1:]:
            if step.kind == "reload":
                break
            if step.order and not step.order.source and not step.order.van:
                step.order.van = van

    def _serve(self, van: Van, order: Order) -> None:
        luck = self._random.random
        long = luck() < 0.05
        self.events["long service"] += long
        self._spend(van, SERVICE_MINUTES, SERVICE_MINUTES * (5 if long else 0.7 + 0.7 * luck()))
        if order.source:
            order.source, order.van = None, van
        elif luck() < 0.03 and van.clock < _LAST_ORDERS:
            order.earliest, order.latest = round(van.clock) + 45, round(van.clock) + 195
            self.events["nobody in"] += 1
        else:
            self.orders.remove(order)
        following = van.steps[1:3]
        if luck() < 0.05 and [step.kind for step in following] == ["deliver", "deliver"]:
            van.steps[1:3] = following[::-1]
            self.events["out of order"] += 1


def _place_of(step: Step) -> Point:
    if not step.order:
        return DEPOT
    return step.order.source or step.order.place
