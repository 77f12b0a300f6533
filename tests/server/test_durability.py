"""Jobs outlive their servers, their workers and their database's restarts."""

import sqlite3
import subprocess
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

import psutil
import pytest

from batchline.v1 import job_service_pb2 as job_pb
from tests.support.calls import GrpcDoor, HttpDoor, free_port
from tests.support.databases import needs_postgres, new_database, restored
from tests.support.servers import running_server, server_command, server_environment, wait_for
from tests.support.workloads import (
    PAPER_OPTIMUM,
    assert_legal,
    ended,
    get,
    long_request,
    quick_request,
    resumed,
    submit,
    with_plan,
)

pytestmark = pytest.mark.slow

SOON = ("--takeover-after", "3s")
NEVER = ("--takeover-after", "1d")


@pytest.fixture
def start():
    with ExitStack() as servers:
        yield lambda *flags: servers.enter_context(running_server(*flags))


def started_by(server):
    return {line["job"] for line in server.events("job started")}


def times_ended(*servers):
    return Counter(line["job"] for server in servers for line in server.events("job ended"))


def test_a_server_killed_with_fifty_jobs_loses_none_and_ends_none_twice(start, tmp_path):
    # Nothing but the address is given, so this is also the test of the default database.
    address = f"127.0.0.1:{free_port()}"
    options = {"env": {"XDG_STATE_HOME": str(tmp_path)}, "temporary_database": False}
    flags = ["--listen", address, "--job-processes", "2", *NEVER]
    with running_server(*flags, **options) as first:
        door = GrpcDoor(first)
        done = [ended(door, submit(door, quick_request())) for _ in range(3)]
        running = [with_plan(door, submit(door, long_request())) for _ in range(2)]
        queued = {n: submit(door, quick_request(quantity=n, due=999), str(n)) for n in range(1, 49)}
        first.kill()
        ends = times_ended(first)

    with running_server(*flags, **options) as second:
        door = GrpcDoor(second)
        for before in running:
            after = resumed(door, before)
            assert (after.attempts, after.start_time) == (2, before.start_time)
            assert after.response.metrics.objective <= before.response.metrics.objective
        for job in running:
            door.call("CancelJob", id=job.id)
        for quantity, job in queued.items():
            request = quick_request(quantity=quantity, due=999)
            assert ended(door, job).response.schedule == door.call("Solve", request).schedule
            assert submit(door, request, str(quantity)).id == job.id
        assert [get(door, job) for job in done] == done
        assert len(door.call("ListJobs", page_size=100).jobs) == 53
        assert ends + times_ended(second) == {job.id: 1 for job in [*done, *queued.values()]}
    [database] = (tmp_path / "batchline").glob("*.sqlite")
    assert database.stat().st_mode & 0o077 == 0


def test_a_stopped_worker_hands_its_job_on_at_once_and_it_is_no_strike(start, tmp_path):
    shared = ("--database", new_database("sqlite", tmp_path), "--max-job-attempts", "1")
    first = start(*shared, *NEVER)
    before = with_plan(GrpcDoor(first), submit(GrpcDoor(first), long_request()))
    second = start(*shared, *SOON)
    assert first.stop() == 0
    assert {line["level"] for line in first.events()} == {"info"}
    door = GrpcDoor(second)
    assert resumed(door, before).state == job_pb.JOB_STATE_RUNNING


def test_a_job_that_keeps_killing_whole_workers_fails(start, tmp_path):
    shared = ("--database", new_database("sqlite", tmp_path), "--max-job-attempts", "1", *SOON)
    first = start(*shared)
    job = with_plan(GrpcDoor(first), submit(GrpcDoor(first), long_request()))
    first.kill()
    door = GrpcDoor(start(*shared))
    job = ended(door, job)
    assert job.state == job_pb.JOB_STATE_FAILED
    assert "worker died" in job.failure
    assert_legal(door.server, job.response)


@needs_postgres
def test_two_workers_share_a_queue_through_a_death_and_a_database_restart(cluster, start):
    shared = ("--database", cluster.url, *SOON, "--max-job-attempts", "9")
    front = start(*shared, "--job-processes", "0")
    # The larger worker must not raise the number of jobs that the smaller one takes.
    doomed = start(*shared, "--worker-only")
    survivor = start(*shared, "--worker-only", "--job-processes", "2")
    door = GrpcDoor(front)
    long_jobs = [with_plan(door, submit(door, long_request())) for _ in range(2)]
    short_jobs = [submit(door, quick_request()) for _ in range(10)]
    [orphan] = [job for job in long_jobs if job.id in started_by(doomed)]
    [other] = [job for job in long_jobs if job is not orphan]
    assert other.id in started_by(survivor)

    doomed.kill()
    assert resumed(door, orphan).attempts >= 2
    assert orphan.id in started_by(survivor)

    with cluster.down():
        error = door.refusal("GetJob", id=orphan.id)
        assert (error.code, error.retry_after > 0) == ("UNAVAILABLE", True)
        assert door.call("Solve", quick_request()).metrics.objective == PAPER_OPTIMUM
        wait_for(lambda: HttpDoor(survivor).metric("batchline_database_up") == 0)

    for before in long_jobs:
        after = door.call("CancelJob", id=before.id).job
        assert after.state == job_pb.JOB_STATE_CANCELLED
        assert after.response.metrics.objective <= before.response.metrics.objective
    short_jobs.append(submit(door, quick_request()))
    assert {ended(door, job).response.metrics.objective for job in short_jobs} == {PAPER_OPTIMUM}
    wait_for(lambda: len(times_ended(survivor)) == len(short_jobs))
    assert times_ended(front, doomed, survivor) == {job.id: 1 for job in short_jobs}
    password = shared[1].split(":")[2].partition("@")[0]
    assert password not in front.log_path.read_text() + survivor.log_path.read_text()


