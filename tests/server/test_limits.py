"""Limits that the operator has set low."""

from contextlib import closing
from gzip import compress
from importlib.metadata import version

import pytest

from batchline.v1 import job_service_pb2 as job_pb
from batchline.v1 import scheduler_service_pb2 as pb
from tests.support.calls import CallError, GrpcDoor, HttpDoor, path_of
from tests.support.servers import running_server, wait_for
from tests.support.workloads import ended, long_request, quick_request, submit


@pytest.fixture(scope="module")
def server():
    flags = ["--max-message-mb", "1", "--max-time-limit", "10m", "--max-workers", "4"]
    flags += ["--max-held-mb", "1"]
    with running_server(*flags, env={"BATCHLINE_SERVER_MAX_ORDERS": "30"}) as running:
        yield running


@pytest.fixture(scope="module")
def starved():
    """Has more memory than a quick process needs, and less than one with OR-Tools."""
    with running_server("--max-memory-mb", "60", "--max-job-attempts", "2") as running:
        yield running


def with_more_orders():
    request = long_request()
    request.instance.orders.append(request.instance.orders[0])
    request.instance.orders[-1].id = "one more"
    return request


def with_more_workers():
    request = long_request()
    request.budget.workers = 5
    return request


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limit", "build"),
    [
        ("max_orders", with_more_orders),
        ("max_workers", with_more_workers),
        ("max_time_limit", lambda: long_request(601)),
        ("max_batches", lambda: quick_request(quantity=2 * 10**9, capacity=1)),
    ],
)
def test_a_request_past_a_limit_is_refused_by_name(door, limit, build):
    for error in door.refusal("Solve", build()), door.refusal("SubmitJob", request=build()):
        assert error.code == "INVALID_ARGUMENT"
        assert any(
            v.reason == "LIMIT_EXCEEDED" and limit in v.description for v in error.violations
        )


def test_a_message_past_the_limit_is_refused(door):
    request = quick_request()
    request.instance.name = "x" * (1 << 20)
    error = door.refusal("Solve", request)
    assert (error.code, error.retry_after) == ("RESOURCE_EXHAUSTED", 0)
    assert str(1 << 20) in error.message


def test_a_body_past_the_limit_gets_a_status_that_invites_no_retry(server):
    spaces = b" " * (2 << 20)
    packed = HttpDoor(server, headers={"content-encoding": "gzip"})
    for name in ("Solve", "StreamSolve"):
        for reply, body in HttpDoor(server).post(name, spaces), packed.post(name, compress(spaces)):
            assert (reply.status, reply.headers["retry-after"]) == (413, None)
            assert b"max_message_mb" in body


def test_the_server_tells_its_version_and_limits(door):
    info = door.call("GetServerInfo")
    assert info.version == version("batchline")
    expected = {"max_orders": 30, "max_message_mb": 1, "max_time_limit": 600}
    assert expected.items() <= dict(info.limits).items()


def padded(request):
    """One of these fits the server's --max-held-mb, and two do not."""
    request.instance.name = "x" * 700_000
    return request


def assert_no_room_for_a_large_request(door):
    large = padded(quick_request())
    for error in door.refusal("Solve", large), door.refusal("StreamSolve", request=large):
        assert (error.code, error.retry_after > 0) == ("RESOURCE_EXHAUSTED", True)
        assert "max_held_mb" in error.message
    assert door.call("Solve", quick_request()).status == pb.STATUS_OPTIMAL


def has_room(server):
    request = padded(quick_request())
    request.validate_only = True
    try:
        GrpcDoor(server).call("Solve", request)
    except CallError as error:
        assert "max_held_mb" in error.message
        return False
    return True


def test_large_requests_share_a_limit(server, door):
    with closing(door.responses("StreamSolve", request=padded(long_request()))) as stream:
        next(stream)
        assert_no_room_for_a_large_request(door)
    wait_for(lambda: has_room(server), "the request to be let go")


def test_an_unfinished_upload_counts_until_its_caller_leaves(server, door):
    headers = {"content-type": "application/json", "content-length": "900000"}
    with closing(HttpDoor(server).connect()) as connection:
        connection.request("POST", path_of("Solve"), b" " * 800_000, headers)
        # Each call takes a turn of the server's loop, and each turn reads more of the upload.
        for _ in range(50):
            HttpDoor(server).get("/healthz")
        wait_for(lambda: not has_room(server), "the upload to be counted")
        assert_no_room_for_a_large_request(door)
    wait_for(lambda: has_room(server), "the upload to be let go")


@pytest.mark.slow
def test_a_solver_past_its_memory_cap_is_killed(starved):
    answer = GrpcDoor(starved).call("Solve", long_request())
    assert answer.stop_reason == pb.STOP_REASON_MEMORY_LIMIT
    assert "--max-memory-mb" in answer.notes[-1]
    lost = {"pool": "solver", "reason": "memory_limit"}
    wait_for(lambda: HttpDoor(starved).metric("batchline_workers_lost_total", **lost))
    assert GrpcDoor(starved).call("Solve", quick_request()).status == pb.STATUS_OPTIMAL


@pytest.mark.slow
def test_a_job_that_keeps_killing_its_solver_fails_with_the_reason(starved):
    door = GrpcDoor(starved)
    job = ended(door, submit(door, long_request()))
    assert (job.state, job.attempts) == (job_pb.JOB_STATE_FAILED, 2)
    assert "memory cap" in job.failure
    assert job.response.stop_reason == pb.STOP_REASON_MEMORY_LIMIT
