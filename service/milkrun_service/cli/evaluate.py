"""`milkrun evaluate`."""

import argparse

from milkrun_service.cli.connection import connect
from milkrun_service.cli.inputs import load_plan, routes_of
from milkrun_service.cli.results import deliver, load_day_for_results
from milkrun_service.cli.status import BAD_INPUT, NO_VALID_PLAN, VALID_PLAN, CommandError
from milkrun_service.cli.terminal import say
from milkrun_service.files.day import PlanFile
from milkrun_service.files.stated_cost import compare_cost

_TIMEOUT_SECONDS = 300


def run(args: argparse.Namespace) -> int:
    day = load_day_for_results(args)
    if args.plan:
        plan = load_plan(args.plan, args, day)
    elif day.request:
        plan = PlanFile(list(day.request.initial_routes), [])
    else:
        raise CommandError(BAD_INPUT, f"{args.file} is not a whole request with routes of its own, so give a PLAN too")
    routes, now = routes_of(plan, day), day.under_way.now if day.under_way else None
    with connect(args, day) as client:
        answer = client.evaluate(day.instance, routes, now=now, timeout=_TIMEOUT_SECONDS, clock_times=day.clock_times)
    deliver(args, day, answer)
    if plan.stated_cost:
        say(f"note: {compare_cost(args.plan, plan.stated_cost, day, answer.solution)}")
    return NO_VALID_PLAN if answer.violations else VALID_PLAN
