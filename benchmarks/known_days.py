"""Seeded days with wages, breaks, trips and shipments, most of them with a good plan known or a plainer twin."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from benchmarks import planted
from milkrun.v1 import problem_pb2 as pb

_MORNING = 480
_SPEED = 0.5


class KnownDay(NamedTuple):
    """A day, and what to hold its answer to: the cheaper of `plan` and the twin's answer."""

    day: pb.Instance
    plan: Sequence[pb.PlannedRoute] = ()
    """Valid, and serves everyone."""
    twin: pb.Instance | None = None
    """Any plan for it gives the day a plan that costs `surcharge` more."""
    surcharge: float = 0
    engine: str = "auto"
    """For the day. The twin is solved with `auto`."""


def _town(random: np.random.Generator, size: int, radius: float = 15, service_time: float = 0) -> pb.Instance:
    day = pb.Instance(depots=[pb.Depot(id="depot", location=pb.Location(x=0, y=0))], window_rule="WINDOW_RULE_START_BY")
    for number, (x, y) in enumerate(random.uniform(-radius, radius, (size, 2)).round(3)):
        day.customers.add(id=f"c{number}", location=pb.Location(x=x, y=y), service_time=service_time)
    return day


def _add_demands(random: np.random.Generator, day: pb.Instance) -> None:
    for stop in day.customers:
        stop.demand.append(int(random.integers(1, 10)))


def _add_vans(day: pb.Instance, count: int) -> pb.Vehicle:
    return day.vehicles.add(id="van", count=count, speed=_SPEED, shift=pb.TimeWindow(earliest=_MORNING))


def _add_break(van: pb.Vehicle, duration: float, earliest: float, latest: float, from_departure: bool = False) -> None:
    window = pb.TimeWindow(earliest=earliest, latest=latest)
    van.breaks.add(id=f"break {len(van.breaks) + 1}", duration=duration, window=window, from_departure=from_departure)


def _copy(day: pb.Instance) -> pb.Instance:
    return pb.Instance.FromString(day.SerializeToString())


def _route(day: pb.Instance, *trips: list[int]) -> pb.PlannedRoute:
    return pb.PlannedRoute(
        vehicle_id="van",
        customer_ids=[day.customers[place - 1].id for trip in trips for place in trip],
        reloads=[pb.PlannedReload(after_stop=count, depot_id="depot") for count in accumulate(map(len, trips[:-1]))],
    )


def _plant(random: np.random.Generator, day: pb.Instance, routes: list[list[int]], width: int, decoys: int) -> KnownDay:
    """Gives each stop a window around its time on these routes, up to `decoys` others, and a tight shift."""
    finishes = []
    for route in routes:
        starts, finish = planted.drive(day, route)
        finishes.append(finish)
        for place, start in zip(route, starts, strict=True):
            opens = [math.floor(start - random.uniform(0, width - 1))]
            for other in random.integers(_MORNING, _MORNING + 540, decoys):
                if all(abs(other - each) > width for each in opens):
                    opens.append(int(other))
            windows = [pb.TimeWindow(earliest=each, latest=each + width) for each in sorted(opens)]
            if len(windows) == 1:
                day.customers[place - 1].window.CopyFrom(windows[0])
            else:
                day.customers[place - 1].windows.extend(windows)
    day.vehicles[0].shift.latest = math.ceil(max(finishes)) + 2
    return KnownDay(day, [_route(day, route) for route in routes])


def one_van_reloads(seed: int, size: int = 200) -> KnownDay:
    twin = _town(random := np.random.default_rng(seed), size)
    _add_demands(random, twin)
    twin.vehicles.add(id="van", count=size, capacity=[80])
    day = _copy(twin)
    day.vehicles[0].count, day.vehicles[0].max_trips = 1, size
    return KnownDay(day, twin=twin)


