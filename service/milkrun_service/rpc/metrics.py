"""Prometheus metrics."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import grpc
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, start_http_server

from milkrun.v1 import service_pb2 as pb
from milkrun_service.methods import METHODS, short_names
from milkrun_service.settings import Address, SettingsError
from milkrun_service.workers.pool import Pool

_CODES = [code.name for code in grpc.StatusCode]
_STATUSES = short_names(pb.SolveStatus.keys())
_STOP_REASONS = short_names(pb.StopReason.keys())
_ENGINES = short_names(pb.Engine.keys())
_RESTART_CAUSES = ("died", "unresponsive", "memory", "error")
_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 15, 30, 60, 300, 900, 3600)
_GAPS = (0.0001, 0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1)
_HISTOGRAMS = {
    "queue_seconds": ("Time from a request's arrival until it left the queue.", _SECONDS),
    "first_plan_seconds": ("Time from a request's arrival to its first valid plan.", _SECONDS),
    "solve_seconds": ("Time from a request's arrival to the end of its solve.", _SECONDS),
    "gap": ("The gap between cost and bound at the end of a solve, as a fraction of the cost.", _GAPS),
}


class Metrics:
    def __init__(self, pool: Pool) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._calls = self._counter("calls", "Calls that have ended.", method=list(METHODS), code=_CODES)
        self._solves = self._counter("solves", "Solves answered.", status=_STATUSES, stop_reason=_STOP_REASONS)
        self._fallbacks = self._counter(
            "fallbacks", "Solves answered without the worker's last plan.", cause=("late", "worker_lost")
        )
        self._histograms = {
            name: Histogram(f"milkrun_{name}", meaning, buckets=buckets, registry=registry)
            for name, (meaning, buckets) in _HISTOGRAMS.items()
        }
        for name, meaning, read in (
            ("queue_depth", "Calls waiting for a worker.", lambda: pool.queue_depth),
            ("busy_workers", "Workers that are on a call.", lambda: pool.busy_workers),
            ("workers", "Workers that are warm, whether busy or idle.", lambda: pool.warm_workers),
        ):
            Gauge(f"milkrun_{name}", meaning, registry=registry).set_function(read)
        restarts = self._counter("worker_restarts", "Workers replaced.", cause=_RESTART_CAUSES)
        pool.on_restart = lambda cause: restarts.labels(cause).inc()
        withdrawn = self._counter(
            "proofs_withdrawn",
            "Proofs and plans that were refuted.",
            engine=_ENGINES,
            kind=("bound", "infeasibility", "plan"),
        )
        pool.on_withdrawal = lambda engine, kind: withdrawn.labels(engine, kind).inc()

    def _counter(self, name: str, meaning: str, **labels: Sequence[str]) -> Counter:
        """Starts every series at 0, since one that first appears at 1 hides that rise from rate()."""
        counter = Counter(f"milkrun_{name}", meaning, list(labels), registry=self._registry)
        for values in product(*labels.values()):
            counter.labels(*values)
        return counter

    def record(self, facts: Mapping[str, Any]) -> None:
        self._calls.labels(facts["method"], facts["code"]).inc()
        if "status" in facts:
            self._solves.labels(facts["status"], facts["stop_reason"]).inc()
        if "fallback" in facts:
            self._fallbacks.labels(facts["fallback"]).inc()
        for name, histogram in self._histograms.items():
            if name in facts:
                histogram.observe(facts[name])

    def serve(self, address: Address) -> Address:
        try:
            server, _ = start_http_server(address.port, address.host, self._registry)
        except OSError as error:
            raise SettingsError(f"cannot listen on {address} (--metrics-listen): {error.strerror}") from None
        return address._replace(port=server.server_port)
