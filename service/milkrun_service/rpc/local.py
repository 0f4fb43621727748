"""A private server, for a command or a script that has no shared one to call."""

import contextlib
import json
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

from milkrun_service.jit.cache import DEFER_RICH
from milkrun_service.systems import why_no_solver

_STOP_SECONDS = 5
_LAST_LINES_SECONDS = 1

log = logging.getLogger(__name__)
log.addHandler(logging.NullHandler())


class ServerCannotStart(Exception):
    pass


@contextlib.contextmanager
def local_server(
    workers: int = 1,
    threads: int | None = None,
    on_compile: Callable[[], None] | None = None,
    *,
    defer_rich: bool = False,
) -> Iterator[str]:
    """Starts a server on a free loopback port, and yields its "host:port" once it is ready.

    `on_compile` is called if the kernels have to be compiled first. The server does not hear the terminal's Ctrl-C,
    and does not outlive this process. Its log goes to this module's logger, with each event's fields as `event`.
    With `defer_rich`, the kernels for rich days are loaded by the first solve that needs them.
    """
    if reason := why_no_solver():
        raise ServerCannotStart(reason)
    arguments = [str(os.getpid()), str(workers), str(threads or "")]
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "milkrun_service.rpc.private", *arguments],
        env=os.environ | {DEFER_RICH: "1" * defer_rich},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        start_new_session=True,
    )
    assert process.stderr
    relay = threading.Thread(target=_relay_log, args=[process.stderr], name="server-log", daemon=True)
    try:
        try:
            address = _await_ready(process.stderr, on_compile)
        finally:
            relay.start()
        yield address
    finally:
        process.terminate()
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        relay.join(_LAST_LINES_SECONDS)


def _await_ready(lines: Iterable[str], on_compile: Callable[[], None] | None) -> str:
    complaints = []
    for line in lines:
        event = _event(line)
        if event is None:
            complaints.append(line)
        elif event["event"] == "compiling" and on_compile:
            on_compile()
        elif event["event"] == "ready":
            return event["listen"]
    raise ServerCannotStart("".join(complaints[-20:]).strip() or "the server stopped before it was ready")


def _relay_log(lines: IO[str]) -> None:
    with lines:
        for line in lines:
            event = _event(line)
            level = logging.INFO if event and event["level"] == "info" else logging.WARNING
            log.log(level, line.rstrip(), extra={"event": event or {}})


def _event(line: str) -> dict[str, Any] | None:
    with contextlib.suppress(ValueError):
        if isinstance(event := json.loads(line), dict) and "event" in event:
            return event
    return None
