"""What the clients do when calls fail. A scripted gRPC server supplies the failures."""

import asyncio
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import grpc
import pytest
from google.rpc import error_details_pb2, status_pb2
from grpc import StatusCode
from grpc_status import rpc_status

import batchline_client as bl
from batchline.v1 import job_service_pb2 as jobs
from batchline.v1 import plant_pb2 as plant
from batchline.v1 import plant_service_pb2 as plants
from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance

ANSWER = pb.SolveResponse(status=pb.STATUS_OPTIMAL)
PROGRESS = pb.StreamSolveResponse(response=pb.SolveResponse(status=pb.STATUS_FEASIBLE))
RUNNING = jobs.WatchJobResponse(job=jobs.Job(state=jobs.JOB_STATE_RUNNING))
DONE = jobs.WatchJobResponse(job=jobs.Job(state=jobs.JOB_STATE_SUCCEEDED))
HANG = object()


def failure(code, retry_after=None):
    status = status_pb2.Status(code=code.value[0], message="as scripted")
    if retry_after is not None:
        hint = error_details_pb2.RetryInfo()
        hint.retry_delay.FromMilliseconds(round(1000 * retry_after))
        status.details.add().Pack(hint)
    return status


class Script(grpc.GenericRpcHandler):
    """Answers the n-th call, whatever its method, with the n-th list of messages and failures."""

    def __init__(self):
        self.turns, self.requests, self.times = [], [], []
        self.call_ended = threading.Event()

    def service(self, details):
        return grpc.unary_stream_rpc_method_handler(self._answer)

    def _answer(self, request, context):
        self.requests.append(request)
        self.times.append(time.monotonic())
        context.add_callback(self.call_ended.set)
        for step in self.turns[len(self.requests) - 1]:
            if step is HANG:
                self.call_ended.wait(60)
            elif isinstance(step, status_pb2.Status):
                context.abort_with_status(rpc_status.to_status(step))
            else:
                yield step.SerializeToString()


@pytest.fixture
def script():
    script = Script()
    server = grpc.server(ThreadPoolExecutor(2), [script], options=[("grpc.so_reuseport", 0)])
    script.address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    yield script
    server.stop(0).wait()


@pytest.fixture(params=["blocking", "asyncio"])
def call(request, script):
    """Makes one call on a new client. A stream comes back as a list."""

    def blocking(name, *arguments, retries=4, **options):
        with bl.Client(script.address, retries=retries) as client:
            result = getattr(client, name)(*arguments, **options)
            return list(result) if hasattr(result, "__next__") else result

    async def asynchronous(name, *arguments, retries=4, **options):
        async with bl.AsyncClient(script.address, retries=retries) as client:
            result = getattr(client, name)(*arguments, **options)
            return [each async for each in result] if hasattr(result, "__anext__") else await result

    if request.param == "blocking":
        return blocking
    return lambda *arguments, **options: asyncio.run(asynchronous(*arguments, **options))


def test_a_full_queue_is_tried_again_no_sooner_than_the_hint(script, call):
    script.turns = [[failure(StatusCode.RESOURCE_EXHAUSTED, 0.6)], [ANSWER]]
    assert call("solve", Instance()) == ANSWER
    assert script.times[1] - script.times[0] >= 0.6


def test_retries_run_out(script, call):
    script.turns = [[failure(StatusCode.UNAVAILABLE)]] * 3
    with pytest.raises(bl.UnavailableError):
        call("solve", Instance(), retries=1)
    assert len(script.requests) == 2


def test_a_hint_beyond_the_timeout_is_passed_on_and_not_waited_for(script, call):
    script.turns = [[failure(StatusCode.RESOURCE_EXHAUSTED, 3600)]]
    with pytest.raises(bl.BusyError) as caught:
        call("solve", Instance(), timeout=60)
    assert caught.value.retry_after == 3600


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        (StatusCode.INTERNAL, bl.ServerError),
        (StatusCode.UNAUTHENTICATED, bl.AuthenticationError),
        (StatusCode.DEADLINE_EXCEEDED, bl.DeadlineError),
        (StatusCode.INVALID_ARGUMENT, bl.InvalidInputError),
        (StatusCode.RESOURCE_EXHAUSTED, bl.InvalidInputError),  # with no hint: too large
    ],
)
def test_what_waiting_cannot_cure_is_not_repeated(script, call, code, kind):
    script.turns = [[failure(code)], [ANSWER]]
    with pytest.raises(kind, match="as scripted") as caught:
        call("solve", Instance())
    assert type(caught.value) is kind
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def invalid(*reasons):
    status = failure(StatusCode.INVALID_ARGUMENT)
    violations = [{"reason": reason} for reason in reasons]
    status.details.add().Pack(error_details_pb2.BadRequest(field_violations=violations))
    return status


