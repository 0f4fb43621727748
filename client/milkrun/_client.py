"""The blocking client."""

import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import Any, Self, Unpack

import grpc

from milkrun._attempts import Attempts, SolveAttempts, unfinished
from milkrun._connection import Connection, Tls
from milkrun._requests import Routes, Seconds, SolveArguments, evaluate_request, solve_request, suggest_request
from milkrun._stopping import check_stoppable, stoppable_call, then_stop
from milkrun._values import Moment, Windows
from milkrun.errors import MilkrunError, from_rpc_error
from milkrun.v1.problem_pb2 import Instance
from milkrun.v1.service_pb2 import EvaluateResponse, SolveResponse, SuggestResponse
from milkrun.v1.service_pb2_grpc import DispatchServiceStub


class Client:
    """Calls a milkrun server, or all the replicas behind one name. Threads may share it.

    `target` is "host:port" or any gRPC target; the default is $MILKRUN_SERVER, or else 127.0.0.1:50051. `tls` is True
    or a `Tls`, and `token` a bearer token. A call that finds a server full or gone is tried again, up to `retries`
    times in a row, and a solve then carries on from its best plan.
    """

    def __init__(
        self, target: str | None = None, *, tls: Tls | bool = False, token: str | None = None, retries: int = 5
    ) -> None:
        self._connection = Connection(target, tls, token, retries)
        self._channel = self._connection.channel()
        self._stub = DispatchServiceStub(self._channel)

    def solve(
        self, instance: Instance, *, timeout: Seconds | None = None, **options: Unpack[SolveArguments]
    ) -> SolveResponse:
        """The final answer. Takes the same arguments as `stream`."""
        # Only a stream leaves the best plan on this side if the server dies.
        return deque(self.stream(instance, timeout=timeout, **options), maxlen=1).pop()

    def stream(
        self,
        instance: Instance,
        *,
        timeout: Seconds | None = None,
        stoppable: bool = False,
        **options: Unpack[SolveArguments],
    ) -> "Stream":
        """Each better plan or bound, and last a response that is `done`.

        Options are `initial_routes`, `now`, `reassignment_cost`, `assigned_routes`, `engine`, `formulation`,
        `time_limit`, `stall_limit`, `relative_gap`, `seed`, `threads`, `iteration_limit` and `clock_times`. `timeout`
        is the deadline for the whole call, retries included. It and the limits are in seconds, and `now` is in the
        instance's unit. `stoppable` allows `Stream.stop`.
        """
        attempts = SolveAttempts(self._connection, solve_request(instance, options), timeout)
        method = stoppable_call(self._channel) if stoppable else self._stub.SolveStream
        return Stream(_Solve(method, stoppable, self._connection, attempts))

    def evaluate(
        self,
        instance: Instance,
        routes: Routes,
        *,
        timeout: Seconds | None = None,
        clock_times: bool = False,
        now: Moment | None = None,
    ) -> EvaluateResponse:
        """The times, costs and broken rules of a given plan."""
        return self._query(self._stub.Evaluate, evaluate_request(instance, routes, clock_times, now), timeout)

    def suggest(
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
        return self._query(self._stub.Suggest, request, timeout)

    def _query(self, method: Any, request: object, timeout: Seconds | None) -> Any:
        attempts = Attempts(self._connection, timeout)
        while True:
            try:
                return method(request, timeout=attempts.begin(), metadata=self._connection.metadata)
            except grpc.RpcError as failure:
                error = from_rpc_error(failure)
            if (pause := attempts.pause_after(error)) is None:
                raise error
            time.sleep(pause)

    def close(self) -> None:
        """Cancels any calls in progress and drops the connections."""
        self._connection.closed = True
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Stream:
    """A solve's responses. It starts at the first read; leaving its `for` loop or `with` block cancels it."""

    def __init__(self, solve: "_Solve") -> None:
        # The generator must not refer back to this object, or a dropped stream would run on until the next collection.
        self._solve = solve
        self._responses = solve.responses()

    def __next__(self) -> SolveResponse:
        return next(self._responses)

    def __iter__(self) -> Iterator[SolveResponse]:
        with self:
            yield from self._responses

    def stop(self) -> None:
        """Asks for the final answer now: keep reading, and it comes last. Any thread may call this."""
        self._solve.stop()

    def close(self) -> None:
        """Cancels the solve. Any thread may call this; a reader's loop then ends."""
        self._solve.cancel()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Solve:
    """Makes the calls that `SolveAttempts` asks for."""

    def __init__(self, method: Any, stoppable: bool, connection: Connection, attempts: SolveAttempts) -> None:
        self._method, self._stoppable = method, stoppable
        self._metadata = connection.metadata
        self._attempts = attempts
        self._call: Any = None
        self._cancelled = threading.Event()
        self._stopped = False
        self._send_stop = threading.Event()

    def stop(self) -> None:
        check_stoppable(self._stoppable)
        self._stopped = True
        self._send_stop.set()

    def cancel(self) -> None:
        self._cancelled.set()
        if self._call is not None:
            self._call.cancel()
            self._send_stop.set()

    def responses(self) -> Iterator[SolveResponse]:
        while not self._cancelled.is_set():
            error = yield from self._attempt()
            if error is None or self._cancelled.is_set():
                return
            if (pause := self._attempts.pause_after(error)) is None:
                yield self._attempts.give_up(error)
                return
            self._cancelled.wait(pause)

    def _attempt(self) -> Generator[SolveResponse, None, MilkrunError | None]:
        """Yields one call's responses, and returns what cut it short, if anything did."""
        timeout = self._attempts.begin()
        send_stop = self._send_stop = threading.Event()
        if self._stopped:
            send_stop.set()
        request = then_stop(self._attempts.request, send_stop) if self._stoppable else self._attempts.request
        call = self._call = self._method(request, timeout=timeout, metadata=self._metadata)
        try:
            if self._cancelled.is_set():
                return None
            for message in call:
                if message.done:
                    # Waiting for the status lets the server count the call as finished, not as cancelled.
                    with suppress(grpc.RpcError):
                        next(call, None)
                response = self._attempts.receive(message)
                done = response.done
                yield response
                if done:
                    return None
            return unfinished()
        except grpc.RpcError as failure:
            return from_rpc_error(failure)
        finally:
            call.cancel()
            send_stop.set()  # Ends gRPC's sending thread.
