"""A worker process: loads the kernels, then answers the server's requests one at a time."""

import contextlib
import ctypes
import faulthandler
import fcntl
import gc
import os
import queue
import signal
import socket
import sys
import threading
import time
import traceback
from typing import Any, NoReturn

from milkrun_service.jit import cache
from milkrun_service.workers import memory
from milkrun_service.workers.frames import Frame, Kind, read_frame

_PR_SET_PDEATHSIG = 1
_TIDY_AFTER_SECONDS = 0.25


class Link:
    """The connection to the server. A thread of its own listens, so a running solve hears when to stop."""

    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.setblocking(True)
        self._sending = threading.Lock()
        self.requests: queue.SimpleQueue[tuple[Frame, threading.Event]] = queue.SimpleQueue()
        self._terms: queue.SimpleQueue[Frame] = queue.SimpleQueue()
        threading.Thread(target=self._listen, name="link", daemon=True).start()

    def send(self, frame: Frame) -> None:
        with self._sending:
            self._socket.sendall(frame.head() + frame.payload)

    def ask_terms(self, options: dict[str, Any]) -> dict[str, Any]:
        self.send(Frame(Kind.OPTIONS, options))
        return self._terms.get().note

    def fail(self, error: BaseException) -> NoReturn:
        note = {
            "error": type(error).__name__,
            "message": str(error)[:1000],
            "out_of_memory": isinstance(error, MemoryError),
            "trace": [f"{at.filename}:{at.lineno} {at.name}" for at in traceback.extract_tb(error.__traceback__)],
        }
        try:
            self.send(Frame(Kind.FAILED, note))
        finally:
            _die()

    def _listen(self) -> None:
        stream = self._socket.makefile("rb")
        stop = threading.Event()
        try:
            while True:
                frame = read_frame(stream)
                if frame.kind is Kind.STOP:
                    stop.set()
                    self.send(Frame(Kind.ALIVE))
                elif frame.kind is Kind.TERMS:
                    self._terms.put(frame)
                else:
                    stop = threading.Event()
                    self.requests.put((frame, stop))
                del frame
        except MemoryError as error:
            self.fail(error)
        finally:
            _die()


def _die() -> NoReturn:
    """Takes any compilers along: a worker leads its own process group."""
    with contextlib.suppress(OSError):
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def _compile_once(link: Link) -> None:
    if cache.is_cached(cache.units_at_start()):
        return
    link.send(Frame(Kind.COMPILING))
    # Workers that start together take turns, so only the first finds anything to compile.
    with open(cache.__file__) as turn:
        with contextlib.suppress(OSError):
            fcntl.flock(turn, fcntl.LOCK_EX)
        cache.compile_all(cache.units_at_start())


def _die_with_server() -> None:
    """A solver that holds the GIL would keep the link's thread from noticing that the server has gone."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def work(link: Link, most_memory: int) -> NoReturn:
    _compile_once(link)
    # Loading makes many objects and little garbage, and later collections need not visit them.
    gc.disable()
    from milkrun_service.engines.solve import warm_up
    from milkrun_service.workers.calls import answer
    from milkrun_service.workers.solving import Line

    warm_up(cache.units_at_start())
    gc.freeze()
    gc.enable()
    _die_with_server()
    memory.cap(most_memory)
    link.send(Frame(Kind.READY, {"memory": memory.allocated()}))
    while True:
        request, stop = link.requests.get()
        began = time.monotonic()
        link.send(answer(request, Line(stop, link.send, link.ask_terms)))
        del request
        if time.monotonic() - began > _TIDY_AFTER_SECONDS:
            memory.tidy()


def main() -> None:
    faulthandler.enable()
    descriptor, most_memory = map(int, sys.argv[1:])
    link = Link(descriptor)
    try:
        work(link, most_memory)
    except BaseException as error:
        link.fail(error)


if __name__ == "__main__":
    main()
