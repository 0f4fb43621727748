"""Runs a proof on a thread beside the search, within a share of one core."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, cast

from milkrun_service.engines.incumbent import Incumbent

_TURN_SECONDS = 0.25
_LEAST_TURNS = 8
_LONGEST_LEAD = 60.0


class Prover:
    def __init__(self, incumbent: Incumbent, prove: Callable[[Incumbent], None], share: float, lead: float) -> None:
        """It has the whole core for the `lead`, a share of the time, as the first seconds gain the bound the most."""
        self._incumbent, self._prove, self._share = incumbent, prove, share
        self._dismissed = threading.Event()
        self._working = True
        self._turn_began = time.monotonic()
        # However short the solve, the search gets its share of it.
        seconds = min(incumbent.time_left(), incumbent.stall_limit)
        self._turn = min(_TURN_SECONDS, seconds / _LEAST_TURNS)
        self._turn_began += min(lead * seconds, _LONGEST_LEAD)

    def __enter__(self) -> Self:
        self._thread = ThreadPoolExecutor(1, "prover")
        self._proof = self._thread.submit(self._prove, cast(Incumbent, _PacedIncumbent(self._incumbent, self._rest)))
        return self

    def __exit__(self, *_: object) -> None:
        self._dismissed.set()
        self._thread.shutdown()
        self._proof.result()

    def cores_taken(self) -> int:
        """A step of the proof that runs far past its turn does not keep the search waiting."""
        is_overdue = self._share < 1 and time.monotonic() > self._turn_began + 2 * self._turn
        return int(self._working and not is_overdue and not self._proof.done())

    def _rest(self) -> bool:
        """Sleeps if the proof has had its turn. Tells whether it is to end."""
        worked = time.monotonic() - self._turn_began
        if self._share < 1 and worked > self._turn:
            self._working = False
            self._dismissed.wait(min(worked * (1 / self._share - 1), self._incumbent.time_left()))
            self._working, self._turn_began = True, time.monotonic()
        return self._dismissed.is_set()


class _PacedIncumbent:
    """The incumbent as the proof sees it: asking whether to stop is where it gives up the core."""

    def __init__(self, incumbent: Incumbent, rest: Callable[[], bool]) -> None:
        self._incumbent, self._rest = incumbent, rest

    def should_stop(self) -> bool:
        return self._rest() or self._incumbent.should_stop()

    def interrupted(self) -> bool:
        return self._rest() or self._incumbent.interrupted()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._incumbent, name)
