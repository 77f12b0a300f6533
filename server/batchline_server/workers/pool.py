"""A fixed number of solver processes, and the bounded queue in front of them."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from contextvars import Context
from functools import partial

from batchline.v1 import scheduler_service_pb2 as pb
from batchline_server import logs, metrics
from batchline_server.errors import RefusalError, StartupError, shutting_down
from batchline_server.settings import MEBIBYTE, Settings
from batchline_server.spools import Spool
from batchline_server.workers.process import SolverProcess, Task
from batchline_server.workers.wire import Kind, Role

MEMORY_CHECK_INTERVAL = 0.1
RESPAWN_DELAY = 1.0
LOAD_PATIENCE = 120.0
QUICK_PATIENCE = 3.0  # for a quick process that does not keep to its slice
LOSSES = ("crashed", "memory_limit", "time_limit", "deadline", "cancelled")

_Ticket = tuple[Task, asyncio.Future[None]]


class Pool:
    def __init__(
        self,
        role: Role,
        size: int,
        max_waiting: int,
        settings: Settings,
        on_missing_search: Callable[[], None],
    ) -> None:
        self._role, self._size, self._max_waiting = role, size, max_waiting
        self._settings, self._on_missing_search = settings, on_missing_search
        self._processes: set[SolverProcess] = set()
        self._stale: set[SolverProcess] = set()
        self._idle: list[SolverProcess] = []
        self._waiting: deque[_Ticket] = deque()
        self._keepers: list[asyncio.Task[None]] = []
        self._first_start: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._stopping = False
        metrics.WORKERS_IDLE.labels(role).set_function(lambda: len(self._idle))
        metrics.WORKERS_BUSY.labels(role).set_function(self._count_busy)
        metrics.CALLS_WAITING.labels(role).set_function(lambda: len(self._waiting))
        for reason in LOSSES:
            metrics.WORKERS_LOST.labels(role, reason)

    def start(self) -> None:
        if not self._keepers:
            chores = [self._watch_memory(), *(self._keep_process() for _ in range(self._size))]
            self._keepers = [asyncio.create_task(c, context=Context()) for c in chores]

    async def wait_until_ready(self) -> None:
        if not await self._first_start:
            raise StartupError("a solver process did not start; the log says why")

    @property
    def has_idle_process(self) -> bool:
        return bool(self._idle)

    def check_room(self) -> None:
        if self._stopping:
            raise shutting_down()
        if len(self._waiting) + self._count_busy() >= self._size + self._max_waiting:
            raise self.too_busy(f"every {self._role} process is busy and the queue is full")

    def too_busy(self, message: str) -> RefusalError:
        """A refusal, with a guess at when a place comes free."""
        tasks = (process.task for process in self._processes if process.task)
        limits = [1.0 if task.runs_to_end else task.patience for task in tasks]  # those are brief
        guess = min(limits, default=0) / (2 * self._size)
        return RefusalError("SERVER_BUSY", message, min(max(guess, 0.1), 30))

    async def run(self, task: Task, give_up_at: float = math.inf) -> None:
        """Returns when the task is over, or at `give_up_at`. If cancelled, stops the task."""
        self.check_room()
        self.start()
        done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._waiting.append((task, done))
        self._dispatch()
        try:
            async with asyncio.timeout(_seconds_until(give_up_at)):
                await done
        except TimeoutError:
            self._abandon((task, done), pb.STOP_REASON_DEADLINE)
        except asyncio.CancelledError:
            self._abandon((task, done), pb.STOP_REASON_CANCELLED)
            raise

    def load_search(self) -> None:
        """Has each process load the compiled search between tasks, on no caller's time."""
        self._stale = set(self._processes)
        idle, self._idle = self._idle, []
        for process in idle:
            self._offer(process)

    def stop_tasks(self) -> None:
        """Ends all work, for a shutdown. Tasks that have begun keep their best answers."""
        self._stopping = True
        self.end_tasks(pb.STOP_REASON_SHUTDOWN)

    def end_tasks(self, reason: "pb.StopReason.ValueType") -> None:
        """Ends the tasks that are waiting or running now."""
        while self._waiting:
            task, done = self._waiting.popleft()
            task.interruption = reason
            _resolve(done)
        for process in self._processes:
            process.stop(reason)

    async def close(self) -> None:
        for keeper in self._keepers:
            keeper.cancel()
        await asyncio.gather(*self._keepers, return_exceptions=True)

    def _count_busy(self) -> int:
        return sum(process.task is not None for process in self._processes)

    def _dispatch(self) -> None:
        while self._waiting and self._idle:
            process = self._idle.pop()
            if process.alive:
                task, done = self._waiting.popleft()
                process.start(task, partial(self._task_ended, process, done))

    def _task_ended(self, process: SolverProcess, done: asyncio.Future[None]) -> None:
        _resolve(done)
        self._offer(process)

    def _offer(self, process: SolverProcess) -> None:
        if process.alive and process in self._stale:
            self._stale.remove(process)
            load = Task(Kind.LOAD, Spool(), math.inf, LOAD_PATIENCE)
            process.start(load, partial(self._offer, process))
        elif process.alive:
            self._idle.append(process)
            self._dispatch()

    def _abandon(self, ticket: _Ticket, reason: "pb.StopReason.ValueType") -> None:
        task = ticket[0]
        if task.started_at is None:
            task.interruption = reason
            self._waiting = deque(other for other in self._waiting if other[0] is not task)
        for process in self._processes:
            if process.task is task and not task.runs_to_end:
                process.stop(reason)

    async def _keep_process(self) -> None:
        """Keeps one process running, and replaces it whenever it dies."""
        while True:
            started = False
            try:
                process = await SolverProcess.spawn(self._role, self._settings.request_limits)
                started = await self._serve_with(process)
            except OSError as error:
                logs.error("solver process not started", pool=self._role, error=error.strerror)
            if not started:
                self._note_start(False)
                await asyncio.sleep(RESPAWN_DELAY)

    async def _serve_with(self, process: SolverProcess) -> bool:
        self._processes.add(process)
        try:
            if ready := await process.ready:
                logs.info("solver process ready", pool=self._role, pid=process.pid)
                self._note_start(True)
                if process.lacks_search and process not in self._stale:
                    self._on_missing_search()
                self._offer(process)
            await process.exited.wait()
            self._report_loss(process)
            return ready
        finally:
            process.kill(pb.STOP_REASON_SHUTDOWN)
            await process.exited.wait()
            self._processes.remove(process)
            with suppress(ValueError):
                self._idle.remove(process)

    def _note_start(self, succeeded: bool) -> None:
        if not self._first_start.done():
            self._first_start.set_result(succeeded)

    def _report_loss(self, process: SolverProcess) -> None:
        name = pb.StopReason.Name(process.killed_for or pb.STOP_REASON_CRASHED)
        reason = name.removeprefix("STOP_REASON_").lower()
        metrics.WORKERS_LOST.labels(self._role, reason).inc()
        log = logs.info if reason in ("cancelled", "deadline") else logs.warning  # callers' doing
        log(
            "solver process lost",
            pool=self._role,
            pid=process.pid,
            reason=reason,
            exit_status=process.exit_status,
        )

    async def _watch_memory(self) -> None:
        # Resident memory, since a cap on address space upsets threads and LLVM.
        cap = self._settings.max_memory_mb * MEBIBYTE
        while True:
            await asyncio.sleep(MEMORY_CHECK_INTERVAL)
            for process in self._processes:
                # What one task leaves behind must not count against the next.
                allowed = cap if process.task else cap // 2
                if process.used and process.resident_bytes() > allowed:
                    process.kill(pb.STOP_REASON_MEMORY_LIMIT)


def _resolve(future: asyncio.Future[None]) -> None:
    if not future.done():
        future.set_result(None)


def _seconds_until(moment: float) -> float | None:
    return None if moment == math.inf else moment - time.monotonic()
