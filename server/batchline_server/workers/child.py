"""A solver process. It reads tasks from standard input, one at a time, until the server goes."""

import ctypes
import importlib
import json
import logging
import math
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from google.protobuf.message import Message

from batchline.field_errors import InvalidInputError
from batchline_server import logs
from batchline_server.errors import disk_fault
from batchline_server.settings import limits_in
from batchline_server.workers.tasks import TASKS, Result, Work, result_of
from batchline_server.workers.wire import DEADLINE, HEADER, Failure, Kind, Role
from batchline_solver import api
from batchline_solver.engine.limits import Limits
from batchline_solver.engine.methods import Solver

PR_SET_PDEATHSIG = 1
NICENESS = 5  # long solves yield to the server and its quick calls
CANCEL_CHECK_INTERVAL = 0.02
QUICK_SLICE = 0.5  # seconds of processor time, so that a busy machine changes nothing


class Channel:
    def __init__(self, is_quick: bool) -> None:
        self.is_quick = is_quick
        self.slice_used = False
        self._slice_end = math.inf
        self._output = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # what a library prints must not end up among the frames
        self._lock = threading.Lock()
        self._cancelled = False
        self._next_check = 0.0

    def send(self, kind: Kind, body: bytes = b"") -> None:
        with self._lock:
            self._output.write(HEADER.pack(kind, len(body)))
            self._output.write(body)
            self._output.flush()

    def send_result(self, kind: Kind, result: Result) -> None:
        if (outline := result.outline()) is not None:
            self.send(Kind.OUTLINE, outline)
        self.send(kind, result.data)

    def receive(self) -> tuple[int, bytes]:
        kind, length = HEADER.unpack(self._read(HEADER.size))
        body = self._read(length)
        self._cancelled, self._next_check = False, time.monotonic() + CANCEL_CHECK_INTERVAL
        if self.is_quick:
            self.slice_used, self._slice_end = False, time.process_time() + QUICK_SLICE
        return kind, body

    def cancelled(self) -> bool:
        """During a task, input can only be a cancellation or the end of the server."""
        if not self._cancelled and (now := time.monotonic()) >= self._next_check:
            self._next_check = now + CANCEL_CHECK_INTERVAL
            self.slice_used = time.process_time() > self._slice_end
            self._cancelled = self.slice_used or bool(select.select([0], [], [], 0)[0])
        return self._cancelled

    def _read(self, length: int) -> bytes:
        # Unbuffered, or a cancellation could sit in a buffer where select does not see it.
        data = bytearray()
        while len(data) < length:
            if not (chunk := os.read(0, min(length - len(data), 1 << 20))):
                os._exit(0)
            data += chunk
        return bytes(data)


class _FaultReporter(logging.Handler):
    """Passes on the faults that the solver survives, without their text."""

    def __init__(self, channel: Channel) -> None:
        super().__init__()
        self._channel = channel

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        place = logs.trace(error) if error else f"{record.filename}:{record.lineno}"
        self._channel.send(Kind.FAULT, place.encode())


def main() -> None:
    role, limits = Role(sys.argv[1]), json.loads(sys.argv[2])
    channel = Channel(is_quick=role is Role.QUICK)
    logging.basicConfig(level=logging.ERROR, handlers=[_FaultReporter(channel)])
    try:
        _bind_to_server(role)
        _prepare(role)
        if role in (Role.SOLVER, Role.JOB) and not _has_search():
            channel.send(Kind.NO_SEARCH)
        channel.send(Kind.READY)
        while role is not Role.COMPILER:
            kind, body = channel.receive()
            if kind == Kind.CANCEL:  # one that came too late
                continue
            if kind == Kind.LOAD:
                channel.receive()
                _prepare(role)
                channel.send(Kind.ANSWER)
            else:
                _run(Kind(kind), body, channel.receive()[1], channel, limits)
    except Exception as error:
        channel.send(Kind.FAULT, logs.trace(error).encode())
        if cause := disk_fault(error):
            channel.send(Kind.DISK_FAULT, cause.encode())
        os._exit(1)  # without waiting for the solver's threads


def _bind_to_server(role: Role) -> None:
    # A service manager signals the whole group, but only the server knows when we may stop.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        with suppress(OSError):  # if memory runs out, the kernel should take us, not the server
            Path("/proc/self/oom_score_adj").write_text("1000")
    if role in (Role.SOLVER, Role.JOB, Role.COMPILER):
        os.nice(NICENESS)


def _prepare(role: Role) -> None:
    if role is Role.COMPILER:
        api.warm_up()
    elif role is Role.QUICK:
        Solver.HEURISTIC.load()
    elif role is Role.CONVERTER:
        importlib.import_module("batchline_server.counting.json_text")
    elif role in (Role.REPORT, Role.PLANT):
        importlib.import_module("batchline_server.workers.plants")
    else:
        api.load_methods()


def _has_search() -> bool:
    from batchline_solver.methods import search

    return search.is_compiled()


def _run(
    kind: Kind, heading: bytes, data: bytes, channel: Channel, limits: Mapping[str, Any]
) -> None:
    def report(progress: Message) -> None:
        channel.send_result(Kind.PROGRESS, result_of(progress))

    (deadline,) = DEADLINE.unpack_from(heading)
    call = api.Call(limits_in(Limits, limits), deadline, channel.cancelled, may_compile=False)
    detail = heading[DEADLINE.size :].decode()
    try:
        # A quick call that is cut short is run again, so its progress would be wasted work.
        answer = TASKS[kind](Work(data, detail, limits, call, None if channel.is_quick else report))
    except InvalidInputError as error:
        channel.send(Kind.INVALID, json.dumps(error.errors).encode())
        return
    if isinstance(answer, Failure):
        channel.send(answer.kind, json.dumps(answer.fields).encode())
    elif channel.slice_used:
        channel.send(Kind.TOO_SLOW)
    else:
        channel.send_result(Kind.ANSWER, answer)


if __name__ == "__main__":
    main()
