"""Runs the command that the arguments name. A command's modules are imported only then, to start quickly."""

import argparse
import io
import signal
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module

from milkrun_service.cli.arguments import make_parser, with_depot_attached
from milkrun_service.cli.local import PrivateServer
from milkrun_service.cli.status import BAD_INPUT, INTERRUPTED, NO_VALID_PLAN, CommandError
from milkrun_service.cli.terminal import say

_MOST_FAULTS_SHOWN = 30


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    args = make_parser(with_serve_flags=list(argv[:1]) == ["serve"]).parse_args(with_depot_attached(argv))
    args.argv = list(argv)
    if args.command == "serve":
        return int(import_module("milkrun_service.cli.serve").run(args))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name that the terminal cannot show must not cost the plan
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _run(args)
    except CommandError as error:
        for line in error.lines[:_MOST_FAULTS_SHOWN]:
            say(f"error: {line}")
        if len(error.lines) > _MOST_FAULTS_SHOWN:
            say(f"error: and {len(error.lines) - _MOST_FAULTS_SHOWN} more")
        for line in error.advice:
            say(line)
        return error.status
    except KeyboardInterrupt:
        say("Interrupted.")
        return NO_VALID_PLAN if args.command == "solve" else INTERRUPTED
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _run(args: argparse.Namespace) -> int:
    with ExitStack() as stack:
        if args.command != "convert" and not args.server:
            # First of all, so that it starts up while modules are imported and the file is read.
            args.private_server = stack.enter_context(PrivateServer(getattr(args, "threads", 0) or None))
        from milkrun_service.files import FileError

        try:
            return int(import_module(f"milkrun_service.cli.{args.command}").run(args))
        except FileError as error:
            raise CommandError(BAD_INPUT, *error.faults) from error
