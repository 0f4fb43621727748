"""A real gRPC server that plays back given answers, for faults that a real solver would produce only by chance."""

import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

import milkrun
from milkrun.v1 import service_pb2 as api
from milkrun.v1 import service_pb2_grpc
from milkrun.v1.solution_pb2 import Cost

DAY = milkrun.instance(
    [milkrun.depot("d", x=0, y=0)],
    [milkrun.customer(name, x=position, y=1) for position, name in enumerate("abc")],
    [milkrun.vehicle("van", count=4)],
)


def plan(cost, bound=None, *, stop=None, routes=None, status="FEASIBLE", **items):
    response = api.SolveResponse(status=f"SOLVE_STATUS_{status}", lower_bound=bound)
    response.solution.cost.CopyFrom(Cost(total=cost, **items))
    for number, stops in (routes or {1: "abc"}).items():
        response.solution.routes.add(
            vehicle_id="van", vehicle_number=number, stops=[{"customer_id": stop} for stop in stops]
        )
    if stop:
        response.done, response.stop_reason = True, api.StopReason.Value(f"STOP_REASON_{stop}")
    return response


def fail(code, *details):
    status = status_pb2.Status(code=grpc.StatusCode[code].value[0], message="scripted")
    for detail in details:
        status.details.add().Pack(detail)
    return lambda context: context.abort_with_status(rpc_status.to_status(status))


def full(seconds):
    info = error_details_pb2.RetryInfo()
    info.retry_delay.FromNanoseconds(int(seconds * 1e9))
    return fail("RESOURCE_EXHAUSTED", info)


def pause(seconds):
    return lambda context: time.sleep(seconds)


class Hang:
    """A step that lasts until the call ends."""

    def __init__(self):
        self.reached, self.ended = threading.Event(), threading.Event()

    def __call__(self, context):
        self.reached.set()
        if not context.add_callback(self.ended.set):
            self.ended.set()
        self.ended.wait(30)


class Script(service_pb2_grpc.DispatchServiceServicer):
    """Call k plays the k-th list of steps, and the last list serves all later calls."""

    def __init__(self, calls):
        self.calls, self.requests, self.arrivals, self.metadata = calls, [], [], []

    def SolveStream(self, request, context):
        steps = self.calls[min(len(self.requests), len(self.calls) - 1)]
        self.requests.append(request)
        self.arrivals.append(time.monotonic())
        self.metadata.append(dict(context.invocation_metadata()))
        for step in steps:
            if callable(step):
                step(context)
            else:
                yield step

    def Evaluate(self, request, context):
        return next(self.SolveStream(request, context))

    Suggest = Evaluate


@contextmanager
def scripted(*calls, host="127.0.0.1", port=0, options=()):
    script = Script(calls)
    server = grpc.server(ThreadPoolExecutor(4), options=[("grpc.max_receive_message_length", -1), *options])
    service_pb2_grpc.add_DispatchServiceServicer_to_server(script, server)
    script.port = server.add_insecure_port(f"{host}:{port}")
    script.address = f"{host}:{script.port}"
    script.stop = lambda: server.stop(0).wait()
    server.start()
    try:
        yield script
    finally:
        script.stop()


class Blocking:
    """The same few calls on either client, so that one test holds both to the same behaviour."""

    def __init__(self, target, **settings):
        self.target, self.settings = target, settings

    def stream(self, instance=DAY, each=lambda response: None, **options):
        seen = []
        with milkrun.Client(self.target, **self.settings) as client:
            for response in client.stream(instance, **options):
                seen.append(response)
                each(response)
        return seen

    def call(self, method, *arguments, **options):
        with milkrun.Client(self.target, **self.settings) as client:
            return getattr(client, method)(*arguments, **options)


class Asyncio(Blocking):
    def stream(self, instance=DAY, each=lambda response: None, **options):
        async def read():
            seen = []
            async with milkrun.AsyncClient(self.target, **self.settings) as client:
                async for response in client.stream(instance, **options):
                    seen.append(response)
                    each(response)
            return seen

        return asyncio.run(read())

    def call(self, method, *arguments, **options):
        client = milkrun.AsyncClient(self.target, **self.settings)  # Made before there is a loop.

        async def call():
            async with client:
                return await getattr(client, method)(*arguments, **options)

        return asyncio.run(call())
