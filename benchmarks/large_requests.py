"""Send a real server requests past its limits, and one large plant, on loopback.

    python benchmarks/large_requests.py [--only TEXT]

For each it gives the time to the reply, how far the server's own process grew, and the slowest
health check meanwhile. Linux only. The exit status is 1 if a target is missed.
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
from pathlib import Path

import grpc
import psutil
from google.protobuf.json_format import MessageToJson
from grpc_health.v1 import health_pb2, health_pb2_grpc

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from batchline.v1 import scheduler_service_pb2 as pb
from benchmarks.load import report
from tests.support.calls import GrpcDoor, HttpDoor, path_of
from tests.support.encodings import nested
from tests.support.servers import Server, running_server, wait_for
from tests.support.workloads import many_orders

MEBIBYTE = 1 << 20
FULL = 64 * MEBIBYTE - 100  # just inside the default --max-message-mb
ADDRESS_SPACE = 2048 * MEBIBYTE  # the cap on each converter process
# The targets.
REFUSAL_SECONDS = 2.0
GROWTH = 4.0
HEALTH_SECONDS = 0.25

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


def over_grpc(server: Server, data: bytes, *, packed: bool = False) -> Callable[[], Reply]:
    def send() -> Reply:
        with GrpcDoor(server).channel() as channel:
            compression = grpc.Compression.Gzip if packed else None
            try:
                answer = channel.unary_unary(path_of("Solve"))(data, 300, compression=compression)
            except grpc.RpcError as error:
                limit = re.search(r"max_\w+", error.details())
                return limit[0] if limit else error.code().name, 0
            return "OK", len(answer)

    return send


def over_http(
    server: Server, data: bytes, codec: str, *, packed: bool = False
) -> Callable[[], Reply]:
    headers = {"content-type": f"application/{codec}", "accept-encoding": "gzip"}
    if packed:
        data, headers["content-encoding"] = gzip.compress(data, 1), "gzip"

    def send() -> Reply:
        with closing(HttpDoor(server).connect()) as connection:
            connection.request("POST", path_of("Solve"), data, headers)
            reply = connection.getresponse()
            text = reply.read()
        if reply.status == 200:
            return "OK", len(gzip.decompress(text))
        limit = re.search(r"max_\w+", text.decode())
        return limit[0] if limit else str(reply.status), 0

    return send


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

    def measure(self, label: str, size: int, send: Callable[[], Reply], *, refused: bool) -> bool:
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
            met &= outcome == "OK" and growth <= GROWTH * (size + answer)
            outcome += f" with {answer / MEBIBYTE:.1f} MiB"
        return report(
            f"{label}, {size / MEBIBYTE:.1f} MiB: {outcome} in {seconds:.2f} s "
            f"({used:.2f} s of processor), server +{growth / MEBIBYTE:.0f} MiB, "
            f"health {self.slowest.value:.3f} s",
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
    with running_server(lean=False) as server:
        wait_for(lambda: server.events("search ready"), "the search to be compiled", 600)
        wait_for(lambda: HttpDoor(server).metric("batchline_workers_idle") == 6)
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


def cases(server: Server) -> Iterator[tuple[str, Callable[[], bytes], Callable[..., object], bool]]:
    def large_plant() -> pb.SolveRequest:
        request = many_orders(20_000)
        request.budget.time_limit.seconds = 120
        return request

    def as_grpc(data: bytes) -> object:
        return over_grpc(server, data)

    def as_json(data: bytes) -> object:
        return over_http(server, data, "json")

    yield "20,000 orders, gRPC", lambda: large_plant().SerializeToString(), as_grpc, False
    yield (
        "20,000 orders, JSON",
        lambda: MessageToJson(large_plant(), indent=None).encode(),
        as_json,
        False,
    )
    for name, build in BINARY.items():
        yield f"{name}, gRPC", build, as_grpc, True
    for name in ("empty orders", "twice the size"):
        yield f"{name}, gRPC gzip", BINARY[name], lambda d: over_grpc(server, d, packed=True), True
        yield f"{name}, HTTP binary", BINARY[name], lambda d: over_http(server, d, "proto"), True
    for name, build in JSON.items():
        yield f"{name}, JSON", build, as_json, True
        yield f"{name}, JSON gzip", build, lambda d: over_http(server, d, "json", packed=True), True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default="", help="run the cases whose names hold this text")
    only, met = parser.parse_args().only, []
    with bench() as running:
        for label, build, prepare, refused in cases(running.server):
            if only in label:
                data = build()
                met.append(running.measure(label, len(data), prepare(data), refused=refused))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
