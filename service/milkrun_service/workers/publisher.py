"""Sends a solve's progress to the server without holding up its engines."""

import threading
import time
from collections.abc import Callable
from typing import Self

from milkrun_service.engines.contract import Outcome, Status
from milkrun_service.model.plan import Plan
from milkrun_service.workers.frames import Frame

_HEAD_START = 0.02
"""Small solves end within this time, and progress messages would add a third to it."""
_LEAST_PAUSE = 0.01
_PAUSE_PER_WRITING = 20
"""Writing holds the GIL, so each second of it earns the engines this many undisturbed."""
_OVERDUE = 0.05
"""A solve this far past its deadline is about to be answered by the server, so its newest plan goes out regardless."""


class Publisher:
    """Writes only the newest outcome, on a thread of its own. The first valid plan waits for no pause."""

    def __init__(
        self,
        write: Callable[[Outcome], Frame],
        explain: Callable[[Plan], bool],
        send: Callable[[Frame], None],
        deadline: float,
    ) -> None:
        """`explain` hears of the first plan that leaves someone out, once it is sent. True has it written again."""
        self.headroom = 0.0
        """How much sooner the solve should end, to leave time for writing its answer."""
        self._write = write
        self._explain = explain
        self._send = send
        self._deadline = deadline
        self._changed = threading.Condition()
        self._unsent: Outcome | None = None
        self._newest: Outcome | None = None
        self._had_valid_plan = False
        self._quiet_until = 0.0
        self._closed = False
        self._writer = threading.Timer(_HEAD_START, self._run)
        self._writer.name, self._writer.daemon = "publisher", True

    def __enter__(self) -> Self:
        self._writer.start()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._writer.cancel()
        with self._changed:
            self._closed = True
            self._changed.notify()
        if failure and self._newest:
            self._send(self._write(self._newest))

    def publish(self, outcome: Outcome) -> None:
        with self._changed:
            first_valid = not self._had_valid_plan and _has_valid_plan(outcome)
            if first_valid:
                self._had_valid_plan, self._quiet_until = True, 0.0
            if first_valid or self._unsent is None:
                self._changed.notify()
            self._unsent = self._newest = outcome

    def _run(self) -> None:
        explained = False
        while outcome := self._take():
            began = time.thread_time()
            frame = self._write(outcome)
            writing = time.thread_time() - began
            leaves_some_out = bool(outcome.plan and outcome.plan.unserved)
            # Such an answer is written twice, before it is explained and after.
            self.headroom = max(0.0, (2 + leaves_some_out) * writing - _OVERDUE)
            with self._changed:
                # Checked under the lock, so that no progress can follow the call's last frame.
                if self._closed:
                    return
                self._send(frame)
                if _has_valid_plan(outcome) or not self._had_valid_plan:
                    self._pause(max(_LEAST_PAUSE, _PAUSE_PER_WRITING * writing))
            if outcome.plan and leaves_some_out and not explained:
                explained = True
                if self._explain(outcome.plan):
                    with self._changed:
                        self._unsent = self._newest

    def _pause(self, seconds: float) -> None:
        now, overdue = time.monotonic(), self._deadline + _OVERDUE
        self._quiet_until = min(now + seconds, overdue) if now < overdue else now + seconds

    def _take(self) -> Outcome | None:
        with self._changed:
            while not self._closed:
                pause = self._quiet_until - time.monotonic()
                if self._unsent and pause <= 0:
                    outcome, self._unsent = self._unsent, None
                    return outcome
                self._changed.wait(pause if self._unsent else None)
            return None


def _has_valid_plan(outcome: Outcome) -> bool:
    return outcome.status in (Status.OPTIMAL, Status.FEASIBLE)
