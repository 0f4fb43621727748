"""How many workers and threads fit this machine or container. Python's own counts ignore cgroup quotas."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from milkrun_service.settings import MIB, Settings

UPLOADS_AT_ONCE = 2
READ_AHEAD = MIB
"""How much of a request may be buffered before its turn to be read."""
JSON_GROWTH = 14
"""A JSON request and its parser's buffer come to this many times its size, before any value is made."""
QUERY_WORKER_MEMORY = 512 * MIB
QUEUE_PER_QUERY_WORKER = 16

_BYTES_PER_MARK = {b",": 64, b":": 128, b"[": 128, b"{": 512}
"""What each value, member, list and object of JSON may take, parsed and then as part of a message."""
_REQUESTS_HELD = UPLOADS_AT_ONCE + 2 + 1
"""The uploads, the two copies that gRPC makes of one to hand it to Python, and the queue.

A request on its way to a worker counts against that worker, which was left room for three times its size.
"""
_SERVER_BASE_MEMORY = 256 * MIB
"""For the server's code, its connections, what is read ahead, and the plans that it holds."""
_LEAST_WORKER_MEMORY = 768 * MIB
_MOST_WORKER_MEMORY = 4096 * MIB
_QUEUE_PER_WORKER = 8


@dataclass(frozen=True)
class Capacity:
    cpus: int
    workers: int
    query_workers: int
    """Kept for calls that answer at once, so that those never wait behind a solve."""
    threads: int
    """The most for one solve."""
    queue: int
    queue_bytes: int
    worker_memory: int
    server_memory: int
    """The most that the server's own process takes, under a burst of the largest requests."""
    memory_limit: int

    @property
    def memory_needed(self) -> int:
        return self.server_memory + self.workers * self.worker_memory + self.query_workers * QUERY_WORKER_MEMORY


def plan_capacity(settings: Settings, root: Path = Path("/")) -> Capacity:
    """Fills in what the settings leave open."""
    cpus = cpu_quota(root)
    memory = memory_limit(root)
    server_memory = _SERVER_BASE_MEMORY + _REQUESTS_HELD * settings.max_request_mib * MIB
    spare_memory = memory - server_memory
    chosen_memory = (settings.worker_memory_mib or 0) * MIB
    workers = settings.workers or max(1, min(cpus, spare_memory // (chosen_memory or _LEAST_WORKER_MEMORY)))
    has_room = spare_memory - workers * (chosen_memory or _LEAST_WORKER_MEMORY) >= QUERY_WORKER_MEMORY
    query_workers = int(has_room) if settings.query_workers is None else settings.query_workers
    spare_memory -= query_workers * QUERY_WORKER_MEMORY
    return Capacity(
        cpus=max(cpus, settings.threads or 0),
        workers=workers,
        query_workers=query_workers,
        threads=settings.threads or cpus,
        queue=_QUEUE_PER_WORKER * workers if settings.queue is None else settings.queue,
        queue_bytes=settings.max_request_mib * MIB,
        worker_memory=chosen_memory or min(max(spare_memory // workers, _LEAST_WORKER_MEMORY), _MOST_WORKER_MEMORY),
        server_memory=server_memory,
        memory_limit=memory,
    )


def memory_to_parse_json(body: bytes) -> int:
    return JSON_GROWTH * len(body) + sum(size * body.count(mark) for mark, size in _BYTES_PER_MARK.items())


def cpu_quota(root: Path) -> int:
    """Whole CPUs, rounded down: a solve that overdraws the quota would stall the server with it."""
    cpus: float = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _cgroups(root, "cpu"):
        quota = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        if len(quota) == 2:
            cpus = min(cpus, quota[0] / quota[1])
    return max(1, math.floor(cpus))


def memory_limit(root: Path) -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for group in _cgroups(root, "memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(limits)


def _cgroups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and its ancestors, under either version of cgroups."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            group = Path(path.lstrip("/"))
            yield from (mount / level for level in (group, *group.parents))


def _numbers(*files: Path) -> list[int]:
    """Leaves out "max" and "-1", which mean no limit."""
    return [int(word) for file in files for word in _read(file).split() if word.isdecimal()]


def _read(file: Path) -> str:
    try:
        return file.read_text()
    except OSError:
        return ""
