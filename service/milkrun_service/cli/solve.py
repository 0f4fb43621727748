"""`milkrun solve`."""

import argparse
import signal
from datetime import timedelta
from typing import Any

from milkrun import Client, Instance, MilkrunError, SolveResponse
from milkrun.v1.service_pb2 import SolveRequest
from milkrun_service.cli import rich_days
from milkrun_service.cli.connection import connect
from milkrun_service.cli.display import is_valid
from milkrun_service.cli.inputs import load_plan, routes_of
from milkrun_service.cli.progress import live_progress
from milkrun_service.cli.results import History, deliver, load_day_for_results
from milkrun_service.cli.status import BAD_INPUT, NO_VALID_PLAN, VALID_PLAN, CommandError
from milkrun_service.cli.terminal import say
from milkrun_service.files import Day

_DEFAULT_TIME_LIMIT = 10.0
_FLAGS = (
    *("engine", "formulation", "time_limit", "stall_limit"),
    *("seed", "threads", "iteration_limit", "reassignment_cost"),
)


def run(args: argparse.Namespace) -> int:
    day = load_day_for_results(args)
    arguments = _arguments(args, day)
    instance = day.instance
    if args.balance:
        from milkrun_service.cli import balance  # numpy is slow to import

        instance = balance.with_balance(instance)
    needs_rich_kernels = not args.server and (
        arguments.get("reassignment_cost")
        or day.under_way
        or rich_days.has_rich_fields(instance, arguments.get("initial_routes", ()))
    )
    if needs_rich_kernels:
        rich_days.compile_rich_kernels()
    with connect(args, day) as client:
        if needs_rich_kernels:
            rich_days.load_rich_kernels(client)
        answer, history = _follow(client, instance, arguments)
    if args.balance:
        balance.count_as_balance(answer.solution, day.instance)
    deliver(args, day, answer, history)
    return VALID_PLAN if is_valid(answer) else NO_VALID_PLAN


def _arguments(args: argparse.Namespace, day: Day) -> dict[str, Any]:
    """The keywords of the call: the flags that were given, over whatever a whole request says."""
    request = day.request or SolveRequest()
    arguments = {
        field.name: value.ToTimedelta() if field.message_type else value
        for field, value in request.options.ListFields()
    }
    arguments |= {field.name: value for field, value in request.ListFields() if field.name != "options"}
    flags = {name: getattr(args, name) for name in _FLAGS} | {"relative_gap": args.gap, "clock_times": day.clock_times}
    arguments |= {name: value for name, value in flags.items() if value is not None}
    is_priced = bool(arguments.get("reassignment_cost"))
    if args.initial:
        arguments["initial_routes"] = routes_of(load_plan(args.initial, args, day), day, keep_numbers=is_priced)
    elif args.reassignment_cost and not (request.initial_routes or request.assigned_routes):
        raise CommandError(BAD_INPUT, "--reassignment-cost counts changes to a plan, so it needs --initial PLAN")
    return arguments


def _follow(client: Client, instance: Instance, arguments: dict[str, Any]) -> tuple[SolveResponse, History]:
    """The last answer: the final one, or the best so far if the solve is cut short."""
    answer = None
    history: History = []
    stream = client.stream(instance, **arguments)
    limit = arguments.get("time_limit") or _DEFAULT_TIME_LIMIT
    try:
        with stream, live_progress(limit.total_seconds() if isinstance(limit, timedelta) else limit) as update:
            try:
                for answer in stream:
                    cost = answer.solution.cost.total if is_valid(answer) else None
                    bound = answer.lower_bound if answer.HasField("lower_bound") else None
                    history.append((answer.elapsed.ToTimedelta().total_seconds(), cost, bound))
                    update(answer)
            finally:
                # From here on, an impatient second Ctrl-C would only lose the plan.
                for number in (signal.SIGINT, signal.SIGTERM):
                    signal.signal(number, signal.SIG_IGN)
    except (KeyboardInterrupt, MilkrunError) as error:
        if answer is None or (isinstance(error, MilkrunError) and not is_valid(answer)):
            raise
        say(f"The solve was cut short: {error}" if isinstance(error, MilkrunError) else "Interrupted.")
    assert answer is not None, "a stream ends with an answer or an error"
    return answer, history
