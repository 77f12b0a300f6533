"""What every server does now and then: a heartbeat, takeovers, and clearing out."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import sqlalchemy as sa

from batchline_server import logs, metrics
from batchline_server.jobs import rows, tables
from batchline_server.jobs.database import Database, transaction
from batchline_server.jobs.queue import SWEEP_SIZE, JobQueue, Ticket
from batchline_server.jobs.tables import jobs, workers
from batchline_server.settings import Settings


class Membership:
    """Keeps this worker's row, and removes the rows of workers that have gone silent.

    A heartbeat is a count, and silence is timed by whoever watches it, so clocks need not agree.
    """

    def __init__(self, database: Database, worker_id: str, settings: Settings) -> None:
        self.database, self._id, self._settings = database, worker_id, settings
        self._place = ""
        self._last_heard: dict[str, tuple[int, float]] = {}
        self._last_beat = 0.0

    @transaction
    def join(self, connection: sa.Connection, place: str) -> None:
        self._place = place
        # We hold the address now, so whoever held it before is gone: no need to wait for silence.
        connection.execute(workers.delete().where(workers.c.place == self._place))
        self._insert(connection)

    @transaction
    def leave(self, connection: sa.Connection) -> None:
        connection.execute(workers.delete().where(workers.c.id == self._id))

    async def beat(self) -> int:
        """Returns how many jobs each worker may take: DBOS stores one number for all."""
        return await self.database.beat(self._beat)

    def _beat(self, connection: sa.Connection) -> int:
        mine = workers.update().where(workers.c.id == self._id)
        if not connection.execute(mine.values(heartbeats=workers.c.heartbeats + 1)).rowcount:
            self._insert(connection)  # we were taken for dead
        everyone = connection.execute(workers.select()).all()
        for worker in self._find_silent(everyone):
            unchanged = (workers.c.id == worker.id) & (workers.c.heartbeats == worker.heartbeats)
            connection.execute(workers.delete().where(unchanged))
        return int(min((w.job_processes for w in everyone if w.job_processes), default=1))

    def _insert(self, connection: sa.Connection) -> None:
        row = (self._id, self._place, self._settings.job_processes, 0)
        connection.execute(workers.insert().values(row))

    def _find_silent(self, everyone: Sequence[sa.Row[Any]]) -> list[sa.Row[Any]]:
        now, patience = time.monotonic(), self._settings.takeover_after
        # If we could not reach the database, perhaps nobody could: start counting again.
        before = self._last_heard if now - self._last_beat < patience / 2 else {}
        self._last_heard, self._last_beat = {}, now
        for worker in everyone:
            beats, since = before.get(worker.id, (None, now))
            heard = since if beats == worker.heartbeats else now
            self._last_heard[worker.id] = (worker.heartbeats, heard)
        return [worker for worker in everyone if now - self._last_heard[worker.id][1] > patience]


class Sweeper:
    def __init__(self, database: Database, queue: JobQueue) -> None:
        self.database, self._queue = database, queue

    async def sweep(self) -> None:
        in_thread = self.database.in_thread
        for worker_id in await self._find_lost_workers():
            await self._mark_queued(worker_id)
            if count := await in_thread(partial(self._queue.take_back_from, worker_id)):
                logs.warning("jobs taken over", worker=worker_id, count=count)
                metrics.JOBS_TAKEN_OVER.inc(count)
        await in_thread(self._queue.end_stranded)
        if tickets := await self._renew_tickets():
            await in_thread(partial(self._queue.discard, tickets))
        await self._delete_expired()
        await self._count_jobs()

    @transaction
    def _find_lost_workers(self, connection: sa.Connection) -> set[str]:
        # In this order: a worker has a row before it has a job.
        with_jobs = self._queue.workers_with_jobs()
        return with_jobs - set(connection.scalars(sa.select(workers.c.id)))

    @transaction
    def _mark_queued(self, connection: sa.Connection, worker_id: str) -> None:
        lost = (jobs.c.state == tables.RUNNING) & (jobs.c.worker == worker_id)
        connection.execute(jobs.update().where(lost).values(rows.changed(state=tables.QUEUED)))

    @transaction
    def _renew_tickets(self, connection: sa.Connection) -> list[Ticket]:
        """Finds workflows that have ended. A job that outlived its workflow is queued again."""
        tickets = self._queue.used_tickets()
        latest = dict(sorted(tickets))
        unfinished = jobs.c.id.in_(latest) & jobs.c.state.in_(tables.OPEN_STATES)
        for job_id, turn in connection.execute(
            sa.select(jobs.c.id, jobs.c.turn).where(unfinished)
        ).all():
            self._queue.enqueue(connection, Ticket(job_id, latest[job_id] + 1), turn)
        return tickets

    @transaction
    def _delete_expired(self, connection: sa.Connection) -> None:
        expired = sa.select(jobs.c.id).where(jobs.c.expires_at < rows.now()).limit(SWEEP_SIZE)
        connection.execute(jobs.delete().where(jobs.c.id.in_(expired)))

    @transaction
    def _count_jobs(self, connection: sa.Connection) -> None:
        query = sa.select(jobs.c.state, sa.func.count()).group_by(jobs.c.state)
        counts = dict(connection.execute(query).all())
        for state in tables.STATES:
            metrics.JOBS.labels(state).set(counts.get(state, 0))
