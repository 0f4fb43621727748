"""The client for a command, and its errors in terms of the user's files."""

import argparse
import re
from collections.abc import Iterator
from contextlib import contextmanager

from milkrun import Client, Fault, InvalidInput, MilkrunError, Tls, TooLarge, Unauthenticated
from milkrun_service.cli.faults import describe_fault
from milkrun_service.cli.status import BAD_INPUT, NO_SERVER, CommandError
from milkrun_service.files import Day

_FLAGS = {"relative_gap": "gap"}


@contextmanager
def connect(args: argparse.Namespace, day: Day) -> Iterator[Client]:
    try:
        with _client(args) as client:
            yield client
    except InvalidInput as error:
        lines = [_describe(fault, args, day) for fault in error.faults]
        if counted := re.match(r"([\d,]+) faults, of which", str(error)):
            lines.insert(0, f"{args.file} has {counted[1]} faults, and these are the first:")
        raise CommandError(BAD_INPUT, *(lines or [str(error)])) from error
    except TooLarge as error:
        raise CommandError(BAD_INPUT, f"{args.file}: {error}") from error
    except MilkrunError as error:
        hint = "; see --token-file" if isinstance(error, Unauthenticated) else ""
        if args.server and "Socket closed" in str(error):  # how a server that wants TLS, or a certificate, says no
            hint = "; check the --tls flags"
        raise CommandError(NO_SERVER, f"cannot use {args.server or 'the private server'}: {error}{hint}") from error


def _client(args: argparse.Namespace) -> Client:
    tls = {"ca": args.tls_ca, "cert": args.tls_cert, "key": args.tls_key, "server_name": args.tls_server_name}
    secure = args.tls or any(tls.values())
    if not args.server:
        if secure or args.token_file:
            raise CommandError(BAD_INPUT, "--token-file and the --tls flags go with --server")
        return Client(args.private_server.address(), retries=1)
    try:
        token = args.token_file.read_text(encoding="utf-8-sig", errors="replace") if args.token_file else None
        return Client(args.server, tls=secure and Tls(**tls), token=token, retries=3)
    except OSError as error:
        raise CommandError(BAD_INPUT, f"{error.filename}: cannot be read: {error.strerror}") from error
    except ValueError as error:
        raise CommandError(BAD_INPUT, str(error)) from error


def _describe(fault: Fault, args: argparse.Namespace, day: Day) -> str:
    part, _, rest = fault.field.partition(".")
    if part in ("options", "reassignment_cost"):
        flag = _FLAGS.get(rest, rest or part)
        is_from_file = day.request and getattr(args, flag, None) is None
        return (
            f"{f'{args.file}: {fault.field}' if is_from_file else '--' + flag.replace('_', '-')}: {fault.description}"
        )
    if part.startswith(("initial_routes", "assigned_routes", "routes")):
        plan = args.plan if args.command == "evaluate" else args.initial
        return f"{plan or args.file}: {fault.field}: {fault.description}"
    return describe_fault(fault.field, fault.description, day, args.file)
