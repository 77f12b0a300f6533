"""Send a real server requests past its limits, and large ones within them, on loopback.

    python -m benchmarks.large_requests [--only PATTERN]

For each it gives the time to the reply, how far the server's own process grew, and the slowest
health check meanwhile. Linux only. The exit status is 1 if a target is missed.

Each accepted request gets a new server, since memory that an earlier one freed would hide growth.
"""

import argparse
import gzip
import multiprocessing
import re
import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import grpc
import psutil
from google.protobuf.json_format import MessageToJson
from grpc_health.v1 import health_pb2, health_pb2_grpc

from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.job_service_pb2 import SubmitJobResponse
from benchmarks.targets import report
from tests.support.calls import GrpcDoor, HttpDoor, path_of
from tests.support.encodings import nested
from tests.support.servers import Server, running_server, wait_for
from tests.support.workloads import ended, many_orders, quick_request, submit

MEBIBYTE = 1 << 20
FULL = 64 * MEBIBYTE - 100  # just inside the default --max-message-mb
ADDRESS_SPACE = 2048 * MEBIBYTE  # the cap on each converter process
# The targets.
REFUSAL_SECONDS = 2.0
GROWTH = 4.0
HEALTH_SECONDS = 0.25
GRPC_COPIES = 2  # of an answer: grpcio takes it as one bytes object, and copies that

Reply = tuple[str, int]  # the outcome, and the size of the answer


