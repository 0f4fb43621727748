"""Keeps the workers alive, and gives them calls from a bounded queue. Lives on the server's event loop."""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from milkrun_service.logs import log
from milkrun_service.workers.capacity import QUERY_WORKER_MEMORY, QUEUE_PER_QUERY_WORKER, UPLOADS_AT_ONCE, Capacity
from milkrun_service.workers.frames import Frame, Kind
from milkrun_service.workers.task import Ending, Interruption, Task
from milkrun_service.workers.worker import STOP_GRACE, Worker

_MOST_CHOSEN_THREADS = 8
"""For a call that leaves the choice to the server; more would starve the next call for little gain."""
_RETRY_DELAYS = (0.05, 2.0)
_RESPAWN_DELAYS = (0.5, 10.0)


class PoolFull(Exception):
    pass


class WorkerCannotStart(Exception):
    pass


def _terms(task: Task) -> dict[str, Any]:
    return {"deadline": task.schedule.stop_at, "threads": task.threads}


class Pool:
    def __init__(self, capacity: Capacity) -> None:
        self.capacity = capacity
        self.draining = False
        self.spare_memory = capacity.worker_memory
        """What an idle worker has left for a call."""
        self.spare_query_memory = 0
        self.on_restart: Callable[[str], None] = lambda cause: None
        self.on_withdrawal: Callable[[str, str], None] = lambda engine, kind: None
        self.on_health: Callable[[], None] = lambda: None
        self._warm: set[Worker] = set()
        self._for_queries: set[Worker] = set()
        self._idle: list[Worker] = []
        self._waiting: deque[Task] = deque()
        self._arriving = 0
        self._usual_seconds = 1.0
        self._compiling = False
        self._cannot_start = False
        self._supervisors: list[asyncio.Task[None]] = []
        self._started: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    @property
    def queue_depth(self) -> int:
        return len(self._waiting)

    @property
    def warm_workers(self) -> int:
        return len(self._warm - self._for_queries)

    @property
    def busy_workers(self) -> int:
        return len(self._warm.difference(self._for_queries, self._idle))

    @property
    def running_calls(self) -> int:
        """A worker may still be busy with a call that has been answered."""
        return sum(1 for worker in self._warm if worker.task and not worker.task.ending)

    @property
    def serving(self) -> bool:
        """Stays true while a lost worker is replaced, since calls can wait that long."""
        return self._started.done() and not self.draining and bool(self.warm_workers or not self._cannot_start)

    @property
    def retry_delay(self) -> float:
        """About how long until a place is free. Kept short, as another replica may be idle."""
        return min(max(self._usual_seconds / self.capacity.workers, _RETRY_DELAYS[0]), _RETRY_DELAYS[1])

    async def start(self) -> asyncio.Future[None]:
        """Spawns the workers. The future is done when all are warm, or raises `WorkerCannotStart`."""
        places = [False] * self.capacity.workers + [True] * self.capacity.query_workers
        self._supervisors = [asyncio.create_task(self._supervise(for_queries)) for for_queries in places]
        await asyncio.sleep(0)
        return self._started

    @contextlib.contextmanager
    def reservation(self, is_query: bool) -> Iterator[None]:
        """Counts a request while it is received, so that a full server refuses before it reads.

        Uploads may stall, so those under way hold no place: whichever request is whole first gets it.
        """
        places = len(self._idle_for(is_query)) + self._room_in_queue(is_query)
        if places <= 0 or self._arriving >= places + UPLOADS_AT_ONCE:
            raise PoolFull
        self._arriving += 1
        try:
            yield
        finally:
            self._arriving -= 1

    def submit(self, task: Task) -> None:
        if self.draining:
            task.end(Ending.TURNED_AWAY)
        elif idle := self._idle_for(task.is_small_query):
            self._idle.remove(idle[-1])
            self._begin(idle[-1], task)
        elif self._room_in_queue(task.is_small_query) <= 0:
            raise PoolFull
        elif sum(len(held.request) for held in (task, *self._waiting)) > self.capacity.queue_bytes:
            raise PoolFull
        else:
            self._waiting.append(task)
            self._end_at(task.schedule.start_by, task, Ending.NO_WORKER)

    def end(self, task: Task, ending: Ending) -> None:
        """Ends the task now, unless it has ended, and frees its place or its worker."""
        if task.ending:
            return
        task.end(ending)
        if task.started is None:
            self._waiting.remove(task)
        for worker in self._warm:
            if worker.task is task:
                worker.stop()

    def drain(self) -> None:
        """Takes no more work, and sends the calls in the queue to try elsewhere."""
        self.draining = True
        for task in list(self._waiting):
            self.end(task, Ending.TURNED_AWAY)
        self.on_health()

    def hand_back(self) -> None:
        """Makes the running solves end with the plans they have."""
        for worker in self._warm:
            if worker.task:
                self.interrupt(worker.task, Interruption.DRAINING)

    def interrupt(self, task: Task, why: Interruption) -> None:
        """Makes a running call end with the plan that it has."""
        for worker in self._warm:
            if worker.task is task and not (task.ending or task.interruption):
                task.interruption = why
                worker.stop()
                asyncio.get_running_loop().call_later(STOP_GRACE, self.end, task, Ending.CUT_OFF)

    async def close(self) -> None:
        for supervisor in self._supervisors:
            supervisor.cancel()
        await asyncio.gather(*self._supervisors, return_exceptions=True)

    def _idle_for(self, is_small_query: bool) -> list[Worker]:
        """The best comes last. A query worker has the least memory, so it is used only when the others are busy."""
        solvers = [worker for worker in self._idle if worker not in self._for_queries]
        return [worker for worker in self._idle if is_small_query and worker in self._for_queries] + solvers

    def _room_in_queue(self, is_small_query: bool) -> int:
        """Small queries have places of their own, which solves cannot fill."""
        queries = sum(task.is_small_query for task in self._waiting)
        own = QUEUE_PER_QUERY_WORKER * self.capacity.query_workers
        shared = self.capacity.queue - (len(self._waiting) - min(queries, own))
        return shared + is_small_query * max(0, own - queries)

    def _begin(self, worker: Worker, task: Task) -> None:
        task.started = time.monotonic()
        task.threads = self._grant_threads(task.threads) if task.kind is Kind.SOLVE else 1
        note = {**_terms(task), "method": task.method, "format": task.format, "limits": task.limits}
        worker.begin(task, Frame(task.kind, note, task.request))
        task.request = b""
        self._end_at(task.schedule.silent_cut_off, task, Ending.CUT_OFF)

    def _set_terms(self, worker: Worker, task: Task, options: dict[str, Any]) -> None:
        """Does for a JSON request, now that the worker has read it, what `_begin` does for any other."""
        if task.reschedule and task.started and not task.ending:
            task.kind, task.customers, task.threads = Kind(options["kind"]), options["customers"], 0
            task.schedule = task.reschedule(options)
            task.threads = self._grant_threads(options["threads"]) if task.kind is Kind.SOLVE else 1
            self._end_at(task.schedule.silent_cut_off, task, Ending.CUT_OFF)
            if task.started > task.schedule.start_by:
                self.end(task, Ending.NO_WORKER)
        worker.tell(Frame(Kind.TERMS, _terms(task)))

    def _grant_threads(self, wanted: int) -> int:
        """At least one, and otherwise only CPUs that no other call is using."""
        in_use = sum(worker.task.threads for worker in self._warm if worker.task and not worker.task.ending)
        free = self.capacity.cpus - in_use
        if wanted <= 0:
            wanted = min(free // (1 + len(self._waiting) + self._arriving), _MOST_CHOSEN_THREADS)
        return max(1, min(wanted, free, self.capacity.threads))

    def _end_at(self, moment: float, task: Task, ending: Ending) -> None:
        task.set_timer(asyncio.get_running_loop().call_at(moment, self.end, task, ending))

    def _offer(self, worker: Worker) -> None:
        takes_any = worker not in self._for_queries
        if task := next((task for task in self._waiting if takes_any or task.is_small_query), None):
            self._waiting.remove(task)
            self._begin(worker, task)
        else:
            self._idle.append(worker)

    async def _supervise(self, for_queries: bool) -> None:
        """Keeps one place in the pool filled."""
        delay = _RESPAWN_DELAYS[0]
        while not self.draining:
            try:
                await self._live_one_life(for_queries)
                delay = _RESPAWN_DELAYS[0]
            except (WorkerCannotStart, OSError) as error:
                if not self._started.done():
                    self._started.set_exception(WorkerCannotStart(f"a worker could not start: {error}"))
                    return
                log.error("worker_cannot_start", cause=str(error))
                self._cannot_start = True
                self.on_health()
                await asyncio.sleep(delay)
                delay = min(2 * delay, _RESPAWN_DELAYS[1])

    async def _live_one_life(self, for_queries: bool) -> None:
        worker = await Worker.spawn(QUERY_WORKER_MEMORY if for_queries else self.capacity.worker_memory)
        if for_queries:
            self._for_queries.add(worker)
        try:
            await self._warm_up(worker)
            cause = await self._serve(worker)
        finally:
            self._warm.discard(worker)
            self._for_queries.discard(worker)
            if worker in self._idle:
                self._idle.remove(worker)
            if worker.task:
                worker.task.end(Ending.CUT_OFF if worker.killed else Ending.WORKER_LOST)
            exit_code = await worker.close()
        log.warning("worker_lost", pid=worker.pid, cause=cause, exit_code=exit_code)
        self.on_restart(cause)

    async def _warm_up(self, worker: Worker) -> None:
        while (frame := await worker.receive()) and frame.kind is Kind.COMPILING:
            if not self._compiling:
                self._compiling = True
                log.warning("compiling", detail="compiling the solver for this machine; later starts skip this")
        if frame is None:
            raise WorkerCannotStart("it died while loading")
        if frame.kind is Kind.FAILED:
            raise WorkerCannotStart(f"{frame.note['error']}: {frame.note['message']} at {frame.note['trace'][-1]}")
        log.info("worker_ready", pid=worker.pid)
        if worker in self._for_queries:
            self.spare_query_memory = QUERY_WORKER_MEMORY - frame.note["memory"]
        else:
            self.spare_memory = self.capacity.worker_memory - frame.note["memory"]
        self._warm.add(worker)
        self._cannot_start = False
        self._offer(worker)
        if len(self._warm) == len(self._supervisors) and not self._started.done():
            self._started.set_result(None)
        self.on_health()

    async def _serve(self, worker: Worker) -> str:
        """Passes on the worker's frames for as long as it lives, and returns the cause of its end."""
        while frame := await worker.receive():
            if frame.kind is Kind.WITHDRAWN:
                log.error("proof_withdrawn", pid=worker.pid, **frame.note)
                self.on_withdrawal(frame.note["engine"], frame.note["kind"])
                continue
            if frame.kind is Kind.OPTIONS and worker.task:
                self._set_terms(worker, worker.task, frame.note)
                continue
            if worker.task:
                self._pass_on(frame, worker.task)
            if frame.kind is Kind.FAILED:
                return "memory" if frame.note["out_of_memory"] else "error"
            if frame.kind not in (Kind.PROGRESS, Kind.DRAFT) and not worker.killed:
                worker.release()
                self._offer(worker)
        return "unresponsive" if worker.killed else "died"

    def _pass_on(self, frame: Frame, task: Task) -> None:
        if task.newest is None and not task.ending:
            self._end_at(task.schedule.cut_off, task, Ending.CUT_OFF)
        task.hear(frame)
        if frame.kind is Kind.DONE and task.started and not task.is_small_query:
            self._usual_seconds += 0.1 * (time.monotonic() - task.started - self._usual_seconds)
