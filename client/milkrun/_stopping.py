"""SolveStream as a call that stays open for a second message, which asks the server for the final answer."""

import asyncio
import threading
from collections.abc import AsyncIterator, Iterator
from typing import Any

from milkrun.v1.service_pb2 import SolveRequest, SolveResponse

_METHOD = "/milkrun.v1.DispatchService/SolveStream"


def stoppable_call(channel: Any) -> Any:
    return channel.stream_stream(_METHOD, SolveRequest.SerializeToString, SolveResponse.FromString)


def then_stop(request: SolveRequest, stop: threading.Event) -> Iterator[SolveRequest]:
    yield request
    stop.wait()
    yield SolveRequest()


async def then_stop_async(request: SolveRequest, stop: asyncio.Event) -> AsyncIterator[SolveRequest]:
    yield request
    await stop.wait()
    yield SolveRequest()


def check_stoppable(stoppable: bool) -> None:
    if not stoppable:
        raise RuntimeError("only a stream that was opened with stoppable=True can be stopped; close() cancels any")