def filled(entry: bytes) -> bytes:
    return entry * (FULL // len(entry))


def json_list(before: bytes, entry: bytes, after: bytes) -> bytes:
    return before + filled(entry + b",") + entry + after


def most_orders(workers: int = 0, quantity: int = 1) -> pb.SolveRequest:
    """Its lists keep to their limits, so a count alone does not refuse it."""
    request = many_orders(100_000)
    request.budget.workers = workers
    for order in request.instance.orders:
        order.quantity = quantity
    return request


ORDER = b'{"id": "WO-1234567", "item": "rib", "quantity": 30, "due": 200}'
BATCH = b'{"machine":"oven","start":0,"end":9,"lots":[{"order":"a"}]}'
WHOLE_BATCH = b"\x0a\x04oven\x10\x01\x18\x09" + nested(b"\x0a\x0aWO-1234567\x18\x1e", 4)
BINARY: dict[str, Callable[[], bytes]] = {
    "empty orders": lambda: nested(filled(b"\x2a\x00"), 1),
    "empty machines": lambda: nested(filled(b"\x12\x00"), 1, 3),
    "batches": lambda: nested(filled(nested(WHOLE_BATCH, 1)), 4),
    "empty lots": lambda: nested(filled(b"\x22\x00"), 4, 1),
    "numbers": lambda: nested(filled(b"\x00"), 1, 5, 12),
    "workers": lambda: most_orders(workers=65).SerializeToString(),
    "batches needed": lambda: most_orders(quantity=999).SerializeToString(),
    "twice the size": lambda: nested(b"x" * 2 * FULL, 1, 1),
}
JSON: dict[str, Callable[[], bytes]] = {
    "empty orders": lambda: json_list(b'{"instance":{"orders":[', b"{}", b"]}}"),
    "orders": lambda: json_list(b'{"instance":{"orders":[', ORDER, b"]}}"),
    "batches": lambda: json_list(b'{"startingPlan":{"batches":[', BATCH, b"]}}"),
    "numbers": lambda: json_list(b'{"instance":{"orders":[{"waivedWaits":[', b"0", b"]}]}}"),
    "workers": lambda: MessageToJson(most_orders(workers=65), indent=None).encode(),
    "batches needed": lambda: MessageToJson(most_orders(quantity=999), indent=None).encode(),
    "twice the size": lambda: b" " * 2 * FULL,
}


@cache
def large_plant() -> pb.SolveRequest:
    request = many_orders(20_000)
    request.budget.time_limit.seconds = 120
    return request


@cache
def wordy_plant() -> pb.SolveRequest:
    """60 MiB in items that nobody has ordered, so the answer is small."""
    request = quick_request()
    route = [{"stage": request.instance.stages[0].id, "duration": 1, "recipe": "r" * 495}] * 4
    for number in range(25_000):
        request.instance.items.add(id=f"{number:0480}", route=route)
    return request


def long_name() -> pb.SolveRequest:
    request = quick_request()
    request.instance.name = "x" * 60 * MEBIBYTE
    return request


class Way(NamedTuple):
    """How a request travels."""

    protocol: str  # gRPC, JSON or HTTP binary
    packed: bool = False
    rpc: str = "Solve"

    def __str__(self) -> str:
        return f"{self.rpc} as {self.protocol}" + " gzip" * self.packed

    def encode(self, build: Callable[[], pb.SolveRequest]) -> bytes:
        if self.protocol == "JSON":
            text = MessageToJson(build(), indent=None).encode()
            return text if self.rpc == "Solve" else b'{"request":%b}' % text
        data = build().SerializeToString()
        return data if self.rpc == "Solve" else nested(data, 1)

    def sender(self, server: Server, data: bytes) -> Callable[[], Reply]:
        if self.protocol == "gRPC":
            return partial(self._over_grpc, server, data)
        return partial(self._over_http, server, gzip.compress(data, 1) if self.packed else data)

    def _over_grpc(self, server: Server, data: bytes) -> Reply:
        compression = grpc.Compression.Gzip if self.packed else None
        with GrpcDoor(server).channel() as channel:
            send = channel.unary_stream(path_of(self.rpc))
            try:
                *_, answer = send(data, 300, compression=compression)
            except grpc.RpcError as error:
                return _limit_in(error.details()) or error.code().name, 0
        if self.rpc == "SubmitJob":
            answer = _answer_to(server, SubmitJobResponse.FromString(answer))
        return "OK", len(answer)

    def _over_http(self, server: Server, data: bytes) -> Reply:
        codec = "json" if self.protocol == "JSON" else "proto"
        headers = {"content-type": f"application/{codec}"}
        if self.packed:
            headers |= {"content-encoding": "gzip", "accept-encoding": "gzip"}
        with closing(HttpDoor(server).connect()) as connection:
            connection.request("POST", path_of(self.rpc), data, headers)
            reply = connection.getresponse()
            body = reply.read()
        if reply.status != 200:
            return _limit_in(body.decode()) or str(reply.status), 0
        body = gzip.decompress(body) if reply.headers["content-encoding"] == "gzip" else body
        return "OK", len(body.splitlines()[-1] if self.rpc == "StreamSolve" else body)


def _limit_in(message: str) -> str | None:
    return (limit := re.search(r"max_\w+", message)) and limit[0]


def _answer_to(server: Server, submitted: SubmitJobResponse) -> bytes:
    job = ended(GrpcDoor(server), submitted.job)
    assert job.response.HasField("schedule"), job.failure
    return job.response.SerializeToString()


GRPC, AS_JSON, HTTP_BINARY = Way("gRPC"), Way("JSON"), Way("HTTP binary")
GRPC_GZIP, JSON_GZIP = Way("gRPC", packed=True), Way("JSON", packed=True)
JSON_STREAM = Way("JSON", rpc="StreamSolve")
JOB = Way("gRPC", rpc="SubmitJob")
ACCEPTED = [
    ("20,000 orders", large_plant, [GRPC, AS_JSON, JOB]),
    ("long lists", wordy_plant, [GRPC, HTTP_BINARY, AS_JSON, JSON_STREAM, JOB]),
    ("long name", long_name, [JSON_GZIP, JOB]),
]
REFUSED = [
    *((name, build, [GRPC]) for name, build in BINARY.items()),
    *(
        (name, BINARY[name], [GRPC_GZIP, HTTP_BINARY])
        for name in ("empty orders", "twice the size")
    ),
    *((name, build, [AS_JSON, JSON_GZIP]) for name, build in JSON.items()),
]


def check_health(address: str, slowest: "multiprocessing.sharedctypes.Synchronized[float]") -> None:
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        check = health_pb2_grpc.HealthStub(channel).Check
        while True:
            began = time.perf_counter()
            check(health_pb2.HealthCheckRequest())
            slowest.value = max(slowest.value, time.perf_counter() - began)
            time.sleep(0.01)


@dataclass
class Bench:
    server: Server
    slowest: "multiprocessing.sharedctypes.Synchronized[float]"

    def measure(self, label: str, data: bytes, way: Way, *, refused: bool) -> bool:
        size, send = len(data), way.sender(self.server, data)
        process = Path("/proc", str(self.server.process.pid))
        (process / "clear_refs").write_text("5")  # forgets the peak so far
        before, began, self.slowest.value = _peak(process), time.perf_counter(), 0
        used = self._processor_seconds()
        outcome, answer = send()
        seconds, growth = time.perf_counter() - began, max(0, _peak(process) - before)
        used = self._processor_seconds() - used
        time.sleep(0.3)  # for a health check that is still out
        met = self.slowest.value < HEALTH_SECONDS
        if refused:
            at_a_limit = outcome.startswith("max_") or outcome == "RESOURCE_EXHAUSTED"
            met &= at_a_limit and seconds <= REFUSAL_SECONDS and growth <= GROWTH * size
        else:
            floor = GRPC_COPIES * answer if way.protocol == "gRPC" else 0
            met &= outcome == "OK" and growth <= GROWTH * size + floor
            outcome += f" with {answer / MEBIBYTE:.1f} MiB"
        return report(
            f"{label}, {size / MEBIBYTE:.1f} MiB: {outcome} in {seconds:.2f} s "
            f"({used:.2f} s of processor), server +{growth / MEBIBYTE:.1f} MiB "
            f"({growth / size:.1f} times), health {self.slowest.value:.3f} s",
            met,
        )

    def _processor_seconds(self) -> float:
        """Of the server and its workers. Unlike the clock, it says the same on a busy machine."""
        server = psutil.Process(self.server.process.pid)
        return sum(sum(each.cpu_times()[:2]) for each in (server, *server.children()))


def _peak(process: Path) -> int:
    return 1024 * int(re.search(r"VmHWM:\s+(\d+)", (process / "status").read_text())[1])


@contextmanager
def bench() -> Iterator[Bench]:
    with running_server() as server:
        # The first calls start processes and load code, which is not what is measured.
        for door in GrpcDoor(server), HttpDoor(server):
            door.call("Solve", many_orders(100))
        job = ended(GrpcDoor(server), submit(GrpcDoor(server), quick_request()))
        GrpcDoor(server).call("Render", job_id=job.id, format="RENDER_FORMAT_CSV")
        for converter in server.solver_processes("converter"):
            psutil.Process(converter.pid).rlimit(resource.RLIMIT_AS, (ADDRESS_SPACE,) * 2)
        processes = multiprocessing.get_context("spawn")
        slowest = processes.Value("d", 0)
        checker = processes.Process(target=check_health, args=[server.address, slowest])
        checker.start()
        try:
            wait_for(lambda: slowest.value, "the first health check")
            yield Bench(server, slowest)
        finally:
            checker.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default="", help="run the cases whose names match this pattern")
    only, met = parser.parse_args().only, []
    for name, plant, ways in ACCEPTED:
        for way in ways:
            if re.search(only, label := f"accepted: {name}, {way}"):
                with bench() as running:
                    met.append(running.measure(label, way.encode(plant), way, refused=False))
    with bench() as running:
        for name, build, ways in REFUSED:
            for way in ways:
                if re.search(only, label := f"refused: {name}, {way}"):
                    met.append(running.measure(label, build(), way, refused=True))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
