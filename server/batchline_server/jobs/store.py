"""Jobs as their owners see them. Every query names the owner, so no key reaches another's job."""

import re
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import sqlalchemy as sa

from batchline_server.errors import DatabaseDownError, RefusalError
from batchline_server.jobs import rows, tables
from batchline_server.jobs.database import Database, transaction_for_caller
from batchline_server.jobs.queue import JobQueue, Ticket
from batchline_server.jobs.tables import jobs, labels
from batchline_server.outlines import Outlined, job_pb
from batchline_server.settings import Settings
from batchline_server.spools import Spool, spooled

JOB_ID = re.compile(r"[0-9a-f]{32}")
NAME_LENGTH = 200
FULL_QUEUE_RETRY = 10.0

StoredJob: TypeAlias = Outlined[job_pb.Job]


class Position(NamedTuple):
    """A place in a list of jobs, which holds still while jobs come and go."""

    created_at: int
    id: str


class Filter(NamedTuple):
    """Which jobs to list. What is empty rules none out."""

    state: str
    request_id: str
    labels: Mapping[str, str]


class JobStore:
    def __init__(self, database: Database, queue: JobQueue, settings: Settings) -> None:
        self.database, self._queue, self._settings = database, queue, settings

    async def add(
        self, owner: str, submission: job_pb.SubmitJobRequest, request: Spool
    ) -> StoredJob | None:
        """Takes the submission's outline, and its whole request. None if its id is taken."""
        try:
            job = await self._insert(owner, submission, request)
        except sa.exc.IntegrityError:
            if submission.request_id:
                return None
            raise
        self._queue.wake()
        return job

    @transaction_for_caller
    def find_submitted(
        self, connection: sa.Connection, owner: str, request_id: str
    ) -> tuple[StoredJob, Spool] | None:
        """The job, and its request."""
        query = rows.select_jobs(jobs.c.response).add_columns(jobs.c.request.label("submitted"))
        query = query.where(jobs.c.owner == owner, jobs.c.request_id == request_id)
        if (row := connection.execute(query).first()) is None:
            return None
        return _jobs_of(connection, [row])[0], spooled(row.submitted)

    @transaction_for_caller
    def get(
        self, connection: sa.Connection, owner: str, job_id: str, *, with_request: bool = False
    ) -> StoredJob:
        return _read(connection, owner, job_id, *([jobs.c.request] if with_request else []))

    @transaction_for_caller
    def revision(self, connection: sa.Connection, owner: str, job_id: str) -> int:
        return int(_one(connection, sa.select(jobs.c.revision), owner, job_id).revision)

    @transaction_for_caller
    def page(
        self,
        connection: sa.Connection,
        owner: str,
        wanted: Filter,
        after: Position | None,
        size: int,
    ) -> list[StoredJob]:
        query = rows.select_jobs(jobs.c.summary).where(jobs.c.owner == owner)
        if wanted.state:
            query = query.where(jobs.c.state == wanted.state)
        if wanted.request_id:
            query = query.where(jobs.c.request_id == wanted.request_id)
        for name, value in wanted.labels.items():
            labelled = sa.select(labels.c.job_id).filter_by(name=name, value=value)
            query = query.where(jobs.c.id.in_(labelled))
        if after:
            query = query.where(sa.tuple_(jobs.c.created_at, jobs.c.id) < tuple(after))
        query = query.order_by(jobs.c.created_at.desc(), jobs.c.id.desc()).limit(size)
        return _jobs_of(connection, connection.execute(query).all())

    async def cancel(self, owner: str, job_id: str) -> StoredJob:
        """The job's worker, on whichever machine, sees the new state and stops."""
        job = await self._cancel(owner, job_id)
        with suppress(DatabaseDownError):  # a worker will then take it, and find that it has ended
            async with self.database.impatiently():
                await self.database.in_thread(lambda: self._queue.withdraw(job_id))
        return job

    @transaction_for_caller
    def _cancel(self, connection: sa.Connection, owner: str, job_id: str) -> StoredJob:
        unfinished = _owned(owner, job_id) & jobs.c.state.in_(tables.OPEN_STATES)
        connection.execute(jobs.update().where(unfinished).values(rows.ended(tables.CANCELLED)))
        return _read(connection, owner, job_id)

    @transaction_for_caller
    def delete(self, connection: sa.Connection, owner: str, job_id: str) -> None:
        if _one(connection, sa.select(jobs.c.state), owner, job_id).state in tables.OPEN_STATES:
            message = "the job has not ended; cancel it first"
            raise RefusalError("JOB_NOT_ENDED", message)
        connection.execute(jobs.delete().where(_owned(owner, job_id)))

    @transaction_for_caller
    def _insert(
        self,
        connection: sa.Connection,
        owner: str,
        submission: job_pb.SubmitJobRequest,
        request: Spool,
    ) -> StoredJob:
        """The job and its place in the queue are stored together, or not at all."""
        job_id, turn = uuid.uuid4().hex, next_turn(connection, owner)
        connection.execute(
            jobs.insert().values(
                id=job_id,
                owner=owner,
                request_id=submission.request_id or None,
                name=submission.request.instance.name[:NAME_LENGTH].encode(),
                state=tables.QUEUED,
                retention=round(1e6 * self._settings.job_retention),
                created_at=rows.now(),
                turn=turn,
            ),
            {"request": bytes(request)},  # as a value, it would stay in the cache of statements
        )
        # Only now, so that a repeat is known as one even when the queue is full.
        self._check_room(connection, owner)
        if pairs := submission.labels.items():
            connection.execute(labels.insert().values([(job_id, *pair) for pair in pairs]))
        self._queue.enqueue(connection, Ticket(job_id), turn)
        return _read(connection, owner, job_id)

    def _check_room(self, connection: sa.Connection, owner: str) -> None:
        query = sa.select(sa.func.count()).where(jobs.c.state == tables.QUEUED)
        limit = self._settings.max_waiting_jobs
        if connection.execute(query.where(jobs.c.owner == owner)).scalar_one() > limit:
            message = f"{limit} jobs are waiting, which is the limit max_waiting_jobs"
            raise RefusalError("JOB_QUEUE_FULL", message, FULL_QUEUE_RETRY)


