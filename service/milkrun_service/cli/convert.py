"""`milkrun convert`."""

import argparse

from milkrun_service.cli.faults import describe_fault
from milkrun_service.cli.inputs import input_paths, load_day
from milkrun_service.cli.status import BAD_INPUT, CommandError
from milkrun_service.cli.terminal import say, show
from milkrun_service.files.output import check_destinations, write_atomically
from milkrun_service.files.protojson import to_json
from milkrun_service.files.shortfall import describe_shortfall
from milkrun_service.messages.instances import read_instance
from milkrun_service.model.faults import InvalidInput


def run(args: argparse.Namespace) -> int:
    if args.output is None:
        show(_checked_json(args), utf8=True)
        return 0
    if args.output.suffix.lower() not in ("", ".json"):
        raise CommandError(BAD_INPUT, f"{args.output}: convert writes JSON, so end the name in .json")
    check_destinations([args.output], input_paths(args))
    write_atomically(args.output, _checked_json(args))
    return 0


def _checked_json(args: argparse.Namespace) -> str:
    """The server's own validation, which needs neither a server nor a solver."""
    day = load_day(args)
    try:
        read_instance(day.instance)
    except InvalidInput as error:
        lines = (describe_fault(field, text, day, args.file) for field, text in error.faults)
        raise CommandError(BAD_INPUT, *lines) from error
    if day.request:
        say("note: only the request's instance is written, without its routes, options or now.")
    if shortfall := describe_shortfall(day.instance, day.details.load_units):
        say(f"note: {shortfall}")
    return to_json(day.instance)
