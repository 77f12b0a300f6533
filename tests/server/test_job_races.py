"""Orders of events that a running server meets only by chance, played step by step."""

import asyncio
from contextlib import closing
from types import SimpleNamespace

import pytest
import sqlalchemy as sa

from batchline_server.cli import read_settings
from batchline_server.errors import RefusalError
from batchline_server.gateway import Caller
from batchline_server.jobs import queue, rows, tables
from batchline_server.jobs.attempts import Attempts
from batchline_server.jobs.database import Database
from batchline_server.jobs.queue import JobQueue
from batchline_server.jobs.service import JobService
from batchline_server.jobs.store import JobStore
from batchline_server.jobs.upkeep import Sweeper
from batchline_server.outlines import job_pb
from batchline_server.spools import Spool

OWNER = "erp"


@pytest.fixture(scope="module")
def opened(module_database):
    with closing(Database(module_database)) as database:
        JobQueue(database, "worker", takes_jobs=False).create_tables()
        yield database


@pytest.fixture
def parts(opened):
    """All that jobs need, but nothing runs unless the test says so."""
    jobs = JobQueue(opened, "worker", takes_jobs=False)
    workflows = "workflow_status" if opened.is_sqlite else "dbos.workflow_status"

    def sql(text):
        with opened.engine.begin() as connection:
            result = connection.execute(sa.text(text.replace("WORKFLOWS", workflows)))
            return result.scalars().all() if result.returns_rows else None

    for table in ("WORKFLOWS", "batchline_jobs", "batchline_workers"):
        sql(f"DELETE FROM {table}")
    sql("INSERT INTO batchline_workers VALUES ('worker', 'here', 1, 0)")
    store = JobStore(opened, jobs, read_settings(["--max-waiting-jobs", "4"], {}))
    sweeper = Sweeper(opened, jobs)
    in_line = "SELECT workflow_uuid FROM WORKFLOWS WHERE status = 'ENQUEUED'"
    return SimpleNamespace(
        store=store,
        attempts=Attempts(opened, "worker"),
        sweep=lambda: asyncio.run(sweeper.sweep()),
        add=lambda owner=OWNER: (
            asyncio.run(store.add(owner, job_pb.SubmitJobRequest(), Spool())).outline.id
        ),
        get=lambda job_id: asyncio.run(store.get(OWNER, job_id)).outline,
        line=lambda: sql(f"{in_line} ORDER BY priority, created_at"),
        sql=sql,
    )


@pytest.mark.parametrize("is_same", [True, False])
def test_a_retry_that_overtakes_its_call_makes_no_second_job(parts, is_same):
    submission = job_pb.SubmitJobRequest(request_id="run-1")

    class Overtaken:
        """While the call is being checked, its retry is stored and fills the queue."""

        async def validate(self, *_request):
            await parts.store.add(OWNER, submission, Spool())

        async def is_same(self, *_requests):
            return is_same

    for _ in range(3):
        parts.add()
    service = JobService(parts.store, Overtaken(), asyncio.Event())
    if is_same:
        response = asyncio.run(service.SubmitJob(submission, Caller(OWNER, 0, Spool())))
        job = job_pb.SubmitJobResponse.FromString(bytes(response)).job
        assert f"{job.id}.0" in parts.line()
    else:
        with pytest.raises(RefusalError, match="used for another request"):
            asyncio.run(service.SubmitJob(submission, Caller(OWNER, 0, Spool())))
    assert len(parts.line()) == 4


@pytest.mark.parametrize("cancel_first", [True, False])
def test_of_a_cancellation_and_an_answer_the_first_stands(parts, cancel_first):
    job_id = parts.add()
    attempt = asyncio.run(parts.attempts.begin(job_id))
    steps = [
        lambda: parts.store.cancel(OWNER, job_id),
        lambda: parts.attempts.write(attempt, rows.ended(tables.SUCCEEDED)),
    ]
    for step in steps if cancel_first else reversed(steps):
        asyncio.run(step())
    expected = job_pb.JOB_STATE_CANCELLED if cancel_first else job_pb.JOB_STATE_SUCCEEDED
    assert parts.get(job_id).state == expected
    assert asyncio.run(parts.attempts.begin(job_id)) is None


def test_an_attempt_that_was_taken_over_ends_nothing(parts):
    job_id = parts.add()
    old, new = (asyncio.run(parts.attempts.begin(job_id)) for _ in range(2))
    assert not asyncio.run(parts.attempts.write(old, rows.ended(tables.FAILED)))
    assert asyncio.run(parts.attempts.is_current(new))


def test_a_job_that_outlives_its_workflow_is_queued_again_once(parts):
    job_id = parts.add()
    parts.sql("UPDATE WORKFLOWS SET status = 'ERROR'")
    for _ in range(2):
        parts.sweep()
    assert parts.sql("SELECT workflow_uuid FROM WORKFLOWS") == parts.line() == [f"{job_id}.1"]


def test_a_job_that_was_claimed_but_never_started_is_queued_again(parts, monkeypatch):
    monkeypatch.setattr(queue, "STRANDED_AFTER", 0)
    job_id = parts.add()
    parts.sql("UPDATE WORKFLOWS SET status = 'PENDING', executor_id = 'worker'")
    parts.sweep()
    assert parts.line() == []  # its thread may be about to start
    parts.sweep()
    assert parts.line() == [f"{job_id}.1"]


def test_a_cancelled_job_leaves_the_queue_at_once(parts):
    first, second = parts.add(), parts.add()
    asyncio.run(parts.store.cancel(OWNER, first))
    assert parts.line() == [f"{second}.0"]


def test_keys_take_turns(parts):
    backlog = [parts.add() for _ in range(4)]
    asyncio.run(parts.store.cancel(OWNER, backlog.pop(0)))
    others = [parts.add("other") for _ in range(2)]
    line = [ticket.removesuffix(".0") for ticket in parts.line()]
    # Within a turn the order is by the clock, whose ticks may be too coarse to tell.
    turns = [set(line[:2]), set(line[2:4]), set(line[4:])]
    assert turns == [{backlog[0], others[0]}, {backlog[1], others[1]}, {backlog[2]}]