@needs_postgres
def test_an_answer_found_while_the_database_is_down_is_stored_when_it_returns(cluster, start):
    server = start("--database", cluster.url, *SOON)
    door = GrpcDoor(server)
    job = with_plan(door, submit(door, long_request(4)))
    with cluster.down():
        wait_for(lambda: HttpDoor(server).metric("batchline_workers_idle", pool="job"))
    job = ended(door, job)
    assert (job.state, job.attempts) == (job_pb.JOB_STATE_SUCCEEDED, 1)
    assert_legal(server, job.response)

    with_plan(door, submit(door, long_request()))
    with cluster.down():
        assert server.stop() == 0


@needs_postgres
def test_a_worker_taken_for_dead_changes_nothing_when_it_wakes_and_works_on(start, tmp_path):
    shared = ("--database", new_database("postgres", tmp_path), *SOON, "--max-job-attempts", "9")
    sleeper, door = (
        start(*shared, "--worker-only"),
        GrpcDoor(start(*shared, "--job-processes", "0")),
    )
    job = with_plan(door, submit(door, long_request()))
    heir = start(*shared, "--worker-only")
    psutil.Process(sleeper.process.pid).suspend()
    attempts = resumed(door, job).attempts
    psutil.Process(sleeper.process.pid).resume()

    # The heir is busy, so only the sleeper can run this.
    assert ended(door, submit(door, quick_request())).id in started_by(sleeper)
    job = get(door, job)
    assert (job.state, job.attempts) == (job_pb.JOB_STATE_RUNNING, attempts)
    assert started_by(heir) == {job.id}


def load_format(number, folder):
    return restored(Path(__file__).with_name(f"format_{number}.sql"), folder / "jobs.sqlite")


def test_a_database_of_format_1_is_read_and_its_jobs_are_finished(start, tmp_path):
    path = load_format(1, tmp_path)
    door = GrpcDoor(start("--database", path, *SOON))
    jobs = {job.request_id: ended(door, job) for job in door.call("ListJobs").jobs}
    assert {name: (job.state, job.attempts) for name, job in jobs.items()} == {
        "succeeded": (job_pb.JOB_STATE_SUCCEEDED, 1),
        "running": (job_pb.JOB_STATE_SUCCEEDED, 2),
        "queued": (job_pb.JOB_STATE_SUCCEEDED, 1),
        "cancelled": (job_pb.JOB_STATE_CANCELLED, 0),
    }
    for name in ("succeeded", "running", "queued"):
        assert jobs[name].response.metrics.objective == PAPER_OPTIMUM
    assert submit(door, quick_request(), "succeeded") == jobs["succeeded"]
    with closing(sqlite3.connect(path)) as database:
        submit(door, long_request())
        formats = database.execute("SELECT serialization FROM workflow_status").fetchall()
    assert set(formats) == {("portable_json",)}


def test_a_database_of_format_2_is_read_and_its_jobs_go_on(start, tmp_path):
    door = GrpcDoor(start("--database", load_format(2, tmp_path), "--job-processes", "2", *SOON))
    jobs = {job.request_id: job for job in door.call("ListJobs").jobs}
    assert {name: dict(job.labels) for name, job in jobs.items()} == {
        name: {"week": "9", "sample": name}
        for name in ("succeeded", "running", "queued", "cancelled")
    }
    assert jobs["cancelled"].state == job_pb.JOB_STATE_CANCELLED
    for name in ("succeeded", "queued"):
        assert ended(door, jobs[name]).response.metrics.objective == PAPER_OPTIMUM
    stored = get(door, jobs["running"]).response.metrics.objective
    assert 0 < resumed(door, jobs["running"]).response.metrics.objective <= stored
    again = {"request": quick_request(), "labels": jobs["succeeded"].labels}
    assert door.call("SubmitJob", request_id="succeeded", **again).job.id == jobs["succeeded"].id


def test_a_database_of_a_later_format_is_refused_untouched(tmp_path):
    path = load_format(1, tmp_path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE batchline_format SET version = 99")
    before = path.read_bytes()
    command = server_command("--listen", "127.0.0.1:0", "--database", path)
    result = subprocess.run(command, env=server_environment(), capture_output=True, text=True)
    assert (result.returncode, path.read_bytes()) == (3, before)
    assert "format version 99" in result.stderr
