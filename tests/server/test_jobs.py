"""JobService, on both protocols."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from batchline.v1 import job_service_pb2 as job_pb
from batchline.v1 import scheduler_service_pb2 as pb
from tests.support.calls import CallError, GrpcDoor
from tests.support.servers import running_server, wait_for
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


@pytest.fixture(scope="module")
def server(module_database):
    with running_server("--database", module_database) as running:
        yield running


def test_a_job_runs_to_its_answer(door):
    request = quick_request()
    request.instance.name = "week 12'); DROP TABLE batchline_jobs; --\0\N{SNOWMAN}"
    submitted = submit(door, request)
    assert submitted.state == job_pb.JOB_STATE_QUEUED
    job = ended(door, submitted)
    assert (job.state, job.attempts) == (job_pb.JOB_STATE_SUCCEEDED, 1)
    assert job.name == request.instance.name
    assert job.response.metrics.objective == PAPER_OPTIMUM
    times = [t.ToDatetime() for t in (job.create_time, job.start_time, job.end_time)]
    assert times == sorted(times)
    assert (job.expire_time.ToDatetime() - times[-1]).days == 7
    assert get(door, job) == job


def test_a_request_id_makes_retries_safe(door):
    request_id = uuid.uuid4().hex
    with ThreadPoolExecutor(8) as threads:
        jobs = list(threads.map(lambda _: submit(door, quick_request(), request_id), range(8)))
    assert len({job.id for job in jobs}) == 1
    other = quick_request(quantity=71)
    assert door.refusal("SubmitJob", request=other, request_id=request_id).code == "ALREADY_EXISTS"

    door.call("DeleteJob", id=ended(door, jobs[0]).id)
    assert door.refusal("GetJob", id=jobs[0].id).code == "NOT_FOUND"
    assert ended(door, submit(door, other, request_id)).id != jobs[0].id


def test_cancelling_keeps_the_best_plan_and_frees_the_worker(door):
    running = with_plan(door, submit(door, long_request()))
    queued, next_in_line = submit(door, long_request()), submit(door, quick_request())
    assert running.response.stop_reason == pb.STOP_REASON_UNSPECIFIED
    assert door.refusal("DeleteJob", id=running.id).code == "FAILED_PRECONDITION"

    never_run = door.call("CancelJob", id=queued.id).job
    cancelled = door.call("CancelJob", id=running.id).job
    assert never_run.state == cancelled.state == job_pb.JOB_STATE_CANCELLED
    assert cancelled.response.stop_reason == pb.STOP_REASON_CANCELLED
    assert_legal(door.server, cancelled.response)

    done = ended(door, next_in_line)
    assert door.call("CancelJob", id=done.id).job == done
    assert get(door, running) == cancelled
    assert get(door, queued).attempts == 0


@pytest.mark.slow
def test_a_job_whose_solver_is_killed_resumes_from_its_best_plan(server):
    door = GrpcDoor(server)
    job = submit(door, long_request())
    # Better than the heuristic's plan, which a fresh start would give.
    wait_for(lambda: "cp-sat" in get(door, job).response.method, "a better plan")
    before = get(door, job)
    server.solver_processes("job")[0].kill()
    after = resumed(door, job)
    door.call("CancelJob", id=job.id)
    assert after.attempts == 2
    assert after.response.metrics.objective <= before.response.metrics.objective


@pytest.mark.slow
def test_lists_come_in_pages_newest_first(door):
    made = [ended(door, submit(door, quick_request())).id for _ in range(5)]
    pages = [door.call("ListJobs", page_size=2, state=job_pb.JOB_STATE_SUCCEEDED)]
    ended(door, submit(door, quick_request()))  # must not shift the pages that follow
    while token := pages[-1].next_page_token:
        fields = {"page_size": 2, "page_token": token, "state": job_pb.JOB_STATE_SUCCEEDED}
        pages.append(door.call("ListJobs", **fields))
    listed = [job for page in pages for job in page.jobs]
    assert [job.id for job in listed[:5]] == made[::-1]
    assert len({job.id for job in listed}) == len(listed)
    assert {job.state for job in listed} == {job_pb.JOB_STATE_SUCCEEDED}
    assert listed[0].response.metrics.objective == PAPER_OPTIMUM
    assert not listed[0].response.HasField("schedule")


def test_a_job_is_found_by_its_labels_or_request_id_and_returns_its_request(door):
    week, odd = uuid.uuid4().hex, "50%' \N{SNOWMAN}\""
    labelled = [{"week": week, "plant": "north"}, {"week": week, odd: odd, "empty": ""}]
    fields = [{"request_id": f"{week}-{n}", "labels": labelled[n]} for n in (0, 1)]
    north, other = (door.call("SubmitJob", request=quick_request(), **f).job for f in fields)

    def found(**wanted):
        return [(job.id, dict(job.labels)) for job in door.call("ListJobs", **wanted).jobs]

    assert found(labels={"week": week}) == [(other.id, labelled[1]), (north.id, labelled[0])]
    assert found(labels=labelled[0]) == found(request_id=f"{week}-0") == [(north.id, labelled[0])]
    assert found(labels=labelled[1]) == [(other.id, labelled[1])]
    assert found(labels={"week": week, "plant": "south"}) == found(request_id=week) == []

    assert door.call("GetJob", id=north.id, include_request=True).job.request == quick_request()
    repeat = door.call("SubmitJob", request=quick_request(), **fields[0]).job
    assert (repeat.id, repeat.HasField("request")) == (north.id, False)
    relabelled = door.refusal("SubmitJob", request=quick_request(), request_id=f"{week}-0")
    assert relabelled.code == "ALREADY_EXISTS"
    for job in (north, other):
        assert not ended(door, job).HasField("request")
        door.call("DeleteJob", id=job.id)
    assert found(labels={"week": week}) == []


@pytest.mark.parametrize(
    ("name", "fields", "expected"),
    [
        ("GetJob", {}, ["id"]),
        ("ListJobs", {"labels": {"": "a", "b": "\0"}}, ['labels[""]', 'labels["b"]']),
        ("ListJobs", {"labels": dict.fromkeys(map(str, range(33)), "")}, ["labels"]),
        ("ListJobs", {"request_id": "\0"}, ["requestId"]),
        ("ListJobs", {"page_size": -1}, ["pageSize"]),
        ("ListJobs", {"page_token": "1 OR 1"}, ["pageToken"]),
        ("SubmitJob", {"request": quick_request(), "request_id": "a\nb"}, ["requestId"]),
        ("SubmitJob", {"request": {"validate_only": True}}, ["validateOnly", "instance"]),
    ],
)
def test_bad_job_requests_name_their_fields(door, name, fields, expected):
    assert [violation.field for violation in door.refusal(name, **fields).violations] == expected


@pytest.mark.parametrize("name", ["GetJob", "WatchJob", "CancelJob", "DeleteJob"])
def test_an_unknown_job_is_not_found(door, name):
    for job_id in (uuid.uuid4().hex, "\0'%"):
        assert door.refusal(name, id=job_id).code == "NOT_FOUND"


@pytest.mark.slow
def test_the_queue_is_bounded_and_ended_jobs_expire():
    flags = ["--job-processes", "0", "--max-waiting-jobs", "2", "--job-retention", "0.1s"]
    with running_server(*flags, "--takeover-after", "2s") as server:
        door = GrpcDoor(server)
        first, second = submit(door, quick_request(), "1"), submit(door, quick_request(), "2")
        error = door.refusal("SubmitJob", request=quick_request())
        assert (error.code, error.retry_after > 0) == ("RESOURCE_EXHAUSTED", True)
        assert submit(door, quick_request(), "2") == second

        door.call("CancelJob", id=first.id)
        wait_for(lambda: list(door.call("ListJobs").jobs) == [second], "the job to expire")

        watch = door.responses("WatchJob", id=second.id)
        assert next(watch).job.state == job_pb.JOB_STATE_QUEUED
        server.process.terminate()
        with pytest.raises(CallError, match="UNAVAILABLE"):
            next(watch)
