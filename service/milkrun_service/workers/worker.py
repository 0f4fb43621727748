"""The server's handle on one worker process."""

import asyncio
import contextlib
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path
from typing import Self

from milkrun_service.workers.frames import Frame, Kind, receive_frame
from milkrun_service.workers.task import Task

STOP_GRACE = 0.7
"""Seconds after a stop until the call is answered without the worker, and between checks that it still lives."""
_MOST_CHECKS = 85
"""About a minute, after which even a worker that shows life is taken to be in an endless loop."""
_WORKING_SHARE = 0.05
"""Of a CPU. Threads that only wait for the GIL take less."""

_CHUNK = 1 << 20
# Idle BLAS threads would spin outside the threads granted to a solve, and their buffers count as its memory.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class Worker:
    def __init__(self, process: subprocess.Popen[bytes], reader: asyncio.StreamReader, writer: asyncio.StreamWriter):
        self.task: Task | None = None
        self.killed = False
        """Whether it was killed for ignoring a stop."""
        self._answered = False
        self._process = process
        self._reader = reader
        self._writer = writer
        self._sending: asyncio.Task[None] | None = None
        self._execution: asyncio.TimerHandle | None = None

    @classmethod
    async def spawn(cls, memory: int) -> Self:
        ours, theirs = socket.socketpair()
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "milkrun_service.workers.main", str(theirs.fileno()), str(memory)],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=os.environ | _ENVIRONMENT,
                start_new_session=True,  # Out of reach of the terminal's Ctrl-C.
            )
        try:
            return cls(process, *await asyncio.open_unix_connection(sock=ours, limit=_CHUNK))
        except BaseException:
            process.kill()
            process.wait()
            raise

    @property
    def pid(self) -> int:
        return self._process.pid

    async def receive(self) -> Frame | None:
        """None once the process has gone."""
        try:
            while (frame := await receive_frame(self._reader)).kind is Kind.ALIVE:
                self._answered = True
            return frame
        except (EOFError, ConnectionError):
            return None

    def begin(self, task: Task, request: Frame) -> None:
        self.task = task
        self._sending = asyncio.create_task(self._send(request))

    def stop(self) -> None:
        """Asks for the task to end, and kills the process if it hangs. One that is only slow is left to finish."""
        if self._execution is None:
            self._ask_to_stop(_MOST_CHECKS)

    def tell(self, frame: Frame) -> None:
        self._sending = asyncio.create_task(self._send(frame, after=self._sending))

    def release(self) -> None:
        if self._execution:
            self._execution.cancel()
        self.task = self._execution = None

    async def close(self) -> int:
        """Ends the process and returns its exit code."""
        self.release()
        self._kill()
        self._writer.transport.abort()
        return await asyncio.to_thread(self._process.wait)

    def _ask_to_stop(self, checks_left: int) -> None:
        self._answered = False
        self._execution = asyncio.get_running_loop().call_later(
            STOP_GRACE, self._check_life, checks_left - 1, self._cpu_seconds()
        )
        self.tell(Frame(Kind.STOP))

    def _check_life(self, checks_left: int, cpu_before: float) -> None:
        """A worker that holds the GIL, as when it parses a large request, cannot answer but uses the CPU."""
        if checks_left and (self._answered or self._cpu_seconds() - cpu_before > _WORKING_SHARE * STOP_GRACE):
            self._ask_to_stop(checks_left)
        else:
            self.killed = True
            self._kill()

    def _cpu_seconds(self) -> float:
        """Only Linux tells."""
        try:
            user, system = Path(f"/proc/{self.pid}/stat").read_bytes().rpartition(b")")[2].split()[11:13]
        except OSError:
            return 0.0
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def _kill(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)

    async def _send(self, frame: Frame, after: asyncio.Task[None] | None = None) -> None:
        if after:
            await after
        payload = memoryview(frame.payload)
        with contextlib.suppress(ConnectionError):
            self._writer.write(frame.head() + payload[:_CHUNK])
            for start in range(_CHUNK, len(payload), _CHUNK):
                await self._writer.drain()
                self._writer.write(payload[start : start + _CHUNK])
