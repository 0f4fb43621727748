"""Receives requests two at a time. A request's size shows only once it is here, so each counts as the largest."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import grpc

from milkrun_service.rpc import statuses
from milkrun_service.settings import MIB
from milkrun_service.workers import memory
from milkrun_service.workers.capacity import UPLOADS_AT_ONCE

Read = Callable[[], Awaitable[bytes]]
"""Reads one request, and buffers little of it until called. It ends, at the latest, when its call does."""

_TURN_SECONDS = 2.0
"""After this long, an upload may have to give way to one that is waiting."""
_SMALL_TURN_SECONDS = 0.25
"""The same, for a request that ought to be a few bytes."""
_MOST_SMALL_WAITING = 64
"""Each may have READ_AHEAD buffered."""
_UPLOAD_SECONDS = 60
_CLOSING_SECONDS = 5
"""The longest wait for a read to end with its call."""
_TIDY_AFTER_BYTES = 8 * MIB


@dataclass(eq=False)
class _Upload:
    reading: asyncio.Future[bytes]
    timeout: asyncio.Timeout
    small: bool
    overdue: bool = False
    displaced: bool = False


class Uploads:
    """Only the newest upload ever gives way. So stalled ones cannot block the door, and slow ones still get in."""

    def __init__(self) -> None:
        self._turns = asyncio.Semaphore(UPLOADS_AT_ONCE)
        self._small_turn = asyncio.Lock()
        self._under_way: list[_Upload] = []
        self._waiting = self._small_waiting = 0

    async def receive(self, read: Read) -> bytes:
        await self._take_turn()
        return await self._receive(read, small=False)

    async def receive_small(self, read: Read, patience: float) -> bytes:
        """For health and reflection, whose requests gRPC lets be as large as any, and which may come with no token.

        They share one of the turns, give it up soon to anyone, and displace no real request.
        """
        if self._small_waiting >= _MOST_SMALL_WAITING:
            raise _no_turn()
        self._small_waiting += 1
        try:
            self._make_way()
            async with asyncio.timeout(patience):
                await self._small_turn.acquire()
                try:
                    await self._turns.acquire()
                except BaseException:
                    self._small_turn.release()
                    raise
        except TimeoutError:
            raise _no_turn() from None
        finally:
            self._small_waiting -= 1
        return await self._receive(read, small=True)

    async def _receive(self, read: Read, small: bool) -> bytes:
        loop = asyncio.get_running_loop()
        upload = _Upload(asyncio.ensure_future(read()), asyncio.timeout(_UPLOAD_SECONDS), small)
        self._under_way.append(upload)
        timer = loop.call_later(_SMALL_TURN_SECONDS if small else _TURN_SECONDS, self._end_turn, upload)
        try:
            async with upload.timeout:
                request = await asyncio.shield(upload.reading)
        except TimeoutError:
            raise _too_slow(upload) from None
        finally:
            timer.cancel()
            self._under_way.remove(upload)
            self._pass_turn_after(upload)
        if len(request) > _TIDY_AFTER_BYTES:
            memory.trim()
            loop.call_later(1, memory.tidy)
        return request

    def _pass_turn_after(self, upload: _Upload) -> None:
        """A read that was given up holds its memory until its call has ended, so it keeps its turn that long."""
        if (reading := upload.reading).done():
            self._release(upload)
            return
        timer = asyncio.get_running_loop().call_later(_CLOSING_SECONDS, reading.cancel)

        def pass_turn(_: object) -> None:
            timer.cancel()
            if not reading.cancelled():
                reading.exception()  # Or asyncio would log it as overlooked.
            memory.trim()
            self._release(upload)

        reading.add_done_callback(pass_turn)

    def _release(self, upload: _Upload) -> None:
        self._turns.release()
        if upload.small:
            self._small_turn.release()

    async def _take_turn(self) -> None:
        self._waiting += 1
        try:
            self._make_way()
            await self._turns.acquire()
        finally:
            self._waiting -= 1

    def _end_turn(self, upload: _Upload) -> None:
        upload.overdue = True
        self._make_way()

    def _make_way(self) -> None:
        blocked = self._waiting and len(self._under_way) == UPLOADS_AT_ONCE
        small = next((upload for upload in self._under_way if upload.small), None)
        if not (blocked or (small and self._small_waiting)):
            return
        upload = small or self._under_way[-1]
        if upload.overdue and not upload.timeout.expired():
            upload.displaced = True
            upload.timeout.reschedule(0)


def _no_turn() -> statuses.Refusal:
    return statuses.full("the server is busy receiving other requests", _TURN_SECONDS)


def _too_slow(upload: _Upload) -> statuses.Refusal:
    if upload.displaced:
        return statuses.full("the request was slow to arrive, and others were waiting to send theirs", _TURN_SECONDS)
    return statuses.Refusal(grpc.StatusCode.DEADLINE_EXCEEDED, f"the request did not arrive within {_UPLOAD_SECONDS} s")
