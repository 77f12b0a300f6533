"""Between rows of the jobs table and messages."""

import time
from typing import Any

import sqlalchemy as sa

from batchline_server.jobs import tables
from batchline_server.jobs.tables import jobs
from batchline_server.outlines import job_pb, pb

STATE_PREFIX = "JOB_STATE_"
_NOT_READ = ("summary", "response", "request", "turn")
_STOP_REASONS = {tables.CANCELLED: pb.STOP_REASON_CANCELLED, tables.FAILED: pb.STOP_REASON_CRASHED}


def now() -> int:
    return time.time_ns() // 1000


def select_jobs(answer: sa.Column[Any]) -> sa.Select[Any]:
    """Selects what `job_of` reads, with either the summary or the response as the answer."""
    light = (column for column in jobs.c if column.name not in _NOT_READ)
    return sa.select(*light, answer.label("answer"))


def job_of(row: sa.Row[Any]) -> job_pb.Job:
    job = job_pb.Job(
        id=row.id,
        request_id=row.request_id,
        name=row.name.decode(),
        state=STATE_PREFIX + row.state,
        failure=row.failure,
        attempts=row.attempts,
    )
    if row.answer is not None:
        job.response.ParseFromString(row.answer)
        if not job.response.stop_reason and row.state in _STOP_REASONS:
            job.response.stop_reason = _STOP_REASONS[row.state]
    if "request" in row._fields:
        job.request.ParseFromString(row.request)
    for timestamp, moment in (
        (job.create_time, row.created_at),
        (job.start_time, row.started_at),
        (job.end_time, row.ended_at),
        (job.expire_time, row.expires_at),
    ):
        if moment is not None:
            timestamp.FromMicroseconds(moment)
    return job


def changed(**values: object) -> dict[str, object]:
    """Values for an update that watchers should hear of."""
    return {**values, "revision": jobs.c.revision + 1}


def ended(state: str, failure: str = "") -> dict[str, object]:
    moment = now()
    expiry = jobs.c.retention + moment
    return changed(state=state, failure=failure, ended_at=moment, expires_at=expiry)


def answered(response: pb.SolveResponse) -> dict[str, object]:
    summary = pb.SolveResponse(
        status=response.status,
        metrics=response.metrics if response.HasField("metrics") else None,
        lower_bound=response.lower_bound,
        method=response.method,
        stop_reason=response.stop_reason,
        solve_time=response.solve_time,
    )
    return changed(response=response.SerializeToString(), summary=summary.SerializeToString())
