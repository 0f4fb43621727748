"""`milkrun evaluate`."""

import argparse

from milkrun_service.cli.connection import connect
from milkrun_service.cli.inputs import load_plan
from milkrun_service.cli.results import deliver, load_day_for_results
from milkrun_service.cli.status import NO_VALID_PLAN, VALID_PLAN

_TIMEOUT_SECONDS = 300


def run(args: argparse.Namespace) -> int:
    day = load_day_for_results(args)
    routes = load_plan(args.plan, args, day)
    with connect(args, day) as client:
        answer = client.evaluate(day.instance, routes, timeout=_TIMEOUT_SECONDS)
    deliver(args, day, answer)
    return NO_VALID_PLAN if answer.violations else VALID_PLAN
