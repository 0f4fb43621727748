import asyncio
import pickle
import socket
import subprocess
import sys
import threading
from datetime import timedelta

import grpc
import numpy as np
import pytest
from google.rpc.error_details_pb2 import BadRequest
from scripted_server import DAY, Asyncio, Blocking, Hang, fail, full, plan, scripted

import milkrun
from milkrun.v1 import service_pb2 as api

both = pytest.mark.parametrize("caller", [Blocking, Asyncio])
FINAL = plan(5, stop="TIME_LIMIT")


@both
def test_solve_sends_its_options_and_token_and_returns_the_last_message(caller):
    with scripted([plan(9), FINAL]) as server:
        answer = caller(server.address, token="s3cret\n").call(
            "solve",
            DAY,
            engine="cp-sat",
            formulation="paper",
            time_limit=timedelta(seconds=1.5),
            relative_gap=0,
            seed=7,
            threads=2,
            iteration_limit=100,
            initial_routes=FINAL.solution,
        )
    assert answer == FINAL
    assert server.metadata[0]["authorization"] == "Bearer s3cret"
    assert server.requests[0].initial_routes[0].customer_ids == list("abc")
    assert server.requests[0].options == api.SolveOptions(
        engine=api.ENGINE_CP_SAT,
        formulation=api.FORMULATION_PAPER,
        time_limit=timedelta(seconds=1.5),
        relative_gap=0,
        seed=7,
        threads=2,
        iteration_limit=100,
    )


@pytest.mark.parametrize(
    "option", [{"engine": "fast"}, {"engine": 99}, {"seed": -1}, {"time_limit": float("inf")}, {"threads": 1.5}]
)
def test_an_option_that_cannot_be_sent_is_named(option):
    with milkrun.Client() as client, pytest.raises(milkrun.InvalidInput) as caught:
        client.stream(DAY, **option)
    assert [fault.field for fault in caught.value.faults] == [f"options.{name}" for name in option]


def test_a_misspelt_option_is_not_ignored():
    with milkrun.Client() as client, pytest.raises(TypeError, match="timelimit"):
        client.stream(DAY, timelimit=3)


@both
def test_field_faults_reach_the_caller(caller):
    details = BadRequest(field_violations=[{"field": "instance.depots", "description": "is empty"}])
    with scripted([fail("INVALID_ARGUMENT", details)]) as server, pytest.raises(milkrun.InvalidInput) as caught:
        caller(server.address).stream()
    assert pickle.loads(pickle.dumps(caught.value)).faults == [("instance.depots", "is empty")]
    assert "instance.depots: is empty" in str(caught.value)


@both
@pytest.mark.parametrize(
    ("code", "kind"),
    [
        ("RESOURCE_EXHAUSTED", milkrun.TooLarge),
        ("UNAUTHENTICATED", milkrun.Unauthenticated),
        ("INTERNAL", milkrun.MilkrunError),
    ],
)
def test_lasting_errors_are_typed_and_not_retried(caller, code, kind):
    with scripted([fail(code)]) as server, pytest.raises(kind) as caught:
        caller(server.address).stream()
    assert (caught.value.code, len(server.requests)) == (grpc.StatusCode[code], 1)


@both
def test_a_full_server_gets_the_pause_it_asks_for_at_no_cost_to_the_time_limit(caller):
    with scripted([full(0.4)], [FINAL]) as server:
        assert caller(server.address).stream(time_limit=0.25) == [FINAL]
    assert server.arrivals[1] - server.arrivals[0] >= 0.4
    assert server.requests[1] == server.requests[0]


@both
def test_retries_are_bounded_by_count_and_by_timeout(caller):
    with scripted([full(0.01)]) as server, pytest.raises(milkrun.Busy):
        caller(server.address, retries=1).stream()
    assert len(server.requests) == 2
    with scripted([full(600)]) as server, pytest.raises(milkrun.Busy) as caught:
        caller(server.address).stream(timeout=60)
    assert (caught.value.retry_after, len(server.requests)) == (600, 1)


