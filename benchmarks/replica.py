"""A real `milkrun serve` process on loopback, to watch, signal and kill. The server's tests use it too."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar

import psutil

_Found = TypeVar("_Found")
_COMPILE_SECONDS = 600
_LAST_LINES_SECONDS = 1


class FalseProof(AssertionError):
    """A server has withdrawn a proof, which fails whatever test or benchmark made it happen."""


def wait_for(find: Callable[[], _Found | None], seconds: float = 60) -> _Found:
    give_up = time.monotonic() + seconds
    while not (found := find()):
        if time.monotonic() > give_up:
            raise TimeoutError(f"still waiting after {seconds} s")
        time.sleep(0.01)
    return found


def free_port() -> int:
    """For a program that cannot pick its own, and say which."""
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Replica:
    """Starts at once; `with` waits until it is ready, and kills whatever is left of it afterwards."""

    def __init__(self, *flags: object, listen: str = "127.0.0.1:0", env: Mapping[str, str] | None = None) -> None:
        ports = ["--listen", listen, "--health-listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0"]
        # So that every child is a solver, unless the flags say otherwise.
        flags = ("--query-workers", 0, *flags)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "milkrun_service", "serve", *ports, *map(str, flags)],
            stderr=subprocess.PIPE,
            text=True,
            env={**os.environ, **(env or {})},
        )
        self.lines: list[str] = []
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        try:
            self.event("ready", _COMPILE_SECONDS)
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self._reader.join(_LAST_LINES_SECONDS)
        if withdrawn := self.events("proof_withdrawn"):
            raise FalseProof(withdrawn)

    @property
    def address(self) -> str:
        return self.event("starting")["listen"]

    def events(self, name: str) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.lines if f'"event": "{name}"' in line]

    def event(self, name: str, seconds: float = 60, **facts: object) -> dict[str, Any]:
        """Waits for the first log event of that name that has those facts."""

        def find() -> dict[str, Any] | None:
            running = self._reader.is_alive()
            found = next((event for event in self.events(name) if facts.items() <= event.items()), None)
            if not (found or running):
                raise RuntimeError(f"the server ended before {name!r}:\n{''.join(self.lines[-20:])}")
            return found

        return wait_for(find, seconds)

    def workers(self) -> list[psutil.Process]:
        return psutil.Process(self.process.pid).children()

    def metric(self, series: str) -> float:
        """By its name and labels, exactly as they are exposed; it must be there."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{self.event('starting')['metrics_listen']}/metrics", timeout=30) as page:
            lines = page.read().decode().splitlines()
        return float(dict(line.rsplit(" ", 1) for line in lines)[series])

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def _read_log(self) -> None:
        assert self.process.stderr
        with self.process.stderr as log:
            for line in log:
                self.lines.append(line)
