"""Lives through seeded days with delays and mishaps, re-planning every 20 to 30 minutes, and times `Suggest`."""

import argparse
import inspect
import math
import statistics
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import milkrun
from benchmarks.live import backend, checks
from benchmarks.live.world import World
from benchmarks.tables import Target, print_table, print_targets
from milkrun.v1.problem_pb2 import Customer
from milkrun_service.rpc.local import local_server

_SLOTS = [(480 + 60 * hour, 540 + 60 * hour) for hour in range(9)]


@dataclass
class Outcome:
    replans: int = 0
    refused: int = 0
    unusable: int = 0
    undelivered: int = 0
    complaints: list[str] = field(default_factory=list)


def live_through(client: milkrun.Client, world: World, seconds: float) -> Outcome:
    """Drivers keep their old sheets when an answer is refused or cannot be driven."""
    outcome = Outcome()
    while not world.over:
        day, routes = backend.request_for(world)
        outcome.replans += 1
        try:
            answer = client.solve(day, initial_routes=routes, now=world.now, time_limit=seconds, threads=1)
            faults = checks.faults(world, answer)
            outcome.unusable += bool(faults)
        except milkrun.InvalidInput as error:
            faults = [f"refused: {error}"]
            outcome.refused += 1
        outcome.complaints += [f"at {world.now:.1f}, {fault}" for fault in faults]
        if not faults:
            backend.hand_out(world, answer.solution)
        world.advance()
    outcome.undelivered = len(world.orders)
    return outcome


def _days(client: milkrun.Client, args: argparse.Namespace) -> list[Target]:
    worlds = [World(seed) for seed in args.seeds]
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(lambda world: live_through(client, world, args.seconds), worlds))
    for seed, outcome in zip(args.seeds, outcomes, strict=True):
        for complaint in outcome.complaints[:5]:
            print(f"Seed {seed}: {complaint}", file=sys.stderr)
    print_table("What happened", ["Event", "Times"], sum((each.events for each in worlds), Counter[str]()).items())
    replans, refused, unusable, undelivered = (
        sum(getattr(each, name) for each in outcomes) for name in ("replans", "refused", "unusable", "undelivered")
    )
    work, usable = f"{len(worlds)} days, {args.seconds:g} s a re-plan", replans - refused - unusable
    lines = len(inspect.getsourcelines(backend.request_for)[0])
    return [
        Target(work, "all usable, none refused", f"{usable} of {replans}, {refused} refused", usable == replans),
        Target(
            "Orders undelivered, a day", "at most 1", f"{undelivered / len(worlds):.2f}", undelivered <= len(worlds)
        ),
        Target("The code that turns the state into a request", "under 40 lines", str(lines), lines < 40),
    ]


def booking_day(seed: int, stops: int) -> milkrun.Instance:
    """A morning's orders for vans that make one trip each, so that a new order can only go between two stops."""
    day, _ = backend.request_for(World(seed, stops=stops * 5 // 4, vans=stops // 8))
    for vehicle in day.vehicles:
        vehicle.max_trips, vehicle.capacity[0] = 1, 60
    return day


def cheapest_by_evaluate(
    client: milkrun.Client, day: milkrun.Instance, route: milkrun.PlannedRoute, order: Customer
) -> float:
    """The least rise in a route's cost, over every position for the order. Infinite if it fits nowhere."""
    names = list(route.customer_ids)
    alone = milkrun.instance(day.depots, [each for each in day.customers if each.id in names], day.vehicles)
    alone.window_rule = day.window_rule
    before = client.evaluate(alone, [route]).solution.cost.total
    alone.customers.append(order)
    verdicts = (
        client.evaluate(alone, [milkrun.planned_route(route.vehicle_id, [*names[:k], order.id, *names[k:]])])
        for k in range(len(names) + 1)
    )
    return min((each.solution.cost.total - before for each in verdicts if not each.violations), default=math.inf)


def slots_that_agree(
    client: milkrun.Client, day: milkrun.Instance, routes: list[milkrun.PlannedRoute], order: Customer
) -> int:
    """In how many of the slots `Suggest` finds the cost that trying every position with `Evaluate` does."""
    suggestions = client.suggest(day, routes, order.id, windows=_SLOTS).suggestions
    busy = [route for route in routes if route.customer_ids]
    used = Counter(route.vehicle_id for route in busy)
    idle = [milkrun.planned_route(each.id) for each in day.vehicles if used[each.id] < each.count]
    agreed, trial = 0, Customer.FromString(order.SerializeToString())
    for index, slot in enumerate(_SLOTS):
        trial.window.earliest, trial.window.latest = slot
        expected = min(cheapest_by_evaluate(client, day, route, trial) for route in busy + idle)
        found = next((each.added_cost for each in suggestions if each.window_index == index), math.inf)
        agreed += math.isclose(found, expected, abs_tol=1e-5)
    return agreed


def _suggest(client: milkrun.Client, args: argparse.Namespace) -> list[Target]:
    day = booking_day(args.seeds[0], 300)
    routes = milkrun.planned_routes(client.solve(day, engine="search", time_limit=2, threads=1).solution)
    order = milkrun.customer("new", x=3, y=-5, demand=2, service_time=6)
    day.customers.append(order)
    seconds = []
    for _ in range(21):
        began = time.perf_counter()
        client.suggest(day, routes, order.id, windows=_SLOTS)
        seconds.append(time.perf_counter() - began)
    median, agreed = 1000 * statistics.median(seconds), slots_that_agree(client, day, routes, order)
    return [
        Target("`Suggest`, 300 stops, nine windows: the median call", "30 ms", f"{median:.1f} ms", median <= 30),
        Target("Its cost, against every position", "the same", f"in {agreed} of {len(_SLOTS)}", agreed == len(_SLOTS)),
    ]


def main() -> None:
    parts = {"days": _days, "suggest": _suggest}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts), help="the parts to run")
    parser.add_argument("--seeds", type=int, nargs="+", default=list(range(1, 9)), help="one for each day")
    parser.add_argument("--seconds", type=float, default=0.5, help="the time limit of a re-plan")
    args = parser.parse_args()
    with local_server(workers=2, threads=1) as address, milkrun.Client(address) as client:
        print_targets([target for name in args.only for target in parts[name](client, args)])


if __name__ == "__main__":
    main()
