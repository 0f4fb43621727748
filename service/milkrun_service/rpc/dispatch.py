"""milkrun.v1.DispatchService: admits each call, hands it to the pool, and relays the answers."""

import asyncio
import contextlib
from typing import Any

import grpc

from milkrun_service.methods import METHODS, SERVICE, Method
from milkrun_service.rpc import answers, statuses
from milkrun_service.rpc.admission import Admission
from milkrun_service.rpc.observer import Call, Observer
from milkrun_service.rpc.security import Tokens
from milkrun_service.workers.frames import Format
from milkrun_service.workers.pool import Pool
from milkrun_service.workers.task import Ending, Interruption, Task

Context = grpc.aio.ServicerContext[bytes, bytes]


class Dispatch:
    def __init__(self, admission: Admission, pool: Pool, tokens: Tokens | None, observer: Observer) -> None:
        self._admission = admission
        self._pool = pool
        self._tokens = tokens
        self._observer = observer

    def handler(self) -> grpc.GenericRpcHandler:
        """Declares every method as streaming, which is the same on the wire.

        gRPC then leaves the request unread until asked, so a call can be refused before its bytes take up memory.
        """
        handlers = {name: self._method_handler(method) for name, method in METHODS.items()}
        return grpc.method_handlers_generic_handler(SERVICE, handlers)

    def _method_handler(self, method: Method) -> "grpc.RpcMethodHandler[Any, Any]":
        async def handle(_requests: object, context: Context) -> bytes:
            call = self._observer.begin(method.name, context.invocation_metadata())
            trailers = [("x-request-id", call.request_id)]
            try:
                if self._tokens and not self._tokens.admit(context.invocation_metadata()):
                    raise statuses.unauthenticated()
                response = await self._answer(method, call, context)
                context.set_trailing_metadata(tuple(trailers))
                call.code = grpc.StatusCode.OK
                return response
            except statuses.Refusal as refusal:
                call.code = refusal.code
                # Its frames hold the request, which would stay in memory until the next garbage collection.
                refusal.__traceback__ = refusal.__context__ = None
                await context.abort(refusal.code, refusal.message, (*trailers, *refusal.trailers))
            except asyncio.CancelledError:
                expired = context.time_remaining() == 0
                call.code = grpc.StatusCode.DEADLINE_EXCEEDED if expired else grpc.StatusCode.CANCELLED
                raise
            finally:
                if call.task:
                    self._pool.end(call.task, Ending.ABANDONED)
                # Once the answer is on its way.
                asyncio.get_running_loop().call_soon(self._observer.finish, call)

        async def handle_stream(requests: object, context: Context) -> None:
            await self._write(context, await handle(requests, context))

        if method.streams:
            return grpc.stream_stream_rpc_method_handler(handle_stream)
        return grpc.stream_unary_rpc_method_handler(handle)

    async def _answer(self, method: Method, call: Call, context: Context) -> bytes:
        task = await self._admission.admit(
            call, method, lambda: self._read(context), context.time_remaining, Format.PROTOBUF
        )
        await call.next_change(task)
        if method.is_query:
            return answers.query_response(task, self._pool)
        # Only a call that has a worker may make gRPC read more, which bounds what that can take.
        listening = asyncio.create_task(self._listen(context, task)) if method.streams and not task.ending else None
        try:
            while not task.ending:
                if method.streams:
                    await self._write(context, answers.progress(task))
                await call.next_change(task)
        finally:
            if listening:
                listening.cancel()
        return answers.last_response(task, self._pool)

    async def _listen(self, context: Context, task: Task) -> None:
        """A second message asks for the final answer now. It travels in the call, so it reaches the right replica."""
        with contextlib.suppress(grpc.aio.BaseError):
            if isinstance(await context.read(), bytes):
                self._pool.interrupt(task, Interruption.STOPPED)

    @staticmethod
    async def _read(context: Context) -> bytes:
        request = await context.read()
        if not isinstance(request, bytes):
            # The caller left, or gRPC has already refused the request for its size; it does not say which.
            raise statuses.Refusal(grpc.StatusCode.CANCELLED, "no request arrived")
        return request

    @staticmethod
    async def _write(context: Context, response: bytes) -> None:
        try:
            await context.write(response)
        except grpc.aio.InternalError:
            # The caller left during the write, before gRPC could cancel this handler.
            raise asyncio.CancelledError from None