@pytest.mark.parametrize(
    ("second", "expected"),
    [(invalid(*["REQUIRED"] * 3), 3), (failure(StatusCode.UNAVAILABLE), 2)],
)
def test_a_list_of_errors_that_was_cut_short_is_asked_for_once_more(script, call, second, expected):
    script.turns = [[invalid("REQUIRED", "TOO_MANY_ERRORS")], [second], [ANSWER]]
    with pytest.raises(bl.InvalidInputError) as caught:
        call("solve", Instance())
    assert len(caught.value.errors) == expected


def test_a_submission_is_repeated_under_one_request_id(script, call):
    script.turns = [[failure(StatusCode.UNAVAILABLE)], [jobs.SubmitJobResponse()]]
    call("submit_job", Instance())
    first, second = map(jobs.SubmitJobRequest.FromString, script.requests)
    assert first.request_id
    assert first == second


def test_a_deletion_is_not_repeated(script, call):
    script.turns = [[failure(StatusCode.UNAVAILABLE)], [jobs.DeleteJobResponse()]]
    with pytest.raises(bl.UnavailableError):
        call("delete_job", "j")


def test_a_solve_stream_is_repeated_only_until_it_has_delivered(script, call):
    lost = failure(StatusCode.UNAVAILABLE)
    script.turns = [[lost], [PROGRESS, lost], [PROGRESS]]
    with pytest.raises(bl.UnavailableError):
        call("stream_solve", Instance())
    assert len(script.requests) == 2


def test_a_watch_resumes_each_time_it_breaks(script, call):
    lost = failure(StatusCode.UNAVAILABLE)
    script.turns = [[RUNNING, lost], [lost], [RUNNING, lost], [DONE]]
    assert call("wait_job", "j", retries=1) == DONE.job


def test_the_timeout_ends_a_call_that_hangs(script, call):
    script.turns = [[HANG]]
    with pytest.raises(bl.DeadlineError):
        call("solve", Instance(), timeout=0.2)


def test_messages_may_pass_the_usual_four_megabytes(script, call):
    script.turns = [[pb.SolveResponse(notes=["x" * 9_000_000])]]
    assert len(call("solve", Instance()).notes[0]) == 9_000_000


def test_leaving_a_stream_cancels_the_call(script):
    script.turns = [[PROGRESS, HANG]]
    with bl.Client(script.address) as client:
        for _ in client.stream_solve(Instance()):
            break
        assert script.call_ended.wait(30)


def test_a_plants_write_is_repeated_with_the_same_request_id(script):
    script.turns = [[failure(StatusCode.UNAVAILABLE)], *[[plants.SubmitReportsResponse()]] * 2]
    with bl.Client(script.address) as client:
        for _ in range(2):
            client.plant("shop").submit_reports([plant.FloorReport()])
    ids = [plants.SubmitReportsRequest.FromString(sent).request_id for sent in script.requests]
    assert ids[0] == ids[1] != ids[2]


def test_a_watch_and_a_wait_outlast_more_failures_than_a_first_call_would(script):
    down = [failure(StatusCode.UNAVAILABLE)]
    changes = [plants.WatchPlantResponse(sequence=number) for number in (1, 2)]
    states = plant.PLAN_STATE_SOLVING, plant.PLAN_STATE_PROPOSED
    solving, solved = (plants.GetPlanResponse(plan={"state": state}) for state in states)
    script.turns = [[changes[0], *down], down, [changes[1]], [solving], down, down, [solved]]
    with bl.Client(script.address, retries=1) as client:
        assert list(client.plant("shop").watch()) == [1, 2]
        assert client.plant("shop").wait_plan(1) == solved.plan


def test_a_wait_ends_at_its_timeout(script):
    script.turns = [[plants.GetPlanResponse(plan={"state": plant.PLAN_STATE_SOLVING})]] * 50
    with bl.Client(script.address) as client, pytest.raises(bl.DeadlineError):
        client.plant("shop").wait_plan(1, timeout=0.3)


def test_a_time_with_no_zone_is_not_sent(script):
    with bl.Client(script.address) as client, pytest.raises(bl.InvalidInputError, match="due_time"):
        client.plant("shop").update_order("A", due_time=datetime(2027, 3, 1))