def _no_such_job() -> RefusalError:
    return RefusalError("JOB_NOT_FOUND", "there is no job with this id")


def _owned(owner: str, job_id: str) -> sa.ColumnElement[bool]:
    if not JOB_ID.fullmatch(job_id):  # PostgreSQL would choke on a NUL
        raise _no_such_job()
    return (jobs.c.id == job_id) & (jobs.c.owner == owner)


def _one(connection: sa.Connection, query: sa.Select[Any], owner: str, job_id: str) -> sa.Row[Any]:
    if (row := connection.execute(query.where(_owned(owner, job_id))).first()) is None:
        raise _no_such_job()
    return row


def _read(connection: sa.Connection, owner: str, job_id: str, *more: sa.Column[Any]) -> StoredJob:
    query = rows.select_jobs(jobs.c.response).add_columns(*more)
    return _jobs_of(connection, [_one(connection, query, owner, job_id)])[0]


def _jobs_of(connection: sa.Connection, found: Sequence[sa.Row[Any]]) -> list[StoredJob]:
    tags: dict[str, dict[str, str]] = {row.id: {} for row in found}
    for job_id, name, value in connection.execute(labels.select().where(labels.c.job_id.in_(tags))):
        tags[job_id][name] = value
    return [rows.job_of(row, tags[row.id]) for row in found]


def next_turn(connection: sa.Connection, owner: str) -> int:
    """Each key has one job a turn. A key with none waiting joins the turn that is now served."""
    queued = jobs.c.state == tables.QUEUED
    last = connection.scalar(
        sa.select(sa.func.max(jobs.c.turn)).where(queued, jobs.c.owner == owner)
    )
    if last is not None:
        return int(last) + 1
    return connection.scalar(sa.select(sa.func.min(jobs.c.turn)).where(queued)) or 1