@both
def test_evaluate_retries_too(caller):
    verdict = api.EvaluateResponse(violations=[{"amount": 2}])
    with scripted([fail("UNAVAILABLE")], [verdict]) as server:
        assert caller(server.address).call("evaluate", DAY, FINAL.solution) == verdict
    assert server.requests[1].routes[0].customer_ids == list("abc")


@both
def test_no_server_is_unavailable(caller):
    with socket.socket() as reserved, pytest.raises(milkrun.Unavailable):
        reserved.bind(("127.0.0.1", 0))
        caller(f"127.0.0.1:{reserved.getsockname()[1]}", retries=1).stream()


@both
def test_messages_may_pass_four_mebibytes(caller):
    big = milkrun.Instance(matrices=[milkrun.matrix(np.ones((800, 800)))])
    answer = plan(1, stop="PROVED", routes={1: ["x" * 5_000_000]})
    with scripted([answer]) as server:
        assert caller(server.address).stream(big) == [answer]
    assert len(server.requests[0].instance.matrices[0].distance) == 640_000


def test_the_environment_names_the_default_server(monkeypatch):
    with scripted([FINAL]) as server:
        monkeypatch.setenv("MILKRUN_SERVER", server.address)
        with milkrun.Client() as client:
            assert client.solve(DAY) == FINAL


@pytest.mark.parametrize("way", ["break", "with", "drop", "thread"])
def test_leaving_a_stream_cancels_it(way):
    hang = Hang()
    with scripted([plan(9), hang]) as server, milkrun.Client(server.address) as client:
        stream = client.stream(DAY)
        if way == "break":
            for _ in stream:
                assert hang.reached.wait(10)
                break
        else:
            next(stream)
            assert hang.reached.wait(10)
        if way == "with":
            with stream:
                pass
        elif way == "drop":
            del stream
        elif way == "thread":
            threading.Timer(0.05, stream.close).start()
            assert list(stream) == []
        assert hang.ended.wait(10)
    assert len(server.requests) == 1


@pytest.mark.parametrize("way", ["break", "with", "drop", "other task", "cancel task"])
def test_leaving_an_asyncio_stream_cancels_it(way):
    hang = Hang()

    async def leave(address):
        async with milkrun.AsyncClient(address) as client:
            stream = client.stream(DAY)
            if way == "break":
                async for _ in stream:
                    await asyncio.to_thread(hang.reached.wait, 10)
                    break
            elif way == "cancel task":
                task = asyncio.create_task(client.solve(DAY))
                await asyncio.to_thread(hang.reached.wait, 10)
                task.cancel()
                with pytest.raises(asyncio.CancelledError):
                    await task
            else:
                await anext(stream)
                await asyncio.to_thread(hang.reached.wait, 10)
            if way == "with":
                async with stream:
                    pass
            elif way == "drop":
                del stream
            elif way == "other task":
                assert (await asyncio.gather(anext(stream, None), stream.close()))[0] is None
            return await asyncio.to_thread(hang.ended.wait, 10)

    with scripted([plan(9), hang]) as server:
        assert asyncio.run(leave(server.address))
    assert len(server.requests) == 1


def test_closing_the_client_ends_its_calls():
    with scripted([plan(9), Hang()]) as server:
        client = milkrun.Client(server.address)
        with pytest.raises(milkrun.MilkrunError, match="closed"):
            for _ in client.stream(DAY):
                client.close()

        async def close_midway():
            client = milkrun.AsyncClient(server.address)
            async for _ in client.stream(DAY):
                await client.close()

        with pytest.raises(milkrun.MilkrunError, match="closed"):
            asyncio.run(close_midway())


def test_the_client_imports_no_solver():
    heavy = "{'numpy', 'numba', 'ortools', 'highspy', 'milkrun_service'}"
    code = f"import sys, milkrun; print(sorted({heavy} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
