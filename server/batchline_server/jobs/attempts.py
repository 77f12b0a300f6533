"""Jobs as workers see them.

Each write names its attempt. Once a job is cancelled or taken over, its old worker's writes match
no row, so no job ends twice.
"""

from typing import NamedTuple

import sqlalchemy as sa

from batchline_server.jobs import rows, tables
from batchline_server.jobs.database import Database, transaction
from batchline_server.jobs.tables import jobs
from batchline_server.outlines import Outlined, outlined, pb


class Attempt(NamedTuple):
    job_id: str
    number: int
    strikes: int  # attempts that were not handed back, this one included
    seconds_spent: float  # by earlier attempts
    request: Outlined[pb.SolveRequest]
    best: pb.SolveResponse  # of earlier attempts, with its bulk


class Attempts:
    def __init__(self, database: Database, worker_id: str) -> None:
        self.database, self._worker_id = database, worker_id

    @transaction
    def fail_if_struck_out(
        self, connection: sa.Connection, job_id: str, strikes: int, failure: str
    ) -> bool:
        update = jobs.update().where(_unfinished(job_id), jobs.c.strikes >= strikes)
        return connection.execute(update.values(rows.ended(tables.FAILED, failure))).rowcount > 0

    @transaction
    def begin(self, connection: sa.Connection, job_id: str) -> Attempt | None:
        """Takes the job, unless it has ended."""
        values = rows.changed(
            state=tables.RUNNING,
            worker=self._worker_id,
            attempts=jobs.c.attempts + 1,
            strikes=jobs.c.strikes + 1,  # counted now, since a worker that dies cannot
            started_at=sa.func.coalesce(jobs.c.started_at, rows.now()),
        )
        if not connection.execute(jobs.update().where(_unfinished(job_id)).values(values)).rowcount:
            return None
        row = connection.execute(jobs.select().where(jobs.c.id == job_id)).one()
        request = outlined(row.request, pb.SolveRequest)
        best = pb.SolveResponse.FromString(row.response or b"")
        return Attempt(job_id, row.attempts, row.strikes, row.seconds_spent, request, best)

    @transaction
    def is_current(self, connection: sa.Connection, attempt: Attempt) -> bool:
        return connection.scalar(sa.select(jobs.c.id).where(_current(attempt))) is not None

    @transaction
    def write(self, connection: sa.Connection, attempt: Attempt, values: dict[str, object]) -> bool:
        """False if the job is no longer this attempt's."""
        # As a value, a response would stay in the cache of statements.
        blobs = {name: value for name, value in values.items() if isinstance(value, bytes)}
        update = jobs.update().values({name: values[name] for name in values if name not in blobs})
        return connection.execute(update.where(_current(attempt)), blobs).rowcount > 0


def handed_back() -> dict[str, object]:
    return rows.changed(state=tables.QUEUED, strikes=jobs.c.strikes - 1)


def _unfinished(job_id: str) -> sa.ColumnElement[bool]:
    return (jobs.c.id == job_id) & jobs.c.state.in_(tables.OPEN_STATES)


def _current(attempt: Attempt) -> sa.ColumnElement[bool]:
    same = (jobs.c.id == attempt.job_id) & (jobs.c.attempts == attempt.number)
    return same & (jobs.c.state == tables.RUNNING)
