"""Limits that the operator has set low."""

import pytest

from batchline.v1 import job_service_pb2 as job_pb
from batchline.v1 import scheduler_service_pb2 as pb
from tests.support.calls import GrpcDoor, HttpDoor
from tests.support.servers import running_server, wait_for
from tests.support.workloads import ended, long_request, quick_request, submit


@pytest.fixture(scope="module")
def server():
    flags = ["--max-message-mb", "1", "--max-time-limit", "10m", "--max-workers", "4"]
    # More than a quick process needs, and less than one with OR-Tools.
    flags += ["--max-memory-mb", "60", "--max-job-attempts", "2"]
    with running_server(*flags, env={"BATCHLINE_SERVER_MAX_ORDERS": "30"}) as running:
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


def test_a_solver_past_its_memory_cap_is_killed(server):
    answer = GrpcDoor(server).call("Solve", long_request())
    assert answer.stop_reason == pb.STOP_REASON_MEMORY_LIMIT
    assert "--max-memory-mb" in answer.notes[-1]
    lost = {"pool": "solver", "reason": "memory_limit"}
    wait_for(lambda: HttpDoor(server).metric("batchline_workers_lost_total", **lost))
    assert GrpcDoor(server).call("Solve", quick_request()).status == pb.STATUS_OPTIMAL


def test_a_job_that_keeps_killing_its_solver_fails_with_the_reason(server):
    door = GrpcDoor(server)
    job = ended(door, submit(door, long_request()))
    assert (job.state, job.attempts) == (job_pb.JOB_STATE_FAILED, 2)
    assert "memory cap" in job.failure
    assert job.response.stop_reason == pb.STOP_REASON_MEMORY_LIMIT
