"""The server's handle on one solver process."""

import asyncio
import fcntl
import json
import os
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import cast

import psutil

from batchline.field_errors import FieldError
from batchline.v1 import scheduler_service_pb2 as pb
from batchline_server import logs
from batchline_server.errors import DatabaseDownError, RefusalError
from batchline_server.spools import PIECE_BYTES, Spool
from batchline_server.workers.wire import DEADLINE, HEADER, FrameReader, Kind, Role, frame

OVERRUN = 0.05  # seconds past its time limit at which a solver is asked to stop
STOP_GRACE = 0.8  # seconds between asking a process to stop and killing it
PLAN_GRACE = 30.0  # seconds more for a task that was sent a plan and has yet to report one
PIPE_BYTES = 1 << 20


@dataclass
class Task:
    """One piece of work, and what has come of it so far."""

    kind: Kind
    request: Spool
    deadline: float  # the solver is told to answer by then
    patience: float  # seconds after its start at which it is stopped from outside
    detail: str = field(default="", repr=False)  # it may hold the database's password
    on_progress: Callable[[Spool], None] | None = None
    brings_plan: bool = False  # its caller must get a plan back, however short the limit
    runs_to_end: bool = False  # once begun, even if its caller leaves
    request_id: str = field(default_factory=logs.request_id.get)

    started_at: float | None = None
    processor_seconds: float | None = None  # known at its end, unless it was quick or crashed
    answered: bool = False
    best: Spool = field(default_factory=Spool)  # the answer, or else the last progress
    outline: Spool = field(default_factory=Spool)  # of `best`; the same, unless that is large
    errors: list[FieldError] = field(default_factory=list)
    refusal: RefusalError | None = None
    disk_fault: str = ""  # why its process had to end, if that was not its own fault
    interruption: "pb.StopReason.ValueType | None" = None

    def seconds_run(self) -> float:
        return 0.0 if self.started_at is None else time.monotonic() - self.started_at


