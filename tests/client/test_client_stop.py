"""Stopping a solve early, and still getting its final answer."""

import asyncio
import threading
import time

import pytest
from scripted_server import DAY, Asyncio, Blocking, fail, full, plan, scripted

import milkrun
from benchmarks.overfull import overfull_day
from benchmarks.proxy import NGINX, nginx
from benchmarks.replica import Replica, wait_for

ENDLESS = {"engine": "search", "time_limit": 600, "stoppable": True}


def busy_day():
    day = overfull_day(60, ())
    for customer in day.customers:
        customer.skip_cost = 1000
    return day


def stop_blocking(target, day, wait=0.0, **options):
    with milkrun.Client(target, retries=0) as client, client.stream(day, **ENDLESS | options) as stream:
        first = next(stream)
        time.sleep(wait)
        stream.stop()
        return first, [first, *stream][-1]


def stop_async(target, day, wait=0.0, **options):
    async def read():
        async with milkrun.AsyncClient(target, retries=0) as client, client.stream(day, **ENDLESS | options) as stream:
            first = await anext(stream)
            await asyncio.sleep(wait)
            await stream.stop()
            return first, [first, *[each async for each in stream]][-1]

    return asyncio.run(read())


@pytest.mark.parametrize("stop", [stop_blocking, stop_async])
def test_a_stopped_solve_ends_with_its_last_plan_and_its_notes(server, stop):
    first, last = stop(server, busy_day())
    assert (last.done, last.stop_reason) == (True, milkrun.StopReason.STOP_REASON_STOPPED)
    assert last.solution.notes and last.solution.cost.total <= first.solution.cost.total


@pytest.mark.skipif(NGINX is None, reason="needs nginx")
def test_a_stop_passes_nginx_after_a_long_silence(server):
    with nginx([server], defaults="client_body_timeout 200ms;") as proxy:
        _, last = stop_blocking(proxy, busy_day(), wait=0.6)
    assert last.stop_reason == milkrun.StopReason.STOP_REASON_STOPPED


def test_a_stop_before_the_first_plan_waits_for_one_and_leaves_no_thread(client):
    stream = client.stream(busy_day(), **ENDLESS)
    stream.stop()
    assert list(stream)[-1].solution.routes
    assert list(client.stream(DAY, stoppable=True))[-1].stop_reason == milkrun.StopReason.STOP_REASON_PROVED
    wait_for(lambda: not any("consume_request" in thread.name for thread in threading.enumerate()))
    with pytest.raises(RuntimeError, match="stoppable=True"):
        client.stream(DAY).stop()


@pytest.mark.parametrize("caller", [Blocking, Asyncio])
def test_a_stoppable_stream_retries_and_resumes_like_any_other(caller):
    with scripted([full(0.01)], [plan(9), fail("UNAVAILABLE")], [plan(8, stop="TIME_LIMIT")]) as replica:
        responses = caller(replica.address).stream(stoppable=True)
    assert [each.solution.cost.total for each in responses] == [9, 8] and replica.requests[-1].initial_routes


def test_a_large_request_that_is_turned_away_unread_may_be_tried_again():
    large = milkrun.instance(DAY.depots, DAY.customers, DAY.vehicles, name="x" * 10_000_000)
    with Replica("--workers", 1, "--queue", 0) as replica, milkrun.Client(replica.address) as client:
        with client.stream(busy_day(), **ENDLESS) as occupier:
            next(occupier)
            for caller in (Blocking, Asyncio) * 4:
                with pytest.raises((milkrun.Busy, milkrun.Unavailable)):
                    caller(replica.address, retries=0).stream(large, stoppable=True)


@pytest.mark.parametrize("stop", [stop_blocking, stop_async])
def test_a_stop_that_comes_after_the_end_loses_nothing(server, stop):
    _, last = stop(server, busy_day(), wait=1.5, iteration_limit=2000)
    assert last.stop_reason == milkrun.StopReason.STOP_REASON_ITERATION_LIMIT and last.solution.notes
