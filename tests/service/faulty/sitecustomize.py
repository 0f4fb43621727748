"""With this folder on PYTHONPATH, a worker's solver misbehaves for certain seeds once it has published a plan.

With PING_MS set, a server pings that often and waits that long for the answer. HTTP_SILENCE_MS is how long its HTTP
port waits for a caller that has vanished, and DELIVERY_MS what it keeps back from a deadline for the answer.
"""

import ctypes
import os
import sys
import time
from dataclasses import replace

HANG, CRASH, CRASH_AT_ONCE, HOG_AT_ONCE, FALSE_PROOFS, SLOW_TO_STOP, FLOOD, SLOW_TO_EXPLAIN = range(9001, 9009)


def misbehaving(solve):
    def faulty_solve(job, *, deadline, cancelled, publish):
        seed = job.options.seed
        if not HANG <= seed <= FLOOD:
            return solve(job, deadline=deadline, cancelled=cancelled, publish=publish)
        if seed not in (CRASH_AT_ONCE, HOG_AT_ONCE):
            quick = replace(job, options=replace(job.options, iteration_limit=1))
            outcome = solve(quick, deadline=deadline, cancelled=cancelled)
            publish(replace(outcome, stop_reason=None))
        if seed == FALSE_PROOFS:
            withdrawn = (Withdrawal(Engine.MILP, "bound", "12 > 10"), Withdrawal(Engine.CP_SAT, "infeasibility", "10"))
            for _ in range(2):
                publish(replace(outcome, stop_reason=None, withdrawn=withdrawn[:1]))
            return replace(outcome, withdrawn=withdrawn)
        if seed == FLOOD:
            for step in range(1, 20_001):
                publish(replace(outcome, stop_reason=None, lower_bound=step / 1000))
            return replace(outcome, lower_bound=20.0)
        if seed == SLOW_TO_STOP:
            time.sleep(max(0.0, deadline + 1.2 - time.monotonic()))
            # Then at work with the GIL held, as in parsing.
            began = time.monotonic()
            sum(range(1_000_000))
            sum(range(int(1.5e6 / (time.monotonic() - began))))
            return outcome
        if seed == HANG:
            ctypes.CDLL(None).usleep(100_000)
            ctypes.PyDLL(None).sleep(600)  # Holds the GIL, so no other thread of the worker can run.
        if seed == HOG_AT_ONCE:
            bytes(8 << 30)  # Never touched, so it costs nothing if the limit is missing.
        raise KeyError(job.problem.customers.ids[0])

    return faulty_solve


def slow(add_reasons):
    def add_slowly(writer, *arguments):
        time.sleep(3 * (writer._job.options.seed == SLOW_TO_EXPLAIN))
        add_reasons(writer, *arguments)

    return add_slowly


if "milkrun_service.workers.main" in sys.orig_argv:
    if os.path.exists(os.environ.get("BROKEN_WHILE_EXISTS", "")):
        os._exit(1)
    from milkrun_service.engines import solve as module
    from milkrun_service.engines.contract import Engine, Withdrawal
    from milkrun_service.messages.responses import ResponseWriter

    ResponseWriter.add_reasons = slow(ResponseWriter.add_reasons)
    module.solve = misbehaving(module.solve)
elif "serve" in sys.orig_argv and "PING_MS" in os.environ:
    from milkrun_service.rpc import server

    server._PING_EVERY_MS = server._PING_TIMEOUT_MS = int(os.environ["PING_MS"])
elif "serve" in sys.orig_argv and "DELIVERY_MS" in os.environ:
    from milkrun_service.rpc import timing

    timing._DELIVERY = int(os.environ["DELIVERY_MS"]) / 1000
elif "serve" in sys.orig_argv and "HTTP_SILENCE_MS" in os.environ:
    from milkrun_service.rpc.http import liveness

    liveness._SILENCE_MS = int(os.environ["HTTP_SILENCE_MS"])