class SolverProcess(asyncio.SubprocessProtocol):
    def __init__(self, role: Role) -> None:
        self._is_timed = role in (Role.SOLVER, Role.JOB)
        self._processor_seconds_before = 0.0
        self._loop = asyncio.get_running_loop()
        self.ready: asyncio.Future[bool] = self._loop.create_future()  # False if it died first
        self.exited = asyncio.Event()
        self.alive = True
        self.killed_for: pb.StopReason.ValueType | None = None
        self.task: Task | None = None
        self.used = False
        self.lacks_search = False
        self._on_done: Callable[[], None] = lambda: None
        self._timer: asyncio.TimerHandle | None = None
        self._frames = FrameReader()
        self._next_outline: Spool | None = None
        self._unsent: deque[Iterator[bytes]] = deque()
        self._pipe_is_full = False

    @staticmethod
    async def spawn(role: Role, limits: Mapping[str, float]) -> "SolverProcess":
        """Starts a fresh interpreter: a fork would inherit gRPC's threads and locks."""
        arguments = role, json.dumps(limits)
        _, process = await asyncio.get_running_loop().subprocess_exec(
            lambda: SolverProcess(role),
            *(sys.executable, "-P", "-m", "batchline_server.workers.child", *arguments),
            stderr=subprocess.DEVNULL,  # a native crash may print parts of the model
            env={k: v for k, v in os.environ.items() if not k.startswith(("BATCHLINE_", "PG"))},
            process_group=0,  # out of reach of Ctrl-C, so that the server can drain
        )
        return process

    @property
    def pid(self) -> int:
        return self._transport.get_pid()

    @property
    def exit_status(self) -> int | None:
        return self._transport.get_returncode()

    def resident_bytes(self) -> int:
        try:
            return int(psutil.Process(self.pid).memory_info().rss)
        except psutil.Error:
            return 0

    def start(self, task: Task, on_done: Callable[[], None]) -> None:
        self.task, self._on_done = task, on_done
        self.used, task.started_at = True, time.monotonic()
        self._processor_seconds_before = self._processor_seconds() or 0.0
        heading = frame(task.kind, DEADLINE.pack(task.deadline) + task.detail.encode())
        heading += HEADER.pack(Kind.DATA, len(task.request))
        if len(task.request) < PIECE_BYTES:
            self._send(Spool(heading + bytes(task.request)))  # one write wakes the process once
        else:
            self._send(Spool(heading) + task.request)
        self._set_timer(task.patience, lambda: self._run_out(task))

    def _run_out(self, task: Task) -> None:
        if task.brings_plan and not task.best and task.seconds_run() < task.patience + PLAN_GRACE:
            self._set_timer(STOP_GRACE, lambda: self._run_out(task))
        else:
            self.stop(pb.STOP_REASON_TIME_LIMIT)

    def stop(self, reason: "pb.StopReason.ValueType") -> None:
        """Asks for the task to end, and kills the process if it does not."""
        if self.alive and self.task and self.task.interruption is None:
            self.task.interruption = reason
            self._send(Spool(frame(Kind.CANCEL)))
            self._set_timer(STOP_GRACE, lambda: self.kill(reason))

    def kill(self, reason: "pb.StopReason.ValueType") -> None:
        if self.alive:
            self._note_processor_time()
            self.alive, self.killed_for = False, reason
            # Not transport.kill(), which may reap the process behind asyncio's back.
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.SubprocessTransport, transport)
        self._input = cast(asyncio.WriteTransport, self._transport.get_pipe_transport(0))
        if sys.platform == "linux":
            for pipe in filter(None, map(self._transport.get_pipe_transport, (0, 1))):
                with suppress(OSError):  # a small pipe is only slower
                    fcntl.fcntl(pipe.get_extra_info("pipe"), fcntl.F_SETPIPE_SZ, PIPE_BYTES)

    def pause_writing(self) -> None:
        self._pipe_is_full = True

    def resume_writing(self) -> None:
        self._pipe_is_full = False
        self._loop.call_soon(self._write)

    def pipe_data_received(self, fd: int, data: bytes) -> None:
        for kind, body in self._frames.feed(data):
            self._receive(kind, body)

    def pipe_connection_lost(self, fd: int, exc: Exception | None) -> None:
        self.alive = False

    def connection_lost(self, exc: Exception | None) -> None:
        """The process has exited, and all that it wrote has been read."""
        self._transport.close()
        if not self.ready.done():
            self.ready.set_result(False)
        if self.task:
            self.task.interruption = self.killed_for or pb.STOP_REASON_CRASHED
            self._end_task()
        self.exited.set()

    def _receive(self, kind: int, body: Spool) -> None:
        if kind == Kind.READY and not self.ready.done():
            self.ready.set_result(True)
        elif kind == Kind.FAULT:
            request_id = self.task.request_id if self.task else ""
            error = bytes(body).decode()
            logs.error("solver fault", pid=self.pid, error=error, request_id=request_id)
        elif kind == Kind.NO_SEARCH:
            self.lacks_search = True
        elif self.task and kind == Kind.DISK_FAULT:
            self.task.disk_fault = bytes(body).decode()
        elif kind == Kind.OUTLINE:
            self._next_outline = body
        elif self.task and kind == Kind.PROGRESS:
            self._keep(self.task, body)
            if self.task.on_progress:
                self.task.on_progress(body)
        elif self.task and kind == Kind.ANSWER:
            self._keep(self.task, body)
            self.task.answered = True
            self._note_processor_time()
            self._end_task()
        elif self.task and kind == Kind.TOO_SLOW:
            self.task.interruption = self.task.interruption or pb.STOP_REASON_TIME_LIMIT
            self._end_task()
        elif self.task and kind == Kind.INVALID:
            self.task.errors = [FieldError(*error) for error in json.loads(bytes(body))]
            self._end_task()
        elif self.task and kind == Kind.REFUSED:
            self.task.refusal = RefusalError(*json.loads(bytes(body)))
            self._end_task()
        elif self.task and kind == Kind.DATABASE_DOWN:
            self.task.refusal = DatabaseDownError(*json.loads(bytes(body)))
            self._end_task()

    def _keep(self, task: Task, best: Spool) -> None:
        task.best, task.outline = best, best if self._next_outline is None else self._next_outline
        self._next_outline = None

    def _send(self, data: Spool) -> None:
        self._unsent.append(data.pieces())
        self._write()

    def _write(self) -> None:
        """In pieces, or asyncio would keep a copy of all that the pipe has no room for."""
        while self._unsent and self.alive and not self._pipe_is_full:
            if piece := next(self._unsent[0], None):
                self._input.write(piece)
            else:
                self._unsent.popleft()

    def _processor_seconds(self) -> float | None:
        if self._is_timed:
            with suppress(psutil.Error):
                times = psutil.Process(self.pid).cpu_times()
                return times.user + times.system
        return None

    def _note_processor_time(self) -> None:
        if self.task and (seconds := self._processor_seconds()) is not None:
            self.task.processor_seconds = seconds - self._processor_seconds_before

    def _set_timer(self, delay: float, action: Callable[[], None]) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_later(delay, action)

    def _end_task(self) -> None:
        if self._timer:
            self._timer.cancel()
        self.task = None
        self._on_done()
