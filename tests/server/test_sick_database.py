"""A database that is frozen, read-only or full. benchmarks/sick_database.py times the same."""

import sqlite3
from contextlib import closing

import pytest
import sqlalchemy as sa

from batchline.v1 import job_service_pb2 as job_pb
from batchline_server.errors import DatabaseDownError
from batchline_server.jobs.engines import Engines
from tests.support.ailments import AILMENTS, frozen, patient
from tests.support.calls import GrpcDoor, HttpDoor
from tests.support.databases import needs_postgres
from tests.support.servers import running_server, wait_for
from tests.support.workloads import (
    PAPER_OPTIMUM,
    ended,
    long_request,
    quick_request,
    submit,
    submitted_in_the_end,
    with_plan,
)

CASES = [
    pytest.param(ailment, id=name, marks=[needs_postgres] * (ailment.kind == "postgres"))
    for name, ailment in AILMENTS.items()
]


@pytest.mark.slow
@pytest.mark.parametrize("ailment", CASES)
def test_job_calls_fail_with_the_cause_and_no_job_is_lost(ailment):
    with patient(ailment) as (server, sickness):
        door, metric = GrpcDoor(server), HttpDoor(server).metric
        jobs = [with_plan(door, submit(door, long_request(4))), submit(door, quick_request())]
        with sickness:
            error = door.refusal("SubmitJob", request=quick_request(), request_id="meanwhile")
            assert (error.code, error.retry_after > 0) == ("UNAVAILABLE", True)
            assert ailment.condition in error.message
            assert any(ailment.cause in line["cause"] for line in server.events("database failed"))
            wait_for(lambda: metric("batchline_database_up") == 0)
            assert door.call("Solve", quick_request()).metrics.objective == PAPER_OPTIMUM
            wait_for(lambda: metric("batchline_workers_idle", pool="job"), "the job to be solved")
        jobs.append(submitted_in_the_end(door, quick_request(), "meanwhile"))
        for job in (ended(door, job) for job in jobs):
            assert (job.state, job.attempts) == (job_pb.JOB_STATE_SUCCEEDED, 1)
        assert len(door.call("ListJobs").jobs) == 3
        wait_for(lambda: server.events("database is back") and metric("batchline_database_up"))
        assert not server.events("upkeep failed")


@pytest.mark.slow
@needs_postgres
def test_a_read_fails_and_a_shutdown_ends_while_the_database_is_frozen(cluster):
    with running_server("--database", cluster.url) as server:
        door = GrpcDoor(server)
        job = with_plan(door, submit(door, long_request()))
        with frozen(cluster, server):
            assert door.refusal("GetJob", id=job.id).code == "UNAVAILABLE"
            assert server.stop() == 0


@pytest.mark.parametrize(
    ("pragma", "condition"),
    [("query_only = ON", "is read-only"), ("max_page_count = 2", "is full")],
)
def test_a_connection_that_could_not_write_is_replaced(tmp_path, pragma, condition):
    with closing(sqlite3.connect(tmp_path / "jobs")) as connection:
        connection.execute("CREATE TABLE plans (plan)")
    write = "INSERT INTO plans VALUES (zeroblob(100000))"
    with closing(Engines(sa.URL.create("sqlite", database=str(tmp_path / "jobs")))) as engines:
        engine = engines.make(1)
        with pytest.raises(DatabaseDownError, match=condition), engine.begin() as connection:
            connection.exec_driver_sql(f"PRAGMA {pragma}")  # it lasts as long as the connection
            connection.exec_driver_sql(write)
        with engine.begin() as connection:
            assert connection.exec_driver_sql(write).rowcount == 1
