"""`milkrun serve`."""

import argparse
import os
import sys

from milkrun_service.cli.status import BAD_INPUT, NO_SERVER
from milkrun_service.settings import SettingsError, add_flags, read_settings, read_switch
from milkrun_service.systems import why_no_solver


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser)
    parser.add_argument(
        "--compile-only", action="store_const", const="true", help="compile the solver into its cache, and exit"
    )
    parser.epilog = "Every flag is also an environment variable: --max-customers is MILKRUN_MAX_CUSTOMERS."


def run(args: argparse.Namespace) -> int:
    if reason := why_no_solver():
        print(f"milkrun serve: {reason}", file=sys.stderr)
        return NO_SERVER
    from milkrun_service.rpc.lifecycle import serve
    from milkrun_service.workers.pool import WorkerCannotStart

    try:
        if read_switch("compile_only", vars(args), os.environ):
            _compile()
        else:
            serve(read_settings(vars(args), os.environ))
    except (SettingsError, WorkerCannotStart) as error:
        print(f"milkrun serve: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, SettingsError) else NO_SERVER
    return 0


def _compile() -> None:
    from milkrun_service.jit import cache
    from milkrun_service.workers.pool import WorkerCannotStart

    if not cache.is_cached():
        print("Compiling the solver for this machine.", file=sys.stderr)
        try:
            cache.compile_all()
        except RuntimeError as error:
            raise WorkerCannotStart(str(error)) from None
