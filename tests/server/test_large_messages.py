"""Messages that pass through a converter process. benchmarks/large_requests.py times them."""

import gzip
import json
import struct
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import grpc
import pytest
from google.protobuf.json_format import MessageToDict, Parse
from grpc_health.v1 import health_pb2, health_pb2_grpc

from batchline.v1 import scheduler_service_pb2 as pb
from batchline_server.spools import PIECE_BYTES
from batchline_solver import api
from tests.support.calls import GrpcDoor, HttpDoor, path_of
from tests.support.encodings import nested
from tests.support.servers import wait_for
from tests.support.workloads import PAPER_OPTIMUM, ended, many_orders, quick_request, submit

EMPTY_ORDERS = 500_000
ORDERS = 10


def too_many_orders(door, wrapped):
    if isinstance(door, GrpcDoor):
        return nested(b"\x2a\x00" * EMPTY_ORDERS, *[1] * (1 + wrapped))
    request = {"instance": {"orders": [{}] * EMPTY_ORDERS}}
    return json.dumps({"request": request} if wrapped else request).encode()


def large_request(notes=80):
    """Its answer is as large, since that has the orders' own fields too."""
    request = many_orders(ORDERS)
    for order in request.instance.orders:
        order.custom_fields.update({f"note {n}": "é" * 200 for n in range(notes)})
    assert request.ByteSize() > PIECE_BYTES
    return request


@pytest.mark.parametrize("name", ["Solve", "Evaluate", "StreamSolve", "SubmitJob"])
def test_a_list_past_its_limit_is_refused_by_its_count(door, name):
    data = too_many_orders(door, wrapped=name in ("StreamSolve", "SubmitJob"))
    [violation] = door.refusal(name, data).violations
    assert (violation.field, violation.reason) == ("instance.orders", "LIMIT_EXCEEDED")
    assert violation.description.startswith("at least")  # the solver would know how many


def test_a_large_request_gets_the_solvers_own_answer(door):
    answer, expected = door.call("Solve", large_request()), api.solve(large_request())
    assert (answer.schedule, answer.orders) == (expected.schedule, expected.orders)


def test_an_answer_may_pass_the_usual_four_megabytes(server):
    assert GrpcDoor(server).call("Solve", large_request(notes=1100)).ByteSize() > 4 << 20


def test_each_message_of_a_large_stream_is_whole(door):
    *progress, last = door.responses("StreamSolve", request=large_request())
    assert (last.final, last.response.orders) == (True, api.solve(large_request()).orders)
    assert progress
    assert {(each.final, len(each.response.orders)) for each in progress} == {(False, ORDERS)}


def test_a_large_stream_in_plain_json_is_one_object_a_line(server):
    _, body = HttpDoor(server).post("StreamSolve", request=large_request())
    messages = [Parse(line, pb.StreamSolveResponse()) for line in body.splitlines()]
    assert messages[-1].final
    assert {len(message.response.orders) for message in messages} == {ORDERS}


@pytest.mark.parametrize("media_type", ["application/proto", "application/grpc-web+proto"])
def test_http_gives_a_large_answer_in_the_binary_format(server, media_type):
    data, is_framed = large_request().SerializeToString(), "grpc-web" in media_type
    data = struct.pack("!BI", 0, len(data)) * is_framed + data
    with closing(HttpDoor(server).connect()) as connection:
        connection.request("POST", path_of("Solve"), data, {"content-type": media_type})
        reply = connection.getresponse()
        body = reply.read(struct.unpack("!BI", reply.read(5))[1] if is_framed else None)
        assert (b"grpc-status: 0" in reply.read()) == is_framed
    assert pb.SolveResponse.FromString(body).orders == api.solve(large_request()).orders


def test_a_job_keeps_all_of_a_name_of_which_the_server_reads_the_start(server):
    request, door = quick_request(), GrpcDoor(server)
    request.instance.name = "é" * PIECE_BYTES
    job = ended(door, submit(door, request, "long name"))
    assert job.name == "é" * 200
    assert door.call("GetJob", id=job.id, include_request=True).job.request == request
    request.instance.name += "!"
    other = door.refusal("SubmitJob", request=request, request_id="long name")
    assert other.code == "ALREADY_EXISTS"


def test_a_large_job_is_the_same_job_in_either_encoding(server):
    job = submit(GrpcDoor(server), large_request(), "large")
    assert submit(HttpDoor(server), large_request(), "large").id == job.id
    assert len(ended(HttpDoor(server), job).response.orders) == ORDERS
    assert (
        HttpDoor(server).call("GetJob", id=job.id, include_request=True).job.request
        == large_request()
    )


@pytest.mark.parametrize("compression", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_grpc_takes_compressed_requests(server, compression):
    padded = quick_request()
    padded.instance.name = "x" * 999
    with GrpcDoor(server).channel() as channel:
        solve = channel.unary_unary(path_of("Solve"), None, pb.SolveResponse.FromString)
        for request in (padded, large_request()):
            answer = solve(request.SerializeToString(), compression=compression)
            assert len(answer.orders) == len(request.instance.orders)
        unknown = health_pb2.HealthCheckRequest(service="x" * 999)
        with pytest.raises(grpc.RpcError, match="NOT_FOUND"):
            health_pb2_grpc.HealthStub(channel).Check(unknown, compression=compression)


@pytest.mark.parametrize("build", [quick_request, large_request])
def test_http_takes_and_gives_gzip(server, build):
    data = gzip.compress(json.dumps(MessageToDict(build())).encode())
    headers = {"content-encoding": "gzip", "accept-encoding": "br, gzip"}
    reply, body = HttpDoor(server, headers=headers).post("Solve", data)
    assert reply.headers["content-encoding"] == "gzip"
    assert len(json.loads(gzip.decompress(body))["orders"]) == len(build().instance.orders)


def test_small_calls_go_on_while_the_converter_hangs_and_its_death_costs_one_call(server):
    door = HttpDoor(server)
    door.call("Solve", large_request())
    [converter] = server.solver_processes("converter")
    converter.suspend()
    with ThreadPoolExecutor() as threads:
        stuck = threads.submit(door.refusal, "Solve", large_request())
        try:
            wait_for(lambda: door.metric("batchline_workers_busy", pool="converter"))
            assert door.call("Solve", quick_request()).metrics.objective == PAPER_OPTIMUM
        finally:
            converter.kill()
        assert stuck.result().code == "UNAVAILABLE"
    assert len(door.call("Solve", large_request()).orders) == ORDERS
