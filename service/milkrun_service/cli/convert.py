"""`milkrun convert`."""

import argparse

from milkrun_service.cli.inputs import input_paths, load_day
from milkrun_service.cli.status import BAD_INPUT, CommandError
from milkrun_service.cli.terminal import show
from milkrun_service.files.output import check_destinations, write_atomically
from milkrun_service.files.protojson import to_json


def run(args: argparse.Namespace) -> int:
    if args.output is None:
        show(to_json(load_day(args).instance), utf8=True)
        return 0
    if args.output.suffix.lower() not in ("", ".json"):
        raise CommandError(BAD_INPUT, f"{args.output}: convert writes JSON, so end the name in .json")
    check_destinations([args.output], input_paths(args))
    write_atomically(args.output, to_json(load_day(args).instance))
    return 0
