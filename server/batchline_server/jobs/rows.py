"""Between rows of the jobs table and messages."""

import time
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from batchline_server.jobs import tables
from batchline_server.jobs.tables import jobs
from batchline_server.outlines import Outlined, job_pb, outlined, pb
from batchline_server.spools import Spool, spooled
from batchline_server.wrappers import wrap

STATE_PREFIX = "JOB_STATE_"
_NOT_READ = ("summary", "response", "request", "turn")
_STOP_REASONS = {tables.CANCELLED: pb.STOP_REASON_CANCELLED, tables.FAILED: pb.STOP_REASON_CRASHED}


def now() -> int:
    return time.time_ns() // 1000


def select_jobs(answer: sa.Column[Any]) -> sa.Select[Any]:
    """Selects what `job_of` reads, with either the summary or the response as the answer."""
    light = (column for column in jobs.c if column.name not in _NOT_READ)
    return sa.select(*light, answer.label("answer"))


def job_of(row: sa.Row[Any], labels: Mapping[str, str]) -> Outlined[job_pb.Job]:
    job = job_pb.Job(
        id=row.id,
        request_id=row.request_id,
        name=row.name.decode(),
        state=STATE_PREFIX + row.state,
        failure=row.failure,
        attempts=row.attempts,
        labels=labels,
    )
    for timestamp, moment in (
        (job.create_time, row.created_at),
        (job.start_time, row.started_at),
        (job.end_time, row.ended_at),
        (job.expire_time, row.expires_at),
    ):
        if moment is not None:
            timestamp.FromMicroseconds(moment)
    whole = Spool(job.SerializeToString())
    if row.answer is not None:
        outline, answer = outlined(row.answer, pb.SolveResponse)
        if not outline.stop_reason and row.state in _STOP_REASONS:
            outline.stop_reason = _STOP_REASONS[row.state]
            answer += Spool(pb.SolveResponse(stop_reason=outline.stop_reason).SerializeToString())
        job.response.CopyFrom(outline)
        whole += wrap(answer, job.RESPONSE_FIELD_NUMBER)
    if "request" in row._fields:
        whole += wrap(spooled(row.request), job.REQUEST_FIELD_NUMBER)
    return Outlined(job, whole)


def changed(**values: object) -> dict[str, object]:
    """Values for an update that watchers should hear of."""
    return {**values, "revision": jobs.c.revision + 1}


def ended(state: str, failure: str = "") -> dict[str, object]:
    moment = now()
    expiry = jobs.c.retention + moment
    return changed(state=state, failure=failure, ended_at=moment, expires_at=expiry)


def answered(answer: Outlined[pb.SolveResponse]) -> dict[str, object]:
    response = answer.outline
    summary = pb.SolveResponse(
        status=response.status,
        metrics=response.metrics if response.HasField("metrics") else None,
        lower_bound=response.lower_bound,
        method=response.method,
        stop_reason=response.stop_reason,
        solve_time=response.solve_time,
    )
    return changed(response=bytes(answer.whole), summary=summary.SerializeToString())
