"""One call's passage through the pool, as the server sees it."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from milkrun_service.workers.frames import Format, Frame, Kind


class Ending(Enum):
    ANSWERED = auto()
    """The worker sent its last frame."""
    CUT_OFF = auto()
    """The worker did not answer in time."""
    WORKER_LOST = auto()
    NO_WORKER = auto()
    """The call's time ran out in the queue."""
    TURNED_AWAY = auto()
    """The server began to drain while the call was in the queue."""
    ABANDONED = auto()


class Interruption(Enum):
    """Why a call was asked for its answer before its time was up."""

    DRAINING = auto()
    STOPPED = auto()
    """By its caller."""


@dataclass(frozen=True)
class Schedule:
    """Moments on the `time.monotonic` clock, which all of a machine's processes share."""

    arrival: float
    start_by: float
    """When the call gives up its place in the queue."""
    stop_at: float
    """When the worker is to stop."""
    cut_off: float
    """When the server answers with what it has."""
    silent_cut_off: float
    """The same, for a worker that has sent nothing yet."""
    by_deadline: bool
    """Whether the call's deadline set these, and not its time limit."""


@dataclass(eq=False)
class Task:
    method: str
    kind: Kind
    request: bytes
    """Dropped once a worker has it."""
    schedule: Schedule
    threads: int = 0
    """As asked for and, once started, as granted."""
    format: Format = Format.PROTOBUF
    limits: dict[str, Any] = field(default_factory=dict)
    """The settings that the worker has to hold the request to."""
    reschedule: Callable[[dict[str, Any]], Schedule] | None = None
    """For a JSON request: gives the real schedule, from the worker's note of its options."""
    customers: int | None = None
    started: float | None = None
    is_small_query: bool = False
    """Whether a query worker may take it."""
    interruption: Interruption | None = None
    newest: Frame | None = None
    """The newest frame that holds a response."""
    failure: Frame | None = None
    ending: Ending | None = None
    ended: float = 0.0
    timer: asyncio.TimerHandle | None = None
    changed: asyncio.Event = field(default_factory=asyncio.Event)

    def hear(self, frame: Frame) -> None:
        if frame.kind is Kind.INTERRUPTED:
            self.end(Ending.CUT_OFF)
        if self.ending:
            return
        if frame.kind in (Kind.PROGRESS, Kind.DRAFT, Kind.DONE):
            self.newest = frame
        else:
            self.failure = frame
        if frame.kind is Kind.PROGRESS:
            self.changed.set()
        elif frame.kind is not Kind.DRAFT:
            self.end(Ending.ANSWERED)

    @property
    def has_final_plan(self) -> bool:
        return self.newest is not None and self.newest.kind is not Kind.PROGRESS

    def end(self, ending: Ending) -> None:
        """Only the first ending counts."""
        if not self.ending:
            self.ending, self.ended, self.request = ending, time.monotonic(), b""
            self.set_timer(None)
            self.changed.set()

    def set_timer(self, timer: asyncio.TimerHandle | None) -> None:
        if self.timer:
            self.timer.cancel()
        self.timer = timer
