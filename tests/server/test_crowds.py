"""Too many calls, connections or unfinished uploads: each is answered, or told to retry."""

import asyncio
import queue
import socket
from collections import Counter
from contextlib import ExitStack, closing

import grpc
import pytest

from batchline_server.settings import Address
from benchmarks.bursts import burst_over_grpc, burst_over_http
from tests.support.calls import CallError, GrpcDoor, HttpDoor, path_of
from tests.support.servers import running_server, wait_for
from tests.support.workloads import PAPER_OPTIMUM, quick_request, submit

pytestmark = pytest.mark.slow

CONNECTIONS = 6


@pytest.fixture(scope="module")
def narrow():
    flags = ["--max-connections", CONNECTIONS, "--max-uploads", "1", "--max-upload-time", "3s"]
    with running_server(*flags, "--max-open-calls", "2", "--job-processes", "0") as running:
        yield running


@pytest.mark.parametrize("burst", [burst_over_grpc, burst_over_http])
def test_each_of_4000_calls_at_once_is_answered_or_told_to_retry_and_counted(burst):
    with running_server() as server:
        [quick] = server.solver_processes("quick")
        outcomes = asyncio.run(burst(server, 4000))
        assert set(outcomes) <= {"answered", "told to retry"}
        assert outcomes["answered"]
        assert quick.is_running()
        metric = HttpDoor(server).metric
        wait_for(lambda: metric("batchline_calls_total", rpc="Solve") == 4000, "all to be counted")
        assert metric("batchline_calls_total", code="OK") == outcomes["answered"]


def works(door):
    try:
        return door.call("Solve", quick_request()).metrics.objective == PAPER_OPTIMUM
    except CallError:
        return False


def test_open_calls_are_capped(narrow, door_type):
    door = door_type(narrow)
    job = submit(door, quick_request())
    with ExitStack() as watches:
        for _ in range(2):
            next(watches.enter_context(closing(door.responses("WatchJob", id=job.id))))
        error = door.refusal("Solve", quick_request())
        assert (error.code, error.retry_after) == ("RESOURCE_EXHAUSTED", 1)
    wait_for(lambda: works(door))


def silent_connections(stack, address):
    return [
        stack.enter_context(socket.create_connection(Address.parse(address), timeout=60))
        for _ in range(CONNECTIONS)
    ]


def address_of(door):
    server = door.server
    return server.address if isinstance(door, GrpcDoor) else server.http_url.partition("//")[2]


def test_connections_are_capped(narrow, door_type):
    door = door_type(narrow)
    with ExitStack() as stack:
        silent_connections(stack, address_of(door))
        assert door.refusal("Solve", quick_request()).code == "UNAVAILABLE"
        assert HttpDoor(narrow).get("/healthz")[0] == 200
    wait_for(lambda: works(door))


def test_connections_that_say_nothing_are_closed(narrow, door_type):
    door = door_type(narrow)
    with ExitStack() as stack:
        for link in silent_connections(stack, address_of(door)):
            while link.recv(1000):  # gRPC greets first
                pass
        wait_for(lambda: works(door))


def test_unfinished_uploads_are_capped_and_ended_on_both_ports_together(narrow):
    unsent = queue.SimpleQueue()
    headers = {"content-type": "application/json", "content-length": "1000"}
    with GrpcDoor(narrow).channel() as channel, closing(HttpDoor(narrow).connect()) as connection:
        send = channel.stream_unary(path_of("Solve"))
        stalled = [send.future(iter(unsent.get, None)) for _ in range(2)]
        connection.request("POST", path_of("Solve"), b"{", headers)
        assert works(HttpDoor(narrow))
        codes = {429: grpc.StatusCode.RESOURCE_EXHAUSTED, 504: grpc.StatusCode.DEADLINE_EXCEEDED}
        ends = Counter([codes[connection.getresponse().status], *(c.code() for c in stalled)])
    for _ in stalled:
        unsent.put(None)
    assert ends == {grpc.StatusCode.RESOURCE_EXHAUSTED: 2, grpc.StatusCode.DEADLINE_EXCEEDED: 1}