def full_trips(seed: int, size: int = 240) -> KnownDay:
    """Every trip that the fleet may make has to be 99% full, with six orders on average."""
    vans = max(1, size // 24)
    twin = _town(random := np.random.default_rng(seed), 24 * vans)
    loads = [np.diff([0, *np.sort(random.choice(999, 5, replace=False)) + 1, 1000]) for _ in range(4 * vans)]
    for stop, load in zip(twin.customers, np.concatenate(loads), strict=True):
        stop.demand.append(load)
    twin.vehicles.add(id="van", count=4 * vans, capacity=[1010])
    day = _copy(twin)
    day.vehicles[0].count, day.vehicles[0].max_trips = vans, 4
    trips = np.arange(1, 24 * vans + 1).reshape(vans, 4, 6).tolist()
    return KnownDay(day, [_route(day, *each) for each in trips], twin)


def spare_van(seed: int, size: int = 200) -> KnownDay:
    """Dear vans stand ready, and the shift is just long enough for one to every 50 stops."""
    twin = _town(random := np.random.default_rng(seed), size, radius=12, service_time=5)
    _add_demands(random, twin)
    day = _copy(twin)
    twin.vehicles.add(id="van", count=size, capacity=[40])
    van = _add_vans(day, 30 + size // 50)
    van.capacity[:], van.fixed_cost, van.max_trips, van.reload_time = [40], 300, 10, 15

    distance = planted.distances(planted.points_of(day))

    def minutes(*trips: list[int]) -> float:
        return sum(planted.length(distance, trip) / _SPEED + 5 * len(trip) + van.reload_time for trip in trips)

    trips = planted.savings(distance, [stop.demand[0] for stop in day.customers], 40)
    rounds: list[list[list[int]]] = [[] for _ in range(max(1, size // 50))]
    for trip in sorted(trips, key=minutes, reverse=True):
        min(rounds, key=lambda each: minutes(*each)).append(trip)
    van.shift.latest = math.ceil(_MORNING + max(minutes(*each) for each in rounds) - van.reload_time)
    return KnownDay(day, [_route(day, *each) for each in rounds], twin, van.fixed_cost * len(rounds))


def depot_shipments(seed: int, size: int = 300) -> KnownDay:
    """Deliveries stated as shipments from the depot's address."""
    twin = _town(random := np.random.default_rng(seed), size // 2)
    _add_demands(random, twin)
    twin.vehicles.add(id="van", count=size, capacity=[80])
    day = _copy(twin)
    day.vehicles[0].count = 3
    for stop in list(day.customers):
        day.customers.add(id=f"load {stop.id}", location=day.depots[0].location)
        day.shipments.add(pickup_customer_id=f"load {stop.id}", delivery_customer_id=stop.id, load=[stop.demand.pop()])
    return KnownDay(day, twin=twin)


def lanes(seed: int, size: int = 320) -> KnownDay:
    """Parcels travel in eights between ten places. The twin sends each eight as one."""
    day = _town(random := np.random.default_rng(seed), 0)
    van = _add_vans(day, max(2, size // 80))
    van.capacity[:], van.speed, van.shift.latest = [24], 0.6, _MORNING + 540
    twin, places = _copy(day), random.uniform(-15, 15, (10, 2)).round(2)
    for lane in range(max(1, size // 16)):
        ends = places[random.choice(10, 2, replace=False)]
        for instance, parcels in ((day, 8), (twin, 1)):
            for parcel in range(parcels):
                ids = f"p{lane}.{parcel}", f"d{lane}.{parcel}"
                for name, (x, y) in zip(ids, ends, strict=True):
                    instance.customers.add(id=name, location=pb.Location(x=x, y=y), service_time=4 / parcels)
                instance.shipments.add(pickup_customer_id=ids[0], delivery_customer_id=ids[1], load=[8 / parcels])
    return KnownDay(day, twin=twin)


def shared_setups(seed: int, size: int = 336) -> KnownDay:
    """An address has up to five orders and a long setup, which the shifts leave time to pay only once."""
    addresses = _town(random := np.random.default_rng(seed), size // 3)
    day, routes = _town(random, 0), []
    for sector in planted.sectors(planted.points_of(addresses), max(1, size // 42)):
        first = len(day.customers) + 1
        for place in np.repeat(sector, random.integers(1, 6, len(sector))):
            location = addresses.customers[place - 1].location
            day.customers.add(id=f"c{len(day.customers)}", location=location, service_time=1, setup_time=15)
        routes.append(list(range(first, len(day.customers) + 1)))
    _add_break(_add_vans(day, len(routes)), 30, 690, 780)
    return _plant(random, day, routes, width=46, decoys=0)


def many_windows(seed: int, size: int = 240) -> KnownDay:
    day = _town(random := np.random.default_rng(seed), size, service_time=12)
    van = _add_vans(day, max(1, size // 20))
    return _plant(random, day, planted.sectors(planted.points_of(day), van.count), width=21, decoys=3)


def villages(seed: int, size: int = 112) -> KnownDay:
    """Each of two far villages pays for its trip only as a whole, and only just. In the twin, none may be skipped."""
    villagers = size * 2 // 5
    twin = _town(random := np.random.default_rng(seed), size - 2 * villagers, radius=12)
    prizes = {}
    for angle in random.uniform(0, 2 * math.pi) + np.array([0, 2.1]):
        away = random.uniform(150, 250)
        for x, y in away * np.array([math.cos(angle), math.sin(angle)]) + random.uniform(-3, 3, (villagers, 2)):
            stop = twin.customers.add(id=f"c{len(twin.customers)}", location=pb.Location(x=x, y=y))
            prizes[stop.id] = 2.5 * away / villagers
    twin.vehicles.add(id="van", count=6, capacity=[math.ceil(villagers * 1.13)])
    for stop in twin.customers:
        stop.demand.append(1)
    day = _copy(twin)
    for stop in day.customers[-2 * villagers :]:
        stop.skip_cost = prizes[stop.id]
    return KnownDay(day, twin=twin)


def two_stops(seed: int, size: int = 4) -> KnownDay:
    """A tiny day of many rules on lopsided roads, for the search alone. The twin is the same day, which gets proved."""
    day = _town(random := np.random.default_rng(seed), size, service_time=2)
    distance, duration = random.choice([1, 3, 6, 9], (2, size + 1, size + 1)) * (1 - np.eye(size + 1))
    day.matrices.add(distance=distance.ravel(), duration=duration.ravel())
    day.depots[0].location.matrix_index = 0
    for place, stop in enumerate(day.customers, 1):
        stop.location.matrix_index, stop.late_cost, stop.skip_cost = place, 0.6, int(random.integers(15, 60))
        for opens in random.integers(0, 20, 2) + np.array([0, 28]):
            stop.windows.add(earliest=opens, latest=opens + 8)
    shift = pb.TimeWindow(earliest=0, latest=60)
    van = day.vehicles.add(
        id="van", shift=shift, fixed_cost=8, cost_per_time=0.3, max_driving_time=18, balance_cost=0.05
    )
    _add_break(van, 5, 12, 12, from_departure=True)
    day.vehicles.add(id="taxi", shift=shift, cost_per_time=2, max_duration=22)
    return KnownDay(day, twin=day, engine="search")


def _dense_rounds(seed: int, size: int, stops_a_van: int, service_time: float, decoys: int) -> KnownDay:
    day = _town(random := np.random.default_rng(seed), size, radius=4, service_time=service_time)
    for stop in day.customers:
        stop.late_cost = 1
    van = _add_vans(day, max(1, size // stops_a_van))
    van.cost_per_time = 0.4
    for rest in ((15, 100, 150), (30, 220, 300), (15, 360, 420)):
        _add_break(van, *rest, from_departure=True)
    return _plant(random, day, planted.sectors(planted.points_of(day), van.count), 121, decoys)


def slow_timetables(seed: int, size: int = 240) -> KnownDay:
    """Routes of 80 stops with priced lateness, wages, and three breaks that count from the departure."""
    return _dense_rounds(seed, size, 80, 3, decoys=0)


def no_plan(seed: int, size: int = 480) -> KnownDay:
    """The same with routes of 120 stops, most of which have two windows."""
    return _dense_rounds(seed, size, 120, 1.5, decoys=1)


def evening_round(seed: int, size: int = 60) -> KnownDay:
    """All the work comes after the hours of lunch, which is listed after a rest that is needed."""
    twin = _town(np.random.default_rng(seed), size, radius=10, service_time=10)
    for stop in twin.customers:
        stop.window.earliest, stop.window.latest = 900, 1290
    van = _add_vans(twin, math.ceil(size / 20))
    van.max_duration, van.fixed_cost, van.shift.latest = 420, 100, 1320
    _add_break(van, 15, 120, 180, from_departure=True)
    day = _copy(twin)
    _add_break(day.vehicles[0], 30, 720, 810)
    van.shift.earliest = 840
    return KnownDay(day, twin=twin)


KINDS: dict[str, Callable[..., KnownDay]] = {
    kind.__name__.replace("_", "-"): kind
    for kind in (
        *(one_van_reloads, full_trips, spare_van, depot_shipments, lanes, shared_setups, many_windows, villages),
        *(two_stops, slow_timetables, no_plan, evening_round),
    )
}


def wage_and_lunch(seed: int, size: int = 1000, stops_a_route: int = 20) -> KnownDay:
    """A wage too small to matter and a lunch, neither of which need cost any fuel, and the plain day as its twin.

    Lunch goes by the clock on odd seeds, and counts from the departure on even ones.
    """
    twin = _town(np.random.default_rng(seed), size, radius=50, service_time=5)
    for stop in twin.customers:
        stop.demand.append(1)
    routes = math.ceil(size / stops_a_route)
    _add_vans(twin, routes + routes // 5).capacity.append(stops_a_route)
    day = _copy(twin)
    day.vehicles[0].cost_per_time = 1e-4
    _add_break(day.vehicles[0], 30, *((720, 810) if seed % 2 else (180, 270)), from_departure=not seed % 2)
    return KnownDay(day, twin=twin)


def long_route(seed: int, size: int = 250) -> KnownDay:
    """One route with eight windows a stop, four breaks and wages."""
    day = _town(random := np.random.default_rng(seed), size, radius=4, service_time=1.5)
    van = _add_vans(day, 1)
    van.cost_per_time = 0.4
    for earliest in (100, 220, 340, 460):
        _add_break(van, 15, earliest, earliest + 60, from_departure=True)
    (route,) = planted.sectors(planted.points_of(day), 1)
    for place, start in zip(route, planted.drive(day, route)[0], strict=True):
        stop = day.customers[place - 1]
        stop.late_cost = 1
        for opens in math.floor(start - random.uniform(0, 39)) + 60 * (np.arange(8) - random.integers(6)):
            stop.windows.add(earliest=opens, latest=opens + 40)
    return KnownDay(day, [_route(day, route)])


def large_day(seed: int, size: int = 10_000) -> pb.Instance:
    """Wages, a lunch and three trips a van. A fifth of the stops are the ends of shipments."""
    day = _town(random := np.random.default_rng(seed), size, radius=25, service_time=4)
    _add_demands(random, day)
    for pickup, delivery in list(pairwise(day.customers[: size // 5]))[::2]:
        day.shipments.add(pickup_customer_id=pickup.id, delivery_customer_id=delivery.id, load=[pickup.demand.pop()])
        delivery.demand.pop()
    van = _add_vans(day, max(2, size // 10))
    van.capacity[:], van.speed, van.shift.latest = [80], 0.8, _MORNING + 600
    van.cost_per_time, van.max_trips, van.reload_time = 0.3, 3, 15
    _add_break(van, 30, 720, 810)
    return day


def many_vehicle_types(seed: int, size: int = 1000) -> pb.Instance:
    """Ten vehicles to a stop, no two alike."""
    day = _town(random := np.random.default_rng(seed), size, service_time=5)
    _add_demands(random, day)
    for number in range(10 * size):
        begins = int(random.integers(360, 600))
        van = day.vehicles.add(id=f"v{number}", speed=_SPEED, capacity=[int(random.integers(60, 160))])
        van.shift.earliest, van.shift.latest = begins, begins + 540
        van.fixed_cost, van.cost_per_distance, van.cost_per_time = random.uniform((20, 0.8, 0.2), (80, 1.2, 0.4))
        _add_break(van, 30, begins + 180, begins + 300)
    return day
