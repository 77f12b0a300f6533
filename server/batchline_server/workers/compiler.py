"""Compiles the search once, in a process of its own. The others load it from disk afterwards."""

import asyncio
import time
from collections.abc import Callable, Iterable
from contextvars import Context

from batchline.v1 import scheduler_service_pb2 as pb
from batchline_server import logs
from batchline_server.workers.process import SolverProcess
from batchline_server.workers.wire import Role
from batchline_solver.limits import Limits


class Compiler:
    def __init__(self, on_ready: Callable[[], None]) -> None:
        self._on_ready = on_ready
        self._task: asyncio.Task[None] | None = None

    def start(self) -> None:
        if self._task is None:
            self._task = asyncio.create_task(self._compile(), context=Context())

    def start_for(self, solvers: Iterable["pb.Solver.ValueType"]) -> None:
        if not set(solvers) <= {pb.SOLVER_HEURISTIC, pb.SOLVER_CP_SAT}:
            self.start()

    async def close(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _compile(self) -> None:
        began = time.monotonic()
        process = await SolverProcess.spawn(Role.COMPILER, Limits())
        try:
            if await process.ready:
                logs.info("search ready", seconds=round(time.monotonic() - began, 1))
                self._on_ready()
            else:
                logs.error("search not compiled", exit_status=process.exit_status)
        finally:
            process.kill(pb.STOP_REASON_SHUTDOWN)
            await process.exited.wait()
