"""With this folder on PYTHONPATH, a worker's solver misbehaves for certain seeds once it has published a plan."""

import ctypes
import os
import sys
from dataclasses import replace

HANG, CRASH, CRASH_AT_ONCE, HOG_AT_ONCE, FLOOD = range(9001, 9006)


def misbehaving(solve):
    def faulty_solve(job, *, deadline, cancelled, publish):
        seed = job.options.seed
        if not HANG <= seed <= FLOOD:
            return solve(job, deadline=deadline, cancelled=cancelled, publish=publish)
        if seed not in (CRASH_AT_ONCE, HOG_AT_ONCE):
            quick = replace(job, options=replace(job.options, iteration_limit=1))
            outcome = solve(quick, deadline=deadline, cancelled=cancelled)
            publish(replace(outcome, stop_reason=None))
        if seed == FLOOD:
            for step in range(1, 20_001):
                publish(replace(outcome, stop_reason=None, lower_bound=step / 1000))
            return replace(outcome, lower_bound=20.0)
        if seed == HANG:
            ctypes.CDLL(None).usleep(100_000)
            ctypes.PyDLL(None).sleep(600)  # Holds the GIL, so no other thread of the worker can run.
        if seed == HOG_AT_ONCE:
            bytes(8 << 30)  # Never touched, so it costs nothing if the limit is missing.
        raise KeyError(job.problem.customers.ids[0])

    return faulty_solve


if "milkrun_service.workers.main" in sys.orig_argv:
    if os.path.exists(os.environ.get("BROKEN_WHILE_EXISTS", "")):
        os._exit(1)
    from milkrun_service.engines import solve as module

    module.solve = misbehaving(module.solve)
