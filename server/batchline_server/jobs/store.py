"""Jobs as their owners see them. Every query names the owner, so no key reaches another's job."""

import uuid
from typing import Any, NamedTuple

import sqlalchemy as sa
from grpc import StatusCode

from batchline.v1 import job_service_pb2 as job_pb
from batchline.v1 import scheduler_service_pb2 as pb
from batchline_server.errors import RefusalError
from batchline_server.jobs import rows, tables
from batchline_server.jobs.database import Database, transaction
from batchline_server.jobs.queue import JobQueue, Ticket
from batchline_server.jobs.tables import jobs
from batchline_server.settings import Settings

NAME_LENGTH = 200
FULL_QUEUE_RETRY = 10.0


class Position(NamedTuple):
    """A place in a list of jobs, which holds still while jobs come and go."""

    created_at: int
    id: str


class JobStore:
    def __init__(self, database: Database, queue: JobQueue, settings: Settings) -> None:
        self.database, self._queue, self._settings = database, queue, settings

    async def add(self, owner: str, submission: job_pb.SubmitJobRequest) -> job_pb.Job:
        try:
            job = await self._insert(owner, submission)
        except sa.exc.IntegrityError:
            # A retry overtook the call that it repeats.
            if earlier := await self.find_submitted(owner, submission):
                return earlier
            raise
        self._queue.wake()
        return job

    @transaction
    def find_submitted(
        self, connection: sa.Connection, owner: str, submission: job_pb.SubmitJobRequest
    ) -> job_pb.Job | None:
        query = rows.select_jobs(jobs.c.response).add_columns(jobs.c.request)
        query = query.where(jobs.c.owner == owner, jobs.c.request_id == submission.request_id)
        if (row := connection.execute(query).first()) is None:
            return None
        # As messages: equal requests need not have equal bytes.
        if pb.SolveRequest.FromString(row.request) != submission.request:
            message = f"this request_id was used for another request, which is job {row.id}"
            raise RefusalError(StatusCode.ALREADY_EXISTS, message)
        return rows.job_of(row)

    @transaction
    def get(self, connection: sa.Connection, owner: str, job_id: str) -> job_pb.Job:
        return _read(connection, owner, job_id)

    @transaction
    def revision(self, connection: sa.Connection, owner: str, job_id: str) -> int:
        return int(_one(connection, sa.select(jobs.c.revision), owner, job_id).revision)

    @transaction
    def page(
        self, connection: sa.Connection, owner: str, state: str, after: Position | None, size: int
    ) -> list[job_pb.Job]:
        query = rows.select_jobs(jobs.c.summary).where(jobs.c.owner == owner)
        if state:
            query = query.where(jobs.c.state == state)
        if after:
            query = query.where(sa.tuple_(jobs.c.created_at, jobs.c.id) < tuple(after))
        query = query.order_by(jobs.c.created_at.desc(), jobs.c.id.desc()).limit(size)
        return [rows.job_of(row) for row in connection.execute(query)]

    @transaction
    def cancel(self, connection: sa.Connection, owner: str, job_id: str) -> job_pb.Job:
        """The job's worker, on whichever machine, sees the new state and stops."""
        unfinished = _owned(owner, job_id) & jobs.c.state.in_(tables.OPEN_STATES)
        connection.execute(jobs.update().where(unfinished).values(rows.ended(tables.CANCELLED)))
        return _read(connection, owner, job_id)

    @transaction
    def delete(self, connection: sa.Connection, owner: str, job_id: str) -> None:
        if _one(connection, sa.select(jobs.c.state), owner, job_id).state in tables.OPEN_STATES:
            message = "the job has not ended; cancel it first"
            raise RefusalError(StatusCode.FAILED_PRECONDITION, message)
        connection.execute(jobs.delete().where(_owned(owner, job_id)))

    @transaction
    def _insert(
        self, connection: sa.Connection, owner: str, submission: job_pb.SubmitJobRequest
    ) -> job_pb.Job:
        """The job and its place in the queue are stored together, or not at all."""
        self._check_room(connection, owner)
        job_id = uuid.uuid4().hex
        connection.execute(
            jobs.insert().values(
                id=job_id,
                owner=owner,
                request_id=submission.request_id or None,
                name=submission.request.instance.name[:NAME_LENGTH].encode(),
                state=tables.QUEUED,
                retention=round(1e6 * self._settings.job_retention),
                created_at=rows.now(),
                request=submission.request.SerializeToString(),
            )
        )
        self._queue.enqueue(connection, Ticket(job_id))
        return _read(connection, owner, job_id)

    def _check_room(self, connection: sa.Connection, owner: str) -> None:
        query = sa.select(sa.func.count()).where(jobs.c.state == tables.QUEUED)
        limit = self._settings.max_waiting_jobs
        if connection.execute(query.where(jobs.c.owner == owner)).scalar_one() >= limit:
            message = f"{limit} jobs are waiting, which is the limit max_waiting_jobs"
            raise RefusalError(StatusCode.RESOURCE_EXHAUSTED, message, FULL_QUEUE_RETRY)


def no_such_job() -> RefusalError:
    return RefusalError(StatusCode.NOT_FOUND, "there is no job with this id")


def _owned(owner: str, job_id: str) -> sa.ColumnElement[bool]:
    return (jobs.c.id == job_id) & (jobs.c.owner == owner)


def _one(connection: sa.Connection, query: sa.Select[Any], owner: str, job_id: str) -> sa.Row[Any]:
    if (row := connection.execute(query.where(_owned(owner, job_id))).first()) is None:
        raise no_such_job()
    return row


def _read(connection: sa.Connection, owner: str, job_id: str) -> job_pb.Job:
    return rows.job_of(_one(connection, rows.select_jobs(jobs.c.response), owner, job_id))
