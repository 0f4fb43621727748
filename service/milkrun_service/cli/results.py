"""Hands an answer to the user, in files and on standard output."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path

from milkrun import EvaluateResponse, SolveResponse
from milkrun_service.cli.display import describe_travel, format_answer
from milkrun_service.cli.inputs import input_paths, load_day
from milkrun_service.cli.terminal import say, show
from milkrun_service.files import Day, FileError
from milkrun_service.files.output import (
    check_destinations,
    check_extension,
    check_mappable,
    format_as,
    write_atomically,
)
from milkrun_service.files.protojson import to_json


def load_day_for_results(args: argparse.Namespace, other_outputs: Sequence[Path] = ()) -> Day:
    """Loads the day, having made sure that the results can be written before any time goes into them."""
    for path in args.output:
        check_extension(path)
    check_destinations([*args.output, *other_outputs], input_paths(args))
    day = load_day(args)
    for path in args.output:
        check_mappable(path, day)
    return day


def deliver(
    args: argparse.Namespace,
    day: Day,
    answer: SolveResponse | EvaluateResponse,
    render_report: Callable[[], str] | None = None,
) -> None:
    """One file that cannot be written does not stop the others, nor the plan from being shown."""
    paths = [*args.output, *([args.report] if render_report else [])]
    messages: list[str] = []
    faults: list[str] = []
    for path in paths:
        try:
            text = render_report() if render_report and path == args.report else format_as(path, day, answer)
            if text is not None:
                write_atomically(path, text)
            messages.append(f"Wrote {path}" if text is not None else f"There is no plan to write to {path}")
        except FileError as error:
            faults += error.faults
    if args.json:
        show(to_json(answer), utf8=True)
        if travel := describe_travel(day.instance):
            say(f"note: {travel}")
    else:
        show(format_answer(day, answer))
    for message in messages:
        say(message)
    if faults:
        raise FileError(*faults)
