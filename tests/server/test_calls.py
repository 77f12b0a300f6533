"""SchedulerService, on both protocols."""

import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest, ServerReflectionResponse

from batchline.v1 import scheduler_service_pb2 as pb
from tests.support.builders import instance_from, paper
from tests.support.calls import GrpcDoor, HttpDoor, path_of
from tests.support.servers import wait_for
from tests.support.workloads import PAPER_OPTIMUM, assert_legal, long_request, quick_request

SERVICES = ["batchline.v1.JobService", "batchline.v1.SchedulerService"]
SERVING = health_pb2.HealthCheckResponse.SERVING


@pytest.mark.parametrize("solver", [pb.SOLVER_HEURISTIC, pb.SOLVER_CP_SAT, pb.SOLVER_UNSPECIFIED])
def test_solves_the_papers_example(door, solver):
    answer = door.call("Solve", quick_request(solver))
    assert (answer.status, answer.stop_reason) == (pb.STATUS_OPTIMAL, pb.STOP_REASON_PROVEN)
    assert answer.metrics.objective == PAPER_OPTIMUM


def test_no_schedule_is_an_answer(door):
    answer = door.call("Solve", quick_request(due=100))
    assert answer.status == pb.STATUS_INFEASIBLE
    assert answer.diagnosis.findings


def test_validate_only_solves_nothing(door):
    request = long_request()
    request.validate_only = True
    assert door.call("Solve", request).status == pb.STATUS_UNSPECIFIED


@pytest.mark.slow
def test_a_stream_sends_plans_and_then_one_final_answer(door):
    messages = list(door.responses("StreamSolve", request=long_request(2)))
    assert [message.final for message in messages] == [False] * (len(messages) - 1) + [True]
    objectives = [message.response.metrics.objective for message in messages]
    assert len(objectives) > 1
    assert objectives == sorted(objectives, reverse=True)
    assert messages[-1].response.stop_reason == pb.STOP_REASON_TIME_LIMIT
    assert_legal(door.server, messages[0].response)


def test_compares_evaluates_and_promises(door):
    instance = instance_from(paper())
    results = door.call("Compare", instance=instance).results
    assert [result.response.metrics.objective for result in results] == [PAPER_OPTIMUM] * 2

    schedule = results[0].response.schedule
    assert door.call("Evaluate", instance=instance, schedule=schedule).feasible
    del schedule.batches[0]
    assert door.call("Evaluate", instance=instance, schedule=schedule).violations

    order = {"id": "new", "item": "part", "quantity": 5}
    promise = door.call("Promise", instance=instance, order=order, budget={"workers": 1})
    assert promise.due == 20 + 10 + 15 + 5  # the line is free at first, so it runs straight through


def test_concurrent_callers_each_get_their_own_answer(door):
    def parts_planned(quantity):
        answer = door.call("Solve", quick_request(quantity=quantity, due=1000))
        return sum(lot.quantity for batch in answer.schedule.batches for lot in batch.lots) // 4

    with ThreadPoolExecutor(16) as threads:
        assert list(threads.map(parts_planned, range(1, 65))) == list(range(1, 65))


@pytest.mark.parametrize("name", ["Solve", "StreamSolve", "SubmitJob"])
@pytest.mark.parametrize("solver", [pb.SOLVER_HEURISTIC, pb.SOLVER_CP_SAT])
def test_a_bad_request_lists_every_problem(door, name, solver):
    request = quick_request(solver, capacity=0, times=(5,))
    request.instance.orders[0].item = "prat"
    request.budget.time_limit.seconds = -1
    error = door.refusal(name, request) if name == "Solve" else door.refusal(name, request=request)
    assert error.code == "INVALID_ARGUMENT"
    assert {violation.field for violation in error.violations} == {
        "instance.stages[0].machines[0].capacity",
        "instance.orders[0].item",
        "budget.timeLimit",
    }
    assert "instance.orders[0].item" in error.message


