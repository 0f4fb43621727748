"""Checks that Evaluate finds each published best-known plan valid, at its published cost."""

import argparse
import math
import sys
from pathlib import Path

import vrplib

import milkrun
from benchmarks import sets, timed_sets
from benchmarks.tables import Target, number, print_table, print_targets
from milkrun_service.files import read_plan
from milkrun_service.rpc.local import local_server

# The hfvrp plans state their costs in other units than their instances do, and were costed on rounded distances.
_STATED_SCALES = (1, 0.01, 1000, *sets.STATED_SCALES.values())
_SETS = (*sets.PUBLISHED, "durations", "prizes", "reloads", "shipments", "traffic", "groups", "backhauls")


def _check(client: milkrun.Client, case: sets.Case) -> tuple[list[str], bool]:
    assert case.plan_file and case.best_known
    verdict = client.evaluate(case.instance, read_plan(case.plan_file, case.instance))
    total = verdict.solution.cost.total
    stated = vrplib.read_solution(case.plan_file)["cost"]
    agrees = (
        not verdict.violations
        and math.isclose(total, case.best_known, rel_tol=1e-9, abs_tol=5e-5)  # some are stated to four decimals
        and any(math.isclose(total * scale, stated, rel_tol=1e-6) for scale in _STATED_SCALES)
    )
    broken = verdict.violations[0].detail if verdict.violations else "none"
    return [case.name, number(stated), number(case.best_known), number(total), broken], agrees


def _check_in_traffic(client: milkrun.Client, case: sets.Case) -> tuple[list[str], bool]:
    """From the published departures, and again from those that Evaluate chooses, which can be no better."""
    assert case.plan_file
    timed, stated = timed_sets.read_traffic_plan(case.plan_file)
    free = [milkrun.planned_route(route.vehicle_id, route.customer_ids) for route in timed]
    verdicts = [client.evaluate(case.instance, routes) for routes in (timed, free)]
    totals = [verdict.solution.cost.total for verdict in verdicts]
    broken = [violation.detail for verdict in verdicts for violation in verdict.violations]
    agrees = not broken and all(math.isclose(total, stated, rel_tol=1e-7) for total in totals)
    return [case.name, number(stated), number(stated), " and ".join(map(number, totals)), [*broken, "none"][0]], agrees


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of benchmark data")
    parser.add_argument("--only", nargs="+", choices=_SETS, default=_SETS, metavar="SET", help="the sets to check")
    args = parser.parse_args()
    try:
        cases = {set_name: sets.load(args.data, set_name) for set_name in args.only}
    except FileNotFoundError as error:
        sys.exit(str(error))

    rows, targets = [], []
    with local_server() as address, milkrun.Client(address) as client:
        for set_name, members in cases.items():
            checks = [(_check_in_traffic if set_name == "traffic" else _check)(client, case) for case in members]
            rows += [row for row, _ in checks]
            agreed = sum(agrees for _, agrees in checks)
            measured = f"{agreed} of {len(checks)}"
            targets.append(Target(f"`{set_name}`", "each plan valid, at its cost", measured, agreed == len(checks)))
    print_table("Best-known plans", ["Instance", "Stated", "In the instance's units", "Evaluate", "Broken rule"], rows)
    print_targets(targets)
    sys.exit(0 if all(target.met for target in targets) else 1)


if __name__ == "__main__":
    main()
