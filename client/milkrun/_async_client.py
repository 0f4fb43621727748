"""The asyncio client."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable
from contextlib import suppress
from typing import Any, Self, TypeVar, Unpack

import grpc

from milkrun._attempts import Attempts, SolveAttempts, unfinished
from milkrun._connection import Connection, Tls
from milkrun._requests import Routes, Seconds, SolveArguments, evaluate_request, solve_request, suggest_request
from milkrun._stopping import check_stoppable, stoppable_call, then_stop_async
from milkrun._values import Moment, Windows
from milkrun.errors import MilkrunError, Unavailable, from_rpc_error
from milkrun.v1.problem_pb2 import Instance
from milkrun.v1.service_pb2 import EvaluateResponse, SolveResponse, SuggestResponse
from milkrun.v1.service_pb2_grpc import DispatchServiceStub

_Reply = TypeVar("_Reply")


class AsyncClient:
    """`Client` for asyncio, with the same arguments and behaviour. It belongs to the event loop of its first call."""

    def __init__(
        self, target: str | None = None, *, tls: Tls | bool = False, token: str | None = None, retries: int = 5
    ) -> None:
        self._connection = Connection(target, tls, token, retries)
        self._channel: grpc.aio.Channel | None = None
        self._stub: Any = None

    async def solve(
        self, instance: Instance, *, timeout: Seconds | None = None, **options: Unpack[SolveArguments]
    ) -> SolveResponse:
        """The final answer. Cancelling the task cancels the solve."""
        async with self.stream(instance, timeout=timeout, **options) as responses:
            while not (response := await anext(responses)).done:
                pass
        return response

    def stream(
        self,
        instance: Instance,
        *,
        timeout: Seconds | None = None,
        stoppable: bool = False,
        **options: Unpack[SolveArguments],
    ) -> "AsyncStream":
        """Each better plan or bound, and last a response that is `done`. See `Client.stream` for the options."""
        attempts = SolveAttempts(self._connection, solve_request(instance, options), timeout)
        return AsyncStream(_Solve(self, stoppable, attempts))

    async def evaluate(
        self,
        instance: Instance,
        routes: Routes,
        *,
        timeout: Seconds | None = None,
        clock_times: bool = False,
        now: Moment | None = None,
    ) -> EvaluateResponse:
        """The times, costs and broken rules of a given plan."""
        return await self._query("Evaluate", evaluate_request(instance, routes, clock_times, now), timeout)

    async def suggest(
        self,
        instance: Instance,
        routes: Routes,
        customer_id: str,
        *,
        windows: Windows = (),
        limit: int = 0,
        now: Moment | None = None,
        timeout: Seconds | None = None,
        clock_times: bool = False,
    ) -> SuggestResponse:
        """Where a customer fits into a plan, and at what cost: the `limit` cheapest vehicles for each of `windows`."""
        request = suggest_request(instance, routes, customer_id, windows, limit, clock_times, now)
        return await self._query("Suggest", request, timeout)

    async def _query(self, method: str, request: object, timeout: Seconds | None) -> Any:
        attempts = Attempts(self._connection, timeout)
        while True:
            time_left = attempts.begin()
            try:
                return await _reply(self._call(method, request, time_left))
            except MilkrunError as error:
                if (pause := attempts.pause_after(error)) is None:
                    raise
            await asyncio.sleep(pause)

    async def close(self) -> None:
        """Cancels any calls in progress and drops the connections."""
        self._connection.closed = True
        if self._channel is not None:
            await self._channel.close(None)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _call(self, method: str, request: Any, timeout: float | None, stop: asyncio.Event | None = None) -> Any:
        if self._channel is None:
            # A channel binds itself to the current loop, and there may be none yet when the client is made.
            self._channel = self._connection.async_channel()
            self._stub = DispatchServiceStub(self._channel)
        call = stoppable_call(self._channel) if stop else getattr(self._stub, method)
        return call(
            then_stop_async(request, stop) if stop else request, timeout=timeout, metadata=self._connection.metadata
        )


class AsyncStream:
    """A solve's responses. It starts at the first read; leaving its `async for` or `async with` cancels it."""

    def __init__(self, solve: "_Solve") -> None:
        self._solve = solve
        self._responses = solve.responses()

    async def __anext__(self) -> SolveResponse:
        return await anext(self._responses)

    async def __aiter__(self) -> AsyncIterator[SolveResponse]:
        async with self:
            async for response in self._responses:
                yield response

    async def stop(self) -> None:
        """Asks for the final answer now: keep reading, and it comes last. Any task may call this."""
        self._solve.stop()

    async def close(self) -> None:
        """Cancels the solve. Any task may call this; a reader's loop then ends."""
        self._solve.cancel()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


class _Solve:
    """Makes the calls that `SolveAttempts` asks for."""

    def __init__(self, client: AsyncClient, stoppable: bool, attempts: SolveAttempts) -> None:
        self._client = client
        self._attempts = attempts
        self._call: Any = None
        self._cancelled = asyncio.Event()
        self._stop = asyncio.Event() if stoppable else None

    def stop(self) -> None:
        check_stoppable(self._stop is not None)
        if self._stop:
            self._stop.set()

    def cancel(self) -> None:
        self._cancelled.set()
        if self._call is not None:
            self._call.cancel()

    async def responses(self) -> AsyncGenerator[SolveResponse, None]:
        while not self._cancelled.is_set():
            timeout = self._attempts.begin()
            self._call = self._client._call("SolveStream", self._attempts.request, timeout, self._stop)
            try:
                done = False
                while not done:
                    response = self._attempts.receive(await self._read())
                    done = response.done
                    yield response
                return
            except MilkrunError as failure:
                error = failure
            finally:
                self._call.cancel()
            if self._cancelled.is_set():
                return
            if (pause := self._attempts.pause_after(error)) is None:
                yield self._attempts.give_up(error)
                return
            with suppress(TimeoutError):
                await asyncio.wait_for(self._cancelled.wait(), pause)

    async def _read(self) -> SolveResponse:
        message = await _reply(self._next_message())
        if not isinstance(message, SolveResponse):
            raise unfinished()
        if message.done:
            # Waiting for the status lets the server count the call as finished, not as cancelled.
            with suppress(MilkrunError):
                await _reply(self._next_message())
        return message

    async def _next_message(self) -> object:
        if self._stop is None or self._call.cancelled():
            return await self._call.read()
        # read() would drop the messages that are waiting, if the stop was written too late and so failed.
        return await anext(aiter(self._call), None)


async def _reply(pending: Awaitable[_Reply]) -> _Reply:
    """Awaits gRPC, and raises its failures as ours."""
    try:
        return await pending
    except grpc.RpcError as failure:
        raise from_rpc_error(failure) from None
    except asyncio.CancelledError:
        # gRPC also raises this when only the call was cancelled, which must not end the caller's task.
        task = asyncio.current_task()
        if task is not None and task.cancelling():
            raise
        raise Unavailable("the call was cancelled") from None
