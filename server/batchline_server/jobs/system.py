"""Starts and stops everything that jobs need."""

import asyncio
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from contextvars import Context

from dbos import error as dbos_error
from sqlalchemy.exc import SQLAlchemyError

from batchline_server import logs
from batchline_server.errors import DatabaseDownError
from batchline_server.jobs.attempts import Attempts
from batchline_server.jobs.database import Database
from batchline_server.jobs.proposals import ProposalJobs
from batchline_server.jobs.queue import JobQueue
from batchline_server.jobs.runner import JobRunner
from batchline_server.jobs.store import JobStore
from batchline_server.jobs.upkeep import Membership, Sweeper
from batchline_server.plants.record import Record
from batchline_server.settings import Settings
from batchline_server.workers.compiler import Compiler
from batchline_server.workers.pool import Pool

BEATS_BEFORE_TAKEOVER = 10
LONGEST_INTERVAL = 2.0
HAND_BACK_TIME = 15.0
STEP_RECORDED_IN = 0.05  # usually; if not, the next job waits for the queue's own poll


class _HandedBack(BaseException):
    """Ends a step unrecorded, so that its workflow stays open for the next worker."""


class JobSystem:
    def __init__(
        self, database: Database, record: Record, pool: Pool, compiler: Compiler, settings: Settings
    ) -> None:
        self.worker_id = uuid.uuid4().hex
        self._database, self._settings = database, settings
        self._loop = asyncio.get_running_loop()
        self._queue = JobQueue(database, self.worker_id, takes_jobs=settings.job_processes > 0)
        self._runner = JobRunner(
            Attempts(database, self.worker_id), record, pool, compiler, settings
        )
        self._membership = Membership(database, self.worker_id, settings)
        self._sweeper = Sweeper(database, self._queue)
        self._jobs_per_worker = 1
        self._chores: list[asyncio.Task[None]] = []
        self.store = JobStore(database, self._queue, settings)
        self.proposals = ProposalJobs(database, self._queue, record)

    async def start(self, place: str) -> None:
        try:
            await asyncio.to_thread(self._queue.create_tables)
            await self._membership.join(place)
            await self._beat()
            await self._share_concurrency()
            await asyncio.to_thread(self._queue.open, self._run_job)
        except (DatabaseDownError, SQLAlchemyError, dbos_error.DBOSException) as error:
            raise self._database.cannot_open(error) from None
        self._chores = [asyncio.create_task(self._repeat(c)) for c in (self._sweep, self._beat)]

    async def stop(self) -> None:
        """Hands running jobs back. Without our row, the next worker takes them at once."""
        for chore in self._chores[:1]:  # the heartbeat goes on, to hang up on a frozen database
            chore.cancel()
        await asyncio.to_thread(self._queue.close)
        with suppress(TimeoutError):
            await asyncio.wait_for(self._runner.stop(), HAND_BACK_TIME)
        for chore in self._chores:
            chore.cancel()
        with suppress(DatabaseDownError):
            async with self._database.impatiently():
                await self._membership.leave()

    def _run_job(self, job_id: str) -> None:
        """The workflow's one step, on a thread of DBOS."""
        # In a fresh context, or DBOS would take what the runner does for part of the step.
        work = self._runner.run(job_id)
        Context().run(asyncio.run_coroutine_threadsafe, work, self._loop).result()
        if self._runner.stopping:
            raise _HandedBack
        self._loop.call_soon_threadsafe(self._loop.call_later, STEP_RECORDED_IN, self._queue.wake)

    async def _beat(self) -> None:
        self._jobs_per_worker = await self._membership.beat()

    async def _share_concurrency(self) -> None:
        count = self._jobs_per_worker
        await self._database.in_thread(lambda: self._queue.set_jobs_per_worker(count))

    async def _sweep(self) -> None:
        await self._share_concurrency()
        await self._sweeper.sweep()
        await self.proposals.queue_unsolved()

    async def _repeat(self, chore: Callable[[], Awaitable[None]]) -> None:
        interval = min(self._settings.takeover_after / BEATS_BEFORE_TAKEOVER, LONGEST_INTERVAL)
        while True:
            try:
                with suppress(DatabaseDownError):  # which has been logged
                    await chore()
            except Exception as error:
                logs.error("upkeep failed", error=logs.trace(error))
            await asyncio.sleep(interval)