def test_many_problems_fit_what_a_grpc_client_accepts(server):
    request = quick_request(capacity=0, times=(5,) * 300)
    *listed, rest = GrpcDoor(server).refusal("Solve", request).violations
    assert (rest.reason, rest.description) == ("TOO_MANY_ERRORS", f"and {300 - len(listed)} more")
    roomier = GrpcDoor(server, headers={"x-max-error-bytes": "4000"}).refusal("Solve", request)
    assert len(roomier.violations) > len(listed) + 1
    assert len(HttpDoor(server).refusal("Solve", request).violations) == 300


def test_a_request_that_cannot_be_decoded_is_the_callers_fault(door):
    assert door.refusal("Solve", b"\xff\xff{").code == "INVALID_ARGUMENT"


def test_a_misspelt_json_field_is_refused(server):
    instance = paper()
    instance["orders"][0]["alowLate"] = True
    error = HttpDoor(server).refusal("Solve", json.dumps({"instance": instance}).encode())
    [violation] = error.violations
    assert violation.field == "instance.orders[0].alowLate"
    assert "allowLate" in violation.description


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_plain_curl_gets_answers_and_readable_errors(server):
    def curl(instance):
        command = ["curl", "-s", "--noproxy", "*", "-H", "content-type: application/json"]
        command += ["-d", json.dumps({"instance": instance}), server.http_url + path_of("Solve")]
        return json.loads(subprocess.check_output(command))

    assert curl(paper())["metrics"]["objective"] == str(PAPER_OPTIMUM)
    [violation] = (error := curl(paper(quantity=0)))["fieldViolations"]
    assert error["details"][0]["debug"]["fieldViolations"] == [violation]  # as release 1 had it
    assert violation["field"] == "instance.orders[0].quantity"


def test_an_unknown_path_names_a_known_one(server):
    status, text = HttpDoor(server).get("/")
    assert status == 404
    assert path_of("Solve") in text


def test_health_and_reflection(server):
    with GrpcDoor(server).channel() as channel:
        for service in ["", *SERVICES]:
            request = health_pb2.HealthCheckRequest(service=service)
            assert health_pb2_grpc.HealthStub(channel).Check(request).status == SERVING
        schema = ProtoReflectionDescriptorDatabase(channel)
        assert set(SERVICES) < set(schema.get_services())
        assert schema.FindFileContainingSymbol(SERVICES[0]).name.endswith("job_service.proto")
    assert HttpDoor(server).get("/healthz")[0] == 200


def test_reflection_answers_as_v1_too(server):
    service = "grpc.reflection.v1.ServerReflection"
    question = ServerReflectionRequest(file_containing_symbol=service).SerializeToString()
    with GrpcDoor(server).channel() as channel:
        ask = channel.stream_stream(f"/{service}/ServerReflectionInfo")
        [answer] = map(ServerReflectionResponse.FromString, ask(iter([question])))
    assert b"grpc/reflection/v1/" in answer.file_descriptor_response.file_descriptor_proto[0]


def test_error_counters_exist_before_the_first_error(server):
    text = HttpDoor(server).get("/metrics")[1]
    assert 'batchline_calls_total{code="INTERNAL",protocol="grpc",rpc="Solve"} 0' in text
    assert 'batchline_workers_lost_total{pool="quick",reason="memory_limit"} 0' in text


def test_a_call_is_logged_with_its_id_and_counted(server, door_type):
    protocol = "grpc" if door_type is GrpcDoor else "http"
    labels = {"rpc": "Solve", "protocol": protocol, "code": "INVALID_ARGUMENT"}
    before = HttpDoor(server).metric("batchline_calls_total", **labels)
    door_type(server, headers={"x-request-id": f"erp-{protocol}"}).refusal("Solve")
    [line] = wait_for(
        lambda: [e for e in server.events("call") if e["request_id"] == f"erp-{protocol}"]
    )
    assert labels.items() <= line.items()
    assert HttpDoor(server).metric("batchline_calls_total", **labels) == before + 1
