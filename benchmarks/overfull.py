"""Whether short solves of overfull days answer on time, with the last plan that they found and its explanation."""

import argparse
import random
import time
from collections.abc import Collection
from itertools import product
from typing import Any, NamedTuple

import grpc

import milkrun
from benchmarks.replica import Replica
from benchmarks.tables import Target, print_targets
from milkrun.v1 import service_pb2 as pb
from milkrun.v1.problem_pb2 import Instance
from milkrun.v1.service_pb2_grpc import DispatchServiceStub
from milkrun.v1.solution_pb2 import UNSERVED_REASON_NOT_PLANNED

RULES = ("wages", "breaks", "reloads", "shipments")
_MOST_LATE = 0.1


class Answer(NamedTuple):
    late: float
    is_best: bool
    """Whether no message of its stream had a better plan."""
    has_notes: bool
    left_out: int
    explained: int


def overfull_day(size: int, rules: Collection[str], seed: int = 1) -> Instance:
    """The vans have room for about two thirds of the goods."""
    rng = random.Random(f"{size} {seed}")
    shipments = size // 10 if "shipments" in rules else 0
    customers = []
    for k in range(size):
        opens = rng.choice([480, 480, 600, 780])
        terms: dict[str, Any] = {"demand": rng.randint(4, 12), "earliest": opens, "latest": opens + 240}
        place: dict[str, Any] = {"x": rng.uniform(-25, 25), "y": rng.uniform(-25, 25)}
        customers.append(milkrun.customer(f"c{k}", service_time=8, **place, **({} if k < 2 * shipments else terms)))
    van: dict[str, Any] = {"count": max(1, size // 25), "earliest": 480, "latest": 1020}
    trips = 2 if "reloads" in rules else 1
    van["capacity"] = sum(sum(each.demand) for each in customers) * 2 // (3 * trips * van["count"])
    if "wages" in rules:
        van |= {"cost_per_time": 0.4, "overtime_after": 420, "overtime_cost": 0.3}
    if "breaks" in rules:
        van["breaks"] = [milkrun.driver_break("lunch", duration=30, earliest=690, latest=810)]
    if "reloads" in rules:
        van |= {"max_trips": trips, "reload_time": 15}
    pairs = [milkrun.shipment(f"c{2 * k}", f"c{2 * k + 1}", load=5) for k in range(shipments)]
    depots = [milkrun.depot("depot", x=0, y=0)]
    return milkrun.instance(depots, customers, [milkrun.vehicle("van", **van)], shipments=pairs)


def ask(stub: DispatchServiceStub, day: Instance, seconds: float) -> Answer:
    request = pb.SolveRequest(instance=day)
    request.options.time_limit.FromMilliseconds(round(1000 * seconds))
    began = time.monotonic()
    solutions = [response.solution for response in stub.SolveStream(request)]
    late, last = time.monotonic() - began - seconds, solutions[-1]
    ranks = [(len(each.unserved), each.cost.total) for each in solutions if each.routes]
    explained = sum(each.reason != UNSERVED_REASON_NOT_PLANNED for each in last.unserved)
    return Answer(late, bool(last.routes) and ranks[-1] == min(ranks), bool(last.notes), len(last.unserved), explained)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs="+", default=[50, 200], metavar="N", help="stops in a day")
    parser.add_argument(
        "--limits", type=float, nargs="+", default=[0.3, 1, 2, 5], metavar="SECONDS", help="time limits"
    )
    parser.add_argument("--seed", type=int, default=1, help="chooses the days")
    args = parser.parse_args()
    answers = []
    with Replica("--workers", 1) as replica, grpc.insecure_channel(replica.address) as channel:
        print("| Rules | Stops | Limit, s | Past it, ms | Left out | With a reason |\n|---|---|---|---|---|---|")
        for rules, size, seconds in product([*zip(RULES), RULES], args.sizes, args.limits):
            answers.append(answer := ask(DispatchServiceStub(channel), overfull_day(size, rules, args.seed), seconds))
            figures = f"{seconds:g} | {1000 * answer.late:.0f} | {answer.left_out} | {answer.explained}"
            print(f"| {', '.join(rules)} | {size} | {figures} |", flush=True)
        fallbacks, restarts = len(replica.events("answer_fell_back")), len(replica.events("worker_lost"))
    latest = max(answer.late for answer in answers)
    share = sum(answer.explained for answer in answers) / sum(answer.left_out for answer in answers)
    faults = {
        "Answers that fell back on an older plan": fallbacks,
        "Answers with no plan, or a worse one than was streamed": sum(not answer.is_best for answer in answers),
        "Answers without their notes": sum(not answer.has_notes for answer in answers),
        "Workers restarted": restarts,
    }
    targets = [Target(work, "none", f"{count} in {len(answers)} solves", not count) for work, count in faults.items()]
    targets.append(
        Target("Past the limit, at worst", f"at most {_MOST_LATE} s", f"{latest:.3f} s", latest <= _MOST_LATE)
    )
    print()
    print_targets([*targets, Target("Of those left out, with a reason", "", f"{share:.0%}", None)])


if __name__ == "__main__":
    main()
