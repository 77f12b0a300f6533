"""Compiles the search once, in a process of its own. The others load it from disk afterwards."""

import asyncio
import os
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import Context
from pathlib import Path

from batchline.v1 import scheduler_service_pb2 as pb
from batchline_server import logs
from batchline_server.workers.process import SolverProcess
from batchline_server.workers.wire import Role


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

    def start_again(self) -> None:
        """For a new process that has not found the search, as after a cleaner has been."""
        if self._task and self._task.done():
            logs.warning("search is not in its cache, and is compiled again")
            self._task = None
            self.start()

    async def close(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _compile(self) -> None:
        began = time.monotonic()
        process = await SolverProcess.spawn(Role.COMPILER, {})
        try:
            if await process.ready:
                logs.info("search ready", seconds=round(time.monotonic() - began, 1))
                self._on_ready()
            else:
                logs.error("search not compiled", exit_status=process.exit_status)
        finally:
            process.kill(pb.STOP_REASON_SHUTDOWN)
            await process.exited.wait()


@contextmanager
def spare_cache() -> Iterator[None]:
    """Lends the solver processes a temporary cache folder if the user's own cannot be written.

    That is the last place Numba tries, after NUMBA_CACHE_DIR and the install folder.
    """
    with ExitStack() as cleanup:
        if not _has_user_cache():
            try:
                folder = tempfile.TemporaryDirectory(prefix="batchline-cache-")
                os.environ["XDG_CACHE_HOME"] = cleanup.enter_context(folder)
            except OSError:
                if "NUMBA_CACHE_DIR" not in os.environ:
                    logs.warning("the search may have no folder to compile to; set NUMBA_CACHE_DIR")
        yield


def _has_user_cache() -> bool:
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME", "~/.cache"), "numba").expanduser()
    except RuntimeError:  # the user has no home
        return False
    nearest = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    return nearest.is_dir() and os.access(nearest, os.W_OK)
