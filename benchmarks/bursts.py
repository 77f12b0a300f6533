"""Send a real server thousands of calls at once, and a job behind cancelled ones, on loopback.

    python -m benchmarks.bursts

The exit status is 1 if a target is missed.
"""

import asyncio
import json
import sys
import time
from collections import Counter

import grpc
from google.protobuf.json_format import MessageToJson

from batchline.v1.scheduler_service_pb2_grpc import SchedulerServiceStub
from batchline_client import BusyError, UnavailableError
from batchline_client.remote.failures import typed_error
from batchline_server.settings import Address
from batchline_server.transport.sockets import allow_open_files
from benchmarks.targets import report
from tests.support.calls import GrpcDoor, path_of
from tests.support.servers import PATIENCE, Server, running_server
from tests.support.workloads import (
    PAPER_OPTIMUM,
    ended,
    long_request,
    quick_request,
    submit,
    with_plan,
)

CALLS = 4000
CANCELLED_JOBS = 200
NEXT_JOB_SECONDS = 3.0  # the target


async def burst_over_grpc(server: Server, calls: int) -> Counter[str]:
    request = quick_request()

    async def call() -> str:
        try:
            answer = await solve(request, timeout=PATIENCE)
        except grpc.aio.AioRpcError as error:
            may_retry = isinstance(typed_error(error), BusyError | UnavailableError)
            return "told to retry" if may_retry else error.code().name
        return "answered" if answer.metrics.objective == PAPER_OPTIMUM else "wrong"

    async with grpc.aio.insecure_channel(
        server.address, [("grpc.enable_http_proxy", 0)]
    ) as channel:
        solve = SchedulerServiceStub(channel).Solve
        await channel.channel_ready()
        return Counter(await asyncio.gather(*(call() for _ in range(calls))))


async def burst_over_http(server: Server, calls: int) -> Counter[str]:
    allow_open_files()
    body = MessageToJson(quick_request(), indent=None)
    request = (
        f"POST {path_of('Solve')} HTTP/1.1\r\nhost: batchline\r\nconnection: close\r\n"
        f"content-type: application/json\r\ncontent-length: {len(body)}\r\n\r\n{body}"
    )

    async def call() -> str:
        reader, writer = await asyncio.open_connection(*Address.parse(server.http_url[7:]))
        writer.write(request.encode())
        head, _, text = (await reader.read()).decode().partition("\r\n\r\n")
        writer.close()
        if head.split()[1] != "200":
            return "told to retry" if "retry-after" in head else head.split()[1]
        right = json.loads(text)["metrics"]["objective"] == str(PAPER_OPTIMUM)
        return "answered" if right else "wrong"

    async with asyncio.timeout(PATIENCE):
        return Counter(await asyncio.gather(*(call() for _ in range(calls))))


def wait_behind_cancelled_jobs(server: Server) -> float:
    door = GrpcDoor(server)
    running = with_plan(door, submit(door, long_request()))
    for job in [submit(door, quick_request()) for _ in range(CANCELLED_JOBS)] + [running]:
        door.call("CancelJob", id=job.id)
    began = time.perf_counter()
    ended(door, submit(door, quick_request()))
    return time.perf_counter() - began


def main() -> None:
    met = []
    with running_server("--quick-processes", "2") as server:
        for protocol, burst in ("gRPC", burst_over_grpc), ("HTTP", burst_over_http):
            began, outcomes = time.perf_counter(), asyncio.run(burst(server, CALLS))
            line = f"{CALLS} calls at once, {protocol}: {dict(outcomes)}"
            line += f" in {time.perf_counter() - began:.1f} s"
            met.append(report(line, set(outcomes) <= {"answered", "told to retry"}))
        seconds = wait_behind_cancelled_jobs(server)
        line = f"a job after {CANCELLED_JOBS} cancelled ones: done in {seconds:.2f} s"
        met.append(report(line, seconds <= NEXT_JOB_SECONDS))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
